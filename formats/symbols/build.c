/* Strings in, a stored list out. A sample decides how the records are coded; then stretches of
 * leaves are coded side by side, and joined. */
#include "formats/symbols/list.h"

#include "formats/symbols/table.h"
#include "kernels/bytes/record.h"
#include "kernels/threads/loop.h"

enum {
    STRETCH = 1 << 13, /* the strings of one task */
    WHOLE_BYTES = 8,   /* so many codes fill whole bytes, whatever their width */
    PROBE_BYTES = 1 << 14,
    LOOK_AHEAD = 16,
};

typedef struct {
    rfl_buffer stream;
    uint64_t length, text_size;
    uint64_t plain_size; /* about what it would take without symbols */
} stretch;

typedef struct {
    rfl_list_input in;
    rfl_list_header header;
    rfl_arena arena;
    rfl_symbol_table table;
    uint64_t *offsets; /* of each leaf, in its stretch */
    stretch *stretches;
    size_t stretch_count;
} builder;

static size_t leaf_count(const builder *b) {
    return rfl_divide_up(b->in.count, 1U << b->header.leaf_shift);
}

static size_t leaf_begin(const builder *b, size_t leaf) {
    return RFL_MIN(leaf << b->header.leaf_shift, b->in.count);
}

/* Writes the record of string i, with at most `limit` of its bytes, at the end of a strip. Returns
 * the size of the whole record. */
RFL_INLINE size_t add_record(const builder *b, size_t i, size_t limit, rfl_strip *records) {
    rfl_string value = b->in.strings[i];
    char *out = records->text + records->starts[records->count];
    size_t shared = 0, used = 0;
    if (b->in.front_coded) {
        bool opens_leaf = (i & rfl_low_bits(b->header.leaf_shift)) == 0;
        rfl_string previous = opens_leaf ? RFL_STRING("") : b->in.strings[i - 1];
        shared = rfl_shared_size(previous, value);
        used = rfl_record_start(previous.size, shared, out);
    }
    size_t copied = RFL_MIN(value.size - shared, limit);
    if (copied) memcpy(out + used, value.data + shared, copied);
    records->starts[++records->count] = (size_t)(out - records->text) + used + copied;
    return used + value.size - shared;
}

static rfl_status create_strip(rfl_worker *w, size_t count, size_t bytes, rfl_strip *out) {
    RFL_SCRATCH(w, out->text, bytes + count * RFL_LONGEST_VARINT);
    RFL_SCRATCH(w, out->starts, count + 1);
    out->starts[0] = out->count = 0;
    return RFL_OK;
}

/* Takes records until it has about `budget` bytes, from leaves in a scattered order, so that any
 * run of them is a sample too. Estimates the bytes of all records. */
static rfl_status take_sample(rfl_worker *w, const builder *b, size_t budget, rfl_strip *sample,
                              double *all_bytes) {
    size_t leaves = leaf_count(b), most = RFL_MIN(b->in.count, budget / 2);
    size_t limit = RFL_MAX(budget / 32, budget / b->in.count), bytes = 0;
    RFL_TRY(create_strip(w, most, budget + limit, sample));
    /* An odd stride visits all the numbers below a power of two; the golden ratio spreads them. */
    uint64_t mask = rfl_low_bits(rfl_bit_width(leaves - 1)), stride = (uint64_t)(mask * 0.618) | 1;
    bool full = false;
    for (uint64_t leaf = 0; !full; leaf = (leaf + stride) & mask)
        for (size_t i = leaf_begin(b, leaf); i < leaf_begin(b, leaf + 1) && !full; i++) {
            bytes += add_record(b, i, limit, sample);
            full = sample->count == most || sample->starts[sample->count] >= budget;
        }
    *all_bytes = (double)bytes / (double)sample->count * b->in.count;
    return RFL_OK;
}

/* The width whose table is a small part of what it codes, or 0. */
static unsigned choose_width(double bytes, bool favor_size) {
    unsigned widest = favor_size ? 13 : 12;
    unsigned width = rfl_bit_width((uint64_t)bytes / (12 * sizeof(rfl_symbol)));
    return width <= RFL_NARROWEST_CODE - 2
               ? 0
               : RFL_MIN(RFL_MAX(width - 1, RFL_NARROWEST_CODE), widest);
}

/* Trains a table on most of a sample, and keeps it if the rest shows that it pays. */
static rfl_status try_symbols(rfl_worker *w, builder *b, unsigned width, double plain_bytes) {
    size_t budget = (size_t)(b->in.favor_size ? 256 : 64) << width;
    rfl_strip sample;
    double bytes;
    RFL_TRY(take_sample(w, b, budget, &sample, &bytes));
    size_t held_back = rfl_divide_up(sample.count, 8);
    sample.count -= held_back;
    RFL_TRY(rfl_symbols_train(w, &b->arena, &sample, width, &b->table));

    rfl_strip test = {sample.text, sample.starts + sample.count, held_back};
    size_t test_bytes = test.starts[test.count] - test.starts[0] + test.count;
    uint32_t *codes;
    RFL_SCRATCH(w, codes, test_bytes);
    double length = (double)rfl_symbols_encode(&b->table, &test, codes) / test_bytes * plain_bytes;
    if (length * width / 8 + (double)(sizeof(rfl_symbol) << width) > 0.9 * plain_bytes)
        return RFL_OK;
    b->header.code_width = (uint8_t)width;
    b->header.length = (uint64_t)length;
    return RFL_OK;
}

/* Fills in the header, with a guess for its length. */
static rfl_status plan(rfl_worker *w, builder *b) {
    b->header = (rfl_list_header){
        .count = b->in.count,
        .leaf_shift = b->in.favor_size ? 6 : 4,
        .front_coded = b->in.front_coded,
    };
    if (b->in.count == 0) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_strip probe;
    double bytes;
    RFL_TRY(take_sample(w, b, PROBE_BYTES, &probe, &bytes));
    b->header.length = (uint64_t)bytes + b->in.count;
    unsigned width = choose_width(bytes, b->in.favor_size);
    if (width) RFL_TRY(try_symbols(w, b, width, (double)b->header.length));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_list_estimate(rfl_worker *w, const rfl_list_input *in, uint64_t *bytes) {
    builder b = {.in = *in};
    rfl_status status = plan(w, &b);
    *bytes = rfl_list_layout(b.header).region.size;
    rfl_arena_free(&b.arena);
    return status;
}

/* Codes are packed as they come, but for the last few, which wait for the next leaf. */
typedef struct {
    uint32_t codes[WHOLE_BYTES];
    size_t count;
} leftover;

static rfl_status pack_codes(rfl_worker *w, const uint32_t *codes, size_t count, unsigned width,
                             rfl_buffer *out) {
    size_t size = count / WHOLE_BYTES * width;
    RFL_TRY(rfl_buffer_reserve(w, out, size));
    w->kernels->numbers.pack32(codes, count, width, out->data + out->size);
    out->size += size;
    return RFL_OK;
}

static rfl_status append_coded(rfl_worker *w, const rfl_symbol_table *table,
                               const rfl_strip *records, leftover *waiting, stretch *out) {
    uint32_t *codes;
    RFL_SCRATCH(w, codes, WHOLE_BYTES + records->starts[records->count] + records->count);
    memcpy(codes, waiting->codes, sizeof waiting->codes);
    size_t count = rfl_symbols_encode(table, records, codes + waiting->count);
    out->length += count;
    count += waiting->count;
    waiting->count = count % WHOLE_BYTES;
    memcpy(waiting->codes, codes + count - waiting->count, sizeof waiting->codes);
    return pack_codes(w, codes, count - waiting->count, table->width, &out->stream);
}

static rfl_status append_plain(rfl_worker *w, const rfl_strip *records, stretch *out) {
    for (size_t i = 0; i < records->count; i++) {
        rfl_string record = rfl_strip_get(records, i);
        char size[RFL_LONGEST_VARINT];
        RFL_TRY(rfl_buffer_append(w, &out->stream, size, rfl_varint_write(record.size, size)));
        RFL_TRY(rfl_buffer_append(w, &out->stream, record.data, record.size));
    }
    out->length = out->stream.size;
    return RFL_OK;
}

static rfl_status append_leaf(rfl_worker *w, const builder *b, size_t leaf, leftover *waiting,
                              stretch *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t begin = leaf_begin(b, leaf), end = leaf_begin(b, leaf + 1), bytes = 0;
    for (size_t i = begin; i < end; i++) bytes += b->in.strings[i].size;
    for (size_t i = end; i < leaf_begin(b, leaf + 2); i++)
        __builtin_prefetch(b->in.strings[i].data);
    rfl_strip records;
    RFL_TRY(create_strip(w, end - begin, bytes, &records));
    for (size_t i = begin; i < end; i++) add_record(b, i, SIZE_MAX, &records);
    out->text_size += bytes;
    out->plain_size += records.starts[records.count] + records.count;
    RFL_TRY(b->header.code_width ? append_coded(w, &b->table, &records, waiting, out)
                                 : append_plain(w, &records, out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status code_stretch(rfl_worker *w, void *job, size_t index) {
    const builder *b = job;
    stretch *out = &b->stretches[index];
    size_t leaves = STRETCH >> b->header.leaf_shift;
    leftover waiting = {0};
    *out = (stretch){.stream = {out->stream.data, 0, out->stream.capacity}};
    for (size_t leaf = index * leaves; leaf < RFL_MIN((index + 1) * leaves, leaf_count(b));
         leaf++) {
        b->offsets[leaf] = out->length;
        RFL_TRY(append_leaf(w, b, leaf, &waiting, out));
    }
    if (waiting.count == 0) return RFL_OK;
    for (; waiting.count < WHOLE_BYTES; out->length++)
        waiting.codes[waiting.count++] = RFL_PADDING_CODE;
    return pack_codes(w, waiting.codes, WHOLE_BYTES, b->table.width, &out->stream);
}

/* Into zeros that have slack. */
static void put_bits(uint8_t *out, uint64_t bit, uint64_t value) {
    uint64_t word = rfl_load64(out + bit / 8) | value << bit % 8;
    memcpy(out + bit / 8, &word, sizeof word);
}

static rfl_status join(rfl_worker *w, builder *b, rfl_buffer *out) {
    b->header.length = 0;
    for (size_t i = 0; i < b->stretch_count; i++) {
        b->header.length += b->stretches[i].length;
        b->header.text_size += b->stretches[i].text_size;
    }
    rfl_list layout = rfl_list_layout(b->header);
    RFL_TRY(rfl_buffer_reserve(w, out, layout.region.size));
    uint8_t *stored = out->data + out->size;
    RFL_TRY(rfl_buffer_zeros(w, out, layout.stream_at));
    memcpy(stored, &b->header, sizeof b->header);
    if (b->header.code_width)
        memcpy(stored + RFL_LIST_SYMBOLS_AT, b->table.symbols,
               sizeof(rfl_symbol) << b->table.width);

    size_t leaves = STRETCH >> b->header.leaf_shift;
    for (uint64_t leaf = 0, base = 0; leaf <= layout.leaves; leaf++) {
        if (leaf && leaf % leaves == 0) base += b->stretches[leaf / leaves - 1].length;
        uint64_t offset = leaf < layout.leaves ? base + b->offsets[leaf] : b->header.length;
        put_bits(stored + layout.offsets_at, leaf * layout.offset_width, offset);
    }
    for (const stretch *part = b->stretches; part < b->stretches + b->stretch_count; part++)
        RFL_TRY(rfl_buffer_append(w, out, part->stream.data, part->stream.size));
    return RFL_OK;
}

static bool sample_misled(const builder *b) {
    uint64_t coded = 0, plain = 0;
    for (size_t i = 0; i < b->stretch_count; i++) {
        coded += b->stretches[i].stream.size;
        plain += b->stretches[i].plain_size;
    }
    return b->header.code_width && coded > plain;
}

static rfl_status build(rfl_worker *w, builder *b, rfl_buffer *out) {
    RFL_TRY(plan(w, b));
    size_t stretches = rfl_divide_up(b->in.count, STRETCH);
    RFL_ARRAY(w, &b->arena, b->offsets, leaf_count(b));
    RFL_NEW(w, &b->arena, b->stretches, stretches);
    b->stretch_count = stretches;
    RFL_TRY(rfl_parallel_for(w, stretches, code_stretch, b));
    if (sample_misled(b)) {
        b->header.code_width = 0;
        RFL_TRY(rfl_parallel_for(w, stretches, code_stretch, b));
    }
    return join(w, b, out);
}

rfl_status rfl_list_build(rfl_worker *w, const rfl_list_input *in, rfl_buffer *out,
                          rfl_list_header *header) {
    builder b = {.in = *in};
    rfl_status status = build(w, &b, out);
    *header = b.header;
    for (size_t i = 0; i < b.stretch_count; i++) rfl_buffer_free(&b.stretches[i].stream);
    rfl_arena_free(&b.arena);
    return status;
}
