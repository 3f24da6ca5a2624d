/* How a delimited file is written, guessed from its first records unless the user has said. Where
 * the evidence is thin, the guess is the one that ends in an error and not in a misread. */
#pragma once

#include "formats/source/reader.h"

typedef struct {
    rfl_field_syntax syntax;
    rfl_names names;
    unsigned *traits; /* of each column */
    bool has_header;
    bool
        trailing_delimiter; /* a row may have one more field than there are names, if it is empty */
    bool keep_empty_rows, is_lenient;
} rfl_csv_dialect;

/* `delimiter` is 0, or the one to use unless the options name another. Fills in the reader, whose
 * state becomes an rfl_csv_dialect. */
rfl_status rfl_csv_open(rfl_worker *w, rfl_arena *arena, const rfl_head *head, char delimiter,
                        rfl_reader *out);
