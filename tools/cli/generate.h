/* The manual page and the shells' completion, made from the same tables as the help. */
#pragma once

#include "tools/cli/arguments.h"

void cli_write_manual(FILE *out);
void cli_write_bash_completion(FILE *out);
void cli_write_zsh_completion(FILE *out);
