/* The shape of a trie: where each node splits, and which nodes are worth having. */
#include "formats/trie/build.h"

enum {
    /* A longer tail is split even at a loss, to bound the scan at the end of a rank or select. */
    LONGEST_TAIL = 16384,
    /* What a node must save, in bits. It takes 256 and some padding, and every read of a range of
     * rows visits it; the more rows a column has, the more ranges it is read in. */
    NODE_BITS = 320,
    VISIT_BITS = 192,
    ROWS_A_VISIT_BIT = 8192,
    DIRECTORY_SHARE = 28, /* bits of a bitmap for each bit of its directory */
};

typedef struct {
    rfl_worker *w;
    const uint32_t *before;
    /* For a prefix-trie. Of each code but 0: a number that grows with the bits that its value has
     * in common with the one before. */
    const uint64_t *kinship;
    uint64_t price;
    rfl_trie_header used;
    rfl_buffer nodes, left_leaves;
} planner;

static uint32_t balanced_split(const uint32_t *before, uint32_t low, uint32_t high) {
    uint64_t twice_middle = (uint64_t)before[low] + before[high + 1];
    uint32_t first = low + 1, last = high;
    while (first < last) {
        uint32_t split = first + (last - first) / 2;
        if ((uint64_t)before[split] + before[split + 1] < twice_middle)
            first = split + 1;
        else
            last = split;
    }
    return first;
}

static uint32_t prefix_split(const uint64_t *kinship, uint32_t low, uint32_t high) {
    uint32_t split = low + 1;
    uint64_t least = kinship[split];
    for (uint32_t code = split + 1; code <= high; code++) {
        if (RFL_LIKELY(kinship[code] >= least)) continue;
        least = kinship[code];
        split = code;
    }
    return split;
}

static rfl_status plan_subtree(planner *p, uint32_t low, uint32_t high, uint32_t depth,
                               uint32_t *link, uint64_t *cost);

/* Appends an inner node and its subtrees. */
static rfl_status plan_node(planner *p, uint32_t low, uint32_t high, uint32_t depth,
                            uint64_t *cost) {
    uint32_t split =
        p->kinship ? prefix_split(p->kinship, low, high) : balanced_split(p->before, low, high);
    uint32_t rows = p->before[high + 1] - p->before[low], index = p->used.nodes++;
    rfl_trie_node node = {p->used.bits, p->used.ones, split,
                          p->before[high + 1] - p->before[split]};
    p->used.bits += rfl_round_up(rows, 64);
    p->used.ones += node.ones;
    p->nodes.size = index * sizeof node;
    p->left_leaves.size = index * sizeof index;
    RFL_TRY(rfl_buffer_zeros(p->w, &p->nodes, sizeof node));
    RFL_TRY(rfl_buffer_zeros(p->w, &p->left_leaves, sizeof index));

    uint64_t costs[2];
    RFL_TRY(plan_subtree(p, low, split - 1, depth + 1, &node.links[0], &costs[0]));
    ((uint32_t *)p->left_leaves.data)[index] = p->used.nodes - index;
    RFL_TRY(plan_subtree(p, split, high, depth + 1, &node.links[1], &costs[1]));
    ((rfl_trie_node *)p->nodes.data)[index] = node;
    *cost = p->price + rows + rows / DIRECTORY_SHARE + costs[0] + costs[1];
    return RFL_OK;
}

/* Tries an inner node, and takes it back for a tail if that is cheaper. */
static rfl_status plan_subtree(planner *p, uint32_t low, uint32_t high, uint32_t depth,
                               uint32_t *link, uint64_t *cost) {
    uint64_t rows = p->before[high + 1] - p->before[low];
    uint64_t tail_bits = rows * rfl_bit_width(high - low);
    bool must_split = rows > LONGEST_TAIL;
    if (low < high && depth < RFL_TRIE_MAX_DEPTH && (must_split || tail_bits > p->price + rows)) {
        rfl_trie_header undone = p->used;
        *link = p->used.nodes;
        RFL_TRY(plan_node(p, low, high, depth, cost));
        if (must_split || *cost < tail_bits) return RFL_OK;
        p->used = undone;
    }
    if (p->used.tail_words + rfl_words_for(tail_bits) >= RFL_TRIE_TAIL)
        return rfl_fail(p->w, RFL_UNSUPPORTED, "too many rows for one trie; lower --segment-rows");
    *link = RFL_TRIE_TAIL | p->used.tail_words;
    *cost = tail_bits;
    p->used.tail_words += (uint32_t)rfl_words_for(tail_bits);
    return RFL_OK;
}

static size_t shared_bytes(rfl_string a, rfl_string b) {
    size_t size = RFL_MIN(a.size, b.size), at = 0;
    while (at + 8 <= size && rfl_load64(a.data + at) == rfl_load64(b.data + at)) at += 8;
    while (at < size && a.data[at] == b.data[at]) at++;
    return at;
}

static size_t symbol_at(rfl_string value, size_t at) {
    return at < value.size ? 1 + (size_t)(uint8_t)value.data[at] : 0;
}

/* Among values that share a prefix, the coded strings part where they share the fewest symbols, and
 * then the fewest bits of the next. So no string needs to be coded. NULL parts from all others. */
static rfl_status measure_kinship(rfl_worker *w, const rfl_sequence *in,
                                  const rfl_alphabet *alphabet, const uint64_t **out) {
    uint8_t shared[RFL_SYMBOLS];
    if (in->code_count - in->value_count > 1 || (in->value_count && !in->values))
        return rfl_fail(w, RFL_INVALID, "a prefix-trie holds only text; store it as a trie");
    if (!rfl_alphabet_shared_bits(alphabet, shared))
        return rfl_fail(w, RFL_INVALID, "the lengths are not those of a Hu-Tucker code");
    uint64_t *kinship;
    RFL_SCRATCH(w, kinship, (size_t)in->value_count + 1);
    for (uint32_t code = 1; code < in->value_count; code++) {
        rfl_string below = in->values[code - 1], value = in->values[code];
        size_t at = shared_bytes(below, value), bits = UINT8_MAX;
        for (size_t symbol = symbol_at(below, at) + 1; symbol <= symbol_at(value, at); symbol++)
            bits = RFL_MIN(bits, shared[symbol]);
        kinship[code] = (at + 1) << 8 | bits;
    }
    kinship[in->value_count] = 0;
    *out = kinship;
    return RFL_OK;
}

static rfl_status plan_nodes(planner *p, rfl_trie_plan *out) {
    uint32_t link;
    uint64_t cost;
    if (p->used.codes) RFL_TRY(plan_subtree(p, 0, p->used.codes - 1, 0, &link, &cost));
    size_t count = p->used.nodes;
    out->header = p->used;
    RFL_SCRATCH(p->w, out->nodes, count);
    RFL_SCRATCH(p->w, out->left_leaves, count);
    if (count == 0) return RFL_OK;
    memcpy(out->nodes, p->nodes.data, count * sizeof *out->nodes);
    memcpy(out->left_leaves, p->left_leaves.data, count * sizeof *out->left_leaves);
    return RFL_OK;
}

rfl_status rfl_trie_plan_shape(rfl_worker *w, const rfl_sequence *in, const rfl_alphabet *alphabet,
                               rfl_trie_plan *out) {
    uint32_t *before;
    RFL_SCRATCH(w, before, (size_t)in->code_count + 1);
    before[0] = 0;
    for (size_t code = 0; code < in->code_count; code++)
        before[code + 1] = before[code] + in->counts[code];
    *out = (rfl_trie_plan){.before = before, .alphabet = alphabet};

    planner p = {.w = w, .before = before, .used = {in->rows, in->code_count}};
    p.price = NODE_BITS + (in->favor_size ? 0 : VISIT_BITS + in->rows / ROWS_A_VISIT_BIT);
    if (alphabet) RFL_TRY(measure_kinship(w, in, alphabet, &p.kinship));
    rfl_status status = plan_nodes(&p, out);
    rfl_buffer_free(&p.nodes);
    rfl_buffer_free(&p.left_leaves);
    out->bytes = rfl_trie_layout_of(&out->header).counts +
                 rfl_counts_bytes(before, in->code_count) + (alphabet ? sizeof *alphabet : 0);
    return status;
}
