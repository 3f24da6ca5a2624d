#include "tests/damage/specimen.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "engine/table/folder.h"
#include "formats/segment/stored.h"
#include "tests/support/support.h"

static const char *const names[RFL_SPECIMEN_COUNT] = {"changes", "numbers", "strings",
                                                      "lists",   "text",    "tree"};

void rfl_give_up(const char *condition, const char *format, ...) {
    va_list args;
    va_start(args, format);
    (void)fprintf(stderr, "failed: %s: ", condition);
    (void)vfprintf(stderr, format, args);
    (void)fputc('\n', stderr);
    va_end(args);
    abort();
}

/* ---- The folder ---- */

static int remove_below(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind;
    return walk->level ? remove(path) : 0;
}

void rfl_workshop_clear(void) {
    /* Nearly all the time of a small commit goes into its syncs, unless the files are in memory. */
    if (access("/dev/shm", W_OK) == 0) setenv("TMPDIR", "/dev/shm", false);
    const char *folder = rfl_test_folder();
    RFL_REQUIRE(chdir(folder) == 0 && nftw(folder, remove_below, 16, FTW_DEPTH | FTW_PHYS) == 0,
                "%s: %s", folder, strerror(errno));
}

void rfl_workshop_write(const char *path, const void *data, size_t size) {
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    RFL_REQUIRE(file >= 0 && write(file, data, size) == (ssize_t)size && close(file) == 0, "%s: %s",
                path, strerror(errno));
}

riffle_db *rfl_workshop_open(rfl_isa isa) {
    const riffle_option options[] = {
        {"threads", "1"}, {"memory", "64M"}, {"isa", rfl_isa_name(isa)}, {NULL}};
    riffle_db *db;
    RFL_REQUIRE(riffle_open(&db, ".", options) == RIFFLE_OK, "%s", riffle_message(db));
    return db;
}

const char *rfl_specimen_path(const rfl_specimen_file *file) {
    static char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "t/%s", file->name);
    return path;
}

void rfl_specimen_write(const rfl_specimen *specimen) {
    rfl_workshop_clear();
    RFL_REQUIRE(mkdir("t", 0777) == 0, "%s", strerror(errno));
    for (size_t i = 0; i < specimen->file_count; i++) {
        const rfl_specimen_file *file = &specimen->files[i];
        rfl_workshop_write(rfl_specimen_path(file), file->bytes, file->size);
    }
}

/* ---- Checksums ---- */

static bool is_segment(const rfl_specimen_file *file) {
    return rfl_folder_entry_of(file->name).kind == RFL_ENTRY_SEGMENT;
}

static rfl_segment_footer footer_of(const uint8_t *bytes, size_t size) {
    rfl_segment_footer footer;
    memcpy(&footer, bytes + size - sizeof footer, sizeof footer);
    return footer;
}

/* Goes by the intact layout, as the footer may have been altered too. */
static void seal_segment(rfl_specimen_file *file, rfl_specimen_file *manifest) {
    rfl_segment_footer old = footer_of(file->intact, file->intact_size);
    rfl_segment_footer footer = footer_of(file->bytes, file->size);
    uint64_t *sums = (uint64_t *)(file->bytes + old.checked_size);
    size_t blocks = 0;
    for (size_t at = 0; at < old.checked_size; at += RFL_SPECIMEN_BLOCK)
        sums[blocks++] =
            rfl_checksum(file->bytes + at, RFL_MIN(RFL_SPECIMEN_BLOCK, old.checked_size - at));
    footer.contents = rfl_checksum(sums, blocks * sizeof *sums);
    footer.checksum = rfl_footer_checksum(&footer);
    memcpy(sums + blocks, &footer, sizeof footer);

    rfl_segment_identity before = {file->intact_size, old.checksum};
    rfl_segment_identity after = {file->size, footer.checksum};
    void *record = memmem(manifest->bytes, manifest->size, &before, sizeof before);
    if (record) memcpy(record, &after, sizeof after);
}

void rfl_specimen_seal(rfl_specimen *specimen) {
    rfl_specimen_file *manifest = specimen->manifest;
    for (size_t i = 0; i < specimen->file_count; i++)
        if (is_segment(&specimen->files[i])) seal_segment(&specimen->files[i], manifest);
    uint64_t checksum = rfl_checksum(manifest->bytes, manifest->size - sizeof checksum);
    memcpy(manifest->bytes + manifest->size - sizeof checksum, &checksum, sizeof checksum);
}

/* Lays a segment out for smaller blocks, whose checksums are left to sealing. */
static void shrink_blocks(rfl_specimen_file *file) {
    rfl_segment_footer footer = footer_of(file->intact, file->intact_size);
    footer.block_shift = rfl_bit_width(RFL_SPECIMEN_BLOCK - 1);
    size_t blocks = rfl_divide_up(footer.checked_size, RFL_SPECIMEN_BLOCK);
    file->size = footer.checked_size + blocks * sizeof(uint64_t) + sizeof footer;
    file->bytes = memcpy(rfl_test_array(file->size, 1), file->intact, footer.checked_size);
    memcpy(file->bytes + file->size - sizeof footer, &footer, sizeof footer);
}

/* ---- Reading ---- */

static rfl_status read_file(rfl_worker *w, void *user, const char *name) {
    rfl_specimen *specimen = user;
    rfl_arena *arena = rfl_test_arena();
    const char *path;
    rfl_file file;
    uint64_t size;
    RFL_TRY_ALLOC(path, rfl_arena_printf(w, arena, GOLDEN "/%s/%s", specimen->name, name));
    RFL_TRY(rfl_file_open(w, path, &file));
    RFL_TRY(rfl_file_size(w, &file, &size));
    uint8_t *bytes = rfl_test_array(size, 1);
    RFL_TRY(rfl_file_read(w, &file, 0, bytes, size));
    rfl_file_close(&file);
    RFL_GROW(w, arena, specimen->files, specimen->file_count);
    specimen->files[specimen->file_count++] = (rfl_specimen_file){
        strrchr(path, '/') + 1, memcpy(rfl_test_array(size, 1), bytes, size), bytes, size, size};
    return RFL_OK;
}

/* Names are random and sizes are not, so this order outlasts a table's being made again. */
static int by_size(const void *a, const void *b) {
    const rfl_specimen_file *x = a, *y = b;
    return x->size != y->size ? (x->size < y->size) - (x->size > y->size)
                              : strcmp(x->name, y->name);
}

static const char *copy_text(riffle_text text) {
    return rfl_arena_copy(rfl_test_worker(), rfl_test_arena(), (rfl_string){text.data, text.size});
}

/* A low value and a high one. */
static void find_values(riffle_db *db, rfl_subject *subject) {
    riffle_column *column;
    riffle_text values[2];
    RFL_REQUIRE(riffle_column_open(db, "t", subject->name, &column) == RIFFLE_OK &&
                    riffle_column_quantile(column, NULL, (double[]){0.3, 0.97}, 2, values) ==
                        RIFFLE_OK,
                "%s", riffle_message(db));
    for (size_t i = 0; i < 2; i++) subject->values[i] = copy_text(values[i]);
    riffle_column_close(column);
}

static rfl_status list_subjects(rfl_worker *w, rfl_specimen *specimen) {
    static rfl_subject nothing = {""};
    if (specimen->is_xml) {
        specimen->subjects = &nothing;
        specimen->subject_count = 1;
        return RFL_OK;
    }
    riffle_db *db = rfl_workshop_open(RFL_ISA_SCALAR);
    riffle_result *result;
    RFL_REQUIRE(riffle_query(db, "DESCRIBE t", NULL, &result) == RIFFLE_OK, "%s",
                riffle_message(db));
    for (size_t rows; riffle_result_next(result, &rows) == RIFFLE_OK && rows;)
        for (size_t row = 0; row < rows; row++) {
            RFL_GROW(w, rfl_test_arena(), specimen->subjects, specimen->subject_count);
            specimen->subjects[specimen->subject_count++].name =
                copy_text(riffle_result_text(result, 0, row));
        }
    riffle_result_free(result);
    for (size_t i = 0; i < specimen->subject_count; i++) find_values(db, &specimen->subjects[i]);
    riffle_close(db);
    return RFL_OK;
}

static rfl_status add_section(rfl_worker *w, rfl_specimen *specimen, rfl_specimen_section section) {
    section.subject = specimen->subjects;
    for (size_t i = 0; i < specimen->subject_count; i++)
        if (strcmp(specimen->subjects[i].name, section.name) == 0)
            section.subject = &specimen->subjects[i];
    RFL_GROW(w, rfl_test_arena(), specimen->sections, specimen->section_count);
    specimen->sections[specimen->section_count++] = section;
    return RFL_OK;
}

/* The last one has no name, and is all that follows the others. */
static rfl_status list_sections(rfl_worker *w, rfl_specimen *specimen, rfl_specimen_file *file) {
    rfl_segment_footer footer = footer_of(file->bytes, file->size);
    const uint8_t *directory = file->bytes + footer.directory;
    for (uint32_t i = 0; i < footer.section_count; i++) {
        rfl_segment_entry entry = ((const rfl_segment_entry *)directory)[i];
        const char *name =
            copy_text((riffle_text){(const char *)directory + entry.name_offset, entry.name_size});
        RFL_TRY(
            add_section(w, specimen, (rfl_specimen_section){name, file, entry.offset, entry.size}));
    }
    rfl_specimen_section rest = {"", file, footer.directory, file->size - footer.directory};
    return add_section(w, specimen, rest);
}

static rfl_status read_specimen(rfl_worker *w, rfl_specimen *specimen) {
    const char *folder;
    bool found;
    RFL_TRY_ALLOC(folder, rfl_arena_printf(w, rfl_test_arena(), GOLDEN "/%s", specimen->name));
    RFL_TRY(rfl_folder_list(w, folder, read_file, specimen, &found));
    RFL_REQUIRE(specimen->file_count, "%s", folder);
    rfl_specimen_file *files = specimen->files, *end = files + specimen->file_count;
    qsort(files, specimen->file_count, sizeof *files, by_size);
    for (rfl_specimen_file *file = files; file < end; file++) {
        if (is_segment(file)) shrink_blocks(file);
        if (rfl_folder_entry_of(file->name).commit) specimen->manifest = file;
    }
    RFL_REQUIRE(specimen->manifest, "%s", folder);
    rfl_specimen_seal(specimen);
    rfl_specimen_write(specimen);
    RFL_TRY(list_subjects(w, specimen));
    for (rfl_specimen_file *file = files; file < end; file++) {
        file->intact = memcpy(rfl_test_array(file->size, 1), file->bytes, file->size);
        file->intact_size = file->size;
        if (is_segment(file)) RFL_TRY(list_sections(w, specimen, file));
    }
    return RFL_OK;
}

rfl_specimen *rfl_specimen_get(rfl_specimen_id id) {
    static rfl_specimen specimens[RFL_SPECIMEN_COUNT];
    rfl_specimen *specimen = &specimens[id];
    if (!specimen->name) {
        rfl_worker *w = rfl_test_worker();
        specimen->name = names[id];
        specimen->is_xml = id == RFL_SPECIMEN_TREE;
        RFL_REQUIRE(read_specimen(w, specimen) == RFL_OK, "%s", w->error.message);
    }
    for (size_t i = 0; i < specimen->file_count; i++) {
        rfl_specimen_file *file = &specimen->files[i];
        memcpy(file->bytes, file->intact, file->size = file->intact_size);
    }
    return specimen;
}
