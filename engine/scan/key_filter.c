#include "engine/scan/key_filter.h"

#include "engine/exec/cursor.h"
#include "engine/exec/slots.h"
#include "engine/expr/number_set.h"

enum {
    MOST_STRINGS = 1 << 16,
    MOST_NUMBERS = 1 << 22,
    LONGEST_LIST = 8, /* of numbers; more become a bit for each number in their span */
    WIDEST_SPAN = 1 << 27,
};

struct rfl_key_filter {
    rfl_selection *selection;
    size_t field;
    rfl_slot keys;
    rfl_type type;
    uint64_t most;
    atomic_size_t count;
    _Atomic(rfl_chunk *) chunks;
};

rfl_status rfl_key_filter_room(const rfl_selection *selection, size_t field, rfl_type type,
                               uint64_t *out) {
    rfl_worker *w = selection->exec->builder->w;
    rfl_field_facts facts;
    RFL_TRY(rfl_field_facts_of(w, selection->table, selection, field, &facts));
    uint64_t most = type.kind == RFL_TEXT && facts.coded  ? MOST_STRINGS
                    : rfl_type_layout(type) == RFL_AS_INT ? MOST_NUMBERS
                                                          : 0;
    uint64_t useful = RFL_MIN(selection->estimate, facts.distinct) / 2;
    *out = RFL_MIN(RFL_MIN(most, useful), rfl_memory_available(w) / 1024);
    return RFL_OK;
}

rfl_status rfl_key_filter_create(rfl_selection *selection, size_t field, rfl_slot keys,
                                 uint64_t most, rfl_key_filter **out) {
    rfl_exec *exec = selection->exec;
    RFL_NEW(exec->builder->w, exec->builder->arena, *out, 1);
    **out = (rfl_key_filter){selection, field, keys, exec->query->slot_types[keys], most};
    return RFL_OK;
}

rfl_status rfl_key_filter_add(rfl_worker *w, rfl_key_filter *filter, const rfl_batch *batch) {
    if (atomic_fetch_add(&filter->count, batch->rows) + batch->rows > filter->most) return RFL_OK;
    rfl_arena *arena = rfl_exec_arena(filter->selection->exec, w);
    const rfl_vector *keys = &batch->columns[filter->keys];
    uint32_t *present;
    rfl_chunk *chunk;
    RFL_SCRATCH(w, present, batch->rows);
    RFL_NEW(w, arena, chunk, 1);
    RFL_NEW(w, arena, chunk->columns, 1);
    for (uint32_t i = 0; i < batch->rows; i++)
        if (!rfl_vector_is_null(keys, i)) present[chunk->rows++] = i;
    RFL_TRY(rfl_vector_pick(w, arena, keys, present, chunk->rows, chunk->columns));
    if (filter->type.kind == RFL_TEXT)
        RFL_TRY(rfl_strings_own(w, arena, chunk->columns->strings, chunk->rows));
    chunk->next = atomic_exchange(&filter->chunks, chunk);
    return RFL_OK;
}

static rfl_status is_member(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                            rfl_vector *out) {
    rfl_vector in;
    RFL_TRY(rfl_expr_evaluate(w, expr->args[0], batch, &in));
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, batch->rows, false, out));
    rfl_number_set_test(*(const rfl_number_set *)expr->data, in.ints, batch->rows, out->ints);
    out->nulls = in.nulls;
    return RFL_OK;
}

/* Compares `column` with `count` of the filter's values. */
static rfl_status compare(rfl_builder *b, const char *name, const rfl_expr *column,
                          const rfl_vector *values, size_t count, const rfl_expr **all) {
    const rfl_expr **args, *call;
    RFL_NEW(b->w, b->arena, args, count + 1);
    args[0] = column;
    for (size_t i = 0; i < count; i++)
        RFL_TRY(rfl_expr_constant(b, values->type, rfl_vector_get(values, i), &args[i + 1]));
    RFL_TRY(rfl_expr_call(b, name, args, count + 1, &call));
    return rfl_expr_and(b, all, call);
}

/* The bounds let blocks be skipped unread. */
static rfl_status among_numbers(rfl_builder *b, const rfl_expr *column, const rfl_vector *keys,
                                size_t count, const rfl_expr **out) {
    static const rfl_function function = {"is_join_key", RFL_OP_OTHER, is_member};
    rfl_bounds ends = b->w->kernels->numbers.bounds64(keys->ints, count);
    RFL_TRY(compare(b, ">=", column, &(rfl_vector){keys->type, {&ends.min}}, 1, out));
    RFL_TRY(compare(b, "<=", column, &(rfl_vector){keys->type, {&ends.max}}, 1, out));
    uint64_t width = (uint64_t)ends.max - (uint64_t)ends.min;
    if (width >= RFL_MIN(WIDEST_SPAN, rfl_memory_available(b->w))) return RFL_OK;
    rfl_number_set *set;
    RFL_NEW(b->w, b->arena, set, 1);
    RFL_TRY(rfl_number_set_create(b->w, b->arena, ends, set));
    for (size_t i = 0; i < count; i++) rfl_number_set_add(set, keys->ints[i]);
    const rfl_expr *member;
    RFL_TRY(rfl_expr_apply(b, &function, rfl_type_of(RFL_BOOLEAN), column, set, &member));
    return rfl_expr_and(b, out, member);
}

rfl_status rfl_key_filter_apply(rfl_worker *w, rfl_key_filter *filter) {
    if (filter->count > filter->most) return RFL_OK;
    rfl_selection *selection = filter->selection;
    rfl_builder *b = selection->exec->builder;
    rfl_vector keys;
    size_t count = 0, size = rfl_type_size(filter->type);
    RFL_TRY(rfl_vector_create(w, b->arena, filter->type, filter->count, false, &keys));
    for (const rfl_chunk *chunk = filter->chunks; chunk; count += chunk->rows, chunk = chunk->next)
        memcpy((char *)keys.data + count * size, chunk->columns->data, chunk->rows * size);
    if (count == 0) return RFL_OK;
    const rfl_expr *column, *condition = NULL;
    RFL_TRY(rfl_expr_slot(b, selection->scan->first_slot + (rfl_slot)filter->field, filter->type,
                          &column));
    RFL_TRY(filter->type.kind == RFL_TEXT || count <= LONGEST_LIST
                ? compare(b, "in", column, &keys, count, &condition)
                : among_numbers(b, column, &keys, count, &condition));
    return rfl_selection_narrow(selection, condition);
}
