/* riffle_xpath. */
#include <math.h>

#include "engine/api/options.h"
#include "engine/api/result.h"
#include "engine/exec/chunks.h"
#include "engine/xpath/evaluate.h"
#include "engine/xpath/matches.h"

typedef struct {
    const char *table, *expression;
    const riffle_option *options;
    rfl_arena *arena;
    rfl_naming naming;
    bool values;
} request;

static rfl_status set_values(rfl_worker *w, void *settings, const char *value) {
    (void)w, (void)value;
    ((request *)settings)->values = true;
    return RFL_OK;
}

static rfl_status add_namespace(rfl_worker *w, void *settings, const char *value) {
    request *job = settings;
    const char *equals = strchr(value, '=');
    if (!equals) return rfl_fail(w, RFL_INVALID, "expected PREFIX=URI, or =URI, not \"%s\"", value);
    RFL_GROW(w, job->arena, job->naming.namespaces, job->naming.namespace_count);
    job->naming.namespaces[job->naming.namespace_count++] =
        (rfl_namespace){{value, (size_t)(equals - value)}, rfl_string_of(equals + 1)};
    return RFL_OK;
}

const rfl_option_spec rfl_xpath_options[] = {
    {{"values", NULL, "give the text in each node, and not its XML"}, set_values},
    {{"ns", "PREFIX=URI", "bind a prefix; =URI is for elements with none. May be repeated"},
     add_namespace},
    {{NULL}},
};

/* Its one column. */
static rfl_status name_result(riffle_result *result, rfl_xpath_type type, rfl_kind kind,
                              rfl_slots *out) {
    static const char *const names[] = {"node", "boolean", "number", "string"};
    rfl_slot slot;
    RFL_TRY(rfl_query_add_slot(&result->builder, &result->query, names[type], rfl_type_of(kind),
                               &slot));
    RFL_TRY(rfl_result_add_column(result, slot, rfl_string_of(names[type])));
    *out = (rfl_slots){result->query.outputs, 1};
    return RFL_OK;
}

static rfl_status give_value(rfl_worker *w, riffle_result *result, const rfl_outline *outline,
                             const rfl_xpath *expr, rfl_operator **out) {
    rfl_answers answer;
    rfl_frame frame = {outline, {&(rfl_pair){RFL_EVERY_DOCUMENT}, 1}};
    RFL_TRY(rfl_xpath_values(w, &frame, expr, &answer));
    rfl_kind kind = RFL_BOOLEAN;
    rfl_value value = {0};
    if (expr->type == RFL_XPATH_BOOLEAN) {
        value.integer = *answer.truths;
    } else if (expr->type == RFL_XPATH_STRING) {
        kind = RFL_TEXT;
        value.string = *answer.strings;
        RFL_TRY(rfl_strings_own(w, &result->arena, &value.string, 1));
    } else if (fabs(*answer.numbers) < 0x1p63 && *answer.numbers == floor(*answer.numbers)) {
        kind = RFL_INTEGER;
        value.integer = (int64_t)*answer.numbers;
    } else {
        kind = RFL_FLOAT;
        value.real = rfl_float_canonical(*answer.numbers);
    }
    rfl_vector *column;
    rfl_slots slots;
    RFL_NEW(w, &result->arena, column, 1);
    RFL_TRY(rfl_vector_create(w, &result->arena, rfl_type_of(kind), 1, true, column));
    rfl_vector_set(column, 0, value);
    RFL_TRY(name_result(result, expr->type, kind, &slots));
    return rfl_values_operator(&result->exec, slots, column, 1, out);
}

static rfl_status make(riffle_result *result, void *state, rfl_operator **out) {
    static const rfl_xpath itself = {RFL_XP_CONTEXT, RFL_XPATH_NODES};
    request *job = state;
    rfl_worker *w = result->db->w;
    rfl_table *table;
    const rfl_outline *outline;
    const rfl_xpath *expr;
    rfl_string texts[] = {rfl_string_of(job->table), rfl_string_of(job->expression)};
    job->arena = &result->arena;
    RFL_TRY(rfl_strings_own(w, job->arena, texts, RFL_LENGTH(texts)));
    RFL_TRY(rfl_options_apply(w, rfl_xpath_options, job->options, job));
    RFL_TRY(rfl_db_table(result->db, job->table, &table));
    RFL_TRY(rfl_result_keep_table(result, table));
    RFL_TRY(rfl_outline_open(w, job->arena, table, &outline));
    RFL_TRY(rfl_xpath_compile(w, job->arena, outline, texts[1], &job->naming, &expr));
    const rfl_outline_path *missed = job->naming.missed;
    if (missed)
        rfl_db_notice(
            result->db,
            "\"%.*s\" matches nothing, as those elements are in a namespace; add --ns '=%.*s'",
            RFL_SHOW(missed->local), RFL_SHOW(missed->uri));
    if (expr->type != RFL_XPATH_NODES) return give_value(w, result, outline, expr, out);

    rfl_matches *matches;
    rfl_slots slots;
    RFL_TRY(rfl_matches_find(w, job->arena, outline, texts[0], texts[1], expr, &matches));
    RFL_GROW(w, job->arena, matches->columns, matches->column_count);
    matches->columns[matches->column_count++] =
        (rfl_match_column){job->values ? RFL_MATCH_VALUE : RFL_MATCH_MARKUP, RFL_STRING("."),
                           &itself, rfl_type_of(RFL_TEXT)};
    RFL_TRY(name_result(result, RFL_XPATH_NODES, RFL_TEXT, &slots));
    return rfl_matches_operator(&result->exec, matches, (rfl_match_request){slots.slots[0], slots},
                                out);
}

riffle_status riffle_xpath(riffle_db *db, const char *table, const char *expression,
                           const riffle_option *options, riffle_result **out) {
    return rfl_db_finish(db,
                         rfl_result_create(db, make, &(request){table, expression, options}, out));
}
