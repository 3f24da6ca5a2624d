#include "formats/symbols/strings.h"

#include <inttypes.h>

#include "formats/symbols/read.h"
#include "kernels/bytes/record.h"

/* Front coding slows every read down, so it has to save half the bytes of a sample of the rows. */
static rfl_list_input input_of(const rfl_sequence *in) {
    enum { SAMPLES = 1024 };
    uint64_t shared = 0, all = 0;
    for (size_t row = 1; row < in->rows; row += in->rows / SAMPLES | 1) {
        shared += rfl_shared_size(in->strings[row - 1], in->strings[row]);
        all += in->strings[row].size + 1;
    }
    return (rfl_list_input){in->strings, in->rows, 2 * shared > all, in->favor_size};
}

static rfl_status estimate(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes) {
    rfl_list_input input = input_of(in);
    return rfl_list_estimate(w, &input, bytes);
}

static rfl_status build(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out) {
    rfl_list_input input = input_of(in);
    rfl_list_header header;
    return rfl_list_build(w, &input, out, &header);
}

static rfl_status open_view(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t rows,
                            uint32_t code_count, const void **view) {
    (void)code_count;
    rfl_list *list;
    RFL_NEW(w, arena, list, 1);
    RFL_TRY(rfl_list_open(w, region, list));
    if (list->header.count != rows || list->region.size != region.size)
        return rfl_region_fail(w, &region,
                               "it has %" PRIu32 " strings in %zu bytes, not %" PRIu32 " in %zu",
                               list->header.count, list->region.size, rows, region.size);
    *view = list;
    return RFL_OK;
}

static rfl_status verify(rfl_worker *w, const void *view) {
    return rfl_list_verify(w, view);
}

static rfl_status gather_strings(rfl_worker *w, rfl_arena *arena, const void *view,
                                 const uint32_t *rows, size_t count, rfl_string *out) {
    return rfl_list_gather(w, arena, view, rows, count, out);
}

static rfl_status read_strings(rfl_worker *w, rfl_arena *arena, const void *view, rfl_rows rows,
                               rfl_string *out) {
    if (!rows.mask) return rfl_list_read(w, arena, view, rows.range.begin, rows.range.end, out);
    uint32_t *chosen;
    RFL_TRY_ALLOC(chosen, rfl_allocate(w, rows.count, sizeof *chosen));
    size_t count = 0;
    for (size_t i = 0; i < rfl_words_for(rows.range.end - rows.range.begin); i++)
        for (uint64_t word = rows.mask[i]; word; word &= word - 1)
            chosen[count++] = rows.range.begin + (uint32_t)(64 * i + __builtin_ctzll(word));
    rfl_status status = rfl_list_gather(w, arena, view, chosen, count, out);
    rfl_free(chosen);
    return status;
}

/* Scans each run of mask words that are not empty, from its first row to its last. */
static rfl_status match_masked(rfl_worker *w, const rfl_list *list, rfl_rows rows,
                               const rfl_list_pattern *pattern, uint64_t *out) {
    uint32_t begin = rows.range.begin;
    size_t words = rfl_words_for(rows.range.end - begin);
    for (size_t i = 0; i < words; i++) {
        if (!rows.mask[i]) continue;
        size_t first = 64 * i + (size_t)__builtin_ctzll(rows.mask[i]);
        while (i + 1 < words && rows.mask[i + 1]) i++;
        size_t end = 64 * i + rfl_bit_width(rows.mask[i]);
        RFL_TRY(rfl_list_match(w, list, begin + first, begin + end, pattern, out, first));
    }
    for (size_t i = 0; i < words; i++) out[i] &= rows.mask[i];
    return RFL_OK;
}

static rfl_status match(rfl_worker *w, const void *view, rfl_rows rows, const rfl_like *like,
                        uint64_t *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_range range = rows.range;
    rfl_list_pattern pattern;
    RFL_TRY(rfl_list_prepare(w, &w->scratch, view, like, rows.count, &pattern));
    memset(out, 0, rfl_words_for(range.end - range.begin) * sizeof *out);
    RFL_TRY(rows.mask ? match_masked(w, view, rows, &pattern, out)
                      : rfl_list_match(w, view, range.begin, range.end, &pattern, out, 0));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

const rfl_encoding rfl_symbols_encoding = {
    .name = "symbols",
    .stores_strings = true,
    .estimate = estimate,
    .build = build,
    .open = open_view,
    .verify = verify,
    .read_strings = read_strings,
    .gather_strings = gather_strings,
    .match = match,
};
