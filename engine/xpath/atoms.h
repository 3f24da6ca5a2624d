/* XPath's rules for single strings and numbers. */
#pragma once

#include "engine/xpath/syntax.h"

static inline bool rfl_xpath_is_space(char c) {
    return c == ' ' || c == '\t' || c == '\n' || c == '\r';
}

/* number(): NaN for anything but digits with an optional minus and point, between spaces. */
double rfl_xpath_number(rfl_string text);
/* string() of a number, which never has an exponent. */
rfl_status rfl_xpath_spell(rfl_worker *w, rfl_arena *arena, double number, rfl_string *out);
/* Halves go up. */
double rfl_xpath_round(double number);

/* Where `part` first occurs, or NULL. */
const char *rfl_xpath_find(rfl_string text, rfl_string part);
/* The characters whose places, from 1, are at least `first` and less than `end`. */
rfl_string rfl_xpath_substring(rfl_string text, double first, double end);
rfl_status rfl_xpath_normalize(rfl_worker *w, rfl_arena *arena, rfl_string text, rfl_string *out);

/* For the six comparisons. */
static inline bool rfl_xpath_compare(rfl_xpath_op op, double a, double b) {
    switch (op) {
    case RFL_XP_EQUAL: return a == b;
    case RFL_XP_UNEQUAL: return a != b;
    case RFL_XP_LESS: return a < b;
    case RFL_XP_AT_MOST: return a <= b;
    case RFL_XP_GREATER: return a > b;
    default: return a >= b;
    }
}

/* The comparison that has its sides the other way round. */
static inline rfl_xpath_op rfl_xpath_mirror(rfl_xpath_op op) {
    return op < RFL_XP_LESS ? op : op >= RFL_XP_GREATER ? op - 2 : op + 2;
}

/* For =, != and the searches for one string in another. */
bool rfl_xpath_match(rfl_xpath_op op, rfl_string a, rfl_string b);
