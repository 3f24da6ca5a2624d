/* An XPath 1.0 expression, parsed and typed. Conversions that the language implies are written
 * out, so each operation finds its arguments in the types that it needs. */
#pragma once

#include "kernels/worker.h"

/* The most levels of an expression. A step, an operator, a call or a bracket each add one. */
enum { RFL_XPATH_MAX_DEPTH = 200 };

typedef enum {
    RFL_XPATH_NODES,
    RFL_XPATH_BOOLEAN,
    RFL_XPATH_NUMBER,
    RFL_XPATH_STRING,
} rfl_xpath_type;

typedef enum {
    RFL_XP_CONSTANT, /* `text` or `number` */

    RFL_XP_CONTEXT,
    RFL_XP_ROOT,
    RFL_XP_STEP,   /* from the nodes of its first argument; the others are its predicates */
    RFL_XP_FILTER, /* the same, without an axis or a test */
    RFL_XP_UNION,  /* this and the next two take any number of arguments */
    RFL_XP_OR,
    RFL_XP_AND,
    RFL_XP_NOT,

    /* The first argument is a node set if either is. Any other is a number if the comparison is
     * `numeric`, and else a string. */
    RFL_XP_EQUAL,
    RFL_XP_UNEQUAL,
    RFL_XP_LESS,
    RFL_XP_AT_MOST,
    RFL_XP_GREATER,
    RFL_XP_AT_LEAST,

    RFL_XP_ADD,
    RFL_XP_SUBTRACT,
    RFL_XP_MULTIPLY,
    RFL_XP_DIVIDE,
    RFL_XP_MODULO,
    RFL_XP_NEGATE,
    RFL_XP_FLOOR,
    RFL_XP_CEILING,
    RFL_XP_ROUND,

    RFL_XP_CONVERT, /* boolean(), number() and string() */
    RFL_XP_TRUE,
    RFL_XP_FALSE,
    RFL_XP_POSITION,
    RFL_XP_LAST,
    RFL_XP_COUNT,
    RFL_XP_SUM,
    RFL_XP_NAME,
    RFL_XP_LOCAL_NAME,
    RFL_XP_NAMESPACE_URI,

    RFL_XP_CONTAINS,
    RFL_XP_STARTS_WITH,
    RFL_XP_WITHIN, /* contains() with its arguments the other way round; never parsed */
    RFL_XP_STRING_LENGTH,
    RFL_XP_CONCAT,
    RFL_XP_NORMALIZE_SPACE,
    RFL_XP_SUBSTRING,
    RFL_XP_SUBSTRING_BEFORE,
    RFL_XP_SUBSTRING_AFTER,
} rfl_xpath_op;

typedef enum {
    RFL_AXIS_CHILD,
    RFL_AXIS_ATTRIBUTE,
    RFL_AXIS_DESCENDANT,
    RFL_AXIS_DESCENDANT_OR_SELF,
    RFL_AXIS_SELF,
    RFL_AXIS_PARENT,
    RFL_AXIS_ANCESTOR,
    RFL_AXIS_ANCESTOR_OR_SELF,
} rfl_axis;

static inline bool rfl_axis_rises(rfl_axis axis) {
    return axis >= RFL_AXIS_PARENT;
}

typedef enum {
    RFL_NODE_TEST_NAME,
    RFL_NODE_TEST_ANY,
    RFL_NODE_TEST_TEXT,
    RFL_NODE_TEST_COMMENT,
    RFL_NODE_TEST_INSTRUCTION,
} rfl_node_test_kind;

typedef struct {
    rfl_node_test_kind kind;
    rfl_string prefix; /* may be empty */
    rfl_string local;  /* or an instruction's target; NULL data stands for any */
} rfl_node_test;

typedef struct rfl_xpath rfl_xpath;
struct rfl_xpath {
    rfl_xpath_op op;
    rfl_xpath_type type;
    rfl_string at; /* the part of the expression that an error points to */
    rfl_xpath **args;
    size_t arg_count;
    unsigned height;
    bool positional; /* it reads position() or last() of its own context */
    bool numeric;

    rfl_string text;
    double number;

    rfl_axis axis;
    rfl_node_test test;
    const uint64_t *paths; /* of a step, once it is bound to a table: those that pass its test */
};

/* Whether some predicate of a step or a filter depends on positions. */
static inline bool rfl_xpath_counts_positions(const rfl_xpath *step) {
    for (size_t i = 1; i < step->arg_count; i++)
        if (step->args[i]->positional) return true;
    return false;
}

/* The result borrows `text`. RFL_UNSUPPORTED names a part of XPath that is left out. */
rfl_status rfl_xpath_parse(rfl_worker *w, rfl_arena *arena, rfl_string text, rfl_xpath **out);

/* Adds to the recorded error the place of `at`, which is a part of `text`. */
__attribute__((cold)) void rfl_xpath_point(rfl_worker *w, rfl_string text, rfl_string at);
