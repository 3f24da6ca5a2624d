/* A piece of a load is some of its files. The task reads them as riffle_load would and writes their
 * segments, but leaves to the job what only the whole load can judge.
 *
 *   order:   change | options | is it XML | is it plain text | paths |
 *            on a reload, the job's findings
 *   output:  findings | rows | input bytes | format | an rfl_xml_loaded |
 *            whether each renaming applied | the fields' order | bad rows |
 *            a frame of events | segments
 *   event:   NOTICE | its text,  or
 *            INPUT | its name | a byte for each finding: whether it had it */
#pragma once

#include "engine/cluster/job.h"
#include "engine/load/schema.h"

enum { RFL_EVENT_NOTICE, RFL_EVENT_INPUT };

/* What some rows show of a column. */
typedef struct {
    rfl_string name;
    rfl_evidence evidence;
} rfl_finding;

/* One for each of the schema's columns; none if it is NULL. */
void rfl_findings_put(rfl_outbox *out, const rfl_load_schema *schema);
rfl_status rfl_findings_get(rfl_worker *w, rfl_arena *arena, rfl_inbox *in, rfl_finding **out,
                            size_t *count);
