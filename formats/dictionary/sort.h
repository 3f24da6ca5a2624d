/* From strings in any order to dictionary codes. */
#pragma once

#include "kernels/worker.h"

/* Ranks `count` strings, repeats allowed, in parallel. ranks[i] becomes the number of distinct
 * strings below strings[i], and sorted[0 .. *distinct) the distinct strings in order, borrowing the
 * same bytes. Both arrays hold `count` items. Reads up to 8 bytes past the end of a string. */
rfl_status rfl_strings_rank(rfl_worker *w, const rfl_string *strings, uint32_t count,
                            uint32_t *ranks, rfl_string *sorted, uint32_t *distinct);
