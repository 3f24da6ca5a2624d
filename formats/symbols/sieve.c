#include "formats/symbols/sieve.h"

enum { STEPS = 8, ALL_STEPS = (1 << STEPS) - 1, SHORTEST_REST = 4, NOT_ASCII = 0x80 };

typedef struct {
    uint8_t steps_of[UINT8_MAX + 1]; /* bit i: the literal's byte i is this byte */
    bool front_coded, fold;
} spelling;

/* Runs the symbol through the automaton of Baeza-Yates and Gonnet, in which bit i of `expected`
 * says that bytes 0 to i - 1 of the literal may just have passed. */
static rfl_clue clue_of(const spelling *literal, const rfl_symbol *symbol) {
    const rfl_clue anything = {.alone = ALL_STEPS, .always = ALL_STEPS};
    const uint8_t *byte = (const uint8_t *)symbol->bytes, *end = byte + rfl_symbol_size(symbol);
    bool opens = rfl_symbol_opens(symbol);
    unsigned expected = opens ? 1 : ALL_STEPS;
    if (opens && literal->front_coded) {
        if (byte == end || *byte >= NOT_ASCII) return anything; /* the varint goes on */
        if (*byte++) expected = ALL_STEPS;
    }
    rfl_clue clue = {.always = ALL_STEPS};
    for (bool leading = !opens; byte < end; byte++, leading = false) {
        if (literal->fold && *byte >= NOT_ASCII) return anything; /* it may lower to any letter */
        unsigned taken = expected & literal->steps_of[*byte];
        if (leading) clue.if_expected = (uint8_t)taken;
        clue.alone |= leading ? taken & 1 : taken;
        expected = taken << 1 | 1;
    }
    clue.expects = (uint8_t)expected;
    return clue;
}

static spelling spelling_of(rfl_string text, bool front_coded, bool fold) {
    spelling literal = {.front_coded = front_coded, .fold = fold};
    for (size_t i = 0; i < text.size; i++) literal.steps_of[(uint8_t)text.data[i]] |= 1 << i;
    if (fold) memcpy(&literal.steps_of['A'], &literal.steps_of['a'], 'z' - 'a' + 1);
    return literal;
}

/* Meshes share a byte, so that no step between two bytes is left out. */
rfl_status rfl_sieve_create(rfl_worker *w, rfl_arena *arena, const rfl_symbol *symbols,
                            unsigned width, bool front_coded, const rfl_like *like,
                            rfl_sieve *out) {
    rfl_string text = like->fold ? like->lowered->literal : like->literal;
    *out = (rfl_sieve){0};
    for (size_t at = 0; at + (at ? SHORTEST_REST : 1) <= text.size && out->count < RFL_MOST_MESHES;
         at += STEPS - 1) {
        rfl_string part = {text.data + at, RFL_MIN(text.size - at, STEPS)};
        spelling literal = spelling_of(part, front_coded, like->fold);
        rfl_clue *clues;
        RFL_ARRAY(w, arena, clues, (size_t)1 << width);
        for (size_t code = 0; code >> width == 0; code++)
            clues[code] = clue_of(&literal, &symbols[code]);
        out->meshes[out->count].clues = clues;
        out->meshes[out->count++].steps = (unsigned)rfl_low_bits(part.size);
    }
    return RFL_OK;
}
