/* Finds the row of the function tables that a call means, and builds its node. */
#include <stdio.h>

#include "engine/expr/scalar.h"

static const rfl_scalar *const families[] = {
    rfl_comparison_functions, rfl_logic_functions,       rfl_arithmetic_functions,
    rfl_list_functions,       rfl_conditional_functions, rfl_pattern_functions,
    rfl_string_functions,     rfl_concat_functions,      rfl_regex_functions,
    rfl_math_functions,       rfl_date_functions,        rfl_strftime_functions,
    rfl_phrase_functions,
};

#define EACH_SCALAR(row)                                                                           \
    for (size_t family_ = 0; family_ < RFL_LENGTH(families); family_++)                            \
        for (const rfl_scalar *(row) = families[family_]; (row)->parameters; (row)++)

const char *rfl_function_name(size_t i) {
    const char *previous = "";
    EACH_SCALAR(row) {
        const char *name = row->function.name;
        bool is_word = name[0] >= 'a' && name[0] <= 'z' && !strchr(name, ' ');
        if (is_word && strcmp(name, previous) != 0 && i-- == 0) return name;
        previous = name;
    }
    return NULL;
}

#define KIND(name) (1U << RFL_##name)
#define EXACT (KIND(INTEGER) | KIND(HUGEINT) | KIND(DECIMAL))
#define ANYTHING (~0U)

typedef struct {
    const char *label;
    unsigned kept, converted; /* the kinds that it takes as they are, and as `kind` */
    rfl_kind kind;
    bool reads_quoted;
} parameter;

static const parameter parameters['z' + 1] = {
    ['a'] = {"any", ANYTHING, 0, RFL_NULL},
    ['b'] = {"boolean", 0, KIND(BOOLEAN) | EXACT | KIND(FLOAT), RFL_BOOLEAN, true},
    ['d'] = {"date", KIND(DATE), 0, RFL_DATE, true},
    ['f'] = {"float", 0, EXACT | KIND(FLOAT), RFL_FLOAT, true},
    ['h'] = {"hugeint", 0, KIND(INTEGER) | KIND(HUGEINT), RFL_HUGEINT},
    ['i'] = {"integer", KIND(INTEGER), 0, RFL_INTEGER},
    ['m'] = {"date or timestamp", KIND(DATE) | KIND(TIMESTAMP), 0, RFL_TIMESTAMP, true},
    ['n'] = {"decimal", KIND(DECIMAL), 0, RFL_INTEGER},
    ['s'] = {"any", 0, ANYTHING, RFL_TEXT},
    ['t'] = {"text", KIND(TEXT), 0, RFL_TEXT},
    ['x'] = {"decimal", EXACT, 0, RFL_INTEGER},
};

static const parameter *parameter_of(char letter) {
    return &parameters[(unsigned char)rfl_ascii_lower(letter)];
}

/* The letter for argument i, or 0 if there is none. */
static char letter_at(const char *letters, size_t i) {
    for (; *letters; letters++)
        if (*letters != '|' && (i-- == 0 || letters[1] == '*')) break;
    return *letters;
}

static bool accepts(char letter, const rfl_expr *arg) {
    if (!letter) return false;
    const parameter *p = parameter_of(letter);
    if (arg->type.kind == RFL_NULL) return true;
    if (letter != rfl_ascii_lower(letter) && !rfl_expr_is_constant(arg)) return false;
    return (p->kept | p->converted) >> arg->type.kind & 1 ||
           (p->reads_quoted && rfl_expr_is_quoted(arg));
}

static bool matches(const rfl_scalar *row, const rfl_expr *const *args, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!accepts(letter_at(row->parameters, i), args[i])) return false;
    return count >= strcspn(row->parameters, "|*");
}

static rfl_status build(rfl_builder *b, const rfl_scalar *row, const rfl_expr *const *args,
                        size_t count, const rfl_expr **out) {
    rfl_expr *node;
    RFL_NEW(b->w, b->arena, node, 1);
    *node = (rfl_expr){&row->function, rfl_type_of(row->result), .arg_count = count};
    RFL_NEW(b->w, b->arena, node->args, count);
    for (size_t i = 0; i < count; i++) {
        if (row->function.evaluate == rfl_evaluate_strict && rfl_expr_is_null(args[i]))
            return rfl_expr_null(b, node->type, out);
        const parameter *p = parameter_of(letter_at(row->parameters, i));
        node->args[i] = args[i];
        if (!(p->kept >> args[i]->type.kind & 1))
            RFL_TRY(rfl_expr_convert(b, &node->args[i], rfl_type_of(p->kind)));
    }
    if (row->bind) RFL_TRY(row->bind(b, node));
    return rfl_expr_finish(b, node, out);
}

typedef struct {
    char text[400];
} phrase;

static void extend(phrase *p, const char *separator, const char *words) {
    size_t used = strlen(p->text);
    (void)snprintf(p->text + used, sizeof p->text - used, "%s%s", separator, words);
}

static void describe(phrase *p, const char *letters) {
    extend(p, p->text[0] ? " or " : "", "(");
    for (const char *at = letters; *at; at++) {
        if (*at == '|') continue;
        extend(p, at == letters ? "" : ", ", memchr(letters, '|', at - letters) ? "optional " : "");
        extend(p, *at != rfl_ascii_lower(*at) ? "constant " : "",
               *at == '*' ? "..." : parameter_of(*at)->label);
    }
    extend(p, "", ")");
}

static rfl_status refuse(rfl_worker *w, const char *name, const rfl_expr *const *args,
                         size_t count) {
    phrase given = {""}, wanted = {""};
    EACH_SCALAR(row) {
        if (strcmp(row->function.name, name) == 0) describe(&wanted, row->parameters);
    }
    if (!wanted.text[0]) return rfl_fail(w, RFL_INVALID, "no function \"%s\"", name);
    for (size_t i = 0; i < count; i++)
        extend(&given, i ? ", " : "", rfl_type_name(args[i]->type).text);
    return rfl_fail(w, RFL_INVALID, "\"%s\" cannot take (%s); it takes %s", name, given.text,
                    wanted.text);
}

rfl_status rfl_expr_call(rfl_builder *b, const char *name, const rfl_expr *const *args,
                         size_t count, const rfl_expr **out) {
    EACH_SCALAR(row) {
        if (*row->function.name == *name && strcmp(row->function.name, name) == 0 &&
            matches(row, args, count))
            return build(b, row, args, count, out);
    }
    return refuse(b->w, name, args, count);
}

rfl_status rfl_expr_become(rfl_builder *b, rfl_expr *node, const char *name,
                           const rfl_expr *const *args, size_t count) {
    const rfl_expr *other;
    RFL_TRY(rfl_expr_call(b, name, args, count, &other));
    *node = *other;
    return RFL_OK;
}
