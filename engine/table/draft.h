/* The inside of a change, for the files that write its segments and that commit it. */
#pragma once

#include "engine/table/change.h"

typedef struct {
    const char *path;
    bool is_segment;
} rfl_created_file;

struct rfl_change {
    rfl_arena arena;
    const char *path;
    rfl_table *base;
    rfl_file_id next_id;
    rfl_file claim;
    bool made_folder, committed;
    rfl_created_file *files;
    size_t file_count;

    rfl_segment_record *segments;
    size_t segment_count;
    rfl_segment_writer *writer; /* of the last segment, until it ends */

    /* The segment that was last read back. */
    rfl_arena view_arena;
    rfl_segment *view;
    size_t viewed;
};

/* The path of a new file, which closing will remove unless it is a committed segment. */
rfl_status rfl_change_name_file(rfl_worker *w, rfl_change *change, bool is_segment,
                                const char **out);
/* The rows of the change's segments. Valid until it begins another. */
rfl_status rfl_change_lineup(rfl_worker *w, rfl_change *change, rfl_lineup *out);
