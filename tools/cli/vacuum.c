/* riffle vacuum: old commits and their files off the disk. */
#include "tools/cli/messages.h"

static cli_status run_vacuum(riffle_db *db, const cli_arguments *arguments) {
    return cli_check(db, riffle_vacuum(db, arguments->operands[0], arguments->forwarded));
}

const cli_command cli_vacuum = {
    .name = "vacuum",
    .operands = "TABLE",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "remove old commits, and files that nothing needs",
    .details = "Removes all commits but the newest, after which no rollback can reach them, and\n"
               "what interrupted changes have left. Spares whatever a running command uses.\n",
    .examples = "  riffle vacuum hits\n"
                "  riffle vacuum hits --keep 7\n",
    .call = "vacuum",
    .run = run_vacuum,
};
