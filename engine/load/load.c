/* riffle_load: inputs feed a schema and the segments of a change, and one commit ends it. */
#include "engine/load/load.h"

#include "engine/api/report.h"
#include "engine/change/rewrite.h"
#include "engine/load/state.h"
#include "engine/text/guess.h"
#include "formats/words/lines.h"

/* The guesses for each input, then the number of rows and the type of each column. */
static rfl_status describe(riffle_db *db, const rfl_load *l, riffle_result **out) {
    static const rfl_report_column columns[] = {
        {"of", {RFL_TEXT}}, {"name", {RFL_TEXT}}, {"value", {RFL_TEXT}}};
    rfl_worker *w = db->w;
    const rfl_feed_summary *fed = &l->fed;
    const rfl_field *fields = l->fields;
    size_t count = fed->guess_cells, field_count = l->schema.names.count;
    rfl_value *cells;
    const char *text;
    RFL_SCRATCH(w, cells, count + 3 * (field_count + 1));
    if (count) memcpy(cells, fed->guesses, count * sizeof *cells);
    RFL_TRY_ALLOC(text, rfl_arena_printf(w, &w->scratch, "%llu", (unsigned long long)fed->rows));
    cells[count++] = rfl_text_cell("load");
    cells[count++] = rfl_text_cell("rows");
    cells[count++] = rfl_text_cell(text);
    for (size_t i = 0; i < field_count; i++) {
        RFL_TRY_ALLOC(text,
                      rfl_arena_printf(w, &w->scratch, "%s", rfl_type_name(fields[i].type).text));
        cells[count++] = rfl_text_cell("column");
        cells[count++] = (rfl_value){.string = fields[i].name};
        cells[count++] = rfl_text_cell(text);
    }
    return rfl_report_create(db, columns, RFL_LENGTH(columns), cells, count / 3, out);
}

static rfl_status summarize(riffle_db *db, const rfl_feed_summary *fed,
                            const rfl_commit_summary *done, riffle_result **out) {
    static const rfl_report_column columns[] = {{"rows", {RFL_INTEGER}},
                                                {"input_bytes", {RFL_INTEGER}},
                                                {"stored_bytes", {RFL_INTEGER}},
                                                {"segments", {RFL_INTEGER}},
                                                {"commit", {RFL_INTEGER}}};
    uint64_t numbers[] = {done->rows, fed->input_bytes, done->stored_bytes, done->segments,
                          done->commit};
    rfl_value cells[RFL_LENGTH(numbers)];
    for (size_t i = 0; i < RFL_LENGTH(cells); i++)
        cells[i] = (rfl_value){.integer = (int64_t)numbers[i]};
    return rfl_report_create(db, columns, RFL_LENGTH(columns), cells, 1, out);
}

static rfl_status read_xml(riffle_db *db, rfl_load *l, const char *const *paths, size_t count) {
    RFL_TRY(rfl_xml_load(db, l->change, &l->settings, l->options, paths, count, &l->xml));
    l->fed.rows = l->xml.records;
    l->fed.input_bytes = l->xml.input_bytes;
    l->fed.format = "xml";
    rfl_value *guesses;
    RFL_NEW(db->w, &l->schema.arena, guesses, 3 * count);
    l->fed.guesses = guesses;
    for (size_t i = 0; i < count; i++) {
        guesses[l->fed.guess_cells++] = rfl_text_cell(paths[i]);
        guesses[l->fed.guess_cells++] = rfl_text_cell("format");
        guesses[l->fed.guess_cells++] = rfl_text_cell("xml");
    }
    return RFL_OK;
}

const rfl_table *rfl_load_base(const rfl_load_settings *settings, const rfl_table *table) {
    static const rfl_table nothing = {.path = "", .format = ""};
    return table && !settings->replace ? table : &nothing;
}

/* Only files can be XML or plain text, and a table of either takes nothing else. */
static rfl_status guess_kind(rfl_worker *w, rfl_load *l, const rfl_table *base,
                             const riffle_input *inputs, size_t count, const char ***paths) {
    size_t files = 0;
    RFL_NEW(w, &l->settings.arena, *paths, count);
    for (size_t i = 0; i < count; i++)
        if (!inputs[i].stream) (*paths)[files++] = inputs[i].path;
    l->settings.has_files = files;
    l->settings.peeked = &l->peeked;
    if (files == count) {
        RFL_TRY(rfl_xml_guess(w, base, *paths, count, &l->settings));
        return l->settings.is_xml ? RFL_OK : rfl_text_guess(w, base, *paths, count, &l->settings);
    }
    bool is_xml = l->settings.is_xml || strcmp(base->format, "xml") == 0;
    if (!is_xml && !rfl_table_is_text(base) && l->settings.format != &rfl_text_format)
        return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "a table of %s cannot take the rows of an Arrow stream",
                    is_xml ? "XML" : "plain text");
}

/* Gives the change its segments, unless this is a dry run, and finds the fields. */
static rfl_status read_inputs(riffle_db *db, rfl_load *l, const riffle_input *inputs,
                              size_t count) {
    rfl_worker *w = db->w;
    const rfl_table *base = rfl_load_base(&l->settings, rfl_change_base(l->change));
    const char **paths;
    RFL_TRY(guess_kind(w, l, base, inputs, count, &paths));
    if (l->settings.is_xml) return read_xml(db, l, paths, count);
    RFL_TRY(rfl_load_schema_open(db, &l->settings, base, &l->schema));
    size_t memory = rfl_memory_available(w) / 8 * 5;
    if (!l->settings.dry_run)
        RFL_TRY(rfl_segments_open(w, &l->schema, l->change, memory, &l->segments));
    RFL_TRY(rfl_feed(&l->schema, l->segments, inputs, count, &l->fed));
    RFL_TRY(rfl_load_schema_finish(&l->schema, &l->fields));
    return l->segments ? rfl_segments_finish(w, l->segments) : RFL_OK;
}

/* Types are settled only by the last row, so rows are stored as they come and sorted afterwards. */
static rfl_status sort(rfl_worker *w, rfl_load *l) {
    const rfl_change_settings *settings = &l->settings.change;
    rfl_table *unsorted;
    RFL_TRY(rfl_change_detach(w, l->change, l->fields, l->schema.names.count, &unsorted));
    rfl_status status = rfl_rewrite_sorted(w, l->change, unsorted, settings->sort_by,
                                           (uint32_t)settings->segment_rows);
    rfl_table_close(unsorted);
    return status;
}

static rfl_status commit(riffle_db *db, rfl_load *l, rfl_commit_summary *out) {
    if (l->settings.change.sort_by) RFL_TRY(sort(db->w, l));
    rfl_commit plan = {l->fields,
                       l->schema.names.count,
                       "load",
                       .format = l->fed.format,
                       .parsed = true,
                       .records = (int64_t)l->xml.records,
                       .containers = l->xml.containers};
    if (l->settings.replace) {
        plan.operation = "replace";
        plan.placement = RFL_PLACE_INSTEAD;
    }
    return rfl_addition_commit(db, l->change, &l->settings.change, plan, out);
}

rfl_status rfl_load_conclude(riffle_db *db, rfl_load *l, riffle_result **summary) {
    rfl_commit_summary done = {rfl_change_base(l->change)->commit, .repeated = l->is_repeated};
    if (!l->is_repeated) RFL_TRY(commit(db, l, &done));
    if (l->settings.is_xml && !done.repeated) done.rows = l->xml.records;
    /* The rows are in, so a summary that finds no memory is left out and is not a failure. */
    if (summary && summarize(db, &l->fed, &done, summary) != RFL_OK) *summary = NULL;
    return RFL_OK;
}

static rfl_status check_inputs(rfl_worker *w, const riffle_input *inputs, size_t count) {
    if (!count) return rfl_fail(w, RFL_INVALID, "no file to load; - is standard input");
    size_t dashes = 0;
    for (size_t i = 0; i < count; i++)
        dashes += !inputs[i].stream && strcmp(inputs[i].path, "-") == 0;
    return dashes < 2 ? RFL_OK : rfl_fail(w, RFL_INVALID, "standard input can be read only once");
}

static rfl_status run(riffle_db *db, rfl_load *l, const char *table, const riffle_input *inputs,
                      size_t count, riffle_result **summary) {
    RFL_TRY(check_inputs(db->w, inputs, count));
    RFL_TRY(rfl_addition_begin(db, table, &l->settings.change, &l->change, &l->is_repeated));
    if (!l->is_repeated) {
        RFL_TRY(read_inputs(db, l, inputs, count));
        if (l->settings.dry_run) return summary ? describe(db, l, summary) : RFL_OK;
    }
    return rfl_load_conclude(db, l, summary);
}

void rfl_load_close(rfl_worker *w, rfl_load *l) {
    rfl_segments_close(l->segments);
    rfl_source_close(&l->peeked);
    rfl_arena_free(&l->schema.arena);
    rfl_change_close(w, l->change);
    rfl_arena_free(&l->settings.arena);
}

riffle_status riffle_load_inputs(riffle_db *db, const char *table, const riffle_input *inputs,
                                 size_t count, const riffle_option *options,
                                 riffle_result **summary) {
    rfl_load l = {.options = options};
    if (summary) *summary = NULL;
    rfl_status status = rfl_load_settings_read(db->w, options, &l.settings);
    if (status == RFL_OK) status = run(db, &l, table, inputs, count, summary);
    rfl_load_close(db->w, &l);
    for (size_t i = 0; i < count; i++)
        if (inputs[i].stream && inputs[i].stream->release)
            inputs[i].stream->release(inputs[i].stream);
    return rfl_db_finish(db, status);
}

riffle_status riffle_load(riffle_db *db, const char *table, const char *const *paths, size_t count,
                          const riffle_option *options, riffle_result **summary) {
    if (summary) *summary = NULL;
    riffle_input *inputs = rfl_allocate(db->w, count, sizeof *inputs);
    if (!inputs) return rfl_db_finish(db, RFL_NOMEM);
    for (size_t i = 0; i < count; i++) inputs[i] = (riffle_input){paths[i]};
    riffle_status status = riffle_load_inputs(db, table, inputs, count, options, summary);
    rfl_free(inputs);
    return status;
}

rfl_status rfl_load_temporary(riffle_db *db, const char *path, rfl_table **out) {
    rfl_worker *w = db->w;
    rfl_load l = {0};
    rfl_status status = rfl_load_settings_read(w, NULL, &l.settings);
    if (status == RFL_OK) status = rfl_change_begin_temporary(w, &l.change);
    if (status == RFL_OK) status = read_inputs(db, &l, &(riffle_input){path}, 1);
    if (status == RFL_OK)
        status = l.settings.is_xml
                     ? rfl_change_detach_xml(w, l.change, l.xml.records, out)
                     : rfl_change_detach(w, l.change, l.fields, l.schema.names.count, out);
    rfl_load_close(w, &l);
    return status;
}
