/* Changes whose file operations or allocations fail, or whose process ends. */
#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/engine/table/fixture.h"

typedef enum { FAIL_ONCE, FAIL_FROM_THEN_ON, END_PROCESS, FAIL_ALLOCATION } fault;

typedef struct {
    rfl_file_hook hook;
    fault kind;
    size_t at, seen;
} saboteur;

static int sabotage(rfl_file_hook *hook, rfl_file_operation operation, const char *path) {
    (void)operation, (void)path;
    saboteur *s = (saboteur *)hook;
    if (++s->seen < s->at || (s->seen > s->at && s->kind == FAIL_ONCE)) return 0;
    if (s->kind == END_PROCESS) _exit(RFL_IO);
    return ENOSPC;
}

/* Appends two segments with the nth step going wrong. `struck` tells whether there was such a step.
 */
static rfl_status append_with_fault(rfl_worker *w, const char *path, const batch *batches,
                                    fault kind, size_t n, bool *struck) {
    saboteur s = {{sabotage}, kind, n};
    rfl_budget *budget = &w->context->budget;
    if (kind == FAIL_ALLOCATION)
        budget->fail_in = n;
    else
        w->context->file_hook = &s.hook;
    rfl_status status;
    if (kind == END_PROCESS) {
        int result;
        if (fork() == 0) _exit(append_batches(w, path, batches, 2));
        cr_assert(wait(&result) > 0 && WIFEXITED(result));
        status = (rfl_status)WEXITSTATUS(result);
    } else {
        status = append_batches(w, path, batches, 2);
    }
    *struck = status != RFL_OK || s.seen >= n || (kind == FAIL_ALLOCATION && !budget->fail_in);
    w->context->file_hook = NULL;
    budget->fail_in = 0;
    rfl_arena_free(&w->scratch);
    cr_assert_eq(budget->used, 0);
    return status;
}

static size_t count_segments(const char *path) {
    rfl_worker *w = rfl_test_worker();
    rfl_table *table;
    rfl_status status = rfl_table_open(w, path, &table);
    cr_assert(status == RFL_OK || status == RFL_INVALID, "%s", w->error.message);
    size_t count = table ? table->segment_count : 0;
    rfl_table_close(table);
    return count;
}

/* `old` is the number of batches that the table has beforehand: 0 or 1. */
static void sweep(fault kind, size_t old) {
    rfl_worker *w = rfl_test_worker_with((rfl_settings){.threads = 1});
    batch b = usual_batch(0, 20), batches[] = {b, b, b, b};
    size_t n = 0;
    for (bool struck = true; struck;) {
        const char *path =
            path_of(rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), "%zu-%zu", old, ++n));
        RFL_ASSERT_OK(w, old ? append_batches(w, path, batches, old) : RFL_OK);
        rfl_status status = append_with_fault(w, path, batches, kind, n, &struck);
        size_t count = count_segments(path);
        cr_assert(count == old + 2 || (count == old && status != RFL_OK), "step %zu", n);
        if (status != RFL_OK && kind != END_PROCESS) {
            cr_assert_eq(status, kind == FAIL_ALLOCATION ? RFL_NOMEM : RFL_IO, "%s",
                         w->error.message);
            cr_assert_eq(count > old, strstr(w->error.message, "is in place") != NULL);
        }
        if (count == old && (kind == FAIL_ONCE || kind == FAIL_ALLOCATION))
            cr_assert(old ? count_files(path, "") == 3 : access(path, F_OK) != 0, "step %zu", n);
        RFL_ASSERT_OK(w, append_batches(w, path, batches, 1));
        expect_table(path, batches, count + 1);
    }
    cr_assert_gt(n, 5);
}

Test(faults, one_failed_file_operation) {
    sweep(FAIL_ONCE, 0);
    sweep(FAIL_ONCE, 1);
}

Test(faults, a_device_that_fails_for_good) {
    sweep(FAIL_FROM_THEN_ON, 0);
    sweep(FAIL_FROM_THEN_ON, 1);
}

Test(faults, a_process_that_ends) {
    sweep(END_PROCESS, 0);
    sweep(END_PROCESS, 1);
}

Test(faults, a_failed_allocation) {
    sweep(FAIL_ALLOCATION, 0);
    sweep(FAIL_ALLOCATION, 1);
}

/* What a loss of power would drop. Files are written one at a time. */
typedef struct {
    rfl_file_hook hook;
    bool unsynced_bytes, unsynced_segment_name, unsynced_manifest_name;
    int commits;
} auditor;

static int audit(rfl_file_hook *hook, rfl_file_operation operation, const char *path) {
    auditor *a = (auditor *)hook;
    switch (operation) {
    case RFL_FILE_CREATE:
        cr_assert_not(a->unsynced_bytes);
        a->unsynced_segment_name |= strstr(path, ".segment") != NULL;
        break;
    case RFL_FILE_WRITE: a->unsynced_bytes = true; break;
    case RFL_FILE_SYNC: a->unsynced_bytes = false; break;
    case RFL_FOLDER_SYNC:
        if (!strstr(path, "/..")) a->unsynced_segment_name = a->unsynced_manifest_name = false;
        break;
    case RFL_FILE_MOVE:
        cr_assert(!a->unsynced_bytes && !a->unsynced_segment_name);
        a->unsynced_manifest_name = true;
        a->commits++;
        break;
    case RFL_FILE_REPLACE: cr_assert(!a->unsynced_bytes && !a->unsynced_manifest_name); break;
    default: break;
    }
    return 0;
}

Test(faults, nothing_is_named_before_it_is_durable) {
    rfl_worker *w = rfl_test_worker_with((rfl_settings){.threads = 1});
    batch batches[] = {usual_batch(0, 20), usual_batch(20, 20)};
    auditor a = {{audit}};
    w->context->file_hook = &a.hook;
    RFL_ASSERT_OK(w, append_batches(w, path_of("t"), batches, 2));
    w->context->file_hook = NULL;
    cr_assert(a.commits == 1 && !a.unsynced_manifest_name);
}
