/* Makes the Nth allocation of a call fail, where each request to an arena counts as one. The call
 * must say that memory ran out, or give its usual answer; it must leak no memory and no descriptor,
 * leave the table as it was, and work when it is repeated on the same handle.
 *
 * Each scenario gets a few random N, or every N if RFL_SWEEP is set. */
#include <stdio.h>

#include "formats/region/region.h"
#include "tests/engine/change/calls.h"

enum { ROWS = 300, SLICE = 12 };

typedef struct scenario scenario;

/* One attempt at a scenario. What it was given or told is summed up in `answer`. */
typedef struct {
    const scenario *is;
    riffle_db *db;
    const riffle_option *options;
    uint64_t answer;
} attempt;

/* One that changes a table changes "out", which starts as a copy of `base` if there is one. */
struct scenario {
    riffle_status (*run)(attempt *a);
    const char *subject, *options, *base;
    bool spills;
};

#define TRY(call)                                                                                  \
    do {                                                                                           \
        riffle_status try_ = (call);                                                               \
        if (try_ != RIFFLE_OK) return try_;                                                        \
    } while (0)

/* The sum does not depend on the order or the cutting of the bytes. */
static int note(void *user, const void *data, size_t size) {
    for (const uint8_t *byte = data; size--; byte++)
        ((attempt *)user)->answer += rfl_checksum(byte, 1);
    return 0;
}

/* Takes the first batch by its cells, and has the rest written. */
static riffle_status take(attempt *a, riffle_status status, riffle_result **made) {
    TRY(status);
    riffle_result *result = *made;
    size_t rows, columns = riffle_result_columns(result);
    status = riffle_result_next(result, &rows);
    for (size_t cell = 0; cell < rows * columns; cell++) {
        riffle_text text = riffle_result_text(result, cell % columns, cell / columns);
        note(a, text.data, text.size);
        note(a, (cell + 1) % columns ? "," : "\n", 1);
    }
    if (status == RIFFLE_OK) status = riffle_result_write(result, NULL, note, a);
    riffle_result_free(result);
    return status;
}

static riffle_status query(attempt *a) {
    riffle_result *result;
    return take(a, riffle_query(a->db, a->is->subject, NULL, &result), &result);
}

/* Leaves the count unread, as that takes memory after the commit. */
static riffle_status change(attempt *a) {
    riffle_result *result;
    riffle_status status = riffle_query(a->db, a->is->subject, NULL, &result);
    riffle_result_free(result);
    return status;
}

static riffle_status load(attempt *a) {
    riffle_result *summary;
    riffle_status status = riffle_load(a->db, "out", &a->is->subject, 1, a->options, &summary);
    riffle_result_free(summary);
    return status;
}

/* A query's stream goes straight into a load on the same handle. */
static riffle_status load_arrow(attempt *a) {
    const riffle_parameter least = {.type = RIFFLE_TEXT, .text = {"word1", 5}};
    struct ArrowArrayStream stream;
    riffle_result *result;
    TRY(riffle_query_with(a->db, a->is->subject, NULL, &least, 1, a->options, &result));
    TRY(riffle_result_arrow(result, NULL, &stream));
    const riffle_input input = {"rows", &stream};
    riffle_status status = riffle_load_inputs(a->db, "out", &input, 1, NULL, NULL);
    /* To the load, the query's failure is that of any input. */
    bool of_query = status != RIFFLE_OK && strstr(riffle_message(a->db), "the stream failed");
    return of_query ? RIFFLE_NOMEM : status;
}

static riffle_status merge(attempt *a) {
    return riffle_merge(a->db, "out", &a->is->subject, 1, a->options);
}

static riffle_status compact(attempt *a) {
    return riffle_compact(a->db, "out", a->options);
}

static riffle_status rollback(attempt *a) {
    return riffle_rollback(a->db, "out", 1);
}

static riffle_status vacuum(attempt *a) {
    return riffle_vacuum(a->db, "out", a->options);
}

static riffle_status export(attempt *a) {
    return riffle_export(a->db, a->is->subject, a->options, note, a);
}

static riffle_status inspect(attempt *a) {
    riffle_result *result;
    TRY(riffle_verify(a->db, a->is->subject));
    TRY(take(a, riffle_history(a->db, a->is->subject, &result), &result));
    return take(a, riffle_info(a->db, a->is->subject, &result), &result);
}

static riffle_status search(attempt *a) {
    riffle_result *result;
    return take(a, riffle_search(a->db, "prose", a->is->subject, a->options, &result), &result);
}

static riffle_status words(attempt *a) {
    riffle_result *result;
    return take(a, riffle_words(a->db, "prose", a->options, &result), &result);
}

static riffle_status xpath(attempt *a) {
    riffle_result *result;
    return take(a, riffle_xpath(a->db, "tree", a->is->subject, a->options, &result), &result);
}

static riffle_status probe_column(attempt *a, riffle_column *column) {
    const riffle_match match = {RIFFLE_MATCH_AT_LEAST, {"3", 1}};
    const riffle_range rows = {5, 200};
    const int64_t places[] = {7, 1};
    riffle_text values[2];
    int64_t numbers[2];
    riffle_range codes;
    riffle_result *result;
    TRY(riffle_column_access(column, places, 2, values));
    note(a, values->data, values->size);
    TRY(riffle_column_kth(column, &rows, places, 2, values));
    note(a, values->data, values->size);
    TRY(riffle_column_decode(column, places + 1, 1, values));
    note(a, values->data, values->size);
    TRY(riffle_column_rank(column, &rows, &match, NULL, 1, &numbers[0]));
    TRY(riffle_column_select(column, &rows, &match, places, 1, &numbers[1]));
    TRY(riffle_column_encode(column, &match, 1, &codes));
    note(a, numbers, sizeof numbers);
    note(a, &codes, sizeof codes);
    TRY(take(a, riffle_column_positions(column, &rows, &match, &result), &result));
    TRY(take(a, riffle_column_distinct(column, &rows, NULL, &result), &result));
    TRY(take(a, riffle_column_top(column, NULL, NULL, 3, &result), &result));
    TRY(take(a, riffle_column_combine(column, &rows, RIFFLE_UNION, column, NULL, &result),
             &result));
    return a->options->name ? riffle_column_keep(column, &rows, &match, "out")
                            : riffle_column_merge(column, &rows, 9, column, NULL, "out");
}

static riffle_status column(attempt *a) {
    riffle_column *opened;
    TRY(riffle_column_open(a->db, "t", a->is->subject, &opened));
    riffle_status status = probe_column(a, opened);
    riffle_column_close(opened);
    return status;
}

/* ---- The sweep ---- */

static riffle_db *open_db(unsigned threads) {
    riffle_db *db;
    const riffle_option options[] = {{"threads", threads == 1 ? "1" : "2"}, {NULL}};
    cr_assert_eq(riffle_open(&db, ".", options), RIFFLE_OK);
    return db;
}

/* Frees what a handle keeps between calls, and gives the bytes that are then left. */
static size_t close_db(riffle_db *db) {
    for (size_t i = 0; i < RFL_KEPT_TABLES; i++) {
        rfl_table_close(db->tables[i]);
        db->tables[i] = NULL;
    }
    rfl_arena_free(&db->arena);
    for (unsigned t = 0; t < db->context->threads; t++)
        rfl_arena_free(&db->context->workers[t].scratch);
    size_t leaked = db->context->budget.used;
    riffle_close(db);
    return leaked;
}

static void reset_table(const scenario *s) {
    remove_folder("out");
    if (!s->base) return;
    riffle_db *db = open_db(1);
    for (int i = 0; i < 2; i++) EXPECT_OK(db, riffle_merge(db, "out", &s->base, 1, NULL));
    riffle_close(db);
}

/* Gives the answer, with the rows of "out". `*countdown` is the budget's, before and after. */
static uint64_t try_failing(const scenario *s, const riffle_option *options, unsigned threads,
                            size_t *countdown) {
    size_t n = *countdown, descriptors = count_files("/proc/self/fd/*");
    reset_table(s);
    attempt a = {s, open_db(threads), options};
    rfl_budget *budget = &a.db->context->budget;
    budget->piecemeal = true;
    budget->spill_above = s->spills;
    budget->fail_in = n;
    riffle_status status = s->run(&a);
    *countdown = atomic_exchange(&budget->fail_in, 0);
    budget->piecemeal = false;
    const char *message = riffle_message(a.db);
    cr_assert(status == RIFFLE_OK ||
                  (status == RIFFLE_NOMEM && !*countdown && strstr(message, "out of memory")),
              "%s %s, allocation %zu: %s", s->subject, s->options, n, message);
    /* A commit that could not be finished off says that it is in place. */
    if (status != RIFFLE_OK && !strstr(message, "is in place")) {
        a.answer = 0;
        EXPECT_OK(a.db, s->run(&a));
    }
    if (count_files("out/*")) EXPECT_OK(a.db, riffle_export(a.db, "out", NULL, note, &a));
    cr_assert(close_db(a.db) == 0 && count_files("/proc/self/fd/*") == descriptors,
              "%s %s, allocation %zu: a leak", s->subject, s->options, n);
    return a.answer;
}

static void sweep(const char *title, const scenario *scenarios, size_t count) {
    bool whole = getenv("RFL_SWEEP");
    size_t faults = 0;
    for (const scenario *s = scenarios; s < scenarios + count; s++) {
        const riffle_option *options = rfl_test_options(s->options ? s->options : "");
        size_t left = SIZE_MAX;
        uint64_t expected = try_failing(s, options, 1, &left);
        size_t allocations = SIZE_MAX - left;
        for (size_t i = 0; i < (whole ? allocations : SLICE); i++) {
            size_t n = 1 + (whole ? i : rfl_test_below(allocations));
            /* With two threads N has no fixed meaning, so those attempts come on top. */
            for (unsigned threads = 1; threads <= 1 + (i % 4 == 0); threads++) {
                left = n;
                cr_assert_eq(try_failing(s, options, threads, &left), expected,
                             "%s %s, allocation %zu: another answer", s->subject, s->options, n);
                faults += left == 0;
            }
        }
    }
    if (whole) (void)fprintf(stderr, "%s: %zu scenarios, %zu faults\n", title, count, faults);
}

static void set_up(void) {
    rfl_buffer csv = {0}, json = {0}, log = {0}, prose = {0}, xml = {0};
    const char *texts[5];
    rfl_test_print(&csv, "n,k,w,price,day,real,hash\n");
    rfl_test_print(&xml, "<!DOCTYPE r [<!ENTITY e 'and'>]><r xmlns:p='urn:p'><!-- c -->");
    for (int i = 0; i < ROWS; i++) {
        texts[0] = rfl_test_print(&csv, "%d,%s,word%d,%d.25,2024-02-%02d,%d.5e0,%x\n", i,
                                  i == ROWS - 1 ? "late" : say("%d", i / 50), i * 7 % 23, i % 90,
                                  i % 28 + 1, i % 17, (unsigned)rfl_test_random());
        texts[1] = rfl_test_print(&json, "{\"n\":%d,\"o\":{\"k%d\":\"\\u00e9\"},\"l\":[%d]}\n", i,
                                  i % 3, i);
        texts[2] = rfl_test_print(&log,
                                  "10.0.0.%d - - [29/Feb/2024:19:45:00 +0000] \"GET /p%d "
                                  "HTTP/1.1\" 200 %d\n",
                                  i % 9, i % 31, i);
        texts[3] = rfl_test_print(&prose, "The word%d of the line, and word%d.\n", i % 13, i);
        if (i < ROWS / 5)
            rfl_test_print(&xml, "<a id='%d'><p:b>v%d</p:b>x &e; <c>%d</c></a>\n", i, i % 5, i);
    }
    texts[4] = rfl_test_print(&xml, "</r>");
    const char *const names[] = {"t.csv", "t.jsonl", "t.log", "t.txt", "t.xml"};
    for (size_t i = 0; i < RFL_LENGTH(names); i++) rfl_test_write(names[i], texts[i]);
    const char *const codecs[] = {"gzip", "zstd", "bzip2", "xz"};
    for (size_t i = 0; i < RFL_LENGTH(codecs); i++)
        rfl_test_write_bytes(codecs[i], rfl_test_compress(codecs[i], RFL_STRING("a,b\n1,x\n")));
    rfl_test_write_bytes("utf16", RFL_STRING("\xff\xfex\0,\0y\0\n\0001\0,\0\xe9\0\n\0"));

    riffle_db *db = open_db(1);
    EXPECT_OK(db, load_file(db, "t", "t.csv", "--segment-rows 200 --store w=trie"));
    EXPECT_ROWS(db, "UPDATE t SET price = 1 WHERE n % 40 = 3", "8\n");
    EXPECT_OK(db, load_file(db, "one", "t.csv",
                            "--store w=prefix-trie --store k=runs --store hash=symbols "
                            "--suffix-index w"));
    EXPECT_OK(db, load_file(db, "prose", "t.txt", "--segment-rows 200 --store text=words"));
    EXPECT_OK(db, load_file(db, "tree", "t.xml", "--segment-rows 40"));
    riffle_close(db);
}

TestSuite(allocation, .init = set_up);

#define SWEEP(name, ...)                                                                           \
    Test(allocation, name) {                                                                       \
        static const scenario scenarios[] = {__VA_ARGS__};                                         \
        sweep(#name, scenarios, RFL_LENGTH(scenarios));                                            \
    }

/* clang-format off */
SWEEP(loads,
    {load, "t.csv", "--segment-rows 200"},
    {load, "t.csv", "--sort-by w --suffix-index w --store w=prefix-trie --store hash=symbols"},
    {load, "t.csv", "--store w=words --store k=runs --at 7 --batch-id b", "t"},
    {load, "t.csv", "--dry-run"},
    {load, "t.jsonl"},
    {load, "t.log"},
    {load, "t.txt", "--pattern (?<first>\\w+).(?<rest>.*)"},
    {load, "t.txt", "--store text=words"},
    {load, "gzip"}, {load, "zstd"}, {load, "bzip2"}, {load, "xz"}, {load, "utf16"})

SWEEP(changes,
    {change, "INSERT INTO out SELECT * FROM one WHERE n < 9", "", "one"},
    {change, "UPDATE out SET w = upper(w) WHERE n % 3 = 1", "", "one"},
    {change, "DELETE FROM out WHERE w IN (SELECT w FROM t WHERE n < 4)", "", "t"},
    {change, "CREATE TABLE out AS SELECT w, sum(n) AS total FROM 't.csv' GROUP BY w"},
    {merge, "t", "--at 5", "one"},
    {compact, "", "", "t"},
    {compact, "", "--sort-by w", "one"},
    {compact, "", "", "prose"},
    {rollback, "", "", "t"},
    {vacuum, "", "", "t"})

SWEEP(queries,
    {query, "SELECT * FROM t"},
    {query, "SELECT count(*) FROM t WHERE w BETWEEN 'word1' AND 'word3' OR n IN (1, 5, 9)"},
    {query, "SELECT n FROM one WHERE w LIKE '%2' AND hash LIKE '%a%' AND k <> '2' AND _row > 3"},
    {query, "SELECT w, count(*) FROM t GROUP BY w ORDER BY 2 DESC, 1 LIMIT 3"},
    {query, "SELECT w, count(*) FROM one WHERE _row < 20 GROUP BY w"},
    {query, "SELECT median(w) FROM one"},
    {query, "SELECT lower(w) || n, CASE WHEN n > 5 THEN year(day) END, strftime(day, '%d'), "
            "round(real / 4, 1), price::text, replace(w, 'o', '00') FROM one"},
    {query, "SELECT regexp_replace(w, '[or]', '\\0\\0', 'g'), regexp_matches(hash, k) FROM one "
            "WHERE n < 9"},
    {query, "SELECT regexp_matches(hash || 'aaaaaaaaaaaaaaaaaa', '(a+)+[xy]') FROM one LIMIT 1"},
    {query, "SELECT * FROM t ORDER BY real DESC, n LIMIT 2 OFFSET 1"},
    {query, "SELECT a.w, b.n FROM t a JOIN one b ON a.w = b.w AND a.n < b.n WHERE b.n < 5"},
    {query, "SELECT a.n, b.hash, a.w IN (SELECT w FROM one WHERE n < 3), (SELECT max(n) FROM t) "
            "FROM t a LEFT JOIN one b ON a.n = b.n + 250"},
    {query, "WITH s AS (SELECT w FROM t) SELECT * FROM s EXCEPT SELECT k FROM one"},
    {query, "EXPLAIN SELECT w, avg(n) FROM t WHERE n > 3 GROUP BY w ORDER BY 1"},
    {query, "DESCRIBE t"})

#define BOTH_WAYS(sql) {query, sql}, {query, sql, .spills = true}
SWEEP(spilling,
    BOTH_WAYS("SELECT n, hash || w FROM t ORDER BY 2 LIMIT 250"),
    BOTH_WAYS("SELECT n % 7, w || k, count(*), min(hash || w), sum(price) FROM one GROUP BY ALL"),
    BOTH_WAYS("SELECT k, count(DISTINCT hash), median(n), var_pop(n * 0) FROM t GROUP BY k"),
    BOTH_WAYS("SELECT median(a.hash || b.n) FROM one a, one b WHERE b.n < 3"),
    BOTH_WAYS("SELECT hash FROM t UNION SELECT w FROM one"))

SWEEP(reports,
    {export, "t"}, {export, "one", "--format jsonl"}, {export, "prose"},
    {export, "t", "--skip-damaged"},
    {inspect, "t"}, {inspect, "one"}, {inspect, "prose"},
    {search, "of the"}, {search, "WORD1", "--ignore-case --prefix --and line --words 2"},
    {search, "word7", "--count"}, {words, ""}, {words, "", "--where _row<50"},
    {column, "w"}, {column, "n", "--keep"})

SWEEP(arrow,
    {load_arrow, "SELECT * FROM t WHERE w > ?"},
    {load_arrow, "SELECT w, k, n > 5 FROM t WHERE w > $1", "--dictionaries"})

SWEEP(xml,
    {load, "t.xml", "--segment-rows 40"},
    {load, "t.xml", "--at 3", "tree"},
    {change, "DELETE FROM out WHERE c % 3 = 1", "", "tree"},
    {compact, "", "", "tree"},
    {export, "tree"}, {inspect, "tree"},
    {xpath, "/r/a[c > 50 or @id = 3]"},
    {xpath, "count(//p:b[. = 'v2']/../*[2])", "--ns p=urn:p"},
    {xpath, "//a[position() = last() or contains(concat(., c), '7')]/text() | //comment()"},
    {query, "SELECT * FROM tree WHERE c > 5"})
