#include "engine/load/parcel.h"

#include <inttypes.h>

typedef struct {
    const rfl_load_settings *settings;
    rfl_stage *stage;
    const rfl_passage *passage;
    rfl_parcel *parcel;
    const rfl_arrow_field *fields; /* if the rows come from a stream */
} packing;

/* A row with a value that cannot have the type that its column was given. */
typedef struct {
    const rfl_chunk_column *column;
    uint32_t id;
} misfit;

static rfl_status add_file_column(rfl_worker *w, const packing *p) {
    rfl_stage *stage = p->stage;
    rfl_string name = rfl_string_of(p->settings->file_column);
    if (rfl_names_find(&stage->names, name) < stage->names.count)
        return rfl_fail(w, RFL_INVALID, "there is a column \"%s\"; give --file-column another name",
                        name.data);
    uint32_t column;
    RFL_TRY(rfl_stage_column(w, stage, name, 0, &column));
    return rfl_stage_fill(w, stage, column, rfl_string_of(p->passage->path));
}

rfl_string rfl_load_name(const rfl_load_settings *settings, rfl_string name) {
    for (size_t i = 0; i < settings->rename_count; i++)
        if (rfl_name_equal(settings->renames[i].from, name)) return settings->renames[i].to;
    return name;
}

static rfl_status seal(rfl_worker *w, const packing *p, bool *has_misfits) {
    rfl_parcel *parcel = p->parcel;
    if (p->settings->file_column && p->stage->names.count) RFL_TRY(add_file_column(w, p));
    RFL_TRY(rfl_stage_seal(w, p->stage, &parcel->chunk));
    rfl_chunk *chunk = parcel->chunk;
    RFL_TRY_ALLOC(parcel->evidence, rfl_allocate(w, chunk->column_count, sizeof(rfl_evidence)));
    for (size_t i = 0; i < chunk->column_count; i++) {
        rfl_chunk_column *column = &chunk->columns[i];
        column->name = rfl_load_name(p->settings, column->name);
        if (p->fields && column->traits & RFL_TRAIT_PRINTED)
            rfl_evidence_declare(p->fields[i].type, &column->spellings, &parcel->evidence[i]);
        else
            rfl_evidence_gather(p->settings, column, &parcel->evidence[i], has_misfits);
    }
    return RFL_OK;
}

static void empty_out(rfl_parcel *parcel) {
    rfl_free(parcel->chunk);
    rfl_free(parcel->evidence);
    parcel->chunk = NULL;
    parcel->evidence = NULL;
}

static rfl_status find_misfits(rfl_worker *w, const rfl_load_settings *settings,
                               const rfl_chunk_column *column, misfit *misfits) {
    const rfl_spellings *spellings = &column->spellings;
    rfl_type type = rfl_load_rule(settings, column->name)->type;
    if (type.kind == RFL_NULL || type.kind == RFL_TEXT) return RFL_OK;
    bool *bad;
    uint32_t *ids;
    RFL_NEW(w, &w->scratch, bad, spellings->count + 1);
    RFL_SCRATCH(w, ids, spellings->rows);
    for (uint32_t i = 0; i < spellings->count; i++)
        bad[i + 1] = rfl_evidence_is_misfit(settings, type, rfl_spellings_get(spellings, i));
    rfl_spellings_widen(spellings, 0, spellings->rows, ids);
    for (size_t row = 0; row < spellings->rows; row++)
        if (bad[ids[row]] && !misfits[row].column) misfits[row] = (misfit){column, ids[row]};
    return RFL_OK;
}

static rfl_status list_misfits(rfl_worker *w, const packing *p, misfit **out) {
    const rfl_chunk *chunk = p->parcel->chunk;
    RFL_NEW(w, &w->scratch, *out, chunk->rows);
    for (size_t i = 0; i < chunk->column_count; i++)
        RFL_TRY(find_misfits(w, p->settings, &chunk->columns[i], *out));
    return RFL_OK;
}

static void explain_misfit(rfl_worker *w, const packing *p, misfit found) {
    rfl_string name = found.column->name;
    rfl_string value = rfl_spellings_get(&found.column->spellings, found.id - 1);
    rfl_error_set(w, RFL_INVALID, "column \"%.*s\" has the value \"%.*s\", but --type makes it %s",
                  RFL_SHOW(name), RFL_SHOW(value),
                  rfl_type_name(rfl_load_rule(p->settings, name)->type).text);
}

/* Stages the passage again, around the rows that have misfits. */
static rfl_status restage(rfl_worker *w, const packing *p) {
    const rfl_passage *passage = p->passage;
    const rfl_chunk *chunk = p->parcel->chunk;
    misfit *misfits;
    rfl_string *records;
    RFL_SCRATCH(w, records, chunk->rows);
    memcpy(records, p->stage->records.data, chunk->rows * sizeof *records);
    RFL_TRY(list_misfits(w, p, &misfits));

    rfl_stage_begin(p->stage, passage->start, passage->reader->line_end);
    const char *at = passage->text.data, *end = at + passage->text.size;
    for (size_t row = 0; row < chunk->rows; row++) {
        if (!misfits[row].column) continue;
        rfl_string before = rfl_string_between(at, records[row].data);
        RFL_TRY(passage->format->stage(w, passage->reader, before, p->stage));
        explain_misfit(w, p, misfits[row]);
        RFL_TRY(rfl_stage_reject(w, p->stage, records[row]));
        at = records[row].data + records[row].size;
    }
    RFL_TRY(passage->format->stage(w, passage->reader, rfl_string_between(at, end), p->stage));
    empty_out(p->parcel);
    bool has_misfits;
    return seal(w, p, &has_misfits);
}

static rfl_status meet_trouble(rfl_worker *w, const packing *p) {
    const rfl_passage *passage = p->passage;
    w->error = *passage->trouble;
    if (passage->cut_off) return rfl_stage_reject(w, p->stage, passage->text);
    rfl_stage_reach(w, p->stage, passage->text.data + passage->text.size);
    return passage->trouble->status;
}

static rfl_status pack(rfl_worker *w, const packing *p) {
    const rfl_passage *passage = p->passage;
    RFL_TRY(passage->trouble ? meet_trouble(w, p)
                             : passage->format->stage(w, passage->reader, passage->text, p->stage));
    bool has_misfits = false;
    RFL_TRY(seal(w, p, &has_misfits));
    if (has_misfits) RFL_TRY(restage(w, p));
    if (passage->guessed) {
        rfl_stage_remark(w, p->stage, RFL_REMARK_WESTERN, passage->guessed);
        if (passage->format->only_unicode)
            return rfl_fail(w, RFL_INVALID,
                            "the text is not UTF-8; name its character set with --charset");
    }
    rfl_stage_reach(w, p->stage, passage->text.data + passage->text.size);
    return RFL_OK;
}

static bool has_given_types(const rfl_load_settings *settings) {
    for (size_t i = 0; i < settings->rule_count; i++)
        if (settings->rules[i].type.kind && settings->rules[i].type.kind != RFL_TEXT) return true;
    return false;
}

rfl_status rfl_parcel_make(rfl_worker *w, const rfl_load_settings *settings, rfl_stage *stage,
                           const rfl_passage *passage, rfl_parcel *parcel) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    stage->first_record = passage->first_record;
    stage->lenient = settings->bad_rows;
    stage->keeps_records = has_given_types(settings);
    rfl_stage_begin(stage, passage->start, passage->reader->line_end);
    rfl_status status = pack(w, &(packing){settings, stage, passage, parcel});
    rfl_arena_rewind(&w->scratch, mark);
    parcel->remarks = stage->remarks;
    stage->remarks = (rfl_remarks){0};
    if (!rfl_is_bad_input(status)) return status;
    empty_out(parcel);
    parcel->error = w->error;
    return RFL_OK;
}

rfl_status rfl_parcel_seal(rfl_worker *w, const rfl_load_settings *settings, rfl_stage *stage,
                           const char *path, rfl_arrow_fields fields, uint64_t first,
                           rfl_parcel *parcel) {
    const packing *p = &(packing){settings, stage, &(rfl_passage){path}, parcel, fields.fields};
    bool has_misfits = false;
    RFL_TRY(seal(w, p, &has_misfits));
    if (!has_misfits) return RFL_OK;
    misfit *misfits;
    size_t row = 0;
    RFL_TRY(list_misfits(w, p, &misfits));
    while (!misfits[row].column) row++;
    explain_misfit(w, p, misfits[row]);
    rfl_error_prefix(w, "row %" PRIu64, first + row + 1);
    return RFL_INVALID;
}

rfl_parcel *rfl_parcel_free(rfl_parcel *parcel) {
    rfl_parcel *next = parcel->next;
    empty_out(parcel);
    rfl_remarks_free(&parcel->remarks);
    rfl_free(parcel);
    return next;
}
