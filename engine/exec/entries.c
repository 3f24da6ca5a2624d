#include "engine/exec/entries.h"

#include "kernels/threads/loop.h"

typedef struct {
    rfl_tie_order *tie; /* may be absent */
    const void *state;
} comparison;

RFL_INLINE bool precedes(comparison by, rfl_sort_entry a, rfl_sort_entry b) {
    if (!by.tie || a.prefix != b.prefix) return a.prefix < b.prefix;
    return by.tie(by.state, a.record, b.record);
}

/* `to` may be `from`. */
RFL_INLINE void insertion_sort(comparison by, const rfl_sort_entry *from, size_t count,
                               rfl_sort_entry *to) {
    for (size_t i = 0; i < count; i++) {
        rfl_sort_entry moving = from[i];
        size_t at = i;
        for (; at && precedes(by, moving, to[at - 1]); at--) to[at] = to[at - 1];
        to[at] = moving;
    }
}

/* ---- By comparisons ---- */

enum { FEW_TO_MERGE = 8 };

static void merge_sort(comparison by, rfl_sort_entry *entries, size_t count,
                       rfl_sort_entry *spare) {
    if (count <= FEW_TO_MERGE) {
        insertion_sort(by, entries, count, entries);
        return;
    }
    size_t half = count / 2;
    merge_sort(by, entries, half, spare);
    merge_sort(by, entries + half, count - half, spare);
    memcpy(spare, entries, half * sizeof *spare);
    for (size_t a = 0, b = half; a < half;) {
        rfl_sort_entry *out = entries + a + b - half;
        *out = b < count && precedes(by, entries[b], spare[a]) ? entries[b++] : spare[a++];
    }
}

rfl_status rfl_merge_sort(rfl_worker *w, rfl_sort_entry *entries, size_t count, rfl_tie_order *tie,
                          const void *state) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_sort_entry *spare = NULL;
    if (count > FEW_TO_MERGE) RFL_SCRATCH(w, spare, count / 2);
    merge_sort((comparison){tie, state}, entries, count, spare);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* ---- By digits ----
 * Entries are dealt into buckets by the highest bits in which they differ, from one array into the
 * other, and each bucket is then sorted in the same way. */

enum { FEW_TO_DEAL = 24, MOST_DIGIT_BITS = 9, LEAST_SLICE = 1 << 15 };

typedef struct {
    rfl_sort_entry *from, *other;
    rfl_sort_entry *home; /* one of the two, where they must end up */
    size_t count;
} bucket;

typedef struct {
    bucket whole;
    size_t slices;
    _Atomic uint64_t differences;
    unsigned shift;
    size_t digits;
    size_t *places; /* for each slice and digit: how many entries, and then where the next goes */
    size_t most;    /* entries in a bucket that one thread sorts */
} deal;

static rfl_status sort_bucket(rfl_worker *w, bucket whole);

static const rfl_sort_entry *slice_start(const deal *job, size_t slice) {
    return job->whole.from + job->whole.count * slice / job->slices;
}

static rfl_status find_differences(rfl_worker *w, void *context, size_t slice) {
    (void)w;
    deal *job = context;
    uint64_t first = job->whole.from->prefix, differences = 0;
    for (const rfl_sort_entry *at = slice_start(job, slice), *end = slice_start(job, slice + 1);
         at < end; at++)
        differences |= at->prefix ^ first;
    job->differences |= differences;
    return RFL_OK;
}

RFL_INLINE void pass_over(const deal *job, size_t slice, rfl_sort_entry *to) {
    size_t *places = job->places + slice * job->digits, mask = job->digits - 1;
    unsigned shift = job->shift;
    for (const rfl_sort_entry *at = slice_start(job, slice), *end = slice_start(job, slice + 1);
         at < end; at++) {
        size_t place = places[at->prefix >> shift & mask]++;
        if (to) to[place] = *at;
    }
}

static rfl_status count_digits(rfl_worker *w, void *job, size_t slice) {
    (void)w;
    pass_over(job, slice, NULL);
    return RFL_OK;
}

static rfl_status deal_entries(rfl_worker *w, void *job, size_t slice) {
    (void)w;
    pass_over(job, slice, ((const deal *)job)->whole.other);
    return RFL_OK;
}

static bucket bucket_of(const deal *job, size_t digit) {
    const size_t *ends = job->places + (job->slices - 1) * job->digits;
    size_t first = digit ? ends[digit - 1] : 0;
    bucket whole = job->whole;
    return (bucket){whole.other + first, whole.from + first, whole.home + first,
                    ends[digit] - first};
}

static rfl_status sort_small_bucket(rfl_worker *w, void *job, size_t digit) {
    bucket part = bucket_of(job, digit);
    return part.count <= ((const deal *)job)->most ? sort_bucket(w, part) : RFL_OK;
}

#define EACH_SLICE(w, task, job)                                                                   \
    ((job)->slices > 1 ? rfl_parallel_for(w, (job)->slices, task, job) : task(w, job, 0))

static rfl_status deal_and_sort(rfl_worker *w, deal *job) {
    size_t count = job->whole.count;
    unsigned width = rfl_bit_width(job->differences);
    unsigned bits = RFL_MIN(RFL_MIN(rfl_bit_width(count) - 1, MOST_DIGIT_BITS), width);
    job->shift = width - bits;
    job->digits = (size_t)1 << bits;
    RFL_NEW(w, &w->scratch, job->places, job->slices * job->digits);
    RFL_TRY(EACH_SLICE(w, count_digits, job));
    for (size_t digit = 0, next = 0; digit < job->digits; digit++)
        for (size_t slice = 0; slice < job->slices; slice++) {
            size_t *place = &job->places[slice * job->digits + digit], size = *place;
            *place = next;
            next += size;
        }
    RFL_TRY(EACH_SLICE(w, deal_entries, job));
    if (job->slices > 1) {
        job->most = RFL_MAX(count / (4 * job->slices), LEAST_SLICE);
        RFL_TRY(rfl_parallel_for(w, job->digits, sort_small_bucket, job));
    }
    for (size_t digit = 0; digit < job->digits; digit++) {
        bucket part = bucket_of(job, digit);
        if (part.count > FEW_TO_DEAL && part.count > job->most)
            RFL_TRY(sort_bucket(w, part));
        else if (job->slices == 1)
            insertion_sort((comparison){0}, part.from, part.count, part.home);
    }
    return rfl_check_cancelled(w);
}

static rfl_status sort_bucket(rfl_worker *w, bucket whole) {
    if (whole.count <= FEW_TO_DEAL) {
        insertion_sort((comparison){0}, whole.from, whole.count, whole.home);
        return RFL_OK;
    }
    deal job = {whole, RFL_MAX(RFL_MIN(whole.count / LEAST_SLICE, rfl_parallelism(w)), 1)};
    RFL_TRY(EACH_SLICE(w, find_differences, &job));
    if (!job.differences) {
        if (whole.from != whole.home)
            memcpy(whole.home, whole.from, whole.count * sizeof *whole.home);
        return RFL_OK;
    }
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(deal_and_sort(w, &job));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_radix_sort(rfl_worker *w, rfl_sort_entry *entries, size_t count) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    bucket whole = {entries, NULL, entries, count};
    if (count > FEW_TO_DEAL) RFL_SCRATCH(w, whole.other, count);
    RFL_TRY(sort_bucket(w, whole));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
