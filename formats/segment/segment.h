/* A segment: an immutable file of named sections, one for each column. Stored little-endian:
 *
 *   sections | entries[section_count] | names | zeros to a multiple of 8     the checked bytes
 *   u64 checksums[blocks]                                                   XXH3 of each block
 *   footer                                                                  64 bytes
 *
 * The entries are sorted by name, with ASCII letters lowered. Opening maps the file and checks its
 * footer; finding a section is a binary search. The footer is the slack of the last region. */
#pragma once

#include "formats/file/file.h"
#include "formats/region/region.h"

/* Where a section, or a part of one, starts: tiny ones share cache lines. */
static inline size_t rfl_section_alignment(uint64_t size) {
    return size < 1024 ? 8 : RFL_CACHE_LINE;
}

/* What tells one segment from any other. */
typedef struct {
    uint64_t size;     /* of the file */
    uint64_t checksum; /* of its footer, which depends on every byte before it */
} rfl_segment_identity;

/* A read-only view. Safe to share between threads. */
typedef struct {
    uint32_t rows; /* that it adds to a table; a column has its own number */
    uint32_t section_count;
    rfl_mapping mapping;
    uint64_t checksum; /* of its footer, when it was opened */
    rfl_guard guard;
    rfl_region directory;
} rfl_segment;

/* Keeps no descriptor, and borrows the path. RFL_CORRUPT if the file is missing or is not the one
 * expected, and RFL_UNSUPPORTED if its format is newer. */
rfl_status rfl_segment_open(rfl_worker *w, rfl_arena *arena, const char *path,
                            rfl_segment_identity expected, rfl_segment **out);
/* Accepts NULL. */
void rfl_segment_close(rfl_segment *segment);
/* RFL_CORRUPT if the file has been cut short since it was opened. The rest of the page that a cut
 * falls in reads as zeros, and raises no signal. */
rfl_status rfl_segment_check_end(rfl_worker *w, const rfl_segment *segment);
/* Checks every checksum, and the directory. What is in the sections is left to their readers. */
rfl_status rfl_segment_verify(rfl_worker *w, const rfl_segment *segment);

typedef struct {
    rfl_string name;
    rfl_region region;
} rfl_section;

/* The region's name for messages goes into `arena`. */
rfl_status rfl_segment_section(rfl_worker *w, rfl_arena *arena, const rfl_segment *segment,
                               uint32_t index, rfl_section *out);
/* The index of a section, or section_count if none has that name. */
rfl_status rfl_segment_find(rfl_worker *w, const rfl_segment *segment, rfl_string name,
                            uint32_t *index);

/* Streams sections into a new file, through a buffer of a few blocks. */
typedef struct rfl_segment_writer rfl_segment_writer;

/* Borrows the path. */
rfl_status rfl_segment_create(rfl_worker *w, const char *path, rfl_segment_writer **out);
/* Appends a section, whose bytes come in `count` spans. */
rfl_status rfl_segment_add(rfl_worker *w, rfl_segment_writer *writer, rfl_string name,
                           const rfl_string *spans, size_t count);
/* Completes the file and syncs it. RFL_INVALID if two sections have the same name. */
rfl_status rfl_segment_finish(rfl_worker *w, rfl_segment_writer *writer, uint32_t rows,
                              rfl_segment_identity *out);
/* Leaves the file, finished or not. Accepts NULL. */
void rfl_segment_writer_free(rfl_segment_writer *writer);
