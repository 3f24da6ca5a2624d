/* Finding the runs in a sequence. */
#include "formats/count_index/count_index.h"
#include "formats/runs/runs.h"
#include "kernels/threads/loop.h"

enum {
    TASK_ROWS = 1 << 16,
    STRIDE = 64, /* rows that are tested at once for lying inside a run */
    SAMPLED_TASKS = 16,
    SAMPLED_RUNS = 1024, /* in each */
};

typedef struct {
    const rfl_sequence *in;
    size_t tasks;
    uint32_t *runs_before; /* each task, and the end */
    int64_t *values, *starts;
} job;

static int64_t value_at(const rfl_sequence *in, size_t row) {
    return in->code_count ? in->codes[row] : in->keys[row];
}

static size_t task_end(const job *j, size_t task) {
    return RFL_MIN((task + 1) * TASK_ROWS, j->in->rows);
}

/* The runs that start in [begin, end), which is not empty. */
static uint32_t count_starts(const rfl_sequence *in, size_t begin, size_t end) {
    uint32_t starts = begin == 0;
    if (in->code_count)
        for (size_t row = begin + starts; row < end; row++)
            starts += in->codes[row] != in->codes[row - 1];
    else
        for (size_t row = begin + starts; row < end; row++)
            starts += in->keys[row] != in->keys[row - 1];
    return starts;
}

/* Lists the first `count` runs that start at or after a row. There are that many. */
static void list_starts(const rfl_sequence *in, size_t row, size_t count, int64_t *values,
                        int64_t *starts) {
    for (size_t found = 0; found < count;) {
        size_t end = RFL_MIN(row + STRIDE, in->rows);
        if (count_starts(in, row, end) == 0) row = end;
        for (; row < end && found < count; row++) {
            values[found] = value_at(in, row);
            starts[found] = (int64_t)row;
            found += row == 0 || values[found] != value_at(in, row - 1);
        }
    }
}

static void starts_to_lengths(int64_t *starts, size_t count, int64_t end) {
    for (size_t i = 0; i < count; i++)
        starts[i] = (i + 1 < count ? starts[i + 1] : end) - starts[i];
}

static rfl_status count_task(rfl_worker *w, void *argument, size_t task) {
    (void)w;
    const job *j = argument;
    j->runs_before[task + 1] = count_starts(j->in, task * TASK_ROWS, task_end(j, task));
    return RFL_OK;
}

static rfl_status list_task(rfl_worker *w, void *argument, size_t task) {
    (void)w;
    const job *j = argument;
    size_t first = j->runs_before[task];
    list_starts(j->in, task * TASK_ROWS, j->runs_before[task + 1] - first, j->values + first,
                j->starts + first);
    return RFL_OK;
}

static rfl_status count_runs(rfl_worker *w, const rfl_sequence *in, job *j) {
    *j = (job){in, rfl_divide_up(in->rows, TASK_ROWS)};
    RFL_NEW(w, &w->scratch, j->runs_before, j->tasks + 1);
    RFL_TRY(rfl_parallel_for(w, j->tasks, count_task, j));
    for (size_t task = 0; task < j->tasks; task++) j->runs_before[task + 1] += j->runs_before[task];
    return RFL_OK;
}

rfl_status rfl_runs_build(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    job j;
    RFL_TRY(count_runs(w, in, &j));
    uint32_t runs = j.runs_before[j.tasks];
    RFL_SCRATCH(w, j.values, runs);
    RFL_SCRATCH(w, j.starts, runs);
    RFL_TRY(rfl_parallel_for(w, j.tasks, list_task, &j));
    starts_to_lengths(j.starts, runs, in->rows);
    rfl_run_list list = {j.values, j.starts, runs, .favor_size = in->favor_size};
    RFL_TRY(rfl_count_index_build(w, &list, out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Builds an index of the first runs of a few tasks, evenly spread over the runs. */
static rfl_status build_sample(rfl_worker *w, const job *j, uint32_t *sampled, rfl_buffer *out) {
    size_t runs = j->runs_before[j->tasks], room = RFL_MIN(runs, SAMPLED_TASKS * SAMPLED_RUNS);
    int64_t *values, *lengths;
    RFL_SCRATCH(w, values, room + 1);
    RFL_SCRATCH(w, lengths, room + 1);
    size_t used = 0;
    for (size_t task = 0; task < j->tasks && used < room; task++) {
        size_t first = j->runs_before[task];
        if (first * room < used * runs) continue;
        size_t count = RFL_MIN(RFL_MIN(runs - first, room - used), SAMPLED_RUNS);
        bool is_last = first + count == runs;
        lengths[used + count] = j->in->rows;
        list_starts(j->in, task * TASK_ROWS, count + !is_last, values + used, lengths + used);
        starts_to_lengths(lengths + used, count, lengths[used + count]);
        used += count;
    }
    *sampled = (uint32_t)used;
    rfl_run_list list = {values, lengths, *sampled, .favor_size = j->in->favor_size};
    return rfl_count_index_build(w, &list, out);
}

rfl_status rfl_runs_estimate(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    job j;
    RFL_TRY(count_runs(w, in, &j));
    rfl_buffer sample = {0};
    uint32_t sampled = 0;
    rfl_status status = build_sample(w, &j, &sampled, &sample);
    *bytes = sampled ? sample.size * j.runs_before[j.tasks] / sampled : sample.size;
    rfl_buffer_free(&sample);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}
