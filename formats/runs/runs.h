/* Runs of equal values under a count index. Stores codes and keys. */
#pragma once

#include "formats/column/encoding.h"

extern const rfl_encoding rfl_runs_encoding;
