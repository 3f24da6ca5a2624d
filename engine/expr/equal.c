/* Whether two expressions are the same, node for node. */
#include "engine/expr/lookup.h"
#include "engine/expr/pattern.h"
#include "engine/expr/scalar.h"
#include "formats/region/region.h"

/* Floats go by their bits, since 1/0.0 is not 1/-0.0. */
static bool same_value(rfl_type type, rfl_value a, rfl_value b) {
    return rfl_value_compare(type.kind == RFL_FLOAT ? rfl_type_of(RFL_INTEGER) : type, a, b) == 0;
}

static bool same_list(rfl_type type, const rfl_value_list *a, const rfl_value_list *b) {
    if (a->count != b->count || a->has_null != b->has_null) return false;
    for (size_t i = 0; i < a->count; i++)
        if (!same_value(type, a->values[i], b->values[i])) return false;
    return true;
}

static bool same_call(const rfl_expr *a, const rfl_expr *b, size_t first_arg) {
    if (a->function != b->function || a->arg_count != b->arg_count) return false;
    for (size_t i = first_arg; i < a->arg_count; i++)
        if (!rfl_expr_equal(a->args[i], b->args[i])) return false;
    return true;
}

bool rfl_expr_equal(const rfl_expr *a, const rfl_expr *b) {
    if (a == b) return true;
    if (!rfl_type_equal(a->type, b->type) || !same_call(a, b, 0)) return false;
    switch (a->function->op) {
    case RFL_OP_SLOT: return a->slot == b->slot;
    case RFL_OP_CONSTANT: return same_value(a->type, a->value, b->value);
    case RFL_OP_IN: return same_list(a->args[0]->type, a->data, b->data);
    case RFL_OP_LIKE:
        return same_call(&((const rfl_pattern *)a->data)->written,
                         &((const rfl_pattern *)b->data)->written, 1);
    default: return a->data == b->data || a->function->evaluate == rfl_evaluate_strict;
    }
}

static uint64_t hash_value(rfl_type type, rfl_value value) {
    if (value.is_null) return 0;
    return type.kind == RFL_TEXT ? rfl_checksum(value.string.data, value.string.size)
                                 : (uint64_t)value.integer;
}

uint32_t rfl_expr_hash(const rfl_expr *expr) {
    const uint64_t odd = 0x9e3779b97f4a7c15;
    uint64_t hash = (uintptr_t)expr->function * odd;
    if (expr->function->op == RFL_OP_SLOT) hash += expr->slot;
    if (expr->function->op == RFL_OP_CONSTANT) hash += hash_value(expr->type, expr->value);
    for (size_t i = 0; i < expr->arg_count; i++) hash = hash * odd + rfl_expr_hash(expr->args[i]);
    return (uint32_t)(hash * odd >> 32);
}
