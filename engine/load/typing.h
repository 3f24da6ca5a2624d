/* From a column's spellings to its type and its values.
 *
 * There are five ways to read a spelling as something other than text: as a truth value, as a
 * number with a decimal point or comma, and as a moment with the month or the day first. Every
 * spelling of a column strikes out the ways that cannot read it without loss. What is left, once
 * all chunks have been merged, is the type. */
#pragma once

#include "engine/load/settings.h"
#include "engine/table/table.h"

/* What one way of reading numbers has met. */
typedef struct {
    unsigned traits;      /* of any rfl_number */
    uint8_t whole, scale; /* the most digits */
    bool beyond_float, beyond_integer;
} rfl_digit_evidence;

/* {0} is what no rows show. */
typedef struct {
    unsigned struck_out; /* a bit for each way */
    unsigned traits;     /* of the staged columns */
    bool has_values, has_placeholders, has_times, has_ambiguous_dates;
    rfl_digit_evidence digits[2]; /* with a point; with a comma */
    /* The start of the first spelling that no way could read, and whether most others could. */
    char culprit[48];
    bool mostly_typed;
    rfl_field declared; /* the widest of the types that came with their values */
} rfl_evidence;

/* Looks at each spelling once, until it is clear that the column is text. If the column's rule
 * gives a type, a spelling that cannot have it is left out and sets `*has_misfits`. */
void rfl_evidence_gather(const rfl_load_settings *settings, const rfl_chunk_column *column,
                         rfl_evidence *out, bool *has_misfits);
/* In place of that, for spellings that are printed values of `type`. */
void rfl_evidence_declare(rfl_type type, const rfl_spellings *spellings, rfl_evidence *out);
bool rfl_evidence_is_misfit(const rfl_load_settings *settings, rfl_type type, rfl_string spelling);
void rfl_evidence_merge(rfl_evidence *into, const rfl_evidence *later);

typedef enum {
    RFL_DOUBT_NONE,
    RFL_DOUBT_DATE_ORDER,   /* so it is text */
    RFL_DOUBT_DECIMAL_MARK, /* so it is text */
    RFL_DOUBT_POINT,        /* read with a decimal point, which might set thousands apart */
} rfl_doubt;

typedef struct {
    rfl_field field; /* without a name */
    bool decimal_comma, day_first;
    rfl_doubt doubt;
} rfl_reading;

/* `stored` is the table's field of that name, or NULL. If the table's column would become text,
 * the reading is text, so that spellings are kept. */
rfl_reading rfl_reading_decide(const rfl_load_settings *settings, rfl_type given,
                               const rfl_field *stored, const rfl_evidence *evidence);
/* The key of each spelling, and whether it stands for NULL, under a reading that is not text and
 * that was decided with these spellings among the evidence. */
void rfl_reading_keys(const rfl_reading *reading, const rfl_spellings *column, int64_t *keys,
                      bool *nulls);
/* Whether values stored under one reading are right under a later one, once widened. */
bool rfl_reading_holds(const rfl_reading *earlier, const rfl_reading *later);
