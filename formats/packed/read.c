/* The operations on packed numbers. Each cuts its rows into parts that lie in one block, and works
 * on a part's 32-bit offsets for as long as it can. */
#include "formats/packed/block.h"
#include "kernels/numbers/splice.h"

enum {
    BLOCK_WORDS = RFL_BLOCK_ROWS / 64,
    /* A histogram of up to this many codes is quicker by a vector pass for each. */
    FEW_CODES = 8,
};

/* Some rows of one block: those listed, or else those of [begin, end) that the mask keeps. */
typedef struct {
    size_t block, count;
    const uint32_t *listed;
    size_t begin, end; /* within the block */
    uint64_t mask[BLOCK_WORDS];
} part;

/* The rows that are still to be cut: the list, if there is one. */
typedef struct {
    rfl_rows rows;
    uint32_t done; /* of the range */
    const uint32_t *list;
    size_t list_size;
} selection;

static bool cut_list(selection *s, part *out) {
    if (s->list_size == 0) return false;
    out->block = s->list[0] / RFL_BLOCK_ROWS;
    out->listed = s->list;
    out->count = 1;
    while (out->count < s->list_size && s->list[out->count] / RFL_BLOCK_ROWS == out->block)
        out->count++;
    s->list += out->count;
    s->list_size -= out->count;
    return true;
}

/* Gives the next part that has a row. */
static bool cut(const rfl_kernels *k, selection *s, part *out) {
    if (s->list) return cut_list(s, out);
    out->listed = NULL;
    do {
        uint32_t row = s->rows.range.begin + s->done;
        if (row >= s->rows.range.end) return false;
        out->block = row / RFL_BLOCK_ROWS;
        out->begin = row % RFL_BLOCK_ROWS;
        size_t length = RFL_MIN(RFL_BLOCK_ROWS - out->begin, s->rows.range.end - row);
        out->end = out->begin + length;
        out->count = length;
        if (s->rows.mask) {
            rfl_bits_append(out->mask, 0, s->rows.mask, s->done, length);
            out->count = k->bits.popcount(out->mask, rfl_words_for(length));
        }
        s->done += length;
    } while (out->count == 0);
    return true;
}

/* The part's values in a plane, which lie somewhere in `room`. */
static const uint32_t *read_plane(const rfl_kernels *k, const rfl_plane *plane, const part *p,
                                  uint32_t *room) {
    if (p->listed) {
        rfl_plane_pick(k, plane, p->listed, p->count, room);
        return room;
    }
    rfl_plane_decode(k, plane, p->begin, p->end, room);
    room += p->begin;
    if (p->count < p->end - p->begin) k->bits.compress32(room, p->mask, p->end - p->begin, room);
    return room;
}

static void block_keys(const rfl_kernels *k, const rfl_block *block, const part *p, int64_t *out) {
    _Alignas(RFL_CACHE_LINE) uint32_t rooms[2][RFL_PLANE_ROOM];
    const uint32_t *low = read_plane(k, &block->planes[0], p, rooms[0]), *high = NULL;
    if (block->plane_count == 2) high = read_plane(k, &block->planes[1], p, rooms[1]);
    k->numbers.widen32(low, high, p->count, block->base, block->divisor, out);
    if (block->power != 0)
        for (size_t i = 0; i < p->count; i++) out[i] = rfl_block_decimal_key(out[i], block->power);
}

/* Whatever the plane holds, these stay within the block's bounds. */
static void block_codes(const rfl_kernels *k, const rfl_block *block, const part *p,
                        uint32_t *out) {
    _Alignas(RFL_CACHE_LINE) uint32_t room[RFL_PLANE_ROOM];
    k->numbers.rebase32(read_plane(k, &block->planes[0], p, room), p->count, (uint32_t)block->base,
                        (uint32_t)block->top, out);
}

static rfl_status select_keys(rfl_worker *w, const rfl_packed *packed, selection s, int64_t *out) {
    for (part p; cut(w->kernels, &s, &p); out += p.count) {
        rfl_block block;
        RFL_TRY(rfl_block_open(w, packed, p.block, &block));
        block_keys(w->kernels, &block, &p, out);
    }
    return RFL_OK;
}

static rfl_status select_codes(rfl_worker *w, const rfl_packed *packed, selection s,
                               uint32_t *out) {
    for (part p; cut(w->kernels, &s, &p); out += p.count) {
        rfl_block block;
        RFL_TRY(rfl_block_open(w, packed, p.block, &block));
        block_codes(w->kernels, &block, &p, out);
    }
    return RFL_OK;
}

static rfl_status read_keys(rfl_worker *w, const void *view, rfl_rows rows, int64_t *out) {
    return select_keys(w, view, (selection){rows}, out);
}

static rfl_status read_codes(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *out) {
    return select_codes(w, view, (selection){rows}, out);
}

static rfl_status gather_keys(rfl_worker *w, const void *view, const uint32_t *rows, size_t count,
                              int64_t *out) {
    return select_keys(w, view, (selection){.list = rows, .list_size = count}, out);
}

static rfl_status gather_codes(rfl_worker *w, const void *view, const uint32_t *rows, size_t count,
                               uint32_t *out) {
    return select_codes(w, view, (selection){.list = rows, .list_size = count}, out);
}

static void tally(const rfl_kernels *k, const rfl_block *block, const part *p, uint32_t *counts) {
    _Alignas(RFL_CACHE_LINE) uint32_t room[RFL_PLANE_ROOM];
    const uint32_t *offsets = read_plane(k, &block->planes[0], p, room);
    size_t top = block->top, left = p->count;
    counts += block->base;
    if (top >= FEW_CODES) {
        for (size_t i = 0; i < left; i++) counts[RFL_MIN(offsets[i], top)]++;
        return;
    }
    for (uint32_t offset = 0; offset < top; offset++) {
        size_t above = k->numbers.count_above32(offsets, p->count, offset);
        counts[offset] += left - above;
        left = above;
    }
    counts[top] += left;
}

static rfl_status histogram(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *counts) {
    selection s = {rows};
    for (part p; cut(w->kernels, &s, &p);) {
        rfl_block block;
        RFL_TRY(rfl_block_open(w, view, p.block, &block));
        tally(w->kernels, &block, &p, counts);
    }
    return RFL_OK;
}

/* The set's range meets the bounds of the block. */
static void test_block(const rfl_kernels *k, const rfl_block *block, const part *p,
                       const rfl_key_set *set, uint64_t *out) {
    _Alignas(RFL_CACHE_LINE) uint32_t room[RFL_PLANE_ROOM];
    if (set->members) {
        block_codes(k, block, p, room);
        k->numbers.member32(room, p->count, set->members, out);
    } else if (block->plane_count == 2 || block->power != 0) {
        _Alignas(RFL_CACHE_LINE) int64_t keys[RFL_BLOCK_ROWS];
        block_keys(k, block, p, keys);
        k->numbers.between64(keys, p->count, set->low, set->high, out);
    } else {
        uint64_t low = rfl_block_span((rfl_bounds){block->base, RFL_MAX(set->low, block->base)});
        uint64_t high = rfl_block_span((rfl_bounds){block->base, set->high});
        if (block->divisor > 1) {
            low = rfl_divide_up(low, block->divisor);
            high /= block->divisor;
        }
        k->numbers.between32(read_plane(k, &block->planes[0], p, room), p->count, (uint32_t)low,
                             (uint32_t)RFL_MIN(high, block->top), out);
    }
}

static rfl_status filter(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                         uint64_t *out) {
    selection s = {rfl_rows_all(range)};
    memset(out, 0, rfl_words_for(s.rows.count) * sizeof *out);
    for (part p; cut(w->kernels, &s, &p);) {
        size_t used = s.done - p.count;
        const rfl_block_entry *entry;
        RFL_TRY(rfl_block_find(w, view, p.block, &entry));
        if (entry->bounds.max < set->low || entry->bounds.min > set->high) continue;
        if (!set->members && entry->bounds.min >= set->low && entry->bounds.max <= set->high) {
            rfl_bits_set(out, used, s.done);
            continue;
        }
        rfl_block block;
        uint64_t passed[BLOCK_WORDS];
        RFL_TRY(rfl_block_open(w, view, p.block, &block));
        test_block(w->kernels, &block, &p, set, passed);
        rfl_bits_append(out, used, passed, 0, p.count);
    }
    return RFL_OK;
}

static rfl_status describe(rfl_worker *w, const void *view, const rfl_key_set *set,
                           const char **out) {
    (void)w, (void)view;
    *out = set->members ? "blocks skipped by their bounds, the rest looked up in the set"
                        : "blocks skipped by their bounds, the rest compared in vectors";
    return RFL_OK;
}

static rfl_status verify(rfl_worker *w, const void *view) {
    const rfl_packed *packed = view;
    const rfl_region *region = &packed->region;
    RFL_TRY(rfl_region_claim(w, region, 0, region->size));
    uint64_t end = rfl_block_entry_at(rfl_block_count(packed->rows));
    selection s = {rfl_rows_all((rfl_range){0, packed->rows})};
    for (part p; cut(w->kernels, &s, &p);) {
        const rfl_block_entry *entry;
        rfl_block block;
        int64_t keys[RFL_BLOCK_ROWS];
        RFL_TRY(rfl_block_find(w, packed, p.block, &entry));
        RFL_TRY(rfl_block_open(w, packed, p.block, &block));
        block_keys(w->kernels, &block, &p, keys);
        rfl_bounds bounds = w->kernels->numbers.bounds64(keys, p.count);
        if (entry->start != end || bounds.min != entry->bounds.min ||
            bounds.max != entry->bounds.max)
            return rfl_region_fail(w, region, "packed block %zu differs from its entry", p.block);
        end += entry->size;
    }
    if (rfl_round_up(end, 8) != region->size)
        return rfl_region_fail(w, region, "the packed blocks do not fill their space");
    return RFL_OK;
}

static rfl_status open_view(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t rows,
                            uint32_t code_count, const void **view) {
    rfl_packed *packed;
    RFL_NEW(w, arena, packed, 1);
    *view = packed;
    return rfl_packed_open(w, region, rows, code_count, packed);
}

const rfl_encoding rfl_packed_encoding = {
    .name = "packed",
    .stores_codes = true,
    .stores_keys = true,
    .estimate = rfl_packed_estimate,
    .build = rfl_packed_build,
    .open = open_view,
    .verify = verify,
    .filter = filter,
    .describe = describe,
    .read_codes = read_codes,
    .gather_codes = gather_codes,
    .histogram = histogram,
    .read_keys = read_keys,
    .gather_keys = gather_keys,
};
