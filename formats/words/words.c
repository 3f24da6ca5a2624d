#include "formats/words/words.h"

#include "formats/words/build.h"
#include "formats/words/read.h"
#include "formats/words/route.h"
#include "formats/words/search.h"
#include "formats/words/tokens.h"

/* The nodes must make a tree of at most `levels` levels, each with room for its directory. */
static bool nodes_are_sound(const rfl_words *tree) {
    const rfl_words_header *header = &tree->header;
    const rfl_word_node *nodes = tree->nodes, *end = nodes + header->nodes;
    uint32_t levels = 1, level_end = 1;
    for (uint32_t i = 0; i < header->nodes; i++) {
        const rfl_word_node *node = &nodes[i];
        uint64_t alphabet = (uint64_t)rfl_node_stoppers(node) + rfl_node_children(node);
        uint64_t units = rfl_directory_size(node, header->block_shift);
        if (alphabet > 256 || node->fork.first_child <= i || node[1].start < node->start ||
            node[1].fork.first_symbol < node->fork.first_symbol ||
            node[1].directory != node->directory + units)
            return false;
        if (i < level_end) continue;
        level_end = node->fork.first_child;
        levels++;
    }
    return levels == header->levels && rfl_node_stoppers(nodes) && nodes->fork.first_symbol == 0 &&
           nodes->fork.first_child == 1 && nodes->start == 0 && nodes->directory == 0 &&
           end->fork.first_symbol == header->symbols && end->fork.first_child == header->nodes;
}

static rfl_status take_part(rfl_worker *w, const rfl_region *region, uint64_t *at, uint64_t size,
                            rfl_region *out) {
    RFL_TRY(rfl_region_slice(w, region, *at, size, out));
    *at += rfl_round_up(size, 8);
    return RFL_OK;
}

static rfl_status open_parts(rfl_worker *w, rfl_arena *arena, const rfl_region *region,
                             rfl_words *tree) {
    uint64_t at = sizeof tree->header;
    rfl_region part;
    RFL_TRY(take_part(w, region, &at, (tree->header.nodes + 1ULL) * sizeof *tree->nodes, &part));
    RFL_TRY(rfl_region_claim(w, &part, 0, part.size));
    tree->nodes = (const rfl_word_node *)part.data;
    if (!nodes_are_sound(tree)) return rfl_region_fail(w, region, "its nodes do not make a tree");
    const rfl_word_node *end = tree->nodes + tree->header.nodes;
    tree->tokens = rfl_node_size(tree->nodes);
    uint64_t strides = rfl_divide_up(tree->tokens, RFL_ROW_STRIDE) + 1;
    RFL_TRY(take_part(w, region, &at, end->start, &tree->bytes));
    RFL_TRY(take_part(w, region, &at, end->directory * sizeof(uint16_t), &tree->directories));
    RFL_TRY(take_part(w, region, &at, strides * sizeof(uint32_t), &tree->row_counts));
    RFL_TRY(take_part(w, region, &at, region->size - at, &part));
    return rfl_dictionary_open(w, arena, part, &tree->vocabulary);
}

static rfl_status open_view(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t rows,
                            uint32_t code_count, const void **view) {
    (void)code_count;
    rfl_words *tree;
    RFL_NEW(w, arena, tree, 1);
    const rfl_words_header *header = &tree->header;
    RFL_TRY(rfl_region_read(w, &region, 0, &tree->header, sizeof *header));
    if (header->nodes == 0 || header->levels > RFL_MOST_LEVELS ||
        header->block_shift < RFL_LEAST_WORD_SHIFT || header->block_shift > RFL_MOST_WORD_SHIFT)
        return rfl_region_fail(w, &region, "its header describes no tree of words");
    RFL_TRY(open_parts(w, arena, &region, tree));
    rfl_finger end = {0};
    RFL_TRY(rfl_words_seek_token(w, tree, tree->tokens, &end));
    if (end.rank != rows || tree->tokens < rows ||
        rfl_dictionary_count(tree->vocabulary) != header->symbols)
        return rfl_words_fail(w, tree);
    tree->rows = rows;
    RFL_TRY_ALLOC(tree->spellings, rfl_arena_keeper(w, arena));
    *view = tree;
    return RFL_OK;
}

/* ---- Verifying ---- */

static rfl_status verify_node(rfl_worker *w, const rfl_words *tree, const rfl_word_node *node) {
    const uint8_t *bytes;
    uint32_t size = rfl_node_size(node), stoppers = rfl_node_stoppers(node), counts[256] = {0};
    RFL_TRY(rfl_node_claim(w, tree, node, (rfl_range){0, size}, &bytes));
    for (size_t i = 0; i < size; i++) counts[bytes[i]]++;
    for (uint32_t byte = stoppers; byte < 256; byte++) {
        uint32_t child = node->fork.first_child + byte - stoppers;
        bool exists = child < node[1].fork.first_child;
        if (counts[byte] != (exists ? rfl_node_size(&tree->nodes[child]) : 0))
            return rfl_words_fail(w, tree);
    }
    size_t units = node[1].directory - node->directory;
    uint16_t *directory;
    RFL_SCRATCH(w, directory, units);
    rfl_directory_write(node, tree->header.block_shift, bytes, directory);
    if (memcmp(directory, tree->directories.data + 2ULL * node->directory, 2 * units) == 0)
        return RFL_OK;
    return rfl_words_fail(w, tree);
}

static rfl_status verify_row_counts(rfl_worker *w, const rfl_words *tree) {
    for (size_t offset = 0, at = 0, rows = 0; offset < tree->row_counts.size; offset += 4) {
        if (rfl_load32(tree->row_counts.data + offset) != rows) return rfl_words_fail(w, tree);
        size_t size = RFL_MIN(tree->tokens - at, RFL_ROW_STRIDE);
        rows += w->kernels->bytes.rank(tree->bytes.data + at, size, RFL_ROW_END);
        at += size;
    }
    bool ends = tree->tokens == 0 || tree->bytes.data[tree->tokens - 1] == RFL_ROW_END;
    return ends ? RFL_OK : rfl_words_fail(w, tree);
}

/* Searches rest on each key's being one token, in its own class. */
static rfl_status verify_keys(rfl_worker *w, const rfl_words *tree, uint32_t node, uint32_t level) {
    uint32_t first = tree->nodes[node].fork.first_symbol;
    uint32_t count = rfl_node_stoppers(&tree->nodes[node]);
    rfl_string *keys;
    RFL_SCRATCH(w, keys, count);
    RFL_TRY(
        rfl_dictionary_decode_range(w, &w->scratch, tree->vocabulary, first, first + count, keys));
    for (size_t i = 0; i < count; i++) {
        rfl_tokens tokens = {{keys[i].data + 1, RFL_MAX(keys[i].size, 1) - 1}};
        rfl_token token = {0};
        bool is_end = !rfl_tokens_next(w->kernels, &tokens, &token);
        if (is_end != (first + i == RFL_ROW_END) || token.text.size + 1 != keys[i].size ||
            keys[i].data[0] != rfl_word_class(level, token.is_word))
            return rfl_region_fail(w, &tree->bytes, "its vocabulary holds what is not one token");
    }
    return RFL_OK;
}

static rfl_status verify(rfl_worker *w, const void *view) {
    const rfl_words *tree = view;
    RFL_TRY(rfl_dictionary_verify(w, tree->vocabulary));
    RFL_TRY(rfl_region_claim(w, &tree->directories, 0, tree->directories.size));
    RFL_TRY(rfl_region_claim(w, &tree->row_counts, 0, tree->row_counts.size));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint32_t node = 0, level = 0, level_end = 1; node < tree->header.nodes; node++) {
        if (node == level_end) {
            level_end = tree->nodes[node].fork.first_child;
            level++;
        }
        RFL_TRY(verify_node(w, tree, &tree->nodes[node]));
        RFL_TRY(verify_keys(w, tree, node, level));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return verify_row_counts(w, tree);
}

static uint32_t vocabulary_size(const void *view) {
    return ((const rfl_words *)view)->header.symbols;
}

static const rfl_text_index text_index = {
    .plan = rfl_words_plan,
    .search = rfl_words_search,
    .list = rfl_words_list,
    .count = rfl_words_count,
    .excerpt = rfl_words_excerpt,
    .vocabulary_size = vocabulary_size,
    .tally = rfl_words_tally,
    .spell = rfl_words_spell,
};

const rfl_encoding rfl_words_encoding = {
    .name = "words",
    .stores_strings = true,
    .wants_long_ranges = true,
    .estimate = rfl_words_estimate,
    .build = rfl_words_build,
    .open = open_view,
    .verify = verify,
    .read_strings = rfl_words_read,
    .gather_strings = rfl_words_gather,
    .index = &text_index,
};
