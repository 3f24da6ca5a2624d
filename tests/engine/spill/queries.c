/* Queries that need many times their budget give what they give with room to spare. The SQL tests,
 * whose answers are DuckDB's, also run on a handle that spills everything. */
#include <errno.h>
#include <glob.h>
#include <sys/stat.h>

#include "engine/api/result.h"
#include "formats/region/region.h"
#include "tests/engine/query/ask.h"

enum { ROWS = 150000, THREAD_BUDGET = 6 << 20 };

static void load_table(size_t rows) {
    rfl_buffer csv = {0};
    rfl_worker *w = rfl_test_worker();
    RFL_ASSERT_OK(w, rfl_buffer_printf(w, &csv, "id,few,some,wide,name,real\n"));
    for (size_t i = 0; i < rows; i++) {
        unsigned long long wide = rfl_test_random() >> 2, name = rfl_test_below(rows);
        if (rfl_buffer_printf(w, &csv, "%zu,%zu,%zu,%llu,%s%.0llx,%zu.25e0\n", i, i % 3,
                              (size_t)rfl_test_below(rows / 3), wide,
                              name % 50 ? "a prefix that all names share " : "",
                              name % 50 ? name : 0, (size_t)rfl_test_below(1000)))
            abort();
    }
    rfl_test_write_bytes("t.csv", (rfl_string){(char *)csv.data, csv.size});
    rfl_buffer_free(&csv);
    cr_assert_eq(riffle_load(rfl_test_db(""), "t", (const char *[]){"t.csv"}, 1, NULL, NULL),
                 RIFFLE_OK);
}

/* Of lines of text. */
typedef struct {
    uint64_t lines, in_order, in_any_order, line;
} digest;

static int take_text(void *user, const void *data, size_t size) {
    digest *d = user;
    for (const uint8_t *byte = data; size--; byte++) {
        d->line = d->line * 1099511628211 + *byte;
        if (*byte != '\n') continue;
        d->line = rfl_checksum(&d->line, sizeof d->line);
        *d = (digest){d->lines + 1, d->in_order * 31 + d->line, d->in_any_order + d->line};
    }
    return 0;
}

static riffle_status take_batches(riffle_result *result, size_t most, digest *d) {
    size_t rows = 1;
    for (size_t batch = 0; batch < most && rows; batch++) {
        riffle_status status = riffle_result_next(result, &rows);
        if (status != RIFFLE_OK) return status;
        for (size_t row = 0; row < rows; row++)
            for (size_t c = 0, columns = riffle_result_columns(result); c < columns; c++) {
                riffle_text cell = riffle_result_text(result, c, row);
                take_text(d, cell.data, cell.size);
                take_text(d, c + 1 < columns ? "," : "\n", 1);
            }
    }
    return RIFFLE_OK;
}

/* Takes some batches, and has the rest written. The header counts as a line wherever it comes. */
static riffle_status run(riffle_db *db, const char *sql, size_t batches, digest *d, bool *spilled) {
    riffle_result *result;
    *d = (digest){0};
    riffle_status status = riffle_query(db, sql, NULL, &result);
    if (status == RIFFLE_OK) status = take_batches(result, batches, d);
    if (status == RIFFLE_OK) status = riffle_result_write(result, NULL, take_text, d);
    *spilled = result && result->exec.spill.size;
    riffle_result_free(result);
    return status;
}

static riffle_db *tight_db(const char *options) {
    riffle_db *db = rfl_test_db(options);
    db->context->budget.limit = (size_t)THREAD_BUDGET * db->context->threads;
    return db;
}

static const char *const queries[] = {
    "SELECT * FROM t ORDER BY wide",
    "SELECT id, name || 'x' AS text, real FROM t ORDER BY few DESC, text NULLS FIRST, real",
    "SELECT id, wide, real FROM t ORDER BY few",
    "SELECT id, name || id AS text FROM t ORDER BY text DESC LIMIT 100000 OFFSET 20000",
    "SELECT wide, count(*), sum(id), avg(real), min(few) FROM t GROUP BY wide",
    "SELECT name || few, count(*), min(name || id), max(real) FROM t GROUP BY 1",
    "SELECT some, max(name || id), min(name || wide) FROM t GROUP BY some",
    "SELECT DISTINCT name || some, few FROM t",
    ("SELECT few, count(DISTINCT name || some), count(DISTINCT wide), sum(DISTINCT wide) FROM t "
     "GROUP BY few"),
    "SELECT wide, count(DISTINCT name || few) FILTER (WHERE few > 0), count(*) FROM t GROUP BY 1",
    "SELECT name || id FROM t UNION SELECT name || some FROM t",
    "SELECT name || id FROM t EXCEPT SELECT name || id FROM t WHERE few = 1",
    "SELECT median(wide), quantile_cont(real, 0.3), quantile_disc(name || id, 0.99) FROM t",
    ("SELECT few, median(id), quantile_disc(wide, 0), quantile_disc(wide, 1), median(few + id % 2) "
     "FROM t GROUP BY few"),
    "SELECT some, median(wide), quantile_disc(name || id, 0.5) FROM t GROUP BY some",
    ("SELECT text, n FROM (SELECT name || some AS text, count(*) AS n FROM t GROUP BY 1) "
     "ORDER BY n, text"),
    "SELECT a.id, b.id, a.name FROM t a, t b WHERE a.id < 600 AND b.id < 400 AND a.id > 100",
};

Test(spill, queries_finish_with_the_same_answers) {
    load_table(ROWS);
    riffle_db *roomy = rfl_test_db("");
    riffle_db *tight[] = {tight_db("--threads 1"), tight_db("--threads 2")};
    for (size_t q = 0; q < RFL_LENGTH(queries); q++) {
        const char *sql = queries[q];
        riffle_db *db = tight[q % 2];
        bool ordered = !strstr(sql, "GROUP BY") ? strstr(sql, "ORDER BY") : strstr(sql, ") ORDER");
        size_t batches = q % 3 ? 0 : SIZE_MAX;
        digest expected, got;
        bool spilled;
        cr_assert_eq(run(roomy, sql, batches, &expected, &spilled), RIFFLE_OK, "%s: %s", sql,
                     riffle_message(roomy));
        cr_expect(!spilled, "%s", sql);
        cr_expect_eq(run(db, sql, batches, &got, &spilled), RIFFLE_OK, "%s: %s", sql,
                     riffle_message(db));
        cr_expect(spilled, "%s did not spill", sql);
        cr_expect(got.lines == expected.lines && got.in_any_order == expected.in_any_order &&
                      (!ordered || got.in_order == expected.in_order),
                  "%s", sql);
    }
}

Test(spill, a_result_can_be_written_after_some_of_its_batches) {
    load_table(ROWS / 10);
    riffle_db *db = rfl_test_db("");
    digest expected, got;
    bool spilled;
    const char *sql = "SELECT id, wide, name FROM t";
    cr_assert_eq(run(db, sql, 0, &expected, &spilled), RIFFLE_OK);
    db->context->budget.spill_above = 1;
    for (size_t batches = 1; batches < 4; batches++) {
        cr_assert_eq(run(db, sql, batches, &got, &spilled), RIFFLE_OK);
        cr_assert(spilled && got.lines == expected.lines &&
                  got.in_any_order == expected.in_any_order);
    }
}

Test(spill, a_join_that_cannot_fit_says_so) {
    load_table(ROWS);
    RFL_ASSERT_HOLDS(rfl_test_ask(tight_db("--threads 1"),
                                  "SELECT count(*) FROM t a JOIN t b ON a.name || a.id = b.name || "
                                  "b.id AND a.wide = b.wide"),
                     "a join holds one of its sides");
}

typedef struct {
    rfl_file_hook base;
    atomic_size_t fail_in;
} saboteur;

static int fail_nth(rfl_file_hook *hook, rfl_file_operation operation, const char *path) {
    (void)operation;
    bool strikes = strcmp(path, "scratch") == 0 && --((saboteur *)hook)->fail_in == 0;
    return strikes ? ENOSPC : 0;
}

static size_t count_paths(const char *pattern) {
    glob_t found;
    size_t count = glob(pattern, 0, NULL, &found) == 0 ? found.gl_pathc : 0;
    globfree(&found);
    return count;
}

Test(spill, a_failing_temporary_file_is_an_error_and_goes_away) {
    load_table(3000);
    cr_assert_eq(mkdir("scratch", 0777), 0);
    riffle_db *db = rfl_test_db("--temp-dir scratch --threads 2");
    saboteur hook = {{fail_nth}};
    digest d;
    bool spilled;
    cr_assert_eq(run(db, queries[0], 0, &d, &spilled), RIFFLE_OK);
    db->context->budget.spill_above = 1;
    db->context->file_hook = &hook.base;
    size_t descriptors = count_paths("/proc/self/fd/*");
    for (size_t q = 0; q + 1 < RFL_LENGTH(queries); q++)
        for (size_t n = 1;; n += 1 + rfl_test_below(n)) {
            hook.fail_in = n;
            riffle_status status = run(db, queries[q], q % 2, &d, &spilled);
            cr_assert_eq(count_paths("/proc/self/fd/*"), descriptors);
            if (status == RIFFLE_OK && hook.fail_in - 1 < n) break;
            cr_assert_eq(status, RIFFLE_IO, "%s: %s", queries[q], riffle_message(db));
            RFL_ASSERT_HOLDS(riffle_message(db), "scratch: No space left on device");
            RFL_ASSERT_HOLDS(riffle_message(db), "--temp-dir");
        }
    db->context->file_hook = NULL;
    cr_assert_eq(count_paths("scratch/*"), 0);
}
