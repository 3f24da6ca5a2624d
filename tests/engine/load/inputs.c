/* Many files, pipes and archives: their order, their errors, and what a failure leaves behind. */
#include <stdio.h>
#include <unistd.h>

#include "tests/engine/load/fixture.h"

static const char *const codecs[] = {"gzip", "zstd", "bzip2", "xz"};

/* A file of rows from `first` on. Appends them to `table` as they will be shown. */
static rfl_string numbered_rows(size_t first, size_t count, rfl_buffer *table) {
    rfl_buffer text = {0};
    rfl_test_print(&text, "n,word\n");
    if (!table->size) rfl_test_print(table, "n integer|word text\n");
    for (size_t n = first; n < first + count; n++) {
        rfl_test_print(&text, "%zu,\"w\u00e9\n%zu\"\n", n, n % 97);
        rfl_test_print(table, "%zu|'w\u00e9\n%zu'\n", n, n % 97);
    }
    return (rfl_string){(char *)text.data, text.size};
}

Test(inputs, rows_keep_the_order_of_files_of_every_kind) {
    rfl_buffer table = {0}, paths = {0};
    for (size_t file = 0, first = 0; file < 150; file++) {
        size_t count = file % 40 < 2 ? 70000 : rfl_test_below(50);
        rfl_string bytes = numbered_rows(first, count, &table);
        if (file % 3) bytes = rfl_test_compress(codecs[count > 50 ? file % 2 : file % 4], bytes);
        const char *name = rfl_test_print(&(rfl_buffer){0}, "part%zu", file);
        rfl_test_print(&paths, file ? " %s" : "%s",
                       file % 41 == 39 ? rfl_test_pipe(bytes) : rfl_test_write_bytes(name, bytes));
        first += count;
    }
    RFL_ASSERT_LOADS(rfl_test_load(NULL, (char *)paths.data, "--chunk-size 8K"), (char *)table.data,
                     NULL);
}

Test(inputs, standard_input_may_be_a_pipe_or_the_rest_of_a_file) {
    rfl_buffer table = {0};
    cr_assert(freopen(rfl_test_pipe(numbered_rows(0, 100000, &table)), "r", stdin));
    RFL_ASSERT_LOADS(rfl_test_load(NULL, "-", "--chunk-size 32K"), (char *)table.data, NULL);
    cr_assert(freopen(rfl_test_write("in", "junk\na\n1\n2,3\n"), "r", stdin));
    cr_assert_eq(lseek(STDIN_FILENO, 5, SEEK_SET), 5);
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "-", ""), "standard input, line 3: ");
}

Test(inputs, a_column_can_name_each_rows_file) {
    rfl_test_write("1", "a\nx\ny\n");
    rfl_test_write("2", "{\"a\": \"z\"}");
    RFL_ASSERT_LOADS(rfl_test_load(NULL, "1 2", "--file-column file"),
                     "a text|file text\n'x'|'1'\n'y'|'1'\n'z'|'2'\n", NULL);
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "1", "--file-column A"), "another name");
}

Test(inputs, the_first_bad_line_is_reported_whatever_the_threads) {
    rfl_buffer text = {0}, table = {0};
    rfl_test_print(&text, "%s", numbered_rows(0, 90000, &table).data);
    for (int i = 0; i < 5000; i++) rfl_test_print(&text, "1,a,b\n2,c\n");
    rfl_test_write("good", "n,word\n1,a\n");
    rfl_test_write("bad", (char *)text.data);
    rfl_test_write("worse", "n,word\n1,2,3\n");
    const char *const threads[] = {"--threads 1", "--threads 2", "--threads 7"};
    for (size_t i = 0; i < RFL_LENGTH(threads); i++)
        RFL_ASSERT_REFUSED(rfl_test_load_with(rfl_test_db(threads[i]), "t", "good bad worse",
                                              "--chunk-size 4K --segment-rows 40000"),
                           "bad, line 180002: the row has 3 fields");
}

Test(inputs, what_cannot_be_loaded_is_named) {
    rfl_test_write("good", "a\n1\n");
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "good absent", ""),
                       "absent: cannot open it: No such file");
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, ".", ""), "is a folder");
    RFL_ASSERT_REFUSED(rfl_test_load_text(NULL, "PAR1\x15\x04\xff\xfe\xfd", ""),
                       "in: this is a Parquet file");
    RFL_ASSERT_REFUSED(rfl_test_load_text(NULL, "PK\3\4\x14", ""), "workbook");
    rfl_test_write_bytes("program", RFL_STRING("\177ELF\2\1\1\0\0\0\0\0\0\0\0\0\3\0>\0"));
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "program", ""), "not text");
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "good", "--bad-rows ./good"), "would overwrite");
    cr_assert_str_eq(rfl_test_read("good").data, "a\n1\n");
}

Test(inputs, an_empty_file_adds_nothing) {
    rfl_test_write("empty", "");
    RFL_ASSERT_REFUSED(rfl_test_load("t", "empty", ""), "empty");
    RFL_ASSERT_LOADS(rfl_test_load_text("t", "a,b", ""), "a null|b null\n", NULL);
    RFL_ASSERT_LOADS(rfl_test_load("t", "empty", "--strict-schema"), "a null|b null\n",
                     "empty: there is nothing");
}

Test(inputs, a_cut_off_archive_stops_the_load_or_gives_its_whole_rows) {
    for (size_t i = 0; i < RFL_LENGTH(codecs); i++) {
        rfl_buffer table = {0};
        rfl_string archive = rfl_test_compress(codecs[i], numbered_rows(0, 30000, &table));
        archive.size -= archive.size / 8;
        rfl_test_write_bytes("in", archive);
        rfl_loaded strict = rfl_test_load(NULL, "in", ""),
                   lenient = rfl_test_load(NULL, "in", "--bad-rows bad");
        RFL_ASSERT_REFUSED(strict, "data is cut off");
        size_t size = strlen(lenient.table), lines = 1;
        cr_assert(size > table.size / 2 && !memcmp(lenient.table, table.data, size), "%s",
                  codecs[i]);
        for (size_t at = 0; at < size; at++) lines += lenient.table[at] == '\n';
        RFL_ASSERT_REFUSED(strict, rfl_test_print(&(rfl_buffer){0}, "in, line %zu: ", lines));
        cr_assert(strstr(lenient.notices, "cut off"));
    }
}

Test(inputs, a_damaged_archive_is_never_loaded) {
    rfl_string archive = rfl_test_compress("gzip", RFL_STRING("a\n1\n"));
    ((char *)archive.data)[archive.size - 6] ^= 1;
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, rfl_test_write_bytes("in", archive), "--bad-rows bad"),
                       "damaged");
}

/* One of some sound files, with a few bytes changed, dropped or repeated. */
static rfl_string mangled_input(void) {
    static const char *const sound[] = {
        "n,s,d\r\n1,\"a\"\"\nb\",1/2/2024\r\n2.5,,31 Jan 24\r\n\"3\",\"c,d\",NA\r\n",
        "Title\n\nn; s\n1,5; \"a\"\n1.234,5; b\n",
        "{\"a\":1e3,\"b\":{\"c\":[1,{\"d\":null}]}}\n{\"a\":\"\\u00e9\\n\",\"b\":true}\n{}\n",
        "[{\"a\":1,\"b\":\"]\\\"\"},\n {\"a\":[[2]]},{\"b\":{}}]",
        "Mar  1 10:00:00 h p[7]: a\nMar  2 10:00:00 h p: b\nMar  3 10:00:00 h c\n",
    };
    static const char letters[] = "\"\"\n\n\r,;\t {}[]:\\0.e\xff\xc3";
    const char *text = sound[rfl_test_below(RFL_LENGTH(sound))];
    char *out = rfl_test_array(2 * strlen(text), 1), *to = out;
    for (; *text; text++) {
        uint64_t fate = rfl_test_below(120);
        if (fate > 0) *to++ = fate == 1 ? letters[rfl_test_below(sizeof letters)] : *text;
        if (fate == 2) *to++ = *text;
    }
    return (rfl_string){out, (size_t)(to - out)};
}

Test(inputs, a_mangled_file_has_one_outcome_however_it_is_cut) {
    for (int round = 0; round < 1000; round++) {
        rfl_string text = mangled_input();
        rfl_test_write_bytes("in", text);
        rfl_loaded whole = rfl_test_load(NULL, "in", "--dry-run");
        rfl_loaded cut = rfl_test_load(NULL, "in", "--dry-run --chunk-size 1");
        rfl_loaded lenient = rfl_test_load(NULL, "in", "--dry-run --chunk-size 9 --bad-rows bad");
        cr_assert_str_eq(whole.summary, cut.summary, "%s", text.data);
        cr_assert_str_eq(whole.message, cut.message, "%s\n%s\n%s", text.data, whole.message,
                         cut.message);
        if (!whole.status) cr_assert_str_eq(whole.summary, lenient.summary, "%s", text.data);
    }
}

typedef struct {
    riffle_db *db;
    uint64_t done, total, calls, cancel_at;
} watcher;

static void watch(void *user, uint64_t done, uint64_t total) {
    watcher *seen = user;
    cr_assert_geq(done, seen->done);
    seen->done = done;
    seen->total = total;
    if (++seen->calls == seen->cancel_at) riffle_cancel(seen->db);
}

Test(inputs, progress_is_reported_and_a_load_can_be_cancelled) {
    rfl_buffer table = {0};
    rfl_string text = numbered_rows(0, 100000, &table);
    watcher seen = {rfl_test_db("")};
    riffle_on_progress(seen.db, watch, &seen);
    rfl_loaded loaded =
        rfl_test_load_with(seen.db, NULL, rfl_test_write_bytes("in", text), "--chunk-size 16K");
    cr_assert(seen.calls > 2 && seen.done == text.size && seen.total == text.size);
    const char *start = rfl_test_print(&(rfl_buffer){0}, "100000|%zu|", text.size);
    cr_assert(!strncmp(loaded.summary, start, strlen(start)), "%s", loaded.summary);

    seen = (watcher){seen.db, .cancel_at = 2};
    loaded = rfl_test_load_with(seen.db, NULL, "in", "--chunk-size 16K --segment-rows 30000");
    cr_assert(loaded.status == RIFFLE_CANCELLED && !*loaded.table);
}

Test(inputs, any_allocation_may_fail) {
    rfl_test_write_bytes(
        "one", rfl_test_compress("gzip", RFL_STRING("a,b\n1.50,\"x\"\"\"\n1,2,3\n2,\xe9\n")));
    rfl_test_write_bytes(
        "two", rfl_test_compress("zstd", RFL_STRING("{\"a\":\"\\n\",\"c\":{\"d\":[1]}}\n")));
    rfl_test_write_bytes("three",
                         rfl_test_compress("xz", RFL_STRING("<1>1 - host app 7 - - text\n")));
    const char *options = "--segment-rows 2 --bad-rows bad --type pid=float";
    const char *expected = rfl_test_load(NULL, "one two three", options).table;
    cr_assert(*expected);
    riffle_db *db = rfl_test_db("--threads 1");
    rfl_budget *budget = &db->context->budget;
    for (size_t n = 1; !budget->fail_in; n++) {
        rfl_arena_free(&db->w->scratch);
        size_t before = budget->used;
        budget->fail_in = n;
        rfl_loaded loaded = rfl_test_load_with(db, NULL, "one two three", options);
        cr_assert(loaded.status == RIFFLE_OK || loaded.status == RIFFLE_NOMEM, "%zu: %s", n,
                  loaded.message);
        cr_assert_str_eq(loaded.table, loaded.status ? "" : expected, "allocation %zu", n);
        rfl_arena_free(&db->w->scratch);
        cr_assert_eq(budget->used, before, "allocation %zu leaks", n);
    }
}
