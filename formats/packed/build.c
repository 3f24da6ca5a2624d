/* From codes or keys to packed blocks. */
#include <math.h>

#include "formats/packed/block.h"
#include "kernels/threads/loop.h"

enum {
    BODY_MOST_BYTES = sizeof(rfl_bounds) + sizeof(uint64_t) + 2 * RFL_PLANE_MOST_BYTES,
    TASK_BLOCKS = 64,
    SAMPLED_BLOCKS = 32,
};

/* Exact division as a multiplication (Granlund and Montgomery): rotating x * inverse gives the
 * quotient if there is no remainder, and else something above `most`. */
typedef struct {
    uint64_t inverse, most;
    unsigned shift;
} divider;

static divider divider_for(uint64_t divisor) {
    unsigned shift = (unsigned)__builtin_ctzll(divisor);
    uint64_t odd = divisor >> shift, inverse = odd;
    for (unsigned correct = 3; correct < 64; correct *= 2) inverse *= 2 - odd * inverse;
    return (divider){inverse, UINT64_MAX / divisor, shift};
}

static uint64_t divide(divider by, uint64_t x) {
    x *= by.inverse;
    return x >> by.shift | x << (-by.shift & 63);
}

static uint64_t euclid(uint64_t a, uint64_t b) {
    while (b) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* Of the distances from the minimum, which are not all 0. */
static uint64_t common_divisor(const int64_t *values, size_t count, rfl_bounds bounds) {
    uint64_t divisor = rfl_block_span(bounds);
    divider by = divider_for(divisor);
    for (size_t i = 0; i < count && divisor > 1; i++) {
        uint64_t distance = (uint64_t)values[i] - (uint64_t)bounds.min;
        if (divide(by, distance) <= by.most) continue;
        divisor = euclid(divisor, distance);
        by = divider_for(divisor);
    }
    return divisor;
}

static bool to_decimal(int64_t key, double power, int64_t *digits) {
    double scaled = rfl_float_from_key(key) * power;
    if (!(fabs(scaled) < 0x1p51)) return false;
    *digits = (int64_t)(scaled + copysign(0.5, scaled));
    return rfl_block_decimal_key(*digits, power) == key;
}

/* Finds the least scale at which each key is a float that a decimal gives back bit for bit. Keys of
 * other types may pass too, which does no harm. */
static bool to_decimals(const int64_t *keys, size_t count, int64_t *digits, unsigned *scale) {
    size_t tried = 0; /* the key that ruled out the last scale is the first to try at the next */
    double power = 1;
    for (*scale = 0; *scale < RFL_BLOCK_SCALES; ++*scale, power *= 10) {
        if (!to_decimal(keys[tried], power, digits)) continue;
        for (tried = 0; tried < count && to_decimal(keys[tried], power, &digits[tried]);) tried++;
        if (tried == count) return true;
    }
    return false;
}

static uint8_t *put(uint8_t *out, const void *data, size_t size) {
    memcpy(out, data, size);
    return out + size;
}

static uint8_t *encode_planes(const rfl_kernels *k, const rfl_sequence *in, const int64_t *offsets,
                              size_t count, uint64_t base, uint64_t top, uint8_t *out) {
    _Alignas(RFL_CACHE_LINE) uint32_t plane[RFL_BLOCK_ROWS];
    for (unsigned number = 0; number < 2 && rfl_block_plane_bits(top, number); number++) {
        for (size_t i = 0; i < count; i++)
            plane[i] = (uint32_t)(((uint64_t)offsets[i] - base) >> 32 * number);
        out = rfl_plane_encode(k, plane, count, rfl_block_plane_bits(top, number), in->favor_size,
                               out);
    }
    return out;
}

/* Writes the body of a block, and returns its entry, but for the start. */
static rfl_block_entry encode_block(const rfl_kernels *k, const rfl_sequence *in, size_t number,
                                    uint8_t *body) {
    _Alignas(RFL_CACHE_LINE) int64_t room[RFL_BLOCK_ROWS];
    size_t first = number * RFL_BLOCK_ROWS, count = rfl_block_rows(in->rows, number);
    if (in->code_count) k->numbers.widen32(in->codes + first, NULL, count, 0, 1, room);
    const int64_t *values = in->code_count ? room : in->keys + first;
    rfl_bounds bounds = k->numbers.bounds64(values, count);
    rfl_block_entry entry = {bounds};
    uint8_t *out = body;

    unsigned scale;
    if (rfl_block_span(bounds) > UINT32_MAX && to_decimals(values, count, room, &scale)) {
        values = room;
        bounds = k->numbers.bounds64(values, count);
        entry.decimal = true;
        entry.scale = scale;
        out = put(out, &bounds, sizeof bounds);
    }
    uint64_t base = (uint64_t)bounds.min, top = rfl_block_span(bounds);
    uint64_t divisor = top && !in->code_count ? common_divisor(values, count, bounds) : 1;
    if (count * (rfl_bit_width(divisor) - 1) > 8 * sizeof divisor) {
        divider by = divider_for(divisor);
        for (size_t i = 0; i < count; i++)
            room[i] = (int64_t)divide(by, (uint64_t)values[i] - base);
        values = room;
        base = 0;
        top /= divisor;
        entry.divided = true;
        out = put(out, &divisor, sizeof divisor);
    }
    entry.size = encode_planes(k, in, values, count, base, top, out) - body;
    return entry;
}

rfl_status rfl_packed_estimate(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes) {
    uint8_t body[BODY_MOST_BYTES];
    size_t blocks = rfl_block_count(in->rows), sampled = RFL_MIN(blocks, SAMPLED_BLOCKS);
    uint64_t size = 0, rows = 0;
    for (size_t i = 0; i < sampled; i++) {
        size_t number = (2 * i + 1) * blocks / (2 * sampled);
        size += encode_block(w->kernels, in, number, body).size;
        rows += rfl_block_rows(in->rows, number);
    }
    *bytes = rfl_round_up(rfl_block_entry_at(blocks) + (rows ? size * in->rows / rows : 0), 8);
    return RFL_OK;
}

typedef struct {
    const rfl_sequence *in;
    rfl_block_entry *entries;
    rfl_buffer *bodies; /* of each task */
} build_job;

static rfl_status encode_task(rfl_worker *w, void *argument, size_t task) {
    const build_job *job = argument;
    size_t first = task * TASK_BLOCKS, size = 0;
    size_t end = RFL_MIN(first + TASK_BLOCKS, rfl_block_count(job->in->rows));
    uint8_t *bodies;
    RFL_SCRATCH(w, bodies, (end - first) * BODY_MOST_BYTES);
    for (size_t number = first; number < end; number++) {
        job->entries[number] = encode_block(w->kernels, job->in, number, bodies + size);
        size += job->entries[number].size;
    }
    return rfl_buffer_append(w, &job->bodies[task], bodies, size);
}

static rfl_status assemble(rfl_worker *w, const build_job *job, size_t tasks, rfl_buffer *out) {
    uint64_t rows = job->in->rows;
    size_t blocks = rfl_block_count(job->in->rows), size = rfl_block_entry_at(blocks);
    for (size_t i = 0; i < blocks; i++) {
        job->entries[i].start = size;
        size += job->entries[i].size;
    }
    RFL_TRY(rfl_buffer_reserve(w, out, rfl_round_up(size, 8)));
    RFL_TRY(rfl_buffer_append(w, out, &rows, sizeof rows));
    RFL_TRY(rfl_buffer_append(w, out, job->entries, blocks * sizeof *job->entries));
    for (size_t i = 0; i < tasks; i++)
        RFL_TRY(rfl_buffer_append(w, out, job->bodies[i].data, job->bodies[i].size));
    return rfl_buffer_align(w, out, 8);
}

rfl_status rfl_packed_build(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t blocks = rfl_block_count(in->rows), tasks = rfl_divide_up(blocks, TASK_BLOCKS);
    build_job job = {in};
    RFL_SCRATCH(w, job.entries, blocks);
    RFL_NEW(w, &w->scratch, job.bodies, tasks);
    rfl_status status = rfl_parallel_for(w, tasks, encode_task, &job);
    if (status == RFL_OK) status = assemble(w, &job, tasks, out);
    for (size_t i = 0; i < tasks; i++) rfl_buffer_free(&job.bodies[i]);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}
