/* A change to a table: new segments that nobody sees until one commit adds them all. A change is
 * used by one thread at a time. Any number of them, in any processes, may be open on one table.
 *
 *   begin  { begin_segment  add_column...  end_segment | rewrite_column }  [commit]  close
 *
 * After a failure, only closing is left. */
#pragma once

#include "engine/table/manifest.h"

typedef struct rfl_change rfl_change;

/* Starts from the newest commit, or from nothing if `path` does not exist or is an empty folder.
 * RFL_INVALID for any other folder that is not a table. */
rfl_status rfl_change_begin(rfl_worker *w, const char *path, rfl_change **out);
/* Starts from a snapshot, which it holds. */
rfl_status rfl_change_begin_on(rfl_worker *w, const rfl_table *base, rfl_change **out);
/* Starts from nothing, in a new private folder under the temporary one. */
rfl_status rfl_change_begin_temporary(rfl_worker *w, rfl_change **out);
/* Frees the change. Unless it was committed, removes all that it wrote, and the folder if it made
 * it. Keeps the worker's error. Accepts NULL. */
void rfl_change_close(rfl_worker *w, rfl_change *change);

/* The table as the change found it. A new one has commit 0, and no fields or rows. */
const rfl_table *rfl_change_base(const rfl_change *change);
/* A file without a name, on the table's device. The caller closes it, before the change. */
rfl_status rfl_change_temporary(rfl_worker *w, const rfl_change *change, rfl_file *out);

/* Segments are numbered from 0 as they begin, and their rows are appended in that order. `rows` is
 * not 0. */
rfl_status rfl_change_begin_segment(rfl_worker *w, rfl_change *change, uint32_t rows);
/* Writes the image out, so that it can be freed. Columns come in any order, each name once; one
 * that is left out reads as NULLs. */
rfl_status rfl_change_add_column(rfl_worker *w, rfl_change *change, rfl_string name,
                                 const rfl_column_image *image);
/* The same for a section that is not a column. */
rfl_status rfl_change_add_section(rfl_worker *w, rfl_change *change, rfl_string name,
                                  rfl_string bytes);
rfl_status rfl_change_end_segment(rfl_worker *w, rfl_change *change);

/* Reads back a column of a segment that has ended; NULL if it lacks one. The view lives until the
 * next rewrite, or the next call for another segment. */
rfl_status rfl_change_column(rfl_worker *w, rfl_change *change, size_t segment, rfl_string name,
                             const rfl_column **out);
/* Replaces or adds one column of a segment that has ended, by copying the bytes of the others.
 * Another segment may be under way. */
rfl_status rfl_change_rewrite_column(rfl_worker *w, rfl_change *change, size_t segment,
                                     rfl_string name, const rfl_column_image *image);

/* Makes a segment of the base the change's next one. */
rfl_status rfl_change_keep_segment(rfl_worker *w, rfl_change *change, size_t segment);
/* Gives a segment of another table a name in this one, by a hard link or else a copy, and puts that
 * in its record. It is for the lineup of a commit, and not one of the change's own. */
rfl_status rfl_change_link_segment(rfl_worker *w, rfl_change *change, const char *folder,
                                   rfl_segment_record *record);
/* Hands over the segments written so far as a table without files, and starts again with none. */
rfl_status rfl_change_detach(rfl_worker *w, rfl_change *change, const rfl_field *fields,
                             size_t field_count, rfl_table **out);
/* The same for the segments of XML. */
rfl_status rfl_change_detach_xml(rfl_worker *w, rfl_change *change, uint64_t records,
                                 rfl_table **out);

/* Where a commit puts its rows. Positions are those of the base. */
typedef enum {
    RFL_PLACE_LAST,   /* after all others */
    RFL_PLACE_RANGE,  /* instead of `removed` rows from `at` on */
    RFL_PLACE_HITS,   /* instead of those whose bit is set, one for one; with none, those just go */
    RFL_PLACE_INSTEAD /* of all rows and all fields */
} rfl_placement;

typedef struct {
    /* Cover every column of the new segments, and are merged into the table's schema by name. So
     * they may, but need not, include the base's fields. */
    const rfl_field *fields;
    size_t field_count;
    const char *operation; /* "load" */
    const char *batch_id;  /* may be NULL */
    const char *format;    /* of the input, as --format names it; NULL keeps the table's */

    rfl_placement placement;
    uint64_t at, removed;
    const uint64_t *hits;      /* a bit for each row of the base, with slack */
    const rfl_lineup *rows;    /* NULL for those of the change's segments */
    const rfl_string *batches; /* all that are to count as landed; NULL keeps the table's */
    bool parsed;               /* the values were read from text, as the base's fields suggested */
    bool exclusive;            /* must come straight after the base */

    /* For XML: how many records the table gains, and what its containers are to keep to. */
    int64_t records;
    rfl_column_options containers;
} rfl_commit;

typedef struct {
    uint64_t commit;
    uint64_t rows, segments, stored_bytes; /* of the change's segments */
    bool repeated; /* the batch had landed before, so there is no new commit */
} rfl_commit_summary;

/* Makes the change durable and visible, at once. If other commits have landed since the base, it
 * goes on top of them. That is RFL_CONFLICT if it is exclusive; if it names positions, and they did
 * more than append; or if they have made text of a column that it has parsed as another type, whose
 * spelling would then be lost. */
rfl_status rfl_change_commit(rfl_worker *w, rfl_change *change, const rfl_commit *commit,
                             rfl_commit_summary *out);
/* Says that a batch has landed before, once that is sure to survive a loss of power. */
rfl_status rfl_change_find_batch(rfl_worker *w, rfl_change *change, const char *batch_id,
                                 bool *landed);
/* Makes the base durable and raises the high-water mark to it, so that older commits can go. */
rfl_status rfl_change_settle(rfl_worker *w, rfl_change *change);
