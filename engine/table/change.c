/* A change writes files that no manifest names, and commits by giving a finished manifest the next
 * number, which only one writer can take. All its files share the random part of their names with
 * an empty one that it holds locked: that keeps the folder in place, and shows that they are alive.
 */
#include "engine/table/change.h"

#include <inttypes.h>
#include <sys/random.h>
#include <time.h>

#include "engine/table/schema.h"
#include "engine/table/snapshot.h"

/* Another first change may remove the folder that this one has just found. */
enum { BEGIN_ATTEMPTS = 8 };

typedef struct {
    const char *path;
    bool is_segment;
} created_file;

struct rfl_change {
    rfl_arena arena;
    const char *path;
    rfl_table *base;
    rfl_file_id next_id;
    rfl_file claim;
    bool made_folder, committed;
    created_file *files;
    size_t file_count;

    rfl_segment_record *segments;
    size_t segment_count;
    rfl_segment_writer *writer; /* of the last segment, until it ends */

    /* The segment that was last read back. */
    rfl_arena view_arena;
    rfl_segment *view;
    size_t viewed;
};

/* The path of a new file, which closing will remove unless it is a committed segment. */
static rfl_status name_file(rfl_worker *w, rfl_change *change, bool is_segment, const char **out) {
    rfl_arena *arena = &change->arena;
    RFL_TRY_ALLOC(*out, is_segment ? rfl_segment_path(w, arena, change->path, change->next_id)
                                   : rfl_draft_path(w, arena, change->path, change->next_id));
    created_file *files = change->files;
    RFL_GROW(w, arena, files, change->file_count);
    files[change->file_count++] = (created_file){*out, is_segment};
    change->files = files;
    change->next_id.serial++;
    return RFL_OK;
}

static rfl_status enter_folder(rfl_worker *w, rfl_change *change) {
    const char *claim;
    rfl_table_close(change->base);
    RFL_TRY(rfl_table_open_or_empty(w, change->path, &change->base));
    RFL_TRY(name_file(w, change, false, &claim));
    RFL_TRY(rfl_file_create(w, claim, &change->claim));
    (void)rfl_file_share(&change->claim);
    return RFL_OK;
}

static rfl_status begin(rfl_worker *w, rfl_change *change, const char *path) {
    RFL_TRY_ALLOC(change->path, rfl_arena_copy(w, &change->arena, rfl_string_of(path)));
    if (getentropy(change->next_id.change, sizeof change->next_id.change) != 0)
        return rfl_fail_errno(w, "cannot draw a name for the new files of %s", path);
    for (int attempt = 1;; attempt++) {
        RFL_TRY(rfl_folder_create(w, path, &change->made_folder));
        rfl_status status = enter_folder(w, change);
        if (status == RFL_OK || change->made_folder || attempt == BEGIN_ATTEMPTS) return status;
        bool exists;
        RFL_TRY(rfl_file_exists(w, path, &exists));
        if (exists) return status;
    }
}

rfl_status rfl_change_begin(rfl_worker *w, const char *path, rfl_change **out) {
    RFL_TRY_ALLOC(*out, rfl_allocate(w, 1, sizeof **out));
    **out = (rfl_change){0};
    rfl_status status = begin(w, *out, path);
    if (status == RFL_OK) return RFL_OK;
    rfl_change_close(w, *out);
    *out = NULL;
    return status;
}

static void close_view(rfl_change *change) {
    rfl_segment_close(change->view);
    change->view = NULL;
    rfl_arena_free(&change->view_arena);
}

void rfl_change_close(rfl_worker *w, rfl_change *change) {
    if (!change) return;
    close_view(change);
    rfl_segment_writer_free(change->writer);
    rfl_file_close(&change->claim);
    for (size_t i = change->file_count; i--;)
        if (!change->committed || !change->files[i].is_segment)
            rfl_file_remove(w, change->files[i].path);
    if (change->made_folder && !change->committed) rfl_folder_remove(w, change->path);
    rfl_table_close(change->base);
    rfl_arena_free(&change->arena);
    rfl_free(change);
}

const rfl_table *rfl_change_base(const rfl_change *change) {
    return change->base;
}

rfl_status rfl_change_temporary(rfl_worker *w, const rfl_change *change, rfl_file *out) {
    return rfl_file_temporary(w, change->path, out);
}

/* ---- Segments ---- */

static rfl_status create_segment(rfl_worker *w, rfl_change *change, rfl_file_id *id,
                                 rfl_segment_writer **out) {
    const char *path;
    *id = change->next_id;
    RFL_TRY(name_file(w, change, true, &path));
    return rfl_segment_create(w, path, out);
}

static rfl_status add_image(rfl_worker *w, rfl_segment_writer *writer, rfl_string name,
                            const rfl_column_image *image) {
    size_t count;
    const rfl_string *spans = rfl_column_image_spans(image, &count);
    return rfl_segment_add(w, writer, name, spans, count);
}

rfl_status rfl_change_begin_segment(rfl_worker *w, rfl_change *change, uint32_t rows) {
    RFL_GROW(w, &change->arena, change->segments, change->segment_count);
    rfl_segment_record *record = &change->segments[change->segment_count++];
    record->rows = rows;
    return create_segment(w, change, &record->id, &change->writer);
}

rfl_status rfl_change_add_column(rfl_worker *w, rfl_change *change, rfl_string name,
                                 const rfl_column_image *image) {
    return add_image(w, change->writer, name, image);
}

rfl_status rfl_change_end_segment(rfl_worker *w, rfl_change *change) {
    rfl_segment_record *record = &change->segments[change->segment_count - 1];
    RFL_TRY(rfl_segment_finish(w, change->writer, (uint32_t)record->rows, &record->identity));
    rfl_segment_writer_free(change->writer);
    change->writer = NULL;
    return RFL_OK;
}

static rfl_status view_segment(rfl_worker *w, rfl_change *change, size_t segment) {
    if (change->view && change->viewed == segment) return RFL_OK;
    close_view(change);
    change->viewed = segment;
    return rfl_table_map_segment(w, &change->view_arena, change->path, &change->segments[segment],
                                 &change->view);
}

rfl_status rfl_change_column(rfl_worker *w, rfl_change *change, size_t segment, rfl_string name,
                             const rfl_column **out) {
    RFL_TRY(view_segment(w, change, segment));
    return rfl_table_find_column(w, &change->view_arena, change->view, name, out);
}

static rfl_status copy_other_sections(rfl_worker *w, rfl_change *change, rfl_string name,
                                      rfl_segment_writer *writer) {
    for (uint32_t index = 0; index < change->view->section_count; index++) {
        rfl_section section;
        RFL_TRY(rfl_segment_section(w, &change->view_arena, change->view, index, &section));
        if (rfl_name_equal(section.name, name)) continue;
        rfl_string bytes = {(const char *)section.region.data, section.region.size};
        RFL_TRY(rfl_region_claim(w, &section.region, 0, bytes.size));
        RFL_TRY(rfl_segment_add(w, writer, section.name, &bytes, 1));
    }
    return RFL_OK;
}

rfl_status rfl_change_rewrite_column(rfl_worker *w, rfl_change *change, size_t segment,
                                     rfl_string name, const rfl_column_image *image) {
    rfl_segment_record *record = &change->segments[segment];
    rfl_segment_writer *writer;
    RFL_TRY(view_segment(w, change, segment));
    RFL_TRY(create_segment(w, change, &record->id, &writer));
    rfl_status status = copy_other_sections(w, change, name, writer);
    if (status == RFL_OK) status = add_image(w, writer, name, image);
    if (status == RFL_OK)
        status = rfl_segment_finish(w, writer, (uint32_t)record->rows, &record->identity);
    rfl_segment_writer_free(writer);
    rfl_file_remove(w, change->view->guard.path);
    close_view(change);
    return status;
}

/* ---- Committing ---- */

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
        if (fields[places[i]].type.kind == RFL_TEXT &&
            planned[planned_places[i]].type.kind != RFL_TEXT)
            RFL_TRY(require_spelling(w, change, commit->fields[i].name));
    return RFL_OK;
}

static rfl_status append_segments(rfl_worker *w, const rfl_change *change, rfl_arena *arena,
                                  rfl_manifest *next) {
    rfl_segment_record *segments;
    rfl_piece *pieces;
    RFL_ARRAY(w, arena, segments, next->segment_count + change->segment_count);
    RFL_ARRAY(w, arena, pieces, next->piece_count + change->segment_count);
    for (size_t i = 0; i < next->segment_count; i++) segments[i] = next->segments[i];
    for (size_t i = 0; i < next->piece_count; i++) pieces[i] = next->pieces[i];
    for (size_t i = 0; i < change->segment_count; i++) {
        rfl_range all = {0, (uint32_t)change->segments[i].rows};
        pieces[next->piece_count++] = (rfl_piece){(uint32_t)next->segment_count, all, next->rows};
        segments[next->segment_count++] = change->segments[i];
        next->rows += all.end;
    }
    next->segments = segments;
    next->pieces = pieces;
    return RFL_OK;
}

static int64_t now(void) {
    struct timespec time;
    (void)clock_gettime(CLOCK_REALTIME, &time);
    return (int64_t)time.tv_sec * 1000000 + time.tv_nsec / 1000;
}

/* One try at putting the change on top of a snapshot. */
typedef struct {
    rfl_table *parent;
    rfl_arena arena;
    rfl_buffer bytes;
} attempt;

/* Sets change->committed, unless another writer takes the number first. */
static rfl_status try_commit(rfl_worker *w, rfl_change *change, const rfl_commit *commit,
                             attempt *try, uint64_t *number) {
    RFL_TRY(rfl_table_open_or_empty(w, change->path, &try->parent));
    bool intact;
    RFL_TRY(rfl_file_has_its_name(w, &change->claim, &intact));
    if (!intact)
        return rfl_fail(w, RFL_CONFLICT, "%s was removed while it was being changed", change->path);
    rfl_manifest next = *rfl_table_manifest(try->parent);
    *number = ++next.commit;
    next.time = now();
    next.operation = commit->operation;
    next.batch_id = commit->batch_id ? commit->batch_id : "";
    if (commit->format) next.format = commit->format;
    RFL_TRY(merge_schema(w, change, commit, &try->arena, &next));
    RFL_TRY(append_segments(w, change, &try->arena, &next));
    RFL_TRY(rfl_manifest_encode(w, &next, &try->bytes));

    const char *draft, *path;
    bool taken;
    RFL_TRY(name_file(w, change, false, &draft));
    RFL_TRY_ALLOC(path, rfl_manifest_path(w, &try->arena, change->path, next.commit));
    RFL_TRY(rfl_draft_write(w, draft, try->bytes.data, try->bytes.size));
    RFL_TRY(rfl_file_move(w, draft, path, &taken));
    change->committed = !taken;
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
    *out = (rfl_commit_summary){.segments = change->segment_count};
    for (size_t i = 0; i < change->segment_count; i++) {
        out->rows += change->segments[i].rows;
        out->stored_bytes += change->segments[i].identity.size;
    }
    const char *mark;
    RFL_TRY(name_file(w, change, false, &mark));
    RFL_TRY(sync_names(w, change));
    for (uint64_t tried = 0; !change->committed; tried = out->commit) {
        attempt try = {0};
        rfl_status status = try_commit(w, change, commit, &try, &out->commit);
        rfl_table_close(try.parent);
        rfl_arena_free(&try.arena);
        rfl_buffer_free(&try.bytes);
        RFL_TRY(status);
        if (!change->committed && out->commit == tried)
            return rfl_fail(w, RFL_CORRUPT,
                            "%s is damaged: the name of commit %" PRIu64
                            " is taken by something that is not a manifest",
                            change->path, tried);
    }
    /* Others may already have built on the commit, so it stands whatever fails from here on. */
    if (rfl_folder_sync(w, change->path) != RFL_OK) {
        rfl_error_prefix(w, "commit %" PRIu64 " is in place, but may not survive a loss of power",
                         out->commit);
        return RFL_IO;
    }
    (void)rfl_folder_mark(w, change->path, out->commit, mark);
    return RFL_OK;
}
