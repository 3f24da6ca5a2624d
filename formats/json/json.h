/* JSON objects as rows. Nested objects become dotted columns, and arrays stay JSON text. */
#pragma once

#include "formats/source/reader.h"

/* The first has an object on each line. The second has one array of objects, or objects one after
 * another, laid out in any way; finding their ends takes a pass on one thread. */
extern const rfl_format rfl_jsonl_format, rfl_json_format;
