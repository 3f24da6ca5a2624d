/* The unit of parallel work in a load: a passage of an input's text becomes a parcel, which holds
 * its staged rows and all that they show. Bad input is part of the parcel and not an error of the
 * thread that met it, so that the first bad line is reported whatever the order of work. */
#pragma once

#include "engine/load/typing.h"
#include "formats/arrow/import.h"

typedef struct {
    const char *path;
    const rfl_format *format;
    const rfl_reader *reader;
    rfl_string text;
    const char *start; /* where the last passage ended: before the text, if a preamble is between */
    const char *guessed; /* if not NULL, the input's first byte that was taken for Windows-1252 */
    /* If not NULL, the text holds no records, and reading stopped at its end for this reason. */
    const rfl_error *trouble;
    bool cut_off; /* the text is a bad row: all that is left of a record */
    uint64_t first_record;
} rfl_passage;

typedef struct rfl_parcel {
    struct rfl_parcel *next;
    rfl_chunk *chunk;       /* with the columns' final names; NULL after bad input */
    rfl_evidence *evidence; /* for each of its columns */
    rfl_remarks remarks;    /* after bad input, `lines` is where it is */
    rfl_error error;
} rfl_parcel;

/* Fills a parcel that starts as {0}, and must be freed even after a failure. */
rfl_status rfl_parcel_make(rfl_worker *w, const rfl_load_settings *settings, rfl_stage *stage,
                           const rfl_passage *passage, rfl_parcel *parcel);
/* The same for rows that the stage already has, from row `first` on of a stream with those fields.
 * Here bad input is an error like any other. */
rfl_status rfl_parcel_seal(rfl_worker *w, const rfl_load_settings *settings, rfl_stage *stage,
                           const char *path, rfl_arrow_fields fields, uint64_t first,
                           rfl_parcel *parcel);
/* Frees a parcel from rfl_allocate, and gives the next. */
rfl_parcel *rfl_parcel_free(rfl_parcel *parcel);

/* Whether a failure is the input's fault, and so must wait its turn to be reported. */
static inline bool rfl_is_bad_input(rfl_status status) {
    return status == RFL_INVALID || status == RFL_UNSUPPORTED || status == RFL_IO;
}
