#include "engine/xpath/names.h"

typedef struct {
    rfl_arena *arena;
    const rfl_outline *outline;
    rfl_string text;
    rfl_naming *naming;
} binding;

static rfl_string prefix_of(const rfl_outline_path *path) {
    size_t size = path->name.size - path->local.size;
    return (rfl_string){path->name.data, size ? size - 1 : 0};
}

static rfl_status find_namespace(rfl_worker *w, const binding *job, const rfl_xpath *step,
                                 rfl_string *out) {
    rfl_string prefix = step->test.prefix;
    *out = (rfl_string){0};
    if (!prefix.size && (step->axis == RFL_AXIS_ATTRIBUTE || !step->test.local.data)) return RFL_OK;
    for (size_t i = 0; i < job->naming->namespace_count; i++)
        if (rfl_string_equal(job->naming->namespaces[i].prefix, prefix))
            *out = job->naming->namespaces[i].uri;
    if (rfl_string_equal(prefix, RFL_STRING("xml")))
        *out = RFL_STRING("http://www.w3.org/XML/1998/namespace");
    if (out->data || !prefix.size) return RFL_OK;

    const char *fault = "is on no name in the table";
    for (uint32_t p = 0; p < job->outline->path_count; p++) {
        const rfl_outline_path *path = &job->outline->paths[p];
        if (path->kind > RFL_PATH_ATTRIBUTE || !rfl_string_equal(prefix_of(path), prefix)) continue;
        if (!fault && !rfl_string_equal(*out, path->uri)) {
            fault = "stands for several namespaces in the table";
            break;
        }
        *out = path->uri;
        fault = NULL;
    }
    if (!fault) return RFL_OK;
    rfl_error_set(w, RFL_INVALID, "the prefix \"%.*s\" %s; say which is meant with --ns %.*s=URI",
                  RFL_SHOW(prefix), fault, RFL_SHOW(prefix));
    rfl_xpath_point(w, job->text, prefix);
    return RFL_INVALID;
}

static bool has_kind(const rfl_xpath *step, rfl_path_kind kind) {
    if (step->axis == RFL_AXIS_ATTRIBUTE && kind != RFL_PATH_ATTRIBUTE) return false;
    switch (step->test.kind) {
    case RFL_NODE_TEST_NAME: return step->axis == RFL_AXIS_ATTRIBUTE || kind == RFL_PATH_ELEMENT;
    case RFL_NODE_TEST_TEXT: return rfl_path_is_text(kind);
    case RFL_NODE_TEST_COMMENT: return kind == RFL_PATH_COMMENT;
    case RFL_NODE_TEST_INSTRUCTION: return kind == RFL_PATH_INSTRUCTION;
    default: return true;
    }
}

static rfl_status bind_step(rfl_worker *w, const binding *job, rfl_xpath *step) {
    const rfl_node_test *test = &step->test;
    bool by_name = test->kind == RFL_NODE_TEST_NAME && (test->prefix.size || test->local.data);
    bool by_uri = by_name && job->naming->rule == RFL_NAMES_EXPANDED, found = false;
    bool (*same)(rfl_string, rfl_string) =
        job->naming->rule == RFL_NAMES_FOLDED ? rfl_name_equal : rfl_string_equal;
    const rfl_outline_path *missed = NULL;
    rfl_string uri = {0};
    uint64_t *paths;
    if (by_uri) RFL_TRY(find_namespace(w, job, step, &uri));
    RFL_NEW(w, job->arena, paths, rfl_words_for(job->outline->path_count));
    for (uint32_t p = 0; p < job->outline->path_count; p++) {
        const rfl_outline_path *path = &job->outline->paths[p];
        if (!has_kind(step, path->kind)) continue;
        if (test->local.data && !same(test->local, by_name ? path->local : path->name)) continue;
        if (by_uri ? rfl_string_equal(uri, path->uri)
                   : !by_name || same(test->prefix, prefix_of(path))) {
            rfl_bit_set(paths, p);
            found = true;
        } else if (!uri.data && !prefix_of(path).size) {
            missed = path;
        }
    }
    if (!found && missed) job->naming->missed = missed;
    step->paths = paths;
    return RFL_OK;
}

static rfl_status bind_names(rfl_worker *w, const binding *job, rfl_xpath *expr) {
    for (size_t i = 0; i < expr->arg_count; i++) RFL_TRY(bind_names(w, job, expr->args[i]));
    return expr->op == RFL_XP_STEP ? bind_step(w, job, expr) : RFL_OK;
}

rfl_status rfl_xpath_compile(rfl_worker *w, rfl_arena *arena, const rfl_outline *outline,
                             rfl_string text, rfl_naming *naming, const rfl_xpath **out) {
    rfl_xpath *expr;
    RFL_TRY(rfl_xpath_parse(w, arena, text, &expr));
    *out = expr;
    return bind_names(w, &(binding){arena, outline, text, naming}, expr);
}

static rfl_status move_paths(rfl_worker *w, const rfl_outline *outline, const uint64_t *from,
                             rfl_move move, uint64_t *out) {
    bool *leads, *arrived;
    RFL_TRY(rfl_move_route(w, outline, move, &leads));
    RFL_NEW(w, &w->scratch, arrived, outline->path_count);
    for (uint32_t i = 1; i < outline->path_count; i++) {
        uint32_t p = move.rises ? outline->path_count - i : i, parent = outline->paths[p].parent;
        uint32_t origin = move.rises ? p : parent;
        arrived[move.rises ? parent : p] |=
            leads[p] && (rfl_bit_get(from, origin) || (move.far && arrived[origin]));
    }
    for (uint32_t p = 0; p < outline->path_count; p++)
        if (rfl_bit_get(move.wanted, p) && (arrived[p] || (move.self && rfl_bit_get(from, p))))
            rfl_bit_set(out, p);
    return RFL_OK;
}

rfl_status rfl_xpath_paths(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *expr,
                           const uint64_t *contexts, const uint64_t **out) {
    *out = contexts;
    if (expr->op == RFL_XP_CONTEXT) return RFL_OK;
    if (expr->op == RFL_XP_FILTER) return rfl_xpath_paths(w, outline, expr->args[0], contexts, out);
    size_t words = rfl_words_for(outline->path_count);
    uint64_t *paths;
    RFL_NEW(w, &w->scratch, paths, words);
    paths[0] = expr->op == RFL_XP_ROOT;
    for (size_t i = 0; i < (expr->op == RFL_XP_STEP ? 1 : expr->arg_count); i++) {
        const uint64_t *input;
        RFL_TRY(rfl_xpath_paths(w, outline, expr->args[i], contexts, &input));
        if (input && expr->op == RFL_XP_STEP)
            RFL_TRY(move_paths(w, outline, input, rfl_move_along(expr->axis, expr->paths), paths));
        for (size_t k = 0; input && expr->op == RFL_XP_UNION && k < words; k++)
            paths[k] |= input[k];
    }
    *out = w->kernels->bits.popcount(paths, words) ? paths : NULL;
    return RFL_OK;
}
