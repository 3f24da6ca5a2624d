#include "engine/cluster/job.h"

#include <inttypes.h>
#include <limits.h>
#include <sys/random.h>
#include <unistd.h>

#include "engine/table/snapshot.h"

static rfl_status start(riffle_job *job, const void *request) {
    rfl_worker *w = job->db->w;
    char directory[PATH_MAX];
    if (job->width == 0) return rfl_fail(w, RFL_INVALID, "a job needs a width of at least 1 task");
    if (getentropy(&job->id, sizeof job->id) != 0)
        return rfl_fail_errno(w, "cannot draw a number for the job");
    if (!getcwd(directory, sizeof directory))
        return rfl_fail_errno(w, "cannot find the current folder");
    RFL_TRY_ALLOC(job->directory, rfl_arena_copy(w, &job->arena, rfl_string_of(directory)));
    return job->class->start(job, request);
}

riffle_status rfl_job_create(riffle_db *db, const rfl_job_class *class, size_t width,
                             const void *request, riffle_job **out) {
    riffle_job *job = *out = rfl_allocate(db->w, 1, class->size);
    if (!job) return rfl_db_finish(db, RFL_NOMEM);
    memset(job, 0, class->size);
    *job = (riffle_job){class, db, .width = width, .order = {db->w}};
    db->holders++;
    rfl_status status = start(job, request);
    if (status != RFL_OK) {
        riffle_job_free(job);
        *out = NULL;
    }
    return rfl_db_finish(db, status);
}

void riffle_job_free(riffle_job *job) {
    if (!job) return;
    riffle_db *db = job->db;
    job->class->close(job);
    rfl_buffer_free(&job->order.bytes);
    rfl_arena_free(&job->arena);
    rfl_free(job);
    riffle_close(db);
}

rfl_status rfl_job_begin_task(riffle_job *job, const size_t *inputs, size_t count) {
    RFL_GROW(job->db->w, &job->arena, job->tasks, job->task_count);
    job->tasks[job->task_count] = (riffle_task){{NULL}, inputs, count, .is_final = true};
    rfl_put_text(&job->order, riffle_version());
    rfl_put_number(&job->order, job->class->kind);
    rfl_put_bytes(&job->order, job->directory, strlen(job->directory));
    rfl_put_number(&job->order, job->id);
    rfl_put_number(&job->order, job->earlier_tasks + job->task_count);
    rfl_put_number(&job->order, count);
    for (size_t i = 0; i < count; i++) {
        job->tasks[inputs[i]].is_final = false;
        rfl_put_number(&job->order, job->earlier_tasks + inputs[i]);
    }
    return RFL_OK;
}

rfl_status rfl_job_end_task(riffle_job *job) {
    rfl_string order;
    RFL_TRY(rfl_outbox_seal(&job->order, &order));
    RFL_TRY_ALLOC(order.data, rfl_arena_copy(job->db->w, &job->arena, order));
    job->tasks[job->task_count++].order = (riffle_text){order.data, order.size};
    return RFL_OK;
}

void rfl_job_put_table(riffle_job *job, const rfl_table *table) {
    rfl_put_bytes(&job->order, table->path, strlen(table->path));
    rfl_put_number(&job->order, table->commit);
    rfl_put_number(&job->order, (uint64_t)rfl_table_manifest(table)->time);
}

static rfl_status keep_text(riffle_job *job, const char **text) {
    if (*text) RFL_TRY_ALLOC(*text, rfl_arena_copy(job->db->w, &job->arena, rfl_string_of(*text)));
    return RFL_OK;
}

rfl_status rfl_job_keep_texts(riffle_job *job, const char *const *texts, size_t count,
                              const char ***out) {
    RFL_NEW(job->db->w, &job->arena, *out, count);
    for (size_t i = 0; i < count; i++) {
        (*out)[i] = texts[i];
        RFL_TRY(keep_text(job, &(*out)[i]));
    }
    return RFL_OK;
}

rfl_status rfl_job_keep_options(riffle_job *job, const riffle_option *options,
                                riffle_option **out) {
    size_t count = 0;
    while (options && options[count].name) count++;
    RFL_NEW(job->db->w, &job->arena, *out, count + 1);
    for (size_t i = 0; i < count; i++) {
        (*out)[i] = options[i];
        RFL_TRY(keep_text(job, &(*out)[i].name));
        RFL_TRY(keep_text(job, &(*out)[i].value));
    }
    return RFL_OK;
}

void rfl_job_put_change(riffle_job *job, const rfl_change *change) {
    const rfl_table *base = rfl_change_base(change);
    rfl_file_id claim = rfl_change_claim(change);
    rfl_put_bytes(&job->order, base->path, strlen(base->path));
    rfl_put_bytes(&job->order, &claim, sizeof claim);
    rfl_job_put_table(job, base);
}

rfl_status rfl_job_adopt(riffle_job *job, rfl_change *change, rfl_inbox *in) {
    rfl_worker *w = job->db->w;
    for (size_t left = rfl_get_count(in); left; left--) {
        rfl_segment_record record;
        rfl_get_copy(in, &record, sizeof record);
        RFL_TRY(rfl_inbox_check(w, in));
        RFL_TRY(rfl_check_cancelled(w));
        RFL_TRY(rfl_handover_adopt(w, change, record));
    }
    return rfl_inbox_check(w, in);
}

/* An item belongs to the run in which its middle falls. */
rfl_status rfl_job_deal(riffle_job *job, const uint64_t *weights, size_t count, size_t width,
                        size_t **out, size_t *runs) {
    double total = 0, before = 0;
    size_t last = SIZE_MAX;
    for (size_t i = 0; i < count; i++) total += (double)weights[i] + 1;
    RFL_NEW(job->db->w, &job->arena, *out, count + 1);
    *runs = 0;
    for (size_t i = 0; i < count; i++) {
        double weight = (double)weights[i] + 1, middle = (before + weight / 2) / total;
        size_t run = width >= count ? i : RFL_MIN((size_t)(middle * (double)width), width - 1);
        if (run != last) (*out)[(*runs)++] = i;
        last = run;
        before += weight;
    }
    (*out)[*runs] = count;
    return RFL_OK;
}

size_t riffle_job_tasks(const riffle_job *job, const riffle_task **out) {
    *out = job->tasks;
    return job->is_over ? 0 : job->task_count;
}

rfl_status rfl_output_accept(rfl_worker *w, riffle_text output, uint64_t job, uint64_t task,
                             rfl_string *out) {
    rfl_inbox in;
    *out = (rfl_string){output.data, output.size};
    RFL_TRY(rfl_inbox_open(w, out, &in));
    if (rfl_get_number(&in) == job && rfl_get_number(&in) == task) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "another output stands in the place of that of task %" PRIu64,
                    task);
}

rfl_status rfl_output_check_count(rfl_worker *w, size_t given, size_t wanted) {
    if (given == wanted) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "%zu outputs were given in place of %zu", given, wanted);
}

static rfl_status report(riffle_job *job, const riffle_text *outputs, size_t count) {
    rfl_worker *w = job->db->w;
    if (job->is_over || !job->task_count)
        return rfl_fail(w, RFL_INVALID, "the job has no tasks to report on");
    size_t finals = 0;
    rfl_string *bodies;
    for (size_t i = 0; i < job->task_count; i++) finals += job->tasks[i].is_final;
    RFL_TRY(rfl_output_check_count(w, count, finals));
    RFL_NEW(w, &job->arena, bodies, count);
    for (size_t i = 0, next = 0; i < job->task_count; next += job->tasks[i++].is_final)
        if (job->tasks[i].is_final)
            RFL_TRY(rfl_output_accept(w, outputs[next], job->id, job->earlier_tasks + i,
                                      &bodies[next]));
    job->earlier_tasks += job->task_count;
    job->tasks = NULL;
    job->task_count = 0;
    return job->class->report(job, bodies, count);
}

riffle_status riffle_job_report(riffle_job *job, const riffle_text *outputs, size_t count) {
    rfl_status status = report(job, outputs, count);
    job->is_over |= status != RFL_OK;
    return rfl_db_finish(job->db, status);
}

riffle_status riffle_job_finish(riffle_job *job, riffle_result **out) {
    rfl_worker *w = job->db->w;
    *out = NULL;
    rfl_status status = job->is_over      ? rfl_fail(w, RFL_INVALID, "the job is over")
                        : job->task_count ? rfl_fail(w, RFL_INVALID, "the job has tasks left")
                                          : job->class->finish(job, out);
    job->is_over = true;
    return rfl_db_finish(job->db, status);
}
