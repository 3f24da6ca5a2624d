/* A manifest: all that a table is as of one commit. Stored little-endian:
 *
 *   "riffleMF" | u64 version | u64 commit | i64 time | records | u64 XXH3 of all before it
 *   record:  name[8], filled with zeros | u64 size | its bytes | zeros to a multiple of 8
 *
 * A reader must know each record whose name starts with a capital, and passes over any other that
 * it does not know, as in PNG. So a feature adds a record, and not a version. */
#pragma once

#include "engine/table/lineup.h"
#include "engine/table/table.h"

typedef struct {
    uint64_t commit;
    uint64_t last_edit; /* the latest commit that did more than append, or 0 */
    int64_t time;       /* in microseconds since 1970, UTC */
    const rfl_field *fields;
    size_t field_count;
    rfl_lineup lineup;
    const char *operation, *batch_id, *format; /* "" if there is none */
    rfl_string batches; /* the id of each batch that has landed, and a terminator after each */
    /* For XML, which has no fields: what users see as its rows, and how to store its values. */
    uint64_t records;
    rfl_column_options containers;
} rfl_manifest;

/* The manifest of a table before its first commit. */
#define RFL_MANIFEST_EMPTY ((rfl_manifest){.operation = "", .batch_id = "", .format = ""})

/* Appends the stored form to an empty buffer. */
rfl_status rfl_manifest_encode(rfl_worker *w, const rfl_manifest *manifest, rfl_buffer *out);
/* Checks all but the bitmaps. Borrows the bytes, whose name is the file's path. `arena` is not the
 * worker's scratch. */
rfl_status rfl_manifest_decode(rfl_worker *w, rfl_arena *arena, rfl_region region,
                               rfl_manifest *out);

bool rfl_manifest_has_batch(const rfl_manifest *manifest, const char *batch_id);
