#include "engine/table/verify.h"

#include <inttypes.h>
#include <stdio.h>

#include "engine/table/editor.h"
#include "engine/table/snapshot.h"
#include "engine/xml/store.h"
#include "kernels/threads/loop.h"

/* ---- One segment ---- */

typedef struct {
    const rfl_table *table;
    const rfl_segment *segment;
} segment_job;

static rfl_status verify_section(rfl_worker *w, void *data, size_t index) {
    const segment_job *job = data;
    rfl_section section;
    const rfl_column *column;
    RFL_TRY(rfl_segment_section(w, &w->scratch, job->segment, (uint32_t)index, &section));
    RFL_TRY(rfl_column_open(w, &w->scratch, section.region, &column));
    return rfl_column_verify(w, column);
}

static rfl_status verify_tree(rfl_worker *w, const rfl_segment *segment) {
    rfl_arena arena = {0};
    rfl_tree *tree = NULL;
    rfl_status status = rfl_table_find_tree(w, &arena, segment, &tree);
    if (status == RFL_OK) status = rfl_tree_verify(w, tree);
    rfl_tree_close(tree);
    rfl_arena_free(&arena);
    return status;
}

static rfl_status verify_field(rfl_worker *w, void *data, size_t index) {
    const segment_job *job = data;
    const rfl_field *field = &job->table->fields[index];
    const rfl_column *column;
    RFL_TRY(rfl_table_find_column(w, &w->scratch, job->segment, field->name, &column));
    return column ? rfl_table_check_column(w, job->segment, field, column) : RFL_OK;
}

static rfl_status verify_segment(rfl_worker *w, const rfl_table *table, size_t index) {
    const rfl_segment_record *record = &rfl_table_manifest(table)->lineup.segments[index];
    rfl_segment *segment;
    RFL_TRY(rfl_table_map_segment(w, &w->scratch, table->path, record, &segment));
    segment_job job = {table, segment};
    rfl_status status = rfl_table_is_xml(table)
                            ? verify_tree(w, segment)
                            : rfl_parallel_for(w, segment->section_count, verify_section, &job);
    if (status == RFL_OK) status = rfl_segment_verify(w, segment);
    if (status == RFL_OK) status = rfl_parallel_for(w, table->field_count, verify_field, &job);
    rfl_segment_close(segment);
    return status;
}

/* ---- All of them ---- */

static const char *fault_of(const rfl_damage *damage, size_t segment) {
    return damage->faults[segment]->memory;
}

static rfl_status note_fault(rfl_worker *w, void *data, size_t segment) {
    rfl_damage *damage = data;
    rfl_status status = verify_segment(w, damage->table, segment);
    if (status != RFL_CORRUPT) return status;
    size_t size = strlen(w->error.message) + 1;
    char *fault;
    RFL_TRY_ALLOC(fault, rfl_allocate(w, size, 1));
    damage->faults[segment]->memory = memcpy(fault, w->error.message, size);
    return RFL_OK;
}

static rfl_status find_gaps(rfl_worker *w, rfl_damage *damage) {
    const rfl_table *table = damage->table;
    rfl_tree **trees;
    RFL_NEW(w, &damage->arena, trees, table->segment_count);
    for (size_t i = 0; i < table->segment_count; i++)
        if (!fault_of(damage, i)) RFL_TRY(rfl_table_tree(w, table, i, &trees[i]));
    RFL_TRY(rfl_forest_build(w, &damage->arena, table, trees, &damage->forest));
    damage->rows = rfl_table_visible_rows(table) - damage->forest->records;
    return rfl_forest_verify(w, damage->forest);
}

rfl_status rfl_damage_find(rfl_worker *w, const rfl_table *table, rfl_damage *out) {
    size_t count = table->segment_count;
    out->table = table;
    RFL_TRY(rfl_lineup_verify(w, &rfl_table_manifest(table)->lineup));
    RFL_TRY(rfl_table_uses(w, table, &out->uses, &out->use_count));
    RFL_NEW(w, &out->arena, out->faults, count);
    for (size_t i = 0; i < count; i++)
        RFL_TRY_ALLOC(out->faults[i], rfl_arena_keeper(w, &out->arena));
    if (count >= rfl_parallelism(w))
        RFL_TRY(rfl_parallel_for(w, count, note_fault, out));
    else
        for (size_t i = 0; i < count; i++) RFL_TRY(note_fault(w, out, i));
    for (size_t i = 0; i < count; i++) out->segments += fault_of(out, i) != NULL;
    if (rfl_table_is_xml(table)) return find_gaps(w, out);
    for (size_t i = 0; i < out->use_count; i++)
        if (fault_of(out, out->uses[i].segment)) out->rows += out->uses[i].rows;
    return RFL_OK;
}

void rfl_damage_free(rfl_damage *damage) {
    rfl_arena_free(&damage->arena);
}

/* ---- Reports ---- */

typedef struct {
    char text[96];
} phrase;

/* "rows 100 to 199", or "40 of rows 100 to 199" if others stand between them. */
static phrase rows_of(const rfl_damage *damage, size_t segment) {
    uint64_t rows = 0, first = UINT64_MAX, end = 0;
    for (const rfl_use *use = damage->uses; use < damage->uses + damage->use_count; use++) {
        if (use->segment != segment) continue;
        rows += use->rows;
        first = RFL_MIN(first, use->first_row);
        end = RFL_MAX(end, use->end_row);
    }
    phrase out = {"no row"};
    int at = rows && rows < end - first ? sprintf(out.text, "%" PRIu64 " of ", rows) : 0;
    if (rows == 1) (void)sprintf(out.text, "row %" PRIu64, first);
    if (rows > 1) (void)sprintf(out.text + at, "rows %" PRIu64 " to %" PRIu64, first, end - 1);
    return out;
}

/* Only the intact segments can be counted. A record that goes on in a gap is lost too. */
static phrase records_of(const rfl_damage *damage, size_t segment) {
    const rfl_forest *forest = damage->forest;
    uint64_t first = UINT64_MAX, end = 0;
    for (size_t i = 0; i < forest->stretch_count; i++) {
        if (forest->stretches[i].segment != segment) continue;
        first = RFL_MIN(first, forest->stretches[i].first_record);
        end = forest->stretches[i].first_record + damage->rows;
    }
    phrase out = {"what lies outside records"};
    if (end)
        (void)sprintf(out.text, "records within %" PRIu64 " to %" PRIu64, first - (first > 0),
                      end - 1);
    return out;
}

static phrase contents_of(const rfl_damage *damage, size_t segment) {
    return damage->forest ? records_of(damage, segment) : rows_of(damage, segment);
}

void rfl_damage_announce(riffle_db *db, const rfl_damage *damage, const char *outcome) {
    for (size_t i = 0; i < damage->table->segment_count; i++)
        if (fault_of(damage, i))
            rfl_db_notice(db, "%s; %s %s", fault_of(damage, i), outcome,
                          contents_of(damage, i).text);
}

static rfl_status conclude(rfl_worker *w, const rfl_damage *damage) {
    const rfl_table *table = damage->table;
    if (!damage->segments) return rfl_folder_verify(w, table->path);
    uint64_t rows = rfl_table_visible_rows(table);
    size_t first = 0;
    while (!fault_of(damage, first)) first++;
    return rfl_fail(w, RFL_CORRUPT,
                    "%s; this affects %s\nDamaged in all: %zu of %zu segments, with %" PRIu64
                    " of %" PRIu64 " %s. Restore the files%s",
                    fault_of(damage, first), contents_of(damage, first).text, damage->segments,
                    table->segment_count, damage->rows, rows, damage->forest ? "records" : "rows",
                    damage->rows < rows ? ", or export the rest with --skip-damaged" : "");
}

rfl_status rfl_table_verify(rfl_worker *w, const rfl_table *table) {
    rfl_damage damage = {0};
    rfl_status status = rfl_damage_find(w, table, &damage);
    if (status == RFL_OK) status = conclude(w, &damage);
    rfl_damage_free(&damage);
    return status;
}

/* Does without the handle's snapshot, so that the manifest is read afresh too. */
riffle_status riffle_verify(riffle_db *db, const char *table) {
    const char *path;
    rfl_table *snapshot = NULL;
    rfl_damage damage = {0};
    rfl_status status = rfl_db_path(db, &db->w->scratch, table, &path);
    if (status == RFL_OK) status = rfl_table_open(db->w, path, &snapshot);
    if (status == RFL_OK) status = rfl_damage_find(db->w, snapshot, &damage);
    if (status == RFL_OK && damage.segments > 1) rfl_damage_announce(db, &damage, "this affects");
    if (status == RFL_OK) status = conclude(db->w, &damage);
    rfl_damage_free(&damage);
    rfl_table_close(snapshot);
    return rfl_db_finish(db, status);
}

/* ---- Salvage ---- */

static rfl_status mark_rows(rfl_worker *w, const rfl_use *use, uint64_t *marks) {
    enum { STEP = 1 << 16 };
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint64_t at = use->range.begin; at < use->range.end; at += STEP) {
        rfl_range range = {(uint32_t)at, (uint32_t)RFL_MIN(at + STEP, use->range.end)};
        rfl_rows live;
        int64_t *rows;
        RFL_TRY(rfl_use_live(w, use, range, &live));
        RFL_SCRATCH(w, rows, live.count);
        RFL_TRY(rfl_use_number(w, use, live, rows));
        for (uint32_t i = 0; i < live.count; i++) rfl_bit_set(marks, (size_t)rows[i]);
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status open_rest(rfl_worker *w, rfl_damage *damage, rfl_editor *editor,
                            rfl_table **out) {
    const rfl_table *table = damage->table;
    rfl_manifest rest = *rfl_table_manifest(table);
    uint64_t *lost;
    RFL_NEW(w, &damage->arena, lost, rfl_words_for(table->rows));
    for (const rfl_use *use = damage->uses; use < damage->uses + damage->use_count; use++)
        if (fault_of(damage, use->segment)) RFL_TRY(mark_rows(w, use, lost));
    RFL_TRY(rfl_editor_splice(w, editor, 0, 0, &rest.lineup));
    RFL_TRY(rfl_editor_strike(w, editor, lost, table->rows, NULL, 0));
    RFL_TRY(rfl_editor_lineup(w, editor, &rest.lineup));
    return rfl_table_open_draft(w, table->path, &rest, out);
}

rfl_status rfl_damage_open_rest(rfl_worker *w, rfl_damage *damage, rfl_table **out) {
    rfl_editor editor = {0};
    rfl_status status = open_rest(w, damage, &editor, out);
    rfl_editor_free(&editor);
    return status;
}
