/* The one interface to stored sequences. An encoding stores one of three things, a row at a time:
 *
 *   codes    ranks in the column's dictionary, below `code_count`; NULL is a code like any other
 *   keys     64-bit integers in the order of the column's values
 *   strings  the values themselves
 *
 * Every operation works on many rows, on one thread, and may run beside others on the same view.
 * Bit arrays that go in or out are relative to the range: bit i stands for row begin + i. Output
 * arrays have slack, and an operation writes all of its output, spare bits included. */
#pragma once

#include "formats/like/like.h"
#include "formats/region/region.h"
#include "formats/words/code.h"
#include "formats/words/phrase.h"

/* Stored in files: never reuse a number. */
typedef enum {
    RFL_ENCODING_AUTO = 0, /* not stored: lets the builder choose */
    RFL_ENCODING_PACKED = 1,
    RFL_ENCODING_RUNS = 2,
    RFL_ENCODING_TRIE = 3,
    RFL_ENCODING_PREFIX_TRIE = 4,
    RFL_ENCODING_SYMBOLS = 5,
    RFL_ENCODING_WORDS = 6,
    RFL_ENCODING_COUNT,
} rfl_encoding_id;

/* Rows [begin, end) of a segment. */
typedef struct {
    uint32_t begin, end;
} rfl_range;

/* Some rows of a range. */
typedef struct {
    rfl_range range;
    const uint64_t *mask; /* NULL for all of them */
    uint32_t count;       /* how many there are */
} rfl_rows;

static inline rfl_rows rfl_rows_all(rfl_range range) {
    return (rfl_rows){range, NULL, range.end - range.begin};
}

/* The codes or keys in [low, high], which is not empty. For codes, `members` may narrow it: a bit
 * for every code from 0 to code_count - 1, zero outside the range. */
typedef struct {
    int64_t low, high;
    const uint64_t *members;
} rfl_key_set;

/* What a builder is given: `codes` if code_count is not 0, else `keys` or `strings`. */
typedef struct {
    uint32_t rows, code_count;
    const uint32_t *codes; /* every code occurs */
    const int64_t *keys;
    const rfl_string *strings;
    const uint32_t *counts;   /* with codes: the rows of each */
    const rfl_string *values; /* with the codes of a text column: the value of each but NULL */
    uint32_t value_count;
    bool favor_size;
    rfl_word_options words;
} rfl_sequence;

typedef struct rfl_text_index rfl_text_index;

typedef struct {
    const char *name;
    bool stores_codes, stores_keys, stores_strings;
    /* A call has a cost of its own that only hundreds of thousands of rows repay. */
    bool wants_long_ranges;

    /* About how many bytes `build` would give, for a small part of its cost. */
    rfl_status (*estimate)(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes);
    /* Appends the stored form to an empty buffer. Runs in parallel, and gives the same bytes for
     * any number of threads and any instruction set. */
    rfl_status (*build)(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out);
    /* In constant time. RFL_CORRUPT unless the bytes hold `rows` rows. No operation on the view
     * gives a code of `code_count` or more, whatever the bytes are. */
    rfl_status (*open)(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t rows,
                       uint32_t code_count, const void **view);
    /* Claims every byte, and checks every invariant. */
    rfl_status (*verify)(rfl_worker *w, const void *view);

    /* For codes and keys. */
    rfl_status (*filter)(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                         uint64_t *out);
    /* Optional: as filtering and counting the bits, but much cheaper. */
    rfl_status (*count)(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                        uint32_t *out);
    /* How `filter` goes about a set, in a few words, for EXPLAIN. */
    rfl_status (*describe)(rfl_worker *w, const void *view, const rfl_key_set *set,
                           const char **out);

    /* Optional: the rows that `filter` would mark, ascending, in the scratch. It costs little if
     * they are few, however long the range. */
    rfl_status (*list)(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                       uint32_t **out, size_t *count);

    /* Optional: how many rows repay a call of `read_codes`. */
    uint32_t (*read_length)(const void *view);
    /* Reading gives rows.count items; gathering, one for each of `count` ascending, distinct rows.
     */
    rfl_status (*read_codes)(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *out);
    rfl_status (*gather_codes)(rfl_worker *w, const void *view, const uint32_t *rows, size_t count,
                               uint32_t *out);
    /* Adds the number of rows of each code to counts[code]. */
    rfl_status (*histogram)(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *counts);

    rfl_status (*read_keys)(rfl_worker *w, const void *view, rfl_rows rows, int64_t *out);
    rfl_status (*gather_keys)(rfl_worker *w, const void *view, const uint32_t *rows, size_t count,
                              int64_t *out);

    /* The bytes go into `arena`, which may be the worker's scratch. */
    rfl_status (*read_strings)(rfl_worker *w, rfl_arena *arena, const void *view, rfl_rows rows,
                               rfl_string *out);
    rfl_status (*gather_strings)(rfl_worker *w, rfl_arena *arena, const void *view,
                                 const uint32_t *rows, size_t count, rfl_string *out);
    /* Optional: sets the bits of those of the rows that match. */
    rfl_status (*match)(rfl_worker *w, const void *view, rfl_rows rows, const rfl_like *like,
                        uint64_t *out);
    const rfl_text_index *index; /* optional: see index.h */
} rfl_encoding;

/* NULL for an id or a name that this version does not know. */
const rfl_encoding *rfl_encoding_get(unsigned id);
rfl_encoding_id rfl_encoding_named(const char *name); /* AUTO if unknown */
