/* The records and fields of delimited text, a batch at a time. */
#pragma once

#include "formats/source/reader.h"

/* Starts as {syntax, {.capacity = how many fields a batch should have, at least 128}}. */
typedef struct {
    rfl_field_syntax syntax;
    rfl_field_scan scan; /* both arrays have an item at -1, for the start of the text */
    const char *text;
    size_t size; /* of the records found */
} rfl_csv_batch;

/* Finds the first records of `text`: at least one, unless it is empty. The end of the text ends a
 * record. Takes its arrays from the worker's scratch, on the first call and when they must grow. */
rfl_status rfl_csv_scan(rfl_worker *w, rfl_csv_batch *batch, rfl_string text);

/* A record's fields are numbers `first` to `first + count - 1` of its batch. */
typedef struct {
    uint32_t first, count;
    uint32_t stop; /* the offset of its line end, CR included */
} rfl_csv_record;

static inline uint32_t rfl_csv_field_start(const rfl_csv_batch *batch, uint32_t field) {
    return batch->scan.field_ends[(ptrdiff_t)field - 1] + 1;
}

static inline rfl_csv_record rfl_csv_record_at(const rfl_csv_batch *batch, size_t i) {
    uint32_t first = batch->scan.record_ends[(ptrdiff_t)i - 1], end = batch->scan.record_ends[i];
    uint32_t stop = batch->scan.field_ends[end - 1], least = rfl_csv_field_start(batch, end - 1);
    while (stop > least && batch->text[stop - 1] == '\r') stop--;
    return (rfl_csv_record){first, end - first, stop};
}

/* With its line end, if it has one. */
static inline rfl_string rfl_csv_record_text(const rfl_csv_batch *batch, rfl_csv_record record) {
    size_t start = rfl_csv_field_start(batch, record.first);
    size_t end = rfl_csv_field_start(batch, record.first + record.count);
    return (rfl_string){batch->text + start, RFL_MIN(end, batch->size) - start};
}

/* As it is written. The record has such a field. */
static inline rfl_string rfl_csv_field(const rfl_csv_batch *batch, rfl_csv_record record,
                                       uint32_t column) {
    uint32_t start = rfl_csv_field_start(batch, record.first + column);
    uint32_t end = batch->scan.field_ends[record.first + column];
    return (rfl_string){batch->text + start, RFL_MIN(end, record.stop) - start};
}

/* The value of a field, with NULL data for NULL. It lies in the worker's scratch if it had doubled
 * quotes. RFL_INVALID if its quotes are wrong. */
rfl_status rfl_csv_value(rfl_worker *w, rfl_field_syntax syntax, rfl_string field, rfl_string *out);
/* The same check, without the value. */
rfl_status rfl_csv_check(rfl_worker *w, const rfl_csv_batch *batch, rfl_csv_record record);
/* Whether it has nothing but delimiters and spaces. */
bool rfl_csv_is_blank(const rfl_csv_batch *batch, rfl_csv_record record);
