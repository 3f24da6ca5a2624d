#include "formats/value/value.h"

#include <math.h>
#include <stdio.h>

rfl_type_label rfl_type_name(rfl_type type) {
    static const char *const names[] = {"null", "boolean",   "integer", "decimal", "float",
                                        "date", "timestamp", "text",    "hugeint"};
    rfl_type_label label;
    if (type.kind == RFL_DECIMAL)
        (void)snprintf(label.text, sizeof label.text, "decimal(%d,%d)", type.precision, type.scale);
    else
        (void)snprintf(label.text, sizeof label.text, "%s", names[type.kind]);
    return label;
}

rfl_status rfl_vector_create(rfl_worker *w, rfl_arena *arena, rfl_type type, size_t count,
                             bool nullable, rfl_vector *out) {
    *out = (rfl_vector){.type = type};
    RFL_TRY_ALLOC(out->data, rfl_arena_array(w, arena, count, rfl_type_size(type)));
    if (nullable) RFL_NEW(w, arena, out->nulls, count);
    return RFL_OK;
}

rfl_status rfl_vector_of_nulls(rfl_worker *w, rfl_arena *arena, rfl_type type, size_t count,
                               rfl_vector *out) {
    RFL_TRY(rfl_vector_create(w, arena, type, count, true, out));
    for (size_t i = 0; i < count; i++) rfl_vector_set(out, i, (rfl_value){.is_null = true});
    return RFL_OK;
}

rfl_value rfl_vector_get(const rfl_vector *vector, size_t i) {
    rfl_value value = {.is_null = rfl_vector_is_null(vector, i)};
    if (rfl_type_size(vector->type) == 8)
        memcpy(&value, &vector->ints[i], 8);
    else
        memcpy(&value, &vector->wides[i], 16);
    return value;
}

void rfl_vector_set(rfl_vector *vector, size_t i, rfl_value value) {
    if (vector->nulls) vector->nulls[i] = value.is_null;
    if (value.is_null)
        value.string = vector->type.kind == RFL_TEXT ? RFL_STRING("") : (rfl_string){0};
    if (rfl_type_size(vector->type) == 8)
        memcpy(&vector->ints[i], &value, 8);
    else
        memcpy(&vector->wides[i], &value, 16);
}

rfl_status rfl_vector_pick(rfl_worker *w, rfl_arena *arena, const rfl_vector *in,
                           const uint32_t *picks, size_t count, rfl_vector *out) {
    rfl_vector from = *in, to;
    RFL_TRY(rfl_vector_create(w, arena, from.type, count, from.nulls, &to));
    if (rfl_type_size(from.type) == 8)
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++) memcpy(&to.ints[i], &from.ints[picks[i]], 8);
    else
        for (size_t i = 0; i < count; i++) memcpy(&to.wides[i], &from.wides[picks[i]], 16);
    if (from.nulls && to.nulls)
        for (size_t i = 0; i < count; i++) to.nulls[i] = from.nulls[picks[i]];
    *out = to;
    return RFL_OK;
}

rfl_status rfl_strings_own(rfl_worker *w, rfl_arena *arena, rfl_string *strings, size_t count) {
    size_t total = 0;
    for (size_t i = 0; i < count; i++) total += strings[i].size;
    char *bytes;
    RFL_TRY_ALLOC(bytes, rfl_arena_bytes(w, arena, total));
    for (size_t i = 0; i < count; i++) {
        if (strings[i].size) memcpy(bytes, strings[i].data, strings[i].size);
        strings[i].data = bytes;
        bytes += strings[i].size;
    }
    return RFL_OK;
}

rfl_status rfl_vector_keep(rfl_worker *w, rfl_arena *arena, const rfl_vector *in, size_t count,
                           const uint64_t *bits, rfl_vector *out) {
    rfl_vector from = {in->type, {in->data}};
    if (rfl_type_size(from.type) == 8) {
        RFL_TRY(rfl_vector_create(w, arena, from.type, count, false, out));
        w->kernels->bits.compress64(from.data, bits, count, out->data);
        return RFL_OK;
    }
    uint32_t *picks;
    RFL_ARRAY(w, arena, picks, count);
    size_t kept = w->kernels->bits.positions(bits, rfl_words_for(count), 0, picks);
    return rfl_vector_pick(w, arena, &from, picks, kept, out);
}

void rfl_vector_drop_nulls(const rfl_vector *in, size_t count, uint64_t *bits) {
    const uint64_t gather = 0x0102040810204080; /* the low bit of each byte, into the top byte */
    const uint8_t *nulls = in->nulls;
    size_t i = 0;
    if (!nulls) return;
    for (; i + 8 <= count; i += 8)
        ((uint8_t *)bits)[i / 8] &= ~(rfl_load64(nulls + i) * gather >> 56);
    for (; i < count; i++) bits[i / 64] &= ~((uint64_t)nulls[i] << i % 64);
}

void rfl_vector_truths(const rfl_worker *w, const rfl_vector *in, size_t count, uint64_t *bits) {
    w->kernels->numbers.between64(in->ints, count, 1, 1, bits);
    rfl_vector_drop_nulls(in, count, bits);
}

rfl_status rfl_vector_copy(rfl_worker *w, rfl_arena *arena, const rfl_vector *in, size_t count,
                           rfl_vector *out) {
    rfl_vector from = *in;
    RFL_TRY(rfl_vector_create(w, arena, from.type, count, from.nulls, out));
    memcpy(out->data, from.data, count * rfl_type_size(from.type));
    if (from.nulls) memcpy(out->nulls, from.nulls, count);
    return from.type.kind == RFL_TEXT ? rfl_strings_own(w, arena, out->strings, count) : RFL_OK;
}

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

int rfl_value_compare(rfl_type type, rfl_value a, rfl_value b) {
    if (a.is_null || b.is_null) return ORDER(a.is_null, b.is_null);
    switch (rfl_type_layout(type)) {
    case RFL_AS_INT: return ORDER(a.integer, b.integer);
    case RFL_AS_WIDE: return ORDER(a.wide, b.wide);
    case RFL_AS_STRING: return rfl_string_compare(a.string, b.string);
    case RFL_AS_FLOAT: break;
    }
    if (isnan(a.real) || isnan(b.real)) return ORDER(!!isnan(a.real), !!isnan(b.real));
    return ORDER(a.real, b.real);
}

rfl_wide rfl_power_of_ten(unsigned exponent) {
    rfl_wide power = 1;
    while (exponent--) power *= 10;
    return power;
}
