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
    uint32_t serial;    /* draft 0 is the claim, which a change keeps locked while it runs */
} rfl_file_id;

/* Each gives NULL when memory runs out. */
char *rfl_manifest_path(rfl_worker *w, rfl_arena *arena, const char *folder, uint64_t commit);
char *rfl_segment_path(rfl_worker *w, rfl_arena *arena, const char *folder, rfl_file_id id);
char *rfl_draft_path(rfl_worker *w, rfl_arena *arena, const char *folder, rfl_file_id id);

/* The number of the newest commit, whose manifest may be lost. 0 if the folder is empty, or holds
 * only what a first change leaves. RFL_INVALID for anything else, or nothing, at that path. Only
 * a `thorough` search gets past a mark that lags behind the oldest commit that is kept. */
rfl_status rfl_folder_newest(rfl_worker *w, const char *folder, bool thorough, uint64_t *commit);

/* What a name in the folder stands for. */
typedef struct {
    enum { RFL_ENTRY_FOREIGN, RFL_ENTRY_MANIFEST, RFL_ENTRY_SEGMENT, RFL_ENTRY_DRAFT } kind;
    uint64_t commit; /* of a manifest */
    rfl_file_id id;  /* of a segment or a draft */
} rfl_folder_entry;

rfl_folder_entry rfl_folder_entry_of(const char *name);
/* The lowest number that a manifest has. */
rfl_status rfl_folder_oldest(rfl_worker *w, const char *folder, uint64_t *commit);

/* What the mark says; 0 if it is missing or damaged. */
rfl_status rfl_folder_marked(rfl_worker *w, const char *folder, uint64_t *commit);
/* Raises the mark to `commit`, or to a later one that has landed. Writes it as `draft` first. */
rfl_status rfl_folder_mark(rfl_worker *w, const char *folder, uint64_t commit, const char *draft);
/* RFL_CORRUPT if there is a mark that cannot be read. Opening a table does without it. */
rfl_status rfl_folder_verify(rfl_worker *w, const char *folder);

/* Creates a file with these bytes, and syncs it. */
rfl_status rfl_draft_write(rfl_worker *w, const char *path, const void *data, size_t size);
