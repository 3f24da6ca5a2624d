/* riffle load: files into a table. */
#include <string.h>

#include "tools/cli/arguments.h"
#include "tools/cli/messages.h"
#include "tools/cli/output.h"
#include "tools/cli/process.h"
#include "tools/cli/terminal.h"

static uint64_t figure(const riffle_result *summary, const char *name) {
    for (size_t column = 0; column < riffle_result_columns(summary); column++)
        if (strcmp(riffle_result_name(summary, column), name) == 0)
            return (uint64_t)riffle_result_integer(summary, column, 0);
    return 0;
}

/* The rows are committed by now, so nothing here may fail the command. */
static void tell_summary(riffle_result *summary, double seconds) {
    size_t count;
    if (!summary || riffle_result_next(summary, &count) != RIFFLE_OK || !count) return;
    uint64_t rows = figure(summary, "rows");
    uint64_t input = figure(summary, "input_bytes"), stored = figure(summary, "stored_bytes");
    fprintf(stderr, "loaded %s %s in %.2f s: %s stored as %s", cli_count(rows).text,
            rows == 1 ? "row" : "rows", seconds, cli_bytes(input).text, cli_bytes(stored).text);
    if (stored < input) fprintf(stderr, " (%.1f%%)", 100.0 * (double)stored / (double)input);
    fputc('\n', stderr);
}

/* --format json is about the report. JSON input needs no flag, as its first characters show it. */
static bool take_json_flag(riffle_option *options) {
    riffle_option *kept = options;
    for (; options->name; options++)
        if (strcmp(options->name, "format") != 0 || strcmp(options->value, "json") != 0)
            *kept++ = *options;
    *kept = *options;
    return kept != options;
}

static cli_status print_report(riffle_db *db, riffle_result *report, const char *format) {
    const riffle_option options[] = {{format ? "format" : NULL, format}, {NULL}};
    return cli_output_result(&(cli_output){stdout}, db, report, options);
}

static cli_status run_load(riffle_db *db, const cli_arguments *arguments) {
    double started = cli_seconds();
    bool json = take_json_flag(arguments->forwarded);
    riffle_on_progress(db, cli_progress, NULL);
    riffle_result *summary = NULL;
    cli_status status =
        cli_check(db, riffle_load(db, arguments->operands[0], arguments->operands + 1,
                                  arguments->operand_count - 1, arguments->forwarded, &summary));
    cli_progress_wipe();
    if (status == CLI_OK && cli_option(arguments->forwarded, "dry-run"))
        status = print_report(db, summary, json ? "json" : NULL);
    else if (status == CLI_OK && json && summary)
        (void)print_report(db, summary, "jsonl"); /* one object; the rows are in even if it fails */
    else if (status == CLI_OK && cli_is_terminal(stderr))
        tell_summary(summary, cli_seconds() - started);
    riffle_result_free(summary);
    return status;
}

const cli_command cli_load = {
    .name = "load",
    .operands = "TABLE FILE...",
    .fewest_operands = 2,
    .most_operands = SIZE_MAX,
    .summary = "create a table from files, or append to it",
    .details = "Creates the folder TABLE from the files, or appends to it, in one commit. After\n"
               "an error the table is as it was. A FILE of - is standard input. --format\n"
               "json prints a summary as JSON; the other formats override the guess of what\n"
               "the files hold.\n",
    .examples = "  riffle load hits monday.csv tuesday.csv\n"
                "  riffle load hits monday.csv --batch-id monday --format json\n"
                "  make-report | riffle load reports - --memory 2G\n",
    .call = "load",
    .bulk = true,
    .run = run_load,
};
