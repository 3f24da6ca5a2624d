/* riffle dict: between a column's values and their codes, a line at a time. */
#include <inttypes.h>
#include <string.h>

#include "tools/cli/arguments.h"
#include "tools/cli/lines.h"
#include "tools/cli/messages.h"

/* The codes of a suffix are all held at once, and may be those of the whole column. */
enum { SUFFIX_BATCH = 64 };

/* The ranges are of places in `codes`, or without that of the codes themselves. */
static void write_codes(cli_lines *lines, const int64_t *codes, size_t count) {
    for (const riffle_range *range = lines->ranges; range < lines->ranges + count; range++) {
        for (int64_t at = range->begin; at < range->end; at++)
            cli_write_number(lines, codes ? codes[at] : at, at + 1 < range->end ? ' ' : '\n');
        if (range->begin < range->end) continue;
        cli_write_number(lines, -1, '\n');
        lines->unknown++;
    }
}

static cli_status encode_as(riffle_match_kind kind, cli_lines *lines, const riffle_text *values,
                            size_t count) {
    for (size_t i = 0; i < count; i++) lines->matches[i] = (riffle_match){kind, values[i]};
    riffle_status status =
        riffle_column_encode(lines->column, lines->matches, count, lines->ranges);
    if (status == RIFFLE_OK) write_codes(lines, NULL, count);
    return cli_check(lines->db, status);
}

static cli_status encode(cli_lines *lines, const riffle_text *values, size_t count) {
    return encode_as(RIFFLE_MATCH_EQUAL, lines, values, count);
}

static cli_status encode_prefixes(cli_lines *lines, const riffle_text *prefixes, size_t count) {
    return encode_as(RIFFLE_MATCH_PREFIX, lines, prefixes, count);
}

static cli_status encode_suffixes(cli_lines *lines, const riffle_text *suffixes, size_t count) {
    riffle_status status = RIFFLE_OK;
    for (size_t i = 0; i < count && status == RIFFLE_OK; i += SUFFIX_BATCH) {
        size_t some = count - i < SUFFIX_BATCH ? count - i : SUFFIX_BATCH;
        const int64_t *codes;
        status =
            riffle_column_encode_suffix(lines->column, suffixes + i, some, &codes, lines->ranges);
        if (status == RIFFLE_OK) write_codes(lines, codes, some);
    }
    return cli_check(lines->db, status);
}

static cli_status decode(cli_lines *lines, const riffle_text *codes, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!cli_parse_number(codes[i], &lines->numbers[i])) lines->numbers[i] = -1;
    riffle_status status =
        riffle_column_decode(lines->column, lines->numbers, count, lines->values);
    if (cli_check(lines->db, status) != CLI_OK) return CLI_FAILED;
    for (size_t i = 0; i < count; i++) lines->unknown += !lines->values[i].data;
    return cli_write_values(lines, count, "");
}

static cli_status choose(const cli_arguments *arguments, cli_answerer **out) {
    const char *direction = arguments->operands[0];
    bool prefix = cli_option(arguments->own, "prefix");
    bool suffix = cli_option(arguments->own, "suffix");
    if (prefix && suffix) return cli_fail("give --prefix or --suffix, but not both");
    *out = prefix ? encode_prefixes : suffix ? encode_suffixes : encode;
    if (strcmp(direction, "encode") == 0) return CLI_OK;
    if (strcmp(direction, "decode") != 0)
        return cli_fail("riffle dict can encode or decode, but not \"%s\"", direction);
    *out = decode;
    return prefix || suffix ? cli_fail("--prefix and --suffix are for encode only") : CLI_OK;
}

static cli_status run_dict(riffle_db *db, const cli_arguments *arguments) {
    cli_answerer *answer;
    if (choose(arguments, &answer) != CLI_OK) return CLI_FAILED;
    cli_lines lines;
    cli_status status = cli_lines_open(&lines, db, arguments);
    lines.width = 1;
    lines.answer = answer;
    if (status == CLI_OK) status = cli_lines_run(&lines, NULL, 0);
    if (status == CLI_OK && lines.unknown) {
        char notice[96];
        (void)snprintf(notice, sizeof notice, "%" PRIu64 " unknown %s%s among %" PRIu64,
                       lines.unknown, answer == decode ? "code" : "value",
                       lines.unknown == 1 ? "" : "s", lines.done);
        cli_notice(NULL, notice);
    }
    return cli_lines_close(&lines, status);
}

static const cli_flag flags[] = {
    {{"prefix", NULL, "give the codes of all values that start with the line"}},
    {{"suffix", NULL, "give the codes of all values that end with the line"}},
    CLI_ESCAPE_FLAG,
    {{NULL}},
};

const cli_command cli_dict = {
    .name = "dict",
    .operands = "encode|decode TABLE COLUMN",
    .fewest_operands = 3,
    .most_operands = 3,
    .summary = "turn values into dense, ordered codes, and back",
    .details = "Reads a value or a code from each line of standard input, and writes a line for\n"
               "each. A code is the value's rank, from 0, among the column's distinct values, so\n"
               "it holds until the table changes. Several codes are set apart by spaces. What is\n"
               "unknown gives an empty line, and is counted on standard error.\n",
    .examples = "  cut -f2 visits.tsv | riffle dict encode hits host\n"
                "  echo .org | riffle dict encode hits host --suffix\n"
                "  seq 0 9 | riffle dict decode hits host\n",
    .flags = flags,
    .run = run_dict,
};
