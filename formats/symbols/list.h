/* A list of strings, compressed in leaves that each expand alone. Stored:
 *
 *   u64 text_size | u64 length | u32 count | u8 leaf_shift | u8 code_width | u8 front_coded | u8 0
 *   with a code width: u64 0 | rfl_symbol symbols[2^code_width]
 *   where each leaf starts in the stream, and then `length`, in bit_width(length) bits each
 *   the stream: `length` codes or, without a code width, bytes
 *
 * A leaf holds a record for each of 2^leaf_shift strings: the string itself, or its front-coded
 * form (kernels/bytes/record.h), in which the first string of a leaf shares nothing. Records are
 * coded with the symbols (formats/symbols/table.h) where that pays; otherwise each is its size as a
 * varint, and its bytes. */
#pragma once

#include "formats/region/region.h"

typedef struct {
    uint64_t text_size; /* the sum of the strings' sizes */
    uint64_t length;
    uint32_t count;
    uint8_t leaf_shift, code_width, front_coded, zero;
} rfl_list_header;

enum { RFL_LIST_SYMBOLS_AT = 32, RFL_LIST_LARGEST_LEAF_SHIFT = 8 };

/* A view over stored bytes. Safe to share between threads. */
typedef struct {
    rfl_list_header header;
    rfl_region region; /* exactly the list */
    uint64_t offsets_at, stream_at;
    uint32_t leaves;
    unsigned offset_width, unit_width; /* in bits; a unit is a code or a byte of the stream */
    atomic_bool symbols_claimed;       /* saves each leaf a look at several blocks' checksums */
} rfl_list;

static inline uint32_t rfl_list_leaf_of(const rfl_list *list, uint32_t number) {
    return number >> list->header.leaf_shift;
}

/* The number of a leaf's first string; past the last leaf, the count. */
static inline uint32_t rfl_list_leaf_begin(const rfl_list *list, uint64_t leaf) {
    return (uint32_t)RFL_MIN(leaf << list->header.leaf_shift, list->header.count);
}

typedef struct {
    const rfl_string *strings;
    uint32_t count;
    bool front_coded, favor_size;
} rfl_list_input;

/* Appends the stored form, and describes it in `header`. Runs in parallel. */
rfl_status rfl_list_build(rfl_worker *w, const rfl_list_input *in, rfl_buffer *out,
                          rfl_list_header *header);
/* About the size of the stored form, from a sample. */
rfl_status rfl_list_estimate(rfl_worker *w, const rfl_list_input *in, uint64_t *bytes);

/* Where the parts of a list with this header lie. Of the region it gives only the size. */
rfl_list rfl_list_layout(rfl_list_header header);
/* The list at the start of a region. */
rfl_status rfl_list_open(rfl_worker *w, rfl_region region, rfl_list *out);
rfl_status rfl_list_verify(rfl_worker *w, const rfl_list *list);

/* Claims the part of the stream that holds leaves [first, last). */
rfl_status rfl_list_locate(rfl_worker *w, const rfl_list *list, uint32_t first, uint32_t last,
                           rfl_code_span *out);
/* The same, and where each of those leaves ends. */
rfl_status rfl_list_locate_each(rfl_worker *w, const rfl_list *list, uint32_t first, uint32_t last,
                                rfl_code_span *out, uint64_t *ends);
/* Claims the symbols of a list that has a code width. */
rfl_status rfl_list_symbols(rfl_worker *w, const rfl_list *list, const rfl_symbol **out);
/* The strings from the start of a leaf up to number `end`, in a strip of their own. */
rfl_status rfl_list_expand(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t leaf,
                           uint32_t end, rfl_strip *out);

/* The first string of a leaf of a front-coded list. */
rfl_status rfl_list_first(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t leaf,
                          rfl_string *out);
/* For a leaf of ascending, front-coded strings: the number of the first one that is not below
 * `value`, or of the one after the leaf, and whether it is the value. */
rfl_status rfl_list_search(rfl_worker *w, const rfl_list *list, uint32_t leaf, rfl_string value,
                           uint32_t *number, bool *found);

/* Hints that a leaf is about to be read: first this, and once that has had time, the other. */
static inline void rfl_list_prefetch_offset(const rfl_list *list, uint32_t leaf) {
    __builtin_prefetch(list->region.data + list->offsets_at +
                       (uint64_t)leaf * list->offset_width / 8);
}
void rfl_list_prefetch_leaf(const rfl_list *list, uint32_t leaf);
