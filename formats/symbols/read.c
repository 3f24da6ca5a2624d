/* Reading many strings of a list, a batch of leaves at a time. */
#include "formats/symbols/read.h"

enum {
    BATCH_STRINGS = 256,    /* whose text stays in the nearest cache */
    BATCH_LENGTH = 1 << 13, /* in units: a batch of several leaves has no more */
    LOOK_AHEAD = 8,
    SIFTED_LEAVES = 64,    /* that are claimed at a time */
    UNSIFTED_LEAVES = 512, /* follow some of which the sieve dropped too few to repay it */
};

/* The first few of strings [begin, end): at least one, and as many as suit the cache. */
static rfl_status next_batch(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t begin,
                             uint32_t end, rfl_strip *out) {
    uint32_t leaf = rfl_list_leaf_of(list, begin),
             skipped = begin - rfl_list_leaf_begin(list, leaf);
    uint32_t leaves =
        RFL_MIN(rfl_list_leaf_of(list, end - 1) - leaf + 1, rfl_list_leaf_of(list, BATCH_STRINGS));
    for (; leaves > 1; leaves /= 2) {
        rfl_code_span span;
        RFL_TRY(rfl_list_locate(w, list, leaf, leaf + leaves, &span));
        if (span.end - span.begin <= BATCH_LENGTH) break;
    }
    RFL_TRY(rfl_list_expand(w, arena, list, leaf,
                            RFL_MIN(end, rfl_list_leaf_begin(list, leaf + leaves)), out));
    out->starts += skipped;
    out->count -= skipped;
    return RFL_OK;
}

/* Memory for batches, apart from the caller's arena, which may be the worker's scratch. It starts
 * with a chunk in use, since rewinding inside a chunk is the cheapest. */
static rfl_status start_temporary(rfl_worker *w, rfl_arena *temporary, rfl_mark *mark) {
    if (!rfl_arena_bytes(w, temporary, 1)) return RFL_NOMEM;
    *mark = rfl_arena_mark(temporary);
    return RFL_OK;
}

static rfl_status keep_text(rfl_worker *w, rfl_arena *arena, rfl_string text, const char **out) {
    char *copy;
    RFL_TRY_ALLOC(copy, rfl_arena_bytes(w, arena, text.size));
    *out = memcpy(copy, text.data, text.size);
    return RFL_OK;
}

static rfl_string text_of(const rfl_strip *strip) {
    return (rfl_string){strip->text + strip->starts[0],
                        strip->starts[strip->count] - strip->starts[0]};
}

static rfl_status read_range(rfl_worker *w, rfl_arena *arena, rfl_arena *temporary,
                             const rfl_list *list, uint32_t begin, uint32_t end, rfl_string *out) {
    rfl_mark mark;
    RFL_TRY(start_temporary(w, temporary, &mark));
    for (rfl_strip batch; begin < end; begin += batch.count) {
        RFL_TRY(next_batch(w, temporary, list, begin, end, &batch));
        const char *text;
        RFL_TRY(keep_text(w, arena, text_of(&batch), &text));
        for (size_t i = 0; i < batch.count; i++) {
            *out = (rfl_string){text, batch.starts[i + 1] - batch.starts[i]};
            text += out++->size;
        }
        rfl_arena_rewind(temporary, mark);
    }
    return RFL_OK;
}

rfl_status rfl_list_read(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t begin,
                         uint32_t end, rfl_string *out) {
    rfl_arena temporary = {0};
    rfl_status status = read_range(w, arena, &temporary, list, begin, end, out);
    rfl_arena_free(&temporary);
    return status;
}

/* The end of the numbers, from the first on, that lie in a few neighbouring leaves. */
static size_t neighbours(const rfl_list *list, const uint32_t *numbers, size_t count) {
    size_t end = 1;
    while (end < count && numbers[end] - numbers[0] < BATCH_STRINGS &&
           rfl_list_leaf_of(list, numbers[end]) - rfl_list_leaf_of(list, numbers[end - 1]) <= 1)
        end++;
    return end;
}

/* Copies some strings of a batch that starts with string numbers[0]: if they are most of it, by
 * copying all. Repeats share their bytes. */
static rfl_status pick(rfl_worker *w, rfl_arena *arena, const rfl_strip *batch,
                       const uint32_t *numbers, size_t count, rfl_string *out) {
    const char *all = NULL;
    if (2 * count > batch->count) RFL_TRY(keep_text(w, arena, text_of(batch), &all));
    for (size_t i = 0; i < count; i++) {
        size_t place = numbers[i] - numbers[0];
        out[i] = rfl_strip_get(batch, place);
        if (all)
            out[i].data = all + (batch->starts[place] - batch->starts[0]);
        else if (i && numbers[i] == numbers[i - 1])
            out[i] = out[i - 1];
        else
            RFL_TRY(keep_text(w, arena, out[i], &out[i].data));
    }
    return RFL_OK;
}

static rfl_status gather(rfl_worker *w, rfl_arena *arena, rfl_arena *temporary,
                         const rfl_list *list, const uint32_t *numbers, size_t count,
                         rfl_string *out) {
    rfl_mark mark;
    RFL_TRY(start_temporary(w, temporary, &mark));
    for (size_t i = 0, end; i < count; i = end) {
        if (i + 2 * LOOK_AHEAD < count) {
            rfl_list_prefetch_offset(list, rfl_list_leaf_of(list, numbers[i + 2 * LOOK_AHEAD]));
            rfl_list_prefetch_leaf(list, rfl_list_leaf_of(list, numbers[i + LOOK_AHEAD]));
        }
        rfl_strip batch;
        end = i + neighbours(list, numbers + i, count - i);
        RFL_TRY(next_batch(w, temporary, list, numbers[i], numbers[end - 1] + 1, &batch));
        while (numbers[end - 1] - numbers[i] >= batch.count) end--;
        RFL_TRY(pick(w, arena, &batch, numbers + i, end - i, out + i));
        rfl_arena_rewind(temporary, mark);
    }
    return RFL_OK;
}

rfl_status rfl_list_gather(rfl_worker *w, rfl_arena *arena, const rfl_list *list,
                           const uint32_t *numbers, size_t count, rfl_string *out) {
    rfl_arena temporary = {0};
    rfl_status status = gather(w, arena, &temporary, list, numbers, count, out);
    rfl_arena_free(&temporary);
    return status;
}

rfl_status rfl_list_prepare(rfl_worker *w, rfl_arena *arena, const rfl_list *list,
                            const rfl_like *like, size_t count, rfl_list_pattern *out) {
    unsigned width = list->header.code_width;
    *out = (rfl_list_pattern){like};
    if (width == 0 || count >> width < 2) return RFL_OK; /* too few strings to repay a sieve */
    const rfl_symbol *symbols;
    RFL_TRY(rfl_list_symbols(w, list, &symbols));
    return rfl_sieve_create(w, arena, symbols, width, list->header.front_coded, like, &out->sieve);
}

static rfl_status scan(rfl_worker *w, const rfl_list *list, uint32_t begin, uint32_t end,
                       const rfl_like *like, uint64_t *out, size_t first) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (rfl_strip batch; begin < end; begin += batch.count, first += batch.count) {
        RFL_TRY(next_batch(w, &w->scratch, list, begin, end, &batch));
        rfl_like_match_strip(w->kernels, like, &batch, out, first);
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

rfl_status rfl_list_match(rfl_worker *w, const rfl_list *list, uint32_t begin, uint32_t end,
                          const rfl_list_pattern *pattern, uint64_t *out, size_t first) {
    if (begin == end) return RFL_OK;
    uint32_t from = begin; /* the strings from here to the leaf in hand have passed the sieve */
    uint32_t leaf = rfl_list_leaf_of(list, begin), stop = rfl_list_leaf_of(list, end - 1) + 1;
    while (pattern->sieve.count && leaf < stop) {
        uint32_t count = RFL_MIN(stop - leaf, SIFTED_LEAVES);
        uint32_t dropped = 0;
        uint64_t ends[SIFTED_LEAVES];
        rfl_code_span codes;
        RFL_TRY(rfl_list_locate_each(w, list, leaf, leaf + count, &codes, ends));
        for (uint32_t i = 0; i < count; codes.begin = ends[i++], leaf++) {
            codes.end = ends[i];
            if (rfl_sieve_passes(w->kernels, &pattern->sieve, &codes)) continue;
            uint32_t to = rfl_list_leaf_begin(list, leaf);
            if (from < to)
                RFL_TRY(scan(w, list, from, to, pattern->like, out, first + (from - begin)));
            from = rfl_list_leaf_begin(list, leaf + 1);
            dropped++;
        }
        if (2 * dropped < count) leaf += RFL_MIN(stop - leaf, UNSIFTED_LEAVES);
    }
    return scan(w, list, from, end, pattern->like, out, first + (from - begin));
}
