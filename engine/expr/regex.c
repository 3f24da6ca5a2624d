/* Regular expressions, by PCRE2 set up to behave as RE2 does in DuckDB. A constant pattern is
 * compiled once, to machine code. PCRE2 allocates from our arenas, and only the machine code needs
 * freeing. The work on one value is bounded, and running out is an error.
 *
 * PCRE2's own limit starts anew at each place in a value, and does not count the bytes that a
 * repetition runs over. So it serves only for short values, with a share for each place. Any other
 * is matched by a second, metered form of the pattern, which reports its every step. */
#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "engine/expr/scalar.h"
#include "formats/value/scan.h"
#include "formats/value/utf8.h"

enum {
    GROUPS = 10,
    MOST_STEPS = 10 * 1000 * 1000,
    STEPS_PER_BYTE = 100, /* that a metered value may take beyond those */
    BYTES_PER_STEP = 32,  /* of a repetition */
    LONGEST_UNMETERED = 16 << 10,
    MOST_HEAP_KIB = 64 << 10,
};

typedef struct {
    uint32_t flags;
    bool global;
    rfl_string pattern;
    pcre2_code *code;
    uint32_t group_count;
    bool native; /* the JIT has compiled it */
} regex;

typedef struct {
    rfl_worker *w;
    rfl_arena *arena;
} allocator;

static void *allocate(size_t size, void *from) {
    const allocator *a = from;
    return rfl_arena_array(a->w, a->arena, size, 1);
}

static void leave(void *memory, void *from) {
    (void)memory;
    (void)from;
}

static rfl_status open_memory(rfl_worker *w, rfl_arena *arena, pcre2_general_context **out) {
    allocator *a;
    RFL_NEW(w, arena, a, 1);
    *a = (allocator){w, arena};
    RFL_TRY_ALLOC(*out, pcre2_general_context_create(allocate, leave, a));
    return RFL_OK;
}

static PCRE2_SPTR bytes_of(rfl_string text) {
    return (PCRE2_SPTR)(text.size ? text.data : "");
}

static rfl_status compile(rfl_worker *w, rfl_arena *arena, rfl_string pattern, regex *re) {
    pcre2_general_context *memory;
    pcre2_compile_context *context;
    RFL_TRY(open_memory(w, arena, &memory));
    RFL_TRY_ALLOC(context, pcre2_compile_context_create(memory));
    (void)pcre2_set_newline(context, PCRE2_NEWLINE_LF);
    uint32_t flags = re->flags | PCRE2_UTF | PCRE2_MATCH_INVALID_UTF;
    if (flags & PCRE2_LITERAL)
        flags &= ~PCRE2_DOTALL;
    else
        flags |= PCRE2_DOLLAR_ENDONLY | PCRE2_ALT_CIRCUMFLEX | PCRE2_NEVER_BACKSLASH_C;
    int error;
    PCRE2_SIZE offset;
    re->pattern = pattern;
    re->code = pcre2_compile(bytes_of(pattern), pattern.size, flags, &error, &offset, context);
    if (re->code) {
        (void)pcre2_pattern_info(re->code, PCRE2_INFO_CAPTURECOUNT, &re->group_count);
        return RFL_OK;
    }
    if (error == PCRE2_ERROR_HEAP_FAILED) return RFL_NOMEM;
    PCRE2_UCHAR reason[128];
    (void)pcre2_get_error_message(error, reason, sizeof reason);
    return rfl_fail(w, RFL_INVALID, "regular expression '%.*s', after %zu bytes: %s",
                    RFL_SHOW(pattern), offset, (const char *)reason);
}

static void compile_natively(regex *re) {
    size_t size = 0; /* stays so where the system forbids machine code, or the pattern does */
    (void)pcre2_jit_compile(re->code, PCRE2_JIT_COMPLETE);
    (void)pcre2_pattern_info(re->code, PCRE2_INFO_JITSIZE, &size);
    re->native = size > 0;
}

/* What one batch matches with. */
typedef struct {
    rfl_call *call;
    regex re;
    pcre2_match_context *limits;
    pcre2_match_data *match;
    const PCRE2_SIZE *bounds; /* of each group of the last match */
    rfl_writer writer;
    rfl_arena patterns; /* compiled for this batch */
    regex metered;      /* made when first needed */
    int64_t bytes_left; /* the work that the value may still take */
    size_t position;
} matcher;

static int meter(pcre2_callout_block *step, void *state) {
    matcher *m = state;
    size_t at = step->current_position;
    m->bytes_left -= BYTES_PER_STEP + (int64_t)(at - RFL_MIN(at, m->position));
    m->position = at;
    return m->bytes_left < 0 ? PCRE2_ERROR_CALLOUT : 0;
}

static int attempt(const matcher *m, const regex *re, rfl_string text, size_t from,
                   uint32_t steps_per_place) {
    int result = PCRE2_ERROR_JIT_STACKLIMIT;
    (void)pcre2_set_match_limit(m->limits, steps_per_place);
    if (re->native)
        result = pcre2_jit_match(re->code, bytes_of(text), text.size, from, 0, m->match, m->limits);
    if (result != PCRE2_ERROR_JIT_STACKLIMIT) return result;
    /* The interpreter's stack can grow. */
    return pcre2_match(re->code, bytes_of(text), text.size, from, PCRE2_NO_JIT, m->match,
                       m->limits);
}

static rfl_status attempt_metered(matcher *m, rfl_string text, size_t from, int *result) {
    if (!m->metered.code) {
        m->metered = (regex){m->re.flags | PCRE2_AUTO_CALLOUT};
        rfl_status status = compile(m->call->w, &m->patterns, m->re.pattern, &m->metered);
        if (status == RFL_INVALID) { /* it has become too long, so PCRE2's limit must do */
            m->metered.flags = m->re.flags;
            status = compile(m->call->w, &m->patterns, m->re.pattern, &m->metered);
        }
        RFL_TRY(status);
        compile_natively(&m->metered);
    }
    m->position = from;
    uint64_t steps = MOST_STEPS + (uint64_t)text.size * STEPS_PER_BYTE;
    *result = attempt(m, &m->metered, text, from, (uint32_t)RFL_MIN(steps, UINT32_MAX));
    return RFL_OK;
}

static rfl_status search(matcher *m, rfl_string text, size_t from, bool *found) {
    int result = PCRE2_ERROR_MATCHLIMIT;
    if (RFL_LIKELY(text.size <= LONGEST_UNMETERED))
        result = attempt(m, &m->re, text, from, MOST_STEPS >> rfl_bit_width(text.size));
    if (RFL_UNLIKELY(result == PCRE2_ERROR_MATCHLIMIT))
        RFL_TRY(attempt_metered(m, text, from, &result));
    *found = result >= 0;
    if (RFL_LIKELY(result >= PCRE2_ERROR_NOMATCH)) return RFL_OK;
    if (result == PCRE2_ERROR_NOMEMORY) return RFL_NOMEM;
    return rfl_fail(m->call->w, RFL_INVALID,
                    "regular expression '%.*s' takes too much work on '%.*s'; avoid a repetition "
                    "inside a repetition",
                    RFL_SHOW(m->re.pattern), RFL_SHOW(text));
}

/* Empty if the group took no part in the last match. */
static rfl_string group(const matcher *m, rfl_string text, size_t number) {
    if (number > m->re.group_count) return RFL_STRING("");
    size_t begin = m->bounds[2 * number], end = m->bounds[2 * number + 1];
    return begin < end ? (rfl_string){text.data + begin, end - begin} : RFL_STRING("");
}

static rfl_status test_row(matcher *m, rfl_string text, size_t row) {
    bool found;
    RFL_TRY(search(m, text, 0, &found));
    m->call->out.ints[row] = found;
    return RFL_OK;
}

static rfl_status extract_row(matcher *m, rfl_string text, size_t row) {
    const rfl_operand *third = &m->call->args[2];
    int64_t number = third->vector.type.kind == RFL_INTEGER ? rfl_int_at(third, row) : 0;
    if (number < 0 || number >= GROUPS)
        return rfl_call_refuse(m->call, row, "the group must be from 0 to 9");
    bool found;
    RFL_TRY(search(m, text, 0, &found));
    m->call->out.strings[row] = found ? group(m, text, (size_t)number) : RFL_STRING("");
    return RFL_OK;
}

/* Appends the replacement, in which \0 to \9 are groups and \\ is a backslash. */
static rfl_status substitute(matcher *m, rfl_string text, size_t row) {
    rfl_string rest = rfl_text_at(&m->call->args[2], row);
    for (const char *mark; rest.size && (mark = memchr(rest.data, '\\', rest.size));) {
        RFL_TRY(rfl_writer_append(&m->writer, (rfl_string){rest.data, (size_t)(mark - rest.data)}));
        rfl_skip(&rest, (size_t)(mark - rest.data) + 1);
        if (rfl_take(&rest, '\\')) {
            RFL_TRY(rfl_writer_append(&m->writer, RFL_STRING("\\")));
            continue;
        }
        size_t number = rest.size && rfl_is_digit(mark[1]) ? (size_t)(mark[1] - '0') : SIZE_MAX;
        if (number > m->re.group_count)
            return rfl_call_refuse(
                m->call, row, "a backslash must be followed by a group's number or a backslash");
        RFL_TRY(rfl_writer_append(&m->writer, group(m, text, number)));
        rfl_skip(&rest, 1);
    }
    return rfl_writer_append(&m->writer, rest);
}

static rfl_status replace_row(matcher *m, rfl_string text, size_t row) {
    size_t copied = 0;
    bool found, replaced = false;
    for (size_t from = 0; !replaced || m->re.global;) {
        RFL_TRY(search(m, text, from, &found));
        if (!found) break;
        if (replaced && m->bounds[1] == copied) { /* an empty match may not touch the last one */
            if (from == text.size) break;
            from += rfl_character_size(text, from);
            continue;
        }
        RFL_TRY(
            rfl_writer_append(&m->writer, (rfl_string){text.data + copied, m->bounds[0] - copied}));
        RFL_TRY(substitute(m, text, row));
        from = copied = m->bounds[1];
        replaced = true;
    }
    if (replaced) {
        rfl_skip(&text, copied);
        RFL_TRY(rfl_writer_append(&m->writer, text));
        text = rfl_writer_finish(&m->writer);
    }
    m->call->out.strings[row] = text;
    return RFL_OK;
}

typedef rfl_status row_function(matcher *m, rfl_string text, size_t row);

/* A pattern that is not a constant is compiled whenever it changes. */
static rfl_status match_rows(matcher *m, row_function *each) {
    rfl_call *call = m->call;
    bool varies = !m->re.code;
    RFL_EACH_ROW(call, i) {
        rfl_string pattern = rfl_text_at(&call->args[1], i);
        if (varies && !(m->re.code && rfl_string_equal(pattern, m->re.pattern))) {
            pcre2_code_free(m->metered.code);
            m->metered.code = NULL;
            rfl_arena_rewind(&m->patterns, (rfl_mark){0});
            RFL_TRY(compile(call->w, &m->patterns, pattern, &m->re));
        }
        RFL_TRY(rfl_check_cancelled(call->w));
        rfl_string text = rfl_text_at(&call->args[0], i);
        m->bytes_left = (MOST_STEPS + (int64_t)text.size * STEPS_PER_BYTE) * BYTES_PER_STEP;
        RFL_TRY(each(m, text, i));
    }
    return RFL_OK;
}

static rfl_status run(rfl_call *call, row_function *each) {
    matcher m = {call, *(const regex *)call->expr->data, .writer = {call->w}};
    pcre2_general_context *memory;
    RFL_TRY(open_memory(call->w, &call->w->scratch, &memory));
    RFL_TRY_ALLOC(m.match, pcre2_match_data_create(GROUPS, memory));
    RFL_TRY_ALLOC(m.limits, pcre2_match_context_create(memory));
    (void)pcre2_set_callout(m.limits, meter, &m);
    (void)pcre2_set_heap_limit(m.limits, MOST_HEAP_KIB);
    m.bounds = pcre2_get_ovector_pointer(m.match);
    rfl_status status = match_rows(&m, each);
    pcre2_code_free(m.metered.code);
    rfl_arena_free(&m.patterns);
    return status;
}

static rfl_status test(rfl_call *call) {
    return run(call, test_row);
}

static rfl_status extract(rfl_call *call) {
    return run(call, extract_row);
}

static rfl_status replace(rfl_call *call) {
    return run(call, replace_row);
}

static rfl_status read_options(rfl_worker *w, rfl_string options, bool replaces, regex *re) {
    for (size_t i = 0; i < options.size; i++) {
        char option = options.data[i];
        if (option == 'i')
            re->flags |= PCRE2_CASELESS;
        else if (option == 'c')
            re->flags &= ~PCRE2_CASELESS;
        else if (option == 's')
            re->flags |= PCRE2_DOTALL;
        else if (option == 'm' || option == 'n' || option == 'p')
            re->flags &= ~PCRE2_DOTALL;
        else if (option == 'l')
            re->flags |= PCRE2_LITERAL;
        else if (option == 'g' && replaces)
            re->global = true;
        else if (!rfl_is_space(option))
            return rfl_fail(w, RFL_INVALID,
                            "bad options '%.*s': there are i (ignore case), s (dot matches a line "
                            "end), l (literal), and for regexp_replace g (every match)",
                            RFL_SHOW(options));
    }
    return RFL_OK;
}

static void release(void *code) {
    pcre2_code_free(code);
}

static rfl_status bind_with(rfl_builder *b, rfl_expr *node, uint32_t flags) {
    regex *re;
    RFL_NEW(b->w, b->arena, re, 1);
    re->flags = flags;
    node->data = re;
    bool replaces = ((const rfl_scalar *)node->function)->kernel == replace;
    const rfl_expr *last = node->args[node->arg_count - 1];
    if (node->arg_count > (replaces ? 3 : 2) && last->type.kind == RFL_TEXT)
        RFL_TRY(read_options(b->w, last->value.string, replaces, re));
    if (!rfl_expr_is_constant(node->args[1])) return RFL_OK;
    RFL_TRY(compile(b->w, b->arena, node->args[1]->value.string, re));
    compile_natively(re);
    return rfl_builder_defer(b, release, re->code);
}

static rfl_status bind_anywhere(rfl_builder *b, rfl_expr *node) {
    return bind_with(b, node, 0);
}

static rfl_status bind_whole(rfl_builder *b, rfl_expr *node) {
    return bind_with(b, node, PCRE2_ANCHORED | PCRE2_ENDANCHORED);
}

const rfl_scalar rfl_regex_functions[] = {
    {RFL_STRICT("regexp_matches"), "tt|T", RFL_BOOLEAN, test, bind_anywhere},
    {RFL_STRICT("regexp_full_match"), "tt|T", RFL_BOOLEAN, test, bind_whole},
    {RFL_STRICT("regexp_extract"), "tt|iT", RFL_TEXT, extract, bind_anywhere},
    {RFL_STRICT("regexp_extract"), "ttT", RFL_TEXT, extract, bind_anywhere},
    {RFL_STRICT("regexp_replace"), "ttt|T", RFL_TEXT, replace, bind_anywhere},
    {{NULL}},
};
