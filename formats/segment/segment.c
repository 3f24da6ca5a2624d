/* Reading a segment. */
#include <inttypes.h>

#include "formats/segment/stored.h"

enum { LEAST_BLOCK_SHIFT = 9, MOST_BLOCK_SHIFT = 24 };

static rfl_status damaged(rfl_worker *w, const char *path, const char *reason) {
    return rfl_fail(w, RFL_CORRUPT, "%s is damaged: %s", path, reason);
}

static const rfl_segment_footer *footer_of(rfl_mapping mapping) {
    return (const rfl_segment_footer *)(mapping.data + mapping.size) - 1;
}

static uint64_t block_count(const rfl_segment_footer *footer) {
    return rfl_divide_up(footer->checked_size, UINT64_C(1) << footer->block_shift);
}

static bool adds_up(const rfl_segment_footer *footer, uint64_t size) {
    uint64_t checked = footer->checked_size;
    return footer->block_shift >= LEAST_BLOCK_SHIFT && footer->block_shift <= MOST_BLOCK_SHIFT &&
           checked < size && checked + block_count(footer) * 8 + sizeof *footer == size &&
           footer->directory <= checked && footer->directory % 8 == 0 &&
           footer->section_count <= (checked - footer->directory) / sizeof(rfl_segment_entry);
}

static rfl_status check_footer(rfl_worker *w, const char *path, rfl_mapping mapping,
                               rfl_segment_identity expected) {
    if (mapping.size != expected.size)
        return rfl_fail(w, RFL_CORRUPT, "%s is damaged: it has %zu bytes, and should have %" PRIu64,
                        path, mapping.size, expected.size);
    if (mapping.size < sizeof(rfl_segment_footer) || mapping.size % 8)
        return damaged(w, path, "no segment has its size");
    const rfl_segment_footer *footer = footer_of(mapping);
    if (memcmp(footer->magic, RFL_SEGMENT_MAGIC, sizeof footer->magic) != 0 ||
        footer->checksum != rfl_footer_checksum(footer))
        return damaged(w, path, "wrong checksum for its footer");
    if (footer->checksum != expected.checksum)
        return damaged(w, path, "it is not the segment that was committed under this name");
    if (footer->version > RFL_SEGMENT_VERSION)
        return rfl_fail(w, RFL_UNSUPPORTED,
                        "%s has format version %" PRIu32 ", and this riffle reads up to %d; %s",
                        path, footer->version, RFL_SEGMENT_VERSION, "use a newer one");
    return adds_up(footer, mapping.size) ? RFL_OK : damaged(w, path, "its footer does not add up");
}

static rfl_status view(rfl_worker *w, rfl_arena *arena, const char *path, rfl_mapping mapping,
                       rfl_segment **out) {
    const rfl_segment_footer *footer = footer_of(mapping);
    rfl_segment *segment;
    atomic_uchar *checked;
    RFL_NEW(w, arena, segment, 1);
    RFL_NEW(w, arena, checked, block_count(footer));
    const uint64_t *checksums = (const uint64_t *)(mapping.data + footer->checked_size);
    *segment = (rfl_segment){
        .rows = footer->rows,
        .section_count = footer->section_count,
        .mapping = mapping,
        .checksum = footer->checksum,
        .guard = {mapping.data, footer->checked_size, footer->block_shift, checksums, checked,
                  path},
        .directory = {mapping.data + footer->directory, footer->checked_size - footer->directory,
                      &segment->guard, "the directory"},
    };
    *out = segment;
    return RFL_OK;
}

rfl_status rfl_segment_open(rfl_worker *w, rfl_arena *arena, const char *path,
                            rfl_segment_identity expected, rfl_segment **out) {
    rfl_file file;
    RFL_TRY(rfl_file_open(w, path, &file));
    if (!rfl_file_is_open(&file)) return rfl_fail(w, RFL_CORRUPT, "%s is missing", path);
    rfl_mapping mapping;
    rfl_status status = rfl_file_map(w, &file, &mapping);
    rfl_file_close(&file);
    if (status == RFL_OK) status = check_footer(w, path, mapping, expected);
    if (status == RFL_OK) status = view(w, arena, path, mapping, out);
    if (status != RFL_OK) rfl_file_unmap(&mapping);
    return status;
}

void rfl_segment_close(rfl_segment *segment) {
    if (segment) rfl_file_unmap(&segment->mapping);
}

rfl_status rfl_segment_check_end(rfl_worker *w, const rfl_segment *segment) {
    if (footer_of(segment->mapping)->checksum == segment->checksum) return RFL_OK;
    return damaged(w, segment->guard.path, "it was cut short or overwritten while it was in use");
}

static rfl_status read_entry(rfl_worker *w, const rfl_segment *segment, uint32_t index,
                             rfl_segment_entry *entry, rfl_string *name) {
    const rfl_region *directory = &segment->directory;
    RFL_TRY(rfl_region_read(w, directory, index * sizeof *entry, entry, sizeof *entry));
    RFL_TRY(rfl_region_claim(w, directory, entry->name_offset, entry->name_size));
    *name = (rfl_string){(const char *)directory->data + entry->name_offset, entry->name_size};
    return RFL_OK;
}

static rfl_region all_sections(const rfl_segment *segment) {
    const uint8_t *base = segment->guard.base;
    return (rfl_region){base, (size_t)(segment->directory.data - base), &segment->guard,
                        segment->directory.name};
}

rfl_status rfl_segment_section(rfl_worker *w, rfl_arena *arena, const rfl_segment *segment,
                               uint32_t index, rfl_section *out) {
    rfl_segment_entry entry;
    rfl_region sections = all_sections(segment);
    RFL_TRY(read_entry(w, segment, index, &entry, &out->name));
    RFL_TRY(rfl_region_slice(w, &sections, entry.offset, entry.size, &out->region));
    RFL_TRY_ALLOC(out->region.name,
                  rfl_arena_printf(w, arena, "column \"%.*s\"", RFL_SHOW(out->name)));
    return RFL_OK;
}

rfl_status rfl_segment_find(rfl_worker *w, const rfl_segment *segment, rfl_string name,
                            uint32_t *index) {
    for (uint32_t low = 0, high = segment->section_count; low < high;) {
        rfl_segment_entry entry;
        rfl_string other;
        *index = low + (high - low) / 2;
        RFL_TRY(read_entry(w, segment, *index, &entry, &other));
        int order = rfl_name_compare(other, name);
        if (order == 0) return RFL_OK;
        if (order < 0)
            low = *index + 1;
        else
            high = *index;
    }
    *index = segment->section_count;
    return RFL_OK;
}

rfl_status rfl_segment_verify(rfl_worker *w, const rfl_segment *segment) {
    const rfl_segment_footer *footer = footer_of(segment->mapping);
    if (rfl_checksum(segment->guard.checksums, block_count(footer) * 8) != footer->contents)
        return damaged(w, segment->guard.path, "wrong checksum for its list of checksums");
    RFL_TRY(rfl_region_claim(w, &segment->directory, 0, segment->directory.size));
    rfl_region sections = all_sections(segment);
    RFL_TRY(rfl_region_claim(w, &sections, 0, sections.size));
    rfl_string name = {0};
    for (uint32_t index = 0; index < segment->section_count; index++) {
        rfl_segment_entry entry;
        rfl_string before = name;
        RFL_TRY(read_entry(w, segment, index, &entry, &name));
        if (index && rfl_name_compare(before, name) >= 0)
            return rfl_region_fail(w, &segment->directory, "its names are out of order");
    }
    return RFL_OK;
}
