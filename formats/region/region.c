#include "formats/region/region.h"

#include <inttypes.h>
#ifdef HAVE_XXH_DISPATCH
#include <xxh_x86dispatch.h> /* the same hashes, with the processor's widest vectors */
#else
#include <xxhash.h>
#endif

uint64_t rfl_checksum(const void *data, size_t size) {
    return XXH3_64bits(data, size);
}

void rfl_region_blame(rfl_worker *w, const rfl_region *region) {
    rfl_error_prefix(w, "%s is damaged", region->name);
    if (region->guard) rfl_error_prefix(w, "%s", region->guard->path);
}

static rfl_status check_bounds(rfl_worker *w, const rfl_region *region, uint64_t offset,
                               uint64_t size) {
    if (offset <= region->size && size <= region->size - offset) return RFL_OK;
    return rfl_region_fail(w, region, "%" PRIu64 " bytes at %" PRIu64 " lie outside its %zu", size,
                           offset, region->size);
}

rfl_status rfl_region_check(rfl_worker *w, const rfl_region *region, uint64_t offset,
                            uint64_t size) {
    RFL_TRY(check_bounds(w, region, offset, size));
    const rfl_guard *guard = region->guard;
    if (!guard || size == 0) return RFL_OK;
    size_t start = (size_t)(region->data - guard->base) + offset;
    size_t last = (start + size - 1) >> guard->block_shift;
    for (size_t block = start >> guard->block_shift; block <= last; block++) {
        if (atomic_load_explicit(&guard->checked[block], memory_order_relaxed)) continue;
        size_t at = block << guard->block_shift;
        size_t length = RFL_MIN((size_t)1 << guard->block_shift, guard->size - at);
        if (rfl_checksum(guard->base + at, length) != guard->checksums[block])
            return rfl_region_fail(w, region, "wrong checksum for the block at byte %zu", at);
        atomic_store_explicit(&guard->checked[block], 1, memory_order_relaxed);
    }
    return RFL_OK;
}

rfl_status rfl_region_read(rfl_worker *w, const rfl_region *region, uint64_t offset, void *out,
                           size_t size) {
    RFL_TRY(rfl_region_claim(w, region, offset, size));
    if (size) memcpy(out, region->data + offset, size);
    return RFL_OK;
}

rfl_status rfl_region_slice(rfl_worker *w, const rfl_region *region, uint64_t offset, uint64_t size,
                            rfl_region *out) {
    RFL_TRY(check_bounds(w, region, offset, size));
    if (offset % 8)
        return rfl_region_fail(w, region, "the part at %" PRIu64 " is misaligned", offset);
    *out = (rfl_region){region->data + offset, size, region->guard, region->name};
    return RFL_OK;
}

size_t rfl_region_touched(const rfl_region *region) {
    const rfl_guard *guard = region->guard;
    size_t at = (size_t)(region->data - guard->base), end = at + region->size, touched = 0;
    while (at < end) {
        size_t block = at >> guard->block_shift;
        size_t next = RFL_MIN(end, (block + 1) << guard->block_shift);
        if (atomic_load_explicit(&guard->checked[block], memory_order_relaxed))
            touched += next - at;
        at = next;
    }
    return touched;
}
