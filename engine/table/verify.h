/* Finding all the damage in a table, and reading around it. Segments are checked side by side, or
 * if they are few, their sections. They are mapped afresh, so that no checksum is taken as known.
 */
#pragma once

#include "engine/api/db.h"
#include "engine/table/use.h"
#include "engine/xml/forest.h"

/* Checks every checksum and structure. RFL_CORRUPT names the first fault, the rows that it affects,
 * and how much is damaged in all. */
rfl_status rfl_table_verify(rfl_worker *w, const rfl_table *table);

/* Starts as {0}, and borrows its table. */
typedef struct {
    const rfl_table *table;
    size_t segments;          /* that are damaged */
    uint64_t rows;            /* that those hold; of XML, records */
    const rfl_forest *forest; /* of XML, with gaps for those segments */

    rfl_keeper **faults; /* for each segment: no memory, or the message of its first fault */
    const rfl_use *uses;
    size_t use_count;
    rfl_arena arena;
} rfl_damage;

/* Damage to a segment is a finding, and damage to the manifest a failure. */
rfl_status rfl_damage_find(rfl_worker *w, const rfl_table *table, rfl_damage *out);
/* A notice for each damaged segment: its fault, `outcome`, and its rows. */
void rfl_damage_announce(riffle_db *db, const rfl_damage *damage, const char *outcome);
/* For a table of rows: what a DELETE of the damaged ones would leave. */
rfl_status rfl_damage_open_rest(rfl_worker *w, rfl_damage *damage, rfl_table **out);
void rfl_damage_free(rfl_damage *damage);
