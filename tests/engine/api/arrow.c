/* Arrow streams: who owns what, and what happens when a step fails. A table's result is loaded into
 * another table; tests/python/test_arrow.py compares each direction with pyarrow. */
#include <errno.h>

#include "tests/engine/query/ask.h"

static const riffle_option dictionaries[] = {{"dictionaries", NULL}, {NULL}};

static riffle_db *sample(size_t rows, const char *options) {
    riffle_db *db = rfl_test_db("");
    rfl_buffer csv = {0};
    const char *text = rfl_test_print(&csv, "n,word,price,even,day,ratio\n");
    for (size_t n = 0; n < rows; n++)
        text = n % 13 == 12 ? rfl_test_print(&csv, "%zu,,,,,\n", n)
                            : rfl_test_print(&csv, "%zu,é%0*d,%zu.25,%s,2024-01-%02zu,%zue-3\n", n,
                                             (int)(n % 70), 0, n % 9, n % 2 ? "false" : "true",
                                             n % 28 + 1, n % 100);
    rfl_test_fill(db, "t", text, options);
    return db;
}

static riffle_status open_stream(riffle_db *db, const char *sql, const riffle_option *options,
                                 struct ArrowArrayStream *out) {
    riffle_result *result;
    riffle_status status = riffle_query_with(db, sql, NULL, NULL, 0, options, &result);
    return status == RIFFLE_OK ? riffle_result_arrow(result, NULL, out) : status;
}

static riffle_status load(riffle_db *db, struct ArrowArrayStream *stream, const char *options) {
    riffle_status status = riffle_load_inputs(db, "copy", &(riffle_input){"rows", stream}, 1,
                                              rfl_test_options(options), NULL);
    cr_assert_null(stream->release);
    return status;
}

static void assert_copied(riffle_db *db, const char *sql) {
    cr_assert(strcmp(rfl_test_ask(db, "SELECT * FROM copy"), rfl_test_ask(db, sql)) == 0, "%s",
              sql);
}

Test(arrow, rows_keep_their_order_whether_or_not_they_spill) {
    riffle_db *from = sample(20000, "--segment-rows 3000"), *to = rfl_test_db("");
    for (int round = 0; round < 4; round++) {
        struct ArrowArrayStream stream;
        from->context->budget.spill_above = round % 2;
        cr_assert_eq(open_stream(from, "SELECT * FROM t", round < 2 ? NULL : dictionaries, &stream),
                     0);
        cr_assert_eq(load(to, &stream, "--replace --chunk-size 16K --segment-rows 7000"), 0, "%s",
                     riffle_message(to));
        assert_copied(to, "SELECT * FROM t");
    }
}

Test(arrow, a_stream_gives_the_rows_that_are_left) {
    riffle_db *from = sample(20000, "--segment-rows 5000"), *to = rfl_test_db("");
    for (size_t spills = 0; spills < 2; spills++) {
        riffle_result *result;
        struct ArrowArrayStream stream;
        size_t rows;
        from->context->budget.spill_above = spills;
        cr_assert_eq(
            riffle_query_with(from, "SELECT * FROM t", NULL, NULL, 0, dictionaries, &result), 0);
        cr_assert_eq(riffle_result_next(result, &rows), 0);
        cr_assert_eq(riffle_result_arrow(result, NULL, &stream), 0);
        cr_assert_eq(load(to, &stream, "--replace"), 0);
        assert_copied(to, rfl_test_print(&(rfl_buffer){0}, "SELECT * FROM t OFFSET %zu", rows));
    }
}

Test(arrow, a_column_outlives_its_batch_its_stream_and_its_database) {
    sample(100, "--store word=trie");
    riffle_db *db;
    struct ArrowArrayStream stream;
    struct ArrowSchema schema;
    struct ArrowArray batch;
    cr_assert_eq(riffle_open(&db, ".", NULL), 0);
    cr_assert_eq(open_stream(db, "SELECT word FROM t", dictionaries, &stream), 0);
    riffle_close(db);
    cr_assert(stream.get_schema(&stream, &schema) == 0 && stream.get_next(&stream, &batch) == 0);
    stream.release(&stream);

    struct ArrowSchema field = *schema.children[0];
    struct ArrowArray column = *batch.children[0];
    schema.children[0]->release = NULL;
    batch.children[0]->release = NULL;
    schema.release(&schema);
    batch.release(&batch);
    cr_assert(strcmp(field.name, "word") == 0 && strcmp(field.dictionary->format, "u") == 0);
    const int32_t *codes = column.buffers[1], *offsets = column.dictionary->buffers[1];
    cr_assert_arr_eq((const char *)column.dictionary->buffers[2] + offsets[codes[3]], "é000", 5);
    cr_assert_eq(offsets[codes[3] + 1] - offsets[codes[3]], 5);
    field.release(&field);
    column.release(&column);
}

Test(arrow, a_failure_stays_and_undoes_the_load) {
    riffle_db *from = sample(20000, "--segment-rows 1000"), *to = rfl_test_db("");
    struct ArrowArrayStream stream;
    struct ArrowArray batch;
    const char *sql = "SELECT (CASE WHEN n < 19999 THEN '1' ELSE 'x' END)::INTEGER FROM t";
    cr_assert_eq(open_stream(from, sql, NULL, &stream), 0);
    cr_assert_eq(load(to, &stream, "--segment-rows 1000 --chunk-size 16K"), RIFFLE_INVALID);
    RFL_ASSERT_HOLDS(riffle_message(to), "rows: the stream failed: cannot read 'x'");
    RFL_ASSERT_HOLDS(rfl_test_ask(to, "SELECT * FROM copy"), "no table");

    cr_assert_eq(open_stream(from, "SELECT * FROM t", NULL, &stream), 0);
    riffle_cancel(from);
    for (int i = 0; i < 2; i++) cr_assert_eq(stream.get_next(&stream, &batch), ECANCELED);
    cr_assert_str_eq(stream.get_last_error(&stream), "cancelled");
    cr_assert_eq(load(to, &stream, "--no-such-option"), RIFFLE_INVALID);
}

static void cancel_load(void *db, uint64_t done, uint64_t total) {
    cr_assert(done > 0 && total == 0);
    riffle_cancel(db);
}

Test(arrow, the_progress_callback_may_cancel) {
    riffle_db *from = sample(5000, ""), *to = rfl_test_db("");
    struct ArrowArrayStream stream;
    riffle_on_progress(to, cancel_load, to);
    cr_assert_eq(open_stream(from, "SELECT * FROM t", NULL, &stream), 0);
    cr_assert_eq(load(to, &stream, "--chunk-size 16K"), RIFFLE_CANCELLED);
    RFL_ASSERT_HOLDS(rfl_test_ask(to, "SELECT * FROM copy"), "no table");
}

/* A stream that spoils each batch of another. */
static int (*next_sound)(struct ArrowArrayStream *, struct ArrowArray *);
static int flaw;

static int next_flawed(struct ArrowArrayStream *stream, struct ArrowArray *out) {
    int failure = next_sound(stream, out);
    if (failure || !out->release) return failure;
    struct ArrowArray *column = out->children[0];
    if (flaw == 0) column->length--;
    if (flaw == 1) column->n_buffers--;
    if (flaw == 2) column->dictionary->length = 1;
    if (flaw == 3) ((int32_t *)column->dictionary->buffers[1])[1] = -1;
    return 0;
}

Test(arrow, arrays_that_contradict_themselves_are_refused) {
    static const char *const messages[] = {"does not match", "does not match",
                                           "outside its dictionary", "outside its array"};
    riffle_db *from = sample(100, "--store word=trie"), *to = rfl_test_db("");
    for (flaw = 0; flaw < (int)RFL_LENGTH(messages); flaw++) {
        struct ArrowArrayStream stream;
        cr_assert_eq(open_stream(from, "SELECT word FROM t", dictionaries, &stream), 0);
        next_sound = stream.get_next;
        stream.get_next = next_flawed;
        cr_assert_eq(load(to, &stream, ""), RIFFLE_INVALID);
        RFL_ASSERT_HOLDS(riffle_message(to), messages[flaw]);
    }
}

Test(arrow, any_allocation_may_fail_on_either_side) {
    sample(60, "--store word=trie --segment-rows 40");
    const riffle_option one_thread[] = {{"threads", "1"}, {NULL}};
    for (size_t side = 0; side < 2; side++) {
        for (size_t nth = 1, unspent = 0; !unspent; nth++) {
            riffle_db *dbs[2];
            struct ArrowArrayStream stream;
            for (size_t i = 0; i < 2; i++) cr_assert_eq(riffle_open(&dbs[i], ".", one_thread), 0);
            dbs[side]->context->budget.fail_in = nth;
            riffle_status status = open_stream(dbs[0], "SELECT * FROM t", dictionaries, &stream);
            riffle_db *last = dbs[status == RIFFLE_OK];
            if (status == RIFFLE_OK) status = load(last, &stream, "--replace");
            unspent = atomic_exchange(&dbs[side]->context->budget.fail_in, 0);
            if (status == RIFFLE_OK)
                assert_copied(last, "SELECT * FROM t");
            else
                cr_assert(status == RIFFLE_NOMEM, "%zu: %s", nth, riffle_message(last));
            for (size_t i = 0; i < 2; i++) riffle_close(dbs[i]);
        }
    }
}
