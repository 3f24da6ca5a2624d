/* riffle export: a table back into text. */
#include "tools/cli/arguments.h"
#include "tools/cli/messages.h"
#include "tools/cli/output.h"

static cli_status run_export(riffle_db *db, const cli_arguments *arguments) {
    if (cli_option(arguments->forwarded, "folder") && cli_option(arguments->own, "output"))
        return cli_fail("give --folder or --output, not both");
    cli_output output;
    cli_status status = cli_output_open(&output, arguments);
    if (status == CLI_OK) {
        riffle_status exported = riffle_export(db, arguments->operands[0], arguments->forwarded,
                                               cli_output_write, &output);
        status = cli_output_check(&output, db, exported);
    }
    return cli_output_close(&output, status);
}

static const cli_flag flags[] = {CLI_OUTPUT_FLAG, {{NULL}}};

const cli_command cli_export = {
    .name = "export",
    .operands = "TABLE",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "write out every row",
    .details = "Writes every row in order, by default in the form in which the data came.\n",
    .examples = "  riffle export hits -o hits.csv\n"
                "  riffle export hits --format jsonl | head\n"
                "  riffle export books --folder restored\n",
    .flags = flags,
    .call = "export",
    .run = run_export,
};
