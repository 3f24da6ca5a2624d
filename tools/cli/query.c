/* riffle query: SQL statements, one after another. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/cli/arguments.h"
#include "tools/cli/messages.h"
#include "tools/cli/output.h"
#include "tools/cli/process.h"
#include "tools/cli/shell.h"
#include "tools/cli/terminal.h"

/* The caller frees `*sql`, even after a failure. */
static cli_status read_sql(char **sql) {
    if (cli_is_terminal(stdin)) cli_notice(NULL, "type SQL, and then Ctrl-D");
    size_t capacity = 0;
    ssize_t size = getdelim(sql, &capacity, '\0', stdin);
    if (ferror(stdin) || (size < 0 && !feof(stdin)))
        return cli_fail("cannot read SQL from standard input: %s", strerror(errno));
    if (size < 0) return cli_fail("no SQL was given, as an argument or on standard input");
    if (!(*sql)[size - 1]) return cli_fail("the SQL holds a zero byte; it must be UTF-8 text");
    return CLI_OK;
}

static cli_status run_statements(riffle_db *db, const cli_arguments *arguments, const char *sql,
                                 cli_output *output) {
    bool timing = cli_option(arguments->own, "timing");
    for (size_t offset = 0, done = 0;; done++) {
        double started = cli_seconds();
        riffle_result *result = NULL;
        if (cli_check(db, riffle_query(db, sql, &offset, &result)) != CLI_OK) return CLI_FAILED;
        if (!result) return done ? CLI_OK : cli_fail("the SQL holds no statement");
        if (done && cli_output_draws_tables(output, arguments->forwarded))
            fputc('\n', output->stream);
        cli_status status = cli_output_result(output, db, result, arguments->forwarded);
        double seconds = cli_seconds() - started;
        riffle_result_free(result);
        if (status != CLI_OK) return status;
        if (timing) fprintf(stderr, "time: %.3f ms\n", 1000 * seconds);
    }
}

static cli_status run_sql(riffle_db *db, const cli_arguments *arguments, const char *sql) {
    cli_output output;
    cli_status status = cli_output_open(&output, arguments);
    if (status == CLI_OK) status = run_statements(db, arguments, sql, &output);
    return cli_output_close(&output, status);
}

static cli_status run_query(riffle_db *db, const cli_arguments *arguments) {
    if (arguments->operand_count && strcmp(arguments->operands[0], "-") != 0)
        return run_sql(db, arguments, arguments->operands[0]);
    if (cli_is_terminal(stdin) && cli_is_terminal(stdout) && !cli_option(arguments->own, "output"))
        return cli_shell(db, arguments, run_sql);
    char *sql = NULL;
    cli_status status = read_sql(&sql);
    if (status == CLI_OK) status = run_sql(db, arguments, sql);
    free(sql);
    return status;
}

static const cli_flag flags[] = {
    CLI_OUTPUT_FLAG,
    {{"timing", NULL, "print each statement's time, from its text to its last row"}},
    {{NULL}},
};

const cli_command cli_query = {
    .name = "query",
    .operands = "[SQL]",
    .most_operands = 1,
    .summary = "answer SQL",
    .details = "Runs statements, split by semicolons, up to the first that fails. Without SQL it\n"
               "reads them from standard input, or on a terminal opens a shell. A table's name\n"
               "is that of its folder.\n",
    .examples = "  riffle query \"SELECT count(*) FROM hits WHERE host LIKE 'www.%'\"\n"
                "  riffle query -C warehouse --format jsonl -o report.jsonl < report.sql\n",
    .flags = flags,
    .call = "write",
    .draws_tables = true,
    .run = run_query,
};
