/* Staging: where every input format puts its rows, and the compact form that they wait in.
 *
 * A chunk holds some thousands of rows. Each of its columns has its spellings once, and a narrow id
 * for each row, so that whatever is done to a value later is done once for each spelling. The table
 * that finds repeats is small enough to stay in the cache; a column that hardly repeats goes on
 * without it, and may then hold a spelling more than once. */
#pragma once

#include "formats/source/names.h"

/* What a format knows of a column beyond its spellings. */
enum {
    RFL_TRAIT_OPTIONAL = 1 << 0,      /* exists only if it has a value */
    RFL_TRAIT_STRINGS = 1 << 1,       /* has strings, which may be dates but are never numbers */
    RFL_TRAIT_BLANK_IS_NULL = 1 << 2, /* an empty string is how a missing number would look */
    RFL_TRAIT_CONTINENTAL = 1 << 3,   /* comes from where a point may set thousands apart */
    RFL_TRAIT_PRINTED = 1 << 4, /* has values of a known type, as rfl_value_format spells them */
};

/* One column of a chunk. Id 0 is NULL, and id i + 1 is spelling i. Every spelling occurs. `data`
 * is followed by RFL_SLACK readable bytes, and holds:
 *
 *   u32 offsets[count + 1] | ids[id_count], of id_size bytes each | the spellings' bytes
 *
 * With an id_size of 1, 2 or 4 there is an id for each row. With 0, every row has the id `count`.
 * With 8, only rows that are not NULL are listed, in order, as row << 32 | id. {rows} alone is a
 * column of NULLs. */
typedef struct {
    uint32_t rows, count, id_size, id_count;
    size_t size;
    const uint8_t *data;
    bool printed; /* its column has that trait */
} rfl_spellings;

static inline const void *rfl_spellings_ids(const rfl_spellings *column) {
    return column->data + sizeof(uint32_t) * (column->count + 1);
}

static inline rfl_string rfl_spellings_get(const rfl_spellings *column, uint32_t i) {
    const uint32_t *offsets = (const uint32_t *)column->data;
    const char *bytes =
        (const char *)rfl_spellings_ids(column) + (size_t)column->id_size * column->id_count;
    return (rfl_string){bytes + offsets[i], offsets[i + 1] - offsets[i]};
}

/* The ids of `count` rows from `first` on. */
void rfl_spellings_widen(const rfl_spellings *column, size_t first, size_t count, uint32_t *out);

typedef struct {
    rfl_string name;
    unsigned traits;
    rfl_spellings spellings;
} rfl_chunk_column;

/* One allocation of `size` bytes, for rfl_free. */
typedef struct {
    size_t size;
    uint32_t rows, column_count;
    rfl_chunk_column columns[];
} rfl_chunk;

/* Records that deserve a word to the user. */
typedef enum {
    RFL_REMARK_EMPTY,
    RFL_REMARK_SHORT,
    RFL_REMARK_UNMATCHED,
    RFL_REMARK_WESTERN,
    RFL_REMARK_BAD,
    RFL_REMARK_COUNT,
} rfl_remark;

typedef struct {
    uint64_t count, first_line;
} rfl_tally;

/* What reading some text has met. Lines count from 0, at the start of that text. */
typedef struct {
    uint64_t lines;
    rfl_tally tallies[RFL_REMARK_COUNT];
    rfl_buffer bad_rows;    /* each ends with a line end */
    rfl_buffer first_cause; /* of the first bad row, with a terminator */
} rfl_remarks;

void rfl_remarks_free(rfl_remarks *remarks);

typedef struct rfl_stage_lane rfl_stage_lane;

/* Builds one chunk after another on one thread, in memory that it keeps. Starts as {0}. */
typedef struct {
    bool lenient;       /* bad rows are set aside, and are not errors */
    bool keeps_records; /* `records` gets the text of each row, as rfl_string */
    rfl_buffer records;
    uint64_t first_record; /* how many its input has before it, if the format counts them */
    rfl_remarks remarks;
    uint32_t rows;
    rfl_names names;

    rfl_arena arena;
    rfl_buffer lanes;
    const char *counted; /* remarks.lines tells the line of this place */
    char line_end;
} rfl_stage;

/* Starts an empty chunk, for records that lie from `text` on. */
void rfl_stage_begin(rfl_stage *stage, const char *text, char line_end);
void rfl_stage_free(rfl_stage *stage);

/* The number of a column, which is added if it is new. It is NULL in rows that leave it out. */
rfl_status rfl_stage_column(rfl_worker *w, rfl_stage *stage, rfl_string name, unsigned traits,
                            uint32_t *out);
unsigned *rfl_stage_traits(rfl_stage *stage, uint32_t column);

/* Rows go in by batches: each column's values, and then the end of the batch. A value of {0}
 * is NULL; any other is copied, and must be followed by RFL_SLACK readable bytes. `records`,
 * the text of each row, is NULL for rows that do not come from text. */
rfl_status rfl_stage_put(rfl_worker *w, rfl_stage *stage, uint32_t column, const rfl_string *values,
                         size_t count);
rfl_status rfl_stage_end_batch(rfl_worker *w, rfl_stage *stage, const rfl_string *records,
                               size_t count);
/* Gives a new column one value in all rows so far. */
rfl_status rfl_stage_fill(rfl_worker *w, rfl_stage *stage, uint32_t column, rfl_string value);

/* Moves remarks.lines to the line of `place`. */
void rfl_stage_reach(const rfl_worker *w, rfl_stage *stage, const char *place);
void rfl_stage_remark(const rfl_worker *w, rfl_stage *stage, rfl_remark remark, const char *record);
/* For a bad record, whose cause is the worker's error. RFL_OK if it has been set aside. */
rfl_status rfl_stage_reject(rfl_worker *w, rfl_stage *stage, rfl_string record);

rfl_status rfl_stage_seal(rfl_worker *w, rfl_stage *stage, rfl_chunk **out);
/* A new chunk of some rows of another. */
rfl_status rfl_stage_slice(rfl_worker *w, rfl_stage *stage, const rfl_chunk *chunk, uint32_t first,
                           uint32_t rows, rfl_chunk **out);
