/* Quantiles. A group keeps every value, in a list of ever larger pages, and selects among them in
 * the end. When it spills, long pages go to a temporary file on their own, so that a group of any
 * size makes a small record. Values that do not fit in memory are then narrowed down in passes,
 * between two pivots from a sample, as in the selection of Floyd and Rivest. */
#include <math.h>

#include "engine/group/ranks.h"
#include "engine/group/select.h"

enum { LARGEST_PAGE = 4096, LEAST_SPILLED_PAGE = 16 };

typedef rfl_weighted item;

typedef struct page page;
struct page {
    page *next;
    uint16_t count, capacity;
    bool is_bare; /* it holds keys instead, each for one row of a value of 64 bits */
    item items[];
};

/* Stands for a page that is in a temporary file. Its capacity is 0. */
typedef struct {
    page *next;
    uint16_t count, capacity;
    bool is_bare;
    rfl_spilled items;
} stub;

typedef struct {
    page *first, *last; /* the first is being filled */
} item_list;

static int64_t *keys_of(const page *at) {
    return (int64_t *)at->items;
}

static rfl_value value_of(const rfl_state *state, int64_t key) {
    return state->input.kind == RFL_FLOAT ? (rfl_value){.real = rfl_float_from_key(key)}
                                          : (rfl_value){.integer = key};
}

static item item_at(const rfl_state *state, const page *at, size_t i) {
    return at->is_bare ? (item){rfl_value_store(value_of(state, keys_of(at)[i])), 1} : at->items[i];
}

static rfl_status add_page(rfl_worker *w, rfl_arena *arena, item_list *list, bool is_bare) {
    uint16_t capacity = list->first ? RFL_MIN(2 * list->first->capacity, LARGEST_PAGE) : 2;
    uint64_t *words;
    RFL_NEW(w, arena, words,
            (sizeof(page) + capacity * (is_bare ? sizeof(int64_t) : sizeof(item))) / 8);
    page *added = (page *)words;
    *added = (page){list->first, 0, capacity, is_bare};
    *list = (item_list){added, list->last ? list->last : added};
    return RFL_OK;
}

RFL_INLINE rfl_status make_room(rfl_worker *w, rfl_arena *arena, item_list *list, bool is_bare) {
    const page *first = list->first;
    if (RFL_LIKELY(first && first->count < first->capacity && first->is_bare == is_bare))
        return RFL_OK;
    return add_page(w, arena, list, is_bare);
}

RFL_INLINE int64_t key_at(const rfl_vector *values, size_t i) {
    if (values->type.kind != RFL_FLOAT) return values->ints[i];
    return rfl_float_to_key(isnan(values->floats[i]) ? NAN : values->floats[i]);
}

static rfl_status add_keys(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                           const rfl_state_input *in) {
    const rfl_vector values = in->values;
    for (size_t i = 0, count = in->count; i < count; i++) {
        item_list *list = rfl_state_in(state, records[i]);
        RFL_TRY(make_room(w, &state->pools[w->id].arena, list, true));
        keys_of(list->first)[list->first->count++] = key_at(&values, i);
    }
    return RFL_OK;
}

static rfl_status quantile_update(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                  const rfl_state_input *in) {
    if (rfl_type_size(state->input) == 8 && !in->weights) return add_keys(w, state, records, in);
    rfl_arena *arena = &state->pools[w->id].arena;
    for (size_t i = 0; i < in->count; i++) {
        item_list *list = rfl_state_in(state, records[i]);
        rfl_value value = rfl_vector_get(&in->values, i);
        if (state->input.kind == RFL_TEXT) RFL_TRY(rfl_strings_own(w, arena, &value.string, 1));
        RFL_TRY(make_room(w, arena, list, false));
        list->first->items[list->first->count++] =
            (item){rfl_value_store(value), (uint64_t)rfl_state_weight(in, i)};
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

/* Gives the end of the items' strings, which follow them. */
static uint8_t *restore_items(const rfl_state *state, item *items, size_t count) {
    uint8_t *saved = (uint8_t *)(items + count);
    for (size_t i = 0; state->input.kind == RFL_TEXT && i < count; i++)
        rfl_string_restore(&items[i].value.string, &saved);
    return saved;
}

/* Appends the pages from `*from` on as one, as far as they fit in one. */
static rfl_status save_page(rfl_worker *w, const rfl_state *state, const page **from,
                            rfl_buffer *out) {
    page head = {NULL};
    const page *first = *from;
    for (; *from && head.count + (*from)->count <= LARGEST_PAGE; *from = (*from)->next)
        head.capacity = head.count += (*from)->count;
    head.next = (page *)*from; /* only says whether there is another */
    size_t start = out->size;
    RFL_TRY(rfl_buffer_append(w, out, &head, sizeof head));
    for (const page *at = first; at != *from; at = at->next)
        for (size_t i = 0; i < at->count; i++) {
            item one = item_at(state, at, i);
            RFL_TRY(rfl_buffer_append(w, out, &one, sizeof one));
        }
    for (const page *at = first; state->input.kind == RFL_TEXT && at != *from; at = at->next)
        for (size_t i = 0; i < at->count; i++)
            RFL_TRY(rfl_string_save(w, at->items[i].value.string, out));
    if (out->size - start < LEAST_SPILLED_PAGE * sizeof(item)) return rfl_buffer_align(w, out, 8);

    stub spilled = {head.next, head.count};
    RFL_TRY(rfl_spill_write(w, state->spill, out->data + start + sizeof head,
                            out->size - start - sizeof head, &spilled.items));
    out->size = start;
    return rfl_buffer_append(w, out, &spilled, sizeof spilled);
}

static rfl_status quantile_save(rfl_worker *w, const rfl_state *state, uint64_t *record,
                                rfl_buffer *out) {
    const item_list *list = rfl_state_in(state, record);
    for (const page *at = list->first; at;) RFL_TRY(save_page(w, state, &at, out));
    return RFL_OK;
}

static void quantile_restore(const rfl_state *state, uint64_t *record, uint8_t **saved) {
    item_list *list = rfl_state_in(state, record);
    for (page **link = &list->first; *link; link = &(*link)->next) {
        page *at = *link = list->last = (page *)*saved;
        *saved += at->capacity
                      ? rfl_round_up(restore_items(state, at->items, at->count) - *saved, 8)
                      : sizeof(stub);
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

/* The items of a group that lie strictly between two values, of which NULL bounds nothing. */
typedef struct {
    const rfl_state *state;
    const item_list *list;
    rfl_arena *arena;
    rfl_value low, high;
    uint64_t count, rows, bytes;
    uint64_t rows_below;
} window;

static uint64_t bytes_of(const rfl_state *state, const item *one) {
    return sizeof *one + (state->input.kind == RFL_TEXT ? one->value.string.size : 0);
}

static void count_in(window *in, const item *one) {
    in->count++;
    in->rows += one->weight;
    in->bytes += bytes_of(in->state, one);
}

static int compare(const window *in, const item *one, rfl_value value) {
    return rfl_value_compare(in->state->input, rfl_value_load(one->value), value);
}

typedef rfl_status item_visitor(rfl_worker *w, void *state, const item *one, bool lasts);

/* The string of an item that does not last is gone after the visit. */
RFL_INLINE rfl_status each_item(rfl_worker *w, const window *in, item_visitor *visit, void *state) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (page *at = in->list->first; at; at = at->next) {
        item *items = at->items;
        if (at->capacity == 0) {
            rfl_spilled place;
            memcpy(&place, (const char *)at + offsetof(stub, items), sizeof place);
            RFL_TRY(rfl_spill_read(w, in->state->spill, place, (void **)&items));
            restore_items(in->state, items, at->count);
        }
        for (size_t i = 0; i < at->count; i++) {
            item one = at->capacity ? item_at(in->state, at, i) : items[i];
            if ((in->low.is_null || compare(in, &one, in->low) > 0) &&
                (in->high.is_null || compare(in, &one, in->high) < 0))
                RFL_TRY(visit(w, state, &one, at->capacity != 0));
        }
        if (at->capacity == 0) rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status measure_item(rfl_worker *w, void *state, const item *one, bool lasts) {
    (void)w, (void)lasts;
    count_in(state, one);
    return RFL_OK;
}

/* Every `stride`th item of a window. */
typedef struct {
    const window *in;
    uint64_t stride, skipped, rows;
    item *items;
    size_t count;
} sample;

static rfl_status sample_item(rfl_worker *w, void *state, const item *one, bool lasts) {
    sample *s = state;
    if (++s->skipped < s->stride) return RFL_OK;
    s->skipped = 0;
    s->rows += one->weight;
    item *copy = &s->items[s->count++];
    *copy = *one;
    if (lasts || s->in->state->input.kind != RFL_TEXT) return RFL_OK;
    return rfl_strings_own(w, s->in->arena, &copy->value.string, 1);
}

static rfl_status take_sample(rfl_worker *w, const window *in, uint64_t stride, sample *out) {
    *out = (sample){in, stride};
    RFL_ARRAY(w, in->arena, out->items, in->count / stride);
    return each_item(w, in, sample_item, out);
}

/* What lies below the lower of two pivots, at it, between them, at the upper one and above it. */
typedef struct {
    rfl_value pivots[2];
    window parts[5];
} split;

static rfl_status split_item(rfl_worker *w, void *state, const item *one, bool lasts) {
    (void)w, (void)lasts;
    split *s = state;
    int lower = compare(s->parts, one, s->pivots[0]);
    int upper = lower > 0 ? compare(s->parts, one, s->pivots[1]) : 0;
    count_in(&s->parts[lower <= 0 ? lower == 0 : 2 + (upper >= 0) + (upper > 0)], one);
    return RFL_OK;
}

/* Narrows a window to a part that holds the rank. If that is a pivot, `*found` is no longer NULL.
 */
static rfl_status narrow(rfl_worker *w, window *in, uint64_t rank, rfl_value *found) {
    enum { SAMPLE_BYTES = 16 << 10, LEAST_SAMPLE = 8, MOST_SAMPLE = 1 << 14 };
    uint64_t bytes = RFL_MAX(rfl_spill_allowance(w) / 8, SAMPLE_BYTES);
    uint64_t wanted = RFL_MAX(RFL_MIN(bytes / (in->bytes / in->count), MOST_SAMPLE), LEAST_SAMPLE);
    sample some;
    split s;
    RFL_TRY(take_sample(w, in, RFL_MAX(in->count / wanted, 1), &some));
    double share = (double)(rank - in->rows_below) / (double)in->rows;
    for (int p = 0; p < 2; p++) {
        double beside = share + (p ? 1.5 : -1.5) / sqrt((double)some.count);
        uint64_t place = (uint64_t)(RFL_MAX(beside, 0) * (double)some.rows);
        s.pivots[p] = rfl_select_weighted(in->state->input, some.items, some.count,
                                          RFL_MIN(place, some.rows - 1));
    }
    const rfl_value bounds[] = {in->low, s.pivots[0], s.pivots[1], in->high};
    for (size_t i = 0; i < RFL_LENGTH(s.parts); i++)
        s.parts[i] = (window){in->state, in->list, in->arena, bounds[i / 2], bounds[i / 2 + 1]};
    RFL_TRY(each_item(w, in, split_item, &s));
    size_t part = 0;
    uint64_t below = in->rows_below;
    while (rank >= below + s.parts[part].rows) below += s.parts[part++].rows;
    if (part % 2) *found = s.pivots[part / 2];
    *in = s.parts[part];
    in->rows_below = below;
    return RFL_OK;
}

/* The values of `count` consecutive ranks. */
static rfl_status select_ranks(rfl_worker *w, const window *all, uint64_t rank, size_t count,
                               rfl_value *out) {
    window in = *all;
    size_t done = 0;
    *out = (rfl_value){.is_null = true};
    while (out->is_null && in.bytes > rfl_spill_allowance(w)) RFL_TRY(narrow(w, &in, rank, out));
    sample every = {0};
    if (out->is_null) RFL_TRY(take_sample(w, &in, 1, &every));
    for (; done < count && rank + done < in.rows_below + in.rows; done++)
        out[done] = every.items ? rfl_select_weighted(in.state->input, every.items, every.count,
                                                      rank + done - in.rows_below)
                                : *out;
    return done < count ? select_ranks(w, all, rank + done, count - done, out + done) : RFL_OK;
}

/* How many keys a list has; 0 if it has items too. */
static size_t count_keys(const item_list *list) {
    size_t count = 0;
    for (const page *at = list->first; at; at = at->next) {
        if (!at->is_bare) return 0;
        count += at->count;
    }
    return count;
}

static rfl_status quantile_of_keys(rfl_worker *w, rfl_arena *arena, const rfl_state *state,
                                   const item_list *list, size_t count, rfl_value *out) {
    int64_t *keys, found[2];
    RFL_ARRAY(w, arena, keys, count);
    int64_t *to = keys;
    for (const page *at = list->first; at; to += at->count, at = at->next)
        memcpy(to, keys_of(at), at->count * sizeof *to);
    rfl_quantile_place place = rfl_quantile_place_of(state->kind, state->fraction, count);
    rfl_select_keys(keys, count, place.rank, found);
    *out = rfl_quantile_between(state->input, state->output, value_of(state, found[0]),
                                value_of(state, found[place.share > 0]), place.share);
    return RFL_OK;
}

/* A text result lies in the scratch. */
static rfl_status quantile_of(rfl_worker *w, rfl_arena *arena, const rfl_state *state,
                              const item_list *list, rfl_value *out) {
    size_t keys = count_keys(list);
    if (keys && keys * sizeof(int64_t) <= rfl_spill_allowance(w))
        return quantile_of_keys(w, arena, state, list, keys, out);
    window all = {state, list, arena, {.is_null = true}, {.is_null = true}};
    RFL_TRY(each_item(w, &all, measure_item, &all));
    rfl_quantile_place place = rfl_quantile_place_of(state->kind, state->fraction, all.rows);
    rfl_value values[2];
    size_t count = 1 + (place.share > 0);
    RFL_TRY(select_ranks(w, &all, place.rank, count, values));
    *out = rfl_quantile_between(state->input, state->output, values[0], values[count - 1],
                                place.share);
    return state->output.kind == RFL_TEXT ? rfl_strings_own(w, &w->scratch, &out->string, 1)
                                          : RFL_OK;
}

static rfl_status quantile_finish(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                                  size_t count, rfl_vector *out) {
    rfl_arena arena = {0};
    rfl_status status = RFL_OK;
    for (size_t i = 0; i < count && status == RFL_OK; i++) {
        const item_list *list = rfl_state_in(state, records[i]);
        rfl_value value = {.is_null = true};
        if (list->first) status = quantile_of(w, &arena, state, list, &value);
        rfl_vector_set(out, i, value);
        rfl_arena_rewind(&arena, (rfl_mark){0});
    }
    rfl_arena_free(&arena);
    return status;
}

const rfl_state_class *rfl_quantile_class(void) {
    static const rfl_state_class class = {sizeof(item_list), quantile_update, NULL,
                                          quantile_merge,    quantile_finish, quantile_save,
                                          quantile_restore};
    return &class;
}
