/* What goes to standard error: failures, notices and a progress bar, which the others wipe. */
#pragma once

#include "tools/cli/command.h"

void cli_complain(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Complains and has the value CLI_FAILED, in a way that analysers can see. */
#define cli_fail(...) (cli_complain(__VA_ARGS__), (cli_status)CLI_FAILED)

/* Reports a call of the library if it failed. */
static inline cli_status cli_check(const riffle_db *db, riffle_status status) {
    return status == RIFFLE_OK ? CLI_OK : cli_fail("%s", riffle_message(db));
}

/* The library's callbacks. The bar is drawn on a terminal alone, and stays until it is wiped. */
riffle_notice_fn cli_notice;
riffle_progress_fn cli_progress;
void cli_progress_wipe(void);
