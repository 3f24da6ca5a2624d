#include "formats/column/survey.h"

#include <math.h>
#include <stdlib.h>

#include "kernels/threads/loop.h"

enum {
    REGISTER_BITS = 12,
    REGISTERS = 1 << REGISTER_BITS,
    SAMPLE_ROWS = 2048,
    SHARE_ROWS = 1 << 18, /* the fewest that repay another thread */
    MOST_SHARES = 8,
    STRETCH = 16, /* codes that are counted at once, if they are all the same */
};

static uint64_t hash_key(int64_t key) {
    uint64_t hash = (uint64_t)key * 0x9e3779b97f4a7c15;
    return (hash ^ hash >> 32) * 0xd6e8feb86659fd93;
}

static size_t share_count(const rfl_worker *w, uint32_t rows) {
    return RFL_MIN(RFL_MIN(rfl_parallelism(w), MOST_SHARES), rows / SHARE_ROWS + 1);
}

static size_t share_start(uint32_t rows, size_t share, size_t shares) {
    return (uint64_t)rows * share / shares;
}

typedef struct {
    _Alignas(RFL_CACHE_LINE) uint8_t registers[REGISTERS];
    int64_t min, max;
} sketch;

typedef struct {
    const int64_t *keys;
    uint32_t rows;
    size_t shares;
    sketch *sketches;
} sketch_job;

static rfl_status sketch_share(rfl_worker *w, void *data, size_t share) {
    (void)w;
    const sketch_job *job = data;
    const int64_t *keys = job->keys;
    sketch *out = &job->sketches[share];
    int64_t min = INT64_MAX, max = INT64_MIN;
    size_t end = share_start(job->rows, share + 1, job->shares);
    for (size_t i = share_start(job->rows, share, job->shares); i < end; i++) {
        min = RFL_MIN(min, keys[i]);
        max = RFL_MAX(max, keys[i]);
        uint64_t hash = hash_key(keys[i]);
        uint8_t *seen = &out->registers[hash >> (64 - REGISTER_BITS)];
        uint8_t rank = (uint8_t)__builtin_clzll(hash << REGISTER_BITS | 1) + 1;
        if (RFL_UNLIKELY(rank > *seen)) *seen = rank;
    }
    out->min = min;
    out->max = max;
    return RFL_OK;
}

static double estimate_distinct(const uint8_t *registers) {
    uint32_t ranks[65] = {0};
    for (size_t i = 0; i < REGISTERS; i++) ranks[registers[i]]++;
    double sum = 0;
    for (size_t rank = RFL_LENGTH(ranks); rank--;) sum = sum / 2 + ranks[rank];
    double estimate = 0.7211 * REGISTERS * REGISTERS / sum;
    /* While many registers are empty, their number tells more. */
    bool few = estimate < 2.5 * REGISTERS && ranks[0];
    return few ? REGISTERS * log((double)REGISTERS / ranks[0]) : estimate;
}

rfl_status rfl_survey_keys(rfl_worker *w, const int64_t *keys, uint32_t rows, rfl_key_survey *out) {
    sketch_job job = {keys, rows, share_count(w, rows)};
    RFL_NEW(w, &w->scratch, job.sketches, job.shares);
    RFL_TRY(rfl_parallel_for(w, job.shares, sketch_share, &job));
    sketch *all = job.sketches;
    for (const sketch *other = all + 1; other < all + job.shares; other++) {
        all->min = RFL_MIN(all->min, other->min);
        all->max = RFL_MAX(all->max, other->max);
        for (size_t i = 0; i < REGISTERS; i++)
            all->registers[i] = RFL_MAX(all->registers[i], other->registers[i]);
    }
    double most = RFL_MIN((double)((uint64_t)all->max - (uint64_t)all->min) + 1, rows);
    double distinct = round(estimate_distinct(all->registers));
    *out = (rfl_key_survey){all->min, all->max, (uint32_t)RFL_MIN(distinct, most)};
    return RFL_OK;
}

static int compare_keys(const void *a, const void *b) {
    int64_t x = *(const int64_t *)a, y = *(const int64_t *)b;
    return (x > y) - (x < y);
}

rfl_status rfl_survey_entropy(rfl_worker *w, const int64_t *keys, uint32_t rows, double *out) {
    size_t count = RFL_MIN(rows, SAMPLE_ROWS);
    int64_t *sample;
    RFL_SCRATCH(w, sample, count);
    /* A place of its own in each stride, so that no period in the data is followed. */
    for (size_t i = 0; i < count; i++)
        sample[i] =
            keys[share_start(rows, i, count) + (hash_key((int64_t)i) >> 32) % (rows / count)];
    qsort(sample, count, sizeof *sample, compare_keys);
    *out = 0;
    for (size_t begin = 0, end = 0; begin < count; begin = end) {
        while (end < count && sample[end] == sample[begin]) end++;
        double share = (double)(end - begin) / (double)count;
        *out -= share * log2(share);
    }
    return RFL_OK;
}

typedef struct {
    const uint32_t *codes;
    uint32_t rows;
    size_t shares;
    uint32_t *counts[MOST_SHARES];
} count_job;

static rfl_status count_share(rfl_worker *w, void *data, size_t share) {
    (void)w;
    const count_job *job = data;
    const uint32_t *code = job->codes + share_start(job->rows, share, job->shares);
    const uint32_t *end = job->codes + share_start(job->rows, share + 1, job->shares);
    uint32_t *counts = job->counts[share];
    for (; end - code >= STRETCH; code += STRETCH) {
        uint32_t differences = 0;
        for (size_t i = 0; i < STRETCH; i++) differences |= code[i] ^ code[0];
        if (!differences)
            counts[code[0]] += STRETCH;
        else
            for (size_t i = 0; i < STRETCH; i++) counts[code[i]]++;
    }
    for (; code < end; code++) counts[*code]++;
    return RFL_OK;
}

rfl_status rfl_survey_codes(rfl_worker *w, const uint32_t *codes, uint32_t rows,
                            uint32_t code_count, uint32_t **out) {
    count_job job = {codes, rows, share_count(w, rows - RFL_MIN(rows, code_count))};
    RFL_NEW(w, &w->scratch, *out, code_count + (size_t)RFL_SLACK / sizeof **out);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *total = job.counts[0] = *out;
    for (size_t share = 1; share < job.shares; share++)
        RFL_NEW(w, &w->scratch, job.counts[share], code_count);
    RFL_TRY(rfl_parallel_for(w, job.shares, count_share, &job));
    for (size_t share = 1; share < job.shares; share++)
        for (size_t code = 0; code < code_count; code++) total[code] += job.counts[share][code];
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Open addressing. A slot holds 0, or 1 + the place of a key in the order in which they came. */
typedef struct {
    uint32_t *slots;
    unsigned bits;
    int64_t *keys;
    uint32_t count, capacity;
} key_table;

static uint32_t *find_slot(const key_table *table, int64_t key) {
    size_t slot = hash_key(key) >> (64 - table->bits);
    while (table->slots[slot] && table->keys[table->slots[slot] - 1] != key)
        slot = (slot + 1) & rfl_low_bits(table->bits);
    return &table->slots[slot];
}

/* Numbers the keys as they come. False if the table proves too small. */
static bool number_keys(key_table *table, const int64_t *keys, uint32_t rows, uint32_t *numbers) {
    for (size_t i = 0; i < rows; i++) {
        uint32_t *slot = find_slot(table, keys[i]);
        if (!*slot) {
            if (table->count == table->capacity) return false;
            table->keys[table->count++] = keys[i];
            *slot = table->count;
        }
        numbers[i] = *slot - 1;
    }
    return true;
}

rfl_status rfl_survey_ranks(rfl_worker *w, const int64_t *keys, uint32_t rows, uint32_t expected,
                            rfl_key_coding *out) {
    RFL_SCRATCH(w, out->codes, rows);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    key_table table;
    for (uint64_t room = expected + expected / UINT64_C(8) + 1024;; room *= 2) {
        table = (key_table){.capacity = (uint32_t)RFL_MIN(room, rows)};
        table.bits = rfl_bit_width(table.capacity) + 1;
        RFL_NEW(w, &w->scratch, table.slots, (size_t)1 << table.bits);
        RFL_SCRATCH(w, table.keys, table.capacity);
        if (number_keys(&table, keys, rows, out->codes)) break;
        rfl_arena_rewind(&w->scratch, mark);
    }
    uint32_t *ranks;
    out->distinct = table.count;
    RFL_SCRATCH(w, out->keys, table.count);
    RFL_SCRATCH(w, ranks, table.count);
    memcpy(out->keys, table.keys, table.count * sizeof *out->keys);
    qsort(out->keys, table.count, sizeof *out->keys, compare_keys);
    for (uint32_t rank = 0; rank < table.count; rank++)
        ranks[*find_slot(&table, out->keys[rank]) - 1] = rank;
    for (size_t i = 0; i < rows; i++) out->codes[i] = ranks[out->codes[i]];
    return RFL_OK;
}
