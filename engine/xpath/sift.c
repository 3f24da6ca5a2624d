/* Testing string-values against a constant. The test becomes a column filter on each container, and
 * what passes is lifted to its element. Only mixed content, nodes too few to repay a filter, and
 * tests that a column cannot take are read and tested one by one. */
#include <math.h>

#include "engine/xpath/atoms.h"
#include "engine/xpath/content.h"
#include "engine/xpath/order.h"
#include "formats/value/text.h"
#include "kernels/threads/loop.h"

enum {
    FEWEST_FILTERED = 16,
    ROWS_FILTERED_PER_READ = 256,
    VALUES_SCANNED_PER_READ = 8, /* of a dictionary */
    ROWS_PER_TASK = 1 << 19,
};

static bool passes(const rfl_xpath *test, rfl_string value) {
    if (!test->numeric) return rfl_xpath_match(test->op, value, test->args[1]->text);
    return rfl_xpath_compare(test->op, rfl_xpath_number(value), test->args[1]->number);
}

/* ---- From a test to a filter ---- */

/* The lowest key whose number is at least `number`, or above it; past the highest if none is. */
static rfl_wide lowest_key(const rfl_column *column, double number, bool above) {
    rfl_wide low = column->min, high = (rfl_wide)column->max + 1;
    while (low < high) {
        rfl_wide middle = low + ((high - low) >> 1);
        double value = rfl_key_number(column->type, (int64_t)middle);
        if (above ? value > number : value >= number)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static rfl_test range_of(rfl_value low, rfl_value high) {
    return (rfl_test){RFL_TEST_RANGE, .low = {low, true, true}, .high = {high, true, true}};
}

/* For a column of numbers. One that is spelt in any other way than the column's equals no string.
 */
static rfl_test test_keys(const rfl_column *column, const rfl_xpath *test) {
    const rfl_xpath *constant = test->args[1];
    rfl_wide begin = 0, end = 0;
    rfl_value value = {0};
    char spelling[RFL_FORMAT_MAX];
    if (test->numeric && !isnan(constant->number)) {
        rfl_xpath_op op = test->op;
        begin = op == RFL_XP_LESS || op == RFL_XP_AT_MOST
                    ? column->min
                    : lowest_key(column, constant->number, op == RFL_XP_GREATER);
        end = op >= RFL_XP_GREATER ? (rfl_wide)column->max + 1
                                   : lowest_key(column, constant->number, op != RFL_XP_LESS);
    } else if (!test->numeric && rfl_value_parse(column->type, constant->text, &value)) {
        size_t size = rfl_value_format(column->type, value, spelling);
        begin = value.integer;
        end = begin + rfl_string_equal((rfl_string){spelling, size}, constant->text);
    }
    if (begin >= end) return (rfl_test){RFL_TEST_IS_NULL};
    return range_of((rfl_value){.integer = (int64_t)begin},
                    (rfl_value){.integer = (int64_t)(end - 1)});
}

static rfl_status filter_by_distinct(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                                     const rfl_xpath *test, const rfl_filter **out) {
    uint64_t *members;
    uint32_t *codes;
    RFL_NEW(w, arena, members, rfl_words_for(column->distinct + 1) + RFL_SLACK / 8);
    RFL_ARRAY(w, arena, codes, RFL_MIN(column->distinct, RFL_NODE_BATCH));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint32_t first = 0, count; first < column->distinct; first += count) {
        rfl_vector values;
        char spelling[RFL_FORMAT_MAX];
        count = RFL_MIN(column->distinct - first, RFL_NODE_BATCH);
        for (uint32_t i = 0; i < count; i++) codes[i] = first + i;
        RFL_TRY(rfl_column_decode(w, &w->scratch, column, codes, count, &values));
        for (uint32_t i = 0; i < count; i++) {
            rfl_value value = rfl_vector_get(&values, i);
            if (values.type.kind != RFL_TEXT)
                value.string =
                    (rfl_string){spelling, rfl_value_format(values.type, value, spelling)};
            if (passes(test, value.string)) rfl_bit_set(members, first + i);
        }
        rfl_arena_rewind(&w->scratch, mark);
    }
    return rfl_filter_of_codes(w, arena, column, members, out);
}

/* Gives NULL if the rows are better read. */
static rfl_status make_filter(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                              const rfl_xpath *test, rfl_rows rows, const rfl_filter **out) {
    bool is_text = column->type.kind == RFL_TEXT, searches = test->op >= RFL_XP_CONTAINS;
    bool by_distinct = is_text ? test->numeric || test->op == RFL_XP_WITHIN : searches;
    bool scans = column->coded && (by_distinct || test->op == RFL_XP_CONTAINS);
    *out = NULL;
    if (rows.count < FEWEST_FILTERED ||
        rows.count < (rows.range.end - rows.range.begin) / ROWS_FILTERED_PER_READ ||
        (scans && rows.count < column->distinct / VALUES_SCANNED_PER_READ))
        return RFL_OK;
    if (by_distinct)
        return column->coded ? filter_by_distinct(w, arena, column, test, out) : RFL_OK;

    rfl_test *encoded;
    rfl_value text = {.string = test->args[1]->text};
    RFL_NEW(w, arena, encoded, 1);
    *encoded = is_text ? range_of(text, text) : test_keys(column, test);
    if (searches) {
        rfl_like *like;
        RFL_NEW(w, arena, like, 1);
        *like = rfl_like_of(test->op == RFL_XP_CONTAINS ? RFL_LIKE_CONTAINS : RFL_LIKE_PREFIX,
                            text.string);
        *encoded = (rfl_test){RFL_TEST_LIKE, .like = like};
    }
    encoded->negated = test->op == RFL_XP_UNEQUAL;
    return rfl_filter_prepare(w, arena, column, encoded, out);
}

/* ---- Filtering containers ---- */

/* The nodes of one path that one stretch has. */
typedef struct {
    uint32_t path;
    const rfl_part *parts, *end;
    rfl_span instances, passed; /* as the tree numbers them */
    const rfl_filter *filter;   /* only while it runs, but stays NULL if there was none */
    uint32_t first_row;
} share;

typedef struct {
    const rfl_outline *outline;
    const rfl_xpath *test;
    share *shares;
    size_t share_count;
    rfl_nodes passed, unread;
} sifting;

/* Adds the bits of a share from a span of nodes to one of instances, or the other way. */
static void translate(const share *s, rfl_span nodes, rfl_span instances, bool to_nodes) {
    for (const rfl_part *part = s->parts; part < s->end; part++) {
        uint64_t size = part->instances.end - part->instances.begin;
        uint64_t low = RFL_MAX(part->first, nodes.begin),
                 high = RFL_MIN(part->first + size, nodes.end);
        uint64_t instance = part->instances.begin + (low - part->first) - instances.begin;
        if (to_nodes)
            rfl_bits_add(nodes.bits, low - nodes.begin, instances.bits, instance, high - low);
        else
            rfl_bits_add(instances.bits, instance, nodes.bits, low - nodes.begin, high - low);
    }
}

static rfl_status add_shares(rfl_worker *w, sifting *job, uint32_t path, rfl_span span) {
    const rfl_extent *extent;
    RFL_TRY(rfl_outline_extent(w, job->outline, path, &extent));
    const rfl_part *part = rfl_extent_find(extent, span.begin);
    for (const rfl_part *end = rfl_extent_find(extent, span.end - 1) + 1; part < end;) {
        share s = {path, part};
        while (part < end && part->stretch == s.parts->stretch) part++;
        s.end = part;
        uint64_t low =
            s.parts->instances.begin + (RFL_MAX(span.begin, s.parts->first) - s.parts->first);
        uint64_t high =
            RFL_MIN(part[-1].instances.end, part[-1].instances.begin + (span.end - part[-1].first));
        RFL_TRY(rfl_span_blank(w, low, high, &s.instances));
        RFL_TRY(rfl_span_blank(w, low, high, &s.passed));
        translate(&s, span, s.instances, false);
        RFL_GROW(w, &w->scratch, job->shares, job->share_count);
        job->shares[job->share_count++] = s;
    }
    return RFL_OK;
}

static rfl_rows rows_of(const rfl_worker *w, const share *s, uint64_t from, uint64_t count) {
    uint64_t begin = s->instances.begin + from, end = RFL_MIN(begin + count, s->instances.end);
    rfl_rows rows = {{s->first_row + (uint32_t)begin, s->first_row + (uint32_t)end},
                     s->instances.bits + from / 64,
                     (uint32_t)rfl_span_count(w, s->instances, begin, end)};
    if (rows.count == end - begin) rows.mask = NULL;
    return rows;
}

static rfl_status filter_rows(rfl_worker *w, void *state, size_t task) {
    const share *s = state;
    rfl_rows rows = rows_of(w, s, task * ROWS_PER_TASK, ROWS_PER_TASK);
    size_t words = rfl_words_for(rows.range.end - rows.range.begin);
    uint64_t *bits; /* with slack that is no other task's */
    if (!rows.count) return RFL_OK;
    RFL_SCRATCH(w, bits, words);
    RFL_TRY(rfl_filter_apply(w, s->filter, rows, bits));
    memcpy(s->passed.bits + task * (ROWS_PER_TASK / 64), bits, words * sizeof *bits);
    return RFL_OK;
}

static rfl_status filter_share(rfl_worker *w, const sifting *job, share *s) {
    uint32_t stretch = s->parts->stretch;
    uint64_t size = s->instances.end - s->instances.begin;
    rfl_container container;
    RFL_TRY(rfl_tree_container(w, job->outline->forest->stretches[stretch].tree,
                               job->outline->stored[stretch][s->path], &container));
    s->first_row = container.first;
    rfl_arena arena = {0};
    rfl_status status =
        make_filter(w, &arena, container.column, job->test, rows_of(w, s, 0, size), &s->filter);
    if (status == RFL_OK && s->filter)
        status = rfl_parallel_for(w, rfl_divide_up(size, ROWS_PER_TASK), filter_rows, s);
    rfl_arena_free(&arena);
    return status;
}

static rfl_status filter_task(rfl_worker *w, void *state, size_t number) {
    const sifting *job = state;
    return filter_share(w, job, &job->shares[number]);
}

/* For nodes that have values of their own. Sets `passed` and `unread`. */
static rfl_status filter_leaves(rfl_worker *w, sifting *job, rfl_nodes nodes) {
    const rfl_outline *outline = job->outline;
    for (uint32_t p = 0; p < outline->path_count; p++)
        if (nodes.spans[p].end) RFL_TRY(add_shares(w, job, p, nodes.spans[p]));
    if (job->share_count >= rfl_parallelism(w) &&
        rfl_nodes_count(w, outline, nodes) > RFL_NODE_BATCH)
        RFL_TRY(rfl_parallel_for(w, job->share_count, filter_task, job));
    else
        for (size_t i = 0; i < job->share_count; i++) RFL_TRY(filter_task(w, job, i));
    RFL_TRY(rfl_nodes_blank(w, outline, nodes, &job->passed));
    RFL_TRY(rfl_nodes_blank(w, outline, nodes, &job->unread));
    for (const share *s = job->shares; s && s < job->shares + job->share_count; s++)
        translate(s, (s->filter ? job->passed : job->unread).spans[s->path],
                  s->filter ? s->passed : s->instances, true);
    rfl_nodes_trim(outline, job->passed);
    rfl_nodes_trim(outline, job->unread);
    return RFL_OK;
}

/* ---- Sifting ---- */

/* Whether a test has its answer from the start of a value, whatever follows that. */
static bool is_settled(const rfl_xpath *test, rfl_string start) {
    if (test->op == RFL_XP_CONTAINS) return passes(test, start);
    if (!test->numeric) return start.size > test->args[1]->text.size;
    for (size_t i = 0; i < start.size; i++)
        if (!rfl_xpath_is_space(start.data[i]) && !strchr("-.0123456789", start.data[i]))
            return true;
    return false;
}

/* Gathers an element's text a slice at a time, and keeps only as much as decides a test. */
static rfl_status skim(rfl_worker *w, const sifting *job, rfl_pairs element, rfl_buffer *text) {
    const rfl_outline *outline = job->outline;
    rfl_nodes texts;
    rfl_move move;
    rfl_slices slices;
    RFL_TRY(rfl_nodes_of(w, outline, element, &texts));
    RFL_TRY(rfl_move_to_text(w, outline, &move));
    RFL_TRY(rfl_nodes_move(w, outline, texts, move, &texts));
    RFL_TRY(rfl_slices_create(w, &w->scratch, outline, texts, RFL_NODE_BATCH, &slices));
    RFL_TRY(rfl_buffer_reserve(w, text, 1));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t overlap = job->test->args[1]->text.size;
    for (size_t s = 0;
         s < slices.count && !is_settled(job->test, (rfl_string){(char *)text->data, text->size});
         s++) {
        if (job->test->op == RFL_XP_CONTAINS && text->size > overlap) {
            memmove(text->data, text->data + text->size - overlap, overlap);
            text->size = overlap;
        }
        rfl_pairs slice;
        rfl_answers values;
        uint32_t *order;
        RFL_TRY(rfl_check_cancelled(w));
        RFL_TRY(rfl_slices_list(w, &slices, s, &slice));
        RFL_TRY(rfl_pairs_order(w, outline, slice, &order));
        RFL_TRY(rfl_pairs_read(w, outline, slice, RFL_XPATH_STRING, &values));
        for (size_t i = 0; i < slice.count; i++)
            RFL_TRY(rfl_buffer_append(w, text, values.strings[order[i]].data,
                                      values.strings[order[i]].size));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status test_huge(rfl_worker *w, const sifting *job, rfl_pairs element) {
    rfl_buffer text = {0};
    rfl_status status = skim(w, job, element, &text);
    if (status == RFL_OK && passes(job->test, (rfl_string){(char *)text.data, text.size}))
        rfl_nodes_mark(job->passed, element);
    rfl_buffer_free(&text);
    return status;
}

static rfl_status test_batch(rfl_worker *w, void *state, rfl_pairs batch, size_t number) {
    (void)number;
    const sifting *job = state;
    const rfl_xpath *test = job->test, *constant = test->args[1];
    if (batch.count == 1 &&
        rfl_path_weight(&job->outline->paths[rfl_node_path(batch.items->node)]) > RFL_NODE_BATCH)
        return test_huge(w, job, batch);
    rfl_answers values;
    RFL_TRY(rfl_pairs_read(w, job->outline, batch, constant->type, &values));
    size_t kept = 0;
    for (size_t i = 0; i < batch.count; i++) {
        batch.items[kept] = batch.items[i];
        kept += test->numeric ? rfl_xpath_compare(test->op, values.numbers[i], constant->number)
                              : rfl_xpath_match(test->op, values.strings[i], constant->text);
    }
    rfl_nodes_mark(job->passed, (rfl_pairs){batch.items, kept});
    return RFL_OK;
}

/* Adds those of the nodes that pass to `*passed`. */
static rfl_status test_each(rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes,
                            const rfl_xpath *test, rfl_nodes *passed) {
    sifting job = {outline, test};
    RFL_TRY(rfl_nodes_blank(w, outline, nodes, &job.passed));
    RFL_TRY(rfl_nodes_visit(w, outline, nodes, RFL_NODE_BATCH, test_batch, &job));
    rfl_nodes_trim(outline, job.passed);
    return rfl_nodes_combine(w, outline, *passed, RFL_SPAN_OR, job.passed, passed);
}

static rfl_status sift_leaves(rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes,
                              const rfl_xpath *test, rfl_nodes *out) {
    sifting job = {outline, test};
    RFL_TRY(filter_leaves(w, &job, nodes));
    *out = job.passed;
    return test_each(w, outline, job.unread, test, out);
}

/* For elements whose value is their one text, or else empty. */
static rfl_status sift_simple(rfl_worker *w, const rfl_outline *outline, rfl_nodes elements,
                              const rfl_xpath *test, rfl_nodes *out) {
    rfl_move move;
    rfl_nodes texts, passed;
    RFL_TRY(rfl_move_to_kinds(w, outline, RFL_AXIS_CHILD, 1 << RFL_PATH_LAST_TEXT, &move));
    RFL_TRY(rfl_nodes_move(w, outline, elements, move, &texts));
    RFL_TRY(sift_leaves(w, outline, texts, test, &passed));
    if (!passes(test, RFL_STRING("")))
        return rfl_nodes_move_back(w, outline, elements, move, passed, out);
    rfl_nodes failed;
    RFL_TRY(rfl_nodes_combine(w, outline, texts, RFL_SPAN_EXCEPT, passed, &failed));
    RFL_TRY(rfl_nodes_move_back(w, outline, elements, move, failed, &failed));
    return rfl_nodes_combine(w, outline, elements, RFL_SPAN_EXCEPT, failed, out);
}

/* An element cannot equal a string that lacks one of its texts, such as the indentation before a
 * child. Takes those out of `*mixed`, and for != adds them to `*passed`. */
static rfl_status settle_unequal(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *test,
                                 rfl_nodes *mixed, rfl_nodes *passed) {
    rfl_xpath within = *test;
    rfl_move move;
    rfl_nodes texts, parts, unequal;
    within.op = RFL_XP_WITHIN;
    RFL_TRY(rfl_move_to_kinds(w, outline, RFL_AXIS_CHILD, 1 << RFL_PATH_TEXT, &move));
    RFL_TRY(rfl_nodes_move(w, outline, *mixed, move, &texts));
    RFL_TRY(sift_leaves(w, outline, texts, &within, &parts));
    RFL_TRY(rfl_nodes_combine(w, outline, texts, RFL_SPAN_EXCEPT, parts, &texts));
    RFL_TRY(rfl_nodes_move_back(w, outline, *mixed, move, texts, &unequal));
    RFL_TRY(rfl_nodes_combine(w, outline, *mixed, RFL_SPAN_EXCEPT, unequal, mixed));
    if (test->op == RFL_XP_EQUAL) return RFL_OK;
    return rfl_nodes_combine(w, outline, *passed, RFL_SPAN_OR, unequal, passed);
}

rfl_status rfl_nodes_sift(rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes,
                          const rfl_xpath *test, rfl_nodes *out) {
    rfl_move move;
    rfl_nodes leaves, simple, mixed;
    RFL_TRY(rfl_nodes_empty(w, outline, &leaves));
    RFL_TRY(rfl_nodes_empty(w, outline, &simple));
    for (uint32_t p = 0; p < outline->path_count; p++)
        (rfl_path_has_values(outline->paths[p].kind) ? leaves : simple).spans[p] = nodes.spans[p];
    RFL_TRY(rfl_move_to_kinds(w, outline, RFL_AXIS_CHILD,
                              1 << RFL_PATH_ELEMENT | 1 << RFL_PATH_TEXT, &move));
    RFL_TRY(rfl_nodes_move(w, outline, simple, move, &mixed));
    RFL_TRY(rfl_nodes_move_back(w, outline, simple, move, mixed, &mixed));
    RFL_TRY(rfl_nodes_combine(w, outline, simple, RFL_SPAN_EXCEPT, mixed, &simple));

    RFL_TRY(sift_leaves(w, outline, leaves, test, &leaves));
    RFL_TRY(sift_simple(w, outline, simple, test, &simple));
    RFL_TRY(rfl_nodes_combine(w, outline, leaves, RFL_SPAN_OR, simple, out));
    if (!test->numeric && test->op <= RFL_XP_UNEQUAL)
        RFL_TRY(settle_unequal(w, outline, test, &mixed, out));
    return test_each(w, outline, mixed, test, out);
}
