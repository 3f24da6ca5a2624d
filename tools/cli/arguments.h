/* The command line: which flags there are, what was given, and the help that describes it. */
#pragma once

#include <stdio.h>

#include "tools/cli/command.h"

typedef enum { CLI_OWN, CLI_FORWARDED, CLI_OPEN } cli_flag_owner;

/* Flag number `index` of a command, or of all commands if it is NULL. False past the last. */
bool cli_flag_at(const cli_command *command, size_t index, cli_flag *flag, cli_flag_owner *owner);

/* The flags of all commands come last. */
size_t cli_flag_count(const cli_command *command);

/* A flag as people are told of it. */
typedef struct {
    const char *name, *help;
    char letter, value[96]; /* empty for a switch */
} cli_shown_flag;

bool cli_flag_show(const cli_command *command, size_t index, cli_shown_flag *out);

/* Flags may come anywhere before "--", as `--name value`, `--name=value`, `-n value` or `-nvalue`.
 * `out` borrows from `argv`, and must be freed even after a failure. */
cli_status cli_arguments_parse(cli_arguments *out, int argc, char **argv);
void cli_arguments_free(cli_arguments *arguments);

/* The last value given for a name: "" for a switch, NULL if there is none. */
const char *cli_option(const riffle_option *options, const char *name);

#define CLI_PURPOSE "compressed tables that are their own index"

/* Prints the help of a command, or of the program if it is NULL. */
void cli_help(FILE *out, const cli_command *command);
