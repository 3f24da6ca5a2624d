/* From the public form of a statement's parameters to constants. */
#pragma once

#include "engine/riffle.h"
#include "engine/sql/source.h"

/* Borrows nothing. */
rfl_status rfl_parameters_read(rfl_builder *b, const riffle_parameter *given, size_t count,
                               rfl_parameters *out);
