#include "engine/xpath/link.h"

enum { PARENTS_AT_ONCE = 1 << 12 };

/* ---- Building ---- */

typedef struct {
    const rfl_tree *tree;
    uint32_t path; /* the tree's own */
    const rfl_part *above, *below;
    uint64_t *parents, *firsts;
} linking;

static void link_first(const linking *job, uint64_t parent, uint64_t child) {
    if (rfl_bit_get(job->parents, parent)) return; /* an earlier fragment had children */
    rfl_bit_set(job->parents, parent);
    rfl_bit_set(job->firsts, child);
}

/* From where each of `count` parents' children start. False if that is not within the part. */
static bool link_starts(const linking *job, uint64_t parent, const uint32_t *starts, size_t count) {
    rfl_range own = job->below->instances;
    uint64_t base = job->below->first - own.begin, *parents = job->parents, *firsts = job->firsts;
    bool sound = starts[0] >= own.begin && starts[count] <= own.end;
    for (size_t i = 0; i < count; i++) sound &= starts[i] <= starts[i + 1];
    if (!sound) return false;
    if (starts[0] < starts[1]) link_first(job, parent, base + starts[0]);
    /* Bits gather in registers, so that no step waits for the store of the one before. */
    uint64_t has = parents[parent / 64], word = (base + starts[0]) / 64, first = firsts[word];
    for (size_t i = 1; i < count; i++) {
        uint64_t any = starts[i] < starts[i + 1], child = base + starts[i];
        parent++;
        has = (parent % 64 ? has : 0) | any << parent % 64;
        first = (first & -(uint64_t)(child / 64 == word)) | any << child % 64;
        word = child / 64;
        parents[parent / 64] = has;
        firsts[word] = first;
    }
    return true;
}

static rfl_status link_part(rfl_worker *w, const linking *job, bool *sound) {
    rfl_range range = job->above->instances;
    uint64_t parent = job->above->first, child = job->below->first, count = range.end - range.begin;
    if (job->tree->paths[job->path].each == 1) {
        link_first(job, parent, child);
        rfl_bits_set(job->parents, parent + 1, parent + count);
        rfl_bits_set(job->firsts, child + 1, child + count);
        return RFL_OK;
    }
    uint32_t *starts;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_SCRATCH(w, starts, RFL_MIN(count, PARENTS_AT_ONCE) + 1);
    for (uint32_t done = 0, some; done < count; done += some) {
        some = RFL_MIN(count - done, PARENTS_AT_ONCE);
        rfl_range now = {range.begin + done, range.begin + done + some};
        RFL_TRY(rfl_tree_starts(w, job->tree, job->path, now, starts));
        *sound &= link_starts(job, parent + done, starts, some);
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* `words` is followed by room for the ranks. */
static rfl_marks rank_marks(const rfl_worker *w, uint64_t *words, uint64_t size) {
    size_t count = size / 64 + 1;
    uint64_t *before = words + count, ones = w->kernels->bits.popcount(words, count);
    if (ones == size) return (rfl_marks){.size = size, ones};
    before[0] = 0;
    for (size_t i = 0; i < count; i++)
        before[i + 1] = before[i] + (uint64_t)__builtin_popcountll(words[i]);
    return (rfl_marks){words, before, size, ones};
}

static size_t room_for(uint64_t size) {
    return 2 * (size / 64 + 1) + 1;
}

/* Each part of a path lies under one part of its parent, and they are in the same order. */
static rfl_status fill_link(rfl_worker *w, const rfl_outline *outline, uint32_t path,
                            const rfl_extent *above, const rfl_extent *below, rfl_link *link) {
    linking job = {.below = below->parts, .parents = (uint64_t *)(link + 1)};
    job.firsts = job.parents + room_for(above->count);
    memset(job.parents, 0, (above->count / 64 + 1) * sizeof(uint64_t));
    memset(job.firsts, 0, (below->count / 64 + 1) * sizeof(uint64_t));
    bool sound = true;
    for (size_t i = 0; i < above->part_count && job.below < below->parts + below->part_count; i++) {
        job.above = &above->parts[i];
        job.tree = outline->forest->stretches[job.above->stretch].tree;
        job.path = outline->stored[job.above->stretch][path];
        rfl_range span = {0};
        if (job.path) RFL_TRY(rfl_tree_span(w, job.tree, job.path, job.above->instances, &span));
        if (span.begin >= span.end) continue;
        if (above->fragmented)
            link_first(&job, job.above->first, job.below->first);
        else
            RFL_TRY(link_part(w, &job, &sound));
        job.below++;
    }
    *link = (rfl_link){rank_marks(w, job.parents, above->count),
                       rank_marks(w, job.firsts, below->count)};
    if (sound && link->parents.ones == link->firsts.ones && (!below->count || job.firsts[0] & 1))
        return RFL_OK;
    return rfl_fail(w, RFL_CORRUPT, "%s: the counts of \"%.*s\" do not add up",
                    outline->forest->table->path, RFL_SHOW(outline->paths[path].name));
}

rfl_status rfl_outline_link(rfl_worker *w, const rfl_outline *outline, uint32_t path,
                            const rfl_link **out) {
    rfl_keeper *keeper = outline->paths[path].link;
    if ((*out = keeper->memory)) return RFL_OK;
    const rfl_extent *above, *below;
    RFL_TRY(rfl_outline_extent(w, outline, outline->paths[path].parent, &above));
    RFL_TRY(rfl_outline_extent(w, outline, path, &below));
    size_t words = room_for(above->count) + room_for(below->count);
    rfl_link *link;
    RFL_TRY_ALLOC(link, rfl_allocate(w, 1, sizeof *link + words * sizeof(uint64_t)));
    rfl_status status = fill_link(w, outline, path, above, below, link);
    if (status != RFL_OK || !atomic_compare_exchange_strong(&keeper->memory, &(void *){NULL}, link))
        rfl_free(link);
    *out = keeper->memory;
    return status;
}

void rfl_marks_load(rfl_marks_cursor *cursor, uint64_t rank) {
    const rfl_marks *marks = cursor->marks;
    size_t low = rank < cursor->rank ? 0 : cursor->base / 64, words = marks->size / 64 + 1,
           step = 1;
    for (; low + step < words && marks->before[low + step] <= rank; step *= 2) low += step;
    while (step /= 2)
        if (low + step < words && marks->before[low + step] <= rank) low += step;
    *cursor = (rfl_marks_cursor){marks, marks->before[low], marks->before[low + 1],
                                 marks->words[low], low * 64};
}

/* ---- Spans ---- */

void rfl_bits_add(uint64_t *to, uint64_t to_first, const uint64_t *from, uint64_t from_first,
                  uint64_t count) {
    if (!from) {
        rfl_bits_set(to, to_first, to_first + count);
        return;
    }
    for (unsigned some; count; count -= some, to_first += some, from_first += some) {
        const uint64_t *word = &from[from_first / 64];
        uint64_t bits = word[0] >> from_first % 64 | word[1] << 1 << (63 - from_first % 64);
        some = RFL_MIN(count, 64 - to_first % 64);
        to[to_first / 64] |= (bits & rfl_low_bits(some)) << to_first % 64;
    }
}

rfl_status rfl_span_blank(rfl_worker *w, uint64_t begin, uint64_t end, rfl_span *out) {
    *out = (rfl_span){begin, end};
    RFL_SCRATCH(w, out->bits, rfl_words_for(end - begin));
    memset(out->bits, 0, rfl_words_for(end - begin) * sizeof *out->bits);
    return RFL_OK;
}

void rfl_span_trim(rfl_span *span) {
    size_t first = 0, end = rfl_words_for(span->end - span->begin);
    while (first < end && !span->bits[first]) first++;
    while (first < end && !span->bits[end - 1]) end--;
    if (first == end)
        *span = (rfl_span){0};
    else
        *span = (rfl_span){span->begin + first * 64,
                           span->begin + (end - 1) * 64 + rfl_bit_width(span->bits[end - 1]),
                           span->bits + first};
}

uint64_t rfl_span_count(const rfl_worker *w, rfl_span span, uint64_t begin, uint64_t end) {
    begin = RFL_MAX(begin, span.begin);
    end = RFL_MIN(end, span.end);
    if (begin >= end || !span.bits) return begin < end ? end - begin : 0;
    begin -= span.begin, end -= span.begin;
    uint64_t head = span.bits[begin / 64] & rfl_low_bits(begin % 64);
    uint64_t tail = span.bits[end / 64] & rfl_low_bits(end % 64);
    return w->kernels->bits.popcount(span.bits + begin / 64, end / 64 - begin / 64) +
           (uint64_t)(__builtin_popcountll(tail) - __builtin_popcountll(head));
}

/* A copy with bits of its own, for the nodes from `begin` up to `end`. */
static rfl_status reframe(rfl_worker *w, rfl_span span, uint64_t begin, uint64_t end,
                          rfl_span *out) {
    RFL_TRY(rfl_span_blank(w, begin, end, out));
    uint64_t low = RFL_MAX(begin, span.begin), high = RFL_MIN(end, span.end);
    if (low < high) rfl_bits_add(out->bits, low - begin, span.bits, low - span.begin, high - low);
    return RFL_OK;
}

static bool covers(rfl_span a, rfl_span b) {
    return !b.end || (!a.bits && a.begin <= b.begin && a.end >= b.end);
}

rfl_status rfl_span_combine(rfl_worker *w, rfl_span a, rfl_span_op op, rfl_span b, rfl_span *out) {
    bool either = op == RFL_SPAN_OR, except = op == RFL_SPAN_EXCEPT;
    if (covers(b, a)) {
        *out = except ? (rfl_span){0} : either ? b : a;
        return RFL_OK;
    }
    if (except ? !b.end : covers(a, b)) {
        *out = op == RFL_SPAN_AND ? b : a;
        return RFL_OK;
    }
    uint64_t begin = either ? RFL_MIN(a.begin, b.begin) : a.begin;
    uint64_t end = either ? RFL_MAX(a.end, b.end) : a.end;
    if (op == RFL_SPAN_AND)
        begin = RFL_MAX(begin, b.begin), end = RFL_MAX(begin, RFL_MIN(end, b.end));
    RFL_TRY(reframe(w, a, begin, end, out));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(reframe(w, b, begin, end, &b));
    for (size_t i = 0, words = rfl_words_for(end - begin); i < words; i++)
        out->bits[i] =
            either ? out->bits[i] | b.bits[i] : out->bits[i] & (except ? ~b.bits[i] : b.bits[i]);
    rfl_arena_rewind(&w->scratch, mark);
    rfl_span_trim(out);
    return RFL_OK;
}

/* ---- Moving ---- */

static rfl_status marks_within(rfl_worker *w, const rfl_marks *marks, uint64_t begin, uint64_t end,
                               rfl_span *out) {
    return reframe(w, (rfl_span){0, marks->size, (uint64_t *)marks->words}, begin, end, out);
}

/* The last children among the nodes from `begin` up to `end`: those that a first one follows. */
static rfl_status lasts_within(rfl_worker *w, const rfl_link *link, uint64_t begin, uint64_t end,
                               rfl_span *out) {
    RFL_TRY(marks_within(w, &link->firsts, begin + 1, end + 1, out));
    if (end == link->firsts.size) rfl_bit_set(out->bits, end - begin - 1);
    *out = (rfl_span){begin, end, out->bits};
    return RFL_OK;
}

rfl_status rfl_span_ends(rfl_worker *w, const rfl_outline *outline, uint32_t path, rfl_span nodes,
                         bool last, rfl_span *out) {
    const rfl_link *link;
    RFL_TRY(rfl_outline_link(w, outline, path, &link));
    RFL_TRY(last ? lasts_within(w, link, nodes.begin, nodes.end, out)
                 : marks_within(w, &link->firsts, nodes.begin, nodes.end, out));
    rfl_span_trim(out);
    return rfl_span_combine(w, nodes, RFL_SPAN_AND, *out, out);
}

/* Keeps the bits of `*bits` at the ones of a pattern. */
static rfl_status extract(rfl_worker *w, rfl_span pattern, uint64_t **bits) {
    const uint64_t *in = *bits;
    RFL_SCRATCH(w, *bits, rfl_words_for(pattern.end - pattern.begin));
    w->kernels->bits.extract(pattern.bits, pattern.end - pattern.begin, in, true, *bits);
    return RFL_OK;
}

/* Spreads a span's bits, or ones if it has none, over the marks in its range. */
static rfl_status deposit(rfl_worker *w, const rfl_marks *marks, rfl_span *span) {
    if (!marks->words) return RFL_OK;
    const rfl_bit_side sides[] = {{NULL, false}, {span->bits, true}};
    RFL_SCRATCH(w, span->bits, rfl_words_for(span->end - span->begin));
    w->kernels->bits.deposit(marks->words, span->begin, span->end - span->begin, sides, span->bits);
    return RFL_OK;
}

/* One word of a long addition. */
static uint64_t add_carrying(uint64_t a, uint64_t b, uint64_t *carry) {
    rfl_uwide sum = (rfl_uwide)a + b + *carry;
    *carry = (uint64_t)(sum >> 64);
    return (uint64_t)sum;
}

rfl_status rfl_span_down(rfl_worker *w, const rfl_outline *outline, uint32_t path, rfl_span parents,
                         rfl_span *out) {
    const rfl_extent *extent;
    RFL_TRY(rfl_outline_extent(w, outline, outline->paths[path].parent, &extent));
    if (covers(parents, (rfl_span){0, extent->count})) {
        RFL_TRY(rfl_outline_extent(w, outline, path, &extent));
        *out = (rfl_span){0, extent->count};
        return RFL_OK;
    }
    const rfl_link *link;
    RFL_TRY(rfl_outline_link(w, outline, path, &link));
    rfl_marks_cursor cursor = {&link->firsts};
    out->begin = rfl_marks_select(&cursor, rfl_marks_rank(&link->parents, parents.begin));
    out->end = rfl_marks_select(&cursor, rfl_marks_rank(&link->parents, parents.end));
    out->bits = parents.bits;
    if (out->begin == out->end) *out = (rfl_span){0};
    if (!out->bits) return RFL_OK;

    rfl_span pattern;
    if (link->parents.words) {
        RFL_TRY(marks_within(w, &link->parents, parents.begin, parents.end, &pattern));
        RFL_TRY(extract(w, pattern, &out->bits));
    }
    if (link->firsts.words) {
        /* A one that is added just after a first child carries through all its later siblings. */
        RFL_TRY(deposit(w, &link->firsts, out));
        RFL_TRY(marks_within(w, &link->firsts, out->begin, out->end, &pattern));
        rfl_bits_invert(pattern.bits, out->end - out->begin);
        uint64_t carry = 0, spilled = 0;
        for (size_t i = 0; i < rfl_words_for(out->end - out->begin); i++) {
            uint64_t later = pattern.bits[i], first = out->bits[i];
            out->bits[i] |= ~add_carrying(later, first << 1 | spilled, &carry) & later;
            spilled = first >> 63;
        }
    }
    rfl_span_trim(out);
    return RFL_OK;
}

rfl_status rfl_span_up(rfl_worker *w, const rfl_outline *outline, uint32_t path, rfl_span nodes,
                       rfl_span *out) {
    const rfl_link *link;
    RFL_TRY(rfl_outline_link(w, outline, path, &link));
    uint64_t low = rfl_marks_rank(&link->firsts, nodes.begin + 1) - 1;
    uint64_t high = rfl_marks_rank(&link->firsts, nodes.end);
    if (nodes.bits && link->firsts.words) {
        /* Any one among siblings, added to ones for all but the last, carries into the last. */
        rfl_marks_cursor firsts = {&link->firsts};
        uint64_t begin = rfl_marks_select(&firsts, low), end = rfl_marks_select(&firsts, high);
        rfl_span lasts;
        RFL_TRY(reframe(w, nodes, begin, end, &nodes));
        RFL_TRY(lasts_within(w, link, begin, end, &lasts));
        uint64_t carry = 0;
        for (size_t i = 0; i < rfl_words_for(end - begin); i++)
            nodes.bits[i] |= add_carrying(nodes.bits[i] & ~lasts.bits[i], ~lasts.bits[i], &carry);
        RFL_TRY(extract(w, lasts, &nodes.bits));
    }
    rfl_marks_cursor parents = {&link->parents};
    out->begin = rfl_marks_select(&parents, low);
    out->end = rfl_marks_select(&parents, high - 1) + 1;
    out->bits = nodes.bits;
    RFL_TRY(deposit(w, &link->parents, out));
    if (out->bits) rfl_span_trim(out);
    return RFL_OK;
}
