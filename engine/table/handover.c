/* A writer renames its files and then looks for the claim; the claim's owner removes that and then
 * looks for files. So one of them removes what comes too late. */
#include "engine/table/handover.h"

#include <stdlib.h>
#include <sys/random.h>

#include "engine/table/draft.h"
#include "engine/table/snapshot.h"

/* Set in the serial of a file that was handed over. The other bits are random. */
static const uint32_t HANDED_OVER = UINT32_C(1) << 31;

rfl_file_id rfl_change_claim(const rfl_change *change) {
    rfl_file_id claim = change->next_id;
    claim.serial = 0;
    return claim;
}

static rfl_status require_claim(rfl_worker *w, const char *folder, rfl_file_id claim) {
    const char *path;
    rfl_file file;
    RFL_TRY_ALLOC(path, rfl_draft_path(w, &w->scratch, folder, claim));
    RFL_TRY(rfl_file_open(w, path, &file));
    bool found = rfl_file_is_open(&file);
    rfl_file_close(&file);
    if (found) return RFL_OK;
    return rfl_fail(w, RFL_IO,
                    "%s: a worker finds no sign of the job there; either the job has ended, or the "
                    "machines do not share this folder",
                    folder);
}

rfl_status rfl_handover_begin(rfl_worker *w, const char *path, rfl_file_id claim,
                              rfl_change **out) {
    RFL_TRY(require_claim(w, path, claim));
    return rfl_change_begin(w, path, out);
}

/* Has closing remove a segment, unless the change is committed. */
static rfl_status answer_for(rfl_worker *w, rfl_change *change, rfl_file_id id,
                             rfl_created_file **out) {
    rfl_created_file *files = change->files;
    const char *path;
    RFL_TRY_ALLOC(path, rfl_segment_path(w, &change->arena, change->path, id));
    RFL_GROW(w, &change->arena, files, change->file_count);
    change->files = files;
    *out = &files[change->file_count++];
    **out = (rfl_created_file){path, true};
    return RFL_OK;
}

static rfl_status rename_segment(rfl_worker *w, rfl_change *change, rfl_file_id id,
                                 rfl_segment_record *record) {
    const char *path;
    RFL_TRY_ALLOC(path, rfl_segment_path(w, &change->arena, change->path, record->id));
    for (bool taken = true; taken;) {
        rfl_created_file *renamed;
        if (getentropy(&id.serial, sizeof id.serial) != 0)
            return rfl_fail_errno(w, "cannot draw a name for %s", path);
        id.serial |= HANDED_OVER;
        RFL_TRY(answer_for(w, change, id, &renamed));
        rfl_status status = rfl_file_move(w, path, renamed->path, &taken);
        if (status != RFL_OK || taken) change->file_count--; /* the name may be another's */
        RFL_TRY(status);
    }
    record->id = id;
    return RFL_OK;
}

rfl_status rfl_handover_finish(rfl_worker *w, rfl_change *change, rfl_file_id claim,
                               const rfl_segment_record **out, size_t *count) {
    for (size_t i = 0; i < change->segment_count; i++)
        RFL_TRY(rename_segment(w, change, claim, &change->segments[i]));
    RFL_TRY(rfl_folder_sync(w, change->path));
    RFL_TRY(require_claim(w, change->path, claim));
    change->committed = true;
    *out = change->segments;
    *count = change->segment_count;
    return RFL_OK;
}

/* A commit must not name a file that this machine cannot read. */
rfl_status rfl_handover_adopt(rfl_worker *w, rfl_change *change, rfl_segment_record record) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_segment *segment;
    rfl_created_file *file;
    RFL_TRY(rfl_table_map_segment(w, &w->scratch, change->path, &record, &segment));
    rfl_segment_close(segment);
    rfl_arena_rewind(&w->scratch, mark);
    RFL_TRY(answer_for(w, change, record.id, &file));
    RFL_GROW(w, &change->arena, change->segments, change->segment_count);
    change->segments[change->segment_count++] = record;
    return RFL_OK;
}

static int by_id(const void *a, const void *b) {
    return memcmp(a, b, sizeof(rfl_file_id));
}

static rfl_status remove_stray(rfl_worker *w, void *user, const char *name) {
    rfl_change *change = user;
    rfl_folder_entry entry = rfl_folder_entry_of(name);
    if (entry.kind != RFL_ENTRY_SEGMENT || !(entry.id.serial & HANDED_OVER) ||
        memcmp(entry.id.change, change->next_id.change, sizeof entry.id.change) != 0)
        return RFL_OK;
    if (change->committed && change->segment_count &&
        bsearch(&entry.id, change->segments, change->segment_count, sizeof *change->segments,
                by_id))
        return RFL_OK;
    const char *path;
    RFL_TRY_ALLOC(path, rfl_segment_path(w, &change->arena, change->path, entry.id));
    rfl_file_remove(w, path);
    return RFL_OK;
}

/* What a failure here leaves is for a vacuum. */
void rfl_handover_close(rfl_worker *w, rfl_change *change) {
    if (!change) return;
    rfl_error error = w->error;
    bool found;
    rfl_file_remove(w, change->claim.path);
    if (change->segment_count)
        qsort(change->segments, change->segment_count, sizeof *change->segments, by_id);
    (void)rfl_folder_list(w, change->path, remove_stray, change, &found);
    w->error = error;
    rfl_change_close(w, change);
}
