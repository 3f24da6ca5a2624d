/* riffle_load: inputs feed a schema and the segments of a change, and one commit ends it. */
#include "engine/api/report.h"
#include "engine/load/feed.h"

typedef struct {
    rfl_load_settings settings;
    rfl_change *change;
    rfl_load_schema schema;
    rfl_segments *segments;
} load;

static rfl_value text_cell(const char *text) {
    return (rfl_value){.string = rfl_string_of(text)};
}

/* The guesses for each input, then the number of rows and the type of each column. */
static rfl_status describe(riffle_db *db, load *l, const rfl_feed_summary *fed,
                           const rfl_field *fields, riffle_result **out) {
    static const rfl_report_column columns[] = {
        {"of", {RFL_TEXT}}, {"name", {RFL_TEXT}}, {"value", {RFL_TEXT}}};
    rfl_worker *w = db->w;
    size_t count = fed->guess_cells, field_count = l->schema.names.count;
    rfl_value *cells;
    const char *text;
    RFL_SCRATCH(w, cells, count + 3 * (field_count + 1));
    if (count) memcpy(cells, fed->guesses, count * sizeof *cells);
    RFL_TRY_ALLOC(text, rfl_arena_printf(w, &w->scratch, "%llu", (unsigned long long)fed->rows));
    cells[count++] = text_cell("load");
    cells[count++] = text_cell("rows");
    cells[count++] = text_cell(text);
    for (size_t i = 0; i < field_count; i++) {
        RFL_TRY_ALLOC(text,
                      rfl_arena_printf(w, &w->scratch, "%s", rfl_type_name(fields[i].type).text));
        cells[count++] = text_cell("column");
        cells[count++] = (rfl_value){.string = fields[i].name};
        cells[count++] = text_cell(text);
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

static rfl_status run(riffle_db *db, load *l, const char *table, const char *const *paths,
                      size_t count, riffle_result **summary) {
    rfl_worker *w = db->w;
    if (!count) return rfl_fail(w, RFL_INVALID, "no file to load; - is standard input");
    const char *path;
    RFL_TRY(rfl_db_path(db, &l->settings.arena, table, &path));
    RFL_TRY(rfl_change_begin(w, path, &l->change));
    const rfl_table *base = rfl_change_base(l->change);
    RFL_TRY(rfl_load_schema_open(db, &l->settings, base, &l->schema));
    size_t memory = rfl_memory_available(w) / 8 * 5;
    if (!l->settings.dry_run)
        RFL_TRY(rfl_segments_open(w, &l->schema, l->change, memory, &l->segments));

    rfl_feed_summary fed;
    rfl_field *fields;
    RFL_TRY(rfl_feed(&l->schema, l->segments, paths, count, &fed));
    RFL_TRY(rfl_load_schema_finish(&l->schema, &fields));
    if (l->settings.dry_run) return summary ? describe(db, l, &fed, fields, summary) : RFL_OK;

    RFL_TRY(rfl_segments_finish(w, l->segments));
    rfl_commit commit = {fields, l->schema.names.count, "load", .format = fed.format,
                         .parsed = true};
    rfl_commit_summary done;
    RFL_TRY(rfl_change_commit(w, l->change, &commit, &done));
    /* The rows are in, so a summary that finds no memory is left out and is not a failure. */
    if (summary && summarize(db, &fed, &done, summary) != RFL_OK) *summary = NULL;
    return RFL_OK;
}

riffle_status riffle_load(riffle_db *db, const char *table, const char *const *paths, size_t count,
                          const riffle_option *options, riffle_result **summary) {
    load l = {0};
    if (summary) *summary = NULL;
    rfl_status status = rfl_load_settings_read(db->w, options, &l.settings);
    if (status == RFL_OK) status = run(db, &l, table, paths, count, summary);
    rfl_segments_close(l.segments);
    rfl_arena_free(&l.schema.arena);
    rfl_change_close(db->w, l.change);
    rfl_arena_free(&l.settings.arena);
    return rfl_db_finish(db, status);
}
