#include "engine/group/select.h"

static size_t draw(uint64_t *random, size_t count) {
    *random = *random * 6364136223846793005 + 1442695040888963407;
    return (size_t)((rfl_uwide)*random * count >> 64);
}

RFL_INLINE int order_of(rfl_type type, bool narrow, const rfl_weighted *one, rfl_value pivot) {
    rfl_value value = rfl_value_load(one->value);
    return narrow ? (value.integer > pivot.integer) - (value.integer < pivot.integer)
                  : rfl_value_compare(type, value, pivot);
}

/* Hoare's selection. A round weighs the sides of a pivot, and then moves the side that holds the
 * rank to the front. Neither pass branches on a comparison. */
RFL_INLINE rfl_value select_among(rfl_type type, bool narrow, rfl_weighted *items, size_t count,
                                  uint64_t rank) {
    for (uint64_t random = 1;;) {
        rfl_value pivot = rfl_value_load(items[draw(&random, count)].value);
        uint64_t below = 0, up_to = 0;
        for (size_t i = 0; i < count; i++) {
            int order = order_of(type, narrow, &items[i], pivot);
            below += items[i].weight & -(uint64_t)(order < 0);
            up_to += items[i].weight & -(uint64_t)(order <= 0);
        }
        if (rank >= below && rank < up_to) return pivot;
        int side = rank < below ? -1 : 1;
        if (side > 0) rank -= up_to;
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            rfl_weighted here = items[i];
            items[i] = items[kept];
            items[kept] = here;
            kept += order_of(type, narrow, &here, pivot) * side > 0;
        }
        count = kept;
    }
}

rfl_value rfl_select_weighted(rfl_type type, rfl_weighted *items, size_t count, uint64_t rank) {
    return rfl_type_layout(type) == RFL_AS_INT ? select_among(type, true, items, count, rank)
                                               : select_among(type, false, items, count, rank);
}

/* A key near the rank, on the side that leaves the fewer keys to go on with. */
static int64_t choose_pivot(const int64_t *keys, size_t count, size_t rank, uint64_t *random) {
    enum { SAMPLE = 32, MARGIN = 2 };
    if (count < 16 * SAMPLE) return keys[draw(random, count)];
    int64_t sample[SAMPLE], found[2];
    for (size_t i = 0; i < SAMPLE; i++) sample[i] = keys[draw(random, count)];
    size_t place = rank * SAMPLE / count;
    rfl_select_keys(sample, SAMPLE, place < SAMPLE / 2 ? place + MARGIN : place - MARGIN, found);
    return found[0];
}

/* Moves the keys below a pivot, or those up to it, to the front, and counts them. */
RFL_INLINE size_t partition(int64_t *keys, size_t count, int64_t pivot, bool inclusive) {
    size_t front = 0;
    for (size_t i = 0; i < count; i++) {
        int64_t key = keys[i];
        keys[i] = keys[front];
        keys[front] = key;
        front += inclusive ? key <= pivot : key < pivot;
    }
    return front;
}

void rfl_select_keys(int64_t *keys, size_t count, size_t rank, int64_t out[static 2]) {
    out[1] = INT64_MAX;
    for (uint64_t random = 1;;) {
        int64_t pivot = choose_pivot(keys, count, rank, &random);
        size_t front = partition(keys, count, pivot, false);
        if (rank < front) {
            count = front;
            out[1] = pivot;
            continue;
        }
        if (front == 0) front = partition(keys, count, pivot, true);
        if (rank < front) {
            out[0] = pivot;
            if (rank + 1 < front) out[1] = pivot;
            for (size_t i = front; i < count; i++) out[1] = RFL_MIN(out[1], keys[i]);
            return;
        }
        keys += front, count -= front, rank -= front;
    }
}
