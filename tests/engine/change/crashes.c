/* Every kind of change, with each of its steps going wrong in turn. The table must be the old one
 * or the new one, and the new one if the call succeeded. */
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "formats/file/file.h"
#include "tests/engine/change/calls.h"

typedef enum { LOAD, REPLACE, MERGE, DELETE, UPDATE, COMPACT, ROLLBACK, VACUUM, CHANGES } change;

static riffle_status run_sql(riffle_db *db, const char *sql) {
    riffle_result *result;
    riffle_status status = riffle_query(db, sql, NULL, &result);
    riffle_result_free(result);
    return status;
}

static riffle_status apply(riffle_db *db, change which) {
    switch (which) {
    case LOAD: return load_file(db, "t", "more.csv", "--at 2 --sort-by w --batch-id night");
    case REPLACE: return load_file(db, "t", "more.csv", "--replace");
    case MERGE: return riffle_merge(db, "t", (const char *[]){"start"}, 1, NULL);
    case DELETE: return run_sql(db, "DELETE FROM t WHERE n % 3 = 1");
    case UPDATE: return run_sql(db, "UPDATE t SET w = 'z' WHERE n % 3 = 1");
    case COMPACT: return riffle_compact(db, "t", NULL);
    case ROLLBACK: return riffle_rollback(db, "t", 2);
    default: return riffle_vacuum(db, "t", NULL);
    }
}

static void copy_file(const char *from, const char *folder) {
    rfl_test_write_bytes(say("%s%s", folder, strchr(from, '/')), rfl_test_read(from));
}

static void empty_folder(const char *path) {
    remove_folder(path);
    cr_assert_eq(mkdir(path, 0777), 0);
}

static void copy_folder(const char *from, const char *to) {
    empty_folder(to);
    for (const char **file = find_files(say("%s/*", from)); *file; file++) copy_file(*file, to);
}

static riffle_db *open_db(void) {
    riffle_db *db;
    cr_assert_eq(riffle_open(&db, ".", rfl_test_options("--threads 1")), RIFFLE_OK);
    return db;
}

/* As a new process would find them. */
static const char *rows_of(const char *table) {
    riffle_db *db = open_db();
    EXPECT_OK(db, riffle_verify(db, table));
    const char *rows = rfl_test_ask(db, say("SELECT * FROM %s", table));
    riffle_close(db);
    return rows;
}

/* The table "start" has a segment that only its first commit needs, and a deleted row. */
static void set_up(void) {
    riffle_db *db = rfl_test_db("");
    rfl_test_write("more.csv", "n,w\n7,b\n8,a\n");
    rfl_test_write("first.csv", "n,w\n1,a\n2,b\n3,a\n4,a\n5,b\n6,a\n");
    EXPECT_OK(db, load_file(db, "start", "more.csv", ""));
    EXPECT_OK(db, load_file(db, "start", "first.csv", "--replace --segment-rows 4"));
    EXPECT_OK(db, run_sql(db, "DELETE FROM start WHERE n = 2"));
}

typedef struct {
    const char *old, *new;
} states;

static states states_of(change which) {
    riffle_db *db = open_db();
    copy_folder("start", "t");
    EXPECT_OK(db, apply(db, which));
    riffle_close(db);
    return (states){rows_of("start"), rows_of("t")};
}

static void expect_state(const char *table, states s, bool acknowledged, change which,
                         size_t step) {
    const char *rows = rows_of(table);
    cr_assert(strcmp(rows, s.new) == 0 || (!acknowledged && strcmp(rows, s.old) == 0),
              "change %d, step %zu:\n%s", which, step, rows);
}

/* ---- Failures ---- */

typedef enum { FAIL_ONCE, FULL_DISK, KILL, FAIL_ALLOCATION } fault;

typedef struct {
    rfl_file_hook hook;
    fault kind;
    size_t at, seen;
} saboteur;

static int sabotage(rfl_file_hook *hook, rfl_file_operation operation, const char *path) {
    (void)path;
    saboteur *s = (saboteur *)hook;
    bool takes_space = operation == RFL_FILE_CREATE || operation == RFL_FILE_WRITE ||
                       operation == RFL_FILE_SYNC || operation == RFL_FILE_LINK ||
                       operation == RFL_FILE_MOVE;
    if (s->kind == FULL_DISK) return takes_space && ++s->seen >= s->at ? ENOSPC : 0;
    if (++s->seen != s->at) return 0;
    if (s->kind == KILL) _exit(RIFFLE_IO);
    return EIO;
}

static riffle_status apply_in_child(riffle_db *db, change which) {
    int result;
    if (fork() == 0) _exit(apply(db, which));
    cr_assert(wait(&result) > 0 && WIFEXITED(result));
    return (riffle_status)WEXITSTATUS(result);
}

/* `struck` tells whether the change had such a step. */
static riffle_status apply_with_fault(change which, fault kind, size_t step, bool *struck) {
    riffle_db *db = open_db();
    rfl_budget *budget = &db->context->budget;
    saboteur s = {{sabotage}, kind, step};
    if (kind == FAIL_ALLOCATION)
        budget->fail_in = step;
    else
        db->context->file_hook = &s.hook;
    riffle_status status = kind == KILL ? apply_in_child(db, which) : apply(db, which);
    *struck =
        status != RIFFLE_OK || s.seen >= step || (kind == FAIL_ALLOCATION && !budget->fail_in);
    if (status != RIFFLE_OK && kind != KILL) {
        cr_assert_eq(status, kind == FAIL_ALLOCATION ? RIFFLE_NOMEM : RIFFLE_IO, "%s",
                     riffle_message(db));
        cr_assert_eq(newest_commit("t") > newest_commit("start"),
                     strstr(riffle_message(db), "is in place") != NULL, "%s", riffle_message(db));
    }
    riffle_close(db);
    return status;
}

/* A repeated load lands once, and a vacuum leaves nothing but the newest commit. */
static void recover(change which, states s, size_t step) {
    riffle_db *db = open_db();
    if (which == LOAD) EXPECT_OK(db, apply(db, LOAD));
    EXPECT_OK(db, apply(db, VACUUM));
    cr_assert_eq(count_files("t/*"), db->tables[0]->segment_count + 2, "%d, step %zu", which, step);
    riffle_close(db);
    expect_state("t", s, which == LOAD, which, step);
}

static void sweep(fault kind) {
    set_up();
    for (change which = 0; which < CHANGES; which++) {
        states s = states_of(which);
        size_t step = 0;
        for (bool struck = true; struck;) {
            copy_folder("start", "t");
            riffle_status status = apply_with_fault(which, kind, ++step, &struck);
            expect_state("t", s, status == RIFFLE_OK, which, step);
            if (kind == KILL) recover(which, s, step);
        }
        cr_assert(step > 1 || (which == VACUUM && kind == FULL_DISK));
    }
}

Test(crashes, one_failed_file_operation) {
    sweep(FAIL_ONCE);
}

Test(crashes, a_full_disk) {
    sweep(FULL_DISK);
}

Test(crashes, a_process_that_is_killed) {
    sweep(KILL);
}

Test(crashes, a_failed_allocation) {
    sweep(FAIL_ALLOCATION);
}

/* ---- Loss of power ---- */

/* The folder "synced" has the names that "t" had when it was last synced. */
typedef struct {
    rfl_file_hook hook;
    change which;
    states states;
    size_t step;
    ino_t unsynced[16]; /* files that have been written since they were last synced */
    size_t unsynced_count;
} disk;

static ino_t inode_of(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 ? status.st_ino : 0;
}

static size_t find_unsynced(const disk *d, const char *path) {
    size_t i = 0;
    while (i < d->unsynced_count && d->unsynced[i] != inode_of(path)) i++;
    return i;
}

static void copy_durable(const disk *d, const char *from, const char *folder) {
    if (find_unsynced(d, from) == d->unsynced_count)
        copy_file(from, folder);
    else
        rfl_test_write(say("%s%s", folder, strchr(from, '/')), "");
}

/* Unsynced bytes are lost, and so is each unsynced change of a name, with odds of `lost` in 2. */
static void cut_power(const disk *d, unsigned lost, bool acknowledged) {
    copy_folder("synced", "image");
    for (const char **file = find_files("synced/*"); *file; file++) {
        const char *name = strchr(*file, '/');
        if (!inode_of(say("t%s", name)) && rfl_test_below(2) >= lost) unlink(say("image%s", name));
    }
    for (const char **file = find_files("t/*"); *file; file++)
        if (rfl_test_below(2) >= lost) copy_durable(d, *file, "image");
    expect_state("image", d->states, acknowledged, d->which, d->step);
}

static int watch(rfl_file_hook *hook, rfl_file_operation operation, const char *path) {
    disk *d = (disk *)hook;
    if (operation == RFL_FILE_OPEN || operation == RFL_FILE_EXAMINE || operation == RFL_FILE_READ ||
        operation == RFL_FILE_MAP)
        return 0;
    d->step++;
    for (unsigned lost = 0; lost <= 2; lost++) cut_power(d, lost, false);
    size_t place = find_unsynced(d, path);
    if (operation == RFL_FILE_WRITE && place == d->unsynced_count)
        d->unsynced[d->unsynced_count++] = inode_of(path);
    if (operation == RFL_FILE_SYNC && place < d->unsynced_count)
        d->unsynced[place] = d->unsynced[--d->unsynced_count];
    if (operation == RFL_FOLDER_SYNC) {
        empty_folder("synced");
        for (const char **file = find_files("t/*"); *file; file++) copy_durable(d, *file, "synced");
    }
    return 0;
}

Test(crashes, a_loss_of_power) {
    set_up();
    for (change which = 0; which < CHANGES; which++) {
        disk d = {{watch}, which, states_of(which)};
        copy_folder("start", "t");
        copy_folder("start", "synced");
        riffle_db *db = open_db();
        db->context->file_hook = &d.hook;
        EXPECT_OK(db, apply(db, which));
        riffle_close(db);
        for (unsigned lost = 0; lost <= 2; lost++) cut_power(&d, lost, true);
    }
}
