/* A table as of one commit. A snapshot never changes, and is safe to share between threads. */
#pragma once

#include "formats/column/build.h"

/* A column of the schema. Its type is the widest of its segments' own. */
typedef struct {
    rfl_string name; /* with a terminator */
    rfl_type type;
    /* What widening must know of the numbers stored so far: the most digits before the point, and
     * whether a float holds each of them without loss. */
    uint8_t whole_digits;
    bool fits_float;
    rfl_column_options store; /* what loads have asked for, and whatever rewrites it keeps to */
} rfl_field;

typedef struct rfl_table_state rfl_table_state;

typedef struct {
    const char *path;
    uint64_t commit, rows;
    const rfl_field *fields;
    size_t field_count;
    size_t segment_count;
    const char *format; /* in which the data came, as --format names it; "" if unknown */
    rfl_table_state *state;
} rfl_table;

static inline bool rfl_table_is_text(const rfl_table *table) {
    return strcmp(table->format, "text") == 0;
}

/* A table of text has a field that only export needs. `*` leaves it out, as it does `_row`. */
static inline bool rfl_field_is_hidden(const rfl_table *table, size_t field) {
    return rfl_table_is_text(table) && table->fields[field].name.data[0] == '_';
}

/* Reads the newest manifest, and maps no segment. RFL_INVALID if `path` is not a table. */
rfl_status rfl_table_open(rfl_worker *w, const char *path, rfl_table **out);
/* A snapshot is counted: opening holds it once, and the last close frees it. Closing accepts
 * NULL. Until then it keeps one descriptor: its manifest's, under a shared lock. */
rfl_table *rfl_table_hold(rfl_table *table);
void rfl_table_close(rfl_table *table);
/* False once the folder holds a later commit, or another table. Costs two or three system calls. */
bool rfl_table_is_current(rfl_worker *w, const rfl_table *table);

/* A field as one segment stores it, which may be under a narrower type; NULL if the segment lacks
 * it, and so holds only NULLs. Maps the segment and opens the column on first use, on any thread.
 */
rfl_status rfl_table_column(rfl_worker *w, const rfl_table *table, size_t segment, size_t field,
                            const rfl_column **out);
/* For the end of a reading: RFL_CORRUPT if a segment was cut short under it. */
rfl_status rfl_table_check_ends(rfl_worker *w, const rfl_table *table);
