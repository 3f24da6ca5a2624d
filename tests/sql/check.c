/* Writes a result in the form of a test file, and compares the two as text. */
#include "tests/sql/check.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/engine/cluster/schedule.h"

typedef struct {
    FILE *stream;
    char *data;
    size_t size;
} text;

static void text_open(text *t) {
    t->stream = open_memstream(&t->data, &t->size);
    if (!t->stream) give_up("open_memstream", strerror(errno));
}

static char *text_close(text *t) {
    if (ferror(t->stream) || fclose(t->stream)) give_up("open_memstream", strerror(errno));
    return t->data;
}

static void write_cell(FILE *out, riffle_result *result, size_t column, size_t row) {
    if (riffle_result_is_null(result, column, row)) {
        (void)fputs("NULL", out);
    } else if (riffle_result_type(result, column) == RIFFLE_FLOAT) {
        double value = riffle_result_float(result, column, row);
        (void)fprintf(out, "%.12g", isnan(value) ? NAN : value + 0.0); /* neither has a sign */
    } else {
        riffle_text cell = riffle_result_text(result, column, row);
        if (cell.size == 0) cell = (riffle_text){"(empty)", strlen("(empty)")};
        (void)fwrite(cell.data, 1, cell.size, out);
    }
}

/* Each row comes after a line break. */
static riffle_status write_rows(FILE *out, riffle_result *result) {
    size_t rows, columns = riffle_result_columns(result);
    riffle_status status;
    while ((status = riffle_result_next(result, &rows)) == RIFFLE_OK && rows) {
        for (size_t cell = 0; cell < rows * columns; cell++) {
            (void)fputc(cell % columns ? '\t' : '\n', out);
            write_cell(out, result, cell % columns, cell / columns);
        }
    }
    return status;
}

static int compare_lines(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static void write_sorted(FILE *out, text *rows) {
    char **lines = calloc(rows->size + 1, sizeof *lines), *rest = NULL;
    if (!lines) give_up("calloc", strerror(errno));
    size_t count = 0;
    while ((lines[count] = strtok_r(count ? NULL : rows->data, "\n", &rest))) count++;
    qsort((void *)lines, count, sizeof *lines, compare_lines);
    for (size_t i = 0; i < count; i++) (void)fprintf(out, "\n%s", lines[i]);
    free((void *)lines);
}

/* The letters of the types, and then a line for each row. */
static riffle_status write_result(FILE *out, const record *r, riffle_result *result) {
    size_t columns = riffle_result_columns(result);
    for (size_t i = 0; i < columns; i++)
        (void)fputc("NBIDRYSTI"[riffle_result_type(result, i)], out);
    for (size_t i = 0; record_has(r, "header") && i < columns; i++)
        (void)fprintf(out, "%c%s", i ? '\t' : '\n', riffle_result_name(result, i));
    if (!record_has(r, "rowsort")) return write_rows(out, result);
    text rows;
    text_open(&rows);
    riffle_status status = write_rows(rows.stream, result);
    text_close(&rows);
    write_sorted(out, &rows);
    free(rows.data);
    return status;
}

static bool is_expected_result(const record *r, const char *got) {
    size_t types = strlen(r->words[1]);
    if (strncmp(got, r->words[1], types) != 0) return false;
    if (!*r->expected) return !got[types];
    return got[types] == '\n' && strcmp(got + types + 1, r->expected) == 0;
}

static bool is_expected_error(const record *r, riffle_status status, const char *message) {
    return status == (record_has(r, "unsupported") ? RIFFLE_UNSUPPORTED : RIFFLE_INVALID) &&
           *r->expected && strstr(message, r->expected);
}

char *check_record(riffle_db *db, const record *r, bool as_job) {
    text got;
    text_open(&got);
    riffle_result *result = NULL;
    riffle_status status =
        as_job ? schedule_query(db, r->body, 3, &result) : riffle_query(db, r->body, NULL, &result);
    if (status == RIFFLE_OK) status = write_result(got.stream, r, result);
    if (status != RIFFLE_OK) (void)fprintf(got.stream, "status %d: %s", status, riffle_message(db));
    riffle_result_free(result);
    text_close(&got);

    bool passed = record_is(r, "statement")
                      ? is_expected_error(r, status, got.data)
                      : status == RIFFLE_OK && is_expected_result(r, got.data);
    if (!passed) return got.data;
    free(got.data);
    return NULL;
}
