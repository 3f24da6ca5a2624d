/* Giving a table of text back as its files, under a folder and never outside it. */
#pragma once

#include "engine/api/result.h"

/* `rows` has the text, the form, the file and the line of each row. The folder is made if it is
 * missing. A file that is there already is an error, and no link below the folder is followed. */
rfl_status rfl_text_write_folder(riffle_result *rows, const char *folder);
