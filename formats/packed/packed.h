/* Integers in bit-packed blocks, each with its minimum and maximum. Stores codes and keys. */
#pragma once

#include "formats/column/encoding.h"

extern const rfl_encoding rfl_packed_encoding;
