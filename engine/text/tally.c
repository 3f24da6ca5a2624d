#include "engine/text/tally.h"

#include "engine/scan/reader.h"
#include "formats/column/index.h"
#include "formats/words/census.h"
#include "formats/words/tokens.h"
#include "kernels/threads/loop.h"

enum { MORSEL_ROWS = 1 << 16, MORSEL_BYTES = 1 << 22, SPELLED = 1 << 12 };

typedef struct {
    rfl_arena *arena;
    const uint64_t *wanted;
    rfl_census census;
    rfl_buffer totals; /* a uint64_t for each token of the census, whose own counts are narrow */

    const rfl_use *use;
    const rfl_column *column;
    uint32_t morsel_rows;
    size_t morsels, parts;
    uint32_t **counts; /* for each part, by the index's numbers */
} tallier;

/* ---- Strings ---- */

/* Adds each token that the census meets to its total. */
typedef struct {
    tallier *t;
    const uint32_t *weights; /* of the text at hand, and those after it; NULL for 1 */
} weigher;

static rfl_status weigh(rfl_worker *w, void *state, const uint32_t *numbers, size_t count) {
    weigher *self = state;
    rfl_buffer *totals = &self->t->totals;
    size_t size = rfl_census_size(&self->t->census) * sizeof(uint64_t);
    RFL_TRY(rfl_buffer_zeros(w, totals, size - totals->size));
    for (size_t i = 0; i < count; i++) {
        ((uint64_t *)totals->data)[numbers[i]] += self->weights ? *self->weights : 1;
        if (self->weights && numbers[i] == 0) self->weights++;
    }
    return RFL_OK;
}

static rfl_status add_texts(rfl_worker *w, tallier *t, const rfl_string *texts,
                            const uint32_t *weights, size_t count) {
    size_t known = rfl_census_size(&t->census);
    weigher visitor = {t, weights};
    RFL_TRY(rfl_census_add(w, &t->census, texts, count, weigh, &visitor));
    for (size_t i = known; i < rfl_census_size(&t->census); i++) {
        rfl_counted *token = rfl_census_tokens(&t->census) + i;
        RFL_TRY_ALLOC(token->data,
                      rfl_arena_copy(w, t->arena, (rfl_string){token->data, token->size}));
    }
    return RFL_OK;
}

/* ---- Uses ---- */

/* The live rows of a morsel that are wanted. */
static rfl_status pick_rows(rfl_worker *w, const tallier *t, size_t morsel, rfl_rows *out) {
    uint32_t begin = t->use->range.begin + (uint32_t)morsel * t->morsel_rows;
    uint32_t length = RFL_MIN(t->use->range.end - begin, t->morsel_rows);
    RFL_TRY(rfl_use_live(w, t->use, (rfl_range){begin, begin + length}, out));
    if (!t->wanted) return RFL_OK;
    int64_t *numbers;
    uint64_t *mask;
    RFL_SCRATCH(w, numbers, out->count);
    RFL_NEW(w, &w->scratch, mask, rfl_words_for(length));
    RFL_TRY(rfl_use_number(w, t->use, *out, numbers));
    for (size_t i = 0; i < length; i++)
        if (!out->mask || rfl_bit_get(out->mask, i))
            mask[i / 64] |= (uint64_t)rfl_bit_get(t->wanted, (size_t)*numbers++) << i % 64;
    out->count = (uint32_t)w->kernels->bits.popcount(mask, rfl_words_for(length));
    out->mask = out->count < length ? mask : NULL;
    return RFL_OK;
}

static rfl_status read_use(rfl_worker *w, tallier *t, rfl_type type) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t morsel = 0; morsel < t->morsels; morsel++) {
        rfl_rows rows;
        rfl_vector texts;
        RFL_TRY(pick_rows(w, t, morsel, &rows));
        RFL_TRY(rfl_column_read(w, &w->scratch, t->column, rows, &texts));
        RFL_TRY(rfl_stored_values(w, t->column, type, rows.count, &texts));
        for (size_t i = 0; i < rows.count; i++)
            if (rfl_vector_is_null(&texts, i)) texts.strings[i] = RFL_STRING("");
        RFL_TRY(add_texts(w, t, texts.strings, NULL, rows.count));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status tally_part(rfl_worker *w, void *job, size_t part) {
    const tallier *t = job;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t morsel = part; morsel < t->morsels; morsel += t->parts) {
        rfl_rows rows;
        RFL_TRY(rfl_check_cancelled(w));
        RFL_TRY(pick_rows(w, t, morsel, &rows));
        RFL_TRY(t->column->encoding->index->tally(w, t->column->view, rows, t->counts[part]));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

/* Spells those of a range of the index's numbers that have occurred. */
static rfl_status add_numbers(rfl_worker *w, tallier *t, size_t begin, size_t end) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *numbers, *weights;
    rfl_string *texts;
    size_t count = 0;
    RFL_SCRATCH(w, numbers, end - begin);
    RFL_SCRATCH(w, weights, end - begin);
    RFL_SCRATCH(w, texts, end - begin);
    for (size_t number = begin; number < end; number++) {
        uint32_t weight = 0;
        for (size_t part = 0; part < t->parts; part++) weight += t->counts[part][number];
        numbers[count] = (uint32_t)number;
        weights[count] = weight;
        count += weight != 0;
    }
    RFL_TRY(t->column->encoding->index->spell(w, t->column->view, numbers, count, texts));
    RFL_TRY(add_texts(w, t, texts, weights, count));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status tally_use(rfl_worker *w, tallier *t, size_t vocabulary) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t fitting = rfl_memory_available(w) / 4 / (vocabulary * sizeof **t->counts);
    t->parts = RFL_MAX(RFL_MIN(RFL_MIN(t->morsels, rfl_parallelism(w)), fitting), 1);
    RFL_SCRATCH(w, t->counts, t->parts);
    for (size_t part = 0; part < t->parts; part++)
        RFL_NEW(w, &w->scratch, t->counts[part], vocabulary);
    RFL_TRY(rfl_parallel_for(w, t->parts, tally_part, t));
    for (size_t begin = 0; begin < vocabulary; begin += SPELLED)
        RFL_TRY(add_numbers(w, t, begin, RFL_MIN(begin + SPELLED, vocabulary)));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* A use with less text than its segment has words is not worth a count for each of those. */
static rfl_status add_use(rfl_worker *w, tallier *t, size_t field) {
    const rfl_use *use = t->use;
    RFL_TRY(rfl_table_column(w, use->table, use->segment, field, &t->column));
    const rfl_column *column = t->column;
    if (!column || column->nulls == column->rows) return RFL_OK;
    uint64_t row_size = column->text_size / column->rows + 1;
    uint64_t bytes = RFL_MIN(MORSEL_BYTES, w->context->budget.limit / 64 / w->context->threads);
    t->morsel_rows = (uint32_t)RFL_MIN(bytes / (row_size + sizeof(rfl_string)) + 1, MORSEL_ROWS);
    t->morsels = rfl_divide_up(use->range.end - use->range.begin, t->morsel_rows);
    const rfl_text_index *index = column->encoding->index;
    if (index && use->rows * row_size >= index->vocabulary_size(column->view))
        return tally_use(w, t, index->vocabulary_size(column->view));
    return read_use(w, t, use->table->fields[field].type);
}

static rfl_status tally_field(rfl_worker *w, tallier *t, const rfl_table *table, size_t field,
                              rfl_word_count **out, size_t *count) {
    const rfl_use *uses;
    size_t use_count;
    RFL_TRY(rfl_table_uses(w, table, &uses, &use_count));
    for (t->use = uses; t->use < uses + use_count; t->use++) RFL_TRY(add_use(w, t, field));
    RFL_ARRAY(w, t->arena, *out, rfl_census_size(&t->census));
    *count = 0;
    for (size_t i = 1; i < rfl_census_size(&t->census); i++) {
        const rfl_counted *token = rfl_census_tokens(&t->census) + i;
        rfl_string text = {token->data, token->size};
        if (rfl_is_word_character(rfl_character_at(text, 0).code))
            (*out)[(*count)++] = (rfl_word_count){text, ((uint64_t *)t->totals.data)[i]};
    }
    return RFL_OK;
}

rfl_status rfl_words_of_field(rfl_worker *w, rfl_arena *arena, const rfl_table *table, size_t field,
                              const uint64_t *wanted, rfl_word_count **out, size_t *count) {
    tallier t = {arena, wanted};
    rfl_status status = tally_field(w, &t, table, field, out, count);
    rfl_census_free(&t.census);
    rfl_buffer_free(&t.totals);
    return status;
}
