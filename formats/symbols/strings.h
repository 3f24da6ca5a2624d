/* The encoding of near-unique strings: a list (formats/symbols/list.h) of the rows in their order,
 * which pays for neither a dictionary nor codes. */
#pragma once

#include "formats/column/encoding.h"

extern const rfl_encoding rfl_symbols_encoding;
