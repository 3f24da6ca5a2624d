#include "engine/scan/selection.h"

#include <inttypes.h>
#include <math.h>

#include "formats/column/index.h"
#include "kernels/threads/loop.h"

typedef struct {
    rfl_selection *selection;
    const rfl_condition *condition;
    size_t *firsts; /* the first stretch of each segment in play */
    rfl_step *steps;
} preparation;

/* The plain range that every passing row's `_row` lies in, if the condition gives one. */
static const rfl_test *row_range_of(const rfl_table *table, const rfl_condition *c) {
    while (c && c->kind == RFL_CONDITION_ALL) c = c->parts[0];
    if (!c || c->kind != RFL_CONDITION_TEST || !rfl_field_is_row(table, c->field)) return NULL;
    return c->test.kind == RFL_TEST_RANGE && !c->test.negated ? &c->test : NULL;
}

static rfl_status prepare_segment(rfl_worker *w, void *state, size_t item) {
    const preparation *job = state;
    const rfl_stretch *stretch = &job->selection->stretches[job->firsts[item]];

    return rfl_step_prepare(w, &stretch->place, job->condition,
                            stretch->place.use->rows * stretch->step->share, &job->steps[item]);
}

/* The steps of a condition, by segment, for the segments in play. */
static rfl_status prepare_steps(rfl_builder *b, rfl_selection *selection,
                                const rfl_condition *condition, rfl_step ***out) {
    preparation job = {selection, condition};
    size_t count = 0;
    RFL_NEW(b->w, b->arena, *out, selection->table->segment_count);
    RFL_NEW(b->w, b->arena, job.firsts, selection->table->segment_count);
    RFL_NEW(b->w, b->arena, job.steps, selection->table->segment_count);
    for (size_t i = 0; i < selection->count; i++) {
        rfl_step **step = &(*out)[selection->stretches[i].place.use->segment];
        if (*step) continue;
        *step = &job.steps[count];
        job.firsts[count++] = i;
    }
    return rfl_parallel_for(b->w, count, prepare_segment, &job);
}

void rfl_selection_take_stock(rfl_selection *selection) {
    size_t kept = 0;
    double estimate = 0;
    selection->rows = 0;
    for (size_t i = 0; i < selection->count; i++) {
        rfl_stretch stretch = selection->stretches[i];
        if (i == 0 || stretch.step->kind > selection->example->kind)
            selection->example = stretch.step;
        uint32_t rows = stretch.range.end - stretch.range.begin;
        if (stretch.step->kind == RFL_STEP_NONE || rows == 0) continue;
        selection->rows += rows;
        estimate += RFL_MIN(stretch.step->share * stretch.place.use->rows, rows);
        selection->stretches[kept++] = stretch;
    }
    selection->count = kept;
    selection->estimate = (uint64_t)llround(estimate);
}

rfl_status rfl_selection_narrow(rfl_selection *selection, const rfl_expr *condition) {
    rfl_builder *b = selection->exec->builder;
    rfl_condition *compiled;
    RFL_TRY(rfl_condition_compile(b, selection->scan, condition, &compiled));
    const rfl_test *bounds = row_range_of(selection->table, compiled);
    for (size_t i = 0; bounds && i < selection->count; i++) {
        rfl_stretch *stretch = &selection->stretches[i];
        rfl_range kept;
        RFL_TRY(rfl_rows_in_range(b->w, stretch->place.use, bounds, &kept));
        stretch->range = rfl_range_overlap(stretch->range, kept);
    }
    rfl_selection_take_stock(selection);
    rfl_step **steps;
    RFL_TRY(prepare_steps(b, selection, compiled, &steps));
    for (rfl_stretch *s = selection->stretches; s < selection->stretches + selection->count; s++)
        RFL_TRY(rfl_step_both(b, s->step, steps[s->place.use->segment], &s->step));
    rfl_selection_take_stock(selection);
    return RFL_OK;
}

rfl_status rfl_selection_create(rfl_exec *exec, const rfl_node *scan, const rfl_expr *condition,
                                rfl_selection **out) {
    static const rfl_step every = {RFL_STEP_EVERY, .share = 1};
    rfl_builder *b = exec->builder;
    rfl_selection *selection;
    const rfl_use *uses;
    RFL_NEW(b->w, b->arena, selection, 1);
    *selection = (rfl_selection){exec, scan, scan->table, .example = &every};
    RFL_TRY(rfl_table_uses(b->w, scan->table, &uses, &selection->use_count));
    RFL_NEW(b->w, b->arena, selection->stretches, selection->use_count);
    for (const rfl_use *use = uses; use < uses + selection->use_count; use++)
        selection->stretches[selection->count++] = (rfl_stretch){{exec, use}, use->range, &every};
    rfl_selection_take_stock(selection);
    *out = selection;
    return condition ? rfl_selection_narrow(selection, condition) : RFL_OK;
}

/* How many units of work pay for themselves, at most `most`. Only an index tells what it costs. */
static uint64_t units_worth_having(const rfl_selection *selection, uint64_t row_size,
                                   uint64_t threads, uint64_t most) {
    const double per_byte_read = 2, least_per_thread = 6e3, least_per_unit = 1e5; /* nanoseconds */
    double cost = (double)selection->estimate * (double)row_size * per_byte_read;
    for (size_t i = 0; i < selection->count; i++) {
        const rfl_step *step = selection->stretches[i].step;
        const rfl_text_plan *plan =
            step->kind == RFL_STEP_FILTER ? rfl_filter_plan(step->filter) : NULL;
        if (!plan || !plan->is_exact) return most;
        cost += plan->cost;
    }
    uint64_t busy = RFL_MIN((uint64_t)(cost / least_per_thread), threads);
    uint64_t units = (uint64_t)(cost / least_per_unit) / threads * threads;
    return RFL_MIN(RFL_MAX(units, RFL_MAX(busy, 1)), most);
}

/* Whether counts say that a trie lets few rows through. Most of the work is then the visit to each
 * node, which every morsel repeats. */
static bool is_sparse_walk(const rfl_selection *selection) {
    enum { ROWS_PER_PASSING = 64 };
    for (size_t i = 0; i < selection->count; i++) {
        const rfl_step *step = selection->stretches[i].step;
        if (step->kind != RFL_STEP_FILTER || !rfl_filter_counts_at_once(step->filter)) return false;
    }
    return selection->estimate <= selection->rows / ROWS_PER_PASSING;
}

/* Long morsels suit tries, and short ones balance the load. Whoever takes the rows may hold a
 * morsel's worth for each thread, so that much must fit in memory several times over. */
uint64_t rfl_morsel_length(const rfl_worker *w, const rfl_selection *selection, uint64_t row_size) {
    enum { SHORTEST = 1 << 15, LONGEST = 1 << 21, PER_THREAD = 4 };
    uint64_t threads = w->context->threads;
    uint64_t room = w->context->budget.limit / 16 / threads;
    /* A walk's masks and lists take a few bytes a row at most. */
    if (is_sparse_walk(selection) && selection->estimate <= room / (row_size + 1))
        return RFL_MIN(RFL_MAX(rfl_divide_up(selection->rows, threads), SHORTEST), room);
    uint64_t units = units_worth_having(selection, row_size, threads, threads * PER_THREAD);
    uint64_t even = RFL_MAX(rfl_divide_up(selection->rows, units), SHORTEST);
    uint64_t fitting = RFL_MIN(room / (row_size + 1), LONGEST);
    return RFL_MAX(RFL_MIN(even, fitting), 1);
}

rfl_status rfl_selection_readers(const rfl_selection *selection, const rfl_read *reads,
                                 size_t count, rfl_reader **out) {
    rfl_builder *b = selection->exec->builder;
    RFL_NEW(b->w, b->arena, *out, selection->count * count);
    for (size_t i = 0; i < selection->count; i++)
        for (size_t r = 0; r < count; r++)
            RFL_TRY(rfl_reader_open(b->w, selection->exec, selection->table,
                                    selection->stretches[i].place.use->segment, &reads[r],
                                    &(*out)[i * count + r]));
    return RFL_OK;
}

rfl_status rfl_selection_cut(const rfl_selection *selection, uint64_t length, bool counting,
                             rfl_morsel **out, size_t *count) {
    rfl_builder *b = selection->exec->builder;
    *out = NULL;
    *count = 0;
    for (size_t i = 0; i < selection->count; i++) {
        const rfl_stretch *stretch = &selection->stretches[i];
        uint64_t rows = stretch->range.end - stretch->range.begin;
        bool whole =
            counting && (rfl_stretch_is_all(stretch) || (rfl_use_is_solid(stretch->place.use) &&
                                                         rfl_step_counts_at_once(stretch->step)));
        uint64_t parts = whole ? 1 : rfl_divide_up(rows, length);
        uint64_t step =
            rfl_round_up(rfl_divide_up(rows, parts), length < RFL_BATCH_ROWS ? 1 : RFL_BATCH_ROWS);
        for (uint64_t at = stretch->range.begin; at < stretch->range.end; at += step) {
            RFL_GROW(b->w, b->arena, *out, *count);
            (*out)[(*count)++] =
                (rfl_morsel){i, {(uint32_t)at, (uint32_t)RFL_MIN(at + step, stretch->range.end)}};
        }
    }
    return RFL_OK;
}

rfl_status rfl_selection_rows(rfl_worker *w, const rfl_selection *selection, rfl_morsel morsel,
                              rfl_rows *out) {
    const rfl_stretch *stretch = &selection->stretches[morsel.stretch];
    RFL_TRY(rfl_use_live(w, stretch->place.use, morsel.range, out));
    return rfl_step_apply(w, &stretch->place, stretch->step, out);
}

rfl_status rfl_selection_describe(rfl_worker *w, const rfl_selection *selection, rfl_buffer *out) {
    const rfl_table *table = selection->table;
    const char *slash = strrchr(table->path, '/');
    RFL_TRY(rfl_buffer_printf(w, out, "%s (%zu of %zu segments, about %" PRIu64 " rows)",
                              slash ? slash + 1 : table->path, selection->count,
                              selection->use_count, selection->estimate));
    return rfl_step_describe(w, selection->exec, selection->example, out);
}

static void add_facts(rfl_field_facts *facts, rfl_type type, const rfl_column *column) {
    facts->bounds.never_null &= column && column->nulls == 0;
    if (!column || column->nulls == column->rows) {
        facts->sparse = true;
        return;
    }
    facts->coded &= column->coded && (column->dictionary || type.kind != RFL_TEXT);
    facts->distinct += column->distinct;
    facts->row_size =
        RFL_MAX(facts->row_size, rfl_type_size(type) + column->text_size / column->rows);
    facts->bounds.bounded &= rfl_stored_as_is(column, type);
    facts->bounds.low = RFL_MIN(facts->bounds.low, column->min);
    facts->bounds.high = RFL_MAX(facts->bounds.high, column->max);
}

rfl_status rfl_field_facts_of(rfl_worker *w, const rfl_table *table, const rfl_selection *selection,
                              size_t field, rfl_field_facts *out) {
    if (rfl_field_is_row(table, field)) {
        *out = (rfl_field_facts){
            {true, true, 0, (int64_t)table->rows}, .distinct = table->rows, .row_size = 8};
        return RFL_OK;
    }
    rfl_type type = table->fields[field].type;
    *out = (rfl_field_facts){{true, rfl_type_layout(type) == RFL_AS_INT, INT64_MAX, INT64_MIN},
                             true,
                             .row_size = rfl_type_size(type)};
    for (size_t i = 0; i < (selection ? selection->count : table->segment_count); i++) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(
            w, table, selection ? selection->stretches[i].place.use->segment : i, field, &column));
        add_facts(out, type, column);
    }
    if (out->bounds.low > out->bounds.high) out->bounds.low = out->bounds.high = 0;
    out->coded &= out->distinct > 0;
    return RFL_OK;
}
