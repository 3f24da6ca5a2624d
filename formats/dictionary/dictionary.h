/* An order-preserving string dictionary: a value's code is its rank among the distinct values.
 * After You, "Efficient Dictionary-based String Compressing System", and Binnig, Hildenbrand and
 * Färber. Stored:
 *
 *   the values, as a front-coded list (formats/symbols/list.h), whose offsets are the decode index
 *   the encode index over the same leaves (formats/dictionary/tree.h), unless there is just one
 *
 * Opening reads a header. Finding a value reads a cache line per level of the tree, and a leaf;
 * decoding one reads an offset and a leaf. No operation takes a lock. */
#pragma once

#include "formats/like/like.h"
#include "formats/region/region.h"

/* A view over stored bytes. Safe to share between threads. */
typedef struct rfl_dictionary rfl_dictionary;

/* Appends the stored form of `count` ascending, distinct values. Runs in parallel. */
rfl_status rfl_dictionary_build(rfl_worker *w, const rfl_string *values, uint32_t count,
                                bool favor_size, rfl_buffer *out);
rfl_status rfl_dictionary_open(rfl_worker *w, rfl_arena *arena, rfl_region region,
                               const rfl_dictionary **out);
rfl_status rfl_dictionary_verify(rfl_worker *w, const rfl_dictionary *dictionary);

uint32_t rfl_dictionary_count(const rfl_dictionary *dictionary);
/* The sum of the values' sizes. */
uint64_t rfl_dictionary_text_size(const rfl_dictionary *dictionary);

/* The number of values below `value`, and whether that code is the value's own. */
rfl_status rfl_dictionary_find(rfl_worker *w, const rfl_dictionary *dictionary, rfl_string value,
                               uint32_t *code, bool *found);
/* As rfl_dictionary_find for each of `count` values, but with their cache misses overlapped. Runs
 * on one thread, as decoding does: threads share a long batch by taking a part each. */
rfl_status rfl_dictionary_encode(rfl_worker *w, const rfl_dictionary *dictionary,
                                 const rfl_string *values, size_t count, uint32_t *codes,
                                 bool *found);
/* The codes [begin, end) of the values that start with `prefix`. */
rfl_status rfl_dictionary_find_prefix(rfl_worker *w, const rfl_dictionary *dictionary,
                                      rfl_string prefix, uint32_t *begin, uint32_t *end);
/* Bit c of `out`, which holds a bit for every code, says whether value c matches. Works leaf by
 * leaf, in parallel, and only inside the range of the pattern's prefix. */
rfl_status rfl_dictionary_match(rfl_worker *w, const rfl_dictionary *dictionary,
                                const rfl_like *like, uint64_t *out);

/* The values of codes in any order, repeats allowed. A code of `count`, which stands for NULL,
 * gives an empty string. The bytes go into `arena`, which may be the worker's scratch. */
rfl_status rfl_dictionary_decode(rfl_worker *w, rfl_arena *arena, const rfl_dictionary *dictionary,
                                 const uint32_t *codes, size_t count, rfl_string *out);
/* The values of codes [begin, end). */
rfl_status rfl_dictionary_decode_range(rfl_worker *w, rfl_arena *arena,
                                       const rfl_dictionary *dictionary, uint32_t begin,
                                       uint32_t end, rfl_string *out);

/* The union of several dictionaries, as ranks: no string is kept. Intersections and differences are
 * read off it: a place is in a dictionary if that dictionary's ranks hold it. */
typedef struct {
    uint32_t count;
    const rfl_dictionary *const *dictionaries; /* borrowed */
    size_t dictionary_count;
    /* ranks[d][c] is the place in the union of code c of dictionary d. The NULL code has an entry
     * too, which is `count`. */
    uint32_t **ranks;
    uint32_t *sources, *codes; /* per place: a dictionary that has the value, and its code there */
} rfl_dictionary_union;

/* Merges the sorted values, in parallel. `arena` is not the worker's scratch. */
rfl_status rfl_dictionary_unite(rfl_worker *w, rfl_arena *arena,
                                const rfl_dictionary *const *dictionaries, size_t count,
                                rfl_dictionary_union *out);
/* As rfl_dictionary_decode, for places in a union. */
rfl_status rfl_union_decode(rfl_worker *w, rfl_arena *arena, const rfl_dictionary_union *united,
                            const uint32_t *places, size_t count, rfl_string *out);
/* The values of places [begin, end). */
rfl_status rfl_union_decode_range(rfl_worker *w, rfl_arena *arena,
                                  const rfl_dictionary_union *united, uint32_t begin, uint32_t end,
                                  rfl_string *out);
