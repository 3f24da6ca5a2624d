/* riffle_vacuum. Others go on reading and writing meanwhile, so the order of its steps matters:
 *
 *   1. List the files of changes that have ended. Any commit of theirs has landed by now.
 *   2. Remove old manifests, oldest first, up to the first that someone holds.
 *   3. Read all manifests that are left, and remove those files of step 1 that none of them names.
 *
 * A commit that lands later names only its own files, and those of a manifest that it held. */
#include <inttypes.h>
#include <stdlib.h>

#include "engine/change/settings.h"
#include "engine/table/snapshot.h"

typedef struct {
    rfl_file_id id;
    bool is_segment, needed;
} candidate;

typedef struct {
    rfl_table *newest;
    rfl_arena arena;
    candidate *files; /* sorted */
    size_t file_count;
    bool others_run;
    uint64_t commits_removed, files_removed, held;
} vacuum;

static int by_name(const void *a, const void *b) {
    return memcmp(&((const candidate *)a)->id, &((const candidate *)b)->id, sizeof(rfl_file_id));
}

static rfl_status note_file(rfl_worker *w, void *user, const char *name) {
    vacuum *job = user;
    rfl_folder_entry entry = rfl_folder_entry_of(name);
    if (entry.kind != RFL_ENTRY_SEGMENT && entry.kind != RFL_ENTRY_DRAFT) return RFL_OK;
    RFL_GROW(w, &job->arena, job->files, job->file_count);
    job->files[job->file_count++] = (candidate){entry.id, entry.kind == RFL_ENTRY_SEGMENT};
    return RFL_OK;
}

typedef enum { ABSENT, IN_USE, REMOVED } outcome;

static rfl_status remove_unless_locked(rfl_worker *w, const char *path, outcome *out) {
    rfl_file file;
    RFL_TRY(rfl_file_open(w, path, &file));
    *out = !rfl_file_is_open(&file) ? ABSENT : rfl_file_seize(&file) ? REMOVED : IN_USE;
    rfl_status status = *out == REMOVED ? rfl_file_delete(w, path) : RFL_OK;
    rfl_file_close(&file);
    return status;
}

/* A claim is looked for by its name, since a listing can miss one that is new. */
static rfl_status list_files(rfl_worker *w, vacuum *job) {
    const char *folder = job->newest->path, *path;
    bool found;
    RFL_TRY(rfl_folder_list(w, folder, note_file, job, &found));
    if (job->file_count) qsort(job->files, job->file_count, sizeof *job->files, by_name);
    outcome claim = ABSENT;
    for (size_t i = 0; i < job->file_count; i++) {
        rfl_file_id id = job->files[i].id;
        if (i == 0 || memcmp(id.change, job->files[i - 1].id.change, sizeof id.change) != 0) {
            id.serial = 0;
            RFL_TRY_ALLOC(path, rfl_draft_path(w, &job->arena, folder, id));
            RFL_TRY(remove_unless_locked(w, path, &claim));
        }
        job->files[i].needed = claim == IN_USE;
        job->others_run |= claim == IN_USE;
    }
    return RFL_OK;
}

/* Writes nothing unless the mark lags, since the disk may be full. */
static rfl_status settle(rfl_worker *w, const rfl_table *newest) {
    uint64_t marked;
    RFL_TRY(rfl_folder_marked(w, newest->path, &marked));
    if (marked >= newest->commit) return rfl_folder_sync(w, newest->path);
    rfl_change *change;
    RFL_TRY(rfl_change_begin_on(w, newest, &change));
    rfl_status status = rfl_change_settle(w, change);
    rfl_change_close(w, change);
    return status;
}

/* A change that found no commit holds no manifest, and would take the first number if it were free.
 */
static rfl_status remove_manifests(rfl_worker *w, vacuum *job, uint64_t keep) {
    const char *folder = job->newest->path, *path;
    uint64_t commit, last = job->newest->commit - RFL_MIN(keep, job->newest->commit);
    RFL_TRY(rfl_folder_oldest(w, folder, &commit));
    if (commit <= last) RFL_TRY(settle(w, job->newest));
    for (; commit <= last && !job->held; commit++) {
        outcome manifest = IN_USE;
        RFL_TRY_ALLOC(path, rfl_manifest_path(w, &job->arena, folder, commit));
        if (commit > 1 || !job->others_run) RFL_TRY(remove_unless_locked(w, path, &manifest));
        job->commits_removed += manifest == REMOVED;
        if (manifest == IN_USE) job->held = commit;
    }
    return RFL_OK;
}

static rfl_status spare_segments(rfl_worker *w, void *state, const rfl_table *table) {
    (void)w;
    const vacuum *job = state;
    const rfl_lineup *lineup = &rfl_table_manifest(table)->lineup;
    for (size_t i = 0; job->file_count && i < lineup->segment_count; i++) {
        candidate key = {lineup->segments[i].id};
        candidate *file = bsearch(&key, job->files, job->file_count, sizeof key, by_name);
        if (file) file->needed = true;
    }
    return RFL_OK;
}

/* The sync keeps a loss of power from bringing back a manifest without its segments. */
static rfl_status remove_files(rfl_worker *w, vacuum *job) {
    const char *folder = job->newest->path, *path;
    RFL_TRY(rfl_table_each_commit(w, job->newest, spare_segments, job));
    RFL_TRY(rfl_folder_sync(w, folder));
    for (const candidate *file = job->files; file < job->files + job->file_count; file++) {
        if (file->needed) continue;
        RFL_TRY_ALLOC(path, file->is_segment ? rfl_segment_path(w, &job->arena, folder, file->id)
                                             : rfl_draft_path(w, &job->arena, folder, file->id));
        RFL_TRY(rfl_file_delete(w, path));
        job->files_removed++;
    }
    return RFL_OK;
}

static rfl_status run(riffle_db *db, vacuum *job, const char *table, uint64_t keep) {
    RFL_TRY(rfl_db_table(db, table, &job->newest));
    RFL_TRY(list_files(db->w, job));
    RFL_TRY(remove_manifests(db->w, job, keep));
    RFL_TRY(remove_files(db->w, job));
    rfl_db_notice(db, "%s: removed %" PRIu64 " old commit%s and %" PRIu64 " other file%s",
                  job->newest->path, job->commits_removed, job->commits_removed == 1 ? "" : "s",
                  job->files_removed, job->files_removed == 1 ? "" : "s");
    if (job->held)
        rfl_db_notice(db, "%s: commit %" PRIu64 " is in use, so it and all later ones stay",
                      job->newest->path, job->held);
    return RFL_OK;
}

riffle_status riffle_vacuum(riffle_db *db, const char *table, const riffle_option *options) {
    rfl_change_settings settings = rfl_change_defaults;
    vacuum job = {0};
    rfl_status status = rfl_options_apply(db->w, rfl_vacuum_options, options, &settings);
    if (status == RFL_OK) status = run(db, &job, table, settings.keep);
    rfl_arena_free(&job.arena);
    rfl_table_close(job.newest);
    return rfl_db_finish(db, status);
}
