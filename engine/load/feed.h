/* Drives the inputs of a load through the threads, in rounds, and hands on their rows in order.
 *
 * A round takes a window from each of some inputs: one large file, many small ones, or an archive
 * for each thread. Its passages are staged in parallel, while pipes and archives read ahead.
 * Parcels of later inputs wait until those before have ended, within a share of memory. An Arrow
 * stream has its rounds to itself. */
#pragma once

#include "engine/load/segments.h"

typedef struct {
    uint64_t rows, input_bytes;
    const char *format; /* of the first input that had columns */
    rfl_value *guesses; /* in a dry run, rows of three texts: input, option and value */
    size_t guess_cells;
} rfl_feed_summary;

/* `segments` is NULL in a dry run. The summary lies in the schema's arena. Needs about a third of
 * the memory that was left when the settings were read. */
rfl_status rfl_feed(rfl_load_schema *schema, rfl_segments *segments, const riffle_input *inputs,
                    size_t count, rfl_feed_summary *out);
