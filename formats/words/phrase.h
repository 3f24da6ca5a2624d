/* Phrases in plain text, as `grep -wF` finds them: the same characters, with no word character
 * (tokens.h) just before or just after them. This is the definition that an index must meet. */
#pragma once

#include "kernels/worker.h"

typedef struct {
    rfl_string text;
    bool ignore_case; /* by Unicode's simple case folding */
    bool is_prefix;   /* anything may follow it */
} rfl_phrase;

/* The first occurrence that starts at or after the character at `from`, as a part of `text`. */
bool rfl_phrase_find(const rfl_kernels *kernels, const rfl_phrase *phrase, rfl_string text,
                     size_t from, rfl_string *out);
bool rfl_phrases_occur(const rfl_kernels *kernels, const rfl_phrase *phrases, size_t count,
                       rfl_string text);
/* Occurrences that do not overlap. */
size_t rfl_phrase_count(const rfl_kernels *kernels, const rfl_phrase *phrase, rfl_string text);
/* A part of `text`, widened to whole words and then by up to `words` more on each side. */
rfl_string rfl_text_around(rfl_string text, rfl_string part, uint64_t words);

int32_t rfl_case_fold(int32_t code);
enum { RFL_MOST_CASES = 4 };
/* The characters that fold as `code` does, itself included. Returns how many there are. */
size_t rfl_cases_of(int32_t code, int32_t out[RFL_MOST_CASES]);
