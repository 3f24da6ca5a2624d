/* Running prepared steps on rows. */
#include "engine/scan/step.h"
#include "kernels/numbers/splice.h"

static uint32_t length_of(rfl_range range) {
    return range.end - range.begin;
}

static rfl_status new_mask(rfl_worker *w, rfl_range range, uint64_t **out) {
    size_t words = rfl_words_for(length_of(range));
    RFL_SCRATCH(w, *out, words);
    memset(*out, 0, words * sizeof **out);
    return RFL_OK;
}

rfl_rows rfl_rows_trimmed(const rfl_kernels *kernels, rfl_range range, const uint64_t *mask) {
    uint32_t first = 0, end = (uint32_t)rfl_words_for(length_of(range));
    uint32_t count = (uint32_t)kernels->bits.popcount(mask, end);
    if (count == 0) return rfl_rows_all((rfl_range){range.begin, range.begin});
    while (!mask[first]) first++;
    while (!mask[end - 1]) end--;
    uint32_t low = first * 64 + (uint32_t)__builtin_ctzll(mask[first]);
    uint32_t high = (end - 1) * 64 + rfl_bit_width(mask[end - 1]);
    if (count == high - low)
        return rfl_rows_all((rfl_range){range.begin + low, range.begin + high});
    return (rfl_rows){{range.begin + first * 64, range.begin + high}, mask + first, count};
}

/* Flips the bits of some rows in a mask over a range that holds them. */
static void flip_rows(uint64_t *mask, rfl_range range, rfl_rows rows) {
    size_t offset = rows.range.begin - range.begin, length = length_of(rows.range);
    uint64_t *at = mask + offset / 64;
    unsigned shift = offset % 64;
    for (size_t done = 0; done < length; done += 64, at++) {
        uint64_t bits =
            rows.mask ? rows.mask[done / 64] : rfl_low_bits((unsigned)RFL_MIN(length - done, 64));
        at[0] ^= bits << shift;
        if (shift && bits >> (64 - shift)) at[1] ^= bits >> (64 - shift);
    }
}

/* Each part sees only the rows that no earlier one has let through. */
static rfl_status apply_any(rfl_worker *w, const rfl_place *place, const rfl_step *step,
                            rfl_rows rows, uint64_t *mask) {
    flip_rows(mask, rows.range, rows);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t i = 0; i < step->part_count; i++) {
        rfl_rows passed = rfl_rows_trimmed(w->kernels, rows.range, mask);
        RFL_TRY(rfl_step_apply(w, place, &step->parts[i], &passed));
        flip_rows(mask, rows.range, passed);
        rfl_arena_rewind(&w->scratch, mark);
    }
    flip_rows(mask, rows.range, rows);
    return RFL_OK;
}

/* Gathers a bit for each row that comes: whether a leaf's expression is true. */
typedef struct {
    rfl_sink base;
    const rfl_expr *expr;
    uint64_t *verdicts;
    size_t count;
} judge;

static rfl_status judge_batch(rfl_worker *w, rfl_sink *sink, rfl_batch *batch) {
    judge *self = (judge *)sink;
    rfl_vector truths;
    uint64_t bits[RFL_BATCH_ROWS / 64];
    RFL_TRY(rfl_expr_evaluate(w, self->expr, batch, &truths));
    rfl_vector_truths(w, &truths, batch->rows, bits);
    rfl_bits_append(self->verdicts, self->count, bits, 0, batch->rows);
    self->count += batch->rows;
    return RFL_OK;
}

static rfl_status mark_rows(rfl_worker *w, const rfl_place *place, const rfl_step *step,
                            rfl_rows rows, uint64_t *mask) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    judge sink = {{judge_batch, RFL_NO_LIMIT}, step->condition->expr, mask};
    if (rows.mask) RFL_TRY(new_mask(w, rows.range, &sink.verdicts));
    RFL_TRY(rfl_use_read(w, place->exec, place->use, step->readers, step->condition->read_count,
                         rows, &sink.base));
    const rfl_bit_side sides[2] = {{.fill = false}, {sink.verdicts}};
    if (rows.mask) w->kernels->bits.deposit(rows.mask, 0, length_of(rows.range), sides, mask);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* The first live row past a number, or at it. */
static rfl_status seek(rfl_worker *w, const rfl_use *use, int64_t number, bool past,
                       uint32_t *out) {
    return rfl_use_seek(w, use, number < 0 ? 0 : (uint64_t)number + past, out);
}

rfl_status rfl_rows_in_range(rfl_worker *w, const rfl_use *use, const rfl_test *test,
                             rfl_range *out) {
    *out = use->range;
    if (test->low.bounded)
        RFL_TRY(seek(w, use, test->low.value.integer, !test->low.inclusive, &out->begin));
    if (test->high.bounded)
        RFL_TRY(seek(w, use, test->high.value.integer, test->high.inclusive, &out->end));
    out->end = RFL_MAX(out->begin, out->end);
    return RFL_OK;
}

static rfl_status mark_positions(rfl_worker *w, const rfl_use *use, const rfl_test *test,
                                 rfl_rows rows, uint64_t *mask) {
    for (size_t i = 0; i < (test->kind == RFL_TEST_LIST ? test->list_size : 1); i++) {
        rfl_test one = *test;
        rfl_range kept;
        if (test->kind == RFL_TEST_LIST)
            one.low = one.high = (rfl_bound){test->list[i], true, true};
        RFL_TRY(rfl_rows_in_range(w, use, &one, &kept));
        flip_rows(mask, rows.range, rfl_rows_all(rfl_range_overlap(rows.range, kept)));
    }
    for (size_t i = 0; rows.mask && i < rfl_words_for(length_of(rows.range)); i++)
        mask[i] &= rows.mask[i];
    return RFL_OK;
}

static bool is_row_range(const rfl_step *step) {
    return step->kind == RFL_STEP_POSITIONS && step->condition->test.kind == RFL_TEST_RANGE;
}

rfl_status rfl_step_apply(rfl_worker *w, const rfl_place *place, const rfl_step *step,
                          rfl_rows *rows) {
    if (rows->count == 0 || step->kind == RFL_STEP_EVERY) return RFL_OK;
    const rfl_condition *c = step->condition;
    if (step->kind == RFL_STEP_ALL) {
        for (size_t i = 0; i < step->part_count; i++)
            RFL_TRY(rfl_step_apply(w, place, &step->parts[i], rows));
        return RFL_OK;
    }
    if (is_row_range(step) && !rows->mask) {
        rfl_range kept;
        RFL_TRY(rfl_rows_in_range(w, place->use, &c->test, &kept));
        *rows = rfl_rows_all(rfl_range_overlap(rows->range, kept));
        return RFL_OK;
    }
    uint64_t *mask;
    if (step->kind == RFL_STEP_FILTER) {
        RFL_SCRATCH(w, mask, rfl_words_for(length_of(rows->range)));
        RFL_TRY(rfl_filter_apply(w, step->filter, *rows, mask));
    } else {
        RFL_TRY(new_mask(w, rows->range, &mask));
    }
    if (step->kind == RFL_STEP_ANY) RFL_TRY(apply_any(w, place, step, *rows, mask));
    if (step->kind == RFL_STEP_POSITIONS)
        RFL_TRY(mark_positions(w, place->use, &c->test, *rows, mask));
    if (step->kind == RFL_STEP_ROWS) RFL_TRY(mark_rows(w, place, step, *rows, mask));
    *rows = rfl_rows_trimmed(w->kernels, rows->range, mask);
    return RFL_OK;
}

rfl_status rfl_step_count(rfl_worker *w, const rfl_place *place, const rfl_step *step,
                          rfl_rows rows, uint32_t *out) {
    if (step->kind == RFL_STEP_ALL) {
        for (size_t i = 0; i + 1 < step->part_count; i++)
            RFL_TRY(rfl_step_apply(w, place, &step->parts[i], &rows));
        step = &step->parts[step->part_count - 1];
    }
    if (step->kind == RFL_STEP_FILTER && rows.count && !rows.mask)
        return rfl_filter_count(w, step->filter, rows.range, out);
    RFL_TRY(rfl_step_apply(w, place, step, &rows));
    *out = rows.count;
    return RFL_OK;
}

bool rfl_step_counts_at_once(const rfl_step *step) {
    if (step->kind == RFL_STEP_ALL)
        return step->part_count == 2 && is_row_range(&step->parts[0]) &&
               rfl_step_counts_at_once(&step->parts[1]);
    if (step->kind == RFL_STEP_FILTER) return rfl_filter_counts_at_once(step->filter);
    return step->kind == RFL_STEP_EVERY || is_row_range(step);
}
