/* A list of strings, compressed in leaves that each expand alone. Stored:
 *
 *   u64 text_size | u64 length | u32 count | u8 leaf_shift | u8 code_width | u8 front_coded | u8 0
 *   with a code width: u64 0 | rfl_symbol symbols[2^code_width]
 *   where each leaf starts in the stream, and then `length`, in bit_width(length) bits each
 *   the stream: `length` codes or, without a code width, bytes
 *
 * A leaf holds a record for each of 2^leaf_shift strings. A record is the string itself or, front
 * coded, a varint and the bytes that follow those shared with the string before it. The varint is 0
 * if none are shared, as at the start of a leaf, and else 1 more than the bytes to cut off that
 * string. Records are coded with the symbols (formats/symbols/table.h) where that pays; otherwise
 * each is its size as a varint, and its bytes.
 *
 * Neighbouring strings cost a few nanoseconds each; a lone one costs its leaf. */
#pragma once

#include "formats/like/like.h"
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
} rfl_list;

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

/* In all that follows, `arena` may be the worker's scratch. */

/* The strings from the start of a leaf up to number `end`, in a strip of their own. */
rfl_status rfl_list_expand(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t leaf,
                           uint32_t end, rfl_strip *out);
/* Strings [begin, end). */
rfl_status rfl_list_read(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t begin,
                         uint32_t end, rfl_string *out);
/* The strings with these numbers, which do not descend. */
rfl_status rfl_list_gather(rfl_worker *w, rfl_arena *arena, const rfl_list *list,
                           const uint32_t *numbers, size_t count, rfl_string *out);
/* Sets bit `first + i` of `out` if string `begin + i`, which is below `end`, matches. */
rfl_status rfl_list_match(rfl_worker *w, const rfl_list *list, uint32_t begin, uint32_t end,
                          const rfl_like *like, uint64_t *out, size_t first);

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
