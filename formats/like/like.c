#include "formats/like/like.h"

#include <utf8proc.h>

#include "formats/like/pieces.h"

enum { LONGEST_CHARACTER = 4 };
#define NOWHERE SIZE_MAX

/* The size of the character at text[at]. A stray byte is one, with a negative code point. */
static size_t read_character(rfl_string text, size_t at, int32_t *point) {
    *point = (uint8_t)text.data[at];
    if (*point < 0x80) return 1;
    utf8proc_ssize_t size = utf8proc_iterate((const uint8_t *)text.data + at,
                                             (utf8proc_ssize_t)(text.size - at), point);
    if (size > 0) return (size_t)size;
    *point = -1;
    return 1;
}

static size_t character_size(rfl_string text, size_t at) {
    int32_t point;
    return read_character(text, at, &point);
}

/* Writes the character at text[*at] in lower case, steps over it, and returns the size written. */
static size_t lower_character(rfl_string text, size_t *at, char out[static LONGEST_CHARACTER]) {
    int32_t point;
    out[0] = rfl_ascii_lower(text.data[*at]);
    *at += read_character(text, *at, &point);
    return point < 0x80 ? 1 : (size_t)utf8proc_encode_char(utf8proc_tolower(point), (uint8_t *)out);
}

static bool holds_at(rfl_string text, size_t at, rfl_string literal) {
    return literal.size <= text.size - at &&
           (literal.size == 0 || memcmp(text.data + at, literal.data, literal.size) == 0);
}

static bool ends_with(rfl_string text, rfl_string literal) {
    return literal.size <= text.size && holds_at(text, text.size - literal.size, literal);
}

/* Compiling */

static rfl_status lower_pattern(rfl_worker *w, rfl_arena *arena, rfl_string *pattern) {
    char *lowered; /* no character doubles in size */
    RFL_ARRAY(w, arena, lowered, 2 * pattern->size);
    size_t size = 0;
    for (size_t at = 0; at < pattern->size;) size += lower_character(*pattern, &at, lowered + size);
    *pattern = (rfl_string){lowered, size};
    return RFL_OK;
}

static rfl_status split_pattern(rfl_worker *w, rfl_arena *arena, rfl_string pattern,
                                rfl_string escape, rfl_like *out) {
    rfl_like_piece *pieces = NULL;
    size_t last = 0;
    char *bytes;
    RFL_ARRAY(w, arena, bytes, pattern.size);
    RFL_GROW(w, arena, pieces, last);
    pieces[last].literal.data = bytes;
    for (size_t at = 0; at < pattern.size;) {
        bool escaped = escape.size && holds_at(pattern, at, escape);
        if (escaped && (at += escape.size) == pattern.size)
            return rfl_fail(w, RFL_INVALID,
                            "the LIKE pattern '%.*s' ends with its escape character; "
                            "write it twice to match it",
                            RFL_SHOW(pattern));
        char byte = pattern.data[at++];
        if (escaped || (byte != '%' && byte != '_')) {
            *bytes++ = byte;
            pieces[last].literal.size++;
            continue;
        }
        if (pieces[last].literal.size) {
            last++;
            RFL_GROW(w, arena, pieces, last);
            pieces[last].literal.data = bytes;
        }
        pieces[last].skip += byte == '_';
        pieces[last].floats |= byte == '%';
    }
    *out = (rfl_like){.pieces = pieces, .piece_count = last + 1};
    return RFL_OK;
}

static rfl_like_shape shape_of(const rfl_like_piece *pieces, size_t count) {
    if (count > 2 || pieces[0].skip) return RFL_LIKE_GENERAL;
    if (count == 1 && !pieces[0].floats) return RFL_LIKE_EXACT;
    if (count == 1) return pieces[0].literal.size ? RFL_LIKE_SUFFIX : RFL_LIKE_PREFIX;
    if (pieces[1].skip || pieces[1].literal.size) return RFL_LIKE_GENERAL;
    return pieces[0].floats ? RFL_LIKE_CONTAINS : RFL_LIKE_PREFIX;
}

static void summarize(rfl_like *like) {
    const rfl_like_piece *pieces = like->pieces;
    like->shape = shape_of(pieces, like->piece_count);
    like->prefix = pieces[0].skip || pieces[0].floats ? RFL_STRING("") : pieces[0].literal;
    like->suffix = pieces[like->piece_count - 1].literal;
    like->literal = pieces[0].literal;
    for (size_t i = 1; i < like->piece_count; i++)
        if (pieces[i].literal.size > like->literal.size) like->literal = pieces[i].literal;
}

rfl_status rfl_like_compile(rfl_worker *w, rfl_arena *arena, rfl_string pattern, rfl_string escape,
                            bool fold, rfl_like *out) {
    if (escape.size && character_size(escape, 0) != escape.size)
        return rfl_fail(w, RFL_INVALID, "ESCAPE takes one character or none, not '%.*s'",
                        RFL_SHOW(escape));
    /* As in DuckDB, escape characters are looked for after the pattern is lowered. */
    if (fold) RFL_TRY(lower_pattern(w, arena, &pattern));
    RFL_TRY(split_pattern(w, arena, pattern, escape, out));
    summarize(out);
    if (!fold) return RFL_OK;
    rfl_like *lowered;
    RFL_NEW(w, arena, lowered, 1);
    *lowered = *out;
    out->shape = RFL_LIKE_GENERAL;
    out->fold = true;
    out->prefix = out->suffix = out->literal = RFL_STRING("");
    out->lowered = lowered;
    return RFL_OK;
}

rfl_like rfl_like_of(rfl_like_shape shape, rfl_string literal) {
    rfl_string none = RFL_STRING("");
    return (rfl_like){
        .shape = shape,
        .prefix = shape == RFL_LIKE_EXACT || shape == RFL_LIKE_PREFIX ? literal : none,
        .suffix = shape == RFL_LIKE_EXACT || shape == RFL_LIKE_SUFFIX ? literal : none,
        .literal = literal,
    };
}

/* Matching */

/* Where `literal` ends if the text has it at `at`, or NOWHERE. */
static size_t step_over(rfl_string text, size_t at, rfl_string literal, bool fold) {
    if (!fold) return holds_at(text, at, literal) ? at + literal.size : NOWHERE;
    for (size_t done = 0; done < literal.size;) {
        if (at == text.size) return NOWHERE;
        char lowered[LONGEST_CHARACTER];
        size_t size = lower_character(text, &at, lowered);
        for (size_t i = 0; i < size; i++)
            if (done == literal.size || literal.data[done++] != lowered[i]) return NOWHERE;
    }
    return at;
}

/* Where the first `literal` at or after *from ends, or NOWHERE. Moves *from past its start. */
static size_t search(const rfl_kernels *kernels, rfl_string text, size_t *from, rfl_string literal,
                     bool fold) {
    if (!fold) {
        rfl_string rest = {text.data + *from, text.size - *from};
        size_t offset = kernels->bytes.find(rest, literal);
        if (offset == NOWHERE) return NOWHERE;
        *from += offset + 1;
        return *from - 1 + literal.size;
    }
    size_t end = NOWHERE;
    for (; end == NOWHERE && *from < text.size; *from += character_size(text, *from))
        end = step_over(text, *from, literal, fold);
    return end;
}

/* Each floating piece takes its earliest place, so a mismatch only ever moves the latest one. */
static bool match_pieces(const rfl_kernels *kernels, const rfl_like *like, rfl_string text) {
    const rfl_like_piece *piece = like->pieces, *end = piece + like->piece_count, *floating = NULL;
    size_t at = 0, resume = 0;
    for (;; piece++) {
        if (piece == end && at == text.size) return true;
        if (piece < end) {
            for (size_t i = 0; i < piece->skip; i++) {
                if (at == text.size) return false;
                at += character_size(text, at);
            }
            if (piece->floats) {
                if (piece->literal.size == 0) return true;
                floating = piece;
                resume = at;
            } else if ((at = step_over(text, at, piece->literal, like->fold)) != NOWHERE) {
                continue;
            }
        }
        if (!floating) return false;
        piece = floating;
        at = search(kernels, text, &resume, piece->literal, like->fold);
        if (at == NOWHERE) return false;
    }
}

bool rfl_like_match(const rfl_kernels *kernels, const rfl_like *like, rfl_string text) {
    switch (like->shape) {
    case RFL_LIKE_EXACT: return rfl_string_equal(text, like->literal);
    case RFL_LIKE_PREFIX: return holds_at(text, 0, like->literal);
    case RFL_LIKE_SUFFIX: return ends_with(text, like->literal);
    case RFL_LIKE_CONTAINS: return kernels->bytes.find(text, like->literal) != NOWHERE;
    default: return ends_with(text, like->suffix) && match_pieces(kernels, like, text);
    }
}

/* Lowers the ASCII letters, and says whether there was nothing but ASCII. */
static bool lower_ascii(char *text, size_t size) {
    uint8_t seen = 0;
    for (size_t i = 0; i < size; i++) {
        seen |= (uint8_t)text[i];
        text[i] = rfl_ascii_lower(text[i]);
    }
    return seen < 0x80;
}

/* The string, from number `i` on, that holds the byte at `offset`. */
static size_t string_at(const rfl_strip *strip, size_t i, size_t offset) {
    enum { STRIDE = 16 };
    while (i + STRIDE < strip->count && strip->starts[i + STRIDE] <= offset) i += STRIDE;
    while (strip->starts[i + 1] <= offset) i++;
    return i;
}

void rfl_like_match_strip(const rfl_kernels *kernels, const rfl_like *like, const rfl_strip *strip,
                          uint64_t *out, size_t first) {
    const size_t *starts = strip->starts;
    size_t end = starts[strip->count];
    if (like->fold && lower_ascii(strip->text + starts[0], end - starts[0])) like = like->lowered;
    for (size_t i = 0; i < strip->count; i++) {
        bool certain = false;
        if (like->literal.size) {
            rfl_string rest = {strip->text + starts[i], end - starts[i]};
            size_t offset = kernels->bytes.find(rest, like->literal);
            if (offset == NOWHERE) return;
            offset += starts[i];
            i = string_at(strip, i, offset);
            certain =
                like->shape == RFL_LIKE_CONTAINS && offset + like->literal.size <= starts[i + 1];
        }
        if (certain || rfl_like_match(kernels, like, rfl_strip_get(strip, i)))
            rfl_bit_set(out, first + i);
    }
}
