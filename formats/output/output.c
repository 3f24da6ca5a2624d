/* Text is copied a word at a time, and tested as it goes for bytes that may need quoting or
 * escaping. Only a value that has one is looked at again. */
#include "formats/output/output.h"

#include <math.h>

#include "formats/value/cast.h"
#include "formats/value/text.h"
#include "formats/value/utf8.h"
#include "formats/words/form.h"

enum { SAMPLE_ROWS = 32, AHEAD = 16, BYTES_AHEAD = 2048 };

static const rfl_string NOWHERE = {NULL, SIZE_MAX};

/* How the text of one output is written. */
typedef struct {
    bool json, spreadsheet_safe;
    char delimiter;
    /* In a header, or a file of one column, any likely delimiter could mislead a reader's guess. */
    bool wary;
} style;

static style style_of(const rfl_output *output) {
    return (style){output->format == RFL_OUTPUT_JSONL || output->format == RFL_OUTPUT_JSON,
                   output->spreadsheet_safe, output->format == RFL_OUTPUT_TSV ? '\t' : ',',
                   output->column_count == 1};
}

static bool is_one_of(char c, const char *set) {
    return c && strchr(set, c);
}

static rfl_status append(rfl_worker *w, rfl_buffer *out, rfl_string text) {
    return rfl_buffer_append(w, out, text.data, text.size);
}

static bool needs_quotes(style how, rfl_string text) {
    if (!text.size || is_one_of(text.data[0], " \t") || is_one_of(text.data[text.size - 1], " \t"))
        return true;
    for (size_t i = 0; i < text.size; i++) {
        char c = text.data[i];
        if (c == how.delimiter || c == '"' || c == '\n' || c == '\r') return true;
        if (how.wary && (c == ',' || c == '\t' || c == ';' || c == '|')) return true;
    }
    return how.wary && text.size >= 3 && memcmp(text.data, "\xef\xbb\xbf", 3) == 0;
}

static rfl_status append_delimited(rfl_worker *w, style how, rfl_string text, rfl_buffer *out) {
    bool formula = how.spreadsheet_safe && text.size && is_one_of(text.data[0], "=+-@\t\r");
    if (!formula && !needs_quotes(how, text)) return append(w, out, text);
    RFL_TRY(append(w, out, formula ? RFL_STRING("\"'") : RFL_STRING("\"")));
    for (const char *quote; text.size && (quote = memchr(text.data, '"', text.size));) {
        size_t through = (size_t)(quote - text.data) + 1;
        RFL_TRY(rfl_buffer_append(w, out, text.data, through));
        RFL_TRY(append(w, out, RFL_STRING("\"")));
        text = (rfl_string){quote + 1, text.size - through};
    }
    RFL_TRY(append(w, out, text));
    return append(w, out, RFL_STRING("\""));
}

/* The code to escape a character with, or -1. Controls beyond ASCII are escaped too, since a
 * terminal would act on them. */
static int escape_code(const uint8_t *character, size_t size) {
    uint8_t lead = character[0];
    if (size > 1) return lead == 0xc2 && character[1] < 0xa0 ? character[1] : -1;
    if (lead >= 0x80) return 0xdc00 + lead;
    return lead < ' ' || lead == '"' || lead == '\\' || lead == 0x7f ? lead : -1;
}

static rfl_status append_escape(rfl_worker *w, int code, rfl_buffer *out) {
    static const char brief['\\' + 1] = {['"'] = '"',  ['\\'] = '\\', ['\b'] = 'b', ['\f'] = 'f',
                                         ['\n'] = 'n', ['\r'] = 'r',  ['\t'] = 't'};
    if (code <= '\\' && brief[code])
        return rfl_buffer_append(w, out, (char[]){'\\', brief[code]}, 2);
    return rfl_buffer_printf(w, out, "\\u%04x", (unsigned)code);
}

static rfl_status append_json(rfl_worker *w, rfl_string text, rfl_buffer *out) {
    RFL_TRY(append(w, out, RFL_STRING("\"")));
    size_t copied = 0;
    for (size_t at = 0, size; at < text.size; at += size) {
        size = rfl_character_size(text, at);
        int code = escape_code((const uint8_t *)text.data + at, size);
        if (code < 0) continue;
        RFL_TRY(rfl_buffer_append(w, out, text.data + copied, at - copied));
        RFL_TRY(append_escape(w, code, out));
        copied = at + size;
    }
    if (text.size) RFL_TRY(rfl_buffer_append(w, out, text.data + copied, text.size - copied));
    return append(w, out, RFL_STRING("\""));
}

rfl_status rfl_output_header(rfl_worker *w, const rfl_output *output, rfl_buffer *out) {
    style how = style_of(output);
    if (how.json || output->format == RFL_OUTPUT_LINES) return RFL_OK;
    how.wary = true;
    for (size_t i = 0; i < output->column_count; i++) {
        RFL_TRY(rfl_buffer_append(w, out, &how.delimiter, i > 0));
        RFL_TRY(append_delimited(w, how, output->names[i], out));
    }
    return append(w, out, RFL_STRING("\n"));
}

/* Each of these sets the high bit of some byte if the word has a byte that it looks for. */
RFL_INLINE uint64_t any_below(uint64_t word, char limit) {
    return (word - RFL_EACH_BYTE(limit)) & ~word;
}

RFL_INLINE uint64_t any_equal(uint64_t word, char c) {
    return any_below(word ^ RFL_EACH_BYTE(c), 1);
}

RFL_INLINE uint64_t any_suspect(uint64_t word, bool json) {
    uint64_t found = any_below(word, ' ') | any_equal(word, '"');
    if (!json) return found | any_equal(word, ',');
    return found | any_equal(word, '\\') | word | (word + RFL_EACH_BYTE(1));
}

/* Copies text that is not empty; false if it may not stand as it is. */
RFL_INLINE bool copy_plain(char *out, rfl_string text, bool json) {
    size_t size = text.size;
    uint64_t word = size < 8 ? rfl_load_short(text) : rfl_load64(text.data + size - 8);
    uint64_t found = any_suspect(word, json);
    if (size >= 8) {
        memcpy(out + size - 8, &word, 8);
        for (size_t i = 0; i + 8 < size; i += 8) {
            word = rfl_load64(text.data + i);
            found |= any_suspect(word, json);
            memcpy(out + i, &word, 8);
        }
    } else if (size >= 4) {
        memcpy(out, text.data, 4);
        memcpy(out + size - 4, text.data + size - 4, 4);
    } else {
        out[0] = text.data[0];
        out[size / 2] = text.data[size / 2];
        out[size - 1] = text.data[size - 1];
    }
    return !rfl_high_bits(found);
}

RFL_INLINE char *put(char *out, rfl_string text) {
    return mempcpy(out, text.data, text.size);
}

RFL_INLINE char *put_json_quote(char *out, bool json) {
    if (json) *out++ = '"';
    return out;
}

/* NULL if the text needs more than this can do. */
RFL_INLINE char *put_simple_text(char *out, style how, rfl_string text) {
    if (!text.size) return put(out, RFL_STRING("\"\""));
    if (how.json) {
        *out = out[text.size + 1] = '"';
        return copy_plain(out + 1, text, true) ? out + text.size + 2 : NULL;
    }
    bool plain = !how.wary && !how.spreadsheet_safe && copy_plain(out, text, false) &&
                 text.data[0] != ' ' && text.data[text.size - 1] != ' ';
    return plain ? out + text.size : NULL;
}

RFL_INLINE char *put_float(char *out, double value, bool json) {
    if (!json || isfinite(value)) return rfl_format_float(out, value);
    if (isnan(value)) return put(out, RFL_STRING("\"NaN\""));
    return put(out, value > 0 ? RFL_STRING("\"Infinity\"") : RFL_STRING("\"-Infinity\""));
}

/* Any value but text. */
RFL_INLINE char *put_value(char *out, const rfl_vector *column, size_t row, bool json) {
    rfl_type type = column->type;
    if (type.kind == RFL_FLOAT) return put_float(out, column->floats[row], json);
    if (rfl_type_is_exact(type) && rfl_type_layout(type) == RFL_AS_INT)
        return rfl_format_decimal(out, column->ints[row], type.scale);
    if (!rfl_type_is_moment(type))
        return out + rfl_value_format(type, rfl_vector_get(column, row), out);
    out = put_json_quote(out, json);
    out = type.kind == RFL_DATE ? rfl_format_date(out, column->ints[row])
                                : rfl_format_timestamp(out, column->ints[row]);
    return put_json_quote(out, json);
}

/* A column on its way out. If its texts come in runs, a cell is copied from the first of its run.
 */
typedef struct {
    rfl_vector values;
    rfl_string key; /* goes before a value in JSON, and has slack after it */
    bool has_runs;
    rfl_string above;   /* the text of that first cell, if it is short */
    size_t start, size; /* where the output has the cell */
} source;

static bool is_same_place(rfl_string a, rfl_string b) {
    return a.data == b.data && a.size == b.size;
}

static bool has_runs(const rfl_vector *column, size_t rows) {
    if (column->type.kind != RFL_TEXT || column->nulls || rows < SAMPLE_ROWS) return false;
    size_t repeats = 0;
    for (size_t i = 1; i < SAMPLE_ROWS; i++)
        repeats += is_same_place(column->strings[i], column->strings[i - 1]);
    return repeats >= SAMPLE_ROWS / 8 * 7;
}

RFL_INLINE rfl_status append_cell(rfl_worker *w, style how, const source *from, size_t row,
                                  rfl_buffer *out) {
    const rfl_vector *column = &from->values;
    rfl_string key = how.json ? from->key : RFL_STRING("");
    bool null = rfl_vector_is_null(column, row) || column->type.kind == RFL_NULL;
    bool is_text = !null && column->type.kind == RFL_TEXT;
    rfl_string text = is_text ? column->strings[row] : RFL_STRING("");
    RFL_TRY(rfl_buffer_reserve(w, out, key.size + text.size + RFL_FORMAT_MAX + 8));
    char *data = (char *)out->data, *start = data + out->size, *end;
    for (size_t i = 0; i < key.size; i += 16) memcpy(start + i, key.data + i, 16);
    start += key.size;
    if (null)
        end = how.json ? put(start, RFL_STRING("null")) : start;
    else
        end = is_text ? put_simple_text(start, how, text) : put_value(start, column, row, how.json);
    if (RFL_UNLIKELY(!end)) {
        out->size = (size_t)(start - data);
        RFL_TRY(how.json ? append_json(w, text, out) : append_delimited(w, how, text, out));
        return rfl_buffer_append(w, out, &how.delimiter, 1);
    }
    *end = how.delimiter;
    out->size = (size_t)(end + 1 - data);
    return RFL_OK;
}

RFL_INLINE rfl_status append_in_run(rfl_worker *w, style how, source *from, size_t row,
                                    rfl_buffer *out) {
    rfl_string text = from->values.strings[row];
    size_t start = out->size;
    if (RFL_UNLIKELY(!is_same_place(text, from->above))) {
        RFL_TRY(append_cell(w, how, from, row, out));
        from->start = start;
        from->size = out->size - start;
        from->above = from->size <= RFL_SLACK ? text : NOWHERE;
        return RFL_OK;
    }
    char cell[RFL_SLACK];
    RFL_TRY(rfl_buffer_reserve(w, out, sizeof cell));
    char *data = (char *)out->data;
    size_t end = out->size = start + from->size;
    memcpy(data + start, memcpy(cell, data + from->start, sizeof cell), sizeof cell);
    data[end - 1] = how.delimiter;
    return RFL_OK;
}

/* Every cell is followed by a delimiter, and the last of a row is then overwritten. */
RFL_INLINE rfl_status append_rows(rfl_worker *w, style how, source *sources, size_t count,
                                  size_t rows, rfl_buffer *out) {
    for (size_t row = 0; row < rows; row++) {
        for (source *from = sources; from < sources + count; from++) {
            if (from->has_runs) {
                RFL_TRY(append_in_run(w, how, from, row, out));
                continue;
            }
            if (from->values.type.kind == RFL_TEXT && row + AHEAD < rows)
                __builtin_prefetch(from->values.strings[row + AHEAD].data);
            RFL_TRY(append_cell(w, how, from, row, out));
        }
        __builtin_prefetch(out->data + out->size + BYTES_AHEAD, 1);
        out->data[out->size - 1] = how.json ? '}' : '\n';
        if (how.json) RFL_TRY(append(w, out, RFL_STRING("\n")));
    }
    return RFL_OK;
}

/* Spells each key at the end of `out`, and moves it to the worker's scratch. */
static rfl_status make_keys(rfl_worker *w, const rfl_output *output, rfl_buffer *out,
                            source *sources) {
    const size_t start = out->size;
    for (size_t i = 0; i < output->column_count; i++, out->size = start) {
        RFL_TRY(rfl_buffer_append(w, out, "{", i == 0));
        RFL_TRY(append_json(w, output->names[i], out));
        RFL_TRY(append(w, out, RFL_STRING(":")));
        rfl_string *key = &sources[i].key;
        *key = (rfl_string){(const char *)out->data + start, out->size - start};
        RFL_TRY_ALLOC(key->data, rfl_arena_copy(w, &w->scratch, *key));
    }
    return RFL_OK;
}

rfl_status rfl_output_rows(rfl_worker *w, const rfl_output *output, const rfl_vector *columns,
                           size_t rows, rfl_buffer *out) {
    style how = style_of(output);
    if (!output->column_count) return RFL_OK;
    if (output->format == RFL_OUTPUT_LINES)
        return rfl_lines_write(w, &columns[0], &columns[1], rows, out);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t count = output->column_count;
    source *sources;
    RFL_SCRATCH(w, sources, count);
    for (size_t i = 0; i < count; i++)
        sources[i] = (source){columns[i], .has_runs = has_runs(&columns[i], rows), NOWHERE};
    if (how.json) { /* each call compiles to a loop of its own */
        RFL_TRY(make_keys(w, output, out, sources));
        RFL_TRY(append_rows(w, how, sources, count, rows, out));
    } else {
        RFL_TRY(append_rows(w, how, sources, count, rows, out));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
