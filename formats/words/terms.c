#include "formats/words/terms.h"

#include <utf8proc.h>

#include "formats/words/tokens.h"

enum { MOST_TERMS = 32 }; /* the rest of a longer phrase is checked on the text */

typedef struct {
    rfl_worker *w;
    rfl_arena *arena;
    const rfl_words *tree;
    rfl_chain *chain;
} maker;

/* ---- Symbols ---- */

static rfl_status add_symbols(const maker *m, rfl_term *term, uint32_t begin, uint32_t end) {
    for (; begin < RFL_MIN(end, m->tree->header.symbols); begin++) {
        if (begin == RFL_ROW_END) continue;
        RFL_GROW(m->w, m->arena, term->symbols, term->count);
        term->symbols[term->count++] = begin;
    }
    return RFL_OK;
}

static rfl_status add_key(const maker *m, rfl_term *term, rfl_string key, bool is_prefix) {
    uint32_t begin, end;
    bool found;
    if (is_prefix) {
        RFL_TRY(rfl_dictionary_find_prefix(m->w, m->tree->vocabulary, key, &begin, &end));
        return add_symbols(m, term, begin, end);
    }
    RFL_TRY(rfl_dictionary_find(m->w, m->tree->vocabulary, key, &begin, &found));
    return add_symbols(m, term, begin, begin + found);
}

static rfl_status join(rfl_worker *w, rfl_string start, rfl_string more, rfl_string *out) {
    char *bytes;
    RFL_TRY_ALLOC(bytes, rfl_arena_bytes(w, &w->scratch, start.size + more.size));
    memcpy(bytes, start.data, start.size);
    memcpy(bytes + start.size, more.data, more.size);
    *out = (rfl_string){bytes, start.size + more.size};
    return RFL_OK;
}

typedef struct {
    rfl_string *items;
    size_t count;
} key_list;

/* Extends each start of a key by each case of a character, and keeps those that some key has. */
static rfl_status extend(const maker *m, int32_t code, key_list *starts) {
    int32_t cases[RFL_MOST_CASES];
    size_t case_count = rfl_cases_of(code, cases);
    key_list longer = {0};
    RFL_SCRATCH(m->w, longer.items, starts->count * case_count);
    for (size_t i = 0; i < starts->count * case_count; i++) {
        uint8_t bytes[4];
        size_t size = (size_t)utf8proc_encode_char(cases[i % case_count], bytes);
        rfl_string *key = &longer.items[longer.count];
        uint32_t begin, end;
        RFL_TRY(join(m->w, starts->items[i / case_count], (rfl_string){(char *)bytes, size}, key));
        RFL_TRY(rfl_dictionary_find_prefix(m->w, m->tree->vocabulary, *key, &begin, &end));
        longer.count += begin < end;
    }
    *starts = longer;
    return RFL_OK;
}

/* A token may be in the class of any length of codeword, but only in one. */
static rfl_status add_token(const maker *m, rfl_term *term, rfl_token token, bool ignore_case,
                            bool is_prefix) {
    rfl_mark mark = rfl_arena_mark(&m->w->scratch);
    bool has_cases = ignore_case && token.is_word;
    for (uint32_t level = 0; level < m->tree->header.levels; level++) {
        char class = rfl_word_class(level, token.is_word);
        rfl_string key = {&class, 1};
        key_list keys = {&key, 1};
        if (!has_cases) RFL_TRY(join(m->w, key, token.text, &key));
        for (size_t at = 0; has_cases && keys.count && at < token.text.size;) {
            rfl_character next = rfl_character_at(token.text, at);
            RFL_TRY(extend(m, next.code, &keys));
            at += next.size;
        }
        for (size_t i = 0; i < keys.count; i++) RFL_TRY(add_key(m, term, keys.items[i], is_prefix));
        if (term->count && !has_cases && !is_prefix) break;
    }
    rfl_arena_rewind(&m->w->scratch, mark);
    return RFL_OK;
}

static rfl_status add_matches(const maker *m, rfl_term *term, const rfl_like *like) {
    rfl_mark mark = rfl_arena_mark(&m->w->scratch);
    size_t words = rfl_words_for(m->tree->header.symbols);
    uint64_t *bits;
    RFL_NEW(m->w, &m->w->scratch, bits, words);
    RFL_TRY(rfl_dictionary_match(m->w, m->tree->vocabulary, like, bits));
    bits[0] &= ~(UINT64_C(1) << RFL_ROW_END);
    RFL_ARRAY(m->w, m->arena, term->symbols, m->w->kernels->bits.popcount(bits, words));
    term->count = m->w->kernels->bits.positions(bits, words, 0, term->symbols);
    rfl_arena_rewind(&m->w->scratch, mark);
    return RFL_OK;
}

/* ---- Branches ---- */

/* Finds or makes the branch of a node. Recurs once for each level. */
static rfl_status branch_of(const maker *m, rfl_term *term, uint32_t node, rfl_branch **out) {
    *out = &term->root;
    if (node == 0) return RFL_OK;
    rfl_branch *parent;
    RFL_TRY(branch_of(m, term, rfl_words_parent(m->tree, node), &parent));
    uint8_t byte =
        (uint8_t)(node - parent->node->fork.first_child + rfl_node_stoppers(parent->node));
    if (!parent->below)
        RFL_TRY_ALLOC(parent->below, rfl_arena_new(m->w, m->arena, 256, sizeof(rfl_branch *)));
    if (!parent->below[byte]) {
        RFL_NEW(m->w, m->arena, parent->below[byte], 1);
        *parent->below[byte] =
            (rfl_branch){&m->tree->nodes[node], parent, byte, m->chain->branches++};
        parent->below[byte]->sibling = parent->first_child;
        parent->first_child = parent->below[byte];
        parent->child_count++;
        rfl_byte_set_add(&parent->bytes, byte);
    }
    *out = parent->below[byte];
    return RFL_OK;
}

/* The paper's count: a rank at the end of a node. */
static rfl_status add_count(const maker *m, const rfl_word_node *node, uint8_t byte, double *sum) {
    rfl_finger finger = {0};
    RFL_TRY(rfl_node_rank(m->w, m->tree, node, byte, rfl_node_size(node), &finger));
    *sum += finger.rank;
    return RFL_OK;
}

static rfl_status grow_branches(const maker *m, rfl_term *term) {
    enum { MOST_COUNTED = 16 };
    term->root.node = m->tree->nodes;
    rfl_branch *branch = &term->root;
    for (size_t i = 0; i < term->count; i++) {
        uint32_t symbol = term->symbols[i];
        if (symbol - branch->node->fork.first_symbol >= rfl_node_stoppers(branch->node))
            RFL_TRY(branch_of(m, term, rfl_words_leaf(m->tree, symbol), &branch));
        const rfl_word_node *node = branch->node;
        uint8_t byte = (uint8_t)(symbol - node->fork.first_symbol);
        rfl_byte_set_add(&branch->leaves, byte);
        rfl_byte_set_add(&branch->bytes, byte);
        branch->leaf = byte;
        term->last_nodes += branch->leaf_count++ == 0;
        if (term->count <= MOST_COUNTED || !branch->parent)
            RFL_TRY(add_count(m, node, byte, &term->occurrences));
        else
            term->occurrences += 1 + rfl_node_size(node) / 256.0;
        if (!branch->parent)
            term->first_bytes = term->occurrences; /* the root's symbols come first */
    }
    for (const rfl_branch *child = term->root.first_child; child; child = child->sibling)
        term->first_bytes += rfl_node_size(child->node);
    return RFL_OK;
}

/* ---- Chains ---- */

/* The tokens of some text from its first word to its last, or else its one separator. */
typedef struct {
    rfl_token tokens[MOST_TERMS];
    size_t count;
    bool starts_text, ends_text;
} core;

static core core_of(const rfl_worker *w, rfl_string text) {
    core out = {0};
    rfl_tokens tokens = {text};
    for (rfl_token token; out.count < MOST_TERMS && rfl_tokens_next(w->kernels, &tokens, &token);)
        if (token.is_word || out.count || token.text.size == text.size)
            out.tokens[out.count++] = token;
    if (out.count > 1 && !out.tokens[out.count - 1].is_word) out.count--;
    if (out.count == 0) return out;
    rfl_string last = out.tokens[out.count - 1].text;
    out.starts_text = out.tokens[0].text.data == text.data;
    out.ends_text = last.data + last.size == text.data + text.size;
    return out;
}

static rfl_status start_chain(const maker *m, size_t room) {
    *m->chain = (rfl_chain){0};
    RFL_NEW(m->w, m->arena, m->chain->terms, room);
    return RFL_OK;
}

static rfl_term *next_term(const maker *m) {
    return &m->chain->terms[m->chain->count++];
}

static rfl_status finish_chain(const maker *m) {
    rfl_chain *chain = m->chain;
    for (size_t i = 0; i < chain->count; i++) {
        RFL_TRY(grow_branches(m, &chain->terms[i]));
        if (chain->terms[i].occurrences < chain->terms[chain->rarest].occurrences)
            chain->rarest = i;
    }
    return RFL_OK;
}

/* A single space is the one text that may lie outside all tokens. */
static rfl_status add_part_of_token(const maker *m, rfl_like_shape shape, rfl_string part) {
    rfl_like like = rfl_like_of(shape, part);
    return rfl_string_equal(part, RFL_STRING(" ")) ? RFL_OK : add_matches(m, next_term(m), &like);
}

rfl_status rfl_chain_of_phrase(rfl_worker *w, rfl_arena *arena, const rfl_words *tree,
                               const rfl_phrase *phrase, rfl_chain *out) {
    maker m = {w, arena, tree, out};
    core c = core_of(w, phrase->text);
    RFL_TRY(start_chain(&m, c.count));
    if (c.count && !c.tokens[0].is_word) {
        RFL_TRY(add_part_of_token(&m, RFL_LIKE_CONTAINS, phrase->text));
        return finish_chain(&m);
    }
    for (size_t i = 0; i < c.count; i++)
        RFL_TRY(add_token(&m, next_term(&m), c.tokens[i], phrase->ignore_case,
                          phrase->is_prefix && c.ends_text && i + 1 == c.count));
    out->is_exact = c.starts_text && c.ends_text;
    return finish_chain(&m);
}

/* A stray byte in a pattern may match a part of a character, and so ends no token in the text. */
static bool has_strays(rfl_string text) {
    for (size_t at = 0; at < text.size; at += rfl_character_size(text, at))
        if (rfl_character_at(text, at).code < 0) return true;
    return false;
}

/* For ILIKE: the tokens that hold the longest word of its lowered text, in any case. */
static rfl_status add_folded(const maker *m, const core *c) {
    rfl_string longest = {0};
    for (const rfl_token *token = c->tokens; token < c->tokens + c->count; token++)
        if (token->is_word && token->text.size > longest.size) longest = token->text;
    if (longest.size == 0) return RFL_OK;
    char *pattern;
    rfl_like like;
    RFL_TRY_ALLOC(pattern, rfl_arena_printf(m->w, m->arena, "%%%.*s%%",
                                            (int)RFL_MIN(longest.size, INT32_MAX), longest.data));
    RFL_TRY(rfl_like_compile(m->w, m->arena, rfl_string_of(pattern), RFL_STRING(""), true, &like));
    return add_matches(m, next_term(m), &like);
}

/* The pattern's literal may start and end inside a token. */
static rfl_status add_literal(const maker *m, const core *c) {
    if (c->count == 1 && c->starts_text && c->ends_text)
        return add_part_of_token(m, RFL_LIKE_CONTAINS, c->tokens[0].text);
    for (size_t i = 0; i < c->count; i++) {
        if (i == 0 && c->starts_text)
            RFL_TRY(add_part_of_token(m, RFL_LIKE_SUFFIX, c->tokens[i].text));
        else
            RFL_TRY(
                add_token(m, next_term(m), c->tokens[i], false, c->ends_text && i + 1 == c->count));
    }
    return RFL_OK;
}

rfl_status rfl_chain_of_literal(rfl_worker *w, rfl_arena *arena, const rfl_words *tree,
                                rfl_string literal, bool fold, rfl_chain *out) {
    maker m = {w, arena, tree, out};
    core c = core_of(w, has_strays(literal) ? RFL_STRING("") : literal);
    RFL_TRY(start_chain(&m, c.count));
    RFL_TRY(fold ? add_folded(&m, &c) : add_literal(&m, &c));
    /* A separator could match a key's class. */
    out->is_exact = !fold && c.starts_text && c.ends_text && c.tokens[0].is_word;
    return finish_chain(&m);
}
