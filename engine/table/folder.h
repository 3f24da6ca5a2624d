/* The files in a table's folder:
 *
 *   00000001.manifest ...   one for each commit, never overwritten
 *   <32 hex digits>.segment
 *   latest                  the high-water mark: u64 commit | u64 XXH3 of it
 *   *.tmp                   work in progress
 *
 * The mark is written after its manifest, so it can lag but never lead. It spares readers a listing
 * of the folder, and tells a lost newest manifest from one that never was. */
#pragma once

#include "formats/file/file.h"

/* Names a file that a change writes. Stored as it is, so it can only name a file in the folder. */
typedef struct {
    uint8_t change[12]; /* random */
    uint32_t serial;
} rfl_file_id;

/* Each gives NULL when memory runs out. */
char *rfl_manifest_path(rfl_worker *w, rfl_arena *arena, const char *folder, uint64_t commit);
char *rfl_segment_path(rfl_worker *w, rfl_arena *arena, const char *folder, rfl_file_id id);
char *rfl_draft_path(rfl_worker *w, rfl_arena *arena, const char *folder, rfl_file_id id);

/* The number of the newest commit, whose manifest may be lost. 0 if the folder is empty, or holds
 * only what a first change leaves. RFL_INVALID for anything else, or nothing, at that path. */
rfl_status rfl_folder_newest(rfl_worker *w, const char *folder, uint64_t *commit);

/* Raises the mark to `commit`, or to a later one that has landed. Writes it as `draft` first. */
rfl_status rfl_folder_mark(rfl_worker *w, const char *folder, uint64_t commit, const char *draft);
/* RFL_CORRUPT if there is a mark that cannot be read. Opening a table does without it. */
rfl_status rfl_folder_verify(rfl_worker *w, const char *folder);

/* Creates a file with these bytes, and syncs it. */
rfl_status rfl_draft_write(rfl_worker *w, const char *path, const void *data, size_t size);
