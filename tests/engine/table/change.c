/* Changes and snapshots, when nothing goes wrong with the files. */
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "engine/table/snapshot.h"
#include "tests/engine/table/fixture.h"

static rfl_change *begin_with(const char *path, const batch *b) {
    rfl_worker *w = rfl_test_worker();
    rfl_change *change;
    RFL_ASSERT_OK(w, rfl_change_begin(w, path, &change));
    RFL_ASSERT_OK(w, write_batch(w, change, b));
    return change;
}

Test(change, appends_keep_order_and_snapshots_keep_still) {
    rfl_worker *w = rfl_test_worker();
    const char *path = path_of("t");
    batch batches[] = {usual_batch(0, 1000), usual_batch(1000, 1), {2, {"extra", "N"}}};
    batches[2].columns[0] = sample_random(rfl_type_of(RFL_DATE), 77);
    batches[2].columns[1] = sample_random(rfl_type_of(RFL_FLOAT), 77);
    RFL_ASSERT_OK(w, append_batches(w, path, batches, 2));
    rfl_table *old = open_table(path);
    cr_assert(old->commit == 1 && rfl_table_is_current(w, old));

    RFL_ASSERT_OK(w, append_batches(w, path, batches + 2, 1));
    cr_assert_not(rfl_table_is_current(w, old));
    rfl_table_close(rfl_table_hold(old));
    RFL_ASSERT_OK(w, check_batches(w, old, batches, 2));
    rfl_table_close(old);

    expect_table(path, batches, 3);
    rfl_table *table = open_table(path);
    cr_assert(table->commit == 2 && table->fields[0].type.kind == RFL_FLOAT);
    cr_assert_str_eq(table->format, "csv");
    rfl_table_close(table);
    cr_assert_eq(count_files(path, ""), 3 + 2 + 1);
}

Test(change, a_commit_records_what_it_was) {
    rfl_worker *w = rfl_test_worker();
    rfl_field field = {RFL_STRING("price"), {RFL_DECIMAL, 5, 2}, 3, true};
    rfl_commit commits[] = {{&field, 1, "load", NULL, "jsonl"}, {NULL, 0, "merge", "night-7"}};
    for (size_t i = 0; i < RFL_LENGTH(commits); i++) {
        rfl_change *change;
        rfl_commit_summary summary;
        RFL_ASSERT_OK(w, rfl_change_begin(w, path_of("t"), &change));
        cr_assert_eq(rfl_change_base(change)->commit, i);
        RFL_ASSERT_OK(w, rfl_change_commit(w, change, &commits[i], &summary));
        cr_assert(summary.commit == i + 1 && summary.rows == 0);
        rfl_change_close(w, change);
    }
    rfl_table *table = open_table(path_of("t"));
    const rfl_manifest *manifest = rfl_table_manifest(table);
    cr_assert(table->rows == 0 && table->field_count == 1 && manifest->time > 0);
    cr_assert(rfl_type_equal(table->fields->type, field.type) && table->fields->whole_digits == 3 &&
              table->fields->fits_float);
    cr_assert_str_eq(manifest->operation, "merge");
    cr_assert_str_eq(manifest->batch_id, "night-7");
    cr_assert_str_eq(table->format, "jsonl");
    rfl_table_close(table);
}

Test(change, closing_without_a_commit_leaves_everything_as_it_was) {
    rfl_worker *w = rfl_test_worker();
    const char *path = path_of("t");
    batch b = usual_batch(0, 10);
    rfl_change *change = begin_with(path, &b);
    rfl_file spill;
    char byte = 0;
    RFL_ASSERT_OK(w, rfl_change_temporary(w, change, &spill));
    RFL_ASSERT_OK(w, rfl_file_write(w, &spill, 5, "x", 1));
    RFL_ASSERT_OK(w, rfl_file_read(w, &spill, 5, &byte, 1));
    cr_assert_eq(byte, 'x');
    RFL_ASSERT_FAILS(w, rfl_file_read(w, &spill, 6, &byte, 1), RFL_IO, "ends early");
    rfl_file_close(&spill);
    rfl_change_close(w, change);
    cr_assert_neq(access(path, F_OK), 0);

    RFL_ASSERT_OK(w, append_batches(w, path, &b, 1));
    rfl_change_close(w, begin_with(path, &b));
    expect_table(path, &b, 1);
    cr_assert_eq(count_files(path, ""), 3);
}

Test(change, rewrites_one_column_while_another_segment_is_under_way) {
    rfl_worker *w = rfl_test_worker();
    batch batches[] = {usual_batch(0, 5000), {1, {"n"}, {counting(5000, 9)}}};
    rfl_change *change = begin_with(path_of("t"), batches);
    RFL_ASSERT_OK(w, rfl_change_begin_segment(w, change, 9));
    const rfl_column *column;
    RFL_ASSERT_OK(w, rfl_change_column(w, change, 0, RFL_STRING("n"), &column));
    RFL_ASSERT_OK(w, sample_check(w, &batches[0].columns[0], column));

    batches[0].columns[0] = sample_random(rfl_type_of(RFL_TEXT), 5000);
    rfl_column_image *text = sample_image(w, &batches[0].columns[0], batches[0].options);
    rfl_column_image *numbers = sample_image(w, &batches[1].columns[0], batches[1].options);
    RFL_ASSERT_OK(w, rfl_change_rewrite_column(w, change, 0, RFL_STRING("n"), text));
    RFL_ASSERT_OK(w, rfl_change_add_column(w, change, RFL_STRING("n"), numbers));
    RFL_ASSERT_OK(w, rfl_change_end_segment(w, change));
    RFL_ASSERT_OK(w, commit_batches(w, change, batches, 2));
    rfl_column_image_free(text);
    rfl_column_image_free(numbers);
    rfl_change_close(w, change);
    expect_table(path_of("t"), batches, 2);
    cr_assert_eq(count_files(path_of("t"), ".segment"), 2);
}

Test(change, never_adopts_a_folder_of_other_files) {
    rfl_worker *w = rfl_test_worker();
    batch b = usual_batch(0, 3);
    const char *path = path_of("documents"), *notes = path_in(path, "notes.tmp");
    rfl_table *table;
    RFL_ASSERT_FAILS(w, rfl_table_open(w, path, &table), RFL_INVALID, "no such folder");
    cr_assert_eq(mkdir(path, 0777), 0);
    RFL_ASSERT_FAILS(w, rfl_table_open(w, path, &table), RFL_INVALID, "is not a table");
    RFL_ASSERT_OK(w, rfl_draft_write(w, notes, "hello", 5));
    RFL_ASSERT_FAILS(w, append_batches(w, path, &b, 1), RFL_INVALID, "holds other files");
    RFL_ASSERT_FAILS(w, append_batches(w, notes, &b, 1), RFL_INVALID, "is not a table");
    cr_assert_eq(count_files(path, ""), 1);

    cr_assert_eq(unlink(notes), 0);
    RFL_ASSERT_OK(w, append_batches(w, path, &b, 1));
}

Test(change, a_loser_goes_on_top_of_the_winner) {
    rfl_worker *w = rfl_test_worker();
    batch batches[] = {usual_batch(0, 50), {2, {"when", "n"}}};
    batches[1].columns[0] = sample_random(rfl_type_of(RFL_TIMESTAMP), 8);
    batches[1].columns[1] = sample_random((rfl_type){RFL_DECIMAL, 9, 2}, 8);
    rfl_change *quitter = begin_with(path_of("t"), batches);
    rfl_change *loser = begin_with(path_of("t"), batches + 1);
    rfl_change_close(w, quitter);
    RFL_ASSERT_OK(w, append_batches(w, path_of("t"), batches, 1));
    RFL_ASSERT_OK(w, commit_batches(w, loser, batches + 1, 1));
    rfl_change_close(w, loser);
    expect_table(path_of("t"), batches, 2);
}

Test(change, a_loser_whose_spelling_would_be_lost_conflicts) {
    rfl_worker *w = rfl_test_worker();
    batch winner = {1, {"n"}, {sample_random(rfl_type_of(RFL_TEXT), 4)}}, b = usual_batch(0, 50);
    rfl_change *loser = begin_with(path_of("t"), &b);
    RFL_ASSERT_OK(w, append_batches(w, path_of("t"), &winner, 1));
    RFL_ASSERT_FAILS(w, commit_batches(w, loser, &b, 1), RFL_CONFLICT, "\"n\" was read as integer");
    rfl_change_close(w, loser);
    expect_table(path_of("t"), &winner, 1);
    cr_assert_eq(count_files(path_of("t"), ""), 3);
}

enum { WRITERS = 4, APPENDS = 12 };

static int append_as(int writer, const char *path) {
    rfl_worker *w = rfl_test_worker();
    for (int i = 0; i < APPENDS; i++) {
        batch b = {1, {"n"}, {counting(i, (uint32_t)writer + 1)}};
        if (append_batches(w, path, &b, 1) != RFL_OK) return 1;
    }
    return 0;
}

Test(change, appends_of_several_processes_all_land) {
    rfl_worker *w = rfl_test_worker();
    const char *path = path_of("t");
    for (int writer = 0; writer < WRITERS; writer++)
        if (fork() == 0) _exit(append_as(writer, path));
    for (int writer = 0, status; writer < WRITERS; writer++)
        cr_assert(wait(&status) > 0 && status == 0);

    rfl_table *table = open_table(path);
    cr_assert(table->commit == WRITERS * APPENDS && table->segment_count == table->commit);
    int landed[WRITERS] = {0};
    for (size_t segment = 0; segment < table->segment_count; segment++) {
        const rfl_column *column;
        RFL_ASSERT_OK(w, rfl_table_column(w, table, segment, 0, &column));
        sample expected = counting(landed[column->rows - 1]++, column->rows);
        RFL_ASSERT_OK(w, sample_check(w, &expected, column));
    }
    rfl_table_close(table);
    cr_assert_eq(count_files(path, ".tmp"), 0);
    cr_assert_eq(unlink(path_in(path, "00000048.manifest")), 0);
    RFL_ASSERT_FAILS(w, rfl_table_open(w, path, &table), RFL_CORRUPT, "48.manifest is missing");
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

Test(change, notices_that_the_table_was_replaced) {
    rfl_worker *w = rfl_test_worker();
    const char *path = path_of("t");
    batch b = usual_batch(0, 3);
    RFL_ASSERT_OK(w, append_batches(w, path, &b, 1));
    rfl_change *change = begin_with(path, &b);
    cr_assert_eq(nftw(path, remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
    RFL_ASSERT_OK(w, append_batches(w, path, &b, 1));
    cr_assert_not(rfl_table_is_current(w, rfl_change_base(change)));
    RFL_ASSERT_FAILS(w, commit_batches(w, change, &b, 1), RFL_CONFLICT, "was removed");
    rfl_change_close(w, change);
    expect_table(path, &b, 1);
}

static int refuse_writing(rfl_file_hook *hook, rfl_file_operation operation, const char *path) {
    (void)hook;
    bool reads = operation == RFL_FILE_OPEN || operation == RFL_FILE_EXAMINE ||
                 operation == RFL_FILE_READ || operation == RFL_FILE_MAP;
    if (!reads) cr_assert_fail("operation %d on %s", operation, path);
    return 0;
}

Test(change, a_reader_writes_nothing_and_keeps_one_locked_descriptor) {
    rfl_worker *w = rfl_test_worker();
    const char *path = path_of("t");
    batch batches[20];
    for (size_t i = 0; i < RFL_LENGTH(batches); i++) batches[i] = usual_batch(0, 3);
    RFL_ASSERT_OK(w, append_batches(w, path, batches, RFL_LENGTH(batches)));
    int manifest = open(path_in(path, "00000001.manifest"), O_RDONLY);
    size_t descriptors = count_files("/proc/self/fd", "");

    rfl_file_hook hook = {refuse_writing};
    w->context->file_hook = &hook;
    rfl_table *table = open_table(path);
    RFL_ASSERT_OK(w, check_batches(w, table, batches, RFL_LENGTH(batches)));
    w->context->file_hook = NULL;
    cr_assert_eq(count_files("/proc/self/fd", ""), descriptors + 1);
    cr_assert_neq(flock(manifest, LOCK_EX | LOCK_NB), 0);
    rfl_table_close(table);
    cr_assert_eq(flock(manifest, LOCK_EX | LOCK_NB), 0);
    close(manifest);
}
