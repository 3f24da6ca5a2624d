/* ORDER BY. Rows that tie keep the order of the input, whatever the number of threads. */
#pragma once

#include "engine/exec/order.h"

/* `kept` includes the keys. Only the first `top` rows are given, and little more is held. */
rfl_status rfl_sort_operator(rfl_operator *input, const rfl_order *keys, size_t key_count,
                             rfl_slots kept, uint64_t top, rfl_operator **out);
