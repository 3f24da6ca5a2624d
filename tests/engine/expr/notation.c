#include "tests/engine/expr/notation.h"

#include <stdio.h>
#include <stdlib.h>

#include "formats/value/scan.h"
#include "formats/value/text.h"

notation notation_start(unsigned in_slots) {
    return (notation){{rfl_test_worker(), rfl_test_arena()}, in_slots};
}

/* The text has a terminator. */
static rfl_string take_until(rfl_string *text, const char *stops) {
    rfl_string taken = {text->data, strcspn(text->data, stops)};
    rfl_skip(text, taken.size);
    return taken;
}

static uint8_t take_small(rfl_string *text) {
    return (uint8_t)strtol(take_until(text, ",)").data, NULL, 10);
}

static rfl_status read_casts(notation *n, rfl_string *text, const rfl_expr **expr) {
    while (rfl_take(text, ':')) {
        bool lenient = !rfl_take(text, ':') && rfl_take(text, '?');
        rfl_type type = {RFL_NULL};
        if (rfl_take_word(text, RFL_STRING("decimal("))) {
            type = (rfl_type){RFL_DECIMAL, take_small(text)};
            rfl_skip(text, 1);
            type.scale = take_small(text);
            rfl_skip(text, 1);
        } else {
            while (!rfl_take_word(text, rfl_string_of(rfl_type_name(type).text))) type.kind++;
        }
        RFL_TRY(rfl_expr_cast(&n->builder, *expr, type, lenient, expr));
    }
    return RFL_OK;
}

static rfl_type type_of_word(rfl_string word) {
    if (word.data[0] == 'n') return rfl_type_of(RFL_NULL);
    if (word.data[0] == 't' || word.data[0] == 'f') return rfl_type_of(RFL_BOOLEAN);
    if (memchr(word.data, 'e', word.size)) return rfl_type_of(RFL_FLOAT);
    const char *point = memchr(word.data, '.', word.size);
    if (!point) return rfl_type_of(RFL_INTEGER);
    return (rfl_type){RFL_DECIMAL, (uint8_t)(word.size - 1 - (word.data[0] == '-')),
                      (uint8_t)(word.data + word.size - point - 1)};
}

static rfl_status move_to_slot(notation *n, rfl_slot slot, const rfl_expr **expr) {
    rfl_batch batch = {NOTATION_ROWS};
    rfl_vector *column = &n->columns[slot];
    RFL_TRY(rfl_expr_evaluate(n->builder.w, *expr, &batch, column));
    return rfl_expr_slot(&n->builder, slot, column->type, expr);
}

static rfl_status read_literal(notation *n, rfl_string *text, const rfl_expr **out) {
    bool fixed = rfl_take(text, '#'), quoted = rfl_take(text, '\'');
    rfl_string word = take_until(text, quoted ? "'" : ",):");
    rfl_skip(text, quoted);
    rfl_type type = quoted ? rfl_type_of(RFL_TEXT) : type_of_word(word);
    rfl_value value;
    value.is_null = !rfl_value_parse(type, word, &value);
    RFL_TRY(rfl_expr_constant(&n->builder, type, value, out));
    RFL_TRY(read_casts(n, text, out));
    if (fixed || n->literals == NOTATION_SLOTS) return RFL_OK;
    rfl_slot slot = n->literals++;
    return n->in_slots >> slot & 1 ? move_to_slot(n, slot, out) : RFL_OK;
}

static rfl_status read_expr(notation *n, rfl_string *text, const rfl_expr **out) {
    (void)rfl_take(text, ' ');
    if (rfl_take(text, '$')) {
        rfl_slot slot = take_small(text);
        return rfl_expr_slot(&n->builder, slot, n->columns[slot].type, out);
    }
    if (text->data[strcspn(text->data, "(',):")] != '(') return read_literal(n, text, out);
    char name[32];
    rfl_string word = take_until(text, "(");
    (void)snprintf(name, sizeof name, "%.*s", (int)word.size, word.data);
    const rfl_expr **args = NULL;
    size_t count = 0;
    while (rfl_take(text, count ? ',' : '(')) {
        RFL_GROW(n->builder.w, n->builder.arena, args, count);
        RFL_TRY(read_expr(n, text, &args[count++]));
    }
    cr_assert(rfl_take(text, ')'), "before %s", text->data);
    RFL_TRY(rfl_expr_call(&n->builder, name, args, count, out));
    return read_casts(n, text, out);
}

rfl_status notation_build(notation *n, const char *text, const rfl_expr **out) {
    rfl_string rest = rfl_string_of(text);
    return read_expr(n, &rest, out);
}

static rfl_status evaluate(notation *n, const char *text, rfl_vector *out) {
    rfl_worker *w = n->builder.w;
    const rfl_expr *expr;
    RFL_TRY(notation_build(n, text, &expr));
    RFL_TRY(rfl_expr_evaluate(w, expr, &(rfl_batch){0, n->columns}, out));
    RFL_TRY(rfl_expr_evaluate(w, expr, &(rfl_batch){NOTATION_ROWS, n->columns}, out));
    rfl_value first = rfl_vector_get(out, 0), last = rfl_vector_get(out, NOTATION_ROWS - 1);
    if (!rfl_type_equal(out->type, expr->type) || rfl_value_compare(out->type, first, last) != 0)
        cr_assert_fail("%s: the result is not uniform, or of another type", text);
    return RFL_OK;
}

const char *notation_answer(notation *n, const char *text) {
    static char answer[2048];
    rfl_worker *w = n->builder.w;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_vector result;
    if (evaluate(n, text, &result) != RFL_OK) {
        (void)snprintf(answer, sizeof answer, "error: %s", w->error.message);
    } else if (rfl_vector_is_null(&result, 0)) {
        (void)snprintf(answer, sizeof answer, "NULL");
    } else {
        char digits[RFL_FORMAT_MAX];
        rfl_value value = rfl_vector_get(&result, 0);
        if (result.type.kind != RFL_TEXT)
            value.string = (rfl_string){digits, rfl_value_format(result.type, value, digits)};
        rfl_type_label label = rfl_type_name(result.type);
        (void)snprintf(answer, sizeof answer, "%.*s: %.*s", RFL_SHOW(value.string),
                       (int)strcspn(label.text, "("), label.text);
    }
    rfl_builder_close(&n->builder);
    rfl_arena_rewind(&w->scratch, mark);
    return answer;
}

static bool agrees(const char *answer, const char *expected) {
    static const char error[] = "error: ";
    if (strncmp(expected, error, sizeof error - 1) != 0) return strcmp(answer, expected) == 0;
    return strstr(answer, error) == answer && strstr(answer, expected + sizeof error - 1);
}

void check_examples(const example *examples, size_t count) {
    for (const example *e = examples; e < examples + count; e++) {
        notation n = {0};
        const char *answer;
        unsigned in_slots = 0;
        do {
            n = notation_start(in_slots);
            answer = notation_answer(&n, e->text);
        } while (agrees(answer, e->answer) && ++in_slots < 1U << n.literals);
        cr_expect(agrees(answer, e->answer), "%s, slots %#x: %s, and not %s", e->text, in_slots,
                  answer, e->answer);
    }
}
