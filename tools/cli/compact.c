/* riffle compact: a table's rows into full segments. */
#include "tools/cli/messages.h"

static cli_status run_compact(riffle_db *db, const cli_arguments *arguments) {
    return cli_check(db, riffle_compact(db, arguments->operands[0], arguments->forwarded));
}

const cli_command cli_compact = {
    .name = "compact",
    .operands = "TABLE",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "join small segments and drop deleted rows",
    .details = "Writes the rows again as full segments, in one commit. They keep their order\n"
               "unless they are to be sorted. The old files stay until riffle vacuum runs.\n",
    .examples = "  riffle compact hits\n"
                "  riffle compact hits --sort-by host,time\n",
    .call = "compact",
    .bulk = true,
    .run = run_compact,
};
