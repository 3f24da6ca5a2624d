/* Seeded strings of several kinds, and the plain arrays that stand in for dictionaries. */
#pragma once

#include "formats/dictionary/dictionary.h"
#include "tests/support/support.h"

typedef enum {
    STRINGS_WORDS,    /* joined from a small vocabulary, so that a symbol table pays */
    STRINGS_BINARY,   /* any bytes, so that it does not */
    STRINGS_EXTREMES, /* short, of bytes 0, 1 and 255: many are prefixes of others */
    STRINGS_PATHS,    /* with long shared prefixes, and now and then a long tail */
    STRINGS_KINDS,
} strings_kind;

typedef struct {
    rfl_string *items;
    uint32_t count;
} strings;

rfl_string random_string(strings_kind kind);
strings random_strings(strings_kind kind, size_t count);
/* A copy, sorted and without repeats. */
strings distinct_strings(strings all);
/* The number of sorted strings below `value`. */
uint32_t strings_below(strings sorted, rfl_string value);
/* Some bytes out of one of the strings, or of none. */
rfl_string random_part(strings from);
bool has_shape(rfl_string text, rfl_like_shape shape, rfl_string literal);

/* Moves a buffer's bytes into memory that lasts for the test. */
rfl_region keep_buffer(rfl_buffer *buffer);
/* A copy with a few bytes changed, often among the first. */
rfl_region damaged_copy(rfl_region region);
rfl_region stored_dictionary(strings values, bool favor_size);
const rfl_dictionary *open_dictionary(rfl_region region);
