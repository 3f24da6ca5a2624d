/* Each pass merges pairs of runs from one array into the other. A thread takes a block of the
 * output, and finds by bisection which parts of the two runs fill it (the "merge path" of Odeh,
 * Green, Mwassi, Shmueli and Birk), so the last pass is as parallel as the first. */
#include "engine/exec/merge_sort.h"

#include "kernels/threads/loop.h"

enum { FIRST_RUN = 8, BLOCK = FIRST_RUN << 12 }; /* an even number of passes apart */

typedef struct {
    rfl_sort_entry *from, *to;
    size_t count, run;
    rfl_tie_order *tie;
    const void *state;
} pass;

RFL_INLINE bool precedes(const pass *p, rfl_sort_entry a, rfl_sort_entry b) {
    if (RFL_LIKELY(a.prefix != b.prefix)) return a.prefix < b.prefix;
    return p->tie(p->state, a.record, b.record);
}

static void insertion_sort(const pass *p, rfl_sort_entry *entries, size_t count) {
    for (size_t i = 1; i < count; i++) {
        rfl_sort_entry moving = entries[i];
        size_t at = i;
        for (; at && precedes(p, moving, entries[at - 1]); at--) entries[at] = entries[at - 1];
        entries[at] = moving;
    }
}

/* Writes positions [begin, end) of the output, all of which come from one pair of runs. */
static void merge(const pass *p, size_t begin, size_t end) {
    size_t first = begin - begin % (2 * p->run), skipped = begin - first;
    size_t middle = RFL_MIN(first + p->run, p->count), last = RFL_MIN(middle + p->run, p->count);
    const rfl_sort_entry *a = p->from + first, *b = p->from + middle;
    const rfl_sort_entry *a_end = b, *b_end = p->from + last;
    size_t low = skipped - RFL_MIN(skipped, last - middle), high = RFL_MIN(skipped, middle - first);
    while (low < high) { /* how many of the skipped ones come from a */
        size_t taken = (low + high) / 2;
        if (precedes(p, a[taken], b[skipped - taken - 1]))
            low = taken + 1;
        else
            high = taken;
    }
    a += low;
    b += skipped - low;
    rfl_sort_entry *out = p->to + begin, *out_end = p->to + end;
    while (out < out_end && a < a_end && b < b_end) {
        bool from_b = precedes(p, *b, *a);
        *out++ = *(from_b ? b : a);
        a += !from_b;
        b += from_b;
    }
    memcpy(out, a < a_end ? a : b, (size_t)(out_end - out) * sizeof *out);
}

static void next_pass(pass *p) {
    rfl_sort_entry *from = p->from;
    p->from = p->to;
    p->to = from;
    p->run *= 2;
}

static rfl_status sort_block(rfl_worker *w, void *job, size_t block) {
    (void)w;
    pass p = *(const pass *)job;
    p.from += block * BLOCK;
    p.to += block * BLOCK;
    p.count = RFL_MIN(p.count - block * BLOCK, BLOCK);
    rfl_sort_entry *home = p.from;
    for (size_t at = 0; at < p.count; at += FIRST_RUN)
        insertion_sort(&p, home + at, RFL_MIN(p.count - at, FIRST_RUN));
    for (p.run = FIRST_RUN; p.run < p.count; next_pass(&p))
        for (size_t at = 0; at < p.count; at += 2 * p.run)
            merge(&p, at, RFL_MIN(at + 2 * p.run, p.count));
    if (p.from != home) memcpy(home, p.from, p.count * sizeof *home);
    return RFL_OK;
}

static rfl_status merge_block(rfl_worker *w, void *job, size_t block) {
    (void)w;
    const pass *p = job;
    merge(p, block * BLOCK, RFL_MIN((block + 1) * BLOCK, p->count));
    return RFL_OK;
}

rfl_status rfl_merge_sort(rfl_worker *w, rfl_sort_entry *entries, size_t count, rfl_tie_order *tie,
                          const void *state) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    pass p = {entries, NULL, count, BLOCK, tie, state};
    size_t blocks = rfl_divide_up(count, BLOCK);
    RFL_SCRATCH(w, p.to, count);
    RFL_TRY(rfl_parallel_for(w, blocks, sort_block, &p));
    for (; p.run < count; next_pass(&p)) RFL_TRY(rfl_parallel_for(w, blocks, merge_block, &p));
    if (p.from != entries) memcpy(entries, p.from, count * sizeof *entries);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
