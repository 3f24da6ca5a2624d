/* Snapshots: opening one, and opening its segments and columns when they are first needed. */
#include <inttypes.h>
#include <pthread.h>

#include "engine/table/schema.h"
#include "engine/table/snapshot.h"
#include "engine/table/use.h"

enum {
    PAGE_FIELDS = 64,
    /* A manifest can vanish as it is opened only if a newer one has landed. */
    OPEN_ATTEMPTS = 4,
};

/* A segment's open columns, by field, in pages so that a wide table pays for those it uses. A slot
 * is NULL until it is filled, which happens once and under the lock. */
typedef _Atomic(const rfl_column *) column_slot;
typedef _Atomic(column_slot *) page_slot;

typedef struct {
    rfl_segment *segment;
    _Atomic(page_slot *) pages;
} segment_slot;

/* Fills the slot of a field that the segment lacks. */
static const rfl_column absent;

struct rfl_table_state {
    rfl_table table;
    rfl_manifest manifest;
    atomic_size_t holders;
    rfl_file file; /* the manifest's, which holds the reader's lock */
    const char *next_manifest;
    segment_slot *segments;
    rfl_use *uses;
    pthread_mutex_t lock; /* for the arena, and for filling slots */
    rfl_arena arena;
};

/* Leaves the file closed if the manifest is gone, or going. */
static rfl_status lock_manifest(rfl_worker *w, rfl_table_state *state, uint64_t commit) {
    const char *path;
    RFL_TRY_ALLOC(path, rfl_manifest_path(w, &state->arena, state->table.path, commit));
    RFL_TRY(rfl_file_open(w, path, &state->file));
    bool locked = rfl_file_is_open(&state->file) && rfl_file_share(&state->file);
    if (locked) RFL_TRY(rfl_file_has_its_name(w, &state->file, &locked));
    if (!locked) rfl_file_close(&state->file);
    return RFL_OK;
}

static rfl_status read_manifest(rfl_worker *w, rfl_table_state *state, uint64_t commit) {
    uint64_t size;
    uint8_t *bytes;
    RFL_TRY(rfl_file_size(w, &state->file, &size));
    RFL_ARRAY(w, &state->arena, bytes, size);
    RFL_TRY(rfl_file_read(w, &state->file, 0, bytes, size));
    rfl_region region = {bytes, size, NULL, state->file.path};
    RFL_TRY(rfl_manifest_decode(w, &state->arena, region, &state->manifest));
    if (state->manifest.commit == commit) return RFL_OK;
    return rfl_region_fail(w, &region, "it holds commit %" PRIu64, state->manifest.commit);
}

static rfl_status read_newest(rfl_worker *w, rfl_table_state *state) {
    uint64_t commit = 0;
    for (int attempt = 0; attempt < OPEN_ATTEMPTS; attempt++) {
        RFL_TRY(rfl_folder_newest(w, state->table.path, &commit));
        if (commit == 0) return RFL_OK;
        RFL_TRY(lock_manifest(w, state, commit));
        if (rfl_file_is_open(&state->file)) return read_manifest(w, state, commit);
    }
    const char *path;
    RFL_TRY_ALLOC(path, rfl_manifest_path(w, &state->arena, state->table.path, commit));
    return rfl_fail(w, RFL_CORRUPT,
                    "%s is missing, and was the newest commit; restore it, or remove %s/latest "
                    "to go on without it",
                    path, state->table.path);
}

static rfl_status open_snapshot(rfl_worker *w, rfl_table_state *state, const char *path) {
    rfl_arena *arena = &state->arena;
    const rfl_manifest *manifest = &state->manifest;
    RFL_TRY_ALLOC(state->table.path, rfl_arena_copy(w, arena, rfl_string_of(path)));
    RFL_TRY(read_newest(w, state));
    RFL_TRY_ALLOC(state->next_manifest, rfl_manifest_path(w, arena, path, manifest->commit + 1));
    RFL_NEW(w, arena, state->segments, manifest->segment_count);
    state->table = (rfl_table){.path = state->table.path,
                               .commit = manifest->commit,
                               .rows = manifest->rows,
                               .fields = manifest->fields,
                               .field_count = manifest->field_count,
                               .pieces = manifest->pieces,
                               .piece_count = manifest->piece_count,
                               .segment_count = manifest->segment_count,
                               .format = manifest->format,
                               .state = state};
    RFL_NEW(w, arena, state->uses, manifest->piece_count);
    for (size_t i = 0; i < manifest->piece_count; i++) {
        const rfl_piece *piece = &manifest->pieces[i];
        uint32_t rows = piece->range.end - piece->range.begin;
        state->uses[i] = (rfl_use){&state->table, piece->segment,   piece->range,
                                   rows,          piece->first_row, piece->first_row + rows};
    }
    return RFL_OK;
}

rfl_status rfl_table_uses(rfl_worker *w, const rfl_table *table, const rfl_use **out,
                          size_t *count) {
    (void)w;
    *out = table->state->uses;
    *count = table->piece_count;
    return RFL_OK;
}

rfl_status rfl_table_open_or_empty(rfl_worker *w, const char *path, rfl_table **out) {
    rfl_table_state *state;
    *out = NULL;
    RFL_TRY_ALLOC(state, rfl_allocate(w, 1, sizeof *state));
    *state = (rfl_table_state){.table.state = state,
                               .manifest = RFL_MANIFEST_EMPTY,
                               .holders = 1,
                               .lock = PTHREAD_MUTEX_INITIALIZER};
    rfl_status status = open_snapshot(w, state, path);
    if (status == RFL_OK)
        *out = &state->table;
    else
        rfl_table_close(&state->table);
    return status;
}

rfl_status rfl_table_open(rfl_worker *w, const char *path, rfl_table **out) {
    RFL_TRY(rfl_table_open_or_empty(w, path, out));
    if ((*out)->commit) return RFL_OK;
    rfl_table_close(*out);
    *out = NULL;
    return rfl_fail(w, RFL_INVALID, "%s is not a table: nothing has been loaded into it", path);
}

rfl_table *rfl_table_hold(rfl_table *table) {
    atomic_fetch_add(&table->state->holders, 1);
    return table;
}

void rfl_table_close(rfl_table *table) {
    if (!table || atomic_fetch_sub(&table->state->holders, 1) > 1) return;
    rfl_table_state *state = table->state;
    for (size_t i = 0; i < table->segment_count; i++) rfl_segment_close(state->segments[i].segment);
    rfl_file_close(&state->file);
    pthread_mutex_destroy(&state->lock);
    rfl_arena_free(&state->arena);
    rfl_free(state);
}

const rfl_manifest *rfl_table_manifest(const rfl_table *table) {
    return &table->state->manifest;
}

bool rfl_table_is_current(rfl_worker *w, const rfl_table *table) {
    const rfl_table_state *state = table->state;
    bool superseded, same;
    return table->commit && rfl_file_exists(w, state->next_manifest, &superseded) == RFL_OK &&
           !superseded && rfl_file_has_its_name(w, &state->file, &same) == RFL_OK && same;
}

size_t rfl_table_locate(const rfl_table *table, uint64_t row) {
    size_t piece = 0;
    for (size_t count = table->piece_count; count > 1; count -= count / 2)
        if (table->pieces[piece + count / 2].first_row <= row) piece += count / 2;
    return piece;
}

rfl_status rfl_table_map_segment(rfl_worker *w, rfl_arena *arena, const char *folder,
                                 const rfl_segment_record *record, rfl_segment **out) {
    const char *path;
    rfl_segment *segment;
    RFL_TRY_ALLOC(path, rfl_segment_path(w, arena, folder, record->id));
    RFL_TRY(rfl_segment_open(w, arena, path, record->identity, &segment));
    if (segment->rows == record->rows) {
        *out = segment;
        return RFL_OK;
    }
    rfl_segment_close(segment);
    return rfl_fail(w, RFL_CORRUPT, "%s is damaged: it should have %" PRIu64 " rows", path,
                    record->rows);
}

rfl_status rfl_table_find_column(rfl_worker *w, rfl_arena *arena, const rfl_segment *segment,
                                 rfl_string name, const rfl_column **out) {
    uint32_t index;
    rfl_section section;
    *out = NULL;
    RFL_TRY(rfl_segment_find(w, segment, name, &index));
    if (index == segment->section_count) return RFL_OK;
    RFL_TRY(rfl_segment_section(w, arena, segment, index, &section));
    return rfl_column_open(w, arena, section.region, out);
}

rfl_status rfl_table_check_column(rfl_worker *w, const rfl_segment *segment, const rfl_field *field,
                                  const rfl_column *column) {
    if (column->rows == segment->rows && rfl_type_widens_to(column->type, field->type))
        return RFL_OK;
    return rfl_region_fail(w, rfl_column_region(column),
                           "%" PRIu32 " rows of %s do not fit the table's %" PRIu32 " of %s",
                           column->rows, rfl_type_name(column->type).text, segment->rows,
                           rfl_type_name(field->type).text);
}

/* NULL until the column has been opened. */
static const rfl_column *cached(segment_slot *slot, size_t field) {
    page_slot *pages = slot->pages;
    column_slot *page = pages ? pages[field / PAGE_FIELDS] : NULL;
    return page ? page[field % PAGE_FIELDS] : NULL;
}

static rfl_status open_column(rfl_worker *w, const rfl_table *table, size_t segment, size_t field) {
    rfl_arena *arena = &table->state->arena;
    segment_slot *slot = &table->state->segments[segment];
    if (cached(slot, field)) return RFL_OK;
    if (!slot->segment)
        RFL_TRY(rfl_table_map_segment(w, arena, table->path,
                                      &table->state->manifest.segments[segment], &slot->segment));
    page_slot *pages = slot->pages;
    if (!pages) RFL_NEW(w, arena, pages, rfl_divide_up(table->field_count, PAGE_FIELDS));
    slot->pages = pages;
    column_slot *page = pages[field / PAGE_FIELDS];
    if (!page) RFL_NEW(w, arena, page, RFL_MIN(table->field_count, PAGE_FIELDS));
    pages[field / PAGE_FIELDS] = page;

    const rfl_column *column;
    RFL_TRY(rfl_table_find_column(w, arena, slot->segment, table->fields[field].name, &column));
    if (column) RFL_TRY(rfl_table_check_column(w, slot->segment, &table->fields[field], column));
    page[field % PAGE_FIELDS] = column ? column : &absent;
    return RFL_OK;
}

rfl_status rfl_table_column(rfl_worker *w, const rfl_table *table, size_t segment, size_t field,
                            const rfl_column **out) {
    segment_slot *slot = &table->state->segments[segment];
    if (!cached(slot, field)) {
        pthread_mutex_lock(&table->state->lock);
        rfl_status status = open_column(w, table, segment, field);
        pthread_mutex_unlock(&table->state->lock);
        RFL_TRY(status);
    }
    const rfl_column *column = cached(slot, field);
    *out = column == &absent ? NULL : column;
    return RFL_OK;
}
