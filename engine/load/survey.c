#include "engine/load/survey.h"

#include "formats/dictionary/sort.h"
#include "kernels/threads/loop.h"

enum { STEP = 1024, SAMPLE_BITS = 16 };

typedef struct {
    _Alignas(RFL_CACHE_LINE) uint64_t count, size;
    rfl_buffer sample; /* rfl_string */
} share;

typedef struct {
    rfl_column_parts column;
    unsigned shift; /* one value in 2^shift is sampled */
    share *shares;  /* by thread */
} survey;

static rfl_status survey_part(rfl_worker *w, void *context, size_t item) {
    const survey *job = context;
    const rfl_spellings *part = &job->column.parts[item];
    share *mine = &job->shares[w->id];
    for (uint32_t i = 0; i < part->count; i++) {
        rfl_string value = rfl_spellings_get(part, i);
        if (rfl_checksum(value.data, value.size) & rfl_low_bits(job->shift)) continue;
        RFL_TRY(rfl_buffer_append(w, &mine->sample, &value, sizeof value));
    }
    uint32_t ids[STEP];
    uint64_t count = 0, size = 0;
    for (size_t first = 0; part->count && first < part->rows; first += STEP) {
        size_t rows = RFL_MIN(STEP, part->rows - first);
        rfl_spellings_widen(part, first, rows, ids);
        for (size_t i = 0; i < rows; i++) {
            count += ids[i] != 0;
            size += ids[i] ? rfl_spellings_get(part, ids[i] - 1).size : 0;
        }
    }
    mine->count += count;
    mine->size += size;
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, survey *job, rfl_text_totals *out) {
    RFL_TRY(rfl_parallel_for(w, job->column.count, survey_part, job));
    share *all = job->shares;
    for (const share *other = all + 1; other < all + w->context->threads; other++) {
        all->count += other->count;
        all->size += other->size;
        RFL_TRY(rfl_buffer_append(w, &all->sample, other->sample.data, other->sample.size));
    }
    uint32_t count = (uint32_t)(all->sample.size / sizeof(rfl_string)), distinct = 0, *ranks;
    rfl_string *sorted;
    RFL_SCRATCH(w, ranks, count);
    RFL_SCRATCH(w, sorted, count);
    if (count)
        RFL_TRY(rfl_strings_rank(w, (const rfl_string *)all->sample.data, count, ranks, sorted,
                                 &distinct));
    *out = (rfl_text_totals){all->count, all->size};
    out->distinct = RFL_MIN(RFL_MAX((uint64_t)distinct << job->shift, 2), all->count);
    for (size_t i = 0; i < distinct; i++) out->distinct_size += sorted[i].size << job->shift;
    return RFL_OK;
}

rfl_status rfl_parts_survey(rfl_worker *w, rfl_column_parts column, rfl_text_totals *out) {
    uint64_t rows = 0;
    for (size_t i = 0; i < column.count; i++) rows += column.parts[i].rows;
    survey job = {column, rfl_bit_width(rows >> SAMPLE_BITS)};
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_NEW(w, &w->scratch, job.shares, w->context->threads);
    rfl_status status = run(w, &job, out);
    for (size_t t = 0; t < w->context->threads; t++) rfl_buffer_free(&job.shares[t].sample);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}
