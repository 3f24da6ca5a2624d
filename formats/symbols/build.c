/* Strings in, a stored list out. A sample decides how the records are coded; then stretches of
 * leaves are coded side by side, and joined. */
#include "formats/symbols/list.h"

#include "formats/symbols/table.h"
#include "kernels/bytes/record.h"
#include "kernels/threads/loop.h"

enum {
    STRETCH = 1 << 13,     /* the strings of one task */
    WHOLE_BYTES = 8,       /* so many codes fill whole bytes, whatever their width */
    BATCH_BYTES = 1 << 13, /* of strings that are coded together, unless one leaf has more */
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

static bool opens_leaf(const builder *b, size_t i) {
    return (i & rfl_low_bits(b->header.leaf_shift)) == 0;
}

/* Writes the record of string i, with at most `limit` of its bytes, at the end of a strip. Returns
 * the size of the whole record. */
RFL_INLINE size_t add_record(const builder *b, size_t i, size_t limit, rfl_strip *records) {
    rfl_string value = b->in.strings[i];
    char *out = records->text + records->starts[records->count];
    size_t shared = 0, used = 0;
    if (b->in.front_coded) {
        rfl_string previous = opens_leaf(b, i) ? RFL_STRING("") : b->in.strings[i - 1];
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

/* Trains a table on most of a sample, and keeps it if the rest shows that it takes fewer than
 * `*best` bytes. */
static rfl_status try_symbols(rfl_worker *w, builder *b, unsigned width, double plain_bytes,
                              double *best) {
    rfl_symbol_table table;
    size_t budget = (size_t)(b->in.favor_size ? 256 : 64) << width;
    rfl_strip sample;
    double bytes;
    RFL_TRY(take_sample(w, b, budget, &sample, &bytes));
    size_t held_back = rfl_divide_up(sample.count, 8);
    sample.count -= held_back;
    RFL_TRY(rfl_symbols_train(w, &b->arena, &sample, width, &table));

    rfl_strip test = {sample.text, sample.starts + sample.count, held_back};
    size_t test_bytes = test.starts[test.count] - test.starts[0] + test.count;
    rfl_coded_strings coded;
    RFL_TRY(rfl_symbols_encode(w, &table, &test, &coded));
    double length = (double)coded.count / (double)test_bytes * plain_bytes;
    bytes = length * width / 8 + (double)(sizeof(rfl_symbol) << width);
    if (bytes > *best) return RFL_OK;
    *best = bytes;
    b->table = table;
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
    double plain = (double)b->header.length, best = 0.9 * plain;
    if (width) RFL_TRY(try_symbols(w, b, width, plain, &best));
    /* Random digits, as in hashes, have no long symbols to find, and the narrowest table has room
     * for nearly all their pairs. */
    if (width > RFL_NARROWEST_CODE && best > 0.55 * plain)
        RFL_TRY(try_symbols(w, b, RFL_NARROWEST_CODE, plain, &best));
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

/* Into zeros that have slack. */
static void put_bits(uint8_t *out, uint64_t bit, uint64_t value) {
    uint64_t word = rfl_load64(out + bit / 8) | value << bit % 8;
    memcpy(out + bit / 8, &word, sizeof word);
}

/* Packs codes after the `length` that a stretch has. */
static rfl_status append_codes(rfl_worker *w, const uint32_t *codes, size_t count, unsigned width,
                               stretch *out) {
    size_t single = RFL_MIN(count, -out->length % WHOLE_BYTES); /* up to a byte's border */
    uint64_t bit = out->length * width;
    out->length += count;
    RFL_TRY(rfl_buffer_zeros(w, &out->stream,
                             rfl_divide_up(out->length * width, 8) - out->stream.size));
    for (size_t i = 0; i < single; i++, bit += width) put_bits(out->stream.data, bit, codes[i]);
    w->kernels->numbers.pack32(codes + single, count - single, width, out->stream.data + bit / 8);
    return RFL_OK;
}

/* Each of these appends the records of some leaves, and notes where the leaves start. */

static rfl_status append_coded(rfl_worker *w, const builder *b, const rfl_strip *records,
                               uint64_t *offsets, stretch *out) {
    rfl_coded_strings coded;
    RFL_TRY(rfl_symbols_encode(w, &b->table, records, &coded));
    for (size_t i = 0; i < records->count; i += (size_t)1 << b->header.leaf_shift)
        *offsets++ = out->length + coded.starts[i];
    return append_codes(w, coded.codes, coded.count, b->table.width, out);
}

static rfl_status append_plain(rfl_worker *w, const builder *b, const rfl_strip *records,
                               uint64_t *offsets, stretch *out) {
    for (size_t i = 0; i < records->count; i++) {
        if (opens_leaf(b, i)) *offsets++ = out->stream.size;
        rfl_string record = rfl_strip_get(records, i);
        char size[RFL_LONGEST_VARINT];
        RFL_TRY(rfl_buffer_append(w, &out->stream, size, rfl_varint_write(record.size, size)));
        RFL_TRY(rfl_buffer_append(w, &out->stream, record.data, record.size));
    }
    out->length = out->stream.size;
    return RFL_OK;
}

/* Appends the first few leaves of strings [*begin, limit), and moves *begin past them. */
static rfl_status append_batch(rfl_worker *w, const builder *b, size_t *begin, size_t limit,
                               stretch *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t end = *begin, bytes = 0;
    while (end < limit && (bytes < BATCH_BYTES || !opens_leaf(b, end)))
        bytes += b->in.strings[end++].size;
    rfl_strip records;
    RFL_TRY(create_strip(w, end - *begin, bytes, &records));
    for (size_t i = *begin; i < end; i++) {
        if (i + LOOK_AHEAD < limit) __builtin_prefetch(b->in.strings[i + LOOK_AHEAD].data);
        add_record(b, i, SIZE_MAX, &records);
    }
    out->text_size += bytes;
    out->plain_size += records.starts[records.count] + records.count;
    uint64_t *offsets = b->offsets + (*begin >> b->header.leaf_shift);
    RFL_TRY((b->header.code_width ? append_coded : append_plain)(w, b, &records, offsets, out));
    *begin = end;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status code_stretch(rfl_worker *w, void *job, size_t index) {
    static const uint32_t padding[WHOLE_BYTES] = {RFL_PADDING_CODE};
    const builder *b = job;
    stretch *out = &b->stretches[index];
    *out = (stretch){.stream = {out->stream.data, 0, out->stream.capacity}};
    size_t limit = RFL_MIN((index + 1) * STRETCH, b->in.count);
    for (size_t begin = index * STRETCH; begin < limit;)
        RFL_TRY(append_batch(w, b, &begin, limit, out));
    if (!b->header.code_width) return RFL_OK;
    return append_codes(w, padding, -out->length % WHOLE_BYTES, b->table.width, out);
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
