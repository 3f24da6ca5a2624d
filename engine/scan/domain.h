/* A domain is the sorted list of the strings that an expression can give. With one, text travels
 * through a query as integer codes that compare as the strings do, and operators never see a
 * string: the planner puts a decoding expression wherever one is at last needed.
 *
 * A domain is the dictionary of one segment, the union of several, or a list in memory. One that is
 * decoded much turns itself into such a list, memory permitting. Safe to share between threads. */
#pragma once

#include "engine/exec/operator.h"

typedef struct {
    rfl_exec *exec;
    uint32_t count;
    uint64_t text_size;                        /* at least the sum of the strings' sizes */
    const rfl_dictionary *const *dictionaries; /* where the strings are, unless only in memory */
    size_t dictionary_count;
    rfl_dictionary_union united; /* if there are several */

    _Atomic(const rfl_string *) strings; /* once expanded; one more, empty, stands for NULL */
    atomic_size_t decoded;
    atomic_flag expanding;
} rfl_domain;

/* Of one or more dictionaries; borrows the array. Several are merged, in parallel. */
rfl_status rfl_domain_of(rfl_worker *w, rfl_exec *exec, const rfl_dictionary *const *dictionaries,
                         size_t count, rfl_domain **out);
/* Of `count` ascending strings and then an empty one; borrows them. */
rfl_status rfl_domain_of_strings(rfl_worker *w, rfl_exec *exec, const rfl_string *strings,
                                 uint32_t count, rfl_domain **out);

/* The strings of codes, where `count` gives an empty one. They lie in the scratch or the domain. */
rfl_status rfl_domain_decode(rfl_worker *w, rfl_domain *domain, const uint32_t *codes, size_t count,
                             rfl_string *out);
/* The same for codes [begin, end), which does not count towards expansion. */
rfl_status rfl_domain_range(rfl_worker *w, const rfl_domain *domain, uint32_t begin, uint32_t end,
                            rfl_string *out);
/* All strings, for as long as the statement lasts. */
rfl_status rfl_domain_expand(rfl_worker *w, rfl_domain *domain, const rfl_string **out);

/* The vector that marks as NULL those of the codes that equal `null`; absent if none does. */
rfl_status rfl_codes_nulls(rfl_worker *w, const uint32_t *codes, size_t count, uint32_t null,
                           uint8_t **out);
