#include "engine/load/column.h"

#include "engine/load/survey.h"
#include "formats/dictionary/sort.h"
#include "formats/value/text.h"
#include "kernels/threads/loop.h"

enum { STEP = 1024 }; /* the rows whose ids are widened at a time */

uint64_t rfl_parts_build_size(uint64_t rows, uint64_t spellings, uint64_t bytes) {
    return 26 * rows + 88 * spellings + 2 * bytes;
}

typedef struct {
    rfl_column_parts column;
    const rfl_reading *reading;
    uint32_t *first_rows, *first_spellings; /* of each part, and then of the end */
    rfl_column_input input;

    rfl_string *spellings;
    uint32_t *ranks, *codes;
    rfl_string *strings; /* of each row */

    _Atomic uint64_t *nulls;
    atomic_bool has_nulls, respelled;
} building;

/* Neighbouring parts share a word of the bitmap. */
static void mark_nulls(building *job, const bool *missing, const uint32_t *ids, size_t count,
                       size_t row) {
    for (size_t i = 0; i < count;) {
        size_t word = (row + i) / 64;
        uint64_t bits = 0;
        for (; i < count && (row + i) / 64 == word; i++)
            bits |= (uint64_t)missing[ids[i]] << (row + i) % 64;
        atomic_fetch_or_explicit(&job->nulls[word], bits, memory_order_relaxed);
    }
    job->has_nulls = true;
}

static rfl_status look_up_rows(rfl_worker *w, rfl_arena *arena, building *job, rfl_task *task) {
    RFL_NEW(w, arena, job->nulls, rfl_words_for(job->input.rows));
    RFL_TRY(rfl_parallel_named(w, job->column.count, task, "look_up_rows", job));
    if (job->has_nulls) job->input.nulls = (const uint64_t *)job->nulls;
    return RFL_OK;
}

/* ---- Text ---- */

static rfl_status list_spellings(rfl_worker *w, void *context, size_t item) {
    (void)w;
    const building *job = context;
    const rfl_spellings part = job->column.parts[item];
    rfl_string *out = job->spellings + job->first_spellings[item];
    for (uint32_t i = 0; i < part.count; i++) out[i] = rfl_spellings_get(&part, i);
    return RFL_OK;
}

static rfl_status look_up_codes(rfl_worker *w, void *context, size_t item) {
    const building *job = context;
    const rfl_spellings *part = &job->column.parts[item];
    uint32_t *table, ids[STEP], *out = job->codes + job->first_rows[item];
    RFL_SCRATCH(w, table, part->count + 1);
    table[0] = job->input.distinct;
    memcpy(table + 1, job->ranks + job->first_spellings[item], part->count * sizeof *table);
    for (size_t first = 0; first < part->rows; first += STEP) {
        size_t count = RFL_MIN(STEP, part->rows - first);
        rfl_spellings_widen(part, first, count, ids);
        for (size_t i = 0; i < count; i++) out[first + i] = table[ids[i]];
    }
    return RFL_OK;
}

static rfl_status rank_spellings(rfl_worker *w, building *job, rfl_string *sorted) {
    size_t parts = job->column.count;
    uint32_t count = job->first_spellings[parts];
    RFL_TRY_ALLOC(job->spellings, rfl_allocate(w, count, sizeof *job->spellings));
    RFL_TRY_ALLOC(job->ranks, rfl_allocate(w, count, sizeof *job->ranks));
    RFL_TRY(rfl_parallel_for(w, parts, list_spellings, job));
    RFL_TRY(rfl_strings_rank(w, job->spellings, count, job->ranks, sorted, &job->input.distinct));
    return rfl_parallel_for(w, parts, look_up_codes, job);
}

static rfl_status make_codes(rfl_worker *w, rfl_arena *arena, building *job) {
    rfl_string *sorted;
    RFL_ARRAY(w, arena, sorted, job->first_spellings[job->column.count]);
    RFL_ARRAY(w, arena, job->codes, job->input.rows);
    job->input.values = sorted;
    job->input.codes = job->codes;
    rfl_status status = rank_spellings(w, job, sorted);
    rfl_free(job->spellings);
    rfl_free(job->ranks);
    return status;
}

static rfl_status look_up_strings(rfl_worker *w, void *context, size_t item) {
    building *job = context;
    const rfl_spellings part = job->column.parts[item];
    rfl_string *out = job->strings + job->first_rows[item];
    uint32_t ids[STEP];
    bool *missing;
    RFL_NEW(w, &w->scratch, missing, part.count + 1);
    missing[0] = true;
    for (size_t first = 0; first < part.rows; first += STEP) {
        size_t count = RFL_MIN(STEP, part.rows - first);
        bool any_missing = false;
        rfl_spellings_widen(&part, first, count, ids);
        for (size_t i = 0; i < count; i++) {
            out[first + i] = ids[i] ? rfl_spellings_get(&part, ids[i] - 1) : RFL_STRING("");
            any_missing |= !ids[i];
        }
        if (any_missing) mark_nulls(job, missing, ids, count, job->first_rows[item] + first);
    }
    return RFL_OK;
}

/* Text that stays in row order is not sorted, unless there is little of it. */
static rfl_status make_text(rfl_worker *w, rfl_arena *arena, const rfl_column_options *options,
                            building *job) {
    enum { ALWAYS_SORTED = 1 << 16 };
    uint32_t rows = job->input.rows, spellings = job->first_spellings[job->column.count];
    /* There are at least as many spellings as distinct values. */
    rfl_text_totals totals = {rows, .distinct = spellings, .distinct_size = 1};
    if (spellings <= ALWAYS_SORTED || !rfl_column_keeps_order(options, totals))
        return make_codes(w, arena, job);
    RFL_TRY(rfl_parts_survey(w, job->column, &totals));
    if (!rfl_column_keeps_order(options, totals)) return make_codes(w, arena, job);
    RFL_ARRAY(w, arena, job->strings, rows);
    job->input.strings = job->strings;
    job->input.distinct = (uint32_t)totals.distinct;
    return look_up_rows(w, arena, job, look_up_strings);
}

/* ---- Other types ---- */

static bool prints_as(rfl_type type, int64_t key, rfl_string spelling) {
    rfl_value value = {.integer = key};
    if (type.kind == RFL_FLOAT) value.real = rfl_float_from_key(key);
    char text[RFL_FORMAT_MAX];
    return rfl_string_equal((rfl_string){text, rfl_value_format(type, value, text)}, spelling);
}

static rfl_status look_up_keys(rfl_worker *w, void *context, size_t item) {
    building *job = context;
    const rfl_spellings part = job->column.parts[item];
    int64_t *table, *out = job->input.keys + job->first_rows[item];
    bool *missing;
    RFL_SCRATCH(w, table, part.count + 1);
    RFL_SCRATCH(w, missing, part.count + 1);
    table[0] = 0;
    missing[0] = true;
    rfl_reading_keys(job->reading, &part, table + 1, missing + 1);
    for (uint32_t id = 1; id <= part.count && !job->respelled; id++)
        if (missing[id] || !prints_as(job->input.type, table[id], rfl_spellings_get(&part, id - 1)))
            job->respelled = true;

    uint32_t ids[STEP];
    for (size_t first = 0; first < part.rows; first += STEP) {
        size_t count = RFL_MIN(STEP, part.rows - first);
        bool any_missing = false;
        rfl_spellings_widen(&part, first, count, ids);
        for (size_t i = 0; i < count; i++) {
            out[first + i] = table[ids[i]];
            any_missing |= missing[ids[i]];
        }
        if (any_missing) mark_nulls(job, missing, ids, count, job->first_rows[item] + first);
    }
    return RFL_OK;
}

static rfl_status make_keys(rfl_worker *w, rfl_arena *arena, building *job) {
    RFL_ARRAY(w, arena, job->input.keys, job->input.rows);
    return look_up_rows(w, arena, job, look_up_keys);
}

static rfl_status make_input(rfl_worker *w, rfl_arena *arena, const rfl_column_options *options,
                             building *job) {
    size_t count = job->column.count;
    RFL_NEW(w, arena, job->first_rows, count + 1);
    RFL_NEW(w, arena, job->first_spellings, count + 1);
    for (size_t i = 0; i < count; i++) {
        job->first_rows[i + 1] = job->first_rows[i] + job->column.parts[i].rows;
        job->first_spellings[i + 1] = job->first_spellings[i] + job->column.parts[i].count;
    }
    job->input = (rfl_column_input){job->reading->field.type, job->first_rows[count]};
    return job->input.type.kind == RFL_TEXT ? make_text(w, arena, options, job)
                                            : make_keys(w, arena, job);
}

rfl_status rfl_parts_build(rfl_worker *w, rfl_column_parts column, const rfl_reading *reading,
                           const rfl_column_options *options, bool *respelled,
                           rfl_column_image **out) {
    /* A thread's scratch keeps its pages, which saves clearing new ones for each large column. But
     * threads that build side by side must not all hold on to theirs. */
    rfl_arena own = {0}, *arena = w->in_loop ? &own : &w->scratch;
    rfl_mark mark = rfl_arena_mark(arena);
    /* Taking it as respelled from the start saves printing the values. */
    building job = {column, reading, .respelled = !respelled};
    rfl_status status = make_input(w, arena, options, &job);
    if (status == RFL_OK) status = rfl_column_build(w, &job.input, options, out);
    if (respelled) *respelled = job.respelled;
    rfl_arena_rewind(arena, mark);
    rfl_arena_free(&own);
    return status;
}

rfl_status rfl_parts_print(rfl_worker *w, rfl_stage *stage, const rfl_column *column,
                           rfl_range range, rfl_chunk **out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_vector values;
    RFL_TRY(rfl_column_read(w, &w->scratch, column, rfl_rows_all(range), &values));
    size_t rows = range.end - range.begin;
    rfl_string *spellings;
    RFL_NEW(w, &w->scratch, spellings, rows);
    for (size_t i = 0; i < rows; i++) {
        rfl_value value = rfl_vector_get(&values, i);
        if (value.is_null) continue;
        char text[RFL_FORMAT_MAX];
        spellings[i] = values.type.kind == RFL_TEXT
                           ? value.string
                           : (rfl_string){text, rfl_value_format(values.type, value, text)};
        RFL_TRY_ALLOC(spellings[i].data, rfl_arena_copy(w, &w->scratch, spellings[i]));
    }
    uint32_t place;
    rfl_stage_begin(stage, NULL, '\n');
    RFL_TRY(rfl_stage_column(w, stage, RFL_STRING(""), 0, &place));
    RFL_TRY(rfl_stage_put(w, stage, place, spellings, rows));
    RFL_TRY(rfl_stage_end_batch(w, stage, NULL, rows));
    rfl_arena_rewind(&w->scratch, mark);
    return rfl_stage_seal(w, stage, out);
}
