/* Takes an operator's rows in order, a wave of units at a time. The units of a wave run in
 * parallel, each into a lane of its own, so a result of any size needs the memory of one wave.
 * A lane that outgrows memory goes on in a temporary file. */
#pragma once

#include "engine/exec/records.h"
#include "formats/output/output.h"

/* A batch that owns its values. Its columns are in the order of some list of slots. */
typedef struct rfl_chunk rfl_chunk;
struct rfl_chunk {
    size_t rows;
    rfl_vector *columns;
    rfl_chunk *next;
    rfl_spilled spilled; /* where its rows are instead, if it has no columns */
};

typedef struct rfl_lane rfl_lane;

/* Gets the batches of a lane on its thread, and then one of no rows. */
typedef rfl_status rfl_lane_taker(rfl_worker *w, void *state, size_t lane,
                                  const rfl_vector *columns, size_t rows);

typedef struct {
    rfl_operator *op;
    rfl_slots slots;
    bool keep; /* chunks outlive their wave, and last as long as the statement */
    rfl_lane *lanes;
    size_t next_unit, wave;
    const rfl_output *format;
    rfl_lane_taker *take;
    void *taker;
    size_t available; /* the memory that was left when the taker began */
    uint64_t wanted;
    rfl_record_layout layout; /* of spilled rows */
    rfl_chunk *pending;       /* made by the last wave, and not yet handed out */
    rfl_arena *arena;         /* for a chunk that was read back */
} rfl_cursor;

/* Prepares the operator. */
rfl_status rfl_cursor_open(rfl_worker *w, rfl_operator *op, rfl_slots slots, bool keep,
                           rfl_cursor *out);

/* Before the first wave: takes other slots, of a prepared operator that has the same units. */
rfl_status rfl_cursor_redirect(rfl_cursor *cursor, rfl_operator *op, rfl_slots slots);

static inline bool rfl_cursor_is_done(const rfl_cursor *cursor) {
    return cursor->next_unit == cursor->op->units && !cursor->pending;
}

/* Lists the next chunks, which may be none. It may leave out rows past `wanted`. Chunks that are
 * kept may have spilled; others last until the next call. */
rfl_status rfl_cursor_chunks(rfl_worker *w, rfl_cursor *cursor, uint64_t wanted, rfl_chunk **out);
/* Puts a chunk's rows in the cursor's slots of a batch. A spilled one is read into the scratch. */
rfl_status rfl_chunk_load(rfl_worker *w, const rfl_cursor *cursor, const rfl_chunk *chunk,
                          rfl_batch *batch);

/* The most lanes that a wave has. */
size_t rfl_cursor_lanes(const rfl_worker *w, const rfl_cursor *cursor);
/* Runs a wave while nothing is pending, and gives its number of lanes. Once memory is short, a lane
 * keeps the rest of its rows from the taker; rfl_cursor_take_rest makes them pending. */
rfl_status rfl_cursor_feed(rfl_worker *w, rfl_cursor *cursor, rfl_lane_taker *take, void *state,
                           size_t *lanes);
void rfl_cursor_take_rest(rfl_cursor *cursor, size_t lane);

typedef rfl_status rfl_text_sink(rfl_worker *w, void *state, const rfl_buffer *text);
/* Runs all the waves that are left, formatting rows as they are made. `start` goes in front, once
 * there are rows or it is clear that none will come: a query that fails early writes nothing. */
rfl_status rfl_cursor_write(rfl_worker *w, rfl_cursor *cursor, const rfl_output *format,
                            const rfl_buffer *start, rfl_text_sink *write, void *state);
