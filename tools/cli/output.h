/* Where results go: standard output, or a file that appears only once it is whole. */
#pragma once

#include <stdio.h>

#include "tools/cli/command.h"

#define CLI_OUTPUT_FLAG                                                                            \
    { {"output", "FILE", "write to FILE, which an error leaves as it was"}, 'o' }

typedef struct {
    FILE *stream;
    const char *name;        /* as the user gave it; NULL for standard output */
    char *temporary, *final; /* the file being written and its name to be, if it is to be renamed */
    int error;               /* errno of the first write that failed */
    bool asked, is_terminal; /* asking costs a system call, which a short query would feel */
} cli_output;

/* Opens what CLI_OUTPUT_FLAG names. It must be closed even after a failure. */
cli_status cli_output_open(cli_output *out, const cli_arguments *arguments);
/* Keeps the file if `status` is CLI_OK, and returns the outcome of it all. */
cli_status cli_output_close(cli_output *output, cli_status status);

/* For the library to write with; its user is the cli_output. */
riffle_write_fn cli_output_write;
/* Flushes, and reports any write that has failed. */
cli_status cli_output_flush(cli_output *output);
/* The outcome of a call of the library that wrote to `output`. */
cli_status cli_output_check(cli_output *output, const riffle_db *db, riffle_status status);

/* Results are written by the options of "write", where the format may also be "table". That is the
 * default on a terminal. */
bool cli_output_draws_tables(cli_output *output, const riffle_option *options);
cli_status cli_output_result(cli_output *output, riffle_db *db, riffle_result *result,
                             const riffle_option *options);
