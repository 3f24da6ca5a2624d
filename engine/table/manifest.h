/* A manifest: all that a table is as of one commit. Stored little-endian:
 *
 *   "riffleMF" | u64 version | u64 commit | i64 time | records | u64 XXH3 of all before it
 *   record:  name[8], filled with zeros | u64 size | its bytes | zeros to a multiple of 8
 *
 * A reader must know each record whose name starts with a capital, and passes over any other that
 * it does not know, as in PNG. So a feature adds a record, and not a version. */
#pragma once

#include "engine/table/folder.h"
#include "engine/table/table.h"
#include "formats/segment/segment.h"

/* Stored as it is. */
typedef struct {
    rfl_file_id id;
    rfl_segment_identity identity;
    uint64_t rows;
} rfl_segment_record;

_Static_assert(sizeof(rfl_segment_record) == 40, "the stored size");

typedef struct {
    uint64_t commit, rows;
    int64_t time; /* in microseconds since 1970, UTC */
    const rfl_field *fields;
    const rfl_segment_record *segments;
    const rfl_piece *pieces;
    size_t field_count, segment_count, piece_count;
    const char *operation, *batch_id, *format; /* "" if there is none */
} rfl_manifest;

/* The manifest of a table before its first commit. */
#define RFL_MANIFEST_EMPTY ((rfl_manifest){.operation = "", .batch_id = "", .format = ""})

/* Appends the stored form to an empty buffer. */
rfl_status rfl_manifest_encode(rfl_worker *w, const rfl_manifest *manifest, rfl_buffer *out);
/* Checks all of it. Borrows the bytes, whose name is the file's path. `arena` is not the worker's
 * scratch. */
rfl_status rfl_manifest_decode(rfl_worker *w, rfl_arena *arena, rfl_region region,
                               rfl_manifest *out);
