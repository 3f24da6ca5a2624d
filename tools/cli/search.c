/* riffle search and riffle words: lines that have a phrase, as grep prints them; frequent words. */
#include <inttypes.h>
#include <string.h>

#include "tools/cli/arguments.h"
#include "tools/cli/messages.h"
#include "tools/cli/output.h"
#include "tools/cli/terminal.h"

enum { FILE_NAME, LINE, TEXT, CRLF }; /* the columns of a search */

typedef struct {
    riffle_db *db;
    const cli_arguments *arguments;
    cli_styles styles;
    bool numbers, on_terminal;
} printer;

/* A terminal gets tabs as they are, and nothing else that could steer it. */
static void print_text(const printer *p, riffle_text text) {
    for (const char *tab; p->on_terminal && (tab = memchr(text.data, '\t', text.size));) {
        size_t size = (size_t)(tab - text.data);
        cli_write_visible(stdout, (riffle_text){text.data, size});
        putchar_unlocked('\t');
        text = (riffle_text){tab + 1, text.size - size - 1};
    }
    if (p->on_terminal)
        cli_write_visible(stdout, text);
    else
        fwrite_unlocked(text.data, 1, text.size, stdout);
}

static void print_styled(const printer *p, const char *style, riffle_text text) {
    if (*style) fputs_unlocked(style, stdout);
    print_text(p, text);
    if (*style) fputs_unlocked(p->styles.plain, stdout);
}

static void print_line(const printer *p, riffle_result *result, size_t row) {
    for (size_t column = FILE_NAME; column <= (p->numbers ? LINE : FILE_NAME); column++) {
        if (riffle_result_is_null(result, column, row)) continue;
        print_styled(p, p->styles.faint, riffle_result_text(result, column, row));
        putchar_unlocked(':');
    }
    riffle_text line = riffle_result_text(result, TEXT, row), match;
    size_t done = 0;
    while (*p->styles.red && riffle_search_line(p->db, line, done, p->arguments->operands[1],
                                                p->arguments->forwarded, &match)) {
        size_t start = (size_t)(match.data - line.data);
        print_text(p, (riffle_text){line.data + done, start - done});
        print_styled(p, p->styles.red, match);
        done = start + match.size;
    }
    print_text(p, (riffle_text){line.data + done, line.size - done});
    if (!p->on_terminal && riffle_result_integer(result, CRLF, row)) putchar_unlocked('\r');
    putchar_unlocked('\n');
}

static cli_status print_result(riffle_db *db, const cli_arguments *arguments,
                               riffle_result *result) {
    printer p = {db, arguments, cli_styles_for(stdout), cli_option(arguments->own, "line-number"),
                 cli_is_terminal(stdout)};
    bool counts = cli_option(arguments->forwarded, "count");
    int64_t lines = 0;
    for (size_t rows = 1; rows && !ferror(stdout);) {
        if (cli_check(db, riffle_result_next(result, &rows)) != CLI_OK) return CLI_FAILED;
        lines += counts && rows ? riffle_result_integer(result, 0, 0) : (int64_t)rows;
        for (size_t row = 0; !counts && row < rows; row++) print_line(&p, result, row);
    }
    if (counts) printf("%" PRId64 "\n", lines);
    if (cli_output_flush(&(cli_output){stdout}) != CLI_OK) return CLI_FAILED;
    return lines ? CLI_OK : CLI_NO_MATCH;
}

static cli_status run_search(riffle_db *db, const cli_arguments *arguments) {
    riffle_result *result = NULL;
    cli_status status =
        cli_check(db, riffle_search(db, arguments->operands[0], arguments->operands[1],
                                    arguments->forwarded, &result));
    if (status == CLI_OK) status = print_result(db, arguments, result);
    riffle_result_free(result);
    return status;
}

static const cli_flag flags[] = {
    {{"line-number", NULL, "put each line's number before it"}, 'n'},
    {{NULL}},
};

static const cli_flag letters[] = {
    {{"ignore-case"}, 'i'}, {{"count"}, 'c'}, {{"with-filename"}, 'H'},
    {{"no-filename"}, 'I'}, {{NULL}},
};

const cli_command cli_search = {
    .name = "search",
    .operands = "TABLE PHRASE",
    .fewest_operands = 2,
    .most_operands = 2,
    .summary = "print the lines that have a word or a phrase",
    .details = "Prints, in order, the lines that have PHRASE as whole words, as grep -wF does.\n"
               "Exits with 1 if there is none. Put -- before a phrase that starts with a dash.\n",
    .examples = "  riffle search books -n 'White Rabbit'\n"
                "  riffle search books -ci queen --and tarts\n"
                "  riffle search reviews --column body --prefix --words 5 disappoint\n",
    .flags = flags,
    .letters = letters,
    .call = "search",
    .run = run_search,
};

static cli_status run_words(riffle_db *db, const cli_arguments *arguments) {
    riffle_result *result = NULL;
    cli_status status =
        cli_check(db, riffle_words(db, arguments->operands[0], arguments->forwarded, &result));
    if (status == CLI_OK)
        status = cli_output_result(&(cli_output){stdout}, db, result, &(riffle_option){NULL});
    riffle_result_free(result);
    return status;
}

const cli_command cli_words = {
    .name = "words",
    .operands = "TABLE",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "list the most frequent words",
    .details = "Prints the most frequent words of a column of text, with their counts.\n",
    .examples = "  riffle words books --top 50\n"
                "  riffle words books --where \"has_phrase(text, 'Queen')\"\n",
    .call = "words",
    .run = run_words,
};
