/* Giving a table of text back as its files, under a folder and never outside it. */
#pragma once

#include "engine/api/result.h"

/* `rows` has the text, the form, the file and the line of each row. The folder is made if it is
 * missing. A file that is there already is an error, and no link below the folder is followed. */
rfl_status rfl_text_write_folder(riffle_result *rows, const char *folder);

/* The same for any files, which a function writes one after another. */
typedef struct rfl_folder_writer rfl_folder_writer;
typedef rfl_status rfl_folder_filler(rfl_worker *w, rfl_folder_writer *out, const void *state);
rfl_status rfl_write_folder(riffle_db *db, const char *folder, rfl_folder_filler *fill,
                            const void *state);
rfl_status rfl_folder_writer_begin(rfl_worker *w, rfl_folder_writer *out, rfl_string name);
rfl_status rfl_folder_writer_write(rfl_worker *w, rfl_folder_writer *out, const rfl_buffer *bytes);
