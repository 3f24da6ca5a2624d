#include "kernels/suggest.h"

enum { LONGEST = 64 };

/* The edits from a to b, ignoring case: insertions, deletions, changes and swaps of neighbours. */
static size_t edit_distance(rfl_string a, rfl_string b) {
    uint8_t cost[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= a.size; i++) cost[i][0] = (uint8_t)i;
    for (size_t j = 0; j <= b.size; j++) cost[0][j] = (uint8_t)j;
    for (size_t i = 1; i <= a.size; i++) {
        for (size_t j = 1; j <= b.size; j++) {
            char x = rfl_ascii_lower(a.data[i - 1]), y = rfl_ascii_lower(b.data[j - 1]);
            int best = RFL_MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = RFL_MIN(best, cost[i - 1][j - 1] + (x != y));
            if (i > 1 && j > 1 && x == rfl_ascii_lower(b.data[j - 2]) &&
                y == rfl_ascii_lower(a.data[i - 2]))
                best = RFL_MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[a.size][b.size];
}

void rfl_suggestion_offer(rfl_suggestion *suggestion, rfl_string candidate) {
    rfl_string word = suggestion->word;
    if (word.size > LONGEST || candidate.size > LONGEST) return;
    size_t distance = edit_distance(word, candidate);
    if (distance > (RFL_MAX(word.size, candidate.size) + 1) / 3) return;
    if (suggestion->best.data && distance >= suggestion->distance) return;
    suggestion->best = candidate;
    suggestion->distance = distance;
}
