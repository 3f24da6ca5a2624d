/* Errors that show their place in the query, and the limits on a statement's depth and size. */
#include "engine/sql/source.h"

#include <utf8proc.h>

/* Characters shown on each side of the start of the word. */
enum { SHOWN_BEFORE = 56, SHOWN_AFTER = 40, LONGEST_CHARACTER = 4, LONGEST_MESSAGE = 400 };

/* A line of the query, and under it a line of spaces and carets. */
typedef struct {
    char text[(SHOWN_BEFORE + SHOWN_AFTER) * LONGEST_CHARACTER + 1];
    char marks[(SHOWN_BEFORE + SHOWN_AFTER + 1) * 2 + 1];
    size_t text_size, mark_count;
} excerpt;

/* The bytes of the character at `at`. A byte that is not UTF-8 is one character, with a code below
 * zero. */
static size_t read_character(const char *at, const char *end, int32_t *code) {
    utf8proc_ssize_t size = utf8proc_iterate((const uint8_t *)at, end - at, code);
    return size > 0 ? (size_t)size : 1;
}

static size_t count_characters(const char *at, const char *end) {
    size_t count = 0;
    for (int32_t code; at < end; count++) at += read_character(at, end, &code);
    return count;
}

/* Control characters show as spaces, so that they neither move the carets nor reach a terminal. */
static size_t show_character(excerpt *out, const char *at, const char *end, char mark) {
    int32_t code;
    size_t size = read_character(at, end, &code), width = 1;
    if (code < 0 || utf8proc_category(code) == UTF8PROC_CATEGORY_CC) {
        out->text[out->text_size++] = code < 0 ? '?' : ' ';
    } else {
        memcpy(out->text + out->text_size, at, size);
        out->text_size += size;
        width = (size_t)utf8proc_charwidth(code);
    }
    memset(out->marks + out->mark_count, mark, width);
    out->mark_count += width;
    return size;
}

void rfl_sql_point(const rfl_sql *sql, rfl_string at) {
    const char *next = sql->script.data, *end = next + sql->script.size;
    size_t line = 1;
    for (const char *c = next; c < at.data; c++) {
        if (*c != '\n') continue;
        line++;
        next = c + 1;
    }
    const char *line_end = at.data;
    while (line_end < end && *line_end != '\n' && *line_end != '\r') line_end++;

    size_t before = count_characters(next, at.data);
    int32_t code;
    for (size_t i = SHOWN_BEFORE; i < before; i++) next += read_character(next, at.data, &code);
    excerpt shown = {0};
    while (next < at.data) next += show_character(&shown, next, at.data, ' ');
    size_t indent = shown.mark_count;
    for (size_t i = 0; i < SHOWN_AFTER && next < line_end; i++)
        next += show_character(&shown, next, line_end, next < at.data + at.size ? '^' : '\0');
    shown.marks[indent] = '^';

    bool cut = before > SHOWN_BEFORE;
    rfl_error_set(sql->w, sql->w->error.status, "line %zu, column %zu: %.*s\n  %s%s%s\n  %s%s",
                  line, before + 1, LONGEST_MESSAGE, sql->w->error.message, cut ? "..." : "",
                  shown.text, next < line_end ? "..." : "", cut ? "   " : "", shown.marks);
}

void rfl_sql_set_unknown(const rfl_sql *sql, rfl_string at, const char *what,
                         const rfl_suggestion *suggestion) {
    if (suggestion->best.data)
        rfl_error_set(sql->w, RFL_INVALID, "no %s \"%.*s\"; did you mean \"%.*s\"?", what,
                      RFL_SHOW(suggestion->word), RFL_SHOW(suggestion->best));
    else
        rfl_error_set(sql->w, RFL_INVALID, "no %s \"%.*s\"", what, RFL_SHOW(suggestion->word));
    rfl_sql_point(sql, at);
}

rfl_status rfl_sql_spend(rfl_sql *sql, rfl_string at, size_t steps) {
    if (steps > sql->steps_left)
        return rfl_sql_fail(sql, at, RFL_UNSUPPORTED,
                            "the query is too large once its aliases, stars and WITH queries are "
                            "written out; split it into steps");
    sql->steps_left -= steps;
    return RFL_OK;
}

rfl_status rfl_sql_descend(rfl_sql *sql, rfl_string at) {
    if (++sql->depth > RFL_SQL_MAX_DEPTH)
        return rfl_sql_fail(sql, at, RFL_UNSUPPORTED,
                            "the query is nested more than %d levels deep", RFL_SQL_MAX_DEPTH);
    return rfl_sql_spend(sql, at, 1);
}
