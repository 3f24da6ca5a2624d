/* Grouping keys in a form that is quick to hash and compare. Numbers are packed into as few 64-bit
 * words as their bounds allow, with a bit for each key that may be NULL; strings stay strings. */
#pragma once

#include "engine/exec/operator.h"

typedef struct {
    rfl_slot slot;
    rfl_slot_bounds bounds;
} rfl_key;

/* Bits [shift, shift + width) of a word. */
typedef struct {
    uint32_t word;
    uint8_t shift, width;
} rfl_bit_field;

typedef struct {
    rfl_slot slot;
    rfl_type type;
    int64_t low;
    rfl_bit_field null, value, high; /* `high` is the upper half of a wide value */
    uint32_t string;                 /* which one, for text */
} rfl_key_place;

typedef struct {
    rfl_key_place *places;
    size_t count;
    size_t words, strings; /* there is always a word */
    unsigned last_bits;    /* how much of the last word is used */
    uint64_t greatest;     /* no packed key of one word is greater */
} rfl_key_layout;

rfl_status rfl_key_layout_of(rfl_exec *exec, const rfl_key *keys, size_t count,
                             rfl_key_layout *out);

/* The keys of a batch's rows: word j of row i is words[j][i]. A NULL string is empty. */
typedef struct {
    uint64_t **words;
    const rfl_string **strings;
} rfl_packed_keys;

/* In the worker's scratch. */
rfl_status rfl_keys_pack(rfl_worker *w, const rfl_key_layout *layout, const rfl_batch *batch,
                         rfl_packed_keys *out);

/* Stored keys are the words; and if there are strings, the hash and then the strings. */
static inline size_t rfl_keys_size(const rfl_key_layout *layout) {
    return 8 * layout->words + (layout->strings ? 8 + layout->strings * sizeof(rfl_string) : 0);
}

static inline rfl_string *rfl_keys_strings(const rfl_key_layout *layout, const uint64_t *stored) {
    return (rfl_string *)(stored + layout->words + 1);
}

/* Fills the keys' slots from stored keys. */
rfl_status rfl_keys_unpack(rfl_worker *w, const rfl_key_layout *layout, uint64_t *const *stored,
                           size_t count, rfl_batch *batch);

/* Folds one more word into a hash, which starts as 0. Every bit of the result is well mixed. */
static inline uint64_t rfl_hash_word(uint64_t hash, uint64_t word) {
    rfl_uwide product = (rfl_uwide)(hash ^ word ^ 0x2d358dccaa6c78a5) * 0x9e3779b97f4a7c15;
    return ((uint64_t)product ^ (uint64_t)(product >> 64)) * 0xd6e8feb86659fd93;
}

void rfl_keys_hash(const rfl_key_layout *layout, const rfl_packed_keys *keys, size_t count,
                   uint64_t *out);

static inline uint64_t rfl_keys_stored_hash(const rfl_key_layout *layout, const uint64_t *stored) {
    if (layout->strings) return stored[layout->words];
    uint64_t hash = 0;
    for (size_t j = 0; j < layout->words; j++) hash = rfl_hash_word(hash, stored[j]);
    return hash;
}

static inline bool rfl_keys_match(const rfl_key_layout *layout, const uint64_t *stored,
                                  const rfl_packed_keys *keys, size_t row) {
    for (size_t j = 0; j < layout->words; j++)
        if (stored[j] != keys->words[j][row]) return false;
    for (size_t j = 0; j < layout->strings; j++)
        if (!rfl_string_equal(rfl_keys_strings(layout, stored)[j], keys->strings[j][row]))
            return false;
    return true;
}

static inline bool rfl_keys_equal(const rfl_key_layout *layout, const uint64_t *a,
                                  const uint64_t *b) {
    for (size_t j = 0; j < layout->words; j++)
        if (a[j] != b[j]) return false;
    for (size_t j = 0; j < layout->strings; j++)
        if (!rfl_string_equal(rfl_keys_strings(layout, a)[j], rfl_keys_strings(layout, b)[j]))
            return false;
    return true;
}

/* Stores a row's keys, with copies of its strings. */
static inline rfl_status rfl_keys_store(rfl_worker *w, rfl_arena *arena,
                                        const rfl_key_layout *layout, const rfl_packed_keys *keys,
                                        size_t row, uint64_t hash, uint64_t *stored) {
    for (size_t j = 0; j < layout->words; j++) stored[j] = keys->words[j][row];
    if (!layout->strings) return RFL_OK;
    stored[layout->words] = hash;
    rfl_string *strings = rfl_keys_strings(layout, stored);
    for (size_t j = 0; j < layout->strings; j++) strings[j] = keys->strings[j][row];
    return rfl_strings_own(w, arena, strings, layout->strings);
}
