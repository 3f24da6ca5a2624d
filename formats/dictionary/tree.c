#include "formats/dictionary/tree.h"

#include "kernels/bytes/record.h"

enum { FANOUT_BITS = 3, FANOUT = 1 << FANOUT_BITS, KEY_BYTES = 7, CONTINUES = KEY_BYTES + 1 };

typedef struct {
    uint64_t skip, keys[FANOUT - 1];
} node;

static rfl_search_tree shape_for(uint32_t leaves) {
    rfl_search_tree tree = {.levels =
                                leaves ? rfl_divide_up(rfl_bit_width(leaves - 1), FANOUT_BITS) : 0};
    for (unsigned level = 0; level < tree.levels; level++)
        tree.starts[level + 1] =
            tree.starts[level] + ((leaves - 1ULL) >> FANOUT_BITS * (tree.levels - level)) + 1;
    return tree;
}

/* The first leaf under a child of the nodes of a level, those children being numbered together. */
static uint64_t first_leaf(const rfl_search_tree *tree, unsigned level, uint64_t child) {
    return child << FANOUT_BITS * (tree->levels - 1 - level);
}

static uint64_t key_of(rfl_string text, uint64_t skip) {
    if (skip >= text.size) return 0;
    size_t left = text.size - skip;
    uint64_t bytes = 0;
    if (text.size >= 8) {
        size_t at = RFL_MIN(skip, text.size - 8);
        bytes = rfl_load64(text.data + at) >> 8 * (skip - at);
    } else {
        for (size_t i = 0; i < left; i++) bytes |= (uint64_t)(uint8_t)text.data[skip + i] << 8 * i;
    }
    return (__builtin_bswap64(bytes) & ~UINT64_C(0xff)) | RFL_MIN(left, CONTINUES);
}

/* Building and verifying */

/* The values on both sides of each border between leaves come from an array or from the list. */
typedef struct {
    const rfl_list *list;
    const rfl_string *values;
} source;

static rfl_status value_at(rfl_worker *w, source from, uint32_t code, rfl_string *out) {
    if (from.values) {
        *out = from.values[code];
        return RFL_OK;
    }
    rfl_strip leaf;
    RFL_TRY(rfl_list_expand(w, &w->scratch, from.list, rfl_list_leaf_of(from.list, code), code + 1,
                            &leaf));
    *out = rfl_strip_get(&leaf, leaf.count - 1);
    return RFL_OK;
}

/* The shortest string that is above all before a leaf and not above its first value. Empty at the
 * two ends of the list, since what is sought there may start with anything. */
static rfl_status border(rfl_worker *w, source from, uint64_t leaf, rfl_string *out) {
    *out = RFL_STRING("");
    if (leaf == 0 || leaf >= from.list->leaves) return RFL_OK;
    uint32_t code = rfl_list_leaf_begin(from.list, leaf);
    RFL_TRY(value_at(w, from, code, out));
    rfl_string before;
    RFL_TRY(value_at(w, from, code - 1, &before));
    size_t shared = rfl_shared_size(before, *out);
    out->size = RFL_MIN(out->size, shared + 1);
    return RFL_OK;
}

static rfl_status make_node(rfl_worker *w, const rfl_search_tree *tree, source from, unsigned level,
                            uint64_t index, node *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_string low, high;
    RFL_TRY(border(w, from, first_leaf(tree, level, index * FANOUT), &low));
    RFL_TRY(border(w, from, first_leaf(tree, level, (index + 1) * FANOUT), &high));
    out->skip = rfl_shared_size(low, high);
    for (unsigned i = 1; i < FANOUT; i++) {
        rfl_arena_rewind(&w->scratch, mark);
        uint64_t leaf = first_leaf(tree, level, index * FANOUT + i);
        rfl_string separator;
        RFL_TRY(border(w, from, leaf, &separator));
        out->keys[i - 1] = leaf < from.list->leaves ? key_of(separator, out->skip) : UINT64_MAX;
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_search_tree_build(rfl_worker *w, const rfl_string *values, rfl_list_header header,
                                 size_t list_at, rfl_buffer *out) {
    rfl_list list = rfl_list_layout(header);
    rfl_search_tree tree = shape_for(list.leaves);
    if (tree.levels == 0) return RFL_OK;
    RFL_TRY(rfl_buffer_zeros(w, out,
                             list_at + rfl_round_up(list.region.size, sizeof(node)) - out->size));
    for (unsigned level = 0; level < tree.levels; level++)
        for (uint32_t i = 0; i < tree.starts[level + 1] - tree.starts[level]; i++) {
            node made;
            RFL_TRY(make_node(w, &tree, (source){&list, values}, level, i, &made));
            RFL_TRY(rfl_buffer_append(w, out, &made, sizeof made));
        }
    return RFL_OK;
}

rfl_status rfl_search_tree_open(rfl_worker *w, rfl_region region, const rfl_list *list,
                                rfl_search_tree *out) {
    *out = shape_for(list->leaves);
    uint64_t start = rfl_round_up(list->region.size, out->levels ? sizeof(node) : 1);
    uint64_t size = out->starts[out->levels] * sizeof(node);
    if (start + size != region.size)
        return rfl_region_fail(w, &region, "its dictionary needs %zu bytes, and has %zu",
                               (size_t)(start + size), region.size);
    return rfl_region_slice(w, &region, size ? start : 0, size, &out->nodes);
}

rfl_status rfl_search_tree_verify(rfl_worker *w, const rfl_search_tree *tree,
                                  const rfl_list *list) {
    for (unsigned level = 0; level < tree->levels; level++)
        for (uint32_t i = tree->starts[level]; i < tree->starts[level + 1]; i++) {
            node stored, made;
            RFL_TRY(rfl_region_read(w, &tree->nodes, i * sizeof stored, &stored, sizeof stored));
            RFL_TRY(make_node(w, tree, (source){list}, level, i - tree->starts[level], &made));
            if (memcmp(&stored, &made, sizeof made) != 0)
                return rfl_region_fail(w, &tree->nodes, "node %u of its search tree is wrong", i);
        }
    return RFL_OK;
}

/* Searching */

static rfl_status claim_node(rfl_worker *w, const rfl_search_tree *tree, uint64_t index,
                             const node **out) {
    RFL_TRY(rfl_region_claim(w, &tree->nodes, index * sizeof(node), sizeof(node)));
    *out = (const node *)tree->nodes.data + index;
    return RFL_OK;
}

/* The last of children [low, high] whose first value is not above `value`, or else `low`. */
static rfl_status break_tie(rfl_worker *w, const rfl_search_tree *tree, const rfl_list *list,
                            unsigned level, rfl_string value, uint64_t low, uint64_t *high) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    while (low < *high) {
        uint64_t middle = (low + *high + 1) / 2;
        rfl_string first;
        RFL_TRY(rfl_list_first(w, &w->scratch, list, first_leaf(tree, level, middle), &first));
        if (rfl_string_compare(first, value) <= 0)
            low = middle;
        else
            *high = middle - 1;
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

/* From a node of a level to its child where the value belongs. */
RFL_INLINE rfl_status step_down(rfl_worker *w, const rfl_search_tree *tree, const rfl_list *list,
                                unsigned level, rfl_string value, uint32_t *index) {
    const node *at;
    RFL_TRY(claim_node(w, tree, (uint64_t)tree->starts[level] + *index, &at));
    uint64_t key = key_of(value, at->skip);
    unsigned place = 0;
#pragma GCC unroll 7
    for (unsigned i = 0; i < FANOUT - 1; i++) place += at->keys[i] <= key;
    uint64_t child = (uint64_t)*index * FANOUT + place;
    if (first_leaf(tree, level, child) >= list->leaves)
        return rfl_region_fail(w, &tree->nodes, "its search tree leads nowhere");
    unsigned ties = 0;
    while (ties < place && at->keys[place - 1 - ties] == key) ties++;
    if (ties && (uint8_t)key == CONTINUES)
        RFL_TRY(break_tie(w, tree, list, level, value, child - ties, &child));
    *index = (uint32_t)child;
    return RFL_OK;
}

rfl_status rfl_search_tree_descend(rfl_worker *w, const rfl_search_tree *tree, const rfl_list *list,
                                   const rfl_string *values, size_t count, uint32_t *leaves) {
    memset(leaves, 0, count * sizeof *leaves);
    for (unsigned level = 0; level < tree->levels; level++)
        for (size_t i = 0; i < count; i++) {
            RFL_TRY(step_down(w, tree, list, level, values[i], &leaves[i]));
            if (level + 1 < tree->levels)
                __builtin_prefetch((const node *)tree->nodes.data + tree->starts[level + 1] +
                                   leaves[i]);
            else
                rfl_list_prefetch_offset(list, leaves[i]);
        }
    return RFL_OK;
}
