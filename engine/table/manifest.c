#include "engine/table/manifest.h"

#include <inttypes.h>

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

typedef enum {
    SCHEMA,
    SEGMENTS,
    ORDER,
    BRAIDS,
    STORE,
    ACTION,
    BATCH,
    BATCHES,
    EDITED,
    FORMAT,
    RECORDS,
    RECORD_COUNT
} record;

static const char record_names[RECORD_COUNT][sizeof "SEGMENTS"] = {
    "SCHEMA", "SEGMENTS", "ORDER",  "BRAIDS", "store",   "action",
    "batch",  "batches",  "edited", "format", "records",
};

/* Followed by the name. */
typedef struct __attribute__((packed)) {
    rfl_type type;
    uint8_t whole_digits, fits_float;
    uint32_t name_size;
} stored_field;

typedef struct {
    uint8_t encoding, favor_size, suffix_index, word_code, word_shift;
} stored_options;

/* ---- Encoding ---- */

static rfl_status append_record(rfl_worker *w, rfl_buffer *out, record which, const void *data,
                                size_t size) {
    if (which > ORDER && size == 0) return RFL_OK;
    record_header head = {.size = size};
    memcpy(head.name, record_names[which], sizeof head.name);
    RFL_TRY(rfl_buffer_append(w, out, &head, sizeof head));
    RFL_TRY(rfl_buffer_append(w, out, data, size));
    return rfl_buffer_align(w, out, 8);
}

static rfl_status append_text(rfl_worker *w, rfl_buffer *out, record which, const char *text) {
    return append_record(w, out, which, text, strlen(text));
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

/* Stops after the last field for which anything has been asked. */
static rfl_status encode_store(rfl_worker *w, const rfl_manifest *manifest, rfl_buffer *out) {
    for (size_t i = 0; i < RFL_MAX(manifest->field_count, 1); i++) {
        const rfl_column_options *store =
            manifest->field_count ? &manifest->fields[i].store : &manifest->containers;
        stored_options options = {(uint8_t)store->encoding, store->favor_size, store->suffix_index,
                                  (uint8_t)store->words.code, (uint8_t)store->words.block_shift};
        if (memcmp(&options, &(stored_options){0}, sizeof options) == 0) continue;
        RFL_TRY(rfl_buffer_zeros(w, out, i * sizeof options - out->size));
        RFL_TRY(rfl_buffer_append(w, out, &options, sizeof options));
    }
    return RFL_OK;
}

/* Empties the part. */
static rfl_status append_part(rfl_worker *w, rfl_buffer *out, record which, rfl_buffer *part) {
    size_t size = part->size;
    part->size = 0;
    return append_record(w, out, which, part->data, size);
}

static rfl_status encode(rfl_worker *w, const rfl_manifest *manifest, rfl_buffer *part,
                         rfl_buffer *out) {
    header head = {.version = VERSION, .commit = manifest->commit, .time = manifest->time};
    memcpy(head.magic, magic, sizeof magic);
    RFL_TRY(rfl_buffer_append(w, out, &head, sizeof head));
    RFL_TRY(encode_schema(w, manifest, part));
    RFL_TRY(append_part(w, out, SCHEMA, part));
    const rfl_lineup *lineup = &manifest->lineup;
    RFL_TRY(append_record(w, out, SEGMENTS, lineup->segments,
                          lineup->segment_count * sizeof *lineup->segments));
    RFL_TRY(rfl_lineup_encode_pieces(w, lineup, part));
    RFL_TRY(append_part(w, out, ORDER, part));
    RFL_TRY(rfl_lineup_encode_braids(w, lineup, part));
    RFL_TRY(append_part(w, out, BRAIDS, part));
    RFL_TRY(encode_store(w, manifest, part));
    RFL_TRY(append_part(w, out, STORE, part));
    RFL_TRY(append_text(w, out, ACTION, manifest->operation));
    RFL_TRY(append_text(w, out, BATCH, manifest->batch_id));
    RFL_TRY(append_record(w, out, BATCHES, manifest->batches.data, manifest->batches.size));
    RFL_TRY(append_record(w, out, EDITED, &manifest->last_edit,
                          manifest->last_edit ? sizeof manifest->last_edit : 0));
    RFL_TRY(append_text(w, out, FORMAT, manifest->format));
    RFL_TRY(append_record(w, out, RECORDS, &manifest->records,
                          manifest->records ? sizeof manifest->records : 0));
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

/* A choice that only a later version knows counts as none. */
static rfl_column_options decode_store(const rfl_region *region, size_t field) {
    stored_options options = {0};
    if (field < region->size / sizeof options)
        memcpy(&options, region->data + field * sizeof options, sizeof options);
    rfl_column_options store = {RFL_ENCODING_AUTO, options.favor_size, options.suffix_index};
    if (rfl_encoding_get(options.encoding)) store.encoding = options.encoding;
    if (options.word_code <= RFL_CODE_RESTRICTED_PREFIX) store.words.code = options.word_code;
    if (options.word_shift >= RFL_LEAST_WORD_SHIFT && options.word_shift <= RFL_MOST_WORD_SHIFT)
        store.words.block_shift = options.word_shift;
    return store;
}

static rfl_status decode_schema(rfl_worker *w, rfl_arena *arena, const rfl_region *region,
                                const rfl_region *store, rfl_manifest *out) {
    rfl_field *fields = NULL;
    stored_field head;
    for (uint64_t at = 0; at < region->size; at += head.name_size) {
        RFL_TRY(rfl_region_read(w, region, at, &head, sizeof head));
        at += sizeof head;
        RFL_TRY(rfl_region_claim(w, region, at, head.name_size));
        rfl_string name = {(const char *)region->data + at, head.name_size};
        if (head.type.kind > RFL_TEXT)
            return rfl_fail(w, RFL_UNSUPPORTED,
                            "%s: column \"%.*s\" has type %u, which this version does not know; %s",
                            region->name, RFL_SHOW(name), head.type.kind, "use a newer riffle");
        if (!rfl_type_is_storable(head.type))
            return rfl_region_fail(w, region, "column \"%.*s\" has no valid type", RFL_SHOW(name));
        RFL_TRY_ALLOC(name.data, rfl_arena_copy(w, arena, name));
        RFL_GROW(w, arena, fields, out->field_count);
        fields[out->field_count] = (rfl_field){name, head.type, head.whole_digits, head.fits_float,
                                               decode_store(store, out->field_count)};
        out->field_count++;
    }
    out->fields = fields;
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
    RFL_TRY(decode_schema(w, arena, &records[SCHEMA], &records[STORE], out));
    RFL_TRY(rfl_lineup_decode(w, arena, &records[SEGMENTS], &records[BRAIDS], &records[ORDER],
                              &out->lineup));
    if (records[EDITED].data)
        RFL_TRY(rfl_region_read(w, &records[EDITED], 0, &out->last_edit, sizeof out->last_edit));
    if (records[RECORDS].data)
        RFL_TRY(rfl_region_read(w, &records[RECORDS], 0, &out->records, sizeof out->records));
    if (!out->field_count) out->containers = decode_store(&records[STORE], 0);
    out->batches = (rfl_string){(const char *)records[BATCHES].data, records[BATCHES].size};
    RFL_TRY_ALLOC(out->operation, decode_text(w, arena, &records[ACTION]));
    RFL_TRY_ALLOC(out->batch_id, decode_text(w, arena, &records[BATCH]));
    RFL_TRY_ALLOC(out->format, decode_text(w, arena, &records[FORMAT]));
    return RFL_OK;
}

bool rfl_manifest_has_batch(const rfl_manifest *manifest, const char *batch_id) {
    rfl_string id, all = manifest->batches;
    for (size_t at = 0; at < all.size; at += id.size + 1) {
        id = (rfl_string){all.data + at, strnlen(all.data + at, all.size - at)};
        if (rfl_string_equal(id, rfl_string_of(batch_id))) return true;
    }
    return false;
}
