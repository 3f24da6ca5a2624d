/* Opening a list, and reading its leaves: their codes become records in one loop, and if those are
 * front coded they become strings in another. */
#include "formats/symbols/list.h"

#include <inttypes.h>

#include "formats/symbols/table.h"
#include "kernels/bytes/record.h"

enum {
    FEW_CODES = 1 << 13, /* so many get room for the most that they could hold */
    USUAL_GROWTH = 4,    /* from records to strings */
    FIRST_CODES = 12,    /* usually spell the first record of a leaf */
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

static rfl_status fail_at(rfl_worker *w, const rfl_list *list, uint32_t leaf) {
    return rfl_region_fail(w, &list->region, "the strings from number %" PRIu32 " on are malformed",
                           rfl_list_leaf_begin(list, leaf));
}

static uint64_t packed_item(const uint8_t *array, unsigned width, uint64_t i) {
    return rfl_load64(array + i * width / 8) >> i * width % 8 & ((UINT64_C(1) << width) - 1);
}

static uint64_t unclaimed_offset(const rfl_list *list, uint32_t leaf) {
    return packed_item(list->region.data + list->offsets_at, list->offset_width, leaf);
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

rfl_status rfl_list_locate(rfl_worker *w, const rfl_list *list, uint32_t first, uint32_t last,
                           rfl_code_span *out) {
    RFL_TRY(claim_packed(w, list, list->offsets_at, list->offset_width, first, last + 1ULL));
    *out = (rfl_code_span){
        .codes = list->region.data + list->stream_at,
        .width = list->unit_width,
        .begin = unclaimed_offset(list, first),
        .end = unclaimed_offset(list, last),
    };
    if (out->begin > out->end || out->end > list->header.length) return fail_at(w, list, first);
    return claim_packed(w, list, list->stream_at, out->width, out->begin, out->end);
}

rfl_status rfl_list_locate_each(rfl_worker *w, const rfl_list *list, uint32_t first, uint32_t last,
                                rfl_code_span *out, uint64_t *ends) {
    RFL_TRY(rfl_list_locate(w, list, first, last, out));
    uint64_t before = out->begin;
    for (uint32_t leaf = first; leaf < last; leaf++, before = *ends++) {
        *ends = unclaimed_offset(list, leaf + 1);
        if (*ends < before) return fail_at(w, list, leaf);
    }
    return RFL_OK;
}

rfl_status rfl_list_symbols(rfl_worker *w, const rfl_list *list, const rfl_symbol **out) {
    *out = (const rfl_symbol *)(list->region.data + RFL_LIST_SYMBOLS_AT);
    if (atomic_load_explicit(&list->symbols_claimed, memory_order_relaxed)) return RFL_OK;
    RFL_TRY(rfl_region_claim(w, &list->region, 0, list->offsets_at));
    atomic_store_explicit((atomic_bool *)&list->symbols_claimed, true, memory_order_relaxed);
    return RFL_OK;
}

/* The strings and the bytes that codes expand to, or for few codes, cheap bounds on them. */
static void measure(const rfl_code_span *in, const rfl_symbol *symbols, size_t *count,
                    size_t *bytes) {
    *count = in->end - in->begin;
    *bytes = *count * RFL_SYMBOL_BYTES;
    if (*count <= FEW_CODES) return;
    *count = *bytes = 0;
    for (uint64_t i = in->begin; i < in->end; i++) {
        const rfl_symbol *symbol = &symbols[packed_item(in->codes, in->width, i)];
        *count += rfl_symbol_opens(symbol);
        *bytes += rfl_symbol_size(symbol);
    }
}

static rfl_status create_strip(rfl_worker *w, rfl_arena *arena, size_t count, size_t bytes,
                               rfl_strip *out) {
    RFL_ARRAY(w, arena, out->starts, count + 1 + rfl_divide_up(bytes, sizeof *out->starts));
    out->text = (char *)(out->starts + count + 1);
    out->count = count;
    return RFL_OK;
}

static rfl_status expand_codes(rfl_worker *w, rfl_arena *arena, const rfl_list *list,
                               const rfl_code_span *in, rfl_strip *out) {
    const rfl_symbol *symbols;
    size_t count, bytes;
    RFL_TRY(rfl_list_symbols(w, list, &symbols));
    measure(in, symbols, &count, &bytes);
    RFL_TRY(create_strip(w, arena, count, bytes, out));
    w->kernels->bytes.expand_symbols(in, symbols, out);
    return RFL_OK;
}

/* Gives `count` records only if the bytes are exactly so many. */
static rfl_status copy_plain(rfl_worker *w, rfl_arena *arena, const rfl_code_span *in, size_t count,
                             rfl_strip *out) {
    rfl_string rest = {(const char *)in->codes + in->begin, in->end - in->begin};
    RFL_TRY(create_strip(w, arena, count, rest.size, out));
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
    size_t count = rfl_list_leaf_begin(list, last) - rfl_list_leaf_begin(list, first);
    rfl_code_span in;
    RFL_TRY(rfl_list_locate(w, list, first, last, &in));
    RFL_TRY(list->header.code_width ? expand_codes(w, arena, list, &in, out)
                                    : copy_plain(w, arena, &in, count, out));
    return out->count == count ? RFL_OK : fail_at(w, list, first);
}

/* Records to strings */

rfl_status rfl_list_expand(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t leaf,
                           uint32_t end, rfl_strip *out) {
    rfl_strip records;
    RFL_TRY(read_records(w, arena, list, leaf, rfl_list_leaf_of(list, end - 1) + 1, &records));
    records.count = end - rfl_list_leaf_begin(list, leaf);
    *out = records;
    if (!list->header.front_coded) return RFL_OK;
    size_t room = records.starts[records.count];
    room += (USUAL_GROWTH - 1) * RFL_MIN(room, FEW_CODES);
    for (;;) {
        RFL_TRY(create_strip(w, arena, records.count, room, out));
        size_t size = w->kernels->bytes.restore_prefixes(&records, room, out);
        if (size <= room) return RFL_OK;
        if (size == SIZE_MAX) return fail_at(w, list, leaf);
        room = size;
    }
}

rfl_status rfl_list_first(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t leaf,
                          rfl_string *out) {
    rfl_strip records = {0};
    if (list->header.code_width) {
        rfl_code_span in;
        RFL_TRY(rfl_list_locate(w, list, leaf, leaf + 1, &in));
        in.end = RFL_MIN(in.end, in.begin + FIRST_CODES);
        RFL_TRY(expand_codes(w, arena, list, &in, &records));
    }
    if (records.count < 2) RFL_TRY(read_records(w, arena, list, leaf, leaf + 1, &records));
    size_t shared;
    *out = rfl_strip_get(&records, 0);
    return rfl_record_take(out, 0, &shared) ? RFL_OK : fail_at(w, list, leaf);
}

rfl_status rfl_list_search(rfl_worker *w, const rfl_list *list, uint32_t leaf, rfl_string value,
                           uint32_t *number, bool *found) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_strip records;
    RFL_TRY(read_records(w, &w->scratch, list, leaf, leaf + 1, &records));
    char *sought; /* a copy with slack */
    RFL_SCRATCH(w, sought, value.size);
    if (value.size) memcpy(sought, value.data, value.size);
    /* Every string so far is below the value, and the last has `matched` bytes in common with it.
     * One that shares more with that string is below the value too, without a look at its bytes. */
    size_t i = 0;
    *found = false;
    for (size_t size = 0, matched = 0, shared; i < records.count; i++) {
        rfl_string fresh = rfl_strip_get(&records, i);
        if (!rfl_record_take(&fresh, size, &shared)) return fail_at(w, list, leaf);
        size = shared + fresh.size;
        if (shared > matched) continue;
        rfl_string rest = {sought + shared, value.size - shared};
        size_t more = rfl_shared_size_with_slack(fresh, rest);
        int stored = more < fresh.size ? (uint8_t)fresh.data[more] : -1;
        int wanted = more < rest.size ? (uint8_t)rest.data[more] : -1;
        *found = stored == wanted;
        if (stored >= wanted) break;
        matched = shared + more;
    }
    *number = rfl_list_leaf_begin(list, leaf) + (uint32_t)i;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_list_verify(rfl_worker *w, const rfl_list *list) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_code_span all;
    RFL_TRY(rfl_region_claim(w, &list->region, 0, list->region.size));
    RFL_TRY(rfl_list_locate(w, list, 0, list->leaves, &all));
    if (all.begin != 0 || all.end != list->header.length) return fail_at(w, list, 0);
    uint64_t text_size = 0;
    for (uint32_t leaf = 0; leaf < list->leaves; leaf++) {
        rfl_strip strings;
        RFL_TRY(rfl_list_expand(w, &w->scratch, list, leaf, rfl_list_leaf_begin(list, leaf + 1),
                                &strings));
        if (strings.starts[0] != 0) return fail_at(w, list, leaf);
        text_size += strings.starts[strings.count];
        rfl_arena_rewind(&w->scratch, mark);
    }
    if (text_size == list->header.text_size) return RFL_OK;
    return rfl_region_fail(w, &list->region, "its strings have %" PRIu64 " bytes, not %" PRIu64,
                           text_size, list->header.text_size);
}
