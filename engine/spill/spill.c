#include "engine/spill/spill.h"

enum {
    OFFSET_BITS = 56,
    LEAST_ALLOWANCE = 16 << 10,
    LEAST_DISCARDED = 64 << 10, /* a smaller hole costs the file system more than it frees */
};

void rfl_spill_close(rfl_spill *spill) {
    for (size_t i = 0; i < RFL_SPILL_FILES; i++) rfl_file_close(&spill->files[i]);
}

static const rfl_file *file_of(const rfl_spill *spill, rfl_spilled place) {
    return &spill->files[place.offset >> OFFSET_BITS];
}

static uint64_t offset_of(rfl_spilled place) {
    return place.offset & rfl_low_bits(OFFSET_BITS);
}

/* While half of the budget is free, an operator may hold as much as is left. After that it may hold
 * an eighth of what is left, so that any number of operators leave room for each other. */
bool rfl_should_spill(const rfl_worker *w, size_t held) {
    const rfl_budget *budget = &w->context->budget;
    if (budget->spill_above) return held > budget->spill_above;
    size_t left = rfl_memory_available(w);
    return held > (left < budget->limit / 2 ? left / 8 : left) / w->context->threads;
}

size_t rfl_spill_allowance(const rfl_worker *w) {
    const rfl_budget *budget = &w->context->budget;
    size_t share = RFL_MIN(budget->limit / 8, rfl_memory_available(w) / 3) / w->context->threads;
    return RFL_MAX(budget->spill_above ? budget->spill_above : share, LEAST_ALLOWANCE);
}

static rfl_status explain(rfl_worker *w, rfl_status status) {
    if (status == RFL_OK) return RFL_OK;
    rfl_error cause = w->error;
    return rfl_fail(w, status,
                    "%s; the query does not fit in memory, so raise --memory or name another "
                    "--temp-dir",
                    cause.message);
}

rfl_status rfl_spill_reserve(rfl_worker *w, rfl_spill *spill, size_t size, rfl_spilled *out) {
    rfl_status status = RFL_OK;
    uint64_t number = w->id % RFL_SPILL_FILES;
    pthread_mutex_lock(&spill->lock);
    if (!rfl_file_is_open(&spill->files[number]))
        status = rfl_file_temporary(w, w->context->temp_dir, &spill->files[number]);
    *out = (rfl_spilled){number << OFFSET_BITS | spill->sizes[number], size};
    spill->sizes[number] += size;
    spill->size += size;
    pthread_mutex_unlock(&spill->lock);
    return explain(w, status);
}

rfl_status rfl_spill_fill(rfl_worker *w, const rfl_spill *spill, rfl_spilled place,
                          const void *data) {
    return explain(w, rfl_file_write(w, file_of(spill, place), offset_of(place), data, place.size));
}

rfl_status rfl_spill_write(rfl_worker *w, rfl_spill *spill, const void *data, size_t size,
                           rfl_spilled *out) {
    RFL_TRY(rfl_spill_reserve(w, spill, size, out));
    return rfl_spill_fill(w, spill, *out, data);
}

rfl_status rfl_spill_read(rfl_worker *w, const rfl_spill *spill, rfl_spilled place, void **out) {
    RFL_TRY(rfl_check_cancelled(w));
    RFL_TRY_ALLOC(*out, rfl_arena_array(w, &w->scratch, place.size, 1));
    return explain(w, rfl_file_read(w, file_of(spill, place), offset_of(place), *out, place.size));
}

void rfl_spill_discard(const rfl_spill *spill, rfl_spilled place) {
    if (place.size >= LEAST_DISCARDED)
        rfl_file_discard(file_of(spill, place), offset_of(place), place.size, spill->size);
}
