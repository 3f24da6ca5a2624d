#include "engine/table/schema.h"

static bool is_number(rfl_kind kind) {
    return kind == RFL_INTEGER || kind == RFL_DECIMAL || kind == RFL_FLOAT;
}

static bool is_time(rfl_kind kind) {
    return kind == RFL_DATE || kind == RFL_TIMESTAMP;
}

bool rfl_type_widens_to(rfl_type from, rfl_type to) {
    if (from.kind == RFL_NULL || to.kind == RFL_TEXT) return true;
    bool related = from.kind == to.kind || (is_number(from.kind) && is_number(to.kind)) ||
                   (is_time(from.kind) && is_time(to.kind));
    return related && from.kind <= to.kind && (to.kind != RFL_DECIMAL || from.scale <= to.scale);
}

/* A float field holds floats, whatever it says of them. */
static bool fits_float(rfl_field field) {
    return field.fits_float || field.type.kind == RFL_FLOAT;
}

static rfl_field widen_numbers(rfl_field a, rfl_field b) {
    rfl_kind kind = RFL_MAX(a.type.kind, b.type.kind);
    rfl_field both = {a.name, rfl_type_of(kind), RFL_MAX(a.whole_digits, b.whole_digits),
                      fits_float(a) && fits_float(b)};
    unsigned scale = RFL_MAX(a.type.scale, b.type.scale), digits = both.whole_digits + scale;
    if (kind == RFL_DECIMAL && digits <= RFL_NARROW_DIGITS)
        both.type = (rfl_type){RFL_DECIMAL, (uint8_t)RFL_MAX(digits, 1), (uint8_t)scale};
    else if (kind != RFL_INTEGER)
        both.type = rfl_type_of(both.fits_float ? RFL_FLOAT : RFL_TEXT);
    return both;
}

static rfl_field widen_type(rfl_field a, rfl_field b) {
    b.name = a.name;
    if (a.type.kind == RFL_NULL) return b;
    if (b.type.kind == RFL_NULL) return a;
    if (is_number(a.type.kind) && is_number(b.type.kind)) return widen_numbers(a, b);
    if (a.type.kind == b.type.kind) return a;
    bool times = is_time(a.type.kind) && is_time(b.type.kind);
    return (rfl_field){a.name, rfl_type_of(times ? RFL_TIMESTAMP : RFL_TEXT)};
}

rfl_column_options rfl_store_merge(rfl_column_options earlier, rfl_column_options later) {
    bool drops_dictionary = later.encoding && rfl_encoding_get(later.encoding)->stores_strings;
    if (!later.encoding) later.encoding = earlier.encoding;
    if (!later.words.code && !later.words.names_code) later.words.code = earlier.words.code;
    if (!later.words.block_shift) later.words.block_shift = earlier.words.block_shift;
    later.favor_size |= earlier.favor_size;
    later.suffix_index |= earlier.suffix_index && !drops_dictionary;
    return later;
}

rfl_field rfl_field_widen(rfl_field a, rfl_field b) {
    rfl_field both = widen_type(a, b);
    both.store = rfl_store_merge(a.store, b.store);
    return both;
}

/* FNV-1a, over the name as rfl_name_equal sees it. */
static uint64_t hash_name(rfl_string name) {
    uint64_t hash = 0xcbf29ce484222325;
    for (size_t i = 0; i < name.size; i++)
        hash = (hash ^ (uint8_t)rfl_ascii_lower(name.data[i])) * 0x100000001b3;
    return hash ^ hash >> 32;
}

rfl_status rfl_schema_merge(rfl_worker *w, rfl_arena *arena, const rfl_field *a, size_t a_count,
                            const rfl_field *b, size_t b_count, size_t *places, rfl_field **out,
                            size_t *out_count) {
    rfl_field *fields, **slots;
    size_t count = 0, mask = rfl_low_bits(rfl_bit_width(a_count + b_count) + 1);
    RFL_NEW(w, arena, fields, a_count + b_count);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_NEW(w, &w->scratch, slots, mask + 1);
    for (size_t i = 0; i < a_count + b_count; i++) {
        rfl_field field = i < a_count ? a[i] : b[i - a_count];
        size_t slot = hash_name(field.name) & mask;
        while (slots[slot] && !rfl_name_equal(slots[slot]->name, field.name))
            slot = (slot + 1) & mask;
        if (slots[slot])
            field = rfl_field_widen(*slots[slot], field);
        else
            slots[slot] = &fields[count++];
        *slots[slot] = field;
        if (places && i >= a_count) places[i - a_count] = (size_t)(slots[slot] - fields);
    }
    rfl_arena_rewind(&w->scratch, mark);
    *out = fields;
    *out_count = count;
    return RFL_OK;
}
