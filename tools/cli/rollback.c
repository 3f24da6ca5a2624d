/* riffle rollback: a table back to an earlier commit. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/cli/messages.h"

static cli_status run_rollback(riffle_db *db, const cli_arguments *arguments) {
    const char *number = arguments->operands[1];
    errno = 0;
    uint64_t commit = strtoull(number, NULL, 10);
    if (errno || !*number || number[strspn(number, "0123456789")])
        return cli_fail("\"%s\" is not the number of a commit; riffle history lists them", number);
    return cli_check(db, riffle_rollback(db, arguments->operands[0], commit));
}

const cli_command cli_rollback = {
    .name = "rollback",
    .operands = "TABLE COMMIT",
    .fewest_operands = 2,
    .most_operands = 2,
    .summary = "return a table to an earlier commit",
    .details = "Makes TABLE what it was after COMMIT. That is a new commit, so it can be undone\n"
               "in the same way.\n",
    .examples = "  riffle rollback hits 12\n",
    .run = run_rollback,
};
