#include "engine/table/folder.h"

#include <inttypes.h>
#include <stdlib.h>

#include "formats/region/region.h"

enum { ID_DIGITS = 2 * sizeof(rfl_file_id) };

static const char hex_digits[] = "0123456789abcdef";

typedef struct {
    uint64_t commit, checksum;
} high_water;

char *rfl_manifest_path(rfl_worker *w, rfl_arena *arena, const char *folder, uint64_t commit) {
    return rfl_arena_printf(w, arena, "%s/%08" PRIu64 ".manifest", folder, commit);
}

static char *id_path(rfl_worker *w, rfl_arena *arena, const char *folder, rfl_file_id id,
                     const char *ending) {
    const uint8_t *bytes = (const uint8_t *)&id;
    char name[ID_DIGITS + 1] = "";
    for (size_t i = 0; i < ID_DIGITS; i++)
        name[i] = hex_digits[bytes[i / 2] >> (i % 2 ? 0 : 4) & 15];
    return rfl_arena_printf(w, arena, "%s/%s.%s", folder, name, ending);
}

char *rfl_segment_path(rfl_worker *w, rfl_arena *arena, const char *folder, rfl_file_id id) {
    return id_path(w, arena, folder, id, "segment");
}

char *rfl_draft_path(rfl_worker *w, rfl_arena *arena, const char *folder, rfl_file_id id) {
    return id_path(w, arena, folder, id, "tmp");
}

static char *mark_path(rfl_worker *w, const char *folder) {
    return rfl_arena_printf(w, &w->scratch, "%s/latest", folder);
}

/* `commit` is 0 unless the mark is there and intact. */
static rfl_status read_mark(rfl_worker *w, const char *folder, bool *present, uint64_t *commit) {
    const char *path;
    rfl_file file;
    *commit = 0;
    RFL_TRY_ALLOC(path, mark_path(w, folder));
    RFL_TRY(rfl_file_open(w, path, &file));
    *present = rfl_file_is_open(&file);
    if (!*present) return RFL_OK;
    uint64_t size;
    high_water mark = {0};
    rfl_status status = rfl_file_size(w, &file, &size);
    if (status == RFL_OK && size == sizeof mark) status = rfl_file_read(w, &file, 0, &mark, size);
    rfl_file_close(&file);
    if (mark.checksum == rfl_checksum(&mark.commit, sizeof mark.commit)) *commit = mark.commit;
    return status;
}

typedef struct {
    uint64_t oldest, newest;
    bool foreign; /* holds a file that no change would leave */
} listing;

rfl_folder_entry rfl_folder_entry_of(const char *name) {
    rfl_folder_entry entry = {RFL_ENTRY_FOREIGN};
    size_t digits = strspn(name, "0123456789");
    if (digits >= 8 && digits < 20 && strcmp(name + digits, ".manifest") == 0)
        entry.commit = strtoull(name, NULL, 10);
    if (entry.commit) entry.kind = RFL_ENTRY_MANIFEST;
    if (strspn(name, hex_digits) != ID_DIGITS) return entry;
    if (strcmp(name + ID_DIGITS, ".segment") == 0) entry.kind = RFL_ENTRY_SEGMENT;
    if (strcmp(name + ID_DIGITS, ".tmp") == 0) entry.kind = RFL_ENTRY_DRAFT;
    uint8_t *bytes = (uint8_t *)&entry.id;
    for (size_t i = 0; i < ID_DIGITS; i++)
        bytes[i / 2] = (uint8_t)(bytes[i / 2] << 4 | (strchr(hex_digits, name[i]) - hex_digits));
    return entry;
}

static rfl_status note_name(rfl_worker *w, void *user, const char *name) {
    (void)w;
    listing *seen = user;
    rfl_folder_entry entry = rfl_folder_entry_of(name);
    if (entry.commit) seen->oldest = RFL_MIN(seen->oldest, entry.commit);
    seen->newest = RFL_MAX(seen->newest, entry.commit);
    seen->foreign |= entry.kind == RFL_ENTRY_FOREIGN && !rfl_file_is_temporary(name);
    return RFL_OK;
}

rfl_status rfl_folder_oldest(rfl_worker *w, const char *folder, uint64_t *commit) {
    listing seen = {.oldest = UINT64_MAX};
    bool found;
    RFL_TRY(rfl_folder_list(w, folder, note_name, &seen, &found));
    *commit = seen.oldest;
    return RFL_OK;
}

/* Moves past each later commit that has a manifest. */
static rfl_status follow(rfl_worker *w, const char *folder, uint64_t *commit) {
    for (bool exists = true; exists; *commit += exists) {
        const char *path;
        RFL_TRY_ALLOC(path, rfl_manifest_path(w, &w->scratch, folder, *commit + 1));
        RFL_TRY(rfl_file_exists(w, path, &exists));
    }
    return RFL_OK;
}

rfl_status rfl_folder_newest(rfl_worker *w, const char *folder, bool thorough, uint64_t *commit) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    bool found = true;
    listing seen = {0};
    RFL_TRY(rfl_folder_marked(w, folder, &seen.newest));
    if (!seen.newest || thorough) RFL_TRY(rfl_folder_list(w, folder, note_name, &seen, &found));
    /* Also finds a first commit that landed during the listing. */
    RFL_TRY(follow(w, folder, &seen.newest));
    rfl_arena_rewind(&w->scratch, mark);
    *commit = seen.newest;
    if (!found)
        return rfl_fail(w, RFL_INVALID, "%s is not a table: there is no such folder", folder);
    if (seen.newest || !seen.foreign) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "%s is not a table: the folder holds other files", folder);
}

rfl_status rfl_draft_write(rfl_worker *w, const char *path, const void *data, size_t size) {
    rfl_file file;
    RFL_TRY(rfl_file_create(w, path, &file));
    rfl_status status = rfl_file_write(w, &file, 0, data, size);
    if (status == RFL_OK) status = rfl_file_sync(w, &file);
    rfl_file_close(&file);
    return status;
}

rfl_status rfl_folder_marked(rfl_worker *w, const char *folder, uint64_t *commit) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    bool present;
    RFL_TRY(read_mark(w, folder, &present, commit));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_folder_mark(rfl_worker *w, const char *folder, uint64_t commit, const char *draft) {
    rfl_mark scratch = rfl_arena_mark(&w->scratch);
    const char *path;
    RFL_TRY_ALLOC(path, mark_path(w, folder));
    for (;;) {
        high_water mark = {commit, rfl_checksum(&commit, sizeof commit)};
        RFL_TRY(rfl_draft_write(w, draft, &mark, sizeof mark));
        RFL_TRY(rfl_file_replace(w, draft, path));
        /* That may have overwritten a faster writer's mark. */
        RFL_TRY(follow(w, folder, &commit));
        if (commit == mark.commit) break;
        RFL_TRY(rfl_folder_sync(w, folder));
    }
    rfl_arena_rewind(&w->scratch, scratch);
    return RFL_OK;
}

rfl_status rfl_folder_verify(rfl_worker *w, const char *folder) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    bool present;
    uint64_t commit;
    RFL_TRY(read_mark(w, folder, &present, &commit));
    rfl_arena_rewind(&w->scratch, mark);
    if (commit || !present) return RFL_OK;
    return rfl_fail(w, RFL_CORRUPT, "%s/latest is damaged; it holds no data, and can be removed",
                    folder);
}
