/* Choosing a plane's form, writing it and reading it back. */
#include "formats/packed/plane.h"

enum { STEP_SAMPLES = 32 };

static size_t packed_size(size_t count, unsigned width) {
    return (count * width + 7) / 8;
}

/* One way to store a plane, and its cost in bits, with a charge for the time that reading takes. */
typedef struct {
    bool delta;
    uint32_t step;
    unsigned width, top; /* as packed, and of the widest residue */
    size_t cost;
} form;

typedef struct {
    const rfl_kernels *kernels;
    size_t count;
    uint32_t mask;
    size_t patch_charge; /* for each patch */
    size_t slow_charge; /* for patches, and again for deltas: each rules out reading a lone value */
    form best;
} chooser;

static unsigned widest(const uint32_t *values, size_t count) {
    uint32_t all = 0;
    for (size_t i = 0; i < count; i++) all |= values[i];
    return rfl_bit_width(all);
}

/* Tries ever narrower widths than `top`, that of the widest residue, until patches cannot pay. */
static void consider(chooser *c, const uint32_t *residues, unsigned top, bool delta,
                     uint32_t step) {
    size_t fixed = (delta ? c->slow_charge : 0) + (step ? 32 : 0);
    if (fixed + c->count * top < c->best.cost)
        c->best = (form){delta, step, top, top, fixed + c->count * top};
    for (unsigned width = top; width-- > 0;) {
        uint32_t patches = (uint32_t)c->kernels->numbers.count_above32(
            residues, c->count, (uint32_t)rfl_low_bits(width));
        /* As if the patches fell at random: then the longest gap is a few times the mean. */
        uint32_t longest_gap = (uint32_t)c->count * rfl_bit_width(patches) / patches;
        size_t each = top - width + rfl_bit_width(longest_gap - 1) + c->patch_charge;
        size_t extra = fixed + c->slow_charge + patches * each;
        if (patches > c->count / 2 || extra >= c->best.cost) return;
        if (extra + c->count * width < c->best.cost)
            c->best = (form){delta, step, width, top, extra + c->count * width};
    }
}

/* Returns the lowest difference. */
static int32_t consider_step(chooser *c, const uint32_t *values, int32_t difference,
                             uint32_t *residues) {
    uint32_t step = (uint32_t)difference & c->mask;
    rfl_differences found =
        c->kernels->numbers.difference32(values, c->count, step, c->mask, residues);
    consider(c, residues, rfl_bit_width(found.bits), true, step);
    return found.lowest;
}

/* Differences below the step wrap around and need patches, so two steps are worth trying: one that
 * leaves out a few such drops, which is the second lowest of a sample, and the lowest of all. */
static void consider_deltas(chooser *c, const uint32_t *values, uint32_t *residues) {
    int32_t first = INT32_MAX, second = INT32_MAX;
    for (size_t i = 1; i < c->count; i += c->count / STEP_SAMPLES | 1) {
        int32_t difference = (int32_t)(values[i] - values[i - 1]);
        second = RFL_MIN(second, RFL_MAX(first, difference));
        first = RFL_MIN(first, difference);
    }
    int32_t lowest = consider_step(c, values, second, residues);
    if (lowest != second) consider_step(c, values, lowest, residues);
}

static uint8_t *put_packed(const rfl_kernels *k, const uint32_t *values, size_t count,
                           unsigned width, uint8_t *out) {
    if (width) k->numbers.pack32(values, count, width, out);
    return out + packed_size(count, width);
}

/* Moves the bits above `width` out of the residues. Returns the number of patches. */
static size_t take_patches(const rfl_kernels *k, uint32_t *residues, size_t count, unsigned width,
                           uint32_t *gaps, uint32_t *patches) {
    uint64_t wide[RFL_PLANE_ROWS / 64];
    k->numbers.between32(residues, count, UINT32_C(1) << width, UINT32_MAX, wide);
    size_t patched = k->bits.positions(wide, rfl_words_for(count), 0, gaps);
    for (uint32_t i = 0, next = 0; i < patched; i++) {
        uint32_t at = gaps[i];
        patches[i] = residues[at] >> width;
        residues[at] &= (uint32_t)rfl_low_bits(width);
        gaps[i] = at - next;
        next = at + 1;
    }
    return patched;
}

uint8_t *rfl_plane_encode(const rfl_kernels *k, const uint32_t *values, size_t count, unsigned bits,
                          bool favor_size, uint8_t *out) {
    _Alignas(RFL_CACHE_LINE) uint32_t residues[RFL_PLANE_ROWS];
    uint32_t gaps[RFL_PLANE_ROOM], patches[RFL_PLANE_ROWS / 2];
    chooser c = {k, count, (uint32_t)rfl_low_bits(bits), .best.cost = SIZE_MAX};
    if (!favor_size) {
        c.patch_charge = 4;
        c.slow_charge = count / 4;
    }
    consider(&c, values, widest(values, count), false, 0);
    consider_deltas(&c, values, residues);

    if (c.best.delta)
        k->numbers.difference32(values, count, c.best.step, c.mask, residues);
    else
        memcpy(residues, values, count * sizeof *values);
    size_t patched = 0;
    if (c.best.width < c.best.top)
        patched = take_patches(k, residues, count, c.best.width, gaps, patches);
    rfl_plane_head head = {.width = c.best.width,
                           .patch_width = c.best.top - c.best.width,
                           .gap_width = widest(gaps, patched),
                           .patches = patched,
                           .delta = c.best.delta,
                           .stepped = c.best.step != 0};
    memcpy(out, &head, sizeof head);
    out += sizeof head;
    if (head.stepped) {
        memcpy(out, &c.best.step, sizeof c.best.step);
        out += sizeof c.best.step;
    }
    out = put_packed(k, residues, count, head.width, out);
    out = put_packed(k, gaps, patched, head.gap_width, out);
    return put_packed(k, patches, patched, head.patch_width, out);
}

const uint8_t *rfl_plane_open(const uint8_t *in, const uint8_t *end, size_t count, unsigned bits,
                              rfl_plane *out) {
    rfl_plane_head head;
    memcpy(&head, in, sizeof head); /* at worst from slack, and then the plane is too long */
    size_t residues = sizeof head + (head.stepped ? sizeof out->step : 0);
    size_t gaps = residues + packed_size(count, head.width);
    size_t patches = gaps + packed_size(head.patches, head.gap_width);
    size_t size = patches + packed_size(head.patches, head.patch_width);
    if (size > (size_t)(end - in) || (unsigned)(head.width + head.patch_width) > bits || head.zero)
        return NULL;
    *out = (rfl_plane){.head = head,
                       .step = head.stepped ? rfl_load32(in + sizeof head) : 0,
                       .mask = (uint32_t)rfl_low_bits(bits),
                       .residues = in + residues,
                       .gaps = in + gaps,
                       .patches = in + patches};
    return in + size;
}

static void apply_patches(const rfl_kernels *k, const rfl_plane *plane, size_t begin, size_t end,
                          uint32_t *room) {
    _Alignas(RFL_CACHE_LINE) uint32_t gaps[RFL_PLANE_ROOM], patches[RFL_PLANE_ROOM];
    size_t count = plane->head.patches, i = 0;
    unsigned width = plane->head.width % 32; /* 32 leaves no bits to patch */
    k->numbers.unpack32(plane->gaps, plane->head.gap_width, 0, count, gaps);
    k->numbers.unpack32(plane->patches, plane->head.patch_width, 0, count, patches);
    gaps[count] = RFL_PLANE_ROWS; /* ends both loops */
    size_t at = gaps[0];
    for (; at < begin; at += gaps[++i] + 1) continue;
    for (; at < end; at += gaps[++i] + 1) room[at] |= patches[i] << width;
}

void rfl_plane_decode(const rfl_kernels *k, const rfl_plane *plane, size_t begin, size_t end,
                      uint32_t room[RFL_PLANE_ROOM]) {
    if (plane->head.delta) begin = 0;
    k->numbers.unpack32(plane->residues, plane->head.width, begin, end - begin, room + begin);
    if (plane->head.patches) apply_patches(k, plane, begin, end, room);
    if (plane->head.delta) k->numbers.accumulate32(room, end, plane->step, plane->mask);
}

void rfl_plane_pick(const rfl_kernels *k, const rfl_plane *plane, const uint32_t *rows,
                    size_t count, uint32_t room[RFL_PLANE_ROOM]) {
    if (plane->head.delta || plane->head.patches) {
        rfl_plane_decode(k, plane, rows[0] % RFL_PLANE_ROWS, rows[count - 1] % RFL_PLANE_ROWS + 1,
                         room);
        for (size_t i = 0; i < count; i++) room[i] = room[rows[i] % RFL_PLANE_ROWS];
        return;
    }
    unsigned width = plane->head.width;
    uint64_t mask = rfl_low_bits(width);
    for (size_t i = 0; i < count; i++) {
        size_t bit = rows[i] % RFL_PLANE_ROWS * width;
        room[i] = (uint32_t)(rfl_load64(plane->residues + bit / 8) >> bit % 8 & mask);
    }
}
