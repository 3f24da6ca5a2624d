/* A compaction as a job of one round. It plans as riffle_compact does, and deals out the segments
 * that are to be written. XML, and a table that is to be sorted, are left to riffle_compact. */
#include "engine/change/compact.h"

#include "engine/change/settings.h"
#include "engine/cluster/share.h"
#include "engine/xml/forest.h"

/* So much is lost with a worker, at most. */
enum { MOST_STEPS_PER_TASK = 16 };

typedef struct {
    riffle_job base;
    const char **table;
    riffle_option *options;
    rfl_table *snapshot;
    rfl_change *change; /* NULL if all is left to riffle_compact */
    rfl_compaction plan;
} compact_job;

/* Makes one segment, or several if memory is shorter here than it was for the plan. */
static rfl_status rewrite(rfl_worker *w, rfl_change *change, const rfl_table *rows, size_t *count) {
    uint32_t capacity;
    RFL_TRY(rfl_excerpt_capacity(w, rows, &capacity));
    for (uint64_t row = 0; row < rows->rows; row += capacity, ++*count)
        RFL_TRY(rfl_rewrite_span(w, change, rows,
                                 (rfl_span){row, RFL_MIN(row + capacity, rows->rows)}));
    return RFL_OK;
}

/* Sends the segments of each step. */
rfl_status rfl_compact_task(rfl_task *task) {
    rfl_worker *w = task->db->w;
    size_t *counts, total;
    RFL_TRY(rfl_task_begin_change(task));
    if (!task->base) return rfl_message_fail(w);
    size_t steps = rfl_get_count(&task->order);
    RFL_NEW(w, &task->arena, counts, steps);
    for (size_t i = 0; i < steps; i++) {
        rfl_span span;
        rfl_table *rows;
        rfl_get_copy(&task->order, &span, sizeof span);
        RFL_TRY(rfl_share_open(w, task->base, span, &rows));
        rfl_status status = rewrite(w, task->change, rows, &counts[i]);
        rfl_table_close(rows);
        RFL_TRY(status);
    }
    const rfl_segment_record *records;
    RFL_TRY(rfl_task_hand_over(task, &records, &total));
    for (size_t i = 0; i < steps; records += counts[i++])
        rfl_task_put_segments(task, records, counts[i]);
    return rfl_task_send(task);
}

static rfl_status add_tasks(compact_job *self) {
    riffle_job *job = &self->base;
    rfl_span *spans;
    uint64_t *weights;
    size_t count = 0, *firsts, tasks;
    RFL_SCRATCH(job->db->w, spans, self->plan.count);
    RFL_SCRATCH(job->db->w, weights, self->plan.count);
    for (size_t i = 0; i < self->plan.count; i++) {
        spans[count] = self->plan.steps[i].rows;
        weights[count] = spans[count].end - spans[count].begin;
        count += !self->plan.steps[i].kept;
    }
    size_t width = RFL_MAX(job->width, rfl_divide_up(count, MOST_STEPS_PER_TASK));
    RFL_TRY(rfl_job_deal(job, weights, count, width, &firsts, &tasks));
    for (size_t task = 0; task < tasks; task++) {
        RFL_TRY(rfl_job_begin_task(job, NULL, 0));
        rfl_job_put_change(job, self->change);
        rfl_put_number(&job->order, firsts[task + 1] - firsts[task]);
        for (size_t i = firsts[task]; i < firsts[task + 1]; i++)
            rfl_put_bytes(&job->order, &spans[i], sizeof *spans);
        RFL_TRY(rfl_job_end_task(job));
    }
    return RFL_OK;
}

static rfl_status report(riffle_job *job, rfl_string *outputs, size_t count) {
    compact_job *self = (compact_job *)job;
    rfl_worker *w = job->db->w;
    rfl_inbox in = {{NULL}};
    for (size_t i = 0, next = 0; i < self->plan.count; i++) {
        const rfl_use *kept = self->plan.steps[i].kept;
        if (!kept && in.rest.size == 0 && next < count)
            RFL_TRY(rfl_inbox_open(w, &outputs[next++], &in));
        RFL_TRY(kept ? rfl_change_keep_segment(w, self->change, kept->segment)
                     : rfl_job_adopt(job, self->change, &in));
    }
    return RFL_OK;
}

/* Judges how many rows fit in memory by the last segments, where there are too many to open. */
static rfl_status plan(compact_job *self, uint64_t most_rows) {
    rfl_worker *w = self->base.db->w;
    const rfl_table *table = self->snapshot;
    const rfl_use *uses;
    size_t count;
    rfl_table *sample = NULL;
    RFL_TRY(rfl_table_uses(w, table, &uses, &count));
    if (count > RFL_SHARE_SEGMENTS)
        RFL_TRY(rfl_share_open(w, table,
                               (rfl_span){uses[count - RFL_SHARE_SEGMENTS].first_row, table->rows},
                               &sample));
    rfl_status status = rfl_compaction_plan(w, &self->base.arena, table, sample ? sample : table,
                                            most_rows, &self->plan);
    rfl_table_close(sample);
    return status;
}

typedef struct {
    const char *table;
    const riffle_option *options;
} request;

static rfl_status start(riffle_job *job, const void *state) {
    const request *asked = state;
    compact_job *self = (compact_job *)job;
    rfl_worker *w = job->db->w;
    rfl_change_settings settings = rfl_change_defaults;
    RFL_TRY(rfl_options_apply(w, rfl_compact_options, asked->options, &settings));
    RFL_TRY(rfl_job_keep_options(job, asked->options, &self->options));
    RFL_TRY(rfl_job_keep_texts(job, &asked->table, 1, &self->table));
    RFL_TRY(rfl_db_table(job->db, asked->table, &self->snapshot));
    if (settings.sort_by || rfl_table_is_xml(self->snapshot)) return RFL_OK;
    RFL_TRY(rfl_change_begin_on(w, self->snapshot, &self->change));
    RFL_TRY(plan(self, settings.segment_rows));
    RFL_TRY(add_tasks(self));
    return job->task_count ? RFL_OK : report(job, NULL, 0);
}

static rfl_status finish(riffle_job *job, riffle_result **out) {
    (void)out;
    compact_job *self = (compact_job *)job;
    if (!self->change) return (rfl_status)riffle_compact(job->db, *self->table, self->options);
    return rfl_compaction_commit(job->db, self->change, self->plan.is_needless);
}

static void close_job(riffle_job *job) {
    rfl_handover_close(job->db->w, ((compact_job *)job)->change);
    rfl_table_close(((compact_job *)job)->snapshot);
}

riffle_status riffle_job_compact(riffle_db *db, const char *table, const riffle_option *options,
                                 size_t width, riffle_job **out) {
    static const rfl_job_class class = {RFL_JOB_COMPACT, sizeof(compact_job), start, report, finish,
                                        close_job};
    return rfl_job_create(db, &class, width, &(request){table, options}, out);
}
