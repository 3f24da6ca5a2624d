/* Node sets as a span for each path. */
#include "engine/xpath/nodes.h"

#include "kernels/threads/loop.h"

rfl_status rfl_move_to_kinds(rfl_worker *w, const rfl_outline *outline, rfl_axis axis,
                             unsigned kinds, rfl_move *out) {
    uint64_t *wanted;
    RFL_NEW(w, &w->scratch, wanted, rfl_words_for(outline->path_count));
    for (uint32_t p = 0; p < outline->path_count; p++)
        if (kinds >> outline->paths[p].kind & 1) rfl_bit_set(wanted, p);
    *out = rfl_move_along(axis, wanted);
    return RFL_OK;
}

rfl_status rfl_move_route(rfl_worker *w, const rfl_outline *outline, rfl_move move, bool **out) {
    bool *leads;
    RFL_NEW(w, &w->scratch, leads, outline->path_count);
    *out = leads;
    if (move.self && !move.far) return RFL_OK;
    for (uint32_t i = 1; i < outline->path_count; i++) {
        uint32_t p = move.rises ? i : outline->path_count - i, parent = outline->paths[p].parent;
        if (move.rises)
            leads[p] = rfl_bit_get(move.wanted, parent) || (move.far && leads[parent]);
        else
            leads[p] |= rfl_bit_get(move.wanted, p);
        leads[p] &= move.attributes || outline->paths[p].kind != RFL_PATH_ATTRIBUTE;
        if (!move.rises && move.far && parent) leads[parent] |= leads[p];
    }
    return RFL_OK;
}

rfl_status rfl_nodes_empty(rfl_worker *w, const rfl_outline *outline, rfl_nodes *out) {
    RFL_NEW(w, &w->scratch, out->spans, outline->path_count);
    return RFL_OK;
}

rfl_status rfl_nodes_blank(rfl_worker *w, const rfl_outline *outline, rfl_nodes like,
                           rfl_nodes *out) {
    RFL_TRY(rfl_nodes_empty(w, outline, out));
    for (uint32_t p = 0; p < outline->path_count; p++)
        if (like.spans[p].end)
            RFL_TRY(rfl_span_blank(w, like.spans[p].begin, like.spans[p].end, &out->spans[p]));
    return RFL_OK;
}

void rfl_nodes_trim(const rfl_outline *outline, rfl_nodes nodes) {
    for (uint32_t p = 0; p < outline->path_count; p++)
        if (nodes.spans[p].bits) rfl_span_trim(&nodes.spans[p]);
}

rfl_status rfl_nodes_copy(rfl_worker *w, rfl_arena *arena, const rfl_outline *outline,
                          rfl_nodes nodes, rfl_nodes *out) {
    RFL_NEW(w, arena, out->spans, outline->path_count);
    for (uint32_t p = 0; p < outline->path_count; p++) {
        rfl_span span = out->spans[p] = nodes.spans[p];
        if (!span.bits) continue;
        size_t words = rfl_words_for(span.end - span.begin);
        RFL_ARRAY(w, arena, out->spans[p].bits, words);
        memcpy(out->spans[p].bits, span.bits, words * sizeof *span.bits);
    }
    return RFL_OK;
}

rfl_status rfl_nodes_rewind(rfl_worker *w, const rfl_outline *outline, rfl_mark mark,
                            rfl_nodes *nodes) {
    rfl_arena aside = {0};
    rfl_status status = rfl_nodes_copy(w, &aside, outline, *nodes, nodes);
    rfl_arena_rewind(&w->scratch, mark);
    if (status == RFL_OK) status = rfl_nodes_copy(w, &w->scratch, outline, *nodes, nodes);
    rfl_arena_free(&aside);
    return status;
}

uint64_t rfl_nodes_count(const rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes) {
    uint64_t count = 0;
    for (uint32_t p = 0; p < outline->path_count; p++)
        count += rfl_span_count(w, nodes.spans[p], 0, UINT64_MAX);
    return count;
}

rfl_status rfl_nodes_combine(rfl_worker *w, const rfl_outline *outline, rfl_nodes a, rfl_span_op op,
                             rfl_nodes b, rfl_nodes *out) {
    RFL_TRY(rfl_nodes_empty(w, outline, out));
    for (uint32_t p = 0; p < outline->path_count; p++)
        RFL_TRY(rfl_span_combine(w, a.spans[p], op, b.spans[p], &out->spans[p]));
    return RFL_OK;
}

/* Visits each path after all those that nodes can arrive from. */
rfl_status rfl_nodes_move(rfl_worker *w, const rfl_outline *outline, rfl_nodes from, rfl_move move,
                          rfl_nodes *out) {
    bool *leads;
    rfl_nodes leaving;
    RFL_TRY(rfl_check_cancelled(w));
    RFL_TRY(rfl_move_route(w, outline, move, &leads));
    RFL_TRY(rfl_nodes_empty(w, outline, &leaving));
    RFL_TRY(rfl_nodes_empty(w, outline, out));
    for (uint32_t i = 0; i < outline->path_count; i++) {
        uint32_t p = move.rises ? outline->path_count - 1 - i : i,
                 parent = outline->paths[p].parent;
        rfl_span *arrived = &out->spans[p], *onward = &leaving.spans[p], lifted;
        if (!move.rises && leads[p] && leaving.spans[parent].end)
            RFL_TRY(rfl_span_down(w, outline, p, leaving.spans[parent], arrived));
        *onward = from.spans[p];
        if (move.far) RFL_TRY(rfl_span_combine(w, *onward, RFL_SPAN_OR, *arrived, onward));
        if (move.self) *arrived = *onward;
        if (!rfl_bit_get(move.wanted, p)) *arrived = (rfl_span){0};
        if (!move.rises || !leads[p] || !onward->end) continue;
        RFL_TRY(rfl_span_up(w, outline, p, *onward, &lifted));
        RFL_TRY(rfl_span_combine(w, out->spans[parent], RFL_SPAN_OR, lifted, &out->spans[parent]));
    }
    return RFL_OK;
}

rfl_status rfl_nodes_move_back(rfl_worker *w, const rfl_outline *outline, rfl_nodes from,
                               rfl_move move, rfl_nodes reached, rfl_nodes *out) {
    uint64_t *origins;
    RFL_NEW(w, &w->scratch, origins, rfl_words_for(outline->path_count));
    for (uint32_t p = 0; p < outline->path_count; p++)
        if (from.spans[p].end) rfl_bit_set(origins, p);
    move.rises = !move.rises;
    move.wanted = origins;
    RFL_TRY(rfl_nodes_move(w, outline, reached, move, &reached));
    return rfl_nodes_combine(w, outline, from, RFL_SPAN_AND, reached, out);
}

/* ---- Between sets and lists ---- */

rfl_status rfl_pairs_add_span(rfl_worker *w, rfl_pairs *pairs, uint32_t path, rfl_span span,
                              uint64_t begin, uint64_t end) {
    uint64_t count = rfl_span_count(w, span, begin, end);
    if (!count) return RFL_OK;
    RFL_TRY(rfl_pairs_reserve(w, pairs, count));
    uint64_t at = RFL_MAX(begin, span.begin) - span.begin, base = rfl_node_at(path, span.begin);
    uint32_t row = (uint32_t)pairs->count, stop = row + (uint32_t)count;
    pairs->count = stop;
    if (!span.bits)
        for (; row < stop; row++) pairs->items[row] = (rfl_pair){base + at++, row};
    for (; row < stop; at += 64 - at % 64)
        for (uint64_t word = span.bits[at / 64] >> at % 64; word && row < stop; word &= word - 1) {
            pairs->items[row] = (rfl_pair){base + at + (uint64_t)__builtin_ctzll(word), row};
            row++;
        }
    return RFL_OK;
}

rfl_status rfl_nodes_list(rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes,
                          rfl_node_id begin, rfl_node_id end, rfl_pairs *out) {
    *out = (rfl_pairs){0};
    uint32_t first = rfl_node_path(begin), last = rfl_node_path(end);
    for (uint32_t p = first; p <= last && p < outline->path_count; p++)
        RFL_TRY(rfl_pairs_add_span(w, out, p, nodes.spans[p],
                                   p == first ? rfl_node_number(begin) : 0,
                                   p == last ? rfl_node_number(end) : UINT64_MAX));
    return RFL_OK;
}

rfl_status rfl_nodes_of(rfl_worker *w, const rfl_outline *outline, rfl_pairs pairs,
                        rfl_nodes *out) {
    RFL_TRY(rfl_nodes_empty(w, outline, out));
    for (size_t done = 0; done < pairs.count;) {
        rfl_pairs run = rfl_pairs_of_path(pairs, done);
        done += run.count;
        RFL_TRY(rfl_span_blank(w, rfl_node_number(run.items[0].node),
                               rfl_node_number(run.items[run.count - 1].node) + 1,
                               &out->spans[rfl_node_path(run.items[0].node)]));
    }
    rfl_nodes_mark(*out, pairs);
    return RFL_OK;
}

void rfl_nodes_mark(rfl_nodes nodes, rfl_pairs pairs) {
    for (size_t i = 0; i < pairs.count;) {
        rfl_node_id node = pairs.items[i].node;
        rfl_span span = nodes.spans[rfl_node_path(node)];
        uint64_t at = rfl_node_number(node) - span.begin, base = node - at % 64, word = 0;
        for (; i < pairs.count && pairs.items[i].node - base < 64; i++)
            word |= UINT64_C(1) << (pairs.items[i].node - base);
        __atomic_fetch_or(&span.bits[at / 64], word, __ATOMIC_RELAXED);
    }
}

void rfl_pairs_keep(rfl_pairs *pairs, rfl_nodes nodes) {
    size_t kept = 0;
    for (size_t i = 0; i < pairs->count; i++) {
        rfl_pair pair = pairs->items[kept] = pairs->items[i];
        rfl_span span = nodes.spans[rfl_node_path(pair.node)];
        uint64_t at = rfl_node_number(pair.node) - span.begin;
        kept += at < span.end - span.begin && (!span.bits || rfl_bit_get(span.bits, at));
    }
    pairs->count = kept;
}

/* ---- Batches ---- */

static rfl_status end_batch(rfl_worker *w, rfl_batches *batches, rfl_node_id end) {
    RFL_GROW(w, &w->scratch, batches->ends, batches->count);
    batches->ends[batches->count++] = end;
    return RFL_OK;
}

rfl_status rfl_batches_create(rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes,
                              size_t size, rfl_batches *out) {
    enum { BYTES_PER_NODE = 256, STRIDES = 16 };
    uint64_t room = w->context->budget.limit / w->context->threads / BYTES_PER_NODE + 1, held = 0;
    *out = (rfl_batches){outline, nodes};
    for (uint32_t p = 0; p < outline->path_count; p++) {
        rfl_span span = nodes.spans[p];
        if (!span.end) continue;
        uint64_t cost = RFL_MAX(rfl_path_weight(&outline->paths[p]), rfl_divide_up(room, size));
        uint64_t stride = room / cost / STRIDES + 1;
        if (cost >= room && held) {
            RFL_TRY(end_batch(w, out, rfl_node_at(p, 0)));
            held = 0;
        }
        for (uint64_t at = span.begin; at < span.end; at += stride) {
            held += cost * rfl_span_count(w, span, at, at + stride);
            if (held < room) continue;
            RFL_TRY(end_batch(w, out, rfl_node_at(p, RFL_MIN(at + stride, span.end))));
            held = 0;
        }
    }
    return held ? end_batch(w, out, UINT64_MAX) : RFL_OK;
}

typedef struct {
    const rfl_batches *batches;
    rfl_batch_visitor *visit;
    void *state;
} visiting;

static rfl_status visit_batch(rfl_worker *w, void *state, size_t number) {
    const visiting *job = state;
    const rfl_batches *all = job->batches;
    rfl_pairs batch;
    RFL_TRY(rfl_nodes_list(w, all->outline, all->nodes, number ? all->ends[number - 1] : 0,
                           all->ends[number], &batch));
    return job->visit(w, job->state, batch, number);
}

rfl_status rfl_batches_visit(rfl_worker *w, const rfl_batches *batches, rfl_batch_visitor *visit,
                             void *state) {
    return rfl_parallel_for(w, batches->count, visit_batch, &(visiting){batches, visit, state});
}

rfl_status rfl_nodes_visit(rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes, size_t size,
                           rfl_batch_visitor *visit, void *state) {
    rfl_batches batches;
    RFL_TRY(rfl_batches_create(w, outline, nodes, size, &batches));
    return rfl_batches_visit(w, &batches, visit, state);
}
