#include "engine/exec/cursor.h"

#include "kernels/threads/loop.h"

enum {
    MOST_UNITS_PER_THREAD = 4, /* so that a wave of full morsels takes a quarter of the memory */
    FEW_ROWS_PER_THREAD = 1 << 15, /* a wave that gives fewer is followed by a longer one */
    TEXT_READ_BACK = 256 << 10,
    FULL_PAGE = 7 << 20,
    PAGE_ROOM = 8 << 20,
    SLICES_IN_MEMORY = 64,
};

struct rfl_lane {
    _Alignas(RFL_CACHE_LINE) rfl_sink base;
    const rfl_cursor *cursor;
    rfl_arena *arena;
    rfl_chunk *chunks, **end; /* when formatting, they are text that has spilled */
    rfl_buffer pages;         /* of rfl_buffer: the text that follows that, and then spares */
    size_t full_pages;
    rfl_buffer text; /* the rest of it; or a chunk on its way to the file */
    uint64_t rows;
};

static size_t longest_wave(const rfl_worker *w, const rfl_operator *op) {
    return RFL_MIN(op->units, (size_t)w->context->threads * MOST_UNITS_PER_THREAD);
}

rfl_status rfl_cursor_open(rfl_worker *w, rfl_operator *op, rfl_slots slots, bool keep,
                           rfl_cursor *out) {
    RFL_TRY(rfl_operator_prepare(w, op));
    *out = (rfl_cursor){.keep = keep, .wave = w->context->threads};
    size_t count = longest_wave(w, op);
    rfl_pool *pools;
    RFL_TRY(rfl_exec_pools(w, op->exec, count + 1, &pools));
    RFL_NEW(w, op->exec->builder->arena, out->lanes, count);
    for (size_t i = 0; i < count; i++) out->lanes[i].arena = &pools[i].arena;
    out->arena = &pools[count].arena;
    return rfl_cursor_redirect(out, op, slots);
}

rfl_status rfl_cursor_redirect(rfl_cursor *cursor, rfl_operator *op, rfl_slots slots) {
    cursor->op = op;
    cursor->slots = slots;
    return rfl_record_layout_of(op->exec, 0, slots, &cursor->layout);
}

/* The cursor's slots of a batch, as a list in the scratch. */
static rfl_status list_columns(rfl_worker *w, const rfl_cursor *cursor, const rfl_batch *batch,
                               rfl_vector **out) {
    RFL_SCRATCH(w, *out, cursor->slots.count);
    for (size_t i = 0; i < cursor->slots.count; i++)
        (*out)[i] = batch->columns[cursor->slots.slots[i]];
    return RFL_OK;
}

static rfl_status copy_columns(rfl_worker *w, rfl_arena *arena, const rfl_cursor *cursor,
                               const rfl_batch *batch, rfl_chunk *to) {
    RFL_NEW(w, arena, to->columns, cursor->slots.count);
    for (size_t i = 0; i < cursor->slots.count; i++)
        RFL_TRY(rfl_vector_copy(w, arena, &batch->columns[cursor->slots.slots[i]], batch->rows,
                                &to->columns[i]));
    return RFL_OK;
}

static rfl_status add_chunk(rfl_worker *w, rfl_lane *lane, size_t rows, rfl_chunk **out) {
    RFL_NEW(w, lane->arena, *out, 1);
    (*out)->rows = rows;
    *lane->end = *out;
    lane->end = &(*out)->next;
    return RFL_OK;
}

static rfl_status spill_chunk(rfl_worker *w, rfl_lane *lane, const rfl_buffer *bytes, size_t rows) {
    rfl_chunk *chunk;
    RFL_TRY(add_chunk(w, lane, rows, &chunk));
    return rfl_spill_write(w, &lane->cursor->op->exec->spill, bytes->data, bytes->size,
                           &chunk->spilled);
}

static rfl_status spill_rows(rfl_worker *w, rfl_lane *lane, const rfl_batch *batch) {
    const rfl_record_layout *layout = &lane->cursor->layout;
    uint8_t *record;
    RFL_TRY(rfl_records_store(w, &w->scratch, layout, batch, &record));
    for (size_t i = 0; i < batch->rows; i++, record += layout->size) {
        RFL_TRY(rfl_buffer_append(w, &lane->text, record, layout->size));
        RFL_TRY(rfl_record_save(w, layout, record, &lane->text));
    }
    return spill_chunk(w, lane, &lane->text, batch->rows);
}

rfl_status rfl_chunk_load(rfl_worker *w, const rfl_cursor *cursor, const rfl_chunk *chunk,
                          rfl_batch *batch) {
    batch->rows = chunk->rows;
    if (!chunk->spilled.size) {
        for (size_t i = 0; i < cursor->slots.count; i++)
            batch->columns[cursor->slots.slots[i]] = chunk->columns[i];
        return RFL_OK;
    }
    uint8_t *next;
    const uint8_t **records;
    RFL_TRY(rfl_spill_read(w, &cursor->op->exec->spill, chunk->spilled, (void **)&next));
    RFL_SCRATCH(w, records, chunk->rows);
    for (size_t i = 0; i < chunk->rows; i++) {
        records[i] = next;
        next = rfl_record_restore(&cursor->layout, next);
    }
    return rfl_records_load(w, &cursor->layout, records, chunk->rows, batch);
}

static rfl_status keep_rows(rfl_worker *w, rfl_lane *lane, const rfl_batch *batch) {
    if (lane->cursor->slots.count && rfl_should_spill(w, rfl_arena_size(lane->arena))) {
        rfl_status status = spill_rows(w, lane, batch);
        rfl_buffer_free(&lane->text);
        return status;
    }
    rfl_chunk *chunk;
    RFL_TRY(add_chunk(w, lane, batch->rows, &chunk));
    return copy_columns(w, lane->arena, lane->cursor, batch, chunk);
}

static rfl_status format_rows(rfl_worker *w, const rfl_cursor *cursor, const rfl_batch *batch,
                              rfl_buffer *text) {
    rfl_vector *columns;
    RFL_TRY(list_columns(w, cursor, batch, &columns));
    return rfl_output_rows(w, cursor->format, columns, batch->rows, text);
}

static rfl_buffer *page_of(const rfl_lane *lane, size_t i) {
    return (rfl_buffer *)lane->pages.data + i;
}

static void free_text(rfl_lane *lane) {
    for (size_t i = 0; i < lane->pages.size / sizeof(rfl_buffer); i++)
        rfl_buffer_free(page_of(lane, i));
    rfl_buffer_free(&lane->pages);
    rfl_buffer_free(&lane->text);
    lane->full_pages = 0;
}

static rfl_status spill_text(rfl_worker *w, rfl_lane *lane) {
    for (size_t i = 0; i < lane->full_pages; i++)
        RFL_TRY(spill_chunk(w, lane, page_of(lane, i), 0));
    RFL_TRY(spill_chunk(w, lane, &lane->text, 0));
    free_text(lane);
    return RFL_OK;
}

/* A unit may give hundreds of megabytes, which one growing buffer would copy again and again. */
static rfl_status turn_page(rfl_worker *w, rfl_lane *lane) {
    if (lane->pages.size == lane->full_pages * sizeof(rfl_buffer))
        RFL_TRY(rfl_buffer_zeros(w, &lane->pages, sizeof(rfl_buffer)));
    rfl_buffer *page = page_of(lane, lane->full_pages++), spare = *page;
    *page = lane->text;
    lane->text = spare;
    lane->text.size = 0;
    return rfl_buffer_reserve(w, &lane->text, PAGE_ROOM);
}

/* What the taker holds shows only in the budget. */
static bool has_fed_enough(const rfl_worker *w, const rfl_cursor *cursor) {
    size_t left = rfl_memory_available(w), held = RFL_MAX(cursor->available, left) - left;
    return rfl_should_spill(w, held / w->context->threads);
}

static rfl_status add_rows(rfl_worker *w, rfl_lane *lane, const rfl_batch *batch) {
    const rfl_cursor *cursor = lane->cursor;
    if (cursor->take && !lane->chunks && !has_fed_enough(w, cursor)) {
        rfl_vector *columns;
        RFL_TRY(list_columns(w, cursor, batch, &columns));
        return cursor->take(w, cursor->taker, (size_t)(lane - cursor->lanes), columns, batch->rows);
    }
    if (!cursor->format) return keep_rows(w, lane, batch);
    /* A buffer that grows is held twice for a moment. */
    if (rfl_should_spill(w, lane->full_pages * PAGE_ROOM + 2 * lane->text.size))
        RFL_TRY(spill_text(w, lane));
    if (lane->text.size >= FULL_PAGE) RFL_TRY(turn_page(w, lane));
    return format_rows(w, cursor, batch, &lane->text);
}

/* Each lane of a wave may hold a slice beyond its share, so long texts go a few at a time. */
static size_t slice_length(const rfl_worker *w, rfl_slots slots, const rfl_batch *batch,
                           size_t rows) {
    size_t bytes = 0, most = w->context->budget.limit / SLICES_IN_MEMORY / w->context->threads;
    for (size_t c = 0; c < slots.count; c++) {
        const rfl_vector *column = &batch->columns[slots.slots[c]];
        if (column->type.kind != RFL_TEXT) continue;
        for (size_t i = 0; i < rows; i++) bytes += column->strings[i].size;
    }
    return bytes <= most ? rows : most / (bytes / rows + 1) + 1;
}

static rfl_status lane_push(rfl_worker *w, rfl_sink *sink, rfl_batch *batch) {
    rfl_lane *lane = (rfl_lane *)sink;
    size_t rows = RFL_MIN(batch->rows, sink->wanted);
    if (rows == 0) return RFL_OK;
    if (sink->wanted != RFL_NO_LIMIT) sink->wanted -= rows;
    lane->rows += rows;
    rfl_slots slots = lane->cursor->slots;
    size_t length = slice_length(w, slots, batch, rows);
    if (length >= rows) return add_rows(w, lane, &(rfl_batch){rows, batch->columns});

    rfl_batch slice;
    RFL_TRY(rfl_batch_create(w, lane->cursor->op->exec, &slice));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t done = 0; done < rows; done += length, rfl_arena_rewind(&w->scratch, mark)) {
        slice.rows = RFL_MIN(length, rows - done);
        for (const rfl_slot *slot = slots.slots; slot < slots.slots + slots.count; slot++)
            slice.columns[*slot] = rfl_vector_from(&batch->columns[*slot], done);
        RFL_TRY(add_rows(w, lane, &slice));
    }
    return RFL_OK;
}

static rfl_status run_lane(rfl_worker *w, void *job, size_t item) {
    const rfl_cursor *cursor = job;
    rfl_lane *lane = &cursor->lanes[item];
    lane->base = (rfl_sink){lane_push, cursor->wanted};
    lane->cursor = cursor;
    lane->chunks = NULL;
    lane->end = &lane->chunks;
    lane->rows = 0;
    RFL_TRY(rfl_operator_run(w, cursor->op, cursor->next_unit + item, &lane->base));
    return cursor->take ? cursor->take(w, cursor->taker, item, NULL, 0) : RFL_OK;
}

/* A lane keeps its memory, and so its warm pages, unless the next wave may be short of it. */
static void empty_lanes(const rfl_worker *w, rfl_cursor *cursor) {
    bool is_short = rfl_memory_available(w) < w->context->budget.limit / 4 * 3;
    for (size_t i = 0; i < longest_wave(w, cursor->op); i++) {
        rfl_lane *lane = &cursor->lanes[i];
        lane->text.size = lane->full_pages = 0;
        if (!cursor->keep) rfl_arena_rewind(lane->arena, (rfl_mark){0});
        if (!is_short) continue;
        rfl_arena_trim(lane->arena);
        free_text(lane);
    }
}

/* Fills the first `*count` lanes. */
static rfl_status run_wave(rfl_worker *w, rfl_cursor *cursor, size_t *count) {
    size_t threads = w->context->threads;
    *count = RFL_MIN(cursor->wave, cursor->op->units - cursor->next_unit);
    empty_lanes(w, cursor);
    RFL_TRY(rfl_parallel_for(w, *count, run_lane, cursor));
    cursor->next_unit += *count;
    uint64_t rows = 0;
    for (size_t i = 0; i < *count; i++) rows += cursor->lanes[i].rows;
    bool few = rows < threads * FEW_ROWS_PER_THREAD;
    cursor->wave = few ? RFL_MIN(2 * cursor->wave, longest_wave(w, cursor->op)) : threads;
    return RFL_OK;
}

static rfl_status gather_wave(rfl_worker *w, rfl_cursor *cursor) {
    size_t count;
    RFL_TRY(run_wave(w, cursor, &count));
    rfl_chunk **end = &cursor->pending;
    for (size_t i = 0; i < count; i++) {
        if (!cursor->lanes[i].chunks) continue;
        *end = cursor->lanes[i].chunks;
        end = cursor->lanes[i].end;
    }
    return RFL_OK;
}

static rfl_status read_back(rfl_worker *w, rfl_cursor *cursor, rfl_chunk *chunk) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_batch batch;
    rfl_arena_rewind(cursor->arena, (rfl_mark){0});
    RFL_TRY(rfl_batch_create(w, cursor->op->exec, &batch));
    RFL_TRY(rfl_chunk_load(w, cursor, chunk, &batch));
    rfl_spill_discard(&cursor->op->exec->spill, chunk->spilled);
    RFL_TRY(copy_columns(w, cursor->arena, cursor, &batch, chunk));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_cursor_chunks(rfl_worker *w, rfl_cursor *cursor, uint64_t wanted, rfl_chunk **out) {
    cursor->wanted = wanted;
    if (!cursor->pending) RFL_TRY(gather_wave(w, cursor));
    rfl_chunk *first = cursor->pending, **end = &first;
    if (first && !first->columns && !cursor->keep) RFL_TRY(read_back(w, cursor, first));
    while (*end && ((*end)->columns || cursor->keep)) end = &(*end)->next;
    cursor->pending = *end;
    *end = NULL;
    *out = first;
    return RFL_OK;
}

size_t rfl_cursor_lanes(const rfl_worker *w, const rfl_cursor *cursor) {
    return longest_wave(w, cursor->op);
}

rfl_status rfl_cursor_feed(rfl_worker *w, rfl_cursor *cursor, rfl_lane_taker *take, void *state,
                           size_t *lanes) {
    cursor->take = take;
    cursor->taker = state;
    cursor->available = rfl_memory_available(w);
    cursor->wanted = RFL_NO_LIMIT;
    rfl_status status = run_wave(w, cursor, lanes);
    cursor->take = NULL;
    return status;
}

void rfl_cursor_take_rest(rfl_cursor *cursor, size_t lane) {
    cursor->pending = cursor->lanes[lane].chunks;
    cursor->lanes[lane].chunks = NULL;
}

/* Where text goes, and what must go in front of the first. */
typedef struct {
    const rfl_buffer *start;
    rfl_text_sink *write;
    void *state;
} outlet;

static rfl_status put(rfl_worker *w, outlet *to, const rfl_buffer *text) {
    if (to->start) RFL_TRY(to->write(w, to->state, to->start));
    to->start = NULL;
    return to->write(w, to->state, text);
}

static rfl_status put_spilled(rfl_worker *w, const rfl_spill *spill, rfl_spilled text, outlet *to) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint64_t done = 0; done < text.size; rfl_arena_rewind(&w->scratch, mark)) {
        rfl_buffer part = {.size = RFL_MIN(text.size - done, TEXT_READ_BACK)};
        RFL_TRY(rfl_spill_read(w, spill, (rfl_spilled){text.offset + done, part.size},
                               (void **)&part.data));
        RFL_TRY(put(w, to, &part));
        done += part.size;
    }
    rfl_spill_discard(spill, text);
    return RFL_OK;
}

/* The rows that an earlier wave made as chunks. */
static rfl_status write_pending(rfl_worker *w, rfl_cursor *cursor, outlet *to) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (; cursor->pending; cursor->pending = cursor->pending->next) {
        rfl_buffer *text = &cursor->lanes->text;
        rfl_batch batch;
        text->size = 0;
        RFL_TRY(rfl_batch_create(w, cursor->op->exec, &batch));
        RFL_TRY(rfl_chunk_load(w, cursor, cursor->pending, &batch));
        RFL_TRY(format_rows(w, cursor, &batch, text));
        RFL_TRY(put(w, to, text));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status write_waves(rfl_worker *w, rfl_cursor *cursor, outlet to) {
    RFL_TRY(write_pending(w, cursor, &to));
    while (!rfl_cursor_is_done(cursor)) {
        size_t count;
        RFL_TRY(run_wave(w, cursor, &count));
        for (const rfl_lane *lane = cursor->lanes; lane < cursor->lanes + count; lane++) {
            for (const rfl_chunk *text = lane->chunks; text; text = text->next)
                RFL_TRY(put_spilled(w, &cursor->op->exec->spill, text->spilled, &to));
            for (size_t i = 0; i < lane->full_pages; i++) RFL_TRY(put(w, &to, page_of(lane, i)));
            if (lane->rows) RFL_TRY(put(w, &to, &lane->text));
        }
    }
    return to.start ? to.write(w, to.state, to.start) : RFL_OK;
}

rfl_status rfl_cursor_write(rfl_worker *w, rfl_cursor *cursor, const rfl_output *format,
                            const rfl_buffer *start, rfl_text_sink *write, void *state) {
    cursor->format = format;
    cursor->wanted = RFL_NO_LIMIT;
    rfl_status status = write_waves(w, cursor, (outlet){start, write, state});
    cursor->format = NULL;
    for (size_t i = 0; i < longest_wave(w, cursor->op); i++) free_text(&cursor->lanes[i]);
    return status;
}
