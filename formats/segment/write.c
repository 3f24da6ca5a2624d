/* Writing a segment. */
#include <stdlib.h>

#include "formats/segment/stored.h"

enum {
    /* A point query checks a dozen blocks of each segment, so a block is one page: checking it
     * takes less than the fault that brings it in. The checksums add 0.2% to the file. */
    BLOCK_SHIFT = 12,
    BLOCK_SIZE = 1 << BLOCK_SHIFT,
    BUFFER_SIZE = 512 << 10,
};

typedef struct {
    rfl_string name;
    uint64_t offset, size;
} section;

struct rfl_segment_writer {
    rfl_file file;
    uint64_t flushed;   /* whole blocks, but for the last */
    rfl_buffer pending; /* the bytes after those */
    rfl_buffer checksums;
    rfl_arena arena;
    section *sections;
    size_t section_count;
};

rfl_status rfl_segment_create(rfl_worker *w, const char *path, rfl_segment_writer **out) {
    RFL_TRY_ALLOC(*out, rfl_allocate(w, 1, sizeof **out));
    **out = (rfl_segment_writer){0};
    rfl_status status = rfl_file_create(w, path, &(*out)->file);
    if (status == RFL_OK) return RFL_OK;
    rfl_free(*out);
    *out = NULL;
    return status;
}

void rfl_segment_writer_free(rfl_segment_writer *writer) {
    if (!writer) return;
    rfl_file_close(&writer->file);
    rfl_buffer_free(&writer->pending);
    rfl_buffer_free(&writer->checksums);
    rfl_arena_free(&writer->arena);
    rfl_free(writer);
}

static uint64_t position(const rfl_segment_writer *writer) {
    return writer->flushed + writer->pending.size;
}

static rfl_status sum_pending(rfl_worker *w, rfl_segment_writer *writer) {
    const rfl_buffer *pending = &writer->pending;
    for (size_t at = 0; at < pending->size; at += BLOCK_SIZE) {
        uint64_t sum = rfl_checksum(pending->data + at, RFL_MIN(pending->size - at, BLOCK_SIZE));
        RFL_TRY(rfl_buffer_append(w, &writer->checksums, &sum, sizeof sum));
    }
    return RFL_OK;
}

static rfl_status flush(rfl_worker *w, rfl_segment_writer *writer) {
    rfl_buffer *pending = &writer->pending;
    RFL_TRY(rfl_file_write(w, &writer->file, writer->flushed, pending->data, pending->size));
    writer->flushed += pending->size;
    pending->size = 0;
    return RFL_OK;
}

static rfl_status append(rfl_worker *w, rfl_segment_writer *writer, const void *data, size_t size) {
    for (size_t done = 0; done < size;) {
        size_t step = RFL_MIN(size - done, BUFFER_SIZE - writer->pending.size);
        RFL_TRY(rfl_buffer_append(w, &writer->pending, (const char *)data + done, step));
        done += step;
        if (writer->pending.size < BUFFER_SIZE) break;
        RFL_TRY(sum_pending(w, writer));
        RFL_TRY(flush(w, writer));
    }
    return RFL_OK;
}

static rfl_status align(rfl_worker *w, rfl_segment_writer *writer, size_t unit) {
    static const char zeros[RFL_CACHE_LINE];
    return append(w, writer, zeros, rfl_round_up(position(writer), unit) - position(writer));
}

rfl_status rfl_segment_add(rfl_worker *w, rfl_segment_writer *writer, rfl_string name,
                           const rfl_string *spans, size_t count) {
    uint64_t size = 0;
    for (size_t i = 0; i < count; i++) size += spans[i].size;
    RFL_TRY(align(w, writer, rfl_section_alignment(size)));
    RFL_TRY_ALLOC(name.data, rfl_arena_copy(w, &writer->arena, name));
    RFL_GROW(w, &writer->arena, writer->sections, writer->section_count);
    writer->sections[writer->section_count++] = (section){name, position(writer), size};
    for (size_t i = 0; i < count; i++) RFL_TRY(append(w, writer, spans[i].data, spans[i].size));
    if (size >= BUFFER_SIZE) rfl_file_start_sync(&writer->file);
    return RFL_OK;
}

static int compare_sections(const void *a, const void *b) {
    return rfl_name_compare(((const section *)a)->name, ((const section *)b)->name);
}

static rfl_status append_directory(rfl_worker *w, rfl_segment_writer *writer) {
    section *sections = writer->sections;
    size_t count = writer->section_count, name_offset = count * sizeof(rfl_segment_entry);
    if (count) qsort(sections, count, sizeof *sections, compare_sections);
    for (size_t i = 0; i < count; i++) {
        rfl_string name = sections[i].name;
        if (i && rfl_name_equal(sections[i - 1].name, name))
            return rfl_fail(w, RFL_INVALID, "two columns are named \"%.*s\"", RFL_SHOW(name));
        if (name_offset + name.size > UINT32_MAX)
            return rfl_fail(w, RFL_INVALID, "the names of the columns take more than 4 GiB");
        rfl_segment_entry entry = {sections[i].offset, sections[i].size, (uint32_t)name_offset,
                                   (uint32_t)name.size};
        RFL_TRY(append(w, writer, &entry, sizeof entry));
        name_offset += name.size;
    }
    for (size_t i = 0; i < count; i++)
        RFL_TRY(append(w, writer, sections[i].name.data, sections[i].name.size));
    return align(w, writer, 8);
}

rfl_status rfl_segment_finish(rfl_worker *w, rfl_segment_writer *writer, uint32_t rows,
                              rfl_segment_identity *out) {
    RFL_TRY(align(w, writer, 8));
    rfl_segment_footer footer = {.directory = position(writer),
                                 .rows = rows,
                                 .section_count = (uint32_t)writer->section_count,
                                 .block_shift = BLOCK_SHIFT,
                                 .version = RFL_SEGMENT_VERSION};
    RFL_TRY(append_directory(w, writer));
    RFL_TRY(sum_pending(w, writer));
    const rfl_buffer *checksums = &writer->checksums;
    footer.checked_size = position(writer);
    footer.contents = rfl_checksum(checksums->data, checksums->size);
    memcpy(footer.magic, RFL_SEGMENT_MAGIC, sizeof footer.magic);
    footer.checksum = rfl_footer_checksum(&footer);
    RFL_TRY(rfl_buffer_append(w, &writer->pending, checksums->data, checksums->size));
    RFL_TRY(rfl_buffer_append(w, &writer->pending, &footer, sizeof footer));
    RFL_TRY(flush(w, writer));
    *out = (rfl_segment_identity){writer->flushed, footer.checksum};
    return rfl_file_sync(w, &writer->file);
}
