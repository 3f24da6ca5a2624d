/* The kernels that read compressed strings, compiled once for each instruction set. The including
 * file defines VECTOR_BYTES. No loop has a branch that depends on a short string's size. */
#pragma once

#include "kernels/bytes/bytes.h"
#include "kernels/bytes/record.h"

enum {
    USUAL_WIDTH = 12,   /* of the codes of long lists: worth loops with constant shifts */
    CODES_AHEAD = 2048, /* in bytes: the processor's own prefetching stops at the end of a page */
};

/* At least four codes. */
RFL_INLINE uint64_t codes_at(const uint8_t *codes, uint64_t bit) {
    return rfl_load64(codes + bit / 8) >> bit % 8;
}

typedef struct {
    char *text;
    size_t *start; /* of the next string: overwritten until a symbol opens it */
    size_t size;
} expansion;

RFL_INLINE void append_symbol(expansion *to, const rfl_symbol *from) {
    rfl_symbol shape = {.shape = from->shape};
    memcpy(to->text + to->size, from, sizeof *from);
    *to->start = to->size;
    to->start += rfl_symbol_opens(&shape);
    to->size += rfl_symbol_size(&shape);
}

RFL_INLINE void expand_at_width(const rfl_code_span *in, unsigned width, const rfl_symbol *symbols,
                                rfl_strip *out) {
    const uint8_t *codes = in->codes;
    uint64_t mask = rfl_low_bits(width), bit = in->begin * width, left = in->end - in->begin;
    expansion to = {out->text, out->starts, 0};
    for (; left >= 4; left -= 4, bit += 4 * width) {
        uint64_t four = codes_at(codes, bit);
#pragma GCC unroll 4
        for (unsigned i = 0; i < 4; i++) append_symbol(&to, &symbols[four >> i * width & mask]);
    }
    for (uint64_t rest = codes_at(codes, bit); left; left--, rest >>= width)
        append_symbol(&to, &symbols[rest & mask]);
    *to.start = to.size;
    out->count = (size_t)(to.start - out->starts);
}

static void expand_symbols(const rfl_code_span *in, const rfl_symbol *symbols, rfl_strip *out) {
    if (in->width == USUAL_WIDTH)
        expand_at_width(in, USUAL_WIDTH, symbols, out);
    else
        expand_at_width(in, in->width, symbols, out);
}

RFL_INLINE unsigned weigh_at_width(const rfl_code_span *in, unsigned width, const rfl_clue *clues) {
    uint64_t mask = rfl_low_bits(width), shift = in->begin * width % 8;
    const uint8_t *codes = in->codes + in->begin * width / 8;
    uint32_t evidence = 0, before = UINT16_MAX;
    for (uint64_t left = rfl_divide_up(in->end - in->begin, 8); left; left--, codes += width) {
        __builtin_prefetch(codes + CODES_AHEAD);
        uint64_t fours[2] = {codes_at(codes, shift), codes_at(codes, shift + 4 * width)};
#pragma GCC unroll 8
        for (unsigned i = 0; i < 8; i++) {
            uint32_t clue = rfl_load32(&clues[fours[i / 4] >> i % 4 * width & mask]);
            evidence |= clue & before;
            before = clue >> 16;
        }
    }
    return (uint8_t)(evidence | evidence >> 8);
}

static unsigned weigh_clues(const rfl_code_span *in, const rfl_clue *clues) {
    return in->width == USUAL_WIDTH ? weigh_at_width(in, USUAL_WIDTH, clues)
                                    : weigh_at_width(in, in->width, clues);
}

typedef uint64_t lane __attribute__((vector_size(VECTOR_BYTES), aligned(1), may_alias));
enum { HEAD = RFL_SLACK, LANES = HEAD / VECTOR_BYTES };

__attribute__((noinline)) static void copy_long_string(const rfl_strip *out, size_t i,
                                                       rfl_string fresh) {
    size_t shared = rfl_strip_get(out, i).size - fresh.size;
    char *target = out->text + out->starts[i];
    if (shared > HEAD) memcpy(target, out->text + out->starts[i - 1], shared);
    memcpy(target + shared, fresh.data, fresh.size);
}

/* The head of the previous string stays in registers: loading it back would wait for its stores. */
static size_t restore_prefixes(const rfl_strip *records, size_t room, const rfl_strip *out) {
    static const int64_t ones_then_zeros[2 * HEAD / 8] = {-1, -1, -1, -1, -1, -1, -1, -1};
    const rfl_strip from = *records, to = *out;
    lane head[LANES] = {0};
    size_t size = 0, total = to.starts[0] = 0;
    for (size_t i = 0, shared; i < from.count; i++) {
        rfl_string fresh = rfl_strip_get(&from, i);
        if (!rfl_record_take(&fresh, size, &shared)) return SIZE_MAX;
        size_t start = total;
        size = shared + fresh.size;
        to.starts[i + 1] = total += size;
        if (RFL_UNLIKELY(total > room)) continue;
        /* This lies inside the text, since the shared bytes all come from earlier records. */
        const lane *source = (const lane *)(fresh.data - shared);
        const lane *keep =
            (const lane *)((const char *)ones_then_zeros + HEAD - RFL_MIN(shared, HEAD));
#pragma GCC unroll 4
        for (size_t l = 0; l < LANES; l++) {
            head[l] = (head[l] & keep[l]) | (source[l] & ~keep[l]);
            ((lane *)(to.text + start))[l] = head[l];
        }
        if (RFL_UNLIKELY(size > HEAD)) copy_long_string(out, i, fresh);
    }
    return total;
}
