/* Finding the runs in a sequence. */
#include "formats/count_index/count_index.h"
#include "formats/runs/runs.h"
#include "kernels/threads/loop.h"

enum {
    TASK_ROWS = 1 << 16,
    STRIDE = 64,  /* rows that are tested at once for lying inside a run */
    WINDOWS = 32, /* that an estimate looks through */
    WINDOW_ROWS = 1024,
};

typedef struct {
    const rfl_sequence *in;
    uint32_t *runs_before; /* each task, and the end */
    int64_t *values, *starts;
} job;

static int64_t value_at(const rfl_sequence *in, size_t row) {
    return in->code_count ? in->codes[row] : in->keys[row];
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

/* Lists the `count` runs that start in a task, whose first row is given. */
static void list_starts(const rfl_sequence *in, size_t row, size_t count, int64_t *restrict values,
                        int64_t *restrict starts) {
    int64_t previous = row ? value_at(in, row - 1) : ~value_at(in, 0);
    for (size_t found = 0; found < count;) {
        size_t end = RFL_MIN(row + STRIDE, in->rows);
        if (count_starts(in, row, end) == 0) row = end;
        for (; row < end && found < count; row++) {
            int64_t value = value_at(in, row);
            values[found] = value;
            starts[found] = (int64_t)row;
            found += value != previous;
            previous = value;
        }
    }
}

static rfl_status count_task(rfl_worker *w, void *argument, size_t task) {
    (void)w;
    const job *j = argument;
    size_t begin = task * TASK_ROWS;
    j->runs_before[task + 1] = count_starts(j->in, begin, RFL_MIN(begin + TASK_ROWS, j->in->rows));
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

rfl_status rfl_runs_build(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t tasks = rfl_divide_up(in->rows, TASK_ROWS);
    job j = {in};
    RFL_NEW(w, &w->scratch, j.runs_before, tasks + 1);
    RFL_TRY(rfl_parallel_for(w, tasks, count_task, &j));
    for (size_t task = 0; task < tasks; task++) j.runs_before[task + 1] += j.runs_before[task];
    uint32_t runs = j.runs_before[tasks];
    RFL_SCRATCH(w, j.values, runs);
    RFL_SCRATCH(w, j.starts, runs);
    RFL_TRY(rfl_parallel_for(w, tasks, list_task, &j));

    int64_t *lengths = j.starts;
    for (size_t i = 0; i < runs; i++)
        lengths[i] = (i + 1 < runs ? j.starts[i + 1] : in->rows) - j.starts[i];
    rfl_run_list list = {j.values, lengths, runs, .favor_size = in->favor_size};
    RFL_TRY(rfl_count_index_build(w, &list, out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Builds a sample of evenly spread windows. Their edges add runs, and so a little to the estimate.
 */
rfl_status rfl_runs_estimate(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_sequence sample = *in;
    if (in->rows > WINDOWS * WINDOW_ROWS) {
        int64_t *keys;
        RFL_SCRATCH(w, keys, WINDOWS * WINDOW_ROWS);
        for (size_t window = 0; window < WINDOWS; window++)
            for (size_t i = 0; i < WINDOW_ROWS; i++)
                keys[window * WINDOW_ROWS + i] = value_at(in, window * in->rows / WINDOWS + i);
        sample = (rfl_sequence){WINDOWS * WINDOW_ROWS, .keys = keys, .favor_size = in->favor_size};
    }
    rfl_buffer stored = {0};
    rfl_status status = rfl_runs_build(w, &sample, &stored);
    *bytes = in->rows ? stored.size * in->rows / sample.rows : stored.size;
    rfl_buffer_free(&stored);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}
