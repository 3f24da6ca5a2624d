/* The operator over the nodes of an XPath. A unit of its work is a slice of them. */
#include <inttypes.h>

#include "engine/exec/slots.h"
#include "engine/table/snapshot.h"
#include "engine/xpath/evaluate.h"
#include "engine/xpath/matches.h"
#include "engine/xpath/order.h"
#include "kernels/threads/loop.h"

enum {
    TEXT_PER_STORED_BYTE = 16, /* generously */
    SLICES_HELD_PER_THREAD = 16,
};

/* Neighbouring parts of the condition that read the same columns. */
typedef struct {
    const rfl_expr *condition;
    rfl_slots slots;
} stage;

typedef struct {
    rfl_operator base;
    const rfl_matches *matches;
    rfl_match_request request;
    stage *stages;
    size_t stage_count;
    const rfl_xpath **prefilters;
    size_t prefilter_count;
    bool numbered; /* something reads the rows' numbers */
    rfl_slices slices;
} scan;

uint64_t rfl_matches_rows(const rfl_matches *matches) {
    return matches->count;
}

size_t rfl_matches_width(const rfl_matches *matches) {
    return matches->column_count;
}

static const rfl_match_column *column_in(const scan *self, rfl_slot slot) {
    return &self->matches->columns[slot - self->request.first_slot];
}

/* ---- Planning ---- */

/* Fills in an XPath test that holds wherever a part of the condition does, if there is one. */
static bool translate(const scan *self, const rfl_expr *part, rfl_xpath *test,
                      rfl_xpath *constant) {
    if (!part->arg_count || !rfl_expr_is(part->args[0], RFL_OP_SLOT)) return false;
    const rfl_match_column *column = column_in(self, part->args[0]->slot);
    if (!column->expr || column->expr->type != RFL_XPATH_NODES) return false;
    rfl_op op = part->function->op;
    if (op == RFL_OP_LIKE) {
        const rfl_like *like = part->data;
        test->op = like->prefix.size ? RFL_XP_STARTS_WITH : RFL_XP_CONTAINS;
        constant->text = like->prefix.size ? like->prefix : like->literal;
        return !like->fold && constant->text.size;
    }
    if (op < RFL_OP_EQ || op > RFL_OP_GE || op == RFL_OP_NE) return false;
    const rfl_expr *other = part->args[1];
    if (!rfl_expr_is(other, RFL_OP_CONSTANT) || other->value.is_null) return false;
    /* Floats hold fewer digits than a column may, so a strict bound becomes a loose one. */
    test->op = op == RFL_OP_EQ ? RFL_XP_EQUAL : op <= RFL_OP_LE ? RFL_XP_AT_MOST : RFL_XP_AT_LEAST;
    if (column->type.kind == RFL_TEXT) {
        constant->text = other->value.string;
        return op == RFL_OP_EQ;
    }
    if (!column->plain_numbers || rfl_type_layout(other->type) != RFL_AS_INT) return false;
    test->numeric = true;
    constant->type = RFL_XPATH_NUMBER;
    constant->number = rfl_key_number(other->type, other->value.integer);
    return true;
}

static rfl_status add_prefilter(rfl_builder *b, scan *self, const rfl_expr *part) {
    struct {
        rfl_xpath test, constant, *args[2];
    } * made;
    RFL_NEW(b->w, b->arena, made, 1);
    made->test = (rfl_xpath){.type = RFL_XPATH_BOOLEAN, .args = made->args, .arg_count = 2};
    made->constant = (rfl_xpath){RFL_XP_CONSTANT, RFL_XPATH_STRING};
    if (!translate(self, part, &made->test, &made->constant)) return RFL_OK;
    made->args[0] = (rfl_xpath *)column_in(self, part->args[0]->slot)->expr;
    made->args[1] = &made->constant;
    RFL_GROW(b->w, b->arena, self->prefilters, self->prefilter_count);
    self->prefilters[self->prefilter_count++] = &made->test;
    return RFL_OK;
}

static rfl_status add_condition(rfl_builder *b, scan *self, const rfl_expr *part) {
    if (rfl_expr_is(part, RFL_OP_AND)) {
        for (size_t i = 0; i < part->arg_count; i++) RFL_TRY(add_condition(b, self, part->args[i]));
        return RFL_OK;
    }
    if (!self->stage_count || !rfl_slots_cover(self->stages[self->stage_count - 1].slots, part)) {
        RFL_GROW(b->w, b->arena, self->stages, self->stage_count);
        RFL_TRY(rfl_slots_add_expr(b, &self->stages[self->stage_count++].slots, part));
    }
    RFL_TRY(rfl_expr_and(b, &self->stages[self->stage_count - 1].condition, part));
    return self->numbered ? RFL_OK : add_prefilter(b, self, part);
}

/* Enough slices for the threads, and so many that a few hold a small part of the table's text. */
static size_t slice_size(const rfl_worker *w, const rfl_matches *matches, uint64_t rows) {
    const rfl_lineup *lineup = &rfl_table_manifest(matches->outline->forest->table)->lineup;
    uint64_t bytes = 0, threads = rfl_parallelism(w);
    for (size_t i = 0; i < lineup->segment_count; i++) bytes += lineup->segments[i].identity.size;
    uint64_t room = rfl_memory_available(w) / threads / SLICES_HELD_PER_THREAD + 1;
    uint64_t shared = RFL_MAX(rfl_divide_up(rows, threads), RFL_BATCH_ROWS);
    uint64_t held = matches->count / (bytes * TEXT_PER_STORED_BYTE / room + 1) + 1;
    return RFL_MIN(RFL_MIN(shared, held), RFL_NODE_BATCH);
}

static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    scan *self = (scan *)op;
    const rfl_outline *outline = self->matches->outline;
    rfl_arena *arena = op->exec->builder->arena;
    rfl_nodes nodes = self->matches->nodes;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t i = 0; i < self->prefilter_count; i++)
        RFL_TRY(rfl_xpath_prefilter(w, outline, self->prefilters[i], &nodes));
    if (self->prefilter_count) RFL_TRY(rfl_nodes_copy(w, arena, outline, nodes, &nodes));
    rfl_arena_rewind(&w->scratch, mark);
    size_t size = slice_size(w, self->matches, rfl_nodes_count(w, outline, nodes));
    RFL_TRY(rfl_slices_create(w, arena, outline, nodes, size, &self->slices));
    op->units = self->slices.count;
    return RFL_OK;
}

/* ---- Running ---- */

/* The nodes that are left of a unit. If the scan is numbered, a node's row is its place there. */
typedef struct {
    rfl_pairs nodes;
    uint64_t first;
} slice;

static rfl_status read_columns(rfl_worker *w, const scan *self, const slice *rows, rfl_slots slots,
                               const uint32_t *order, rfl_vector **out) {
    RFL_SCRATCH(w, *out, slots.count);
    for (size_t c = 0; c < slots.count; c++) {
        rfl_vector read;
        RFL_TRY(rfl_matches_read(w, self->matches, column_in(self, slots.slots[c]), rows->nodes,
                                 rows->first, &read));
        (*out)[c] = read;
        if (order)
            RFL_TRY(rfl_vector_pick(w, &w->scratch, &read, order, rows->nodes.count, &(*out)[c]));
    }
    return RFL_OK;
}

static void fill(rfl_batch *batch, rfl_slots slots, const rfl_vector *columns, size_t first,
                 size_t count) {
    batch->rows = RFL_MIN(count - first, RFL_BATCH_ROWS);
    for (size_t c = 0; c < slots.count; c++)
        batch->columns[slots.slots[c]] = rfl_vector_from(&columns[c], first);
}

static rfl_status apply(rfl_worker *w, const scan *self, const stage *part, rfl_batch *batch,
                        slice *rows) {
    rfl_mark outer = rfl_arena_mark(&w->scratch);
    rfl_vector *columns;
    uint32_t *passed;
    size_t kept = 0, count;
    RFL_TRY(read_columns(w, self, rows, part->slots, NULL, &columns));
    RFL_SCRATCH(w, passed, RFL_BATCH_ROWS);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t first = 0; first < rows->nodes.count; first += RFL_BATCH_ROWS) {
        fill(batch, part->slots, columns, first, rows->nodes.count);
        RFL_TRY(rfl_expr_select(w, part->condition, batch, passed, &count));
        for (size_t i = 0; i < count; i++)
            rows->nodes.items[kept++] = rows->nodes.items[first + passed[i]];
        rfl_arena_rewind(&w->scratch, mark);
    }
    rows->nodes.count = kept;
    rfl_arena_rewind(&w->scratch, outer);
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    const scan *self = (const scan *)op;
    const rfl_outline *outline = self->matches->outline;
    rfl_slots slots = self->request.slots;
    slice rows = {.first = self->slices.firsts[unit]};
    bool mixed = self->slices.path_count > 1;
    uint32_t *order = NULL;
    rfl_batch batch;
    if (!sink->wanted) return RFL_OK;
    RFL_TRY(rfl_batch_create(w, op->exec, &batch));
    RFL_TRY(rfl_slices_list(w, &self->slices, unit, &rows.nodes));
    if (mixed && self->numbered) {
        RFL_TRY(rfl_pairs_order(w, outline, rows.nodes, &order));
        for (uint32_t i = 0; i < rows.nodes.count; i++) rows.nodes.items[order[i]].row = i;
    }
    for (size_t i = 0; i < self->stage_count; i++) {
        RFL_TRY(apply(w, self, &self->stages[i], &batch, &rows));
        if (!rows.nodes.count) return RFL_OK;
        order = NULL;
    }
    if (mixed && !order && !self->request.any_order)
        RFL_TRY(rfl_pairs_order(w, outline, rows.nodes, &order));

    rfl_vector *columns;
    RFL_TRY(read_columns(w, self, &rows, slots, order, &columns));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t first = 0; first < rows.nodes.count && sink->wanted; first += RFL_BATCH_ROWS) {
        fill(&batch, slots, columns, first, rows.nodes.count);
        RFL_TRY(sink->push(w, sink, &batch));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const scan *self = (const scan *)op;
    const rfl_matches *matches = self->matches;
    RFL_TRY(rfl_buffer_printf(w, out, "xpath %.*s in %.*s: %" PRIu64 " nodes",
                              RFL_SHOW(matches->xpath), RFL_SHOW(matches->table), matches->count));
    for (size_t i = 0; i < self->stage_count; i++)
        RFL_TRY(rfl_describe_expr(w, op->exec, "\nwhere ", self->stages[i].condition, out));
    if (self->prefilter_count)
        RFL_TRY(rfl_buffer_printf(w, out, "\ntries %zu of its conditions on the containers first",
                                  self->prefilter_count));
    rfl_slots slots = self->request.slots;
    return slots.count ? rfl_describe_slots(w, op->exec, "\nreads ", slots, out) : RFL_OK;
}

rfl_status rfl_matches_operator(rfl_exec *exec, const rfl_matches *matches,
                                rfl_match_request request, rfl_operator **out) {
    static const rfl_operator_class class = {prepare, run, describe};
    scan *self;
    rfl_slots all = {0};
    RFL_NEW_OPERATOR(exec, self, &class, NULL);
    self->base.most_rows = matches->count;
    self->base.estimate = request.condition ? matches->count / 2 + 1 : matches->count;
    self->matches = matches;
    self->request = request;
    RFL_TRY(rfl_slots_add_all(exec->builder, &all, request.slots));
    RFL_TRY(rfl_slots_add_expr(exec->builder, &all, request.condition));
    for (size_t c = 0; c < all.count; c++)
        self->numbered |= column_in(self, all.slots[c])->kind == RFL_MATCH_NUMBER;
    *out = &self->base;
    return request.condition ? add_condition(exec->builder, self, request.condition) : RFL_OK;
}
