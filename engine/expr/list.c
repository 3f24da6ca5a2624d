/* IN. A list of constants is sorted once and searched; any other list is a chain of ORs. */
#include <stdlib.h>

#include "engine/expr/compare.h"

enum { SHORT_LIST = 8 };

/* Bisects without a branch on the data. The list is not empty. */
RFL_INLINE bool holds_integer(const rfl_value *values, size_t count, int64_t value) {
    for (; count > 1; count -= count / 2)
        values += values[count / 2].integer <= value ? count / 2 : 0;
    return values->integer == value;
}

/* Most candidates differ in size, and cost no look at their bytes. */
RFL_INLINE bool holds_text(const rfl_value *values, size_t count, rfl_string text) {
    for (size_t i = 0; i < count; i++)
        if (rfl_string_equal(values[i].string, text)) return true;
    return false;
}

static bool holds(const rfl_value *values, size_t count, rfl_type type, rfl_value value) {
    for (; count > 1; count -= count / 2)
        if (rfl_value_compare(type, values[count / 2], value) <= 0) values += count / 2;
    return count && rfl_value_compare(type, *values, value) == 0;
}

static rfl_status search(rfl_call *call) {
    const rfl_value_list list = *(const rfl_value_list *)call->expr->data;
    const rfl_vector in = call->args[0].vector;
    const size_t rows = call->rows;
    int64_t *found = call->out.ints;
    if (rfl_type_layout(in.type) == RFL_AS_INT && list.count)
        for (size_t i = 0; i < rows; i++)
            found[i] = holds_integer(list.values, list.count, in.ints[i]);
    else if (in.type.kind == RFL_TEXT && list.count <= SHORT_LIST)
        for (size_t i = 0; i < rows; i++)
            found[i] = holds_text(list.values, list.count, in.strings[i]);
    else
        for (size_t i = 0; i < rows; i++)
            found[i] = holds(list.values, list.count, in.type, rfl_vector_get(&in, i));
    return RFL_OK;
}

/* With a NULL in the list, whatever is not found is unknown. */
static rfl_status evaluate_in(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                              rfl_vector *out) {
    RFL_TRY(rfl_evaluate_strict(w, expr, batch, out));
    if (!((const rfl_value_list *)expr->data)->has_null) return RFL_OK;
    uint8_t *nulls;
    RFL_SCRATCH(w, nulls, batch->rows);
    for (size_t i = 0; i < batch->rows; i++) nulls[i] = !out->ints[i] || rfl_vector_is_null(out, i);
    out->nulls = nulls;
    return RFL_OK;
}

static int order_values(const void *a, const void *b, void *type) {
    return rfl_value_compare(*(rfl_type *)type, *(const rfl_value *)a, *(const rfl_value *)b);
}

static size_t sort_distinct(rfl_type type, rfl_value *values, size_t count) {
    qsort_r(values, count, sizeof *values, order_values, &type);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!kept || rfl_value_compare(type, values[kept - 1], values[i]) != 0)
            values[kept++] = values[i];
    return kept;
}

/* Lists the constants as values of `type`, which is theirs or narrower, and leaves out those that
 * it cannot equal. False if several of its values equal one of them. */
static bool collect(const rfl_expr *node, rfl_type type, rfl_value *values, rfl_value_list *out) {
    *out = (rfl_value_list){values};
    for (size_t i = 1; i < node->arg_count; i++) {
        const rfl_expr *item = node->args[i];
        if (item->value.is_null) {
            out->has_null = true;
        } else if (rfl_type_equal(type, item->type)) {
            values[out->count++] = item->value;
        } else {
            rfl_number_range equal = rfl_values_equal_to(type, item);
            if (equal.least < equal.most) return false;
            if (equal.least == equal.most) values[out->count++] = rfl_exact_value(type, equal.most);
        }
    }
    out->count = sort_distinct(type, values, out->count);
    return true;
}

static rfl_status become_chain(rfl_builder *b, rfl_expr *node) {
    for (size_t i = 1; i < node->arg_count; i++) {
        const rfl_expr *pair[] = {node->args[0], node->args[i]};
        RFL_TRY(rfl_expr_call(b, "=", pair, 2, &node->args[i]));
    }
    return rfl_expr_become(b, node, "or", node->args + 1, node->arg_count - 1);
}

static rfl_status bind_in(rfl_builder *b, rfl_expr *node) {
    if (node->arg_count == 2) return become_chain(b, node);
    const rfl_expr *operand = node->args[0];
    RFL_TRY(rfl_unify_for_equality(b, "in", node->args, node->arg_count));
    for (size_t i = 1; i < node->arg_count; i++)
        if (!rfl_expr_is_constant(node->args[i])) return become_chain(b, node);

    rfl_value_list *list;
    rfl_value *values;
    RFL_NEW(b->w, b->arena, list, 1);
    RFL_NEW(b->w, b->arena, values, node->arg_count);
    rfl_type common = node->args[0]->type;
    if (rfl_type_is_narrower(operand->type, common) && collect(node, operand->type, values, list))
        node->args[0] = operand;
    else
        (void)collect(node, common, values, list);
    node->data = list;
    node->arg_count = 1;
    return RFL_OK;
}

const rfl_scalar rfl_list_functions[] = {
    {{"in", RFL_OP_IN, evaluate_in}, "aa*", RFL_BOOLEAN, search, bind_in},
    {{NULL}},
};
