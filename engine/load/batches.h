/* An Arrow stream as an input of a load, read round by round. The calling thread takes batches from
 * it until there are rows for all threads, which then stage equal shares, whatever the batches'
 * sizes. Only the batches of one round are held. */
#pragma once

#include "engine/load/parcel.h"

typedef struct {
    const rfl_load_settings *settings;
    const char *name;
    struct ArrowArrayStream *stream;
    rfl_arena arena;
    rfl_arrow_fields fields;
    rfl_buffer held; /* struct ArrowArray */
    uint64_t skip;   /* the rows of the first of those that earlier rounds took */
    uint64_t rows;   /* staged so far */
    uint64_t bytes;  /* of their spellings */
    size_t length;   /* the rows of a share, as those so far suggest */
    bool ended;      /* the stream has no more batches */
} rfl_batches;

/* Reads the schema. It must be closed even after a failure, which does not release the stream. */
rfl_status rfl_batches_open(rfl_worker *w, const rfl_load_settings *settings, riffle_input input,
                            rfl_batches *out);
void rfl_batches_close(rfl_batches *batches);

static inline bool rfl_batches_are_drained(const rfl_batches *batches) {
    return batches->ended && !batches->held.size;
}

/* Lists the next parcels, at least one, which are the caller's to free.
 * `stages` has one for each thread. An error does not name the input. */
rfl_status rfl_batches_next(rfl_worker *w, rfl_batches *batches, rfl_stage *stages,
                            rfl_parcel **out);
