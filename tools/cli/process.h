/* What only a whole program may decide: its signals, standard streams and environment. */
#pragma once

#include "engine/riffle.h"

/* After this a closed pipe ends the program without a word, and a lost mapping with a message. */
void cli_process_start(void);

/* While `db` is set, a first SIGINT, SIGTERM or SIGHUP cancels its call, and a second one kills. */
void cli_process_cancel_on_signal(riffle_db *db);
/* Dies of the signal that cancelled the work, if one did, so that a calling script stops too. */
void cli_process_end_if_signalled(void);

/* For a shell: undoes a SIGINT, so that it cancels no later call and the next one is a first again.
 * False if another signal has asked the program to end. */
bool cli_process_outlive_interrupt(void);

/* Names the file to remove if a signal ends the program, or NULL. */
void cli_process_remove_on_death(const char *path);

/* Of the monotonic clock. */
double cli_seconds(void);
