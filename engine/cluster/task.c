/* riffle_task_run, and what every kind of task needs. */
#include <errno.h>
#include <inttypes.h>

#include "engine/cluster/job.h"
#include "engine/table/snapshot.h"

rfl_status rfl_task_send(rfl_task *task) {
    rfl_string frame;
    RFL_TRY(rfl_outbox_seal(&task->output, &frame));
    int failure = task->write(task->user, frame.data, frame.size);
    if (!failure) return RFL_OK;
    errno = failure;
    return rfl_fail_errno(task->db->w, "cannot write the task's output");
}

rfl_status rfl_task_path(rfl_task *task, const char *path, const char **out) {
    *out = path;
    if (*path == '/') return RFL_OK;
    RFL_TRY_ALLOC(*out,
                  rfl_arena_printf(task->db->w, &task->arena, "%s/%s", task->directory, path));
    return RFL_OK;
}

rfl_status rfl_task_get_table(rfl_task *task, rfl_table **out) {
    rfl_worker *w = task->db->w;
    const char *path;
    *out = NULL;
    RFL_TRY(rfl_task_path(task, rfl_get_bytes(&task->order).data, &path));
    uint64_t commit = rfl_get_number(&task->order), time = rfl_get_number(&task->order);
    RFL_TRY(rfl_inbox_check(w, &task->order));
    if (commit == 0) return RFL_OK;
    RFL_TRY(rfl_table_open_commit(w, path, commit, out));
    if (*out && (uint64_t)rfl_table_manifest(*out)->time == time) return RFL_OK;
    rfl_table_close(*out);
    *out = NULL;
    return rfl_fail(w, RFL_IO,
                    "%s: a worker cannot find commit %" PRIu64 "; every machine must see the table "
                    "under this path, and it must not be removed while the job runs",
                    path, commit);
}

rfl_status rfl_task_begin_change(rfl_task *task) {
    const char *path;
    RFL_TRY(rfl_task_path(task, rfl_get_bytes(&task->order).data, &path));
    rfl_get_copy(&task->order, &task->claim, sizeof task->claim);
    RFL_TRY(rfl_handover_begin(task->db->w, path, task->claim, &task->change));
    return rfl_task_get_table(task, &task->base);
}

rfl_status rfl_task_hand_over(rfl_task *task, const rfl_segment_record **out, size_t *count) {
    return rfl_handover_finish(task->db->w, task->change, task->claim, out, count);
}

void rfl_task_put_segments(rfl_task *task, const rfl_segment_record *records, size_t count) {
    rfl_put_number(&task->output, count);
    for (size_t i = 0; i < count; i++) rfl_put_bytes(&task->output, &records[i], sizeof *records);
}

static rfl_status run_task(rfl_task *task, riffle_text order, const riffle_text *inputs) {
    rfl_worker *w = task->db->w;
    rfl_inbox *in = &task->order;
    RFL_TRY(rfl_inbox_open(w, &(rfl_string){order.data, order.size}, in));
    const char *version = rfl_get_bytes(in).data;
    if (strcmp(version, riffle_version()) != 0)
        return rfl_fail(w, RFL_UNSUPPORTED,
                        "a worker has riffle %s, and the job has %.20s; install the same on both",
                        riffle_version(), version);
    uint64_t kind = rfl_get_number(in);
    task->directory = rfl_get_bytes(in).data;
    uint64_t job = rfl_get_number(in);
    rfl_put_number(&task->output, job);
    rfl_put_number(&task->output, rfl_get_number(in));
    RFL_TRY(rfl_output_check_count(w, task->input_count, rfl_get_count(in)));
    RFL_NEW(w, &task->arena, task->inputs, task->input_count);
    for (size_t i = 0; i < task->input_count; i++)
        RFL_TRY(rfl_output_accept(w, inputs[i], job, rfl_get_number(in), &task->inputs[i]));
    RFL_TRY(rfl_task_send(task));
    switch (kind) {
    case RFL_JOB_QUERY: return rfl_query_task(task);
    case RFL_JOB_LOAD: return rfl_load_task(task);
    case RFL_JOB_COMPACT: return rfl_compact_task(task);
    default: return rfl_message_fail(w);
    }
}

riffle_status riffle_task_run(riffle_db *db, riffle_text order, const riffle_text *inputs,
                              size_t input_count, struct ArrowArrayStream *const *streams,
                              size_t stream_count, riffle_write_fn *write, void *user) {
    rfl_task task = {db, .input_count = input_count, streams, stream_count, {db->w}, write, user};
    rfl_status status = run_task(&task, order, inputs);
    for (size_t i = 0; i < stream_count; i++)
        if (streams[i] && streams[i]->release) streams[i]->release(streams[i]);
    rfl_change_close(db->w, task.change);
    rfl_table_close(task.base);
    rfl_buffer_free(&task.output.bytes);
    rfl_arena_free(&task.arena);
    return rfl_db_finish(db, status);
}
