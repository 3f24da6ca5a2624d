#include "formats/words/census.h"

#include "formats/words/tokens.h"

enum {
    BATCH = 256, /* tokens that are hashed before any is looked up */
    LOOK_AHEAD = 16,
};

/* The token lies in `row`, past whose end nothing is read. */
RFL_INLINE rfl_counted describe(rfl_string token, rfl_string row) {
    rfl_counted out = {token.data, 0, (uint32_t)token.size};
    unsigned size = (unsigned)RFL_MIN(token.size, 8);
    size_t left = (size_t)(row.data + row.size - token.data), back = 8 - RFL_MIN(left, 8);
    if (row.size >= 8)
        out.head = rfl_load64(token.data - back) >> 8 * back;
    else
        memcpy(&out.head, token.data, size);
    out.head &= UINT64_MAX >> 8 * (8 - size);
    return out;
}

RFL_INLINE uint64_t mix(uint64_t value) {
    rfl_uwide product = (rfl_uwide)value * 0x9e3779b97f4a7c15;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

RFL_INLINE uint32_t hash_of(const rfl_counted *token) {
    uint64_t hash = mix(token->head ^ (uint64_t)token->size << 56);
    for (size_t at = 8; at < token->size; at += 8)
        hash = mix(hash ^ rfl_load64(token->data + RFL_MIN(at, token->size - 8)));
    return (uint32_t)hash;
}

/* A slot holds one more than a token's number, or 0. */
RFL_INLINE uint32_t *slot_of(const rfl_census *census, const rfl_counted *token, uint32_t hash) {
    size_t mask = census->slots.size / sizeof(uint32_t) - 1;
    for (size_t at = hash;; at++) {
        uint32_t *slot = (uint32_t *)census->slots.data + (at & mask);
        if (!*slot) return slot;
        const rfl_counted *known = rfl_census_tokens(census) + *slot - 1;
        if (known->head == token->head && known->size == token->size &&
            (token->size <= 8 || memcmp(known->data + 8, token->data + 8, token->size - 8) == 0))
            return slot;
    }
}

static rfl_status make_room(rfl_worker *w, rfl_census *census, size_t more) {
    if (!census->tokens.size)
        RFL_TRY(rfl_buffer_append(w, &census->tokens, &(rfl_counted){""}, sizeof(rfl_counted)));
    RFL_TRY(rfl_buffer_reserve(w, &census->tokens, more * sizeof(rfl_counted)));
    size_t count = rfl_census_size(census), least = 3 * (count + more) * sizeof(uint32_t);
    if (census->slots.size >= least) return RFL_OK;
    rfl_buffer_free(&census->slots);
    RFL_TRY(rfl_buffer_zeros(w, &census->slots, (size_t)1 << rfl_bit_width(least)));
    for (uint32_t number = 0; number < count; number++) {
        const rfl_counted *token = rfl_census_tokens(census) + number;
        *slot_of(census, token, hash_of(token)) = number + 1;
    }
    return RFL_OK;
}

static rfl_status count_batch(rfl_worker *w, rfl_census *census, const rfl_counted *batch,
                              size_t count, rfl_census_visitor *visit, void *state) {
    RFL_TRY(make_room(w, census, count));
    uint32_t numbers[BATCH];
    const uint32_t *slots = (const uint32_t *)census->slots.data;
    size_t mask = census->slots.size / sizeof *slots - 1;
    rfl_counted *tokens = rfl_census_tokens(census);
    for (size_t i = 0; i < count; i++) {
        numbers[i] = hash_of(&batch[i]);
        __builtin_prefetch(slots + (numbers[i] & mask));
    }
    for (size_t i = 0; i < count; i++) __builtin_prefetch(tokens + slots[numbers[i] & mask] - 1);
    for (size_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < count) {
            uint32_t later = slots[numbers[i + LOOK_AHEAD] & mask];
            __builtin_prefetch(tokens[later - (later != 0)].data + 8);
        }
        uint32_t *slot = slot_of(census, &batch[i], numbers[i]);
        if (RFL_UNLIKELY(!*slot)) {
            tokens[rfl_census_size(census)] = batch[i];
            census->tokens.size += sizeof *tokens;
            *slot = (uint32_t)rfl_census_size(census);
        }
        numbers[i] = *slot - 1;
        tokens[numbers[i]].count++;
    }
    census->total += count;
    if (visit) RFL_TRY(visit(w, state, numbers, count));
    return rfl_check_cancelled(w);
}

rfl_status rfl_census_add(rfl_worker *w, rfl_census *census, const rfl_string *rows, size_t count,
                          rfl_census_visitor *visit, void *state) {
    rfl_counted batch[BATCH];
    size_t filled = 0;
    for (const rfl_string *row = rows; row < rows + count; row++) {
        rfl_tokens tokens = {*row};
        for (bool more = true; more;) {
            rfl_token token;
            more = rfl_tokens_next(w->kernels, &tokens, &token);
            batch[filled++] = more ? describe(token.text, *row) : (rfl_counted){""};
            if (filled < BATCH) continue;
            RFL_TRY(count_batch(w, census, batch, filled, visit, state));
            filled = 0;
        }
    }
    return count_batch(w, census, batch, filled, visit, state);
}

void rfl_census_free(rfl_census *census) {
    rfl_buffer_free(&census->tokens);
    rfl_buffer_free(&census->slots);
}
