#include "formats/words/read.h"

enum {
    WINDOW = 1 << 16,      /* tokens that are decoded at a time, unless one row has more */
    LONGEST_GAP = 16,      /* rows that are decoded for nothing, rather than sought past */
    LONGEST_RUN_GAP = 128, /* the same in tokens */
    FEW_TOKENS = 64,       /* are followed down one by one */
    KEY_BATCH = 1 << 12,
    SHORT_SIZE = 14,
    MOVED_SIZE = 32, /* bytes that are copied for any token */
    LOOK_AHEAD = 32,
};

/* ---- Symbols ---- */

rfl_status rfl_decoder_open(rfl_worker *w, rfl_arena *arena, const rfl_words *tree,
                            rfl_decoder *out) {
    out->tree = tree;
    RFL_NEW(w, arena, out->fingers, tree->header.nodes);
    return RFL_OK;
}

static rfl_status read_leaf(rfl_worker *w, const rfl_words *tree, const rfl_word_node *node,
                            const uint8_t *bytes, size_t count, uint32_t *restrict out) {
    uint8_t highest = 0;
    for (size_t i = 0; i < count; i++) {
        highest = RFL_MAX(highest, bytes[i]);
        out[i] = node->fork.first_symbol + bytes[i];
    }
    return highest < rfl_node_stoppers(node) || !count ? RFL_OK : rfl_words_fail(w, tree);
}

/* Decodes what each child holds of the range, and merges that without a branch: a byte that ends a
 * codeword is given a list too, of one symbol, on which it never moves. */
static rfl_status read_node(rfl_worker *w, const rfl_decoder *decoder, const rfl_word_node *node,
                            rfl_range range, uint32_t *out) {
    const rfl_words *tree = decoder->tree;
    const uint8_t *bytes;
    RFL_TRY(rfl_node_claim(w, tree, node, range, &bytes));
    bytes += range.begin;
    uint32_t count = range.end - range.begin, stoppers = rfl_node_stoppers(node);
    uint32_t alphabet = stoppers + rfl_node_children(node);
    if (alphabet == stoppers) return read_leaf(w, tree, node, bytes, count, out);

    uint32_t counts[256] = {0}, next[256], *lists, filled = stoppers;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_SCRATCH(w, lists, (size_t)stoppers + count);
    for (size_t i = 0; i < count; i++) counts[bytes[i]]++;
    for (uint32_t byte = 0; byte < stoppers; byte++)
        lists[next[byte] = byte] = node->fork.first_symbol + byte;
    for (uint32_t byte = stoppers; byte < 256; byte++) {
        if (!counts[byte]) continue;
        if (byte >= alphabet) return rfl_words_fail(w, tree);
        uint32_t child = node->fork.first_child + byte - stoppers;
        rfl_finger *finger = &decoder->fingers[child];
        RFL_TRY(rfl_node_rank(w, tree, node, (uint8_t)byte, range.begin, finger));
        rfl_range below = {finger->rank, finger->rank + counts[byte]};
        RFL_TRY(read_node(w, decoder, &tree->nodes[child], below, lists + filled));
        *finger = (rfl_finger){range.end, below.end};
        next[byte] = filled;
        filled += counts[byte];
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t byte = bytes[i], at = next[byte];
        out[i] = lists[at];
        next[byte] = at + (byte >= stoppers);
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Follows one token down. */
static rfl_status read_token(rfl_worker *w, const rfl_decoder *decoder, uint32_t at,
                             uint32_t *out) {
    const rfl_words *tree = decoder->tree;
    for (const rfl_word_node *node = tree->nodes;;) {
        const uint8_t *bytes;
        RFL_TRY(rfl_node_claim(w, tree, node, (rfl_range){at, at + 1}, &bytes));
        uint32_t byte = bytes[at], stoppers = rfl_node_stoppers(node);
        *out = node->fork.first_symbol + byte;
        if (byte < stoppers) return RFL_OK;
        if (byte - stoppers >= rfl_node_children(node)) return rfl_words_fail(w, tree);
        uint32_t child = node->fork.first_child + byte - stoppers;
        RFL_TRY(rfl_node_rank(w, tree, node, (uint8_t)byte, at, &decoder->fingers[child]));
        at = decoder->fingers[child].rank;
        node = &tree->nodes[child];
    }
}

rfl_status rfl_decoder_read(rfl_worker *w, const rfl_decoder *decoder, rfl_range tokens,
                            uint32_t *out) {
    if (tokens.end - tokens.begin > FEW_TOKENS)
        return read_node(w, decoder, decoder->tree->nodes, tokens, out);
    for (uint32_t at = tokens.begin; at < tokens.end; at++)
        RFL_TRY(read_token(w, decoder, at, out++));
    return RFL_OK;
}

/* ---- Spellings ---- */

/* A token, ready to be copied in one move. A long one has its address and its size in `bytes`. */
typedef struct {
    char bytes[SHORT_SIZE];
    uint8_t size; /* or UINT8_MAX, if that is less */
    bool is_word;
} spelling;

static spelling spelling_of(rfl_string key) {
    spelling out = {0};
    if (key.size == 0) return out; /* only in a damaged vocabulary */
    const char *text = key.data + 1;
    uint32_t size = (uint32_t)key.size - 1;
    out.size = (uint8_t)RFL_MIN(size, UINT8_MAX);
    out.is_word = key.data[0] & 1;
    if (size <= SHORT_SIZE) {
        memcpy(out.bytes, text, size);
    } else {
        memcpy(out.bytes, (const void *)&text, sizeof text);
        memcpy(out.bytes + 8, &size, sizeof size);
    }
    return out;
}

RFL_INLINE rfl_string long_text(const spelling *token) {
    rfl_string out = {.size = rfl_load32(token->bytes + 8)};
    memcpy((void *)&out.data, token->bytes, sizeof out.data);
    return out;
}

/* Whether the next token is long is anyone's guess, so this has no branch. */
RFL_INLINE const char *text_of(const spelling *token) {
    const char *const places[] = {token->bytes, long_text(token).data};
    return places[token->size > SHORT_SIZE];
}

static uint64_t table_size(const rfl_words *tree) {
    return tree->header.symbols * sizeof(spelling) + rfl_dictionary_text_size(tree->vocabulary);
}

/* Spells every symbol. The long keys follow the table, in room that the others leave untouched. */
static rfl_status fill_table(rfl_worker *w, const rfl_words *tree, spelling *table) {
    uint32_t symbols = tree->header.symbols;
    char *to = (char *)(table + symbols), *end = (char *)table + table_size(tree);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint64_t first = 0; first < symbols; first += KEY_BATCH) {
        size_t count = RFL_MIN(symbols - first, KEY_BATCH);
        rfl_string *keys;
        RFL_SCRATCH(w, keys, count);
        RFL_TRY(rfl_dictionary_decode_range(w, &w->scratch, tree->vocabulary, (uint32_t)first,
                                            (uint32_t)(first + count), keys));
        for (size_t i = 0; i < count; i++) {
            if (keys[i].size > SHORT_SIZE + 1) {
                if (keys[i].size > (size_t)(end - to)) return rfl_words_fail(w, tree);
                keys[i].data = memcpy(to, keys[i].data, keys[i].size);
                to += keys[i].size;
            }
            table[first + i] = spelling_of(keys[i]);
        }
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

typedef struct {
    rfl_decoder decoder;
    rfl_arena *arena, own; /* for the text, which may go into the scratch; for all else */
    const spelling *table; /* NULL while tokens are looked up one by one */
    void *private_table;
    rfl_finger row;
    rfl_buffer symbols; /* of the rows that wait to be spelled */
    rfl_string *out;    /* the first of those */
    size_t waiting;
    uint32_t *counts; /* if present, symbols are tallied there instead */
} reader;

/* A table repays itself on far fewer tokens than it has entries. It stays with the view
 * if memory is plentiful. */
static rfl_status choose_table(rfl_worker *w, reader *r, size_t tokens) {
    const rfl_words *tree = r->decoder.tree;
    r->table = tree->spellings->memory;
    uint64_t size = table_size(tree), available = rfl_memory_available(w);
    if (r->table || tokens < tree->header.symbols / 32 || size > available / 2 ||
        size < tree->header.symbols * sizeof(spelling))
        return RFL_OK;
    RFL_TRY_ALLOC(r->private_table, rfl_allocate(w, size, 1));
    RFL_TRY(fill_table(w, tree, r->private_table));
    r->table = r->private_table;
    void *none = NULL;
    if (available - size > w->context->budget.limit / 4 * 3 &&
        atomic_compare_exchange_strong(&tree->spellings->memory, &none, r->private_table))
        r->private_table = NULL;
    return RFL_OK;
}

/* Makes a table of just these tokens, and numbers them for it. */
static rfl_status look_up(rfl_worker *w, reader *r, uint32_t *symbols, size_t count,
                          const spelling **out) {
    rfl_string *keys;
    spelling *table;
    RFL_ARRAY(w, &r->own, keys, count);
    RFL_NEW(w, &r->own, table, count + 1);
    RFL_TRY(rfl_dictionary_decode(w, &r->own, r->decoder.tree->vocabulary, symbols, count, keys));
    for (size_t i = 0; i < count; i++) {
        table[i + 1] = spelling_of(keys[i]);
        if (symbols[i] != RFL_ROW_END) symbols[i] = (uint32_t)i + 1;
    }
    *out = table;
    return RFL_OK;
}

/* ---- Text ---- */

/* Returns the bytes of the text, and counts its rows. */
static size_t measure(const spelling *table, const uint32_t *symbols, size_t count, size_t *rows) {
    size_t size = 0, ends = 0;
    bool after_word = false;
    for (size_t i = 0; i < count; i++) {
        const spelling *token = &table[symbols[i]];
        __builtin_prefetch(&table[symbols[RFL_MIN(i + LOOK_AHEAD, count - 1)]]);
        __builtin_prefetch(text_of(token));
        size += token->size + (after_word & token->is_word);
        if (RFL_UNLIKELY(token->size == UINT8_MAX)) size += long_text(token).size - token->size;
        after_word = token->is_word;
        ends += symbols[i] == RFL_ROW_END;
    }
    *rows = ends;
    return size;
}

/* The last symbol ends a row. Uses the slack of `text`. */
static void spell(const spelling *table, const uint32_t *symbols, size_t count, char *text,
                  rfl_string *out, size_t rows) {
    char *to = text;
    bool after_word = false;
    for (size_t i = 0, row = 0; i < count; i++) {
        const spelling *token = &table[symbols[i]];
        size_t size = token->size;
        bool is_word = token->is_word;
        *to = ' ';
        to += after_word & is_word;
        memcpy(to, text_of(token), MOVED_SIZE);
        if (RFL_UNLIKELY(size > MOVED_SIZE)) {
            size = long_text(token).size;
            memcpy(to, long_text(token).data, size);
        }
        after_word = is_word;
        out[row].data = to += size;
        row += symbols[i] == RFL_ROW_END;
    }
    for (size_t row = 0; row < rows; text += out[row++].size)
        out[row] = (rfl_string){text, (size_t)(out[row].data - text)};
}

static rfl_status flush(rfl_worker *w, reader *r) {
    uint32_t *symbols = (uint32_t *)r->symbols.data;
    size_t count = r->symbols.size / sizeof *symbols, rows;
    if (r->counts) {
        for (size_t i = 0; i < count; i++) r->counts[symbols[i]]++;
        r->waiting = r->symbols.size = 0;
    }
    if (r->waiting == 0) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&r->own);
    const spelling *table = r->table;
    if (!table) RFL_TRY(look_up(w, r, symbols, count, &table));
    size_t size = measure(table, symbols, count, &rows);
    if (rows != r->waiting || symbols[count - 1] != RFL_ROW_END)
        return rfl_words_fail(w, r->decoder.tree);
    char *text;
    RFL_ARRAY(w, r->arena, text, size);
    spell(table, symbols, count, text, r->out, rows);
    r->out += rows;
    r->waiting = r->symbols.size = 0;
    rfl_arena_rewind(&r->own, mark);
    return RFL_OK;
}

/* Keeps the symbols of some rows, of all from the first of them to the last. Returns how many. */
static size_t keep_rows(uint32_t *symbols, size_t count, const uint32_t *rows, size_t row_count) {
    size_t kept = 0;
    for (size_t i = 0, row = rows[0], next = 0; i < count && next < row_count; i++) {
        bool wanted = row == rows[next], ends = symbols[i] == RFL_ROW_END;
        symbols[kept] = symbols[i];
        kept += wanted;
        next += wanted & ends;
        row += ends;
    }
    return kept;
}

/* Decodes tokens after those that wait, and leaves room for one more. */
static rfl_status decode_next(rfl_worker *w, reader *r, rfl_range tokens, uint32_t **out) {
    RFL_TRY(
        rfl_buffer_reserve(w, &r->symbols, ((size_t)tokens.end - tokens.begin + 1) * sizeof **out));
    *out = (uint32_t *)(r->symbols.data + r->symbols.size);
    return rfl_decoder_read(w, &r->decoder, tokens, *out);
}

/* Lets the first of those wait too. */
static rfl_status keep(rfl_worker *w, reader *r, size_t symbols, size_t rows) {
    r->symbols.size += symbols * sizeof(uint32_t);
    r->waiting += rows;
    return r->symbols.size >= WINDOW / 2 * sizeof(uint32_t) ? flush(w, r) : RFL_OK;
}

/* Reads a range of rows, or just those in it that are listed. */
static rfl_status take(rfl_worker *w, reader *r, rfl_range range, const uint32_t *rows,
                       size_t count) {
    rfl_range tokens;
    uint32_t *symbols;
    RFL_TRY(rfl_words_span(w, r->decoder.tree, range, &r->row, &tokens));
    RFL_TRY(decode_next(w, r, tokens, &symbols));
    size_t size = tokens.end - tokens.begin;
    if (rows && count < range.end - range.begin) size = keep_rows(symbols, size, rows, count);
    return keep(w, r, size, count);
}

/* The rows of a list, or without one those from `first` on. */
static rfl_status read_rows(rfl_worker *w, reader *r, const rfl_words *tree, uint32_t first,
                            const uint32_t *rows, size_t count) {
    if (count == 0) return RFL_OK;
    RFL_TRY(rfl_decoder_open(w, &r->own, tree, &r->decoder));
    if (!r->counts) RFL_TRY(choose_table(w, r, count * (tree->tokens / tree->rows)));
    size_t most = (size_t)WINDOW * tree->rows / tree->tokens + 1;
    for (size_t done = 0, end; done < count; done = end) {
        end = rows ? done + 1 : RFL_MIN(done + most, count);
        while (rows && end < count && rows[end] - rows[end - 1] <= LONGEST_GAP &&
               rows[end] - rows[done] < most)
            end++;
        rfl_range range = rows ? (rfl_range){rows[done], rows[end - 1] + 1}
                               : (rfl_range){first + (uint32_t)done, first + (uint32_t)end};
        RFL_TRY(take(w, r, range, rows ? rows + done : NULL, end - done));
    }
    return flush(w, r);
}

static rfl_status close_reader(reader *r, rfl_status status) {
    rfl_arena_free(&r->own);
    rfl_buffer_free(&r->symbols);
    rfl_free(r->private_table);
    return status;
}

rfl_status rfl_words_gather(rfl_worker *w, rfl_arena *arena, const void *view, const uint32_t *rows,
                            size_t count, rfl_string *out) {
    reader r = {.arena = arena, .out = out};
    return close_reader(&r, read_rows(w, &r, view, 0, rows, count));
}

static rfl_status read_picked(rfl_worker *w, reader *r, const rfl_words *tree, rfl_rows rows) {
    uint32_t *list = NULL;
    if (rows.mask) {
        RFL_ARRAY(w, &r->own, list, rows.count);
        w->kernels->bits.positions(rows.mask, rfl_words_for(rows.range.end - rows.range.begin),
                                   rows.range.begin, list);
    }
    return read_rows(w, r, tree, rows.range.begin, list, rows.count);
}

rfl_status rfl_words_read(rfl_worker *w, rfl_arena *arena, const void *view, rfl_rows rows,
                          rfl_string *out) {
    reader r = {.arena = arena, .out = out};
    return close_reader(&r, read_picked(w, &r, view, rows));
}

/* Decodes some runs with all that lies between them, and then closes the gaps. */
static rfl_status take_runs(rfl_worker *w, reader *r, const rfl_range *runs, size_t count) {
    uint32_t *symbols;
    size_t kept = 0;
    RFL_TRY(decode_next(w, r, (rfl_range){runs->begin, runs[count - 1].end}, &symbols));
    for (const rfl_range *run = runs; run < runs + count; run++) {
        for (size_t at = run->begin; at < run->end; at++)
            symbols[kept++] = symbols[at - runs->begin];
        symbols[kept++] = RFL_ROW_END;
    }
    return keep(w, r, kept, count);
}

static rfl_status read_runs(rfl_worker *w, reader *r, const rfl_words *tree, const rfl_range *runs,
                            size_t count) {
    size_t tokens = 0;
    for (size_t i = 0; i < count; i++) tokens += runs[i].end - runs[i].begin;
    RFL_TRY(rfl_decoder_open(w, &r->own, tree, &r->decoder));
    RFL_TRY(choose_table(w, r, tokens));
    for (size_t done = 0, end; done < count; done = end) {
        end = done + 1;
        while (end < count && runs[end].begin > runs[end - 1].end &&
               runs[end].begin - runs[end - 1].end <= LONGEST_RUN_GAP &&
               runs[end].end - runs[done].begin < WINDOW)
            end++;
        RFL_TRY(take_runs(w, r, runs + done, end - done));
    }
    return flush(w, r);
}

rfl_status rfl_words_extract(rfl_worker *w, rfl_arena *arena, const rfl_words *tree,
                             const rfl_range *runs, size_t count, rfl_string *out) {
    reader r = {.arena = arena, .out = out};
    return count ? close_reader(&r, read_runs(w, &r, tree, runs, count)) : RFL_OK;
}

/* ---- Tallies ---- */

/* Recurs once for each level. */
static rfl_status tally_node(rfl_worker *w, const rfl_words *tree, const rfl_word_node *node,
                             rfl_range range, uint32_t *out) {
    uint32_t counts[256] = {0}, stoppers = rfl_node_stoppers(node);
    const uint8_t *bytes;
    RFL_TRY(rfl_node_claim(w, tree, node, range, &bytes));
    for (size_t i = range.begin; i < range.end; i++) counts[bytes[i]]++;
    for (uint32_t byte = 0; byte < stoppers; byte++)
        out[node->fork.first_symbol + byte] += counts[byte];
    for (uint32_t byte = stoppers; byte < 256; byte++) {
        if (!counts[byte]) continue;
        if (byte - stoppers >= rfl_node_children(node)) return rfl_words_fail(w, tree);
        rfl_finger finger = {0};
        RFL_TRY(rfl_node_rank(w, tree, node, (uint8_t)byte, range.begin, &finger));
        RFL_TRY(tally_node(w, tree, &tree->nodes[node->fork.first_child + byte - stoppers],
                           (rfl_range){finger.rank, finger.rank + counts[byte]}, out));
    }
    return RFL_OK;
}

rfl_status rfl_words_tally(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *counts) {
    const rfl_words *tree = view;
    if (rows.mask) {
        reader r = {.counts = counts};
        return close_reader(&r, read_picked(w, &r, tree, rows));
    }
    rfl_range tokens;
    RFL_TRY(rfl_words_span(w, tree, rows.range, &(rfl_finger){0}, &tokens));
    return tally_node(w, tree, tree->nodes, tokens, counts);
}

rfl_status rfl_words_spell(rfl_worker *w, const void *view, const uint32_t *symbols, size_t count,
                           rfl_string *out) {
    const rfl_words *tree = view;
    RFL_TRY(rfl_dictionary_decode(w, &w->scratch, tree->vocabulary, symbols, count, out));
    for (size_t i = 0; i < count; i++)
        if (out[i].size) out[i] = (rfl_string){out[i].data + 1, out[i].size - 1};
    return RFL_OK;
}
