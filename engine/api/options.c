#include "engine/api/options.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "engine/change/settings.h"
#include "kernels/suggest.h"

const riffle_option_info *riffle_option_describe(const char *call, size_t index) {
    static const struct {
        const char *name;
        const rfl_option_spec *specs;
    } calls[] = {
        {"open", rfl_open_options},       {"load", rfl_load_options},
        {"write", rfl_write_options},     {"merge", rfl_merge_options},
        {"compact", rfl_compact_options}, {"vacuum", rfl_vacuum_options},
        {"export", rfl_export_options},   {"search", rfl_search_options},
        {"words", rfl_words_options},     {"xpath", rfl_xpath_options},
        {"bench", rfl_bench_options},     {"query", rfl_query_options},
    };
    for (size_t c = 0; c < RFL_LENGTH(calls); c++) {
        if (strcmp(call, calls[c].name) != 0) continue;
        for (size_t i = 0; calls[c].specs[i].info.name; i++)
            if (i == index) return &calls[c].specs[i].info;
    }
    return NULL;
}

static rfl_status apply(rfl_worker *w, const rfl_option_spec *spec, riffle_option option,
                        void *settings) {
    rfl_suggestion near = {rfl_string_of(option.name)};
    for (; spec->info.name && strcmp(spec->info.name, option.name) != 0; spec++)
        rfl_suggestion_offer(&near, rfl_string_of(spec->info.name));
    if (!spec->info.name && near.best.data)
        return rfl_fail(w, RFL_INVALID, "no option --%s; did you mean --%s?", option.name,
                        near.best.data);
    if (!spec->info.name) return rfl_fail(w, RFL_INVALID, "no option --%s", option.name);
    if (spec->info.value && !option.value)
        return rfl_fail(w, RFL_INVALID, "--%s needs a value: %s", option.name, spec->info.value);
    if (!spec->info.value && option.value)
        return rfl_fail(w, RFL_INVALID, "--%s takes no value", option.name);
    rfl_status status = spec->set(w, settings, option.value);
    if (status != RFL_OK) rfl_error_prefix(w, "--%s", option.name);
    return status;
}

rfl_status rfl_options_apply(rfl_worker *w, const rfl_option_spec *specs,
                             const riffle_option *options, void *settings) {
    for (; options && options->name; options++) RFL_TRY(apply(w, specs, *options, settings));
    return RFL_OK;
}

/* Reads leading digits, and gives what follows them; NULL if there are none or too many. */
static const char *read_digits(const char *text, uint64_t *out) {
    if (*text < '0' || *text > '9') return NULL;
    char *end;
    errno = 0;
    *out = strtoull(text, &end, 10);
    return errno ? NULL : end;
}

rfl_status rfl_option_number(rfl_worker *w, const char *value, uint64_t low, uint64_t high,
                             uint64_t *out) {
    const char *rest = read_digits(value, out);
    if (rest && !*rest && *out >= low && *out <= high) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "\"%s\" is not a whole number from %" PRIu64 " to %" PRIu64,
                    value, low, high);
}

/* The power of two that a unit such as "M", "MB" or "MiB" stands for; -1 if it is none. */
static int shift_of(const char *unit) {
    static const char letters[] = "kmgt";
    const char *letter = *unit ? strchr(letters, rfl_ascii_lower(*unit)) : NULL;
    rfl_string rest = rfl_string_of(unit + (letter != NULL));
    if (rest.size && !rfl_name_equal(rest, RFL_STRING("b")) &&
        !(letter && rfl_name_equal(rest, RFL_STRING("ib"))))
        return -1;
    return letter ? 10 * (int)(letter - letters + 1) : 0;
}

rfl_status rfl_option_size(rfl_worker *w, const char *value, uint64_t *out) {
    uint64_t whole = 0;
    double fraction = 0, place = 1;
    const char *rest = read_digits(value, &whole);
    if (rest && *rest == '.')
        for (rest++; *rest >= '0' && *rest <= '9'; rest++)
            fraction += (*rest - '0') * (place /= 10);
    int shift = rest ? shift_of(rest) : -1;
    if (shift < 0 || whole >= (uint64_t)INT64_MAX >> shift)
        return rfl_fail(w, RFL_INVALID, "\"%s\" is not a size such as 512M or 1.5G", value);
    *out = (whole << shift) + (uint64_t)(fraction * (double)(UINT64_C(1) << shift));
    return RFL_OK;
}

rfl_status rfl_option_choice(rfl_worker *w, const char *value, const char *choices, unsigned *out) {
    const char *at = choices;
    for (*out = 0; *at; ++*out) {
        rfl_string choice = {at, strcspn(at, "|")};
        if (rfl_name_equal(choice, rfl_string_of(value))) return RFL_OK;
        at += choice.size + (at[choice.size] == '|');
    }
    return rfl_fail(w, RFL_INVALID, "\"%s\" is not one of %s", value, choices);
}
