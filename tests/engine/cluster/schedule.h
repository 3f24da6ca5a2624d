/* The plainest scheduler: it runs a job's tasks one after another, in this process. */
#pragma once

#include "engine/riffle.h"

/* Runs this round's tasks on `worker`, each `runs` times, and reports the outputs of the last run.
 */
riffle_status schedule_round(riffle_job *job, riffle_db *worker, int runs);
/* Runs the rounds that are left, finishes the job and frees it. */
riffle_status schedule_job(riffle_job *job, riffle_db *worker, riffle_result **out);
/* riffle_query by way of a job. */
riffle_status schedule_query(riffle_db *db, const char *sql, size_t width, riffle_result **out);

/* Gives an output for `free`, even on failure. */
riffle_status schedule_task(riffle_db *worker, riffle_text order, const riffle_text *inputs,
                            size_t count, riffle_text *out);
