/* Snapshots: opening one, and opening its segments and columns when they are first needed. */
#include <inttypes.h>
#include <pthread.h>

#include "engine/table/schema.h"
#include "engine/table/snapshot.h"

enum {
    PAGE_FIELDS = 64,
    STRIPES = 32,
    /* A manifest can vanish as it is opened only if a newer one has landed. */
    OPEN_ATTEMPTS = 16,
};

/* A segment's open columns, by field, in pages so that a wide table pays for those it uses. A slot
 * is NULL until it is filled, which happens once and under the lock of the segment's stripe. */
typedef _Atomic(const rfl_column *) column_slot;
typedef _Atomic(column_slot *) page_slot;

typedef struct {
    rfl_segment *segment;
    _Atomic(page_slot *) pages;
} segment_slot;

/* Segments are dealt out to stripes, so that threads can open different ones side by side. */
typedef struct {
    pthread_mutex_t lock;
    rfl_arena arena;
} stripe;

/* Fills the slot of a field that the segment lacks. */
static const rfl_column absent;

struct rfl_table_state {
    rfl_table table;
    rfl_manifest manifest;
    atomic_size_t holders;
    rfl_file file; /* the manifest's, which holds the reader's lock */
    const char *next_manifest;
    segment_slot *segments;
    const rfl_use *uses;
    size_t use_count;
    /* Of XML: made on first use, under the lock of the first stripe. */
    rfl_tree **trees;
    _Atomic(const rfl_forest *) forest;
    rfl_arena arena;
    stripe stripes[STRIPES];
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

/* Only the user may give up a commit. */
static rfl_status advise_going_back(rfl_worker *w, rfl_table_state *state, uint64_t commit) {
    rfl_error fault = w->error;
    const char *earlier;
    bool kept;
    RFL_TRY_ALLOC(earlier, rfl_manifest_path(w, &state->arena, state->table.path, commit - 1));
    RFL_TRY(rfl_file_exists(w, earlier, &kept));
    if (!kept) return RFL_CORRUPT;
    return rfl_fail(w, RFL_CORRUPT,
                    "%s; restore it, or remove it and %s/latest to go back to commit %" PRIu64,
                    fault.message, state->table.path, commit - 1);
}

static rfl_status read_newest(rfl_worker *w, rfl_table_state *state) {
    uint64_t commit = 0;
    for (int attempt = 0; attempt < OPEN_ATTEMPTS; attempt++) {
        RFL_TRY(rfl_folder_newest(w, state->table.path, attempt > 0, &commit));
        if (commit == 0) return RFL_OK;
        RFL_TRY(lock_manifest(w, state, commit));
        if (!rfl_file_is_open(&state->file)) continue;
        rfl_status status = read_manifest(w, state, commit);
        return status == RFL_CORRUPT ? advise_going_back(w, state, commit) : status;
    }
    const char *path;
    RFL_TRY_ALLOC(path, rfl_manifest_path(w, &state->arena, state->table.path, commit));
    return rfl_fail(w, RFL_CORRUPT,
                    "%s is missing, and was the newest commit; restore it, or remove %s/latest "
                    "to go on without it",
                    path, state->table.path);
}

/* Fills in the manifest, from whatever `source` is to it. */
typedef rfl_status manifest_reader(rfl_worker *w, rfl_table_state *state, const void *source);

static rfl_status read_commit(rfl_worker *w, rfl_table_state *state, const void *source) {
    if (!source) return read_newest(w, state);
    uint64_t commit = *(const uint64_t *)source;
    RFL_TRY(lock_manifest(w, state, commit));
    return rfl_file_is_open(&state->file) ? read_manifest(w, state, commit) : RFL_OK;
}

/* By way of the stored form, which leaves nothing borrowed. */
static rfl_status copy_manifest(rfl_worker *w, rfl_table_state *state, const void *source) {
    rfl_buffer stored = {0};
    rfl_status status = rfl_manifest_encode(w, source, &stored);
    size_t size = stored.size;
    uint8_t *bytes = status == RFL_OK ? rfl_arena_array(w, &state->arena, size, 1) : NULL;
    if (bytes) memcpy(bytes, stored.data, size);
    rfl_buffer_free(&stored);
    RFL_TRY(status);
    if (!bytes) return RFL_NOMEM;
    rfl_region region = {bytes, size, NULL, state->table.path};
    return rfl_manifest_decode(w, &state->arena, region, &state->manifest);
}

static rfl_status fill_snapshot(rfl_worker *w, rfl_table_state *state, const char *path,
                                manifest_reader *read, const void *source) {
    rfl_arena *arena = &state->arena;
    const rfl_manifest *manifest = &state->manifest;
    RFL_TRY_ALLOC(state->table.path, rfl_arena_copy(w, arena, rfl_string_of(path)));
    RFL_TRY(read(w, state, source));
    RFL_TRY_ALLOC(state->next_manifest, rfl_manifest_path(w, arena, path, manifest->commit + 1));
    RFL_NEW(w, arena, state->segments, manifest->lineup.segment_count);
    state->table = (rfl_table){.path = state->table.path,
                               .commit = manifest->commit,
                               .rows = manifest->lineup.rows,
                               .fields = manifest->fields,
                               .field_count = manifest->field_count,
                               .segment_count = manifest->lineup.segment_count,
                               .format = manifest->format,
                               .state = state};
    return rfl_uses_list(w, arena, &state->table, &manifest->lineup, &state->uses,
                         &state->use_count);
}

static rfl_status open_snapshot(rfl_worker *w, const char *path, manifest_reader *read,
                                const void *source, rfl_table **out) {
    rfl_table_state *state;
    *out = NULL;
    RFL_TRY_ALLOC(state, rfl_allocate(w, 1, sizeof *state));
    *state = (rfl_table_state){.table.state = state, .manifest = RFL_MANIFEST_EMPTY, .holders = 1};
    for (size_t i = 0; i < STRIPES; i++) pthread_mutex_init(&state->stripes[i].lock, NULL);
    rfl_status status = fill_snapshot(w, state, path, read, source);
    if (status == RFL_OK)
        *out = &state->table;
    else
        rfl_table_close(&state->table);
    return status;
}

rfl_status rfl_table_open_or_empty(rfl_worker *w, const char *path, rfl_table **out) {
    return open_snapshot(w, path, read_commit, NULL, out);
}

rfl_status rfl_table_open_commit(rfl_worker *w, const char *path, uint64_t commit,
                                 rfl_table **out) {
    RFL_TRY(open_snapshot(w, path, read_commit, &commit, out));
    if ((*out)->commit) return RFL_OK;
    rfl_table_close(*out);
    *out = NULL;
    return RFL_OK;
}

rfl_status rfl_table_each_commit(rfl_worker *w, const rfl_table *newest, rfl_commit_visitor *visit,
                                 void *state) {
    uint64_t commit;
    RFL_TRY(rfl_folder_oldest(w, newest->path, &commit));
    for (commit = RFL_MIN(commit, newest->commit);; commit++) {
        rfl_table *table;
        RFL_TRY(rfl_check_cancelled(w));
        RFL_TRY(rfl_table_open_commit(w, newest->path, commit, &table));
        if (!table && commit > newest->commit) return RFL_OK;
        rfl_status status = table ? visit(w, state, table) : RFL_OK;
        rfl_table_close(table);
        RFL_TRY(status);
    }
}

static rfl_status map_segment(rfl_worker *w, const rfl_table *table, size_t segment) {
    rfl_table_state *state = table->state;
    if (state->segments[segment].segment) return RFL_OK;
    return rfl_table_map_segment(w, &state->stripes[segment % STRIPES].arena, table->path,
                                 &state->manifest.lineup.segments[segment],
                                 &state->segments[segment].segment);
}

rfl_status rfl_table_open_draft(rfl_worker *w, const char *path, const rfl_manifest *manifest,
                                rfl_table **out) {
    rfl_status status = open_snapshot(w, path, copy_manifest, manifest, out);
    for (size_t i = 0; status == RFL_OK && i < (*out)->segment_count; i++)
        status = map_segment(w, *out, i);
    if (status == RFL_OK) return RFL_OK;
    rfl_table_close(*out);
    *out = NULL;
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
    for (size_t i = 0; state->trees && i < table->segment_count; i++)
        rfl_tree_close(state->trees[i]);
    for (size_t i = 0; i < table->segment_count; i++) rfl_segment_close(state->segments[i].segment);
    rfl_file_close(&state->file);
    for (size_t i = 0; i < STRIPES; i++) {
        pthread_mutex_destroy(&state->stripes[i].lock);
        rfl_arena_free(&state->stripes[i].arena);
    }
    rfl_arena_free(&state->arena);
    rfl_free(state);
}

void rfl_table_unlock(rfl_table *table) {
    rfl_file_close(&table->state->file);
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

rfl_status rfl_table_is_in_place(rfl_worker *w, const rfl_table *table, bool *out) {
    *out = true;
    return table->commit ? rfl_file_has_its_name(w, &table->state->file, out) : RFL_OK;
}

rfl_status rfl_table_check_ends(rfl_worker *w, const rfl_table *table) {
    const segment_slot *slots = table->state->segments;
    for (size_t i = 0; i < table->segment_count; i++)
        if (slots[i].segment) RFL_TRY(rfl_segment_check_end(w, slots[i].segment));
    return RFL_OK;
}

rfl_status rfl_table_uses(rfl_worker *w, const rfl_table *table, const rfl_use **out,
                          size_t *count) {
    (void)w;
    *out = table->state->uses;
    *count = table->state->use_count;
    return RFL_OK;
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
    rfl_arena *arena = &table->state->stripes[segment % STRIPES].arena;
    segment_slot *slot = &table->state->segments[segment];
    if (cached(slot, field)) return RFL_OK;
    RFL_TRY(map_segment(w, table, segment));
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
        pthread_mutex_t *lock = &table->state->stripes[segment % STRIPES].lock;
        pthread_mutex_lock(lock);
        rfl_status status = open_column(w, table, segment, field);
        pthread_mutex_unlock(lock);
        RFL_TRY(status);
    }
    const rfl_column *column = cached(slot, field);
    *out = column == &absent ? NULL : column;
    return RFL_OK;
}

/* A table of XML has no fields, so nothing else maps its segments. */
static rfl_status open_tree(rfl_worker *w, const rfl_table *table, size_t segment) {
    rfl_table_state *state = table->state;
    rfl_arena *arena = &state->stripes[0].arena;
    if (!state->trees) RFL_NEW(w, arena, state->trees, table->segment_count);
    if (state->trees[segment]) return RFL_OK;
    RFL_TRY(map_segment(w, table, segment));
    return rfl_table_find_tree(w, arena, state->segments[segment].segment, &state->trees[segment]);
}

rfl_status rfl_table_tree(rfl_worker *w, const rfl_table *table, size_t segment, rfl_tree **out) {
    rfl_table_state *state = table->state;
    pthread_mutex_lock(&state->stripes[0].lock);
    rfl_status status = open_tree(w, table, segment);
    if (status == RFL_OK) *out = state->trees[segment];
    pthread_mutex_unlock(&state->stripes[0].lock);
    return status;
}

static rfl_status open_forest(rfl_worker *w, const rfl_table *table) {
    rfl_table_state *state = table->state;
    rfl_arena *arena = &state->stripes[0].arena;
    const rfl_forest *forest;
    if (state->forest) return RFL_OK;
    for (size_t i = 0; i < table->segment_count; i++) RFL_TRY(open_tree(w, table, i));
    RFL_TRY(rfl_forest_build(w, arena, table, state->trees, &forest));
    state->forest = forest;
    return RFL_OK;
}

rfl_status rfl_table_forest(rfl_worker *w, const rfl_table *table, const rfl_forest **out) {
    rfl_table_state *state = table->state;
    if (!state->forest) {
        pthread_mutex_lock(&state->stripes[0].lock);
        rfl_status status = open_forest(w, table);
        pthread_mutex_unlock(&state->stripes[0].lock);
        RFL_TRY(status);
    }
    *out = state->forest;
    return RFL_OK;
}
