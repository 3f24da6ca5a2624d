/* The inside of a compiled pattern, for an index that narrows a search by each of its literals. */
#pragma once

#include "formats/like/like.h"

/* A pattern is a row of pieces. `%_` means the same as `_%`, so one order of the two serves. */
struct rfl_like_piece {
    size_t skip;        /* first so many characters, */
    bool floats;        /* then, if this is set, any text, */
    rfl_string literal; /* then these bytes; only the last piece may have none */
};
