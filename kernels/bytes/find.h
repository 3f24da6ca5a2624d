/* Substring search, compiled once for each vector instruction set: only the places where a needle's
 * first, middle and last bytes all fit are compared in full (after Muła). The including file
 * defines VECTOR_BYTES and `places_of`, which gives a bit for each byte of a vector that equals a
 * byte. */
#pragma once

#include "kernels/bytes/bytes.h"

/* The first of `count` places, at most a vector's worth, where the needle starts, or SIZE_MAX. */
RFL_INLINE size_t find_among(const char *text, size_t count, rfl_string needle) {
    size_t last = needle.size - 1, middle = last / 2;
    uint64_t fits = places_of(text, count, needle.data[0]) &
                    places_of(text + middle, count, needle.data[middle]) &
                    places_of(text + last, count, needle.data[last]);
    for (; RFL_UNLIKELY(fits); fits &= fits - 1) {
        size_t place = (size_t)__builtin_ctzll(fits), same = 1;
        while (same < last && text[place + same] == needle.data[same]) same++;
        if (same >= last) return place;
    }
    return SIZE_MAX;
}

static size_t find(rfl_string haystack, rfl_string needle) {
    if (needle.size == 0) return 0;
    if (needle.size > haystack.size) return SIZE_MAX;
    size_t places = haystack.size - needle.size + 1, at = 0, place;
    for (; places - at > VECTOR_BYTES; at += VECTOR_BYTES)
        if ((place = find_among(haystack.data + at, VECTOR_BYTES, needle)) != SIZE_MAX)
            return at + place;
    place = find_among(haystack.data + at, places - at, needle);
    return place == SIZE_MAX ? SIZE_MAX : at + place;
}
