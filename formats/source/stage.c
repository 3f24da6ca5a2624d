#include "formats/source/stage.h"

enum {
    FIRST_SLOTS = 16,
    TRIAL_ROWS = 8192, /* how long a column has to show that it repeats */
    SLICE_BATCH = 512,
};

/* A spelling of up to eight bytes is its own key; a longer one has a hash. */
typedef struct {
    uint64_t key;
    uint32_t size, id; /* the id is 0 in an empty slot */
} slot;

/* A column under way. */
struct rfl_stage_lane {
    rfl_buffer bytes, offsets, ids, slots;
    uint32_t count, mask;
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
    while (!lane->unhashed && slots < 2 * lane->count) slots *= 2;
    *lane = (rfl_stage_lane){lane->bytes, lane->offsets,     lane->ids,
                             lane->slots, .mask = slots - 1, .traits = traits};
    lane->bytes.size = lane->offsets.size = lane->ids.size = lane->slots.size = 0;
    RFL_TRY(rfl_buffer_zeros(w, &lane->offsets, sizeof(uint32_t)));
    return rfl_buffer_zeros(w, &lane->slots, slots * sizeof(slot));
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

/* ---- Finding repeats ---- */

RFL_INLINE uint64_t fold(uint64_t a, uint64_t b) {
    rfl_uwide product = (rfl_uwide)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* The first `size` bytes, of at most eight. */
RFL_INLINE uint64_t load_short(const char *bytes, size_t size) {
    static const uint64_t masks[] = {0,          0xff,         0xffff,         0xffffff,
                                     0xffffffff, 0xffffffffff, 0xffffffffffff, 0xffffffffffffff,
                                     UINT64_MAX};
    return rfl_load64(bytes) & masks[size];
}

RFL_INLINE uint64_t key_of(rfl_string value) {
    const uint64_t a = 0x9e3779b97f4a7c15, b = 0xd1b54a32d192ed03;
    if (value.size <= 8) return load_short(value.data, value.size);
    uint64_t hash = 0;
    size_t at = 0;
    for (; at + 16 < value.size; at += 16)
        hash = fold(rfl_load64(value.data + at) ^ a ^ hash, rfl_load64(value.data + at + 8) ^ b);
    const char *last = value.data + value.size - 8;
    return fold(rfl_load64(RFL_MIN(value.data + at, last)) ^ a ^ hash, rfl_load64(last) ^ b);
}

RFL_INLINE uint32_t home_of(uint64_t key) {
    return (uint32_t)fold(key, 0x9e3779b97f4a7c15);
}

RFL_INLINE bool same_bytes(const char *a, const char *b, size_t size) {
    if (size <= 8) return load_short(a, size) == load_short(b, size);
    uint64_t differences = rfl_load64(a + size - 8) ^ rfl_load64(b + size - 8);
    differences |= rfl_load64(a) ^ rfl_load64(b);
    for (size_t at = 8; at + 8 < size; at += 8)
        differences |= rfl_load64(a + at) ^ rfl_load64(b + at);
    return !differences;
}

static rfl_status grow_table(rfl_worker *w, rfl_stage_lane *lane) {
    rfl_buffer grown = {0};
    uint32_t mask = 2 * lane->mask + 1;
    RFL_TRY(rfl_buffer_zeros(w, &grown, ((size_t)mask + 1) * sizeof(slot)));
    const slot *old = (const slot *)lane->slots.data;
    slot *slots = (slot *)grown.data;
    for (size_t i = 0; i <= lane->mask; i++) {
        if (!old[i].id) continue;
        uint32_t at = home_of(old[i].key);
        while (slots[at & mask].id) at++;
        slots[at & mask] = old[i];
    }
    rfl_buffer_free(&lane->slots);
    lane->slots = grown;
    lane->mask = mask;
    return RFL_OK;
}

/* The lane has room for the offset. */
RFL_INLINE rfl_status add_spelling(rfl_worker *w, rfl_stage_lane *lane, rfl_string value) {
    RFL_TRY(rfl_buffer_reserve(w, &lane->bytes, value.size));
    uint8_t *to = lane->bytes.data + lane->bytes.size;
    if (value.size <= 32)
        memcpy(to, value.data, 32);
    else
        memcpy(to, value.data, value.size);
    lane->bytes.size += value.size;
    ((uint32_t *)lane->offsets.data)[++lane->count] = (uint32_t)lane->bytes.size;
    return RFL_OK;
}

RFL_INLINE rfl_status find_id(rfl_worker *w, rfl_stage_lane *lane, rfl_string value, uint32_t *id) {
    uint64_t key = key_of(value);
    for (uint32_t at = home_of(key);; at++) {
        slot *found = (slot *)lane->slots.data + (at & lane->mask);
        if (RFL_UNLIKELY(!found->id)) {
            RFL_TRY(add_spelling(w, lane, value));
            *found = (slot){key, (uint32_t)value.size, *id = lane->count};
            return 2 * lane->count > lane->mask ? grow_table(w, lane) : RFL_OK;
        }
        if (found->key != key || found->size != value.size) continue;
        *id = found->id;
        if (value.size <= 8) return RFL_OK;
        uint32_t offset = ((const uint32_t *)lane->offsets.data)[found->id - 1];
        if (same_bytes((const char *)lane->bytes.data + offset, value.data, value.size))
            return RFL_OK;
    }
}

RFL_INLINE rfl_status put_hashed(rfl_worker *w, rfl_stage_lane *lane, const rfl_string *values,
                                 size_t count, uint32_t *ids, bool expect_runs) {
    rfl_string above = {NULL, SIZE_MAX};
    uint32_t id = 0;
    for (size_t i = 0; i < count; i++) {
        rfl_string value = values[i];
        if (!value.data) {
            ids[i] = 0;
            continue;
        }
        if (!expect_runs || value.size != above.size ||
            !same_bytes(value.data, above.data, value.size)) {
            RFL_TRY(find_id(w, lane, value, &id));
            above = value;
        }
        ids[i] = id;
    }
    return RFL_OK;
}

static rfl_status put_unhashed(rfl_worker *w, rfl_stage_lane *lane, const rfl_string *values,
                               size_t count, uint32_t *ids) {
    for (size_t i = 0; i < count; i++) {
        if (values[i].data) RFL_TRY(add_spelling(w, lane, values[i]));
        ids[i] = values[i].data ? lane->count : 0;
    }
    return RFL_OK;
}

static rfl_status pad_with_nulls(rfl_worker *w, rfl_stage_lane *lane, uint32_t rows) {
    return rfl_buffer_zeros(w, &lane->ids, rows * sizeof(uint32_t) - lane->ids.size);
}

rfl_status rfl_stage_put(rfl_worker *w, rfl_stage *stage, uint32_t column, const rfl_string *values,
                         size_t count) {
    rfl_stage_lane *lane = lane_of(stage, column);
    RFL_TRY(pad_with_nulls(w, lane, stage->rows));
    RFL_TRY(rfl_buffer_reserve(w, &lane->ids, count * sizeof(uint32_t)));
    RFL_TRY(rfl_buffer_reserve(w, &lane->offsets, count * sizeof(uint32_t)));
    uint32_t *ids = (uint32_t *)lane->ids.data + stage->rows;
    RFL_TRY(lane->unhashed   ? put_unhashed(w, lane, values, count, ids)
            : lane->has_runs ? put_hashed(w, lane, values, count, ids, true)
                             : put_hashed(w, lane, values, count, ids, false));
    lane->ids.size += count * sizeof(uint32_t);
    lane->offsets.size = ((size_t)lane->count + 1) * sizeof(uint32_t);

    uint32_t repeats = 0, rows = stage->rows + (uint32_t)count;
    for (size_t i = 1; i < count; i++) repeats += ids[i] == ids[i - 1];
    lane->has_runs = 8 * repeats >= 7 * count;
    lane->unhashed |= rows >= TRIAL_ROWS && lane->count > rows - rows / 8;
    return RFL_OK;
}

rfl_status rfl_stage_fill(rfl_worker *w, rfl_stage *stage, uint32_t column, rfl_string value) {
    rfl_stage_lane *lane = lane_of(stage, column);
    uint32_t end = (uint32_t)value.size;
    if (!stage->rows) return RFL_OK;
    RFL_TRY(rfl_buffer_append(w, &lane->bytes, value.data, value.size));
    RFL_TRY(rfl_buffer_append(w, &lane->offsets, &end, sizeof end));
    RFL_TRY(pad_with_nulls(w, lane, stage->rows));
    for (size_t i = 0; i < stage->rows; i++) ((uint32_t *)lane->ids.data)[i] = 1;
    lane->count = 1;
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
    rfl_spellings out = {rows, lane->count};
    bool constant = lane->count == 0;
    if (lane->count == 1) {
        const uint32_t *ids = (const uint32_t *)lane->ids.data;
        uint32_t filled = 0;
        for (size_t i = 0; i < rows; i++) filled += ids[i];
        constant = filled == rows;
    }
    out.id_size = constant ? 0 : lane->count <= UINT8_MAX ? 1 : lane->count <= UINT16_MAX ? 2 : 4;
    out.size = lane->offsets.size + (size_t)rows * out.id_size + lane->bytes.size;
    return out;
}

static void pack(const rfl_stage_lane *lane, const rfl_spellings *shape, uint8_t *restrict to) {
    const uint32_t *ids = (const uint32_t *)lane->ids.data;
    size_t rows = shape->rows;
    memcpy(to, lane->offsets.data, lane->offsets.size);
    to += lane->offsets.size;
    if (shape->id_size == 1)
        for (size_t i = 0; i < rows; i++) to[i] = (uint8_t)ids[i];
    if (shape->id_size == 2)
        for (size_t i = 0; i < rows; i++) ((uint16_t *)to)[i] = (uint16_t)ids[i];
    if (shape->id_size == 4) memcpy(to, ids, rows * sizeof *ids);
    if (lane->bytes.size) memcpy(to + rows * shape->id_size, lane->bytes.data, lane->bytes.size);
}

void rfl_spellings_widen(const rfl_spellings *column, size_t first, size_t count,
                         uint32_t *restrict out) {
    if (column->id_size == 0) {
        for (size_t i = 0; i < count; i++) out[i] = column->count;
        return;
    }
    const uint8_t *ids = (const uint8_t *)rfl_spellings_ids(column) + first * column->id_size;
    if (column->id_size == 1)
        for (size_t i = 0; i < count; i++) out[i] = ids[i];
    if (column->id_size == 2)
        for (size_t i = 0; i < count; i++) out[i] = ((const uint16_t *)ids)[i];
    if (column->id_size == 4) memcpy(out, ids, count * sizeof *out);
}

rfl_status rfl_stage_seal(rfl_worker *w, rfl_stage *stage, rfl_chunk **out) {
    uint32_t count = stage->names.count;
    size_t header = sizeof(rfl_chunk) + count * sizeof(rfl_chunk_column), size = header;
    for (size_t i = 0; i < count; i++) {
        rfl_stage_lane *lane = lane_of(stage, i);
        if (lane->count) RFL_TRY(pad_with_nulls(w, lane, stage->rows));
        size += rfl_round_up(measure(lane, stage->rows).size + stage->names.items[i].size, 8);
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
            for (size_t i = 0; i < count; i++)
                values[i] = ids[i] ? rfl_spellings_get(spellings, ids[i] - 1) : (rfl_string){0};
            RFL_TRY(rfl_stage_put(w, stage, column, values, count));
        }
        RFL_TRY(rfl_stage_end_batch(w, stage, NULL, count));
    }
    return rfl_stage_seal(w, stage, out);
}
