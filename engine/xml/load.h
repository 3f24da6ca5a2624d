/* Loading XML: telling it from other input, and streaming each document into segments. */
#pragma once

#include "engine/load/settings.h"

/* Whether a load's files are XML. Finding that out may open the first, if it is a pipe, and leave
 * it in settings->peeked. */
rfl_status rfl_xml_guess(rfl_worker *w, const rfl_table *table, const char *const *paths,
                         size_t count, rfl_load_settings *settings);

typedef struct {
    uint64_t records, input_bytes;
    rfl_column_options containers;
} rfl_xml_loaded;

/* Gives the change its segments, unless this is a dry run. `options` made the settings. */
rfl_status rfl_xml_load(riffle_db *db, rfl_change *change, const rfl_load_settings *settings,
                        const riffle_option *options, const char *const *paths, size_t count,
                        rfl_xml_loaded *out);
