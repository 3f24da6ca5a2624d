#include "engine/table/manifest.h"

#include <inttypes.h>

#include "formats/count_index/count_index.h"

enum { VERSION = 1 };

static const char magic[8] = {'r', 'i', 'f', 'f', 'l', 'e', 'M', 'F'};

/* Every version starts with the first two members, and ends with the checksum. */
typedef struct {
    char magic[8];
    uint64_t version, commit;
    int64_t time;
} header;

typedef struct {
    char name[8];
    uint64_t size;
} record_header;

typedef enum { SCHEMA, SEGMENTS, ORDER, ACTION, BATCH, FORMAT, RECORD_COUNT } record;

static const char record_names[RECORD_COUNT][sizeof "SEGMENTS"] = {
    "SCHEMA", "SEGMENTS", "ORDER", "action", "batch", "format",
};

/* Followed by the name. */
typedef struct __attribute__((packed)) {
    rfl_type type;
    uint8_t whole_digits, fits_float;
    uint32_t name_size;
} stored_field;

/* ---- Encoding ---- */

static rfl_status append_record(rfl_worker *w, rfl_buffer *out, record which, const void *data,
                                size_t size) {
    record_header head = {.size = size};
    memcpy(head.name, record_names[which], sizeof head.name);
    RFL_TRY(rfl_buffer_append(w, out, &head, sizeof head));
    RFL_TRY(rfl_buffer_append(w, out, data, size));
    return rfl_buffer_align(w, out, 8);
}

static rfl_status append_text(rfl_worker *w, rfl_buffer *out, record which, const char *text) {
    return *text ? append_record(w, out, which, text, strlen(text)) : RFL_OK;
}

static rfl_status encode_schema(rfl_worker *w, const rfl_manifest *manifest, rfl_buffer *out) {
    for (size_t i = 0; i < manifest->field_count; i++) {
        const rfl_field *field = &manifest->fields[i];
        stored_field head = {field->type, field->whole_digits, field->fits_float,
                             (uint32_t)field->name.size};
        RFL_TRY(rfl_buffer_append(w, out, &head, sizeof head));
        RFL_TRY(rfl_buffer_append(w, out, field->name.data, field->name.size));
    }
    return RFL_OK;
}

/* A piece is a run whose value is its segment and its first row there. */
static rfl_status encode_order(rfl_worker *w, const rfl_manifest *manifest, rfl_buffer *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    int64_t *values, *lengths;
    RFL_SCRATCH(w, values, manifest->piece_count);
    RFL_SCRATCH(w, lengths, manifest->piece_count);
    for (size_t i = 0; i < manifest->piece_count; i++) {
        const rfl_piece *piece = &manifest->pieces[i];
        values[i] = (int64_t)piece->segment << 32 | piece->range.begin;
        lengths[i] = piece->range.end - piece->range.begin;
    }
    rfl_run_list runs = {values, lengths, (uint32_t)manifest->piece_count, RFL_RUNS_CONSECUTIVE};
    RFL_TRY(rfl_count_index_build(w, &runs, out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status encode(rfl_worker *w, const rfl_manifest *manifest, rfl_buffer *part,
                         rfl_buffer *out) {
    header head = {.version = VERSION, .commit = manifest->commit, .time = manifest->time};
    memcpy(head.magic, magic, sizeof magic);
    RFL_TRY(rfl_buffer_append(w, out, &head, sizeof head));
    RFL_TRY(encode_schema(w, manifest, part));
    RFL_TRY(append_record(w, out, SCHEMA, part->data, part->size));
    RFL_TRY(append_record(w, out, SEGMENTS, manifest->segments,
                          manifest->segment_count * sizeof *manifest->segments));
    part->size = 0;
    RFL_TRY(encode_order(w, manifest, part));
    RFL_TRY(append_record(w, out, ORDER, part->data, part->size));
    RFL_TRY(append_text(w, out, ACTION, manifest->operation));
    RFL_TRY(append_text(w, out, BATCH, manifest->batch_id));
    RFL_TRY(append_text(w, out, FORMAT, manifest->format));
    uint64_t checksum = rfl_checksum(out->data, out->size);
    return rfl_buffer_append(w, out, &checksum, sizeof checksum);
}

rfl_status rfl_manifest_encode(rfl_worker *w, const rfl_manifest *manifest, rfl_buffer *out) {
    rfl_buffer part = {0};
    rfl_status status = encode(w, manifest, &part, out);
    rfl_buffer_free(&part);
    return status;
}

/* ---- Decoding ---- */

static rfl_status refuse_record(rfl_worker *w, const rfl_region *region, record_header head) {
    for (size_t i = 0; i < sizeof head.name; i++)
        if (head.name[i] && (head.name[i] < ' ' || head.name[i] > '~')) head.name[i] = '?';
    return rfl_fail(w, RFL_UNSUPPORTED,
                    "%s needs the feature %.8s, which this version lacks; use a newer riffle",
                    region->name, head.name);
}

/* A record that is absent keeps its NULL data. */
static rfl_status find_records(rfl_worker *w, const rfl_region *region, rfl_region *records) {
    record_header head;
    for (uint64_t at = sizeof(header); at < region->size; at += rfl_round_up(head.size, 8)) {
        rfl_region bytes;
        RFL_TRY(rfl_region_read(w, region, at, &head, sizeof head));
        at += sizeof head;
        RFL_TRY(rfl_region_slice(w, region, at, head.size, &bytes));
        record which = 0;
        while (which < RECORD_COUNT && memcmp(record_names[which], head.name, 8) != 0) which++;
        if (which < RECORD_COUNT)
            records[which] = bytes;
        else if (head.name[0] >= 'A' && head.name[0] <= 'Z')
            return refuse_record(w, region, head);
    }
    for (record which = SCHEMA; which <= ORDER; which++)
        if (!records[which].data)
            return rfl_region_fail(w, region, "it has no record %s", record_names[which]);
    return RFL_OK;
}

static rfl_status decode_schema(rfl_worker *w, rfl_arena *arena, const rfl_region *region,
                                rfl_manifest *out) {
    rfl_field *fields = NULL;
    stored_field head;
    for (uint64_t at = 0; at < region->size; at += head.name_size) {
        RFL_TRY(rfl_region_read(w, region, at, &head, sizeof head));
        at += sizeof head;
        RFL_TRY(rfl_region_claim(w, region, at, head.name_size));
        rfl_string name = {(const char *)region->data + at, head.name_size};
        if (!rfl_type_is_storable(head.type))
            return rfl_region_fail(w, region, "column \"%.*s\" has no valid type", RFL_SHOW(name));
        RFL_TRY_ALLOC(name.data, rfl_arena_copy(w, arena, name));
        RFL_GROW(w, arena, fields, out->field_count);
        fields[out->field_count++] =
            (rfl_field){name, head.type, head.whole_digits, head.fits_float};
    }
    out->fields = fields;
    return RFL_OK;
}

static rfl_status decode_segments(rfl_worker *w, const rfl_region *region, rfl_manifest *out) {
    out->segments = (const rfl_segment_record *)region->data;
    out->segment_count = region->size / sizeof *out->segments;
    bool valid = region->size % sizeof *out->segments == 0;
    for (size_t i = 0; i < out->segment_count; i++) valid &= out->segments[i].rows <= UINT32_MAX;
    return valid ? RFL_OK : rfl_region_fail(w, region, "its list of segments is malformed");
}

static rfl_status decode_order(rfl_worker *w, rfl_arena *arena, const rfl_region *region,
                               rfl_manifest *out) {
    rfl_count_index index;
    rfl_count_cursor cursor;
    rfl_piece *pieces;
    RFL_TRY(rfl_count_index_open(w, *region, &index));
    RFL_ARRAY(w, arena, pieces, index.runs);
    rfl_count_cursor_start(&cursor, &index);
    for (uint32_t i = 0; i < index.runs; i++) {
        RFL_TRY(rfl_count_cursor_visit(w, &cursor, i));
        const int64_t *start = &cursor.starts[RFL_MEASURE_ENTRIES][cursor.slot];
        uint64_t value = (uint64_t)cursor.values[cursor.slot], segment = value >> 32;
        uint64_t length = (uint64_t)(start[1] - start[0]);
        uint32_t begin = (uint32_t)value;
        if (segment >= out->segment_count || length == 0 ||
            begin + length > out->segments[segment].rows)
            return rfl_region_fail(w, region, "piece %" PRIu32 " lies outside the segments", i);
        pieces[i] = (rfl_piece){(uint32_t)segment, {begin, begin + (uint32_t)length}, out->rows};
        out->rows += length;
    }
    out->pieces = pieces;
    out->piece_count = index.runs;
    return RFL_OK;
}

static char *decode_text(rfl_worker *w, rfl_arena *arena, const rfl_region *region) {
    return rfl_arena_copy(w, arena, (rfl_string){(const char *)region->data, region->size});
}

rfl_status rfl_manifest_decode(rfl_worker *w, rfl_arena *arena, rfl_region region,
                               rfl_manifest *out) {
    header head;
    if (region.size < sizeof head + sizeof(uint64_t))
        return rfl_region_fail(w, &region, "it has only %zu bytes", region.size);
    region.size -= sizeof(uint64_t);
    memcpy(&head, region.data, sizeof head);
    if (memcmp(head.magic, magic, sizeof magic) != 0 ||
        rfl_checksum(region.data, region.size) != rfl_load64(region.data + region.size))
        return rfl_region_fail(w, &region, "wrong checksum");
    if (head.version > VERSION)
        return rfl_fail(w, RFL_UNSUPPORTED,
                        "%s has format version %" PRIu64 ", and this riffle reads up to %d; %s",
                        region.name, head.version, VERSION, "use a newer one");

    rfl_region records[RECORD_COUNT] = {0};
    *out = (rfl_manifest){.commit = head.commit, .time = head.time};
    RFL_TRY(find_records(w, &region, records));
    RFL_TRY(decode_schema(w, arena, &records[SCHEMA], out));
    RFL_TRY(decode_segments(w, &records[SEGMENTS], out));
    RFL_TRY(decode_order(w, arena, &records[ORDER], out));
    RFL_TRY_ALLOC(out->operation, decode_text(w, arena, &records[ACTION]));
    RFL_TRY_ALLOC(out->batch_id, decode_text(w, arena, &records[BATCH]));
    RFL_TRY_ALLOC(out->format, decode_text(w, arena, &records[FORMAT]));
    return RFL_OK;
}
