/* Chained buckets, which double when they are as many as the items. */
#include "engine/expr/lookup.h"

enum { FIRST_BUCKETS = 16 };

static void link_item(rfl_lookup *lookup, size_t item) {
    uint32_t *newest = &lookup->newest[lookup->items[item].hash & (lookup->bucket_count - 1)];
    lookup->items[item].older = *newest;
    *newest = (uint32_t)item + 1;
}

rfl_status rfl_lookup_add(rfl_builder *b, rfl_lookup *lookup, uint32_t hash) {
    if (lookup->count == lookup->bucket_count) {
        lookup->bucket_count = RFL_MAX(2 * lookup->count, FIRST_BUCKETS);
        RFL_NEW(b->w, b->arena, lookup->newest, lookup->bucket_count);
        for (size_t i = 0; i < lookup->count; i++) link_item(lookup, i);
    }
    RFL_GROW(b->w, b->arena, lookup->items, lookup->count);
    lookup->items[lookup->count].hash = hash;
    link_item(lookup, lookup->count++);
    return RFL_OK;
}

bool rfl_lookup_older(const rfl_lookup *lookup, uint32_t hash, size_t *item) {
    if (lookup->count == 0) return false;
    uint32_t link = *item == lookup->count ? lookup->newest[hash & (lookup->bucket_count - 1)]
                                           : lookup->items[*item].older;
    while (link && lookup->items[link - 1].hash != hash) link = lookup->items[link - 1].older;
    if (link) *item = link - 1;
    return link != 0;
}
