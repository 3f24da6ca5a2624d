/* Random sequences and questions for the tests of the trie. */
#include "tests/formats/trie/model.h"

#include <stdlib.h>

static uint32_t below(uint64_t bound) {
    return (uint32_t)rfl_test_below(bound);
}

rfl_worker *model_worker(unsigned round) {
    static rfl_worker *workers[RFL_ISA_COUNT];
    rfl_isa isa = rfl_isa_capped((rfl_isa)(round % RFL_ISA_COUNT));
    if (!workers[isa])
        workers[isa] = rfl_test_worker_with((rfl_settings){.threads = 1 + isa % 3, .isa = isa});
    return workers[isa];
}

static int ascending(const void *a, const void *b) {
    return rfl_string_compare(*(const rfl_string *)a, *(const rfl_string *)b);
}

rfl_string *model_values(uint32_t *count) {
    enum { LONGEST = 12 };
    rfl_string *values = rfl_test_array(*count, sizeof *values);
    char *bytes = rfl_test_array(*count, LONGEST), letters[5] = {0, (char)0xff};
    for (size_t i = 2; i < sizeof letters; i++) letters[i] = (char)below(256);
    for (size_t i = 0; i < *count; i++, bytes += LONGEST) {
        values[i] = (rfl_string){bytes, below(LONGEST + 1)};
        for (size_t at = 0; at < LONGEST; at++) bytes[at] = letters[below(sizeof letters)];
    }
    qsort(values, *count, sizeof *values, ascending);
    uint32_t kept = 0;
    for (size_t i = 0; i < *count; i++)
        if (!kept || !rfl_string_equal(values[kept - 1], values[i])) values[kept++] = values[i];
    *count = kept;
    return values;
}

rfl_sequence model_sequence(const uint32_t *codes, uint32_t rows, const rfl_string *values,
                            uint32_t value_count, uint32_t code_count) {
    uint32_t *counts = rfl_test_array(code_count, sizeof *counts);
    for (size_t i = 0; i < rows; i++) counts[codes[i]]++;
    return (rfl_sequence){.rows = rows,
                          .code_count = code_count,
                          .codes = codes,
                          .counts = counts,
                          .values = values,
                          .value_count = value_count};
}

rfl_sequence model_random_sequence(uint32_t limit) {
    uint32_t wanted = below(3) ? below(limit) : (uint32_t)rfl_test_size(limit);
    uint32_t rows = RFL_MAX(wanted, 1);
    uint32_t value_count = below(1 + (rows >> below(below(2) ? 5 : 17)));
    const rfl_string *values = model_values(&value_count);
    uint32_t code_count = value_count + (value_count == 0 || (value_count < rows && below(2)));
    uint32_t *codes = rfl_test_array(rows, sizeof *codes);
    uint32_t skew = below(3) ? rfl_bit_width(code_count) : 1, run = below(3) ? 1 : 1 + below(3000);
    for (uint32_t i = 0; i < rows; i++) {
        uint64_t popularity = below(1 + ((code_count - 1) >> below(skew)));
        codes[i] = i && below(run) ? codes[i - 1] : (uint32_t)(popularity * 1000003 % code_count);
    }
    for (uint32_t code = 0; code < code_count; code++)
        codes[(code * UINT64_C(2000003) + 5) % rows] = code;
    rfl_sequence in = model_sequence(codes, rows, values, value_count, code_count);
    in.favor_size = below(2);
    return in;
}

model model_open(rfl_worker *w, const rfl_encoding *encoding, rfl_sequence in, rfl_buffer *built) {
    model m = {in, encoding, rfl_region_of(built)};
    m.stored.data = memcpy(rfl_test_array(built->size, 1), built->data, built->size);
    rfl_buffer_free(built);
    const void *view;
    RFL_ASSERT_OK(w, encoding->open(w, rfl_test_arena(), m.stored, in.rows, in.code_count, &view));
    RFL_ASSERT_OK(w, encoding->verify(w, view));
    m.trie = rfl_trie_of(encoding, view);
    return m;
}

model model_build(rfl_worker *w, const rfl_encoding *encoding, rfl_sequence in) {
    rfl_buffer built = {0};
    RFL_ASSERT_OK(w, encoding->build(w, &in, &built));
    return model_open(w, encoding, in, &built);
}

model model_random(rfl_worker *w, uint32_t limit) {
    const rfl_encoding *encoding = below(2) ? &rfl_trie_encoding : &rfl_prefix_trie_encoding;
    return model_build(w, encoding, model_random_sequence(limit));
}

rfl_range model_range(const model *m) {
    uint32_t rows = m->in.rows;
    if (below(4) == 0) return (rfl_range){0, rows};
    uint32_t size = below(2) ? below(rows + 1) : (uint32_t)rfl_test_size(rows);
    uint32_t begin = below(4) ? below(rows - size + 1) : below(2) * (rows - size);
    return (rfl_range){begin, begin + size};
}

rfl_rows model_rows(const model *m) {
    rfl_rows rows = rfl_rows_all(model_range(m));
    if (below(4) == 0) return rows;
    uint32_t size = rows.count, one_in = 1U << below(12), run = below(2) ? 1 : 500;
    uint64_t *mask = rfl_test_array(rfl_words_for(size), sizeof *mask);
    bool chosen = false;
    rows.count = 0;
    for (uint32_t i = 0; i < size; i++) {
        if (below(run) == 0) chosen = below(one_in) == 0;
        if (chosen) rfl_bit_set(mask, i);
        rows.count += chosen;
    }
    rows.mask = mask;
    return rows;
}

rfl_key_set model_codes(const model *m, bool scattered) {
    uint32_t codes = m->in.code_count;
    uint32_t low = below(2) ? below(codes) : m->in.codes[below(m->in.rows)];
    rfl_key_set set = {low, low + below(1 + ((codes - low - 1) >> below(below(2) ? 1 : 17))), NULL};
    if (below(4) == 0) set.low = 0;
    if (below(8) == 0) set.high = codes - 1;
    if (!scattered) return set;
    uint64_t *members = rfl_test_array(rfl_words_for(codes), sizeof *members);
    uint32_t one_in = 1U << below(10);
    bool most = below(3) == 0;
    for (int64_t code = set.low; code <= set.high; code++)
        if ((below(one_in) == 0) != most) rfl_bit_set(members, (size_t)code);
    set.members = members;
    return set;
}
