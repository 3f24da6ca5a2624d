/* A command of the riffle program. Each is one file, and one row of the table in main.c. */
#pragma once

#include "engine/riffle.h"

/* Exit codes, which the program's functions also return. */
typedef enum { CLI_OK = 0, CLI_NO_MATCH = 1, CLI_FAILED = 2 } cli_status;

/* A flag that the program handles itself. Lists of them end with a NULL name. */
typedef struct {
    riffle_option_info info;
    char letter; /* its short form, or 0 */
} cli_flag;

typedef struct cli_command cli_command;

/* A parsed command line. Its lists of options end as the library's do. */
typedef struct {
    const cli_command *command; /* NULL if none was named */
    const char **operands;
    size_t operand_count;
    riffle_option *own;       /* the program's */
    riffle_option *open;      /* riffle_open's */
    riffle_option *forwarded; /* those of the command's call */
} cli_arguments;

struct cli_command {
    const char *name, *operands; /* as the usage line shows them */
    size_t fewest_operands, most_operands;
    const char *summary, *details, *examples;
    const cli_flag *flags;   /* may be NULL */
    const cli_flag *letters; /* short forms of the call's options; may be NULL */
    const char *call;        /* the library call whose options are flags too, or NULL */
    bool draws_tables;       /* adds "table" to the formats of its call */
    bool bulk;               /* passes over its data once, so has no use for freed memory */
    const char *(*operation)(size_t i); /* what its first operand can be, up to a NULL; optional */
    cli_status (*run)(riffle_db *db, const cli_arguments *arguments);
};

extern const cli_command cli_load, cli_query, cli_info, cli_export, cli_dict, cli_column;
extern const cli_command cli_merge, cli_compact, cli_history, cli_rollback, cli_vacuum, cli_verify;
extern const cli_command cli_bench;
extern const cli_command cli_search, cli_words, cli_xpath;
/* Ends with NULL. */
extern const cli_command *const cli_commands[];
