/* Coding with a symbol table. The opening of a string is a letter like the 256 bytes, so a batch of
 * strings is one text, and the symbols are one trie. */
#include "formats/symbols/table.h"

#include <stdlib.h>

/* A node of a double-array trie (Aoe): its child for a letter is node `children + letter`, if that
 * one names it as parent. */
struct rfl_symbol_node {
    uint16_t children, parent;
    uint16_t code;      /* of the longest symbol on the way here, with OPENS if it opens a string */
    uint16_t overshoot; /* the letters since that symbol ended, plus the one that is looked at */
};

typedef uint16_t letter;

enum {
    OPENING = UINT8_MAX + 1,
    LETTERS,
    OPENS = 1 << 15,
    ROOT = 0,
    FREE = UINT16_MAX, /* the parent of a node that is not in use */
    LANES = 4,
};

/* A walk through some of the text. Where a symbol ends is anyone's guess, so a step has no branch,
 * and several walks take turns to hide how long it waits for its node. */
typedef struct {
    const letter *at;
    uint16_t *out;
    size_t node;
} lane;

RFL_INLINE void step(const rfl_symbol_node *nodes, lane *l) {
    const rfl_symbol_node *here = &nodes[l->node];
    size_t child = (size_t)here->children + *l->at;
    size_t stuck = -(size_t)((nodes[child].parent ^ l->node) != 0);
    l->at += 1 - (ptrdiff_t)(stuck & here->overshoot);
    *l->out = here->code;
    l->out -= (ptrdiff_t)stuck;
    l->node = child & ~stuck;
}

/* Runs each lane up to its end, where there is an opening. */
static void walk(const rfl_symbol_node *nodes, lane lanes[static LANES],
                 const letter *const *ends) {
    for (;;) {
        ptrdiff_t steps = PTRDIFF_MAX;
        for (size_t i = 0; i < LANES; i++) steps = RFL_MIN(steps, ends[i] - lanes[i].at);
        if (steps == 0) break;
        lane a = lanes[0], b = lanes[1], c = lanes[2], d = lanes[3];
        for (; steps; steps--) step(nodes, &a), step(nodes, &b), step(nodes, &c), step(nodes, &d);
        lanes[0] = a, lanes[1] = b, lanes[2] = c, lanes[3] = d;
    }
    for (size_t i = 0; i < LANES; i++)
        while (lanes[i].at < ends[i] || lanes[i].node != ROOT) step(nodes, &lanes[i]);
}

/* Where the opening of string i is among the letters. */
static size_t place_of(const rfl_strip *strings, size_t i) {
    return strings->starts[i] - strings->starts[0] + i;
}

static void spell(const rfl_strip *strings, letter *restrict out) {
    enum { STRIDE = RFL_SLACK / sizeof(letter) };
    for (size_t i = 0; i < strings->count; i++) {
        rfl_string text = rfl_strip_get(strings, i);
        *out++ = OPENING;
        for (size_t at = 0; at < text.size; at += STRIDE)
            for (size_t j = 0; j < STRIDE; j++) out[at + j] = (uint8_t)text.data[at + j];
        out += text.size;
    }
    *out = OPENING;
}

rfl_status rfl_symbols_encode(rfl_worker *w, const rfl_symbol_table *table,
                              const rfl_strip *strings, rfl_coded_strings *out) {
    size_t size = place_of(strings, strings->count);
    letter *letters;
    uint16_t *codes;
    RFL_SCRATCH(w, letters, size + 1);
    RFL_SCRATCH(w, codes, size);
    RFL_SCRATCH(w, out->codes, size);
    RFL_SCRATCH(w, out->starts, strings->count + 1);
    spell(strings, letters);

    lane lanes[LANES];
    const letter *bounds[LANES + 1] = {letters};
    for (size_t i = 0, string = 0; i < LANES; i++) {
        lanes[i] = (lane){bounds[i], codes + (bounds[i] - letters), ROOT};
        while (place_of(strings, string) * LANES < size * (i + 1)) string++;
        bounds[i + 1] = letters + place_of(strings, string);
    }
    walk(table->nodes, lanes, bounds + 1);

    size_t count = 0, *start = out->starts;
    for (size_t i = 0; i < LANES; i++)
        for (const uint16_t *code = codes + (bounds[i] - letters); code < lanes[i].out; code++) {
            *start = count;
            start += *code / OPENS;
            out->codes[count++] = *code % OPENS;
        }
    out->count = count;
    return RFL_OK;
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
    return RFL_MIN(FREE, (size_t)8 << width);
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

static size_t letter_count(const rfl_symbol *symbol) {
    return rfl_symbol_opens(symbol) + rfl_symbol_size(symbol);
}

static letter letter_at(const rfl_symbol *symbol, size_t depth) {
    if (!rfl_symbol_opens(symbol)) return (uint8_t)symbol->bytes[depth];
    return depth ? (uint8_t)symbol->bytes[depth - 1] : OPENING;
}

/* Gives a node children for the ascending `letters`. False if the trie is full. */
static bool place_children(trie_builder *b, size_t node, const letter *letters, size_t count) {
    rfl_symbol_node *parent = &b->nodes[node];
    while (b->nodes[b->first_free].parent != FREE) b->first_free++;
    size_t first = count > 1 ? RFL_MAX(b->first_free, b->end - LETTERS / 2) : b->first_free;
    for (; first + LETTERS < b->capacity; first++) {
        rfl_symbol_node *children = b->nodes + first - letters[0];
        size_t vacant = 0;
        while (vacant < count && children[letters[vacant]].parent == FREE) vacant++;
        if (vacant < count) continue;
        parent->children = (uint16_t)(children - b->nodes);
        for (size_t i = 0; i < count; i++)
            children[letters[i]] =
                (rfl_symbol_node){0, (uint16_t)node, parent->code, parent->overshoot + 1};
        b->end = RFL_MAX(b->end, (size_t)parent->children + letters[count - 1] + 1);
        return true;
    }
    return false;
}

/* Hangs the symbols [from, to), which agree in `depth` letters, under a node. Those for which there
 * is no room are never used, which costs a little space and nothing else. */
static void insert(trie_builder *b, size_t node, const sorted_symbol *from, const sorted_symbol *to,
                   size_t depth) {
    const rfl_symbol *shortest = &b->symbols[from->code];
    if (letter_count(shortest) == depth) {
        b->nodes[node].code = (uint16_t)(from++->code + OPENS * rfl_symbol_opens(shortest));
        b->nodes[node].overshoot = 1;
    }
    letter letters[LETTERS];
    uint16_t starts[LETTERS + 1];
    size_t count = 0;
    for (const sorted_symbol *at = from; at < to; at++) {
        letter next = letter_at(&b->symbols[at->code], depth);
        if (count && letters[count - 1] == next) continue;
        letters[count] = next;
        starts[count++] = (uint16_t)(at - from);
    }
    starts[count] = (uint16_t)(to - from);
    if (count == 0 || !place_children(b, node, letters, count)) return;
    for (size_t i = 0; i < count; i++)
        insert(b, b->nodes[node].children + letters[i], from + starts[i], from + starts[i + 1],
               depth + 1);
}

rfl_status rfl_symbols_replace(rfl_worker *w, const rfl_symbol_table *table,
                               const rfl_symbol *symbols, size_t count) {
    size_t used = RFL_FIXED_SYMBOLS + count;
    if (count) memcpy(table->symbols + RFL_FIXED_SYMBOLS, symbols, count * sizeof *symbols);
    memset(table->symbols + used, 0, (((size_t)1 << table->width) - used) * sizeof *symbols);

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    sorted_symbol *sorted;
    RFL_SCRATCH(w, sorted, used);
    for (uint32_t code = 0; code < used; code++)
        sorted[code] = (sorted_symbol){order_of(&table->symbols[code]), code};
    qsort(sorted, used, sizeof *sorted, compare_symbols);
    trie_builder b = {table->symbols, table->nodes, node_capacity(table->width), LETTERS, LETTERS};
    for (size_t i = 0; i < b.capacity; i++) b.nodes[i] = (rfl_symbol_node){.parent = FREE};
    insert(&b, ROOT, sorted, sorted + used, 0);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_symbols_create(rfl_worker *w, rfl_arena *arena, unsigned width,
                              rfl_symbol_table *out) {
    out->width = width;
    RFL_NEW(w, arena, out->symbols, (size_t)1 << width);
    RFL_ARRAY(w, arena, out->nodes, node_capacity(width));
    out->symbols[RFL_OPENING_CODE].shape = RFL_SYMBOL_OPENS;
    for (int byte = 0; byte <= UINT8_MAX; byte++)
        out->symbols[RFL_FIRST_BYTE_CODE + byte] = (rfl_symbol){{(char)byte}, 1};
    return rfl_symbols_replace(w, out, NULL, 0);
}
