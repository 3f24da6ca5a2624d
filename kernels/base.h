/* What every file needs: spans, bit arrays, unaligned loads and a little arithmetic. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "stored structures are read in place");

#define RFL_LENGTH(array) (sizeof(array) / sizeof *(array))
#define RFL_MIN(a, b) ((a) < (b) ? (a) : (b))
#define RFL_MAX(a, b) ((a) > (b) ? (a) : (b))
#define RFL_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define RFL_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define RFL_INLINE static inline __attribute__((always_inline))
#define RFL_PRINTF(text, first) __attribute__((format(printf, text, first)))

enum {
    RFL_CACHE_LINE = 64,
    /* Arrays, buffers and mapped regions are followed by this many addressable bytes, so that a
     * vector loop needs no scalar tail. What those bytes hold never decides a result. */
    RFL_SLACK = 64,
};

typedef __int128 rfl_wide;
typedef unsigned __int128 rfl_uwide;

/* Borrowed bytes, of any value and with no terminator. Ordered as memcmp orders them. */
typedef struct {
    const char *data;
    size_t size;
} rfl_string;

#define RFL_STRING(literal) ((rfl_string){"" literal, sizeof(literal) - 1})
/* The two arguments of "%.*s". */
#define RFL_SHOW(string) (int)RFL_MIN((string).size, 200), (string).data

static inline rfl_string rfl_string_of(const char *text) {
    return (rfl_string){text, strlen(text)};
}

static inline bool rfl_string_equal(rfl_string a, rfl_string b) {
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

static inline int rfl_string_compare(rfl_string a, rfl_string b) {
    size_t shared = RFL_MIN(a.size, b.size);
    int order = shared ? memcmp(a.data, b.data, shared) : 0;
    return order ? order : (a.size > b.size) - (a.size < b.size);
}

static inline char rfl_ascii_lower(char c) {
    return (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
}

/* Equal but for the case of ASCII letters: how names match. */
static inline bool rfl_name_equal(rfl_string a, rfl_string b) {
    if (a.size != b.size) return false;
    for (size_t i = 0; i < a.size; i++)
        if (rfl_ascii_lower(a.data[i]) != rfl_ascii_lower(b.data[i])) return false;
    return true;
}

static inline uint32_t rfl_load32(const void *from) {
    uint32_t value;
    memcpy(&value, from, sizeof value);
    return value;
}

static inline uint64_t rfl_load64(const void *from) {
    uint64_t value;
    memcpy(&value, from, sizeof value);
    return value;
}

static inline uint64_t rfl_divide_up(uint64_t n, uint64_t unit) {
    return n / unit + (n % unit != 0);
}

static inline uint64_t rfl_round_up(uint64_t n, uint64_t unit) {
    return rfl_divide_up(n, unit) * unit;
}

/* The bits needed to write `value`; 0 for 0. */
static inline unsigned rfl_bit_width(uint64_t value) {
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

/* The low `count` bits, for a count of 0 to 64. */
static inline uint64_t rfl_low_bits(unsigned count) {
    return count < 64 ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
}

/* A bit array keeps bit i in bit i % 64 of word i / 64. Spare bits of its last word are zero. */
static inline size_t rfl_words_for(size_t bits) {
    return (bits + 63) / 64;
}

static inline bool rfl_bit_get(const uint64_t *words, size_t i) {
    return words[i / 64] >> i % 64 & 1;
}

static inline void rfl_bit_set(uint64_t *words, size_t i) {
    words[i / 64] |= UINT64_C(1) << i % 64;
}

/* Sets bits [begin, end). */
static inline void rfl_bits_set(uint64_t *words, size_t begin, size_t end) {
    if (begin >= end) return;
    size_t first = begin / 64, last = (end - 1) / 64;
    uint64_t head = UINT64_MAX << begin % 64, tail = UINT64_MAX >> (63 - (end - 1) % 64);
    if (first == last) {
        words[first] |= head & tail;
        return;
    }
    words[first] |= head;
    memset(words + first + 1, 0xff, (last - first - 1) * sizeof *words);
    words[last] |= tail;
}

/* Flips the first `count` bits. */
static inline void rfl_bits_invert(uint64_t *words, size_t count) {
    for (size_t i = 0; i < count / 64; i++) words[i] = ~words[i];
    if (count % 64) words[count / 64] = ~words[count / 64] & rfl_low_bits(count % 64);
}
