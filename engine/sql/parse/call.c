/* Calls of functions, and the forms that put keywords between their arguments. Each parser here
 * takes what stands inside the parentheses, and completes the shape of the call. */
#include "engine/sql/parse/parser.h"

static void rename_call(rfl_syntax *call, const char *name) {
    call->text = rfl_string_of(name);
}

static rfl_status parse_more_arguments(rfl_parser *p, rfl_syntax *call) {
    while (rfl_parser_accept(p, RFL_TOKEN_COMMA)) RFL_TRY(rfl_parse_onto(p, &call->args));
    return RFL_OK;
}

static rfl_status parse_arguments(rfl_parser *p, rfl_syntax *call) {
    bool is_count = rfl_string_equal(call->text, RFL_STRING("count"));
    if (rfl_parser_at(p, RFL_TOKEN_CLOSE) || (is_count && rfl_parser_accept(p, RFL_TOKEN_STAR))) {
        if (is_count) rename_call(call, "count_star");
        return RFL_OK;
    }
    call->distinct = rfl_parser_accept(p, RFL_WORD_DISTINCT);
    if (!call->distinct) rfl_parser_accept(p, RFL_WORD_ALL);
    RFL_TRY(rfl_parse_onto(p, &call->args));
    RFL_TRY(parse_more_arguments(p, call));
    if (rfl_parser_at(p, RFL_WORD_ORDER))
        return rfl_sql_lack(p->sql, p->token.text, "ORDER BY inside an aggregate");
    if (rfl_word_in(" coalesce ifnull ", call->text)) call->shown = "COALESCE";
    return RFL_OK;
}

/* value AS type */
static rfl_status parse_cast(rfl_parser *p, bool lenient, rfl_syntax *call) {
    rfl_syntax_list args = {0};
    rfl_string at = call->at;
    RFL_TRY(rfl_parse_onto(p, &args));
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_AS));
    RFL_TRY(rfl_parse_type(p, call));
    call->at = at;
    call->args = args;
    call->lenient = lenient;
    return RFL_OK;
}

/* part FROM value. A part that is a unit of time is shown in the singular and in capitals. */
static rfl_status parse_extract(rfl_parser *p, rfl_syntax *call) {
    if (!rfl_parser_at(p, RFL_TOKEN_STRING) && !rfl_parser_at_name(p, RFL_USE_NAME))
        return rfl_parser_unexpected(p, "a part of a date, such as YEAR");
    rfl_syntax shape = {RFL_SYNTAX_STRING, .at = p->token.text};
    const rfl_interval_unit *unit = rfl_interval_unit_named(shape.at, false);
    char *text;
    RFL_TRY(rfl_parse_text(p, &text, &shape.text.size));
    if (unit) {
        shape.text.size = strlen(unit->name);
        RFL_TRY_ALLOC(text, rfl_arena_copy(p->sql->w, p->sql->arena, rfl_string_of(unit->name)));
        for (char *c = text; *c; c++) *c -= 'a' - 'A';
    }
    shape.text.data = text;
    const rfl_syntax *part;
    RFL_TRY(rfl_syntax_create(p->sql, &shape, &part));
    RFL_TRY(rfl_parser_append(p, &call->args, part));
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_FROM));
    call->kind = RFL_SYNTAX_FORM;
    call->shown = "date_part";
    return rfl_parse_onto(p, &call->args);
}

/* text [FROM start] [FOR length], or plain arguments. */
static rfl_status parse_substring(rfl_parser *p, rfl_syntax *call) {
    RFL_TRY(rfl_parse_onto(p, &call->args));
    if (rfl_parser_accept(p, RFL_WORD_FROM)) {
        RFL_TRY(rfl_parse_onto(p, &call->args));
    } else if (rfl_parser_at(p, RFL_WORD_FOR)) {
        rfl_syntax one = {RFL_SYNTAX_NUMBER, .at = p->token.text, .text = RFL_STRING("1")};
        const rfl_syntax *start;
        RFL_TRY(rfl_syntax_create(p->sql, &one, &start));
        RFL_TRY(rfl_parser_append(p, &call->args, start));
    } else {
        return parse_more_arguments(p, call);
    }
    return rfl_parser_accept(p, RFL_WORD_FOR) ? rfl_parse_onto(p, &call->args) : RFL_OK;
}

/* [BOTH | LEADING | TRAILING] [[characters] FROM] text, or plain arguments. */
static rfl_status parse_trim(rfl_parser *p, rfl_syntax *call) {
    if (rfl_parser_accept(p, RFL_WORD_LEADING))
        rename_call(call, "ltrim");
    else if (rfl_parser_accept(p, RFL_WORD_TRAILING))
        rename_call(call, "rtrim");
    else
        rfl_parser_accept(p, RFL_WORD_BOTH);
    if (rfl_parser_accept(p, RFL_WORD_FROM)) return rfl_parse_onto(p, &call->args);
    const rfl_syntax *first;
    RFL_TRY(rfl_parse_expr(p, &first));
    if (rfl_parser_accept(p, RFL_WORD_FROM)) RFL_TRY(rfl_parse_onto(p, &call->args));
    RFL_TRY(rfl_parser_append(p, &call->args, first));
    return parse_more_arguments(p, call);
}

/* needle IN text */
static rfl_status parse_position(rfl_parser *p, rfl_syntax *call) {
    const rfl_syntax *needle;
    RFL_TRY(rfl_parse_operand(p, &needle));
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_IN));
    RFL_TRY(rfl_parse_onto(p, &call->args));
    rename_call(call, "strpos");
    call->shown = "\"position\"";
    return rfl_parser_append(p, &call->args, needle);
}

static rfl_status parse_inside(rfl_parser *p, rfl_token_kind name, rfl_syntax *call) {
    switch (name) {
    case RFL_WORD_CAST: return parse_cast(p, false, call);
    case RFL_WORD_TRY_CAST: return parse_cast(p, true, call);
    case RFL_WORD_EXTRACT: return parse_extract(p, call);
    case RFL_WORD_SUBSTRING: return parse_substring(p, call);
    case RFL_WORD_TRIM: return parse_trim(p, call);
    case RFL_WORD_POSITION: return parse_position(p, call);
    default: return parse_arguments(p, call);
    }
}

rfl_status rfl_parse_call(rfl_parser *p, const rfl_syntax **out) {
    rfl_token name = p->token;
    rfl_syntax call = {RFL_SYNTAX_CALL, .at = name.text};
    char *text;
    RFL_TRY(rfl_parse_text(p, &text, &call.text.size));
    for (size_t i = 0; i < call.text.size; i++) text[i] = rfl_ascii_lower(text[i]);
    call.text.data = text;

    RFL_TRY(rfl_parser_expect(p, RFL_TOKEN_OPEN));
    RFL_TRY(parse_inside(p, name.kind, &call));
    RFL_TRY(rfl_parser_expect(p, RFL_TOKEN_CLOSE));
    if (call.kind == RFL_SYNTAX_CALL && rfl_parser_accept(p, RFL_WORD_FILTER)) {
        RFL_TRY(rfl_parser_expect(p, RFL_TOKEN_OPEN));
        rfl_parser_accept(p, RFL_WORD_WHERE);
        RFL_TRY(rfl_parse_expr(p, &call.filter));
        RFL_TRY(rfl_parser_expect(p, RFL_TOKEN_CLOSE));
    }
    return rfl_syntax_create(p->sql, &call, out);
}
