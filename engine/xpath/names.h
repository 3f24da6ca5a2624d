/* Binding an expression's names to the paths of a table. */
#pragma once

#include "engine/xpath/nodes.h"

typedef struct {
    rfl_string prefix, uri; /* the empty prefix is for elements that have none */
} rfl_namespace;

typedef enum {
    /* As XPath has it. A prefix that is not listed means what it does in the table. */
    RFL_NAMES_EXPANDED,
    RFL_NAMES_WRITTEN, /* by prefix and local name, whatever the namespace */
    RFL_NAMES_FOLDED,  /* the same, but for the case of ASCII letters */
} rfl_name_rule;

typedef struct {
    rfl_name_rule rule;
    rfl_namespace *namespaces; /* the last for a prefix counts */
    size_t namespace_count;
    /* Is set to a path whose name a step has, but only in a namespace that the step has not. */
    const rfl_outline_path *missed;
} rfl_naming;

/* Parses and binds. The result borrows `text`. */
rfl_status rfl_xpath_compile(rfl_worker *w, rfl_arena *arena, const rfl_outline *outline,
                             rfl_string text, rfl_naming *naming, const rfl_xpath **out);

/* From a bit for each path that contexts may be on, the same for an expression's nodes. NULL stands
 * for no paths. Reads no data. The result is in the worker's scratch, or is `contexts`. */
rfl_status rfl_xpath_paths(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *expr,
                           const uint64_t *contexts, const uint64_t **out);
