/* Reading string-values. That of an element is its descendants' text, in document order. */
#include "engine/xpath/content.h"

#include <math.h>

#include "engine/xpath/atoms.h"
#include "engine/xpath/order.h"
#include "formats/value/cast.h"

rfl_status rfl_answers_create(rfl_worker *w, rfl_xpath_type type, size_t count, rfl_answers *out) {
    if (type == RFL_XPATH_STRING) {
        RFL_SCRATCH(w, out->strings, count);
        for (size_t i = 0; i < count; i++) out->strings[i] = RFL_STRING("");
    } else if (type == RFL_XPATH_NUMBER) {
        RFL_SCRATCH(w, out->numbers, count);
        for (size_t i = 0; i < count; i++) out->numbers[i] = NAN;
    } else {
        RFL_NEW(w, &w->scratch, out->truths, count);
    }
    return RFL_OK;
}

double rfl_key_number(rfl_type type, int64_t key) {
    return type.scale ? rfl_decimal_to_float(key, type.scale) : (double)key;
}

static rfl_status to_numbers(rfl_worker *w, size_t count, rfl_answers *values) {
    const rfl_string *strings = values->strings;
    RFL_SCRATCH(w, values->numbers, count);
    for (size_t i = 0; i < count; i++) values->numbers[i] = rfl_xpath_number(strings[i]);
    return RFL_OK;
}

static rfl_status read_stored(rfl_worker *w, const rfl_stored *at, rfl_xpath_type type,
                              rfl_answers *out) {
    uint32_t first = at->instances[0], end = at->instances[at->count - 1] + 1;
    rfl_rows rows = {{first, end}, NULL, (uint32_t)at->count};
    if (at->count < end - first) {
        rfl_span mask;
        RFL_TRY(rfl_span_blank(w, first, end, &mask));
        for (size_t i = 0; i < at->count; i++) rfl_bit_set(mask.bits, at->instances[i] - first);
        rows.mask = mask.bits;
    }
    rfl_container container;
    RFL_TRY(rfl_tree_container(w, at->tree, at->path, &container));
    if (type == RFL_XPATH_STRING || container.column->type.kind == RFL_TEXT) {
        RFL_TRY(rfl_tree_read(w, &w->scratch, at->tree, at->path, rows, &out->strings));
        return type == RFL_XPATH_NUMBER ? to_numbers(w, at->count, out) : RFL_OK;
    }
    rfl_vector keys;
    rows.range = (rfl_range){container.first + first, container.first + end};
    RFL_TRY(rfl_column_read(w, &w->scratch, container.column, rows, &keys));
    RFL_SCRATCH(w, out->numbers, at->count);
    for (size_t i = 0; i < at->count; i++)
        out->numbers[i] = rfl_key_number(keys.type, keys.ints[i]);
    return RFL_OK;
}

/* Reads the nodes that have values of their own, and lists the others with their places for rows.
 */
static rfl_status read_leaves(rfl_worker *w, const rfl_outline *outline, rfl_pairs pairs,
                              rfl_xpath_type type, rfl_answers *out, rfl_pairs *others) {
    RFL_TRY(rfl_answers_create(w, type, pairs.count, out));
    for (uint32_t i = 0; i < pairs.count;) {
        if (!rfl_path_has_values(outline->paths[rfl_node_path(pairs.items[i].node)].kind)) {
            size_t end = i + rfl_pairs_of_path(pairs, i).count;
            RFL_TRY(rfl_pairs_reserve(w, others, end - i));
            for (; i < end; i++)
                others->items[others->count++] = (rfl_pair){pairs.items[i].node, i};
            continue;
        }
        rfl_stored at;
        rfl_answers values;
        RFL_TRY(rfl_pairs_locate(w, outline, pairs.items + i, pairs.count - i, &at));
        RFL_TRY(read_stored(w, &at, type, &values));
        for (size_t k = 0, first = i; i < first + at.pairs; i++) {
            k += i > first && pairs.items[i].node != pairs.items[i - 1].node;
            rfl_answers_copy(type, *out, i, values, k);
        }
    }
    return RFL_OK;
}

/* Joins the texts of each row. `shares` says how many it has. */
static rfl_status join_texts(rfl_worker *w, const rfl_outline *outline, rfl_pairs texts,
                             const rfl_string *values, const uint32_t *shares, size_t rows,
                             rfl_string **out) {
    uint32_t *order;
    char **ends;
    RFL_TRY(rfl_pairs_order_by_row(w, outline, texts, rows, &order));
    RFL_NEW(w, &w->scratch, *out, rows);
    RFL_NEW(w, &w->scratch, ends, rows);
    for (size_t i = 0; i < texts.count; i++) (*out)[texts.items[i].row].size += values[i].size;
    for (size_t i = 0; i < texts.count; i++) {
        uint32_t row = texts.items[order[i]].row;
        rfl_string piece = values[order[i]], *whole = &(*out)[row];
        if (shares[row] == 1) {
            *whole = piece;
            continue;
        }
        if (!ends[row]) {
            RFL_TRY_ALLOC(ends[row], rfl_arena_bytes(w, &w->scratch, whole->size));
            whole->data = ends[row];
        }
        ends[row] = mempcpy(ends[row], piece.data, piece.size);
    }
    return RFL_OK;
}

rfl_status rfl_pairs_read(rfl_worker *w, const rfl_outline *outline, rfl_pairs pairs,
                          rfl_xpath_type type, rfl_answers *out) {
    rfl_pairs elements = {0}, texts;
    RFL_TRY(read_leaves(w, outline, pairs, type, out, &elements));
    if (!elements.count) return RFL_OK;

    rfl_move move;
    uint32_t *shares;
    bool mixed = false;
    RFL_TRY(rfl_move_to_text(w, outline, &move));
    RFL_TRY(rfl_pairs_move(w, outline, elements, move, &texts));
    RFL_NEW(w, &w->scratch, shares, pairs.count);
    for (size_t i = 0; i < texts.count; i++) mixed |= shares[texts.items[i].row]++ > 0;

    rfl_answers values;
    RFL_TRY(read_leaves(w, outline, texts, mixed ? RFL_XPATH_STRING : type, &values, &elements));
    if (!mixed) {
        for (size_t i = 0; i < texts.count; i++)
            rfl_answers_copy(type, *out, texts.items[i].row, values, i);
        return RFL_OK;
    }
    rfl_string *joined;
    RFL_TRY(join_texts(w, outline, texts, values.strings, shares, pairs.count, &joined));
    for (size_t i = 0; i < pairs.count; i++) {
        if (shares[i] && type == RFL_XPATH_STRING) out->strings[i] = joined[i];
        if (shares[i] && type == RFL_XPATH_NUMBER) out->numbers[i] = rfl_xpath_number(joined[i]);
    }
    return RFL_OK;
}
