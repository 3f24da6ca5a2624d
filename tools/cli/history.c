/* riffle history: a table's commits. */
#include "tools/cli/messages.h"
#include "tools/cli/output.h"

static cli_status run_history(riffle_db *db, const cli_arguments *arguments) {
    riffle_result *result = NULL;
    cli_status status = cli_check(db, riffle_history(db, arguments->operands[0], &result));
    if (status == CLI_OK)
        status = cli_output_result(&(cli_output){stdout}, db, result, arguments->forwarded);
    riffle_result_free(result);
    return status;
}

const cli_command cli_history = {
    .name = "history",
    .operands = "TABLE",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "list a table's commits",
    .details = "Prints a row for each commit that is kept, oldest first: its number, its time in\n"
               "UTC, its operation, the rows and segments that it left, and its batch id.\n",
    .examples = "  riffle history hits\n"
                "  riffle history hits --format json\n",
    .call = "write",
    .draws_tables = true,
    .run = run_history,
};
