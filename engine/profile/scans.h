/* The scans that `riffle bench` times. Each goes over all stored rows of one column, dead ones too,
 * through the calls that queries make. */
#pragma once

#include "engine/table/table.h"

#define RFL_SCAN_NAMES "count|filter|histogram|decode|gather"

typedef enum {
    RFL_SCAN_COUNT,     /* of the rows that equal the value in the middle of their segment */
    RFL_SCAN_FILTER,    /* to a bitmap, of those that are at most that value */
    RFL_SCAN_HISTOGRAM, /* of a scattered quarter of the rows, for coded columns */
    RFL_SCAN_DECODE,    /* of every value */
    RFL_SCAN_GATHER,    /* of one value in 1,024 */
    RFL_SCAN_KINDS,
} rfl_scan_kind;

/* The quickest of several runs. */
typedef struct {
    const char *encoding; /* of the first segment that took part */
    uint64_t rows, bytes; /* no rows if the scan does not apply */
    double seconds;
} rfl_timing;

rfl_status rfl_time_scan(rfl_worker *w, const rfl_table *table, size_t field, rfl_scan_kind kind,
                         rfl_timing *out);
/* Reading a buffer that is larger than most caches, if the budget allows one. */
rfl_status rfl_time_memory(rfl_worker *w, rfl_timing *out);
