/* Expressions as SQL, for EXPLAIN and for errors. */
#include <math.h>

#include "engine/expr/pattern.h"
#include "engine/expr/scalar.h"
#include "formats/value/text.h"

typedef struct {
    rfl_worker *w;
    const char *const *names;
    rfl_buffer *out;
} printer;

static rfl_status print(const printer *p, const rfl_expr *expr);

static rfl_status put(const printer *p, const char *text) {
    return rfl_buffer_printf(p->w, p->out, "%s", text);
}

static rfl_status put_keyword(const printer *p, const char *before, const char *word,
                              const char *after) {
    RFL_TRY(put(p, before));
    for (; *word; word++)
        RFL_TRY(rfl_buffer_printf(p->w, p->out, "%c",
                                  *word >= 'a' && *word <= 'z' ? *word - 'a' + 'A' : *word));
    return put(p, after);
}

static rfl_status put_quoted(const printer *p, rfl_string text) {
    RFL_TRY(put(p, "'"));
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] == '\'') RFL_TRY(put(p, "'"));
        RFL_TRY(rfl_buffer_append(p->w, p->out, &text.data[i], 1));
    }
    return put(p, "'");
}

static rfl_status put_value(const printer *p, rfl_type type, rfl_value value) {
    if (value.is_null) return put(p, "NULL");
    if (type.kind == RFL_TEXT) return put_quoted(p, value.string);
    char text[RFL_FORMAT_MAX];
    text[rfl_value_format(type, value, text)] = '\0';
    if (rfl_type_is_moment(type)) RFL_TRY(put_keyword(p, "", rfl_type_name(type).text, " "));
    bool quoted = rfl_type_is_moment(type) || (type.kind == RFL_FLOAT && !isfinite(value.real));
    return quoted ? put_quoted(p, rfl_string_of(text)) : put(p, text);
}

static bool is_named(const rfl_expr *expr, const char *name) {
    return strcmp(expr->function->name, name) == 0;
}

/* Whether it is written before, between or after its operands. */
static bool is_operator(const rfl_expr *expr) {
    rfl_op op = expr->function->op;
    if (op == RFL_OP_LIKE) return is_operator(&((const rfl_pattern *)expr->data)->written);
    if (op != RFL_OP_OTHER) return op >= RFL_OP_AND && op <= RFL_OP_IN;
    const char *name = expr->function->name;
    return strspn(name, "+-*/%|") == strlen(name) || is_named(expr, "like") ||
           is_named(expr, "ilike") || is_named(expr, "is distinct from");
}

static bool is_connective(const rfl_expr *expr) {
    return expr->function->op == RFL_OP_AND || expr->function->op == RFL_OP_OR;
}

static rfl_status put_operand(const printer *p, const rfl_expr *parent, size_t i) {
    const rfl_expr *operand = parent->args[i];
    bool bracketed = is_connective(parent) ? is_connective(operand) : is_operator(operand);
    RFL_TRY(put(p, bracketed ? "(" : ""));
    RFL_TRY(print(p, operand));
    return put(p, bracketed ? ")" : "");
}

static rfl_status put_list(const printer *p, rfl_type type, const rfl_value_list *list) {
    RFL_TRY(put(p, " IN ("));
    for (size_t i = 0; i < list->count + list->has_null; i++) {
        RFL_TRY(put(p, i ? ", " : ""));
        RFL_TRY(i < list->count ? put_value(p, type, list->values[i]) : put(p, "NULL"));
    }
    return put(p, ")");
}

static rfl_status put_operator(const printer *p, const rfl_expr *expr) {
    const char *name = expr->function->name;
    rfl_op op = expr->function->op;
    bool postfix = op == RFL_OP_IN || op == RFL_OP_IS_NULL;
    if (expr->arg_count == 1 && !postfix) RFL_TRY(put_keyword(p, "", name, " "));
    for (size_t i = 0; i < expr->arg_count; i++) {
        if (i) RFL_TRY(put_keyword(p, " ", i == 2 && !is_connective(expr) ? "escape" : name, " "));
        RFL_TRY(put_operand(p, expr, i));
    }
    if (op == RFL_OP_IN) return put_list(p, expr->args[0]->type, expr->data);
    return postfix ? put_keyword(p, " ", name, "") : RFL_OK;
}

static rfl_status put_case(const printer *p, const rfl_expr *expr) {
    RFL_TRY(put(p, "CASE"));
    for (size_t i = 0; i < expr->arg_count; i++) {
        RFL_TRY(put(p, i % 2 ? " THEN " : i + 1 < expr->arg_count ? " WHEN " : " ELSE "));
        RFL_TRY(print(p, expr->args[i]));
    }
    return put(p, " END");
}

static rfl_status put_cast(const printer *p, const rfl_expr *expr) {
    RFL_TRY(put_keyword(p, "", expr->function->name, "("));
    RFL_TRY(print(p, expr->args[0]));
    return put_keyword(p, " AS ", rfl_type_name(expr->type).text, ")");
}

static rfl_status put_call(const printer *p, const rfl_expr *expr) {
    RFL_TRY(rfl_buffer_printf(p->w, p->out, "%s(", expr->function->name));
    for (size_t i = 0; i < expr->arg_count; i++) {
        RFL_TRY(put(p, i ? ", " : ""));
        RFL_TRY(print(p, expr->args[i]));
    }
    return put(p, ")");
}

static rfl_status put_pattern(const printer *p, const rfl_expr *expr) {
    rfl_expr written = ((const rfl_pattern *)expr->data)->written;
    const rfl_expr *args[RFL_MOST_OPERANDS] = {expr->args[0]};
    for (size_t i = 1; i < written.arg_count; i++) args[i] = written.args[i];
    written.args = args;
    return print(p, &written);
}

static rfl_status print(const printer *p, const rfl_expr *expr) {
    rfl_op op = expr->function->op;
    if (op == RFL_OP_SLOT) return put(p, p->names[expr->slot]);
    if (op == RFL_OP_CONSTANT) return put_value(p, expr->type, expr->value);
    if (op == RFL_OP_LIKE) return put_pattern(p, expr);
    if (op == RFL_OP_CAST || is_named(expr, "try_cast")) return put_cast(p, expr);
    if (is_named(expr, "case")) return put_case(p, expr);
    return is_operator(expr) ? put_operator(p, expr) : put_call(p, expr);
}

rfl_status rfl_expr_print(rfl_worker *w, const rfl_expr *expr, const char *const *names,
                          rfl_buffer *out) {
    return print(&(printer){w, names, out}, expr);
}

static rfl_status put_row(const printer *p, const rfl_call *call, size_t row) {
    const rfl_expr *expr = call->expr;
    bool infix = is_operator(expr);
    if (!infix) RFL_TRY(rfl_buffer_printf(p->w, p->out, "%s(", expr->function->name));
    for (size_t i = 0; i < expr->arg_count; i++) {
        if (i) RFL_TRY(infix ? put_keyword(p, " ", expr->function->name, " ") : put(p, ", "));
        RFL_TRY(put_value(p, expr->args[i]->type, rfl_value_at(&call->args[i], row)));
    }
    return put(p, infix ? "" : ")");
}

rfl_status rfl_call_refuse(const rfl_call *call, size_t row, const char *problem) {
    rfl_buffer text = {0};
    rfl_status status = put_row(&(printer){call->w, .out = &text}, call, row);
    if (status == RFL_OK)
        status = rfl_fail(call->w, RFL_INVALID, "%s in %s", problem, (const char *)text.data);
    rfl_buffer_free(&text);
    return status;
}
