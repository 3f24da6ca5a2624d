#include "engine/scan/condition.h"

#include "engine/exec/slots.h"

static bool is_value(const rfl_expr *expr) {
    return rfl_expr_is(expr, RFL_OP_CONSTANT) && !expr->value.is_null;
}

static bool test_of_comparison(const rfl_expr *expr, rfl_test *test) {
    bool mirrored = is_value(expr->args[0]);
    const rfl_expr *column = expr->args[mirrored], *constant = expr->args[!mirrored];
    if (!rfl_expr_is(column, RFL_OP_SLOT) || !is_value(constant)) return false;
    rfl_op op = expr->function->op;
    rfl_bound bound = {constant->value, true, op != RFL_OP_LT && op != RFL_OP_GT};
    if (op == RFL_OP_EQ || op == RFL_OP_NE) {
        test->low = test->high = bound;
        test->negated ^= op == RFL_OP_NE;
        return true;
    }
    bool is_upper = (op == RFL_OP_LT || op == RFL_OP_LE) != mirrored;
    bound.inclusive ^= test->negated; /* NOT x < c is x >= c, which can merge with others */
    *(is_upper != test->negated ? &test->high : &test->low) = bound;
    test->negated = false;
    return true;
}

/* `test` comes zeroed, but for `negated`. */
static bool test_of(const rfl_expr *expr, rfl_test *test) {
    rfl_op op = expr->function->op;
    if (op >= RFL_OP_EQ && op <= RFL_OP_GE) return test_of_comparison(expr, test);
    if (op == RFL_OP_SLOT) {
        test->low = test->high = (rfl_bound){{.integer = 1}, true, true};
        return expr->type.kind == RFL_BOOLEAN;
    }
    if (op == RFL_OP_PHRASE && rfl_expr_is(expr->args[0], RFL_OP_SLOT)) {
        *test =
            (rfl_test){RFL_TEST_PHRASES, test->negated, .phrases = expr->data, .phrase_count = 1};
        return true;
    }
    if (expr->arg_count != 1 || !rfl_expr_is(expr->args[0], RFL_OP_SLOT)) return false;
    if (op == RFL_OP_IN) {
        const rfl_value_list *list = expr->data;
        *test = (rfl_test){RFL_TEST_LIST, test->negated, .list = list->values,
                           .list_size = list->count};
        return !(list->has_null && test->negated);
    }
    if (op == RFL_OP_LIKE) *test = (rfl_test){RFL_TEST_LIKE, test->negated, .like = expr->data};
    if (op == RFL_OP_IS_NULL) test->kind = RFL_TEST_IS_NULL;
    return op == RFL_OP_LIKE || op == RFL_OP_IS_NULL;
}

static rfl_status compile_leaf(rfl_builder *b, const rfl_node *scan, const rfl_expr *expr,
                               bool negated, rfl_condition *leaf) {
    leaf->expr = expr;
    leaf->test.negated = negated;
    leaf->kind = test_of(expr, &leaf->test) ? RFL_CONDITION_TEST : RFL_CONDITION_EXPR;
    if (negated) RFL_TRY(rfl_expr_call(b, "not", &expr, 1, &leaf->expr));
    rfl_slots slots = {0};
    RFL_TRY(rfl_slots_add_expr(b, &slots, expr));
    leaf->field = slots.count == 1 ? slots.slots[0] - scan->first_slot : RFL_NO_FIELD;

    RFL_NEW(b->w, b->arena, leaf->reads, slots.count);
    for (size_t i = 0; i < slots.count; i++)
        leaf->reads[leaf->read_count++] =
            (rfl_read){slots.slots[i] - scan->first_slot, slots.slots[i]};
    return RFL_OK;
}

static bool is_plain_range(const rfl_condition *c) {
    return c->kind == RFL_CONDITION_TEST && c->test.kind == RFL_TEST_RANGE && !c->test.negated;
}

/* `sign` is 1 for a lower bound and -1 for an upper one. */
static void tighten(rfl_type type, rfl_bound *bound, rfl_bound other, int sign) {
    if (!other.bounded) return;
    int order = bound->bounded ? sign * rfl_value_compare(type, other.value, bound->value) : 1;
    if (order > 0 || (order == 0 && !other.inclusive)) *bound = other;
}

static bool is_plain_phrases(const rfl_condition *c) {
    return c->kind == RFL_CONDITION_TEST && c->test.kind == RFL_TEST_PHRASES && !c->test.negated;
}

/* An index intersects phrases best if it gets them together. */
static rfl_status join_phrases(rfl_builder *b, rfl_condition *to, const rfl_condition *part) {
    rfl_phrase *phrases;
    size_t count = to->test.phrase_count, more = part->test.phrase_count;
    RFL_NEW(b->w, b->arena, phrases, count + more);
    memcpy(phrases, to->test.phrases, count * sizeof *phrases);
    memcpy(phrases + count, part->test.phrases, more * sizeof *phrases);
    to->test.phrases = phrases;
    to->test.phrase_count += more;
    return rfl_expr_and(b, &to->expr, part->expr);
}

static rfl_status add_part(rfl_builder *b, const rfl_node *scan, rfl_condition *to,
                           rfl_condition *part) {
    if (part->kind == to->kind) {
        for (size_t i = 0; i < part->part_count; i++)
            RFL_TRY(add_part(b, scan, to, part->parts[i]));
        return RFL_OK;
    }
    for (size_t i = 0;
         to->kind == RFL_CONDITION_ALL && is_plain_phrases(part) && i < to->part_count; i++)
        if (to->parts[i]->field == part->field && is_plain_phrases(to->parts[i]))
            return join_phrases(b, to->parts[i], part);
    for (size_t i = 0; to->kind == RFL_CONDITION_ALL && is_plain_range(part) && i < to->part_count;
         i++) {
        rfl_condition *range = to->parts[i];
        if (range->field != part->field || !is_plain_range(range)) continue;
        rfl_type type = rfl_field_is_row(scan->table, part->field)
                            ? rfl_type_of(RFL_INTEGER)
                            : scan->table->fields[part->field].type;
        tighten(type, &range->test.low, part->test.low, 1);
        tighten(type, &range->test.high, part->test.high, -1);
        return rfl_expr_and(b, &range->expr, part->expr);
    }
    RFL_GROW(b->w, b->arena, to->parts, to->part_count);
    to->parts[to->part_count++] = part;
    return RFL_OK;
}

/* Tests cannot fail, so they may run early. Expressions keep the order in which they were written,
 * in which one may guard the next. */
enum { COST_ROWS, COST_SEARCH, COST_PATTERN, COST_EXPR, COSTS };

static int cost_of(const rfl_node *scan, const rfl_condition *c) {
    if (c->kind == RFL_CONDITION_EXPR) return COST_EXPR;
    if (c->kind == RFL_CONDITION_TEST) {
        if (rfl_field_is_row(scan->table, c->field)) return COST_ROWS;
        bool scans = c->test.kind == RFL_TEST_LIKE && c->test.like->shape > RFL_LIKE_PREFIX;
        return scans || c->test.kind == RFL_TEST_PHRASES ? COST_PATTERN : COST_SEARCH;
    }
    int cost = COST_ROWS;
    for (size_t i = 0; i < c->part_count; i++) {
        int part = cost_of(scan, c->parts[i]);
        cost = RFL_MAX(cost, part);
    }
    return cost;
}

/* Adds a part to the node of the given kind that `*group` is, or is about to become. */
static rfl_status join_group(rfl_builder *b, rfl_condition_kind kind, rfl_condition **group,
                             rfl_condition *part) {
    if ((*group)->kind != kind) {
        rfl_condition *first = *group;
        RFL_NEW(b->w, b->arena, *group, 1);
        **group = (rfl_condition){kind, part->field};
        RFL_TRY(join_group(b, kind, group, first));
    }
    RFL_GROW(b->w, b->arena, (*group)->parts, (*group)->part_count);
    (*group)->parts[(*group)->part_count++] = part;
    return RFL_OK;
}

/* Orders the parts by cost, and groups the tests of each field. */
static rfl_status arrange(rfl_builder *b, const rfl_node *scan, rfl_condition *node) {
    rfl_condition **parts;
    size_t count = 0;
    RFL_NEW(b->w, b->arena, parts, node->part_count);
    for (int cost = 0; cost < COSTS; cost++) {
        for (size_t i = 0; i < node->part_count; i++) {
            rfl_condition *part = node->parts[i];
            if (cost_of(scan, part) != cost) continue;
            size_t at = part->field == RFL_NO_FIELD  ? count
                        : cost == COST_EXPR && count ? count - 1
                                                     : 0;
            while (at < count && parts[at]->field != part->field) at++;
            if (at == count)
                parts[count++] = part;
            else
                RFL_TRY(join_group(b, node->kind, &parts[at], part));
        }
    }
    if (count == 1)
        *node = *parts[0];
    else
        *node = (rfl_condition){node->kind, RFL_NO_FIELD, parts, count};
    return RFL_OK;
}

static rfl_status compile(rfl_builder *b, const rfl_node *scan, const rfl_expr *expr, bool negated,
                          rfl_condition **out) {
    for (; rfl_expr_is(expr, RFL_OP_NOT); expr = expr->args[0]) negated = !negated;
    rfl_condition *node;
    RFL_NEW(b->w, b->arena, node, 1);
    *out = node;
    if (!rfl_expr_is(expr, RFL_OP_AND) && !rfl_expr_is(expr, RFL_OP_OR))
        return compile_leaf(b, scan, expr, negated, node);
    node->kind = rfl_expr_is(expr, RFL_OP_AND) != negated ? RFL_CONDITION_ALL : RFL_CONDITION_ANY;
    for (size_t i = 0; i < expr->arg_count; i++) {
        rfl_condition *part;
        RFL_TRY(compile(b, scan, expr->args[i], negated, &part));
        RFL_TRY(add_part(b, scan, node, part));
    }
    return arrange(b, scan, node);
}

rfl_status rfl_condition_compile(rfl_builder *b, const rfl_node *scan, const rfl_expr *expr,
                                 rfl_condition **out) {
    return compile(b, scan, expr, false, out);
}

rfl_status rfl_condition_describe(rfl_worker *w, const rfl_exec *exec,
                                  const rfl_condition *condition, rfl_buffer *out) {
    if (condition->expr) return rfl_describe_expr(w, exec, "", condition->expr, out);
    const char *between = condition->kind == RFL_CONDITION_ALL ? " AND " : " OR ";
    for (size_t i = 0; i < condition->part_count; i++) {
        RFL_TRY(rfl_buffer_printf(w, out, "%s", i ? between : "("));
        RFL_TRY(rfl_condition_describe(w, exec, condition->parts[i], out));
    }
    return rfl_buffer_printf(w, out, ")");
}
