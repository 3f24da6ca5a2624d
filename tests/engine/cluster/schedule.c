#include "tests/engine/cluster/schedule.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

static riffle_text *new_texts(size_t count) {
    riffle_text *texts = calloc(count + 1, sizeof *texts);
    if (!texts) abort();
    return texts;
}

static int write_to_file(void *file, const void *data, size_t size) {
    return fwrite(data, 1, size, file) == size ? 0 : errno;
}

riffle_status schedule_task(riffle_db *worker, riffle_text order, const riffle_text *inputs,
                            size_t count, riffle_text *out) {
    char *data;
    FILE *file = open_memstream(&data, &out->size);
    if (!file) abort();
    riffle_status status =
        riffle_task_run(worker, order, inputs, count, NULL, 0, write_to_file, file);
    if (fclose(file)) abort();
    out->data = data;
    return status;
}

riffle_status schedule_round(riffle_job *job, riffle_db *worker, int runs) {
    const riffle_task *tasks;
    size_t count = riffle_job_tasks(job, &tasks), final_count = 0;
    riffle_text *outputs = new_texts(count), *finals = new_texts(count);
    riffle_status status = RIFFLE_OK;
    for (size_t i = 0; i < count && status == RIFFLE_OK; i++) {
        riffle_text *inputs = new_texts(tasks[i].input_count);
        for (size_t k = 0; k < tasks[i].input_count; k++) inputs[k] = outputs[tasks[i].inputs[k]];
        for (int run = 0; run < runs && status == RIFFLE_OK; run++) {
            free((void *)outputs[i].data);
            status =
                schedule_task(worker, tasks[i].order, inputs, tasks[i].input_count, &outputs[i]);
        }
        if (tasks[i].is_final) finals[final_count++] = outputs[i];
        free(inputs);
    }
    if (status == RIFFLE_OK) status = riffle_job_report(job, finals, final_count);
    for (size_t i = 0; i < count; i++) free((void *)outputs[i].data);
    free(outputs);
    free(finals);
    return status;
}

riffle_status schedule_job(riffle_job *job, riffle_db *worker, riffle_result **out) {
    const riffle_task *tasks;
    riffle_status status = RIFFLE_OK;
    *out = NULL;
    while (status == RIFFLE_OK && riffle_job_tasks(job, &tasks))
        status = schedule_round(job, worker, 1);
    if (status == RIFFLE_OK) status = riffle_job_finish(job, out);
    riffle_job_free(job);
    return status;
}

riffle_status schedule_query(riffle_db *db, const char *sql, size_t width, riffle_result **out) {
    riffle_job *job;
    *out = NULL;
    riffle_status status = riffle_job_query(db, sql, NULL, NULL, 0, NULL, width, &job);
    return status == RIFFLE_OK ? schedule_job(job, db, out) : status;
}
