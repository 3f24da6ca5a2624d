/* Each version of the bit kernels against the portable one. */
#include "tests/kernels/harness/harness.h"

enum { CASES = 700, LINES = 8, QUERIES = 256, TIMED_BITS = 1 << 16, TIMED_ITEMS = 2048 };

/* Every small size, and then larger ones. */
static size_t start_case(rfl_check *c, size_t round) {
    size_t count = round < CASES / 2 ? round : rfl_check_below(c, round % 8 ? 3000 : 40000);
    rfl_check_case(c, "%zu bits or items", count);
    return count;
}

/* Stretches that are empty, sparse, even, dense and full. */
static uint64_t *mixed_bits(rfl_check *c, size_t count, size_t slack) {
    uint64_t *words = rfl_check_memory(c, 8 * rfl_words_for(count), slack), thinning = 0, flip = 0;
    for (size_t i = 0; i < rfl_words_for(count); i++) {
        if (rfl_check_below(c, 3) == 0) {
            thinning = rfl_check_below(c, 9);
            flip = -rfl_check_below(c, 2);
        }
        for (uint64_t j = 0; j < thinning; j++) words[i] &= rfl_check_random(c);
        words[i] ^= flip;
    }
    return words;
}

static size_t ones_among(const uint64_t *words, size_t first, size_t count) {
    size_t ones = 0;
    for (size_t i = 0; i < count; i++) ones += rfl_bit_get(words, first + i);
    return ones;
}

static void *bit_room(rfl_check *c, size_t count) {
    return rfl_check_memory(c, 8 * rfl_words_for(count), RFL_SLACK);
}

static void *item_room(rfl_check *c, size_t count) {
    return rfl_check_memory(c, 4 * count, RFL_SLACK);
}

static void check_popcount(rfl_check *c, size_t count) {
    const uint64_t *words = mixed_bits(c, 64 * count, 0);
    RFL_CHECK(c, c->tested.bits.popcount(words, count) == ones_among(words, 0, 64 * count));
}

static void check_overlap(rfl_check *c, size_t count) {
    const uint64_t *a = mixed_bits(c, 64 * count, 0), *b = mixed_bits(c, 64 * count, 0);
    RFL_CHECK(c, c->tested.bits.overlap(a, b, count) == c->portable.bits.overlap(a, b, count));
}

static void check_slice(rfl_check *c, size_t count) {
    size_t first = rfl_check_below(c, 200);
    const uint64_t *words = mixed_bits(c, first + count, RFL_SLACK);
    uint64_t *got = bit_room(c, count), *expected = bit_room(c, count);
    c->portable.bits.slice(words, first, count, expected);
    RFL_CHECK(c, c->tested.bits.slice(words, first, count, got) == ones_among(words, first, count));
    RFL_CHECK_SAME(c, got, expected, 8 * rfl_words_for(count));
}

static void check_positions(rfl_check *c, size_t count) {
    size_t size = rfl_words_for(count);
    const uint64_t *words = mixed_bits(c, count, 0);
    size_t ones = ones_among(words, 0, 64 * size);
    uint32_t *got = item_room(c, ones), *expected = item_room(c, ones);
    c->portable.bits.positions(words, size, 77, expected);
    RFL_CHECK(c, c->tested.bits.positions(words, size, 77, got) == ones);
    RFL_CHECK_SAME(c, got, expected, 4 * ones);
}

static void check_compress32(rfl_check *c, size_t count) {
    const uint64_t *keep = mixed_bits(c, count, 0);
    size_t ones = ones_among(keep, 0, count);
    uint32_t *in = item_room(c, count), *expected = item_room(c, ones);
    uint32_t *got = rfl_check_below(c, 2) ? in : item_room(c, ones);
    c->portable.bits.compress32(in, keep, count, expected);
    RFL_CHECK(c, c->tested.bits.compress32(in, keep, count, got) == ones);
    RFL_CHECK_SAME(c, got, expected, 4 * ones);
}

static void check_compress64(rfl_check *c, size_t count) {
    const uint64_t *keep = mixed_bits(c, count, 0);
    size_t ones = ones_among(keep, 0, count);
    uint64_t *in = item_room(c, 2 * count), *expected = item_room(c, 2 * ones);
    uint64_t *got = rfl_check_below(c, 2) ? in : item_room(c, 2 * ones);
    c->portable.bits.compress64(in, keep, count, expected);
    RFL_CHECK(c, c->tested.bits.compress64(in, keep, count, got) == ones);
    RFL_CHECK_SAME(c, got, expected, 8 * ones);
}

static void check_rank(rfl_check *c, size_t count) {
    const uint64_t *words = mixed_bits(c, LINES * RFL_LINE_BITS, 0);
    for (uint64_t line = 0; line < LINES; line++) {
        uint64_t at = line * RFL_LINE_BITS + count % RFL_LINE_BITS, rank = 5;
        c->tested.bits.rank(words, &at, 1, &rank);
        RFL_CHECK(c, rank == 5 + ones_among(words, line * RFL_LINE_BITS, at % RFL_LINE_BITS));
    }
}

static void check_select(rfl_check *c, size_t count) {
    const uint64_t *words = mixed_bits(c, LINES * RFL_LINE_BITS, 0);
    uint32_t rank = count % RFL_LINE_BITS;
    for (uint64_t line = 0; line < LINES; line++) {
        bool bit = line % 2;
        uint64_t at = line * RFL_LINE_BITS, expected = at;
        for (uint32_t seen = 0; expected < at + RFL_LINE_BITS; expected++)
            if (rfl_bit_get(words, expected) == bit && seen++ == rank) break;
        c->tested.bits.select(words, &bit, &rank, 1, &at);
        RFL_CHECK(c, at == expected);
    }
}

static void check_deposit(rfl_check *c, size_t count) {
    size_t first = rfl_check_below(c, 2) ? 64 : rfl_check_below(c, 200), used[2] = {0, 0};
    const uint64_t *pattern = mixed_bits(c, first + count, RFL_SLACK);
    size_t ones = ones_among(pattern, first, count);
    rfl_bit_side sides[2];
    for (int side = 0; side < 2; side++) {
        const uint64_t *words = mixed_bits(c, side ? ones : count - ones, RFL_SLACK);
        sides[side] = (rfl_bit_side){rfl_check_below(c, 2) ? words : NULL, rfl_check_below(c, 2)};
    }
    uint64_t *got = bit_room(c, count), *expected = bit_room(c, count);
    memset(expected, 0, 8 * rfl_words_for(count));
    for (size_t i = 0; i < count; i++) {
        bool side = rfl_bit_get(pattern, first + i);
        if (sides[side].words ? rfl_bit_get(sides[side].words, used[side]++) : sides[side].fill)
            rfl_bit_set(expected, i);
    }
    c->tested.bits.deposit(pattern, first, count, sides, got);
    RFL_CHECK_SAME(c, got, expected, 8 * rfl_words_for(count));
}

static void check_extract(rfl_check *c, size_t count) {
    const uint64_t *pattern = mixed_bits(c, count, 0), *in = mixed_bits(c, count, 0);
    bool side = rfl_check_below(c, 2);
    uint64_t *expected = memset(bit_room(c, count), 0, 8 * rfl_words_for(count));
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (rfl_bit_get(pattern, i) != side) continue;
        if (rfl_bit_get(in, i)) rfl_bit_set(expected, kept);
        kept++;
    }
    uint64_t *got = bit_room(c, kept);
    c->tested.bits.extract(pattern, count, in, side, got);
    RFL_CHECK_SAME(c, got, expected, 8 * rfl_words_for(kept));
}

static void check_partition(rfl_check *c, size_t count) {
    uint32_t *in = item_room(c, count), pivot = (uint32_t)rfl_check_random(c);
    if (count) in[rfl_check_below(c, count)] = pivot;
    uint32_t *expected[2] = {item_room(c, count), item_room(c, count)};
    uint64_t *expected_bits = mixed_bits(c, count, 0), *got_bits = mixed_bits(c, count, 0);
    size_t ones = c->portable.bits.partition(in, count, pivot, expected, expected_bits);
    uint32_t *got[2] = {rfl_check_below(c, 2) ? in : item_room(c, count - ones),
                        item_room(c, ones)};
    RFL_CHECK(c, c->tested.bits.partition(in, count, pivot, got, got_bits) == ones);
    RFL_CHECK_SAME(c, got_bits, expected_bits, 8 * rfl_words_for(count));
    RFL_CHECK_SAME(c, got[0], expected[0], 4 * (count - ones));
    RFL_CHECK_SAME(c, got[1], expected[1], 4 * ones);
}

static void check_expand(rfl_check *c, size_t count) {
    const uint64_t *pattern = mixed_bits(c, count, 0);
    size_t ones = ones_among(pattern, 0, count), sizes[2] = {count - ones, ones};
    uint32_t *got = item_room(c, count), *expected = item_room(c, count);
    uint32_t pivot = (uint32_t)rfl_check_random(c);
    const uint32_t *sides[2];
    for (int side = 0; side < 2; side++)
        sides[side] = rfl_check_below(c, 3) ? item_room(c, sizes[side]) : NULL;
    size_t in_place = rfl_check_below(c, 4);
    if (in_place < 2) sides[in_place] = got + count - sizes[in_place];
    c->portable.bits.expand(pattern, count, pivot, sides, expected);
    c->tested.bits.expand(pattern, count, pivot, sides, got);
    RFL_CHECK_SAME(c, got, expected, 4 * count);
}

/* Random inputs for the timings, small enough to stay in the cache. */
typedef struct {
    uint64_t *a, *b, *out, at[QUERIES], results[QUERIES];
    uint32_t *items, *sides[2], ranks[QUERIES];
    bool bits[QUERIES];
} workload;

static bool checked(rfl_check *c, bool wanted, void (*check)(rfl_check *, size_t), workload *load) {
    if (!wanted) return false;
    for (size_t round = 0; round < CASES; round++) check(c, start_case(c, round));
    rfl_check_case(c, "random bits");
    *load = (workload){bit_room(c, TIMED_BITS), bit_room(c, TIMED_BITS), bit_room(c, TIMED_BITS)};
    load->items = item_room(c, TIMED_ITEMS);
    for (int side = 0; side < 2; side++) load->sides[side] = item_room(c, TIMED_ITEMS);
    for (size_t i = 0; i < QUERIES; i++) {
        load->at[i] = rfl_check_below(c, TIMED_BITS / RFL_LINE_BITS) * RFL_LINE_BITS;
        load->ranks[i] = (uint32_t)rfl_check_below(c, RFL_LINE_BITS / 3);
    }
    return true;
}

/* Checks a kernel, and under --bench times one call of it for `items` bits, items or queries. */
#define KERNEL(name, items, ...)                                                                   \
    if (checked(c, RFL_CHECK_KERNEL(c, bits.name), check_##name, &t))                              \
    RFL_BENCH(c, items) c->tested.bits.name(__VA_ARGS__)

void rfl_check_bits(rfl_check *c) {
    workload t;
    KERNEL(popcount, TIMED_BITS, t.a, TIMED_BITS / 64);
    KERNEL(overlap, TIMED_BITS, t.a, t.b, TIMED_BITS / 64);
    KERNEL(slice, TIMED_BITS, t.a, 3, TIMED_BITS - 3, t.out);
    KERNEL(positions, TIMED_ITEMS, t.a, TIMED_ITEMS / 64, 0, t.items);
    KERNEL(compress32, TIMED_ITEMS, t.items, t.a, TIMED_ITEMS, t.sides[0]);
    KERNEL(compress64, TIMED_BITS / 64, t.b, t.a, TIMED_BITS / 64, t.out);
    KERNEL(rank, QUERIES, t.a, t.at, QUERIES, t.results);
    KERNEL(select, QUERIES, t.a, t.bits, t.ranks, QUERIES, memcpy(t.results, t.at, sizeof t.at));
    KERNEL(deposit, TIMED_BITS, t.a, 0, TIMED_BITS, (rfl_bit_side[]){{t.b}, {NULL}}, t.out);
    KERNEL(extract, TIMED_BITS, t.a, TIMED_BITS, t.b, true, t.out);
    KERNEL(partition, TIMED_ITEMS, t.items, TIMED_ITEMS, UINT32_MAX / 2, t.sides, t.out);
    KERNEL(expand, TIMED_ITEMS, t.a, TIMED_ITEMS, 9, (const uint32_t *const *)t.sides, t.items);
}
