#include "engine/table/subset.h"

/* That of a bitmap, which counts up to the start of a block without decoding it. */
enum { BLOCK_ROWS = 4096 };

typedef struct {
    rfl_range range;
    uint32_t count, size;
} stored_subset;

/* From the first one to the last. */
static rfl_range find_ones(const uint64_t *bits, uint32_t count) {
    size_t first = 0, end = rfl_words_for(count);
    while (first < end && !bits[first]) first++;
    if (first == end) return (rfl_range){0};
    while (!bits[end - 1]) end--;
    return (rfl_range){(uint32_t)(first * 64) + (uint32_t)__builtin_ctzll(bits[first]),
                       (uint32_t)((end - 1) * 64) + rfl_bit_width(bits[end - 1])};
}

static rfl_status store_bitmap(rfl_worker *w, rfl_arena *arena, const uint64_t *bits, uint32_t rows,
                               rfl_buffer *stored, rfl_bitmap *out) {
    uint8_t *bytes;
    RFL_TRY(rfl_bitmap_build(w, bits, rows, stored));
    RFL_ARRAY(w, arena, bytes, stored->size);
    rfl_region region = rfl_region_of(stored);
    region.data = memcpy(bytes, stored->data, stored->size);
    return rfl_bitmap_open(w, region, rows, out);
}

rfl_status rfl_subset_build(rfl_worker *w, rfl_arena *arena, const uint64_t *bits, rfl_range range,
                            rfl_subset *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_range ones = find_ones(bits, range.end - range.begin);
    uint32_t rows = ones.end - ones.begin;
    uint64_t *trimmed;
    RFL_SCRATCH(w, trimmed, rfl_words_for(rows));
    *out = (rfl_subset){{range.begin + ones.begin, range.begin + ones.end},
                        (uint32_t)w->kernels->bits.slice(bits, ones.begin, rows, trimmed)};
    rfl_buffer stored = {0};
    rfl_status status = rfl_subset_is_full(out)
                            ? RFL_OK
                            : store_bitmap(w, arena, trimmed, rows, &stored, &out->bitmap);
    rfl_buffer_free(&stored);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}

rfl_status rfl_subset_encode(rfl_worker *w, const rfl_subset *set, rfl_buffer *out) {
    const rfl_region *bytes = &set->bitmap.region;
    stored_subset head = {set->range, set->count, (uint32_t)bytes->size};
    RFL_TRY(rfl_buffer_append(w, out, &head, sizeof head));
    RFL_TRY(rfl_buffer_append(w, out, bytes->data, bytes->size));
    return rfl_buffer_align(w, out, 8);
}

rfl_status rfl_subset_decode(rfl_worker *w, const rfl_region *region, uint64_t *at,
                             rfl_subset *out) {
    stored_subset head;
    rfl_region bytes;
    RFL_TRY(rfl_region_read(w, region, *at, &head, sizeof head));
    RFL_TRY(rfl_region_slice(w, region, *at + sizeof head, head.size, &bytes));
    *at += sizeof head + rfl_round_up(head.size, 8);
    *out = (rfl_subset){head.range, head.count};
    if (head.range.begin >= head.range.end || head.count == 0)
        return rfl_region_fail(w, region, "a subset of its rows is empty");
    if (rfl_subset_is_full(out)) return RFL_OK;
    RFL_TRY(rfl_bitmap_open(w, bytes, head.range.end - head.range.begin, &out->bitmap));
    if (out->bitmap.ones == head.count) return RFL_OK;
    return rfl_region_fail(w, region, "a subset of its rows is miscounted");
}

rfl_status rfl_subset_verify(rfl_worker *w, const rfl_subset *set) {
    return rfl_subset_is_full(set) ? RFL_OK : rfl_bitmap_verify(w, &set->bitmap);
}

rfl_status rfl_subset_rank(rfl_worker *w, const rfl_subset *set, uint64_t position, uint32_t *out) {
    position = RFL_MIN(RFL_MAX(position, set->range.begin), set->range.end);
    *out = (uint32_t)position - set->range.begin;
    if (rfl_subset_is_full(set)) return RFL_OK;
    RFL_TRY(rfl_bitmap_count(w, &set->bitmap, (rfl_range){0, *out}, out));
    *out = RFL_MIN(*out, set->count);
    return RFL_OK;
}

static rfl_status select_one(rfl_worker *w, const rfl_bitmap *bitmap, uint32_t rank,
                             uint32_t *out) {
    uint32_t first = 0, before = 0;
    for (size_t blocks = rfl_divide_up(bitmap->rows, BLOCK_ROWS); blocks > 1;
         blocks -= blocks / 2) {
        uint32_t middle = first + (uint32_t)(blocks / 2) * BLOCK_ROWS, ones;
        RFL_TRY(rfl_bitmap_count(w, bitmap, (rfl_range){0, middle}, &ones));
        if (ones <= rank) first = middle, before = ones;
    }
    uint64_t bits[BLOCK_ROWS / 64 + RFL_SLACK / sizeof(uint64_t)];
    uint32_t rows = RFL_MIN(BLOCK_ROWS, bitmap->rows - first), left = rank - before;
    RFL_TRY(rfl_bitmap_read(w, bitmap, (rfl_range){first, first + rows}, bits));
    for (uint32_t word = 0; word < rfl_words_for(rows); word++) {
        uint32_t ones = (uint32_t)w->kernels->bits.popcount(bits + word, 1);
        if (left < ones) {
            while (left--) bits[word] &= bits[word] - 1;
            *out = first + word * 64 + (uint32_t)__builtin_ctzll(bits[word]);
            return RFL_OK;
        }
        left -= ones;
    }
    return rfl_region_fail(w, &bitmap->region, "a subset of its rows is miscounted");
}

rfl_status rfl_subset_span(rfl_worker *w, const rfl_subset *set, rfl_range ranks, rfl_range *out) {
    uint32_t first = ranks.begin, last = ranks.end - 1;
    if (!rfl_subset_is_full(set)) {
        RFL_TRY(select_one(w, &set->bitmap, first, &first));
        if (ranks.begin == last)
            last = first;
        else
            RFL_TRY(select_one(w, &set->bitmap, last, &last));
        if (last < first || last - first < ranks.end - 1 - ranks.begin)
            return rfl_region_fail(w, &set->bitmap.region, "a subset of its rows is miscounted");
    }
    *out = (rfl_range){set->range.begin + first, set->range.begin + last + 1};
    return RFL_OK;
}

rfl_status rfl_subset_read(rfl_worker *w, const rfl_subset *set, rfl_range range, uint64_t **out) {
    uint32_t rows = range.end - range.begin, first = range.begin - set->range.begin;
    RFL_SCRATCH(w, *out, rfl_words_for(rows));
    if (!rfl_subset_is_full(set))
        return rfl_bitmap_read(w, &set->bitmap, (rfl_range){first, first + rows}, *out);
    memset(*out, 0, rfl_words_for(rows) * sizeof **out);
    rfl_bits_set(*out, 0, rows);
    return RFL_OK;
}
