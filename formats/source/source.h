/* The text of one input, as UTF-8 and in order, from a file, a pipe or an archive in either.
 *
 * A plain file is copied out by all threads at once. It is not mapped, so that its pages never
 * count as the process's own, and so that a file cut short gives an error and not a signal. */
#pragma once

#include "formats/source/archive.h"
#include "formats/source/charset.h"

/* {0} is a closed source. One thread uses it at a time. */
typedef struct {
    bool is_open, is_regular;
    uint64_t size, consumed; /* as stored; the size is 0 unless the file is regular */
    int64_t modified;        /* seconds since 1970; now, unless the file is regular */
    rfl_archive *archive;    /* NULL if it is not compressed */
    rfl_charset charset;
    bool ended;
    bool cut_off; /* reading failed because the archive stops short: all text before is sound */

    int descriptor;
    uint64_t origin;   /* where in a regular file the input starts */
    rfl_buffer ahead;  /* stored bytes that have been read... */
    rfl_string unused; /* ...and the part of them that is yet to be used */
} rfl_source;

/* The size of a regular file, and else 0. A path of "-" is standard input. Errors here and below do
 * not name the file. */
rfl_status rfl_source_examine(rfl_worker *w, const char *path, uint64_t *size);
/* Whether an input is the regular file at `other`, under any name. */
bool rfl_source_is_file(const char *path, const char *other);
/* `charset` may be NULL, for a guess. The source must be closed even after a failure. */
rfl_status rfl_source_open(rfl_worker *w, const char *path, const char *charset,
                           rfl_source *source);
void rfl_source_close(rfl_source *source);
/* Closes a source that was only looked at. A regular file can then be opened again at the same
 * place, even if it is standard input. */
void rfl_source_put_back(rfl_source *source);
/* Appends the first bytes of a source that is yet to be read, after decompression, and leaves them
 * to be read again. */
rfl_status rfl_source_peek(rfl_worker *w, rfl_source *source, rfl_buffer *out);
/* As rfl_source_open, but if `peeked` is open it is that same input, and is moved instead. */
rfl_status rfl_source_take(rfl_worker *w, rfl_source *peeked, const char *path, const char *charset,
                           rfl_source *source);

static inline bool rfl_source_reads_in_parallel(const rfl_source *source) {
    return source->is_regular && !source->archive;
}

/* Appends the text of the next `size` bytes, after decompression, or of all that are left. After a
 * failure `out` holds the text that came before the trouble. */
rfl_status rfl_source_read(rfl_worker *w, rfl_source *source, size_t size, rfl_buffer *out);
