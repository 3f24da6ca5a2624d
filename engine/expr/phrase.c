/* Functions that look for a phrase as whole words. With constant arguments each becomes a node
 * of its own kind, which the planner can hand to a column's index. */
#include "formats/words/phrase.h"

#include "engine/expr/scalar.h"

static rfl_status read_options(rfl_worker *w, rfl_string letters, rfl_phrase *phrase) {
    for (size_t i = 0; i < letters.size; i++) {
        if (letters.data[i] != 'i' && letters.data[i] != 'p')
            return rfl_fail(w, RFL_INVALID,
                            "'%.*s' are not options of a phrase; i ignores case, and p leaves the "
                            "last word open",
                            RFL_SHOW(letters));
        *(letters.data[i] == 'i' ? &phrase->ignore_case : &phrase->is_prefix) = true;
    }
    return RFL_OK;
}

/* The phrase of row i, whose options are the constants that `data` holds. */
static rfl_phrase phrase_at(const rfl_call *call, size_t i) {
    rfl_phrase phrase = *(const rfl_phrase *)call->expr->data;
    phrase.text = rfl_text_at(&call->args[1], i);
    return phrase;
}

static rfl_status has_phrase(rfl_call *call) {
    RFL_EACH_ROW(call, i) {
        rfl_phrase phrase = phrase_at(call, i);
        call->out.ints[i] =
            rfl_phrases_occur(call->w->kernels, &phrase, 1, rfl_text_at(&call->args[0], i));
    }
    return RFL_OK;
}

static rfl_status phrase_count(rfl_call *call) {
    RFL_EACH_ROW(call, i) {
        rfl_phrase phrase = phrase_at(call, i);
        call->out.ints[i] =
            (int64_t)rfl_phrase_count(call->w->kernels, &phrase, rfl_text_at(&call->args[0], i));
    }
    return RFL_OK;
}

static rfl_status snippet(rfl_call *call) {
    for (size_t i = 0; i < call->rows; i++) call->out.strings[i] = RFL_STRING("");
    RFL_EACH_ROW(call, i) {
        rfl_phrase phrase = phrase_at(call, i);
        rfl_string text = rfl_text_at(&call->args[0], i), found;
        int64_t words = rfl_int_at(&call->args[2], i);
        if (words < 0) return rfl_call_refuse(call, i, "a negative number of words");
        if (rfl_phrase_find(call->w->kernels, &phrase, text, 0, &found))
            call->out.strings[i] = rfl_text_around(text, found, (uint64_t)words);
    }
    return RFL_OK;
}

/* In the order of rfl_phrase_functions. */
static const rfl_scalar with_constants[] = {
    {{"has_phrase", RFL_OP_PHRASE, rfl_evaluate_strict}, "tT|T", RFL_BOOLEAN, has_phrase},
    {{"phrase_count", RFL_OP_PHRASE_COUNT, rfl_evaluate_strict}, "tT|T", RFL_INTEGER, phrase_count},
    {{"snippet", RFL_OP_SNIPPET, rfl_evaluate_strict}, "tTI|T", RFL_TEXT, snippet},
};

static rfl_status bind_phrase(rfl_builder *b, rfl_expr *node) {
    const rfl_scalar *row = (const rfl_scalar *)node->function;
    rfl_phrase *phrase;
    RFL_NEW(b->w, b->arena, phrase, 1);
    node->data = phrase;
    size_t options = strcspn(row->parameters, "|");
    if (options < node->arg_count)
        RFL_TRY(read_options(b->w, node->args[options]->value.string, phrase));
    if (!rfl_expr_is_constant(node->args[1])) return RFL_OK;
    phrase->text = node->args[1]->value.string;
    if (row->kernel != snippet ||
        (rfl_expr_is_constant(node->args[2]) && node->args[2]->value.integer >= 0))
        node->function = &with_constants[row - rfl_phrase_functions].function;
    return RFL_OK;
}

const rfl_scalar rfl_phrase_functions[] = {
    {RFL_STRICT("has_phrase"), "tt|T", RFL_BOOLEAN, has_phrase, bind_phrase},
    {RFL_STRICT("phrase_count"), "tt|T", RFL_INTEGER, phrase_count, bind_phrase},
    {RFL_STRICT("snippet"), "tti|T", RFL_TEXT, snippet, bind_phrase},
    {{NULL}},
};
