#include "engine/load/segments.h"

#include "engine/load/column.h"
#include "kernels/threads/loop.h"

enum {
    GROUP = 64,                  /* columns that are built before any is written */
    SIDE_BY_SIDE_ROWS = 1 << 20, /* up to here threads take whole columns; above, they share one */
    PRINTED_ROWS = 1 << 16,
};

/* So that no column of a segment comes near the 4 GiB that its offsets can span. */
static const uint64_t MOST_COLUMN_BYTES = UINT64_C(1) << 30;

/* Chunks that the list owns, and bounds for the largest column in them. */
typedef struct {
    rfl_buffer items;
    uint64_t rows, bytes, column_spellings, column_bytes;
} chunk_list;

/* A column of a segment that was written before the end. */
typedef struct {
    size_t segment;
    uint32_t column;
    rfl_reading reading;
    uint64_t offset, size; /* of its parts in the temporary file, if they are there */
    size_t parts;
} provisional;

struct rfl_segments {
    const rfl_load_schema *schema;
    rfl_change *change;
    size_t memory, written;
    chunk_list waiting;
    rfl_stage stage;
    rfl_buffer provisionals;
    rfl_file spill;
    uint64_t spill_size;
};

static size_t chunk_count(const chunk_list *list) {
    return list->items.size / sizeof(rfl_chunk *);
}

static rfl_chunk *chunk_at(const chunk_list *list, size_t i) {
    return ((rfl_chunk **)list->items.data)[i];
}

static void add_sizes(chunk_list *list, const rfl_chunk *chunk) {
    uint64_t spellings = 0, bytes = 0;
    for (size_t i = 0; i < chunk->column_count; i++) {
        spellings = RFL_MAX(spellings, chunk->columns[i].spellings.count);
        bytes = RFL_MAX(bytes, chunk->columns[i].spellings.size);
    }
    list->rows += chunk->rows;
    list->bytes += chunk->size + 4 * RFL_CACHE_LINE;
    list->column_spellings += spellings;
    list->column_bytes += bytes;
}

/* Takes over the chunk, even if it fails. */
static rfl_status add_chunk(rfl_worker *w, chunk_list *list, rfl_chunk *chunk) {
    add_sizes(list, chunk);
    rfl_status status = rfl_buffer_append(w, &list->items, &chunk, sizeof(rfl_chunk *));
    if (status != RFL_OK) rfl_free(chunk);
    return status;
}

static void free_chunks(chunk_list *list) {
    for (size_t i = 0; i < chunk_count(list); i++) rfl_free(chunk_at(list, i));
    rfl_buffer_free(&list->items);
    *list = (chunk_list){0};
}

static uint64_t build_size(const chunk_list *list) {
    return rfl_parts_build_size(list->rows, list->column_spellings, list->column_bytes);
}

rfl_status rfl_segments_open(rfl_worker *w, const rfl_load_schema *schema, rfl_change *change,
                             size_t memory, rfl_segments **out) {
    RFL_TRY_ALLOC(*out, rfl_allocate(w, 1, sizeof **out));
    **out = (rfl_segments){schema, change, memory};
    return RFL_OK;
}

void rfl_segments_close(rfl_segments *segments) {
    if (!segments) return;
    free_chunks(&segments->waiting);
    rfl_stage_free(&segments->stage);
    rfl_buffer_free(&segments->provisionals);
    rfl_file_close(&segments->spill);
    rfl_free(segments);
}

/* ---- Building a column ---- */

typedef struct {
    uint32_t column;
    rfl_column_parts parts;
    rfl_reading reading;
    bool final, respelled;
    rfl_column_image *image;
} column_job;

/* An encoding that cannot hold the column is an error only if it was asked for by the column's
 * name, and the column's type can no longer change. */
static rfl_status build_column(rfl_worker *w, const rfl_load_schema *schema, column_job *job) {
    const rfl_load_settings *settings = schema->settings;
    rfl_string name = schema->names.items[job->column];
    const rfl_column_rule *rule = rfl_load_rule(settings, name);
    job->reading = rfl_load_schema_reading(schema, job->column);
    rfl_column_options options = rfl_load_schema_store(schema, job->column);
    options.suffix_index &= job->reading.field.type.kind == RFL_TEXT;
    bool *respelled = job->final ? NULL : &job->respelled;
    rfl_status status =
        rfl_parts_build(w, job->parts, &job->reading, &options, respelled, &job->image);
    if (status == RFL_INVALID && options.encoding &&
        !(rule->encoding && job->final && !schema->is_partial)) {
        options.encoding = RFL_ENCODING_AUTO;
        status = rfl_parts_build(w, job->parts, &job->reading, &options, respelled, &job->image);
    }
    if (status == RFL_INVALID) rfl_error_prefix(w, "column \"%.*s\"", RFL_SHOW(name));
    return status;
}

/* ---- Writing a segment ---- */

/* Each part goes as its rfl_spellings and then its data, at a multiple of 8. */
static rfl_status spill_parts(rfl_worker *w, rfl_segments *segments, rfl_column_parts column) {
    rfl_file *file = &segments->spill;
    if (!rfl_file_is_open(file)) RFL_TRY(rfl_change_temporary(w, segments->change, file));
    for (const rfl_spellings *part = column.parts; part < column.parts + column.count; part++) {
        uint64_t at = rfl_round_up(segments->spill_size, 8);
        RFL_TRY(rfl_file_write(w, file, at, part, sizeof *part));
        RFL_TRY(rfl_file_write(w, file, at + sizeof *part, part->data, part->size));
        segments->spill_size = at + sizeof *part + part->size;
    }
    return RFL_OK;
}

static rfl_status store_column(rfl_worker *w, rfl_segments *segments, const column_job *job) {
    rfl_string name = segments->schema->names.items[job->column];
    RFL_TRY(rfl_change_add_column(w, segments->change, name, job->image));
    if (job->final) return RFL_OK;
    provisional entry = {segments->written, job->column, job->reading};
    /* Printing would lose which spellings were printed values, and a file may change how the others
     * are read. */
    const rfl_evidence *evidence = &segments->schema->columns[job->column].evidence;
    bool mixed = evidence->declared.type.kind && segments->schema->settings->has_files &&
                 job->reading.field.type.kind != RFL_TEXT;
    if (job->respelled || mixed) {
        entry.offset = rfl_round_up(segments->spill_size, 8);
        RFL_TRY(spill_parts(w, segments, job->parts));
        entry.size = segments->spill_size - entry.offset;
        entry.parts = job->parts.count;
    }
    return rfl_buffer_append(w, &segments->provisionals, &entry, sizeof entry);
}

typedef struct {
    const rfl_load_schema *schema;
    column_job *jobs;
} group;

static rfl_status build_in_group(rfl_worker *w, void *context, size_t item) {
    const group *g = context;
    return build_column(w, g->schema, &g->jobs[item]);
}

static rfl_status write_group(rfl_worker *w, rfl_segments *segments, column_job *jobs,
                              size_t count) {
    rfl_status status =
        rfl_parallel_for(w, count, build_in_group, &(group){segments->schema, jobs});
    for (size_t i = 0; i < count; i++) {
        if (status == RFL_OK) status = store_column(w, segments, &jobs[i]);
        if (jobs[i].image) rfl_column_image_free(jobs[i].image);
    }
    return status;
}

/* A job for each column that has a value in the waiting chunks. */
static rfl_status list_jobs(rfl_worker *w, const rfl_segments *segments, bool final,
                            column_job **out, size_t *count) {
    const rfl_names *names = &segments->schema->names;
    size_t chunks = chunk_count(&segments->waiting);
    rfl_spellings **parts;
    RFL_NEW(w, &w->scratch, parts, names->count);
    for (size_t i = 0; i < chunks; i++) {
        const rfl_chunk *chunk = chunk_at(&segments->waiting, i);
        for (size_t c = 0; c < chunk->column_count; c++) {
            if (!chunk->columns[c].spellings.count) continue;
            uint32_t column = rfl_names_find(names, chunk->columns[c].name);
            if (!parts[column]) RFL_NEW(w, &w->scratch, parts[column], chunks);
            parts[column][i] = chunk->columns[c].spellings;
        }
    }
    RFL_SCRATCH(w, *out, names->count);
    *count = 0;
    for (uint32_t column = 0; column < names->count; column++) {
        if (!parts[column]) continue;
        for (size_t i = 0; i < chunks; i++)
            parts[column][i].rows = chunk_at(&segments->waiting, i)->rows;
        (*out)[(*count)++] = (column_job){column, {parts[column], chunks}, .final = final};
    }
    return RFL_OK;
}

static rfl_status write_segment(rfl_worker *w, rfl_segments *segments, bool final) {
    chunk_list *waiting = &segments->waiting;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    column_job *jobs;
    size_t count, threads = rfl_parallelism(w);
    RFL_TRY(list_jobs(w, segments, final, &jobs, &count));
    bool side_by_side = waiting->rows <= SIDE_BY_SIDE_ROWS && count >= threads &&
                        2 * waiting->bytes + threads * build_size(waiting) <= segments->memory;
    size_t step = side_by_side ? RFL_MAX(GROUP, 4 * threads) : 1;

    RFL_TRY(rfl_change_begin_segment(w, segments->change, (uint32_t)waiting->rows));
    for (size_t first = 0; first < count; first += step)
        RFL_TRY(write_group(w, segments, jobs + first, RFL_MIN(step, count - first)));
    RFL_TRY(rfl_change_end_segment(w, segments->change));
    rfl_arena_rewind(&w->scratch, mark);
    rfl_arena_trim(&w->scratch);
    free_chunks(waiting);
    segments->written++;
    return RFL_OK;
}

static bool has_room(const rfl_segments *segments, const rfl_chunk *chunk) {
    chunk_list grown = segments->waiting;
    add_sizes(&grown, chunk);
    uint64_t parts = (chunk_count(&grown) + 1) * segments->schema->names.count;
    return grown.column_bytes <= MOST_COLUMN_BYTES &&
           grown.bytes + parts * sizeof(rfl_spellings) + build_size(&grown) <= segments->memory;
}

/* Deals out a chunk that crosses the end of a segment. A full segment waits for one more row, so
 * that the last one is never provisional. */
static rfl_status add_slices(rfl_worker *w, rfl_segments *segments, const rfl_chunk *chunk) {
    uint64_t most = segments->schema->settings->segment_rows;
    for (uint32_t first = 0, rows; first < chunk->rows; first += rows) {
        if (segments->waiting.rows == most) RFL_TRY(write_segment(w, segments, false));
        rows = (uint32_t)RFL_MIN(most - segments->waiting.rows, chunk->rows - first);
        rfl_chunk *slice;
        RFL_TRY(rfl_stage_slice(w, &segments->stage, chunk, first, rows, &slice));
        RFL_TRY(add_chunk(w, &segments->waiting, slice));
    }
    rfl_stage_free(&segments->stage);
    return RFL_OK;
}

rfl_status rfl_segments_add(rfl_worker *w, rfl_segments *segments, rfl_chunk *chunk) {
    rfl_status status = RFL_OK;
    if (chunk->rows && segments->waiting.rows && !has_room(segments, chunk))
        status = write_segment(w, segments, false);
    if (status == RFL_OK && chunk->rows) {
        if (segments->waiting.rows + chunk->rows <= segments->schema->settings->segment_rows)
            return add_chunk(w, &segments->waiting, chunk);
        status = add_slices(w, segments, chunk);
    }
    rfl_free(chunk);
    return status;
}

/* ---- Second thoughts ---- */

static rfl_status read_spilled(rfl_worker *w, const rfl_segments *segments,
                               const provisional *entry, rfl_column_parts *out) {
    uint8_t *bytes;
    rfl_spellings *parts;
    RFL_SCRATCH(w, bytes, entry->size);
    RFL_SCRATCH(w, parts, entry->parts);
    RFL_TRY(rfl_file_read(w, &segments->spill, entry->offset, bytes, entry->size));
    for (size_t i = 0; i < entry->parts; i++) {
        memcpy(&parts[i], bytes, sizeof *parts);
        parts[i].data = bytes + sizeof *parts;
        bytes += rfl_round_up(sizeof *parts + parts[i].size, 8);
    }
    *out = (rfl_column_parts){parts, entry->parts};
    return RFL_OK;
}

/* The parts lie in the waiting chunks. */
static rfl_status read_stored(rfl_worker *w, rfl_segments *segments, const provisional *entry,
                              rfl_column_parts *out) {
    const rfl_column *stored;
    rfl_string name = segments->schema->names.items[entry->column];
    RFL_TRY(rfl_change_column(w, segments->change, entry->segment, name, &stored));
    rfl_spellings *parts;
    RFL_SCRATCH(w, parts, rfl_divide_up(stored->rows, PRINTED_ROWS));
    *out = (rfl_column_parts){parts, 0};
    for (uint32_t first = 0; first < stored->rows; first += PRINTED_ROWS) {
        rfl_range range = {first, RFL_MIN(first + PRINTED_ROWS, stored->rows)};
        rfl_chunk *chunk;
        RFL_TRY(rfl_parts_print(w, &segments->stage, stored, range, &chunk));
        parts[out->count++] = chunk->columns[0].spellings;
        RFL_TRY(add_chunk(w, &segments->waiting, chunk));
    }
    return RFL_OK;
}

static rfl_status rebuild(rfl_worker *w, rfl_segments *segments, const provisional *entry) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    column_job job = {entry->column, .final = true};
    RFL_TRY(entry->parts ? read_spilled(w, segments, entry, &job.parts)
                         : read_stored(w, segments, entry, &job.parts));
    RFL_TRY(build_column(w, segments->schema, &job));
    rfl_string name = segments->schema->names.items[entry->column];
    rfl_status status =
        rfl_change_rewrite_column(w, segments->change, entry->segment, name, job.image);
    rfl_column_image_free(job.image);
    free_chunks(&segments->waiting);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}

rfl_status rfl_segments_finish(rfl_worker *w, rfl_segments *segments) {
    if (segments->waiting.rows) RFL_TRY(write_segment(w, segments, true));
    const provisional *entries = (const provisional *)segments->provisionals.data;
    for (size_t i = 0; i < segments->provisionals.size / sizeof *entries; i++) {
        rfl_reading reading = rfl_load_schema_reading(segments->schema, entries[i].column);
        /* Only a float keeps the sign of a spelling such as -0. */
        bool may_lack_sign = entries[i].parts && reading.field.type.kind == RFL_FLOAT &&
                             entries[i].reading.field.type.kind != RFL_FLOAT;
        if (may_lack_sign || !rfl_reading_holds(&entries[i].reading, &reading))
            RFL_TRY(rebuild(w, segments, &entries[i]));
    }
    return RFL_OK;
}
