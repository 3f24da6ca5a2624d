#include "tools/cli/lines.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/cli/arguments.h"
#include "tools/cli/messages.h"

enum { READ_SIZE = 1 << 20 };

/* Each byte of the first is written as a backslash and that of the second. */
static const char plain[4] = {'\n', '\r', '\t', '\\'}, escaped[4] = {'n', 'r', 't', '\\'};

cli_status cli_lines_open(cli_lines *out, riffle_db *db, const cli_arguments *arguments) {
    *out = (cli_lines){
        db,
        .escapes = cli_option(arguments->own, "escape"),
        .output = {stdout},
        .fields = calloc(CLI_BATCH, CLI_MOST_FIELDS * sizeof *out->fields),
        .values = calloc(CLI_BATCH, sizeof *out->values),
        .matches = calloc(CLI_BATCH, sizeof *out->matches),
        .ranges = calloc(CLI_BATCH, sizeof *out->ranges),
        .numbers = calloc(CLI_BATCH, sizeof *out->numbers),
        .results = calloc(CLI_BATCH, sizeof *out->results),
        .fractions = calloc(CLI_BATCH, sizeof *out->fractions),
    };
    if (!out->fields || !out->values || !out->matches || !out->ranges || !out->numbers ||
        !out->results || !out->fractions)
        return cli_fail("out of memory");
    const char *const *operands = arguments->operands;
    return cli_check(db, riffle_column_open(db, operands[1], operands[2], &out->column));
}

cli_status cli_lines_close(cli_lines *lines, cli_status status) {
    riffle_column_close(lines->column);
    free(lines->fields);
    free(lines->values);
    free(lines->matches);
    free(lines->ranges);
    free(lines->numbers);
    free(lines->results);
    free(lines->fractions);
    return cli_output_close(&lines->output, status);
}

bool cli_parse_number(riffle_text text, int64_t *out) {
    bool negative = text.size && *text.data == '-';
    *out = 0;
    for (size_t i = negative; i < text.size; i++) {
        int digit = text.data[i] - '0';
        if (digit < 0 || digit > 9 || *out > (INT64_MAX - digit) / 10) return false;
        *out = *out * 10 + digit;
    }
    if (negative) *out = -*out;
    return text.size > negative;
}

riffle_text cli_text_of(const char *operand) {
    return (riffle_text){operand, strlen(operand)};
}

/* ---- Questions ---- */

static cli_status answer(cli_lines *lines, size_t count) {
    cli_status status = lines->answer(lines, lines->fields, count);
    lines->done += count;
    return status == CLI_OK ? cli_output_flush(&lines->output) : status;
}

static cli_status answer_operands(cli_lines *lines, const char *const *operands, size_t count) {
    cli_status status = CLI_OK;
    for (size_t i = 0, held = 0; i < count && status == CLI_OK; i++) {
        lines->fields[held++] = cli_text_of(operands[i]);
        if (i + 1 < count && held < CLI_BATCH * lines->width) continue;
        status = answer(lines, held / lines->width);
        held = 0;
    }
    return status;
}

/* In place. False at a backslash that starts no escape. */
static bool unescape(char *text, size_t *size) {
    char *next = text;
    for (size_t i = 0; i < *size; i++) {
        *next++ = text[i];
        if (text[i] != '\\') continue;
        const char *known = ++i < *size ? memchr(escaped, text[i], sizeof escaped) : NULL;
        if (!known) return false;
        next[-1] = plain[known - escaped];
    }
    *size = (size_t)(next - text);
    return true;
}

/* A line of one field may hold tabs. */
static cli_status split(const cli_lines *lines, char *line, char *end, size_t question) {
    uint64_t number = lines->done + question + 1;
    for (size_t i = 0; i < lines->width; i++) {
        char *tab = lines->width > 1 ? memchr(line, '\t', (size_t)(end - line)) : NULL;
        if ((tab != NULL) != (i + 1 < lines->width))
            return cli_fail("line %" PRIu64 " must have %zu fields, with a tab between them; for "
                            "a value that holds a tab, use --escape",
                            number, lines->width);
        size_t size = (size_t)((tab ? tab : end) - line);
        if (lines->escapes && !unescape(line, &size))
            return cli_fail("line %" PRIu64 ": a backslash must come before n, r, t or another one",
                            number);
        lines->fields[question * lines->width + i] = (riffle_text){line, size};
        if (tab) line = tab + 1;
    }
    return CLI_OK;
}

/* Answers whole lines, of which the last ends just before `end`. */
static cli_status answer_lines(cli_lines *lines, char *text, const char *end) {
    cli_status status = CLI_OK;
    for (size_t count = 0; text < end && status == CLI_OK;) {
        char *stop = memchr(text, '\n', (size_t)(end - text));
        status = split(lines, text, stop, count++);
        text = stop + 1;
        if (status != CLI_OK || (text < end && count < CLI_BATCH)) continue;
        status = answer(lines, count);
        count = 0;
    }
    return status;
}

/* The caller frees `*text`, even after a failure. */
static cli_status answer_input(cli_lines *lines, char **text) {
    for (size_t held = 0, capacity = 0;;) {
        if (capacity - held < READ_SIZE) {
            char *larger = realloc(*text, capacity = 2 * (held + READ_SIZE));
            if (!larger) return cli_fail("out of memory");
            *text = larger;
        }
        ssize_t size = read(STDIN_FILENO, *text + held, READ_SIZE);
        if (size < 0 && errno == EINTR) return cli_fail("cancelled");
        if (size < 0) return cli_fail("cannot read standard input: %s", strerror(errno));
        if (size == 0) {
            (*text)[held] = '\n';
            return held ? answer_lines(lines, *text, *text + held + 1) : CLI_OK;
        }
        const char *last = memrchr(*text + held, '\n', (size_t)size);
        held += (size_t)size;
        if (!last) continue;
        if (answer_lines(lines, *text, last + 1) != CLI_OK) return CLI_FAILED;
        held -= (size_t)(last + 1 - *text);
        memmove(*text, last + 1, held);
    }
}

cli_status cli_lines_run(cli_lines *lines, const char *const *operands, size_t count) {
    if (count) return answer_operands(lines, operands, count);
    char *text = NULL;
    cli_status status = answer_input(lines, &text);
    free(text);
    return status;
}

/* ---- Answers ---- */

void cli_write_number(cli_lines *lines, int64_t number, char end) {
    char digits[24], *first = digits + sizeof digits;
    *--first = end;
    for (bool more = number >= 0; more; more = (number /= 10) != 0)
        *--first = (char)('0' + number % 10);
    (void)fwrite_unlocked(first, 1, (size_t)(digits + sizeof digits - first), lines->output.stream);
}

static void write_escaped(FILE *stream, riffle_text value) {
    for (size_t i = 0; i < value.size; i++) {
        const char *special = memchr(plain, value.data[i], sizeof plain);
        if (special) putc_unlocked('\\', stream);
        putc_unlocked(special ? escaped[special - plain] : value.data[i], stream);
    }
}

cli_status cli_write_values(cli_lines *lines, size_t count, const char *absent) {
    FILE *stream = lines->output.stream;
    for (size_t i = 0; i < count; i++) {
        riffle_text value = lines->values[i];
        if (!value.data)
            (void)fputs(absent, stream);
        else if (lines->escapes)
            write_escaped(stream, value);
        else if (!memchr(value.data, '\n', value.size))
            (void)fwrite_unlocked(value.data, 1, value.size, stream);
        else
            return cli_fail("answer %" PRIu64 " holds a line break; use --escape",
                            lines->done + i + 1);
        putc_unlocked('\n', stream);
    }
    return CLI_OK;
}
