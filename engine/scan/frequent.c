/* The three-phase uniform threshold method of Cao and Wang. Each tally's own leaders give a floor
 * under the total that it takes to win. A winner has at least an equal share of that floor in some
 * tally, so the values that reach the share are the only candidates; and those that could not win
 * even with just under that share everywhere else drop out before anything is looked up. */
#include "engine/scan/frequent.h"

#include "formats/dictionary/sort.h"
#include "kernels/threads/loop.h"

/* One look-up of a string costs about as much as passing this many values on to be grouped. */
enum { VALUES_PER_LOOK_UP = 8, SCAN_CODES = 4096 };

/* The values whose count reaches a threshold in some tally. */
typedef struct {
    rfl_string *values;
    uint64_t *sums; /* of the counts that reached it */
    uint32_t *seen; /* in how many tallies */
    uint32_t count;
} candidates;

typedef struct {
    rfl_tally *tallies;
    size_t count;
    uint32_t top;
    uint32_t *thresholds; /* by tally */
    uint32_t *reaching;   /* by tally: how many of its codes reach the threshold */
    candidates chosen;
} thinning;

static void sift_down(uint64_t *heap, size_t size, uint64_t value) {
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < size; at = child) {
        child += child + 1 < size && heap[child + 1] < heap[child];
        if (heap[child] >= value) break;
        heap[at] = heap[child];
    }
    heap[at] = value;
}

/* Lists the codes, but NULL's, whose count is at least `*threshold`; `out` may be absent. With a
 * heap of `top` counts, the least of them becomes the threshold as the scan goes. */
static uint32_t scan_counts(const rfl_kernels *kernels, const rfl_tally *tally, uint32_t *threshold,
                            uint64_t *heap, uint32_t top, uint32_t *out) {
    uint64_t bits[SCAN_CODES / 64 + RFL_SLACK / 8];
    uint32_t found = 0, codes = tally->column->distinct;
    for (uint32_t begin = 0; begin < codes; begin += SCAN_CODES) {
        uint32_t size = RFL_MIN(codes - begin, SCAN_CODES);
        kernels->numbers.between32(tally->counts + begin, size, *threshold, UINT32_MAX, bits);
        for (uint32_t word = 0; word < rfl_words_for(size); word++) {
            for (uint64_t left = bits[word]; left; left &= left - 1, found++) {
                uint32_t code = begin + word * 64 + (uint32_t)__builtin_ctzll(left);
                if (out) out[found] = code;
                if (heap && tally->counts[code] > heap[0])
                    sift_down(heap, top, tally->counts[code]);
            }
        }
        if (heap) *threshold = (uint32_t)RFL_MIN(heap[0] + 1, UINT32_MAX);
    }
    return found;
}

static rfl_status count_reaching(rfl_worker *w, void *state, size_t t) {
    const thinning *job = state;
    job->reaching[t] =
        scan_counts(w->kernels, &job->tallies[t], &job->thresholds[t], NULL, 0, NULL);
    return RFL_OK;
}

static rfl_status find_leaders(rfl_worker *w, void *state, size_t t) {
    const thinning *job = state;
    uint64_t *heap;
    uint32_t threshold = 1;
    RFL_NEW(w, &w->scratch, heap, job->top);
    scan_counts(w->kernels, &job->tallies[t], &threshold, heap, job->top, NULL);
    job->thresholds[t] = (uint32_t)RFL_MAX(heap[0], 1);
    return count_reaching(w, state, t);
}

/* Gathers the candidates at the current thresholds, in the scratch; none if there are too many. */
static rfl_status gather(rfl_worker *w, const thinning *job, uint64_t most, candidates *out) {
    uint64_t total = 0;
    *out = (candidates){0};
    for (size_t t = 0; t < job->count; t++) total += job->reaching[t];
    if (total > RFL_MIN(most, UINT32_MAX)) return RFL_OK;
    uint32_t *codes, *ranks;
    rfl_string *strings;
    RFL_SCRATCH(w, codes, total);
    RFL_SCRATCH(w, ranks, total);
    RFL_SCRATCH(w, strings, total);
    for (size_t t = 0, at = 0; t < job->count; at += job->reaching[t++]) {
        const rfl_tally *tally = &job->tallies[t];
        scan_counts(w->kernels, tally, &job->thresholds[t], NULL, 0, codes + at);
        RFL_TRY(rfl_dictionary_decode(w, &w->scratch, tally->column->dictionary, codes + at,
                                      job->reaching[t], strings + at));
    }
    RFL_SCRATCH(w, out->values, total);
    RFL_TRY(rfl_strings_rank(w, strings, (uint32_t)total, ranks, out->values, &out->count));
    RFL_NEW(w, &w->scratch, out->sums, out->count);
    RFL_NEW(w, &w->scratch, out->seen, out->count);
    for (size_t t = 0, at = 0; t < job->count; t++) {
        for (size_t end = at + job->reaching[t]; at < end; at++) {
            out->sums[ranks[at]] += job->tallies[t].counts[codes[at]];
            out->seen[ranks[at]]++;
        }
    }
    return RFL_OK;
}

/* The top-th greatest of the sums, or 0 if there are fewer. */
static rfl_status floor_of(rfl_worker *w, const candidates *from, uint32_t top, uint64_t *out) {
    uint64_t *heap;
    RFL_NEW(w, &w->scratch, heap, top);
    for (uint32_t i = 0; i < from->count; i++)
        if (from->sums[i] > heap[0]) sift_down(heap, top, from->sums[i]);
    *out = heap[0];
    return RFL_OK;
}

static rfl_status look_up_chosen(rfl_worker *w, void *state, size_t t) {
    const thinning *job = state;
    rfl_tally *tally = &job->tallies[t];
    for (uint32_t i = 0; i < job->chosen.count; i++) {
        bool found;
        RFL_TRY(rfl_dictionary_find(w, tally->column->dictionary, job->chosen.values[i],
                                    &tally->codes[tally->code_count], &found));
        tally->code_count += found;
    }
    tally->codes[tally->code_count++] = tally->column->distinct;
    return RFL_OK;
}

static rfl_status thin_several(rfl_worker *w, rfl_arena *arena, thinning *job) {
    uint64_t most = 0, floor;
    for (size_t t = 0; t < job->count; t++) most += job->tallies[t].column->distinct;
    most /= VALUES_PER_LOOK_UP;
    candidates *chosen = &job->chosen;
    RFL_TRY(gather(w, job, most, chosen));
    RFL_TRY(floor_of(w, chosen, job->top, &floor));
    uint64_t share = rfl_divide_up(floor, job->count);
    if (share <= 1) return RFL_OK;

    for (size_t t = 0; t < job->count; t++) job->thresholds[t] = (uint32_t)share;
    RFL_TRY(rfl_parallel_for(w, job->count, count_reaching, job));
    RFL_TRY(gather(w, job, most, chosen));
    uint64_t better;
    RFL_TRY(floor_of(w, chosen, job->top, &better));
    uint32_t kept = 0;
    for (uint32_t i = 0; i < chosen->count; i++)
        if (chosen->sums[i] + (job->count - chosen->seen[i]) * (share - 1) >=
            RFL_MAX(floor, better))
            chosen->values[kept++] = chosen->values[i];
    chosen->count = kept;
    if (kept == 0 || kept * job->count > most) return RFL_OK;
    for (size_t t = 0; t < job->count; t++) RFL_ARRAY(w, arena, job->tallies[t].codes, kept + 1);
    return rfl_parallel_for(w, job->count, look_up_chosen, job);
}

rfl_status rfl_tallies_thin(rfl_worker *w, rfl_arena *arena, rfl_tally *tallies, size_t count,
                            uint32_t top) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    thinning job = {tallies, count, top};
    RFL_SCRATCH(w, job.thresholds, count);
    RFL_SCRATCH(w, job.reaching, count);
    RFL_TRY(rfl_parallel_for(w, count, find_leaders, &job));
    if (count == 1) {
        RFL_ARRAY(w, arena, tallies->codes, (size_t)job.reaching[0] + 1);
        tallies->code_count =
            scan_counts(w->kernels, tallies, job.thresholds, NULL, 0, tallies->codes);
        tallies->codes[tallies->code_count++] = tallies->column->distinct;
    } else {
        RFL_TRY(thin_several(w, arena, &job));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
