/* Whether a load is of plain text. All its inputs are, or none: a folder of books must not become a
 * table with the columns of the one that happens to look like CSV. */
#pragma once

#include "engine/load/settings.h"
#include "engine/table/table.h"

/* Without a format, a load is text if the table is; or if the table is new, every input is named as
 * text, and the first few are not all in some other format. Errors are left for the load to find.
 */
rfl_status rfl_text_guess(rfl_worker *w, const rfl_table *table, const char *const *paths,
                          size_t count, rfl_load_settings *settings);
