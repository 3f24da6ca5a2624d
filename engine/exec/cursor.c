#include "engine/exec/cursor.h"

#include "kernels/threads/loop.h"

enum {
    MOST_UNITS_PER_THREAD = 4, /* so that a wave of full morsels takes a quarter of the memory */
    FEW_ROWS_PER_THREAD = 1 << 15, /* a wave that gives fewer is followed by a longer one */
};

struct rfl_lane {
    _Alignas(RFL_CACHE_LINE) rfl_sink base;
    const rfl_cursor *cursor;
    rfl_arena *arena;
    rfl_chunk *chunks, **end;
    rfl_buffer text;
    uint64_t rows;
};

static size_t longest_wave(const rfl_worker *w, const rfl_operator *op) {
    return RFL_MIN(op->units, (size_t)w->context->threads * MOST_UNITS_PER_THREAD);
}

rfl_status rfl_cursor_open(rfl_worker *w, rfl_operator *op, rfl_slots slots, bool keep,
                           rfl_cursor *out) {
    RFL_TRY(rfl_operator_prepare(w, op));
    *out = (rfl_cursor){op, slots, keep, .wave = w->context->threads};
    size_t count = longest_wave(w, op);
    rfl_pool *pools;
    RFL_TRY(rfl_exec_pools(w, op->exec, count, &pools));
    RFL_NEW(w, op->exec->builder->arena, out->lanes, count);
    for (size_t i = 0; i < count; i++) out->lanes[i].arena = &pools[i].arena;
    return RFL_OK;
}

static rfl_status keep_chunk(rfl_worker *w, rfl_lane *lane, rfl_vector *columns, size_t rows) {
    size_t count = lane->cursor->slots.count;
    rfl_chunk *chunk;
    RFL_NEW(w, lane->arena, chunk, 1);
    RFL_NEW(w, lane->arena, chunk->columns, count);
    chunk->rows = rows;
    for (size_t i = 0; i < count; i++)
        RFL_TRY(rfl_vector_copy(w, lane->arena, &columns[i], rows, &chunk->columns[i]));
    *lane->end = chunk;
    lane->end = &chunk->next;
    return RFL_OK;
}

static rfl_status lane_push(rfl_worker *w, rfl_sink *sink, rfl_batch *batch) {
    rfl_lane *lane = (rfl_lane *)sink;
    const rfl_cursor *cursor = lane->cursor;
    size_t rows = RFL_MIN(batch->rows, sink->wanted);
    if (rows == 0) return RFL_OK;
    if (sink->wanted != RFL_NO_LIMIT) sink->wanted -= rows;
    lane->rows += rows;
    rfl_vector *columns;
    RFL_SCRATCH(w, columns, cursor->slots.count);
    for (size_t i = 0; i < cursor->slots.count; i++)
        columns[i] = batch->columns[cursor->slots.slots[i]];
    if (cursor->format) return rfl_output_rows(w, cursor->format, columns, rows, &lane->text);
    return keep_chunk(w, lane, columns, rows);
}

static rfl_status run_lane(rfl_worker *w, void *job, size_t item) {
    const rfl_cursor *cursor = job;
    rfl_lane *lane = &cursor->lanes[item];
    lane->base = (rfl_sink){lane_push, cursor->wanted};
    lane->cursor = cursor;
    lane->chunks = NULL;
    lane->end = &lane->chunks;
    lane->text.size = lane->rows = 0;
    if (!cursor->keep) rfl_arena_rewind(lane->arena, (rfl_mark){0});
    return rfl_operator_run(w, cursor->op, cursor->next_unit + item, &lane->base);
}

/* Fills the first `*count` lanes. */
static rfl_status run_wave(rfl_worker *w, rfl_cursor *cursor, size_t *count) {
    size_t threads = w->context->threads;
    *count = RFL_MIN(cursor->wave, cursor->op->units - cursor->next_unit);
    RFL_TRY(rfl_parallel_for(w, *count, run_lane, cursor));
    cursor->next_unit += *count;
    uint64_t rows = 0;
    for (size_t i = 0; i < *count; i++) rows += cursor->lanes[i].rows;
    bool few = rows < threads * FEW_ROWS_PER_THREAD;
    cursor->wave = few ? RFL_MIN(2 * cursor->wave, longest_wave(w, cursor->op)) : threads;
    return RFL_OK;
}

rfl_status rfl_cursor_chunks(rfl_worker *w, rfl_cursor *cursor, uint64_t wanted, rfl_chunk **out) {
    size_t count;
    cursor->wanted = wanted;
    RFL_TRY(run_wave(w, cursor, &count));
    *out = NULL;
    for (size_t i = 0; i < count; i++) {
        if (!cursor->lanes[i].chunks) continue;
        *out = cursor->lanes[i].chunks;
        out = cursor->lanes[i].end;
    }
    return RFL_OK;
}

static rfl_status write_waves(rfl_worker *w, rfl_cursor *cursor, const rfl_buffer *start,
                              rfl_text_sink *write, void *state) {
    while (!rfl_cursor_is_done(cursor)) {
        size_t count;
        RFL_TRY(run_wave(w, cursor, &count));
        for (size_t i = 0; i < count; i++) {
            if (cursor->lanes[i].rows == 0) continue;
            if (start) RFL_TRY(write(w, state, start));
            start = NULL;
            RFL_TRY(write(w, state, &cursor->lanes[i].text));
        }
    }
    return start ? write(w, state, start) : RFL_OK;
}

rfl_status rfl_cursor_write(rfl_worker *w, rfl_cursor *cursor, const rfl_output *format,
                            const rfl_buffer *start, rfl_text_sink *write, void *state) {
    cursor->format = format;
    cursor->wanted = RFL_NO_LIMIT;
    rfl_status status = write_waves(w, cursor, start, write, state);
    cursor->format = NULL;
    for (size_t i = 0; i < longest_wave(w, cursor->op); i++)
        rfl_buffer_free(&cursor->lanes[i].text);
    return status;
}
