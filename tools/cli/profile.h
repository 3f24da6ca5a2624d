/* --profile: a trace in the JSON form of the Trace Event Format. It is written as the work is done,
 * so it needs no memory, and the trace of a command that was killed still opens. */
#pragma once

#include "tools/cli/command.h"

/* Runs the command, and writes its trace to `path`. */
cli_status cli_profile_run(riffle_db *db, const cli_arguments *arguments, const char *path);
