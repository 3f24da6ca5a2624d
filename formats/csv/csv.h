/* Delimited text: RFC 4180, and the dialects that spreadsheets and databases write. */
#pragma once

#include "formats/source/reader.h"

/* The first guesses its delimiter, and recognizes any text; the second always has tabs. */
extern const rfl_format rfl_csv_format, rfl_tsv_format;
