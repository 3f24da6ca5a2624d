/* The two shapes of trie as encodings. They differ only in having an alphabet. */
#include "formats/trie/build.h"
#include "formats/trie/walks.h"

static rfl_status measure(rfl_worker *w, const rfl_sequence *in, const rfl_alphabet *alphabet,
                          uint64_t *bytes) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_trie_plan plan;
    RFL_TRY(rfl_trie_plan_shape(w, in, alphabet, &plan));
    *bytes = plan.bytes;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status estimate_balanced(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes) {
    return measure(w, in, NULL, bytes);
}

static rfl_status build_balanced(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out) {
    return rfl_trie_build(w, in, NULL, out);
}

static rfl_status open_balanced(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t rows,
                                uint32_t code_count, const void **view) {
    return rfl_trie_open(w, arena, region, rows, code_count, false, view);
}

static rfl_alphabet own_alphabet(const rfl_sequence *in) {
    rfl_alphabet alphabet;
    rfl_alphabet_fit(in->values, in->counts, in->values ? in->value_count : 0, &alphabet);
    return alphabet;
}

static rfl_status estimate_prefix(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes) {
    rfl_alphabet alphabet = own_alphabet(in);
    return measure(w, in, &alphabet, bytes);
}

static rfl_status build_prefix(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out) {
    rfl_alphabet alphabet = own_alphabet(in);
    return rfl_trie_build(w, in, &alphabet, out);
}

static rfl_status open_prefix(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t rows,
                              uint32_t code_count, const void **view) {
    return rfl_trie_open(w, arena, region, rows, code_count, true, view);
}

static rfl_status gather_codes(rfl_worker *w, const void *view, const uint32_t *rows, size_t count,
                               uint32_t *out) {
    return rfl_trie_access(w, view, rows, count, out);
}

#define EITHER_SHAPE                                                                               \
    .stores_codes = true, .wants_long_ranges = true, .verify = rfl_trie_verify,                    \
    .filter = rfl_trie_filter, .count = rfl_trie_count, .describe = rfl_trie_describe,             \
    .list = rfl_trie_list, .read_length = rfl_trie_read_length, .read_codes = rfl_trie_read_codes, \
    .gather_codes = gather_codes, .histogram = rfl_trie_histogram

const rfl_encoding rfl_trie_encoding = {
    .name = "trie",
    .estimate = estimate_balanced,
    .build = build_balanced,
    .open = open_balanced,
    EITHER_SHAPE,
};

const rfl_encoding rfl_prefix_trie_encoding = {
    .name = "prefix-trie",
    .estimate = estimate_prefix,
    .build = build_prefix,
    .open = open_prefix,
    EITHER_SHAPE,
};
