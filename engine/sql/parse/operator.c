/* Expressions made of operators, by precedence climbing. */
#include "engine/sql/parse/parser.h"

/* From the loosest to the tightest. */
typedef enum {
    LEVEL_NONE,
    LEVEL_OR,
    LEVEL_AND,
    LEVEL_NOT,
    LEVEL_IS,
    LEVEL_COMPARE,
    LEVEL_MATCH, /* BETWEEN, IN, LIKE and ILIKE */
    LEVEL_CONCAT,
    LEVEL_ADD,
    LEVEL_MULTIPLY,
    LEVEL_POWER,
    LEVEL_SIGN,
    LEVEL_CAST,
} level;

typedef struct infix infix;

/* An operator that has just been taken. */
typedef struct {
    const infix *infix;
    rfl_string at;
    bool negated; /* NOT came before it */
} operation;

struct infix {
    level level;
    /* Parses what follows the operator, and replaces the left operand with the whole. */
    rfl_status (*parse)(rfl_parser *p, operation op, const rfl_syntax **expr);
    const char *function, *shown, *shown_negated;
};

static rfl_status parse_level(rfl_parser *p, level loosest, const rfl_syntax **out);

static rfl_status negate_if(rfl_parser *p, bool negated, rfl_string at, const rfl_syntax **expr) {
    if (!negated) return RFL_OK;
    rfl_syntax shape = {RFL_SYNTAX_PREFIX, .at = at, .text = RFL_STRING("not"), .shown = "NOT",
                        .args = RFL_SYNTAX_ARGS(*expr)};
    return rfl_syntax_create(p->sql, &shape, expr);
}

static rfl_syntax shape_of(rfl_syntax_kind kind, operation op) {
    return (rfl_syntax){kind, .at = op.at, .text = rfl_string_of(op.infix->function),
                        .shown = op.negated ? op.infix->shown_negated : op.infix->shown,
                        .negated = op.negated};
}

static rfl_status parse_binary(rfl_parser *p, operation op, const rfl_syntax **expr) {
    const rfl_syntax *args[] = {*expr, NULL};
    RFL_TRY(parse_level(p, op.infix->level + 1, &args[1]));
    rfl_syntax shape = shape_of(RFL_SYNTAX_INFIX, op);
    shape.args = (rfl_syntax_list){args, 2};
    return rfl_syntax_create(p->sql, &shape, expr);
}

static const infix *infix_at(const rfl_parser *p);

static rfl_status parse_comparison(rfl_parser *p, operation op, const rfl_syntax **expr) {
    rfl_string word = p->token.text;
    bool any = rfl_parser_at(p, RFL_WORD_ANY) || rfl_parser_at(p, RFL_WORD_SOME);
    if ((any || rfl_parser_at(p, RFL_WORD_ALL)) && rfl_parser_peek(p) == RFL_TOKEN_OPEN)
        return rfl_sql_lack(p->sql, word, "a comparison with ANY or ALL (use IN, min or max)");
    RFL_TRY(parse_binary(p, op, expr));
    if (infix_at(p)->level != LEVEL_COMPARE) return RFL_OK;
    return rfl_sql_fail(p->sql, p->token.text, RFL_INVALID,
                        "comparisons cannot be chained; join them with AND");
}

/* A run of ANDs, or of ORs, is one node, so that its length adds no depth. */
static rfl_status parse_chain(rfl_parser *p, operation op, const rfl_syntax **expr) {
    rfl_syntax shape = shape_of(RFL_SYNTAX_INFIX, op);
    bool continues = (*expr)->kind == shape.kind && rfl_string_equal((*expr)->text, shape.text);
    rfl_syntax_list left = continues ? (*expr)->args : (rfl_syntax_list){expr, 1};
    for (size_t i = 0; i < left.count; i++)
        RFL_TRY(rfl_parser_append(p, &shape.args, left.items[i]));
    for (;; rfl_parser_take(p)) {
        const rfl_syntax *right;
        RFL_TRY(parse_level(p, op.infix->level + 1, &right));
        RFL_TRY(rfl_parser_append(p, &shape.args, right));
        if (infix_at(p) != op.infix) return rfl_syntax_create(p->sql, &shape, expr);
    }
}

static rfl_status test_null(rfl_parser *p, rfl_string at, bool negated, const rfl_syntax **expr) {
    rfl_syntax shape = {RFL_SYNTAX_POSTFIX,
                        .at = at,
                        .text = RFL_STRING("is null"),
                        .shown = negated ? "IS NOT NULL" : "IS NULL",
                        .args = RFL_SYNTAX_ARGS(*expr),
                        .negated = negated};
    return rfl_syntax_create(p->sql, &shape, expr);
}

static rfl_status parse_is_null(rfl_parser *p, operation op, const rfl_syntax **expr) {
    return test_null(p, op.at, false, expr);
}

static rfl_status parse_not_null(rfl_parser *p, operation op, const rfl_syntax **expr) {
    return test_null(p, op.at, true, expr);
}

static rfl_status parse_is(rfl_parser *p, operation op, const rfl_syntax **expr) {
    op.negated = rfl_parser_accept(p, RFL_WORD_NOT);
    if (rfl_parser_accept(p, RFL_WORD_NULL) || rfl_parser_accept(p, RFL_WORD_UNKNOWN))
        return test_null(p, op.at, op.negated, expr);
    if (rfl_parser_accept(p, RFL_WORD_DISTINCT)) {
        RFL_TRY(rfl_parser_expect(p, RFL_WORD_FROM));
        return parse_binary(p, op, expr);
    }
    if (!rfl_parser_at(p, RFL_WORD_TRUE) && !rfl_parser_at(p, RFL_WORD_FALSE))
        return rfl_parser_unexpected(p, "NULL, TRUE, FALSE or DISTINCT FROM");

    /* x IS TRUE is CAST(x AS BOOLEAN) IS NOT DISTINCT FROM TRUE. */
    const rfl_syntax *args[2];
    rfl_syntax cast = {RFL_SYNTAX_CAST, .at = op.at, .shown = "BOOLEAN",
                       .args = RFL_SYNTAX_ARGS(*expr), .type = {RFL_BOOLEAN}};
    RFL_TRY(rfl_syntax_create(p->sql, &cast, &args[0]));
    RFL_TRY(rfl_parse_term(p, &args[1]));
    op.negated = !op.negated;
    rfl_syntax shape = shape_of(RFL_SYNTAX_INFIX, op);
    shape.args = (rfl_syntax_list){args, 2};
    return rfl_syntax_create(p->sql, &shape, expr);
}

static rfl_status parse_between(rfl_parser *p, operation op, const rfl_syntax **expr) {
    const rfl_syntax *args[] = {*expr, NULL, NULL};
    RFL_TRY(rfl_parse_operand(p, &args[1]));
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_AND));
    RFL_TRY(rfl_parse_operand(p, &args[2]));
    rfl_syntax shape = {RFL_SYNTAX_BETWEEN, .at = op.at, .args = {args, 3}};
    RFL_TRY(rfl_syntax_create(p->sql, &shape, expr));
    return negate_if(p, op.negated, op.at, expr);
}

static rfl_status parse_in(rfl_parser *p, operation op, const rfl_syntax **expr) {
    rfl_syntax shape = {RFL_SYNTAX_IN, .at = op.at, .text = RFL_STRING("in")};
    RFL_TRY(rfl_parser_append(p, &shape.args, *expr));
    RFL_TRY(rfl_parse_parentheses(p, &shape.args));
    const rfl_syntax *first = shape.args.items[1];
    if (shape.args.count == 2 && first->kind == RFL_SYNTAX_SUBQUERY)
        shape = (rfl_syntax){RFL_SYNTAX_IN_SUBQUERY, .at = op.at, .text = first->text,
                             .args = {expr, 1}, .query = first->query};
    RFL_TRY(rfl_syntax_create(p->sql, &shape, expr));
    return negate_if(p, op.negated, op.at, expr);
}

static rfl_status parse_like(rfl_parser *p, operation op, const rfl_syntax **expr) {
    const rfl_syntax *args[] = {*expr, NULL, NULL};
    RFL_TRY(rfl_parse_operand(p, &args[1]));
    rfl_syntax shape = shape_of(RFL_SYNTAX_INFIX, op);
    shape.args = (rfl_syntax_list){args, 2};
    if (!rfl_parser_accept(p, RFL_WORD_ESCAPE)) return rfl_syntax_create(p->sql, &shape, expr);

    RFL_TRY(rfl_parse_operand(p, &args[2]));
    bool exact = rfl_string_equal(shape.text, RFL_STRING("like"));
    shape = (rfl_syntax){RFL_SYNTAX_FORM, .at = op.at, .text = shape.text,
                         .shown = exact ? "like_escape" : "ilike_escape", .args = {args, 3}};
    RFL_TRY(rfl_syntax_create(p->sql, &shape, expr));
    return negate_if(p, op.negated, op.at, expr);
}

static rfl_status parse_cast(rfl_parser *p, operation op, const rfl_syntax **expr) {
    rfl_syntax shape;
    RFL_TRY(rfl_parse_type(p, &shape));
    shape.at = op.at;
    shape.args = (rfl_syntax_list){expr, 1};
    return rfl_syntax_create(p->sql, &shape, expr);
}

/* The operator that comes next, after any NOT that belongs to it; of LEVEL_NONE if there is none.
 */
static const infix *infix_at(const rfl_parser *p) {
    static const infix infixes[RFL_TOKEN_KINDS] = {
        [RFL_WORD_OR] = {LEVEL_OR, parse_chain, "or", "OR"},
        [RFL_WORD_AND] = {LEVEL_AND, parse_chain, "and", "AND"},
        [RFL_WORD_IS] = {LEVEL_IS, parse_is, "is distinct from", "IS DISTINCT FROM",
                         "IS NOT DISTINCT FROM"},
        [RFL_WORD_ISNULL] = {LEVEL_IS, parse_is_null},
        [RFL_WORD_NOTNULL] = {LEVEL_IS, parse_not_null},
        [RFL_TOKEN_EQ] = {LEVEL_COMPARE, parse_comparison, "=", "="},
        [RFL_TOKEN_NE] = {LEVEL_COMPARE, parse_comparison, "<>", "!="},
        [RFL_TOKEN_LT] = {LEVEL_COMPARE, parse_comparison, "<", "<"},
        [RFL_TOKEN_LE] = {LEVEL_COMPARE, parse_comparison, "<=", "<="},
        [RFL_TOKEN_GT] = {LEVEL_COMPARE, parse_comparison, ">", ">"},
        [RFL_TOKEN_GE] = {LEVEL_COMPARE, parse_comparison, ">=", ">="},
        [RFL_WORD_BETWEEN] = {LEVEL_MATCH, parse_between},
        [RFL_WORD_IN] = {LEVEL_MATCH, parse_in},
        [RFL_WORD_LIKE] = {LEVEL_MATCH, parse_like, "like", "~~", "!~~"},
        [RFL_WORD_ILIKE] = {LEVEL_MATCH, parse_like, "ilike", "~~*", "!~~*"},
        [RFL_TOKEN_CONCAT] = {LEVEL_CONCAT, parse_binary, "||", "||"},
        [RFL_TOKEN_PLUS] = {LEVEL_ADD, parse_binary, "+", "+"},
        [RFL_TOKEN_MINUS] = {LEVEL_ADD, parse_binary, "-", "-"},
        [RFL_TOKEN_STAR] = {LEVEL_MULTIPLY, parse_binary, "*", "*"},
        [RFL_TOKEN_SLASH] = {LEVEL_MULTIPLY, parse_binary, "/", "/"},
        [RFL_TOKEN_SLASHES] = {LEVEL_MULTIPLY, parse_binary, "//", "//"},
        [RFL_TOKEN_PERCENT] = {LEVEL_MULTIPLY, parse_binary, "%", "%"},
        [RFL_TOKEN_CARET] = {LEVEL_POWER, parse_binary, "pow", "^"},
        [RFL_TOKEN_STARS] = {LEVEL_POWER, parse_binary, "pow", "**"},
        [RFL_TOKEN_CAST] = {LEVEL_CAST, parse_cast},
    };
    if (!rfl_parser_at(p, RFL_WORD_NOT)) return &infixes[p->token.kind];
    rfl_token_kind next = rfl_parser_peek(p);
    if (next == RFL_WORD_NULL) return &infixes[RFL_WORD_NOTNULL];
    return &infixes[infixes[next].level == LEVEL_MATCH ? next : RFL_WORD_NOT];
}

/* A minus becomes part of a number, since the least integer has no positive twin. */
static rfl_status negate_number(rfl_parser *p, rfl_string at, const rfl_syntax **number) {
    const char *text = (*number)->text.data;
    if (text[0] == '-')
        text++;
    else
        RFL_TRY_ALLOC(text, rfl_arena_printf(p->sql->w, p->sql->arena, "-%s", text));
    rfl_syntax shape = {RFL_SYNTAX_NUMBER, .at = at, .text = rfl_string_of(text)};
    return rfl_syntax_create(p->sql, &shape, number);
}

static rfl_status parse_prefixed(rfl_parser *p, const rfl_syntax **out) {
    rfl_string at = p->token.text;
    if (rfl_parser_accept(p, RFL_WORD_NOT)) {
        RFL_TRY(parse_level(p, LEVEL_NOT, out));
        return negate_if(p, true, at, out);
    }
    bool minus = rfl_parser_accept(p, RFL_TOKEN_MINUS);
    if (!minus && !rfl_parser_accept(p, RFL_TOKEN_PLUS)) return rfl_parse_term(p, out);
    RFL_TRY(parse_level(p, LEVEL_SIGN, out));
    if (minus && (*out)->kind == RFL_SYNTAX_NUMBER) return negate_number(p, at, out);
    const char *sign = minus ? "-" : "+";
    rfl_syntax shape = {RFL_SYNTAX_PREFIX, .at = at, .text = {sign, 1}, .shown = sign,
                        .args = {out, 1}};
    return rfl_syntax_create(p->sql, &shape, out);
}

static rfl_status parse_level(rfl_parser *p, level loosest, const rfl_syntax **out) {
    RFL_TRY_NESTED(p->sql, p->token.text, parse_prefixed(p, out));
    for (const infix *next; (next = infix_at(p))->level >= loosest;) {
        operation op = {next, .negated = rfl_parser_accept(p, RFL_WORD_NOT)};
        op.at = rfl_parser_take(p);
        RFL_TRY_NESTED(p->sql, op.at, next->parse(p, op, out));
    }
    return RFL_OK;
}

rfl_status rfl_parse_expr(rfl_parser *p, const rfl_syntax **out) {
    return parse_level(p, LEVEL_OR, out);
}

rfl_status rfl_parse_operand(rfl_parser *p, const rfl_syntax **out) {
    return parse_level(p, LEVEL_CONCAT, out);
}

rfl_status rfl_parser_append(rfl_parser *p, rfl_syntax_list *list, const rfl_syntax *item) {
    RFL_GROW(p->sql->w, p->sql->arena, list->items, list->count);
    list->items[list->count++] = item;
    return RFL_OK;
}

rfl_status rfl_parse_onto(rfl_parser *p, rfl_syntax_list *list) {
    const rfl_syntax *item;
    RFL_TRY(rfl_parse_expr(p, &item));
    return rfl_parser_append(p, list, item);
}
