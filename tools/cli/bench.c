/* riffle bench: how fast this machine scans a table. */
#include "tools/cli/arguments.h"
#include "tools/cli/messages.h"
#include "tools/cli/output.h"

static cli_status show(riffle_db *db, const char *table, const riffle_option *options,
                       const riffle_option *format) {
    riffle_result *result = NULL;
    cli_status status = cli_check(db, riffle_bench(db, table, options, &result));
    if (status == CLI_OK) status = cli_output_result(&(cli_output){stdout}, db, result, format);
    riffle_result_free(result);
    return status;
}

static cli_status run_bench(riffle_db *db, const cli_arguments *arguments) {
    const char *table = arguments->operands[0], *name = cli_option(arguments->own, "format");
    const riffle_option format[] = {{name ? "format" : NULL, name}, {NULL}};
    const riffle_option topology[] = {{"topology", NULL}, {NULL}};
    cli_status status = CLI_OK;
    if (cli_output_draws_tables(&(cli_output){stdout}, format) &&
        !cli_option(arguments->forwarded, "topology"))
        status = show(db, table, topology, format);
    return status == CLI_OK ? show(db, table, arguments->forwarded, format) : status;
}

const cli_command cli_bench = {
    .name = "bench",
    .operands = "TABLE",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "time scans of each column, by threads and instruction set",
    .details = "Runs count, filter, histogram, decode and gather on each column, with 1, 2, 4\n"
               "and more threads up to --threads, and each instruction set up to --isa. Prints\n"
               "rows a second, GB/s of stored bytes, the speed-up over one thread, and the\n"
               "share of the memory bandwidth, which it measures too.\n",
    .examples = "  riffle bench hits\n"
                "  riffle bench hits --column url --unplaced --format jsonl\n",
    .flags = (const cli_flag[]){{{"format", "table|csv|tsv|json|jsonl", "the form of the output"}},
                                {{NULL}}},
    .call = "bench",
    .run = run_bench,
};
