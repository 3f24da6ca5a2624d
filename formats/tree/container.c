/* From logged values to a column: of numbers if those give back every spelling, else of text. */
#include "formats/dictionary/sort.h"
#include "formats/tree/draft.h"
#include "formats/value/text.h"

/* Numbers each row's value among the distinct ones. */
static rfl_status read_log(rfl_worker *w, const rfl_draft_path *path, rfl_interner *values,
                           uint32_t *codes) {
    rfl_string log = rfl_buffer_bytes(&path->log);
    uint32_t code = 0;
    for (uint64_t entry; rfl_varint_take(&log, &entry); *codes++ = code) {
        if (!entry) continue;
        rfl_string value = {log.data, entry - 1};
        log = (rfl_string){log.data + value.size, log.size - value.size};
        RFL_TRY(rfl_intern(w, NULL, values, value, &code));
    }
    return RFL_OK;
}

/* The only type of number that can be spelt as a value is. */
static rfl_type type_like(rfl_string value) {
    const char *point = value.size ? memchr(value.data, '.', value.size) : NULL;
    if (!point) return rfl_type_of(RFL_INTEGER);
    size_t scale = value.size - 1 - (size_t)(point - value.data);
    return (rfl_type){RFL_DECIMAL, RFL_NARROW_DIGITS, RFL_MIN(scale, RFL_NARROW_DIGITS - 1)};
}

static bool read_numbers(const rfl_interner *values, rfl_type type, int64_t *keys) {
    for (uint32_t i = 0; i < values->count; i++) {
        rfl_string text = rfl_interned(values)[i];
        rfl_value value;
        char spelt[RFL_FORMAT_MAX];
        if (text.size >= RFL_FORMAT_MAX || !rfl_value_parse(type, text, &value) ||
            !rfl_string_equal(text, (rfl_string){spelt, rfl_value_format(type, value, spelt)}))
            return false;
        keys[i] = value.integer;
    }
    return true;
}

static rfl_status as_text(rfl_worker *w, const rfl_interner *values, uint32_t *codes,
                          rfl_column_input *in) {
    uint32_t *ranks;
    rfl_string *sorted;
    RFL_SCRATCH(w, ranks, values->count);
    RFL_SCRATCH(w, sorted, values->count);
    RFL_TRY(rfl_strings_rank(w, rfl_interned(values), values->count, ranks, sorted, &in->distinct));
    for (uint32_t row = 0; row < in->rows; row++) codes[row] = ranks[codes[row]];
    in->type = rfl_type_of(RFL_TEXT);
    in->values = sorted;
    in->codes = codes;
    return RFL_OK;
}

static rfl_status prepare(rfl_worker *w, rfl_draft_path *const *paths, size_t count,
                          rfl_interner *values, rfl_column_input *in) {
    uint32_t *codes;
    int64_t *keys;
    RFL_SCRATCH(w, codes, in->rows);
    for (size_t i = 0, row = 0; i < count; row += paths[i++]->count)
        RFL_TRY(read_log(w, paths[i], values, codes + row));
    RFL_SCRATCH(w, keys, values->count);
    in->type = type_like(rfl_interned(values)[0]);
    if (!read_numbers(values, in->type, keys)) return as_text(w, values, codes, in);
    RFL_SCRATCH(w, in->keys, in->rows);
    for (uint32_t row = 0; row < in->rows; row++) in->keys[row] = keys[codes[row]];
    return RFL_OK;
}

rfl_status rfl_draft_container(rfl_worker *w, rfl_draft_path *const *paths, size_t count,
                               uint32_t rows, rfl_column_options options, rfl_column_image **out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_interner values = {0};
    rfl_column_input in = {.rows = rows};
    rfl_status status = prepare(w, paths, count, &values, &in);
    rfl_interner_free(&values);
    RFL_TRY(status);
    const rfl_encoding *forced = rfl_encoding_get(options.encoding);
    if (forced && !forced->stores_codes && in.type.kind != RFL_TEXT)
        options.encoding = RFL_ENCODING_AUTO;
    RFL_TRY(rfl_column_build(w, &in, &options, out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
