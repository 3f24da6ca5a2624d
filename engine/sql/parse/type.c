/* The names of types, as casts and typed literals spell them. */
#include "engine/sql/parse/parser.h"
#include "formats/value/scan.h"

typedef struct {
    const char *name;
    rfl_kind kind;
    const char *shown; /* in a column's default name; NULL: as it was written */
    uint8_t integer_bits;
} type_name;

static const type_name type_names[] = {
    {"date", RFL_DATE},
    {"timestamp", RFL_TIMESTAMP, "TIMESTAMP"},
    {"datetime", RFL_TIMESTAMP},
    {"bigint", RFL_INTEGER, "BIGINT"},
    {"int8", RFL_INTEGER},
    {"int64", RFL_INTEGER},
    {"long", RFL_INTEGER},
    {"integer", RFL_INTEGER, "INTEGER", 32},
    {"int", RFL_INTEGER, "INTEGER", 32},
    {"int4", RFL_INTEGER, NULL, 32},
    {"int32", RFL_INTEGER, NULL, 32},
    {"smallint", RFL_INTEGER, "SMALLINT", 16},
    {"int2", RFL_INTEGER, NULL, 16},
    {"tinyint", RFL_INTEGER, NULL, 8},
    {"hugeint", RFL_HUGEINT},
    {"int128", RFL_HUGEINT},
    {"decimal", RFL_DECIMAL, "DECIMAL"},
    {"numeric", RFL_DECIMAL, "DECIMAL"},
    {"double", RFL_FLOAT},
    {"float8", RFL_FLOAT},
    {"float", RFL_FLOAT, "FLOAT"},
    {"real", RFL_FLOAT, "FLOAT"},
    {"varchar", RFL_TEXT, "VARCHAR"},
    {"char", RFL_TEXT, "VARCHAR"},
    {"text", RFL_TEXT},
    {"string", RFL_TEXT},
    {"boolean", RFL_BOOLEAN, "BOOLEAN"},
    {"bool", RFL_BOOLEAN},
};

static const char other_types[] =
    " bignum bit blob bytea enum float4 json list map struct time timestamp_ms timestamp_ns"
    " timestamp_s timestamptz timetz ubigint uhugeint uinteger union usmallint utinyint uuid"
    " variant ";

static const type_name *find_type(rfl_string word) {
    for (size_t i = 0; i < RFL_LENGTH(type_names); i++)
        if (rfl_name_equal(word, rfl_string_of(type_names[i].name))) return &type_names[i];
    return NULL;
}

bool rfl_parser_at_type(const rfl_parser *p) {
    return find_type(p->token.text) || rfl_word_in(other_types, p->token.text);
}

static rfl_status refuse_type(const rfl_parser *p) {
    rfl_string word = p->token.text;
    if (rfl_word_in(other_types, word))
        return rfl_sql_fail(p->sql, word, RFL_UNSUPPORTED, "the type %.*s is not supported",
                            RFL_SHOW(word));
    if (!rfl_parser_at_name(p, RFL_USE_NAME)) return rfl_parser_unexpected(p, "a type");
    rfl_suggestion suggestion = {word};
    for (size_t i = 0; i < RFL_LENGTH(type_names); i++)
        rfl_suggestion_offer(&suggestion, rfl_string_of(type_names[i].name));
    return rfl_sql_unknown(p->sql, word, "type", &suggestion);
}

static rfl_status parse_size(rfl_parser *p, const char *what, int least, int most, int *out) {
    if (!rfl_parser_at(p, RFL_TOKEN_NUMBER)) return rfl_parser_unexpected(p, "a number");
    rfl_string digits = rfl_parser_take(p);
    int64_t size = 0;
    for (size_t i = 0; i < digits.size && size <= most; i++) {
        char c = digits.data[i];
        size = rfl_is_digit(c) ? size * 10 + (c - '0') : INT64_MAX;
    }
    if (size < least || size > most)
        return rfl_sql_fail(p->sql, digits, RFL_INVALID, "the %s must be from %d to %d", what,
                            least, most);
    *out = (int)size;
    return RFL_OK;
}

/* [(precision[, scale])] */
static rfl_status parse_digits(rfl_parser *p, rfl_syntax *cast) {
    int precision = RFL_NARROW_DIGITS, scale = 3;
    if (rfl_parser_accept(p, RFL_TOKEN_OPEN)) {
        scale = 0;
        RFL_TRY(parse_size(p, "precision", 1, RFL_WIDE_DIGITS, &precision));
        bool scaled = rfl_parser_accept(p, RFL_TOKEN_COMMA);
        if (scaled) RFL_TRY(parse_size(p, "scale", 0, precision, &scale));
        RFL_TRY(rfl_parser_expect(p, RFL_TOKEN_CLOSE));
        const char *format = scaled ? "DECIMAL(%d, %d)" : "DECIMAL(%d)";
        RFL_TRY_ALLOC(cast->shown,
                      rfl_arena_printf(p->sql->w, p->sql->arena, format, precision, scale));
    }
    cast->type = (rfl_type){RFL_DECIMAL, (uint8_t)precision, (uint8_t)scale};
    return RFL_OK;
}

/* [(length)], which limits nothing. */
static rfl_status parse_length(rfl_parser *p, rfl_syntax *cast) {
    if (!rfl_parser_accept(p, RFL_TOKEN_OPEN)) return RFL_OK;
    int length;
    RFL_TRY(parse_size(p, "length", 0, INT32_MAX, &length));
    RFL_TRY_ALLOC(cast->shown,
                  rfl_arena_printf(p->sql->w, p->sql->arena, "%s(%d)", cast->shown, length));
    return rfl_parser_expect(p, RFL_TOKEN_CLOSE);
}

rfl_status rfl_parse_type(rfl_parser *p, rfl_syntax *cast) {
    if (rfl_parser_accept(p, RFL_WORD_INTERVAL)) {
        *cast = (rfl_syntax){RFL_SYNTAX_INTERVAL};
        return RFL_OK;
    }
    const type_name *name = find_type(p->token.text);
    if (!name) return refuse_type(p);
    rfl_string word = rfl_parser_take(p);
    *cast = (rfl_syntax){RFL_SYNTAX_CAST, .shown = name->shown, .integer_bits = name->integer_bits,
                         .type = rfl_type_of(name->kind)};
    if (!cast->shown) RFL_TRY_ALLOC(cast->shown, rfl_arena_copy(p->sql->w, p->sql->arena, word));

    if (name->kind == RFL_DECIMAL) return parse_digits(p, cast);
    if (name->kind == RFL_TEXT) return parse_length(p, cast);
    if (name->kind == RFL_TIMESTAMP && rfl_parser_at(p, RFL_WORD_WITH))
        return rfl_sql_lack(p->sql, word, "TIMESTAMP WITH TIME ZONE");
    if (name->kind == RFL_FLOAT && rfl_name_equal(p->token.text, RFL_STRING("precision"))) {
        rfl_parser_take(p);
        cast->shown = "DOUBLE";
    }
    return RFL_OK;
}
