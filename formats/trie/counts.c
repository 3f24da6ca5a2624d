/* Running totals in blocks of Elias-Fano codes. A block is decoded whole, by vector kernels. */
#include "formats/trie/counts.h"

enum {
    BLOCK = 256,
    MAX_HIGH_BITS = 3 * BLOCK, /* r >> b is below 2n */
    SPARE = RFL_SLACK / sizeof(uint32_t),
};

typedef struct {
    uint32_t rows, words;
} entry;

typedef struct {
    uint32_t codes, cut, high_words, words;
} block_form;

static block_form form_of(uint32_t all_codes, size_t block, uint32_t rows) {
    uint32_t codes = (uint32_t)RFL_MIN(BLOCK, all_codes - block * BLOCK);
    uint32_t cut = rfl_bit_width(rows / codes / 2);
    uint32_t high_words = (uint32_t)rfl_words_for(codes + (rows >> cut));
    return (block_form){codes, cut, high_words, high_words + (uint32_t)rfl_words_for(codes * cut)};
}

static block_form form_to_write(const uint32_t *before, uint32_t codes, size_t block) {
    return form_of(codes, block,
                   before[RFL_MIN(codes, (block + 1) * BLOCK)] - before[block * BLOCK]);
}

static size_t block_count(uint32_t codes) {
    return rfl_divide_up(codes, BLOCK);
}

static size_t directory_bytes(uint32_t codes) {
    return (block_count(codes) + 1) * sizeof(entry);
}

uint64_t rfl_counts_bytes(const uint32_t *before, uint32_t codes) {
    uint64_t bytes = directory_bytes(codes);
    for (size_t block = 0; block < block_count(codes); block++)
        bytes += 8 * form_to_write(before, codes, block).words;
    return bytes;
}

static void write_block(const rfl_worker *w, const uint32_t *before, block_form form,
                        uint64_t *out) {
    uint32_t lows[BLOCK + SPARE];
    for (uint32_t i = 0; i < form.codes; i++) {
        uint32_t total = before[i + 1] - before[0];
        rfl_bit_set(out, i + (total >> form.cut));
        lows[i] = total & (uint32_t)rfl_low_bits(form.cut);
    }
    w->kernels->numbers.pack32(lows, form.codes, form.cut, (uint8_t *)(out + form.high_words));
}

void rfl_counts_write(const rfl_worker *w, const uint32_t *before, uint32_t codes, uint8_t *out) {
    entry *directory = (entry *)out;
    uint64_t *words = (uint64_t *)(out + directory_bytes(codes));
    uint32_t used = 0;
    for (size_t block = 0; block < block_count(codes); block++) {
        block_form form = form_to_write(before, codes, block);
        directory[block] = (entry){before[block * BLOCK], used};
        write_block(w, before + block * BLOCK, form, words + used);
        used += form.words;
    }
    directory[block_count(codes)] = (entry){before[codes], used};
}

/* before[i]: the rows of all codes below code i of a block, for i up to and including its size. */
static rfl_status read_block(rfl_worker *w, const rfl_counts *counts, size_t block,
                             uint32_t before[restrict BLOCK + 1]) {
    entry ends[2];
    RFL_TRY(rfl_region_read(w, &counts->region, block * sizeof(entry), ends, sizeof ends));
    block_form form = form_of(counts->codes, block, ends[1].rows - ends[0].rows);
    uint64_t offset = directory_bytes(counts->codes) + UINT64_C(8) * ends[0].words;
    RFL_TRY(rfl_region_claim(w, &counts->region, offset, 8 * form.words));

    const uint64_t *words = (const uint64_t *)(counts->region.data + offset);
    uint32_t highs[MAX_HIGH_BITS + SPARE], lows[BLOCK + SPARE];
    if (w->kernels->bits.positions(words, form.high_words, 0, highs) != form.codes)
        return rfl_region_fail(w, &counts->region, "a block of counts has the wrong length");
    w->kernels->numbers.unpack32((const uint8_t *)(words + form.high_words), form.cut, 0,
                                 form.codes, lows);
    before[0] = ends[0].rows;
    for (uint32_t i = 0; i < form.codes; i++)
        before[(size_t)i + 1] = ends[0].rows + ((highs[i] - i) << form.cut) + lows[i];
    return RFL_OK;
}

static rfl_status sum_range(rfl_worker *w, const rfl_counts *counts, uint32_t low, uint32_t high,
                            uint32_t *out) {
    uint32_t before[BLOCK + 1];
    RFL_TRY(read_block(w, counts, low / BLOCK, before));
    uint32_t below = before[low % BLOCK];
    if (high / BLOCK != low / BLOCK) RFL_TRY(read_block(w, counts, high / BLOCK, before));
    *out = before[high % BLOCK + 1] - below;
    return RFL_OK;
}

rfl_status rfl_counts_sum(rfl_worker *w, const rfl_counts *counts, uint32_t low, uint32_t high,
                          const uint64_t *members, uint32_t *out) {
    if (!members) return sum_range(w, counts, low, high, out);
    uint32_t before[BLOCK + 1], sum = 0;
    size_t loaded = SIZE_MAX;
    for (size_t first = low - low % 64; first <= high; first += 64) {
        uint64_t word = members[first / 64] & rfl_low_bits((unsigned)RFL_MIN(64, high - first + 1));
        if (first < low) word &= ~rfl_low_bits(low % 64);
        if (word && loaded != first / BLOCK) {
            loaded = first / BLOCK;
            RFL_TRY(read_block(w, counts, loaded, before));
        }
        for (; word; word &= word - 1) {
            size_t i = first % BLOCK + (size_t)__builtin_ctzll(word);
            sum += before[i + 1] - before[i];
        }
    }
    *out = sum;
    return RFL_OK;
}

rfl_status rfl_counts_add(rfl_worker *w, const rfl_counts *counts, uint32_t low, uint32_t high,
                          uint32_t *out) {
    uint32_t before[BLOCK + 1];
    for (size_t code = low; code <= high;) {
        RFL_TRY(read_block(w, counts, code / BLOCK, before));
        size_t first = code % BLOCK, count = RFL_MIN(BLOCK - first, high - code + 1);
        for (size_t i = 0; i < count; i++) out[i] += before[first + i + 1] - before[first + i];
        code += count;
        out += count;
    }
    return RFL_OK;
}
