/* Cuts a test file into records, in place. */
#include "tests/sql/script.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void give_up(const char *what, const char *why) {
    (void)fprintf(stderr, "%s: %s\n", what, why);
    exit(2);
}

static size_t count_lines(const char *text) {
    size_t count = 1;
    while ((text = strchr(text, '\n'))) count++, text++;
    return count;
}

/* Ends `*text` at the first `mark`, and moves on to what follows it: nothing, if there is none. */
static char *cut(char **text, const char *mark) {
    char *piece = *text, *found = strstr(piece, mark);
    *text = found ? found + strlen(mark) : piece + strlen(piece);
    if (found) *found = '\0';
    return piece;
}

static record parse_record(char *text, size_t line) {
    record r = {.line = line};
    char *first = cut(&text, "\n");
    for (size_t i = 0; *first && i < MOST_WORDS; i++) r.words[i] = cut(&first, " ");
    if (*first || !r.words[1]) give_up(r.words[0], "too many or too few words for a record");
    r.body = cut(&text, "\n----");
    r.body_lines = count_lines(r.body);
    r.expected = *text ? text + 1 : text;
    return r;
}

script script_read(const char *path) {
    script tests = {0};
    size_t capacity = 0;
    FILE *file = fopen(path, "r");
    if (!file) give_up(path, strerror(errno));
    ssize_t size = getdelim(&tests.text, &capacity, '\0', file);
    (void)fclose(file);
    if (size <= 0) give_up(path, "it is empty");
    if (tests.text[size - 1] == '\n') tests.text[size - 1] = '\0';

    tests.records = calloc(count_lines(tests.text), sizeof *tests.records);
    if (!tests.records) give_up(path, strerror(errno));
    size_t line = 1;
    for (char *rest = tests.text; *rest; line++) {
        if (*rest == '#' || *rest == '\n') {
            cut(&rest, "\n");
            continue;
        }
        char *text = cut(&rest, "\n\n");
        size_t lines = count_lines(text);
        tests.records[tests.count++] = parse_record(text, line);
        line += lines;
    }
    return tests;
}

void script_free(script *tests) {
    free(tests->records);
    free(tests->text);
}

bool record_is(const record *r, const char *kind) {
    return strcmp(r->words[0], kind) == 0;
}

bool record_has(const record *r, const char *word) {
    for (char *const *at = r->words; *at; at++)
        if (strcmp(*at, word) == 0) return true;
    return false;
}
