#include "engine/table/use.h"

rfl_status rfl_table_find_row(rfl_worker *w, const rfl_table *table, uint64_t row,
                              const rfl_use **use, uint32_t *at) {
    size_t count;
    RFL_TRY(rfl_table_uses(w, table, use, &count));
    *use += rfl_table_locate(table, row);
    return rfl_use_seek(w, *use, row, at);
}

rfl_status rfl_use_live(rfl_worker *w, const rfl_use *use, rfl_range range, rfl_rows *out) {
    (void)w, (void)use;
    *out = rfl_rows_all(range);
    return RFL_OK;
}

rfl_status rfl_use_number(rfl_worker *w, const rfl_use *use, rfl_rows rows, int64_t *out) {
    int64_t first = (int64_t)use->first_row + (rows.range.begin - use->range.begin);
    if (!rows.mask) {
        for (uint32_t i = 0; i < rows.count; i++) out[i] = first + i;
        return RFL_OK;
    }
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *offsets;
    RFL_SCRATCH(w, offsets, rows.count);
    w->kernels->bits.positions(rows.mask, rfl_words_for(rows.range.end - rows.range.begin), 0,
                               offsets);
    for (uint32_t i = 0; i < rows.count; i++) out[i] = first + offsets[i];
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_use_seek(rfl_worker *w, const rfl_use *use, uint64_t row, uint32_t *out) {
    (void)w;
    *out = use->range.begin +
           (uint32_t)(RFL_MIN(RFL_MAX(row, use->first_row), use->end_row) - use->first_row);
    return RFL_OK;
}
