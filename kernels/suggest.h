/* "Did you mean": the candidate closest to a misspelt word, if one is close enough. */
#pragma once

#include "kernels/base.h"

/* Starts as {word}. After all offers `best` is the closest, or has NULL data. */
typedef struct {
    rfl_string word, best;
    size_t distance;
} rfl_suggestion;

void rfl_suggestion_offer(rfl_suggestion *suggestion, rfl_string candidate);
