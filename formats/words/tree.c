#include "formats/words/tree.h"

/* The last node whose first symbol, or first child, is at most `number`. */
static uint32_t last_node(const rfl_words *tree, bool by_symbol, uint32_t number) {
    uint32_t node = 0;
    for (uint32_t count = tree->header.nodes; count > 1; count -= count / 2) {
        rfl_fork fork = tree->nodes[node + count / 2].fork;
        if ((by_symbol ? fork.first_symbol : fork.first_child) <= number) node += count / 2;
    }
    return node;
}

uint32_t rfl_words_leaf(const rfl_words *tree, uint32_t symbol) {
    return last_node(tree, true, symbol);
}

uint32_t rfl_words_parent(const rfl_words *tree, uint32_t node) {
    return last_node(tree, false, node);
}

/* ---- Directories ---- */

/* One byte's counts take a unit for the end of each block, and two if a superblock ends there too.
 * With a single block there are none. */
static uint64_t tally_size(const rfl_word_node *node, unsigned shift) {
    uint64_t blocks = rfl_divide_up(rfl_node_size(node), 1U << shift);
    return blocks > 1 ? blocks + (blocks >> (RFL_SUPERBLOCK_SHIFT - shift)) : 0;
}

/* Only bytes that lead to children are ranked and selected often. The others, which are most, have
 * whole superblocks for blocks. */
static uint64_t tally_start(const rfl_word_node *node, unsigned shift, uint64_t byte) {
    uint64_t stoppers = RFL_MIN(rfl_node_stoppers(node), byte);
    return stoppers * tally_size(node, RFL_SUPERBLOCK_SHIFT) +
           (byte - stoppers) * tally_size(node, shift);
}

uint64_t rfl_directory_size(const rfl_word_node *node, unsigned shift) {
    return tally_start(node, shift, (uint64_t)rfl_node_stoppers(node) + rfl_node_children(node));
}

static void write_tallies(const rfl_word_node *node, unsigned shift, const uint8_t *bytes,
                          uint32_t first, uint32_t count, uint16_t *out) {
    uint64_t size = rfl_node_size(node), units = tally_size(node, shift);
    uint32_t counts[256] = {0}, bases[256] = {0};
    for (uint64_t at = 0; count && units && at < size;) {
        uint64_t end = at + (1U << shift);
        for (; at < RFL_MIN(end, size); at++) counts[bytes[at]]++;
        bool whole = end % (1 << RFL_SUPERBLOCK_SHIFT) == 0;
        for (size_t i = 0; i < count; i++) {
            out[i * units] = (uint16_t)(counts[first + i] - (whole ? 0 : bases[i]));
            if (whole) out[i * units + 1] = (uint16_t)((bases[i] = counts[first + i]) >> 16);
        }
        out += 1 + whole;
    }
}

void rfl_directory_write(const rfl_word_node *node, unsigned shift, const uint8_t *bytes,
                         uint16_t *out) {
    uint32_t stoppers = rfl_node_stoppers(node);
    write_tallies(node, RFL_SUPERBLOCK_SHIFT, bytes, 0, stoppers, out);
    write_tallies(node, shift, bytes, stoppers, rfl_node_children(node),
                  out + tally_start(node, shift, stoppers));
}

/* The counts of one byte in one node. */
typedef struct {
    const uint8_t *units;
    uint32_t blocks; /* 0 without a directory */
    uint32_t size;
    unsigned shift;
} tally;

static rfl_status open_tally(rfl_worker *w, const rfl_words *tree, const rfl_word_node *node,
                             uint8_t byte, tally *out) {
    unsigned shift =
        byte < rfl_node_stoppers(node) ? RFL_SUPERBLOCK_SHIFT : tree->header.block_shift;
    uint32_t size = rfl_node_size(node);
    uint64_t units = tally_size(node, shift);
    uint64_t first = node->directory + tally_start(node, tree->header.block_shift, byte);
    *out = (tally){tree->directories.data + 2 * first,
                   units ? (uint32_t)rfl_divide_up(size, 1U << shift) : 0, size, shift};
    return units ? rfl_region_claim(w, &tree->directories, 2 * first, 2 * units) : RFL_OK;
}

/* The finger at the end of the first `blocks` blocks. */
RFL_INLINE rfl_finger edge(const tally *t, size_t blocks) {
    unsigned ratio = RFL_SUPERBLOCK_SHIFT - t->shift;
    size_t supers = blocks >> ratio, whole = supers << ratio;
    uint32_t base = supers ? rfl_load32(t->units + 2 * (whole + supers - 2)) : 0;
    uint16_t more = 0;
    if (blocks > whole) memcpy(&more, t->units + 2 * (blocks + supers - 1), sizeof more);
    return (rfl_finger){(uint32_t)RFL_MIN(blocks << t->shift, t->size), base + more};
}

static uint32_t distance(rfl_finger finger, uint32_t at) {
    return finger.at > at ? finger.at - at : at - finger.at;
}

RFL_INLINE rfl_status count_to(rfl_worker *w, const rfl_words *tree, const rfl_word_node *node,
                               uint8_t byte, uint32_t at, rfl_finger *finger) {
    rfl_range range = {RFL_MIN(at, finger->at), RFL_MAX(at, finger->at)};
    if (range.begin == range.end) return RFL_OK;
    const uint8_t *bytes;
    RFL_TRY(rfl_node_claim(w, tree, node, range, &bytes));
    uint32_t count =
        (uint32_t)w->kernels->bytes.rank(bytes + range.begin, range.end - range.begin, byte);
    *finger = (rfl_finger){at, at == range.end ? finger->rank + count : finger->rank - count};
    return RFL_OK;
}

rfl_status rfl_node_rank(rfl_worker *w, const rfl_words *tree, const rfl_word_node *node,
                         uint8_t byte, uint32_t at, rfl_finger *finger) {
    enum { NEAR = 1024 }; /* bytes that are counted in the time of a look-up */
    if (distance(*finger, at) > NEAR) {
        tally t;
        RFL_TRY(open_tally(w, tree, node, byte, &t));
        uint64_t block = ((uint64_t)at + (1U << t.shift) / 2) >> t.shift;
        rfl_finger nearest = edge(&t, at == t.size ? t.blocks : RFL_MIN(block, t.blocks));
        if (distance(nearest, at) < distance(*finger, at)) *finger = nearest;
    }
    return count_to(w, tree, node, byte, at, finger);
}

/* The block that holds a rank, from `block` on: first its superblock, and then inside that. */
static size_t block_of(const tally *t, size_t block, uint32_t rank) {
    unsigned ratio = RFL_SUPERBLOCK_SHIFT - t->shift;
    size_t super = block >> ratio, supers = ((t->blocks - 1) >> ratio) + 1;
    size_t stride =
        2 * (((size_t)1 << ratio) + 1); /* bytes from one superblock's units to the next's */
    const uint8_t *first_end = t->units + stride - sizeof(uint32_t);
    if (super + 1 < supers && rfl_load32(first_end + super * stride) <= rank) {
        size_t count = supers - ++super;
        if (count > 1 && rfl_load32(first_end + super * stride) > rank) count = 1;
        for (; count > 1; count -= count / 2)
            super +=
                rfl_load32(first_end + (super + count / 2 - 1) * stride) <= rank ? count / 2 : 0;
    }
    rank -= super ? rfl_load32(first_end + (super - 1) * stride) : 0;
    size_t inside = 0, count = RFL_MIN(t->blocks - (super << ratio), (size_t)1 << ratio);
    for (; count > 1; count -= count / 2) {
        uint16_t before;
        memcpy(&before, t->units + super * stride + 2 * (inside + count / 2 - 1), sizeof before);
        inside += before <= rank ? count / 2 : 0;
    }
    return RFL_MAX(block, (super << ratio) + inside);
}

/* How many of some ranks are best sought from the low finger: those before the widest gap. */
static size_t count_lower(rfl_finger low, rfl_finger high, const uint32_t *ranks, size_t count) {
    enum { FEW = 4 };
    if (count > FEW) return count;
    size_t lower = count;
    uint32_t widest = high.rank - ranks[count - 1];
    for (size_t i = count; i--;) {
        uint32_t gap = i ? ranks[i] - ranks[i - 1] : ranks[0] + 1 - low.rank;
        lower = gap > widest ? i : lower;
        widest = RFL_MAX(widest, gap);
    }
    return lower;
}

/* For ranks that lie between two fingers. The places ascend, whatever the fingers say. */
RFL_INLINE rfl_status select_between(rfl_worker *w, const rfl_words *tree,
                                     const rfl_word_node *node, uint8_t byte, rfl_finger low,
                                     rfl_finger high, uint32_t *ranks, size_t count) {
    const rfl_byte_kernels *kernels = &w->kernels->bytes;
    const uint8_t *bytes;
    RFL_TRY(rfl_node_claim(w, tree, node, (rfl_range){low.at, high.at}, &bytes));
    size_t lower = count_lower(low, high, ranks, count);
    while (count > lower) {
        uint32_t *rank = &ranks[--count];
        size_t offset =
            kernels->select_back(bytes + low.at, high.at - low.at, byte, high.rank - 1 - *rank);
        if (offset == SIZE_MAX) return rfl_words_fail(w, tree);
        high = (rfl_finger){low.at + (uint32_t)offset, *rank};
        *rank = high.at;
    }
    if (!lower ||
        kernels->select(bytes + low.at, high.at - low.at, byte, low.rank, low.at, ranks, lower))
        return RFL_OK;
    return rfl_words_fail(w, tree);
}

/* Some ranks that lie in one block. */
typedef struct {
    size_t block, first, end;
    rfl_finger low, high;
} bunch;

/* The one after `before`. Starts to fetch the end of its block where the search will begin. */
RFL_INLINE bunch next_bunch(const tally *t, const uint8_t *bytes, const bunch *before,
                            const uint32_t *ranks, size_t count) {
    enum { FETCHED = 16 };
    bunch out = {before->block, before->end, before->end + 1};
    out.block = block_of(t, out.block, ranks[out.first]);
    out.low = edge(t, out.block);
    out.high = edge(t, out.block + 1);
    while (out.end < count && ranks[out.end] < out.high.rank) out.end++;
    bool is_low = ranks[out.first] - out.low.rank < out.high.rank - ranks[out.end - 1];
    size_t at = is_low ? out.low.at : out.high.at - RFL_MIN(out.high.at, FETCHED * RFL_CACHE_LINE);
#pragma GCC unroll 32
    for (size_t line = 0; line < FETCHED; line++)
        __builtin_prefetch(bytes + at + line * RFL_CACHE_LINE);
    return out;
}

rfl_status rfl_node_select(rfl_worker *w, const rfl_words *tree, const rfl_word_node *node,
                           uint8_t byte, uint32_t *ranks, size_t count) {
    tally t;
    RFL_TRY(open_tally(w, tree, node, byte, &t));
    if (t.blocks == 0)
        return select_between(w, tree, node, byte, (rfl_finger){0},
                              (rfl_finger){t.size, UINT32_MAX}, ranks, count);
    const uint8_t *bytes = tree->bytes.data + node->start;
    for (bunch now = next_bunch(&t, bytes, &(bunch){0}, ranks, count), next = now;; now = next) {
        if (now.end < count) next = next_bunch(&t, bytes, &now, ranks, count);
        RFL_TRY(select_between(w, tree, node, byte, now.low, now.high, ranks + now.first,
                               now.end - now.first));
        if (now.end == count) return RFL_OK;
        if (next.block <= now.block) return rfl_words_fail(w, tree);
    }
}

/* ---- Rows ---- */

RFL_INLINE rfl_status stride_edge(rfl_worker *w, const rfl_words *tree, size_t stride,
                                  rfl_finger *out) {
    size_t offset = stride * sizeof(uint32_t);
    RFL_TRY(rfl_region_claim(w, &tree->row_counts, offset, sizeof(uint32_t)));
    *out = (rfl_finger){(uint32_t)RFL_MIN(stride * RFL_ROW_STRIDE, tree->tokens),
                        rfl_load32(tree->row_counts.data + offset)};
    return RFL_OK;
}

rfl_status rfl_words_seek_token(rfl_worker *w, const rfl_words *tree, uint32_t token,
                                rfl_finger *finger) {
    if (distance(*finger, token) > RFL_ROW_STRIDE / 2)
        RFL_TRY(
            stride_edge(w, tree, (token + (size_t)RFL_ROW_STRIDE / 2) / RFL_ROW_STRIDE, finger));
    return count_to(w, tree, tree->nodes, RFL_ROW_END, token, finger);
}

rfl_status rfl_words_rows_of(rfl_worker *w, const rfl_words *tree, const uint32_t *tokens,
                             size_t count, rfl_finger *finger, uint32_t *out) {
    enum { NEAR = 1024 }; /* bytes that are counted in the time of one token by itself */
    uint32_t last = tokens[count - 1];
    if (count == 1 || (last - tokens[0]) / NEAR >= count) {
        for (size_t i = 0; i < count; i++) {
            RFL_TRY(rfl_words_seek_token(w, tree, tokens[i], finger));
            out[i] = finger->rank;
            if (i && out[i] < out[i - 1]) return rfl_words_fail(w, tree);
        }
        return RFL_OK;
    }
    const uint8_t *root;
    RFL_TRY(rfl_words_seek_token(w, tree, tokens[0], finger));
    RFL_TRY(rfl_node_claim(w, tree, tree->nodes, (rfl_range){tokens[0], last + 1}, &root));
    w->kernels->bytes.rank_each(root + tokens[0], RFL_ROW_END, finger->rank, tokens, count, out);
    *finger = (rfl_finger){last, out[count - 1]};
    return out[0] <= out[count - 1] ? RFL_OK : rfl_words_fail(w, tree);
}

/* Moves a finger to the last stride that has at most `ends` ends of rows before it, if that lies
 * ahead. It gallops, since rows are mostly sought in order. */
static rfl_status approach(rfl_worker *w, const rfl_words *tree, uint32_t ends,
                           rfl_finger *finger) {
    size_t stride = finger->at / RFL_ROW_STRIDE, last = tree->tokens / RFL_ROW_STRIDE;
    bool galloping = true;
    for (size_t step = 1; step; step = galloping ? 2 * step : step / 2) {
        rfl_finger probe = {0, UINT32_MAX};
        if (stride + step <= last) RFL_TRY(stride_edge(w, tree, stride + step, &probe));
        galloping &= probe.rank <= ends;
        if (probe.rank > ends) continue;
        stride += step;
        *finger = probe;
    }
    return RFL_OK;
}

rfl_status rfl_words_seek_row(rfl_worker *w, const rfl_words *tree, uint32_t row,
                              rfl_finger *finger) {
    if (row == tree->rows) {
        *finger = (rfl_finger){tree->tokens, row};
        return RFL_OK;
    }
    if (row <= finger->rank) *finger = (rfl_finger){0};
    if (row == 0) return RFL_OK;
    uint32_t end = row - 1;
    RFL_TRY(approach(w, tree, end, finger));
    uint64_t limit = rfl_round_up((uint64_t)finger->at + 1, RFL_ROW_STRIDE);
    rfl_finger high = {(uint32_t)RFL_MIN(limit, tree->tokens), UINT32_MAX};
    RFL_TRY(select_between(w, tree, tree->nodes, RFL_ROW_END, *finger, high, &end, 1));
    *finger = (rfl_finger){end + 1, row};
    return RFL_OK;
}

rfl_status rfl_words_span(rfl_worker *w, const rfl_words *tree, rfl_range rows, rfl_finger *finger,
                          rfl_range *out) {
    RFL_TRY(rfl_words_seek_row(w, tree, rows.begin, finger));
    rfl_finger end = *finger;
    RFL_TRY(rfl_words_seek_row(w, tree, rows.end, &end));
    *out = (rfl_range){finger->at, end.at};
    return out->begin <= out->end ? RFL_OK : rfl_words_fail(w, tree);
}
