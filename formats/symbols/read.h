/* Reading and searching many strings of a list. Each call runs on one thread, and `arena` may be
 * the worker's scratch. Neighbouring strings are expanded together; a lone one costs its
 * leaf. */
#pragma once

#include "formats/symbols/list.h"
#include "formats/symbols/sieve.h"

/* Strings [begin, end). */
rfl_status rfl_list_read(rfl_worker *w, rfl_arena *arena, const rfl_list *list, uint32_t begin,
                         uint32_t end, rfl_string *out);
/* The strings with these numbers, which do not descend. */
rfl_status rfl_list_gather(rfl_worker *w, rfl_arena *arena, const rfl_list *list,
                           const uint32_t *numbers, size_t count, rfl_string *out);

/* A pattern made ready for one list. Safe to share between threads. */
typedef struct {
    const rfl_like *like;
    rfl_sieve sieve;
} rfl_list_pattern;

/* For matching about `count` strings in all. */
rfl_status rfl_list_prepare(rfl_worker *w, rfl_arena *arena, const rfl_list *list,
                            const rfl_like *like, size_t count, rfl_list_pattern *out);
/* Sets bit `first + i` of `out` if string `begin + i`, which is below `end`, matches. */
rfl_status rfl_list_match(rfl_worker *w, const rfl_list *list, uint32_t begin, uint32_t end,
                          const rfl_list_pattern *pattern, uint64_t *out, size_t first);
