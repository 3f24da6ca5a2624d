/* A golden table held in memory, to be altered and written out as the table "t" of a folder that is
 * the current one. Its segments get the smallest blocks that the format allows, so that a read
 * which was not claimed seldom lands in a block that another read has checked. */
#pragma once

#include "engine/riffle.h"
#include "kernels/worker.h"

enum { RFL_SPECIMEN_BLOCK = 512 };

typedef struct {
    const char *name;
    uint8_t *bytes;
    const uint8_t *intact;
    size_t size, intact_size;
} rfl_specimen_file;

/* A column that questions can name, and two of its values. */
typedef struct {
    const char *name;
    const char *values[2];
} rfl_subject;

typedef struct {
    const char *name;
    rfl_specimen_file *file;
    size_t offset, size;
    const rfl_subject *subject; /* the column that it stores, or else the first one */
} rfl_specimen_section;

typedef struct {
    const char *name;
    bool is_xml; /* and so has one subject, without a name */
    rfl_specimen_file *files, *manifest;
    rfl_specimen_section *sections;
    rfl_subject *subjects;
    size_t file_count, section_count, subject_count;
} rfl_specimen;

/* Fuzzers' inputs name a table by its place here, so new ones go last. */
typedef enum {
    RFL_SPECIMEN_CHANGES,
    RFL_SPECIMEN_NUMBERS,
    RFL_SPECIMEN_STRINGS,
    RFL_SPECIMEN_LISTS,
    RFL_SPECIMEN_TEXT,
    RFL_SPECIMEN_TREE,
    RFL_SPECIMEN_COUNT,
} rfl_specimen_id;

/* Intact, whatever was done to it before. Lasts as long as the process. */
rfl_specimen *rfl_specimen_get(rfl_specimen_id id);
/* Makes every checksum agree with the bytes as they now are. */
void rfl_specimen_seal(rfl_specimen *specimen);
/* In place of all that the folder holds. */
void rfl_specimen_write(const rfl_specimen *specimen);
/* "t/" and the file's name, until the next call. */
const char *rfl_specimen_path(const rfl_specimen_file *file);

/* Empties the folder, which is made and entered at the first call. */
void rfl_workshop_clear(void);
void rfl_workshop_write(const char *path, const void *data, size_t size);
/* A handle on the folder, with one thread and little memory. */
riffle_db *rfl_workshop_open(rfl_isa isa);

/* An assertion that needs no test framework. */
#define RFL_REQUIRE(condition, ...) ((condition) ? (void)0 : rfl_give_up(#condition, __VA_ARGS__))
_Noreturn void rfl_give_up(const char *condition, const char *format, ...) RFL_PRINTF(2, 3);
