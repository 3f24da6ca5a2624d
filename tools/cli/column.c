/* riffle column: one column as a sequence of values that is its own index. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/cli/arguments.h"
#include "tools/cli/lines.h"
#include "tools/cli/messages.h"

enum { NAMES = 3 }; /* the operands that name the operation, the table and the column */

typedef struct operation operation;

typedef struct {
    const operation *operation;
    const cli_arguments *arguments;
    const char *const *operands; /* after the names */
    size_t operand_count;
    riffle_range rows, other_rows;
    riffle_match_kind kind; /* EQUAL, unless a flag says otherwise */
    cli_lines lines;
} request;

/* It has `run`, or else answers questions a line at a time. */
struct operation {
    const char *name, *usage;
    const char *flags; /* those that it takes beside the common ones, each followed by a space */
    size_t fields;     /* the operands, or fields of a question, that are not values to match */
    cli_answerer *answer;
    cli_status (*run)(request *r);
    riffle_set_kind set;
};

static const struct {
    const char *flag;
    riffle_match_kind kind;
} match_flags[] = {
    {"prefix", RIFFLE_MATCH_PREFIX},     {"less", RIFFLE_MATCH_LESS},
    {"at-most", RIFFLE_MATCH_AT_MOST},   {"greater", RIFFLE_MATCH_GREATER},
    {"at-least", RIFFLE_MATCH_AT_LEAST}, {"between", RIFFLE_MATCH_BETWEEN},
};

#define MATCH "prefix less at-most greater at-least between "
#define RESULT "rows format spreadsheet-safe "

static bool takes(const operation *op, const char *flag) {
    size_t size = strlen(flag);
    for (const char *word = op->flags; *word; word = strchr(word, ' ') + 1)
        if (strncmp(word, flag, size) == 0 && word[size] == ' ') return true;
    return false;
}

/* The values that make a match. */
static size_t match_width(const request *r) {
    return !takes(r->operation, "prefix") ? 0 : r->kind == RIFFLE_MATCH_BETWEEN ? 2 : 1;
}

static cli_status misused(const request *r) {
    return cli_fail("usage: riffle column %s TABLE COLUMN %s%s", r->operation->name,
                    r->operation->usage, match_width(r) == 2 ? ", where VALUE is LOW HIGH" : "");
}

static cli_status read_number(riffle_text text, const char *what, int64_t *out) {
    if (cli_parse_number(text, out) && *out >= 0) return CLI_OK;
    return cli_fail("%s: \"%.*s\" is not a whole number from 0 up", what,
                    text.size < 80 ? (int)text.size : 80, text.data);
}

/* ---- Questions ---- */

/* Fills in the matches and numbers of a batch. A number is a question's last field. */
static cli_status read_questions(cli_lines *lines, const riffle_text *fields, size_t count) {
    const request *r = lines->state;
    size_t values = match_width(r);
    for (size_t i = 0; i < count; i++, fields += lines->width) {
        if (values) lines->matches[i] = (riffle_match){r->kind, fields[0], fields[values - 1]};
        int64_t *number = &lines->numbers[i];
        if (values == lines->width || (cli_parse_number(fields[values], number) && *number >= 0))
            continue;
        char place[32];
        (void)snprintf(place, sizeof place, "question %" PRIu64, lines->done + i + 1);
        return read_number(fields[values], place, number);
    }
    return CLI_OK;
}

static cli_status write_results(cli_lines *lines, size_t count, riffle_status status) {
    for (size_t i = 0; status == RIFFLE_OK && i < count; i++)
        cli_write_number(lines, lines->results[i], '\n');
    return cli_check(lines->db, status);
}

static cli_status write_values(cli_lines *lines, size_t count, riffle_status status) {
    if (cli_check(lines->db, status) != CLI_OK) return CLI_FAILED;
    return cli_write_values(lines, count, lines->escapes ? "\\N" : "");
}

static cli_status answer_access(cli_lines *lines, const riffle_text *fields, size_t count) {
    if (read_questions(lines, fields, count) != CLI_OK) return CLI_FAILED;
    return write_values(lines, count,
                        riffle_column_access(lines->column, lines->numbers, count, lines->values));
}

/* A count is a rank with no row to stop at. */
static cli_status answer_rank(cli_lines *lines, const riffle_text *fields, size_t count) {
    const request *r = lines->state;
    if (read_questions(lines, fields, count) != CLI_OK) return CLI_FAILED;
    const int64_t *before = r->operation->fields ? lines->numbers : NULL;
    return write_results(
        lines, count,
        riffle_column_rank(lines->column, &r->rows, lines->matches, before, count, lines->results));
}

static cli_status answer_select(cli_lines *lines, const riffle_text *fields, size_t count) {
    const request *r = lines->state;
    if (read_questions(lines, fields, count) != CLI_OK) return CLI_FAILED;
    return write_results(lines, count,
                         riffle_column_select(lines->column, &r->rows, lines->matches,
                                              lines->numbers, count, lines->results));
}

static cli_status answer_kth(cli_lines *lines, const riffle_text *fields, size_t count) {
    const request *r = lines->state;
    if (read_questions(lines, fields, count) != CLI_OK) return CLI_FAILED;
    return write_values(
        lines, count,
        riffle_column_kth(lines->column, &r->rows, lines->numbers, count, lines->values));
}

static cli_status answer_quantile(cli_lines *lines, const riffle_text *fields, size_t count) {
    const request *r = lines->state;
    for (size_t i = 0; i < count; i++) {
        char text[64] = "", *end;
        memcpy(text, fields[i].data,
               fields[i].size < sizeof text ? fields[i].size : sizeof text - 1);
        lines->fractions[i] = strtod(text, &end);
        if (end == text || (size_t)(end - text) != fields[i].size)
            return cli_fail("question %" PRIu64 ": \"%s\" is not a fraction, such as 0.5",
                            lines->done + i + 1, text);
    }
    return write_values(
        lines, count,
        riffle_column_quantile(lines->column, &r->rows, lines->fractions, count, lines->values));
}

static cli_status run_questions(request *r) {
    r->lines.width = r->operation->fields + match_width(r);
    r->lines.answer = r->operation->answer;
    r->lines.state = r;
    if (r->operand_count % r->lines.width) return misused(r);
    return cli_lines_run(&r->lines, r->operands, r->operand_count);
}

/* ---- Results and new tables ---- */

/* The values come after the operation's own operands. Without them, any value matches. */
static cli_status read_match(const request *r, bool optional, riffle_match *out) {
    size_t first = r->operation->fields, width = match_width(r);
    *out = (riffle_match){RIFFLE_MATCH_ANY};
    if (optional && r->operand_count == first && r->kind == RIFFLE_MATCH_EQUAL) return CLI_OK;
    if (r->operand_count != first + width) return misused(r);
    *out = (riffle_match){r->kind, cli_text_of(r->operands[first]),
                          cli_text_of(r->operands[first + width - 1])};
    return CLI_OK;
}

/* Frees the result, which is read only once the call that makes it has returned. */
static cli_status show(request *r, riffle_status made, riffle_result **result) {
    cli_status status = cli_check(r->lines.db, made);
    if (status == CLI_OK)
        status = cli_output_result(&r->lines.output, r->lines.db, *result, r->arguments->forwarded);
    riffle_result_free(*result);
    return status;
}

static cli_status run_positions(request *r) {
    riffle_match match;
    riffle_result *result;
    if (read_match(r, true, &match) != CLI_OK) return CLI_FAILED;
    return show(r, riffle_column_positions(r->lines.column, &r->rows, &match, &result), &result);
}

static cli_status run_distinct(request *r) {
    riffle_match match;
    riffle_result *result;
    if (read_match(r, true, &match) != CLI_OK) return CLI_FAILED;
    return show(r, riffle_column_distinct(r->lines.column, &r->rows, &match, &result), &result);
}

static cli_status run_top(request *r) {
    riffle_match match;
    riffle_result *result;
    int64_t limit;
    if (read_match(r, true, &match) != CLI_OK ||
        read_number(cli_text_of(*r->operands), "top", &limit) != CLI_OK)
        return CLI_FAILED;
    return show(r, riffle_column_top(r->lines.column, &r->rows, &match, (size_t)limit, &result),
                &result);
}

static cli_status open_other(const request *r, riffle_column **out) {
    if (r->operand_count != r->operation->fields) return misused(r);
    riffle_db *db = r->lines.db;
    return cli_check(db, riffle_column_open(db, r->operands[0], r->operands[1], out));
}

static cli_status run_combine(request *r) {
    riffle_column *other;
    riffle_result *result;
    if (open_other(r, &other) != CLI_OK) return CLI_FAILED;
    riffle_status made = riffle_column_combine(r->lines.column, &r->rows, r->operation->set, other,
                                               &r->other_rows, &result);
    riffle_column_close(other);
    return show(r, made, &result);
}

static cli_status run_merge(request *r) {
    const char *place = cli_option(r->arguments->own, "at");
    int64_t rows = riffle_column_rows(r->lines.column),
            at = r->rows.end < rows ? r->rows.end : rows;
    riffle_column *other;
    if (place && read_number(cli_text_of(place), "--at", &at) != CLI_OK) return CLI_FAILED;
    if (open_other(r, &other) != CLI_OK) return CLI_FAILED;
    riffle_status status =
        riffle_column_merge(r->lines.column, &r->rows, at, other, &r->other_rows, r->operands[2]);
    riffle_column_close(other);
    return cli_check(r->lines.db, status);
}

static cli_status run_keep(request *r) {
    riffle_match match;
    if (read_match(r, false, &match) != CLI_OK) return CLI_FAILED;
    return cli_check(r->lines.db,
                     riffle_column_keep(r->lines.column, &r->rows, &match, *r->operands));
}

/* ---- The command line ---- */

#define PAIR "TABLE2 COLUMN2", RESULT "other-rows ", 2, .run = run_combine

static const operation operations[] = {
    {"access", "[ROW]...", "escape ", 1, answer_access},
    {"count", "[VALUE]...", MATCH "rows escape ", 0, answer_rank},
    {"rank", "[VALUE ROW]...", MATCH "rows escape ", 1, answer_rank},
    {"select", "[VALUE RANK]...", MATCH "rows escape ", 1, answer_select},
    {"kth", "[RANK]...", "rows escape ", 1, answer_kth},
    {"quantile", "[FRACTION]...", "rows escape ", 1, answer_quantile},
    {"positions", "[VALUE]", MATCH RESULT, 0, .run = run_positions},
    {"distinct", "[VALUE]", MATCH RESULT, 0, .run = run_distinct},
    {"top", "N [VALUE]", MATCH RESULT, 1, .run = run_top},
    {"intersect", PAIR, .set = RIFFLE_INTERSECT},
    {"union", PAIR, .set = RIFFLE_UNION},
    {"except", PAIR, .set = RIFFLE_EXCEPT},
    {"merge", "TABLE2 COLUMN2 NEW", "rows other-rows at ", 3, .run = run_merge},
    {"keep", "NEW VALUE", MATCH "rows ", 1, .run = run_keep},
    {NULL},
};

static const char *operation_name(size_t i) {
    return operations[i].name;
}

/* A:B, where either may be left out. */
static cli_status read_rows(const request *r, const char *flag, riffle_range *out) {
    const char *text = cli_option(r->arguments->own, flag),
               *colon = text ? strchr(text, ':') : NULL;
    *out = (riffle_range){0, INT64_MAX};
    if (!text) return CLI_OK;
    if (colon &&
        (colon == text ||
         cli_parse_number((riffle_text){text, (size_t)(colon - text)}, &out->begin)) &&
        (!colon[1] || cli_parse_number(cli_text_of(colon + 1), &out->end)))
        return CLI_OK;
    return cli_fail("--%s takes A:B, the rows from A up to but not including B, not \"%s\"", flag,
                    text);
}

static cli_status check_flags(const request *r, const riffle_option *options) {
    for (; options->name; options++)
        if (strcmp(options->name, "directory") != 0 && !takes(r->operation, options->name))
            return cli_fail("riffle column %s takes no --%s", r->operation->name, options->name);
    return CLI_OK;
}

static cli_status read_kind(request *r) {
    r->kind = RIFFLE_MATCH_EQUAL;
    for (size_t i = 0; i < sizeof match_flags / sizeof *match_flags; i++) {
        if (!cli_option(r->arguments->own, match_flags[i].flag)) continue;
        if (r->kind != RIFFLE_MATCH_EQUAL)
            return cli_fail("--%s is one way to match too many", match_flags[i].flag);
        r->kind = match_flags[i].kind;
    }
    return CLI_OK;
}

static cli_status run_column(riffle_db *db, const cli_arguments *arguments) {
    const char *name = arguments->operands[0];
    request r = {operations, arguments, arguments->operands + NAMES,
                 arguments->operand_count - NAMES};
    while (r.operation->name && strcmp(r.operation->name, name) != 0) r.operation++;
    if (!r.operation->name)
        return cli_fail("no operation \"%s\"; riffle column --help lists them", name);
    if (check_flags(&r, arguments->own) != CLI_OK ||
        check_flags(&r, arguments->forwarded) != CLI_OK || read_kind(&r) != CLI_OK ||
        read_rows(&r, "rows", &r.rows) != CLI_OK ||
        read_rows(&r, "other-rows", &r.other_rows) != CLI_OK)
        return CLI_FAILED;
    cli_status status = cli_lines_open(&r.lines, db, arguments);
    if (status == CLI_OK) status = r.operation->run ? r.operation->run(&r) : run_questions(&r);
    return cli_lines_close(&r.lines, status);
}

static const cli_flag flags[] = {
    {{"rows", "A:B", "only the rows from A up to but not including B"}},
    {{"other-rows", "A:B", "the same for COLUMN2"}},
    {{"prefix", NULL, "match what starts with VALUE"}},
    {{"less", NULL, "match what is below VALUE"}},
    {{"at-most", NULL, "match VALUE and what is below it"}},
    {{"greater", NULL, "match what is above VALUE"}},
    {{"at-least", NULL, "match VALUE and what is above it"}},
    {{"between", NULL, "VALUE is LOW HIGH: match both and what is between"}},
    {{"at", "ROW", "merge before this row (default: at the end)"}},
    CLI_ESCAPE_FLAG,
    {{NULL}},
};

const cli_command cli_column = {
    .name = "column",
    .operands = "OPERATION TABLE COLUMN ...",
    .fewest_operands = NAMES,
    .most_operands = SIZE_MAX,
    .summary = "rank, select, quantiles and sets on one column",
    .details = "Rows and ranks count from 0. These write a line for each question, and without\n"
               "arguments read one from each line of standard input, with tabs between fields:\n"
               "  access ROW            the value in the row\n"
               "  count VALUE           how many rows match\n"
               "  rank VALUE ROW        how many before the row match\n"
               "  select VALUE RANK     the matching row with RANK matches before it\n"
               "  kth RANK              the value with RANK before it in sorted order\n"
               "  quantile FRACTION     the value that far through the sorted order\n"
               "These write a result, as a query does:\n"
               "  positions [VALUE]     the rows that match\n"
               "  distinct [VALUE]      the values that match, with their counts\n"
               "  top N [VALUE]         the N most frequent of those\n"
               "  intersect|union|except TABLE2 COLUMN2\n"
               "These make the table NEW:\n"
               "  merge TABLE2 COLUMN2 NEW   the column, with the other one put in\n"
               "  keep NEW VALUE             the rows that match\n",
    .examples = "  riffle column rank hits host www. 50000 --prefix\n"
                "  riffle column quantile hits ms 0.5 0.99 --rows 1000:2000\n"
                "  riffle column keep hits host early a f --between\n",
    .flags = flags,
    .call = "write",
    .draws_tables = true,
    .operation = operation_name,
    .run = run_column,
};
