/* The inside of a riffle_db, for the files that implement public calls. */
#pragma once

#include "engine/riffle.h"
#include "engine/table/table.h"

enum { RFL_KEPT_TABLES = 32 };

struct riffle_db {
    rfl_context *context;
    rfl_worker *w; /* the calling thread's */
    const char *folder;
    rfl_arena arena;
    size_t holders; /* its results and jobs, each of which closes it once more */

    riffle_progress_fn *on_progress;
    riffle_notice_fn *on_notice;
    riffle_work_fn *on_work;
    void *progress_user, *notice_user, *work_user;

    rfl_table *tables[RFL_KEPT_TABLES]; /* snapshots kept mapped between calls, the latest first */
};

/* Every public call ends with this: it rewinds the scratch, and clears a cancellation that has
 * been reported. */
riffle_status rfl_db_finish(riffle_db *db, rfl_status status);

/* Where a table is, or would be. */
rfl_status rfl_db_path(riffle_db *db, rfl_arena *arena, const char *table, const char **out);
/* The newest snapshot of a table, held once for the caller. */
rfl_status rfl_db_table(riffle_db *db, const char *name, rfl_table **out);

void rfl_db_notice(riffle_db *db, const char *format, ...) RFL_PRINTF(2, 3);
void rfl_db_progress(riffle_db *db, uint64_t done, uint64_t total);
