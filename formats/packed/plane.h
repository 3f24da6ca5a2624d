/* A plane: up to a block of integers of at most 32 bits, in the smaller of two forms. Stored at any
 * byte, with each part starting on a byte:
 *
 *   head | u32 step, if stepped | residues | gaps | patches
 *
 * A residue is a value or, if `delta`, its difference from the one before less the step, modulo
 * 2^bits; the first value is its own residue. Residues are packed at `width`, and each one that is
 * wider has a patch with its remaining bits, and a gap: the unpatched residues since the last. */
#pragma once

#include "kernels/worker.h"

enum {
    RFL_PLANE_ROWS = 1024,
    /* Of arrays that hold a plane's values and slack. */
    RFL_PLANE_ROOM = RFL_PLANE_ROWS + RFL_SLACK / sizeof(uint32_t),
    /* No form is chosen that is likely to be larger than plain, and a gap has at most 10 bits. */
    RFL_PLANE_MOST_BYTES = 8 + RFL_PLANE_ROWS * 5,
};

/* From the lowest bit up. */
typedef struct {
    uint32_t width : 6, patch_width : 6, gap_width : 4, patches : 10;
    uint32_t delta : 1, stepped : 1, zero : 4;
} rfl_plane_head;
_Static_assert(sizeof(rfl_plane_head) == 4, "stored");

typedef struct {
    rfl_plane_head head;
    uint32_t step, mask;
    const uint8_t *residues, *gaps, *patches;
} rfl_plane;

/* Stores values below 2^bits, and returns the end of what it wrote. */
uint8_t *rfl_plane_encode(const rfl_kernels *k, const uint32_t *values, size_t count, unsigned bits,
                          bool favor_size, uint8_t *out);
/* The end of the plane that starts at `in`, or NULL if it is ill-formed or goes past `end`. */
const uint8_t *rfl_plane_open(const uint8_t *in, const uint8_t *end, size_t count, unsigned bits,
                              rfl_plane *out);
/* Value i goes to room[i], for each i in [begin, end). The rest of the room is overwritten. */
void rfl_plane_decode(const rfl_kernels *k, const rfl_plane *plane, size_t begin, size_t end,
                      uint32_t room[RFL_PLANE_ROOM]);
/* The values at rows[i] % RFL_PLANE_ROWS, which ascend. `count` is not 0. */
void rfl_plane_pick(const rfl_kernels *k, const rfl_plane *plane, const uint32_t *rows,
                    size_t count, uint32_t room[RFL_PLANE_ROOM]);
