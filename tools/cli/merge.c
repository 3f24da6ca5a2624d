/* riffle merge: whole tables into another. */
#include "tools/cli/messages.h"

static cli_status run_merge(riffle_db *db, const cli_arguments *arguments) {
    return cli_check(db, riffle_merge(db, arguments->operands[0], arguments->operands + 1,
                                      arguments->operand_count - 1, arguments->forwarded));
}

const cli_command cli_merge = {
    .name = "merge",
    .operands = "TABLE SOURCE...",
    .fewest_operands = 2,
    .most_operands = SIZE_MAX,
    .summary = "add the rows of other tables, without encoding them again",
    .details = "Appends the rows of each SOURCE to TABLE, or creates it from them, in one\n"
               "commit. The sources stay as they are, and can be removed afterwards.\n",
    .examples = "  riffle merge hits monday tuesday\n"
                "  riffle merge hits backfill --at 0\n",
    .call = "merge",
    .run = run_merge,
};
