/* New tries from old ones: one put into another, or the rows of a range of codes.
 *
 * Either way the new sequence is a few parts, one after another, and its counts and so its shape
 * follow from the stored counts. Recoding decodes the parts and builds. Splicing goes down the new
 * trie and the old ones together, as sections III.B to III.D of Böttcher, Hartel and Manuel do: at
 * each new node a part gives a copy of its own node's bits if that splits at the same value, and a
 * run of equal bits if its values all lie on one side. */
#include "formats/trie/build.h"
#include "formats/trie/walks.h"
#include "kernels/numbers/splice.h"
#include "kernels/threads/loop.h"

enum { PARTS = 3, STRETCH = 1 << 19 /* rows that one thread recodes at a time */ };

/* An old trie, and what becomes of its codes. */
typedef struct {
    const rfl_trie *trie;
    rfl_key_set kept;
    const uint32_t *renumbered; /* NULL: the kept codes count from 0 */
} origin;

/* Consecutive rows of a new node: the kept ones of a span of an old node, until that is decoded. */
typedef struct {
    const origin *from;
    rfl_trie_span span;
    uint32_t count;
    const uint32_t *codes; /* once decoded: the new codes, less the new node's lowest */
} part;

/* For any code of the old trie: a dropped one counts as the nearest that is kept. */
static uint32_t new_code(const origin *from, uint32_t code) {
    if (from->renumbered) return from->renumbered[code];
    return (uint32_t)(RFL_MIN(RFL_MAX(code, from->kept.low), from->kept.high) - from->kept.low);
}

static bool loses_rows(const part *rows) {
    return rfl_span_cover(&rows->span, rows->from->kept.low, rows->from->kept.high) !=
           RFL_COVER_ALL;
}

/* Which rows of its span a part keeps, in scratch. */
static rfl_status kept_rows(rfl_worker *w, const part *rows, uint64_t **out) {
    const rfl_trie *trie = rows->from->trie;
    size_t words = rfl_words_for(rfl_span_size(&rows->span));
    RFL_SCRATCH(w, *out, words);
    RFL_TRY(rfl_trie_filter_span(w, trie, &rows->span, &rows->from->kept, *out));
    return w->kernels->bits.popcount(*out, words) == rows->count ? RFL_OK
                                                                 : rfl_trie_damaged(w, trie);
}

/* Writes exactly the new codes of a part, less `base`. */
static rfl_status write_codes(rfl_worker *w, const part *rows, uint32_t base, uint32_t *out) {
    const origin *from = rows->from;
    size_t count = rows->count;
    if (count == 0) return RFL_OK;
    if (rows->codes) {
        memcpy(out, rows->codes, count * sizeof *out);
        return RFL_OK;
    }
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint64_t *mask = NULL;
    uint32_t *old, low = rows->span.low;
    if (loses_rows(rows)) RFL_TRY(kept_rows(w, rows, &mask));
    RFL_SCRATCH(w, old, count);
    RFL_TRY(rfl_trie_decode_span(w, from->trie, &rows->span, mask, rows->count, old));
    if (from->renumbered)
        for (size_t i = 0; i < count; i++) out[i] = from->renumbered[low + old[i]] - base;
    else
        for (size_t i = 0, shift = low - from->kept.low - base; i < count; i++)
            out[i] = old[i] + (uint32_t)shift;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* One new node while it is being spliced. */
typedef struct {
    const rfl_trie_span *span;
    uint32_t split;
    uint64_t *bits;
    uint32_t used; /* of `bits` */
} bitmap;

/* Where the lowest and the highest code of a part that is not decoded go. */
static bool side_of_low(const part *rows, uint32_t split) {
    return new_code(rows->from, rows->span.low) >= split;
}

static bool side_of_high(const part *rows, uint32_t split) {
    return new_code(rows->from, rows->span.high) >= split;
}

/* Readies a part for a new node: it ends up on one side, or at an old node with the same split, or
 * decoded. Old nodes with nothing kept on one side collapse into the other. */
static rfl_status align(rfl_worker *w, const bitmap *node, part *rows) {
    if (rows->codes || !rows->count) return RFL_OK;
    if (side_of_low(rows, node->split) == side_of_high(rows, node->split)) return RFL_OK;
    const origin *from = rows->from;
    while (!rfl_span_is_tail(&rows->span)) {
        rfl_trie_fork fork;
        RFL_TRY(rfl_trie_fork_ranks(w, from->trie, &rows->span, &fork));
        uint32_t split = fork.node->split;
        if (new_code(from, split - 1) < node->split && new_code(from, split) >= node->split)
            return RFL_OK;
        if (split > from->kept.low && split <= from->kept.high) break;
        rows->span = fork.sides[split <= from->kept.low];
        if (rfl_span_size(&rows->span) < rows->count) return rfl_trie_damaged(w, from->trie);
    }
    uint32_t *codes;
    RFL_SCRATCH(w, codes, rows->count);
    RFL_TRY(write_codes(w, rows, node->span->low, codes));
    rows->codes = codes;
    return RFL_OK;
}

/* These two give the pattern of a part, in scratch, and all that its sides need but their counts.
 */
static rfl_status partition_codes(rfl_worker *w, const bitmap *node, const part *rows,
                                  part *sides[2], uint64_t **pattern) {
    uint32_t *codes[2];
    RFL_SCRATCH(w, *pattern, rfl_words_for(rows->count));
    for (int side = 0; side < 2; side++) {
        RFL_SCRATCH(w, codes[side], rows->count);
        sides[side]->codes = codes[side];
    }
    w->kernels->bits.partition(rows->codes, rows->count, node->split - node->span->low, codes,
                               *pattern);
    return RFL_OK;
}

static rfl_status copy_bits(rfl_worker *w, const part *rows, part *sides[2], uint64_t **pattern) {
    rfl_trie_fork fork;
    RFL_TRY(rfl_trie_fork_bits(w, rows->from->trie, &rows->span, &fork));
    for (int side = 0; side < 2; side++) sides[side]->span = fork.sides[side];
    *pattern = fork.pattern;
    if (!loses_rows(rows)) return RFL_OK;
    uint64_t *mask;
    RFL_TRY(kept_rows(w, rows, &mask));
    RFL_SCRATCH(w, *pattern, rfl_words_for(rows->count));
    w->kernels->bits.extract(mask, rfl_span_size(&rows->span), fork.pattern, true, *pattern);
    return RFL_OK;
}

/* Appends the bits of an aligned part to a node, and divides the part between its sides. */
static rfl_status append(rfl_worker *w, bitmap *node, const part *rows, part *sides[2]) {
    *sides[0] = *sides[1] = *rows;
    uint32_t count = rows->count, ones = 0;
    if (count == 0) return RFL_OK;
    if (!rows->codes && !loses_rows(rows) && count != rfl_span_size(&rows->span))
        return rfl_trie_damaged(w, rows->from->trie);
    if (rows->codes || side_of_low(rows, node->split) != side_of_high(rows, node->split)) {
        uint64_t *pattern = NULL;
        RFL_TRY(rows->codes ? partition_codes(w, node, rows, sides, &pattern)
                            : copy_bits(w, rows, sides, &pattern));
        rfl_bits_append(node->bits, node->used, pattern, 0, count);
        ones = (uint32_t)w->kernels->bits.popcount(pattern, rfl_words_for(count));
    } else if (side_of_low(rows, node->split)) {
        rfl_bits_set(node->bits, node->used, node->used + count);
        ones = count;
    }
    sides[0]->count = count - ones;
    sides[1]->count = ones;
    node->used += count;
    return RFL_OK;
}

static rfl_status splice(rfl_worker *w, const rfl_trie_plan *plan, const rfl_trie_span *span,
                         part parts[PARTS]);

static rfl_status splice_node(rfl_worker *w, const rfl_trie_plan *plan, const rfl_trie_span *span,
                              part parts[PARTS]) {
    const rfl_trie_node *record = &plan->nodes[span->link];
    bitmap node = {span, record->split, plan->bits + record->first / 64, 0};
    part below[2][PARTS];
    for (size_t i = 0; i < PARTS; i++) {
        RFL_TRY(align(w, &node, &parts[i]));
        RFL_TRY(append(w, &node, &parts[i], (part *[]){&below[0][i], &below[1][i]}));
    }
    for (int side = 0; side < 2; side++) {
        rfl_trie_span child = rfl_span_child(span, record, side);
        RFL_TRY(splice(w, plan, &child, below[side]));
    }
    return RFL_OK;
}

static rfl_status fill_from_codes(rfl_worker *w, const rfl_trie_plan *plan,
                                  const rfl_trie_span *span, const part parts[PARTS]) {
    uint32_t *codes;
    RFL_SCRATCH(w, codes, span->rows);
    for (size_t i = 0, used = 0; i < PARTS; used += parts[i++].count)
        RFL_TRY(write_codes(w, &parts[i], span->low, codes + used));
    return rfl_trie_fill(w, plan, span, codes);
}

static rfl_status splice(rfl_worker *w, const rfl_trie_plan *plan, const rfl_trie_span *span,
                         part parts[PARTS]) {
    uint64_t rows = 0, decoded = 0;
    for (size_t i = 0; i < PARTS; i++) {
        rows += parts[i].count;
        decoded += parts[i].codes ? parts[i].count : 0;
    }
    if (rows != span->rows) return rfl_trie_damaged(w, parts[0].from->trie);
    if (span->low == span->high) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(rfl_span_is_tail(span) || decoded == rows ? fill_from_codes(w, plan, span, parts)
                                                      : splice_node(w, plan, span, parts));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status splice_all(rfl_worker *w, const rfl_sequence *in, part parts[PARTS],
                             rfl_buffer *out) {
    rfl_trie_plan plan;
    RFL_TRY(rfl_trie_plan_shape(w, in, parts[0].from->trie->alphabet, &plan));
    RFL_TRY(rfl_trie_begin(w, &plan, out));
    rfl_trie_span root = rfl_trie_root(&plan.header, (rfl_range){0, in->rows});
    RFL_TRY(splice(w, &plan, &root, parts));
    rfl_trie_finish(w, &plan);
    return RFL_OK;
}

/* A stretch of a part, and where its new codes go. */
typedef struct {
    part rows;
    uint32_t *out;
} stretch;

static rfl_status recode_stretch(rfl_worker *w, void *job, size_t item) {
    const stretch *at = (const stretch *)job + item;
    return write_codes(w, &at->rows, 0, at->out);
}

static rfl_status decode_all(rfl_worker *w, const part parts[PARTS], uint32_t rows, uint32_t *out) {
    stretch *stretches = NULL;
    size_t count = 0;
    uint64_t used = 0;
    for (const part *whole = parts; whole < parts + PARTS; whole++) {
        for (part next = *whole; next.span.begin < whole->span.end;
             next.span.begin = next.span.end) {
            next.span.end = next.span.begin + RFL_MIN(STRETCH, whole->span.end - next.span.begin);
            const rfl_trie *trie = next.from->trie;
            RFL_TRY(rfl_trie_count_span(w, trie, &next.span, &next.from->kept, &next.count));
            if (used + next.count > rows) return rfl_trie_damaged(w, trie);
            RFL_GROW(w, &w->scratch, stretches, count);
            stretches[count++] = (stretch){next, out + used};
            used += next.count;
        }
    }
    if (used != rows) return rfl_trie_damaged(w, parts[0].from->trie);
    return rfl_parallel_for(w, count, recode_stretch, stretches);
}

/* The builder trusts its counts, so they are taken from the codes, not from what is stored. */
static rfl_status recode_all(rfl_worker *w, rfl_sequence in, const part parts[PARTS],
                             rfl_buffer *out) {
    const rfl_trie *first = parts[0].from->trie;
    uint32_t *codes, *counts;
    RFL_SCRATCH(w, codes, in.rows);
    RFL_NEW(w, &w->scratch, counts, in.code_count);
    RFL_TRY(decode_all(w, parts, in.rows, codes));
    for (size_t i = 0; i < in.rows; i++) {
        if (RFL_UNLIKELY(codes[i] >= in.code_count)) return rfl_trie_damaged(w, first);
        counts[codes[i]]++;
    }
    in.codes = codes;
    in.counts = counts;
    return rfl_trie_build(w, &in, first->alphabet, out);
}

/* Adds the stored counts of the kept codes to those of their new codes. */
static rfl_status add_counts(rfl_worker *w, const origin *from, uint32_t *counts) {
    if (from->trie->header.codes == 0) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t low = (uint32_t)from->kept.low, high = (uint32_t)from->kept.high, *old;
    RFL_NEW(w, &w->scratch, old, high - low + 1);
    RFL_TRY(rfl_counts_add(w, &from->trie->counts, low, high, old));
    for (uint32_t code = low; code <= high; code++) counts[new_code(from, code)] += old[code - low];
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status join(rfl_worker *w, const origin *origins, size_t origin_count, part parts[PARTS],
                       const rfl_trie_target *target, rfl_buffer *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_sequence in = {.code_count = target->code_count,
                       .values = target->values,
                       .value_count = target->value_count,
                       .favor_size = target->favor_size};
    for (size_t i = 0; i < PARTS; i++) in.rows += parts[i].count;
    if (target->recode || !origins->trie->alphabet) {
        RFL_TRY(recode_all(w, in, parts, out));
    } else {
        uint32_t *counts;
        uint64_t rows = 0;
        RFL_NEW(w, &w->scratch, counts, in.code_count);
        for (size_t i = 0; i < origin_count; i++) RFL_TRY(add_counts(w, &origins[i], counts));
        for (size_t code = 0; code < in.code_count; code++) rows += counts[code];
        if (rows != in.rows) return rfl_trie_damaged(w, origins->trie);
        in.counts = counts;
        RFL_TRY(splice_all(w, &in, parts, out));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static origin renumbering(rfl_trie_source source) {
    uint32_t codes = RFL_MAX(source.trie->header.codes, 1);
    return (origin){source.trie, {0, codes - 1, NULL}, source.codes};
}

static part part_of(const origin *from, uint32_t begin, uint32_t end) {
    return (part){from, rfl_trie_root(&from->trie->header, (rfl_range){begin, end}), end - begin};
}

rfl_status rfl_trie_merge(rfl_worker *w, rfl_trie_source into, uint32_t at, rfl_trie_source from,
                          const rfl_trie_target *target, rfl_buffer *out) {
    uint32_t outer = into.trie->header.rows, inner = from.trie->header.rows;
    if (inner >= UINT32_MAX - outer)
        return rfl_fail(w, RFL_UNSUPPORTED, "%u and %u rows are too many for one trie", outer,
                        inner);
    origin origins[] = {renumbering(into), renumbering(from)};
    part parts[PARTS] = {part_of(&origins[0], 0, at), part_of(&origins[1], 0, inner),
                         part_of(&origins[0], at, outer)};
    return join(w, origins, RFL_LENGTH(origins), parts, target, out);
}

rfl_status rfl_trie_keep(rfl_worker *w, const rfl_trie *trie, uint32_t low,
                         const rfl_trie_target *target, rfl_buffer *out) {
    origin from = {trie, {low, low + target->code_count - 1, NULL}, NULL};
    part none = part_of(&from, 0, 0),
         parts[PARTS] = {part_of(&from, 0, trie->header.rows), none, none};
    RFL_TRY(rfl_trie_count_span(w, trie, &parts[0].span, &from.kept, &parts[0].count));
    if (parts[0].count > trie->header.rows) return rfl_trie_damaged(w, trie);
    return join(w, &from, 1, parts, target, out);
}
