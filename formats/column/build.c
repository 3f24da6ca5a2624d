#include "formats/column/build.h"

#include <assert.h>
#include <math.h>

#include "formats/column/stored.h"
#include "formats/column/survey.h"
#include "formats/segment/segment.h"

struct rfl_column_image {
    struct {
        rfl_column_header header;
        uint64_t entries[RFL_PART_COUNT];
    } head;
    rfl_buffer parts[RFL_PART_COUNT]; /* one that is absent has no data */
    rfl_string spans[1 + 2 * RFL_PART_COUNT];
    size_t span_count;
};

/* A way to store the rows. Its cost is its size, raised by what it loses in speed. */
typedef struct {
    rfl_encoding_id encoding;
    rfl_sequence sequence;
    double cost;
} choice;

typedef struct {
    const rfl_column_input *in;
    rfl_column_options options;
    rfl_column_image *image;
    rfl_column_header *header;
    choice best;
} builder;

enum {
    /* A larger dictionary of numbers leaves the cache, and is only made when it is forced. */
    MOST_NUMBERS = 1 << 16,
    FEWEST_ROWS_TO_CODE = 1024,
};

/* By what factor a choice must be smaller than the usual one, which is a trie for text and packed
 * keys for numbers. Short runs are slow to read, and so is a trie of numbers to sum. */
static double handicap(const builder *b, rfl_encoding_id encoding) {
    if (b->options.favor_size) return 1.05;
    return encoding == RFL_ENCODING_PACKED ? 1.3 : 2;
}

static rfl_sequence empty_sequence(const builder *b) {
    return (rfl_sequence){
        .rows = b->in->rows, .favor_size = b->options.favor_size, .words = b->options.words};
}

static rfl_status consider(rfl_worker *w, builder *b, rfl_encoding_id encoding,
                           const rfl_sequence *sequence, size_t extra_bytes, double weight) {
    uint64_t bytes;
    RFL_TRY(rfl_encoding_get(encoding)->estimate(w, sequence, &bytes));
    double cost = (double)(bytes + extra_bytes) * weight;
    if (cost < b->best.cost) b->best = (choice){encoding, *sequence, cost};
    return RFL_OK;
}

static rfl_status store_nulls(rfl_worker *w, builder *b, const uint64_t *nulls) {
    if (b->header->nulls == 0) return RFL_OK;
    return rfl_bitmap_build(w, nulls, b->in->rows, &b->image->parts[RFL_PART_NULLS]);
}

/* ---- Text ---- */

/* When most values differ, in number and in bytes, a dictionary saves less than its codes cost. */
bool rfl_column_keeps_order(const rfl_column_options *options, rfl_text_totals totals) {
    if (options->encoding) return rfl_encoding_get(options->encoding)->stores_strings;
    return !options->suffix_index && totals.distinct > totals.count * 2 / 3 &&
           totals.distinct_size > totals.size / 3 * 2;
}

/* Whether any of a sample of the values has more than one word. Hashes and ids do not. */
static bool has_spaces(const rfl_sequence *in) {
    enum { SAMPLES = 256 };
    for (size_t i = 0; i < in->rows; i += in->rows / SAMPLES | 1)
        if (in->strings[i].size && memchr(in->strings[i].data, ' ', in->strings[i].size))
            return true;
    return false;
}

/* Words are slower than symbols to decode, so short values and single words, which are seldom
 * searched for phrases and often read, keep to symbols. */
static rfl_status choose_strings(rfl_worker *w, builder *b, const rfl_string *rows,
                                 const uint64_t *nulls) {
    enum { LEAST_PROSE = 32 }; /* bytes in the mean value */
    rfl_sequence strings = empty_sequence(b);
    strings.strings = rows;
    rfl_encoding_id forced = b->in->rows ? b->options.encoding : RFL_ENCODING_SYMBOLS;
    b->best = (choice){forced ? forced : RFL_ENCODING_SYMBOLS, strings};
    RFL_TRY(store_nulls(w, b, nulls));
    if (forced) return RFL_OK;
    uint64_t values = b->in->rows - b->header->nulls;
    bool is_prose = b->header->text_size >= values * LEAST_PROSE && has_spaces(&strings);
    if (!b->options.favor_size && !is_prose) return RFL_OK;
    if (b->header->text_size > UINT32_MAX / 4) return RFL_OK; /* it may have too many words */
    b->best.cost = INFINITY;
    RFL_TRY(consider(w, b, RFL_ENCODING_SYMBOLS, &strings, 0, 1));
    /* Long values are worth an index at about the same size, which is all that samples can tell. */
    bool is_long = b->header->text_size >= values * 2 * LEAST_PROSE;
    return consider(w, b, RFL_ENCODING_WORDS, &strings, 0, is_long ? 0.8 : 1);
}

static rfl_status spell_out(rfl_worker *w, builder *b) {
    const rfl_column_input *in = b->in;
    rfl_string *strings;
    uint64_t *nulls;
    RFL_SCRATCH(w, strings, in->rows);
    RFL_NEW(w, &w->scratch, nulls, rfl_words_for(in->rows));
    for (size_t i = 0; i < in->rows; i++) {
        bool is_null = in->codes[i] == in->distinct;
        strings[i] = is_null ? RFL_STRING("") : in->values[in->codes[i]];
        if (is_null) rfl_bit_set(nulls, i);
    }
    return choose_strings(w, b, strings, nulls);
}

static rfl_status choose_text_codes(rfl_worker *w, builder *b, const uint32_t *counts) {
    const rfl_column_input *in = b->in;
    rfl_sequence codes = empty_sequence(b);
    codes.code_count = in->distinct + (b->header->nulls != 0);
    codes.codes = in->codes;
    codes.counts = counts;
    codes.values = in->values;
    codes.value_count = in->distinct;
    if (b->options.encoding) {
        b->best = (choice){b->options.encoding, codes};
    } else {
        RFL_TRY(consider(w, b, RFL_ENCODING_TRIE, &codes, 0, 1));
        RFL_TRY(consider(w, b, RFL_ENCODING_RUNS, &codes, 0, handicap(b, RFL_ENCODING_RUNS)));
    }
    rfl_buffer *parts = b->image->parts;
    if (b->options.suffix_index)
        RFL_TRY(rfl_suffix_index_build(w, in->values, in->distinct, b->options.favor_size,
                                       &parts[RFL_PART_SUFFIXES]));
    return rfl_dictionary_build(w, in->values, in->distinct, b->options.favor_size,
                                &parts[RFL_PART_DICTIONARY]);
}

static rfl_status choose_text(rfl_worker *w, builder *b) {
    const rfl_column_input *in = b->in;
    b->header->distinct = in->distinct;
    if (in->strings) {
        for (size_t i = 0; i < in->rows; i++) b->header->text_size += in->strings[i].size;
        return choose_strings(w, b, in->strings, in->nulls);
    }
    if (in->rows == 0) return spell_out(w, b);
    uint32_t *counts = in->counts;
    uint64_t distinct_size = 0;
    if (!in->encoded) RFL_TRY(rfl_survey_codes(w, in->codes, in->rows, in->distinct + 1, &counts));
    for (size_t code = 0; code < in->distinct; code++) {
        distinct_size += in->values[code].size;
        b->header->text_size += in->values[code].size * counts[code];
    }
    b->header->nulls = counts[in->distinct];
    rfl_text_totals totals = {in->rows - b->header->nulls, b->header->text_size, in->distinct,
                              distinct_size};
    return rfl_column_keeps_order(&b->options, totals) ? spell_out(w, b)
                                                       : choose_text_codes(w, b, counts);
}

/* ---- Numbers ---- */

/* Gives each NULL the key before it, which adds no run, no value and no bit to any block. */
static void fill_nulls(int64_t *keys, const uint64_t *nulls, uint32_t rows) {
    size_t first = 0;
    while (rfl_bit_get(nulls, first)) first++;
    keys[0] = keys[first];
    for (size_t word = 0; word < rfl_words_for(rows); word++)
        for (uint64_t left = nulls[word]; left; left &= left - 1) {
            size_t row = word * 64 + (size_t)__builtin_ctzll(left);
            if (row) keys[row] = keys[row - 1];
        }
}

/* Makes all NaNs the same, and tells whether both zeros occur. */
static bool settle_floats(int64_t *keys, uint32_t rows) {
    bool zero = false, minus_zero = false;
    for (size_t i = 0; i < rows; i++) {
        if (RFL_UNLIKELY(isnan(rfl_float_from_key(keys[i])))) keys[i] = RFL_KEY_NAN;
        zero |= keys[i] == RFL_KEY_ZERO;
        minus_zero |= keys[i] == RFL_KEY_MINUS_ZERO;
    }
    return zero && minus_zero;
}

static rfl_status code_numbers(rfl_worker *w, const builder *b, rfl_key_coding *coding,
                               rfl_sequence *out) {
    const rfl_column_input *in = b->in;
    uint32_t *counts, nulls = b->header->nulls;
    RFL_TRY(rfl_survey_ranks(w, in->keys, in->rows, b->header->distinct, coding));
    for (size_t i = 0; in->nulls && i < in->rows; i++)
        if (rfl_bit_get(in->nulls, i)) coding->codes[i] = coding->distinct;
    *out = empty_sequence(b);
    out->code_count = coding->distinct + (nulls != 0);
    out->codes = coding->codes;
    RFL_TRY(rfl_survey_codes(w, out->codes, in->rows, out->code_count, &counts));
    out->counts = counts;
    return RFL_OK;
}

/* Whether codes stand a chance against the best choice so far: finding them takes a pass. */
static rfl_status codes_may_win(rfl_worker *w, const builder *b, bool *out) {
    uint32_t rows = b->in->rows, distinct = b->header->distinct;
    *out = false;
    if (rows < FEWEST_ROWS_TO_CODE || distinct < 2 || distinct > MOST_NUMBERS) return RFL_OK;
    double entropy, dictionary = (double)distinct * sizeof(int64_t), row_bytes = rows / 8.0;
    RFL_TRY(rfl_survey_entropy(w, b->in->keys, rows, &entropy));
    double trie = dictionary + RFL_MAX(entropy, 1) * row_bytes;
    double packed = dictionary + rfl_bit_width(distinct - 1) * row_bytes;
    *out = trie * handicap(b, RFL_ENCODING_TRIE) < b->best.cost ||
           packed * handicap(b, RFL_ENCODING_PACKED) < b->best.cost;
    return RFL_OK;
}

static rfl_status choose_number_codes(rfl_worker *w, builder *b) {
    static const rfl_encoding_id candidates[] = {RFL_ENCODING_PACKED, RFL_ENCODING_TRIE};
    rfl_key_coding coding;
    rfl_sequence codes;
    RFL_TRY(code_numbers(w, b, &coding, &codes));
    size_t size = coding.distinct * sizeof *coding.keys;
    b->header->distinct = coding.distinct;
    if (b->options.encoding) b->best = (choice){b->options.encoding, codes};
    for (size_t i = 0; !b->options.encoding && i < RFL_LENGTH(candidates); i++)
        RFL_TRY(consider(w, b, candidates[i], &codes, size, handicap(b, candidates[i])));
    if (!b->best.sequence.code_count) return RFL_OK;
    rfl_buffer_free(&b->image->parts[RFL_PART_NULLS]);
    return rfl_buffer_append(w, &b->image->parts[RFL_PART_DICTIONARY], coding.keys, size);
}

static rfl_status choose_numbers(rfl_worker *w, builder *b) {
    const rfl_column_input *in = b->in;
    if (in->nulls) fill_nulls(in->keys, in->nulls, in->rows);
    bool codable = in->type.kind != RFL_FLOAT || !settle_floats(in->keys, in->rows);
    rfl_key_survey survey;
    RFL_TRY(rfl_survey_keys(w, in->keys, in->rows, &survey));
    b->header->min = survey.min;
    b->header->max = survey.max;
    b->header->distinct = RFL_MIN(survey.distinct, in->rows - b->header->nulls);

    rfl_encoding_id forced = b->options.encoding;
    rfl_sequence keys = empty_sequence(b);
    keys.keys = in->keys;
    bool forced_keys = forced && rfl_encoding_get(forced)->stores_keys;
    if (forced && !forced_keys && codable) return choose_number_codes(w, b);
    RFL_TRY(store_nulls(w, b, in->nulls));
    if (forced_keys) {
        b->best = (choice){forced, keys};
        return RFL_OK;
    }
    size_t bitmap_size = b->image->parts[RFL_PART_NULLS].size;
    RFL_TRY(consider(w, b, RFL_ENCODING_PACKED, &keys, bitmap_size, 1));
    RFL_TRY(consider(w, b, RFL_ENCODING_RUNS, &keys, bitmap_size, handicap(b, RFL_ENCODING_RUNS)));
    if (codable) RFL_TRY(codes_may_win(w, b, &codable));
    return codable ? choose_number_codes(w, b) : RFL_OK;
}

/* Rows without a value: NULL's code, and an empty dictionary. */
static rfl_status choose_nothing(rfl_worker *w, builder *b) {
    b->best = (choice){RFL_ENCODING_RUNS, empty_sequence(b)};
    rfl_sequence *sequence = &b->best.sequence;
    if (b->in->rows == 0) {
        b->best.encoding = RFL_ENCODING_PACKED;
        RFL_SCRATCH(w, sequence->keys, 0);
        return RFL_OK;
    }
    uint32_t *codes;
    RFL_SCRATCH(w, codes, b->in->rows);
    sequence->codes = memset(codes, 0, b->in->rows * sizeof *codes);
    sequence->code_count = 1;
    sequence->counts = &b->header->nulls;
    return rfl_buffer_reserve(w, &b->image->parts[RFL_PART_DICTIONARY], 0);
}

/* ---- The image ---- */

static rfl_status check_options(rfl_worker *w, rfl_type type, const rfl_column_options *options) {
    const rfl_encoding *forced = rfl_encoding_get(options->encoding);
    if (options->encoding && !forced)
        return rfl_fail(w, RFL_INVALID, "there is no encoding %d", options->encoding);
    if (!forced || forced->stores_codes || type.kind == RFL_NULL) return RFL_OK;
    if (type.kind != RFL_TEXT)
        return rfl_fail(w, RFL_INVALID, "%s holds only text, not %s; use packed, runs or trie",
                        forced->name, rfl_type_name(type).text);
    if (options->suffix_index)
        return rfl_fail(w, RFL_INVALID, "%s has no dictionary for a suffix index; use trie",
                        forced->name);
    return RFL_OK;
}

static rfl_status choose(rfl_worker *w, builder *b) {
    const rfl_column_input *in = b->in;
    if (in->type.kind == RFL_NULL)
        b->header->nulls = in->rows;
    else if (in->nulls)
        b->header->nulls = (uint32_t)w->kernels->bits.popcount(in->nulls, rfl_words_for(in->rows));
    if (in->type.kind == RFL_TEXT) return choose_text(w, b);
    return b->header->nulls == in->rows ? choose_nothing(w, b) : choose_numbers(w, b);
}

static void lay_out(rfl_column_image *image) {
    static const char zeros[RFL_CACHE_LINE];
    uint64_t count = 0;
    for (rfl_part part = 0; part < RFL_PART_COUNT; part++)
        if (image->parts[part].data)
            image->head.entries[count++] = (uint64_t)image->parts[part].size << 8 | part;
    image->head.header.part_count = count;
    size_t end = sizeof image->head.header + count * sizeof *image->head.entries;
    image->spans[image->span_count++] = (rfl_string){(const char *)&image->head, end};
    for (const rfl_buffer *part = image->parts; part < image->parts + RFL_PART_COUNT; part++) {
        if (!part->data) continue;
        size_t start = rfl_round_up(end, rfl_section_alignment(part->size));
        image->spans[image->span_count++] = (rfl_string){zeros, start - end};
        image->spans[image->span_count++] = (rfl_string){(const char *)part->data, part->size};
        end = start + part->size;
    }
}

static rfl_status build(rfl_worker *w, builder *b) {
    RFL_TRY(choose(w, b));
    rfl_buffer *sequence = &b->image->parts[RFL_PART_SEQUENCE];
    b->header->encoding = (uint8_t)b->best.encoding;
    const rfl_buffer *encoded = b->in->encoded;
    RFL_TRY(encoded ? rfl_buffer_append(w, sequence, encoded->data, encoded->size)
                    : rfl_encoding_get(b->best.encoding)->build(w, &b->best.sequence, sequence));
    RFL_TRY(rfl_buffer_reserve(w, sequence, 0));
    lay_out(b->image);
    return RFL_OK;
}

rfl_status rfl_column_build(rfl_worker *w, const rfl_column_input *in,
                            const rfl_column_options *options, rfl_column_image **out) {
    assert(rfl_type_is_storable(in->type));
    *out = NULL;
    RFL_TRY(check_options(w, in->type, options));
    rfl_column_image *image;
    RFL_TRY_ALLOC(image, rfl_allocate(w, 1, sizeof *image));
    memset(image, 0, sizeof *image);
    image->head.header.type = in->type;
    image->head.header.rows = in->rows;

    builder b = {in, *options, image, &image->head.header, {.cost = INFINITY}};
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_status status = build(w, &b);
    rfl_arena_rewind(&w->scratch, mark);
    if (status == RFL_OK)
        *out = image;
    else
        rfl_column_image_free(image);
    return status;
}

const rfl_string *rfl_column_image_spans(const rfl_column_image *image, size_t *count) {
    *count = image->span_count;
    return image->spans;
}

void rfl_column_image_free(rfl_column_image *image) {
    for (rfl_part part = 0; image && part < RFL_PART_COUNT; part++)
        rfl_buffer_free(&image->parts[part]);
    rfl_free(image);
}
