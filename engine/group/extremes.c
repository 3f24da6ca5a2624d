/* min and max. */
#include "engine/group/states.h"

/* For values held as 64-bit integers. The state is the greatest of the values after an order-
 * preserving or order-reversing change of bits, which makes 0 the least, and a mark. */
typedef struct {
    uint64_t best, seen;
} narrow_extreme;

static uint64_t flip_of(const rfl_state *state) {
    return state->kind == RFL_MAX ? UINT64_C(1) << 63 : INT64_MAX;
}

static rfl_status narrow_update(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                const rfl_state_input *in) {
    (void)w;
    uint64_t flip = flip_of(state);
    for (size_t i = 0, count = in->count; i < count; i++) {
        narrow_extreme *extreme = rfl_state_in(state, records[i]);
        uint64_t value = (uint64_t)in->values.ints[i] ^ flip;
        *extreme = (narrow_extreme){RFL_MAX(extreme->best, value), 1};
    }
    return RFL_OK;
}

static void narrow_update_one(rfl_worker *w, const rfl_state *state, uint64_t *record,
                              const rfl_state_input *in) {
    narrow_extreme *extreme = rfl_state_in(state, record);
    rfl_bounds bounds = w->kernels->numbers.bounds64(in->values.ints, in->count);
    uint64_t best = (uint64_t)(state->kind == RFL_MAX ? bounds.max : bounds.min) ^ flip_of(state);
    *extreme = (narrow_extreme){RFL_MAX(extreme->best, best), 1};
}

static rfl_status narrow_merge(rfl_worker *w, const rfl_state *state, uint64_t *const *into,
                               uint64_t *const *from, size_t count) {
    (void)w;
    for (size_t i = 0; i < count; i++) {
        narrow_extreme *a = rfl_state_in(state, into[i]), *b = rfl_state_in(state, from[i]);
        *a = (narrow_extreme){RFL_MAX(a->best, b->best), a->seen | b->seen};
    }
    return RFL_OK;
}

static rfl_status narrow_finish(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                size_t count, rfl_vector *out) {
    (void)w;
    for (size_t i = 0; i < count; i++) {
        const narrow_extreme *extreme = rfl_state_in(state, records[i]);
        out->ints[i] = (int64_t)(extreme->best ^ flip_of(state));
        out->nulls[i] = !extreme->seen;
    }
    return RFL_OK;
}

typedef struct {
    rfl_stored_value best;
    uint64_t seen;
    uint64_t capacity; /* of the bytes that a string points to, which the next one may reuse */
} any_extreme;

static bool improves(const rfl_state *state, const any_extreme *extreme, rfl_value value) {
    if (!extreme->seen) return true;
    int order = rfl_value_compare(state->input, value, rfl_value_load(extreme->best));
    return state->kind == RFL_MAX ? order > 0 : order < 0;
}

static rfl_status keep_text(rfl_worker *w, const rfl_state *state, any_extreme *extreme,
                            rfl_string *text) {
    char *bytes = (char *)rfl_value_load(extreme->best).string.data;
    if (!bytes || text->size > extreme->capacity) {
        extreme->capacity = RFL_MAX(text->size, 2 * extreme->capacity);
        RFL_TRY_ALLOC(bytes, rfl_arena_bytes(w, &state->pools[w->id].arena, extreme->capacity));
    }
    if (text->size) memcpy(bytes, text->data, text->size);
    text->data = bytes;
    return RFL_OK;
}

static rfl_status any_update(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                             const rfl_state_input *in) {
    for (size_t i = 0; i < in->count; i++) {
        any_extreme *extreme = rfl_state_in(state, records[i]);
        rfl_value value = rfl_vector_get(&in->values, i);
        if (!improves(state, extreme, value)) continue;
        if (state->input.kind == RFL_TEXT) RFL_TRY(keep_text(w, state, extreme, &value.string));
        extreme->best = rfl_value_store(value);
        extreme->seen = 1;
    }
    return RFL_OK;
}

static rfl_status any_merge(rfl_worker *w, const rfl_state *state, uint64_t *const *into,
                            uint64_t *const *from, size_t count) {
    (void)w;
    for (size_t i = 0; i < count; i++) {
        any_extreme *a = rfl_state_in(state, into[i]), *b = rfl_state_in(state, from[i]);
        if (b->seen && improves(state, a, rfl_value_load(b->best))) *a = *b;
    }
    return RFL_OK;
}

static rfl_status any_finish(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                             size_t count, rfl_vector *out) {
    (void)w;
    for (size_t i = 0; i < count; i++) {
        const any_extreme *extreme = rfl_state_in(state, records[i]);
        rfl_vector_set(
            out, i, extreme->seen ? rfl_value_load(extreme->best) : (rfl_value){.is_null = true});
    }
    return RFL_OK;
}

static rfl_status text_save(rfl_worker *w, const rfl_state *state, uint64_t *record,
                            rfl_buffer *out) {
    const any_extreme *extreme = rfl_state_in(state, record);
    RFL_TRY(rfl_string_save(w, extreme->best.string, out));
    return rfl_buffer_align(w, out, 8);
}

static void text_restore(const rfl_state *state, uint64_t *record, uint8_t **saved) {
    any_extreme *extreme = rfl_state_in(state, record);
    extreme->best.string.data = (const char *)*saved;
    extreme->capacity = extreme->best.string.size;
    *saved += rfl_round_up(extreme->capacity, 8);
}

const rfl_state_class *rfl_extreme_class(rfl_type input) {
    static const rfl_state_class narrow = {sizeof(narrow_extreme), narrow_update, narrow_update_one,
                                           narrow_merge, narrow_finish},
                                 any = {sizeof(any_extreme), any_update, NULL, any_merge,
                                        any_finish},
                                 text = {sizeof(any_extreme), any_update, NULL,        any_merge,
                                         any_finish,          text_save,  text_restore};
    if (input.kind == RFL_TEXT) return &text;
    return rfl_type_layout(input) == RFL_AS_INT ? &narrow : &any;
}
