/* Recursive descent over the characters of an expression. There is no lexer, since what a word or
 * a star means in XPath depends on whether an operand or an operator is due. */
#include <utf8proc.h>

#include "engine/sql/source.h"
#include "engine/xpath/atoms.h"
#include "engine/xpath/syntax.h"

typedef struct {
    rfl_worker *w;
    rfl_arena *arena;
    rfl_string text;
    const char *next, *end; /* `next` is never on a space */
    unsigned depth;
} parser;

void rfl_xpath_point(rfl_worker *w, rfl_string text, rfl_string at) {
    rfl_sql_point(&(rfl_sql){.w = w, .script = text}, at);
}

#define fail(p, at, status, ...)                                                                   \
    (rfl_error_set((p)->w, status, __VA_ARGS__), rfl_xpath_point((p)->w, (p)->text, at),           \
     (rfl_status)(status))

static rfl_status parse_expr(parser *p, rfl_xpath **out);

/* ---- Characters ---- */

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

/* The classes of XML 1.0, fifth edition, without the colon. */
static bool is_name_character(int32_t c, bool first) {
    static const int32_t ranges[][2] = {
        {'a', 'z'},       {'A', 'Z'},       {'_', '_'},       {0xc0, 0xd6},     {0xd8, 0xf6},
        {0xf8, 0x2ff},    {0x370, 0x37d},   {0x37f, 0x1fff},  {0x200c, 0x200d}, {0x2070, 0x218f},
        {0x2c00, 0x2fef}, {0x3001, 0xd7ff}, {0xf900, 0xfdcf}, {0xfdf0, 0xfffd}, {0x10000, 0xeffff},
        {'-', '.'},       {'0', '9'},       {0xb7, 0xb7},     {0x300, 0x36f},   {0x203f, 0x2040}};
    enum { FIRST_RANGES = 15 };
    for (size_t i = 0; i < (first ? FIRST_RANGES : RFL_LENGTH(ranges)); i++)
        if (c >= ranges[i][0] && c <= ranges[i][1]) return true;
    return false;
}

/* The name without a prefix that starts at `from`, or an empty one. */
static rfl_string name_at(const parser *p, const char *from) {
    const char *at = from;
    for (int32_t c; at < p->end;) {
        utf8proc_ssize_t size = utf8proc_iterate((const uint8_t *)at, p->end - at, &c);
        if (size <= 0 || !is_name_character(c, at == from)) break;
        at += size;
    }
    return (rfl_string){from, (size_t)(at - from)};
}

static void skip(parser *p, size_t size) {
    for (p->next += size; p->next < p->end && rfl_xpath_is_space(*p->next);) p->next++;
}

static bool sees(const parser *p, const char *symbol) {
    size_t size = strlen(symbol);
    return size <= (size_t)(p->end - p->next) && memcmp(p->next, symbol, size) == 0;
}

static bool accept(parser *p, const char *symbol) {
    if (!sees(p, symbol)) return false;
    skip(p, strlen(symbol));
    return true;
}

static bool is(rfl_string word, const char *text) {
    return rfl_string_equal(word, rfl_string_of(text));
}

/* The name that comes next, if `symbol` follows it; else an empty one. */
static rfl_string name_before(const parser *p, const char *symbol) {
    parser ahead = *p;
    rfl_string name = name_at(p, p->next);
    skip(&ahead, name.size);
    return sees(&ahead, symbol) ? name : (rfl_string){p->next, 0};
}

static rfl_string here(const parser *p) {
    size_t word = name_at(p, p->next).size;
    return (rfl_string){p->next, word ? word : p->next < p->end};
}

static rfl_status unexpected(const parser *p, const char *wanted) {
    return fail(p, here(p), RFL_INVALID, "expected %s%s", wanted,
                p->next == p->end ? ", but the XPath ends" : "");
}

static rfl_status expect(parser *p, const char *symbol, const char *wanted) {
    return accept(p, symbol) ? RFL_OK : unexpected(p, wanted);
}

static bool sees_literal(const parser *p) {
    return sees(p, "'") || sees(p, "\"");
}

static rfl_status take_literal(parser *p, rfl_string *out) {
    const char *first = p->next + 1, *close = memchr(first, *p->next, (size_t)(p->end - first));
    if (!close) return fail(p, here(p), RFL_INVALID, "this string has no closing quote");
    *out = (rfl_string){first, (size_t)(close - first)};
    skip(p, out->size + 2);
    return RFL_OK;
}

static bool sees_number(const parser *p) {
    const char *digit = p->next + sees(p, ".");
    return digit < p->end && is_digit(*digit);
}

/* ---- Building ---- */

static rfl_status fail_depth(const parser *p, rfl_string at) {
    return fail(p, at, RFL_UNSUPPORTED, "the XPath is nested more than %d levels deep",
                RFL_XPATH_MAX_DEPTH);
}

static rfl_status add_arg(parser *p, rfl_xpath *expr, rfl_xpath *arg) {
    bool is_predicate = expr->arg_count && (expr->op == RFL_XP_STEP || expr->op == RFL_XP_FILTER);
    RFL_GROW(p->w, p->arena, expr->args, expr->arg_count);
    expr->args[expr->arg_count++] = arg;
    expr->positional |= arg->positional && !is_predicate;
    expr->height = RFL_MAX(expr->height, arg->height + 1);
    return expr->height > RFL_XPATH_MAX_DEPTH ? fail_depth(p, expr->at) : RFL_OK;
}

/* `first` may be NULL. */
static rfl_status create(parser *p, rfl_xpath_op op, rfl_xpath_type type, rfl_string at,
                         rfl_xpath *first, rfl_xpath **out) {
    RFL_NEW(p->w, p->arena, *out, 1);
    **out = (rfl_xpath){op, type, at, .positional = op == RFL_XP_POSITION || op == RFL_XP_LAST};
    return first ? add_arg(p, *out, first) : RFL_OK;
}

static rfl_status convert(parser *p, rfl_xpath_type type, rfl_xpath **expr) {
    static const char *const names[] = {NULL, "boolean", "number", "string"};
    rfl_xpath *from = *expr;
    if (from->type == type) return RFL_OK;
    if (type == RFL_XPATH_NODES)
        return fail(p, from->at, RFL_INVALID, "expected nodes, not a %s", names[from->type]);
    if (from->op != RFL_XP_CONSTANT || type != RFL_XPATH_NUMBER)
        return create(p, RFL_XP_CONVERT, type, from->at, from, expr);
    from->type = type;
    from->number = rfl_xpath_number(from->text);
    return RFL_OK;
}

static rfl_status compare(parser *p, rfl_xpath_op op, rfl_string at, rfl_xpath *left,
                          rfl_xpath *right, rfl_xpath **out) {
    bool ordered = op >= RFL_XP_LESS;
    if (left->type != RFL_XPATH_NODES && right->type == RFL_XPATH_NODES)
        return compare(p, rfl_xpath_mirror(op), at, right, left, out);
    bool truths = left->type == RFL_XPATH_BOOLEAN || right->type == RFL_XPATH_BOOLEAN;
    bool numeric =
        ordered || truths || left->type == RFL_XPATH_NUMBER || right->type == RFL_XPATH_NUMBER;
    RFL_TRY(create(p, op, RFL_XPATH_BOOLEAN, at, NULL, out));
    (*out)->numeric = numeric;
    for (size_t i = 0; i < 2; i++) {
        rfl_xpath *side = i ? right : left;
        if (truths && (!ordered || side->type == RFL_XPATH_NODES))
            RFL_TRY(convert(p, RFL_XPATH_BOOLEAN, &side));
        if (numeric && side->type != RFL_XPATH_NODES) RFL_TRY(convert(p, RFL_XPATH_NUMBER, &side));
        RFL_TRY(add_arg(p, *out, side));
    }
    return RFL_OK;
}

/* ---- Calls ---- */

typedef struct {
    const char *name;
    rfl_xpath_op op;
    rfl_xpath_type type;
    /* A letter for each argument, as `letters` has them. The last may be followed by '?' if it is
     * optional, by '.' if it defaults to the context node, or by '+' if it repeats. */
    const char *signature;
} function;

static const char letters[] = "xbns"; /* by rfl_xpath_type */

static const function functions[] = {
    {"boolean", RFL_XP_CONVERT, RFL_XPATH_BOOLEAN, "b"},
    {"ceiling", RFL_XP_CEILING, RFL_XPATH_NUMBER, "n"},
    {"concat", RFL_XP_CONCAT, RFL_XPATH_STRING, "ss+"},
    {"contains", RFL_XP_CONTAINS, RFL_XPATH_BOOLEAN, "ss"},
    {"count", RFL_XP_COUNT, RFL_XPATH_NUMBER, "x"},
    {"false", RFL_XP_FALSE, RFL_XPATH_BOOLEAN, ""},
    {"floor", RFL_XP_FLOOR, RFL_XPATH_NUMBER, "n"},
    {"last", RFL_XP_LAST, RFL_XPATH_NUMBER, ""},
    {"local-name", RFL_XP_LOCAL_NAME, RFL_XPATH_STRING, "x."},
    {"name", RFL_XP_NAME, RFL_XPATH_STRING, "x."},
    {"namespace-uri", RFL_XP_NAMESPACE_URI, RFL_XPATH_STRING, "x."},
    {"normalize-space", RFL_XP_NORMALIZE_SPACE, RFL_XPATH_STRING, "s."},
    {"not", RFL_XP_NOT, RFL_XPATH_BOOLEAN, "b"},
    {"number", RFL_XP_CONVERT, RFL_XPATH_NUMBER, "n."},
    {"position", RFL_XP_POSITION, RFL_XPATH_NUMBER, ""},
    {"round", RFL_XP_ROUND, RFL_XPATH_NUMBER, "n"},
    {"starts-with", RFL_XP_STARTS_WITH, RFL_XPATH_BOOLEAN, "ss"},
    {"string", RFL_XP_CONVERT, RFL_XPATH_STRING, "s."},
    {"string-length", RFL_XP_STRING_LENGTH, RFL_XPATH_NUMBER, "s."},
    {"substring", RFL_XP_SUBSTRING, RFL_XPATH_STRING, "snn?"},
    {"substring-after", RFL_XP_SUBSTRING_AFTER, RFL_XPATH_STRING, "ss"},
    {"substring-before", RFL_XP_SUBSTRING_BEFORE, RFL_XPATH_STRING, "ss"},
    {"sum", RFL_XP_SUM, RFL_XPATH_NUMBER, "x"},
    {"true", RFL_XP_TRUE, RFL_XPATH_BOOLEAN, ""},
};

static rfl_status find_function(const parser *p, rfl_string name, const function **out) {
    rfl_suggestion suggestion = {name};
    for (*out = functions; *out < functions + RFL_LENGTH(functions); ++*out) {
        if (is(name, (*out)->name)) return RFL_OK;
        rfl_suggestion_offer(&suggestion, rfl_string_of((*out)->name));
    }
    if (is(name, "id") || is(name, "lang") || is(name, "translate"))
        return fail(p, name, RFL_UNSUPPORTED, "the function %.*s() is not supported",
                    RFL_SHOW(name));
    if (!suggestion.best.data)
        return fail(p, name, RFL_INVALID, "XPath 1.0 has no function %.*s()", RFL_SHOW(name));
    return fail(p, name, RFL_INVALID, "XPath 1.0 has no function %.*s(); did you mean %.*s()?",
                RFL_SHOW(name), RFL_SHOW(suggestion.best));
}

static rfl_status pass(parser *p, rfl_xpath *call, char letter, rfl_xpath *arg) {
    RFL_TRY(convert(p, (rfl_xpath_type)strcspn(letters, (char[]){letter, 0}), &arg));
    return add_arg(p, call, arg);
}

static rfl_status parse_call(parser *p, rfl_string name, rfl_xpath **out) {
    const function *f;
    RFL_TRY(find_function(p, name, &f));
    skip(p, name.size);
    skip(p, 1);
    size_t most = strspn(f->signature, letters);
    char last = f->signature[most];
    rfl_xpath *call, *arg;
    RFL_TRY(create(p, f->op, f->type, name, NULL, &call));
    for (bool more = !sees(p, ")"); more; more = accept(p, ",")) {
        if (call->arg_count == most && last != '+')
            return fail(p, name, RFL_INVALID, "%s() has too many arguments", f->name);
        RFL_TRY(parse_expr(p, &arg));
        RFL_TRY(pass(p, call, f->signature[RFL_MIN(call->arg_count, most - 1)], arg));
    }
    RFL_TRY(expect(p, ")", "\",\" or \")\""));
    if (last == '.' && !call->arg_count) {
        RFL_TRY(create(p, RFL_XP_CONTEXT, RFL_XPATH_NODES, name, NULL, &arg));
        RFL_TRY(pass(p, call, f->signature[0], arg));
    }
    if (call->arg_count + (last == '?') < most)
        return fail(p, name, RFL_INVALID, "%s() has too few arguments", f->name);
    *out = f->op == RFL_XP_CONVERT && call->args ? call->args[0] : call;
    return RFL_OK;
}

/* ---- Paths ---- */

/* RFL_NODE_TEST_NAME if the name is that of no node type. */
static rfl_node_test_kind node_type(rfl_string name) {
    static const char *const names[] = {NULL, "node", "text", "comment", "processing-instruction"};
    for (size_t kind = RFL_NODE_TEST_ANY; kind < RFL_LENGTH(names); kind++)
        if (is(name, names[kind])) return (rfl_node_test_kind)kind;
    return RFL_NODE_TEST_NAME;
}

static rfl_status parse_axis(parser *p, rfl_axis *out) {
    static const char *const names[] = {
        "child",     "attribute", "descendant",       "descendant-or-self", "self",
        "parent",    "ancestor",  "ancestor-or-self", "following",          "following-sibling",
        "preceding", "namespace", "preceding-sibling"};
    rfl_string name = name_before(p, "::");
    if (!name.size) {
        *out = accept(p, "@") ? RFL_AXIS_ATTRIBUTE : RFL_AXIS_CHILD;
        return RFL_OK;
    }
    size_t axis = 0;
    while (axis < RFL_LENGTH(names) && !is(name, names[axis])) axis++;
    if (axis == RFL_LENGTH(names))
        return fail(p, name, RFL_INVALID, "XPath has no axis %.*s", RFL_SHOW(name));
    if (axis > RFL_AXIS_ANCESTOR_OR_SELF)
        return fail(p, name, RFL_UNSUPPORTED, "the %.*s axis is not supported", RFL_SHOW(name));
    *out = (rfl_axis)axis;
    skip(p, name.size);
    skip(p, 2);
    return RFL_OK;
}

static rfl_status parse_node_test(parser *p, rfl_node_test *out) {
    rfl_string name = name_before(p, "(");
    *out = (rfl_node_test){node_type(name)};
    if (out->kind != RFL_NODE_TEST_NAME) {
        skip(p, name.size);
        skip(p, 1);
        if (out->kind == RFL_NODE_TEST_INSTRUCTION && sees_literal(p))
            RFL_TRY(take_literal(p, &out->local));
        return expect(p, ")", "\")\"");
    }
    name = name_at(p, p->next);
    if (name.size && p->next + name.size < p->end && p->next[name.size] == ':') {
        out->prefix = name;
        p->next += name.size + 1;
        name = name_at(p, p->next);
    }
    if (!name.size) return expect(p, "*", "a name or \"*\"");
    out->local = name;
    skip(p, name.size);
    if (!sees(p, "(")) return RFL_OK;
    return fail(p, name, RFL_INVALID, "in XPath 1.0 the function %.*s() cannot be a step",
                RFL_SHOW(name));
}

static rfl_status parse_predicates(parser *p, rfl_xpath *step) {
    while (accept(p, "[")) {
        rfl_xpath *predicate, *position;
        RFL_TRY(parse_expr(p, &predicate));
        RFL_TRY(expect(p, "]", "\"]\""));
        if (predicate->type == RFL_XPATH_NUMBER) {
            RFL_TRY(create(p, RFL_XP_POSITION, RFL_XPATH_NUMBER, predicate->at, NULL, &position));
            RFL_TRY(compare(p, RFL_XP_EQUAL, predicate->at, position, predicate, &predicate));
        }
        RFL_TRY(convert(p, RFL_XPATH_BOOLEAN, &predicate));
        RFL_TRY(add_arg(p, step, predicate));
    }
    return RFL_OK;
}

static rfl_status add_step(parser *p, rfl_axis axis, rfl_xpath **path) {
    RFL_TRY(create(p, RFL_XP_STEP, RFL_XPATH_NODES, here(p), *path, path));
    (*path)->axis = axis;
    (*path)->test.kind = RFL_NODE_TEST_ANY;
    return RFL_OK;
}

static rfl_status parse_step(parser *p, rfl_xpath **path) {
    if (accept(p, "..")) return add_step(p, RFL_AXIS_PARENT, path);
    if (accept(p, ".")) return RFL_OK;
    rfl_axis axis;
    RFL_TRY(parse_axis(p, &axis));
    RFL_TRY(add_step(p, axis, path));
    rfl_xpath *step = *path;
    const rfl_xpath *input = step->args[0];
    RFL_TRY(parse_node_test(p, &step->test));
    RFL_TRY(parse_predicates(p, step));

    /* Unless it counts among siblings, //x is /descendant::x, which visits only the paths to x. */
    if (axis == RFL_AXIS_CHILD && !rfl_xpath_counts_positions(step) && input->op == RFL_XP_STEP &&
        input->axis == RFL_AXIS_DESCENDANT_OR_SELF && input->test.kind == RFL_NODE_TEST_ANY &&
        input->arg_count == 1) {
        step->axis = RFL_AXIS_DESCENDANT;
        step->args[0] = input->args[0];
    }
    return RFL_OK;
}

static rfl_status parse_further_steps(parser *p, rfl_xpath **path) {
    while (sees(p, "/")) {
        RFL_TRY(convert(p, RFL_XPATH_NODES, path));
        if (accept(p, "//"))
            RFL_TRY(add_step(p, RFL_AXIS_DESCENDANT_OR_SELF, path));
        else
            skip(p, 1);
        RFL_TRY(parse_step(p, path));
    }
    return RFL_OK;
}

static bool sees_step(const parser *p) {
    return sees(p, ".") || sees(p, "@") || sees(p, "*") || name_at(p, p->next).size;
}

static rfl_status parse_constant(parser *p, rfl_xpath **out) {
    RFL_TRY(create(p, RFL_XP_CONSTANT, RFL_XPATH_STRING, here(p), NULL, out));
    if (sees_literal(p)) return take_literal(p, &(*out)->text);
    const char *at = p->next;
    for (bool point = false; at < p->end && (is_digit(*at) || (*at == '.' && !point)); at++)
        point |= *at == '.';
    (*out)->text = (rfl_string){p->next, (size_t)(at - p->next)};
    skip(p, (*out)->text.size);
    return convert(p, RFL_XPATH_NUMBER, out);
}

static rfl_status parse_path(parser *p, rfl_xpath **out) {
    rfl_string call = name_before(p, "(");
    if (sees(p, "$")) return fail(p, here(p), RFL_UNSUPPORTED, "a variable is not supported");
    if (accept(p, "(")) {
        RFL_TRY(parse_expr(p, out));
        RFL_TRY(expect(p, ")", "\")\""));
    } else if (sees_literal(p) || sees_number(p)) {
        RFL_TRY(parse_constant(p, out));
    } else if (call.size && node_type(call) == RFL_NODE_TEST_NAME) {
        RFL_TRY(parse_call(p, call, out));
    } else {
        bool absolute = sees(p, "/");
        if (!absolute && !sees_step(p)) return unexpected(p, "a path or a value");
        RFL_TRY(create(p, absolute ? RFL_XP_ROOT : RFL_XP_CONTEXT, RFL_XPATH_NODES, here(p), NULL,
                       out));
        if (!sees(p, "//") && (!accept(p, "/") || sees_step(p))) RFL_TRY(parse_step(p, out));
    }
    if (sees(p, "[")) {
        RFL_TRY(convert(p, RFL_XPATH_NODES, out));
        RFL_TRY(create(p, RFL_XP_FILTER, RFL_XPATH_NODES, here(p), *out, out));
        RFL_TRY(parse_predicates(p, *out));
    }
    return parse_further_steps(p, out);
}

/* ---- Operators ---- */

typedef struct {
    const char *symbol;
    rfl_xpath_op op;
    unsigned level; /* the higher, the tighter it binds */
} infix;

enum { NEGATION_LEVEL = 6 };

/* The operator that comes next, or NULL. */
static const infix *next_operator(const parser *p) {
    static const infix operators[] = {
        {"or", RFL_XP_OR, 0},      {"and", RFL_XP_AND, 1},    {"=", RFL_XP_EQUAL, 2},
        {"!=", RFL_XP_UNEQUAL, 2}, {"<=", RFL_XP_AT_MOST, 3}, {">=", RFL_XP_AT_LEAST, 3},
        {"<", RFL_XP_LESS, 3},     {">", RFL_XP_GREATER, 3},  {"+", RFL_XP_ADD, 4},
        {"-", RFL_XP_SUBTRACT, 4}, {"*", RFL_XP_MULTIPLY, 5}, {"div", RFL_XP_DIVIDE, 5},
        {"mod", RFL_XP_MODULO, 5}, {"|", RFL_XP_UNION, 7}};
    rfl_string word = name_at(p, p->next);
    for (const infix *o = operators; o < operators + RFL_LENGTH(operators); o++)
        if (word.size ? is(word, o->symbol) : sees(p, o->symbol)) return o;
    return NULL;
}

static rfl_status apply(parser *p, rfl_xpath_op op, rfl_string at, rfl_xpath *right,
                        rfl_xpath **left) {
    if (op >= RFL_XP_EQUAL && op <= RFL_XP_AT_LEAST) return compare(p, op, at, *left, right, left);
    rfl_xpath_type type = op == RFL_XP_UNION ? RFL_XPATH_NODES
                          : op <= RFL_XP_AND ? RFL_XPATH_BOOLEAN
                                             : RFL_XPATH_NUMBER;
    RFL_TRY(convert(p, type, left));
    RFL_TRY(convert(p, type, &right));
    if ((*left)->op != op || type == RFL_XPATH_NUMBER)
        RFL_TRY(create(p, op, type, at, *left, left));
    return add_arg(p, *left, right);
}

static rfl_status negate(parser *p, rfl_string at, rfl_xpath **expr) {
    RFL_TRY(convert(p, RFL_XPATH_NUMBER, expr));
    if ((*expr)->op != RFL_XP_CONSTANT)
        return create(p, RFL_XP_NEGATE, RFL_XPATH_NUMBER, at, *expr, expr);
    (*expr)->number = -(*expr)->number;
    return RFL_OK;
}

/* An expression of operators from `level` up. Every cycle of calls passes through here. */
static rfl_status parse_level(parser *p, unsigned level, rfl_xpath **out) {
    rfl_string at = here(p);
    if (++p->depth > RFL_XPATH_MAX_DEPTH) return fail_depth(p, at);
    if (level <= NEGATION_LEVEL && accept(p, "-")) {
        RFL_TRY(parse_level(p, NEGATION_LEVEL, out));
        RFL_TRY(negate(p, at, out));
    } else {
        RFL_TRY(parse_path(p, out));
    }
    for (const infix *o; (o = next_operator(p)) && o->level >= level;) {
        rfl_xpath *right;
        at = (rfl_string){p->next, strlen(o->symbol)};
        skip(p, at.size);
        RFL_TRY(parse_level(p, o->level + 1, &right));
        RFL_TRY(apply(p, o->op, at, right, out));
    }
    p->depth--;
    return RFL_OK;
}

static rfl_status parse_expr(parser *p, rfl_xpath **out) {
    return parse_level(p, 0, out);
}

rfl_status rfl_xpath_parse(rfl_worker *w, rfl_arena *arena, rfl_string text, rfl_xpath **out) {
    parser p = {w, arena, text, text.data, text.data + text.size};
    skip(&p, 0);
    RFL_TRY(parse_expr(&p, out));
    return p.next == p.end ? RFL_OK : unexpected(&p, "an operator, or the end of the XPath");
}
