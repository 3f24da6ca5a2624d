/* Stored bytes, and the one way to read them: claim a range, which checks its bounds and, on first
 * touch, the checksums of its blocks. A structure claims once per node, leaf or block, and
 * range-checks what it reads before it indexes with it. So damage gives an error, never a crash or
 * a wrong answer, and a query pays only for what it reads. */
#pragma once

#include "kernels/worker.h"

/* The checksums of one mapped file. Safe to share between threads. */
typedef struct {
    const uint8_t *base;
    size_t size; /* of the checked bytes */
    unsigned block_shift;
    const uint64_t *checksums; /* XXH3 of each block */
    atomic_uchar *checked;     /* per block: its checksum has been found right */
    const char *path;
} rfl_guard;

/* Aligned to at least 8 bytes, and followed by RFL_SLACK readable ones. */
typedef struct {
    const uint8_t *data;
    size_t size;
    const rfl_guard *guard; /* NULL for bytes in memory */
    const char *name;       /* for messages: column "host" */
} rfl_region;

static inline rfl_region rfl_region_of(const rfl_buffer *buffer) {
    return (rfl_region){buffer->data, buffer->size, NULL, "memory"};
}

/* RFL_CORRUPT, with a message that starts with the region's file and name. */
#define rfl_region_fail(w, region, ...)                                                            \
    (rfl_error_set(w, RFL_CORRUPT, __VA_ARGS__), rfl_region_blame(w, region), RFL_CORRUPT)
__attribute__((cold)) void rfl_region_blame(rfl_worker *w, const rfl_region *region);

rfl_status rfl_region_check(rfl_worker *w, const rfl_region *region, uint64_t offset,
                            uint64_t size);

/* After RFL_OK, bytes [offset, offset + size) of region->data may be read. */
static inline rfl_status rfl_region_claim(rfl_worker *w, const rfl_region *region, uint64_t offset,
                                          uint64_t size) {
    w->claimed += size;
    if (RFL_LIKELY(offset <= region->size && size - 1 < region->size - offset)) {
        const rfl_guard *guard = region->guard;
        if (!guard) return RFL_OK;
        size_t start = (size_t)(region->data - guard->base) + offset;
        size_t block = start >> guard->block_shift;
        if (RFL_LIKELY(block == (start + size - 1) >> guard->block_shift &&
                       atomic_load_explicit(&guard->checked[block], memory_order_relaxed)))
            return RFL_OK;
    }
    return rfl_region_check(w, region, offset, size);
}

/* Claims a range and copies it out: for headers. */
rfl_status rfl_region_read(rfl_worker *w, const rfl_region *region, uint64_t offset, void *out,
                           size_t size);
/* A part of a region, at a multiple of 8. Checks its bounds, and claims nothing. */
rfl_status rfl_region_slice(rfl_worker *w, const rfl_region *region, uint64_t offset, uint64_t size,
                            rfl_region *out);
/* How many of a mapped region's bytes lie in blocks that have been claimed. */
size_t rfl_region_touched(const rfl_region *region);

uint64_t rfl_checksum(const void *data, size_t size);
