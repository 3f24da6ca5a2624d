/* Rows on their way from one phase of a query to the next. An output is these frames:
 *
 *   the phase's number | a block for each batch... | the number of rows
 *   block:  rows | for each column: its NULL flags, if any | its values, or sizes and then text */
#pragma once

#include "engine/cluster/job.h"
#include "engine/exec/cursor.h"

/* Sends all the rows of a cursor. */
rfl_status rfl_rows_send(rfl_task *task, size_t phase, rfl_cursor *cursor);

/* An operator that gives the rows of some consecutive phases, in the order of their outputs. It
 * decodes a block when that is run. */
typedef struct {
    rfl_operator base;
    size_t first_phase, phase_count;
    const rfl_slots *layouts; /* what each phase sends */
    rfl_slots slots;          /* all of those. What a phase leaves out is NULL... */
    rfl_slot weight;          /* ...but for this one, if it is a slot, which is 1 */
    struct rfl_block_place *blocks;
    size_t block_count;
} rfl_inlet;

/* A plan's leaf for a new inlet, with no rows yet. Borrows the layouts. */
rfl_status rfl_inlet_node(rfl_exec *exec, size_t first_phase, const rfl_slots *layouts,
                          size_t count, rfl_slot weight, rfl_node **out);
/* NULL for any other node. */
rfl_inlet *rfl_inlet_of(const rfl_node *node);
/* Gives each inlet of a plan those of the outputs that are from its phases, which it borrows. */
rfl_status rfl_inlets_fill(rfl_worker *w, const rfl_node *plan, const rfl_string *outputs,
                           size_t count);
