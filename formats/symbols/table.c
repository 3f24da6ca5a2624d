#include "formats/symbols/table.h"

#include <stdlib.h>

/* A node of a double-array trie (Aoe): its child for a byte is node `children + byte`, if that one
 * names it as parent. */
struct rfl_symbol_node {
    uint16_t children, parent;
    uint16_t code, size; /* of the longest symbol on the way here */
};

enum {
    BYTE_VALUES = 256,
    OPENING_CODE = 1, /* opens a string and holds no byte */
    FIRST_BYTE_CODE = 2,
    FIXED_SYMBOLS = FIRST_BYTE_CODE + BYTE_VALUES,
    INNER_ROOT = 1, /* no node is number 0, the parent of all free ones */
    OPENING_ROOT = 2,
    MOST_NODES = 1 << 16,
};

size_t rfl_symbols_encode(const rfl_symbol_table *table, const rfl_strip *strings, uint32_t *out) {
    const rfl_symbol_node *nodes = table->nodes;
    const uint8_t *text = (const uint8_t *)strings->text;
    size_t count = 0;
    for (size_t i = 0; i < strings->count; i++) {
        size_t at = strings->starts[i], end = strings->starts[i + 1], node = OPENING_ROOT;
        do {
            for (size_t ahead = at; ahead < end; ahead++) {
                size_t child = (size_t)nodes[node].children + text[ahead];
                if (nodes[child].parent != node) break;
                node = child;
            }
            out[count++] = nodes[node].code;
            at += nodes[node].size;
            node = INNER_ROOT;
        } while (at < end);
    }
    return count;
}

/* Building the trie */

typedef struct {
    rfl_uwide order; /* whether it opens a string, its bytes, its size */
    uint32_t code;
} sorted_symbol;

typedef struct {
    const rfl_symbol *symbols;
    rfl_symbol_node *nodes;
    size_t capacity, first_free, end;
} trie_builder;

static size_t node_capacity(unsigned width) {
    return RFL_MIN(MOST_NODES, (size_t)8 << width);
}

static rfl_uwide order_of(const rfl_symbol *symbol) {
    rfl_uwide bytes = (rfl_uwide)__builtin_bswap64(rfl_load64(symbol->bytes)) << 56 |
                      __builtin_bswap64(rfl_load64(symbol->bytes + 7)) << 8 >> 8;
    return (rfl_uwide)rfl_symbol_opens(symbol) << 127 | bytes << 4 | rfl_symbol_size(symbol);
}

static int compare_symbols(const void *a, const void *b) {
    rfl_uwide left = ((const sorted_symbol *)a)->order, right = ((const sorted_symbol *)b)->order;
    return (left > right) - (left < right);
}

/* Gives a node children for the ascending `bytes`. False if the trie is full. */
static bool place_children(trie_builder *b, size_t node, const uint8_t *bytes, size_t count) {
    while (b->nodes[b->first_free].parent) b->first_free++;
    size_t first = count > 1 ? RFL_MAX(b->first_free, b->end - BYTE_VALUES / 2) : b->first_free;
    for (; first + BYTE_VALUES < b->capacity; first++) {
        rfl_symbol_node *children = b->nodes + first - bytes[0];
        size_t vacant = 0;
        while (vacant < count && !children[bytes[vacant]].parent) vacant++;
        if (vacant < count) continue;
        b->nodes[node].children = (uint16_t)(children - b->nodes);
        for (size_t i = 0; i < count; i++)
            children[bytes[i]] =
                (rfl_symbol_node){0, (uint16_t)node, b->nodes[node].code, b->nodes[node].size};
        b->end = RFL_MAX(b->end, first - bytes[0] + bytes[count - 1] + 1);
        return true;
    }
    return false;
}

/* Hangs the symbols [from, to), which agree in `depth` bytes, under a node. Those for which there
 * is no room are never used, which costs a little space and nothing else. */
static void insert(trie_builder *b, size_t node, const sorted_symbol *from, const sorted_symbol *to,
                   size_t depth) {
    if (rfl_symbol_size(&b->symbols[from->code]) == depth) {
        b->nodes[node].code = (uint16_t)from++->code;
        b->nodes[node].size = (uint16_t)depth;
    }
    uint8_t bytes[BYTE_VALUES];
    uint16_t starts[BYTE_VALUES + 1];
    size_t count = 0;
    for (const sorted_symbol *at = from; at < to; at++) {
        uint8_t byte = (uint8_t)b->symbols[at->code].bytes[depth];
        if (count && bytes[count - 1] == byte) continue;
        bytes[count] = byte;
        starts[count++] = (uint16_t)(at - from);
    }
    starts[count] = (uint16_t)(to - from);
    if (count == 0 || !place_children(b, node, bytes, count)) return;
    for (size_t i = 0; i < count; i++)
        insert(b, b->nodes[node].children + bytes[i], from + starts[i], from + starts[i + 1],
               depth + 1);
}

static rfl_status build_trie(rfl_worker *w, const rfl_symbol_table *table, size_t count) {
    sorted_symbol *sorted;
    RFL_SCRATCH(w, sorted, count);
    size_t inner = 0;
    for (uint32_t code = 0; code < count; code++) {
        sorted[code] = (sorted_symbol){order_of(&table->symbols[code]), code};
        inner += !rfl_symbol_opens(&table->symbols[code]);
    }
    qsort(sorted, count, sizeof *sorted, compare_symbols);
    trie_builder b = {table->symbols, table->nodes, node_capacity(table->width), BYTE_VALUES,
                      BYTE_VALUES};
    memset(b.nodes, 0, b.capacity * sizeof *b.nodes);
    insert(&b, INNER_ROOT, sorted, sorted + inner, 0);
    insert(&b, OPENING_ROOT, sorted + inner, sorted + count, 0);
    return RFL_OK;
}

/* Training. Each round parses some of the sample, and keeps the symbols, and the pairs of
 * neighbouring symbols, that occur most often. */

/* A symbol in use, or two of them joined. */
typedef struct {
    uint16_t first, second; /* RFL_PADDING_CODE if there is no second */
    uint32_t uses;
} candidate;

typedef struct {
    candidate *items;
    size_t count;
} candidates;

/* Groups the codes' successors by code, and counts those of each in a small table. */
static rfl_status count_candidates(rfl_worker *w, const rfl_symbol_table *table,
                                   const uint32_t *codes, size_t count, candidates *out) {
    size_t symbols = (size_t)1 << table->width;
    uint32_t *ends, *seen;
    uint16_t *successors;
    RFL_NEW(w, &w->scratch, ends, symbols + 1);
    RFL_NEW(w, &w->scratch, seen, symbols);
    RFL_SCRATCH(w, successors, count);
    RFL_SCRATCH(w, out->items, symbols + count);
    for (size_t i = 0; i < count; i++) ends[codes[i] + 1]++;
    for (size_t code = 0; code < symbols; code++) ends[code + 1] += ends[code];
    for (size_t i = 0; i < count; i++)
        successors[ends[codes[i]]++] = i + 1 < count ? (uint16_t)codes[i + 1] : OPENING_CODE;

    out->count = 0;
    for (uint32_t code = 0, begin = 0; code < symbols; begin = ends[code++]) {
        size_t size = rfl_symbol_size(&table->symbols[code]);
        uint32_t uses = ends[code] - begin;
        if (code >= FIXED_SYMBOLS && uses)
            out->items[out->count++] = (candidate){code, RFL_PADDING_CODE, uses};
        for (uint32_t i = begin; i < ends[code]; i++) seen[successors[i]]++;
        for (uint32_t i = begin; i < ends[code]; i++) {
            const rfl_symbol *next = &table->symbols[successors[i]];
            uint32_t times = seen[successors[i]];
            seen[successors[i]] = 0;
            out->items[out->count] = (candidate){code, successors[i], times};
            out->count += (times > 1) & !rfl_symbol_opens(next) &
                          (size + rfl_symbol_size(next) <= RFL_SYMBOL_BYTES);
        }
    }
    return RFL_OK;
}

static int compare_uses(const void *a, const void *b) {
    const candidate *left = a, *right = b;
    if (left->uses != right->uses) return left->uses > right->uses ? -1 : 1;
    return left->first != right->first ? left->first - right->first : left->second - right->second;
}

/* No two candidates are the same text, because a parse always takes the longest symbol. */
static rfl_status adopt_best(rfl_worker *w, const rfl_symbol_table *table, candidates all) {
    size_t room = ((size_t)1 << table->width) - FIXED_SYMBOLS, count = RFL_MIN(all.count, room);
    qsort(all.items, all.count, sizeof *all.items, compare_uses);
    rfl_symbol *best;
    RFL_NEW(w, &w->scratch, best, room);
    for (size_t i = 0; i < count; i++) {
        const rfl_symbol *second = &table->symbols[all.items[i].second];
        best[i] = table->symbols[all.items[i].first];
        memcpy(best[i].bytes + rfl_symbol_size(&best[i]), second->bytes, rfl_symbol_size(second));
        best[i].shape += rfl_symbol_size(second);
    }
    memcpy(table->symbols + FIXED_SYMBOLS, best, room * sizeof *best);
    return build_trie(w, table, FIXED_SYMBOLS + count);
}

static rfl_status improve(rfl_worker *w, const rfl_symbol_table *table, const rfl_strip *part) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *codes;
    candidates all;
    RFL_SCRATCH(w, codes, part->starts[part->count] - part->starts[0] + part->count);
    size_t count = rfl_symbols_encode(table, part, codes);
    RFL_TRY(count_candidates(w, table, codes, count, &all));
    RFL_TRY(adopt_best(w, table, all));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_symbols_train(rfl_worker *w, rfl_arena *arena, const rfl_strip *sample,
                             unsigned width, rfl_symbol_table *out) {
    static const uint8_t eighths[] = {1, 1, 1, 2, 2, 4, 8}; /* of the sample, in each round */
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    out->width = width;
    RFL_NEW(w, arena, out->symbols, (size_t)1 << width);
    RFL_ARRAY(w, arena, out->nodes, node_capacity(width));
    out->symbols[OPENING_CODE].shape = RFL_SYMBOL_OPENS;
    for (int byte = 0; byte < BYTE_VALUES; byte++)
        out->symbols[FIRST_BYTE_CODE + byte] = (rfl_symbol){{(char)byte}, 1};
    RFL_TRY(build_trie(w, out, FIXED_SYMBOLS));
    for (size_t round = 0; round < RFL_LENGTH(eighths); round++) {
        rfl_strip part = *sample;
        part.count = rfl_divide_up(sample->count * eighths[round], 8);
        RFL_TRY(improve(w, out, &part));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
