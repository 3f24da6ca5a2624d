/* A query as a job of one round. Each phase has a task for each share, under a tree of merging
 * tasks, whose top goes to the tasks of the phase that needs it. The last phase's goes to the job.
 */
#include "engine/api/options.h"
#include "engine/api/report.h"
#include "engine/cluster/share.h"
#include "engine/cluster/statement.h"
#include "engine/plan/plan.h"

enum { FAN_IN = 8 };

typedef struct {
    size_t *tasks;
    size_t count;
} task_list;

typedef struct {
    riffle_job base;
    rfl_shared_statement statement;
    rfl_statement_kind kind;
    bool is_local;   /* it has no phases, and runs when the job finishes */
    task_list *tops; /* by phase */
    riffle_result *answer;
} query_job;

/* ---- Tasks ---- */

typedef struct {
    size_t phase;
    bool merges;
    rfl_span share;
} assignment;

typedef struct {
    rfl_task *task;
    rfl_shared_statement statement;
    assignment duty;
} query_task;

static rfl_status make_fragment(riffle_result *result, void *state, rfl_operator **out) {
    query_task *self = state;
    rfl_worker *w = result->db->w;
    rfl_statement_kind kind;
    rfl_split split;
    RFL_TRY(rfl_shared_statement_split(&self->statement, result, &kind, &split));
    if (self->duty.phase >= split.count) return rfl_message_fail(w);
    const rfl_phase *phase = &split.phases[self->duty.phase];
    rfl_fragment fragment = self->duty.merges ? phase->merge : phase->work;
    if (!fragment.root) return rfl_message_fail(w);
    if (phase->scan && !self->duty.merges)
        RFL_TRY(rfl_share_confine(result, phase, self->duty.share));
    RFL_TRY(rfl_inlets_fill(w, fragment.root, self->task->inputs, self->task->input_count));
    result->query.root = fragment.root;
    result->query.outputs = fragment.slots.slots;
    result->query.output_count = fragment.slots.count;
    return rfl_plan_build(&result->exec, out);
}

rfl_status rfl_query_task(rfl_task *task) {
    query_task self = {task};
    riffle_result *result = NULL;
    rfl_get_copy(&task->order, &self.duty, sizeof self.duty);
    rfl_status status = rfl_shared_statement_get(task, &self.statement);
    if (status == RFL_OK) status = rfl_result_create(task->db, make_fragment, &self, &result);
    if (status == RFL_OK) status = rfl_rows_send(task, self.duty.phase, &result->cursor);
    riffle_result_free(result);
    rfl_shared_statement_close(&self.statement);
    return status;
}

/* ---- Planning ---- */

static rfl_status list_add(riffle_job *job, task_list *list, size_t task) {
    RFL_GROW(job->db->w, &job->arena, list->tasks, list->count);
    list->tasks[list->count++] = task;
    return RFL_OK;
}

static rfl_status add_task(query_job *self, assignment duty, task_list inputs, task_list *level) {
    riffle_job *job = &self->base;
    RFL_TRY(list_add(job, level, job->task_count));
    RFL_TRY(rfl_job_begin_task(job, inputs.tasks, inputs.count));
    rfl_put_bytes(&job->order, &duty, sizeof duty);
    rfl_shared_statement_put(job, &self->statement);
    return rfl_job_end_task(job);
}

static rfl_status find_inputs(query_job *self, const rfl_node *node, task_list *out) {
    const rfl_inlet *inlet = rfl_inlet_of(node);
    for (size_t i = 0; inlet && i < inlet->phase_count; i++) {
        task_list top = self->tops[inlet->first_phase + i];
        for (size_t t = 0; t < top.count; t++) RFL_TRY(list_add(&self->base, out, top.tasks[t]));
    }
    if (node->input) RFL_TRY(find_inputs(self, node->input, out));
    return node->right ? find_inputs(self, node->right, out) : RFL_OK;
}

/* Whoever takes the top level does its merge, along with the next step. */
static rfl_status add_merges(query_job *self, size_t phase, task_list *level) {
    while (level->count > FAN_IN) {
        task_list next = {NULL};
        size_t groups = rfl_divide_up(level->count, FAN_IN);
        for (size_t i = 0; i < groups; i++) {
            size_t begin = level->count * i / groups, end = level->count * (i + 1) / groups;
            RFL_TRY(add_task(self, (assignment){phase, true},
                             (task_list){level->tasks + begin, end - begin}, &next));
        }
        *level = next;
    }
    return RFL_OK;
}

static rfl_status add_phase(query_job *self, size_t number, const rfl_phase *phase,
                            rfl_value explanation[5]) {
    riffle_job *job = &self->base;
    task_list inputs = {NULL}, *level = &self->tops[number];
    rfl_span whole = {0}, *shares = &whole;
    size_t count = 1, first = job->task_count;
    RFL_TRY(find_inputs(self, phase->work.root, &inputs));
    if (phase->scan) RFL_TRY(rfl_shares_of(job, phase->scan->table, &shares, &count));
    for (size_t i = 0; i < count; i++)
        RFL_TRY(add_task(self, (assignment){number, false, shares[i]}, inputs, level));
    if (phase->merge.root) RFL_TRY(add_merges(self, number, level));

    const char *path = phase->scan ? phase->scan->table->path : "", *slash = strrchr(path, '/');
    explanation[0].integer = (int64_t)number + 1;
    explanation[1].string = rfl_string_of(phase->gives);
    explanation[2] = (rfl_value){.string = rfl_string_of(slash ? slash + 1 : path), !phase->scan};
    explanation[3].integer = (int64_t)count;
    explanation[4].integer = (int64_t)(job->task_count - first - count);
    return RFL_OK;
}

static const rfl_report_column explanation_columns[] = {{"phase", {RFL_INTEGER}},
                                                        {"gives", {RFL_TEXT}},
                                                        {"shared_table", {RFL_TEXT}},
                                                        {"tasks", {RFL_INTEGER}},
                                                        {"merging_tasks", {RFL_INTEGER}}};

/* Uses the result only to compile in, and gives it no operator. */
static rfl_status plan(riffle_result *result, void *state, rfl_operator **out) {
    enum { WIDTH = RFL_LENGTH(explanation_columns) };
    (void)out;
    query_job *self = state;
    riffle_job *job = &self->base;
    rfl_split split;
    rfl_value *cells;
    RFL_TRY(rfl_shared_statement_split(&self->statement, result, &self->kind, &split));
    self->is_local = split.count == 0;
    if (self->is_local) return RFL_OK;
    RFL_NEW(job->db->w, &job->arena, self->tops, split.count);
    RFL_NEW(job->db->w, &job->arena, cells, WIDTH * split.count);
    for (size_t i = 0; i < split.count; i++)
        RFL_TRY(add_phase(self, i, &split.phases[i], cells + WIDTH * i));
    if (self->kind != RFL_STATEMENT_EXPLAIN) return RFL_OK;
    job->task_count = 0;
    return rfl_report_create(job->db, explanation_columns, WIDTH, cells, split.count,
                             &self->answer);
}

typedef struct {
    const char *sql;
    size_t *offset;
    const riffle_parameter *parameters;
    size_t count;
    const riffle_option *options;
} request;

static rfl_status start(riffle_job *job, const void *state) {
    static const rfl_option_spec no_options[] = {{{NULL}}};
    const request *asked = state;
    query_job *self = (query_job *)job;
    riffle_result *none;
    RFL_TRY(rfl_options_apply(job->db->w, no_options, asked->options, NULL));
    RFL_TRY(rfl_shared_statement_open(job->db->w, &job->arena, asked->sql, asked->offset,
                                      asked->parameters, asked->count, &self->statement));
    rfl_status status = rfl_result_create(job->db, plan, self, &none);
    if (asked->offset) *asked->offset = self->statement.end;
    return status;
}

/* ---- The answer ---- */

typedef struct {
    query_job *job;
    rfl_string *outputs;
    size_t count;
} delivery;

static rfl_status make_answer(riffle_result *result, void *state, rfl_operator **out) {
    const delivery *given = state;
    rfl_worker *w = result->db->w;
    rfl_statement_kind kind;
    rfl_split split;
    RFL_TRY(rfl_shared_statement_split(&given->job->statement, result, &kind, &split));
    for (rfl_string *output = given->outputs; output < given->outputs + given->count; output++)
        RFL_TRY_ALLOC(output->data, rfl_arena_copy(w, &result->arena, *output));
    RFL_TRY(rfl_inlets_fill(w, result->query.root, given->outputs, given->count));
    return rfl_plan_build(&result->exec, out);
}

static rfl_status report(riffle_job *job, rfl_string *outputs, size_t count) {
    query_job *self = (query_job *)job;
    return rfl_result_create(job->db, make_answer, &(delivery){self, outputs, count},
                             &self->answer);
}

static rfl_status finish(riffle_job *job, riffle_result **out) {
    query_job *self = (query_job *)job;
    const rfl_shared_statement *statement = &self->statement;
    size_t offset = statement->begin;
    if (self->is_local)
        return (rfl_status)riffle_query_with(
            job->db, statement->sql, statement->is_alone ? NULL : &offset, statement->parameters,
            statement->parameter_count, NULL, out);
    *out = self->answer;
    self->answer = NULL;
    return RFL_OK;
}

static void close_job(riffle_job *job) {
    riffle_result_free(((query_job *)job)->answer);
    rfl_shared_statement_close(&((query_job *)job)->statement);
}

riffle_status riffle_job_query(riffle_db *db, const char *sql, size_t *offset,
                               const riffle_parameter *parameters, size_t count,
                               const riffle_option *options, size_t width, riffle_job **out) {
    static const rfl_job_class class = {RFL_JOB_QUERY, sizeof(query_job), start, report,
                                        finish,        close_job};
    request asked = {sql, offset, parameters, count, options};
    riffle_status status = rfl_job_create(db, &class, width, &asked, out);
    if (*out && ((query_job *)*out)->kind == RFL_STATEMENT_NONE) {
        riffle_job_free(*out);
        *out = NULL;
    }
    return status;
}
