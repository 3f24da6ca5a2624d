/* Reading a list. Every operation expands a batch of leaves into records, in one loop over their
 * codes, and if they are front coded turns those into strings, in one loop over the records. */
#include "formats/symbols/list.h"

#include <inttypes.h>

#include "formats/symbols/record.h"
#include "formats/symbols/table.h"

enum {
    BATCH_STRINGS = 512,    /* whose text stays in the nearest cache */
    BATCH_LENGTH = 1 << 13, /* in units: a batch of several leaves has no more */
    LOOK_AHEAD = 8,
};

rfl_list rfl_list_layout(rfl_list_header header) {
    rfl_list list = {
        .header = header,
        .offsets_at = header.code_width
                          ? RFL_LIST_SYMBOLS_AT + (sizeof(rfl_symbol) << header.code_width)
                          : sizeof header,
        .leaves = (uint32_t)rfl_divide_up(header.count, 1U << header.leaf_shift),
        .offset_width = rfl_bit_width(header.length),
        .unit_width = header.code_width ? header.code_width : 8,
    };
    list.stream_at = list.offsets_at + rfl_divide_up((list.leaves + 1ULL) * list.offset_width, 8);
    list.region.size = list.stream_at + rfl_divide_up(header.length * list.unit_width, 8);
    return list;
}

rfl_status rfl_list_open(rfl_worker *w, rfl_region region, rfl_list *out) {
    rfl_list_header header;
    RFL_TRY(rfl_region_read(w, &region, 0, &header, sizeof header));
    bool known_width = header.code_width == 0 || (header.code_width >= RFL_NARROWEST_CODE &&
                                                  header.code_width <= RFL_WIDEST_CODE);
    if (!known_width || header.leaf_shift > RFL_LIST_LARGEST_LEAF_SHIFT || header.front_coded > 1 ||
        header.zero || header.length > region.size || header.count > header.length)
        return rfl_region_fail(w, &region, "the header of its strings makes no sense");
    *out = rfl_list_layout(header);
    return rfl_region_slice(w, &region, 0, out->region.size, &out->region);
}

/* Leaves to records */

static uint32_t leaf_of(const rfl_list *list, uint32_t number) {
    return number >> list->header.leaf_shift;
}

static uint32_t leaf_begin(const rfl_list *list, uint32_t leaf) {
    return (uint32_t)RFL_MIN((uint64_t)leaf << list->header.leaf_shift, list->header.count);
}

static rfl_status fail_at(rfl_worker *w, const rfl_list *list, uint32_t leaf) {
    return rfl_region_fail(w, &list->region, "the strings from number %" PRIu32 " on are malformed",
                           leaf_begin(list, leaf));
}

static uint64_t unclaimed_offset(const rfl_list *list, uint32_t leaf) {
    uint64_t bit = (uint64_t)leaf * list->offset_width;
    return rfl_load64(list->region.data + list->offsets_at + bit / 8) >> bit % 8 &
           rfl_low_bits(list->offset_width);
}

void rfl_list_prefetch_leaf(const rfl_list *list, uint32_t leaf) {
    uint64_t offset = RFL_MIN(unclaimed_offset(list, leaf), list->header.length);
    const uint8_t *start = list->region.data + list->stream_at + offset * list->unit_width / 8;
    for (size_t line = 0; line < 3; line++) __builtin_prefetch(start + line * RFL_CACHE_LINE);
}

/* Claims items [begin, end) of a packed array. */
RFL_INLINE rfl_status claim_packed(rfl_worker *w, const rfl_list *list, uint64_t array_at,
                                   unsigned width, uint64_t begin, uint64_t end) {
    uint64_t first = begin * width / 8;
    return rfl_region_claim(w, &list->region, array_at + first, (end * width + 7) / 8 - first);
}

/* The part of the stream that holds leaves [first, last). */
static rfl_status locate(rfl_worker *w, const rfl_list *list, uint32_t first, uint32_t last,
                         rfl_coded_text *out) {
    RFL_TRY(claim_packed(w, list, list->offsets_at, list->offset_width, first, last + 1ULL));
    *out = (rfl_coded_text){
        .codes = list->region.data + list->stream_at,
        .width = list->unit_width,
        .begin = unclaimed_offset(list, first),
        .end = unclaimed_offset(list, last),
    };
    if (out->begin > out->end || out->end > list->header.length) return fail_at(w, list, first);
    return RFL_OK;
}

/* The strings and the bytes that codes expand to, or for few codes, cheap bounds on them. */
static void measure(const rfl_coded_text *in, size_t *count, size_t *bytes) {
    *count = in->end - in->begin;
    *bytes = *count * RFL_SYMBOL_BYTES;
    if (*count <= BATCH_LENGTH) return;
    *count = *bytes = 0;
    for (uint64_t bit = in->begin * in->width; bit < in->end * in->width; bit += in->width) {
        uint64_t code = rfl_load64(in->codes + bit / 8) >> bit % 8 & rfl_low_bits(in->width);
        *count += rfl_symbol_opens(&in->symbols[code]);
        *bytes += rfl_symbol_size(&in->symbols[code]);
    }
}

static rfl_status expand_codes(rfl_worker *w, rfl_arena *arena, const rfl_list *list,
                               rfl_coded_text *in, rfl_strip *out) {
    RFL_TRY(rfl_region_claim(w, &list->region, 0, list->offsets_at));
    in->symbols = (const rfl_symbol *)(list->region.data + RFL_LIST_SYMBOLS_AT);
    size_t count, bytes;
    measure(in, &count, &bytes);
    RFL_ARRAY(w, arena, out->starts, count + 1);
    RFL_ARRAY(w, arena, out->text, bytes);
    w->kernels->bytes.expand_symbols(in, out);
    return RFL_OK;
}

/* Gives `count` records only if the bytes are exactly so many. */
static rfl_status copy_plain(rfl_worker *w, rfl_arena *arena, const rfl_coded_text *in,
                             size_t count, rfl_strip *out) {
    rfl_string rest = {(const char *)in->codes + in->begin, in->end - in->begin};
    RFL_ARRAY(w, arena, out->starts, count + 1);
    RFL_ARRAY(w, arena, out->text, rest.size);
    size_t i = 0, used = out->starts[0] = 0;
    for (uint64_t size; i < count && rfl_varint_take(&rest, &size) && size <= rest.size; i++) {
        memcpy(out->text + used, rest.data, RFL_SLACK / 2);
        if (size > RFL_SLACK / 2) memcpy(out->text + used, rest.data, size);
        rest = (rfl_string){rest.data + size, rest.size - size};
        out->starts[i + 1] = used += size;
    }
    out->count = rest.size ? 0 : i;
    return RFL_OK;
}

static rfl_status read_records(rfl_worker *w, rfl_arena *arena, const rfl_list *list,
                               uint32_t first, uint32_t last, rfl_strip *out) {
    size_t count = leaf_begin(list, last) - leaf_begin(list, first);
    rfl_coded_text in;
    RFL_TRY(locate(w, list, first, last, &in));
    RFL_TRY(claim_packed(w, list, list->stream_at, in.width, in.begin, in.end));
    RFL_TRY(list->header.code_width ? expand_codes(w, arena, list, &in, out)
                                    : copy_plain(w, arena, &in, count, out));
    return out->count == count ? RFL_OK : fail_at(w, list, first);
}

/* Records to strings */

/* Leaves of a front-coded record only its new bytes. False if it cannot follow a string of
 * `previous` bytes. */
RFL_INLINE bool take_shared(rfl_string *record, size_t previous, size_t *shared) {
    uint64_t cut;
    if (!rfl_varint_take(record, &cut) || cut > previous) return false;
    *shared = cut ? previous + 1 - cut : 0;
    return true;
}

/* False if a record is malformed. */
static bool size_strings(rfl_strip records, size_t *restrict shared, size_t *restrict starts) {
    size_t size = 0, total = starts[0] = 0;
    for (size_t i = 0; i < records.count; i++) {
        rfl_string record = rfl_strip_get(&records, i);
        if (!take_shared(&record, size, &shared[i])) return false;
        size = shared[i] + record.size;
        starts[i + 1] = total += size;
    }
    return true;
}

rfl_status rfl_list_expand(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t leaf,
                           uint32_t end, rfl_strip *out) {
    rfl_strip records;
    RFL_TRY(read_records(w, arena, list, leaf, leaf_of(list, end - 1) + 1, &records));
    records.count = end - leaf_begin(list, leaf);
    *out = records;
    if (!list->header.front_coded) return RFL_OK;
    RFL_ARRAY(w, arena, out->starts, 2 * records.count + 1);
    size_t *shared = out->starts + records.count + 1;
    if (!size_strings(records, shared, out->starts)) return fail_at(w, list, leaf);
    RFL_ARRAY(w, arena, out->text, out->starts[out->count]);
    w->kernels->bytes.restore_prefixes(&records, shared, out);
    return RFL_OK;
}

rfl_status rfl_list_search(rfl_worker *w, const rfl_list *list, uint32_t leaf, rfl_string value,
                           uint32_t *number, bool *found) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_strip records;
    RFL_TRY(read_records(w, &w->scratch, list, leaf, leaf + 1, &records));
    /* Every string so far is below the value, and the last has `matched` bytes in common with it.
     * One that shares more with that string is below the value too, without a look at its bytes. */
    size_t i = 0;
    *found = false;
    for (size_t size = 0, matched = 0, shared; i < records.count; i++) {
        rfl_string fresh = rfl_strip_get(&records, i);
        if (!take_shared(&fresh, size, &shared)) return fail_at(w, list, leaf);
        size = shared + fresh.size;
        if (shared > matched) continue;
        rfl_string rest = {value.data + shared, value.size - shared};
        size_t more = rfl_shared_size(fresh, rest);
        *found = more == rest.size && more == fresh.size;
        if (more == rest.size ||
            (more < fresh.size && (uint8_t)fresh.data[more] > (uint8_t)rest.data[more]))
            break;
        matched = shared + more;
    }
    *number = leaf_begin(list, leaf) + (uint32_t)i;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Batches */

/* The first few of strings [begin, end): at least one, and as many as suit the cache. */
static rfl_status next_batch(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t begin,
                             uint32_t end, rfl_strip *out) {
    uint32_t leaf = leaf_of(list, begin), skipped = begin - leaf_begin(list, leaf);
    uint32_t leaves = RFL_MIN(leaf_of(list, end - 1) - leaf + 1, leaf_of(list, BATCH_STRINGS));
    for (; leaves > 1; leaves /= 2) {
        rfl_coded_text span;
        RFL_TRY(locate(w, list, leaf, leaf + leaves, &span));
        if (span.end - span.begin <= BATCH_LENGTH) break;
    }
    RFL_TRY(
        rfl_list_expand(w, arena, list, leaf, RFL_MIN(end, leaf_begin(list, leaf + leaves)), out));
    out->starts += skipped;
    out->count -= skipped;
    return RFL_OK;
}

/* Moves the text of a batch into an arena. Its strings are then at `*text + starts[i] - starts[0]`.
 */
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
    for (rfl_strip batch; begin < end; begin += batch.count) {
        RFL_TRY(next_batch(w, temporary, list, begin, end, &batch));
        const char *text;
        RFL_TRY(keep_text(w, arena, text_of(&batch), &text));
        for (size_t i = 0; i < batch.count; i++) {
            *out = (rfl_string){text, batch.starts[i + 1] - batch.starts[i]};
            text += out++->size;
        }
        rfl_arena_rewind(temporary, (rfl_mark){0});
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
           leaf_of(list, numbers[end]) - leaf_of(list, numbers[end - 1]) <= 1)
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
    for (size_t i = 0, end; i < count; i = end) {
        if (i + 2 * LOOK_AHEAD < count) {
            rfl_list_prefetch_offset(list, leaf_of(list, numbers[i + 2 * LOOK_AHEAD]));
            rfl_list_prefetch_leaf(list, leaf_of(list, numbers[i + LOOK_AHEAD]));
        }
        rfl_strip batch;
        end = i + neighbours(list, numbers + i, count - i);
        RFL_TRY(next_batch(w, temporary, list, numbers[i], numbers[end - 1] + 1, &batch));
        while (numbers[end - 1] - numbers[i] >= batch.count) end--;
        RFL_TRY(pick(w, arena, &batch, numbers + i, end - i, out + i));
        rfl_arena_rewind(temporary, (rfl_mark){0});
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

rfl_status rfl_list_match(rfl_worker *w, const rfl_list *list, uint32_t begin, uint32_t end,
                          const rfl_like *like, uint64_t *out, size_t first) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (rfl_strip batch; begin < end; begin += batch.count, first += batch.count) {
        RFL_TRY(next_batch(w, &w->scratch, list, begin, end, &batch));
        rfl_like_match_strip(w->kernels, like, &batch, out, first);
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

rfl_status rfl_list_verify(rfl_worker *w, const rfl_list *list) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_coded_text all;
    RFL_TRY(rfl_region_claim(w, &list->region, 0, list->region.size));
    RFL_TRY(locate(w, list, 0, list->leaves, &all));
    if (all.begin != 0 || all.end != list->header.length) return fail_at(w, list, 0);
    uint64_t text_size = 0;
    for (uint32_t leaf = 0; leaf < list->leaves; leaf++) {
        rfl_strip strings;
        RFL_TRY(rfl_list_expand(w, &w->scratch, list, leaf, leaf_begin(list, leaf + 1), &strings));
        if (strings.starts[0] != 0) return fail_at(w, list, leaf);
        text_size += strings.starts[strings.count];
        rfl_arena_rewind(&w->scratch, mark);
    }
    if (text_size == list->header.text_size) return RFL_OK;
    return rfl_region_fail(w, &list->region, "its strings have %" PRIu64 " bytes, not %" PRIu64,
                           text_size, list->header.text_size);
}
