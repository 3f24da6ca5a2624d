#include "formats/csv/records.h"

static rfl_status allocate_arrays(rfl_worker *w, rfl_field_scan *scan) {
    RFL_SCRATCH(w, scan->field_ends, scan->capacity + 1);
    RFL_SCRATCH(w, scan->record_ends, scan->capacity + 1);
    *scan->field_ends++ = UINT32_MAX;
    *scan->record_ends++ = 0;
    return RFL_OK;
}

static size_t size_of_records(const rfl_csv_batch *batch) {
    return rfl_csv_field_start(batch, batch->scan.record_ends[(ptrdiff_t)batch->scan.records - 1]);
}

rfl_status rfl_csv_scan(rfl_worker *w, rfl_csv_batch *batch, rfl_string text) {
    rfl_field_scan *scan = &batch->scan;
    if (!scan->field_ends) RFL_TRY(allocate_arrays(w, scan));
    for (;;) {
        scan->inside = false;
        w->kernels->fields.find_fields(text.data, text.size, batch->syntax, scan);
        if (scan->records || scan->scanned == text.size) break;
        scan->capacity *= 2;
        RFL_TRY(allocate_arrays(w, scan));
    }
    batch->text = text.data;
    batch->size = size_of_records(batch);
    if (scan->scanned == text.size && batch->size < text.size) {
        scan->field_ends[scan->fields++] = (uint32_t)text.size;
        scan->record_ends[scan->records++] = (uint32_t)scan->fields;
        scan->unusual |= scan->inside;
        batch->size = text.size;
    }
    return RFL_OK;
}

static rfl_string without_spaces(rfl_string text) {
    while (rfl_take(&text, ' ')) continue;
    while (text.size && text.data[text.size - 1] == ' ') text.size--;
    return text;
}

/* Takes the outer quotes off a field, if it has them, and counts the doubled quotes in between. */
static rfl_status unquote(rfl_worker *w, rfl_field_syntax syntax, rfl_string *field,
                          size_t *doubled) {
    *doubled = 0;
    if (syntax.padded) *field = without_spaces(*field);
    if (!field->size) field->data = NULL;
    if (!rfl_take(field, syntax.quote)) return RFL_OK;
    for (rfl_string rest = *field;; ++*doubled) {
        const char *quote = memchr(rest.data, syntax.quote, rest.size);
        if (!quote) return rfl_fail(w, RFL_INVALID, "a quote is opened and never closed");
        rfl_skip(&rest, (size_t)(quote + 1 - rest.data));
        if (rfl_take(&rest, syntax.quote)) continue;
        *field = rfl_string_between(field->data, quote);
        if (!without_spaces(rest).size) return RFL_OK;
        return rfl_fail(w, RFL_INVALID,
                        "a quote is not closed at the end of its field; double each quote inside "
                        "quotes, or use --quote none if quotes are ordinary characters");
    }
}

rfl_status rfl_csv_value(rfl_worker *w, rfl_field_syntax syntax, rfl_string field,
                         rfl_string *out) {
    size_t doubled;
    RFL_TRY(unquote(w, syntax, &field, &doubled));
    *out = field;
    if (!doubled) return RFL_OK;
    char *to;
    RFL_TRY_ALLOC(to, rfl_arena_bytes(w, &w->scratch, field.size - doubled));
    *out = (rfl_string){to, field.size - doubled};
    for (size_t i = 0; i < field.size; i += 1 + (field.data[i] == syntax.quote))
        *to++ = field.data[i];
    return RFL_OK;
}

rfl_status rfl_csv_check(rfl_worker *w, const rfl_csv_batch *batch, rfl_csv_record record) {
    for (uint32_t column = 0; column < record.count; column++) {
        rfl_string field = rfl_csv_field(batch, record, column);
        size_t doubled;
        RFL_TRY(unquote(w, batch->syntax, &field, &doubled));
    }
    return RFL_OK;
}

bool rfl_csv_is_blank(const rfl_csv_batch *batch, rfl_csv_record record) {
    for (size_t at = rfl_csv_field_start(batch, record.first); at < record.stop; at++)
        if (batch->text[at] != batch->syntax.delimiter && !rfl_is_space(batch->text[at]))
            return false;
    return true;
}
