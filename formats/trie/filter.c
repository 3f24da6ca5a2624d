/* Finding and counting the rows whose code is in a set.
 *
 * A filter goes down to the nodes that the set covers in part, and their matches come back up: as a
 * bitmap deposited into the parent's, or, while they are few, as a list of rows that selects carry.
 * A range of codes has at most two such nodes at each depth, so it reads about two bits a row. */
#include "formats/trie/walks.h"

enum {
    SPARSE = 1024, /* bits that a deposit moves in the time of one select */
    BATCH = 256,
};

/* The rows of a span that match, counted from its beginning. If they are none or all, `count` says
 * it all. Otherwise they are in `room`, which can hold a bit for each row. */
typedef struct {
    uint32_t count;
    bool listed; /* as ascending rows rather than as bits */
    void *room;
} matches;

static rfl_cover cover(const rfl_trie_span *span, const rfl_key_set *set) {
    if (rfl_span_size(span) == 0) return RFL_COVER_NONE;
    rfl_cover range = rfl_span_cover(span, set->low, set->high);
    if (!set->members || range == RFL_COVER_NONE) return range;
    size_t low = (size_t)RFL_MAX(set->low, span->low),
           high = (size_t)RFL_MIN(set->high, span->high);
    bool some = false, all = range == RFL_COVER_ALL;
    for (size_t i = low / 64; i <= high / 64 && (all || !some); i++) {
        uint64_t inside = UINT64_MAX;
        if (i == low / 64) inside &= UINT64_MAX << low % 64;
        if (i == high / 64) inside &= UINT64_MAX >> (63 - high % 64);
        some |= (set->members[i] & inside) != 0;
        all &= (set->members[i] & inside) == inside;
    }
    return all ? RFL_COVER_ALL : some ? RFL_COVER_SOME : RFL_COVER_NONE;
}

static rfl_status scan_tail(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                            const rfl_key_set *set, matches *out) {
    const rfl_kernels *kernels = w->kernels;
    uint32_t *codes, size = rfl_span_size(span);
    RFL_SCRATCH(w, codes, size);
    RFL_TRY(rfl_trie_read_tail(w, trie, span, codes));
    if (set->members) {
        uint64_t *members;
        size_t reach =
            RFL_MIN(rfl_low_bits(rfl_span_width(span)) + 1, trie->header.codes - span->low);
        RFL_SCRATCH(w, members, rfl_words_for(reach));
        kernels->bits.slice(set->members, span->low, reach, members);
        kernels->numbers.member32(codes, size, members, out->room);
    } else {
        kernels->numbers.between32(codes, size, (uint32_t)RFL_MAX(set->low - span->low, 0),
                                   (uint32_t)(RFL_MIN(set->high, span->high) - span->low),
                                   out->room);
    }
    out->count = (uint32_t)kernels->bits.popcount(out->room, rfl_words_for(size));
    return RFL_OK;
}

static bool is_uniform(const matches *found, uint32_t size) {
    return found->count == 0 || found->count == size;
}

/* `out` is not the room of a list. */
static void write_bits(const matches *found, uint32_t size, uint64_t *out) {
    if (!found->listed && !is_uniform(found, size)) {
        if (out != found->room) memcpy(out, found->room, rfl_words_for(size) * sizeof *out);
        return;
    }
    memset(out, 0, rfl_words_for(size) * sizeof *out);
    if (found->count == size) {
        rfl_bits_set(out, 0, size);
        return;
    }
    const uint32_t *rows = found->room;
    for (uint32_t i = 0; i < found->count; i++) rfl_bit_set(out, rows[i]);
}

/* Writes exactly found->count rows, counted from `base`. */
static rfl_status write_list(rfl_worker *w, const rfl_trie *trie, const matches *found,
                             uint32_t size, uint32_t base, uint32_t *out) {
    if (is_uniform(found, size)) {
        for (uint32_t i = 0; i < found->count; i++) out[i] = base + i;
    } else if (found->listed) {
        const uint32_t *rows = found->room;
        for (uint32_t i = 0; i < found->count; i++) out[i] = base + rows[i];
    } else {
        if (w->kernels->bits.popcount(found->room, rfl_words_for(size)) != found->count)
            return rfl_trie_damaged(w, trie);
        w->kernels->bits.positions(found->room, rfl_words_for(size), base, out);
    }
    return RFL_OK;
}

/* Turns rows of one side of a node into rows of the node's span. */
static rfl_status select_rows(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                              const rfl_trie_node *node, bool side, uint32_t *rows, size_t count) {
    uint64_t before = side ? node->ones_before : node->first - node->ones_before, at[BATCH];
    bool bits[BATCH];
    memset(bits, side, sizeof bits);
    for (size_t done = 0; done < count; done += BATCH) {
        size_t size = RFL_MIN(BATCH, count - done);
        for (size_t i = 0; i < size; i++) at[i] = before + rows[done + i];
        RFL_TRY(rfl_bitvec_selects(w, &trie->bits, bits, at, size, at));
        for (size_t i = 0; i < size; i++) {
            uint64_t row = at[i] - node->first - span->begin;
            if (row >= rfl_span_size(span)) return rfl_trie_damaged(w, trie);
            rows[done + i] = (uint32_t)row;
        }
    }
    return RFL_OK;
}

static rfl_status lift_lists(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                             const rfl_trie_fork *fork, const matches below[2], matches *out) {
    uint32_t *lists[2], *merged = out->room;
    for (int side = 0; side < 2; side++) {
        const rfl_trie_span *child = &fork->sides[side];
        uint32_t count = below[side].count;
        RFL_SCRATCH(w, lists[side], count + 1);
        RFL_TRY(write_list(w, trie, &below[side], rfl_span_size(child), child->begin, lists[side]));
        RFL_TRY(select_rows(w, trie, span, fork->node, side, lists[side], count));
        lists[side][count] = UINT32_MAX;
    }
    for (uint32_t i = 0; i < out->count; i++) merged[i] = *lists[*lists[1] < *lists[0]]++;
    out->listed = true;
    return RFL_OK;
}

static rfl_status lift_bits(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                            const rfl_trie_fork *fork, const matches below[2], matches *out) {
    uint32_t size = rfl_span_size(span);
    rfl_bit_side sides[2];
    for (int side = 0; side < 2; side++) {
        uint32_t rows = rfl_span_size(&fork->sides[side]);
        sides[side] = (rfl_bit_side){.fill = below[side].count != 0};
        if (is_uniform(&below[side], rows)) continue;
        uint64_t *words = below[side].room;
        if (below[side].listed) RFL_SCRATCH(w, words, rfl_words_for(size));
        write_bits(&below[side], rows, words);
        sides[side].words = words;
    }
    uint64_t first = fork->node->first + span->begin;
    RFL_TRY(rfl_bitvec_claim(w, &trie->bits, first, size));
    w->kernels->bits.deposit(rfl_bitvec_words(&trie->bits), first, size, sides, out->room);
    return RFL_OK;
}

static rfl_status find(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                       const rfl_key_set *set, uint32_t room_bits, matches *out);

static rfl_status find_in_children(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                                   const rfl_key_set *set, matches *out) {
    uint32_t size = rfl_span_size(span);
    rfl_trie_fork fork;
    matches below[2] = {0};
    RFL_TRY(rfl_trie_fork_ranks(w, trie, span, &fork));
    /* Room for the whole span's bits: no bitmap, however damaged, can draw more from one side. */
    for (int side = 0; side < 2; side++)
        RFL_TRY(find(w, trie, &fork.sides[side], set, size, &below[side]));
    out->count = below[0].count + below[1].count;
    if (is_uniform(out, size)) return RFL_OK;
    return out->count < size / SPARSE ? lift_lists(w, trie, span, &fork, below, out)
                                      : lift_bits(w, trie, span, &fork, below, out);
}

/* If `out` has no room and needs some, it gets `room_bits` of scratch. */
static rfl_status find(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                       const rfl_key_set *set, uint32_t room_bits, matches *out) {
    rfl_cover covered = cover(span, set);
    out->count = covered == RFL_COVER_ALL ? rfl_span_size(span) : 0;
    if (covered != RFL_COVER_SOME) return RFL_OK;
    if (!out->room)
        RFL_TRY_ALLOC(out->room, rfl_arena_array(w, &w->scratch, rfl_words_for(room_bits), 8));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(rfl_span_is_tail(span) ? scan_tail(w, trie, span, set, out)
                                   : find_in_children(w, trie, span, set, out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_trie_filter_span(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                                const rfl_key_set *set, uint64_t *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t size = rfl_span_size(span);
    matches found = {.room = out};
    RFL_TRY(find(w, trie, span, set, size, &found));
    if (found.listed) {
        uint32_t *rows;
        RFL_SCRATCH(w, rows, found.count);
        found.room = memcpy(rows, out, found.count * sizeof *rows);
    }
    write_bits(&found, size, out);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_trie_filter(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                           uint64_t *out) {
    const rfl_trie *trie = view;
    rfl_trie_span root = rfl_trie_root(&trie->header, range);
    return rfl_trie_filter_span(w, trie, &root, set, out);
}

rfl_status rfl_trie_list(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                         uint32_t **out, size_t *count) {
    const rfl_trie *trie = view;
    rfl_trie_span root = rfl_trie_root(&trie->header, range);
    matches found = {0};
    RFL_TRY(find(w, trie, &root, set, rfl_span_size(&root), &found));
    RFL_SCRATCH(w, *out, found.count);
    *count = found.count;
    return write_list(w, trie, &found, rfl_span_size(&root), range.begin, *out);
}

static rfl_status count_in_tail(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                                const rfl_key_set *set, uint32_t *out) {
    if (!set->members)
        return rfl_trie_count_tail(w, trie, span, (uint32_t)RFL_MAX(set->low - span->low, 0),
                                   (uint32_t)(RFL_MIN(set->high, span->high) - span->low), out);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    matches found = {0};
    RFL_TRY(find(w, trie, span, set, rfl_span_size(span), &found));
    *out = found.count;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_trie_count_span(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                               const rfl_key_set *set, uint32_t *out) {
    rfl_cover covered = cover(span, set);
    *out = covered == RFL_COVER_ALL ? rfl_span_size(span) : 0;
    if (covered != RFL_COVER_SOME) return RFL_OK;
    if (rfl_span_is_whole(span))
        return rfl_counts_sum(w, &trie->counts, (uint32_t)RFL_MAX(set->low, span->low),
                              (uint32_t)RFL_MIN(set->high, span->high), set->members, out);
    if (rfl_span_is_tail(span)) return count_in_tail(w, trie, span, set, out);
    rfl_trie_fork fork;
    RFL_TRY(rfl_trie_fork_ranks(w, trie, span, &fork));
    for (int side = 0; side < 2; side++) {
        uint32_t count;
        RFL_TRY(rfl_trie_count_span(w, trie, &fork.sides[side], set, &count));
        *out += count;
    }
    return RFL_OK;
}

rfl_status rfl_trie_count(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                          uint32_t *out) {
    const rfl_trie *trie = view;
    rfl_trie_span root = rfl_trie_root(&trie->header, range);
    return rfl_trie_count_span(w, trie, &root, set, out);
}

rfl_status rfl_trie_describe(rfl_worker *w, const void *view, const rfl_key_set *set,
                             const char **out) {
    const rfl_trie *trie = view;
    uint32_t rows = trie->header.rows, count;
    RFL_TRY(rfl_trie_count(w, trie, (rfl_range){0, rows}, set, &count));
    if (trie->header.nodes == 0)
        *out = "one packed tail scanned";
    else if (count < rows / SPARSE)
        *out = "few rows, selected upwards";
    else if (set->members)
        *out = "bitmaps deposited upwards from the subtrees that hold a member";
    else
        *out = "bitmaps deposited upwards";
    return RFL_OK;
}
