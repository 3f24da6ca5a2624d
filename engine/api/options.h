/* Reading a call's options. One table per call drives parsing, errors and the command's help. */
#pragma once

#include "engine/riffle.h"
#include "kernels/worker.h"

typedef struct {
    riffle_option_info info;
    /* Stores the value in the call's settings. An error need not name the option. */
    rfl_status (*set)(rfl_worker *w, void *settings, const char *value);
} rfl_option_spec;

/* Each ends with a NULL name. */
extern const rfl_option_spec rfl_export_options[], rfl_search_options[], rfl_words_options[];
extern const rfl_option_spec rfl_query_options[];
extern const rfl_option_spec rfl_open_options[], rfl_load_options[], rfl_write_options[];
extern const rfl_option_spec rfl_xpath_options[];
extern const rfl_option_spec rfl_bench_options[];

rfl_status rfl_options_apply(rfl_worker *w, const rfl_option_spec *specs,
                             const riffle_option *options, void *settings);

/* A whole number from `low` to `high`. */
rfl_status rfl_option_number(rfl_worker *w, const char *value, uint64_t low, uint64_t high,
                             uint64_t *out);
/* Bytes, with an optional K, M, G or T for powers of 1024. */
rfl_status rfl_option_size(rfl_worker *w, const char *value, uint64_t *out);
/* The place of `value` among `choices`, written as "a|b|c". */
rfl_status rfl_option_choice(rfl_worker *w, const char *value, const char *choices, unsigned *out);
