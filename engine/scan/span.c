#include "engine/scan/span.h"

#include "kernels/threads/loop.h"

enum { FIRST_PROBE = 1 << 14, LONGEST_PROBE = 1 << 20 };

/* `*run` is what the step keeps of the stretch's range, if that is all neighbours. */
static rfl_status find_run(rfl_worker *w, const rfl_stretch *stretch, const rfl_step *step,
                           bool *found, rfl_range *run) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    *run = (rfl_range){stretch->range.begin, stretch->range.begin};
    *found = step->kind == RFL_STEP_FILTER ||
             (step->kind == RFL_STEP_POSITIONS && step->condition->test.kind == RFL_TEST_RANGE);
    uint32_t at = stretch->range.begin, length = FIRST_PROBE;
    for (; *found && at < stretch->range.end; length = RFL_MIN(2 * length, LONGEST_PROBE)) {
        rfl_rows rows =
            rfl_rows_all((rfl_range){at, at + RFL_MIN(stretch->range.end - at, length)});
        at = rows.range.end;
        RFL_TRY(rfl_step_apply(w, &stretch->place, step, &rows));
        rfl_arena_rewind(&w->scratch, mark);
        if (rows.count == 0) continue;
        if (run->begin == run->end) run->begin = run->end = rows.range.begin;
        *found = !rows.mask && rows.range.begin == run->end;
        run->end = rows.range.end;
    }
    return RFL_OK;
}

static rfl_status tighten_stretch(rfl_worker *w, void *job, size_t item) {
    rfl_selection *selection = job;
    rfl_stretch *stretch = &selection->stretches[item];
    const rfl_step *whole = stretch->step;
    bool all = whole->kind == RFL_STEP_ALL;
    size_t count = all ? whole->part_count : 1;
    if (whole->kind == RFL_STEP_EVERY) return RFL_OK;
    rfl_step *left;
    RFL_NEW(w, rfl_exec_arena(selection->exec, w), left, count + 1);
    *left = (rfl_step){RFL_STEP_ALL, NULL, whole->share, left + 1};
    for (size_t i = 0; i < count; i++) {
        const rfl_step *part = all ? &whole->parts[i] : whole;
        rfl_range run;
        bool found;
        RFL_TRY(find_run(w, stretch, part, &found, &run));
        if (found)
            stretch->range = run;
        else
            left->parts[left->part_count++] = *part;
    }
    if (left->part_count == 0) *left = (rfl_step){RFL_STEP_EVERY, .share = 1};
    stretch->step = left->part_count == 1 ? left->parts : left;
    return RFL_OK;
}

rfl_status rfl_selection_tighten(rfl_selection *selection) {
    const rfl_step *example = selection->example;
    if (example->kind == RFL_STEP_EVERY) return RFL_OK;
    RFL_TRY(rfl_parallel_for(selection->exec->builder->w, selection->count, tighten_stretch,
                             selection));
    rfl_selection_take_stock(selection);
    selection->example = example;
    return RFL_OK;
}

static rfl_status number_of(rfl_worker *w, const rfl_use *use, uint32_t row, uint64_t *out) {
    int64_t number[1 + RFL_SLACK / 8];
    RFL_TRY(rfl_use_number(w, use, rfl_rows_all((rfl_range){row, row + 1}), number));
    *out = (uint64_t)number[0];
    return RFL_OK;
}

rfl_status rfl_selection_span(rfl_worker *w, const rfl_selection *selection, bool *is_span,
                              uint64_t *begin, uint64_t *end) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint64_t count = 0;
    *is_span = false;
    *begin = UINT64_MAX;
    *end = 0;
    for (const rfl_stretch *s = selection->stretches; s < selection->stretches + selection->count;
         s++) {
        if (s->step->kind != RFL_STEP_EVERY) return RFL_OK;
        rfl_rows live;
        RFL_TRY(rfl_use_live(w, s->place.use, s->range, &live));
        if (live.mask) live = rfl_rows_trimmed(w->kernels, live.range, live.mask);
        if (live.count) {
            uint32_t skipped = live.mask ? (uint32_t)__builtin_ctzll(live.mask[0]) : 0;
            uint64_t first, last;
            RFL_TRY(number_of(w, s->place.use, live.range.begin + skipped, &first));
            RFL_TRY(number_of(w, s->place.use, live.range.end - 1, &last));
            *begin = RFL_MIN(*begin, first);
            *end = RFL_MAX(*end, last + 1);
            count += live.count;
        }
        rfl_arena_rewind(&w->scratch, mark);
    }
    *is_span = count && count == *end - *begin;
    return RFL_OK;
}

rfl_status rfl_selection_trie(const rfl_selection *selection, size_t field, const rfl_trie **out) {
    const rfl_stretch *only = selection->stretches;
    *out = NULL;
    if (selection->count != 1 || only->step->kind != RFL_STEP_EVERY ||
        !rfl_use_is_solid(only->place.use) || rfl_field_is_row(selection->table, field))
        return RFL_OK;
    const rfl_column *column;
    RFL_TRY(rfl_table_column(selection->exec->builder->w, selection->table,
                             only->place.use->segment, field, &column));
    if (column) *out = rfl_trie_of(column->encoding, column->view);
    return RFL_OK;
}
