/* A hash index beside an array that only grows, so that compiling stays linear in the number of
 * columns. It knows the items by their numbers and hashes alone. Starts as {0}. */
#pragma once

#include "engine/expr/expr.h"

/* Links are an item's number plus one, or 0 for none. */
typedef struct {
    struct {
        uint32_t hash, older;
    } * items;
    uint32_t *newest; /* by bucket */
    size_t count, bucket_count;
} rfl_lookup;

/* Indexes item number `lookup->count`. */
rfl_status rfl_lookup_add(rfl_builder *b, rfl_lookup *lookup, uint32_t hash);

/* A hash that is the same for expressions that rfl_expr_equal holds equal. */
uint32_t rfl_expr_hash(const rfl_expr *expr);

/* Moves `*item`, which starts at lookup->count, to the next older item with this hash. */
bool rfl_lookup_older(const rfl_lookup *lookup, uint32_t hash, size_t *item);

#define RFL_EACH_MATCH(item, lookup, hash)                                                         \
    for (size_t item = (lookup)->count; rfl_lookup_older(lookup, hash, &(item));)
