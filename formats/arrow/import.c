#include "formats/arrow/import.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "formats/value/calendar.h"
#include "formats/value/cast.h"
#include "formats/value/scan.h"
#include "formats/value/text.h"

enum {
    NANOSECONDS = -1, /* as a unit */
    VIEW_SIZE = 16,
    VIEW_INLINE = 12,
    MOST_STEP_BYTES = 1 << 30,
};

/* Keeps clear of the numbers that stand for infinity, and lets any date widen to a timestamp. */
#define LAST_DAY (INT64_MAX / RFL_DAY - 1)

struct rfl_arrow_layout {
    const char *format; /* all of it, or up to a colon */
    rfl_kind kind;
    uint8_t width; /* the bytes of a value, an offset or a view */
    bool is_unsigned;
    int64_t unit; /* of a date or a timestamp, in microseconds */
};

/* ---- Types ---- */

static const rfl_arrow_layout layouts[] = {
    {"n", RFL_NULL},
    {"b", RFL_BOOLEAN},
    {"c", RFL_INTEGER, 1},
    {"s", RFL_INTEGER, 2},
    {"i", RFL_INTEGER, 4},
    {"l", RFL_INTEGER, 8},
    {"C", RFL_INTEGER, 1, true},
    {"S", RFL_INTEGER, 2, true},
    {"I", RFL_INTEGER, 4, true},
    {"L", RFL_INTEGER, 8, true},
    {"e", RFL_FLOAT, 2, true},
    {"f", RFL_FLOAT, 4},
    {"g", RFL_FLOAT, 8},
    {"u", RFL_TEXT, 4},
    {"U", RFL_TEXT, 8},
    {"vu", RFL_TEXT, VIEW_SIZE},
    {"tdD", RFL_DATE, 4, .unit = RFL_DAY},
    {"tdm", RFL_DATE, 8, .unit = 1000},
    {"tss:", RFL_TIMESTAMP, 8, .unit = RFL_SECOND},
    {"tsm:", RFL_TIMESTAMP, 8, .unit = 1000},
    {"tsu:", RFL_TIMESTAMP, 8, .unit = 1},
    {"tsn:", RFL_TIMESTAMP, 8, .unit = NANOSECONDS},
};

static const rfl_arrow_layout *layout_of(const char *format) {
    size_t size = strcspn(format, ":") + 1;
    for (size_t i = 0; i < RFL_LENGTH(layouts); i++)
        if (strncmp(format, layouts[i].format, size) == 0) return &layouts[i];
    return NULL;
}

static const char *name_of_type(const char *format) {
    static const char *const names[][2] = {
        {"z", "binary"},
        {"Z", "large binary"},
        {"vz", "binary view"},
        {"w:", "fixed-size binary"},
        {"tt", "time of day"},
        {"tD", "duration"},
        {"ti", "interval"},
        {"+l", "list"},
        {"+L", "large list"},
        {"+v", "list view"},
        {"+w", "fixed-size list"},
        {"+s", "struct"},
        {"+m", "map"},
        {"+u", "union"},
        {"+r", "run-end encoded"},
    };
    for (size_t i = 0; i < RFL_LENGTH(names); i++)
        if (strncmp(format, names[i][0], strlen(names[i][0])) == 0) return names[i][1];
    return format;
}

/* "d:precision,scale[,bits]". */
static bool read_decimal(const char *format, rfl_arrow_field *field) {
    static const rfl_arrow_layout widths[] = {{"d:", RFL_DECIMAL, 4},
                                              {"d:", RFL_DECIMAL, 8},
                                              {"d:", RFL_DECIMAL, 16},
                                              {"d:", RFL_DECIMAL, 32}};
    char *rest;
    long digits = strtol(format + 2, &rest, 10);
    long scale = *rest == ',' ? strtol(rest + 1, &rest, 10) : -1;
    long bits = *rest == ',' ? strtol(rest + 1, &rest, 10) : 128;
    if (*rest || digits < 1 || scale < 0 || scale > RFL_WIDE_DIGITS) return false;
    for (size_t i = 0; i < RFL_LENGTH(widths); i++)
        if (bits == 8L * widths[i].width) field->values = &widths[i];
    field->scale = (int)scale;
    field->type =
        (rfl_type){RFL_DECIMAL, (uint8_t)RFL_MIN(RFL_MAX(digits, scale), RFL_NARROW_DIGITS),
                   (uint8_t)RFL_MIN(scale, RFL_NARROW_DIGITS)};
    if (digits > RFL_NARROW_DIGITS && !scale) field->type = rfl_type_of(RFL_INTEGER);
    return field->values;
}

static rfl_string take_counted(const char **at) {
    rfl_string text = {*at + sizeof(uint32_t), rfl_load32(*at)};
    *at = text.data + text.size;
    return text;
}

/* NULL data, unless the type is an extension. */
static rfl_string extension_of(const struct ArrowSchema *schema) {
    if (!schema->metadata) return (rfl_string){0};
    const char *at = schema->metadata + sizeof(uint32_t);
    for (uint32_t pairs = rfl_load32(schema->metadata); pairs; pairs--) {
        rfl_string key = take_counted(&at), value = take_counted(&at);
        if (rfl_string_equal(key, RFL_STRING("ARROW:extension:name"))) return value;
    }
    return (rfl_string){0};
}

static rfl_status refuse_type(rfl_worker *w, const rfl_arrow_field *field, rfl_string type) {
    return rfl_fail(w, RFL_UNSUPPORTED,
                    "column \"%.*s\" has the Arrow type %.*s, which no column can hold; cast it or "
                    "leave it out",
                    RFL_SHOW(field->name), RFL_SHOW(type));
}

/* An extension of anything but text gives its values a meaning that they would lose. */
static rfl_status read_type(rfl_worker *w, const struct ArrowSchema *schema,
                            rfl_arrow_field *field) {
    rfl_string extension = extension_of(schema);
    if (schema->dictionary) {
        field->indices = layout_of(schema->format);
        schema = schema->dictionary;
        if (!field->indices || field->indices->kind != RFL_INTEGER || schema->dictionary)
            return refuse_type(w, field, RFL_STRING("nested dictionary"));
        if (!extension.data) extension = extension_of(schema);
    }
    const char *format = schema->format;
    field->values = layout_of(format);
    if (field->values) field->type = rfl_type_of(field->values->kind);
    bool known = field->values || (strncmp(format, "d:", 2) == 0 && read_decimal(format, field));
    if (extension.data && field->type.kind != RFL_TEXT) return refuse_type(w, field, extension);
    return known ? RFL_OK : refuse_type(w, field, rfl_string_of(name_of_type(format)));
}

rfl_status rfl_arrow_fields_read(rfl_worker *w, rfl_arena *arena, const struct ArrowSchema *schema,
                                 rfl_arrow_fields *out) {
    if (strcmp(schema->format, "+s") != 0)
        return rfl_fail(w, RFL_INVALID, "this is a stream of one array, and not of record batches");
    size_t count = (size_t)schema->n_children;
    rfl_string *header;
    rfl_names names = {0};
    RFL_NEW(w, arena, header, count);
    RFL_NEW(w, arena, out->fields, count);
    for (size_t i = 0; i < count; i++)
        if (schema->children[i]->name)
            header[i] = rfl_trim(rfl_string_of(schema->children[i]->name));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(rfl_names_of_header(w, arena, header, count, &names));
    rfl_arena_rewind(&w->scratch, mark);
    for (out->count = 0; out->count < count; out->count++) {
        out->fields[out->count].name = names.items[out->count];
        RFL_TRY(read_type(w, schema->children[out->count], &out->fields[out->count]));
    }
    return RFL_OK;
}

static bool has_layout(const struct ArrowArray *array, const rfl_arrow_layout *layout) {
    if (!array || array->length < 0 || array->offset < 0) return false;
    if (layout->kind == RFL_NULL) return true;
    int64_t buffers = layout->kind == RFL_TEXT ? 3 : 2;
    return array->n_buffers >= buffers && (array->buffers[1] || !array->length);
}

rfl_status rfl_arrow_batch_check(rfl_worker *w, rfl_arrow_fields fields,
                                 const struct ArrowArray *batch) {
    bool sound = batch->n_children == fields.count && batch->length >= 0 && batch->offset >= 0;
    for (size_t i = 0; sound && i < fields.count; i++) {
        const rfl_arrow_field *field = &fields.fields[i];
        const struct ArrowArray *array = batch->children[i];
        sound =
            has_layout(array, field->indices ? field->indices : field->values) &&
            array->length - batch->offset >= batch->length &&
            (field->indices ? has_layout(array->dictionary, field->values) : !array->dictionary);
    }
    return sound ? RFL_OK : rfl_fail(w, RFL_INVALID, "a batch does not match the stream's schema");
}

/* ---- Values ----
 * A `place` counts from the start of an array's buffers, and so includes its offset. */

static bool bit_at(const void *bits, size_t place) {
    return ((const uint8_t *)bits)[place / 8] >> place % 8 & 1;
}

static bool is_valid(const struct ArrowArray *array, size_t place) {
    return !array->null_count || !array->n_buffers || !array->buffers[0] ||
           bit_at(array->buffers[0], place);
}

static const char *item_at(const rfl_arrow_layout *layout, const struct ArrowArray *array,
                           size_t place) {
    return (const char *)array->buffers[1] + place * layout->width;
}

/* Of 32 bytes, the low 16. */
RFL_INLINE rfl_wide number_at(const rfl_arrow_layout *layout, const char *item) {
    uint64_t bits;
    switch (layout->width) {
    case 1: bits = (uint8_t)item[0]; break;
    case 2: bits = (uint8_t)item[0] | (unsigned)(uint8_t)item[1] << 8; break;
    case 4: bits = rfl_load32(item); break;
    case 8: bits = rfl_load64(item); break;
    default: return (rfl_wide)((rfl_uwide)rfl_load64(item + 8) << 64 | rfl_load64(item));
    }
    unsigned spare = 64 - 8U * layout->width;
    return layout->is_unsigned ? (rfl_wide)bits : (rfl_wide)((int64_t)(bits << spare) >> spare);
}

static double float_at(const rfl_arrow_layout *layout, const char *item) {
    double wide;
    float single;
    if (layout->width == sizeof wide) return *(double *)memcpy(&wide, item, sizeof wide);
    if (layout->width == sizeof single) return *(float *)memcpy(&single, item, sizeof single);
    int half = (int)number_at(layout, item), exponent = half >> 10 & 31, fraction = half & 1023;
    wide = ldexp(exponent ? fraction + 1024 : fraction, RFL_MAX(exponent, 1) - 25);
    if (exponent == 31) wide = fraction ? NAN : INFINITY;
    return half >> 15 ? -wide : wide;
}

/* False if the array points outside itself. */
static bool text_at(const rfl_arrow_layout *layout, const struct ArrowArray *array, size_t place,
                    rfl_string *out) {
    const char *item = item_at(layout, array, place), *bytes = item + sizeof(uint32_t);
    int64_t begin = 0, end = rfl_load32(item);
    if (layout->width != VIEW_SIZE) {
        bytes = array->buffers[2];
        begin = (int64_t)number_at(layout, item);
        end = (int64_t)number_at(layout, item + layout->width);
    } else if (end > VIEW_INLINE) {
        const char *sizes = array->buffers[array->n_buffers - 1];
        int64_t buffer = rfl_load32(item + 8);
        begin = rfl_load32(item + 12);
        end += begin;
        if (buffer >= array->n_buffers - 3 || (uint64_t)end > rfl_load64(sizes + 8 * buffer))
            return false;
        bytes = array->buffers[2 + buffer];
    }
    if (begin < 0 || end < begin || (end > begin && !bytes)) return false;
    *out = end > begin ? (rfl_string){bytes + begin, (size_t)(end - begin)} : RFL_STRING("");
    return true;
}

/* How a value stands to its column's type. */
typedef enum { FITS, TOO_FINE, TOO_LARGE, UNSPEAKABLE } fit;

static fit spell_moment(const rfl_arrow_layout *layout, int64_t number, char **at) {
    int64_t micros = rfl_floor_divide(number, 1000), nanos = rfl_floor_modulo(number, 1000);
    if (layout->unit != NANOSECONDS) {
        nanos = 0;
        if (__builtin_mul_overflow(number, layout->unit, &micros)) return UNSPEAKABLE;
    }
    if (micros < -LAST_DAY * RFL_DAY || micros > LAST_DAY * RFL_DAY) return UNSPEAKABLE;
    if (layout->kind == RFL_DATE && micros % RFL_DAY == 0) {
        *at = rfl_format_date(*at, micros / RFL_DAY);
        return FITS;
    }
    int64_t fraction = nanos ? rfl_floor_modulo(micros, RFL_SECOND) : 0;
    *at = rfl_format_timestamp(*at, micros - fraction);
    if (!nanos) return layout->kind == RFL_DATE ? TOO_FINE : FITS;
    **at = '.';
    *at = rfl_format_digits(*at + 1, (uint64_t)(fraction * 1000 + nanos), 9);
    return TOO_FINE;
}

static fit spell_number(const rfl_arrow_field *field, const char *item, char **at) {
    rfl_wide number = number_at(field->values, item);
    uint64_t sign = number < 0 ? UINT64_MAX : 0;
    if (field->values->width > sizeof number &&
        (rfl_load64(item + 16) != sign || rfl_load64(item + 24) != sign))
        return UNSPEAKABLE;
    rfl_type type = field->type, widest = {RFL_DECIMAL, RFL_WIDE_DIGITS, (uint8_t)field->scale};
    if (RFL_LIKELY(number == (int64_t)number && field->scale == type.scale)) {
        *at = rfl_format_decimal(*at, (int64_t)number, type.scale);
        if (type.kind == RFL_INTEGER) return FITS;
    } else {
        *at += rfl_value_format(widest, (rfl_value){.wide = number}, *at);
        rfl_wide unit = rfl_power_of_ten((unsigned)field->scale - type.scale);
        if (number % unit) return TOO_FINE;
        number /= unit;
    }
    return rfl_range_holds(rfl_exact_range(type), number) ? FITS : TOO_LARGE;
}

/* Writes a value that is not text, in at most RFL_FORMAT_MAX bytes, and moves `*at` past it. */
static fit spell(const rfl_arrow_field *field, const struct ArrowArray *array, size_t place,
                 char **at) {
    const rfl_arrow_layout *layout = field->values;
    const char *item = item_at(layout, array, place);
    switch (layout->kind) {
    case RFL_BOOLEAN:
        *at += rfl_value_format(field->type, (rfl_value){.integer = bit_at(item, place)}, *at);
        return FITS;
    case RFL_FLOAT: *at = rfl_format_float(*at, float_at(layout, item)); return FITS;
    case RFL_DATE:
    case RFL_TIMESTAMP: return spell_moment(layout, (int64_t)number_at(layout, item), at);
    default: return spell_number(field, item, at);
    }
}

static rfl_status refuse_value(rfl_worker *w, const rfl_arrow_field *field, fit how,
                               rfl_string value) {
    if (how == UNSPEAKABLE)
        return rfl_fail(w, RFL_INVALID, "the value is infinite or out of any column's range");
    return rfl_fail(w, RFL_INVALID, "%.*s is too %s for %s; give the column a --type, such as text",
                    RFL_SHOW(value), how == TOO_FINE ? "fine" : "large",
                    rfl_type_name(field->type).text);
}

/* Leaves `*out` as it is for NULL. `room` takes the spelling of anything but text. */
RFL_INLINE rfl_status read_value(rfl_worker *w, const rfl_arrow_field *field,
                                 const struct ArrowArray *array, size_t row, char *room,
                                 rfl_string *out) {
    size_t place = (size_t)array->offset + row;
    if (field->values->kind == RFL_NULL || !is_valid(array, place)) return RFL_OK;
    if (field->indices) {
        rfl_wide index = number_at(field->indices, item_at(field->indices, array, place));
        array = array->dictionary;
        if (index < 0 || index >= array->length)
            return rfl_fail(w, RFL_INVALID, "the index is outside its dictionary");
        place = (size_t)(array->offset + index);
        if (!is_valid(array, place)) return RFL_OK;
    }
    if (field->type.kind == RFL_TEXT) {
        if (text_at(field->values, array, place, out)) return RFL_OK;
        return rfl_fail(w, RFL_INVALID, "the string is outside its array");
    }
    char *end = room;
    fit how = spell(field, array, place, &end);
    *out = (rfl_string){room, (size_t)(end - room)};
    if (how == FITS || (field->retyped && how != UNSPEAKABLE)) return RFL_OK;
    return refuse_value(w, field, how, *out);
}

/* ---- Staging ---- */

static rfl_status stage_column(rfl_worker *w, const rfl_arrow_field *field, uint32_t column,
                               rfl_arrow_rows rows, rfl_stage *stage, size_t *bytes) {
    const struct ArrowArray *batch = rows.batch;
    rfl_string *values;
    char *room;
    RFL_NEW(w, &w->scratch, values, rows.count);
    RFL_SCRATCH(w, room, rows.count * RFL_FORMAT_MAX);
    size_t size = 0;
    for (size_t i = 0, row = (size_t)batch->offset + rows.first; i < rows.count; i++, row++) {
        if (!is_valid(batch, row)) continue;
        rfl_status status = read_value(w, field, batch->children[column], row,
                                       room + i * RFL_FORMAT_MAX, &values[i]);
        if (status != RFL_OK) {
            rfl_error_prefix(w, "row %" PRIu64 ", column \"%.*s\"", rows.number + i + 1,
                             RFL_SHOW(field->name));
            return status;
        }
        size += values[i].size;
    }
    if (size > MOST_STEP_BYTES)
        return rfl_fail(w, RFL_UNSUPPORTED, "column \"%.*s\" has over 1 GiB of text in %zu rows",
                        RFL_SHOW(field->name), rows.count);
    *bytes += size;
    /* The stage reads past the end of a value, which Arrow's buffers need not allow. */
    if (field->type.kind == RFL_TEXT)
        for (size_t i = 0; i < rows.count; i++)
            if (values[i].data)
                RFL_TRY_ALLOC(values[i].data, rfl_arena_copy(w, &w->scratch, values[i]));
    return rfl_stage_put(w, stage, column, values, rows.count);
}

rfl_status rfl_arrow_stage_begin(rfl_worker *w, rfl_arrow_fields fields, rfl_stage *stage) {
    rfl_stage_begin(stage, NULL, '\n');
    for (uint32_t i = 0, place; i < fields.count; i++) {
        unsigned traits = fields.fields[i].retyped ? 0 : RFL_TRAIT_PRINTED;
        RFL_TRY(rfl_stage_column(w, stage, fields.fields[i].name, traits, &place));
    }
    return RFL_OK;
}

rfl_status rfl_arrow_stage(rfl_worker *w, rfl_arrow_fields fields, rfl_arrow_rows rows,
                           rfl_stage *stage, size_t *bytes) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint32_t column = 0; column < fields.count; column++) {
        RFL_TRY(stage_column(w, &fields.fields[column], column, rows, stage, bytes));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return rfl_stage_end_batch(w, stage, NULL, rows.count);
}
