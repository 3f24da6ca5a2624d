#include "formats/words/build.h"

#include <math.h>

#include "formats/dictionary/sort.h"
#include "formats/words/census.h"
#include "formats/words/tokens.h"
#include "formats/words/tree.h"
#include "kernels/threads/loop.h"

enum { LEAST_PART = 1 << 18, SAMPLE = 1 << 17 };

/* The numbers of some tokens, as the first pass met them. */
typedef struct note note;
struct note {
    note *next;
    size_t count;
    uint32_t numbers[];
};

typedef struct {
    _Alignas(RFL_CACHE_LINE) const rfl_string *rows;
    size_t row_count;
    rfl_census census;
    rfl_arena notebook;
    note *notes, **end_of_notes; /* both are NULL if memory was short */
    uint32_t *ranks;             /* of its tokens, among all distinct ones */
    uint32_t *cursors;           /* for each node: how many bytes it puts there, and then where */
    uint64_t *codewords;         /* of its tokens, the first byte lowest */
    const rfl_word_node *nodes;
    uint8_t *out;
} part;

typedef struct {
    const rfl_sequence *in;
    part *parts;
    size_t part_count;
    uint32_t count;     /* of distinct tokens */
    rfl_string *tokens; /* in alphabetical order, like the next two; and at last the keys */
    uint32_t *counts, *symbols;
    rfl_code_tree code;
    rfl_words tree;
    uint64_t *codewords; /* by symbol */
    uint8_t *bytes;
    uint16_t *directories;
} builder;

static rfl_status too_long(rfl_worker *w) {
    return rfl_fail(w, RFL_INVALID, "a segment has too many words; lower --segment-rows");
}

/* ---- The first pass ---- */

static rfl_status cut_parts(rfl_worker *w, builder *b) {
    const rfl_string *row = b->in->strings, *end = row + b->in->rows;
    uint64_t size = 0, done = 0;
    for (size_t i = 0; i < b->in->rows; i++) {
        if (row[i].size > UINT32_MAX) return too_long(w);
        size += row[i].size + 1;
    }
    size_t count = RFL_MIN(size / LEAST_PART + 1, rfl_parallelism(w));
    RFL_NEW(w, &w->scratch, b->parts, count);
    for (; b->part_count < count; b->part_count++) {
        const rfl_string *first = row;
        for (; row < end && done * count < size * (b->part_count + 1); row++) done += row->size + 1;
        b->parts[b->part_count] = (part){first, (size_t)(row - first)};
    }
    return RFL_OK;
}

/* Notes spare the second pass from finding and hashing every token again. */
static rfl_status take_note(rfl_worker *w, void *state, const uint32_t *numbers, size_t count) {
    part *p = state;
    if (!p->end_of_notes) return RFL_OK;
    if (rfl_memory_available(w) < w->context->budget.limit / 4 * 3) {
        rfl_arena_free(&p->notebook);
        p->notes = NULL, p->end_of_notes = NULL;
        return RFL_OK;
    }
    note *added;
    RFL_TRY_ALLOC(added,
                  rfl_arena_array(w, &p->notebook, sizeof *added + count * sizeof *numbers, 1));
    *added = (note){NULL, count};
    memcpy(added->numbers, numbers, count * sizeof *numbers);
    *p->end_of_notes = added;
    p->end_of_notes = &added->next;
    return RFL_OK;
}

static rfl_status count_part(rfl_worker *w, void *job, size_t item) {
    part *p = &((builder *)job)->parts[item];
    p->end_of_notes = &p->notes;
    return rfl_census_add(w, &p->census, p->rows, p->row_count, take_note, p);
}

static rfl_status unite_parts(rfl_worker *w, builder *b) {
    uint64_t count = 0, total = 0;
    for (const part *p = b->parts; p < b->parts + b->part_count; p++) {
        count += rfl_census_size(&p->census);
        total += p->census.total;
    }
    if (total >= UINT32_MAX / 2) return too_long(w);
    uint32_t *ranks;
    rfl_string *all;
    RFL_SCRATCH(w, ranks, count);
    RFL_SCRATCH(w, b->tokens, count);
    RFL_NEW(w, &w->scratch, b->counts, count);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_SCRATCH(w, all, count);
    size_t at = 0;
    for (part *p = b->parts; p < b->parts + b->part_count; p++) {
        const rfl_counted *tokens = rfl_census_tokens(&p->census);
        p->ranks = ranks + at;
        all[at++] = (rfl_string){(const char *)ranks, 0}; /* sorting reads slack */
        for (size_t i = 1; i < rfl_census_size(&p->census); i++)
            all[at++] = (rfl_string){tokens[i].data, tokens[i].size};
    }
    RFL_TRY(rfl_strings_rank(w, all, (uint32_t)count, ranks, b->tokens, &b->count));
    rfl_arena_rewind(&w->scratch, mark);
    for (const part *p = b->parts; p < b->parts + b->part_count; p++)
        for (size_t i = 0; i < rfl_census_size(&p->census); i++)
            b->counts[p->ranks[i]] += rfl_census_tokens(&p->census)[i].count;
    return RFL_OK;
}

/* ---- The code ---- */

/* The tokens from the most frequent down, equals in their own order, by a radix sort. */
static rfl_status order_by_count(rfl_worker *w, const builder *b, uint32_t **out) {
    uint32_t *from, *to;
    RFL_SCRATCH(w, from, b->count);
    RFL_SCRATCH(w, to, b->count);
    for (uint32_t i = 0; i < b->count; i++) from[i] = i;
    for (unsigned shift = 0; shift < 32; shift += 8) {
        uint32_t starts[256 + 1] = {0}, *swap = from;
        for (size_t i = 0; i < b->count; i++) starts[(~b->counts[i] >> shift & 255) + 1]++;
        for (size_t digit = 1; digit < 256; digit++) starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < b->count; i++)
            to[starts[~b->counts[from[i]] >> shift & 255]++] = from[i];
        from = to;
        to = swap;
    }
    *out = from;
    return RFL_OK;
}

/* Leaves each token's class in `symbols`. The end of a row is counted as often as any token, which
 * makes it the first. */
static rfl_status design_code(rfl_worker *w, builder *b) {
    uint32_t *order, *counts;
    for (size_t i = 1; i < b->count; i++) b->counts[0] = RFL_MAX(b->counts[0], b->counts[i]);
    RFL_TRY(order_by_count(w, b, &order));
    RFL_SCRATCH(w, counts, b->count);
    for (size_t i = 0; i < b->count; i++) counts[i] = b->counts[order[i]];
    RFL_TRY(rfl_code_design(w, b->in->words.code, counts, b->count, &b->code));
    b->symbols = counts;
    for (uint32_t i = 0, level = 0; i < b->count; i++) {
        while (i == b->code.level_ends[level]) level++;
        rfl_string token = b->tokens[order[i]];
        bool is_word = token.size && rfl_is_word_character(rfl_character_at(token, 0).code);
        b->symbols[order[i]] = (uint32_t)rfl_word_class(level, is_word);
    }
    return RFL_OK;
}

static rfl_status make_keys(rfl_worker *w, builder *b) {
    uint32_t starts[2 * RFL_MOST_LEVELS + 1] = {0};
    rfl_string *keys;
    RFL_SCRATCH(w, keys, b->count);
    for (size_t i = 0; i < b->count; i++) starts[b->symbols[i] + 1]++;
    for (size_t class = 1; class < RFL_LENGTH(starts); class ++) starts[class] += starts[class - 1];
    for (size_t i = 0; i < b->count; i++) {
        char *key;
        RFL_TRY_ALLOC(key, rfl_arena_bytes(w, &w->scratch, b->tokens[i].size + 1));
        key[0] = (char)b->symbols[i];
        memcpy(key + 1, b->tokens[i].data, b->tokens[i].size);
        b->symbols[i] = starts[b->symbols[i]]++;
        keys[b->symbols[i]] = (rfl_string){key, b->tokens[i].size + 1};
    }
    b->tokens = keys;
    return RFL_OK;
}

static rfl_status make_codewords(rfl_worker *w, builder *b) {
    struct {
        uint64_t bytes;
        unsigned bits;
    } * paths;
    RFL_NEW(w, &w->scratch, paths, b->code.nodes);
    RFL_SCRATCH(w, b->codewords, b->count);
    for (size_t node = 0; node < b->code.nodes; node++) {
        rfl_fork next = b->code.forks[node], end = b->code.forks[node + 1];
        uint64_t bytes = paths[node].bytes, step = UINT64_C(1) << paths[node].bits;
        for (; next.first_symbol < end.first_symbol; bytes += step)
            b->codewords[next.first_symbol++] = bytes;
        for (; next.first_child < end.first_child; bytes += step) {
            paths[next.first_child].bytes = bytes;
            paths[next.first_child++].bits = paths[node].bits + 8;
        }
    }
    return RFL_OK;
}

/* The node that a codeword's next byte leads to, or 0 if that is its last. */
RFL_INLINE uint32_t step_down(const rfl_word_node *node, uint8_t byte) {
    uint32_t stoppers = rfl_node_stoppers(node);
    return byte < stoppers ? 0 : node->fork.first_child + byte - stoppers;
}

static rfl_status measure_part(rfl_worker *w, const builder *b, part *p) {
    size_t count = rfl_census_size(&p->census);
    RFL_NEW(w, &w->scratch, p->cursors, b->code.nodes);
    RFL_SCRATCH(w, p->codewords, count);
    p->nodes = b->tree.nodes;
    for (size_t i = 0; i < count; i++) {
        uint64_t codeword = p->codewords[i] = b->codewords[b->symbols[p->ranks[i]]];
        uint32_t node = 0;
        do {
            p->cursors[node] += rfl_census_tokens(&p->census)[i].count;
            node = step_down(&p->nodes[node], (uint8_t)codeword);
            codeword >>= 8;
        } while (node);
    }
    return RFL_OK;
}

static rfl_status lay_out_nodes(rfl_worker *w, builder *b) {
    unsigned shift = b->in->words.block_shift ? b->in->words.block_shift
                     : b->in->favor_size      ? RFL_MOST_WORD_SHIFT
                                              : RFL_USUAL_WORD_SHIFT;
    rfl_word_node *nodes;
    RFL_NEW(w, &w->scratch, nodes, b->code.nodes + (size_t)1);
    for (size_t node = 0; node <= b->code.nodes; node++) nodes[node].fork = b->code.forks[node];
    b->tree.nodes = nodes;
    b->tree.header = (rfl_words_header){b->code.nodes, b->count, (uint8_t)b->in->words.code,
                                        (uint8_t)b->code.levels, (uint8_t)shift};
    for (size_t i = 0; i < b->part_count; i++) RFL_TRY(measure_part(w, b, &b->parts[i]));
    uint64_t start = 0, units = 0;
    for (size_t i = 0; i < b->code.nodes; i++) {
        for (part *p = b->parts; p < b->parts + b->part_count; p++) {
            uint32_t size = p->cursors[i];
            p->cursors[i] = (uint32_t)start;
            start += size;
        }
        nodes[i + 1].start = (uint32_t)start;
        units += rfl_directory_size(&nodes[i], shift);
        nodes[i + 1].directory = (uint32_t)units;
    }
    return RFL_MAX(start, units) > UINT32_MAX ? too_long(w) : RFL_OK;
}

/* ---- The second pass ---- */

static rfl_status deal(rfl_worker *w, void *state, const uint32_t *numbers, size_t count) {
    const part p = *(part *)state;
    for (size_t i = 0; i < count; i++) {
        uint64_t codeword = p.codewords[numbers[i]];
        uint32_t node = 0;
        do {
            p.out[p.cursors[node]++] = (uint8_t)codeword;
            node = step_down(&p.nodes[node], (uint8_t)codeword);
            codeword >>= 8;
        } while (node);
    }
    return rfl_check_cancelled(w);
}

static void free_part(part *p) {
    rfl_census_free(&p->census);
    rfl_arena_free(&p->notebook);
}

static rfl_status deal_part(rfl_worker *w, void *job, size_t item) {
    const builder *b = job;
    part *p = &b->parts[item];
    p->out = b->bytes;
    if (!p->notes) RFL_TRY(rfl_census_add(w, &p->census, p->rows, p->row_count, deal, p));
    for (const note *at = p->notes; at; at = at->next) RFL_TRY(deal(w, p, at->numbers, at->count));
    free_part(p);
    return RFL_OK;
}

static rfl_status index_node(rfl_worker *w, void *job, size_t item) {
    (void)w;
    const builder *b = job;
    const rfl_word_node *node = &b->tree.nodes[item];
    rfl_directory_write(node, b->tree.header.block_shift, b->bytes + node->start,
                        b->directories + node->directory);
    return RFL_OK;
}

static rfl_status write_row_counts(rfl_worker *w, size_t root, uint32_t tokens, rfl_buffer *out) {
    uint32_t rows = 0;
    RFL_TRY(rfl_buffer_append(w, out, &rows, sizeof rows));
    for (size_t at = 0; at < tokens; at += RFL_ROW_STRIDE) {
        rows += (uint32_t)w->kernels->bytes.rank(out->data + root + at,
                                                 RFL_MIN(tokens - at, RFL_ROW_STRIDE), RFL_ROW_END);
        RFL_TRY(rfl_buffer_append(w, out, &rows, sizeof rows));
    }
    return RFL_OK;
}

static rfl_status write_tree(rfl_worker *w, builder *b, rfl_buffer *out) {
    const rfl_word_node *nodes = b->tree.nodes, *end = nodes + b->code.nodes;
    RFL_TRY(rfl_buffer_append(w, out, &b->tree.header, sizeof b->tree.header));
    RFL_TRY(rfl_buffer_append(w, out, nodes, (b->code.nodes + (size_t)1) * sizeof *nodes));
    size_t root = out->size, directories = root + rfl_round_up(end->start, 8);
    RFL_TRY(rfl_buffer_zeros(w, out, directories - root + rfl_round_up(2ULL * end->directory, 8)));
    b->bytes = out->data + root;
    b->directories = (uint16_t *)(out->data + directories);
    RFL_TRY(rfl_parallel_for(w, b->part_count, deal_part, b));
    RFL_TRY(rfl_parallel_for(w, end->directory ? b->code.nodes : 0, index_node, b));
    RFL_TRY(write_row_counts(w, root, rfl_node_size(nodes), out));
    RFL_TRY(rfl_buffer_align(w, out, 8));

    rfl_buffer vocabulary = {0};
    rfl_status status =
        rfl_dictionary_build(w, b->tokens, b->count, b->in->favor_size, &vocabulary);
    if (status == RFL_OK) status = rfl_buffer_append(w, out, vocabulary.data, vocabulary.size);
    rfl_buffer_free(&vocabulary);
    return status;
}

static rfl_status build(rfl_worker *w, builder *b, rfl_buffer *out) {
    RFL_TRY(cut_parts(w, b));
    RFL_TRY(rfl_parallel_for(w, b->part_count, count_part, b));
    RFL_TRY(unite_parts(w, b));
    RFL_TRY(design_code(w, b));
    RFL_TRY(make_keys(w, b));
    RFL_TRY(make_codewords(w, b));
    RFL_TRY(lay_out_nodes(w, b));
    return write_tree(w, b, out);
}

rfl_status rfl_words_build(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    builder b = {in};
    rfl_status status = build(w, &b, out);
    for (size_t i = 0; i < b.part_count; i++) free_part(&b.parts[i]);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}

/* ---- Estimating ---- */

/* For a text `scale` times as long as the sample. By Heaps' law its vocabulary grows with a power
 * of its length, which the share of tokens seen only once tells. */
static double extrapolate(const rfl_census *census, double scale) {
    const double key_share = 0.6, directory = 1.03; /* as measured on English */
    double total = (double)census->total, code = 0, spelling = 0, once = 0;
    const rfl_counted *tokens = rfl_census_tokens(census);
    for (size_t i = 0; i < rfl_census_size(census); i++) {
        double count = RFL_MAX(tokens[i].count, 1), rarity = total / count;
        code += count * (rarity < 1024 ? 1 : count > 1 || scale < 16 ? 2 : 2.5);
        spelling += 1 + key_share * tokens[i].size;
        once += count == 1;
    }
    double growth = pow(scale, once / (double)rfl_census_size(census));
    return code * directory * scale + spelling * growth;
}

rfl_status rfl_words_estimate(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes) {
    enum { RUN = 256 }; /* bytes that the sample takes at a time */
    uint64_t size = 1, passed = 0, taken = 0;
    for (size_t i = 0; i < in->rows; i++) size += in->strings[i].size + 1;
    rfl_census census = {0};
    rfl_status status = rfl_census_add(w, &census, in->strings, 0, NULL, NULL);
    for (size_t i = 0; i < in->rows && status == RFL_OK; passed += in->strings[i++].size + 1) {
        if (taken / RUN * RUN * (size / SAMPLE + 1) > passed) continue;
        rfl_string row = {in->strings[i].data, RFL_MIN(in->strings[i].size, SAMPLE)};
        status = rfl_census_add(w, &census, &row, 1, NULL, NULL);
        taken += row.size + 1;
    }
    if (status == RFL_OK)
        *bytes = (uint64_t)extrapolate(&census, (double)size / (double)(taken + 1));
    rfl_census_free(&census);
    return status;
}
