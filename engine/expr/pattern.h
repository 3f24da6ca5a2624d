/* The data of an RFL_OP_LIKE node. */
#pragma once

#include "engine/expr/expr.h"

typedef struct {
    rfl_like like;
    /* The call as it was written, for printing and comparing. Its first argument is out of date
     * once the node has been copied with another. */
    rfl_expr written;
} rfl_pattern;
