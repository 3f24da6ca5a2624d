#include "engine/group/keys.h"

#include "formats/region/region.h"

static rfl_bit_field claim_bits(rfl_key_layout *layout, unsigned width) {
    if (width == 0) return (rfl_bit_field){0};
    if (layout->last_bits + width > 64) {
        layout->words++;
        layout->last_bits = 0;
    }
    rfl_bit_field field = {(uint32_t)layout->words - 1, (uint8_t)layout->last_bits, (uint8_t)width};
    layout->last_bits += width;
    return field;
}

rfl_status rfl_key_layout_of(rfl_exec *exec, const rfl_key *keys, size_t count,
                             rfl_key_layout *out) {
    *out = (rfl_key_layout){.count = count, .words = 1};
    RFL_NEW(exec->builder->w, exec->builder->arena, out->places, count);
    /* The first key takes the highest bits, so that packed keys of one word sort as the keys do. */
    for (size_t k = count; k--;) {
        rfl_slot_bounds bounds = keys[k].bounds;
        rfl_key_place *place = &out->places[k];
        place->slot = keys[k].slot;
        place->type = exec->query->slot_types[place->slot];
        if (place->type.kind == RFL_TEXT) {
            place->string = (uint32_t)out->strings++;
        } else if (bounds.bounded) {
            place->low = bounds.low;
            place->value =
                claim_bits(out, rfl_bit_width((uint64_t)bounds.high - (uint64_t)bounds.low));
        } else {
            place->value = claim_bits(out, 64);
            if (rfl_type_layout(place->type) == RFL_AS_WIDE) place->high = claim_bits(out, 64);
        }
        place->null = claim_bits(out, !bounds.never_null);
        uint64_t span = bounds.bounded ? (uint64_t)bounds.high - (uint64_t)bounds.low
                                       : rfl_low_bits(place->value.width);
        out->greatest |= span << place->value.shift | (uint64_t)place->null.width
                                                          << place->null.shift;
    }
    return RFL_OK;
}

static void pack_number(const rfl_worker *w, const rfl_key_place *place, const rfl_vector *in,
                        size_t rows, uint64_t *const *words) {
    uint64_t *restrict out = words[place->value.word];
    switch (rfl_type_layout(place->type)) {
    case RFL_AS_FLOAT:
        for (size_t i = 0; i < rows; i++)
            out[i] = (uint64_t)rfl_float_to_key(rfl_float_canonical(in->floats[i]));
        break;
    case RFL_AS_WIDE:
        for (size_t i = 0; i < rows; i++) {
            out[i] = (uint64_t)in->wides[i];
            words[place->high.word][i] = (uint64_t)(in->wides[i] >> 64);
        }
        break;
    default:
        w->kernels->numbers.insert64(in->ints, rows, place->low, rfl_low_bits(place->value.width),
                                     place->value.shift, out);
    }
}

/* Sets the bit for NULL, and wipes out whatever lay under it. */
static void pack_nulls(const rfl_key_place *place, const uint8_t *nulls, size_t rows,
                       uint64_t *const *words) {
    uint64_t value = rfl_low_bits(place->value.width) << place->value.shift;
    uint64_t high = rfl_low_bits(place->high.width);
    for (size_t i = 0; i < rows; i++) {
        if (!nulls[i]) continue;
        words[place->value.word][i] &= ~value;
        words[place->high.word][i] &= ~high;
        words[place->null.word][i] |= UINT64_C(1) << place->null.shift;
    }
}

static rfl_status pack_string(rfl_worker *w, const rfl_vector *in, size_t rows,
                              const rfl_string **out) {
    *out = in->strings;
    if (!in->nulls) return RFL_OK;
    rfl_string *strings;
    RFL_SCRATCH(w, strings, rows);
    for (size_t i = 0; i < rows; i++) strings[i] = in->nulls[i] ? RFL_STRING("") : in->strings[i];
    *out = strings;
    return RFL_OK;
}

rfl_status rfl_keys_pack(rfl_worker *w, const rfl_key_layout *layout, const rfl_batch *batch,
                         rfl_packed_keys *out) {
    RFL_NEW(w, &w->scratch, out->words, layout->words);
    RFL_NEW(w, &w->scratch, out->strings, layout->strings);
    for (size_t j = 0; j < layout->words; j++) RFL_NEW(w, &w->scratch, out->words[j], batch->rows);
    for (size_t k = 0; k < layout->count; k++) {
        const rfl_key_place *place = &layout->places[k];
        const rfl_vector *column = &batch->columns[place->slot];
        if (place->type.kind == RFL_TEXT)
            RFL_TRY(pack_string(w, column, batch->rows, &out->strings[place->string]));
        else
            pack_number(w, place, column, batch->rows, out->words);
        if (column->nulls) pack_nulls(place, column->nulls, batch->rows, out->words);
    }
    return RFL_OK;
}

static uint64_t field_of(const uint64_t *stored, rfl_bit_field field) {
    return stored[field.word] >> field.shift & rfl_low_bits(field.width);
}

static void unpack_values(const rfl_key_layout *layout, rfl_key_place place,
                          uint64_t *const *stored, size_t count, rfl_vector *out) {
    switch (rfl_type_layout(place.type)) {
    case RFL_AS_INT:
        for (size_t i = 0; i < count; i++)
            out->ints[i] = (int64_t)(field_of(stored[i], place.value) + (uint64_t)place.low);
        break;
    case RFL_AS_FLOAT:
        for (size_t i = 0; i < count; i++)
            out->floats[i] = rfl_float_from_key((int64_t)stored[i][place.value.word]);
        break;
    case RFL_AS_WIDE:
        for (size_t i = 0; i < count; i++)
            out->wides[i] = (rfl_wide)((rfl_uwide)stored[i][place.high.word] << 64 |
                                       stored[i][place.value.word]);
        break;
    case RFL_AS_STRING:
        for (size_t i = 0; i < count; i++)
            out->strings[i] = rfl_keys_strings(layout, stored[i])[place.string];
        break;
    }
}

rfl_status rfl_keys_unpack(rfl_worker *w, const rfl_key_layout *layout, uint64_t *const *stored,
                           size_t count, rfl_batch *batch) {
    for (size_t k = 0; k < layout->count; k++) {
        rfl_key_place place = layout->places[k];
        rfl_vector *column = &batch->columns[place.slot];
        RFL_TRY(rfl_vector_create(w, &w->scratch, place.type, count, place.null.width, column));
        unpack_values(layout, place, stored, count, column);
        if (place.null.width)
            for (size_t i = 0; i < count; i++)
                column->nulls[i] = (uint8_t)field_of(stored[i], place.null);
    }
    batch->rows = count;
    return RFL_OK;
}

void rfl_keys_hash(const rfl_key_layout *layout, const rfl_packed_keys *keys, size_t count,
                   uint64_t *out) {
    enum { AHEAD = 16 }; /* strings that come from a join or a dictionary lie anywhere */
    for (size_t i = 0; i < count; i++) out[i] = rfl_hash_word(0, keys->words[0][i]);
    for (size_t j = 1; j < layout->words; j++)
        for (size_t i = 0; i < count; i++) out[i] = rfl_hash_word(out[i], keys->words[j][i]);
    for (size_t j = 0; j < layout->strings; j++)
        for (size_t i = 0; i < count; i++) {
            rfl_string text = keys->strings[j][i];
            if (i + AHEAD < count) __builtin_prefetch(keys->strings[j][i + AHEAD].data);
            out[i] = rfl_hash_word(out[i], rfl_checksum(text.data, text.size));
        }
}
