#include "formats/source/archive.h"

#define ZLIB_CONST
#define ZSTD_STATIC_LINKING_ONLY /* for the choice of allocator */
#include <bzlib.h>
#include <limits.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

typedef enum { STEP_MORE, STEP_MEMBER_ENDED, STEP_FAILED } step_result;

/* What is left to read and to fill. */
typedef struct {
    const uint8_t *in;
    uint8_t *out;
    size_t in_size, out_size;
} transfer;

typedef struct {
    const char *name;
    bool (*recognizes)(rfl_string start);
    bool (*begin_member)(rfl_archive *archive);
    step_result (*step)(rfl_archive *archive, transfer *bytes);
    void (*end_member)(rfl_archive *archive);
} codec;

struct rfl_archive {
    const codec *codec;
    rfl_worker *w; /* of the call that is under way */
    bool in_member, out_of_memory;
    lzma_allocator xz_allocator;
    union {
        z_stream gzip;
        ZSTD_DStream *zstd;
        bz_stream bzip2;
        lzma_stream xz;
    };
};

static void *allocate(void *opaque, size_t count, size_t size) {
    rfl_archive *archive = opaque;
    void *memory = rfl_allocate(archive->w, count, size);
    archive->out_of_memory |= !memory;
    return memory;
}

static void release(void *opaque, void *memory) {
    (void)opaque;
    rfl_free(memory);
}

static bool has_at(rfl_string text, size_t at, rfl_string mark) {
    return text.size >= at + mark.size && memcmp(text.data + at, mark.data, mark.size) == 0;
}

static void advance(transfer *bytes, size_t in_left, size_t out_left) {
    *bytes = (transfer){bytes->in + (bytes->in_size - in_left),
                        bytes->out + (bytes->out_size - out_left), in_left, out_left};
}

static bool gzip_recognizes(rfl_string start) {
    return has_at(start, 0, RFL_STRING("\x1f\x8b"));
}

static void *gzip_allocate(void *opaque, unsigned count, unsigned size) {
    return allocate(opaque, count, size);
}

static bool gzip_begin(rfl_archive *archive) {
    enum { GZIP_WRAPPER = 16 };
    archive->gzip = (z_stream){.zalloc = gzip_allocate, .zfree = release, .opaque = archive};
    return inflateInit2(&archive->gzip, MAX_WBITS + GZIP_WRAPPER) == Z_OK;
}

static step_result gzip_step(rfl_archive *archive, transfer *bytes) {
    z_stream *stream = &archive->gzip;
    stream->next_in = bytes->in;
    stream->avail_in = (unsigned)bytes->in_size;
    stream->next_out = bytes->out;
    stream->avail_out = (unsigned)bytes->out_size;
    int code = inflate(stream, Z_NO_FLUSH);
    advance(bytes, stream->avail_in, stream->avail_out);
    if (code == Z_STREAM_END) return STEP_MEMBER_ENDED;
    return code == Z_OK || code == Z_BUF_ERROR ? STEP_MORE : STEP_FAILED;
}

static void gzip_end(rfl_archive *archive) {
    inflateEnd(&archive->gzip);
}

static bool zstd_recognizes(rfl_string start) {
    if (start.size < 4) return false;
    uint32_t magic = rfl_load32(start.data);
    return magic == ZSTD_MAGICNUMBER ||
           (magic & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START;
}

static void *zstd_allocate(void *opaque, size_t size) {
    return allocate(opaque, 1, size);
}

static bool zstd_begin(rfl_archive *archive) {
    archive->zstd = ZSTD_createDStream_advanced((ZSTD_customMem){zstd_allocate, release, archive});
    /* The budget, and not the library's default, decides how long a window may be. */
    if (archive->zstd)
        ZSTD_DCtx_setParameter(archive->zstd, ZSTD_d_windowLogMax, ZSTD_WINDOWLOG_MAX);
    return archive->zstd;
}

static step_result zstd_step(rfl_archive *archive, transfer *bytes) {
    ZSTD_inBuffer in = {bytes->in, bytes->in_size, 0};
    ZSTD_outBuffer out = {bytes->out, bytes->out_size, 0};
    size_t code = ZSTD_decompressStream(archive->zstd, &out, &in);
    advance(bytes, in.size - in.pos, out.size - out.pos);
    if (ZSTD_isError(code)) return STEP_FAILED;
    return code ? STEP_MORE : STEP_MEMBER_ENDED;
}

static void zstd_end(rfl_archive *archive) {
    ZSTD_freeDStream(archive->zstd);
}

/* "BZh" could start a line of text, so the mark of a first block or of the end must follow. */
static bool bzip2_recognizes(rfl_string start) {
    return has_at(start, 0, RFL_STRING("BZh")) &&
           (has_at(start, 4, RFL_STRING("1AY&SY")) ||
            has_at(start, 4, RFL_STRING("\x17\x72\x45\x38\x50\x90")));
}

static void *bzip2_allocate(void *opaque, int count, int size) {
    return allocate(opaque, (size_t)count, (size_t)size);
}

static bool bzip2_begin(rfl_archive *archive) {
    archive->bzip2 = (bz_stream){.bzalloc = bzip2_allocate, .bzfree = release, .opaque = archive};
    return BZ2_bzDecompressInit(&archive->bzip2, 0, 0) == BZ_OK;
}

static step_result bzip2_step(rfl_archive *archive, transfer *bytes) {
    bz_stream *stream = &archive->bzip2;
    stream->next_in = (char *)bytes->in;
    stream->avail_in = (unsigned)bytes->in_size;
    stream->next_out = (char *)bytes->out;
    stream->avail_out = (unsigned)bytes->out_size;
    int code = BZ2_bzDecompress(stream);
    advance(bytes, stream->avail_in, stream->avail_out);
    if (code == BZ_STREAM_END) return STEP_MEMBER_ENDED;
    return code == BZ_OK ? STEP_MORE : STEP_FAILED;
}

static void bzip2_end(rfl_archive *archive) {
    BZ2_bzDecompressEnd(&archive->bzip2);
}

static bool xz_recognizes(rfl_string start) {
    return has_at(start, 0, RFL_STRING("\3757zXZ\0"));
}

static bool xz_begin(rfl_archive *archive) {
    archive->xz_allocator = (lzma_allocator){allocate, release, archive};
    archive->xz = (lzma_stream){.allocator = &archive->xz_allocator};
    return lzma_stream_decoder(&archive->xz, UINT64_MAX, 0) == LZMA_OK;
}

static step_result xz_step(rfl_archive *archive, transfer *bytes) {
    lzma_stream *stream = &archive->xz;
    stream->next_in = bytes->in;
    stream->avail_in = bytes->in_size;
    stream->next_out = bytes->out;
    stream->avail_out = bytes->out_size;
    lzma_ret code = lzma_code(stream, LZMA_RUN);
    advance(bytes, stream->avail_in, stream->avail_out);
    if (code == LZMA_STREAM_END) return STEP_MEMBER_ENDED;
    return code == LZMA_OK || code == LZMA_BUF_ERROR ? STEP_MORE : STEP_FAILED;
}

static void xz_end(rfl_archive *archive) {
    lzma_end(&archive->xz);
}

static const codec codecs[] = {
    {"gzip", gzip_recognizes, gzip_begin, gzip_step, gzip_end},
    {"zstd", zstd_recognizes, zstd_begin, zstd_step, zstd_end},
    {"bzip2", bzip2_recognizes, bzip2_begin, bzip2_step, bzip2_end},
    {"xz", xz_recognizes, xz_begin, xz_step, xz_end},
};

rfl_status rfl_archive_open(rfl_worker *w, rfl_string start, rfl_archive **out) {
    *out = NULL;
    for (size_t i = 0; i < RFL_LENGTH(codecs) && !*out; i++) {
        if (!codecs[i].recognizes(start)) continue;
        RFL_TRY_ALLOC(*out, rfl_allocate(w, 1, sizeof **out));
        **out = (rfl_archive){.codec = &codecs[i]};
    }
    return RFL_OK;
}

static void end_member(rfl_archive *archive) {
    if (archive->in_member) archive->codec->end_member(archive);
    archive->in_member = false;
}

void rfl_archive_close(rfl_archive *archive) {
    if (archive) end_member(archive);
    rfl_free(archive);
}

const char *rfl_archive_name(const rfl_archive *archive) {
    return archive->codec->name;
}

bool rfl_archive_is_whole(const rfl_archive *archive) {
    return !archive->in_member;
}

static step_result step(rfl_archive *archive, rfl_string *in, rfl_buffer *out, size_t limit) {
    transfer bytes = {(const uint8_t *)in->data, out->data + out->size, RFL_MIN(in->size, INT_MAX),
                      RFL_MIN(limit - out->size, INT_MAX)};
    step_result result = archive->codec->step(archive, &bytes);
    size_t taken = (size_t)((const char *)bytes.in - in->data);
    *in = (rfl_string){in->data + taken, in->size - taken};
    out->size = (size_t)(bytes.out - out->data);
    return result;
}

rfl_status rfl_archive_expand(rfl_worker *w, rfl_archive *archive, rfl_string *in, rfl_buffer *out,
                              size_t limit) {
    archive->w = w;
    while (out->size < limit) {
        if (!archive->in_member) {
            while (in->size && !*in->data) *in = (rfl_string){in->data + 1, in->size - 1};
            if (!in->size) break;
            archive->in_member = archive->codec->begin_member(archive);
        }
        size_t before = out->size;
        step_result result = archive->in_member ? step(archive, in, out, limit) : STEP_FAILED;
        if (archive->out_of_memory) return RFL_NOMEM;
        if (result == STEP_FAILED)
            return rfl_fail(w, RFL_INVALID, "the %s data is damaged; get the file again",
                            archive->codec->name);
        if (result == STEP_MEMBER_ENDED) end_member(archive);
        if (!in->size && out->size == before) break;
    }
    return RFL_OK;
}

bool rfl_drop_extension(rfl_string *path, const char *extension) {
    size_t size = strlen(extension);
    if (path->size <= size || path->data[path->size - size - 1] != '.') return false;
    rfl_string ending = {path->data + path->size - size, size};
    if (!rfl_name_equal(ending, rfl_string_of(extension))) return false;
    path->size -= size + 1;
    return true;
}

rfl_string rfl_without_archive_extension(rfl_string path) {
    static const char *const archives[] = {"gz", "zst", "bz2", "xz"};
    for (size_t i = 0; i < RFL_LENGTH(archives); i++) rfl_drop_extension(&path, archives[i]);
    return path;
}
