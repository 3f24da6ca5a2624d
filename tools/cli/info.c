/* riffle info: how a table is stored. */
#include "tools/cli/messages.h"
#include "tools/cli/table.h"
#include "tools/cli/terminal.h"

static cli_status run_info(riffle_db *db, const cli_arguments *arguments) {
    riffle_result *result = NULL;
    cli_status status = cli_check(db, riffle_info(db, arguments->operands[0], &result));
    cli_output output = {stdout};
    bool bars = cli_is_terminal(stdout) && cli_output_draws_tables(&output, arguments->forwarded);
    if (status == CLI_OK)
        status = bars ? cli_table_draw(&output, db, result, "bytes")
                      : cli_output_result(&output, db, result, arguments->forwarded);
    riffle_result_free(result);
    return status;
}

const cli_command cli_info = {
    .name = "info",
    .operands = "TABLE",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "show each column's type, encoding and size",
    .details = "Prints a row for each column: its type, its encoding, its distinct values and\n"
               "NULLs, its bytes, and its bits a row. On a terminal, bars compare the bytes.\n",
    .examples = "  riffle info hits\n"
                "  riffle info warehouse/hits --format json\n",
    .call = "write",
    .draws_tables = true,
    .run = run_info,
};
