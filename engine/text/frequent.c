/* riffle_words: the most frequent words in the rows that pass a filter. */
#include <stdlib.h>

#include "engine/api/options.h"
#include "engine/api/report.h"
#include "engine/api/result.h"
#include "engine/text/sql.h"
#include "formats/words/census.h"
#include "formats/words/tokens.h"

typedef struct {
    const char *column, *condition;
    uint64_t top;
} settings;

static rfl_status set_column(rfl_worker *w, void *to, const char *value) {
    (void)w;
    ((settings *)to)->column = value;
    return RFL_OK;
}

static rfl_status set_where(rfl_worker *w, void *to, const char *value) {
    (void)w;
    ((settings *)to)->condition = value;
    return RFL_OK;
}

static rfl_status set_top(rfl_worker *w, void *to, const char *value) {
    return rfl_option_number(w, value, 1, UINT32_MAX, &((settings *)to)->top);
}

const rfl_option_spec rfl_words_options[] = {
    {{"where", "CONDITION", "count only in the rows that meet a condition, in SQL"}, set_where},
    {{"top", "N", "how many words to list (default: 20)"}, set_top},
    {{"column", "COL", "the column to count in (default: text)"}, set_column},
    {{NULL}},
};

typedef struct {
    rfl_string text;
    uint64_t count;
} tally;

typedef struct {
    rfl_census census;
    rfl_buffer tallies; /* one for each token of the census, which borrows its text */
    rfl_arena arena;
} counter;

/* Moves the census's counts, which are narrow, to the tallies. */
static void settle(counter *c) {
    rfl_counted *tokens = rfl_census_tokens(&c->census);
    tally *tallies = (tally *)c->tallies.data;
    for (size_t i = 0; i < rfl_census_size(&c->census); i++) {
        tallies[i].count += tokens[i].count;
        tokens[i].count = 0;
    }
    c->census.total = 0;
}

static rfl_status count_batch(rfl_worker *w, counter *c, const rfl_string *rows, size_t count) {
    size_t known = rfl_census_size(&c->census);
    RFL_TRY(rfl_census_add(w, &c->census, rows, count, NULL, NULL));
    for (size_t i = known; i < rfl_census_size(&c->census); i++) {
        rfl_counted *token = rfl_census_tokens(&c->census) + i;
        tally fresh = {{token->data, token->size}};
        RFL_TRY_ALLOC(fresh.text.data, rfl_arena_copy(w, &c->arena, fresh.text));
        token->data = fresh.text.data;
        RFL_TRY(rfl_buffer_append(w, &c->tallies, &fresh, sizeof fresh));
    }
    if (c->census.total > UINT32_MAX / 4) settle(c);
    return RFL_OK;
}

static int by_count(const void *left, const void *right) {
    const tally *a = left, *b = right;
    if (a->count != b->count) return a->count > b->count ? -1 : 1;
    return rfl_string_compare(a->text, b->text);
}

static rfl_status report(riffle_db *db, counter *c, uint64_t top, riffle_result **out) {
    static const rfl_report_column columns[] = {{"word", {RFL_TEXT}}, {"count", {RFL_INTEGER}}};
    settle(c);
    tally *tallies = (tally *)c->tallies.data;
    size_t count = 0;
    for (size_t i = 1; i < rfl_census_size(&c->census); i++)
        if (rfl_is_word_character(rfl_character_at(tallies[i].text, 0).code))
            tallies[count++] = tallies[i];
    if (count) qsort(tallies, count, sizeof *tallies, by_count);
    count = RFL_MIN(count, top);
    rfl_value *cells;
    RFL_NEW(db->w, &c->arena, cells, 2 * count);
    for (size_t i = 0; i < count; i++) {
        cells[2 * i].string = tallies[i].text;
        cells[2 * i + 1].integer = (int64_t)tallies[i].count;
    }
    return rfl_report_create(db, columns, RFL_LENGTH(columns), cells, count, out);
}

static rfl_status count_words(riffle_result *rows, uint64_t top, riffle_result **out) {
    counter c = {0};
    size_t count;
    rfl_status status;
    while ((status = (rfl_status)riffle_result_next(rows, &count)) == RFL_OK && count) {
        status = count_batch(rows->db->w, &c, rows->current->columns->strings, count);
        if (status != RFL_OK) break;
    }
    if (status == RFL_OK) status = report(rows->db, &c, top, out);
    rfl_census_free(&c.census);
    rfl_buffer_free(&c.tallies);
    rfl_arena_free(&c.arena);
    return status;
}

static rfl_status select_rows(rfl_text_sql *query, const char *table, const settings *s,
                              riffle_result **out) {
    RFL_TRY(rfl_text_sql_open(query, table, s->column));
    RFL_TRY(rfl_text_sql_add(query, "SELECT coalesce($, '') FROM @", NULL));
    if (s->condition)
        RFL_TRY(rfl_buffer_printf(query->db->w, &query->sql, " WHERE (\n%s\n)", s->condition));
    return rfl_text_sql_run(query, out);
}

riffle_status riffle_words(riffle_db *db, const char *table, const riffle_option *options,
                           riffle_result **out) {
    rfl_text_sql query = {db};
    settings s = {.top = 20};
    riffle_result *rows = NULL;
    *out = NULL;
    rfl_status status = rfl_options_apply(db->w, rfl_words_options, options, &s);
    if (status == RFL_OK) status = select_rows(&query, table, &s, &rows);
    if (status == RFL_OK) status = count_words(rows, s.top, out);
    riffle_result_free(rows);
    return rfl_text_sql_close(&query, status);
}
