/* sql-runner FILE...: runs test files (see script.h) under every way of storing their tables, and
 * each of those with every instruction set and several counts of threads. One handle
 * spills whatever it can, and one runs each statement as a job. */
#include <errno.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "engine/api/db.h"
#include "tests/sql/check.h"

#define LENGTH(array) (sizeof(array) / sizeof *(array))

static const char *const stores[] = {NULL,     "*=trie",   "*=prefix-trie",
                                     "*=runs", "*=packed", "*=symbols"};
/* Each is a cap: a processor that lacks it runs the best that it has. */
#ifdef __x86_64__
static const char *const isas[] = {"scalar", "avx2", "avx512"};
#else
static const char *const isas[] = {"scalar", "neon"};
#endif
static const char *const thread_counts[] = {"1", "3"};
enum { SEGMENTS_OF_A_CUT_LOAD = 5, HANDLES = LENGTH(isas) * LENGTH(thread_counts) };

typedef struct {
    char text[32];
} name;

typedef struct {
    const char *store; /* NULL leaves it to the loader */
    bool cut;
} layout;

typedef struct {
    riffle_db *db;
    const char *isa, *threads;
    bool as_job;
} handle;

/* ---- Fixtures: each becomes a CSV file once, in the current folder ---- */

static name name_for(const char *format, size_t number) {
    name result;
    (void)snprintf(result.text, sizeof result.text, format, number);
    return result;
}

static bool is_fixture(const record *r) {
    return record_is(r, "load") || record_is(r, "generate") || record_is(r, "file");
}

static size_t rows_of(const record *r) {
    return record_is(r, "generate") ? strtoul(r->words[2], NULL, 10) : r->body_lines - 1;
}

static FILE *create_file(const char *path) {
    FILE *file = fopen(path, "w");
    if (!file) give_up(path, strerror(errno));
    return file;
}

static void close_file(FILE *file) {
    if (ferror(file) || fclose(file)) give_up("writing a fixture", strerror(errno));
}

static int write_to_file(void *file, const void *data, size_t size) {
    return fwrite(data, 1, size, file) == size ? 0 : errno;
}

static void write_generated(const record *r, FILE *out) {
    const char *path = "numbers.csv";
    FILE *numbers = create_file(path);
    (void)fputs("i\n", numbers);
    for (size_t i = 0, rows = rows_of(r); i < rows; i++) (void)fprintf(numbers, "%zu\n", i);
    close_file(numbers);

    name folder = name_for("generate-%zu", r->line);
    if (mkdir(folder.text, 0700)) give_up(folder.text, strerror(errno));
    const riffle_option csv[] = {{"format", "csv"}, {NULL}};
    riffle_db *db;
    riffle_result *rows = NULL;
    if (riffle_open(&db, folder.text, NULL) || riffle_load(db, "numbers", &path, 1, csv, NULL) ||
        riffle_query(db, r->body, NULL, &rows) ||
        riffle_result_write(rows, csv, write_to_file, out))
        give_up(r->body, riffle_message(db));
    riffle_result_free(rows);
    riffle_close(db);
}

static void write_fixture(const record *r) {
    name numbered = name_for("line-%zu.csv", r->line);
    FILE *file = create_file(record_is(r, "file") ? r->words[1] : numbered.text);
    if (record_is(r, "generate"))
        write_generated(r, file);
    else
        (void)fprintf(file, "%s\n", r->body);
    close_file(file);
}

static void load_fixture(riffle_db *db, const record *r, layout how) {
    riffle_option options[MOST_WORDS + 6] = {
        {"format", "csv"}, {"header", "yes"}, {"keep-empty-rows", NULL}};
    riffle_option *option = options + 3;
    name segment_rows = name_for("%zu", rows_of(r) / SEGMENTS_OF_A_CUT_LOAD + 1);
    if (how.cut) *option++ = (riffle_option){"segment-rows", segment_rows.text};
    if (how.store) *option++ = (riffle_option){"store", how.store};
    name names[MOST_WORDS];
    for (size_t i = 2; r->words[i]; i++) {
        const char *word = r->words[i], *equals = strchr(word, '=');
        if (!equals) continue;
        (void)snprintf(names[i].text, sizeof names[i].text, "%.*s", (int)(equals - word), word);
        *option++ = (riffle_option){names[i].text, equals + 1};
    }
    name file = name_for("line-%zu.csv", r->line);
    const char *path = file.text;
    if (riffle_load(db, r->words[1], &path, 1, options, NULL)) give_up(path, riffle_message(db));
}

/* ---- Running ---- */

static void open_handles(const char *folder, handle handles[HANDLES]) {
    if (mkdir(folder, 0700)) give_up(folder, strerror(errno));
    for (size_t i = 0; i < HANDLES; i++) {
        handle *h = &handles[i];
        *h = (handle){NULL, isas[i % LENGTH(isas)], thread_counts[i / LENGTH(isas)], i == 1};
        const riffle_option options[] = {{"isa", h->isa}, {"threads", h->threads}, {NULL}};
        if (riffle_open(&h->db, folder, options)) give_up(folder, riffle_message(h->db));
    }
    handles[HANDLES - 1].db->context->budget.spill_above = 1;
}

static bool passes(const char *path, const record *r, layout how, handle h) {
    char *got = check_record(h.db, r, h.as_job);
    if (!got) return true;
    printf("%s:%zu: with store %s, %s, isa %s, threads %s%s\n%s\nexpected %s\n%s\ngot %s\n\n", path,
           r->line, how.store ? how.store : "by choice", how.cut ? "many segments" : "one segment",
           h.isa, h.threads,
           h.as_job                            ? ", as a job"
           : h.db->context->budget.spill_above ? ", spilling"
                                               : "",
           r->body, r->words[1], r->expected, got);
    free(got);
    return false;
}

/* A query that has failed is not run again, so that it is reported once. */
static void run_layout(const char *path, const script *tests, size_t number, bool *failed) {
    layout how = {stores[number / 2], number % 2};
    handle handles[HANDLES];
    open_handles(name_for("layout-%zu", number).text, handles);
    for (size_t i = 0; i < tests->count; i++) {
        const record *r = &tests->records[i];
        handle writer = handles[(number + i) % HANDLES];
        if (record_is(r, "change")) {
            failed[i] |= !passes(path, r, how, writer);
        } else if (!is_fixture(r)) {
            for (size_t h = 0; h < HANDLES && !failed[i]; h++)
                failed[i] = !passes(path, r, how, handles[h]);
        } else if (!record_is(r, "file")) {
            load_fixture(writer.db, r, how);
        }
    }
    for (size_t h = 0; h < HANDLES; h++) riffle_close(handles[h].db);
}

static size_t count_failures(const char *path, const script *tests) {
    bool *failed = calloc(tests->count + 1, sizeof *failed);
    if (!failed) give_up("calloc", strerror(errno));
    for (size_t i = 0; i < tests->count; i++)
        if (is_fixture(&tests->records[i])) write_fixture(&tests->records[i]);
    for (size_t number = 0; number < 2 * LENGTH(stores); number++)
        run_layout(path, tests, number, failed);
    size_t failures = 0;
    for (size_t i = 0; i < tests->count; i++) failures += failed[i];
    free(failed);
    return failures;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

/* Runs in a new temporary folder. */
static size_t run_file(const char *path) {
    script tests = script_read(path);
    char home[PATH_MAX], folder[PATH_MAX];
    const char *temporary = getenv("TMPDIR");
    (void)snprintf(folder, sizeof folder, "%s/riffle-sql-XXXXXX", temporary ? temporary : "/tmp");
    if (!getcwd(home, sizeof home) || !mkdtemp(folder) || chdir(folder))
        give_up(folder, strerror(errno));
    size_t failures = count_failures(path, &tests);
    if (chdir(home) || nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS))
        give_up(folder, strerror(errno));
    printf("%s: %zu of %zu records failed\n", path, failures, tests.count);
    script_free(&tests);
    return failures;
}

int main(int argc, char **argv) {
    if (argc < 2) give_up("usage", "sql-runner FILE...");
    if (setvbuf(stdout, NULL, _IOLBF, 0)) give_up("setvbuf", strerror(errno));
    size_t failures = 0;
    for (int i = 1; i < argc; i++) failures += run_file(argv[i]);
    return failures != 0;
}
