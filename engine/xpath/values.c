/* Strings, numbers and truths, for each context of a frame. */
#include <math.h>

#include "engine/xpath/atoms.h"
#include "engine/xpath/evaluate.h"
#include "engine/xpath/order.h"
#include "formats/value/utf8.h"

/* ---- Of node sets. A lone context may have any number of nodes, so those are never all listed
 * ---- */

static rfl_status select_for_one(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                                 rfl_nodes *out) {
    return rfl_xpath_select(w, frame->outline, expr, frame->contexts.items->node, out);
}

/* From a value for each group to one for each context. */
static rfl_status spread(rfl_worker *w, const rfl_frame *frame, const rfl_reach *reach,
                         rfl_xpath_type type, rfl_answers *values) {
    if (!reach->group_of) return RFL_OK;
    rfl_answers by_group = *values;
    RFL_TRY(rfl_answers_create(w, type, frame->contexts.count, values));
    for (size_t i = 0; i < frame->contexts.count; i++)
        rfl_answers_copy(type, *values, i, by_group, reach->group_of[i]);
    return RFL_OK;
}

static rfl_status count_nodes(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *path,
                              rfl_answers *out) {
    rfl_reach reach = {.groups = 1};
    rfl_nodes nodes = {0};
    RFL_TRY(frame->contexts.count == 1 ? select_for_one(w, frame, path, &nodes)
                                       : rfl_xpath_reach(w, frame, path, &reach));
    RFL_NEW(w, &w->scratch, out->numbers, reach.groups);
    if (nodes.spans) out->numbers[0] = (double)rfl_nodes_count(w, frame->outline, nodes);
    for (size_t i = 0; i < reach.pairs.count; i++) out->numbers[reach.pairs.items[i].row]++;
    return spread(w, frame, &reach, RFL_XPATH_NUMBER, out);
}

typedef struct {
    const rfl_outline *outline;
    double *sums; /* by batch, so that the total does not depend on the threads */
} summing;

static rfl_status sum_batch(rfl_worker *w, void *state, rfl_pairs batch, size_t number) {
    const summing *job = state;
    rfl_answers values;
    double sum = 0;
    RFL_TRY(rfl_pairs_read(w, job->outline, batch, RFL_XPATH_NUMBER, &values));
    for (size_t i = 0; i < batch.count; i++) sum += values.numbers[i];
    job->sums[number] = sum;
    return RFL_OK;
}

static rfl_status sum_for_one(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *path,
                              rfl_answers *out) {
    rfl_nodes nodes;
    summing job = {frame->outline};
    RFL_TRY(select_for_one(w, frame, path, &nodes));
    rfl_batches batches;
    RFL_TRY(rfl_batches_create(w, frame->outline, nodes, RFL_NODE_BATCH, &batches));
    RFL_NEW(w, &w->scratch, job.sums, batches.count + 1);
    RFL_TRY(rfl_batches_visit(w, &batches, sum_batch, &job));
    for (size_t i = 1; i < batches.count; i++) job.sums[0] += job.sums[i];
    out->numbers = job.sums;
    return RFL_OK;
}

static rfl_status sum_nodes(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *path,
                            rfl_answers *out) {
    if (frame->contexts.count == 1) return sum_for_one(w, frame, path, out);
    rfl_reach reach;
    rfl_answers values;
    RFL_TRY(rfl_xpath_reach(w, frame, path, &reach));
    RFL_TRY(rfl_pairs_read(w, frame->outline, reach.pairs, RFL_XPATH_NUMBER, &values));
    RFL_NEW(w, &w->scratch, out->numbers, reach.groups);
    for (size_t i = 0; i < reach.pairs.count; i++)
        out->numbers[reach.pairs.items[i].row] += values.numbers[i];
    return spread(w, frame, &reach, RFL_XPATH_NUMBER, out);
}

/* The first node of each path, among which is the first of all. */
static rfl_status reach_early(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *path,
                              rfl_reach *out) {
    rfl_nodes nodes;
    *out = (rfl_reach){.groups = 1};
    RFL_TRY(select_for_one(w, frame, path, &nodes));
    for (uint32_t p = 0; p < frame->outline->path_count; p++) {
        rfl_span span = nodes.spans[p];
        if (!span.end) continue;
        uint64_t first = span.begin + (span.bits ? (uint64_t)__builtin_ctzll(span.bits[0]) : 0);
        RFL_TRY(rfl_pairs_reserve(w, &out->pairs, 1));
        out->pairs.items[out->pairs.count++] = (rfl_pair){rfl_node_at(p, first)};
    }
    return RFL_OK;
}

static rfl_status reach_first(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *path,
                              rfl_reach *out) {
    RFL_TRY((frame->contexts.count == 1 ? reach_early : rfl_xpath_reach)(w, frame, path, out));
    rfl_pairs all = out->pairs;
    uint32_t *order, *firsts;
    RFL_TRY(rfl_pairs_order_by_row(w, frame->outline, all, out->groups, &order));
    RFL_SCRATCH(w, firsts, out->groups);
    for (size_t i = all.count; i--;) firsts[all.items[order[i]].row] = order[i];
    out->pairs.count = 0;
    for (size_t i = 0; i < all.count; i++)
        if (firsts[all.items[i].row] == i) all.items[out->pairs.count++] = all.items[i];
    return RFL_OK;
}

/* The name or the value of the first node. */
static rfl_status describe_first(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                                 rfl_answers *out) {
    rfl_reach reach;
    rfl_answers values = {0};
    RFL_TRY(reach_first(w, frame, expr->args[0], &reach));
    RFL_TRY(rfl_answers_create(w, expr->type, reach.groups, out));
    if (expr->op == RFL_XP_CONVERT)
        RFL_TRY(rfl_pairs_read(w, frame->outline, reach.pairs, expr->type, &values));
    for (size_t i = 0; i < reach.pairs.count; i++) {
        rfl_pair pair = reach.pairs.items[i];
        const rfl_outline_path *path = &frame->outline->paths[rfl_node_path(pair.node)];
        rfl_string name = expr->op == RFL_XP_NAME         ? path->name
                          : expr->op == RFL_XP_LOCAL_NAME ? path->local
                                                          : path->uri;
        if (values.data)
            rfl_answers_copy(expr->type, *out, pair.row, values, i);
        else if (name.size)
            out->strings[pair.row] = name;
    }
    return spread(w, frame, &reach, expr->type, out);
}

/* ---- Of other values ---- */

static rfl_status convert(rfl_worker *w, rfl_xpath_type from, rfl_answers in, size_t count,
                          rfl_xpath_type to, rfl_answers *out) {
    RFL_TRY(rfl_answers_create(w, to, count, out));
    for (size_t i = 0; i < count; i++) {
        if (to == RFL_XPATH_BOOLEAN)
            out->truths[i] =
                from == RFL_XPATH_STRING ? in.strings[i].size : fabs(in.numbers[i]) > 0;
        else if (to == RFL_XPATH_NUMBER)
            out->numbers[i] =
                from == RFL_XPATH_STRING ? rfl_xpath_number(in.strings[i]) : in.truths[i];
        else if (from == RFL_XPATH_BOOLEAN)
            out->strings[i] = in.truths[i] ? RFL_STRING("true") : RFL_STRING("false");
        else
            RFL_TRY(rfl_xpath_spell(w, &w->scratch, in.numbers[i], &out->strings[i]));
    }
    return RFL_OK;
}

static rfl_status convert_expr(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                               rfl_answers *out) {
    const rfl_xpath *arg = expr->args[0];
    bool of_nodes = arg->type == RFL_XPATH_NODES;
    if (of_nodes && expr->type != RFL_XPATH_BOOLEAN) return describe_first(w, frame, expr, out);
    RFL_TRY((of_nodes ? count_nodes : rfl_xpath_values)(w, frame, arg, out));
    return convert(w, of_nodes ? RFL_XPATH_NUMBER : arg->type, *out, frame->contexts.count,
                   expr->type, out);
}

static double calculate(rfl_xpath_op op, double a, double b) {
    switch (op) {
    case RFL_XP_ADD: return a + b;
    case RFL_XP_SUBTRACT: return a - b;
    case RFL_XP_MULTIPLY: return a * b;
    case RFL_XP_DIVIDE: return a / b;
    case RFL_XP_MODULO: return fmod(a, b);
    case RFL_XP_NEGATE: return -a;
    case RFL_XP_FLOOR: return floor(a);
    case RFL_XP_CEILING: return ceil(a);
    default: return rfl_xpath_round(a);
    }
}

static rfl_status concatenate(rfl_worker *w, const rfl_answers *args, size_t count, size_t row,
                              rfl_string *out) {
    char *end;
    out->size = 0;
    for (size_t a = 0; a < count; a++) out->size += args[a].strings[row].size;
    RFL_TRY_ALLOC(end, rfl_arena_bytes(w, &w->scratch, out->size));
    out->data = end;
    for (size_t a = 0; a < count; a++)
        end = mempcpy(end, args[a].strings[row].data, args[a].strings[row].size);
    return RFL_OK;
}

static rfl_status make_string(rfl_worker *w, const rfl_xpath *expr, const rfl_answers *args,
                              size_t row, rfl_string *out) {
    rfl_string text = args[0].strings[row];
    if (expr->op == RFL_XP_CONCAT) return concatenate(w, args, expr->arg_count, row, out);
    if (expr->op == RFL_XP_NORMALIZE_SPACE) return rfl_xpath_normalize(w, &w->scratch, text, out);
    if (expr->op == RFL_XP_SUBSTRING) {
        double first = rfl_xpath_round(args[1].numbers[row]);
        double end = expr->arg_count > 2 ? first + rfl_xpath_round(args[2].numbers[row]) : INFINITY;
        *out = rfl_xpath_substring(text, first, end);
        return RFL_OK;
    }
    rfl_string part = args[1].strings[row];
    const char *found = rfl_xpath_find(text, part);
    if (!found) return RFL_OK;
    size_t before = (size_t)(found - text.data);
    *out = expr->op == RFL_XP_SUBSTRING_BEFORE
               ? (rfl_string){text.data, before}
               : (rfl_string){found + part.size, text.size - before - part.size};
    return RFL_OK;
}

/* For an operation whose arguments are all plain values. */
static rfl_status apply(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                        rfl_answers *out) {
    size_t count = frame->contexts.count;
    rfl_answers *args;
    RFL_SCRATCH(w, args, expr->arg_count);
    for (size_t a = 0; a < expr->arg_count; a++)
        RFL_TRY(rfl_xpath_values(w, frame, expr->args[a], &args[a]));
    RFL_TRY(rfl_answers_create(w, expr->type, count, out));
    rfl_answers first = args[0], last = args[expr->arg_count - 1];
    for (size_t i = 0; i < count; i++) {
        if (expr->type == RFL_XPATH_STRING)
            RFL_TRY(make_string(w, expr, args, i, &out->strings[i]));
        else if (expr->type == RFL_XPATH_BOOLEAN)
            out->truths[i] = rfl_xpath_match(expr->op, first.strings[i], last.strings[i]);
        else if (expr->op == RFL_XP_STRING_LENGTH)
            out->numbers[i] = (double)rfl_character_count(first.strings[i]);
        else
            out->numbers[i] = calculate(expr->op, first.numbers[i], last.numbers[i]);
    }
    return RFL_OK;
}

/* For `and`, `or`, not(), true() and false(). */
static rfl_status connect(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                          rfl_answers *out) {
    size_t count = frame->contexts.count;
    bool any = expr->op == RFL_XP_OR || expr->op == RFL_XP_FALSE, negated = expr->op == RFL_XP_NOT;
    RFL_SCRATCH(w, out->truths, count);
    memset(out->truths, !any, count);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t a = 0; a < expr->arg_count; a++) {
        rfl_answers part;
        RFL_TRY(rfl_xpath_values(w, frame, expr->args[a], &part));
        for (size_t i = 0; i < count; i++)
            out->truths[i] = any ? out->truths[i] | part.truths[i]
                                 : out->truths[i] & (part.truths[i] != negated);
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status repeat(rfl_worker *w, rfl_xpath_type type, rfl_answers value, size_t count,
                         rfl_answers *out) {
    RFL_TRY(rfl_answers_create(w, type, count, out));
    for (size_t i = 0; i < count; i++) rfl_answers_copy(type, *out, i, value, 0);
    return RFL_OK;
}

rfl_status rfl_xpath_values(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                            rfl_answers *out) {
    size_t count = frame->contexts.count;
    rfl_string text = expr->text;
    double number = expr->op == RFL_XP_CONSTANT ? expr->number : 1;
    rfl_answers constant = {expr->type == RFL_XPATH_STRING ? (void *)&text : &number};
    if (expr->op >= RFL_XP_EQUAL && expr->op <= RFL_XP_AT_LEAST)
        return rfl_xpath_comparison(w, frame, expr, out);
    switch (expr->op) {
    case RFL_XP_CONSTANT: return repeat(w, expr->type, constant, count, out);
    case RFL_XP_POSITION:
    case RFL_XP_LAST:
        out->numbers = expr->op == RFL_XP_LAST ? frame->sizes : frame->positions;
        return out->numbers ? RFL_OK : repeat(w, expr->type, constant, count, out);
    case RFL_XP_OR:
    case RFL_XP_AND:
    case RFL_XP_NOT:
    case RFL_XP_TRUE:
    case RFL_XP_FALSE: return connect(w, frame, expr, out);
    case RFL_XP_CONVERT: return convert_expr(w, frame, expr, out);
    case RFL_XP_COUNT: return count_nodes(w, frame, expr->args[0], out);
    case RFL_XP_SUM: return sum_nodes(w, frame, expr->args[0], out);
    case RFL_XP_NAME:
    case RFL_XP_LOCAL_NAME:
    case RFL_XP_NAMESPACE_URI: return describe_first(w, frame, expr, out);
    default: return apply(w, frame, expr, out);
    }
}

rfl_status rfl_xpath_strings(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                             rfl_answers *out) {
    RFL_TRY(rfl_xpath_values(w, frame, expr, out));
    if (expr->type == RFL_XPATH_STRING) return RFL_OK;
    return convert(w, expr->type, *out, frame->contexts.count, RFL_XPATH_STRING, out);
}
