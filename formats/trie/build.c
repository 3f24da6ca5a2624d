/* Codes in, bytes out: each node partitions its rows' codes between its children. */
#include "formats/trie/build.h"

#include "kernels/threads/loop.h"

enum {
    SPARE = RFL_SLACK / sizeof(uint32_t),
    TASK_ROWS = 1 << 17, /* a subtree of up to this many rows is not shared between threads */
};

/* A node to fill. It owns the same place in two arrays: an item for each of its rows, and slack for
 * each of its tails. Side 0's codes stay at `home`, and side 1's go to their own place in `away`.
 */
typedef struct {
    rfl_trie_span span;
    const uint32_t *codes;
    uint32_t *home, *away;
} task;

rfl_status rfl_trie_begin(rfl_worker *w, rfl_trie_plan *plan, rfl_buffer *out) {
    const rfl_trie_header *header = &plan->header;
    rfl_trie_layout at = rfl_trie_layout_of(header);
    RFL_TRY(rfl_buffer_zeros(w, out, plan->bytes));
    memcpy(out->data, header, sizeof *header);
    memcpy(out->data + sizeof *header, plan->nodes, header->nodes * sizeof *plan->nodes);
    rfl_counts_write(w, plan->before, header->codes, out->data + at.counts);
    if (plan->alphabet)
        memcpy(out->data + out->size - sizeof(rfl_alphabet), plan->alphabet, sizeof(rfl_alphabet));
    plan->bits = (uint64_t *)(out->data + at.bits);
    plan->tails = out->data + at.tails;
    return RFL_OK;
}

void rfl_trie_finish(const rfl_worker *w, const rfl_trie_plan *plan) {
    rfl_bitvec_index(w, plan->bits, plan->header.bits);
}

static void child_tasks(const rfl_trie_plan *plan, const task *parent, task children[2]) {
    const rfl_trie_node *node = &plan->nodes[parent->span.link];
    rfl_trie_span left = rfl_span_child(&parent->span, node, false);
    size_t skip = left.rows + (size_t)SPARE * plan->left_leaves[parent->span.link];
    children[0] = (task){left, parent->home, parent->home, parent->away};
    children[1] = (task){rfl_span_child(&parent->span, node, true), parent->away + skip,
                         parent->away + skip, parent->home + skip};
}

/* Fills a node, and if `deep` all that is below it. */
static rfl_status fill(rfl_worker *w, const rfl_trie_plan *plan, const task *at, bool deep) {
    const rfl_trie_span *span = &at->span;
    if (rfl_span_is_tail(span)) {
        w->kernels->numbers.pack32(at->codes, span->rows, rfl_span_width(span),
                                   plan->tails + rfl_span_tail_offset(span));
        return RFL_OK;
    }
    const rfl_trie_node *node = &plan->nodes[span->link];
    task children[2];
    child_tasks(plan, at, children);
    uint32_t *sides[2] = {children[0].home, children[1].home};
    if (w->kernels->bits.partition(at->codes, span->rows, node->split - span->low, sides,
                                   plan->bits + node->first / 64) != node->ones)
        return rfl_fail(w, RFL_CORRUPT, "the codes of a trie disagree with their counts");
    for (int side = 0; deep && side < 2; side++) RFL_TRY(fill(w, plan, &children[side], true));
    return RFL_OK;
}

/* The items of a node's place. */
static size_t place_size(const rfl_trie_plan *plan, const rfl_trie_span *span) {
    size_t leaves = 1;
    for (uint32_t link = span->link; !(link & RFL_TRIE_TAIL); link = plan->nodes[link].links[1])
        leaves += plan->left_leaves[link];
    return span->rows + SPARE * leaves;
}

rfl_status rfl_trie_fill(rfl_worker *w, const rfl_trie_plan *plan, const rfl_trie_span *span,
                         const uint32_t *codes) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    task top = {*span, codes, NULL, NULL};
    if (!rfl_span_is_tail(span)) {
        size_t size = place_size(plan, span) + span->rows; /* in case all go to the wrong side */
        RFL_SCRATCH(w, top.home, size);
        RFL_SCRATCH(w, top.away, size);
    }
    RFL_TRY(fill(w, plan, &top, true));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* The nodes that can be filled side by side, once their parents are. */
typedef struct {
    const rfl_trie_plan *plan;
    task *tasks;
    uint32_t task_rows;
} wave;

static bool is_shared(const wave *nodes, const task *at) {
    return !rfl_span_is_tail(&at->span) && at->span.rows > nodes->task_rows;
}

static rfl_status fill_task(rfl_worker *w, void *job, size_t item) {
    const wave *nodes = job;
    return fill(w, nodes->plan, &nodes->tasks[item], !is_shared(nodes, &nodes->tasks[item]));
}

static rfl_status fill_in_waves(rfl_worker *w, const rfl_trie_plan *plan, task *root) {
    wave nodes = {plan, root, RFL_MAX(TASK_ROWS, root->span.rows / (8 * rfl_parallelism(w)))};
    for (size_t count = 1; count;) {
        RFL_TRY(rfl_parallel_for(w, count, fill_task, &nodes));
        const task *parents = nodes.tasks, *end = parents + count;
        RFL_SCRATCH(w, nodes.tasks, 2 * count);
        for (count = 0; parents < end; parents++) {
            if (!is_shared(&nodes, parents)) continue;
            child_tasks(plan, parents, nodes.tasks + count);
            count += 2;
        }
    }
    return RFL_OK;
}

rfl_status rfl_trie_build(rfl_worker *w, const rfl_sequence *in, const rfl_alphabet *alphabet,
                          rfl_buffer *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_trie_plan plan;
    RFL_TRY(rfl_trie_plan_shape(w, in, alphabet, &plan));
    RFL_TRY(rfl_trie_begin(w, &plan, out));
    task root = {rfl_trie_root(&plan.header, (rfl_range){0, in->rows}), in->codes, NULL, NULL};
    size_t size = place_size(&plan, &root.span);
    RFL_TRY_ALLOC(root.home, rfl_allocate(w, 2 * size, sizeof *root.home));
    root.away = root.home + size;
    rfl_status status = fill_in_waves(w, &plan, &root);
    rfl_free(root.home);
    RFL_TRY(status);
    rfl_trie_finish(w, &plan);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
