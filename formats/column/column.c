/* Opening a stored column, and checking it in depth. */
#include <inttypes.h>

#include "formats/column/stored.h"
#include "formats/segment/segment.h"

enum { VERIFY_ROWS = 1 << 18 };

static rfl_status refuse(rfl_worker *w, const rfl_region *region, const char *what,
                         unsigned number) {
    rfl_error_set(w, RFL_UNSUPPORTED, "%s has %s %u, which this version does not know; %s",
                  region->name, what, number, "use a newer riffle");
    if (region->guard) rfl_error_prefix(w, "%s", region->guard->path);
    return RFL_UNSUPPORTED;
}

static rfl_status read_header(rfl_worker *w, const rfl_region *region, rfl_column_header *header) {
    RFL_TRY(rfl_region_read(w, region, 0, header, sizeof *header));
    if (header->type.kind > RFL_TEXT) return refuse(w, region, "type", header->type.kind);
    if (!rfl_encoding_get(header->encoding)) return refuse(w, region, "encoding", header->encoding);
    if (!rfl_type_is_storable(header->type) || header->nulls > header->rows ||
        header->distinct > header->rows - header->nulls || header->part_count > UINT8_MAX ||
        (header->distinct == 0) != (header->nulls == header->rows) ||
        (header->type.kind == RFL_NULL && header->distinct))
        return rfl_region_fail(w, region, "its header contradicts itself");
    return RFL_OK;
}

/* A part that is absent keeps its NULL data. */
static rfl_status find_parts(rfl_worker *w, const rfl_region *region, size_t count,
                             rfl_region *parts) {
    uint64_t entries[UINT8_MAX], end = sizeof(rfl_column_header) + count * sizeof *entries;
    RFL_TRY(rfl_region_read(w, region, sizeof(rfl_column_header), entries, count * 8));
    for (size_t i = 0; i < count; i++) {
        unsigned tag = entries[i] & UINT8_MAX;
        uint64_t size = entries[i] >> 8, start = rfl_round_up(end, rfl_section_alignment(size));
        rfl_region part;
        RFL_TRY(rfl_region_slice(w, region, start, size, &part));
        if (tag < RFL_PART_COUNT)
            parts[tag] = part;
        else if (tag < RFL_PART_OPTIONAL)
            return refuse(w, region, "part", tag);
        end = start + size;
    }
    return RFL_OK;
}

static bool parts_suit(const rfl_column *column, const rfl_region *parts) {
    const rfl_encoding *encoding = column->encoding;
    bool text = column->type.kind == RFL_TEXT;
    bool stored = column->coded ? encoding->stores_codes && column->rows
                  : text        ? encoding->stores_strings
                                : encoding->stores_keys;
    return stored && parts[RFL_PART_SEQUENCE].data &&
           (parts[RFL_PART_NULLS].data != NULL) == rfl_column_has_bitmap(column) &&
           (!parts[RFL_PART_SUFFIXES].data || (text && column->coded));
}

static rfl_status open_dictionary(rfl_worker *w, rfl_arena *arena, const rfl_region *parts,
                                  rfl_column *column, rfl_column_state *state) {
    rfl_region part = parts[RFL_PART_DICTIONARY];
    bool agrees = part.size == column->distinct * sizeof(int64_t);
    if (column->type.kind == RFL_TEXT) {
        RFL_TRY(rfl_dictionary_open(w, arena, part, &column->dictionary));
        agrees = rfl_dictionary_count(column->dictionary) == column->distinct;
    } else {
        state->keys = part;
    }
    if (!agrees)
        return rfl_region_fail(w, &part, "its dictionary does not have %" PRIu32 " values",
                               column->distinct);
    part = parts[RFL_PART_SUFFIXES];
    if (!part.data) return RFL_OK;
    return rfl_suffix_index_open(w, arena, part, column->distinct, &state->suffixes);
}

rfl_status rfl_column_open(rfl_worker *w, rfl_arena *arena, rfl_region region,
                           const rfl_column **out) {
    rfl_column_header header;
    rfl_region parts[RFL_PART_COUNT] = {0};
    RFL_TRY(read_header(w, &region, &header));
    RFL_TRY(find_parts(w, &region, header.part_count, parts));

    rfl_column *column;
    rfl_column_state *state;
    RFL_NEW(w, arena, column, 1);
    RFL_NEW(w, arena, state, 1);
    bool text = header.type.kind == RFL_TEXT;
    state->region = region;
    *column = (rfl_column){.type = header.type,
                           .rows = header.rows,
                           .nulls = header.nulls,
                           .distinct = header.distinct,
                           .coded = parts[RFL_PART_DICTIONARY].data != NULL,
                           .min = text ? 0 : header.min,
                           .max = text ? 0 : header.max,
                           .bytes = region.size,
                           .text_size = text ? header.text_size : 0,
                           .encoding = rfl_encoding_get(header.encoding),
                           .state = state};
    if (!parts_suit(column, parts) || column->min > column->max)
        return rfl_region_fail(w, &region, "its parts do not suit its header");
    if (column->coded) RFL_TRY(open_dictionary(w, arena, parts, column, state));
    if (rfl_column_has_bitmap(column))
        RFL_TRY(rfl_bitmap_open(w, parts[RFL_PART_NULLS], column->rows, &state->nulls));
    uint32_t code_count = column->coded ? rfl_column_code_count(column) : 0;
    RFL_TRY(column->encoding->open(w, arena, parts[RFL_PART_SEQUENCE], column->rows, code_count,
                                   &column->view));
    *out = column;
    return RFL_OK;
}

const rfl_region *rfl_column_region(const rfl_column *column) {
    return &column->state->region;
}

rfl_status rfl_column_keys(rfl_worker *w, const rfl_column *column, const int64_t **out) {
    const rfl_region *keys = &column->state->keys;
    *out = (const int64_t *)keys->data;
    return rfl_region_claim(w, keys, 0, keys->size);
}

static rfl_status verify_keys(rfl_worker *w, const rfl_column *column) {
    const int64_t *keys;
    RFL_TRY(rfl_column_keys(w, column, &keys));
    for (uint32_t code = 1; code < column->distinct; code++)
        if (keys[code - 1] >= keys[code])
            return rfl_region_fail(w, &column->state->region, "its dictionary is out of order");
    return RFL_OK;
}

typedef struct {
    uint64_t nulls, text_size;
    int64_t min, max;
} totals;

static void add_values(totals *sum, const rfl_vector *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (rfl_vector_is_null(values, i)) {
            sum->nulls++;
        } else if (values->type.kind == RFL_TEXT) {
            sum->text_size += values->strings[i].size;
        } else {
            int64_t key = rfl_value_key(values->type, rfl_vector_get(values, i));
            sum->min = RFL_MIN(sum->min, key);
            sum->max = RFL_MAX(sum->max, key);
        }
    }
}

static rfl_status verify_totals(rfl_worker *w, const rfl_column *column) {
    totals sum = {.min = INT64_MAX, .max = INT64_MIN};
    /* Long values come in shorter batches. */
    uint64_t step = VERIFY_ROWS / (1 + column->text_size / 64 / RFL_MAX(column->rows, 1)) + 1;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint64_t begin = 0; begin < column->rows; begin += step) {
        rfl_range range = {(uint32_t)begin, (uint32_t)RFL_MIN(begin + step, column->rows)};
        rfl_vector values;
        RFL_TRY(rfl_column_read(w, &w->scratch, column, rfl_rows_all(range), &values));
        add_values(&sum, &values, range.end - range.begin);
        rfl_arena_rewind(&w->scratch, mark);
    }
    if (sum.min > sum.max) sum.min = sum.max = 0;
    if (sum.nulls == column->nulls && sum.text_size == column->text_size &&
        sum.min == column->min && sum.max == column->max)
        return RFL_OK;
    return rfl_region_fail(w, &column->state->region, "its header does not describe its rows");
}

rfl_status rfl_column_verify(rfl_worker *w, const rfl_column *column) {
    const rfl_column_state *state = column->state;
    RFL_TRY(rfl_region_claim(w, &state->region, 0, state->region.size));
    RFL_TRY(column->encoding->verify(w, column->view));
    if (column->dictionary)
        RFL_TRY(rfl_dictionary_verify(w, column->dictionary));
    else if (column->coded)
        RFL_TRY(verify_keys(w, column));
    if (state->suffixes) RFL_TRY(rfl_suffix_index_verify(w, state->suffixes, column->dictionary));
    if (rfl_column_has_bitmap(column)) RFL_TRY(rfl_bitmap_verify(w, &state->nulls));
    return verify_totals(w, column);
}
