#include "engine/load/schema.h"

#include <stdio.h>

#include "engine/table/schema.h"
#include "kernels/suggest.h"

static rfl_status add_column(rfl_load_schema *schema, rfl_string name, uint32_t *place) {
    rfl_worker *w = schema->db->w;
    uint32_t known = schema->names.count;
    RFL_TRY(rfl_names_add(w, &schema->arena, &schema->names, name, place));
    if (*place == known) RFL_GROW(w, &schema->arena, schema->columns, known);
    return RFL_OK;
}

rfl_status rfl_load_schema_open(riffle_db *db, const rfl_load_settings *settings,
                                const rfl_table *table, rfl_load_schema *out) {
    *out = (rfl_load_schema){db, settings, table, .settled = (uint32_t)table->field_count};
    RFL_NEW(db->w, &out->arena, out->renamed, settings->rename_count);
    for (size_t i = 0; i < table->field_count; i++) {
        rfl_string name = table->fields[i].name;
        uint32_t place;
        RFL_TRY(rfl_names_add(db->w, &out->arena, &out->order, name, &place));
        RFL_TRY(add_column(out, name, &place));
        if (!settings->file_column || !rfl_name_equal(name, rfl_string_of(settings->file_column)))
            RFL_TRY(rfl_names_add(db->w, &out->arena, &out->header, name, &place));
    }
    return RFL_OK;
}

rfl_status rfl_load_schema_admit(rfl_load_schema *schema, const rfl_chunk *chunk,
                                 const rfl_evidence *evidence) {
    schema->chunks++;
    for (size_t i = 0; i < chunk->column_count; i++) {
        const rfl_chunk_column *staged = &chunk->columns[i];
        uint32_t place;
        RFL_TRY(rfl_names_add(schema->db->w, &schema->arena, &schema->order, staged->name, &place));
        if (staged->traits & RFL_TRAIT_OPTIONAL && !staged->spellings.count) continue;
        RFL_TRY(add_column(schema, staged->name, &place));
        rfl_load_column *column = &schema->columns[place];
        if (column->last_chunk == schema->chunks)
            return rfl_fail(schema->db->w, RFL_INVALID,
                            "--rename gives two columns the name \"%.*s\"", RFL_SHOW(staged->name));
        column->last_chunk = schema->chunks;
        column->last_input = schema->inputs + 1;
        schema->input_has_columns = true;
        rfl_evidence_merge(&column->evidence, &evidence[i]);
        for (size_t r = 0; r < schema->settings->rename_count; r++)
            schema->renamed[r] |= staged->name.data == schema->settings->renames[r].to.data;
    }
    return RFL_OK;
}

rfl_status rfl_load_schema_learn(rfl_load_schema *schema, rfl_string name,
                                 const rfl_evidence *evidence) {
    uint32_t place;
    RFL_TRY(add_column(schema, name, &place));
    rfl_evidence_merge(&schema->columns[place].evidence, evidence);
    return RFL_OK;
}

rfl_status rfl_load_schema_meet(rfl_load_schema *schema, rfl_string name,
                                const rfl_evidence *evidence) {
    RFL_TRY(rfl_load_schema_learn(schema, name, evidence));
    schema->columns[rfl_names_find(&schema->names, name)].last_input = schema->inputs + 1;
    schema->input_has_columns = true;
    return RFL_OK;
}

/* ---- New and missing columns ---- */

typedef struct {
    char text[640];
    size_t size, count, shown;
} name_list;

static void list_name(name_list *list, rfl_string name) {
    enum { ENOUGH = 400 };
    list->count++;
    if (list->size > ENOUGH) return;
    list->size += (size_t)snprintf(list->text + list->size, sizeof list->text - list->size,
                                   "%s\"%.*s\"", list->shown++ ? ", " : "", RFL_SHOW(name));
}

static rfl_status report_list(const rfl_load_schema *schema, const char *input, name_list *list,
                              const char *change, const char *outcome) {
    if (!list->count) return RFL_OK;
    if (list->shown < list->count)
        (void)snprintf(list->text + list->size, sizeof list->text - list->size, " and %zu more",
                       list->count - list->shown);
    const char *plural = list->count > 1 ? "s" : "";
    if (schema->settings->strict_schema)
        return rfl_fail(schema->db->w, RFL_INVALID, "%s column%s %s, which --strict-schema refuses",
                        change, plural, list->text);
    rfl_db_notice(schema->db, "%s: %s column%s %s, %s", input, change, plural, list->text, outcome);
    return RFL_OK;
}

rfl_status rfl_load_schema_end_input(rfl_load_schema *schema, const char *name) {
    if (schema->listener) {
        schema->listener(schema, name);
        schema->inputs++;
        return RFL_OK;
    }
    if (!schema->input_has_columns) {
        rfl_db_notice(schema->db, "%s: there is nothing in it", name);
        return RFL_OK;
    }
    name_list added = {0}, missing = {0};
    for (uint32_t i = 0; schema->settled && i < schema->names.count; i++) {
        if (i >= schema->settled)
            list_name(&added, schema->names.items[i]);
        else if (schema->columns[i].last_input == schema->inputs)
            list_name(&missing, schema->names.items[i]);
    }
    schema->settled = schema->names.count;
    schema->input_has_columns = false;
    schema->inputs++;
    RFL_TRY(report_list(schema, name, &added, "new", "NULL in earlier rows"));
    return report_list(schema, name, &missing, "missing", "NULL in these rows");
}

/* ---- Types ---- */

static const rfl_field *stored_field(const rfl_load_schema *schema, uint32_t column) {
    return column < schema->table->field_count ? &schema->table->fields[column] : NULL;
}

rfl_reading rfl_load_schema_reading_by(const rfl_load_schema *schema, uint32_t column,
                                       const rfl_evidence *evidence) {
    rfl_type given = rfl_load_rule(schema->settings, schema->names.items[column])->type;
    return rfl_reading_decide(schema->settings, given, stored_field(schema, column), evidence);
}

rfl_reading rfl_load_schema_reading(const rfl_load_schema *schema, uint32_t column) {
    return rfl_load_schema_reading_by(schema, column, &schema->columns[column].evidence);
}

rfl_column_options rfl_load_schema_store(const rfl_load_schema *schema, uint32_t column) {
    const rfl_load_settings *settings = schema->settings;
    const rfl_column_rule *rule = rfl_load_rule(settings, schema->names.items[column]);
    const rfl_field *stored = stored_field(schema, column);
    rfl_column_options asked = {rule->encoding ? rule->encoding : settings->encoding,
                                settings->favor_size, rule->suffix_index, settings->words};
    return stored ? rfl_store_merge(stored->store, asked) : asked;
}

/* A doubt leaves a new column as text, but must not turn a typed one into text. */
static rfl_status report_doubt(const rfl_load_schema *schema, const char *name, rfl_doubt doubt,
                               bool typed) {
    static const char *const doubts[] = {
        [RFL_DOUBT_DATE_ORDER] = "its dates do not settle whether the day or the month comes "
                                 "first; say --date-order dmy or mdy",
        [RFL_DOUBT_DECIMAL_MARK] = "its numbers do not settle which is the decimal mark; say "
                                   "--decimal point or comma",
    };
    if (doubt == RFL_DOUBT_POINT)
        rfl_db_notice(schema->db,
                      "column \"%s\" is read with decimal points; if they set thousands apart, say "
                      "--decimal comma",
                      name);
    else if (typed)
        return rfl_fail(schema->db->w, RFL_INVALID, "column \"%s\": %s", name, doubts[doubt]);
    else
        rfl_db_notice(schema->db, "column \"%s\" is text, since %s", name, doubts[doubt]);
    return RFL_OK;
}

static rfl_status report_widening(const rfl_load_schema *schema, const rfl_field *stored,
                                  rfl_type type, const char *culprit) {
    if (type.kind == stored->type.kind && type.scale == stored->type.scale) return RFL_OK;
    const char *because = *culprit ? " because of " : "";
    if (schema->settings->strict_schema)
        return rfl_fail(
            schema->db->w, RFL_INVALID,
            "column \"%s\" would widen from %s to %s%s%s, which --strict-schema refuses",
            stored->name.data, rfl_type_name(stored->type).text, rfl_type_name(type).text, because,
            culprit);
    rfl_db_notice(schema->db, "column \"%s\" widens from %s to %s%s%s", stored->name.data,
                  rfl_type_name(stored->type).text, rfl_type_name(type).text, because, culprit);
    return RFL_OK;
}

static rfl_status finish_column(const rfl_load_schema *schema, uint32_t column, rfl_field *out) {
    rfl_string name = schema->names.items[column];
    const rfl_column_rule *rule = rfl_load_rule(schema->settings, name);
    const rfl_evidence *evidence = &schema->columns[column].evidence;
    const rfl_field *stored = stored_field(schema, column);
    rfl_reading reading = rfl_load_schema_reading(schema, column);
    reading.field.name = name;
    *out = stored ? rfl_field_widen(*stored, reading.field) : reading.field;
    out->store = rfl_load_schema_store(schema, column);

    bool was_typed = stored && stored->type.kind != RFL_NULL;
    if (reading.doubt)
        RFL_TRY(report_doubt(schema, name.data, reading.doubt, was_typed || rule->type.kind));
    if (rule->suffix_index && out->type.kind != RFL_TEXT && out->type.kind != RFL_NULL)
        return rfl_fail(schema->db->w, RFL_INVALID,
                        "--suffix-index is for text, but column \"%s\" is %s; see --type",
                        name.data, rfl_type_name(out->type).text);
    if (was_typed) return report_widening(schema, stored, out->type, evidence->culprit);
    if (evidence->mostly_typed)
        rfl_db_notice(schema->db, "column \"%s\" is text because of %s; see --type", name.data,
                      evidence->culprit);
    return RFL_OK;
}

static rfl_status check_rule(const rfl_load_schema *schema, rfl_string name) {
    if (rfl_names_find(&schema->names, name) < schema->names.count) return RFL_OK;
    rfl_suggestion suggestion = {name};
    for (size_t i = 0; i < schema->names.count; i++)
        rfl_suggestion_offer(&suggestion, schema->names.items[i]);
    if (!suggestion.best.data)
        return rfl_fail(
            schema->db->w, RFL_INVALID,
            "an option names the column \"%.*s\", but there is none; --dry-run lists them",
            RFL_SHOW(name));
    return rfl_fail(
        schema->db->w, RFL_INVALID,
        "an option names the column \"%.*s\", but there is none; did you mean \"%.*s\"?",
        RFL_SHOW(name), RFL_SHOW(suggestion.best));
}

rfl_status rfl_load_schema_finish(rfl_load_schema *schema, rfl_field **out) {
    const rfl_load_settings *settings = schema->settings;
    if (!schema->names.count)
        return rfl_fail(schema->db->w, RFL_INVALID,
                        "the input is empty, so there is no table to make");
    for (size_t i = 0; i < settings->rule_count; i++)
        RFL_TRY(check_rule(schema, settings->rules[i].name));
    for (size_t i = 0; i < settings->rename_count; i++)
        if (!schema->renamed[i])
            rfl_db_notice(schema->db, "there is no column \"%.*s\" to rename",
                          RFL_SHOW(settings->renames[i].from));
    RFL_NEW(schema->db->w, &schema->arena, *out, schema->names.count);
    rfl_field *next = *out;
    for (uint32_t i = 0; i < schema->order.count; i++) {
        uint32_t column = rfl_names_find(&schema->names, schema->order.items[i]);
        if (column < schema->names.count) RFL_TRY(finish_column(schema, column, next++));
    }
    return RFL_OK;
}
