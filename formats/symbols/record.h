/* What the writer and the reader of a list's records have in common. */
#pragma once

#include "kernels/base.h"

/* A varint holds 7 bits in each byte, lowest first. The top bit says that more follow. */
enum { RFL_LONGEST_VARINT = 9 };

static inline size_t rfl_varint_write(uint64_t value, char *out) {
    size_t size = 0;
    for (; value >= 0x80; value >>= 7) out[size++] = (char)(value | 0x80);
    out[size++] = (char)value;
    return size;
}

/* Takes a varint off the front of `text`. False if there is none. */
RFL_INLINE bool rfl_varint_take(rfl_string *text, uint64_t *value) {
    if (RFL_UNLIKELY(text->size == 0)) return false;
    size_t size = 1;
    *value = (uint8_t)text->data[0];
    if (RFL_UNLIKELY(*value >= 0x80))
        for (*value &= 0x7f; text->data[size - 1] & 0x80; size++) {
            if (size == RFL_MIN(text->size, RFL_LONGEST_VARINT)) return false;
            *value |= (uint64_t)(text->data[size] & 0x7f) << 7 * size;
        }
    *text = (rfl_string){text->data + size, text->size - size};
    return true;
}

/* How many bytes two strings share at the start. */
static inline size_t rfl_shared_size(rfl_string a, rfl_string b) {
    size_t limit = RFL_MIN(a.size, b.size);
    if (limit < 8) {
        size_t shared = 0;
        while (shared < limit && a.data[shared] == b.data[shared]) shared++;
        return shared;
    }
    for (size_t at = 0;; at = RFL_MIN(at + 8, limit - 8)) {
        uint64_t differences = rfl_load64(a.data + at) ^ rfl_load64(b.data + at);
        if (differences) return at + (size_t)__builtin_ctzll(differences) / 8;
        if (at + 8 == limit) return limit;
    }
}
