/* Rows as text, in the formats that other programs read. */
#pragma once

#include "formats/value/value.h"

typedef enum { RFL_OUTPUT_CSV, RFL_OUTPUT_TSV, RFL_OUTPUT_JSONL } rfl_output_format;

typedef struct {
    rfl_output_format format;
    size_t column_count;
    const rfl_string *names;
} rfl_output;

/* Both append to `out`, and may run on several threads at once with different buffers. */
rfl_status rfl_output_header(rfl_worker *w, const rfl_output *output, rfl_buffer *out);
rfl_status rfl_output_rows(rfl_worker *w, const rfl_output *output, const rfl_vector *columns,
                           size_t rows, rfl_buffer *out);
