/* The byte kernels. */
#include "tests/kernels/harness/harness.h"

static rfl_string random_text(rfl_check *c, size_t size, unsigned letters) {
    char *text = rfl_check_memory(c, size, 0);
    for (size_t i = 0; i < size; i++) text[i] = (char)('a' + rfl_check_below(c, letters));
    return (rfl_string){text, size};
}

static void check_find(rfl_check *c) {
    for (size_t size = 0; size <= 200; size++)
        for (size_t length = 0; length <= 12; length++) {
            rfl_check_case(c, "%zu bytes in %zu", length, size);
            rfl_string haystack = random_text(c, size, 2), needle = random_text(c, length, 2);
            RFL_CHECK(c, c->tested.bytes.find(haystack, needle) ==
                             c->portable.bytes.find(haystack, needle));
        }
    rfl_check_case(c, "bytes");
    rfl_string haystack = random_text(c, 16384, 26);
    RFL_BENCH(c, haystack.size) c->tested.bytes.find(haystack, RFL_STRING("dolphins"));
}

static rfl_strip create_strip(rfl_check *c, size_t count, size_t bytes) {
    return (rfl_strip){rfl_check_memory(c, bytes, RFL_SLACK),
                       rfl_check_memory(c, (count + 1) * sizeof(size_t), RFL_SLACK), count};
}

static void check_expansion(rfl_check *c, unsigned width, size_t count) {
    rfl_check_case(c, "%zu codes of %u bits", count, width);
    size_t begin = rfl_check_below(c, 9), end = begin + count;
    rfl_coded_text in = {rfl_check_memory(c, sizeof(rfl_symbol) << width, 0),
                         rfl_check_memory(c, rfl_divide_up(end * width, 8), RFL_SLACK), width,
                         begin, end};
    rfl_strip got = create_strip(c, count, count * RFL_SYMBOL_BYTES);
    rfl_strip expected = create_strip(c, count, count * RFL_SYMBOL_BYTES);
    c->tested.bytes.expand_symbols(&in, &got);
    c->portable.bytes.expand_symbols(&in, &expected);
    RFL_CHECK(c, got.count == expected.count);
    RFL_CHECK_SAME(c, got.starts, expected.starts, (expected.count + 1) * sizeof(size_t));
    RFL_CHECK_SAME(c, got.text, expected.text, expected.starts[expected.count]);
    if (count > 100) RFL_BENCH(c, count) c->tested.bytes.expand_symbols(&in, &got);
}

static void check_prefixes(rfl_check *c, size_t count, size_t longest_record) {
    rfl_check_case(c, "%zu records of up to %zu bytes", count, longest_record);
    size_t *shared = rfl_check_memory(c, count * sizeof *shared, 0);
    rfl_strip records = create_strip(c, count, 0), got = create_strip(c, count, 0);
    records.starts[0] = got.starts[0] = 0;
    for (size_t i = 0, size = 0; i < count; i++) {
        size_t fresh = rfl_check_below(c, longest_record);
        shared[i] = rfl_check_below(c, size + 1);
        size = shared[i] + fresh;
        records.starts[i + 1] = records.starts[i] + 1 + fresh;
        got.starts[i + 1] = got.starts[i] + size;
    }
    rfl_strip expected = got;
    records.text = rfl_check_memory(c, records.starts[count], RFL_SLACK);
    got.text = rfl_check_memory(c, got.starts[count], RFL_SLACK);
    expected.text = rfl_check_memory(c, got.starts[count], RFL_SLACK);
    c->tested.bytes.restore_prefixes(&records, shared, &got);
    c->portable.bytes.restore_prefixes(&records, shared, &expected);
    RFL_CHECK_SAME(c, got.text, expected.text, got.starts[count]);
    if (count > 100) RFL_BENCH(c, count) c->tested.bytes.restore_prefixes(&records, shared, &got);
}

void rfl_check_bytes(rfl_check *c) {
    if (RFL_CHECK_KERNEL(c, bytes.find)) check_find(c);
    if (RFL_CHECK_KERNEL(c, bytes.expand_symbols)) {
        for (unsigned width = 1; width <= RFL_WIDEST_CODE; width++)
            for (size_t count = 0; count <= 20; count++) check_expansion(c, width, count);
        check_expansion(c, 12, 2048);
    }
    if (RFL_CHECK_KERNEL(c, bytes.restore_prefixes)) {
        for (size_t count = 0; count <= 100; count++) check_prefixes(c, count, 1 + 2 * count);
        check_prefixes(c, 512, 16);
    }
}
