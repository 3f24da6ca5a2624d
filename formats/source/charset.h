/* From a file's character set to UTF-8, piece by piece. Unless the set is named, the first piece
 * decides: a byte-order mark, the zero bytes of UTF-16, Windows-1252 if bytes that are not UTF-8
 * outnumber the characters that are, and else UTF-8. Stray bytes in UTF-8 are read as Windows-1252,
 * but kept as they are if UTF-8 was named. Text that is neither UTF-8 nor Western is refused. */
#pragma once

#include <iconv.h>

#include "kernels/worker.h"

/* Starts as {name}, with a name that iconv knows or NULL. */
typedef struct {
    const char *name;
    enum {
        RFL_CHARSET_UNDECIDED,
        RFL_CHARSET_VERBATIM,
        RFL_CHARSET_UTF8,
        RFL_CHARSET_WESTERN,
        RFL_CHARSET_CONVERTED,
    } mode;
    iconv_t converter;
    /* The start of a character that the last piece cut, to go in front of the next piece. */
    char held[16];
    size_t held_size;
    /* Where in the buffer the last piece had its first byte that was guessed to be Windows-1252;
     * SIZE_MAX if it had none. */
    size_t first_guess;
} rfl_charset;

/* Turns the bytes of `text` from `begin` on into UTF-8. The caller may know that the new ones are
 * all `ascii`. After an error, `text` ends where the trouble starts. */
rfl_status rfl_charset_decode(rfl_worker *w, rfl_charset *charset, rfl_buffer *text, size_t begin,
                              bool ascii, bool last);
void rfl_charset_close(rfl_charset *charset);

/* The form of UTF-16 or UTF-32 that the start of a file shows, or NULL. */
const char *rfl_charset_marked(rfl_string text);
/* How many more UTF-8 characters beyond ASCII than stray bytes it has. Reads slack. */
int64_t rfl_charset_utf8_lead(const rfl_worker *w, rfl_string text);

/* Writes a code point, and returns the 1 to 4 bytes that it took. */
size_t rfl_utf8_put(uint32_t code, char *out);
