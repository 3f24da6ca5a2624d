/* The aggregates that pick by rank: min, max and quantiles. */
#include <math.h>

#include "engine/group/ranks.h"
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

/* The bytes of an rfl_value that is not NULL, at the alignment of a record. */
typedef struct {
    uint64_t words[2];
} cell;

static cell to_cell(rfl_value value) {
    cell stored;
    memcpy(&stored, &value, sizeof stored);
    return stored;
}

static rfl_value from_cell(cell stored) {
    rfl_value value = {.is_null = false};
    memcpy(&value, &stored, sizeof stored);
    return value;
}

typedef struct {
    cell best;
    uint64_t seen;
    uint64_t capacity; /* of the bytes that a string points to, which the next one may reuse */
} any_extreme;

static bool improves(const rfl_state *state, const any_extreme *extreme, rfl_value value) {
    if (!extreme->seen) return true;
    int order = rfl_value_compare(state->input, value, from_cell(extreme->best));
    return state->kind == RFL_MAX ? order > 0 : order < 0;
}

static rfl_status keep_text(rfl_worker *w, const rfl_state *state, any_extreme *extreme,
                            rfl_string *text) {
    char *bytes = (char *)from_cell(extreme->best).string.data;
    if (!bytes || text->size > extreme->capacity) {
        extreme->capacity = RFL_MAX(text->size, 2 * extreme->capacity);
        RFL_TRY_ALLOC(bytes, rfl_arena_bytes(w, rfl_exec_arena(state->exec, w), extreme->capacity));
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
        extreme->best = to_cell(value);
        extreme->seen = 1;
    }
    return RFL_OK;
}

static rfl_status any_merge(rfl_worker *w, const rfl_state *state, uint64_t *const *into,
                            uint64_t *const *from, size_t count) {
    (void)w;
    for (size_t i = 0; i < count; i++) {
        any_extreme *a = rfl_state_in(state, into[i]), *b = rfl_state_in(state, from[i]);
        if (b->seen && improves(state, a, from_cell(b->best))) *a = *b;
    }
    return RFL_OK;
}

static rfl_status any_finish(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                             size_t count, rfl_vector *out) {
    (void)w;
    for (size_t i = 0; i < count; i++) {
        const any_extreme *extreme = rfl_state_in(state, records[i]);
        rfl_vector_set(out, i,
                       extreme->seen ? from_cell(extreme->best) : (rfl_value){.is_null = true});
    }
    return RFL_OK;
}

const rfl_state_class *rfl_extreme_class(rfl_type input) {
    static const rfl_state_class narrow = {sizeof(narrow_extreme), narrow_update, narrow_update_one,
                                           narrow_merge, narrow_finish},
                                 any = {sizeof(any_extreme), any_update, NULL, any_merge,
                                        any_finish};
    return rfl_type_layout(input) == RFL_AS_INT ? &narrow : &any;
}

/* A quantile keeps every value, in a list of ever larger pages. */
typedef struct {
    cell value;
    uint64_t weight;
} item;

typedef struct page page;
struct page {
    page *next;
    uint32_t count, capacity;
    item items[];
};

typedef struct {
    page *first, *last; /* the first is being filled */
} item_list;

static rfl_status add_page(rfl_worker *w, rfl_arena *arena, item_list *list) {
    enum { LARGEST_PAGE = 4096 };
    uint32_t capacity = list->first ? RFL_MIN(2 * list->first->capacity, LARGEST_PAGE) : 2;
    page *added;
    RFL_TRY_ALLOC(added, rfl_arena_new(w, arena, 1, sizeof *added + capacity * sizeof(item)));
    *added = (page){list->first, 0, capacity};
    *list = (item_list){added, list->last ? list->last : added};
    return RFL_OK;
}

static rfl_status quantile_update(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                  const rfl_state_input *in) {
    rfl_arena *arena = rfl_exec_arena(state->exec, w);
    for (size_t i = 0; i < in->count; i++) {
        item_list *list = rfl_state_in(state, records[i]);
        rfl_value value = rfl_vector_get(&in->values, i);
        if (state->input.kind == RFL_TEXT) RFL_TRY(rfl_strings_own(w, arena, &value.string, 1));
        if (!list->first || list->first->count == list->first->capacity)
            RFL_TRY(add_page(w, arena, list));
        list->first->items[list->first->count++] =
            (item){to_cell(value), (uint64_t)rfl_state_weight(in, i)};
    }
    return RFL_OK;
}

static rfl_status quantile_merge(rfl_worker *w, const rfl_state *state, uint64_t *const *into,
                                 uint64_t *const *from, size_t count) {
    (void)w;
    for (size_t i = 0; i < count; i++) {
        item_list *a = rfl_state_in(state, into[i]), *b = rfl_state_in(state, from[i]);
        if (!b->first) continue;
        *(a->first ? &a->last->next : &a->first) = b->first;
        a->last = b->last;
    }
    return RFL_OK;
}

/* The value that has `rank` rows below it, by Hoare's selection with a three-way split. */
static rfl_value select_rank(rfl_type type, item *items, size_t count, uint64_t rank) {
    bool narrow = rfl_type_layout(type) == RFL_AS_INT;
    for (uint64_t random = 1;;) {
        random = random * 6364136223846793005 + 1442695040888963407;
        rfl_value pivot = from_cell(items[(size_t)((rfl_uwide)random * count >> 64)].value);
        size_t less = 0, more = count;
        uint64_t below = 0, equal = 0;
        for (size_t i = 0; i < more;) {
            item here = items[i];
            rfl_value value = from_cell(here.value);
            int order = narrow ? (value.integer > pivot.integer) - (value.integer < pivot.integer)
                               : rfl_value_compare(type, value, pivot);
            if (order < 0) {
                below += here.weight;
                items[i++] = items[less];
                items[less++] = here;
            } else if (order > 0) {
                items[i] = items[--more];
                items[more] = here;
            } else {
                equal += here.weight;
                i++;
            }
        }
        if (rank < below) {
            count = less;
        } else if (rank < below + equal) {
            return pivot;
        } else {
            rank -= below + equal;
            items += more;
            count -= more;
        }
    }
}

rfl_quantile_place rfl_quantile_place_of(rfl_aggregate_kind kind, double fraction, uint64_t rows) {
    if (kind == RFL_QUANTILE_DISC) {
        uint64_t above = (uint64_t)floor((double)rows - (double)rows * fraction);
        return (rfl_quantile_place){RFL_MAX(rows - RFL_MIN(above, rows), 1) - 1, 0};
    }
    double place = (double)(rows - 1) * fraction;
    return (rfl_quantile_place){(uint64_t)place, place - floor(place)};
}

rfl_value rfl_quantile_between(rfl_type input, rfl_type output, rfl_value low, rfl_value high,
                               double share) {
    const int64_t day = INT64_C(86400000000);
    if (output.kind == RFL_FLOAT && input.kind != RFL_FLOAT) {
        bool wide = rfl_type_layout(input) == RFL_AS_WIDE;
        low.real = wide ? (double)low.wide : (double)low.integer;
        high.real = wide ? (double)high.wide : (double)high.integer;
    } else if (output.kind == RFL_TIMESTAMP && input.kind == RFL_DATE) {
        low.integer = (int64_t)((uint64_t)low.integer * day);
        high.integer = (int64_t)((uint64_t)high.integer * day);
    }
    if (share == 0) return low;
    if (output.kind == RFL_FLOAT)
        low.real = low.real * (1 - share) + high.real * share;
    else if (rfl_type_layout(output) == RFL_AS_WIDE)
        low.wide += (rfl_wide)(((long double)high.wide - (long double)low.wide) * share);
    else if (output.kind == RFL_TIMESTAMP)
        low.integer = llround((double)low.integer * (1 - share) + (double)high.integer * share);
    else
        low.integer =
            (int64_t)((long double)low.integer + (long double)(high.integer - low.integer) * share);
    return low;
}

static rfl_status quantile_of(rfl_worker *w, const rfl_state *state, const item_list *list,
                              rfl_value *out) {
    size_t count = 0;
    uint64_t rows = 0;
    item *items;
    for (const page *at = list->first; at; at = at->next) count += at->count;
    RFL_SCRATCH(w, items, count);
    count = 0;
    for (const page *at = list->first; at; at = at->next)
        for (size_t i = 0; i < at->count; i++) rows += (items[count++] = at->items[i]).weight;
    rfl_quantile_place place = rfl_quantile_place_of(state->kind, state->fraction, rows);
    rfl_value low = select_rank(state->input, items, count, place.rank);
    rfl_value high =
        place.share > 0 ? select_rank(state->input, items, count, place.rank + 1) : low;
    *out = rfl_quantile_between(state->input, state->output, low, high, place.share);
    return RFL_OK;
}

static rfl_status quantile_finish(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                  size_t count, rfl_vector *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t i = 0; i < count; i++) {
        const item_list *list = rfl_state_in(state, records[i]);
        rfl_value value = {.is_null = true};
        if (list->first) RFL_TRY(quantile_of(w, state, list, &value));
        rfl_vector_set(out, i, value);
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

const rfl_state_class *rfl_quantile_class(void) {
    static const rfl_state_class class = {sizeof(item_list), quantile_update, NULL, quantile_merge,
                                          quantile_finish};
    return &class;
}
