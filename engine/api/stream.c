/* A result as an Arrow stream. Each lane of the cursor builds record batches from the rows that its
 * unit gives, so that all copying is parallel, and the stream hands them out in order. */
#include <errno.h>

#include "engine/api/options.h"
#include "engine/api/result.h"
#include "formats/arrow/export.h"

enum { MOST_BATCH_ROWS = 1 << 20, MOST_BATCH_BYTES = 256 << 20 };

typedef struct {
    _Alignas(RFL_CACHE_LINE) rfl_arrow_column *columns; /* of the batch under way */
    size_t room;                                        /* the rows at which that is full */
    rfl_buffer batches;                                 /* struct ArrowArray */
    size_t taken;
} lane;

/* It lies in its result's arena. */
typedef struct {
    riffle_result *result;
    size_t column_count;
    struct ArrowArray *dictionaries; /* by column; released where there is none */
    lane *lanes;
    size_t lane_count, filled, current; /* the last wave filled the first lanes */
} stream;

/* ---- Building batches ---- */

static rfl_status finish_batch(rfl_worker *w, const stream *s, lane *l) {
    if (!l->columns[0].rows) return RFL_OK;
    RFL_TRY(rfl_buffer_reserve(w, &l->batches, sizeof(struct ArrowArray)));
    struct ArrowArray *batch = (struct ArrowArray *)(l->batches.data + l->batches.size);
    RFL_TRY(rfl_arrow_finish_batch(w, l->columns, s->column_count, batch));
    l->batches.size += sizeof *batch;
    return RFL_OK;
}

/* The first rows of a batch tell how many it can take. If they look like the start of a long run,
 * its buffers get their size at once, which spares copying and lets them have huge pages. */
static rfl_status size_batch(rfl_worker *w, const stream *s, lane *l, size_t bytes) {
    const rfl_operator *op = s->result->cursor.op;
    size_t rows = l->columns[0].rows, share = w->context->budget.limit / 32 / w->context->threads;
    l->room = RFL_MIN(RFL_MIN(share, MOST_BATCH_BYTES) / (bytes / rows + 1), MOST_BATCH_ROWS);
    if (rows < RFL_BATCH_ROWS / 2 || rows >= l->room) return RFL_OK;
    uint64_t expected = op->estimate / op->units / 8 * 9;
    for (size_t c = 0; c < s->column_count; c++)
        RFL_TRY(rfl_arrow_reserve(w, &l->columns[c], RFL_MIN(expected, l->room + RFL_BATCH_ROWS)));
    return RFL_OK;
}

static rfl_status take_rows(rfl_worker *w, void *state, size_t number, const rfl_vector *columns,
                            size_t rows) {
    const stream *s = state;
    lane *l = &s->lanes[number];
    if (!rows) return finish_batch(w, s, l);
    size_t bytes = 0;
    for (size_t c = 0; c < s->column_count; c++) {
        RFL_TRY(rfl_arrow_append(w, &l->columns[c], &columns[c], rows));
        bytes += l->columns[c].values.size + l->columns[c].text.size;
    }
    if (l->columns[0].rows == rows) RFL_TRY(size_batch(w, s, l, bytes));
    bool full = l->columns[0].rows >= l->room || bytes >= MOST_BATCH_BYTES;
    return full ? finish_batch(w, s, l) : RFL_OK;
}

/* Makes a batch of some rows that lie in chunks: those that riffle_result_next has not given, or
 * that the cursor has set aside. */
static rfl_status take_chunks(rfl_worker *w, stream *s) {
    riffle_result *result = s->result;
    lane *l = &s->lanes[s->current];
    if (!result->waiting) {
        rfl_chunk *pending;
        RFL_TRY(rfl_cursor_chunks(w, &result->cursor, RFL_NO_LIMIT, &pending));
        result->waiting = pending;
    }
    for (; result->waiting && !l->batches.size; result->waiting = result->waiting->next)
        RFL_TRY(take_rows(w, s, s->current, result->waiting->columns, result->waiting->rows));
    return finish_batch(w, s, l);
}

static bool next_of(lane *l, struct ArrowArray *out) {
    if (l->taken * sizeof *out < l->batches.size) {
        *out = ((struct ArrowArray *)l->batches.data)[l->taken++];
        return true;
    }
    l->taken = l->batches.size = 0;
    return false;
}

static rfl_status next_batch(rfl_worker *w, stream *s, struct ArrowArray *out) {
    rfl_cursor *cursor = &s->result->cursor;
    RFL_TRY(rfl_result_check(s->result));
    while (!next_of(&s->lanes[s->current], out)) {
        if (s->filled && !cursor->pending) rfl_cursor_take_rest(cursor, s->current);
        if (s->result->waiting || cursor->pending) {
            RFL_TRY(take_chunks(w, s));
        } else if (s->current + 1 < s->filled) {
            s->current++;
        } else {
            if (rfl_cursor_is_done(cursor)) break;
            s->current = 0;
            RFL_TRY(rfl_cursor_feed(w, cursor, take_rows, s, &s->filled));
        }
    }
    return RFL_OK;
}

/* ---- The interface ---- */

static int finish_call(const stream *s, rfl_status status) {
    static const int numbers[] = {
        [RFL_INVALID] = EINVAL, [RFL_CORRUPT] = EBADMSG, [RFL_UNSUPPORTED] = ENOTSUP,
        [RFL_IO] = EIO,         [RFL_NOMEM] = ENOMEM,    [RFL_CANCELLED] = ECANCELED,
        [RFL_CONFLICT] = EBUSY,
    };
    return numbers[rfl_result_finish(s->result, status)];
}

static int get_schema(struct ArrowArrayStream *self, struct ArrowSchema *out) {
    const stream *s = self->private_data;
    return finish_call(s, rfl_arrow_describe(s->result->db->w, s->lanes[0].columns,
                                             s->result->query.output_names, s->column_count, out));
}

static int get_next(struct ArrowArrayStream *self, struct ArrowArray *out) {
    stream *s = self->private_data;
    *out = (struct ArrowArray){0};
    rfl_status status = next_batch(s->result->db->w, s, out);
    if (out->release) rfl_arrow_disown(out);
    return finish_call(s, status);
}

static const char *get_last_error(struct ArrowArrayStream *self) {
    const rfl_error *failure = &((const stream *)self->private_data)->result->failure;
    return failure->status == RFL_OK ? NULL : failure->message;
}

static void close_stream(stream *s) {
    for (lane *l = s->lanes; l < s->lanes + s->lane_count; l++) {
        for (struct ArrowArray batch; next_of(l, &batch);) batch.release(&batch);
        for (size_t c = 0; c < s->column_count; c++) rfl_arrow_clear(&l->columns[c]);
        rfl_buffer_free(&l->batches);
    }
    for (size_t c = 0; c < s->column_count; c++)
        if (s->dictionaries[c].release) s->dictionaries[c].release(&s->dictionaries[c]);
}

static void release(struct ArrowArrayStream *self) {
    stream *s = self->private_data;
    self->release = NULL;
    close_stream(s);
    riffle_result_free(s->result);
}

/* ---- Opening ---- */

static rfl_status append_domain(rfl_worker *w, const rfl_domain *domain, rfl_arrow_column *column) {
    rfl_vector values;
    RFL_TRY(rfl_vector_create(w, &w->scratch, column->type, RFL_BATCH_ROWS, false, &values));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint32_t begin = 0, count; begin < domain->count; begin += count) {
        count = RFL_MIN(RFL_BATCH_ROWS, domain->count - begin);
        RFL_TRY(rfl_domain_range(w, domain, begin, begin + count, values.strings));
        RFL_TRY(rfl_arrow_append(w, column, &values, count));
        if (!begin) RFL_TRY(rfl_arrow_reserve(w, column, domain->count));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

/* Lets the cursor take codes, unless it has begun to give strings. */
static rfl_status use_codes(rfl_worker *w, stream *s) {
    const rfl_coded_plan *coded = &s->result->coded;
    rfl_cursor *cursor = &s->result->cursor;
    if (!coded->root || cursor->next_unit) return RFL_OK;
    RFL_TRY(rfl_cursor_redirect(cursor, coded->root, (rfl_slots){coded->outputs, s->column_count}));
    for (size_t c = 0; c < s->column_count; c++) {
        if (!coded->domains[c]) continue;
        rfl_arrow_column column = {rfl_type_of(RFL_TEXT)};
        rfl_status status = append_domain(w, coded->domains[c], &column);
        if (status == RFL_OK) status = rfl_arrow_finish(w, &column, &s->dictionaries[c]);
        rfl_arrow_clear(&column);
        RFL_TRY(status);
    }
    return RFL_OK;
}

static rfl_status open_lanes(rfl_worker *w, stream *s) {
    riffle_result *result = s->result;
    size_t count = RFL_MAX(rfl_cursor_lanes(w, &result->cursor), 1);
    RFL_NEW(w, &result->arena, s->lanes, count);
    for (; s->lane_count < count; s->lane_count++) {
        rfl_arrow_column *columns;
        RFL_NEW(w, &result->arena, columns, s->column_count);
        for (size_t c = 0; c < s->column_count; c++) {
            columns[c].type = result->query.slot_types[result->query.outputs[c]];
            if (s->dictionaries[c].release) columns[c].dictionary = &s->dictionaries[c];
        }
        s->lanes[s->lane_count].columns = columns;
    }
    return RFL_OK;
}

static rfl_status open_stream(riffle_result *result, const riffle_option *options,
                              struct ArrowArrayStream *out) {
    static const rfl_option_spec none[] = {{{NULL}}};
    rfl_worker *w = result->db->w;
    stream *s;
    RFL_TRY(rfl_options_apply(w, none, options, NULL));
    RFL_NEW(w, &result->arena, s, 1);
    *s = (stream){result, result->query.output_count};
    RFL_NEW(w, &result->arena, s->dictionaries, s->column_count);
    rfl_status status = use_codes(w, s);
    if (status == RFL_OK) status = open_lanes(w, s);
    if (status == RFL_OK)
        *out = (struct ArrowArrayStream){get_schema, get_next, get_last_error, release, s};
    else
        close_stream(s);
    return status;
}

riffle_status riffle_result_arrow(riffle_result *result, const riffle_option *options,
                                  struct ArrowArrayStream *out) {
    *out = (struct ArrowArrayStream){0};
    riffle_status status = rfl_db_finish(result->db, open_stream(result, options, out));
    if (status != RIFFLE_OK) riffle_result_free(result);
    return status;
}
