#include "formats/source/charset.h"

#include <errno.h>
#include <strings.h>

#include "formats/value/utf8.h"
#include "kernels/threads/loop.h"

enum { SAMPLE = 1 << 20, PIECE = 1 << 18 };

static bool continues(uint8_t byte) {
    return (byte & 0xc0) == 0x80;
}

/* The size of the UTF-8 character that starts with a byte above 127; 0 if there is none. */
static size_t character_size(const uint8_t *at, size_t left) {
    size_t size = rfl_character_size((rfl_string){(const char *)at, left}, 0);
    return size > 1 ? size : 0;
}

size_t rfl_utf8_put(uint32_t code, char *out) {
    static const uint8_t leads[] = {0, 0, 0xc0, 0xe0, 0xf0};
    size_t size = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    for (size_t i = size - 1; i > 0; i--, code >>= 6) out[i] = (char)(0x80 | (code & 0x3f));
    out[0] = (char)(leads[size] | code);
    return size;
}

/* The first place from `at` on that is not ASCII, or `size`. */
static size_t next_high(const rfl_worker *w, const uint8_t *text, size_t at, size_t size) {
    if (at < size && text[at] > 127) return at;
    return at + w->kernels->fields.skip_ascii((const char *)text + at, size - at);
}

/* What the bytes above 127 are like. */
typedef struct {
    size_t characters, strays; /* of UTF-8; not of UTF-8 */
    size_t huddled;            /* strays next to another byte above 127 */
    size_t odd;                /* strays that Western text hardly ever has */
    size_t first_stray;
} census;

static census take_census(const rfl_worker *w, const uint8_t *text, size_t size) {
    census found = {0};
    for (size_t at = 0; (at = next_high(w, text, at, size)) < size;) {
        size_t length = character_size(text + at, size - at);
        if (length) {
            found.characters++;
            at += length;
            continue;
        }
        if (!found.strays++) found.first_stray = at;
        found.huddled += (at && text[at - 1] > 127) || (at + 1 < size && text[at + 1] > 127);
        found.odd += strchr("\x81\x82\x83\x87\x88\x89\x8b\x8d\x8f\x90\x98\x9d", text[at]) != NULL;
        at++;
    }
    return found;
}

/* Western words have an accent or two among ASCII letters. Other scripts are runs of high bytes or,
 * in Shift JIS, pairs that start with an odd one. */
static bool looks_foreign(const rfl_worker *w, const uint8_t *text, size_t size, census found) {
    if (found.strays < 3 || found.strays < found.characters) return false;
    if (4 * found.odd > found.strays) return true;
    if (3 * found.huddled < 2 * found.strays) return false;
    for (size_t at = 0; (at = next_high(w, text, at, size)) + 2 < size; at++)
        if (text[at + 1] > 127 && text[at + 2] > 127) return true;
    return false;
}

int64_t rfl_charset_utf8_lead(const rfl_worker *w, rfl_string text) {
    census found = take_census(w, (const uint8_t *)text.data, text.size);
    return (int64_t)found.characters - (int64_t)found.strays;
}

const char *rfl_charset_marked(rfl_string text) {
    static const struct {
        const char *mark, *name;
        size_t size;
    } marks[] = {
        {"\xff\xfe\0\0", "UTF-32LE", 4},
        {"\0\0\xfe\xff", "UTF-32BE", 4},
        {"\xff\xfe", "UTF-16LE", 2},
        {"\xfe\xff", "UTF-16BE", 2},
    };
    for (size_t i = 0; i < RFL_LENGTH(marks); i++)
        if (text.size >= marks[i].size && !memcmp(text.data, marks[i].mark, marks[i].size))
            return marks[i].name;
    size_t pairs = RFL_MIN(text.size / 2, 256), zeros[2] = {0};
    for (size_t i = 0; i < 2 * pairs; i++) zeros[i % 2] += !text.data[i];
    if (pairs < 2 || RFL_MIN(zeros[0], zeros[1]) > pairs / 16) return NULL;
    return 2 * zeros[1] > pairs ? "UTF-16LE" : 2 * zeros[0] > pairs ? "UTF-16BE" : NULL;
}

static rfl_status decide(rfl_worker *w, rfl_charset *charset, rfl_string text) {
    if (!charset->name) charset->name = rfl_charset_marked(text);
    if (!charset->name) {
        census found = take_census(w, (const uint8_t *)text.data, RFL_MIN(text.size, SAMPLE));
        bool marked = text.size >= 3 && !memcmp(text.data, "\xef\xbb\xbf", 3);
        bool western = !marked && found.strays > found.characters && found.first_stray + 4 < SAMPLE;
        charset->name = western ? "Windows-1252" : "UTF-8";
        charset->mode = western ? RFL_CHARSET_WESTERN : RFL_CHARSET_UTF8;
    } else if (!strcasecmp(charset->name, "UTF-8") || !strcasecmp(charset->name, "UTF8")) {
        charset->mode = RFL_CHARSET_VERBATIM;
    } else {
        charset->converter = iconv_open("UTF-8", charset->name);
        if ((intptr_t)charset->converter == -1)
            return rfl_fail(w, RFL_INVALID, "unknown character set \"%s\"; `iconv -l` lists them",
                            charset->name);
        charset->mode = RFL_CHARSET_CONVERTED;
    }
    return RFL_OK;
}

static void hold(rfl_charset *charset, const void *bytes, size_t size) {
    memcpy(charset->held, bytes, size);
    charset->held_size = size;
}

static rfl_status convert(rfl_worker *w, rfl_charset *charset, rfl_string raw, bool last,
                          rfl_buffer *out) {
    char *in = (char *)raw.data;
    int problem = E2BIG;
    while (problem == E2BIG) {
        RFL_TRY(rfl_buffer_reserve(w, out, raw.size + 16));
        char *to = (char *)out->data + out->size;
        size_t room = out->capacity - out->size;
        problem = iconv(charset->converter, &in, &raw.size, &to, &room) == (size_t)-1 ? errno : 0;
        /* A converter may keep the last letter back, in case an accent follows. */
        if (!problem && last && iconv(charset->converter, NULL, NULL, &to, &room) == (size_t)-1)
            problem = errno;
        out->size = out->capacity - room;
    }
    if (problem && (problem != EINVAL || last || raw.size > sizeof charset->held))
        return rfl_fail(w, RFL_INVALID, "the text is not %s; name its character set with --charset",
                        charset->name);
    hold(charset, in, raw.size);
    return RFL_OK;
}

/* The five bytes that Windows-1252 leaves undefined stand for themselves, as they do in Windows. */
static uint32_t western_code(uint8_t byte) {
    static const uint16_t specials[32] = {
        0x20ac, 0x0081, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
        0x2039, 0x0152, 0x008d, 0x017d, 0x008f, 0x0090, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
        0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x009d, 0x017e, 0x0178};
    return byte < 0xa0 ? specials[byte - 0x80] : byte;
}

static rfl_status mend(rfl_worker *w, rfl_charset *charset, rfl_string raw, rfl_buffer *out) {
    const uint8_t *text = (const uint8_t *)raw.data;
    census found = take_census(w, text, raw.size);
    if (looks_foreign(w, text, raw.size, found)) {
        RFL_TRY(rfl_buffer_append(w, out, text, found.first_stray));
        return rfl_fail(w, RFL_INVALID,
                        "the text is not UTF-8, and does not look like Windows-1252; name its "
                        "character set with --charset, as in --charset cp1251");
    }
    RFL_TRY(rfl_buffer_reserve(w, out, raw.size + 2 * (found.strays + 4 * found.characters)));
    for (size_t at = 0; at < raw.size;) {
        size_t length = next_high(w, text, at, raw.size) - at;
        if (!length && charset->mode == RFL_CHARSET_UTF8)
            length = character_size(text + at, raw.size - at);
        memcpy(out->data + out->size, text + at, length);
        out->size += length;
        at += length;
        if (length) continue;
        charset->first_guess = RFL_MIN(charset->first_guess, out->size);
        out->size += rfl_utf8_put(western_code(text[at++]), (char *)out->data + out->size);
    }
    return RFL_OK;
}

typedef struct {
    const uint8_t *text;
    size_t size;
    bool only_ascii;
    atomic_bool flawed;
} check;

static size_t piece_start(const check *job, size_t piece) {
    size_t at = RFL_MIN(piece * PIECE, job->size);
    for (int i = 0; piece && i < 3 && at < job->size && continues(job->text[at]); i++) at++;
    return at;
}

static rfl_status check_piece(rfl_worker *w, void *context, size_t piece) {
    check *job = context;
    size_t begin = piece_start(job, piece);
    census found = take_census(w, job->text + begin, piece_start(job, piece + 1) - begin);
    if (found.strays || (found.characters && job->only_ascii)) job->flawed = true;
    return RFL_OK;
}

/* Holds back what may be the start of a UTF-8 character. */
static void hold_cut_character(rfl_charset *charset, rfl_buffer *text, size_t begin) {
    size_t at = text->size;
    while (at > begin && text->size - at < 2 && continues(text->data[at - 1])) at--;
    if (at == begin || text->data[at - 1] < 0xc0) return;
    hold(charset, text->data + at - 1, text->size - at + 1);
    text->size = at - 1;
}

static rfl_status recode(rfl_worker *w, rfl_charset *charset, rfl_buffer *text, size_t begin,
                         bool last) {
    size_t size = text->size - begin;
    char *raw;
    RFL_TRY_ALLOC(raw, rfl_allocate(w, size, 1));
    memcpy(raw, text->data + begin, size);
    text->size = begin;
    rfl_status status = charset->mode == RFL_CHARSET_CONVERTED
                            ? convert(w, charset, (rfl_string){raw, size}, last, text)
                            : mend(w, charset, (rfl_string){raw, size}, text);
    rfl_free(raw);
    return status;
}

rfl_status rfl_charset_decode(rfl_worker *w, rfl_charset *charset, rfl_buffer *text, size_t begin,
                              bool ascii, bool last) {
    ascii &= !charset->held_size;
    charset->held_size = 0;
    charset->first_guess = SIZE_MAX;
    if (charset->mode == RFL_CHARSET_UNDECIDED)
        RFL_TRY(decide(w, charset, (rfl_string){(char *)text->data + begin, text->size - begin}));
    if (charset->mode == RFL_CHARSET_CONVERTED) return recode(w, charset, text, begin, last);
    if (charset->mode == RFL_CHARSET_VERBATIM || ascii) return RFL_OK;

    if (!last) hold_cut_character(charset, text, begin);
    check job = {text->data + begin, text->size - begin, charset->mode == RFL_CHARSET_WESTERN};
    RFL_TRY(rfl_parallel_for(w, rfl_divide_up(job.size, PIECE), check_piece, &job));
    return job.flawed ? recode(w, charset, text, begin, last) : RFL_OK;
}

void rfl_charset_close(rfl_charset *charset) {
    if (charset->mode == RFL_CHARSET_CONVERTED) iconv_close(charset->converter);
    charset->mode = RFL_CHARSET_UNDECIDED;
}
