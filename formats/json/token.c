#include "formats/json/token.h"

#include "formats/source/charset.h"

enum { DEEPEST = 4096 };

rfl_status rfl_json_expected(rfl_worker *w, rfl_string text, const char *what) {
    enum { SHOWN = 24 };
    size_t size = 0;
    while (size < text.size && (uint8_t)text.data[size] >= ' ' &&
           (size < SHOWN || (text.data[size] & 0xc0) == 0x80))
        size++;
    if (size)
        return rfl_fail(w, RFL_INVALID, "broken JSON: expected %s at `%.*s`", what, (int)size,
                        text.data);
    if (rfl_trim(text).size)
        return rfl_fail(w, RFL_INVALID, "broken JSON: expected %s, not a control character", what);
    return rfl_fail(w, RFL_INVALID, "broken JSON: expected %s, but the record ends", what);
}

static bool take_hex(rfl_string *text, uint32_t *out) {
    if (text->size < 4) return false;
    *out = 0;
    for (size_t i = 0; i < 4; i++) {
        char c = rfl_ascii_lower(text->data[i]);
        if (!rfl_is_digit(c) && (c < 'a' || c > 'f')) return false;
        *out = *out * 16 + (uint32_t)(rfl_is_digit(c) ? c - '0' : c - 'a' + 10);
    }
    rfl_skip(text, 4);
    return true;
}

/* What follows a backslash. Half a surrogate pair is no character, but within the grammar. */
static rfl_status take_escape(rfl_worker *w, rfl_string *text, uint32_t *code) {
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    const char *letter = text->size ? memchr(letters, *text->data, sizeof letters - 1) : NULL;
    if (letter) {
        *code = (uint32_t)meanings[letter - letters];
        rfl_skip(text, 1);
        return RFL_OK;
    }
    if (!rfl_take(text, 'u')) return rfl_json_expected(w, *text, "an escape");
    if (!take_hex(text, code)) return rfl_json_expected(w, *text, "four hexadecimal digits");
    rfl_string rest = *text;
    uint32_t low;
    if (*code >> 10 == 0x36 && rfl_take(&rest, '\\') && rfl_take(&rest, 'u') &&
        take_hex(&rest, &low) && low >> 10 == 0x37) {
        *code = 0x10000 + ((*code & 0x3ff) << 10 | (low & 0x3ff));
        *text = rest;
    }
    return RFL_OK;
}

/* For the inside of a string that has been checked. */
static rfl_status unescape(rfl_worker *w, rfl_string raw, rfl_string *out) {
    char *start, *to;
    RFL_TRY_ALLOC(start, to = rfl_arena_bytes(w, &w->scratch, raw.size));
    while (raw.size) {
        size_t plain = rfl_json_plain_size(raw);
        to = (char *)memcpy(to, raw.data, plain) + plain;
        rfl_skip(&raw, plain);
        if (!rfl_take(&raw, '\\')) break;
        uint32_t code = 0;
        RFL_TRY(take_escape(w, &raw, &code));
        if (code >= 0xdc80 && code <= 0xdcff) {
            *to++ = (char)code; /* a byte that is not UTF-8, as exports and Python escape it */
            continue;
        }
        if (code >> 11 == 0x1b)
            return rfl_fail(w, RFL_INVALID, "broken JSON: \\u%04x is half of a surrogate pair",
                            code);
        to += rfl_utf8_put(code, to);
    }
    *out = rfl_string_between(start, to);
    return RFL_OK;
}

rfl_status rfl_json_take_string(rfl_worker *w, rfl_string *text, rfl_string *out) {
    const char *start = text->data;
    bool escaped = false;
    for (;; escaped = true) {
        rfl_skip(text, rfl_json_plain_size(*text));
        if (rfl_take(text, '"')) break;
        if (!rfl_take(text, '\\')) return rfl_json_expected(w, *text, "a closing quote");
        uint32_t code;
        RFL_TRY(take_escape(w, text, &code));
    }
    if (!out) return RFL_OK;
    *out = rfl_string_between(start, text->data - 1);
    return escaped ? unescape(w, *out, out) : RFL_OK;
}

static bool take_digits(rfl_string *text) {
    size_t size = 0;
    while (size < text->size && rfl_is_digit(text->data[size])) size++;
    rfl_skip(text, size);
    return size;
}

static bool take_number(rfl_string *text) {
    rfl_take(text, '-');
    if (!rfl_take(text, '0') && !take_digits(text)) return false;
    if (rfl_take(text, '.') && !take_digits(text)) return false;
    if (!rfl_take(text, 'e') && !rfl_take(text, 'E')) return true;
    if (!rfl_take(text, '+')) rfl_take(text, '-');
    return take_digits(text);
}

static bool take_literal(rfl_string *text, rfl_string word) {
    bool found = text->size >= word.size && !memcmp(text->data, word.data, word.size);
    if (found) rfl_skip(text, word.size);
    return found;
}

static rfl_status take_scalar(rfl_worker *w, rfl_string *text) {
    if (rfl_take(text, '"')) return rfl_json_take_string(w, text, NULL);
    rfl_string rest = *text;
    if (take_number(&rest)) {
        *text = rest;
        return RFL_OK;
    }
    if (take_literal(text, RFL_STRING("true")) || take_literal(text, RFL_STRING("false")) ||
        take_literal(text, RFL_STRING("null")))
        return RFL_OK;
    return rfl_json_expected(w, *text, "a value");
}

static rfl_status take_key(rfl_worker *w, rfl_string *text) {
    if (!rfl_take(text, '"')) return rfl_json_expected(w, *text, "a key in double quotes");
    RFL_TRY(rfl_json_take_string(w, text, NULL));
    rfl_json_skip_space(text);
    if (!rfl_take(text, ':')) return rfl_json_expected(w, *text, "a colon");
    rfl_json_skip_space(text);
    return RFL_OK;
}

static bool opens(rfl_string text) {
    return text.size && (*text.data == '{' || *text.data == '[');
}

static rfl_status take_nested(rfl_worker *w, rfl_string *text) {
    char closers[DEEPEST];
    size_t depth = 0;
    for (;;) {
        bool just_opened = opens(*text);
        if (just_opened) {
            if (depth == DEEPEST)
                return rfl_fail(w, RFL_INVALID, "JSON is nested over %d deep", DEEPEST);
            closers[depth++] = *text->data == '{' ? '}' : ']';
            rfl_skip(text, 1);
        } else {
            RFL_TRY(take_scalar(w, text));
        }
        for (; depth; depth--, just_opened = false) {
            rfl_json_skip_space(text);
            if (!rfl_take(text, closers[depth - 1])) break;
        }
        if (!depth) return RFL_OK;
        bool in_object = closers[depth - 1] == '}';
        if (!just_opened && !rfl_take(text, ','))
            return rfl_json_expected(w, *text, in_object ? "a comma or }" : "a comma or ]");
        rfl_json_skip_space(text);
        if (in_object) RFL_TRY(take_key(w, text));
    }
}

rfl_status rfl_json_take_value(rfl_worker *w, rfl_string *text) {
    return opens(*text) ? take_nested(w, text) : take_scalar(w, text);
}

/* A line end closes a string too, so that a lost quote spoils only its own line. */
static void skip_string_loosely(rfl_string *text) {
    for (;;) {
        rfl_skip(text, rfl_json_plain_size(*text));
        if (!text->size || rfl_take(text, '"') || rfl_take(text, '\n')) return;
        rfl_skip(text, *text->data == '\\' && text->size > 1 ? 2 : 1);
    }
}

size_t rfl_json_extent(rfl_string text) {
    bool nested = opens(text);
    rfl_string rest = text;
    for (size_t depth = 0; rest.size;) {
        char c = *rest.data;
        if (!nested && rest.size < text.size && (c == ',' || c == ']' || rfl_is_space(c)))
            return text.size - rest.size;
        rfl_skip(&rest, 1);
        if (c == '"') skip_string_loosely(&rest);
        depth += c == '{' || c == '[';
        if (nested && (c == '}' || c == ']') && !--depth) return text.size - rest.size;
    }
    return 0;
}
