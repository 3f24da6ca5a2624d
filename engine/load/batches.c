#include "engine/load/batches.h"

#include <errno.h>

#include "kernels/threads/loop.h"

enum {
    SHARES_PER_THREAD = 2,
    CELL_SIZE = 4, /* beside its spelling */
    MOST_HELD = 1 << 14,
};

static rfl_status check_call(rfl_worker *w, struct ArrowArrayStream *stream, int number) {
    if (!number) return rfl_check_cancelled(w);
    const char *cause = stream->get_last_error(stream);
    rfl_status status = RFL_IO;
    if (number == EINVAL) status = RFL_INVALID;
    if (number == ENOMEM) status = RFL_NOMEM;
    if (number == ECANCELED) status = RFL_CANCELLED;
    return rfl_fail(w, status, "the stream failed: %s", cause ? cause : strerror(number));
}

rfl_status rfl_batches_open(rfl_worker *w, const rfl_load_settings *settings, riffle_input input,
                            rfl_batches *out) {
    *out = (rfl_batches){settings, input.path, input.stream, .length = RFL_ARROW_STEP};
    if (!input.stream->release) return rfl_fail(w, RFL_INVALID, "the stream has been released");
    struct ArrowSchema schema = {0};
    rfl_status status =
        check_call(w, input.stream, input.stream->get_schema(input.stream, &schema));
    if (status == RFL_OK) status = rfl_arrow_fields_read(w, &out->arena, &schema, &out->fields);
    if (schema.release) schema.release(&schema);
    RFL_TRY(status);
    for (rfl_arrow_field *f = out->fields.fields; f < out->fields.fields + out->fields.count; f++)
        f->retyped = rfl_load_rule(settings, rfl_load_name(settings, f->name))->type.kind;
    return RFL_OK;
}

static struct ArrowArray *held_at(const rfl_batches *batches, size_t i) {
    return (struct ArrowArray *)batches->held.data + i;
}

static size_t held_count(const rfl_batches *batches) {
    return batches->held.size / sizeof(struct ArrowArray);
}

static void release_first(rfl_batches *batches, size_t count) {
    if (!count) return;
    for (size_t i = 0; i < count; i++) held_at(batches, i)->release(held_at(batches, i));
    batches->held.size -= count * sizeof(struct ArrowArray);
    memmove(held_at(batches, 0), held_at(batches, count), batches->held.size);
}

void rfl_batches_close(rfl_batches *batches) {
    release_first(batches, held_count(batches));
    rfl_buffer_free(&batches->held);
    rfl_arena_free(&batches->arena);
}

/* Takes batches until it holds `wanted` rows, and gives how many of those it has. */
static rfl_status take_batches(rfl_worker *w, rfl_batches *batches, uint64_t wanted,
                               uint64_t *out) {
    struct ArrowArrayStream *stream = batches->stream;
    uint64_t rows = -batches->skip;
    for (size_t i = 0; i < held_count(batches); i++) rows += (uint64_t)held_at(batches, i)->length;
    while (rows < wanted && !batches->ended && held_count(batches) < MOST_HELD) {
        RFL_TRY(rfl_buffer_reserve(w, &batches->held, sizeof(struct ArrowArray)));
        struct ArrowArray *batch = held_at(batches, held_count(batches));
        *batch = (struct ArrowArray){0};
        int number = stream->get_next(stream, batch);
        batches->ended = number || !batch->release;
        if (!batches->ended) batches->held.size += sizeof *batch;
        RFL_TRY(check_call(w, stream, number));
        if (batches->ended) break;
        RFL_TRY(rfl_arrow_batch_check(w, batches->fields, batch));
        rows += (uint64_t)batch->length;
    }
    *out = RFL_MIN(rows, wanted);
    return RFL_OK;
}

/* Moves past `count` rows, and past the end of any batch that has no more. */
static void advance(rfl_arrow_rows *at, const struct ArrowArray *end, size_t count) {
    at->number += count;
    for (at->first += count; at->batch < end && at->first >= (size_t)at->batch->length; at->batch++)
        at->first -= (size_t)at->batch->length;
}

/* Consecutive rows, which may go on through several batches, and what has come of them. */
typedef struct {
    rfl_arrow_rows rest;
    rfl_parcel *parcel;
    size_t bytes;
} share;

typedef struct {
    const rfl_batches *batches;
    rfl_stage *stages;
    share *shares;
} staging;

/* Leaves some rows over if they prove much larger than those before. */
static rfl_status stage_share(rfl_worker *w, void *context, size_t item) {
    const staging *job = context;
    const rfl_batches *batches = job->batches;
    rfl_stage *stage = &job->stages[w->id];
    share *own = &job->shares[item];
    rfl_arrow_rows rest = own->rest;
    size_t bytes = 0;
    RFL_TRY(rfl_arrow_stage_begin(w, batches->fields, stage));
    while (rest.count && bytes < 2 * batches->settings->chunk_size) {
        rfl_arrow_rows step = rest;
        step.count = RFL_MIN(step.count, (size_t)step.batch->length - step.first);
        step.count = RFL_MIN(step.count, RFL_ARROW_STEP);
        RFL_TRY(rfl_arrow_stage(w, batches->fields, step, stage, &bytes));
        advance(&rest, held_at(batches, held_count(batches)), step.count);
        rest.count -= step.count;
    }
    uint64_t first = own->rest.number;
    *own = (share){rest, .bytes = bytes};
    RFL_TRY_ALLOC(own->parcel, rfl_allocate(w, 1, sizeof *own->parcel));
    *own->parcel = (rfl_parcel){0};
    return rfl_parcel_seal(w, batches->settings, stage, batches->name, batches->fields, first,
                           own->parcel);
}

/* Lists the parcels up to the first gap, and drops the others. The last one sets the length of the
 * next shares. */
static void collect(rfl_batches *batches, const share *shares, size_t count, rfl_parcel **out) {
    const share *last = shares;
    while (last + 1 < shares + count && !last->rest.count) last++;
    for (const share *s = shares; s < shares + count; s++) {
        if (s > last) {
            rfl_parcel_free(s->parcel);
            continue;
        }
        *out = s->parcel;
        out = &s->parcel->next;
        batches->bytes += s->bytes;
    }
    size_t rows = RFL_MAX(last->parcel->chunk->rows, 1);
    size_t row_size = last->bytes / rows + CELL_SIZE * (size_t)RFL_MAX(batches->fields.count, 1);
    batches->length = RFL_MAX(batches->settings->chunk_size / row_size, 1);
    batches->rows = last->rest.number;
    batches->skip = last->rest.first;
    release_first(batches, (size_t)(last->rest.batch - held_at(batches, 0)));
}

rfl_status rfl_batches_next(rfl_worker *w, rfl_batches *batches, rfl_stage *stages,
                            rfl_parcel **out) {
    size_t length = batches->length;
    uint64_t rows;
    *out = NULL;
    RFL_TRY(take_batches(w, batches, length * SHARES_PER_THREAD * rfl_parallelism(w), &rows));

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t count = RFL_MAX(rfl_divide_up(rows, length), 1);
    staging job = {batches, stages};
    RFL_NEW(w, &w->scratch, job.shares, count);
    const struct ArrowArray *end = held_at(batches, held_count(batches));
    rfl_arrow_rows at = {held_at(batches, 0), batches->skip, .number = batches->rows};
    advance(&at, end, 0);
    for (size_t i = 0; i < count; i++) {
        at.count = RFL_MIN(length, rows - i * length);
        job.shares[i].rest = at;
        advance(&at, end, at.count);
    }
    rfl_status status = rfl_parallel_for(w, count, stage_share, &job);
    if (status == RFL_OK) collect(batches, job.shares, count, out);
    for (size_t i = 0; status != RFL_OK && i < count; i++)
        if (job.shares[i].parcel) rfl_parcel_free(job.shares[i].parcel);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}
