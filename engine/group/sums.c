/* The aggregates that add up: count, sum, avg, variance and standard deviation. */
#include <math.h>

#include "engine/group/states.h"

static rfl_status count_update(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                               const rfl_state_input *in) {
    (void)w;
    size_t offset = state->offset, count = in->count;
    if (in->weights)
        for (size_t i = 0; i < count; i++) records[i][offset] += (uint64_t)in->weights[i];
    else
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++) records[i][offset]++;
    return RFL_OK;
}

static void count_update_one(rfl_worker *w, const rfl_state *state, uint64_t *record,
                             const rfl_state_input *in) {
    (void)w;
    record[state->offset] += in->count;
}

/* For states that are nothing but 64-bit sums. */
static rfl_status add_words(rfl_worker *w, const rfl_state *state, uint64_t *const *into,
                            uint64_t *const *from, size_t count) {
    (void)w;
    for (size_t word = state->offset; word < state->offset + state->class->size / 8; word++)
        for (size_t i = 0; i < count; i++) into[i][word] += from[i][word];
    return RFL_OK;
}

static rfl_status count_finish(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                               size_t count, rfl_vector *out) {
    (void)w;
    for (size_t i = 0; i < count; i++) out->ints[i] = (int64_t)records[i][state->offset];
    return RFL_OK;
}

const rfl_state_class *rfl_count_class(void) {
    static const rfl_state_class class = {8,         count_update, count_update_one,
                                          add_words, count_finish, .counts = true};
    return &class;
}

static rfl_status overflow(rfl_worker *w, const rfl_state *state) {
    return rfl_fail(w, RFL_INVALID, "the sum of a %s overflows; cast its values to double",
                    rfl_type_name(state->input).text);
}

/* Gives sum or avg from an exact total. */
static rfl_status give_exact(rfl_worker *w, const rfl_state *state, rfl_wide sum, int64_t rows,
                             rfl_vector *out, size_t i) {
    out->nulls[i] = rows == 0;
    if (state->kind == RFL_AVG) {
        long double unit = (long double)rfl_power_of_ten(state->input.scale);
        out->floats[i] = rows ? (double)((long double)sum / (unit * (long double)rows)) : 0;
        return RFL_OK;
    }
    out->wides[i] = sum;
    if (sum == (int64_t)sum || state->output.kind != RFL_DECIMAL) return RFL_OK;
    rfl_wide limit = rfl_power_of_ten(RFL_WIDE_DIGITS);
    return sum <= -limit || sum >= limit ? overflow(w, state) : RFL_OK;
}

/* A narrow sum is one word. Its count of rows is the word before, unless it is bare. */
static size_t sum_word(const rfl_state *state) {
    return state->offset + !state->counter;
}

RFL_INLINE void add_narrow(uint64_t *const *records, size_t sum, rfl_state_input in, bool counts) {
#pragma GCC unroll 4
    for (size_t i = 0; i < in.count; i++) {
        int64_t weight = rfl_state_weight(&in, i);
        uint64_t *record = records[i];
        record[sum] += (uint64_t)(in.values.ints[i] * weight);
        if (counts) record[sum - 1] += (uint64_t)weight;
    }
}

static rfl_status narrow_update(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                const rfl_state_input *in) {
    (void)w;
    if (state->counter) /* each call compiles to a loop of its own */
        add_narrow(records, sum_word(state), *in, false);
    else
        add_narrow(records, sum_word(state), *in, true);
    return RFL_OK;
}

static void narrow_update_one(rfl_worker *w, const rfl_state *state, uint64_t *record,
                              const rfl_state_input *in) {
    record[sum_word(state)] += w->kernels->numbers.wrapping_sum64(in->values.ints, in->count);
    if (!state->counter) count_update_one(w, state, record, in);
}

static rfl_status narrow_finish(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                size_t count, rfl_vector *out) {
    size_t sum = sum_word(state), rows = (state->counter ? state->counter : state)->offset;
    for (size_t i = 0; i < count; i++)
        RFL_TRY(give_exact(w, state, (int64_t)records[i][sum], (int64_t)records[i][rows], out, i));
    return RFL_OK;
}

const rfl_state_class *rfl_bare_sum_class(void) {
    static const rfl_state_class class = {8, narrow_update, narrow_update_one, add_words,
                                          narrow_finish};
    return &class;
}

typedef struct {
    rfl_stored_wide sum;
    int64_t rows;
} wide_sum;

/* Fewer than 2^63 values of 64 bits cannot overflow. */
static rfl_status widening_update(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                  const rfl_state_input *in) {
    (void)w;
    const rfl_state_input input = *in;
    size_t offset = state->offset;
    for (size_t i = 0; i < input.count; i++) {
        wide_sum *total = (wide_sum *)(records[i] + offset);
        int64_t weight = rfl_state_weight(&input, i);
        total->sum +=
            input.weights ? (rfl_wide)input.values.ints[i] * weight : input.values.ints[i];
        total->rows += weight;
    }
    return RFL_OK;
}

static void widening_update_one(rfl_worker *w, const rfl_state *state, uint64_t *record,
                                const rfl_state_input *in) {
    wide_sum *total = rfl_state_in(state, record);
    total->sum += w->kernels->numbers.sum64(in->values.ints, in->count);
    total->rows += (int64_t)in->count;
}

static bool add_wide(wide_sum *total, rfl_wide value, int64_t rows) {
    rfl_wide sum;
    if (__builtin_add_overflow((rfl_wide)total->sum, value, &sum)) return false;
    *total = (wide_sum){sum, total->rows + rows};
    return true;
}

static rfl_status wide_update(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                              const rfl_state_input *in) {
    for (size_t i = 0; i < in->count; i++) {
        rfl_wide value = in->values.wides[i];
        if (in->weights && __builtin_mul_overflow(value, (rfl_wide)in->weights[i], &value))
            return overflow(w, state);
        if (!add_wide(rfl_state_in(state, records[i]), value, rfl_state_weight(in, i)))
            return overflow(w, state);
    }
    return RFL_OK;
}

static rfl_status wide_merge(rfl_worker *w, const rfl_state *state, uint64_t *const *into,
                             uint64_t *const *from, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const wide_sum *more = rfl_state_in(state, from[i]);
        if (!add_wide(rfl_state_in(state, into[i]), more->sum, more->rows))
            return overflow(w, state);
    }
    return RFL_OK;
}

static rfl_status wide_finish(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                              size_t count, rfl_vector *out) {
    for (size_t i = 0; i < count; i++) {
        const wide_sum *total = rfl_state_in(state, records[i]);
        RFL_TRY(give_exact(w, state, total->sum, total->rows, out, i));
    }
    return RFL_OK;
}

typedef struct {
    double sum;
    int64_t rows;
} float_sum;

static rfl_status float_update(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                               const rfl_state_input *in) {
    (void)w;
    for (size_t i = 0; i < in->count; i++) {
        float_sum *total = rfl_state_in(state, records[i]);
        int64_t weight = rfl_state_weight(in, i);
        total->sum += in->values.floats[i] * (double)weight;
        total->rows += weight;
    }
    return RFL_OK;
}

static void float_update_one(rfl_worker *w, const rfl_state *state, uint64_t *record,
                             const rfl_state_input *in) {
    (void)w;
    float_sum *total = rfl_state_in(state, record);
    double lanes[4] = {0};
    for (size_t i = 0; i < in->count; i++) lanes[i % 4] += in->values.floats[i];
    total->sum += (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
    total->rows += (int64_t)in->count;
}

static rfl_status float_merge(rfl_worker *w, const rfl_state *state, uint64_t *const *into,
                              uint64_t *const *from, size_t count) {
    (void)w;
    for (size_t i = 0; i < count; i++) {
        float_sum *total = rfl_state_in(state, into[i]), *more = rfl_state_in(state, from[i]);
        *total = (float_sum){total->sum + more->sum, total->rows + more->rows};
    }
    return RFL_OK;
}

static rfl_status float_finish(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                               size_t count, rfl_vector *out) {
    (void)w;
    for (size_t i = 0; i < count; i++) {
        const float_sum *total = rfl_state_in(state, records[i]);
        out->nulls[i] = total->rows == 0;
        out->floats[i] =
            total->sum / (state->kind == RFL_AVG ? (double)RFL_MAX(total->rows, 1) : 1);
    }
    return RFL_OK;
}

const rfl_state_class *rfl_sum_class(rfl_type input, bool fits) {
    static const rfl_state_class narrow = {16,        narrow_update, narrow_update_one,
                                           add_words, narrow_finish, .counts = true},
                                 widening = {sizeof(wide_sum), widening_update, widening_update_one,
                                             wide_merge, wide_finish},
                                 wide = {sizeof(wide_sum), wide_update, NULL, wide_merge,
                                         wide_finish},
                                 real = {sizeof(float_sum), float_update, float_update_one,
                                         float_merge, float_finish};
    if (rfl_type_layout(input) == RFL_AS_FLOAT) return &real;
    if (rfl_type_layout(input) == RFL_AS_WIDE) return &wide;
    return fits ? &narrow : &widening;
}

/* The mean, and the sum of squared distances from it, merged as Chan, Golub and LeVeque show. */
typedef struct {
    double rows, mean, squares;
} moments;

static void add_moments(moments *into, moments more) {
    if (more.rows == 0) return;
    double rows = into->rows + more.rows, step = more.mean - into->mean;
    into->squares += more.squares + step * (step * (into->rows * more.rows / rows));
    into->mean += step * (more.rows / rows);
    into->rows = rows;
}

static rfl_status variance_update(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                  const rfl_state_input *in) {
    (void)w;
    for (size_t i = 0; i < in->count; i++)
        add_moments(rfl_state_in(state, records[i]),
                    (moments){(double)rfl_state_weight(in, i), in->values.floats[i], 0});
    return RFL_OK;
}

static rfl_status variance_merge(rfl_worker *w, const rfl_state *state, uint64_t *const *into,
                                 uint64_t *const *from, size_t count) {
    (void)w;
    for (size_t i = 0; i < count; i++)
        add_moments(rfl_state_in(state, into[i]), *(const moments *)rfl_state_in(state, from[i]));
    return RFL_OK;
}

static rfl_status variance_finish(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                  size_t count, rfl_vector *out) {
    bool sample = state->kind == RFL_VAR_SAMP || state->kind == RFL_STDDEV_SAMP;
    bool root = state->kind == RFL_STDDEV_SAMP || state->kind == RFL_STDDEV_POP;
    for (size_t i = 0; i < count; i++) {
        const moments *seen = rfl_state_in(state, records[i]);
        out->nulls[i] = seen->rows <= sample;
        double variance = seen->rows > 1 ? seen->squares / (seen->rows - sample) : 0;
        if (!isfinite(variance)) return rfl_fail(w, RFL_INVALID, "a variance is out of range");
        out->floats[i] = root ? sqrt(variance) : variance;
    }
    return RFL_OK;
}

const rfl_state_class *rfl_variance_class(void) {
    static const rfl_state_class class = {sizeof(moments), variance_update, NULL, variance_merge,
                                          variance_finish};
    return &class;
}
