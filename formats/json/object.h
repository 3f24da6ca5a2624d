/* Stages JSON objects as rows. Each key is first compared with the one that came at the same place
 * in the last object, so that regular input needs no look-up. A key that an object has twice, in
 * any letter case, fills a second column, as a repeated name in a header does. */
#pragma once

#include "formats/source/reader.h"

typedef struct rfl_json_rows rfl_json_rows;

/* Lives until the stage begins again. Uses the worker's scratch from its present mark on, until the
 * last flush. */
rfl_status rfl_json_rows_create(rfl_worker *w, rfl_stage *stage, rfl_json_rows **out);
/* Adds a row, or rejects the record unless it is one object, with any space around it. */
rfl_status rfl_json_rows_add(rfl_worker *w, rfl_json_rows *rows, rfl_string record);
rfl_status rfl_json_rows_flush(rfl_worker *w, rfl_json_rows *rows);
