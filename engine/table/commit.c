/* A change commits by giving a finished manifest the next number, which only one writer can take.
 * One that loses applies its edit again, to the winner's manifest. */
#include <inttypes.h>
#include <time.h>

#include "engine/table/draft.h"
#include "engine/table/editor.h"
#include "engine/table/schema.h"
#include "engine/table/snapshot.h"

/* One try at putting the change on top of a snapshot. */
typedef struct {
    rfl_table *parent;
    rfl_arena arena;
    rfl_editor editor;
    rfl_buffer bytes;
} attempt;

/* Fails if any of the new segments holds values of the column that are not text. */
static rfl_status require_spelling(rfl_worker *w, rfl_change *change, rfl_string name) {
    for (size_t segment = 0; segment < change->segment_count; segment++) {
        const rfl_column *column;
        RFL_TRY(rfl_change_column(w, change, segment, name, &column));
        if (column && column->distinct && column->type.kind != RFL_TEXT)
            return rfl_fail(w, RFL_CONFLICT,
                            "%s: column \"%.*s\" was read as %s, but another commit has since "
                            "given it values that make it text; nothing was changed, so try again",
                            change->path, RFL_SHOW(name), rfl_type_name(column->type).text);
    }
    return RFL_OK;
}

static rfl_status merge_schema(rfl_worker *w, rfl_change *change, const rfl_commit *commit,
                               rfl_arena *arena, rfl_manifest *next) {
    if (commit->placement == RFL_PLACE_INSTEAD) {
        next->fields = commit->fields;
        next->field_count = commit->field_count;
        return RFL_OK;
    }
    const rfl_table *base = change->base;
    rfl_field *planned, *fields;
    size_t *planned_places, *places, planned_count;
    RFL_ARRAY(w, arena, planned_places, commit->field_count);
    RFL_ARRAY(w, arena, places, commit->field_count);
    RFL_TRY(rfl_schema_merge(w, arena, base->fields, base->field_count, commit->fields,
                             commit->field_count, planned_places, &planned, &planned_count));
    RFL_TRY(rfl_schema_merge(w, arena, next->fields, next->field_count, commit->fields,
                             commit->field_count, places, &fields, &next->field_count));
    next->fields = fields;
    for (size_t i = 0; i < commit->field_count; i++)
        if (commit->parsed && fields[places[i]].type.kind == RFL_TEXT &&
            planned[planned_places[i]].type.kind != RFL_TEXT)
            RFL_TRY(require_spelling(w, change, commit->fields[i].name));
    return RFL_OK;
}

static rfl_status place_rows(rfl_worker *w, const rfl_change *change, const rfl_commit *commit,
                             rfl_editor *editor, rfl_lineup *lineup) {
    const rfl_lineup *rows = commit->rows;
    if (commit->placement != RFL_PLACE_INSTEAD) RFL_TRY(rfl_editor_splice(w, editor, 0, 0, lineup));
    if (commit->placement == RFL_PLACE_HITS)
        RFL_TRY(rfl_editor_strike(w, editor, commit->hits, change->base->rows, rows->segments,
                                  rows->segment_count));
    else if (commit->placement == RFL_PLACE_RANGE)
        RFL_TRY(rfl_editor_splice(w, editor, commit->at, commit->removed, rows));
    else
        RFL_TRY(rfl_editor_splice(w, editor, rfl_editor_rows(editor), 0, rows));
    return rfl_editor_lineup(w, editor, lineup);
}

static rfl_status note_batch(rfl_worker *w, rfl_arena *arena, const rfl_commit *commit,
                             rfl_manifest *next) {
    if (commit->batches) next->batches = *commit->batches;
    next->batch_id = commit->batch_id ? commit->batch_id : "";
    if (!commit->batch_id) return RFL_OK;
    size_t old = next->batches.size, added = strlen(commit->batch_id) + 1;
    char *all;
    RFL_ARRAY(w, arena, all, old + added);
    if (old) memcpy(all, next->batches.data, old);
    memcpy(all + old, commit->batch_id, added);
    next->batches = (rfl_string){all, old + added};
    return RFL_OK;
}

static rfl_status note_records(rfl_worker *w, const rfl_table *parent, const rfl_commit *commit,
                               rfl_manifest *next) {
    if (commit->placement == RFL_PLACE_INSTEAD) {
        next->records = 0;
        next->containers = (rfl_column_options){0};
    } else if (parent->commit) {
        bool is_xml = strcmp(next->format, "xml") == 0 && !commit->field_count;
        RFL_TRY(rfl_table_check_kind(w, parent, is_xml));
    }
    next->records += (uint64_t)commit->records;
    next->containers = rfl_store_merge(next->containers, commit->containers);
    return RFL_OK;
}

static int64_t now(void) {
    struct timespec time;
    (void)clock_gettime(CLOCK_REALTIME, &time);
    return (int64_t)time.tv_sec * 1000000 + time.tv_nsec / 1000;
}

static rfl_status encode_next(rfl_worker *w, rfl_change *change, const rfl_commit *commit,
                              attempt *try) {
    rfl_manifest next = *rfl_table_manifest(try->parent);
    next.commit++;
    next.time = now();
    next.operation = commit->operation;
    if (commit->format) next.format = commit->format;
    if (commit->placement != RFL_PLACE_LAST) next.last_edit = next.commit;
    RFL_TRY(note_batch(w, &try->arena, commit, &next));
    RFL_TRY(note_records(w, try->parent, commit, &next));
    RFL_TRY(merge_schema(w, change, commit, &try->arena, &next));
    RFL_TRY(place_rows(w, change, commit, &try->editor, &next.lineup));
    return rfl_manifest_encode(w, &next, &try->bytes);
}

static rfl_status check_parent(rfl_worker *w, const rfl_change *change, const rfl_commit *commit,
                               const rfl_manifest *parent) {
    bool claimed, same;
    RFL_TRY(rfl_file_has_its_name(w, &change->claim, &claimed));
    RFL_TRY(rfl_table_is_in_place(w, change->base, &same));
    if (!claimed || !same)
        return rfl_fail(w, RFL_CONFLICT, "%s was removed while it was being changed", change->path);
    bool positional = commit->placement == RFL_PLACE_RANGE || commit->placement == RFL_PLACE_HITS;
    uint64_t rival = commit->exclusive ? parent->commit : positional ? parent->last_edit : 0;
    if (rival <= change->base->commit) return RFL_OK;
    return rfl_fail(w, RFL_CONFLICT,
                    "%s: this %s conflicts with commit %" PRIu64
                    ", which landed while it ran; nothing was changed, so try again",
                    change->path, commit->operation, rival);
}

/* Sets change->committed, unless another writer takes the number first. The parent stays locked
 * until the mark is written, which keeps a vacuum from freeing the number or any later one. */
static rfl_status try_commit(rfl_worker *w, rfl_change *change, const rfl_commit *commit,
                             attempt *try, rfl_commit_summary *out) {
    RFL_TRY(rfl_table_open_or_empty(w, change->path, &try->parent));
    const rfl_manifest *parent = rfl_table_manifest(try->parent);
    if (commit->batch_id && rfl_manifest_has_batch(parent, commit->batch_id)) {
        *out = (rfl_commit_summary){parent->commit, .repeated = true};
        return rfl_folder_sync(w, change->path);
    }
    RFL_TRY(check_parent(w, change, commit, parent));
    RFL_TRY(encode_next(w, change, commit, try));

    const char *draft, *mark, *path;
    bool taken;
    out->commit = parent->commit + 1;
    RFL_TRY(rfl_change_name_file(w, change, false, &draft));
    RFL_TRY(rfl_change_name_file(w, change, false, &mark));
    RFL_TRY_ALLOC(path, rfl_manifest_path(w, &try->arena, change->path, out->commit));
    RFL_TRY(rfl_draft_write(w, draft, try->bytes.data, try->bytes.size));
    RFL_TRY(rfl_check_cancelled(w));
    RFL_TRY(rfl_file_move(w, draft, path, &taken));
    if (taken) return RFL_OK;
    /* Others may already have built on the commit, so it stands whatever fails from here on. */
    change->committed = true;
    if (rfl_folder_sync(w, change->path) != RFL_OK) {
        rfl_error_prefix(w, "commit %" PRIu64 " is in place, but may not survive a loss of power",
                         out->commit);
        return RFL_IO;
    }
    (void)rfl_folder_mark(w, change->path, out->commit, mark);
    return RFL_OK;
}

/* A manifest must not outlive the names of its segments, or of its folder. */
static rfl_status sync_names(rfl_worker *w, rfl_change *change) {
    RFL_TRY(rfl_folder_sync(w, change->path));
    if (change->base->commit) return RFL_OK;
    const char *parent;
    RFL_TRY_ALLOC(parent, rfl_arena_printf(w, &change->arena, "%s/..", change->path));
    return rfl_folder_sync(w, parent);
}

rfl_status rfl_change_commit(rfl_worker *w, rfl_change *change, const rfl_commit *commit,
                             rfl_commit_summary *out) {
    rfl_lineup own;
    rfl_commit complete = *commit;
    RFL_TRY(rfl_change_lineup(w, change, &own));
    if (!complete.rows) complete.rows = &own;
    *out = (rfl_commit_summary){.rows = own.rows, .segments = own.segment_count};
    for (size_t i = 0; i < own.segment_count; i++)
        out->stored_bytes += own.segments[i].identity.size;
    RFL_TRY(rfl_table_check_ends(w, change->base));
    RFL_TRY(sync_names(w, change));
    for (uint64_t tried = 0;; tried = out->commit) {
        attempt try = {0};
        rfl_status status = try_commit(w, change, &complete, &try, out);
        rfl_table_close(try.parent);
        rfl_arena_free(&try.arena);
        rfl_editor_free(&try.editor);
        rfl_buffer_free(&try.bytes);
        if (status != RFL_OK || change->committed || out->repeated) return status;
        if (out->commit == tried)
            return rfl_fail(w, RFL_CORRUPT,
                            "%s is damaged: the name of commit %" PRIu64
                            " is taken by something that is not a manifest",
                            change->path, tried);
    }
}

rfl_status rfl_change_find_batch(rfl_worker *w, rfl_change *change, const char *batch_id,
                                 bool *landed) {
    *landed = batch_id && rfl_manifest_has_batch(rfl_table_manifest(change->base), batch_id);
    return *landed ? rfl_folder_sync(w, change->path) : RFL_OK;
}

rfl_status rfl_change_settle(rfl_worker *w, rfl_change *change) {
    const char *mark;
    RFL_TRY(rfl_change_name_file(w, change, false, &mark));
    RFL_TRY(rfl_folder_sync(w, change->path));
    RFL_TRY(rfl_folder_mark(w, change->path, change->base->commit, mark));
    return rfl_folder_sync(w, change->path);
}
