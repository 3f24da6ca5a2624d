/* Paths and conditions on sets of nodes. */
#include "engine/xpath/evaluate.h"
#include "engine/xpath/order.h"
#include "kernels/threads/loop.h"

/* About what the lists of a predicate take for each context. */
enum { BYTES_PER_CONTEXT = 1024 };

static bool is_empty(const rfl_outline *outline, rfl_nodes nodes) {
    for (uint32_t p = 0; p < outline->path_count; p++)
        if (nodes.spans[p].end) return false;
    return true;
}

/* ---- What is left to lists ---- */

typedef struct {
    const rfl_outline *outline;
    const rfl_xpath *expr;
    rfl_nodes found;
    const rfl_slices *slices;
    size_t first_slice;
} listing;

/* Whether an expression may look beyond its context's subtree. */
static bool looks_around(const rfl_xpath *expr) {
    bool found = expr->op == RFL_XP_ROOT || (expr->op == RFL_XP_STEP && rfl_axis_rises(expr->axis));
    for (size_t i = 0; i < expr->arg_count && !found; i++) found = looks_around(expr->args[i]);
    return found;
}

static rfl_status test_batch(rfl_worker *w, void *state, rfl_pairs batch, size_t number) {
    (void)number;
    const listing *job = state;
    RFL_TRY(rfl_frame_keep(w, &(rfl_frame){job->outline, batch}, job->expr, &batch));
    rfl_nodes_mark(job->found, batch);
    return RFL_OK;
}

/* Each batch of a join reads all of its other side, so those batches are as large as can be. */
static rfl_status test_each(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *condition,
                            rfl_nodes contexts, rfl_nodes *out) {
    size_t size = RFL_NODE_BATCH;
    if (looks_around(condition))
        size = RFL_MAX(size, rfl_memory_available(w) / rfl_parallelism(w) / BYTES_PER_CONTEXT);
    listing job = {outline, condition};
    RFL_TRY(rfl_nodes_blank(w, outline, contexts, &job.found));
    RFL_TRY(rfl_nodes_visit(w, outline, contexts, size, test_batch, &job));
    rfl_nodes_trim(outline, *out = job.found);
    return RFL_OK;
}

static rfl_status test_slice(rfl_worker *w, void *state, size_t number) {
    const listing *job = state;
    const rfl_slices *slices = job->slices;
    size_t slice = job->first_slice + number;
    rfl_frame frame = {job->outline};
    uint32_t *order;
    RFL_TRY(rfl_slices_list(w, slices, slice, &frame.contexts));
    RFL_TRY(rfl_pairs_order(w, job->outline, frame.contexts, &order));
    RFL_SCRATCH(w, frame.positions, frame.contexts.count);
    RFL_SCRATCH(w, frame.sizes, frame.contexts.count);
    for (size_t i = 0; i < frame.contexts.count; i++) {
        frame.positions[order[i]] = (double)(slices->firsts[slice] + i + 1);
        frame.sizes[i] = (double)slices->firsts[slices->count];
    }
    RFL_TRY(rfl_frame_keep(w, &frame, job->expr, &frame.contexts));
    rfl_nodes_mark(job->found, frame.contexts);
    return RFL_OK;
}

/* For [n] and [last()], what the position must equal; else NULL. */
static const rfl_xpath *only_position(const rfl_xpath *predicate) {
    if (predicate->op != RFL_XP_EQUAL || predicate->args[0]->op != RFL_XP_POSITION) return NULL;
    const rfl_xpath *other = predicate->args[1];
    return other->op == RFL_XP_CONSTANT || other->op == RFL_XP_LAST ? other : NULL;
}

/* Applies a predicate that counts positions through the whole of a set. */
static rfl_status test_in_order(rfl_worker *w, const rfl_outline *outline,
                                const rfl_xpath *predicate, rfl_nodes *nodes) {
    enum { SLICES_SEARCHED = 64, SMALL_SLICE = 128 };
    const rfl_xpath *only = only_position(predicate);
    rfl_slices slices;
    listing job = {outline, predicate, .slices = &slices};
    uint64_t size =
        only ? rfl_nodes_count(w, outline, *nodes) / SLICES_SEARCHED + SMALL_SLICE : RFL_NODE_BATCH;
    RFL_TRY(
        rfl_slices_create(w, &w->scratch, outline, *nodes, RFL_MIN(size, RFL_NODE_BATCH), &slices));
    RFL_TRY(rfl_nodes_blank(w, outline, *nodes, &job.found));
    while (only && job.first_slice + 1 < slices.count &&
           (only->op == RFL_XP_LAST || (double)slices.firsts[job.first_slice + 1] < only->number))
        job.first_slice++;
    RFL_TRY(rfl_parallel_for(w, only ? RFL_MIN(slices.count, 1) : slices.count, test_slice, &job));
    rfl_nodes_trim(outline, *nodes = job.found);
    return RFL_OK;
}

/* Applies the predicates of a step or a filter. If they count positions, there is one context. */
static rfl_status narrow(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *step,
                         rfl_nodes *nodes) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t i = 1; i < step->arg_count; i++) {
        RFL_TRY(step->args[i]->positional
                    ? test_in_order(w, outline, step->args[i], nodes)
                    : rfl_xpath_holds(w, outline, step->args[i], *nodes, nodes));
        RFL_TRY(rfl_nodes_rewind(w, outline, mark, nodes));
    }
    return RFL_OK;
}

static rfl_status step_batch(rfl_worker *w, void *state, rfl_pairs batch, size_t number) {
    (void)number;
    const listing *job = state;
    const rfl_outline *outline = job->outline;
    if (batch.count > 1 || rfl_axis_rises(job->expr->axis)) {
        RFL_TRY(rfl_xpath_step(w, outline, job->expr, &batch));
        rfl_nodes_mark(job->found, batch);
        return RFL_OK;
    }
    rfl_nodes nodes;
    RFL_TRY(rfl_nodes_of(w, outline, batch, &nodes));
    RFL_TRY(rfl_nodes_move(w, outline, nodes, rfl_move_along(job->expr->axis, job->expr->paths),
                           &nodes));
    RFL_TRY(narrow(w, outline, job->expr, &nodes));
    RFL_TRY(rfl_nodes_list(w, outline, nodes, 0, UINT64_MAX, &batch));
    rfl_nodes_mark(job->found, batch);
    return RFL_OK;
}

/* ---- Paths ---- */

/* For x[1] and x[last()] with no other positions, the annotation lists alone can tell, unless one
 * parent's nodes may be on two paths. */
static rfl_status take_ends(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *step,
                            rfl_nodes *nodes, bool *done) {
    const rfl_xpath *only = only_position(step->args[1]);
    rfl_xpath rest = {.args = step->args + 1, .arg_count = step->arg_count - 1};
    *done = step->axis == RFL_AXIS_CHILD && only &&
            (only->op == RFL_XP_LAST || only->number == 1) && !rfl_xpath_counts_positions(&rest);
    bool *taken;
    RFL_NEW(w, &w->scratch, taken, outline->path_count);
    for (uint32_t p = 0; p < outline->path_count && *done; p++) {
        if (!nodes->spans[p].end) continue;
        *done = !taken[outline->paths[p].parent];
        taken[outline->paths[p].parent] = true;
    }
    for (uint32_t p = 0; p < outline->path_count && *done; p++)
        if (nodes->spans[p].end)
            RFL_TRY(rfl_span_ends(w, outline, p, nodes->spans[p], only->op == RFL_XP_LAST,
                                  &nodes->spans[p]));
    return *done ? narrow(w, outline, &rest, nodes) : RFL_OK;
}

static rfl_status take_step(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *step,
                            rfl_nodes from, rfl_nodes *out) {
    rfl_move move = rfl_move_along(step->axis, step->paths);
    RFL_TRY(rfl_nodes_move(w, outline, from, move, out));
    if (!rfl_xpath_counts_positions(step)) return narrow(w, outline, step, out);
    bool done;
    RFL_TRY(take_ends(w, outline, step, out, &done));
    if (done) return RFL_OK;
    RFL_TRY(rfl_nodes_move_back(w, outline, from, move, *out, &from));
    uint64_t origins = rfl_nodes_count(w, outline, from);
    if (origins <= !move.rises) return narrow(w, outline, step, out);

    uint64_t fan_out = rfl_divide_up(rfl_nodes_count(w, outline, *out), origins);
    listing job = {outline, step};
    RFL_TRY(rfl_nodes_blank(w, outline, *out, &job.found));
    RFL_TRY(rfl_nodes_visit(w, outline, from, rfl_divide_up(RFL_NODE_BATCH, fan_out), step_batch,
                            &job));
    rfl_nodes_trim(outline, *out = job.found);
    return RFL_OK;
}

/* The nodes of an expression, and those of the node sets that it was made from. */
typedef struct trace trace;
struct trace {
    rfl_nodes nodes;
    trace *inputs;
};

/* All the nodes that the contexts lead to. A filter that counts positions needs a lone context. */
static rfl_status forward(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *expr,
                          rfl_nodes contexts, trace *out) {
    out->nodes = contexts;
    if (expr->op == RFL_XP_CONTEXT) return RFL_OK;
    if (expr->op == RFL_XP_ROOT) {
        rfl_move move;
        RFL_TRY(rfl_move_to_root(w, outline, &move));
        return rfl_nodes_move(w, outline, contexts, move, &out->nodes);
    }
    RFL_NEW(w, &w->scratch, out->inputs, expr->arg_count);
    RFL_TRY(forward(w, outline, expr->args[0], contexts, out->inputs));
    out->nodes = out->inputs->nodes;
    if (expr->op == RFL_XP_STEP) return take_step(w, outline, expr, out->nodes, &out->nodes);
    if (expr->op == RFL_XP_FILTER) return narrow(w, outline, expr, &out->nodes);
    for (size_t i = 1; i < expr->arg_count; i++) {
        RFL_TRY(forward(w, outline, expr->args[i], contexts, &out->inputs[i]));
        RFL_TRY(rfl_nodes_combine(w, outline, out->nodes, RFL_SPAN_OR, out->inputs[i].nodes,
                                  &out->nodes));
    }
    return RFL_OK;
}

rfl_status rfl_xpath_select(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *expr,
                            rfl_node_id context, rfl_nodes *out) {
    rfl_nodes start;
    const rfl_extent *documents;
    RFL_TRY(rfl_nodes_empty(w, outline, &start));
    RFL_TRY(rfl_outline_extent(w, outline, 0, &documents));
    if (context == RFL_EVERY_DOCUMENT)
        start.spans[0].end = documents->count;
    else
        start.spans[rfl_node_path(context)] =
            (rfl_span){rfl_node_number(context), rfl_node_number(context) + 1};
    trace found;
    RFL_TRY(forward(w, outline, expr, start, &found));
    *out = found.nodes;
    return RFL_OK;
}

/* Whether it depends on a node alone, and not on the way to it, that the node passes each step. */
static bool is_reversible(const rfl_xpath *expr) {
    if (expr->op == RFL_XP_STEP || expr->op == RFL_XP_FILTER) {
        bool near = expr->op == RFL_XP_STEP && !rfl_move_along(expr->axis, NULL).far;
        return (near || !rfl_xpath_counts_positions(expr)) && is_reversible(expr->args[0]);
    }
    for (size_t i = 0; i < expr->arg_count; i++)
        if (!is_reversible(expr->args[i])) return false;
    return true;
}

/* Replaces some of an expression's nodes with the contexts that lead to them. */
static rfl_status backward(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *expr,
                           rfl_nodes contexts, const trace *found, rfl_nodes *nodes) {
    if (expr->op == RFL_XP_CONTEXT) return RFL_OK;
    if (expr->op == RFL_XP_ROOT) {
        rfl_move move;
        RFL_TRY(rfl_move_to_root(w, outline, &move));
        return rfl_nodes_move_back(w, outline, contexts, move, *nodes, nodes);
    }
    if (expr->op == RFL_XP_STEP)
        RFL_TRY(rfl_nodes_move_back(w, outline, found->inputs->nodes,
                                    rfl_move_along(expr->axis, NULL), *nodes, nodes));
    if (expr->op != RFL_XP_UNION)
        return backward(w, outline, expr->args[0], contexts, found->inputs, nodes);
    rfl_nodes ends = *nodes, own;
    RFL_TRY(rfl_nodes_empty(w, outline, nodes));
    for (size_t i = 0; i < expr->arg_count; i++) {
        RFL_TRY(rfl_nodes_combine(w, outline, ends, RFL_SPAN_AND, found->inputs[i].nodes, &own));
        RFL_TRY(backward(w, outline, expr->args[i], contexts, &found->inputs[i], &own));
        RFL_TRY(rfl_nodes_combine(w, outline, *nodes, RFL_SPAN_OR, own, nodes));
    }
    return RFL_OK;
}

/* Whether it is plain that no context has led to two nodes. */
static rfl_status is_single(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *expr,
                            const trace *found, bool *out) {
    *out = !expr->arg_count;
    if (expr->op != RFL_XP_STEP) return RFL_OK;
    rfl_move move = rfl_move_along(expr->axis, NULL);
    if (move.far) return RFL_OK;
    if (!move.rises) {
        rfl_nodes parents;
        RFL_TRY(
            rfl_nodes_move_back(w, outline, found->inputs->nodes, move, found->nodes, &parents));
        if (rfl_nodes_count(w, outline, parents) < rfl_nodes_count(w, outline, found->nodes))
            return RFL_OK;
    }
    return is_single(w, outline, expr->args[0], found->inputs, out);
}

/* ---- Conditions ---- */

/* If a condition says that a path has a node, perhaps one that passes a test, gives that path.
 * With `*first_only` it says so of the path's first node. */
static const rfl_xpath *tested_path(const rfl_xpath *condition, bool *first_only) {
    const rfl_xpath *path = condition->args[0];
    *first_only = condition->op == RFL_XP_CONTAINS || condition->op == RFL_XP_STARTS_WITH;
    if (condition->op != RFL_XP_CONVERT && condition->args[1]->op != RFL_XP_CONSTANT) return NULL;
    if (*first_only) {
        if (path->op != RFL_XP_CONVERT || !condition->args[1]->text.size) return NULL;
        path = path->args[0];
    }
    return path->type == RFL_XPATH_NODES ? path : NULL;
}

/* Keeps the contexts from which a path leads to a node that passes a test, if sets can tell. */
static rfl_status test_ends(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *test,
                            const rfl_xpath *path, bool if_single, rfl_nodes *contexts,
                            bool *done) {
    trace found;
    *done = is_reversible(path);
    if (*done) RFL_TRY(forward(w, outline, path, *contexts, &found));
    if (*done && if_single) RFL_TRY(is_single(w, outline, path, &found, done));
    if (!*done) return RFL_OK;
    rfl_nodes all = *contexts;
    *contexts = found.nodes;
    if (test->op != RFL_XP_CONVERT)
        RFL_TRY(rfl_nodes_sift(w, outline, found.nodes, test, contexts));
    return backward(w, outline, path, all, &found, contexts);
}

/* Whether an expression reads nothing of its context but the name, so that its path decides. */
static bool is_by_name(const rfl_xpath *expr) {
    if (expr->op >= RFL_XP_NAME && expr->op <= RFL_XP_NAMESPACE_URI)
        return expr->args[0]->op == RFL_XP_CONTEXT;
    bool by_name = expr->type != RFL_XPATH_NODES;
    for (size_t i = 0; i < expr->arg_count && by_name; i++) by_name = is_by_name(expr->args[i]);
    return by_name;
}

static rfl_status test_paths(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *condition,
                             rfl_nodes contexts, rfl_nodes *out) {
    rfl_pairs samples = {0};
    RFL_TRY(rfl_pairs_reserve(w, &samples, outline->path_count));
    for (uint32_t p = 0; p < outline->path_count; p++)
        if (contexts.spans[p].end)
            samples.items[samples.count++] = (rfl_pair){rfl_node_at(p, contexts.spans[p].begin)};
    RFL_TRY(rfl_frame_keep(w, &(rfl_frame){outline, samples}, condition, &samples));
    RFL_TRY(rfl_nodes_empty(w, outline, out));
    for (size_t i = 0; i < samples.count; i++) {
        uint32_t p = rfl_node_path(samples.items[i].node);
        out->spans[p] = contexts.spans[p];
    }
    return RFL_OK;
}

/* Each part of `and` sees what the parts before it kept, and each of `or` what they left. */
static rfl_status test_parts(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *condition,
                             rfl_nodes contexts, rfl_nodes *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    *out = contexts;
    for (size_t i = 0; i < condition->arg_count; i++) {
        if (i) RFL_TRY(rfl_nodes_rewind(w, outline, mark, out));
        rfl_nodes passed;
        RFL_TRY(rfl_xpath_holds(w, outline, condition->args[i], *out, &passed));
        if (condition->op == RFL_XP_AND)
            *out = passed;
        else
            RFL_TRY(rfl_nodes_combine(w, outline, *out, RFL_SPAN_EXCEPT, passed, out));
    }
    if (condition->op != RFL_XP_OR) return RFL_OK;
    return rfl_nodes_combine(w, outline, contexts, RFL_SPAN_EXCEPT, *out, out);
}

rfl_status rfl_xpath_holds(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *condition,
                           rfl_nodes contexts, rfl_nodes *out) {
    *out = contexts;
    if (is_empty(outline, contexts)) return RFL_OK;
    if (is_by_name(condition)) return test_paths(w, outline, condition, contexts, out);
    if (condition->op >= RFL_XP_OR && condition->op <= RFL_XP_NOT)
        return test_parts(w, outline, condition, contexts, out);

    bool first_only, done = false;
    const rfl_xpath *path = tested_path(condition, &first_only);
    if (path) RFL_TRY(test_ends(w, outline, condition, path, first_only, out, &done));
    return done ? RFL_OK : test_each(w, outline, condition, contexts, out);
}

rfl_status rfl_xpath_prefilter(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *test,
                               rfl_nodes *contexts) {
    bool done;
    return test_ends(w, outline, test, test->args[0], true, contexts, &done);
}
