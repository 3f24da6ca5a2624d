/* Opening a packed sequence and its blocks, with the checks that make any bytes safe to decode. */
#include "formats/packed/block.h"

#include <assert.h>

rfl_status rfl_packed_open(rfl_worker *w, rfl_region region, uint32_t rows, uint32_t code_count,
                           rfl_packed *out) {
    uint64_t stored;
    RFL_TRY(rfl_region_read(w, &region, 0, &stored, sizeof stored));
    if (stored != rows || region.size < rfl_block_entry_at(rfl_block_count(rows)))
        return rfl_region_fail(w, &region, "the packed numbers do not have %u rows", rows);
    *out = (rfl_packed){region, rows, code_count};
    return RFL_OK;
}

rfl_status rfl_block_find(rfl_worker *w, const rfl_packed *packed, size_t number,
                          const rfl_block_entry **out) {
    assert(number < rfl_block_count(packed->rows));
    uint64_t at = rfl_block_entry_at(number);
    RFL_TRY(rfl_region_claim(w, &packed->region, at, sizeof **out));
    const rfl_block_entry *entry = *out = (const void *)(packed->region.data + at);
    bool holds_codes = entry->bounds.min >= 0 && entry->bounds.max < packed->code_count &&
                       !entry->divided && !entry->decimal;
    if (entry->bounds.min > entry->bounds.max || entry->zero ||
        (packed->code_count && !holds_codes))
        return rfl_region_fail(w, &packed->region, "packed block %zu has a bad entry", number);
    return RFL_OK;
}

static bool parse_body(const rfl_block_entry *entry, const uint8_t *at, size_t rows,
                       rfl_block *out) {
    const uint8_t *end = at + entry->size;
    rfl_bounds bounds = entry->bounds;
    if (entry->size < entry->decimal * sizeof bounds + entry->divided * sizeof out->divisor)
        return false;
    out->power = 0;
    if (entry->decimal) {
        out->power = (double)(int64_t)rfl_power_of_ten(entry->scale);
        memcpy(&bounds, at, sizeof bounds);
        at += sizeof bounds;
    }
    out->base = bounds.min;
    out->top = rfl_block_span(bounds);
    out->divisor = 1;
    if (entry->divided) {
        out->divisor = rfl_load64(at);
        at += sizeof out->divisor;
        if (out->divisor == 0) return false;
        out->top /= out->divisor;
    }
    out->plane_count = (rfl_bit_width(out->top) + 31) / 32;
    out->planes[0] = (rfl_plane){.residues = at}; /* zeros, unless there is a plane */
    for (unsigned i = 0; at && i < out->plane_count; i++)
        at = rfl_plane_open(at, end, rows, rfl_block_plane_bits(out->top, i), &out->planes[i]);
    return at == end;
}

rfl_status rfl_block_open(rfl_worker *w, const rfl_packed *packed, size_t number, rfl_block *out) {
    const rfl_block_entry *entry;
    RFL_TRY(rfl_block_find(w, packed, number, &entry));
    RFL_TRY(rfl_region_claim(w, &packed->region, entry->start, entry->size));
    if (!parse_body(entry, packed->region.data + entry->start, rfl_block_rows(packed->rows, number),
                    out))
        return rfl_region_fail(w, &packed->region, "packed block %zu is ill-formed", number);
    return RFL_OK;
}
