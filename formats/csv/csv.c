/* Cutting delimited text between records, and staging its rows. */
#include "formats/csv/csv.h"

#include "formats/csv/dialect.h"
#include "formats/csv/records.h"
#include "kernels/threads/loop.h"

enum { BATCH_FIELDS = 1024, BATCH_ROWS = 256 };

/* ---- Cutting ----
 * The text is first cut at line ends. Each slice is then followed, in parallel, from both states
 * that it might start in, and a walk over the slices picks the true one. */

typedef struct {
    rfl_field_syntax syntax;
    const char *text;
    const size_t *ends;
    bool (*ends_inside)[2];
} survey;

static rfl_string slice_at(const survey *job, size_t i) {
    return rfl_string_between(job->text + (i ? job->ends[i - 1] : 0), job->text + job->ends[i]);
}

static rfl_status survey_slice(rfl_worker *w, void *context, size_t i) {
    const survey *job = context;
    rfl_string slice = slice_at(job, i);
    job->ends_inside[i][0] = false;
    job->ends_inside[i][1] = true;
    if (memchr(slice.data, job->syntax.quote, slice.size))
        w->kernels->fields.follow_quotes(slice.data, slice.size, job->syntax, job->ends_inside[i]);
    return RFL_OK;
}

/* Where the last record that ends in `lines` does so; 0 if none does. */
static size_t last_record_end(const rfl_worker *w, rfl_field_syntax syntax, rfl_string lines,
                              bool inside) {
    uint32_t field_ends[BATCH_FIELDS], record_ends[BATCH_FIELDS];
    rfl_field_scan scan = {field_ends, record_ends, BATCH_FIELDS, inside};
    size_t found = 0;
    /* Every field starts outside quotes, so a scan can go on from any of them. */
    for (size_t at = 0; at < lines.size; scan.inside = false) {
        w->kernels->fields.find_fields(lines.data + at, lines.size - at, syntax, &scan);
        if (scan.records) found = at + field_ends[record_ends[scan.records - 1] - 1] + 1;
        if (!scan.fields) break;
        at += field_ends[scan.fields - 1] + 1;
    }
    return found;
}

/* What is set aside of a record with bad quotes: its first line, since a quote that is never closed
 * swallows those after it. They become suspect. A second such record takes all that are suspect
 * already, or each line could send the scan to the end of the text again. */
static rfl_string set_aside(rfl_string record, char line_end, const char **suspect_end) {
    rfl_string rest = record;
    rfl_take_line(&rest, line_end);
    const char *end = RFL_MAX(rest.data, *suspect_end);
    *suspect_end = RFL_MAX(*suspect_end, record.data + record.size);
    return rfl_string_between(record.data, end);
}

/* A load that goes on after bad quotes changes which lines are inside quotes. So this follows the
 * records as staging will, and cuts only where what came before has no bearing. */
static rfl_status split_leniently(rfl_worker *w, rfl_field_syntax syntax, rfl_string lines,
                                  bool last, size_t chunk_size, rfl_buffer *cuts) {
    rfl_csv_batch batch = {syntax, {.capacity = BATCH_FIELDS}};
    const char *at = lines.data, *end = at + lines.size, *suspect_end = at, *cut = at, *safe = at;
    for (bool is_whole = true; is_whole && at < end;) {
        RFL_TRY(rfl_csv_scan(w, &batch, rfl_string_between(at, end)));
        for (size_t i = 0; i < batch.scan.records; i++) {
            rfl_csv_record record = rfl_csv_record_at(&batch, i);
            rfl_string text = rfl_csv_record_text(&batch, record), line = text;
            is_whole = last || !batch.scan.inside || text.data + text.size < end;
            bool is_bad = batch.scan.unusual && rfl_csv_check(w, &batch, record) != RFL_OK;
            if (is_bad && is_whole) rfl_take_line(&line, syntax.line_end);
            if (suspect_end <= line.data) safe = text.data;
            if (safe > cut && (size_t)(safe - cut) >= chunk_size)
                RFL_TRY(rfl_cuts_add(w, cuts, (size_t)((cut = safe) - lines.data)));
            if (!is_whole) break;
            if (is_bad) text = set_aside(text, syntax.line_end, &suspect_end);
            at = text.data + text.size;
            if (is_bad) break;
        }
    }
    if (at == end) safe = end;
    return safe > cut ? rfl_cuts_add(w, cuts, (size_t)(safe - lines.data)) : RFL_OK;
}

static rfl_status split(rfl_worker *w, rfl_reader *reader, rfl_string text, bool last,
                        size_t chunk_size, rfl_buffer *cuts) {
    const rfl_csv_dialect *dialect = reader->state;
    rfl_field_syntax syntax = dialect->syntax;
    RFL_TRY(rfl_split_lines(w, reader, text, last, chunk_size, cuts));
    size_t count = cuts->size / sizeof(size_t), *ends;
    if (syntax.quote == syntax.delimiter || count <= last) return RFL_OK;

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_string lines = {text.data, ((const size_t *)cuts->data)[count - 1]};
    cuts->size = 0;
    if (dialect->is_lenient) {
        RFL_TRY(split_leniently(w, syntax, lines, last, chunk_size, cuts));
        rfl_arena_rewind(&w->scratch, mark);
        return RFL_OK;
    }
    RFL_SCRATCH(w, ends, count);
    survey job = {syntax, text.data, memcpy(ends, cuts->data, count * sizeof *ends)};
    RFL_SCRATCH(w, job.ends_inside, count);
    RFL_TRY(rfl_parallel_for(w, count, survey_slice, &job));
    bool inside = false;
    for (size_t i = 0; i < count; i++) {
        rfl_string slice = slice_at(&job, i);
        bool starts_inside = inside;
        inside = job.ends_inside[i][inside];
        /* A slice that ends inside quotes is cut after its last whole record. */
        size_t size = inside && !(last && i + 1 == count)
                          ? last_record_end(w, syntax, slice, starts_inside)
                          : slice.size;
        if (size) RFL_TRY(rfl_cuts_add(w, cuts, (size_t)(slice.data - text.data) + size));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* ---- Staging ---- */

typedef struct {
    const rfl_csv_dialect *dialect;
    rfl_stage *stage;
    rfl_csv_batch batch;
    /* The batch's rows: its records without the empty and the bad ones. */
    rfl_csv_record *rows;
    rfl_string *texts, *values;
    size_t count, capacity;
    bool is_plain;           /* each row has all its fields, and they are just their values */
    const char *suspect_end; /* lines up to here lay inside the quotes of a bad record */
} staging;

static rfl_status check_width(rfl_worker *w, const staging *s, rfl_csv_record record,
                              const char *start) {
    uint32_t width = s->dialect->names.count;
    if (record.count == width || (record.count < width && start >= s->suspect_end)) return RFL_OK;
    if (record.count == width + 1 && s->dialect->trailing_delimiter &&
        !rfl_trim(rfl_csv_field(&s->batch, record, width)).size)
        return RFL_OK;
    return rfl_fail(w, RFL_INVALID,
                    "the row has %u fields, but the %s has %u; quote values that hold the "
                    "delimiter, or see --dry-run, --delimiter and --skip",
                    record.count, s->dialect->has_header ? "header" : "first row", width);
}

/* In a file of one column, an empty line is how NULL is written. */
static bool is_empty_row(const staging *s, rfl_csv_record record) {
    const rfl_csv_dialect *dialect = s->dialect;
    bool kept =
        record.count == dialect->names.count && (dialect->keep_empty_rows || record.count == 1);
    return !kept && rfl_csv_is_blank(&s->batch, record);
}

/* Picks the batch's rows. The batch ends at a record with bad quotes. */
static rfl_status pick_rows(rfl_worker *w, staging *s) {
    rfl_csv_batch *batch = &s->batch;
    uint32_t width = s->dialect->names.count;
    size_t count = 0;
    s->is_plain = !batch->scan.has_quotes && !batch->syntax.padded;
    for (size_t i = 0; i < batch->scan.records; i++) {
        rfl_csv_record record = rfl_csv_record_at(batch, i);
        rfl_string text = rfl_csv_record_text(batch, record);
        bool may_be_blank = *text.data == batch->syntax.delimiter || (uint8_t)*text.data <= ' ';
        if (RFL_UNLIKELY(may_be_blank) && is_empty_row(s, record)) {
            rfl_stage_remark(w, s->stage, RFL_REMARK_EMPTY, text.data);
            continue;
        }
        if (batch->scan.unusual && rfl_csv_check(w, batch, record) != RFL_OK) {
            text = set_aside(text, batch->syntax.line_end, &s->suspect_end);
            RFL_TRY(rfl_stage_reject(w, s->stage, text));
            batch->size = (size_t)(text.data + text.size - batch->text);
            break;
        }
        if (RFL_UNLIKELY(record.count != width)) {
            s->is_plain = false;
            if (check_width(w, s, record, text.data) != RFL_OK) {
                RFL_TRY(rfl_stage_reject(w, s->stage, text));
                continue;
            }
            if (record.count < width) rfl_stage_remark(w, s->stage, RFL_REMARK_SHORT, text.data);
        }
        s->rows[count] = record;
        s->texts[count++] = text;
    }
    s->count = count;
    return RFL_OK;
}

static rfl_status stage_column(rfl_worker *w, const staging *s, uint32_t column) {
    const rfl_csv_batch batch = s->batch;
    const rfl_csv_record *rows = s->rows;
    rfl_string *values = s->values;
    size_t count = s->count;
    for (size_t i = 0; s->is_plain && i < count; i++) {
        rfl_string value = rfl_csv_field(&batch, rows[i], column);
        values[i] = (rfl_string){value.size ? value.data : NULL, value.size};
    }
    for (size_t i = s->is_plain ? count : 0; i < count; i++) {
        rfl_string value = {0};
        if (RFL_LIKELY(column < rows[i].count)) value = rfl_csv_field(&batch, rows[i], column);
        if (!value.size) {
            values[i] = (rfl_string){0};
        } else if (RFL_LIKELY(*value.data != batch.syntax.quote && !batch.syntax.padded)) {
            values[i] = value;
        } else if (!batch.scan.unusual && !batch.syntax.padded) {
            values[i] = (rfl_string){value.data + 1, value.size - 2};
        } else {
            RFL_TRY(rfl_csv_value(w, batch.syntax, value, &values[i]));
        }
    }
    return rfl_stage_put(w, s->stage, column, values, count);
}

static rfl_status stage_batch(rfl_worker *w, staging *s) {
    if (s->capacity < s->batch.scan.records) {
        s->capacity = 2 * s->batch.scan.records;
        RFL_SCRATCH(w, s->rows, s->capacity);
        RFL_SCRATCH(w, s->texts, s->capacity);
        RFL_SCRATCH(w, s->values, s->capacity);
    }
    RFL_TRY(pick_rows(w, s));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint32_t column = 0; column < s->dialect->names.count; column++)
        RFL_TRY(stage_column(w, s, column));
    rfl_arena_rewind(&w->scratch, mark);
    return rfl_stage_end_batch(w, s->stage, s->texts, s->count);
}

static rfl_status stage_rows(rfl_worker *w, const rfl_reader *reader, rfl_string text,
                             rfl_stage *stage) {
    const rfl_csv_dialect *dialect = reader->state;
    uint32_t width = dialect->names.count, place;
    for (uint32_t i = 0; i < width; i++)
        RFL_TRY(rfl_stage_column(w, stage, dialect->names.items[i], dialect->traits[i], &place));

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    staging s = {dialect, stage, {dialect->syntax}, .suspect_end = text.data};
    s.batch.scan.capacity = RFL_MAX(BATCH_FIELDS, BATCH_ROWS * width);
    for (; text.size; rfl_skip(&text, s.batch.size)) {
        RFL_TRY(rfl_csv_scan(w, &s.batch, text));
        RFL_TRY(stage_batch(w, &s));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status recognize_anything(rfl_worker *w, const rfl_head *head, bool *out) {
    (void)w, (void)head;
    *out = true;
    return RFL_OK;
}

static rfl_status open_csv(rfl_worker *w, rfl_arena *arena, const rfl_head *head, rfl_reader *out) {
    return rfl_csv_open(w, arena, head, 0, out);
}

static rfl_status recognize_tsv(rfl_worker *w, const rfl_head *head, bool *out) {
    (void)w;
    *out = rfl_head_has_extension(head, "tsv") && memchr(head->text.data, '\t', head->text.size);
    return RFL_OK;
}

static rfl_status open_tsv(rfl_worker *w, rfl_arena *arena, const rfl_head *head, rfl_reader *out) {
    return rfl_csv_open(w, arena, head, '\t', out);
}

const rfl_format rfl_csv_format = {"csv", false, recognize_anything, open_csv, split, stage_rows};
const rfl_format rfl_tsv_format = {"tsv", false, recognize_tsv, open_tsv, split, stage_rows};
