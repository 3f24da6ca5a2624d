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
    unsigned width;
    size_t cost;
} form;

typedef struct {
    const rfl_kernels *kernels;
    size_t count;
    uint32_t mask;
    size_t patch_charge; /* for each patch */
    size_t slow_charge;  /* for patches, and again for deltas: each rules out reading a lone value */
    form best;
} chooser;

static unsigned widest(const uint32_t *values, size_t count) {
    uint32_t all = 0;
    for (size_t i = 0; i < count; i++) all |= values[i];
    return rfl_bit_width(all);
}

/* Tries ever narrower widths, until half of the residues would need a patch. */
static void consider(chooser *c, const uint32_t *residues, bool delta, uint32_t step) {
    unsigned top = widest(residues, c->count);
    size_t fixed = (delta ? c->slow_charge : 0) + (step ? 32 : 0);
    for (unsigned width = top + 1; width-- > 0;) {
        size_t cost = fixed + c->count * width;
        if (width < top) {
            size_t patches = c->kernels->numbers.count_above32(residues, c->count,
                                                               (uint32_t)rfl_low_bits(width));
            /* The longest gap is a few times the mean. */
            size_t gap_width = rfl_bit_width(RFL_MIN(4 * c->count / patches, c->count - 1));
            size_t extra = c->slow_charge + patches * (top - width + gap_width + c->patch_charge);
            if (patches > c->count / 2 || fixed + extra >= c->best.cost) return;
            cost += extra;
        }
        if (cost < c->best.cost) c->best = (form){delta, step, width, cost};
    }
}

static void take_deltas(const uint32_t *restrict values, size_t count, uint32_t step, uint32_t mask,
                        uint32_t *restrict residues) {
    residues[0] = values[0];
    for (size_t i = 1; i < count; i++) residues[i] = (values[i] - values[i - 1] - step) & mask;
}

/* Differences below the step wrap around and need patches, so two steps are worth trying: the
 * lowest difference, and one that leaves out a few such drops. */
static void consider_deltas(chooser *c, const uint32_t *values, uint32_t *residues) {
    int32_t lowest = INT32_MAX, first = INT32_MAX, second = INT32_MAX;
    for (size_t i = 1; i < c->count; i++)
        lowest = RFL_MIN(lowest, (int32_t)(values[i] - values[i - 1]));
    for (size_t i = 1; i < c->count; i += c->count / STEP_SAMPLES | 1) {
        int32_t difference = (int32_t)(values[i] - values[i - 1]);
        second = RFL_MIN(second, RFL_MAX(first, difference));
        first = RFL_MIN(first, difference);
    }
    int32_t steps[] = {lowest, second};
    for (size_t i = 0; i < (lowest == second ? 1 : 2); i++) {
        uint32_t step = (uint32_t)steps[i] & c->mask;
        take_deltas(values, c->count, step, c->mask, residues);
        consider(c, residues, true, step);
    }
}

static uint8_t *put_packed(const rfl_kernels *k, const uint32_t *values, size_t count,
                           unsigned width, uint8_t *out) {
    if (width) k->numbers.pack32(values, count, width, out);
    return out + packed_size(count, width);
}

/* Moves the bits above `width` out of the residues. Returns the number of patches. */
static size_t take_patches(const rfl_kernels *k, uint32_t *residues, size_t count, unsigned width,
                           uint32_t *gaps, uint32_t *patches) {
    if (width == 32) return 0;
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
        c.patch_charge = 2;
        c.slow_charge = count / 4;
    }
    consider(&c, values, false, 0);
    consider_deltas(&c, values, residues);

    if (c.best.delta)
        take_deltas(values, count, c.best.step, c.mask, residues);
    else
        memcpy(residues, values, count * sizeof *values);
    size_t patched = take_patches(k, residues, count, c.best.width, gaps, patches);
    rfl_plane_head head = {.width = c.best.width,
                           .patch_width = widest(patches, patched),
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
