/* riffle_words: the most frequent words in the rows that pass a filter. */
#include <stdlib.h>

#include "engine/api/options.h"
#include "engine/api/report.h"
#include "engine/api/result.h"
#include "engine/text/sql.h"
#include "engine/text/tally.h"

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

static int by_count(const void *left, const void *right) {
    const rfl_word_count *a = left, *b = right;
    if (a->count != b->count) return a->count > b->count ? -1 : 1;
    return rfl_string_compare(a->word, b->word);
}

/* Sorts only the words whose counts have as many bits as the last of the top has, or more. */
static size_t sort_top(rfl_word_count *words, size_t count, size_t top) {
    size_t by_width[64 + 1] = {0}, kept = 0;
    unsigned width = 64;
    for (size_t i = 0; i < count; i++) by_width[rfl_bit_width(words[i].count)]++;
    for (size_t seen = by_width[width]; width && seen < top;) seen += by_width[--width];
    for (size_t i = 0; i < count; i++)
        if (rfl_bit_width(words[i].count) >= width) words[kept++] = words[i];
    if (kept) qsort(words, kept, sizeof *words, by_count);
    return RFL_MIN(kept, top);
}

static rfl_status report(riffle_db *db, rfl_arena *arena, const rfl_word_count *words, size_t count,
                         riffle_result **out) {
    static const rfl_report_column columns[] = {{"word", {RFL_TEXT}}, {"count", {RFL_INTEGER}}};
    rfl_value *cells;
    RFL_NEW(db->w, arena, cells, 2 * count);
    for (size_t i = 0; i < count; i++) {
        cells[2 * i].string = words[i].word;
        cells[2 * i + 1].integer = (int64_t)words[i].count;
    }
    return rfl_report_create(db, columns, RFL_LENGTH(columns), cells, count, out);
}

/* Sets a bit for each `_row` of a result, and moves the query to the snapshot that it has read. */
static rfl_status mark_rows(rfl_text_sql *query, rfl_arena *arena, riffle_result *rows,
                            uint64_t **out) {
    rfl_worker *w = query->db->w;
    for (size_t i = 0; i < rows->table_count; i++)
        if (strcmp(rows->tables[i]->path, query->table->path) == 0)
            RFL_TRY(rfl_text_sql_use(query, rows->tables[i]));
    RFL_NEW(w, arena, *out, rfl_words_for(query->table->rows));
    for (size_t count = 1; count;) {
        RFL_TRY((rfl_status)riffle_result_next(rows, &count));
        for (size_t i = 0; i < count; i++) {
            uint64_t row = (uint64_t)riffle_result_integer(rows, 0, i);
            if (row >= query->table->rows)
                return rfl_fail(w, RFL_INVALID, "--where takes one condition, and no more");
            rfl_bit_set(*out, row);
        }
    }
    return RFL_OK;
}

static rfl_status select_rows(rfl_text_sql *query, rfl_arena *arena, const char *condition,
                              uint64_t **out) {
    riffle_result *rows;
    RFL_TRY(rfl_text_sql_add(query, "SELECT _row FROM @", NULL));
    RFL_TRY(rfl_buffer_printf(query->db->w, &query->sql, " WHERE (\n%s\n)", condition));
    RFL_TRY(rfl_text_sql_run(query, &rows));
    rfl_status status = mark_rows(query, arena, rows, out);
    riffle_result_free(rows);
    return status;
}

static rfl_status list_words(rfl_text_sql *query, rfl_arena *arena, const char *table,
                             const settings *s, riffle_result **out) {
    uint64_t *wanted = NULL;
    rfl_word_count *words;
    size_t count;
    RFL_TRY(rfl_text_sql_open(query, table, s->column));
    if (s->condition) RFL_TRY(select_rows(query, arena, s->condition, &wanted));
    RFL_TRY(rfl_words_of_field(query->db->w, arena, query->table,
                               rfl_text_field(query->table, query->column), wanted, &words,
                               &count));
    return report(query->db, arena, words, sort_top(words, count, s->top), out);
}

riffle_status riffle_words(riffle_db *db, const char *table, const riffle_option *options,
                           riffle_result **out) {
    rfl_text_sql query = {db};
    rfl_arena arena = {0};
    settings s = {.top = 20};
    *out = NULL;
    rfl_status status = rfl_options_apply(db->w, rfl_words_options, options, &s);
    if (status == RFL_OK) status = list_words(&query, &arena, table, &s, out);
    rfl_arena_free(&arena);
    return rfl_text_sql_close(&query, status);
}
