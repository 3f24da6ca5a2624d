/* The byte kernels. */
#include "kernels/bytes/record.h"
#include "tests/kernels/harness/harness.h"

enum { TIMED = 1024 }; /* the count of the cases that are also timed */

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

static rfl_code_span random_codes(rfl_check *c, unsigned width, size_t count) {
    rfl_check_case(c, "%zu codes of %u bits", count, width);
    size_t begin = rfl_check_below(c, 9), end = begin + count;
    return (rfl_code_span){rfl_check_memory(c, rfl_divide_up(end * width, 8), RFL_SLACK), width,
                           begin, end};
}

static void check_expansion(rfl_check *c, unsigned width, size_t count) {
    rfl_code_span in = random_codes(c, width, count);
    const rfl_symbol *symbols = rfl_check_memory(c, sizeof *symbols << width, 0);
    rfl_strip got = create_strip(c, count, count * RFL_SYMBOL_BYTES);
    rfl_strip expected = create_strip(c, count, count * RFL_SYMBOL_BYTES);
    c->tested.bytes.expand_symbols(&in, symbols, &got);
    c->portable.bytes.expand_symbols(&in, symbols, &expected);
    RFL_CHECK(c, got.count == expected.count);
    RFL_CHECK_SAME(c, got.starts, expected.starts, (expected.count + 1) * sizeof(size_t));
    RFL_CHECK_SAME(c, got.text, expected.text, expected.starts[expected.count]);
    if (count == TIMED) RFL_BENCH(c, count) c->tested.bytes.expand_symbols(&in, symbols, &got);
}

static void check_clues(rfl_check *c, unsigned width, size_t count) {
    rfl_code_span in = random_codes(c, width, count);
    uint8_t *bytes = rfl_check_memory(c, sizeof(rfl_clue) << width, 0);
    for (size_t i = 0; i < sizeof(rfl_clue) << width; i++) bytes[i] = 1 << bytes[i] % 8;
    const rfl_clue *clues = (const rfl_clue *)bytes;
    RFL_CHECK(c,
              c->tested.bytes.weigh_clues(&in, clues) == c->portable.bytes.weigh_clues(&in, clues));
    if (count == TIMED) RFL_BENCH(c, count) c->tested.bytes.weigh_clues(&in, clues);
}

static void check_widths(rfl_check *c, void (*check)(rfl_check *, unsigned, size_t)) {
    for (unsigned width = 1; width <= RFL_WIDEST_CODE; width++)
        for (size_t count = 0; count <= 20; count++) check(c, width, count);
    check(c, 12, TIMED);
}

static void check_prefixes(rfl_check *c, size_t count, size_t longest) {
    rfl_check_case(c, "%zu records of up to %zu bytes", count, longest);
    rfl_strip records = create_strip(c, count, count * (longest + RFL_LONGEST_VARINT));
    size_t total = records.starts[0] = 0;
    for (size_t i = 0, size = 0; i < count; i++) {
        size_t shared = rfl_check_below(c, size + 1), fresh = rfl_check_below(c, longest);
        size_t start = records.starts[i];
        records.starts[i + 1] =
            start + rfl_record_start(size, shared, records.text + start) + fresh;
        total += size = shared + fresh;
    }
    rfl_strip got = create_strip(c, count, total), expected = create_strip(c, count, total);
    rfl_strip cramped = create_strip(c, count, total / 2);
    RFL_CHECK(c, c->tested.bytes.restore_prefixes(&records, total / 2, &cramped) == total);
    RFL_CHECK(c, c->tested.bytes.restore_prefixes(&records, total, &got) == total);
    RFL_CHECK(c, c->portable.bytes.restore_prefixes(&records, total, &expected) == total);
    RFL_CHECK_SAME(c, got.starts, expected.starts, (count + 1) * sizeof(size_t));
    RFL_CHECK_SAME(c, got.text, expected.text, total);
    if (count == TIMED) RFL_BENCH(c, count) c->tested.bytes.restore_prefixes(&records, total, &got);
}

/* Random bytes, of which about one in `rarity` is `byte`. */
static const uint8_t *create_bytes(rfl_check *c, size_t size, uint8_t byte, uint64_t rarity) {
    rfl_check_case(c, "%zu bytes, one in %u sought", size, (unsigned)rarity);
    uint8_t *bytes = rfl_check_memory(c, size, RFL_SLACK);
    for (size_t i = 0; i < size + RFL_SLACK; i++)
        if (rfl_check_below(c, rarity) == 0) bytes[i] = byte;
    return bytes;
}

static void check_rank_and_select(rfl_check *c, size_t size, uint64_t rarity) {
    enum { SEEN = 1000, BASE = 77 };
    const rfl_byte_kernels *tested = &c->tested.bytes;
    uint8_t byte = (uint8_t)rfl_check_random(c);
    const uint8_t *bytes = create_bytes(c, size, byte, rarity);
    uint32_t *ranks = rfl_check_memory(c, size * 4, 0), *places = rfl_check_memory(c, size * 4, 0);
    size_t total = tested->rank(bytes, size, byte), found = 0, count = 0;
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] != byte) continue;
        if (rfl_check_below(c, 1 + size % 40) == 0) {
            RFL_CHECK(c, tested->select_back(bytes, size, byte, total - 1 - found) == i);
            ranks[count] = SEEN + (uint32_t)found;
            places[count++] = BASE + (uint32_t)i;
        }
        found++;
    }
    uint32_t beyond = (uint32_t)total;
    RFL_CHECK(c, total == found && tested->select(bytes, size, byte, SEEN, BASE, ranks, count));
    RFL_CHECK_SAME(c, ranks, places, count * 4);
    RFL_CHECK(c, !tested->select(bytes, size, byte, 0, 0, &beyond, 1));
    RFL_CHECK(c, tested->select_back(bytes, size, byte, total) == SIZE_MAX);
    if (size == TIMED) RFL_BENCH(c, size) tested->rank(bytes, size, byte);
}

static void check_members(rfl_check *c, size_t size) {
    const uint8_t *bytes = create_bytes(c, size, 0, 256);
    const rfl_byte_set *set = rfl_check_memory(c, sizeof *set, 0);
    uint64_t *bits = rfl_check_memory(c, rfl_words_for(size) * 8, 0);
    c->tested.bytes.member(bytes, size, set, bits);
    for (size_t i = 0; i < rfl_round_up(size, 64); i++)
        RFL_CHECK(c, rfl_bit_get(bits, i) == (i < size && rfl_byte_set_has(set, bytes[i])));
    if (size == TIMED) RFL_BENCH(c, size) c->tested.bytes.member(bytes, size, set, bits);
}

static void check_ranks(rfl_check *c, size_t size, uint64_t gap) {
    enum { SEEN = 1000, BASE = 77 };
    const uint8_t *bytes = create_bytes(c, size, 0, 8);
    uint32_t *places = rfl_check_memory(c, size * 4, 0), *got = rfl_check_memory(c, size * 4, 0);
    uint32_t *expected = rfl_check_memory(c, size * 4, 0), count = 0;
    for (uint32_t i = 0, rank = SEEN; i < size; rank += bytes[i++] == 0) {
        if (i && i + 1 < size && rfl_check_below(c, gap)) continue;
        places[count] = BASE + i;
        expected[count++] = rank;
    }
    c->tested.bytes.rank_each(bytes, 0, SEEN, places, count, got);
    RFL_CHECK_SAME(c, got, expected, count * sizeof *got);
    if (size == TIMED)
        RFL_BENCH(c, size) c->tested.bytes.rank_each(bytes, 0, 0, places, count, got);
}

static void check_locating(rfl_check *c, size_t size, uint8_t probe_count, uint64_t rarity) {
    enum { BASE = 77, FARTHEST = 31 };
    rfl_byte_probes probes = {probe_count, {7, 7, 7}, {FARTHEST}};
    for (size_t p = 1; p < probe_count; p++) probes.offsets[p] = rfl_check_below(c, FARTHEST);
    uint8_t *bytes = (uint8_t *)create_bytes(c, size + FARTHEST, 7, rarity);
    uint32_t *got = rfl_check_memory(c, size * 4, RFL_SLACK);
    uint32_t *expected = rfl_check_memory(c, size * 4, 0), count = 0;
    for (size_t i = 1; i < size; i += 1 + rfl_check_below(c, 9)) bytes[i] = 200;
    if (size % 2) probes.bytes[1] = 200;
    for (uint32_t i = 0; i < size; i++) {
        bool fits = true;
        for (size_t p = 0; p < probe_count; p++)
            fits &= bytes[i + probes.offsets[p]] == probes.bytes[p];
        if (fits) expected[count++] = BASE + i;
    }
    RFL_CHECK(c, c->tested.bytes.locate(bytes, size, &probes, BASE, got) == count);
    RFL_CHECK_SAME(c, got, expected, count * sizeof *got);
    if (size == TIMED) RFL_BENCH(c, size) c->tested.bytes.locate(bytes, size, &probes, BASE, got);
}

void rfl_check_bytes(rfl_check *c) {
    if (RFL_CHECK_KERNEL(c, bytes.rank_each)) {
        for (size_t size = 0; size <= 13000; size += 1 + size / 40)
            check_ranks(c, size, 1 << size % 14);
        check_ranks(c, TIMED, 256);
    }
    if (RFL_CHECK_KERNEL(c, bytes.locate)) {
        for (size_t size = 0; size <= 13000; size += 1 + size / 40)
            check_locating(c, size, 1 + size % RFL_MOST_PROBES, 1 << size % 7);
        check_locating(c, TIMED, 2, 16);
    }
    if (RFL_CHECK_KERNEL(c, bytes.rank)) {
        for (size_t size = 0; size <= 900; size++) check_rank_and_select(c, size, 1 << size % 9);
        check_rank_and_select(c, TIMED, 256);
    }
    if (RFL_CHECK_KERNEL(c, bytes.member)) {
        for (size_t size = 0; size <= 200; size++) check_members(c, size);
        check_members(c, TIMED);
    }
    if (RFL_CHECK_KERNEL(c, bytes.find)) check_find(c);
    if (RFL_CHECK_KERNEL(c, bytes.expand_symbols)) check_widths(c, check_expansion);
    if (RFL_CHECK_KERNEL(c, bytes.weigh_clues)) check_widths(c, check_clues);
    if (RFL_CHECK_KERNEL(c, bytes.restore_prefixes)) {
        for (size_t count = 0; count <= 100; count++) check_prefixes(c, count, 1 + 2 * count);
        check_prefixes(c, TIMED, 16);
    }
}
