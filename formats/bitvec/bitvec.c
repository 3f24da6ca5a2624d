/* The bit vector's directory: how it is written, and how rank and select go through it. */
#include "formats/bitvec/bitvec.h"

enum {
    BLOCK_LINES = 8,
    BLOCK_BITS = BLOCK_LINES * RFL_LINE_BITS,
    BLOCK_BYTES = 16, /* of a block's entry in the directory */
    BASE_WIDTH = 44,
    LINE_WIDTH = 12,
    SAMPLE_RATE = 8192,
    BYTES_A_QUERY = 4096, /* with more queries than one in these, all is claimed at once */
    BATCH = 64,           /* selects whose cache misses overlap */
};

static uint64_t block_count(uint64_t size) {
    return size / BLOCK_BITS + 1;
}

static uint64_t blocks_offset(uint64_t size) {
    return 8 * rfl_words_for(size);
}

static uint64_t samples_offset(uint64_t size) {
    return blocks_offset(size) + BLOCK_BYTES * block_count(size);
}

static uint64_t sample_count(uint64_t bits) {
    return rfl_divide_up(bits, SAMPLE_RATE) + 1;
}

uint64_t rfl_bitvec_bytes(uint64_t size) {
    return samples_offset(size) + rfl_round_up(4 * (size / SAMPLE_RATE + 4), 8);
}

/* The bits like `bit` before a block. */
RFL_INLINE uint64_t before_block(const uint8_t *blocks, uint64_t block, bool bit) {
    uint64_t ones = rfl_load64(blocks + block * BLOCK_BYTES) & rfl_low_bits(BASE_WIDTH);
    return bit ? ones : block * BLOCK_BITS - ones;
}

/* Those of a block before one of its lines. */
RFL_INLINE uint32_t before_line(const uint8_t *blocks, uint64_t block, unsigned line, bool bit) {
    unsigned at = BASE_WIDTH - LINE_WIDTH + line * LINE_WIDTH;
    uint32_t field = rfl_load32(blocks + block * BLOCK_BYTES + at / 8) >> at % 8;
    uint32_t ones = field & rfl_low_bits(LINE_WIDTH) & -(uint32_t)(line != 0);
    return bit ? ones : line * RFL_LINE_BITS - ones;
}

static uint64_t write_blocks(const rfl_worker *w, const uint64_t *words, uint64_t size,
                             uint8_t *blocks) {
    uint64_t ones = 0, word = 0;
    for (uint64_t block = 0; block < block_count(size); block++) {
        rfl_uwide entry = ones;
        uint64_t within = 0;
        for (unsigned line = 0; line < BLOCK_LINES; line++) {
            if (line) entry |= (rfl_uwide)within << (BASE_WIDTH + (line - 1) * LINE_WIDTH);
            size_t count = RFL_MIN(RFL_LINE_WORDS, rfl_words_for(size) - word);
            within += w->kernels->bits.popcount(words + word, count);
            word += count;
        }
        memcpy(blocks + block * BLOCK_BYTES, &entry, BLOCK_BYTES);
        ones += within;
    }
    return ones;
}

/* Writes the samples of the `count` bits like `bit`, and returns their end. */
static uint32_t *write_samples(const uint8_t *blocks, uint64_t size, bool bit, uint64_t count,
                               uint32_t *out) {
    uint32_t block = 0, last = (uint32_t)(block_count(size) - 1);
    for (uint64_t rank = 0; rank < count; rank += SAMPLE_RATE) {
        while (block < last && before_block(blocks, block + 1, bit) <= rank) block++;
        *out++ = block;
    }
    *out++ = last;
    return out;
}

static uint64_t write_directory(const rfl_worker *w, const uint64_t *words, uint64_t size,
                                uint8_t *out) {
    uint64_t ones = write_blocks(w, words, size, out);
    uint32_t *samples = (uint32_t *)(out + BLOCK_BYTES * block_count(size));
    memset(samples, 0, rfl_bitvec_bytes(size) - samples_offset(size));
    samples = write_samples(out, size, false, size - ones, samples);
    write_samples(out, size, true, ones, samples);
    return ones;
}

uint64_t rfl_bitvec_index(const rfl_worker *w, uint64_t *stored, uint64_t size) {
    return write_directory(w, stored, size, (uint8_t *)stored + blocks_offset(size));
}

static rfl_status damaged(rfl_worker *w, const rfl_bitvec *vector) {
    return rfl_region_fail(w, &vector->region, "a bit vector disagrees with its counts");
}

rfl_status rfl_bitvec_open(rfl_worker *w, rfl_region region, uint64_t size, uint64_t ones,
                           rfl_bitvec *out) {
    if (size > RFL_BITVEC_MAX_SIZE || ones > size || region.size != rfl_bitvec_bytes(size))
        return rfl_region_fail(w, &region, "a bit vector has the wrong size");
    uint64_t samples = samples_offset(size);
    *out = (rfl_bitvec){region,
                        size,
                        ones,
                        blocks_offset(size),
                        {samples, samples + 4 * sample_count(size - ones)}};
    return RFL_OK;
}

rfl_status rfl_bitvec_verify(rfl_worker *w, const rfl_bitvec *vector) {
    RFL_TRY(rfl_region_claim(w, &vector->region, 0, vector->region.size));
    const uint64_t *words = rfl_bitvec_words(vector);
    uint64_t size = vector->size;
    if (size % 64 && words[size / 64] >> size % 64) return damaged(w, vector);

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t bytes = vector->region.size - vector->blocks_at;
    uint8_t *directory;
    RFL_SCRATCH(w, directory, bytes);
    bool sound = write_directory(w, words, size, directory) == vector->ones &&
                 memcmp(directory, vector->region.data + vector->blocks_at, bytes) == 0;
    rfl_arena_rewind(&w->scratch, mark);
    return sound ? RFL_OK : damaged(w, vector);
}

void rfl_bitvec_prefetch(const rfl_bitvec *vector, uint64_t at) {
    if (at >= vector->size) return;
    __builtin_prefetch(vector->region.data + at / 8);
    __builtin_prefetch(vector->region.data + vector->blocks_at + at / BLOCK_BITS * BLOCK_BYTES);
}

rfl_status rfl_bitvec_claim(rfl_worker *w, const rfl_bitvec *vector, uint64_t first,
                            uint64_t count) {
    if (first > vector->size || count > vector->size - first) return damaged(w, vector);
    return rfl_region_claim(w, &vector->region, first / 64 * 8,
                            8 * (rfl_words_for(first + count) - first / 64));
}

/* Claims the line of bit `at`, which is at most the size. */
RFL_INLINE rfl_status claim_line(rfl_worker *w, const rfl_bitvec *vector, uint64_t at) {
    uint64_t offset = at / RFL_LINE_BITS * RFL_CACHE_LINE;
    return rfl_region_claim(w, &vector->region, offset,
                            RFL_MIN(RFL_CACHE_LINE, vector->region.size - offset));
}

/* Claims the entries of blocks `first` to `last`. */
RFL_INLINE rfl_status claim_blocks(rfl_worker *w, const rfl_bitvec *vector, uint64_t first,
                                   uint64_t last) {
    return rfl_region_claim(w, &vector->region, vector->blocks_at + first * BLOCK_BYTES,
                            (last - first + 1) * BLOCK_BYTES);
}

RFL_INLINE rfl_status claim_for_rank(rfl_worker *w, const rfl_bitvec *vector, uint64_t at) {
    if (RFL_UNLIKELY(at > vector->size)) return damaged(w, vector);
    RFL_TRY(claim_line(w, vector, at));
    return claim_blocks(w, vector, at / BLOCK_BITS, at / BLOCK_BITS);
}

/* Each loop is short, so that the processor has the loads of many queries under way at once. */
RFL_INLINE void rank_claimed(const rfl_worker *w, const rfl_bitvec *vector, const uint64_t *at,
                             size_t count, uint64_t *out) {
    const uint8_t *blocks = vector->region.data + vector->blocks_at;
    for (size_t i = 0; i < count; i++) {
        uint64_t block = at[i] / BLOCK_BITS;
        out[i] = before_block(blocks, block, true) +
                 before_line(blocks, block, at[i] / RFL_LINE_BITS % BLOCK_LINES, true);
    }
    w->kernels->bits.rank(rfl_bitvec_words(vector), at, count, out);
}

rfl_status rfl_bitvec_rank(rfl_worker *w, const rfl_bitvec *vector, uint64_t at, uint64_t *out) {
    rfl_bitvec_prefetch(vector, at);
    RFL_TRY(claim_for_rank(w, vector, at));
    rank_claimed(w, vector, &at, 1, out);
    return RFL_OK;
}

rfl_status rfl_bitvec_ranks(rfl_worker *w, const rfl_bitvec *vector, const uint64_t *at,
                            size_t count, uint64_t *out) {
    if (count > vector->region.size / BYTES_A_QUERY) {
        for (size_t i = 0; i < count; i++)
            if (RFL_UNLIKELY(at[i] > vector->size)) return damaged(w, vector);
        RFL_TRY(rfl_region_claim(w, &vector->region, 0, vector->region.size));
    } else {
        for (size_t i = 0; i < count; i++) {
            rfl_bitvec_prefetch(vector, at[i]);
            RFL_TRY(claim_for_rank(w, vector, at[i]));
        }
    }
    rank_claimed(w, vector, at, count, out);
    return RFL_OK;
}

/* The blocks, both included, that the samples on either side of a bit confine it to. */
typedef struct {
    uint32_t first, last;
} stretch;

RFL_INLINE rfl_status find_stretch(rfl_worker *w, const rfl_bitvec *vector, bool bit, uint64_t rank,
                                   stretch *out) {
    if (rank >= (bit ? vector->ones : vector->size - vector->ones)) return damaged(w, vector);
    uint64_t offset = vector->samples_at[bit] + rank / SAMPLE_RATE * 4;
    RFL_TRY(rfl_region_claim(w, &vector->region, offset, sizeof *out));
    memcpy(out, vector->region.data + offset, sizeof *out);
    return RFL_OK;
}

/* The start of the line that holds a bit, and its rank there. */
RFL_INLINE uint64_t find_line(const uint8_t *blocks, stretch among, bool bit, uint64_t rank,
                              uint32_t *rest) {
    uint64_t block = among.first;
    for (uint32_t count = among.last - among.first + 1; count > 1; count -= count / 2)
        block += count / 2 & -(uint32_t)(before_block(blocks, block + count / 2, bit) <= rank);
    uint32_t within = (uint32_t)(rank - before_block(blocks, block, bit));
    unsigned line = 0;
    for (unsigned next = 1; next < BLOCK_LINES; next++)
        line += before_line(blocks, block, next, bit) <= within;
    *rest = within - before_line(blocks, block, line, bit);
    return block * BLOCK_BITS + line * RFL_LINE_BITS;
}

static rfl_status select_batch(rfl_worker *w, const rfl_bitvec *vector, const bool *bits,
                               const uint64_t *ranks, size_t count, uint64_t *out) {
    const uint8_t *blocks = vector->region.data + vector->blocks_at;
    stretch among[BATCH];
    uint32_t rests[BATCH];
    for (size_t i = 0; i < count; i++)
        RFL_TRY(find_stretch(w, vector, bits[i], ranks[i], &among[i]));
    for (size_t i = 0; i < count; i++) {
        if (among[i].first > among[i].last || among[i].last >= block_count(vector->size))
            return damaged(w, vector);
        RFL_TRY(claim_blocks(w, vector, among[i].first, among[i].last));
        __builtin_prefetch(blocks + (uint64_t)among[i].first * BLOCK_BYTES);
        __builtin_prefetch(blocks + (uint64_t)among[i].last * BLOCK_BYTES);
    }
    for (size_t i = 0; i < count; i++) {
        out[i] = bits[i] ? find_line(blocks, among[i], true, ranks[i], &rests[i])
                         : find_line(blocks, among[i], false, ranks[i], &rests[i]);
        if (RFL_UNLIKELY(out[i] >= vector->size)) return damaged(w, vector);
        __builtin_prefetch(vector->region.data + out[i] / 8);
        RFL_TRY(claim_line(w, vector, out[i]));
    }
    w->kernels->bits.select(rfl_bitvec_words(vector), bits, rests, count, out);
    return RFL_OK;
}

rfl_status rfl_bitvec_select(rfl_worker *w, const rfl_bitvec *vector, bool bit, uint64_t rank,
                             uint64_t *out) {
    return select_batch(w, vector, &bit, &rank, 1, out);
}

rfl_status rfl_bitvec_selects(rfl_worker *w, const rfl_bitvec *vector, const bool *bits,
                              const uint64_t *ranks, size_t count, uint64_t *out) {
    for (size_t i = 0; i < count; i += BATCH)
        RFL_TRY(select_batch(w, vector, bits + i, ranks + i, RFL_MIN(BATCH, count - i), out + i));
    return RFL_OK;
}
