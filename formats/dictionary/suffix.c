#include "formats/dictionary/suffix.h"

#include <inttypes.h>
#include <stdlib.h>

#include "formats/dictionary/dictionary.h"
#include "formats/dictionary/sort.h"
#include "kernels/threads/loop.h"

struct rfl_suffix_index {
    rfl_region map;
    uint32_t count;
    const rfl_dictionary *reversed;
};

enum { BATCH = 1 << 12 };

static size_t map_size(uint32_t count) {
    return rfl_round_up(rfl_divide_up((uint64_t)count * rfl_bit_width(count), 8), RFL_CACHE_LINE);
}

static rfl_string reverse(rfl_string text, char *out) {
    for (size_t i = 0; i < text.size; i++) out[i] = text.data[text.size - 1 - i];
    return (rfl_string){out, text.size};
}

typedef struct {
    const rfl_string *values;
    uint32_t count;
    char **texts; /* per batch: room for its bytes */
    rfl_string *reversed;
} reversal;

static rfl_status reverse_batch(rfl_worker *w, void *job, size_t batch) {
    (void)w;
    const reversal *r = job;
    char *text = r->texts[batch];
    for (size_t i = batch * BATCH; i < RFL_MIN((batch + 1) * BATCH, r->count); i++) {
        r->reversed[i] = reverse(r->values[i], text);
        text += r->values[i].size;
    }
    return RFL_OK;
}

static rfl_status build(rfl_worker *w, rfl_arena *arena, const rfl_string *values, uint32_t count,
                        bool favor_size, rfl_buffer *out) {
    reversal r = {values, count};
    size_t batches = rfl_divide_up(count, BATCH);
    RFL_ARRAY(w, arena, r.texts, batches);
    RFL_ARRAY(w, arena, r.reversed, count);
    for (size_t batch = 0; batch < batches; batch++) {
        size_t bytes = 0;
        for (size_t i = batch * BATCH; i < RFL_MIN((batch + 1) * BATCH, count); i++)
            bytes += values[i].size;
        RFL_ARRAY(w, arena, r.texts[batch], bytes);
    }
    RFL_TRY(rfl_parallel_for(w, batches, reverse_batch, &r));

    uint32_t *ranks, *codes, distinct;
    rfl_string *sorted;
    RFL_ARRAY(w, arena, ranks, count);
    RFL_ARRAY(w, arena, sorted, count);
    RFL_TRY(rfl_strings_rank(w, r.reversed, count, ranks, sorted, &distinct));
    RFL_ARRAY(w, arena, codes, count);
    for (uint32_t code = 0; code < count; code++) codes[ranks[code]] = code;
    RFL_TRY(rfl_buffer_zeros(w, out, map_size(count)));
    w->kernels->numbers.pack32(codes, count, rfl_bit_width(count), out->data);
    return rfl_dictionary_build(w, sorted, count, favor_size, out);
}

rfl_status rfl_suffix_index_build(rfl_worker *w, const rfl_string *values, uint32_t count,
                                  bool favor_size, rfl_buffer *out) {
    rfl_arena arena = {0};
    rfl_status status = build(w, &arena, values, count, favor_size, out);
    rfl_arena_free(&arena);
    return status;
}

rfl_status rfl_suffix_index_open(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t count,
                                 const rfl_suffix_index **out) {
    rfl_suffix_index *index;
    rfl_region rest;
    RFL_NEW(w, arena, index, 1);
    RFL_TRY(rfl_region_slice(w, &region, 0, map_size(count), &index->map));
    RFL_TRY(rfl_region_slice(w, &region, index->map.size, region.size - index->map.size, &rest));
    RFL_TRY(rfl_dictionary_open(w, arena, rest, &index->reversed));
    index->count = rfl_dictionary_count(index->reversed);
    if (index->count != count)
        return rfl_region_fail(w, &region, "its suffix index has %" PRIu32 " values, not %" PRIu32,
                               index->count, count);
    *out = index;
    return RFL_OK;
}

/* The codes of `count` reversed values from `first` on. `out` has slack. */
static rfl_status read_codes(rfl_worker *w, const rfl_suffix_index *index, uint64_t first,
                             size_t count, uint32_t *out) {
    unsigned width = rfl_bit_width(index->count);
    uint64_t start = first * width / 8;
    RFL_TRY(
        rfl_region_claim(w, &index->map, start, rfl_divide_up((first + count) * width, 8) - start));
    w->kernels->numbers.unpack32(index->map.data, width, first, count, out);
    for (size_t i = 0; i < count; i++)
        if (out[i] >= index->count)
            return rfl_region_fail(w, &index->map, "its suffix index names a value that it lacks");
    return RFL_OK;
}

typedef struct {
    const rfl_suffix_index *index;
    const rfl_dictionary *dictionary;
} verification;

/* Distinct reversed values cannot be those of one code, so this also shows that no code is missed.
 */
static rfl_status verify_batch(rfl_worker *w, void *job, size_t batch) {
    const verification *v = job;
    uint32_t first = (uint32_t)batch * BATCH, count = RFL_MIN(BATCH, v->index->count - first),
             *codes;
    rfl_string *reversed, *values;
    RFL_SCRATCH(w, codes, count);
    RFL_SCRATCH(w, reversed, count);
    RFL_SCRATCH(w, values, count);
    RFL_TRY(read_codes(w, v->index, first, count, codes));
    RFL_TRY(rfl_dictionary_decode(w, &w->scratch, v->dictionary, codes, count, values));
    RFL_TRY(rfl_dictionary_decode_range(w, &w->scratch, v->index->reversed, first, first + count,
                                        reversed));
    for (uint32_t i = 0; i < count; i++) {
        char *text;
        RFL_TRY_ALLOC(text, rfl_arena_bytes(w, &w->scratch, values[i].size));
        if (!rfl_string_equal(reverse(values[i], text), reversed[i]))
            return rfl_region_fail(w, &v->index->map,
                                   "its suffix index is wrong about value %" PRIu32, codes[i]);
    }
    return RFL_OK;
}

rfl_status rfl_suffix_index_verify(rfl_worker *w, const rfl_suffix_index *index,
                                   const rfl_dictionary *dictionary) {
    RFL_TRY(rfl_region_claim(w, &index->map, 0, index->map.size));
    RFL_TRY(rfl_dictionary_verify(w, index->reversed));
    return rfl_parallel_for(w, rfl_divide_up(index->count, BATCH), verify_batch,
                            &(verification){index, dictionary});
}

/* The reversed values [begin, end) of those that end with a suffix. */
static rfl_status find_range(rfl_worker *w, const rfl_suffix_index *index, rfl_string suffix,
                             uint32_t *begin, uint32_t *end) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    char *prefix;
    RFL_SCRATCH(w, prefix, suffix.size);
    RFL_TRY(rfl_dictionary_find_prefix(w, index->reversed, reverse(suffix, prefix), begin, end));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_suffix_index_match(rfl_worker *w, const rfl_suffix_index *index, rfl_string suffix,
                                  uint64_t *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t begin, end, *codes;
    RFL_TRY(find_range(w, index, suffix, &begin, &end));
    RFL_SCRATCH(w, codes, BATCH);
    memset(out, 0, rfl_words_for(index->count) * sizeof *out);
    for (uint64_t first = begin; first < end; first += BATCH) {
        size_t count = RFL_MIN(BATCH, end - first);
        RFL_TRY(read_codes(w, index, first, count, codes));
        for (size_t i = 0; i < count; i++) rfl_bit_set(out, codes[i]);
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static int compare_codes(const void *a, const void *b) {
    return (rfl_load32(a) > rfl_load32(b)) - (rfl_load32(a) < rfl_load32(b));
}

rfl_status rfl_suffix_index_find(rfl_worker *w, rfl_arena *arena, const rfl_suffix_index *index,
                                 rfl_string suffix, uint32_t **codes, uint32_t *count) {
    uint32_t begin, end;
    RFL_TRY(find_range(w, index, suffix, &begin, &end));
    *count = end - begin;
    RFL_ARRAY(w, arena, *codes, *count);
    RFL_TRY(read_codes(w, index, begin, *count, *codes));
    qsort(*codes, *count, sizeof **codes, compare_codes);
    return RFL_OK;
}
