/* riffle verify: whether a table is intact. */
#include "tools/cli/messages.h"
#include "tools/cli/output.h"

static cli_status run_verify(riffle_db *db, const cli_arguments *arguments) {
    const char *table = arguments->operands[0];
    if (cli_check(db, riffle_verify(db, table)) != CLI_OK) return CLI_FAILED;
    printf("%s: ok\n", table);
    return cli_output_flush(&(cli_output){stdout});
}

const cli_command cli_verify = {
    .name = "verify",
    .operands = "TABLE",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "check every byte of a table",
    .details = "Checks every checksum and structure of the newest commit. Names each damaged\n"
               "segment and the rows that it holds; export --skip-damaged writes the others.\n",
    .examples = "  riffle verify hits\n",
    .run = run_verify,
};
