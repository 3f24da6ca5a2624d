/* riffle xpath: what an XPath finds in a table of XML, a line for each node. */
#include <math.h>
#include <string.h>

#include "tools/cli/arguments.h"
#include "tools/cli/messages.h"
#include "tools/cli/output.h"
#include "tools/cli/process.h"
#include "tools/cli/terminal.h"

/* In XPath's spelling, where that is not SQL's. */
static riffle_text text_of(riffle_result *result, size_t row) {
    double number =
        riffle_result_type(result, 0) == RIFFLE_FLOAT ? riffle_result_float(result, 0, row) : 0;
    if (isfinite(number)) return riffle_result_text(result, 0, row);
    const char *name = isnan(number) ? "NaN" : number > 0 ? "Infinity" : "-Infinity";
    return (riffle_text){name, strlen(name)};
}

/* A terminal gets tabs and line breaks as they are, and nothing else that could steer it. */
static void print_line(FILE *stream, riffle_text text, bool on_terminal) {
    for (size_t i = 0; on_terminal && i < text.size;) {
        size_t first = i;
        while (i < text.size && text.data[i] != '\n' && text.data[i] != '\t') i++;
        cli_write_visible(stream, (riffle_text){text.data + first, i - first});
        if (i < text.size) putc_unlocked(text.data[i++], stream);
    }
    if (!on_terminal) fwrite_unlocked(text.data, 1, text.size, stream);
    putc_unlocked('\n', stream);
}

static cli_status print_result(cli_output *output, riffle_db *db, riffle_result *result) {
    bool on_terminal = cli_is_terminal(output->stream);
    for (size_t rows = 1; rows && !ferror(output->stream);) {
        if (cli_check(db, riffle_result_next(result, &rows)) != CLI_OK) return CLI_FAILED;
        for (size_t row = 0; row < rows; row++)
            print_line(output->stream, text_of(result, row), on_terminal);
    }
    return cli_output_flush(output);
}

static cli_status answer(riffle_db *db, const cli_arguments *arguments, const char *expression,
                         cli_output *output) {
    double started = cli_seconds();
    riffle_result *result = NULL;
    const char *format = cli_option(arguments->own, "format");
    cli_status status = cli_check(
        db, riffle_xpath(db, arguments->operands[0], expression, arguments->forwarded, &result));
    if (status == CLI_OK)
        status = format ? cli_output_result(output, db, result,
                                            (riffle_option[]){{"format", format}, {NULL}})
                        : print_result(output, db, result);
    double seconds = cli_seconds() - started;
    riffle_result_free(result);
    if (status == CLI_OK && cli_option(arguments->own, "timing"))
        fprintf(stderr, "time: %.3f ms\n", 1000 * seconds);
    return status;
}

static cli_status run_xpath(riffle_db *db, const cli_arguments *arguments) {
    cli_output output;
    cli_status status = cli_output_open(&output, arguments);
    for (size_t i = 1; i < arguments->operand_count && status == CLI_OK; i++)
        status = answer(db, arguments, arguments->operands[i], &output);
    return cli_output_close(&output, status);
}

static const cli_flag flags[] = {
    CLI_OUTPUT_FLAG,
    {{"format", "csv|tsv|jsonl", "write a row for each node, whose line breaks are then escaped"}},
    {{"timing", NULL, "print each expression's time, from its text to its last node"}},
    {{NULL}},
};

const cli_command cli_xpath = {
    .name = "xpath",
    .operands = "TABLE EXPR...",
    .fewest_operands = 2,
    .most_operands = SIZE_MAX,
    .summary = "answer XPath on a table of XML",
    .details = "Prints the nodes that an XPath 1.0 expression finds, in document order, each\n"
               "with a line break after it: an element as XML, and an attribute or text as its\n"
               "value. A number, a string or a truth value takes one line.\n",
    .examples = "  riffle xpath dblp 'count(//article[year > 2020])'\n"
                "  riffle xpath dblp --values '//*[author = \"Jim Gray\"]/title'\n",
    .flags = flags,
    .call = "xpath",
    .run = run_xpath,
};
