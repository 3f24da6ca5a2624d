#include "engine/api/catalog.h"

#include <stdlib.h>

#include "engine/load/load.h"
#include "formats/file/file.h"

typedef struct {
    rfl_arena *arena;
    rfl_string *names;
    size_t count;
} listing;

static rfl_status add_name(rfl_worker *w, void *user, const char *name) {
    listing *found = user;
    RFL_GROW(w, found->arena, found->names, found->count);
    rfl_string *added = &found->names[found->count++];
    added->size = strlen(name);
    RFL_TRY_ALLOC(added->data, rfl_arena_copy(w, found->arena, (rfl_string){name, added->size}));
    return RFL_OK;
}

static int by_name(const void *a, const void *b) {
    return rfl_string_compare(*(const rfl_string *)a, *(const rfl_string *)b);
}

/* Everything in the database's folder, in order. */
static rfl_status list_folder(rfl_worker *w, const riffle_db *db, listing *out) {
    bool found;
    RFL_TRY(rfl_folder_list(w, db->folder, add_name, out, &found));
    if (!found) return rfl_fail(w, RFL_INVALID, "%s is not a folder", db->folder);
    if (out->count) qsort(out->names, out->count, sizeof *out->names, by_name);
    return RFL_OK;
}

/* Gives NULL for what is not a table. */
static rfl_status try_table(riffle_db *db, const char *name, rfl_table **out) {
    *out = NULL;
    rfl_status status = rfl_db_table(db, name, out);
    return status == RFL_INVALID ? RFL_OK : status;
}

/* A folder spelt just so comes before one that differs in case. */
static rfl_status find_table(rfl_worker *w, riffle_result *result, rfl_string name,
                             rfl_table **out) {
    const char *exact;
    *out = NULL;
    if (memchr(name.data, '\0', name.size)) return RFL_OK;
    RFL_TRY_ALLOC(exact, rfl_arena_copy(w, &result->arena, name));
    RFL_TRY(try_table(result->db, exact, out));
    if (*out) return RFL_OK;
    listing all = {&result->arena};
    RFL_TRY(list_folder(w, result->db, &all));
    for (size_t i = 0; i < all.count && !*out; i++)
        if (rfl_name_equal(all.names[i], name))
            RFL_TRY(try_table(result->db, all.names[i].data, out));
    return RFL_OK;
}

static rfl_status open_table(rfl_worker *w, rfl_catalog *catalog, rfl_string name,
                             const rfl_table **out) {
    riffle_result *result = ((rfl_folder_catalog *)catalog)->result;
    rfl_table *table;
    RFL_TRY(find_table(w, result, name, &table));
    *out = table;
    if (!table) return RFL_OK;
    for (size_t i = 0; i < result->table_count; i++) {
        if (strcmp(result->tables[i]->path, table->path) != 0) continue;
        *out = result->tables[i]; /* even if a commit has come between */
        rfl_table_close(table);
        return RFL_OK;
    }
    return rfl_result_keep_table(result, table);
}

static rfl_status list_tables(rfl_worker *w, rfl_arena *arena, rfl_catalog *catalog,
                              rfl_string **names, size_t *count) {
    riffle_db *db = ((rfl_folder_catalog *)catalog)->result->db;
    listing all = {arena};
    RFL_TRY(list_folder(w, db, &all));
    *names = all.names;
    *count = 0;
    for (size_t i = 0; i < all.count; i++) {
        rfl_table *table = NULL;
        rfl_status status = rfl_db_table(db, all.names[i].data, &table);
        if (table) rfl_table_close(table);
        if (status == RFL_NOMEM) return status;
        if (status != RFL_INVALID && status != RFL_IO) all.names[(*count)++] = all.names[i];
    }
    return RFL_OK;
}

static rfl_status open_file(rfl_worker *w, rfl_catalog *catalog, const char *path,
                            const rfl_table **out) {
    (void)w;
    riffle_result *result = ((rfl_folder_catalog *)catalog)->result;
    rfl_table *table;
    RFL_TRY(rfl_load_temporary(result->db, path, &table));
    *out = table;
    return rfl_result_keep_table(result, table);
}

rfl_folder_catalog rfl_folder_catalog_of(riffle_result *result) {
    return (rfl_folder_catalog){{open_table, list_tables, open_file}, result};
}
