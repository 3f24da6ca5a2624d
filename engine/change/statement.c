#include "engine/change/statement.h"

#include "engine/api/catalog.h"
#include "engine/change/writer.h"
#include "engine/xml/forest.h"

typedef struct {
    riffle_result *source;
    const rfl_statement *statement;
    rfl_writer writer;
    uint64_t *hits;   /* for a query that starts with `_row` */
    int64_t last_hit; /* or -1 */
    int64_t count;
} run;

static bool is_plain_name(rfl_string name) {
    for (size_t i = 0; i < name.size; i++)
        if (name.data[i] == '/' || (uint8_t)name.data[i] < ' ') return false;
    return name.size && name.data[0] != '.';
}

/* A table that exists keeps the spelling of its name, and the snapshot that the query reads. */
static rfl_status begin_creating(rfl_worker *w, run *job) {
    rfl_string name = job->statement->target;
    if (!is_plain_name(name))
        return rfl_fail(w, RFL_INVALID,
                        "\"%.*s\" cannot name a table, which is a folder; leave out slashes, "
                        "control characters and a leading dot",
                        RFL_SHOW(name));
    rfl_folder_catalog catalog = rfl_folder_catalog_of(job->source);
    const rfl_table *old;
    const char *path;
    RFL_TRY(catalog.base.open(w, &catalog.base, name, &old));
    RFL_TRY(rfl_db_path(job->source->db, &job->source->arena, name.data, &path));
    RFL_TRY(old ? rfl_change_begin_on(w, old, &job->writer.change)
                : rfl_change_begin(w, path, &job->writer.change));
    if (job->statement->replace || !rfl_change_base(job->writer.change)->commit) return RFL_OK;
    return rfl_fail(w, RFL_CONFLICT, "another writer has just created %s", path);
}

static rfl_status begin(rfl_worker *w, run *job) {
    const rfl_table *table = job->statement->table;
    const rfl_query *query = &job->source->query;
    rfl_arena *arena = &job->source->arena;
    rfl_writer *writer = &job->writer;
    RFL_TRY(table ? rfl_change_begin_on(w, table, &writer->change) : begin_creating(w, job));
    size_t first = table && job->statement->kind != RFL_STATEMENT_INSERT;
    if (first) RFL_NEW(w, arena, job->hits, rfl_words_for(table->rows) + RFL_SLACK / 8);
    writer->field_count = query->output_count - first;
    RFL_NEW(w, arena, writer->fields, writer->field_count);
    for (size_t i = 0; i < writer->field_count; i++) {
        writer->fields[i] = (rfl_field){query->output_names[first + i],
                                        query->slot_types[query->outputs[first + i]], 0, true};
        if (table) writer->fields[i].store = table->fields[i].store;
    }
    return RFL_OK;
}

/* New rows take the places of the hits in order, so they must come in that order. */
static rfl_status mark_hits(rfl_worker *w, run *job, const int64_t *rows, size_t count) {
    for (size_t i = 0; i < count; job->last_hit = rows[i++]) {
        if (job->writer.field_count && rows[i] <= job->last_hit)
            return rfl_fail(w, RFL_UNSUPPORTED, "the plan of this UPDATE loses the rows' order");
        rfl_bit_set(job->hits, (size_t)rows[i]);
    }
    return RFL_OK;
}

static rfl_status take_rows(rfl_worker *w, run *job) {
    while (!rfl_cursor_is_done(&job->source->cursor)) {
        rfl_chunk *chunk;
        job->source->cursor.wave = w->context->threads; /* the writer needs the memory more */
        RFL_TRY(rfl_cursor_chunks(w, &job->source->cursor, RFL_NO_LIMIT, &chunk));
        for (; chunk; chunk = chunk->next) {
            const rfl_vector *columns = chunk->columns;
            job->count += (int64_t)chunk->rows;
            if (job->hits) RFL_TRY(mark_hits(w, job, columns++->ints, chunk->rows));
            if (job->writer.field_count)
                RFL_TRY(rfl_writer_add(w, &job->writer, columns, chunk->rows));
        }
    }
    return rfl_writer_flush(w, &job->writer);
}

static bool has_fields(const rfl_table *table, const rfl_field *fields, size_t count) {
    bool same = table->field_count == count;
    for (size_t i = 0; same && i < count; i++)
        same = rfl_name_equal(table->fields[i].name, fields[i].name) &&
               table->fields[i].type.kind == fields[i].type.kind;
    return same;
}

/* A table that is replaced by one with the same columns keeps its format. */
static rfl_commit commit_of(const run *job) {
    const rfl_writer *writer = &job->writer;
    rfl_commit commit = {writer->fields, writer->field_count, .hits = job->hits};
    switch (job->statement->kind) {
    case RFL_STATEMENT_INSERT: commit.operation = "insert"; break;
    case RFL_STATEMENT_CREATE:
        commit.operation = "create";
        commit.placement = RFL_PLACE_INSTEAD;
        commit.exclusive = true;
        if (!has_fields(rfl_change_base(writer->change), writer->fields, writer->field_count))
            commit.format = "";
        break;
    default:
        commit.operation = writer->field_count ? "update" : "delete";
        commit.placement = RFL_PLACE_HITS;
    }
    return commit;
}

/* The hits of a DELETE from XML are records, and the table's rows are units. */
static rfl_status hit_units(rfl_worker *w, const run *job, rfl_commit *commit) {
    const rfl_forest *forest;
    uint64_t *units;
    RFL_TRY(rfl_table_forest(w, job->statement->table, &forest));
    RFL_TRY(rfl_forest_units_of(w, &job->source->arena, forest, job->hits, &units));
    commit->hits = units;
    commit->records =
        -(int64_t)w->kernels->bits.popcount(job->hits, rfl_words_for(forest->records));
    return RFL_OK;
}

static rfl_status apply(rfl_worker *w, run *job) {
    RFL_TRY(begin(w, job));
    RFL_TRY(take_rows(w, job));
    RFL_TRY(rfl_result_check_ends(job->source));
    rfl_exec_close(&job->source->exec); /* the commit needs the memory more */
    if (job->count == 0 && job->statement->table) return RFL_OK;
    rfl_commit commit = commit_of(job);
    const rfl_table *table = job->statement->table;
    if (table && job->hits && rfl_table_is_xml(table)) RFL_TRY(hit_units(w, job, &commit));
    rfl_commit_summary done;
    return rfl_change_commit(w, job->writer.change, &commit, &done);
}

rfl_status rfl_statement_apply(riffle_result *source, const rfl_statement *statement,
                               int64_t *count) {
    rfl_worker *w = source->db->w;
    run job = {source, statement, .last_hit = -1};
    rfl_status status = apply(w, &job);
    rfl_arena_free(&job.writer.arena);
    rfl_change_close(w, job.writer.change);
    *count = job.count;
    return status;
}
