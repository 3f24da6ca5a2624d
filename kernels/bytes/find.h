/* Substring search, compiled once for each vector instruction set: only the places where a needle's
 * first, middle and last bytes all fit are compared in full (after Muła). The including file
 * defines VECTOR_BYTES and `places_of`, which gives a bit for each byte of a vector that equals a
 * byte. */
#pragma once

#include "kernels/bytes/bytes.h"

static size_t find(rfl_string haystack, rfl_string needle) {
    if (needle.size == 0) return 0;
    if (needle.size > haystack.size) return SIZE_MAX;
    size_t last = needle.size - 1, middle = last / 2, places = haystack.size - last;
    char first_byte = needle.data[0], middle_byte = needle.data[middle];
    char last_byte = needle.data[last];
    for (size_t at = 0; at < places; at += VECTOR_BYTES) {
        const char *text = haystack.data + at;
        size_t count = RFL_MIN(places - at, VECTOR_BYTES);
        uint64_t fits = places_of(text, count, first_byte) &
                        places_of(text + middle, count, middle_byte) &
                        places_of(text + last, count, last_byte);
        for (; fits; fits &= fits - 1) {
            size_t place = (size_t)__builtin_ctzll(fits);
            if (memcmp(text + place, needle.data, last) == 0) return at + place;
        }
    }
    return SIZE_MAX;
}
