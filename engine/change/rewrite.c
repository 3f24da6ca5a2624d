#include "engine/change/rewrite.h"

#include <assert.h>

#include "engine/change/column.h"
#include "formats/value/scan.h"
#include "kernels/suggest.h"

enum { DIGIT_BITS = 11, DIGITS = 1 << DIGIT_BITS };

typedef struct {
    rfl_change *change;
    const rfl_table *table;
    size_t *keys; /* fields */
    size_t key_count;
    bool passing; /* the segments are read once more and dropped, so they take a quick encoding */
} rewrite;

/* ---- Sorting in memory ---- */

/* Rows in their order so far, each with its present key. */
typedef struct {
    uint32_t *rows;
    uint64_t *keys;
} ranking;

/* Stable, by one digit of the keys. */
static void distribute(ranking from, ranking to, uint32_t count, unsigned shift) {
    uint32_t starts[DIGITS + 1] = {0};
    for (size_t i = 0; i < count; i++) starts[(from.keys[i] >> shift) % DIGITS + 1]++;
    for (size_t digit = 0; digit < DIGITS; digit++) starts[digit + 1] += starts[digit];
    for (size_t i = 0; i < count; i++) {
        uint32_t at = starts[(from.keys[i] >> shift) % DIGITS]++;
        to.rows[at] = from.rows[i];
        to.keys[at] = from.keys[i];
    }
}

/* Passes over the digits in which the keys agree. */
static rfl_status sort_by_keys(rfl_worker *w, ranking *now, ranking *spare, uint32_t count) {
    uint64_t least = UINT64_MAX, differing = 0;
    for (size_t i = 0; i < count; i++) least = RFL_MIN(least, now->keys[i]);
    for (size_t i = 0; i < count; i++) differing |= now->keys[i] -= least;
    for (unsigned shift = 0; shift < 64; shift += DIGIT_BITS) {
        if ((differing >> shift) % DIGITS == 0) continue;
        RFL_TRY(rfl_check_cancelled(w));
        ranking sorted = *spare;
        distribute(*now, sorted, count, shift);
        *spare = *now;
        *now = sorted;
    }
    return RFL_OK;
}

/* In SQL's order, and the same for all NULLs. */
static uint64_t sort_key(const rfl_column_input *column, uint32_t row) {
    if (column->codes) return column->codes[row];
    int64_t key = column->nulls && rfl_bit_get(column->nulls, row) ? 0 : column->keys[row];
    if (column->type.kind == RFL_FLOAT)
        key = rfl_float_to_key(rfl_float_canonical(rfl_float_from_key(key)));
    return (uint64_t)key ^ (uint64_t)INT64_MIN;
}

static rfl_status sort_by_column(rfl_worker *w, void *state, size_t field,
                                 const rfl_column_input *column) {
    (void)field;
    uint32_t *order = state, count = column->rows;
    ranking now = {order}, spare;
    RFL_SCRATCH(w, now.keys, count);
    RFL_SCRATCH(w, spare.keys, count);
    RFL_SCRATCH(w, spare.rows, count);
    for (size_t i = 0; i < count; i++) now.keys[i] = sort_key(column, now.rows[i]);
    RFL_TRY(sort_by_keys(w, &now, &spare, count));
    if (column->nulls) {
        for (size_t i = 0; i < count; i++) now.keys[i] = rfl_bit_get(column->nulls, now.rows[i]);
        RFL_TRY(sort_by_keys(w, &now, &spare, count));
    }
    if (now.rows != order) memcpy(order, now.rows, count * sizeof *order);
    return RFL_OK;
}

static rfl_status find_order(rfl_worker *w, const rewrite *job, const rfl_excerpt *excerpt,
                             uint32_t **out) {
    RFL_SCRATCH(w, *out, excerpt->rows);
    for (uint32_t i = 0; i < excerpt->rows; i++) (*out)[i] = i;
    for (size_t key = job->key_count; key--;)
        RFL_TRY(rfl_excerpt_read(w, excerpt, job->keys[key], NULL, sort_by_column, *out));
    return RFL_OK;
}

/* ---- Writing a segment ---- */

static rfl_status store(rfl_worker *w, void *state, size_t field, const rfl_column_input *column) {
    const rewrite *job = state;
    rfl_field as = job->table->fields[field];
    if (job->passing) as.store = (rfl_column_options){RFL_ENCODING_PACKED};
    return rfl_column_store(w, job->change, &as, column);
}

static rfl_status write_segment(rfl_worker *w, rewrite *job, const rfl_span *spans, size_t count) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_excerpt excerpt;
    uint32_t *order = NULL;
    RFL_TRY(rfl_excerpt_open(w, job->table, spans, count, &excerpt));
    if (job->key_count) RFL_TRY(find_order(w, job, &excerpt, &order));
    RFL_TRY(rfl_change_begin_segment(w, job->change, excerpt.rows));
    for (size_t field = 0; field < job->table->field_count; field++)
        RFL_TRY(rfl_excerpt_read(w, &excerpt, field, order, store, job));
    rfl_arena_rewind(&w->scratch, mark);
    return rfl_change_end_segment(w, job->change);
}

rfl_status rfl_rewrite_span(rfl_worker *w, rfl_change *change, const rfl_table *table,
                            rfl_span span) {
    return write_segment(w, &(rewrite){change, table}, &span, 1);
}

/* ---- Merging sorted runs, each of which is a segment of the job's table ---- */

typedef struct {
    const rewrite *job;
    const rfl_use *runs;
    size_t count;
    rfl_span *taken;   /* of each run, for the next segment */
    rfl_value *probes; /* for each run, the keys of the last row of its next step */
} merge;

static uint64_t step_of(const merge *m, size_t run, uint64_t stride) {
    return RFL_MIN(stride, m->runs[run].end_row - m->taken[run].end);
}

static rfl_status probe(rfl_worker *w, merge *m, size_t run, uint64_t stride) {
    const rewrite *job = m->job;
    uint64_t step = step_of(m, run, stride);
    uint32_t row = (uint32_t)(m->taken[run].end + step - 1 - m->runs[run].first_row);
    for (size_t key = 0; step && key < job->key_count; key++) {
        const rfl_column *column;
        rfl_vector found;
        RFL_TRY(rfl_table_column(w, job->table, m->runs[run].segment, job->keys[key], &column));
        if (column) RFL_TRY(rfl_column_gather(w, &w->scratch, column, &row, 1, &found));
        m->probes[run * job->key_count + key] =
            column ? rfl_vector_get(&found, 0) : (rfl_value){.is_null = true};
    }
    return RFL_OK;
}

static bool precedes(const merge *m, size_t a, size_t b) {
    const rewrite *job = m->job;
    int order = 0;
    for (size_t key = 0; !order && key < job->key_count; key++)
        order = rfl_value_compare(job->table->fields[job->keys[key]].type,
                                  m->probes[a * job->key_count + key],
                                  m->probes[b * job->key_count + key]);
    return order < 0;
}

/* The first run whose probe is the least. Some run has rows left. */
static size_t least_run(const merge *m) {
    size_t least = m->count;
    for (size_t run = 0; run < m->count; run++)
        if (step_of(m, run, 1) && (least == m->count || precedes(m, run, least))) least = run;
    return least;
}

/* Takes the least `wanted` rows. At most a stride of each run comes before the least probe, so its
 * whole step is among them while so many strides are wanted. */
static rfl_status take_least(rfl_worker *w, merge *m, uint64_t wanted) {
    assert(m->count > 0);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    while (wanted) {
        uint64_t stride = RFL_MAX(wanted / (2 * m->count), 1);
        for (size_t run = 0; run < m->count; run++) RFL_TRY(probe(w, m, run, stride));
        while (wanted >= (stride == 1 ? 1 : stride * m->count)) {
            size_t run = least_run(m);
            uint64_t step = step_of(m, run, stride);
            m->taken[run].end += step;
            wanted -= step;
            RFL_TRY(probe(w, m, run, stride));
        }
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status merge_runs(rfl_worker *w, rewrite *job, uint32_t segment_rows) {
    merge m = {job};
    RFL_TRY(rfl_table_uses(w, job->table, &m.runs, &m.count));
    RFL_SCRATCH(w, m.taken, m.count);
    RFL_SCRATCH(w, m.probes, m.count * job->key_count);
    for (size_t run = 0; run < m.count; run++) m.taken[run].end = m.runs[run].first_row;
    for (uint64_t done = 0; done < job->table->rows; done += segment_rows) {
        for (size_t run = 0; run < m.count; run++) m.taken[run].begin = m.taken[run].end;
        RFL_TRY(take_least(w, &m, RFL_MIN(segment_rows, job->table->rows - done)));
        RFL_TRY(write_segment(w, job, m.taken, m.count));
    }
    return RFL_OK;
}

/* ---- The whole sort ---- */

static rfl_status find_field(rfl_worker *w, const rfl_table *table, rfl_string name, size_t *out) {
    rfl_suggestion near = {name};
    for (*out = 0; *out < table->field_count; ++*out) {
        if (rfl_name_equal(table->fields[*out].name, name)) return RFL_OK;
        rfl_suggestion_offer(&near, table->fields[*out].name);
    }
    if (!near.best.data)
        return rfl_fail(w, RFL_INVALID, "--sort-by: there is no column \"%.*s\"", RFL_SHOW(name));
    return rfl_fail(w, RFL_INVALID,
                    "--sort-by: there is no column \"%.*s\"; did you mean \"%.*s\"?",
                    RFL_SHOW(name), RFL_SHOW(near.best));
}

static rfl_status find_keys(rfl_worker *w, rewrite *job, const char *names) {
    for (;; names++) {
        rfl_string name = {names, strcspn(names, ",")};
        RFL_GROW(w, &w->scratch, job->keys, job->key_count);
        RFL_TRY(find_field(w, job->table, rfl_trim(name), &job->keys[job->key_count++]));
        names += name.size;
        if (!*names) return RFL_OK;
    }
}

rfl_status rfl_rewrite_sorted(rfl_worker *w, rfl_change *change, const rfl_table *table,
                              const char *names, uint32_t segment_rows) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rewrite job = {change, table};
    uint32_t capacity;
    RFL_TRY(find_keys(w, &job, names));
    RFL_TRY(rfl_excerpt_capacity(w, table, &capacity));
    segment_rows = RFL_MIN(segment_rows, capacity);
    job.passing = table->rows > segment_rows;
    for (uint64_t row = 0; row < table->rows; row += capacity)
        RFL_TRY(write_segment(w, &job, &(rfl_span){row, RFL_MIN(row + capacity, table->rows)}, 1));

    rfl_table *runs = NULL;
    rfl_status status = RFL_OK;
    if (job.passing)
        status = rfl_change_detach(w, change, table->fields, table->field_count, &runs);
    if (runs)
        status = merge_runs(w, &(rewrite){change, runs, job.keys, job.key_count}, segment_rows);
    rfl_table_close(runs);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}
