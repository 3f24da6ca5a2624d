/* Plain text as rows, and back, byte for byte. A line ends with LF, and becomes the columns `file`,
 * `line`, `text` and `_form`. The text is UTF-8 where it can be, and lacks its line end. The form
 * says how to write it again, in words with commas between them:
 *
 *   lf, crlf or none   its line end
 *   bom                a byte-order mark comes before it
 *   raw                the text is the line's own bytes, which its character set cannot give back
 *   unpacked           the file was compressed
 *   charset=NAME       last, and absent for bytes that are kept as they came
 *
 * A file without a line has one row, with NULL for its line and its text. */
#pragma once

#include <iconv.h>

#include "formats/value/value.h"

#define RFL_FILE_COLUMN "file"
#define RFL_LINE_COLUMN "line"
#define RFL_TEXT_COLUMN "text"
#define RFL_FORM_COLUMN "_form"

typedef enum { RFL_END_LF, RFL_END_CRLF, RFL_END_NONE, RFL_END_COUNT } rfl_line_end;

typedef struct {
    rfl_line_end end;
    bool has_mark, is_raw, was_packed;
    rfl_string charset; /* may be empty */
} rfl_form;

rfl_status rfl_form_parse(rfl_worker *w, rfl_string text, rfl_form *out);
rfl_status rfl_form_print(rfl_worker *w, rfl_arena *arena, const rfl_form *form, rfl_string *out);

/* Converts in one direction between UTF-8 and the character set that it was last asked for. */
typedef struct {
    bool to_utf8;
    char charset[64]; /* empty while it is closed */
    iconv_t converter;
} rfl_recoder;

/* Appends converted text, and RFL_OK even if it cannot be converted: `*done` tells. */
rfl_status rfl_recode(rfl_worker *w, rfl_recoder *recoder, rfl_string charset, rfl_string text,
                      rfl_buffer *out, bool *done);
void rfl_recoder_close(rfl_recoder *recoder);

/* Appends a line in its form, likewise. */
rfl_status rfl_form_write(rfl_worker *w, rfl_recoder *recoder, const rfl_form *form,
                          rfl_string text, rfl_buffer *out, bool *done);
/* Appends the bytes of some lines. A NULL form is "lf". May run on several threads at once. */
rfl_status rfl_lines_write(rfl_worker *w, const rfl_vector *texts, const rfl_vector *forms,
                           size_t count, rfl_buffer *out);
