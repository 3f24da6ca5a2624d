#include "formats/source/names.h"

/* FNV-1a. */
static uint32_t *slot_for(const rfl_names *names, rfl_string name) {
    uint32_t hash = 2166136261U;
    for (size_t i = 0; i < name.size; i++)
        hash = (hash ^ (uint8_t)rfl_ascii_lower(name.data[i])) * 16777619U;
    for (hash ^= hash >> 16;; hash++) {
        uint32_t *slot = &names->slots[hash & names->mask];
        if (!*slot || rfl_name_equal(names->items[*slot - 1], name)) return slot;
    }
}

uint32_t rfl_names_find(const rfl_names *names, rfl_string name) {
    uint32_t slot = names->count ? *slot_for(names, name) : 0;
    return slot ? slot - 1 : names->count;
}

static rfl_status make_room(rfl_worker *w, rfl_arena *arena, rfl_names *names) {
    if (names->count == RFL_MAX_COLUMNS)
        return rfl_fail(w, RFL_UNSUPPORTED, "there are more than %d columns", RFL_MAX_COLUMNS);
    RFL_GROW(w, arena, names->items, names->count);
    if (2 * names->count < names->mask) return RFL_OK;
    uint32_t *slots;
    RFL_NEW(w, arena, slots, 4 * (names->mask + 1));
    names->slots = slots;
    names->mask = 4 * names->mask + 3;
    for (uint32_t i = 0; i < names->count; i++) *slot_for(names, names->items[i]) = i + 1;
    return RFL_OK;
}

rfl_status rfl_names_add(rfl_worker *w, rfl_arena *arena, rfl_names *names, rfl_string name,
                         uint32_t *out) {
    *out = rfl_names_find(names, name);
    if (*out < names->count) return RFL_OK;
    RFL_TRY(make_room(w, arena, names));
    RFL_TRY_ALLOC(name.data, rfl_arena_copy(w, arena, name));
    names->items[names->count++] = name;
    *slot_for(names, name) = names->count;
    return RFL_OK;
}

rfl_status rfl_name_repeat(rfl_worker *w, rfl_arena *arena, rfl_string name, size_t repeat,
                           rfl_string *out) {
    *out = name;
    if (repeat == 1) return RFL_OK;
    const char *text;
    RFL_TRY_ALLOC(text, rfl_arena_printf(w, arena, "%.*s_%zu", (int)name.size, name.data, repeat));
    *out = rfl_string_of(text);
    return RFL_OK;
}

/* Turns the blank or repeated name of a column into one that is not `taken`. `repeats` tells for
 * each taken name how many have been made from it. */
static rfl_status invent_name(rfl_worker *w, rfl_names *taken, size_t *repeats, uint32_t column,
                              rfl_string *name) {
    if (!name->size) {
        RFL_TRY_ALLOC(name->data, rfl_arena_printf(w, &w->scratch, "column%u", column + 1));
        *name = rfl_string_of(name->data);
    }
    rfl_string stem = *name;
    uint32_t place = rfl_names_find(taken, stem);
    while (rfl_names_find(taken, *name) < taken->count)
        RFL_TRY(rfl_name_repeat(w, &w->scratch, stem, ++repeats[place] + 1, name));
    return rfl_names_add(w, &w->scratch, taken, *name, &place);
}

rfl_status rfl_names_of_header(rfl_worker *w, rfl_arena *arena, const rfl_string *names,
                               size_t count, rfl_names *out) {
    rfl_names taken = {0};
    size_t *repeats;
    bool *original;
    uint32_t place;
    RFL_SCRATCH(w, original, count);
    RFL_NEW(w, &w->scratch, repeats, count);
    for (size_t i = 0; i < count; i++) {
        original[i] = names[i].size && rfl_names_find(&taken, names[i]) == taken.count;
        if (original[i]) RFL_TRY(rfl_names_add(w, &w->scratch, &taken, names[i], &place));
    }
    for (uint32_t i = 0; i < count; i++) {
        rfl_string name = names[i];
        if (!original[i]) RFL_TRY(invent_name(w, &taken, repeats, i, &name));
        RFL_TRY(rfl_names_add(w, arena, out, name, &place));
    }
    return RFL_OK;
}
