/* The inside of a riffle_job, and of a running task, for each kind of job.
 *
 * An order names its job, its own number and those of its inputs, and an output starts with the
 * first two. So a scheduler that drops, repeats or swaps an output gets an error. */
#pragma once

#include "engine/api/db.h"
#include "engine/cluster/message.h"
#include "engine/table/handover.h"

typedef enum { RFL_JOB_QUERY, RFL_JOB_LOAD, RFL_JOB_COMPACT } rfl_job_kind;

typedef struct {
    rfl_job_kind kind;
    size_t size; /* of the struct whose first member is the riffle_job */
    /* Adds the first round's tasks. */
    rfl_status (*start)(riffle_job *job, const void *request);
    /* Takes the outputs of a round's final tasks, which it may consume, and may add more tasks. */
    rfl_status (*report)(riffle_job *job, rfl_string *outputs, size_t count);
    rfl_status (*finish)(riffle_job *job, riffle_result **out);
    /* Runs after a failure too. */
    void (*close)(riffle_job *job);
} rfl_job_class;

struct riffle_job {
    const rfl_job_class *class;
    riffle_db *db;
    rfl_arena arena;
    uint64_t id;
    size_t width;
    const char *directory; /* the current one, which relative paths start from */
    riffle_task *tasks;    /* of this round */
    size_t task_count;
    uint64_t earlier_tasks;
    rfl_outbox order; /* of the task that is being added */
    bool is_over;     /* it has finished, or failed */
};

riffle_status rfl_job_create(riffle_db *db, const rfl_job_class *class, size_t width,
                             const void *request, riffle_job **out);

/* Adds a task: the caller puts its own fields in the job's `order` between these two. It borrows
 * `inputs`, which are then no longer final. */
rfl_status rfl_job_begin_task(riffle_job *job, const size_t *inputs, size_t count);
rfl_status rfl_job_end_task(riffle_job *job);
/* Names a snapshot, which the job must hold, for rfl_task_get_table. */
void rfl_job_put_table(riffle_job *job, const rfl_table *table);

/* Names a change, for rfl_task_begin_change. */
void rfl_job_put_change(riffle_job *job, const rfl_change *change);
/* Makes the segments of rfl_task_put_segments the change's next ones. */
rfl_status rfl_job_adopt(riffle_job *job, rfl_change *change, rfl_inbox *in);

/* Copies that last as long as the job. */
rfl_status rfl_job_keep_texts(riffle_job *job, const char *const *texts, size_t count,
                              const char ***out);
rfl_status rfl_job_keep_options(riffle_job *job, const riffle_option *options, riffle_option **out);

/* Cuts items into at most `width` runs of about equal weight, none of them empty. Run i is from
 * (*out)[i] up to (*out)[i + 1]. */
rfl_status rfl_job_deal(riffle_job *job, const uint64_t *weights, size_t count, size_t width,
                        size_t **out, size_t *runs);

/* Gives an output without its first frame, if that shows it to be this task's. */
rfl_status rfl_output_accept(rfl_worker *w, riffle_text output, uint64_t job, uint64_t task,
                             rfl_string *out);
rfl_status rfl_output_check_count(rfl_worker *w, size_t given, size_t wanted);

typedef struct {
    riffle_db *db;
    rfl_arena arena;
    rfl_inbox order;
    const char *directory; /* the job's */
    rfl_string *inputs;    /* each from the first frame that its task sent */
    size_t input_count;
    struct ArrowArrayStream *const *streams;
    size_t stream_count;
    rfl_outbox output;
    riffle_write_fn *write;
    void *user;

    /* Of one that writes segments: */
    rfl_change *change;
    rfl_table *base; /* the job's; NULL for a new table */
    rfl_file_id claim;
} rfl_task;

/* Ends a frame of the output. */
rfl_status rfl_task_send(rfl_task *task);
/* A path of the job's, as this process can open it. */
rfl_status rfl_task_path(rfl_task *task, const char *path, const char **out);
/* Opens the job's snapshot. NULL if the table had no commit. */
rfl_status rfl_task_get_table(rfl_task *task, rfl_table **out);

rfl_status rfl_task_begin_change(rfl_task *task);
/* Ends the change, and gives its segments to the job's. */
rfl_status rfl_task_hand_over(rfl_task *task, const rfl_segment_record **out, size_t *count);
void rfl_task_put_segments(rfl_task *task, const rfl_segment_record *records, size_t count);

rfl_status rfl_query_task(rfl_task *task);
rfl_status rfl_load_task(rfl_task *task);
rfl_status rfl_compact_task(rfl_task *task);
