/* The bit vector against counting. */
#include "formats/bitvec/bitvec.h"

#include "tests/formats/trie/model.h"

static rfl_bitvec random_vector(rfl_worker *w, uint64_t size) {
    uint64_t bytes = rfl_bitvec_bytes(size), *words = model_output(bytes / 8, 8), one_in = 2;
    memset(words, 0, 8 * rfl_words_for(size));
    bool most = false;
    for (uint64_t i = 0; i < size; i++) {
        if (i == 0 || rfl_test_below(40000) == 0) {
            one_in = UINT64_C(1) << rfl_test_below(18);
            most = rfl_test_below(2);
        }
        if ((rfl_test_below(one_in) == 0) != most) rfl_bit_set(words, i);
    }
    rfl_region region = {(const uint8_t *)words, bytes, NULL, "bits"};
    rfl_bitvec vector;
    RFL_ASSERT_OK(w, rfl_bitvec_open(w, region, size, rfl_bitvec_index(w, words, size), &vector));
    RFL_ASSERT_OK(w, rfl_bitvec_verify(w, &vector));
    return vector;
}

Test(bitvec, ranks_and_selects_every_bit) {
    for (unsigned round = 0; round < 80; round++) {
        rfl_worker *w = model_worker(round);
        uint64_t size = round % 5 ? rfl_test_size(20000) : rfl_test_below(200000), ones = 0;
        rfl_bitvec vector = random_vector(w, size);
        uint64_t *at = rfl_test_array(size + 1, 8), *got = model_output(size + 1, 8);
        uint64_t *ranks = rfl_test_array(size + 1, 8), *alike = rfl_test_array(size, 8);
        bool *bits = rfl_test_array(size, sizeof *bits);
        for (uint64_t i = 0; i < size; i++) {
            bits[i] = rfl_bit_get(rfl_bitvec_words(&vector), i);
            alike[i] = bits[i] ? ones : i - ones;
            at[i + 1] = i + 1;
            ranks[i + 1] = ones += bits[i];
        }
        RFL_ASSERT_OK(w, rfl_bitvec_ranks(w, &vector, at, size + 1, got));
        cr_assert_arr_eq(got, ranks, 8 * (size + 1));
        RFL_ASSERT_OK(w, rfl_bitvec_selects(w, &vector, bits, alike, size, got));
        cr_assert_arr_eq(got, at, 8 * size);
        if (size == 0) continue;
        uint64_t i = rfl_test_below(size), one;
        RFL_ASSERT_OK(w, rfl_bitvec_rank(w, &vector, i, &one));
        cr_assert_eq(one, ranks[i]);
        RFL_ASSERT_OK(w, rfl_bitvec_select(w, &vector, bits[i], alike[i], &one));
        cr_assert_eq(one, i);
    }
}

Test(bitvec, refuses_what_lies_beyond_it) {
    rfl_worker *w = rfl_test_worker();
    rfl_bitvec vector = random_vector(w, 1000), other;
    uint64_t out;
    RFL_ASSERT_FAILS(w, rfl_bitvec_rank(w, &vector, 1001, &out), RFL_CORRUPT, "bit vector");
    RFL_ASSERT_FAILS(w, rfl_bitvec_select(w, &vector, true, vector.ones, &out), RFL_CORRUPT,
                     "bit vector");
    RFL_ASSERT_FAILS(w, rfl_bitvec_open(w, vector.region, 2000, 0, &other), RFL_CORRUPT, "size");
}

Test(bitvec, directory_takes_under_four_percent) {
    for (uint64_t size = 1 << 17; size <= RFL_BITVEC_MAX_SIZE; size *= 2)
        cr_assert_lt(8 * rfl_bitvec_bytes(size), size + size / 25);
}
