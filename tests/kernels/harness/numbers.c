/* The number kernels, at every tail length and width. */
#include "tests/kernels/harness/harness.h"

enum { LONGEST = 200, TIMED = 1024, NODE = 32, SET_BITS = 1 << 16 };

/* One case of a kernel. When it has TIMED values, it is timed too. */
typedef void check_function(rfl_check *c, const rfl_number_kernels *tested,
                            const rfl_number_kernels *portable, size_t count);

#define TIME(c, count)                                                                             \
    if ((count) == TIMED) RFL_BENCH(c, TIMED)

static uint32_t *values_of_width(rfl_check *c, size_t count, unsigned width) {
    uint32_t *values = rfl_check_memory(c, count * sizeof *values, 0);
    for (size_t i = 0; i < count; i++) values[i] &= (uint32_t)rfl_low_bits(width);
    return values;
}

/* Often next to one of the values or to an end of the type, where comparisons go wrong. */
static int64_t limit64(rfl_check *c, const int64_t *in, size_t count) {
    uint64_t near[] = {0, INT64_MAX, count ? (uint64_t)in[rfl_check_below(c, count)] : 0};
    return (int64_t)(near[rfl_check_below(c, 3) ? 2 : rfl_check_below(c, 2)] +
                     rfl_check_below(c, 3) - 1);
}

static uint32_t limit32(rfl_check *c, const uint32_t *in, size_t count) {
    uint32_t near[] = {0, INT32_MAX, count ? in[rfl_check_below(c, count)] : 0};
    return (uint32_t)(near[rfl_check_below(c, 3) ? 2 : rfl_check_below(c, 2)] +
                      rfl_check_below(c, 3) - 1);
}

static void check_unpack32(rfl_check *c, const rfl_number_kernels *tested,
                           const rfl_number_kernels *portable, size_t count) {
    for (unsigned width = 0; width <= 32; width++) {
        size_t first = count == TIMED ? 0 : rfl_check_below(c, 40), size = count * sizeof(uint32_t);
        rfl_check_case(c, "%zu values of width %u", count, width);
        const uint8_t *in =
            rfl_check_memory(c, rfl_divide_up((first + count) * width, 8), RFL_SLACK);
        uint32_t *want = rfl_check_memory(c, size, RFL_SLACK);
        uint32_t *got = rfl_check_memory(c, size, RFL_SLACK);
        portable->unpack32(in, width, first, count, want);
        tested->unpack32(in, width, first, count, got);
        RFL_CHECK_SAME(c, got, want, size);
        if (width == 13) TIME(c, count) tested->unpack32(in, width, first, count, got);
    }
}

static void check_count_packed(rfl_check *c, const rfl_number_kernels *tested,
                               const rfl_number_kernels *portable, size_t count) {
    for (unsigned width = 0; width <= 32; width++) {
        size_t first = rfl_check_below(c, 40);
        uint32_t a = (uint32_t)(rfl_check_random(c) & rfl_low_bits(width)),
                 b = (uint32_t)(rfl_check_random(c) & rfl_low_bits(width));
        uint32_t low = RFL_MIN(a, b), high = RFL_MAX(a, b);
        rfl_check_case(c, "%zu values of width %u", count, width);
        const uint8_t *in =
            rfl_check_memory(c, rfl_divide_up((first + count) * width, 8), RFL_SLACK);
        RFL_CHECK(c, tested->count_packed(in, width, first, count, low, high) ==
                         portable->count_packed(in, width, first, count, low, high));
        if (width == 13) TIME(c, count) tested->count_packed(in, width, first, count, low, high);
    }
}

static void check_pack32(rfl_check *c, const rfl_number_kernels *tested,
                         const rfl_number_kernels *portable, size_t count) {
    for (unsigned width = 0; width <= 32; width++) {
        size_t size = rfl_divide_up(count * width, 8);
        rfl_check_case(c, "%zu values of width %u", count, width);
        const uint32_t *in = values_of_width(c, count, width);
        uint8_t *want = rfl_check_memory(c, size, RFL_SLACK), *got = rfl_check_memory(c, size, 0);
        uint32_t *back = rfl_check_memory(c, count * sizeof *back, RFL_SLACK);
        portable->pack32(in, count, width, want);
        portable->unpack32(want, width, 0, count, back);
        tested->pack32(in, count, width, got);
        RFL_CHECK_SAME(c, got, want, size);
        RFL_CHECK_SAME(c, back, in, count * sizeof *in);
        if (width == 13) TIME(c, count) tested->pack32(in, count, width, got);
    }
}

static void check_accumulate32(rfl_check *c, const rfl_number_kernels *tested,
                               const rfl_number_kernels *portable, size_t count) {
    size_t size = count * sizeof(uint32_t);
    uint32_t step = (uint32_t)rfl_check_random(c), mask = UINT32_MAX >> rfl_check_below(c, 32);
    uint32_t *want = rfl_check_memory(c, size, RFL_SLACK);
    uint32_t *got = memcpy(rfl_check_memory(c, size, RFL_SLACK), want, size);
    portable->accumulate32(want, count, step, mask);
    tested->accumulate32(got, count, step, mask);
    RFL_CHECK_SAME(c, got, want, size);
    TIME(c, count) tested->accumulate32(got, count, step, mask);
}

static void check_difference32(rfl_check *c, const rfl_number_kernels *tested,
                               const rfl_number_kernels *portable, size_t count) {
    if (count == 0) return;
    unsigned width = (unsigned)rfl_check_below(c, 33);
    uint32_t step = (uint32_t)rfl_check_random(c), mask = (uint32_t)rfl_low_bits(width);
    const uint32_t *in = values_of_width(c, count, width);
    uint32_t *want = rfl_check_memory(c, count * sizeof *want, RFL_SLACK);
    uint32_t *got = values_of_width(c, count, 32);
    rfl_differences wanted = portable->difference32(in, count, step, mask, want);
    rfl_differences found = tested->difference32(in, count, step, mask, got);
    RFL_CHECK(c, found.bits == wanted.bits && found.lowest == wanted.lowest);
    RFL_CHECK_SAME(c, got, want, count * sizeof *got);
    portable->accumulate32(want, count, step, mask);
    RFL_CHECK_SAME(c, want, in, count * sizeof *in);
    TIME(c, count) tested->difference32(in, count, step, mask, got);
}

static void check_rebase32(rfl_check *c, const rfl_number_kernels *tested,
                           const rfl_number_kernels *portable, size_t count) {
    const uint32_t *in = values_of_width(c, count, 32);
    uint32_t base = (uint32_t)rfl_check_random(c), limit = limit32(c, in, count);
    uint32_t *want = values_of_width(c, count, 32), *got = values_of_width(c, count, 32);
    portable->rebase32(in, count, base, limit, want);
    tested->rebase32(in, count, base, limit, got);
    RFL_CHECK_SAME(c, got, want, count * sizeof *got);
    TIME(c, count) tested->rebase32(in, count, base, limit, got);
}

static void check_widen32(rfl_check *c, const rfl_number_kernels *tested,
                          const rfl_number_kernels *portable, size_t count) {
    size_t size = count * sizeof(int64_t);
    const uint32_t *low = values_of_width(c, count, 32);
    int64_t base = (int64_t)rfl_check_random(c);
    int64_t *want = rfl_check_memory(c, size, 0), *got = rfl_check_memory(c, size, 0);
    for (unsigned form = 0; form < 4; form++) {
        const uint32_t *high = form & 1 ? values_of_width(c, count, 32) : NULL;
        uint64_t factor = form & 2 ? rfl_check_random(c) : 1;
        portable->widen32(low, high, count, base, factor, want);
        tested->widen32(low, high, count, base, factor, got);
        RFL_CHECK_SAME(c, got, want, size);
    }
    TIME(c, count) tested->widen32(low, NULL, count, base, 1, got);
}

static void check_narrow64(rfl_check *c, const rfl_number_kernels *tested,
                           const rfl_number_kernels *portable, size_t count) {
    size_t size = count * sizeof(uint32_t);
    const int64_t *in = rfl_check_memory(c, count * sizeof *in, 0);
    uint32_t *want = rfl_check_memory(c, size, 0), *got = rfl_check_memory(c, size, 0);
    int64_t base = limit64(c, in, count);
    uint32_t limit = (uint32_t)rfl_check_random(c);
    portable->narrow64(in, count, base, limit, want);
    tested->narrow64(in, count, base, limit, got);
    RFL_CHECK_SAME(c, got, want, size);
    TIME(c, count) tested->narrow64(in, count, base, limit, got);
}

static void check_insert64(rfl_check *c, const rfl_number_kernels *tested,
                           const rfl_number_kernels *portable, size_t count) {
    size_t size = count * sizeof(uint64_t);
    const int64_t *in = rfl_check_memory(c, size, 0);
    uint64_t *want = rfl_check_memory(c, size, 0), *got = rfl_check_memory(c, size, 0);
    int64_t base = limit64(c, in, count);
    unsigned shift = (unsigned)rfl_check_below(c, 64);
    uint64_t mask = rfl_low_bits((unsigned)rfl_check_below(c, 65 - shift));
    memcpy(got, want, size);
    portable->insert64(in, count, base, mask, shift, want);
    tested->insert64(in, count, base, mask, shift, got);
    RFL_CHECK_SAME(c, got, want, size);
    TIME(c, count) tested->insert64(in, count, base, mask, shift, got);
}

static void check_address64(rfl_check *c, const rfl_number_kernels *tested,
                            const rfl_number_kernels *portable, size_t count) {
    size_t size = count * sizeof(uint64_t *);
    uint64_t **want = rfl_check_memory(c, size, 0), **got = rfl_check_memory(c, size, 0);
    uint32_t limit = (uint32_t)rfl_check_below(c, 1000), stride = (uint32_t)rfl_check_below(c, 9);
    uint64_t *keys = rfl_check_memory(c, count * sizeof *keys, 0);
    uint64_t *table = rfl_check_memory(c, ((size_t)limit * stride + 1) * sizeof *table, 0);
    for (size_t i = 0; i < count; i++)
        if (i % 8) keys[i] %= 1000;
    portable->address64(keys, count, limit, table, stride, want);
    tested->address64(keys, count, limit, table, stride, got);
    RFL_CHECK_SAME(c, got, want, size);
    TIME(c, count) tested->address64(keys, count, limit, table, stride, got);
}

static void check_compare64(rfl_check *c, const rfl_number_kernels *tested,
                            const rfl_number_kernels *portable, size_t count) {
    size_t size = count * sizeof(int64_t);
    int64_t *a = rfl_check_memory(c, size, 0), *b = rfl_check_memory(c, size, 0);
    int64_t *want = rfl_check_memory(c, size, 0), *got = rfl_check_memory(c, size, 0);
    for (size_t i = 0; i < count; i++) b[i] = limit64(c, &a[i], 1);
    for (unsigned form = 0; form < 4; form++) {
        portable->compare64(a, b, count, form & 1, form & 2, want);
        tested->compare64(a, b, count, form & 1, form & 2, got);
        RFL_CHECK_SAME(c, got, want, size);
    }
    TIME(c, count) tested->compare64(a, b, count, false, false, got);
}

static void check_between32(rfl_check *c, const rfl_number_kernels *tested,
                            const rfl_number_kernels *portable, size_t count) {
    size_t size = rfl_words_for(count) * sizeof(uint64_t);
    const uint32_t *in = values_of_width(c, count, 32);
    for (unsigned round = 0; round < 8; round++) {
        uint32_t low = limit32(c, in, count), high = limit32(c, in, count);
        uint64_t *want = rfl_check_memory(c, size, 0), *got = rfl_check_memory(c, size, 0);
        portable->between32(in, count, low, high, want);
        tested->between32(in, count, low, high, got);
        RFL_CHECK_SAME(c, got, want, size);
        if (round == 0) TIME(c, count) tested->between32(in, count, 1, INT32_MAX, got);
    }
}

static void check_between64(rfl_check *c, const rfl_number_kernels *tested,
                            const rfl_number_kernels *portable, size_t count) {
    size_t size = rfl_words_for(count) * sizeof(uint64_t);
    const int64_t *in = rfl_check_memory(c, count * sizeof *in, 0);
    for (unsigned round = 0; round < 8; round++) {
        int64_t low = limit64(c, in, count), high = limit64(c, in, count);
        uint64_t *want = rfl_check_memory(c, size, 0), *got = rfl_check_memory(c, size, 0);
        portable->between64(in, count, low, high, want);
        tested->between64(in, count, low, high, got);
        RFL_CHECK_SAME(c, got, want, size);
        if (round == 0) TIME(c, count) tested->between64(in, count, 1, INT64_MAX, got);
    }
}

static void check_member32(rfl_check *c, const rfl_number_kernels *tested,
                           const rfl_number_kernels *portable, size_t count) {
    size_t size = rfl_words_for(count) * sizeof(uint64_t);
    const uint32_t *in = values_of_width(c, count, rfl_bit_width(SET_BITS - 1));
    const uint64_t *set = rfl_check_memory(c, SET_BITS / 8, 0);
    uint64_t *want = rfl_check_memory(c, size, 0), *got = rfl_check_memory(c, size, 0);
    portable->member32(in, count, set, want);
    tested->member32(in, count, set, got);
    RFL_CHECK_SAME(c, got, want, size);
    TIME(c, count) tested->member32(in, count, set, got);
}

static void check_count_above32(rfl_check *c, const rfl_number_kernels *tested,
                                const rfl_number_kernels *portable, size_t count) {
    const uint32_t *in = values_of_width(c, count, 32);
    uint32_t limit = limit32(c, in, count);
    RFL_CHECK(c,
              tested->count_above32(in, count, limit) == portable->count_above32(in, count, limit));
    TIME(c, count) tested->count_above32(in, count, limit);
}

static void check_rank64(rfl_check *c, const rfl_number_kernels *tested,
                         const rfl_number_kernels *portable, size_t count) {
    int64_t *in = rfl_check_memory(c, count * sizeof *in, RFL_SLACK), total = -100;
    for (size_t i = 0; i < count; i++) in[i] = total += (int64_t)rfl_check_below(c, 5);
    for (unsigned round = 0; round < 8; round++) {
        int64_t limit = limit64(c, in, count);
        size_t want = 0;
        while (want < count && in[want] <= limit) want++;
        RFL_CHECK(c, tested->rank64(in, count, limit) == want);
        RFL_CHECK(c, portable->rank64(in, count, limit) == want);
    }
    if (count == NODE) RFL_BENCH(c, NODE) tested->rank64(in, count, total - NODE);
}

static void check_bounds64(rfl_check *c, const rfl_number_kernels *tested,
                           const rfl_number_kernels *portable, size_t count) {
    const int64_t *in = rfl_check_memory(c, count * sizeof *in, 0);
    rfl_bounds want = portable->bounds64(in, count), got = tested->bounds64(in, count);
    RFL_CHECK(c, got.min == want.min && got.max == want.max);
    TIME(c, count) tested->bounds64(in, count);
}

static void check_sum64(rfl_check *c, const rfl_number_kernels *tested,
                        const rfl_number_kernels *portable, size_t count) {
    int64_t *in = rfl_check_memory(c, count * sizeof *in, 0);
    rfl_wide want = 0;
    for (size_t i = 0; i < count; i++) {
        if (count % 3) in[i] = count % 3 == 1 ? INT64_MIN : INT64_MAX;
        want += in[i];
    }
    RFL_CHECK(c, tested->sum64(in, count) == want && portable->sum64(in, count) == want);
    TIME(c, count) tested->sum64(in, count);
}

static void check_wrapping_sum64(rfl_check *c, const rfl_number_kernels *tested,
                                 const rfl_number_kernels *portable, size_t count) {
    const int64_t *in = rfl_check_memory(c, count * sizeof *in, 0);
    RFL_CHECK(c, tested->wrapping_sum64(in, count) == (uint64_t)portable->sum64(in, count));
    TIME(c, count) tested->wrapping_sum64(in, count);
}

static void check_each_count(rfl_check *c, check_function *check) {
    for (size_t i = 0; i <= LONGEST; i++) {
        size_t count = i < LONGEST ? i : TIMED;
        rfl_check_case(c, "%zu values", count);
        check(c, &c->tested.numbers, &c->portable.numbers, count);
    }
}

void rfl_check_numbers(rfl_check *c) {
    if (RFL_CHECK_KERNEL(c, numbers.unpack32)) check_each_count(c, check_unpack32);
    if (RFL_CHECK_KERNEL(c, numbers.pack32)) check_each_count(c, check_pack32);
    if (RFL_CHECK_KERNEL(c, numbers.accumulate32)) check_each_count(c, check_accumulate32);
    if (RFL_CHECK_KERNEL(c, numbers.difference32)) check_each_count(c, check_difference32);
    if (RFL_CHECK_KERNEL(c, numbers.rebase32)) check_each_count(c, check_rebase32);
    if (RFL_CHECK_KERNEL(c, numbers.count_packed)) check_each_count(c, check_count_packed);
    if (RFL_CHECK_KERNEL(c, numbers.widen32)) check_each_count(c, check_widen32);
    if (RFL_CHECK_KERNEL(c, numbers.narrow64)) check_each_count(c, check_narrow64);
    if (RFL_CHECK_KERNEL(c, numbers.insert64)) check_each_count(c, check_insert64);
    if (RFL_CHECK_KERNEL(c, numbers.address64)) check_each_count(c, check_address64);
    if (RFL_CHECK_KERNEL(c, numbers.compare64)) check_each_count(c, check_compare64);
    if (RFL_CHECK_KERNEL(c, numbers.between32)) check_each_count(c, check_between32);
    if (RFL_CHECK_KERNEL(c, numbers.between64)) check_each_count(c, check_between64);
    if (RFL_CHECK_KERNEL(c, numbers.member32)) check_each_count(c, check_member32);
    if (RFL_CHECK_KERNEL(c, numbers.count_above32)) check_each_count(c, check_count_above32);
    if (RFL_CHECK_KERNEL(c, numbers.rank64)) check_each_count(c, check_rank64);
    if (RFL_CHECK_KERNEL(c, numbers.bounds64)) check_each_count(c, check_bounds64);
    if (RFL_CHECK_KERNEL(c, numbers.sum64)) check_each_count(c, check_sum64);
    if (RFL_CHECK_KERNEL(c, numbers.wrapping_sum64)) check_each_count(c, check_wrapping_sum64);
}
