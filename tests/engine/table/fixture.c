#include "tests/engine/table/fixture.h"
#include "engine/table/verify.h"

#include <dirent.h>
#include <stdlib.h>

const char *path_in(const char *folder, const char *name) {
    return rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), "%s/%s", folder, name);
}

const char *path_of(const char *name) {
    return path_in(rfl_test_folder(), name);
}

static int is_visible(const struct dirent *entry) {
    return entry->d_name[0] != '.';
}

const char **names_in(const char *folder) {
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, is_visible, alphasort);
    const char **names =
        (const char **)rfl_test_array((size_t)RFL_MAX(count, 0) + 1, sizeof *names);
    for (int i = 0; i < count; i++) {
        names[i] = rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), "%s", entries[i]->d_name);
        free(entries[i]);
    }
    free((void *)entries);
    return names;
}

size_t count_files(const char *folder, const char *ending) {
    size_t count = 0;
    for (const char **name = names_in(folder); *name; name++) count += !!strstr(*name, ending);
    return count;
}

sample counting(int64_t first, uint32_t rows) {
    sample s = {rfl_type_of(RFL_INTEGER), rows, rfl_test_array(rows, sizeof *s.values)};
    for (uint32_t i = 0; i < rows; i++) s.values[i].integer = first + i;
    return s;
}

batch usual_batch(int64_t first, uint32_t rows) {
    sample words = sample_random(rfl_type_of(RFL_TEXT), rows);
    return (batch){2, {"n", "word"}, {counting(first, rows), words}};
}

rfl_status write_batch(rfl_worker *w, rfl_change *change, const batch *b) {
    RFL_TRY(rfl_change_begin_segment(w, change, b->columns[0].rows));
    for (size_t i = 0; i < b->count; i++) {
        rfl_column_image *image = sample_image(rfl_test_worker(), &b->columns[i], b->options);
        rfl_status status = rfl_change_add_column(w, change, rfl_string_of(b->names[i]), image);
        rfl_column_image_free(image);
        RFL_TRY(status);
    }
    return rfl_change_end_segment(w, change);
}

rfl_status commit_batches(rfl_worker *w, rfl_change *change, const batch *batches, size_t count) {
    rfl_field *fields = rfl_test_array(count * RFL_LENGTH(batches->names), sizeof *fields);
    rfl_commit commit = {fields, .operation = "load", .format = "csv", .parsed = true};
    for (const batch *b = batches; b < batches + count; b++)
        for (size_t i = 0; i < b->count; i++)
            fields[commit.field_count++] =
                (rfl_field){rfl_string_of(b->names[i]), b->columns[i].type, 7, true};
    rfl_commit_summary summary;
    return rfl_change_commit(w, change, &commit, &summary);
}

rfl_status append_batches(rfl_worker *w, const char *path, const batch *batches, size_t count) {
    rfl_change *change;
    rfl_status status = rfl_change_begin(w, path, &change);
    for (size_t i = 0; status == RFL_OK && i < count; i++)
        status = write_batch(w, change, &batches[i]);
    if (status == RFL_OK) status = commit_batches(w, change, batches, count);
    rfl_change_close(w, change);
    return status;
}

rfl_table *open_table(const char *path) {
    rfl_worker *w = rfl_test_worker();
    rfl_table *table;
    RFL_ASSERT_OK(w, rfl_table_open(w, path, &table));
    return table;
}

static rfl_status check_batch(rfl_worker *w, const rfl_table *table, size_t segment,
                              const batch *b) {
    size_t found = 0;
    for (size_t field = 0; field < table->field_count; field++) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(w, table, segment, field, &column));
        size_t i = 0;
        while (i < b->count &&
               !rfl_name_equal(table->fields[field].name, rfl_string_of(b->names[i])))
            i++;
        cr_assert_eq(column != NULL, i < b->count);
        if (column) RFL_TRY(sample_check(w, &b->columns[i], column));
        found += column != NULL;
    }
    cr_assert_eq(found, b->count);
    return RFL_OK;
}

rfl_status check_batches(rfl_worker *w, const rfl_table *table, const batch *batches,
                         size_t count) {
    const rfl_use *uses;
    size_t use_count;
    RFL_TRY(rfl_table_uses(w, table, &uses, &use_count));
    cr_assert_eq(use_count, count);
    uint64_t rows = 0;
    for (size_t i = 0; i < count; i++) {
        cr_assert(uses[i].first_row == rows && uses[i].range.begin == 0 &&
                  uses[i].range.end == batches[i].columns[0].rows);
        rows += uses[i].rows;
        RFL_TRY(check_batch(w, table, uses[i].segment, &batches[i]));
    }
    cr_assert_eq(table->rows, rows);
    return RFL_OK;
}

void expect_table(const char *path, const batch *batches, size_t count) {
    rfl_worker *w = rfl_test_worker();
    rfl_table *table = open_table(path);
    RFL_ASSERT_OK(w, check_batches(w, table, batches, count));
    RFL_ASSERT_OK(w, rfl_table_verify(w, table));
    rfl_table_close(table);
}
