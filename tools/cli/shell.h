/* The shell of riffle query: SQL typed at a terminal, with line editing and history by libedit. */
#pragma once

#include "tools/cli/command.h"

/* Runs the statements of one entry, and reports any failure. */
typedef cli_status cli_sql_fn(riffle_db *db, const cli_arguments *arguments, const char *sql);

/* Hands each entry to `run` until the user leaves. Neither a failed statement nor Ctrl-C ends it.
 */
cli_status cli_shell(riffle_db *db, const cli_arguments *arguments, cli_sql_fn *run);
