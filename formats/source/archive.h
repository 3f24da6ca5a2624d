/* Streaming decompression of gzip, zstd, bzip2 and xz, each known by its first bytes. An archive
 * may have any number of members, and zeros after any of them. */
#pragma once

#include "kernels/worker.h"

enum { RFL_ARCHIVE_SIGNATURE = 10 };

typedef struct rfl_archive rfl_archive;

/* From a file's first RFL_ARCHIVE_SIGNATURE bytes, or all that it has. `*out` is NULL if they are
 * not an archive's. */
rfl_status rfl_archive_open(rfl_worker *w, rfl_string start, rfl_archive **out);
/* Accepts NULL. */
void rfl_archive_close(rfl_archive *archive);
const char *rfl_archive_name(const rfl_archive *archive);

/* Takes bytes from the front of `in`, and appends to `out` no further than `limit`, which its
 * capacity covers. Unless it stops at the limit, it has used up `in` and holds nothing back. */
rfl_status rfl_archive_expand(rfl_worker *w, rfl_archive *archive, rfl_string *in, rfl_buffer *out,
                              size_t limit);
/* Whether the bytes taken so far end with a whole member. */
bool rfl_archive_is_whole(const rfl_archive *archive);

/* Takes a dot and an extension, in any case, off the end of a name that has them. */
bool rfl_drop_extension(rfl_string *path, const char *extension);
rfl_string rfl_without_archive_extension(rfl_string path);
