#include "engine/sequence/handle.h"

#include <inttypes.h>

#include "formats/value/cast.h"
#include "formats/value/numeral.h"
#include "formats/value/text.h"
#include "kernels/suggest.h"

static rfl_status find_field(rfl_worker *w, const rfl_table *table, const char *name, size_t *out) {
    rfl_suggestion near = {rfl_string_of(name)};
    for (*out = 0; *out < table->field_count; ++*out) {
        if (rfl_name_equal(table->fields[*out].name, near.word)) return RFL_OK;
        rfl_suggestion_offer(&near, table->fields[*out].name);
    }
    if (!near.best.data)
        return rfl_fail(w, RFL_INVALID, "%s has no column \"%s\"", table->path, name);
    return rfl_fail(w, RFL_INVALID, "%s has no column \"%s\"; did you mean \"%.*s\"?", table->path,
                    name, RFL_SHOW(near.best));
}

static rfl_status open_column(riffle_db *db, const char *table, const char *name,
                              riffle_column **out) {
    rfl_worker *w = db->w;
    riffle_column *column;
    RFL_TRY_ALLOC(column, rfl_allocate(w, 1, sizeof *column));
    *column = (riffle_column){db};
    *out = column;
    RFL_TRY(rfl_db_table(db, table, &column->table));
    RFL_TRY(find_field(w, column->table, name ? name : "", &column->field));
    RFL_TRY(rfl_series_open(w, column->table, column->field, &column->series));
    size_t threads = db->context->threads;
    RFL_ARRAY(w, &column->series.arena, column->values, threads);
    memset(column->values, 0, threads * sizeof *column->values);
    return RFL_OK;
}

riffle_status riffle_column_open(riffle_db *db, const char *table, const char *name,
                                 riffle_column **out) {
    riffle_column *column = NULL;
    rfl_status status = open_column(db, table, name, &column);
    if (status != RFL_OK) riffle_column_close(column);
    *out = status == RFL_OK ? column : NULL;
    return rfl_db_finish(db, status);
}

void riffle_column_close(riffle_column *column) {
    if (!column) return;
    for (unsigned t = 0; column->values && t < column->db->context->threads; t++)
        rfl_arena_free(&column->values[t].arena);
    rfl_buffer_free(&column->suffix_codes);
    rfl_series_close(&column->series);
    rfl_table_close(column->table);
    rfl_free(column);
}

int64_t riffle_column_rows(const riffle_column *column) {
    return (int64_t)column->table->rows;
}

rfl_status rfl_handle_rows(rfl_worker *w, const riffle_column *column, const riffle_range *rows,
                           rfl_extent *out) {
    uint64_t all = column->table->rows;
    *out = (rfl_extent){0, all};
    if (!rows) return RFL_OK;
    if (rows->begin < 0 || rows->end < rows->begin)
        return rfl_fail(w, RFL_INVALID,
                        "%" PRId64 ":%" PRId64 " is no range of rows; it must start at 0 or later, "
                        "and end no earlier than it starts",
                        rows->begin, rows->end);
    *out = (rfl_extent){RFL_MIN((uint64_t)rows->begin, all), RFL_MIN((uint64_t)rows->end, all)};
    return RFL_OK;
}

rfl_status rfl_handle_need_text(rfl_worker *w, const riffle_column *column, const char *what) {
    rfl_field field = column->series.field;
    if (field.type.kind == RFL_TEXT || field.type.kind == RFL_NULL) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "only text has %s, and column \"%s\" is %s", what,
                    field.name.data, rfl_type_name(field.type).text);
}

rfl_status rfl_handle_pair(const riffle_column *column, const riffle_column *other) {
    if (column->db == other->db) return RFL_OK;
    return rfl_fail(column->db->w, RFL_INVALID, "the two columns must come from one riffle_db");
}

/* ---- Matches ---- */

/* Whether a number has no digit but 0 more than `scale` places after the point. */
static bool fits_scale(rfl_string text, unsigned scale) {
    rfl_numeral numeral;
    if (!rfl_numeral_read(text, &numeral)) return false;
    rfl_string whole = numeral.whole, fraction = numeral.fraction;
    while (fraction.size && fraction.data[fraction.size - 1] == '0') fraction.size--;
    int64_t places = (int64_t)fraction.size;
    for (; !fraction.size && whole.size && whole.data[whole.size - 1] == '0'; whole.size--)
        places--;
    return (!whole.size && !fraction.size) || places - numeral.exponent <= (int64_t)scale;
}

/* As CAST, but false where that would round a number or drop a time of day. */
static bool parse_exactly(rfl_type type, rfl_string text, rfl_value *out) {
    const int64_t day = INT64_C(86400000000);
    if (type.kind == RFL_DECIMAL) type.precision = RFL_NARROW_DIGITS;
    if (!rfl_value_parse(type, text, out)) return false;
    if (rfl_type_is_exact(type)) return fits_scale(text, type.scale);
    rfl_value moment;
    return type.kind != RFL_DATE || !rfl_value_parse(rfl_type_of(RFL_TIMESTAMP), text, &moment) ||
           moment.integer == (rfl_wide)out->integer * day;
}

static rfl_status copy_text(rfl_worker *w, riffle_text text, rfl_string *out) {
    *out = (rfl_string){text.data, text.size};
    return rfl_strings_own(w, &w->scratch, out, 1);
}

static rfl_status read_bound(rfl_worker *w, const riffle_column *column, riffle_text text,
                             bool inclusive, rfl_bound *out) {
    rfl_field field = column->series.field;
    rfl_string spelling;
    RFL_TRY(copy_text(w, text, &spelling));
    *out = (rfl_bound){.bounded = true, .inclusive = inclusive};
    if (parse_exactly(field.type, spelling, &out->value)) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "\"%.*s\" is not a value of column \"%s\", which is %s",
                    RFL_SHOW(spelling), field.name.data, rfl_type_name(field.type).text);
}

static rfl_status read_equal(rfl_worker *w, const riffle_column *column, riffle_text text,
                             rfl_interval *out) {
    rfl_string spelling;
    rfl_value value;
    RFL_TRY(copy_text(w, text, &spelling));
    *out = parse_exactly(column->series.field.type, spelling, &value)
               ? rfl_interval_of(value)
               : (rfl_interval){{.bounded = true}, {.bounded = true}};
    return RFL_OK;
}

/* It ends before the prefix with its last byte raised, once any 0xff bytes there are dropped. */
static rfl_status read_prefix(rfl_worker *w, const riffle_column *column, riffle_text text,
                              rfl_interval *out) {
    RFL_TRY(rfl_handle_need_text(w, column, "a prefix"));
    RFL_TRY(read_bound(w, column, text, true, &out->low));
    while (text.size && (uint8_t)text.data[text.size - 1] == UINT8_MAX) text.size--;
    if (text.size == 0) return RFL_OK;
    char *above;
    RFL_TRY_ALLOC(above, rfl_arena_copy(w, &w->scratch, (rfl_string){text.data, text.size}));
    ((uint8_t *)above)[text.size - 1]++;
    out->high = (rfl_bound){{.string = {above, text.size}}, .bounded = true};
    return RFL_OK;
}

rfl_status rfl_handle_match(rfl_worker *w, const riffle_column *column, const riffle_match *match,
                            rfl_interval *out) {
    *out = (rfl_interval){0};
    if (!match || column->series.field.type.kind == RFL_NULL) return RFL_OK;
    switch (match->kind) {
    case RIFFLE_MATCH_ANY: return RFL_OK;
    case RIFFLE_MATCH_EQUAL: return read_equal(w, column, match->value, out);
    case RIFFLE_MATCH_PREFIX: return read_prefix(w, column, match->value, out);
    case RIFFLE_MATCH_LESS: return read_bound(w, column, match->value, false, &out->high);
    case RIFFLE_MATCH_AT_MOST: return read_bound(w, column, match->value, true, &out->high);
    case RIFFLE_MATCH_GREATER: return read_bound(w, column, match->value, false, &out->low);
    case RIFFLE_MATCH_AT_LEAST: return read_bound(w, column, match->value, true, &out->low);
    case RIFFLE_MATCH_BETWEEN:
        RFL_TRY(read_bound(w, column, match->value, true, &out->low));
        return read_bound(w, column, match->last, true, &out->high);
    }
    return rfl_fail(w, RFL_INVALID, "there is no match of kind %d", (int)match->kind);
}
