#include "engine/change/column.h"

#include "formats/dictionary/sort.h"

/* A NULL is ranked as a copy of some value, so that it adds none. */
static rfl_status code_strings(rfl_worker *w, rfl_vector values, rfl_column_input *out) {
    rfl_string *sorted;
    uint32_t *codes, rows = out->rows;
    RFL_SCRATCH(w, sorted, rows);
    RFL_SCRATCH(w, codes, rows);
    const uint8_t *first = memchr(values.nulls, 0, rows);
    for (size_t i = 0; first && i < rows; i++)
        if (values.nulls[i]) values.strings[i] = values.strings[first - values.nulls];
    if (first) RFL_TRY(rfl_strings_rank(w, values.strings, rows, codes, sorted, &out->distinct));
    for (size_t i = 0; i < rows; i++)
        if (values.nulls[i]) codes[i] = out->distinct;
    out->values = sorted;
    out->codes = codes;
    return RFL_OK;
}

rfl_status rfl_column_input_of(rfl_worker *w, rfl_vector values, uint32_t rows,
                               rfl_column_input *out) {
    *out = (rfl_column_input){values.type, rows};
    if (values.type.kind == RFL_TEXT) return code_strings(w, values, out);
    out->keys = values.ints;
    for (size_t i = 0; values.type.kind == RFL_FLOAT && i < rows; i++)
        out->keys[i] = rfl_float_to_key(values.floats[i]);
    if (!memchr(values.nulls, 1, rows)) return RFL_OK;
    uint64_t *nulls;
    RFL_NEW(w, &w->scratch, nulls, rfl_words_for(rows));
    for (size_t i = 0; i < rows; i++) nulls[i / 64] |= (uint64_t)values.nulls[i] << i % 64;
    out->nulls = nulls;
    return RFL_OK;
}

static bool has_a_value(const rfl_worker *w, const rfl_column_input *in) {
    if (in->type.kind == RFL_TEXT) return in->distinct != 0;
    return in->type.kind != RFL_NULL &&
           (!in->nulls || w->kernels->bits.popcount(in->nulls, rfl_words_for(in->rows)) < in->rows);
}

rfl_status rfl_column_store(rfl_worker *w, rfl_change *change, const rfl_field *field,
                            const rfl_column_input *in) {
    if (!has_a_value(w, in)) return RFL_OK;
    rfl_column_options options = field->store;
    options.suffix_index &= in->type.kind == RFL_TEXT;
    rfl_column_image *image;
    rfl_status status = rfl_column_build(w, in, &options, &image);
    if (status == RFL_INVALID && options.encoding) {
        options.encoding = RFL_ENCODING_AUTO;
        status = rfl_column_build(w, in, &options, &image);
    }
    RFL_TRY(status);
    status = rfl_change_add_column(w, change, field->name, image);
    rfl_column_image_free(image);
    return status;
}
