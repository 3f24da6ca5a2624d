#include "engine/plan/plan.h"

#include "engine/plan/planner.h"
#include "engine/scan/coded.h"

/* Planning a join looks at all that lies below it, so their cost grows with the square. */
enum { MOST_JOINS = 1000 };

static size_t count_joins(const rfl_node *node) {
    size_t count = 0;
    for (; node; node = node->input)
        count += (node->kind == RFL_NODE_JOIN) + count_joins(node->right);
    return count;
}

static rfl_status add_slot_plan(rfl_planner *p, size_t slot) {
    RFL_GROW(p->b->w, p->b->arena, p->slots, slot);
    return RFL_OK;
}

rfl_status rfl_planner_add_slot(rfl_planner *p, const char *name, rfl_type type, rfl_slot *out) {
    RFL_TRY(rfl_query_add_slot(p->b, p->exec->query, name, type, out));
    return add_slot_plan(p, *out);
}

rfl_status rfl_planner_slot(rfl_planner *p, rfl_slot slot, const rfl_expr **out) {
    return rfl_expr_slot(p->b, slot, p->exec->query->slot_types[slot], out);
}

static rfl_status open_planner(rfl_planner *p) {
    const rfl_query *query = p->exec->query;
    if (count_joins(query->root) > MOST_JOINS)
        return rfl_fail(p->b->w, RFL_UNSUPPORTED,
                        "the query has more than %d joins and subqueries once its WITH queries are "
                        "written out; store a part of it with CREATE TABLE AS",
                        MOST_JOINS);
    for (size_t slot = 0; slot < query->slot_count; slot++) RFL_TRY(add_slot_plan(p, slot));
    return RFL_OK;
}

/* Leaves the outputs that have a source still to be defined. */
static rfl_status lower_query(rfl_planner *p, bool keyed, rfl_slots *outputs, rfl_operator **out) {
    rfl_query *query = p->exec->query;
    RFL_TRY(open_planner(p));
    RFL_TRY(rfl_use_indexes(p, query->root));
    RFL_TRY(rfl_push_down(p, &query->root, (rfl_conjuncts){0}));
    rfl_need need = rfl_need_all_rows();
    RFL_TRY(rfl_slots_add_all(p->b, &need.slots, (rfl_slots){query->outputs, query->output_count}));
    for (size_t i = 0; keyed && i < need.slots.count; i++)
        p->slots[need.slots.slots[i]].keyed = true;
    *outputs = need.slots;
    return rfl_lower(p, query->root, &need, out);
}

static rfl_status define_outputs(rfl_planner *p, rfl_slots outputs, rfl_operator **root) {
    rfl_projection last = {*root};
    for (size_t i = 0; i < outputs.count; i++) {
        rfl_slot slot = outputs.slots[i];
        if (p->slots[slot].source)
            RFL_TRY(rfl_projection_define(p, &last, slot, p->slots[slot].source));
    }
    return rfl_projection_finish(&last, root);
}

rfl_status rfl_plan_build(rfl_exec *exec, rfl_operator **root) {
    rfl_planner p = {exec, exec->builder};
    rfl_slots outputs;
    RFL_TRY(lower_query(&p, false, &outputs, root));
    return define_outputs(&p, outputs, root);
}

rfl_status rfl_plan_build_coded(rfl_exec *exec, rfl_operator **root, rfl_coded_plan *coded) {
    enum { MOST_TEXT = 1 << 29 };
    const rfl_query *query = exec->query;
    rfl_planner p = {exec, exec->builder};
    rfl_slots outputs;
    rfl_projection held = {0};
    RFL_TRY(lower_query(&p, true, &outputs, &held.input));
    RFL_NEW(p.b->w, p.b->arena, coded->outputs, query->output_count);
    RFL_NEW(p.b->w, p.b->arena, coded->domains, query->output_count);
    for (size_t i = 0; i < query->output_count; i++) {
        rfl_key holder = {.slot = query->outputs[i]};
        const rfl_expr *source = p.slots[holder.slot].source;
        rfl_domain *domain = source ? rfl_expr_domain(source) : NULL;
        if (domain && domain->text_size > MOST_TEXT) domain = NULL;
        if (source)
            RFL_TRY(rfl_projection_hold(&p, &held, domain ? source->args[0] : source, &holder));
        RFL_TRY(rfl_planner_alias(&p, query->outputs[i], holder.slot, domain));
        coded->outputs[i] = holder.slot;
        coded->domains[i] = domain;
    }
    RFL_TRY(rfl_projection_finish(&held, &coded->root));
    *root = coded->root;
    return define_outputs(&p, outputs, root);
}

rfl_status rfl_plan_place_conditions(rfl_exec *exec) {
    rfl_planner p = {exec, exec->builder, .is_blind = true};
    RFL_TRY(open_planner(&p));
    return rfl_push_down(&p, &exec->query->root, (rfl_conjuncts){0});
}

static rfl_status explain(rfl_worker *w, const rfl_operator *op, int indent, rfl_buffer *lines,
                          rfl_buffer *out) {
    lines->size = 0;
    RFL_TRY(op->class->describe(w, op, lines));
    const char *line = (const char *)lines->data, *end = line + lines->size;
    for (const char *lead = ""; line < end; lead = "  | ") {
        const char *stop = memchr(line, '\n', (size_t)(end - line));
        if (!stop) stop = end;
        RFL_TRY(
            rfl_buffer_printf(w, out, "%*s%s%.*s\n", indent, "", lead, (int)(stop - line), line));
        line = stop + 1;
    }
    if (op->input) RFL_TRY(explain(w, op->input, indent + 2, lines, out));
    return op->right ? explain(w, op->right, indent + 2, lines, out) : RFL_OK;
}

rfl_status rfl_plan_explain(rfl_worker *w, const rfl_operator *root, rfl_buffer *out) {
    rfl_buffer lines = {0};
    rfl_status status = explain(w, root, 0, &lines, out);
    rfl_buffer_free(&lines);
    return status;
}
