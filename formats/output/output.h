/* Rows as text, in the formats that other programs read. Lines end with LF.
 *
 * CSV is RFC 4180, and TSV the same with tabs. NULL is an empty field, and the empty string is "".
 * Text is quoted where a reader could take it for something else, and its bytes are never changed.
 *
 * JSON lines are always valid JSON in UTF-8. Dates and timestamps are strings, and so are the
 * floats that JSON lacks: "NaN", "Infinity" and "-Infinity". A byte that is not UTF-8 is written as
 * a lone surrogate, \udc80 to \udcff, from which it can be recovered (Python's "surrogateescape").
 */
#pragma once

#include "formats/value/value.h"

typedef enum {
    RFL_OUTPUT_CSV,
    RFL_OUTPUT_TSV,
    RFL_OUTPUT_JSONL,
    RFL_OUTPUT_JSON,  /* the same lines, which the caller joins into an array */
    RFL_OUTPUT_LINES, /* two columns, a text and its form (formats/words/form.h) */
} rfl_output_format;

typedef struct {
    rfl_output_format format;
    size_t column_count;
    const rfl_string *names;
    /* In CSV and TSV, puts an apostrophe before text that a spreadsheet would run as a formula:
     * text that starts with = + - @, a tab or a CR. */
    bool spreadsheet_safe;
} rfl_output;

/* Both append to `out`, and may run on several threads at once with different buffers. */
rfl_status rfl_output_header(rfl_worker *w, const rfl_output *output, rfl_buffer *out);
rfl_status rfl_output_rows(rfl_worker *w, const rfl_output *output, const rfl_vector *columns,
                           size_t rows, rfl_buffer *out);
