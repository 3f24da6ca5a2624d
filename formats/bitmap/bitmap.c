#include "formats/bitmap/bitmap.h"

#include <assert.h>

#include "kernels/numbers/splice.h"

enum { BLOCK_ROWS = 4096, BLOCK_WORDS = BLOCK_ROWS / 64 };

/* What lies before a block. */
typedef struct {
    uint32_t ones, bytes;
} totals;

static size_t block_count(uint32_t rows) {
    return rfl_divide_up(rows, BLOCK_ROWS);
}

static size_t block_rows(uint32_t rows, size_t block) {
    return RFL_MIN(BLOCK_ROWS, rows - block * BLOCK_ROWS);
}

static size_t totals_at(size_t block) {
    return sizeof(uint64_t) + block * sizeof(totals);
}

static size_t bodies_at(uint32_t rows) {
    return totals_at(block_count(rows) + 1);
}

static rfl_status append_block(rfl_worker *w, const uint64_t *bits, size_t rows, rfl_buffer *out) {
    size_t words = rfl_words_for(rows), plain_size = rfl_divide_up(rows, 8);
    uint64_t flips[BLOCK_WORDS], carry = 0;
    for (size_t i = 0; i < words; carry = bits[i++] >> 63)
        flips[i] = (bits[i] ^ (bits[i] << 1 | carry)) & rfl_low_bits((unsigned)(rows - i * 64));
    if (w->kernels->bits.popcount(flips, words) * sizeof(uint16_t) >= plain_size)
        return rfl_buffer_append(w, out, bits, plain_size);

    uint32_t edges[BLOCK_ROWS / 16 + RFL_SLACK / sizeof(uint32_t)];
    uint8_t body[BLOCK_ROWS / 8];
    size_t count = w->kernels->bits.positions(flips, words, 0, edges);
    w->kernels->numbers.pack32(edges, count, 16, body);
    return rfl_buffer_append(w, out, body, count * sizeof(uint16_t));
}

rfl_status rfl_bitmap_build(rfl_worker *w, const uint64_t *bits, uint32_t rows, rfl_buffer *out) {
    assert(out->size == 0);
    RFL_TRY(rfl_buffer_zeros(w, out, bodies_at(rows)));
    memcpy(out->data, &rows, sizeof rows);
    totals before = {0};
    for (size_t block = 0; block < block_count(rows); block++, bits += BLOCK_WORDS) {
        size_t count = block_rows(rows, block);
        RFL_TRY(append_block(w, bits, count, out));
        before.ones += w->kernels->bits.popcount(bits, rfl_words_for(count));
        before.bytes = (uint32_t)(out->size - bodies_at(rows));
        memcpy(out->data + totals_at(block + 1), &before, sizeof before);
    }
    return RFL_OK;
}

static rfl_status read_totals(rfl_worker *w, const rfl_region *region, size_t block, totals *out) {
    RFL_TRY(rfl_region_claim(w, region, totals_at(block), sizeof *out));
    memcpy(out, region->data + totals_at(block), sizeof *out);
    return RFL_OK;
}

rfl_status rfl_bitmap_open(rfl_worker *w, rfl_region region, uint32_t rows, rfl_bitmap *out) {
    uint64_t stored;
    totals all;
    RFL_TRY(rfl_region_read(w, &region, 0, &stored, sizeof stored));
    if (stored != rows)
        return rfl_region_fail(w, &region, "the bitmap does not have %u rows", rows);
    RFL_TRY(read_totals(w, &region, block_count(rows), &all));
    if (all.ones > rows || bodies_at(rows) + all.bytes != region.size)
        return rfl_region_fail(w, &region, "the bitmap's totals are wrong");
    *out = (rfl_bitmap){region, rows, all.ones};
    return RFL_OK;
}

/* False unless the edges ascend, and lie below `rows`. */
static bool fill_runs(const uint8_t *edges, size_t count, size_t rows, uint64_t *bits) {
    size_t next = 0;
    for (size_t i = 0; i < count; i++) {
        size_t edge = edges[2 * i] | (size_t)edges[2 * i + 1] << 8;
        if (edge < next || edge >= rows) return false;
        if (i % 2) rfl_bits_set(bits, next - 1, edge);
        next = edge + 1;
    }
    if (count % 2) rfl_bits_set(bits, next - 1, rows);
    return true;
}

static rfl_status decode(rfl_worker *w, const rfl_bitmap *bitmap, size_t block,
                         uint64_t bits[BLOCK_WORDS]) {
    const rfl_region *region = &bitmap->region;
    totals before, after;
    RFL_TRY(read_totals(w, region, block, &before));
    RFL_TRY(read_totals(w, region, block + 1, &after));
    size_t at = bodies_at(bitmap->rows) + before.bytes, size = after.bytes - before.bytes;
    size_t rows = block_rows(bitmap->rows, block), plain_size = rfl_divide_up(rows, 8);
    RFL_TRY(rfl_region_claim(w, region, at, size));
    memset(bits, 0, BLOCK_WORDS * sizeof *bits);
    if (size == plain_size)
        memcpy(bits, region->data + at, size);
    else if (size > plain_size || size % 2 || !fill_runs(region->data + at, size / 2, rows, bits))
        return rfl_region_fail(w, region, "block %zu of the bitmap is ill-formed", block);
    return RFL_OK;
}

rfl_status rfl_bitmap_read(rfl_worker *w, const rfl_bitmap *bitmap, rfl_range range,
                           uint64_t *out) {
    assert(range.end <= bitmap->rows);
    for (size_t row = range.begin, count; row < range.end; row += count) {
        uint64_t bits[BLOCK_WORDS];
        RFL_TRY(decode(w, bitmap, row / BLOCK_ROWS, bits));
        count = RFL_MIN(BLOCK_ROWS - row % BLOCK_ROWS, range.end - row);
        rfl_bits_append(out, row - range.begin, bits, row % BLOCK_ROWS, count);
    }
    return RFL_OK;
}

rfl_status rfl_bitmap_test(rfl_worker *w, const rfl_bitmap *bitmap, const uint32_t *rows,
                           size_t count, uint8_t *out) {
    assert(count == 0 || rows[count - 1] < bitmap->rows);
    for (size_t i = 0; i < count;) {
        size_t block = rows[i] / BLOCK_ROWS;
        uint64_t bits[BLOCK_WORDS];
        RFL_TRY(decode(w, bitmap, block, bits));
        for (; i < count && rows[i] / BLOCK_ROWS == block; i++)
            out[i] = rfl_bit_get(bits, rows[i] % BLOCK_ROWS);
    }
    return RFL_OK;
}

static rfl_status ones_before(rfl_worker *w, const rfl_bitmap *bitmap, uint32_t row,
                              uint32_t *out) {
    size_t block = row == bitmap->rows ? block_count(row) : row / BLOCK_ROWS;
    totals before;
    RFL_TRY(read_totals(w, &bitmap->region, block, &before));
    *out = before.ones;
    if (row <= block * BLOCK_ROWS) return RFL_OK;
    uint64_t bits[BLOCK_WORDS];
    RFL_TRY(decode(w, bitmap, block, bits));
    size_t last = row % BLOCK_ROWS / 64;
    bits[last] &= rfl_low_bits(row % 64);
    *out += w->kernels->bits.popcount(bits, last + 1);
    return RFL_OK;
}

rfl_status rfl_bitmap_count(rfl_worker *w, const rfl_bitmap *bitmap, rfl_range range,
                            uint32_t *out) {
    assert(range.begin <= range.end && range.end <= bitmap->rows);
    uint32_t before, through;
    RFL_TRY(ones_before(w, bitmap, range.begin, &before));
    RFL_TRY(ones_before(w, bitmap, range.end, &through));
    *out = through - before;
    if (*out > range.end - range.begin)
        return rfl_region_fail(w, &bitmap->region, "the bitmap's totals are wrong");
    return RFL_OK;
}

rfl_status rfl_bitmap_verify(rfl_worker *w, const rfl_bitmap *bitmap) {
    const rfl_region *region = &bitmap->region;
    RFL_TRY(rfl_region_claim(w, region, 0, region->size));
    const totals *before = (const void *)(region->data + totals_at(0));
    bool sound = before[0].ones == 0 && before[0].bytes == 0;
    for (size_t block = 0; sound && block < block_count(bitmap->rows); block++) {
        uint64_t bits[BLOCK_WORDS];
        size_t rows = block_rows(bitmap->rows, block);
        RFL_TRY(decode(w, bitmap, block, bits));
        uint64_t ones = w->kernels->bits.popcount(bits, BLOCK_WORDS);
        sound = before[block + 1].ones == before[block].ones + ones &&
                (rows % 64 == 0 || bits[rows / 64] >> rows % 64 == 0);
    }
    return sound ? RFL_OK : rfl_region_fail(w, region, "the bitmap's totals are wrong");
}
