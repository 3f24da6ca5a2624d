/* The operations on runs. Each walks the stretches in which the runs meet its rows. */
#include "formats/count_index/count_index.h"
#include "formats/runs/runs.h"
#include "kernels/numbers/splice.h"

typedef struct {
    rfl_count_index index;
    uint32_t code_count;
} runs_view;

/* Moves to the run of a row, whose value is then a code if it should be one. */
static rfl_status seek(rfl_worker *w, const runs_view *view, rfl_count_cursor *cursor,
                       int64_t row) {
    uint32_t known = cursor->count ? cursor->first : UINT32_MAX;
    RFL_TRY(rfl_count_cursor_find(w, cursor, RFL_MEASURE_ENTRIES, row));
    if (!view->code_count || cursor->first == known) return RFL_OK;
    rfl_bounds bounds = w->kernels->numbers.bounds64(cursor->values, cursor->count);
    if (bounds.min < 0 || bounds.max >= view->code_count)
        return rfl_region_fail(w, &view->index.region, "a run's code is not in the dictionary");
    return RFL_OK;
}

/* Rows [begin, end), counted from the start of the range, have a value. */
typedef void stretch_function(void *state, int64_t value, size_t begin, size_t end);

/* Inlined, so that the function is too. */
RFL_INLINE rfl_status walk(rfl_worker *w, const runs_view *view, rfl_range range,
                           stretch_function *function, void *state) {
    rfl_count_cursor cursor;
    rfl_count_cursor_start(&cursor, &view->index);
    const int64_t *ends = cursor.starts[RFL_MEASURE_ENTRIES] + 1;
    for (int64_t row = range.begin; row < range.end;) {
        RFL_TRY(seek(w, view, &cursor, row));
        for (size_t slot = cursor.slot; slot < cursor.count && row < range.end; slot++) {
            int64_t end = RFL_MIN(ends[slot], range.end);
            function(state, cursor.values[slot], (size_t)(row - range.begin),
                     (size_t)(end - range.begin));
            row = end;
        }
    }
    return RFL_OK;
}

typedef struct {
    rfl_key_set set;
    uint64_t *bits;
    uint32_t count;
} matches;

static bool holds(const rfl_key_set *set, int64_t value) {
    return value >= set->low && value <= set->high &&
           (!set->members || rfl_bit_get(set->members, (size_t)value));
}

static inline void mark_matches(void *state, int64_t value, size_t begin, size_t end) {
    const matches *m = state;
    if (holds(&m->set, value)) rfl_bits_set(m->bits, begin, end);
}

static inline void count_matches(void *state, int64_t value, size_t begin, size_t end) {
    matches *m = state;
    m->count += holds(&m->set, value) ? end - begin : 0;
}

static rfl_status filter(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                         uint64_t *out) {
    memset(out, 0, rfl_words_for(range.end - range.begin) * sizeof *out);
    return walk(w, view, range, mark_matches, &(matches){*set, out});
}

static rfl_status count_rows(rfl_worker *w, const void *view, rfl_range range,
                             const rfl_key_set *set, uint32_t *out) {
    matches m = {*set};
    RFL_TRY(walk(w, view, range, count_matches, &m));
    *out = m.count;
    return RFL_OK;
}

static rfl_status describe(rfl_worker *w, const void *view, const rfl_key_set *set,
                           const char **out) {
    (void)w, (void)view, (void)set;
    *out = "each run tested once";
    return RFL_OK;
}

typedef struct {
    const rfl_kernels *kernels;
    const uint64_t *mask;
    union {
        int64_t *keys;
        uint32_t *codes, *counts;
    };
} reader;

/* How many rows of a stretch the mask keeps. */
static inline size_t kept(const reader *r, size_t begin, size_t end) {
    if (!r->mask) return end - begin;
    size_t head = RFL_MIN(64 - begin % 64, end - begin), rest = end - begin - head;
    uint64_t edges[] = {rfl_bits_field(r->mask, begin, (unsigned)head),
                        rest % 64 ? rfl_bits_field(r->mask, end - rest % 64, rest % 64) : 0};
    size_t ones = r->kernels->bits.popcount(edges, 2);
    return rest < 64 ? ones : ones + r->kernels->bits.popcount(r->mask + begin / 64 + 1, rest / 64);
}

/* These write a slack's worth at a time, so that a short run takes no loop. */
static inline void repeat_key(void *state, int64_t value, size_t begin, size_t end) {
    enum { AT_ONCE = RFL_SLACK / sizeof(int64_t) };
    reader *r = state;
    int64_t *out = r->keys;
    for (r->keys += kept(r, begin, end); out < r->keys; out += AT_ONCE)
        for (size_t i = 0; i < AT_ONCE; i++) out[i] = value;
}

static inline void repeat_code(void *state, int64_t value, size_t begin, size_t end) {
    enum { AT_ONCE = RFL_SLACK / sizeof(uint32_t) };
    reader *r = state;
    uint32_t *out = r->codes;
    for (r->codes += kept(r, begin, end); out < r->codes; out += AT_ONCE)
        for (size_t i = 0; i < AT_ONCE; i++) out[i] = (uint32_t)value;
}

static inline void tally(void *state, int64_t value, size_t begin, size_t end) {
    const reader *r = state;
    r->counts[value] += kept(r, begin, end);
}

static rfl_status read_keys(rfl_worker *w, const void *view, rfl_rows rows, int64_t *out) {
    return walk(w, view, rows.range, repeat_key, &(reader){w->kernels, rows.mask, .keys = out});
}

static rfl_status read_codes(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *out) {
    return walk(w, view, rows.range, repeat_code, &(reader){w->kernels, rows.mask, .codes = out});
}

static rfl_status histogram(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *counts) {
    return walk(w, view, rows.range, tally, &(reader){w->kernels, rows.mask, .counts = counts});
}

/* Into `keys`, or if that is NULL into `codes`. */
static rfl_status gather(rfl_worker *w, const runs_view *view, const uint32_t *rows, size_t count,
                         int64_t *keys, uint32_t *codes) {
    rfl_count_cursor cursor;
    rfl_count_cursor_start(&cursor, &view->index);
    const int64_t *starts = cursor.starts[RFL_MEASURE_ENTRIES];
    for (size_t i = 0; i < count;) {
        RFL_TRY(seek(w, view, &cursor, rows[i]));
        for (size_t slot = cursor.slot; i < count && rows[i] < starts[cursor.count]; i++) {
            while (starts[slot + 1] <= rows[i]) slot++;
            if (keys)
                keys[i] = cursor.values[slot];
            else
                codes[i] = (uint32_t)cursor.values[slot];
        }
    }
    return RFL_OK;
}

static rfl_status gather_keys(rfl_worker *w, const void *view, const uint32_t *rows, size_t count,
                              int64_t *out) {
    return gather(w, view, rows, count, out, NULL);
}

static rfl_status gather_codes(rfl_worker *w, const void *view, const uint32_t *rows, size_t count,
                               uint32_t *out) {
    return gather(w, view, rows, count, NULL, out);
}

static rfl_status open_view(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t rows,
                            uint32_t code_count, const void **out) {
    runs_view *view;
    RFL_NEW(w, arena, view, 1);
    RFL_TRY(rfl_count_index_open(w, region, &view->index));
    if (view->index.total[RFL_MEASURE_ENTRIES] != rows)
        return rfl_region_fail(w, &region, "the runs do not have %u rows", rows);
    view->code_count = code_count;
    *out = view;
    return RFL_OK;
}

static rfl_status verify(rfl_worker *w, const void *view) {
    const rfl_count_index *index = &((const runs_view *)view)->index;
    RFL_TRY(rfl_count_index_verify(w, index));
    rfl_range all = {0, (uint32_t)index->total[RFL_MEASURE_ENTRIES]};
    return count_rows(w, view, all, &(rfl_key_set){0}, &(uint32_t){0}); /* checks the codes */
}

const rfl_encoding rfl_runs_encoding = {
    .name = "runs",
    .stores_codes = true,
    .stores_keys = true,
    .estimate = rfl_runs_estimate,
    .build = rfl_runs_build,
    .open = open_view,
    .verify = verify,
    .filter = filter,
    .count = count_rows,
    .describe = describe,
    .read_codes = read_codes,
    .gather_codes = gather_codes,
    .histogram = histogram,
    .read_keys = read_keys,
    .gather_keys = gather_keys,
};
