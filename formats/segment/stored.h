/* The stored structures of a segment, for its reader and its writer. */
#pragma once

#include "formats/segment/segment.h"

enum { RFL_SEGMENT_VERSION = 1 };
#define RFL_SEGMENT_MAGIC "riffleSG"

/* Every version ends with the last three members, under a checksum of the same 56 bytes. */
typedef struct {
    uint64_t directory; /* where the entries start */
    uint64_t checked_size;
    uint64_t contents; /* XXH3 of the list of checksums */
    uint32_t rows, section_count;
    uint32_t block_shift;
    uint32_t reserved[2];
    uint32_t version;
    char magic[8];
    uint64_t checksum;
} rfl_segment_footer;

_Static_assert(sizeof(rfl_segment_footer) == RFL_SLACK, "the stored size");

typedef struct {
    uint64_t offset, size;
    uint32_t name_offset, name_size; /* from the first entry */
} rfl_segment_entry;

static inline uint64_t rfl_footer_checksum(const rfl_segment_footer *footer) {
    return rfl_checksum(footer, offsetof(rfl_segment_footer, checksum));
}

/* The order of the directory. */
static inline int rfl_name_compare(rfl_string a, rfl_string b) {
    for (size_t i = 0; i < a.size && i < b.size; i++) {
        int order = (uint8_t)rfl_ascii_lower(a.data[i]) - (uint8_t)rfl_ascii_lower(b.data[i]);
        if (order) return order;
    }
    return (a.size > b.size) - (a.size < b.size);
}
