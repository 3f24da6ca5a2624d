#include "engine/scan/coded.h"

#include "engine/exec/slots.h"
#include "formats/dictionary/sort.h"
#include "kernels/threads/loop.h"

enum { TASK_CODES = 8 * RFL_BATCH_ROWS };

/* An item for each number from `low` on, and then one for NULL. */
typedef struct {
    rfl_vector items;
    int64_t low;
    uint32_t count;
    rfl_slot_bounds bounds;
} table;

/* Evaluates the argument to indexes, with `null` for NULL. */
static rfl_status indexes_of(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                             int64_t low, uint32_t null, uint32_t **out, uint8_t **nulls) {
    rfl_vector codes;
    uint32_t *indexes;
    RFL_TRY(rfl_expr_evaluate(w, expr->args[0], batch, &codes));
    RFL_SCRATCH(w, indexes, batch->rows);
    w->kernels->numbers.narrow64(codes.ints, batch->rows, low, null, indexes);
    if (codes.nulls)
        for (size_t i = 0, rows = batch->rows; i < rows; i++)
            indexes[i] = codes.nulls[i] ? null : indexes[i];
    *out = indexes;
    *nulls = codes.nulls;
    return RFL_OK;
}

static rfl_status decode(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                         rfl_vector *out) {
    rfl_domain *domain = (rfl_domain *)expr->data;
    uint32_t *codes;
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, batch->rows, false, out));
    RFL_TRY(indexes_of(w, expr, batch, 0, domain->count, &codes, &out->nulls));
    return rfl_domain_decode(w, domain, codes, batch->rows, out->strings);
}

static rfl_status look_up(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                          rfl_vector *out) {
    const table *results = expr->data;
    uint32_t *codes;
    uint8_t *nulls;
    RFL_TRY(indexes_of(w, expr, batch, results->low, results->count, &codes, &nulls));
    rfl_vector items = results->items;
    if (results->bounds.never_null && !(nulls && items.nulls[results->count])) items.nulls = NULL;
    return rfl_vector_pick(w, &w->scratch, &items, codes, batch->rows, out);
}

static const rfl_function DECODE = {"decode", RFL_OP_OTHER, decode};
static const rfl_function LOOK_UP = {"per_distinct_value", RFL_OP_OTHER, look_up};

rfl_status rfl_expr_decode(rfl_domain *domain, const rfl_expr *codes, const rfl_expr **out) {
    return rfl_expr_apply(domain->exec->builder, &DECODE, rfl_type_of(RFL_TEXT), codes, domain,
                          out);
}

rfl_domain *rfl_expr_domain(const rfl_expr *expr) {
    return expr->function == &DECODE ? (rfl_domain *)expr->data : NULL;
}

/* Here `never_null` speaks of the codes alone, and not of the last item. */
static rfl_slot_bounds bounds_of(const rfl_vector *items, uint32_t count) {
    rfl_slot_bounds bounds = {true, rfl_type_layout(items->type) == RFL_AS_INT, INT64_MAX,
                              INT64_MIN};
    for (size_t i = 0; i <= count; i++) {
        if (items->nulls[i]) {
            bounds.never_null &= i == count;
        } else if (bounds.bounded) {
            bounds.low = RFL_MIN(bounds.low, items->ints[i]);
            bounds.high = RFL_MAX(bounds.high, items->ints[i]);
        }
    }
    if (bounds.low > bounds.high) bounds.low = bounds.high = 0;
    return bounds;
}

rfl_slot_bounds rfl_expr_table_bounds(const rfl_expr *expr, rfl_slot_bounds codes) {
    if (expr->function != &LOOK_UP) return (rfl_slot_bounds){0};
    const table *results = expr->data;
    rfl_slot_bounds bounds = results->bounds;
    bounds.never_null &= codes.never_null || !results->items.nulls[results->count];
    return bounds;
}

static rfl_status look_up_in(rfl_builder *b, rfl_vector items, int64_t low, uint32_t count,
                             const rfl_expr *codes, const rfl_expr **out) {
    table *results;
    RFL_NEW(b->w, b->arena, results, 1);
    *results = (table){items, low, count, bounds_of(&items, count)};
    return rfl_expr_apply(b, &LOOK_UP, items.type, codes, results, out);
}

/* Whether its numbers never fall, lie further apart than ranks would, and are NULL only for NULL.
 */
static bool suits_ranks(const table *results) {
    rfl_slot_bounds bounds = results->bounds;
    if (!bounds.bounded || !bounds.never_null || !results->items.nulls[results->count] ||
        (uint64_t)bounds.high - (uint64_t)bounds.low <= results->count)
        return false;
    for (uint32_t i = 1; i < results->count; i++)
        if (results->items.ints[i] < results->items.ints[i - 1]) return false;
    return true;
}

rfl_status rfl_expr_rank(rfl_builder *b, const rfl_expr **expr, const rfl_expr **undo) {
    const table *results = (*expr)->data;
    *undo = NULL;
    if ((*expr)->function != &LOOK_UP || !suits_ranks(results)) return RFL_OK;
    const int64_t *items = results->items.ints;
    uint32_t count = results->count, distinct = 0;
    rfl_vector ranks, values;
    RFL_TRY(rfl_vector_create(b->w, b->arena, rfl_type_of(RFL_INTEGER), (size_t)count + 1, true,
                              &ranks));
    RFL_TRY(rfl_vector_create(b->w, b->arena, (*expr)->type, (size_t)count + 1, true, &values));
    for (uint32_t i = 0; i < count; i++) {
        if (i == 0 || items[i] != items[i - 1]) values.ints[distinct++] = items[i];
        ranks.ints[i] = distinct - 1;
    }
    rfl_vector_set(&ranks, count, (rfl_value){.is_null = true});
    rfl_vector_set(&values, distinct, (rfl_value){.is_null = true});
    RFL_TRY(look_up_in(b, ranks, results->low, count, (*expr)->args[0], expr));
    return look_up_in(b, values, 0, distinct, *expr, undo);
}

typedef struct {
    rfl_exec *exec;
    const rfl_expr *expr;
    rfl_choices choices;
    rfl_vector items;
} tabulation;

static rfl_status tabulate_batch(rfl_worker *w, const tabulation *t, uint32_t begin,
                                 rfl_batch *batch) {
    const rfl_choices *choices = &t->choices;
    rfl_vector *values = &batch->columns[choices->slot], results;
    uint32_t real = (uint32_t)RFL_MIN(batch->rows, choices->count - begin);
    RFL_TRY(rfl_vector_create(w, &w->scratch, t->exec->query->slot_types[choices->slot],
                              batch->rows, real < batch->rows, values));
    if (choices->domain)
        RFL_TRY(rfl_domain_range(w, choices->domain, begin, begin + real, values->strings));
    else
        for (uint32_t i = 0; i < real; i++) values->ints[i] = choices->low + (begin + i);
    if (real < batch->rows) rfl_vector_set(values, real, (rfl_value){.is_null = true});
    RFL_TRY(rfl_expr_evaluate(w, t->expr, batch, &results));
    rfl_vector items = rfl_vector_from(&t->items, begin);
    memcpy(items.data, results.data, batch->rows * rfl_type_size(items.type));
    for (size_t i = 0; results.nulls && i < batch->rows; i++)
        if (results.nulls[i]) rfl_vector_set(&items, i, (rfl_value){.is_null = true});
    if (items.type.kind != RFL_TEXT) return RFL_OK;
    return rfl_strings_own(w, rfl_exec_arena(t->exec, w), items.strings, batch->rows);
}

static rfl_status tabulate_part(rfl_worker *w, void *job, size_t part) {
    const tabulation *t = job;
    rfl_batch batch;
    RFL_TRY(rfl_batch_create(w, t->exec, &batch));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t end = RFL_MIN((size_t)t->choices.count + 1, (part + 1) * TASK_CODES);
    for (size_t begin = part * TASK_CODES; begin < end; begin += RFL_BATCH_ROWS) {
        batch.rows = RFL_MIN(end - begin, RFL_BATCH_ROWS);
        RFL_TRY(tabulate_batch(w, t, (uint32_t)begin, &batch));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

/* Turns a table of strings into a table of their codes in a new domain. */
static rfl_status recode(rfl_worker *w, rfl_exec *exec, rfl_vector *items, uint32_t count,
                         rfl_domain **out) {
    rfl_arena *arena = rfl_exec_arena(exec, w);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *ranks, distinct;
    rfl_string *sorted;
    RFL_SCRATCH(w, ranks, count);
    RFL_ARRAY(w, arena, sorted, (size_t)count + 1);
    RFL_TRY(rfl_strings_rank(w, items->strings, count, ranks, sorted, &distinct));
    sorted[distinct] = RFL_STRING("");
    items->type = rfl_type_of(RFL_INTEGER);
    RFL_ARRAY(w, arena, items->ints, count);
    for (size_t i = 0; i < count; i++) items->ints[i] = ranks[i];
    rfl_arena_rewind(&w->scratch, mark);
    return rfl_domain_of_strings(w, exec, sorted, distinct, out);
}

rfl_status rfl_expr_tabulate(rfl_exec *exec, const rfl_expr *expr, const rfl_choices *choices,
                             const rfl_expr **out) {
    tabulation job = {exec, expr, *choices};
    rfl_worker *w = exec->builder->w;
    uint32_t count = choices->count;
    *out = NULL;
    RFL_TRY(rfl_vector_create(w, rfl_exec_arena(exec, w), expr->type, (size_t)count + 1, true,
                              &job.items));
    rfl_status status = rfl_parallel_for(w, count / TASK_CODES + 1, tabulate_part, &job);
    if (status != RFL_OK) return status == RFL_INVALID ? RFL_OK : status;
    rfl_domain *results = NULL;
    if (expr->type.kind == RFL_TEXT) RFL_TRY(recode(w, exec, &job.items, count + 1, &results));
    RFL_TRY(look_up_in(exec->builder, job.items, choices->low, count, choices->source, out));
    return results ? rfl_expr_decode(results, *out, out) : RFL_OK;
}

rfl_status rfl_expr_share_domain(const rfl_expr **a, const rfl_expr **b) {
    const rfl_expr **exprs[2] = {a, b};
    rfl_domain *domains[2] = {(rfl_domain *)(*a)->data, (rfl_domain *)(*b)->data}, *both;
    if (domains[0] == domains[1]) return RFL_OK;
    rfl_exec *exec = domains[0]->exec;
    rfl_worker *w = exec->builder->w;
    rfl_arena *arena = rfl_exec_arena(exec, w);
    const rfl_string *strings[2];
    rfl_vector places[2];
    for (int s = 0; s < 2; s++) {
        RFL_TRY(rfl_domain_expand(w, domains[s], &strings[s]));
        RFL_TRY(rfl_vector_create(w, arena, rfl_type_of(RFL_INTEGER), (size_t)domains[s]->count + 1,
                                  true, &places[s]));
        rfl_vector_set(&places[s], domains[s]->count, (rfl_value){.is_null = true});
    }
    rfl_string *merged;
    RFL_ARRAY(w, arena, merged, (size_t)domains[0]->count + domains[1]->count + 1);
    uint32_t count = 0;
    for (uint32_t i = 0, j = 0; i < domains[0]->count || j < domains[1]->count; count++) {
        int order = i == domains[0]->count   ? 1
                    : j == domains[1]->count ? -1
                                             : rfl_string_compare(strings[0][i], strings[1][j]);
        merged[count] = order <= 0 ? strings[0][i] : strings[1][j];
        if (order <= 0) places[0].ints[i++] = count;
        if (order >= 0) places[1].ints[j++] = count;
    }
    merged[count] = RFL_STRING("");
    RFL_TRY(rfl_domain_of_strings(w, exec, merged, count, &both));
    for (int s = 0; s < 2; s++) {
        const rfl_expr *codes;
        RFL_TRY(look_up_in(exec->builder, places[s], 0, domains[s]->count, (*exprs[s])->args[0],
                           &codes));
        RFL_TRY(rfl_expr_decode(both, codes, exprs[s]));
    }
    return RFL_OK;
}
