/* The kernels that expand strings, compiled once for each instruction set. The including file
 * defines VECTOR_BYTES. Neither loop has a branch that depends on a short string's size. */
#pragma once

#include "kernels/bytes/bytes.h"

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

RFL_INLINE void expand_at_width(const rfl_coded_text *in, unsigned width, rfl_strip *out) {
    const rfl_symbol *symbols = in->symbols;
    const uint8_t *codes = in->codes;
    uint64_t mask = rfl_low_bits(width), bit = in->begin * width, left = in->end - in->begin;
    expansion to = {out->text, out->starts, 0};
    for (; left >= 4; left -= 4, bit += 4 * width) {
        uint64_t four = rfl_load64(codes + bit / 8) >> bit % 8;
#pragma GCC unroll 4
        for (unsigned i = 0; i < 4; i++) append_symbol(&to, &symbols[four >> i * width & mask]);
    }
    for (uint64_t rest = rfl_load64(codes + bit / 8) >> bit % 8; left; left--, rest >>= width)
        append_symbol(&to, &symbols[rest & mask]);
    *to.start = to.size;
    out->count = (size_t)(to.start - out->starts);
}

static void expand_symbols(const rfl_coded_text *in, rfl_strip *out) {
    enum { USUAL_WIDTH = 12 }; /* of long lists: worth a loop with constant shifts */
    if (in->width == USUAL_WIDTH)
        expand_at_width(in, USUAL_WIDTH, out);
    else
        expand_at_width(in, in->width, out);
}

typedef uint64_t lane __attribute__((vector_size(VECTOR_BYTES), aligned(1), may_alias));
enum { HEAD = RFL_SLACK, LANES = HEAD / VECTOR_BYTES };

/* The head of the previous string stays in registers: loading it back would wait for its stores. */
static void restore_prefixes(const rfl_strip *records, const size_t *shared, const rfl_strip *out) {
    static const int64_t ones_then_zeros[2 * HEAD / 8] = {-1, -1, -1, -1, -1, -1, -1, -1};
    const rfl_strip from = *records, to = *out;
    lane head[LANES] = {0};
    for (size_t i = 0; i < to.count; i++) {
        size_t size = to.starts[i + 1] - to.starts[i], kept = shared[i];
        /* Inside the text, since the shared bytes all come from earlier records. */
        const char *source = from.text + (from.starts[i + 1] - size);
        char *target = to.text + to.starts[i];
        const lane *keep =
            (const lane *)((const char *)ones_then_zeros + HEAD - RFL_MIN(kept, HEAD));
#pragma GCC unroll 4
        for (size_t l = 0; l < LANES; l++) {
            head[l] = (head[l] & keep[l]) | (((const lane *)source)[l] & ~keep[l]);
            ((lane *)target)[l] = head[l];
        }
        if (RFL_LIKELY(size <= HEAD)) continue;
        if (kept > HEAD) memcpy(target, to.text + to.starts[i - 1], kept);
        memcpy(target + kept, source + kept, size - kept);
    }
}
