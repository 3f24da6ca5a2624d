/* Front coding. The record of a string is a varint, and then the bytes that follow those it shares
 * with the string before it. The varint is 0 if none are shared, and else 1 more than the bytes to
 * cut off that string: cuts repeat far more than shared sizes do, and so compress better. */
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

/* Writes the start of a record that follows a string of `previous` bytes, and returns its size. */
static inline size_t rfl_record_start(size_t previous, size_t shared, char *out) {
    return rfl_varint_write(shared ? previous - shared + 1 : 0, out);
}

/* Takes that off again, which leaves the new bytes. False if the record is malformed. */
RFL_INLINE bool rfl_record_take(rfl_string *record, size_t previous, size_t *shared) {
    uint64_t cut;
    if (RFL_UNLIKELY(!rfl_varint_take(record, &cut) || cut > previous)) return false;
    *shared = (previous + 1 - cut) & -(size_t)(cut != 0);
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

/* The same, with no branch on their sizes, for strings that have slack. */
RFL_INLINE size_t rfl_shared_size_with_slack(rfl_string a, rfl_string b) {
    size_t limit = RFL_MIN(a.size, b.size);
    for (size_t at = 0;; at += 16) {
        uint64_t low = rfl_load64(a.data + at) ^ rfl_load64(b.data + at);
        uint64_t high = rfl_load64(a.data + at + 8) ^ rfl_load64(b.data + at + 8);
        uint64_t past_low = -(uint64_t)(low == 0), first = low | (high & past_low);
        size_t shared =
            at + (past_low & 8) + (size_t)__builtin_ctzll(first | UINT64_C(1) << 63) / 8;
        shared += first == 0;
        if (RFL_MIN(shared, limit) < at + 16) return RFL_MIN(shared, limit);
    }
}
