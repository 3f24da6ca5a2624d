/* A suffix index: the dictionary of a dictionary's values, each with its bytes reversed, so that
 * the values which end alike are neighbours. Stored:
 *
 *   per reversed value, the code of the value, in bit_width(count) bits | zeros to a multiple of 64
 *   the reversed dictionary
 *
 * A search costs two finds, and a read of the map for each value that it gives. */
#pragma once

#include "formats/region/region.h"

typedef struct rfl_dictionary rfl_dictionary;
/* A view over stored bytes. Safe to share between threads. */
typedef struct rfl_suffix_index rfl_suffix_index;

/* Appends the index of a dictionary's values to an empty buffer. Runs in parallel. */
rfl_status rfl_suffix_index_build(rfl_worker *w, const rfl_string *values, uint32_t count,
                                  bool favor_size, rfl_buffer *out);
/* In constant time. RFL_CORRUPT unless the bytes index `count` values. */
rfl_status rfl_suffix_index_open(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t count,
                                 const rfl_suffix_index **out);
/* Claims every byte, and checks that this is the index of `dictionary`. */
rfl_status rfl_suffix_index_verify(rfl_worker *w, const rfl_suffix_index *index,
                                   const rfl_dictionary *dictionary);

/* Bit c of `out`, which holds a bit for every code, says whether value c ends with `suffix`. */
rfl_status rfl_suffix_index_match(rfl_worker *w, const rfl_suffix_index *index, rfl_string suffix,
                                  uint64_t *out);
/* The same codes as an ascending array, whose cost does not grow with the dictionary. It goes into
 * `arena`, which may be the worker's scratch. */
rfl_status rfl_suffix_index_find(rfl_worker *w, rfl_arena *arena, const rfl_suffix_index *index,
                                 rfl_string suffix, uint32_t **codes, uint32_t *count);
