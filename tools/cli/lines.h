/* Questions and answers, one a line, for the commands that work on a column. Questions come as
 * operands or from standard input, where tabs part their fields. They are answered a batch at a
 * time, as they arrive, so another program may ask and wait. */
#pragma once

#include "tools/cli/output.h"

#define CLI_ESCAPE_FLAG                                                                            \
    {                                                                                              \
        { "escape", NULL, "values use \\n, \\r, \\t and \\\\, and NULL is written as \\N" }        \
    }

enum { CLI_BATCH = 1 << 16, CLI_MOST_FIELDS = 3 };

typedef struct cli_lines cli_lines;
/* Answers `count` questions, at most CLI_BATCH, each with `width` fields. */
typedef cli_status cli_answerer(cli_lines *lines, const riffle_text *fields, size_t count);

struct cli_lines {
    riffle_db *db;
    riffle_column *column;
    bool escapes;
    size_t width;
    cli_answerer *answer;
    const void *state;
    uint64_t done;    /* the questions before this batch */
    uint64_t unknown; /* those that had no answer, for a command that counts them */
    cli_output output;
    /* Room for a batch. */
    riffle_text *fields, *values;
    riffle_match *matches;
    riffle_range *ranges;
    int64_t *numbers, *results;
    double *fractions;
};

/* Opens operands 1 and 2 as a table and its column. It must be closed even after a failure. */
cli_status cli_lines_open(cli_lines *out, riffle_db *db, const cli_arguments *arguments);
/* Flushes if `status` is CLI_OK, and returns the outcome of it all. */
cli_status cli_lines_close(cli_lines *lines, cli_status status);

/* Answers the operands, `width` to a question, or standard input if there are none. */
cli_status cli_lines_run(cli_lines *lines, const char *const *operands, size_t count);

/* Digits, after a minus sign if it is negative. */
bool cli_parse_number(riffle_text text, int64_t *out);
/* The value of an operand, which is never escaped. */
riffle_text cli_text_of(const char *operand);

/* Writes a number unless it is negative, and then `end`. */
void cli_write_number(cli_lines *lines, int64_t number, char end);
/* Writes a line for each of lines->values. One that is absent is written as `absent`. */
cli_status cli_write_values(cli_lines *lines, size_t count, const char *absent);
