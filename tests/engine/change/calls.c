#include "tests/engine/change/calls.h"

#include <glob.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static char *keep(const char *text) {
    return rfl_arena_copy(rfl_test_worker(), rfl_test_arena(), rfl_string_of(text));
}

const char *say(const char *format, ...) {
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    cr_assert(size >= 0);
    const char *kept = keep(text);
    free(text);
    return kept;
}

riffle_status load_file(riffle_db *db, const char *table, const char *path, const char *flags) {
    return riffle_load(db, table, &path, 1, rfl_test_options(flags), NULL);
}

uint64_t newest_commit(const char *table) {
    rfl_worker *w = rfl_test_worker();
    rfl_table *snapshot;
    RFL_ASSERT_OK(w, rfl_table_open(w, table, &snapshot));
    uint64_t commit = snapshot->commit;
    rfl_table_close(snapshot);
    return commit;
}

const char **find_files(const char *pattern) {
    glob_t found = {0};
    (void)glob(pattern, 0, NULL, &found);
    const char **paths = rfl_test_array(found.gl_pathc + 1, sizeof *paths);
    for (size_t i = 0; i < found.gl_pathc; i++) paths[i] = keep(found.gl_pathv[i]);
    globfree(&found);
    return paths;
}

size_t count_files(const char *pattern) {
    size_t count = 0;
    for (const char **path = find_files(pattern); *path; path++) count++;
    return count;
}

void remove_folder(const char *path) {
    for (const char **file = find_files(say("%s/*", path)); *file; file++)
        cr_assert_eq(unlink(*file), 0);
    (void)rmdir(path);
}
