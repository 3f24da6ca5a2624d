/* What SQL needs to see nodes as a table: which columns there are, and their types. */
#include "engine/load/typing.h"
#include "engine/xpath/evaluate.h"
#include "engine/xpath/matches.h"
#include "formats/source/spelling.h"
#include "formats/value/cast.h"

/* ---- Types ---- */

static const rfl_load_settings default_settings = {0};

/* The first strings, as many as the loader's form can hold at once. */
static rfl_status spell(rfl_worker *w, const rfl_string *strings, size_t count,
                        rfl_spellings *out) {
    enum { LONGEST_TYPED = 1 << 12 }; /* any longer value is text */
    size_t size = 0;
    count = RFL_MIN(count, RFL_NODE_BATCH);
    for (size_t i = 0; i < count; i++) size += RFL_MIN(strings[i].size, LONGEST_TYPED);
    uint32_t *offsets;
    RFL_SCRATCH(w, offsets, count + 1 + rfl_divide_up(size, sizeof *offsets));
    char *bytes = (char *)(offsets + count + 1);
    offsets[0] = 0;
    for (size_t i = 0; i < count; i++) {
        rfl_string value = strings[i].size > LONGEST_TYPED ? RFL_STRING("text") : strings[i];
        memcpy(bytes + offsets[i], value.data, value.size);
        offsets[i + 1] = offsets[i] + (uint32_t)value.size;
    }
    *out = (rfl_spellings){.count = (uint32_t)count, .data = (const uint8_t *)offsets};
    return RFL_OK;
}

rfl_status rfl_match_column_convert(rfl_worker *w, const rfl_match_column *column, size_t count,
                                    rfl_vector *values) {
    rfl_type type = column->type;
    rfl_reading reading = {{.type = type}, column->decimal_comma, column->day_first};
    if (type.kind == RFL_TEXT) return RFL_OK;
    if (type.kind == RFL_NULL) return rfl_vector_of_nulls(w, &w->scratch, type, count, values);
    const rfl_string *strings = values->strings;
    values->type = type;
    RFL_SCRATCH(w, values->ints, count);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_spellings part;
    for (size_t done = 0; done < count; done += part.count) {
        RFL_TRY(spell(w, strings + done, count - done, &part));
        rfl_reading_keys(&reading, &part, values->ints + done, (bool *)values->nulls + done);
        rfl_arena_rewind(&w->scratch, mark);
    }
    for (size_t i = 0; type.kind == RFL_FLOAT && i < count; i++)
        values->floats[i] = rfl_float_from_key(values->ints[i]);
    return RFL_OK;
}

typedef struct {
    const rfl_outline *outline;
    const rfl_xpath *expr;
    rfl_evidence *evidence; /* by batch */
    atomic_bool is_text;    /* whatever the other batches have */
    atomic_bool has_empty;
} typing;

static rfl_status weigh_batch(rfl_worker *w, void *state, rfl_pairs batch, size_t number) {
    typing *job = state;
    if (job->is_text) return RFL_OK;
    rfl_frame frame = {job->outline, batch};
    rfl_reach reach = {batch};
    rfl_answers values;
    if (job->expr->type == RFL_XPATH_NODES) {
        RFL_TRY(rfl_xpath_reach(w, &frame, job->expr, &reach));
        RFL_TRY(rfl_pairs_read(w, job->outline, reach.pairs, RFL_XPATH_STRING, &values));
    } else {
        RFL_TRY(rfl_xpath_strings(w, &frame, job->expr, &values));
    }
    size_t count = 0; /* an empty value says as little as an empty field of CSV does */
    for (size_t i = 0; i < reach.pairs.count; i++)
        if (values.strings[i].size) values.strings[count++] = values.strings[i];
    if (count < reach.pairs.count) job->has_empty = true;
    rfl_chunk_column column = {0};
    for (size_t done = 0; done < count; done += column.spellings.count) {
        rfl_evidence more;
        bool misfits;
        RFL_TRY(spell(w, values.strings + done, count - done, &column.spellings));
        rfl_evidence_gather(&default_settings, &column, &more, &misfits);
        rfl_evidence_merge(&job->evidence[number], &more);
        if (more.culprit[0]) job->is_text = true;
    }
    return RFL_OK;
}

/* The first few rows show most text for what it is. */
static rfl_status weigh_sample(rfl_worker *w, const rfl_matches *matches, typing *job) {
    enum { SAMPLED = 64 };
    rfl_pairs sample = {0};
    for (uint32_t p = 0; p < matches->outline->path_count && sample.count < SAMPLED; p++) {
        rfl_span span = matches->nodes.spans[p];
        RFL_TRY(rfl_pairs_add_span(w, &sample, p, span, span.begin, span.begin + SAMPLED));
    }
    return sample.count ? weigh_batch(w, job, sample, 0) : RFL_OK;
}

rfl_status rfl_matches_type(rfl_worker *w, const rfl_matches *matches, rfl_match_column *column) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    typing job = {matches->outline, column->expr};
    rfl_batches batches;
    RFL_TRY(rfl_batches_create(w, job.outline, matches->nodes, RFL_NODE_BATCH, &batches));
    RFL_NEW(w, &w->scratch, job.evidence, batches.count + 1);
    RFL_TRY(weigh_sample(w, matches, &job));
    if (!job.is_text) RFL_TRY(rfl_batches_visit(w, &batches, weigh_batch, &job));
    for (size_t i = 1; i < batches.count; i++) rfl_evidence_merge(job.evidence, &job.evidence[i]);
    rfl_reading reading =
        rfl_reading_decide(&default_settings, rfl_type_of(RFL_NULL), NULL, job.evidence);
    column->type =
        !reading.field.type.kind && job.has_empty ? rfl_type_of(RFL_TEXT) : reading.field.type;
    column->decimal_comma = reading.decimal_comma;
    column->day_first = reading.day_first;
    column->plain_numbers =
        rfl_type_is_exact(column->type) && !reading.decimal_comma &&
        !(job.evidence->digits[0].traits & ~(RFL_NUMBER_MINUS | RFL_NUMBER_FRACTION));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* ---- Leaves ---- */

typedef struct {
    const rfl_outline *outline;
    rfl_leaf_visitor *visit;
    void *state;
} search;

/* An element is a leaf if as many of its nodes hold text alone as hold an element, or else if it
 * has neither elements nor attributes. So a title that has some italics now and then is one. */
static rfl_status is_leaf(rfl_worker *w, const rfl_outline *outline, uint32_t path, bool *out) {
    const rfl_outline_path *paths = outline->paths;
    rfl_span texts = {0}, branches = {0};
    bool has_attributes = false;
    for (uint32_t child = path + 1; child < paths[path].end; child = paths[child].end) {
        const rfl_extent *extent;
        rfl_span parents, *kind = paths[child].kind == RFL_PATH_ELEMENT ? &branches : &texts;
        has_attributes |= paths[child].kind == RFL_PATH_ATTRIBUTE;
        if (kind == &texts && paths[child].kind != RFL_PATH_LAST_TEXT) continue;
        RFL_TRY(rfl_outline_extent(w, outline, child, &extent));
        if (!extent->count) continue;
        RFL_TRY(rfl_span_up(w, outline, child, (rfl_span){0, extent->count}, &parents));
        RFL_TRY(rfl_span_combine(w, *kind, RFL_SPAN_OR, parents, kind));
    }
    RFL_TRY(rfl_span_combine(w, texts, RFL_SPAN_EXCEPT, branches, &texts));
    uint64_t plain = rfl_span_count(w, texts, 0, UINT64_MAX);
    *out = plain ? plain >= rfl_span_count(w, branches, 0, UINT64_MAX)
                 : !branches.end && !has_attributes;
    return RFL_OK;
}

/* `name` is empty for a row itself. */
static rfl_status search_path(rfl_worker *w, const search *job, uint32_t path, const char *name,
                              bool single) {
    const rfl_outline_path *paths = job->outline->paths;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    bool leaf;
    RFL_TRY(is_leaf(w, job->outline, path, &leaf));
    if (leaf) RFL_TRY(job->visit(job->state, rfl_string_of(*name ? name : "."), single));
    for (uint32_t child = path + 1; child < paths[path].end; child = paths[child].end) {
        bool is_attribute = paths[child].kind == RFL_PATH_ATTRIBUTE;
        if (!is_attribute && (leaf || paths[child].kind != RFL_PATH_ELEMENT)) continue;
        const rfl_link *link;
        const char *longer;
        RFL_TRY(rfl_outline_link(w, job->outline, child, &link));
        if (!link->firsts.size) continue;
        RFL_TRY_ALLOC(longer, rfl_arena_printf(w, &w->scratch, "%s%s%s%.*s", name, *name ? "/" : "",
                                               is_attribute ? "@" : "", (int)paths[child].name.size,
                                               paths[child].name.data));
        RFL_TRY(search_path(w, job, child, longer, single && !link->firsts.words));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_matches_leaves(rfl_worker *w, const rfl_matches *matches, rfl_leaf_visitor *visit,
                              void *state) {
    search job = {matches->outline, visit, state};
    for (uint32_t p = 0; p < job.outline->path_count; p++) {
        const rfl_extent *extent;
        if (!rfl_bit_get(matches->paths, p) || (matches->count && !matches->nodes.spans[p].end))
            continue;
        RFL_TRY(rfl_check_cancelled(w));
        RFL_TRY(rfl_outline_extent(w, job.outline, p, &extent));
        if (extent->count) RFL_TRY(search_path(w, &job, p, "", true));
    }
    return RFL_OK;
}
