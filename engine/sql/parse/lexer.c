/* The tokens of SQL: words, numbers, quoted text and operators, between spaces and comments. */
#include "engine/sql/parse/lexer.h"

#include "formats/value/scan.h"

#define KEYWORD(word, use, lack) {#word, RFL_USE_##use, lack},
static const rfl_keyword keywords[] = {RFL_KEYWORDS(KEYWORD)};

const rfl_keyword *rfl_keyword_of(rfl_token_kind kind) {
    return kind > RFL_TOKEN_WORD ? &keywords[kind - RFL_FIRST_KEYWORD] : NULL;
}

static bool starts_word(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || (uint8_t)c >= 0x80;
}

static bool continues_word(char c) {
    return starts_word(c) || rfl_is_digit(c) || c == '$';
}

static bool starts_with(const char *at, const char *end, const char *text) {
    for (; *text; text++, at++)
        if (at == end || *at != *text) return false;
    return true;
}

static rfl_token token(rfl_token_kind kind, const char *begin, const char *end) {
    return (rfl_token){kind, {begin, (size_t)(end - begin)}};
}

/* The bytes of the space at `at`, or 0. Pasted text brings no-break spaces and byte order marks. */
static size_t space_size(const char *at, const char *end) {
    if (rfl_is_space(*at)) return 1;
    if (starts_with(at, end, "\xc2\xa0")) return 2;
    return starts_with(at, end, "\xef\xbb\xbf") ? 3 : 0;
}

/* Block comments nest. NULL if this one does not end. */
static const char *skip_block_comment(const char *at, const char *end) {
    size_t depth = 0;
    while (at < end) {
        int change = starts_with(at, end, "/*") - starts_with(at, end, "*/");
        at += change ? 2 : 1;
        depth += (size_t)change;
        if (depth == 0) return at;
    }
    return NULL;
}

/* Stops at a token, at the end, or at a comment that does not end. */
static const char *skip_blanks(const char *at, const char *end) {
    while (at < end) {
        size_t space = space_size(at, end);
        if (space) {
            at += space;
        } else if (starts_with(at, end, "--")) {
            while (at < end && *at != '\n' && *at != '\r') at++;
        } else {
            const char *after = starts_with(at, end, "/*") ? skip_block_comment(at, end) : NULL;
            if (!after) break;
            at = after;
        }
    }
    return at;
}

static rfl_token_kind word_kind(const char *word, size_t size) {
    char upper[RFL_KEYWORD_SIZE] = {0};
    if (size >= sizeof upper) return RFL_TOKEN_WORD;
    for (size_t i = 0; i < size; i++)
        upper[i] = (char)(word[i] >= 'a' && word[i] <= 'z' ? word[i] - ('a' - 'A') : word[i]);
    for (size_t low = 0, high = RFL_LENGTH(keywords); low < high;) {
        size_t middle = (low + high) / 2;
        int order = memcmp(upper, keywords[middle].word, sizeof upper);
        if (order == 0) return (rfl_token_kind)(RFL_FIRST_KEYWORD + middle);
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    return RFL_TOKEN_WORD;
}

static const char *skip_word(const char *at, const char *end) {
    while (at < end && continues_word(*at) && !space_size(at, end)) at++;
    return at;
}

/* An underscore may stand between two digits. */
static const char *skip_digits(const char *at, const char *end) {
    while (at < end && rfl_is_digit(*at))
        at += end - at > 2 && at[1] == '_' && rfl_is_digit(at[2]) ? 2 : 1;
    return at;
}

/* Letters straight after a number are an error, lest 0x10 be read as 0 AS x10. */
static rfl_token lex_number(const char *begin, const char *end) {
    const char *at = skip_digits(begin, end);
    if (at < end && *at == '.') at = skip_digits(at + 1, end);
    if (at < end && rfl_ascii_lower(*at) == 'e') {
        const char *digits = at + 1;
        if (digits < end && (*digits == '+' || *digits == '-')) digits++;
        if (digits < end && rfl_is_digit(*digits)) at = skip_digits(digits, end);
    }
    const char *after = skip_word(at, end);
    return token(after == at ? RFL_TOKEN_NUMBER : RFL_TOKEN_BAD_NUMBER, begin, after);
}

/* A doubled quote stands for one. */
static rfl_token lex_quoted(rfl_token_kind kind, const char *begin, const char *end) {
    const char *at = begin;
    while (at < end && *at == *begin) {
        at = memchr(at + 1, *begin, (size_t)(end - at - 1));
        if (!at) return token(RFL_TOKEN_UNCLOSED, begin, begin + 1);
        at++;
    }
    return token(kind, begin, at);
}

static rfl_token lex_symbol(const char *at, const char *end) {
    /* Each comes before those that are its prefixes. */
    static const struct {
        char text[4];
        rfl_token_kind kind;
    } symbols[] = {
        {",", RFL_TOKEN_COMMA},     {"(", RFL_TOKEN_OPEN},
        {")", RFL_TOKEN_CLOSE},     {".", RFL_TOKEN_DOT},
        {";", RFL_TOKEN_SEMICOLON}, {"==", RFL_TOKEN_EQ},
        {"=", RFL_TOKEN_EQ},        {"**", RFL_TOKEN_STARS},
        {"*", RFL_TOKEN_STAR},      {"<<", RFL_TOKEN_OTHER_OPERATOR},
        {"<=", RFL_TOKEN_LE},       {"<>", RFL_TOKEN_NE},
        {"<", RFL_TOKEN_LT},        {">>", RFL_TOKEN_OTHER_OPERATOR},
        {">=", RFL_TOKEN_GE},       {">", RFL_TOKEN_GT},
        {"+", RFL_TOKEN_PLUS},      {"->", RFL_TOKEN_OTHER_OPERATOR},
        {"-", RFL_TOKEN_MINUS},     {"/*", RFL_TOKEN_UNCLOSED},
        {"//", RFL_TOKEN_SLASHES},  {"/", RFL_TOKEN_SLASH},
        {"%", RFL_TOKEN_PERCENT},   {"||", RFL_TOKEN_CONCAT},
        {"::", RFL_TOKEN_CAST},     {"!=", RFL_TOKEN_NE},
        {"^", RFL_TOKEN_CARET},
    };
    for (size_t i = 0; i < RFL_LENGTH(symbols); i++)
        if (starts_with(at, end, symbols[i].text))
            return token(symbols[i].kind, at, at + strlen(symbols[i].text));
    bool is_operator = *at && strchr("&|~!@[", *at);
    return token(is_operator ? RFL_TOKEN_OTHER_OPERATOR : RFL_TOKEN_OTHER, at, at + 1);
}

rfl_token rfl_lex(const char *from, const char *end) {
    const char *at = skip_blanks(from, end);
    if (at == end) return token(RFL_TOKEN_END, from, from);
    if (starts_word(*at)) {
        const char *after = skip_word(at, end);
        return token(word_kind(at, (size_t)(after - at)), at, after);
    }
    if (rfl_is_digit(*at) || (*at == '.' && end - at > 1 && rfl_is_digit(at[1])))
        return lex_number(at, end);
    if (*at == '\'') return lex_quoted(RFL_TOKEN_STRING, at, end);
    if (*at == '"') return lex_quoted(RFL_TOKEN_QUOTED, at, end);
    if (*at == '?') return token(RFL_TOKEN_PARAMETER, at, at + 1);
    if (*at == '$' && end - at > 1 && (starts_word(at[1]) || rfl_is_digit(at[1])))
        return token(RFL_TOKEN_PARAMETER, at, skip_word(at + 1, end));
    return lex_symbol(at, end);
}
