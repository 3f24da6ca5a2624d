#include "engine/exec/slots.h"

/* The number of members below `slot`. */
static size_t place_of(rfl_slots set, rfl_slot slot) {
    size_t low = 0, high = set.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (set.slots[middle] < slot)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool rfl_slots_has(rfl_slots set, rfl_slot slot) {
    size_t place = place_of(set, slot);
    return place < set.count && set.slots[place] == slot;
}

rfl_status rfl_slots_add(rfl_builder *b, rfl_slots *set, rfl_slot slot) {
    if (rfl_slots_has(*set, slot)) return RFL_OK;
    size_t place = place_of(*set, slot);
    RFL_GROW(b->w, b->arena, set->slots, set->count);
    memmove(set->slots + place + 1, set->slots + place, (set->count - place) * sizeof slot);
    set->slots[place] = slot;
    set->count++;
    return RFL_OK;
}

rfl_status rfl_slots_add_all(rfl_builder *b, rfl_slots *set, rfl_slots more) {
    for (size_t i = 0; i < more.count; i++) RFL_TRY(rfl_slots_add(b, set, more.slots[i]));
    return RFL_OK;
}

rfl_status rfl_slots_add_expr(rfl_builder *b, rfl_slots *set, const rfl_expr *expr) {
    if (!expr) return RFL_OK;
    if (rfl_expr_is(expr, RFL_OP_SLOT)) return rfl_slots_add(b, set, expr->slot);
    for (size_t i = 0; i < expr->arg_count; i++) RFL_TRY(rfl_slots_add_expr(b, set, expr->args[i]));
    return RFL_OK;
}

bool rfl_slots_cover(rfl_slots set, const rfl_expr *expr) {
    if (rfl_expr_is(expr, RFL_OP_SLOT)) return rfl_slots_has(set, expr->slot);
    for (size_t i = 0; i < expr->arg_count; i++)
        if (!rfl_slots_cover(set, expr->args[i])) return false;
    return true;
}

rfl_status rfl_expr_rewrite(rfl_builder *b, const rfl_expr *expr, rfl_rewrite_rule *rule,
                            void *state, const rfl_expr **out) {
    *out = NULL;
    RFL_TRY(rule(state, expr, out));
    if (*out) return RFL_OK;
    rfl_expr *copy = NULL;
    for (size_t i = 0; i < expr->arg_count; i++) {
        const rfl_expr *arg;
        RFL_TRY(rfl_expr_rewrite(b, expr->args[i], rule, state, &arg));
        if (arg == expr->args[i]) continue;
        if (!copy) {
            RFL_NEW(b->w, b->arena, copy, 1);
            *copy = *expr;
            RFL_NEW(b->w, b->arena, copy->args, expr->arg_count);
            memcpy(copy->args, expr->args, expr->arg_count * sizeof *copy->args);
        }
        copy->args[i] = arg;
    }
    *out = copy ? copy : expr;
    return RFL_OK;
}

rfl_status rfl_expr_apply(rfl_builder *b, const rfl_function *function, rfl_type type,
                          const rfl_expr *arg, const void *data, const rfl_expr **out) {
    rfl_expr *call;
    RFL_NEW(b->w, b->arena, call, 1);
    *call = (rfl_expr){function, type, .arg_count = 1, .data = data};
    RFL_NEW(b->w, b->arena, call->args, 1);
    call->args[0] = arg;
    *out = call;
    return RFL_OK;
}

rfl_status rfl_expr_and(rfl_builder *b, const rfl_expr **all, const rfl_expr *more) {
    if (*all) return rfl_expr_call(b, "and", (const rfl_expr *[]){*all, more}, 2, all);
    *all = more;
    return RFL_OK;
}
