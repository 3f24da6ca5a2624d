/* For each byte of a pattern, the permutations that compress and expand its eight items. */
#pragma once

#include "kernels/base.h"

#define BIT(byte, i) ((byte) >> (i)&1)
#define ONES_BELOW(byte, i) __builtin_popcount((byte) & ((1 << (i)) - 1))
#define LANES(f, b) (f(b, 0) | f(b, 1) | f(b, 2) | f(b, 3) | f(b, 4) | f(b, 5) | f(b, 6) | f(b, 7))
#define ROWS4(f, b) LANES(f, b), LANES(f, (b) + 1), LANES(f, (b) + 2), LANES(f, (b) + 3)
#define ROWS16(f, b) ROWS4(f, b), ROWS4(f, (b) + 4), ROWS4(f, (b) + 8), ROWS4(f, (b) + 12)
#define ROWS64(f, b) ROWS16(f, b), ROWS16(f, (b) + 16), ROWS16(f, (b) + 32), ROWS16(f, (b) + 48)
#define ROWS256(f) ROWS64(f, 0), ROWS64(f, 64), ROWS64(f, 128), ROWS64(f, 192)

/* For each pattern, a byte a lane: the places of its ones. */
#define KEPT(byte, i) ((uint64_t)(BIT(byte, i) * (i)) << 8 * ONES_BELOW(byte, i))
static const uint64_t kept_lanes[256] = {ROWS256(KEPT)};

/* Likewise: how many bits like each one precede it, with the bit itself as the sign. */
#define MERGED(byte, i)                                                                            \
    ((uint64_t)(BIT(byte, i) ? 0x80 + ONES_BELOW(byte, i) : (i)-ONES_BELOW(byte, i)) << 8 * (i))
static const uint64_t merged_lanes[256] = {ROWS256(MERGED)};

/* The pattern of the halves of four items. */
static const uint8_t doubled_bits[16] = {0x00, 0x03, 0x0c, 0x0f, 0x30, 0x33, 0x3c, 0x3f,
                                         0xc0, 0xc3, 0xcc, 0xcf, 0xf0, 0xf3, 0xfc, 0xff};
