/* What the options of a load say. */
#pragma once

#include "engine/change/settings.h"
#include "formats/source/reader.h"
#include "formats/source/source.h"

/* What has been said of one column. */
typedef struct {
    rfl_string name;
    rfl_type type; /* of the kind RFL_NULL, unless it was given */
    rfl_encoding_id encoding;
    bool suffix_index;
} rfl_column_rule;

typedef struct {
    rfl_string from, to;
} rfl_rename;

typedef struct {
    rfl_change_settings change; /* first, for its setters */
    rfl_arena arena;
    const rfl_format *format; /* NULL for a guess */
    bool is_xml;              /* which has no rows, and so no `format` */
    rfl_source *peeked;       /* the first input, if that is a pipe that a guess has opened */
    const char *charset, *file_column, *bad_rows;
    rfl_read_options read;
    rfl_choice decimal_comma, day_first;
    rfl_column_rule *rules;
    rfl_rename *renames;
    size_t rule_count, rename_count;
    rfl_encoding_id encoding; /* for each column that it can hold and that has none of its own */
    rfl_word_options words;
    uint64_t segment_rows; /* of the segments as they are first written */
    uint64_t chunk_size;
    bool favor_size, strict_schema, dry_run, replace;
    bool has_files; /* among its inputs, as against streams */

    /* For a piece of a job's load; else NULL. */
    const char *directory;     /* where relative paths start */
    rfl_buffer *bad_row_store; /* takes the place of the file */
} rfl_load_settings;

/* The input formats, in the order in which they try to recognize a file. Ends with NULL. */
extern const rfl_format *const rfl_load_formats[];

/* Borrows the options' text. The arena must be freed even after a failure. */
rfl_status rfl_load_settings_read(rfl_worker *w, const riffle_option *options,
                                  rfl_load_settings *out);
/* Makes the format plain text, whose lines are never numbers and are stored as words. */
rfl_status rfl_load_settings_use_text(rfl_worker *w, rfl_load_settings *settings);
/* What an input's column is called after renaming. */
rfl_string rfl_load_name(const rfl_load_settings *settings, rfl_string name);
/* The path by which to open an input. NULL when memory runs out. */
const char *rfl_load_locate(rfl_worker *w, rfl_arena *arena, const rfl_load_settings *settings,
                            const char *path);
/* Never NULL. */
const rfl_column_rule *rfl_load_rule(const rfl_load_settings *settings, rfl_string name);
