/* Opening and closing a database, and the snapshots that it keeps mapped. */
#include "engine/api/db.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "engine/api/options.h"
#include "kernels/threads/loop.h"

enum { MOST_THREADS = 4096, LEAST_MEMORY = 16 << 20 };

_Static_assert((int)RFL_CONFLICT == (int)RIFFLE_CONFLICT, "statuses pass through as they are");

const char *riffle_version(void) {
    return RIFFLE_VERSION;
}

static rfl_status set_threads(rfl_worker *w, void *settings, const char *value) {
    uint64_t threads;
    RFL_TRY(rfl_option_number(w, value, 1, MOST_THREADS, &threads));
    ((rfl_settings *)settings)->threads = (unsigned)threads;
    return RFL_OK;
}

#define ISA_NAMES "scalar|avx2|avx512|neon"

static rfl_status set_isa(rfl_worker *w, void *settings, const char *value) {
    unsigned cap;
    RFL_TRY(rfl_option_choice(w, value, ISA_NAMES, &cap));
    ((rfl_settings *)settings)->isa = rfl_isa_capped(cap);
    return RFL_OK;
}

static rfl_status set_memory(rfl_worker *w, void *settings, const char *value) {
    uint64_t bytes;
    RFL_TRY(rfl_option_size(w, value, &bytes));
    if (bytes < LEAST_MEMORY)
        return rfl_fail(w, RFL_INVALID, "%s is too little; give at least 16M", value);
    ((rfl_settings *)settings)->memory = bytes;
    return RFL_OK;
}

static rfl_status set_temp_dir(rfl_worker *w, void *settings, const char *value) {
    if (!*value) return rfl_fail(w, RFL_INVALID, "a folder needs a name");
    ((rfl_settings *)settings)->temp_dir = value;
    return RFL_OK;
}

const rfl_option_spec rfl_open_options[] = {
    {{"threads", "N", "how many threads to use (default: all that this process may)"}, set_threads},
    {{"isa", ISA_NAMES, "use no instruction set beyond this one"}, set_isa},
    {{"memory", "SIZE",
      "allocate at most this much, as in 512M or 4G (default: 3/4 of what there is)"},
     set_memory},
    {{"temp-dir", "DIR", "where to put what does not fit in memory (default: $TMPDIR, or /tmp)"},
     set_temp_dir},
    {{NULL}},
};

static rfl_status use_context(riffle_db *db, const rfl_settings *settings) {
    rfl_context *context = rfl_context_create(settings);
    if (!context) return db->w ? rfl_fail(db->w, RFL_NOMEM, "out of memory") : RFL_NOMEM;
    rfl_context_destroy(db->context);
    db->context = context;
    db->w = context->workers;
    return RFL_OK;
}

static rfl_status set_up(riffle_db *db, const char *folder, const riffle_option *options) {
    rfl_settings settings = {.isa = rfl_isa_best()};
    RFL_TRY(rfl_options_apply(db->w, rfl_open_options, options, &settings));
    RFL_TRY(use_context(db, &settings));
    RFL_TRY_ALLOC(db->folder, rfl_arena_copy(db->w, &db->arena,
                                             rfl_string_of(folder && *folder ? folder : ".")));
    return RFL_OK;
}

riffle_status riffle_open(riffle_db **out, const char *folder, const riffle_option *options) {
    riffle_db *db = *out = calloc(1, sizeof *db);
    /* A plain context comes first, so that a bad option has a worker to be reported in. */
    if (db && use_context(db, &(rfl_settings){.threads = 1, .memory = LEAST_MEMORY}) == RFL_OK)
        return rfl_db_finish(db, set_up(db, folder, options));
    free(db);
    *out = NULL;
    return RIFFLE_NOMEM;
}

void riffle_close(riffle_db *db) {
    if (!db || db->holders-- > 0) return;
    for (size_t i = 0; i < RFL_KEPT_TABLES && db->tables[i]; i++) rfl_table_close(db->tables[i]);
    rfl_arena_free(&db->arena);
    rfl_context_destroy(db->context);
    free(db);
}

size_t riffle_memory_limit(const riffle_db *db) {
    return db->w->context->budget.limit;
}

const char *riffle_message(const riffle_db *db) {
    return db ? db->w->error.message : "out of memory";
}

void riffle_cancel(riffle_db *db) {
    atomic_store(&db->context->cancelled, true);
}

void riffle_on_progress(riffle_db *db, riffle_progress_fn *callback, void *user) {
    db->on_progress = callback;
    db->progress_user = user;
}

void riffle_on_notice(riffle_db *db, riffle_notice_fn *callback, void *user) {
    db->on_notice = callback;
    db->notice_user = user;
}

void riffle_pin_threads(riffle_db *db, void (*placed)(unsigned node)) {
    rfl_team_pin(db->context->team, placed);
}

riffle_status rfl_db_finish(riffle_db *db, rfl_status status) {
    rfl_context *context = db->context;
    rfl_arena_rewind(&db->w->scratch, (rfl_mark){0});
    if (rfl_memory_available(db->w) < context->budget.limit / 8 * 7)
        for (unsigned t = 0; t < context->threads; t++)
            rfl_arena_trim(&context->workers[t].scratch);
    if (status == RFL_CANCELLED) atomic_store(&context->cancelled, false);
    return (riffle_status)status;
}

rfl_status rfl_db_path(riffle_db *db, rfl_arena *arena, const char *table, const char **out) {
    if (!table || !*table) return rfl_fail(db->w, RFL_INVALID, "a table needs a name");
    rfl_string name = rfl_string_of(table);
    while (name.size > 1 && name.data[name.size - 1] == '/') name.size--;
    bool alone = table[0] == '/' || strcmp(db->folder, ".") == 0;
    RFL_TRY_ALLOC(*out, rfl_arena_printf(db->w, arena, "%s%s%.*s", alone ? "" : db->folder,
                                         alone ? "" : "/", (int)name.size, name.data));
    return RFL_OK;
}

rfl_status rfl_db_table(riffle_db *db, const char *name, rfl_table **out) {
    const char *path;
    RFL_TRY(rfl_db_path(db, &db->w->scratch, name, &path));
    size_t at = 0;
    while (at + 1 < RFL_KEPT_TABLES && db->tables[at] && strcmp(db->tables[at]->path, path) != 0)
        at++;
    rfl_table *table = db->tables[at];
    if (!table || strcmp(table->path, path) != 0 || !rfl_table_is_current(db->w, table)) {
        RFL_TRY(rfl_table_open(db->w, path, &table));
        if (db->tables[at]) rfl_table_close(db->tables[at]);
    }
    memmove(db->tables + 1, db->tables, at * sizeof *db->tables);
    db->tables[0] = table;
    *out = rfl_table_hold(table);
    return RFL_OK;
}

void rfl_db_notice(riffle_db *db, const char *format, ...) {
    if (!db->on_notice) return;
    char message[sizeof db->w->error.message];
    va_list args;
    va_start(args, format);
    (void)vsnprintf(message, sizeof message, format, args);
    va_end(args);
    db->on_notice(db->notice_user, message);
}

void rfl_db_progress(riffle_db *db, uint64_t done, uint64_t total) {
    if (db->on_progress) db->on_progress(db->progress_user, done, total);
}
