/* The operator. A unit of its work is a slice of the nodes. */
#include "engine/xpath/matches.h"

#include <inttypes.h>

#include "engine/table/snapshot.h"
#include "engine/xpath/evaluate.h"
#include "engine/xpath/order.h"
#include "kernels/threads/loop.h"

enum {
    TEXT_PER_STORED_BYTE = 16, /* generously */
    SLICES_HELD_PER_THREAD = 16,
};

rfl_status rfl_matches_find(rfl_worker *w, rfl_arena *arena, const rfl_outline *outline,
                            rfl_string table, rfl_string xpath, const rfl_xpath *expr,
                            rfl_matches **out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t words = rfl_words_for(outline->path_count);
    rfl_nodes nodes;
    uint64_t *paths;
    const uint64_t *reached;
    RFL_NEW(w, arena, paths, words);
    paths[0] = 1;
    RFL_TRY(rfl_xpath_paths(w, outline, expr, paths, &reached));
    if (reached) memmove(paths, reached, words * sizeof *paths);
    if (!reached) rfl_bits_set(paths, 0, outline->path_count);
    RFL_TRY(rfl_xpath_select(w, outline, expr, RFL_EVERY_DOCUMENT, &nodes));
    RFL_TRY(rfl_nodes_copy(w, arena, outline, nodes, &nodes));
    RFL_NEW(w, arena, *out, 1);
    **out = (rfl_matches){outline, table, xpath, nodes, rfl_nodes_count(w, outline, nodes), paths};
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

uint64_t rfl_matches_rows(const rfl_matches *matches) {
    return matches->count;
}

size_t rfl_matches_width(const rfl_matches *matches) {
    return matches->column_count;
}

typedef struct {
    rfl_operator base;
    const rfl_matches *matches;
    rfl_slot first_slot;
    rfl_slots slots;
    bool any_order;
    rfl_slices slices;
} scan;

/* The rows of one unit. */
typedef struct {
    rfl_frame frame;
    uint32_t *order; /* of the contexts; NULL if that is theirs, or does not matter */
    uint64_t first;
} slice;

static uint32_t context_in(const slice *rows, size_t row) {
    return rows->order ? rows->order[row] : (uint32_t)row;
}

/* ---- Columns ---- */

static rfl_status fail_several(rfl_worker *w, const rfl_matches *matches,
                               const rfl_match_column *column, uint32_t count) {
    rfl_string name = column->name, xpath = matches->xpath;
    bool plain = !memchr(name.data, '/', name.size) && !memchr(name.data, '|', name.size);
    bool enclosed = memchr(xpath.data, '|', xpath.size);
    char *each, *end; /* as an SQL string */
    RFL_TRY_ALLOC(each, rfl_arena_printf(w, &w->scratch, "%s%.*s%s/%.*s", enclosed ? "(" : "",
                                         RFL_SHOW(xpath), enclosed ? ")" : "", RFL_SHOW(name)));
    const char *from = name.data[0] == '/' ? name.data : each;
    RFL_TRY_ALLOC(end, rfl_arena_bytes(w, &w->scratch, 2 * strlen(from) + 1));
    each = end;
    for (; (*end++ = *from); from++)
        if (*from == '\'') *end++ = '\'';
    return rfl_fail(
        w, RFL_INVALID,
        "column \"%.*s\" matches %" PRIu32 " nodes in one row; take one with "
        "\"%s%.*s%s[1]\", or have a row for each with SELECT \".\" FROM xpath('%.*s', '%s')",
        RFL_SHOW(name), count, plain ? "" : "(", RFL_SHOW(name), plain ? "" : ")",
        RFL_SHOW(matches->table), each);
}

static rfl_status read_nodes(rfl_worker *w, const rfl_matches *matches,
                             const rfl_match_column *column, const slice *rows, rfl_vector *out) {
    rfl_reach reach;
    rfl_answers values;
    uint32_t *counts, *places;
    RFL_TRY(rfl_xpath_reach(w, &rows->frame, column->expr, &reach));
    RFL_NEW(w, &w->scratch, counts, reach.groups);
    RFL_SCRATCH(w, places, reach.groups);
    for (uint32_t i = 0; i < reach.pairs.count; i++) {
        counts[reach.pairs.items[i].row]++;
        places[reach.pairs.items[i].row] = i;
    }
    for (size_t group = 0; group < reach.groups; group++)
        if (counts[group] > 1) return fail_several(w, matches, column, counts[group]);
    RFL_TRY(rfl_pairs_read(w, matches->outline, reach.pairs, RFL_XPATH_STRING, &values));
    for (size_t row = 0; row < rows->frame.contexts.count; row++) {
        uint32_t group = rfl_reach_group(&reach, context_in(rows, row));
        out->nulls[row] = !counts[group];
        out->strings[row] = counts[group] ? values.strings[places[group]] : RFL_STRING("");
    }
    return RFL_OK;
}

static rfl_status read_values(rfl_worker *w, const rfl_matches *matches,
                              const rfl_match_column *column, const slice *rows, rfl_vector *out) {
    size_t count = rows->frame.contexts.count;
    if (column->expr->type == RFL_XPATH_NODES) {
        RFL_TRY(read_nodes(w, matches, column, rows, out));
    } else {
        rfl_answers values;
        RFL_TRY(rfl_xpath_strings(w, &rows->frame, column->expr, &values));
        for (size_t row = 0; row < count; row++)
            out->strings[row] = values.strings[context_in(rows, row)];
    }
    return rfl_match_column_convert(w, column, count, out);
}

static rfl_status print_nodes(rfl_worker *w, const slice *rows, rfl_xml_printer *printer,
                              rfl_buffer *text, rfl_string *out) {
    const rfl_outline *outline = rows->frame.outline;
    for (size_t row = 0; row < rows->frame.contexts.count; row++) {
        rfl_node_id id = rows->frame.contexts.items[context_in(rows, row)].node;
        if (out[row].data) continue;
        const rfl_extent *extent;
        RFL_TRY(rfl_outline_extent(w, outline, rfl_node_path(id), &extent));
        const rfl_part *part = rfl_extent_find(extent, rfl_node_number(id));
        rfl_xml_node node = {part->stretch, outline->stored[part->stretch][rfl_node_path(id)],
                             part->instances.begin + (uint32_t)(rfl_node_number(id) - part->first)};
        text->size = 0;
        RFL_TRY(rfl_xml_print(w, printer, node, text));
        out[row] = (rfl_string){text->size ? (char *)text->data : "", text->size};
        RFL_TRY(rfl_strings_own(w, &w->scratch, &out[row], 1));
    }
    return RFL_OK;
}

static rfl_status read_markup(rfl_worker *w, const slice *rows, rfl_string *out) {
    const rfl_outline *outline = rows->frame.outline;
    rfl_pairs contexts = rows->frame.contexts, bare = {0};
    rfl_answers values;
    rfl_string *by_context;
    RFL_TRY(rfl_pairs_reserve(w, &bare, contexts.count));
    for (size_t i = 0; i < contexts.count; i++) {
        rfl_path_kind kind = outline->paths[rfl_node_path(contexts.items[i].node)].kind;
        if (kind == RFL_PATH_ATTRIBUTE || rfl_path_is_text(kind))
            bare.items[bare.count++] = contexts.items[i];
    }
    RFL_TRY(rfl_pairs_read(w, outline, bare, RFL_XPATH_STRING, &values));
    RFL_NEW(w, &w->scratch, by_context, contexts.count);
    for (size_t i = 0; i < bare.count; i++) by_context[bare.items[i].row] = values.strings[i];
    for (size_t row = 0; row < contexts.count; row++) out[row] = by_context[context_in(rows, row)];
    if (bare.count == contexts.count) return RFL_OK;

    rfl_xml_printer *printer;
    rfl_buffer text = {0};
    RFL_TRY(rfl_xml_printer_create(w, outline->forest, &printer));
    rfl_status status = print_nodes(w, rows, printer, &text, out);
    rfl_buffer_free(&text);
    rfl_xml_printer_free(printer);
    return status;
}

static rfl_status read_column(rfl_worker *w, const rfl_matches *matches,
                              const rfl_match_column *column, const slice *rows, rfl_vector *out) {
    size_t count = rows->frame.contexts.count;
    bool numbers = column->kind == RFL_MATCH_NUMBER;
    RFL_TRY(rfl_vector_create(w, &w->scratch, rfl_type_of(numbers ? RFL_INTEGER : RFL_TEXT), count,
                              column->kind == RFL_MATCH_VALUE, out));
    if (column->kind == RFL_MATCH_VALUE) return read_values(w, matches, column, rows, out);
    if (column->kind == RFL_MATCH_MARKUP) return read_markup(w, rows, out->strings);
    for (size_t row = 0; row < count; row++) out->ints[row] = (int64_t)(rows->first + row);
    return RFL_OK;
}

/* ---- The operator ---- */

/* Enough slices for the threads, and so many that a few hold a small part of the table's text. */
static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    scan *self = (scan *)op;
    const rfl_matches *matches = self->matches;
    const rfl_manifest *manifest = rfl_table_manifest(matches->outline->forest->table);
    uint64_t bytes = 0, threads = rfl_parallelism(w);
    for (size_t i = 0; i < manifest->lineup.segment_count; i++)
        bytes += manifest->lineup.segments[i].identity.size;
    uint64_t room = rfl_memory_available(w) / threads / SLICES_HELD_PER_THREAD + 1;
    uint64_t size = RFL_MAX(rfl_divide_up(matches->count, threads), RFL_BATCH_ROWS);
    size = RFL_MIN(size, matches->count / (bytes * TEXT_PER_STORED_BYTE / room + 1) + 1);
    RFL_TRY(rfl_slices_create(w, op->exec->builder->arena, matches->outline, matches->nodes,
                              RFL_MIN(size, RFL_NODE_BATCH), &self->slices));
    op->units = self->slices.count;
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    const scan *self = (const scan *)op;
    const rfl_matches *matches = self->matches;
    slice rows = {{matches->outline}, .first = self->slices.firsts[unit]};
    size_t count = self->slices.firsts[unit + 1] - rows.first;
    if (!sink->wanted) return RFL_OK;
    if (self->slots.count) RFL_TRY(rfl_slices_list(w, &self->slices, unit, &rows.frame.contexts));
    if (!self->any_order && self->slices.path_count > 1)
        RFL_TRY(rfl_pairs_order(w, matches->outline, rows.frame.contexts, &rows.order));

    rfl_vector *columns;
    rfl_batch batch;
    RFL_SCRATCH(w, columns, self->slots.count);
    for (size_t c = 0; c < self->slots.count; c++)
        RFL_TRY(read_column(w, matches, &matches->columns[self->slots.slots[c] - self->first_slot],
                            &rows, &columns[c]));
    RFL_TRY(rfl_batch_create(w, op->exec, &batch));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t first = 0; first < count && sink->wanted; first += RFL_BATCH_ROWS) {
        batch.rows = RFL_MIN(count - first, RFL_BATCH_ROWS);
        for (size_t c = 0; c < self->slots.count; c++)
            batch.columns[self->slots.slots[c]] = rfl_vector_from(&columns[c], first);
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
    return self->slots.count ? rfl_describe_slots(w, op->exec, "\nreads ", self->slots, out)
                             : RFL_OK;
}

rfl_status rfl_matches_operator(rfl_exec *exec, const rfl_matches *matches, rfl_slot first_slot,
                                rfl_slots slots, bool any_order, rfl_operator **out) {
    static const rfl_operator_class class = {prepare, run, describe};
    scan *self;
    RFL_NEW_OPERATOR(exec, self, &class, NULL);
    self->base.estimate = self->base.most_rows = matches->count;
    self->matches = matches;
    self->first_slot = first_slot;
    self->slots = slots;
    self->any_order = any_order;
    for (size_t c = 0; c < slots.count; c++)
        self->any_order &= matches->columns[slots.slots[c] - first_slot].kind != RFL_MATCH_NUMBER;
    *out = &self->base;
    return RFL_OK;
}
