/* The text of an XML file, as UTF-8. Its character set is the one that the user names, or else that
 * of its byte-order mark, or of its declaration, or UTF-8. Nothing is guessed. */
#pragma once

#include "formats/source/source.h"

/* Whether a file is XML, by its name, or else by its first bytes after decompression. */
bool rfl_xml_recognize(const char *path, rfl_string head);

/* As rfl_source_read, for the first bytes of a source that was opened as UTF-8. `charset` may be
 * NULL. The source keeps the name of its set in `arena`. */
rfl_status rfl_xml_read_head(rfl_worker *w, rfl_arena *arena, rfl_source *source,
                             const char *charset, rfl_buffer *out);
