/* The grammar of JSON (RFC 8259). Each function eats what it accepts from the front of `*text`, and
 * reads up to 8 bytes past its end. What breaks the grammar is RFL_INVALID. */
#pragma once

#include "formats/source/reader.h"

static inline void rfl_json_skip_space(rfl_string *text) {
    while (
        text->size && (uint8_t)*text->data <= ' ' &&
        (*text->data == ' ' || *text->data == '\n' || *text->data == '\r' || *text->data == '\t'))
        rfl_skip(text, 1);
}

/* How many bytes come before the first quote, backslash or control character. */
static inline size_t rfl_json_plain_size(rfl_string text) {
    const uint64_t ones = 0x0101010101010101;
    for (size_t at = 0; at < text.size; at += 8) {
        /* A borrow can only mark bytes above one that is rightly marked. */
        uint64_t word = rfl_load64(text.data + at);
        uint64_t low =
            (word ^ ones * 2) - ones * 0x21; /* the quote has changed places with space */
        uint64_t marks = (low | ((word ^ ones * '\\') - ones)) & ~word & ones << 7;
        if (marks) return RFL_MIN(at + (size_t)__builtin_ctzll(marks) / 8, text.size);
    }
    return text.size;
}

/* Says what was expected, and what is there instead. */
__attribute__((cold)) rfl_status rfl_json_expected(rfl_worker *w, rfl_string text,
                                                   const char *what);

/* What follows an opening quote. `*out` gets the value, in the worker's scratch if it has escapes;
 * `out` may be NULL. */
rfl_status rfl_json_take_string(rfl_worker *w, rfl_string *text, rfl_string *out);
/* Any value, nested at most 4096 deep. */
rfl_status rfl_json_take_value(rfl_worker *w, rfl_string *text);

/* The size of the value at the front of `text` by its brackets and quotes alone, valid or not; 0 if
 * the text ends first. */
size_t rfl_json_extent(rfl_string text);
