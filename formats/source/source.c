#include "formats/source/source.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "kernels/threads/loop.h"

/* Small enough to be checked for ASCII while it is still in the cache. */
enum { PIECE = 1 << 18 };

static bool is_standard_input(const char *path) {
    return strcmp(path, "-") == 0;
}

static bool examine(const char *path, struct stat *out) {
    return (is_standard_input(path) ? fstat(STDIN_FILENO, out) : stat(path, out)) == 0;
}

bool rfl_source_is_file(const char *path, const char *other) {
    struct stat a, b;
    return examine(path, &a) && stat(other, &b) == 0 && S_ISREG(b.st_mode) &&
           a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

rfl_status rfl_source_examine(rfl_worker *w, const char *path, uint64_t *size) {
    struct stat info;
    if (!examine(path, &info)) return rfl_fail_errno(w, "cannot open it");
    if (S_ISDIR(info.st_mode))
        return rfl_fail(w, RFL_INVALID, "this is a folder; name the files in it");
    *size = S_ISREG(info.st_mode) ? (uint64_t)info.st_size : 0;
    return RFL_OK;
}

/* Waits in short spells, so that a silent pipe does not keep a cancelled load alive. */
static rfl_status await_bytes(rfl_worker *w, const rfl_source *source) {
    enum { SPELL_MS = 100 };
    struct pollfd wanted = {.fd = source->descriptor, .events = POLLIN};
    for (;;) {
        RFL_TRY(rfl_check_cancelled(w));
        int ready = poll(&wanted, 1, SPELL_MS);
        if (ready > 0) return RFL_OK;
        if (ready < 0 && errno != EINTR) return rfl_fail_errno(w, "cannot read it");
    }
}

/* Appends at most `size` stored bytes, and none only at the end. */
static rfl_status read_some(rfl_worker *w, rfl_source *source, size_t size, rfl_buffer *out) {
    RFL_TRY(rfl_buffer_reserve(w, out, size));
    for (;;) {
        RFL_TRY(await_bytes(w, source));
        ssize_t got = read(source->descriptor, out->data + out->size, size);
        if (got < 0 && (errno == EINTR || errno == EAGAIN)) continue;
        if (got < 0) return rfl_fail_errno(w, "cannot read it");
        out->size += (size_t)got;
        source->consumed += (size_t)got;
        return RFL_OK;
    }
}

static rfl_status read_signature(rfl_worker *w, rfl_source *source) {
    rfl_buffer *ahead = &source->ahead;
    size_t before;
    do {
        before = ahead->size;
        RFL_TRY(read_some(w, source, RFL_ARCHIVE_SIGNATURE - before, ahead));
    } while (ahead->size > before && ahead->size < RFL_ARCHIVE_SIGNATURE);
    source->unused = (rfl_string){(char *)ahead->data, ahead->size};
    return rfl_archive_open(w, source->unused, &source->archive);
}

rfl_status rfl_source_open(rfl_worker *w, const char *path, const char *charset,
                           rfl_source *source) {
    int descriptor = is_standard_input(path) ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                             : open(path, O_RDONLY | O_CLOEXEC);
    *source = (rfl_source){.is_open = descriptor >= 0, .descriptor = descriptor};
    source->charset = (rfl_charset){.name = charset, .first_guess = SIZE_MAX};
    struct stat info;
    if (descriptor < 0 || fstat(descriptor, &info)) return rfl_fail_errno(w, "cannot open it");

    /* Files that the kernel makes up have no blocks, and a size that means nothing. */
    off_t origin = S_ISREG(info.st_mode) && info.st_blocks ? lseek(descriptor, 0, SEEK_CUR) : -1;
    source->is_regular = origin >= 0 && origin < info.st_size;
    source->modified = S_ISREG(info.st_mode) ? info.st_mtime : time(NULL);
    if (source->is_regular) {
        source->origin = (uint64_t)origin;
        source->size = (uint64_t)(info.st_size - origin);
    }
    RFL_TRY(read_signature(w, source));
    if (rfl_source_reads_in_parallel(source)) source->consumed = 0;
    return RFL_OK;
}

void rfl_source_close(rfl_source *source) {
    if (source->is_open) close(source->descriptor);
    rfl_archive_close(source->archive);
    rfl_charset_close(&source->charset);
    rfl_buffer_free(&source->ahead);
    source->archive = NULL;
    source->is_open = false;
}

void rfl_source_put_back(rfl_source *source) {
    if (source->is_open && source->is_regular)
        (void)lseek(source->descriptor, (off_t)source->origin, SEEK_SET);
    rfl_source_close(source);
}

/* Adds up to `size` stored bytes to those that are unused; none only at the end. */
static rfl_status read_ahead(rfl_worker *w, rfl_source *source, size_t size) {
    uint64_t consumed = source->consumed;
    RFL_TRY(read_some(w, source, size, &source->ahead));
    source->unused = (rfl_string){(char *)source->ahead.data, source->ahead.size};
    if (rfl_source_reads_in_parallel(source)) source->consumed = consumed;
    return RFL_OK;
}

static rfl_status peek(rfl_worker *w, rfl_source *source, rfl_archive *archive, rfl_buffer *out) {
    enum { WANTED = 1024, STEP = 1 << 12, MOST_AHEAD = 2 << 20 };
    size_t limit = out->size + WANTED;
    RFL_TRY(rfl_buffer_reserve(w, out, WANTED));
    for (size_t used = 0; used < source->ahead.size && used < MOST_AHEAD;) {
        rfl_string rest = {source->unused.data + used, source->unused.size - used};
        used = source->ahead.size;
        RFL_TRY(archive ? rfl_archive_expand(w, archive, &rest, out, limit)
                        : rfl_buffer_append(w, out, rest.data, rest.size));
        if (out->size >= limit) break;
        RFL_TRY(read_ahead(w, source, STEP));
    }
    return RFL_OK;
}

rfl_status rfl_source_peek(rfl_worker *w, rfl_source *source, rfl_buffer *out) {
    rfl_archive *archive;
    RFL_TRY(rfl_archive_open(w, source->unused, &archive));
    rfl_status status = peek(w, source, archive, out);
    rfl_archive_close(archive);
    return status;
}

rfl_status rfl_source_take(rfl_worker *w, rfl_source *peeked, const char *path, const char *charset,
                           rfl_source *source) {
    if (!peeked || !peeked->is_open) return rfl_source_open(w, path, charset, source);
    *source = *peeked;
    *peeked = (rfl_source){0};
    source->charset.name = charset;
    return RFL_OK;
}

typedef struct {
    const rfl_source *source;
    char *out;
    size_t size;
    atomic_bool ascii;
} copy;

static rfl_status copy_piece(rfl_worker *w, void *context, size_t piece) {
    copy *job = context;
    size_t begin = piece * PIECE, size = RFL_MIN(PIECE, job->size - begin);
    uint64_t offset = job->source->origin + job->source->consumed + begin;
    char *out = job->out + begin;
    for (size_t done = 0; done < size;) {
        ssize_t got =
            pread(job->source->descriptor, out + done, size - done, (off_t)(offset + done));
        if (got == 0) return rfl_fail(w, RFL_IO, "the file shrank while it was being read");
        if (got < 0 && errno != EINTR) return rfl_fail_errno(w, "cannot read it");
        if (got > 0) done += (size_t)got;
    }
    if (w->kernels->fields.skip_ascii(out, size) < size) job->ascii = false;
    return RFL_OK;
}

static rfl_status read_file(rfl_worker *w, rfl_source *source, size_t size, rfl_buffer *out,
                            bool *ascii) {
    size = RFL_MIN(size, source->size - source->consumed);
    RFL_TRY(rfl_buffer_reserve(w, out, size));
    copy job = {source, (char *)out->data + out->size, size, true};
    RFL_TRY(rfl_parallel_for(w, rfl_divide_up(size, PIECE), copy_piece, &job));
    out->size += size;
    source->consumed += size;
    source->ended = source->consumed == source->size;
    *ascii = job.ascii;
    return RFL_OK;
}

static rfl_status read_pipe(rfl_worker *w, rfl_source *source, size_t limit, rfl_buffer *out) {
    RFL_TRY(rfl_buffer_append(w, out, source->unused.data, source->unused.size));
    source->unused.size = 0;
    while (out->size < limit && !source->ended) {
        size_t before = out->size;
        RFL_TRY(read_some(w, source, RFL_MIN(limit - before, PIECE), out));
        source->ended = out->size == before;
    }
    return RFL_OK;
}

static rfl_status read_archive(rfl_worker *w, rfl_source *source, size_t limit, rfl_buffer *out) {
    while (out->size < limit && !source->ended) {
        RFL_TRY(rfl_buffer_reserve(w, out, RFL_MIN(limit - out->size, PIECE)));
        size_t room = RFL_MIN(limit, out->capacity);
        RFL_TRY(rfl_archive_expand(w, source->archive, &source->unused, out, room));
        if (out->size == room) continue;
        source->ahead.size = 0;
        RFL_TRY(read_some(w, source, PIECE / 4, &source->ahead));
        source->unused = (rfl_string){(char *)source->ahead.data, source->ahead.size};
        source->ended = !source->unused.size;
    }
    return RFL_OK;
}

rfl_status rfl_source_read(rfl_worker *w, rfl_source *source, size_t size, rfl_buffer *out) {
    size_t begin = out->size;
    bool ascii = false;
    RFL_TRY(rfl_buffer_append(w, out, source->charset.held, source->charset.held_size));
    rfl_status status = source->archive      ? read_archive(w, source, out->size + size, out)
                        : source->is_regular ? read_file(w, source, size, out, &ascii)
                                             : read_pipe(w, source, out->size + size, out);
    if (status != RFL_OK) {
        if (source->charset.mode != RFL_CHARSET_UTF8) out->size = begin;
        return status;
    }
    bool cut_off = source->ended && source->archive && !rfl_archive_is_whole(source->archive);
    RFL_TRY(rfl_charset_decode(w, &source->charset, out, begin, ascii, source->ended && !cut_off));
    if (!cut_off) return RFL_OK;
    source->cut_off = true;
    return rfl_fail(w, RFL_INVALID, "the %s data is cut off", rfl_archive_name(source->archive));
}
