/* From logical expressions to ones that operators can run, and to slots that hold them. */
#include "engine/exec/stream.h"
#include "engine/plan/planner.h"
#include "engine/scan/coded.h"
#include "formats/value/cast.h"

rfl_status rfl_need_key(rfl_planner *p, rfl_need *need, const rfl_expr *expr) {
    rfl_slots slots = {0};
    RFL_TRY(rfl_slots_add_expr(p->b, &slots, expr));
    for (size_t i = 0; i < slots.count; i++) p->slots[slots.slots[i]].keyed = true;
    return rfl_slots_add_all(p->b, &need->slots, slots);
}

/* Finds the slot that an expression reads, into `*slot`; false if it reads another one too. */
static bool reads_one_slot(const rfl_expr *expr, rfl_slot *slot) {
    if (rfl_expr_is(expr, RFL_OP_SLOT)) {
        if (*slot == RFL_NO_SLOT) *slot = expr->slot;
        return *slot == expr->slot;
    }
    for (size_t i = 0; i < expr->arg_count; i++)
        if (!reads_one_slot(expr->args[i], slot)) return false;
    return true;
}

/* Decimals add at one scale and multiply as their digits do, so all exact numbers are alike here.
 */
static rfl_slot_bounds arithmetic_bounds(const char *name, rfl_slot_bounds x, rfl_slot_bounds y) {
    if (!x.bounded || !y.bounded || !strchr("+-*", name[0]) || name[1]) return (rfl_slot_bounds){0};
    rfl_wide low = INT64_MAX, high = INT64_MIN;
    for (int corner = 0; corner < 4; corner++) {
        rfl_wide a = corner % 2 ? x.low : x.high, b = corner / 2 ? y.low : y.high;
        rfl_wide value = name[0] == '+' ? a + b : name[0] == '-' ? a - b : a * b;
        if (value != (int64_t)value) return (rfl_slot_bounds){0};
        low = RFL_MIN(low, value);
        high = RFL_MAX(high, value);
    }
    return (rfl_slot_bounds){x.never_null && y.never_null, true, (int64_t)low, (int64_t)high};
}

/* Whether it is a cast that only makes room for more digits, or checks that they fit. */
static bool keeps_digits(const rfl_expr *expr) {
    return rfl_expr_is(expr, RFL_OP_CAST) && rfl_type_is_exact(expr->type) &&
           rfl_type_is_exact(expr->args[0]->type) && expr->type.scale == expr->args[0]->type.scale;
}

static rfl_slot_bounds bounds_of(const rfl_planner *p, const rfl_expr *expr) {
    if (rfl_expr_is(expr, RFL_OP_SLOT)) return p->slots[expr->slot].bounds;
    bool is_int = rfl_type_layout(expr->type) == RFL_AS_INT;
    if (rfl_expr_is(expr, RFL_OP_CONSTANT) && !expr->value.is_null)
        return (rfl_slot_bounds){true, is_int, expr->value.integer, expr->value.integer};
    rfl_slot_bounds bounds = {0};
    if (is_int && keeps_digits(expr)) return bounds_of(p, expr->args[0]);
    if (expr->arg_count == 1) bounds = rfl_expr_table_bounds(expr, bounds_of(p, expr->args[0]));
    if (expr->arg_count == 2 && is_int && expr->function->name)
        bounds = arithmetic_bounds(expr->function->name, bounds_of(p, expr->args[0]),
                                   bounds_of(p, expr->args[1]));
    if (expr->type.kind == RFL_BOOLEAN) bounds = (rfl_slot_bounds){bounds.never_null, true, 0, 1};
    return bounds;
}

typedef struct {
    rfl_planner *p;
    uint64_t rows;
    bool is_key;
} translation;

/* Numbers are worth a table where it spares calendar arithmetic or the making of strings, and where
 * the bounds of its results let groups be found without hashing. */
static bool numbers_suit_table(const translation *job, const rfl_expr *expr, rfl_type input) {
    bool calendar = input.kind == RFL_DATE && rfl_expr_is(expr, RFL_OP_OTHER);
    return job->is_key || calendar || expr->type.kind == RFL_TEXT;
}

static rfl_status translate(void *state, const rfl_expr *expr, const rfl_expr **out) {
    enum { ROWS_PER_STRING = 2, ROWS_PER_NUMBER = 16, MOST_NUMBERS = 1 << 18 };
    const translation *job = state;
    rfl_planner *p = job->p;
    rfl_slot slot = RFL_NO_SLOT;
    if (!reads_one_slot(expr, &slot) || slot == RFL_NO_SLOT) return RFL_OK;
    const rfl_expr *source = p->slots[slot].source;
    if (rfl_expr_is(expr, RFL_OP_SLOT)) {
        *out = source ? source : expr;
        return RFL_OK;
    }
    if (!source) RFL_TRY(rfl_planner_slot(p, slot, &source));
    const rfl_domain *domain = rfl_expr_domain(source);
    if (domain) {
        uint64_t bytes = 2 * domain->text_size + (uint64_t)domain->count * 64;
        if (domain->count > job->rows / ROWS_PER_STRING ||
            bytes > rfl_memory_available(p->b->w) / 4)
            return RFL_OK;
        return rfl_expr_tabulate(
            p->exec, expr, &(rfl_choices){slot, domain, 0, domain->count, source->args[0]}, out);
    }
    rfl_slot_bounds bounds = bounds_of(p, source);
    uint64_t span = (uint64_t)bounds.high - (uint64_t)bounds.low;
    if (!bounds.bounded || span >= RFL_MIN(job->rows / ROWS_PER_NUMBER, MOST_NUMBERS) ||
        !numbers_suit_table(job, expr, source->type))
        return RFL_OK;
    return rfl_expr_tabulate(
        p->exec, expr, &(rfl_choices){slot, NULL, bounds.low, (uint32_t)span + 1, source}, out);
}

rfl_status rfl_physical_expr(rfl_planner *p, const rfl_expr *expr, uint64_t rows,
                             const rfl_expr **out) {
    return rfl_expr_rewrite(p->b, expr, translate, &(translation){p, rows}, out);
}

rfl_status rfl_physical_slots(rfl_planner *p, rfl_slots logical, rfl_slots *out) {
    for (size_t i = 0; i < logical.count; i++) {
        const rfl_expr *source = p->slots[logical.slots[i]].source;
        RFL_TRY(source ? rfl_slots_add_expr(p->b, out, source)
                       : rfl_slots_add(p->b, out, logical.slots[i]));
    }
    return RFL_OK;
}

rfl_status rfl_projection_define(rfl_planner *p, rfl_projection *projection, rfl_slot slot,
                                 const rfl_expr *physical) {
    RFL_GROW(p->b->w, p->b->arena, projection->definitions, projection->count);
    projection->definitions[projection->count++] = (rfl_definition){slot, physical};
    p->slots[slot].bounds = bounds_of(p, physical);
    return rfl_lookup_add(p->b, &projection->by_expr, rfl_expr_hash(physical));
}

static rfl_status name_of(rfl_planner *p, const rfl_expr *expr, const char **out) {
    enum { LONGEST = 200 };
    rfl_buffer text = {0};
    rfl_status status = rfl_expr_print(p->b->w, expr, p->exec->query->slot_names, &text);
    if (status == RFL_OK)
        *out = rfl_arena_copy(p->b->w, p->b->arena,
                              (rfl_string){(char *)text.data, RFL_MIN(text.size, LONGEST)});
    rfl_buffer_free(&text);
    return status == RFL_OK && !*out ? RFL_NOMEM : status;
}

static rfl_status hold(rfl_planner *p, rfl_projection *projection, const rfl_expr *physical,
                       const rfl_expr *named_after, rfl_key *out) {
    out->slot = rfl_expr_is(physical, RFL_OP_SLOT) ? physical->slot : RFL_NO_SLOT;
    uint32_t hash = rfl_expr_hash(physical);
    RFL_EACH_MATCH(i, &projection->by_expr, hash) {
        if (out->slot != RFL_NO_SLOT) break;
        if (rfl_expr_equal(projection->definitions[i].expr, physical))
            out->slot = projection->definitions[i].slot;
    }
    if (out->slot == RFL_NO_SLOT) {
        const char *name;
        RFL_TRY(name_of(p, named_after, &name));
        RFL_TRY(rfl_planner_add_slot(p, name, physical->type, &out->slot));
        RFL_TRY(rfl_projection_define(p, projection, out->slot, physical));
    }
    out->bounds = p->slots[out->slot].bounds;
    return RFL_OK;
}

rfl_status rfl_projection_hold(rfl_planner *p, rfl_projection *projection, const rfl_expr *physical,
                               rfl_key *out) {
    return hold(p, projection, physical, physical, out);
}

rfl_status rfl_projection_key(rfl_planner *p, rfl_projection *projection, const rfl_expr *expr,
                              rfl_key *out, rfl_domain **domain) {
    const rfl_expr *physical;
    RFL_TRY(rfl_physical_expr(p, expr, projection->input->estimate, &physical));
    *domain = rfl_expr_domain(physical);
    return hold(p, projection, *domain ? physical->args[0] : physical, expr, out);
}

rfl_status rfl_projection_group(rfl_planner *p, rfl_projection *projection, rfl_definition key,
                                rfl_key *out) {
    const rfl_expr *physical, *undo, *held;
    translation job = {p, projection->input->estimate, true};
    RFL_TRY(rfl_expr_rewrite(p->b, key.expr, translate, &job, &physical));
    RFL_TRY(rfl_expr_rank(p->b, &physical, &undo));
    rfl_domain *domain = rfl_expr_domain(physical);
    RFL_TRY(hold(p, projection, domain ? physical->args[0] : physical, key.expr, out));
    if (!undo) return rfl_planner_alias(p, key.slot, out->slot, domain);
    RFL_TRY(rfl_planner_slot(p, out->slot, &held));
    return rfl_expr_apply(p->b, undo->function, undo->type, held, undo->data,
                          &p->slots[key.slot].source);
}

rfl_status rfl_projection_finish(const rfl_projection *projection, rfl_operator **out) {
    return rfl_project_operator(projection->input, projection->definitions, projection->count, out);
}

rfl_status rfl_planner_alias(rfl_planner *p, rfl_slot slot, rfl_slot holder, rfl_domain *domain) {
    if (slot == holder) return RFL_OK;
    const rfl_expr *source;
    RFL_TRY(rfl_planner_slot(p, holder, &source));
    if (domain) RFL_TRY(rfl_expr_decode(domain, source, &source));
    p->slots[slot].source = source;
    return RFL_OK;
}

rfl_status rfl_planner_share_codes(const rfl_expr *sides[2], uint64_t rows, rfl_domain **out) {
    enum { VALUES_MERGED_PER_ROW = 4 };
    const rfl_domain *a = rfl_expr_domain(sides[0]), *b = rfl_expr_domain(sides[1]);
    *out = NULL;
    if (!a || !b) return RFL_OK;
    if (a != b) {
        uint64_t count = (uint64_t)a->count + b->count,
                 bytes = a->text_size + b->text_size + count * 48;
        if (count / VALUES_MERGED_PER_ROW > rows || count >= UINT32_MAX ||
            bytes > rfl_memory_available(a->exec->builder->w) / 4)
            return RFL_OK;
        RFL_TRY(rfl_expr_share_domain(&sides[0], &sides[1]));
    }
    *out = rfl_expr_domain(sides[0]);
    sides[0] = sides[0]->args[0];
    sides[1] = sides[1]->args[0];
    return RFL_OK;
}
