#include "formats/dictionary/dictionary.h"

#include <inttypes.h>

#include "formats/dictionary/tree.h"
#include "formats/symbols/read.h"
#include "kernels/threads/loop.h"

struct rfl_dictionary {
    rfl_list list;
    rfl_search_tree tree;
};

enum { STRETCH = 1 << 14 }; /* the values of one task: whole words of a bit array */

rfl_status rfl_dictionary_build(rfl_worker *w, const rfl_string *values, uint32_t count,
                                bool favor_size, rfl_buffer *out) {
    size_t start = out->size;
    rfl_list_header header;
    RFL_TRY(rfl_list_build(w, &(rfl_list_input){values, count, true, favor_size}, out, &header));
    return rfl_search_tree_build(w, values, header, start, out);
}

rfl_status rfl_dictionary_open(rfl_worker *w, rfl_arena *arena, rfl_region region,
                               const rfl_dictionary **out) {
    rfl_dictionary *dictionary;
    RFL_NEW(w, arena, dictionary, 1);
    RFL_TRY(rfl_list_open(w, region, &dictionary->list));
    if (!dictionary->list.header.front_coded)
        return rfl_region_fail(w, &region, "its dictionary is not front coded");
    RFL_TRY(rfl_search_tree_open(w, region, &dictionary->list, &dictionary->tree));
    *out = dictionary;
    return RFL_OK;
}

uint32_t rfl_dictionary_count(const rfl_dictionary *dictionary) {
    return dictionary->list.header.count;
}

uint64_t rfl_dictionary_text_size(const rfl_dictionary *dictionary) {
    return dictionary->list.header.text_size;
}

/* Checks the values of a leaf, and the first of the next. */
static rfl_status verify_order(rfl_worker *w, void *job, size_t leaf) {
    const rfl_list *list = job;
    uint32_t begin = rfl_list_leaf_begin(list, leaf), end = rfl_list_leaf_begin(list, leaf + 1);
    rfl_strip values;
    RFL_TRY(rfl_list_expand(w, &w->scratch, list, leaf, end + (end < list->header.count), &values));
    for (uint32_t i = 1; i < values.count; i++)
        if (rfl_string_compare(rfl_strip_get(&values, i - 1), rfl_strip_get(&values, i)) >= 0)
            return rfl_region_fail(
                w, &list->region, "value %" PRIu32 " of its dictionary is out of order", begin + i);
    return RFL_OK;
}

rfl_status rfl_dictionary_verify(rfl_worker *w, const rfl_dictionary *dictionary) {
    const rfl_list *list = &dictionary->list;
    RFL_TRY(rfl_list_verify(w, list));
    RFL_TRY(rfl_parallel_for(w, list->leaves, verify_order, (void *)list));
    return rfl_search_tree_verify(w, &dictionary->tree, list);
}

/* Values to codes */

rfl_status rfl_dictionary_encode(rfl_worker *w, const rfl_dictionary *dictionary,
                                 const rfl_string *values, size_t count, uint32_t *codes,
                                 bool *found) {
    enum { BATCH = 32, LOOK_AHEAD = 4 };
    const rfl_list *list = &dictionary->list;
    for (size_t begin = 0; begin < count; begin += BATCH) {
        size_t size = RFL_MIN(BATCH, count - begin);
        uint32_t leaves[BATCH];
        RFL_TRY(rfl_search_tree_descend(w, &dictionary->tree, list, values + begin, size, leaves));
        for (size_t i = 0, ahead = 0; i < size; i++) {
            for (; ahead < RFL_MIN(i + LOOK_AHEAD, size); ahead++)
                rfl_list_prefetch_leaf(list, leaves[ahead]);
            size_t at = begin + i;
            if (at + BATCH < count) __builtin_prefetch(values[at + BATCH].data);
            RFL_TRY(rfl_list_search(w, list, leaves[i], values[at], &codes[at], &found[at]));
        }
    }
    return RFL_OK;
}

rfl_status rfl_dictionary_find(rfl_worker *w, const rfl_dictionary *dictionary, rfl_string value,
                               uint32_t *code, bool *found) {
    return rfl_dictionary_encode(w, dictionary, &value, 1, code, found);
}

rfl_status rfl_dictionary_find_prefix(rfl_worker *w, const rfl_dictionary *dictionary,
                                      rfl_string prefix, uint32_t *begin, uint32_t *end) {
    bool found;
    *begin = 0;
    *end = rfl_dictionary_count(dictionary);
    if (prefix.size) RFL_TRY(rfl_dictionary_find(w, dictionary, prefix, begin, &found));
    while (prefix.size && (uint8_t)prefix.data[prefix.size - 1] == UINT8_MAX) prefix.size--;
    if (prefix.size == 0) return RFL_OK;

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    char *beyond; /* the least string above all that have the prefix */
    RFL_TRY_ALLOC(beyond, rfl_arena_copy(w, &w->scratch, prefix));
    beyond[prefix.size - 1]++;
    RFL_TRY(rfl_dictionary_find(w, dictionary, (rfl_string){beyond, prefix.size}, end, &found));
    *end = RFL_MAX(*begin, *end);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

typedef struct {
    const rfl_list *list;
    rfl_list_pattern pattern;
    uint32_t begin, end;
    uint64_t *out;
} match_job;

static rfl_status match_stretch(rfl_worker *w, void *job, size_t item) {
    const match_job *m = job;
    size_t start = (m->begin / STRETCH + item) * STRETCH;
    uint32_t begin = RFL_MAX(start, m->begin), end = RFL_MIN(start + STRETCH, m->end);
    return rfl_list_match(w, m->list, begin, end, &m->pattern, m->out, begin);
}

rfl_status rfl_dictionary_match(rfl_worker *w, const rfl_dictionary *dictionary,
                                const rfl_like *like, uint64_t *out) {
    match_job job = {&dictionary->list, .out = out};
    memset(out, 0, rfl_words_for(rfl_dictionary_count(dictionary)) * sizeof *out);
    RFL_TRY(rfl_dictionary_find_prefix(w, dictionary, like->prefix, &job.begin, &job.end));
    if (like->shape == RFL_LIKE_PREFIX) {
        rfl_bits_set(out, job.begin, job.end);
        return RFL_OK;
    }
    if (like->shape == RFL_LIKE_EXACT && job.begin < job.end) job.end = job.begin + 1;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t stretches = rfl_divide_up(job.end, STRETCH) - job.begin / STRETCH;
    RFL_TRY(rfl_list_prepare(w, &w->scratch, job.list, like, job.end - job.begin, &job.pattern));
    RFL_TRY(rfl_parallel_for(w, stretches, match_stretch, &job));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Codes to values */

rfl_status rfl_dictionary_decode_range(rfl_worker *w, rfl_arena *arena,
                                       const rfl_dictionary *dictionary, uint32_t begin,
                                       uint32_t end, rfl_string *out) {
    return rfl_list_read(w, arena, &dictionary->list, begin, end, out);
}

static rfl_status decode_ascending(rfl_worker *w, rfl_arena *arena, const rfl_list *list,
                                   const uint32_t *codes, size_t count, rfl_string *out) {
    for (; count && codes[count - 1] >= list->header.count; count--)
        out[count - 1] = RFL_STRING("");
    return rfl_list_gather(w, arena, list, codes, count, out);
}

/* Sorts by the `width` bits that start at bit 32, a byte at a time. Returns the array, of the two,
 * that holds the result. */
static const uint64_t *sort_by_code(uint64_t *items, uint64_t *spare, size_t count,
                                    unsigned width) {
    for (unsigned shift = 32; shift < 32 + width; shift += 8) {
        uint32_t places[UINT8_MAX + 2] = {0};
        for (size_t i = 0; i < count; i++) places[(uint8_t)(items[i] >> shift) + 1]++;
        for (size_t digit = 0; digit < UINT8_MAX; digit++) places[digit + 1] += places[digit];
        for (size_t i = 0; i < count; i++) spare[places[(uint8_t)(items[i] >> shift)]++] = items[i];
        uint64_t *sorted = spare;
        spare = items;
        items = sorted;
    }
    return items;
}

/* Sorted, the codes of one leaf expand it once, and repeats share their bytes. */
static rfl_status decode_shuffled(rfl_worker *w, rfl_arena *arena, rfl_arena *temporary,
                                  const rfl_list *list, const uint32_t *codes, size_t count,
                                  rfl_string *out) {
    uint64_t *items;
    uint32_t *ascending, bits = 0;
    rfl_string *values;
    RFL_ARRAY(w, temporary, items, 2 * count);
    RFL_ARRAY(w, temporary, ascending, count);
    RFL_ARRAY(w, temporary, values, count);
    for (size_t i = 0; i < count; i++) {
        items[i] = (uint64_t)codes[i] << 32 | i;
        bits |= codes[i];
    }
    const uint64_t *sorted = sort_by_code(items, items + count, count, rfl_bit_width(bits));
    for (size_t i = 0; i < count; i++) ascending[i] = (uint32_t)(sorted[i] >> 32);
    RFL_TRY(decode_ascending(w, arena, list, ascending, count, values));
    for (size_t i = 0; i < count; i++) out[(uint32_t)sorted[i]] = values[i];
    return RFL_OK;
}

rfl_status rfl_dictionary_decode(rfl_worker *w, rfl_arena *arena, const rfl_dictionary *dictionary,
                                 const uint32_t *codes, size_t count, rfl_string *out) {
    enum { BATCH = 1 << 16 };
    unsigned descents = 0;
    for (size_t i = 1; i < count; i++) descents |= codes[i] < codes[i - 1];
    if (!descents) return decode_ascending(w, arena, &dictionary->list, codes, count, out);
    rfl_arena temporary = {0};
    rfl_status status = RFL_OK;
    for (size_t i = 0; i < count && status == RFL_OK; i += BATCH) {
        status = decode_shuffled(w, arena, &temporary, &dictionary->list, codes + i,
                                 RFL_MIN(BATCH, count - i), out + i);
        rfl_arena_rewind(&temporary, (rfl_mark){0});
    }
    rfl_arena_free(&temporary);
    return status;
}
