/* Stored bitmaps against plain bit arrays. */
#include "formats/bitmap/bitmap.h"
#include "tests/formats/packed/damage.h"

enum { MOST_ROWS = 20000, WORDS = MOST_ROWS / 64 + 1 };

/* Runs of zeros and of ones, each kind with a typical length of its own. */
static rfl_bitmap store_random(rfl_worker *w, uint64_t *bits, rfl_buffer *stored) {
    uint32_t rows = (uint32_t)rfl_test_size(MOST_ROWS);
    uint64_t longest[] = {1 << rfl_test_below(15), 1 << rfl_test_below(15)};
    memset(bits, 0, WORDS * sizeof *bits);
    for (size_t row = 0, bit = rfl_test_below(2), end; row < rows; row = end, bit ^= 1) {
        end = row + 1 + rfl_test_below(longest[bit]);
        if (bit) rfl_bits_set(bits, row, RFL_MIN(end, rows));
    }
    rfl_bitmap bitmap;
    rfl_buffer_free(stored);
    RFL_ASSERT_OK(w, rfl_bitmap_build(w, bits, rows, stored));
    RFL_ASSERT_OK(w, rfl_bitmap_open(w, rfl_region_of(stored), rows, &bitmap));
    RFL_ASSERT_OK(w, rfl_bitmap_verify(w, &bitmap));
    return bitmap;
}

static rfl_range random_range(uint32_t rows) {
    uint32_t a = (uint32_t)rfl_test_size(rows), b = rows - (uint32_t)rfl_test_size(rows);
    return (rfl_range){RFL_MIN(a, b), RFL_MAX(a, b)};
}

static void check_range(rfl_worker *w, const rfl_bitmap *bitmap, const uint64_t *bits,
                        rfl_range range) {
    uint64_t got[WORDS];
    uint32_t listed[MOST_ROWS], list_size = 0, ones = 0, counted;
    uint8_t tested[MOST_ROWS];
    size_t length = range.end - range.begin, wrong = 0;
    memset(got, 0xa5, sizeof got);
    RFL_ASSERT_OK(w, rfl_bitmap_read(w, bitmap, range, got));
    for (size_t i = 0; i < rfl_round_up(length, 64); i++) {
        bool bit = i < length && rfl_bit_get(bits, range.begin + i);
        wrong += rfl_bit_get(got, i) != bit;
        ones += bit;
    }
    for (uint32_t row = range.begin; row < range.end; row += 1 + rfl_test_size(300))
        listed[list_size++] = row;
    RFL_ASSERT_OK(w, rfl_bitmap_test(w, bitmap, listed, list_size, tested));
    for (size_t i = 0; i < list_size; i++) wrong += tested[i] != rfl_bit_get(bits, listed[i]);
    RFL_ASSERT_OK(w, rfl_bitmap_count(w, bitmap, range, &counted));
    cr_assert(wrong == 0 && counted == ones, "rows %u to %u", range.begin, range.end);
    cr_assert(length < bitmap->rows || bitmap->ones == ones);
}

Test(bitmap, answers_as_a_bit_array_does) {
    rfl_worker *w = rfl_test_worker();
    uint64_t *bits = rfl_test_array(WORDS, sizeof *bits);
    rfl_buffer stored = {0};
    for (int round = 0; round < 500; round++) {
        rfl_bitmap bitmap = store_random(w, bits, &stored);
        check_range(w, &bitmap, bits, (rfl_range){0, bitmap.rows});
        for (int query = 0; query < 6; query++)
            check_range(w, &bitmap, bits, random_range(bitmap.rows));
        cr_assert_leq(stored.size, 25 + bitmap.rows / 8 + bitmap.rows / 512);
    }
    rfl_buffer_free(&stored);
}

Test(bitmap, a_long_run_takes_a_few_bytes) {
    rfl_worker *w = rfl_test_worker();
    uint64_t *bits = rfl_test_array(WORDS, sizeof *bits);
    rfl_buffer stored = {0};
    rfl_bits_set(bits, 100, 15000);
    RFL_ASSERT_OK(w, rfl_bitmap_build(w, bits, MOST_ROWS, &stored));
    cr_assert_lt(stored.size, 80);
    rfl_buffer_free(&stored);
}

Test(bitmap, damage_gives_an_error_or_some_answer) {
    rfl_worker *w = rfl_test_worker();
    uint64_t *bits = rfl_test_array(WORDS, sizeof *bits);
    rfl_buffer stored = {0}, copy = {0};
    for (int round = 0; round < 3000; round++) {
        rfl_bitmap bitmap = store_random(w, bits, &stored);
        if (!survived(rfl_bitmap_open(w, damaged(&stored, &copy), bitmap.rows, &bitmap))) continue;
        rfl_range range = random_range(bitmap.rows);
        uint32_t ones;
        survived(rfl_bitmap_read(w, &bitmap, range, bits));
        if (survived(rfl_bitmap_count(w, &bitmap, range, &ones)))
            cr_assert_leq(ones, range.end - range.begin);
        if (survived(rfl_bitmap_verify(w, &bitmap))) {
            RFL_ASSERT_OK(w, rfl_bitmap_read(w, &bitmap, (rfl_range){0, bitmap.rows}, bits));
            check_range(w, &bitmap, bits, range);
        }
    }
    rfl_buffer_free(&stored);
    rfl_buffer_free(&copy);
}
