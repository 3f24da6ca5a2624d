/* Choosing each leaf's path in a segment. */
#include "engine/scan/step.h"
#include "formats/column/index.h"
#include "kernels/threads/loop.h"

enum {
    TASK_WORDS = 8 * RFL_BATCH_ROWS / 64,
    /* How many distinct values cost as much as fetching one row's value at random. */
    VALUES_MATCHED_PER_ROW = 32,
    VALUES_EVALUATED_PER_ROW = 4,
};

/* A leaf's expression, run on the values of some codes. */
typedef struct {
    rfl_exec *exec;
    const rfl_condition *leaf;
    const rfl_column *column;
    uint64_t *codes; /* loses the bits of those that fail */
    size_t words;
} sieve;

static rfl_status sift_batch(rfl_worker *w, const sieve *job, size_t word, size_t words) {
    uint32_t *codes, *passed;
    RFL_SCRATCH(w, codes, RFL_BATCH_ROWS);
    RFL_SCRATCH(w, passed, RFL_BATCH_ROWS);
    rfl_batch batch;
    RFL_TRY(rfl_batch_create(w, job->exec, &batch));
    batch.rows = w->kernels->bits.positions(job->codes + word, words, (uint32_t)word * 64, codes);
    if (batch.rows == 0) return RFL_OK;
    rfl_slot slot = job->leaf->reads[0].slot;
    rfl_vector *values = &batch.columns[slot];
    size_t count;
    RFL_TRY(rfl_column_decode(w, &w->scratch, job->column, codes, batch.rows, values));
    RFL_TRY(
        rfl_stored_values(w, job->column, job->exec->query->slot_types[slot], batch.rows, values));
    RFL_TRY(rfl_expr_select(w, job->leaf->expr, &batch, passed, &count));
    memset(job->codes + word, 0, words * sizeof *job->codes);
    for (size_t i = 0; i < count; i++) rfl_bit_set(job->codes, codes[passed[i]]);
    return RFL_OK;
}

static rfl_status sift_part(rfl_worker *w, void *state, size_t part) {
    const sieve *job = state;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t end = RFL_MIN(job->words, (part + 1) * TASK_WORDS), step = RFL_BATCH_ROWS / 64;
    for (size_t word = part * TASK_WORDS; word < end; word += step) {
        RFL_TRY(sift_batch(w, job, word, RFL_MIN(end - word, step)));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static bool is_testable(const rfl_place *place, const rfl_condition *c, const rfl_column *column) {
    return c->kind == RFL_CONDITION_TEST &&
           rfl_stored_as_is(column, place->use->table->fields[c->field].type);
}

static bool scans_dictionary(const rfl_test *test) {
    return test->kind == RFL_TEST_LIKE && test->like->shape > RFL_LIKE_PREFIX;
}

/* Whether so few codes are left that their values are quicker to test than the dictionary. */
static bool few_are_left(const rfl_worker *w, const rfl_test *test, const uint64_t *codes,
                         size_t words) {
    enum { SCANNED_PER_DECODED = 64 };
    return scans_dictionary(test) &&
           w->kernels->bits.popcount(codes, words) * SCANNED_PER_DECODED < words * 64;
}

/* Clears the bit of each code for which a condition on its column alone does not hold. */
static rfl_status sift(rfl_worker *w, const rfl_place *place, const rfl_condition *c,
                       const rfl_column *column, uint64_t *codes, bool *per_value) {
    size_t words = rfl_words_for((size_t)column->distinct + 1);
    if (c->kind == RFL_CONDITION_ALL) {
        for (size_t i = 0; i < c->part_count; i++)
            RFL_TRY(sift(w, place, c->parts[i], column, codes, per_value));
        return RFL_OK;
    }
    if (c->expr && (!is_testable(place, c, column) || few_are_left(w, &c->test, codes, words))) {
        *per_value = true;
        sieve job = {place->exec, c, column, codes, words};
        return rfl_parallel_for(w, rfl_divide_up(words, TASK_WORDS), sift_part, &job);
    }
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint64_t *passed, *undecided;
    RFL_NEW(w, &w->scratch, passed, words);
    RFL_SCRATCH(w, undecided, words);
    if (c->kind == RFL_CONDITION_TEST) {
        rfl_arena arena = {0};
        const rfl_filter *filter;
        rfl_status status = rfl_filter_prepare(w, &arena, column, &c->test, &filter);
        if (status == RFL_OK) rfl_filter_codes(filter, passed);
        rfl_arena_free(&arena);
        RFL_TRY(status);
    }
    for (size_t i = 0; i < c->part_count; i++) {
        for (size_t j = 0; j < words; j++) undecided[j] = codes[j] & ~passed[j];
        RFL_TRY(sift(w, place, c->parts[i], column, undecided, per_value));
        for (size_t j = 0; j < words; j++) passed[j] |= undecided[j];
    }
    for (size_t j = 0; j < words; j++) codes[j] &= passed[j];
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Whether the dictionary is a cheaper place for the condition than the rows that are left. */
static bool suits_dictionary(const rfl_condition *c, const rfl_column *column, double rows) {
    if (c->kind == RFL_CONDITION_EXPR) return column->distinct <= rows * VALUES_EVALUATED_PER_ROW;
    if (c->kind == RFL_CONDITION_TEST)
        return !scans_dictionary(&c->test) || column->distinct <= rows * VALUES_MATCHED_PER_ROW;
    for (size_t i = 0; i < c->part_count; i++)
        if (!suits_dictionary(c->parts[i], column, rows)) return false;
    return true;
}

/* Leaves `out->filter` absent if an expression fails on some value: the rows that have it may yet
 * be ruled out by another part. */
static rfl_status filter_by_codes(rfl_worker *w, const rfl_place *place, const rfl_column *column,
                                  rfl_step *out) {
    rfl_arena *arena = rfl_exec_arena(place->exec, w);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint64_t *codes;
    RFL_NEW(w, arena, codes, rfl_words_for((size_t)column->distinct + 1) + RFL_SLACK / 8);
    rfl_bits_set(codes, 0, (size_t)column->distinct + (column->nulls != 0));
    rfl_status status = sift(w, place, out->condition, column, codes, &out->per_value);
    rfl_arena_rewind(&w->scratch, mark);
    if (status != RFL_OK) return status == RFL_INVALID ? RFL_OK : status;
    return rfl_filter_of_codes(w, arena, column, codes, &out->filter);
}

/* A guess that takes the values to be spread evenly. */
static double guess_share(const rfl_column *column, const rfl_test *test) {
    double share = 0.25, values = RFL_MAX(column->distinct, 1);
    if (test->kind == RFL_TEST_IS_NULL) share = (double)column->nulls / column->rows;
    if (test->kind == RFL_TEST_LIST) share = (double)test->list_size / values;
    if (test->kind == RFL_TEST_RANGE && rfl_type_layout(column->type) == RFL_AS_INT) {
        double low = (double)(test->low.bounded ? RFL_MAX(test->low.value.integer, column->min)
                                                : column->min);
        double high = (double)(test->high.bounded ? RFL_MIN(test->high.value.integer, column->max)
                                                  : column->max);
        share = (high - low + 1) / ((double)column->max - (double)column->min + 1);
        /* Numbers are often bunched at one end, so a range is given the benefit of the doubt. */
        share = high > low ? RFL_MAX(share, 0.05) : 1 / values;
    }
    share = RFL_MIN(share, 1);
    return test->negated ? RFL_MAX(1 - share, 0.05) : share;
}

static rfl_status weigh_filter(rfl_worker *w, const rfl_column *column, rfl_step *step) {
    step->kind = RFL_STEP_FILTER;
    const rfl_text_plan *plan = rfl_filter_plan(step->filter);
    if (plan && !step->condition->test.negated) {
        step->share = plan->rows / column->rows;
        if (!plan->is_exact)
            step->share = RFL_MIN(step->share, guess_share(column, &step->condition->test));
        return RFL_OK;
    }
    if (!rfl_filter_counts_at_once(step->filter)) {
        bool is_test = step->condition->kind == RFL_CONDITION_TEST;
        step->share = is_test ? guess_share(column, &step->condition->test) : 0.25;
        return RFL_OK;
    }
    uint32_t count;
    RFL_TRY(rfl_filter_count(w, step->filter, (rfl_range){0, column->rows}, &count));
    step->share = (double)count / column->rows;
    if (count == 0) step->kind = RFL_STEP_NONE;
    if (count == column->rows) step->kind = RFL_STEP_EVERY;
    return RFL_OK;
}

/* Gives a condition on one field a step inside its column, if it can; else leaves it as ROWS. */
static rfl_status prepare_in_column(rfl_worker *w, const rfl_place *place, double rows,
                                    rfl_step *out) {
    const rfl_condition *c = out->condition;
    const rfl_column *column;
    RFL_TRY(rfl_table_column(w, place->use->table, place->use->segment, c->field, &column));
    if (!column || column->nulls == column->rows) {
        if (c->kind != RFL_CONDITION_TEST) return RFL_OK;
        out->share = c->test.kind == RFL_TEST_IS_NULL && !c->test.negated;
        out->kind = out->share ? RFL_STEP_EVERY : RFL_STEP_NONE;
        return RFL_OK;
    }
    if (column->coded && !suits_dictionary(c, column, rows)) return RFL_OK;
    if (is_testable(place, c, column))
        RFL_TRY(
            rfl_filter_prepare(w, rfl_exec_arena(place->exec, w), column, &c->test, &out->filter));
    else if (column->coded)
        RFL_TRY(filter_by_codes(w, place, column, out));
    return out->filter ? weigh_filter(w, column, out) : RFL_OK;
}

static rfl_status prepare_positions(rfl_worker *w, const rfl_use *use, rfl_step *out) {
    const rfl_test *test = &out->condition->test;
    if (test->negated || (test->kind != RFL_TEST_RANGE && test->kind != RFL_TEST_LIST))
        return RFL_OK;
    rfl_range kept;
    RFL_TRY(rfl_rows_in_range(w, use, test, &kept));
    double rows = test->kind == RFL_TEST_LIST ? (double)test->list_size : kept.end - kept.begin;
    out->kind = RFL_STEP_POSITIONS;
    out->share = RFL_MIN(rows / (use->range.end - use->range.begin), 1);
    return RFL_OK;
}

static rfl_status prepare_rows(rfl_worker *w, const rfl_place *place, rfl_step *out) {
    const rfl_condition *c = out->condition;
    rfl_reader *readers;
    RFL_NEW(w, rfl_exec_arena(place->exec, w), readers, c->read_count);
    for (size_t i = 0; i < c->read_count; i++)
        RFL_TRY(rfl_reader_open(w, place->exec, place->use->table, place->use->segment,
                                &c->reads[i], &readers[i]));
    out->readers = readers;
    return RFL_OK;
}

/* Under ALL, filters that are quick for any number of rows go first, the most selective in front.
 */
static bool runs_before(const rfl_step *a, const rfl_step *b) {
    if (a->kind != RFL_STEP_FILTER || b->kind == RFL_STEP_POSITIONS) return false;
    if (b->kind != RFL_STEP_FILTER) return true;
    bool a_quick = rfl_filter_counts_at_once(a->filter),
         b_quick = rfl_filter_counts_at_once(b->filter);
    return a_quick != b_quick ? a_quick : a_quick && a->share < b->share;
}

static rfl_status prepare_parts(rfl_worker *w, const rfl_place *place, double rows, rfl_step *out) {
    const rfl_condition *c = out->condition;
    bool all = c->kind == RFL_CONDITION_ALL;
    rfl_step_kind neutral = all ? RFL_STEP_EVERY : RFL_STEP_NONE,
                  decisive = all ? RFL_STEP_NONE : RFL_STEP_EVERY;
    double left = 1; /* the share of rows that no part has decided */
    RFL_NEW(w, rfl_exec_arena(place->exec, w), out->parts, c->part_count);
    for (size_t i = 0; i < c->part_count; i++) {
        rfl_step part;
        RFL_TRY(rfl_step_prepare(w, place, c->parts[i], rows * left, &part));
        if (part.kind == neutral) continue;
        if (part.kind == decisive) {
            *out = part;
            return RFL_OK;
        }
        left *= all ? part.share : 1 - part.share;
        size_t at = out->part_count++;
        for (; all && at && runs_before(&part, &out->parts[at - 1]); at--)
            out->parts[at] = out->parts[at - 1];
        out->parts[at] = part;
    }
    out->kind = out->part_count == 0 ? neutral : all ? RFL_STEP_ALL : RFL_STEP_ANY;
    out->share = all ? left : 1 - left;
    if (out->part_count == 1) *out = out->parts[0];
    return RFL_OK;
}

rfl_status rfl_step_prepare(rfl_worker *w, const rfl_place *place, const rfl_condition *condition,
                            double rows, rfl_step *out) {
    *out = (rfl_step){RFL_STEP_ROWS, condition, 0.25};
    if (condition->field != RFL_NO_FIELD && !rfl_field_is_row(place->use->table, condition->field))
        RFL_TRY(prepare_in_column(w, place, rows, out));
    else if (condition->kind == RFL_CONDITION_TEST)
        RFL_TRY(prepare_positions(w, place->use, out));
    if (out->kind != RFL_STEP_ROWS) return RFL_OK;
    return condition->expr ? prepare_rows(w, place, out) : prepare_parts(w, place, rows, out);
}

rfl_status rfl_step_both(rfl_builder *b, const rfl_step *first, const rfl_step *second,
                         const rfl_step **out) {
    if (first->kind == RFL_STEP_EVERY || second->kind == RFL_STEP_NONE ||
        second->kind == RFL_STEP_EVERY) {
        *out = first->kind == RFL_STEP_EVERY || second->kind == RFL_STEP_NONE ? second : first;
        return RFL_OK;
    }
    rfl_step *steps;
    RFL_NEW(b->w, b->arena, steps, 3);
    bool swap = runs_before(second, first);
    steps[0] = (rfl_step){RFL_STEP_ALL, NULL, first->share * second->share, steps + 1, 2};
    steps[1 + swap] = *first;
    steps[2 - swap] = *second;
    *out = steps;
    return RFL_OK;
}

rfl_status rfl_step_describe(rfl_worker *w, const rfl_exec *exec, const rfl_step *step,
                             rfl_buffer *out) {
    static const char *const paths[] = {
        [RFL_STEP_NONE] = "no row can pass",
        [RFL_STEP_EVERY] = "every row passes",
        [RFL_STEP_POSITIONS] = "by position",
        [RFL_STEP_ROWS] = "evaluated on the rows that are left",
    };
    if (step->kind == RFL_STEP_ALL || step->kind == RFL_STEP_ANY) {
        for (size_t i = 0; i < step->part_count; i++)
            RFL_TRY(rfl_step_describe(w, exec, &step->parts[i], out));
        return RFL_OK;
    }
    if (!step->condition) return RFL_OK;
    RFL_TRY(rfl_buffer_printf(w, out, "\n"));
    RFL_TRY(rfl_condition_describe(w, exec, step->condition, out));
    if (step->kind != RFL_STEP_FILTER) return rfl_buffer_printf(w, out, ": %s", paths[step->kind]);
    RFL_TRY(rfl_buffer_printf(w, out, ": %s", step->per_value ? "once per distinct value, " : ""));
    return rfl_filter_describe(w, step->filter, out);
}
