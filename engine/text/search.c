/* riffle_search, and finding its phrases again in a line. */
#include <inttypes.h>

#include "engine/api/options.h"
#include "engine/text/sql.h"
#include "formats/words/form.h"

enum { MOST_PHRASES = 64 };

typedef struct {
    const char *phrases[MOST_PHRASES], *column;
    size_t phrase_count;
    bool ignore_case, is_prefix, counts, has_words;
    enum { IF_SEVERAL, ALWAYS, NEVER } names_files;
    uint64_t first_row, end_row, words;
} settings;

static rfl_status set_and(rfl_worker *w, void *to, const char *value) {
    settings *s = to;
    if (s->phrase_count == MOST_PHRASES)
        return rfl_fail(w, RFL_INVALID, "a search takes at most %d phrases", MOST_PHRASES);
    s->phrases[s->phrase_count++] = value;
    return RFL_OK;
}

static rfl_status set_rows(rfl_worker *w, void *to, const char *value) {
    settings *s = to;
    char first[24] = "";
    size_t size = strcspn(value, ":");
    if (!value[size] || size >= sizeof first)
        return rfl_fail(w, RFL_INVALID, "\"%s\" is not a range of rows, such as 100:200", value);
    memcpy(first, value, size);
    const char *end = value + size + 1;
    if (*first) RFL_TRY(rfl_option_number(w, first, 0, INT64_MAX, &s->first_row));
    return *end ? rfl_option_number(w, end, s->first_row, INT64_MAX, &s->end_row) : RFL_OK;
}

static rfl_status set_words(rfl_worker *w, void *to, const char *value) {
    ((settings *)to)->has_words = true;
    return rfl_option_number(w, value, 0, INT64_MAX, &((settings *)to)->words);
}

#define SETTER(name, member, new_value)                                                            \
    static rfl_status name(rfl_worker *w, void *to, const char *value) {                           \
        (void)w, (void)value;                                                                      \
        ((settings *)to)->member = (new_value);                                                    \
        return RFL_OK;                                                                             \
    }
SETTER(set_ignore_case, ignore_case, true)
SETTER(set_prefix, is_prefix, true)
SETTER(set_count, counts, true)
SETTER(set_column, column, value)
SETTER(set_with_filename, names_files, ALWAYS)
SETTER(set_no_filename, names_files, NEVER)

const rfl_option_spec rfl_search_options[] = {
    {{"ignore-case", NULL, "match capitals and small letters alike"}, set_ignore_case},
    {{"prefix", NULL, "let the last word of each phrase go on"}, set_prefix},
    {{"and", "PHRASE", "another phrase that the line must have"}, set_and},
    {{"count", NULL, "give only the number of lines"}, set_count},
    {{"words", "N", "give only the first match and N words on each side"}, set_words},
    {{"column", "COL", "the column to search (default: text)"}, set_column},
    {{"rows", "A:B", "search from row A up to row B, without B; the first is 0"}, set_rows},
    {{"with-filename", NULL, "name the file even if the table has only one"}, set_with_filename},
    {{"no-filename", NULL, "do not name the file"}, set_no_filename},
    {{NULL}},
};

static rfl_status read_settings(rfl_worker *w, const char *phrase, const riffle_option *options,
                                settings *out) {
    *out = (settings){{phrase}, .phrase_count = 1, .end_row = INT64_MAX};
    return rfl_options_apply(w, rfl_search_options, options, out);
}

static rfl_status has_several_files(rfl_worker *w, const rfl_table *table, size_t field,
                                    bool *out) {
    rfl_vector first = {0}, name;
    *out = false;
    for (size_t segment = 0; segment < table->segment_count && !*out; segment++) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(w, table, segment, field, &column));
        if (!column || column->type.kind != RFL_TEXT || column->rows == 0) continue;
        RFL_TRY(rfl_column_gather(w, &w->scratch, column, &(uint32_t){0}, 1, &name));
        if (!first.data) first = name;
        *out = column->distinct > 1 || !rfl_string_equal(*first.strings, *name.strings);
    }
    return RFL_OK;
}

static const char *letters_of(const settings *s) {
    return s->ignore_case ? s->is_prefix ? "ip" : "i" : s->is_prefix ? "p" : "";
}

static bool has_field(const rfl_table *table, const char *name) {
    return rfl_table_is_text(table) &&
           rfl_text_field(table, rfl_string_of(name)) < table->field_count;
}

static rfl_status add_columns(rfl_worker *w, rfl_text_sql *query, const settings *s) {
    const rfl_table *table = query->table;
    bool named = s->names_files != NEVER && has_field(table, RFL_FILE_COLUMN);
    if (named && s->names_files == IF_SEVERAL)
        RFL_TRY(has_several_files(w, table, rfl_text_field(table, RFL_STRING(RFL_FILE_COLUMN)),
                                  &named));
    RFL_TRY(rfl_buffer_printf(w, &query->sql, "%s AS file, %s AS line, ",
                              named ? RFL_FILE_COLUMN : "NULL",
                              has_field(table, RFL_LINE_COLUMN) ? RFL_LINE_COLUMN : "_row + 1"));
    RFL_TRY(rfl_text_sql_add(query, s->has_words ? "snippet($, ?" : "$", s->phrases[0]));
    if (s->has_words)
        RFL_TRY(rfl_buffer_printf(w, &query->sql, ", %" PRIu64 ", '%s')", s->words, letters_of(s)));
    bool whole = !s->has_words && has_field(table, RFL_FORM_COLUMN) &&
                 rfl_name_equal(query->column, RFL_STRING(RFL_TEXT_COLUMN));
    return rfl_buffer_printf(w, &query->sql, " AS text, %s AS crlf",
                             whole ? "coalesce(starts_with(" RFL_FORM_COLUMN ", 'crlf'), false)"
                                   : "false");
}

static rfl_status search(rfl_text_sql *query, const char *table, const settings *s,
                         riffle_result **out) {
    rfl_worker *w = query->db->w;
    RFL_TRY(rfl_text_sql_open(query, table, s->column));
    RFL_TRY(rfl_buffer_printf(w, &query->sql, "SELECT %s", s->counts ? "count(*) AS lines" : ""));
    if (!s->counts) RFL_TRY(add_columns(w, query, s));
    RFL_TRY(rfl_text_sql_add(query, " FROM @", NULL));
    for (size_t i = 0; i < s->phrase_count; i++) {
        RFL_TRY(rfl_text_sql_add(query, i ? " AND " : " WHERE ", NULL));
        RFL_TRY(rfl_text_sql_add(query, "has_phrase($, ?", s->phrases[i]));
        RFL_TRY(rfl_text_sql_add(query, ", ?)", letters_of(s)));
    }
    if (s->first_row || s->end_row < INT64_MAX)
        RFL_TRY(rfl_buffer_printf(w, &query->sql, " AND _row >= %" PRIu64 " AND _row < %" PRIu64,
                                  s->first_row, s->end_row));
    return rfl_text_sql_run(query, out);
}

riffle_status riffle_search(riffle_db *db, const char *table, const char *phrase,
                            const riffle_option *options, riffle_result **out) {
    rfl_text_sql query = {db};
    settings s;
    *out = NULL;
    rfl_status status = read_settings(db->w, phrase, options, &s);
    if (status == RFL_OK) status = search(&query, table, &s, out);
    return rfl_text_sql_close(&query, status);
}

bool riffle_search_line(riffle_db *db, riffle_text line, size_t from, const char *phrase,
                        const riffle_option *options, riffle_text *match) {
    settings s;
    bool any = false;
    if (read_settings(db->w, phrase, options, &s) != RFL_OK) return false;
    for (size_t i = 0; i < s.phrase_count; i++) {
        rfl_phrase sought = {rfl_string_of(s.phrases[i]), s.ignore_case, s.is_prefix};
        rfl_string text = {line.data, line.size}, found;
        if (!sought.text.size || !rfl_phrase_find(db->w->kernels, &sought, text, from, &found))
            continue;
        if (!any || found.data < match->data) *match = (riffle_text){found.data, found.size};
        any = true;
    }
    return any;
}
