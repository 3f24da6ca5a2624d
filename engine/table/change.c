/* A change writes files that no manifest names. All of them share the random part of their names
 * with its claim, an empty one that it holds locked: that keeps the folder in place, and shows that
 * they are alive. */
#include <stdlib.h>
#include <sys/random.h>

#include "engine/table/draft.h"
#include "engine/table/snapshot.h"

/* Another first change may remove the folder that this one has just found, and a vacuum a claim
 * that is not yet locked. */
enum { BEGIN_ATTEMPTS = 8 };

rfl_status rfl_change_name_file(rfl_worker *w, rfl_change *change, bool is_segment,
                                const char **out) {
    rfl_arena *arena = &change->arena;
    RFL_TRY_ALLOC(*out, is_segment ? rfl_segment_path(w, arena, change->path, change->next_id)
                                   : rfl_draft_path(w, arena, change->path, change->next_id));
    rfl_created_file *files = change->files;
    RFL_GROW(w, arena, files, change->file_count);
    files[change->file_count++] = (rfl_created_file){*out, is_segment};
    change->files = files;
    change->next_id.serial++;
    return RFL_OK;
}

static rfl_status stake_claim(rfl_worker *w, rfl_change *change) {
    bool held = false;
    for (int attempt = 0; attempt < BEGIN_ATTEMPTS && !held; attempt++) {
        const char *path;
        rfl_file_close(&change->claim);
        change->next_id.serial = 0;
        if (getentropy(change->next_id.change, sizeof change->next_id.change) != 0)
            return rfl_fail_errno(w, "cannot draw a name for the new files of %s", change->path);
        RFL_TRY(rfl_change_name_file(w, change, false, &path));
        RFL_TRY(rfl_file_create(w, path, &change->claim));
        if (rfl_file_share(&change->claim))
            RFL_TRY(rfl_file_has_its_name(w, &change->claim, &held));
    }
    if (held) return RFL_OK;
    return rfl_fail(w, RFL_CONFLICT, "new files keep vanishing from %s", change->path);
}

static rfl_status enter_folder(rfl_worker *w, rfl_change *change) {
    for (int attempt = 1;; attempt++) {
        RFL_TRY(rfl_folder_create(w, change->path, &change->made_folder));
        rfl_table_close(change->base);
        rfl_status status = rfl_table_open_or_empty(w, change->path, &change->base);
        if (status == RFL_OK) status = stake_claim(w, change);
        if (status == RFL_OK || change->made_folder || attempt == BEGIN_ATTEMPTS) return status;
        bool exists;
        RFL_TRY(rfl_file_exists(w, change->path, &exists));
        if (exists) return status;
    }
}

static rfl_status enter_temporary_folder(rfl_worker *w, rfl_change *change) {
    char *path;
    RFL_TRY_ALLOC(path,
                  rfl_arena_printf(w, &change->arena, "%s/riffle-XXXXXX", w->context->temp_dir));
    RFL_TRY(rfl_folder_create_private(w, path));
    change->path = path;
    change->made_folder = true;
    RFL_TRY(rfl_table_open_or_empty(w, path, &change->base));
    return stake_claim(w, change);
}

static rfl_status enter(rfl_worker *w, rfl_change *change, const char *path) {
    if (!path) return enter_temporary_folder(w, change);
    RFL_TRY_ALLOC(change->path, rfl_arena_copy(w, &change->arena, rfl_string_of(path)));
    return change->base ? stake_claim(w, change) : enter_folder(w, change);
}

static rfl_status begin(rfl_worker *w, const char *path, const rfl_table *base, rfl_change **out) {
    RFL_TRY_ALLOC(*out, rfl_allocate(w, 1, sizeof **out));
    **out = (rfl_change){.base = base ? rfl_table_hold((rfl_table *)base) : NULL};
    rfl_status status = enter(w, *out, path);
    if (status == RFL_OK) return RFL_OK;
    rfl_change_close(w, *out);
    *out = NULL;
    return status;
}

rfl_status rfl_change_begin(rfl_worker *w, const char *path, rfl_change **out) {
    return begin(w, path, NULL, out);
}

rfl_status rfl_change_begin_on(rfl_worker *w, const rfl_table *base, rfl_change **out) {
    return begin(w, base->path, base, out);
}

rfl_status rfl_change_begin_temporary(rfl_worker *w, rfl_change **out) {
    return begin(w, NULL, NULL, out);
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
    RFL_TRY(rfl_change_name_file(w, change, true, &path));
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

rfl_status rfl_change_add_section(rfl_worker *w, rfl_change *change, rfl_string name,
                                  rfl_string bytes) {
    return rfl_segment_add(w, change->writer, name, &bytes, 1);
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

/* ---- Segments of other tables, and for them ---- */

rfl_status rfl_change_keep_segment(rfl_worker *w, rfl_change *change, size_t segment) {
    RFL_GROW(w, &change->arena, change->segments, change->segment_count);
    change->segments[change->segment_count++] =
        rfl_table_manifest(change->base)->lineup.segments[segment];
    return RFL_OK;
}

rfl_status rfl_change_link_segment(rfl_worker *w, rfl_change *change, const char *folder,
                                   rfl_segment_record *record) {
    const char *path;
    close_view(change);
    RFL_TRY(rfl_table_map_segment(w, &change->view_arena, folder, record, &change->view));
    record->id = change->next_id;
    rfl_status status = rfl_change_name_file(w, change, true, &path);
    if (status == RFL_OK && !rfl_file_link(w, change->view->guard.path, path))
        status = rfl_draft_write(w, path, change->view->mapping.data, change->view->mapping.size);
    close_view(change);
    return status;
}

rfl_status rfl_change_lineup(rfl_worker *w, rfl_change *change, rfl_lineup *out) {
    size_t count = change->segment_count;
    rfl_piece *pieces;
    RFL_NEW(w, &change->arena, pieces, count);
    *out = (rfl_lineup){0, change->segments, NULL, pieces, count, 0, count};
    for (uint32_t i = 0; i < count; i++) {
        pieces[i] = (rfl_piece){false, i, {0, (uint32_t)change->segments[i].rows}};
        out->rows += change->segments[i].rows;
    }
    return RFL_OK;
}

static rfl_status detach(rfl_worker *w, rfl_change *change, rfl_manifest manifest,
                         rfl_table **out) {
    RFL_TRY(rfl_change_lineup(w, change, &manifest.lineup));
    RFL_TRY(rfl_table_open_draft(w, change->path, &manifest, out));
    close_view(change);
    for (rfl_created_file *file = change->files; file < change->files + change->file_count;
         file++) {
        if (file->is_segment) rfl_file_remove(w, file->path);
        file->is_segment = false;
    }
    change->segments = NULL;
    change->segment_count = 0;
    return RFL_OK;
}

rfl_status rfl_change_detach(rfl_worker *w, rfl_change *change, const rfl_field *fields,
                             size_t field_count, rfl_table **out) {
    rfl_manifest manifest = RFL_MANIFEST_EMPTY;
    manifest.fields = fields;
    manifest.field_count = field_count;
    return detach(w, change, manifest, out);
}

rfl_status rfl_change_detach_xml(rfl_worker *w, rfl_change *change, uint64_t records,
                                 rfl_table **out) {
    rfl_manifest manifest = RFL_MANIFEST_EMPTY;
    manifest.format = "xml";
    manifest.records = records;
    return detach(w, change, manifest, out);
}
