/* A result as an aligned table, with numbers to the right. No value is ever cut short.
 *
 * Rows are measured and drawn a page of some thousands at a time, so a result of any size takes
 * little memory. A later page may widen a column. */
#pragma once

#include "tools/cli/output.h"

/* `measured` may name a column of numbers. Each row then ends with a bar of that length, relative
 * to the longest of its page. */
cli_status cli_table_draw(cli_output *output, riffle_db *db, riffle_result *result,
                          const char *measured);
