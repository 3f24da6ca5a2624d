#include "formats/source/stage.h"

enum {
    FIRST_SLOTS = 16,
    SLOTS_PER_SPELLING = 4,
    ID_BITS = 20,      /* a slot has an id, 0 if it is empty, under some bits of the hash */
    TRIAL_ROWS = 8192, /* how long a column has to show that it repeats */
    STEP = 256,        /* values that are hashed before any is looked up */
    SLICE_BATCH = 512,
};

/* Consecutive rows that a column has been given. */
typedef struct {
    uint32_t first, count;
} span;

/* A column under way. It has ids only for the rows of its spans, so that one which few rows have
 * takes little room. */
struct rfl_stage_lane {
    rfl_buffer bytes, offsets, ids, spans, slots;
    uint32_t count, mask, filled; /* `filled` rows are not NULL */
    unsigned traits;
    bool has_runs; /* in the last batch, most rows repeated the row above */
    bool unhashed;
};

static rfl_stage_lane *lane_of(const rfl_stage *stage, size_t column) {
    return (rfl_stage_lane *)stage->lanes.data + column;
}

void rfl_remarks_free(rfl_remarks *remarks) {
    rfl_buffer_free(&remarks->bad_rows);
    rfl_buffer_free(&remarks->first_cause);
    *remarks = (rfl_remarks){0};
}

void rfl_stage_begin(rfl_stage *stage, const char *text, char line_end) {
    rfl_arena_rewind(&stage->arena, (rfl_mark){0});
    rfl_remarks_free(&stage->remarks);
    stage->names = (rfl_names){0};
    stage->rows = 0;
    stage->records.size = 0;
    stage->counted = text;
    stage->line_end = line_end;
}

void rfl_stage_free(rfl_stage *stage) {
    for (size_t i = 0; i < stage->lanes.size / sizeof(rfl_stage_lane); i++) {
        rfl_stage_lane *lane = lane_of(stage, i);
        rfl_buffer_free(&lane->bytes);
        rfl_buffer_free(&lane->offsets);
        rfl_buffer_free(&lane->ids);
        rfl_buffer_free(&lane->spans);
        rfl_buffer_free(&lane->slots);
    }
    rfl_buffer_free(&stage->lanes);
    rfl_buffer_free(&stage->records);
    rfl_remarks_free(&stage->remarks);
    rfl_arena_free(&stage->arena);
    *stage = (rfl_stage){0};
}

/* The table starts at the size that the lane's last column needed. */
static rfl_status reset_lane(rfl_worker *w, rfl_stage_lane *lane, unsigned traits) {
    uint32_t slots = FIRST_SLOTS;
    while (!lane->unhashed && slots < SLOTS_PER_SPELLING * lane->count) slots *= 2;
    *lane = (rfl_stage_lane){lane->bytes, lane->offsets,     lane->ids,       lane->spans,
                             lane->slots, .mask = slots - 1, .traits = traits};
    lane->bytes.size = lane->offsets.size = lane->ids.size = lane->spans.size = lane->slots.size =
        0;
    RFL_TRY(rfl_buffer_zeros(w, &lane->offsets, sizeof(uint32_t)));
    return rfl_buffer_zeros(w, &lane->slots, slots * sizeof(uint32_t));
}

rfl_status rfl_stage_column(rfl_worker *w, rfl_stage *stage, rfl_string name, unsigned traits,
                            uint32_t *out) {
    uint32_t known = stage->names.count;
    RFL_TRY(rfl_names_add(w, &stage->arena, &stage->names, name, out));
    if (*out < known) return RFL_OK;
    if (stage->lanes.size == known * sizeof(rfl_stage_lane))
        RFL_TRY(rfl_buffer_zeros(w, &stage->lanes, sizeof(rfl_stage_lane)));
    return reset_lane(w, lane_of(stage, known), traits);
}

unsigned *rfl_stage_traits(rfl_stage *stage, uint32_t column) {
    return &lane_of(stage, column)->traits;
}

/* ---- Finding repeats ----
 * The sizes of a column's values are hard to predict, so those of up to 32 bytes are hashed and
 * compared without a branch, as 1, 2 or 4 masked `words`. The hash does not depend on how many. */

RFL_INLINE uint64_t fold(uint64_t a, uint64_t b) {
    rfl_uwide product = (rfl_uwide)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* Word `i` of a value of at most 32 bytes, with zeros past its end. */
RFL_INLINE uint64_t word_of(const char *bytes, size_t size, size_t i) {
    static const uint64_t window[8] = {UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX};
    return rfl_load64(bytes + 8 * i) & rfl_load64((const char *)window + 32 - size + 8 * i);
}

RFL_INLINE uint32_t hash_of(rfl_string value, size_t words) {
    const uint64_t a = 0x9e3779b97f4a7c15, b = 0xd1b54a32d192ed03;
    uint64_t hash = 0, tail[4] = {0};
    for (; words == 4 && value.size > 32; value = (rfl_string){value.data + 16, value.size - 16})
        hash = fold(rfl_load64(value.data) ^ a ^ hash, rfl_load64(value.data + 8) ^ b);
    for (size_t i = 0; i < words; i++) tail[i] = word_of(value.data, value.size, i);
    if (words == 4) hash ^= fold(tail[2] ^ b, tail[3] ^ a) ^ fold(b, a);
    return (uint32_t)fold(fold(tail[0] ^ a ^ hash, tail[1] ^ b), a);
}

RFL_INLINE bool same_bytes(const char *a, const char *b, size_t size, size_t words) {
    uint64_t differences = 0;
    for (; words == 4 && size > 32; a += 32, b += 32, size -= 32)
        for (size_t at = 0; at < 32; at += 8)
            differences |= rfl_load64(a + at) ^ rfl_load64(b + at);
    for (size_t i = 0; i < words; i++) differences |= word_of(a, size, i) ^ word_of(b, size, i);
    return !differences;
}

RFL_INLINE rfl_string spelling_of(const rfl_stage_lane *lane, uint32_t id) {
    const uint32_t *offsets = (const uint32_t *)lane->offsets.data + id - 1;
    return (rfl_string){(const char *)lane->bytes.data + offsets[0], offsets[1] - offsets[0]};
}

RFL_INLINE uint32_t slot_for(uint32_t hash, uint32_t id) {
    return hash >> ID_BITS << ID_BITS | id;
}

/* Makes room in the table for `more` spellings. */
static rfl_status grow_table(rfl_worker *w, rfl_stage_lane *lane, size_t more) {
    if (SLOTS_PER_SPELLING * lane->count <= lane->mask && lane->count + more <= lane->mask)
        return RFL_OK;
    lane->mask = (uint32_t)rfl_low_bits(rfl_bit_width(SLOTS_PER_SPELLING * lane->count + more));
    lane->slots.size = 0;
    RFL_TRY(rfl_buffer_zeros(w, &lane->slots, ((size_t)lane->mask + 1) * sizeof(uint32_t)));
    uint32_t *slots = (uint32_t *)lane->slots.data;
    for (uint32_t id = 1; id <= lane->count; id++) {
        uint32_t hash = hash_of(spelling_of(lane, id), 4), at = hash;
        while (slots[at & lane->mask]) at++;
        slots[at & lane->mask] = slot_for(hash, id);
    }
    return RFL_OK;
}

/* The lane has room for its offset and its bytes. */
RFL_INLINE uint32_t add_spelling(rfl_stage_lane *lane, rfl_string value, size_t words) {
    uint8_t *to = lane->bytes.data + lane->bytes.size;
    if (words < 4)
        memcpy(to, value.data, 8 * words);
    else if (value.size <= RFL_SLACK)
        memcpy(to, value.data, RFL_SLACK);
    else
        memcpy(to, value.data, value.size);
    lane->bytes.size += value.size;
    ((uint32_t *)lane->offsets.data)[++lane->count] = (uint32_t)lane->bytes.size;
    return lane->count;
}

RFL_INLINE uint32_t find_id(rfl_stage_lane *lane, rfl_string value, uint32_t hash, size_t words) {
    for (uint32_t at = hash;; at++) {
        uint32_t *slot = (uint32_t *)lane->slots.data + (at & lane->mask);
        uint32_t id = *slot ^ slot_for(hash, 0);
        if (RFL_UNLIKELY(!*slot)) {
            *slot = slot_for(hash, lane->count + 1);
            return add_spelling(lane, value, words);
        }
        if (RFL_UNLIKELY(id >> ID_BITS)) continue;
        rfl_string known = spelling_of(lane, id);
        if (RFL_LIKELY(known.size == value.size &&
                       same_bytes(known.data, value.data, value.size, words)))
            return id;
    }
}

RFL_INLINE void put_scattered(rfl_stage_lane *lane, const rfl_string *values, size_t count,
                              uint32_t *ids, size_t words) {
    for (size_t i = 0; i < count; i++) {
        ids[i] = values[i].data ? hash_of(values[i], words) : 0;
        __builtin_prefetch((const uint32_t *)lane->slots.data + (ids[i] & lane->mask));
    }
    for (size_t i = 0; i < count; i++)
        if (values[i].data) ids[i] = find_id(lane, values[i], ids[i], words);
}

RFL_INLINE void put_runs(rfl_stage_lane *lane, const rfl_string *values, size_t count,
                         uint32_t *ids, size_t words) {
    rfl_string above = {"", SIZE_MAX};
    uint32_t id = 0;
    for (size_t i = 0; i < count; i++) {
        rfl_string value = values[i];
        if (value.data &&
            (value.size != above.size || !same_bytes(value.data, above.data, value.size, words))) {
            id = find_id(lane, value, hash_of(value, words), words);
            above = value;
        }
        ids[i] = value.data ? id : 0;
    }
}

RFL_INLINE void put_words(rfl_stage_lane *lane, const rfl_string *values, size_t count,
                          uint32_t *ids, size_t words) {
    rfl_stage_lane local = *lane; /* which the bytes that are written cannot alias */
    if (local.unhashed)
        for (size_t i = 0; i < count; i++)
            ids[i] = values[i].data ? add_spelling(&local, values[i], words) : 0;
    else if (local.has_runs)
        put_runs(&local, values, count, ids, words);
    else
        put_scattered(&local, values, count, ids, words);
    lane->count = local.count;
    lane->bytes.size = local.bytes.size;
    lane->offsets.size = ((size_t)local.count + 1) * sizeof(uint32_t);
}

static rfl_status put_step(rfl_worker *w, rfl_stage_lane *lane, const rfl_string *values,
                           size_t count) {
    size_t bytes = 0, size_bits = 0;
    for (size_t i = 0; i < count; i++) {
        bytes += values[i].size;
        size_bits |= values[i].size;
    }
    RFL_TRY(rfl_buffer_reserve(w, &lane->bytes, bytes));
    RFL_TRY(rfl_buffer_reserve(w, &lane->ids, count * sizeof(uint32_t)));
    RFL_TRY(rfl_buffer_reserve(w, &lane->offsets, count * sizeof(uint32_t)));
    if (!lane->unhashed) RFL_TRY(grow_table(w, lane, count));
    uint32_t *ids = (uint32_t *)(lane->ids.data + lane->ids.size);
    if (size_bits <= 8)
        put_words(lane, values, count, ids, 1);
    else if (size_bits <= 16)
        put_words(lane, values, count, ids, 2);
    else
        put_words(lane, values, count, ids, 4);
    lane->ids.size += count * sizeof(uint32_t);

    uint32_t repeats = 0, filled = 0, rows = (uint32_t)(lane->ids.size / sizeof(uint32_t));
    for (size_t i = 1; i < count; i++) repeats += ids[i] == ids[i - 1];
    for (size_t i = 0; i < count; i++) filled += ids[i] != 0;
    lane->filled += filled;
    lane->has_runs = 8 * repeats >= 7 * count;
    lane->unhashed |= rows >= TRIAL_ROWS && lane->count > rows - rows / 8;
    lane->unhashed |= (lane->count + STEP) >> ID_BITS;
    return RFL_OK;
}

static rfl_status add_span(rfl_worker *w, rfl_stage_lane *lane, span rows) {
    span *last = lane->spans.size ? (span *)(lane->spans.data + lane->spans.size) - 1 : NULL;
    if (!last || last->first + last->count != rows.first)
        return rfl_buffer_append(w, &lane->spans, &rows, sizeof rows);
    last->count += rows.count;
    return RFL_OK;
}

rfl_status rfl_stage_put(rfl_worker *w, rfl_stage *stage, uint32_t column, const rfl_string *values,
                         size_t count) {
    rfl_stage_lane *lane = lane_of(stage, column);
    if (count) RFL_TRY(add_span(w, lane, (span){stage->rows, (uint32_t)count}));
    for (size_t first = 0; first < count; first += STEP)
        RFL_TRY(put_step(w, lane, values + first, RFL_MIN(STEP, count - first)));
    return RFL_OK;
}

rfl_status rfl_stage_fill(rfl_worker *w, rfl_stage *stage, uint32_t column, rfl_string value) {
    rfl_stage_lane *lane = lane_of(stage, column);
    uint32_t end = (uint32_t)value.size;
    if (!stage->rows) return RFL_OK;
    RFL_TRY(rfl_buffer_append(w, &lane->bytes, value.data, value.size));
    RFL_TRY(rfl_buffer_append(w, &lane->offsets, &end, sizeof end));
    lane->count = 1;
    lane->filled = stage->rows; /* which makes it a constant, and so it needs no ids */
    return RFL_OK;
}

/* ---- Records ---- */

void rfl_stage_reach(const rfl_worker *w, rfl_stage *stage, const char *place) {
    const char *low = RFL_MIN(place, stage->counted), *high = RFL_MAX(place, stage->counted);
    size_t lines = w->kernels->fields.count_byte(low, (size_t)(high - low), stage->line_end);
    stage->remarks.lines += place == high ? lines : -lines;
    stage->counted = place;
}

rfl_status rfl_stage_end_batch(rfl_worker *w, rfl_stage *stage, const rfl_string *records,
                               size_t count) {
    stage->rows += (uint32_t)count;
    if (!records || !count) return RFL_OK;
    rfl_stage_reach(w, stage, records[count - 1].data); /* while the text is in the cache */
    if (!stage->keeps_records) return RFL_OK;
    return rfl_buffer_append(w, &stage->records, records, count * sizeof *records);
}

void rfl_stage_remark(const rfl_worker *w, rfl_stage *stage, rfl_remark remark,
                      const char *record) {
    rfl_tally *tally = &stage->remarks.tallies[remark];
    if (tally->count++) return;
    rfl_stage_reach(w, stage, record);
    tally->first_line = stage->remarks.lines;
}

rfl_status rfl_stage_reject(rfl_worker *w, rfl_stage *stage, rfl_string record) {
    rfl_remarks *remarks = &stage->remarks;
    rfl_stage_remark(w, stage, RFL_REMARK_BAD, record.data);
    if (!stage->lenient) return RFL_INVALID;
    if (!remarks->first_cause.size)
        RFL_TRY(rfl_buffer_printf(w, &remarks->first_cause, "%s", w->error.message));
    RFL_TRY(rfl_buffer_append(w, &remarks->bad_rows, record.data, record.size));
    if (record.size && record.data[record.size - 1] == '\n') return RFL_OK;
    return rfl_buffer_append(w, &remarks->bad_rows, "\n", 1);
}

/* ---- Chunks ---- */

/* All of a lane's spellings but their place. */
static rfl_spellings measure(const rfl_stage_lane *lane, uint32_t rows) {
    uint32_t size = lane->count <= UINT8_MAX ? 1 : lane->count <= UINT16_MAX ? 2 : 4;
    rfl_spellings out = {rows, lane->count, size, rows};
    if (lane->filled < rows / 16) out = (rfl_spellings){rows, lane->count, 8, lane->filled};
    if (lane->count == 0 || (lane->count == 1 && lane->filled == rows)) out.id_size = 0;
    out.size = lane->offsets.size + (size_t)out.id_size * out.id_count + lane->bytes.size;
    return out;
}

static void narrow_ids(const uint32_t *ids, size_t count, size_t id_size, uint8_t *restrict to) {
    if (id_size == 1)
        for (size_t i = 0; i < count; i++) to[i] = (uint8_t)ids[i];
    else if (id_size == 2)
        for (size_t i = 0; i < count; i++) ((uint16_t *)to)[i] = (uint16_t)ids[i];
    else
        memcpy(to, ids, count * sizeof *ids);
}

/* Returns the end of what it has written. */
static uint8_t *list_ids(const uint32_t *ids, span rows, uint8_t *to) {
    for (size_t i = 0; i < rows.count; i++) {
        uint64_t entry = (uint64_t)(rows.first + i) << 32 | ids[i];
        if (ids[i]) to = (uint8_t *)memcpy(to, &entry, sizeof entry) + sizeof entry;
    }
    return to;
}

static void pack(const rfl_stage_lane *lane, const rfl_spellings *shape, uint8_t *to) {
    const uint32_t *ids = (const uint32_t *)lane->ids.data;
    const span *spans = (const span *)lane->spans.data;
    size_t id_size = shape->id_size, id_bytes = id_size * shape->id_count;
    memcpy(to, lane->offsets.data, lane->offsets.size);
    to += lane->offsets.size;
    if (lane->bytes.size) memcpy(to + id_bytes, lane->bytes.data, lane->bytes.size);
    if (lane->ids.size < shape->rows * sizeof *ids) memset(to, 0, id_bytes);
    for (size_t i = 0; id_size && i < lane->spans.size / sizeof *spans; ids += spans[i++].count)
        if (id_size == 8)
            to = list_ids(ids, spans[i], to);
        else
            narrow_ids(ids, spans[i].count, id_size, to + spans[i].first * id_size);
}

static void widen_listed(const rfl_spellings *column, size_t first, size_t count, uint32_t *out) {
    const uint8_t *entries = rfl_spellings_ids(column);
    size_t low = 0;
    for (size_t high = column->id_count; low < high;) {
        size_t middle = (low + high) / 2;
        if (rfl_load64(entries + 8 * middle) >> 32 < first)
            low = middle + 1;
        else
            high = middle;
    }
    memset(out, 0, count * sizeof *out);
    for (; low < column->id_count; low++) {
        uint64_t entry = rfl_load64(entries + 8 * low);
        if (entry >> 32 >= first + count) break;
        out[(entry >> 32) - first] = (uint32_t)entry;
    }
}

void rfl_spellings_widen(const rfl_spellings *column, size_t first, size_t count,
                         uint32_t *restrict out) {
    if (column->id_size == 0) {
        for (size_t i = 0; i < count; i++) out[i] = column->count;
        return;
    }
    if (column->id_size == 8) {
        widen_listed(column, first, count, out);
        return;
    }
    const uint8_t *ids = (const uint8_t *)rfl_spellings_ids(column) + first * column->id_size;
    if (column->id_size == 1)
        for (size_t i = 0; i < count; i++) out[i] = ids[i];
    else if (column->id_size == 2)
        for (size_t i = 0; i < count; i++) out[i] = ((const uint16_t *)ids)[i];
    else
        memcpy(out, ids, count * sizeof *out);
}

rfl_status rfl_stage_seal(rfl_worker *w, rfl_stage *stage, rfl_chunk **out) {
    uint32_t count = stage->names.count;
    size_t header = sizeof(rfl_chunk) + count * sizeof(rfl_chunk_column), size = header;
    for (size_t i = 0; i < count; i++) {
        size_t spellings = measure(lane_of(stage, i), stage->rows).size;
        size += rfl_round_up(spellings + stage->names.items[i].size, 8);
    }
    rfl_chunk *chunk;
    RFL_TRY_ALLOC(chunk, rfl_allocate(w, size, 1));
    *chunk = (rfl_chunk){size, stage->rows, count};
    uint8_t *at = (uint8_t *)chunk + header;
    for (size_t i = 0; i < count; i++) {
        const rfl_stage_lane *lane = lane_of(stage, i);
        rfl_spellings spellings = measure(lane, stage->rows);
        rfl_string name = stage->names.items[i];
        pack(lane, &spellings, at);
        spellings.data = at;
        spellings.printed = lane->traits & RFL_TRAIT_PRINTED;
        name.data = memcpy(at + spellings.size, name.data, name.size);
        chunk->columns[i] = (rfl_chunk_column){name, lane->traits, spellings};
        at += rfl_round_up(spellings.size + name.size, 8);
    }
    *out = chunk;
    return RFL_OK;
}

rfl_status rfl_stage_slice(rfl_worker *w, rfl_stage *stage, const rfl_chunk *chunk, uint32_t first,
                           uint32_t rows, rfl_chunk **out) {
    uint32_t ids[SLICE_BATCH], place;
    rfl_string values[SLICE_BATCH];
    rfl_stage_begin(stage, NULL, '\n');
    for (const rfl_chunk_column *c = chunk->columns; c < chunk->columns + chunk->column_count; c++)
        RFL_TRY(rfl_stage_column(w, stage, c->name, c->traits, &place));
    while (stage->rows < rows) {
        size_t count = RFL_MIN(SLICE_BATCH, rows - stage->rows);
        for (uint32_t column = 0; column < chunk->column_count; column++) {
            const rfl_spellings *spellings = &chunk->columns[column].spellings;
            rfl_spellings_widen(spellings, first + stage->rows, count, ids);
            uint32_t any = 0;
            for (size_t i = 0; i < count; i++) {
                values[i] = ids[i] ? rfl_spellings_get(spellings, ids[i] - 1) : (rfl_string){0};
                any |= ids[i];
            }
            if (any) RFL_TRY(rfl_stage_put(w, stage, column, values, count));
        }
        RFL_TRY(rfl_stage_end_batch(w, stage, NULL, count));
    }
    return rfl_stage_seal(w, stage, out);
}
