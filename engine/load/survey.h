/* The totals of staged text, without sorting it. */
#pragma once

#include "engine/load/column.h"

/* For parts that have a spelling. The distinct values are estimated, within about 1%, from those
 * whose hashes end in zeros (Gibbons's distinct sampling). In parallel. */
rfl_status rfl_parts_survey(rfl_worker *w, rfl_column_parts column, rfl_text_totals *out);
