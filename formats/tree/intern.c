#include "formats/tree/intern.h"

#include "formats/region/region.h"

static uint64_t *slot_for(const rfl_interner *set, rfl_string text, uint32_t hash) {
    for (uint32_t at = hash;; at++) {
        uint64_t *slot = &set->slots[at & set->mask];
        if (!*slot ||
            (*slot >> 32 == hash && rfl_string_equal(rfl_interned(set)[(uint32_t)*slot - 1], text)))
            return slot;
    }
}

static uint32_t hash_of(rfl_string text) {
    return (uint32_t)rfl_checksum(text.data, text.size);
}

uint32_t rfl_interner_find(const rfl_interner *set, rfl_string text) {
    uint32_t found = set->count ? (uint32_t)*slot_for(set, text, hash_of(text)) : 0;
    return found ? found - 1 : set->count;
}

static rfl_status grow(rfl_worker *w, rfl_interner *set) {
    uint32_t mask = set->mask ? 2 * set->mask + 1 : 63;
    uint64_t *slots;
    RFL_TRY_ALLOC(slots, rfl_allocate(w, (size_t)mask + 1, sizeof *slots));
    memset(slots, 0, ((size_t)mask + 1) * sizeof *slots);
    for (size_t i = 0; set->slots && i <= set->mask; i++) {
        if (!set->slots[i]) continue;
        uint32_t at = (uint32_t)(set->slots[i] >> 32);
        while (slots[at & mask]) at++;
        slots[at & mask] = set->slots[i];
    }
    rfl_free(set->slots);
    set->slots = slots;
    set->mask = mask;
    return RFL_OK;
}

rfl_status rfl_intern(rfl_worker *w, rfl_arena *arena, rfl_interner *set, rfl_string text,
                      uint32_t *out) {
    if (set->count >= set->mask / 2) RFL_TRY(grow(w, set));
    uint32_t hash = hash_of(text);
    uint64_t *slot = slot_for(set, text, hash);
    if (!*slot) {
        if (arena) RFL_TRY_ALLOC(text.data, rfl_arena_copy(w, arena, text));
        RFL_TRY(rfl_buffer_append(w, &set->items, &text, sizeof text));
        *slot = (uint64_t)hash << 32 | ++set->count;
    }
    *out = (uint32_t)*slot - 1;
    return RFL_OK;
}

void rfl_interner_free(rfl_interner *set) {
    rfl_buffer_free(&set->items);
    rfl_free(set->slots);
    *set = (rfl_interner){0};
}
