/* A load under way, for a job that has other processes read the inputs. */
#pragma once

#include "engine/load/feed.h"
#include "engine/xml/load.h"

typedef struct {
    rfl_load_settings settings;
    rfl_change *change;
    rfl_load_schema schema;
    rfl_segments *segments;
    rfl_feed_summary fed;
    rfl_field *fields;
    const riffle_option *options;
    rfl_source peeked;
    rfl_xml_loaded xml;
    bool is_repeated; /* its batch has landed before */
} rfl_load;

/* The table whose columns a load starts from. `table` may be NULL, for a new one. */
const rfl_table *rfl_load_base(const rfl_load_settings *settings, const rfl_table *table);
/* Once the change has its segments and the fields are found: sorts, commits and sums up. */
rfl_status rfl_load_conclude(riffle_db *db, rfl_load *l, riffle_result **summary);
void rfl_load_close(rfl_worker *w, rfl_load *l);
