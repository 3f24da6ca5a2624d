/* Tables made of samples, and what is in their folders. */
#pragma once

#include "engine/table/change.h"
#include "engine/table/use.h"
#include "tests/formats/column/sample.h"

/* The columns of one segment. */
typedef struct {
    size_t count;
    const char *names[4];
    sample columns[4];
    rfl_column_options options;
} batch;

/* A path in the test's folder, or in another. */
const char *path_of(const char *name);
const char *path_in(const char *folder, const char *name);
/* The sorted names in a folder, with NULL after the last; only that if there is no folder. */
const char **names_in(const char *folder);
size_t count_files(const char *folder, const char *ending);

/* The integers from `first` on. */
sample counting(int64_t first, uint32_t rows);
/* Column "n" counts from `first`, and column "word" is random text. */
batch usual_batch(int64_t first, uint32_t rows);

rfl_status write_batch(rfl_worker *w, rfl_change *change, const batch *b);
/* With the fields of these batches. */
rfl_status commit_batches(rfl_worker *w, rfl_change *change, const batch *batches, size_t count);
/* One whole change, with a segment for each batch. */
rfl_status append_batches(rfl_worker *w, const char *path, const batch *batches, size_t count);

rfl_table *open_table(const char *path);
/* Reads every column and, as far as that succeeds, asserts that the table holds these batches. */
rfl_status check_batches(rfl_worker *w, const rfl_table *table, const batch *batches, size_t count);
/* Opens, reads and verifies. */
void expect_table(const char *path, const batch *batches, size_t count);
