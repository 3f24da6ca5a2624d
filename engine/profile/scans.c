#include "engine/profile/scans.h"

#include "kernels/threads/loop.h"

enum {
    LONG_MORSEL = 1 << 18,
    SHORT_MORSEL = 1 << 14,
    GATHER_STRIDE = 1024,
    LEAST_RUNS = 2, /* the first checks the checksums */
    MOST_RUNS = 20,
    ENOUGH_NANOSECONDS = 50 * 1000 * 1000,
    MEMORY_BYTES = 512 << 20,
    MEMORY_PART = 1 << 20,
};

static uint64_t claimed_by_all(const rfl_context *context) {
    uint64_t bytes = 0;
    for (unsigned t = 0; t < context->threads; t++) bytes += context->workers[t].claimed;
    return bytes;
}

static rfl_status time_loop(rfl_worker *w, size_t count, rfl_task *task, void *job,
                            rfl_timing *out) {
    uint64_t best = UINT64_MAX, spent = 0;
    for (int run = 0; run < LEAST_RUNS || (run < MOST_RUNS && spent < ENOUGH_NANOSECONDS); run++) {
        uint64_t claimed = claimed_by_all(w->context), started = rfl_nanoseconds();
        RFL_TRY(rfl_parallel_for(w, count, task, job));
        uint64_t took = rfl_nanoseconds() - started;
        best = RFL_MIN(best, took);
        spent += took;
        out->bytes = claimed_by_all(w->context) - claimed;
    }
    out->seconds = (double)RFL_MAX(best, 1) / 1e9;
    return RFL_OK;
}

typedef struct {
    const rfl_column *column;
    const rfl_filter *filter;
    rfl_range range;
} morsel;

typedef struct {
    rfl_arena arena;
    rfl_scan_kind kind;
    morsel *morsels;
    size_t count, most_codes;
    uint64_t *quarter; /* a mask for any morsel */
    uint32_t **counts; /* for each worker; only ever added to */
} scan;

static rfl_status take_histogram(rfl_worker *w, const scan *job, const morsel *m, uint32_t rows) {
    uint64_t *mask;
    RFL_SCRATCH(w, mask, rfl_words_for(rows));
    uint32_t count = (uint32_t)w->kernels->bits.slice(job->quarter, 0, rows, mask);
    return rfl_column_histogram(w, m->column, (rfl_rows){m->range, mask, count},
                                job->counts[w->id]);
}

static rfl_status gather(rfl_worker *w, const morsel *m, uint32_t rows) {
    size_t count = rfl_divide_up(rows, GATHER_STRIDE);
    uint32_t *picked;
    RFL_SCRATCH(w, picked, count);
    for (uint32_t i = 0; i < count; i++) picked[i] = m->range.begin + i * GATHER_STRIDE;
    return rfl_column_gather(w, &w->scratch, m->column, picked, count, &(rfl_vector){0});
}

static rfl_status scan_morsel(rfl_worker *w, void *state, size_t item) {
    const scan *job = state;
    const morsel *m = &job->morsels[item];
    rfl_rows all = rfl_rows_all(m->range);
    uint64_t *bits;
    switch (job->kind) {
    case RFL_SCAN_COUNT: return rfl_filter_count(w, m->filter, m->range, &(uint32_t){0});
    case RFL_SCAN_FILTER:
        RFL_SCRATCH(w, bits, rfl_words_for(all.count));
        return rfl_filter_apply(w, m->filter, all, bits);
    case RFL_SCAN_HISTOGRAM: return take_histogram(w, job, m, all.count);
    case RFL_SCAN_DECODE: return rfl_column_read(w, &w->scratch, m->column, all, &(rfl_vector){0});
    default: return gather(w, m, all.count);
    }
}

static rfl_status test_middle(rfl_worker *w, scan *job, const rfl_column *column,
                              const rfl_filter **out) {
    rfl_vector middle;
    rfl_test *test;
    RFL_TRY(rfl_column_gather(w, &job->arena, column, &(uint32_t){column->rows / 2}, 1, &middle));
    RFL_NEW(w, &job->arena, test, 1);
    test->high = (rfl_bound){rfl_vector_get(&middle, 0), true, true};
    if (job->kind == RFL_SCAN_COUNT) test->low = test->high;
    test->kind = test->high.value.is_null ? RFL_TEST_IS_NULL : RFL_TEST_RANGE;
    return rfl_filter_prepare(w, &job->arena, column, test, out);
}

static rfl_status add_column(rfl_worker *w, scan *job, const rfl_column *column, rfl_timing *out) {
    if (!column || !column->rows || (job->kind == RFL_SCAN_HISTOGRAM && !column->coded))
        return RFL_OK;
    const rfl_filter *filter = NULL;
    uint32_t step = column->encoding->wants_long_ranges ? LONG_MORSEL : SHORT_MORSEL;
    if (job->kind <= RFL_SCAN_FILTER) RFL_TRY(test_middle(w, job, column, &filter));
    if (job->kind == RFL_SCAN_COUNT && rfl_filter_counts_at_once(filter)) step = column->rows;
    for (uint64_t row = 0; row < column->rows; row += step) {
        RFL_GROW(w, &job->arena, job->morsels, job->count);
        rfl_range range = {(uint32_t)row, (uint32_t)RFL_MIN(row + step, column->rows)};
        job->morsels[job->count++] = (morsel){column, filter, range};
    }
    job->most_codes = RFL_MAX(job->most_codes, (size_t)column->distinct + 1);
    if (!out->encoding) out->encoding = column->encoding->name;
    out->rows += rfl_divide_up(column->rows, job->kind == RFL_SCAN_GATHER ? GATHER_STRIDE : 1);
    return RFL_OK;
}

static rfl_status prepare_histograms(rfl_worker *w, scan *job) {
    RFL_NEW(w, &job->arena, job->quarter, rfl_words_for(LONG_MORSEL));
    for (uint32_t row = 0; row < LONG_MORSEL; row++)
        if (row * 0x9e3779b9U >> 30 == 0) rfl_bit_set(job->quarter, row);
    RFL_NEW(w, &job->arena, job->counts, w->context->threads);
    for (unsigned t = 0; t < w->context->threads; t++)
        RFL_NEW(w, &job->arena, job->counts[t], job->most_codes + RFL_CACHE_LINE);
    return RFL_OK;
}

static rfl_status time_scan(rfl_worker *w, scan *job, const rfl_table *table, size_t field,
                            rfl_timing *out) {
    for (size_t segment = 0; segment < table->segment_count; segment++) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(w, table, segment, field, &column));
        RFL_TRY(add_column(w, job, column, out));
    }
    if (job->count == 0) return RFL_OK;
    if (job->kind == RFL_SCAN_HISTOGRAM) RFL_TRY(prepare_histograms(w, job));
    return time_loop(w, job->count, scan_morsel, job, out);
}

rfl_status rfl_time_scan(rfl_worker *w, const rfl_table *table, size_t field, rfl_scan_kind kind,
                         rfl_timing *out) {
    scan job = {.kind = kind};
    *out = (rfl_timing){0};
    rfl_status status = time_scan(w, &job, table, field, out);
    rfl_arena_free(&job.arena);
    return status;
}

static rfl_status fill_part(rfl_worker *w, void *memory, size_t part) {
    (void)w;
    memset((char *)memory + part * MEMORY_PART, 1, MEMORY_PART);
    return RFL_OK;
}

/* One load brings in a whole line, so this waits for memory and for nothing else. */
static rfl_status read_part(rfl_worker *w, void *memory, size_t part) {
    const volatile char *bytes = (char *)memory + part * MEMORY_PART;
    for (size_t at = 0; at < MEMORY_PART; at += RFL_CACHE_LINE) (void)bytes[at];
    w->claimed += MEMORY_PART;
    return RFL_OK;
}

rfl_status rfl_time_memory(rfl_worker *w, rfl_timing *out) {
    size_t parts = RFL_MIN(MEMORY_BYTES, rfl_memory_available(w) / 2) / MEMORY_PART + 1;
    void *memory;
    *out = (rfl_timing){0};
    RFL_TRY_ALLOC(memory, rfl_allocate(w, parts, MEMORY_PART));
    rfl_status status = rfl_parallel_for(w, parts, fill_part, memory);
    if (status == RFL_OK) status = time_loop(w, parts, read_part, memory, out);
    rfl_free(memory);
    return status;
}
