/* The input format of plain text, whose rows form.h describes. */
#pragma once

#include "formats/source/reader.h"

extern const rfl_format rfl_text_format;
