/* The count tree against a plain array of its entries. */
#include "formats/count_index/path.h"
#include "tests/support/support.h"

enum { MOST_ENTRIES = 120000, MOST_RUNS = 40000, LONGEST_RUN = 3 };

typedef struct {
    rfl_worker *w;
    rfl_count_tree tree;
    size_t size;
    int64_t entries[MOST_ENTRIES + MOST_RUNS * LONGEST_RUN];
    rfl_run runs[MOST_ENTRIES + MOST_RUNS * LONGEST_RUN];
} model;

typedef struct {
    size_t position, length, count;
} edit;

static model *model_of(rfl_run_kind kind, rfl_isa isa) {
    model *m = rfl_test_array(1, sizeof *m);
    m->w = rfl_test_worker_with((rfl_settings){1, .isa = isa});
    RFL_ASSERT_OK(m->w, rfl_count_tree_create(m->w, kind, &m->tree));
    return m;
}

static void finish(model *m) {
    rfl_count_tree_free(&m->tree);
    rfl_arena_free(&m->w->scratch);
    cr_assert_eq(m->w->context->budget.used, 0);
}

/* Few values and short runs, so that neighbours often join. The new runs go into m->runs. */
static edit random_edit(model *m, size_t scale) {
    edit e = {rfl_test_below(4) ? rfl_test_below(m->size + 1) : rfl_test_size(m->size)};
    size_t rest = m->size - e.position;
    if (m->size > MOST_ENTRIES) return (edit){e.position / 2, m->size / 2};
    e.length = rfl_test_size(RFL_MIN(rest, scale * LONGEST_RUN));
    if (scale > 100 && rfl_test_below(3) == 0) e.length = rest - rfl_test_size(RFL_MIN(rest, 40));
    e.count = rfl_test_below(3) ? rfl_test_size(scale) : 0;
    for (size_t i = 0; i < e.count; i++)
        m->runs[i] =
            (rfl_run){(int64_t)rfl_test_below(4), (int64_t)rfl_test_below(LONGEST_RUN + 1)};
    return e;
}

static rfl_status edit_tree(model *m, edit e) {
    return rfl_count_tree_replace(m->w, &m->tree, (int64_t)e.position, (int64_t)e.length, m->runs,
                                  e.count);
}

static int64_t step_of(const model *m) {
    return m->tree.kind == RFL_RUNS_CONSECUTIVE;
}

static void edit_array(model *m, edit e) {
    size_t added = 0;
    for (size_t i = 0; i < e.count; i++) added += (size_t)m->runs[i].length;
    int64_t *at = m->entries + e.position;
    memmove(at + added, at + e.length, (m->size - e.position - e.length) * sizeof *at);
    for (size_t i = 0; i < e.count; i++)
        for (int64_t j = 0; j < m->runs[i].length; j++) *at++ = m->runs[i].value + j * step_of(m);
    m->size += added - e.length;
}

/* Nodes are full enough, and their totals are those of their children. */
static bool is_sound(const rfl_count_tree *tree, const rfl_count_node *node, unsigned height) {
    size_t fewest = node != tree->root ? RFL_TREE_FEWEST : height > 1 ? 2 : 0;
    bool sound = node->count >= fewest && node->count <= RFL_COUNT_NODE;
    for (size_t i = 0; sound && height > 1 && i < node->count; i++) {
        const rfl_count_node *child = node->items[i].child;
        sound = is_sound(tree, child, height - 1);
        for (unsigned measure = 0; measure < rfl_run_measures(tree->kind); measure++)
            sound &=
                rfl_node_amount(node, measure, i) == rfl_node_before(child, measure, child->count);
    }
    return sound;
}

static bool is_found(const model *m, rfl_measure measure, int64_t amount,
                     const rfl_run_place *want) {
    if (amount == 0) return true;
    int64_t position = want->start[measure] + (int64_t)rfl_test_below((uint64_t)amount);
    rfl_run_place got = rfl_count_tree_find(m->w->kernels, &m->tree, measure, position);
    return memcmp(&got, want, sizeof got) == 0;
}

static void check(model *m) {
    cr_assert(is_sound(&m->tree, m->tree.root, m->tree.height));
    size_t listed = rfl_count_tree_read(m->w->kernels, &m->tree, 0, m->runs, RFL_LENGTH(m->runs));
    size_t runs = 0, wrong = 0;
    rfl_run_place want = {0};
    for (size_t begin = 0, end = 0; begin < m->size; begin = end, runs++) {
        while (++end < m->size && m->entries[end] == m->entries[end - 1] + step_of(m)) continue;
        want.run = (rfl_run){m->entries[begin], (int64_t)(end - begin)};
        int64_t sum = m->tree.kind == RFL_RUNS_SUMMED ? want.run.value * want.run.length : 0;
        wrong += memcmp(&m->runs[runs], &want.run, sizeof want.run) != 0;
        if (runs % 61 == m->size % 61)
            wrong += !is_found(m, RFL_MEASURE_ENTRIES, want.run.length, &want) ||
                     !is_found(m, RFL_MEASURE_SUM, sum, &want);
        want.start[RFL_MEASURE_ENTRIES] += want.run.length;
        want.start[RFL_MEASURE_SUM] += sum;
    }
    cr_assert(wrong == 0 && listed == runs && m->tree.runs == runs);
    cr_assert(memcmp(m->tree.total, want.start, sizeof want.start) == 0);
}

static void edit_both(model *m, edit e) {
    RFL_ASSERT_OK(m->w, edit_tree(m, e));
    edit_array(m, e);
}

Test(count_tree, follows_an_array_through_changes_of_every_size) {
    static const size_t scales[] = {2, 40, 1500, MOST_RUNS};
    RFL_EACH_ISA(isa) for (rfl_run_kind kind = 0; kind < RFL_RUN_KINDS; kind++) {
        model *m = model_of(kind, isa);
        for (size_t round = 0; round < 400; round++) {
            edit_both(m, random_edit(m, scales[round * RFL_LENGTH(scales) / 400]));
            check(m);
        }
        edit_both(m, (edit){0, m->size});
        check(m);
        finish(m);
    }
}

Test(count_tree, grows_and_shrinks_a_run_at_a_time) {
    model *m = model_of(RFL_RUNS_SUMMED, rfl_isa_best());
    unsigned tallest = 0;
    for (size_t round = 0; round < 6000 || m->size > 0; round++) {
        m->runs[0] = (rfl_run){(int64_t)rfl_test_below(100), 1};
        if (round < 6000)
            edit_both(m, (edit){rfl_test_size(m->size), 0, 1});
        else
            edit_both(m, (edit){m->size - 1 - rfl_test_size(m->size - 1), 1});
        if (round % 16 == 0) check(m);
        tallest = RFL_MAX(tallest, m->tree.height);
    }
    cr_assert(tallest == 3 && m->tree.height == 1);
    finish(m);
}

/* A change allocates only when the slabs run out, so each tree is young and meets a few changes. */
Test(count_tree, a_failed_allocation_changes_nothing) {
    model *m = model_of(RFL_RUNS_SUMMED, rfl_isa_best());
    rfl_budget *budget = &m->w->context->budget;
    size_t failures = 0;
    for (size_t round = 0; round < 1000; round++) {
        if (round % 10 == 0) {
            finish(m);
            RFL_ASSERT_OK(m->w, rfl_count_tree_create(m->w, RFL_RUNS_SUMMED, &m->tree));
            m->size = 0;
        }
        edit e = random_edit(m, (size_t)8 << round % 10);
        rfl_run *runs = memcpy(m->runs + MOST_ENTRIES, m->runs, e.count * sizeof *runs);
        for (size_t failing = 1;; failing++, failures++) {
            budget->fail_in = failing;
            if (edit_tree(m, e) == RFL_OK) break;
            cr_assert_eq(m->w->error.status, RFL_NOMEM);
            check(m);
            memcpy(m->runs, runs, e.count * sizeof *runs);
        }
        budget->fail_in = 0;
        edit_array(m, e);
        check(m);
    }
    cr_assert_gt(failures, 200);
    finish(m);
}

Test(count_tree, nodes_that_were_given_up_are_used_again) {
    model *m = model_of(RFL_RUNS_EQUAL, rfl_isa_best());
    for (int64_t i = 0; i < MOST_RUNS; i++) m->runs[i] = (rfl_run){i, 1};
    size_t used = 0;
    for (size_t round = 0; round < 20; round++) {
        edit_both(m, (edit){0, 0, MOST_RUNS});
        edit_both(m, (edit){0, MOST_RUNS});
        if (round == 0) used = m->w->context->budget.used;
    }
    cr_assert_eq(m->w->context->budget.used, used);
    finish(m);
}

Test(count_tree, thaws_to_what_was_frozen) {
    for (rfl_run_kind kind = 0; kind < RFL_RUN_KINDS; kind++) {
        model *m = model_of(kind, rfl_isa_best());
        for (size_t round = 0; round < 20; round++) {
            rfl_buffer frozen = {0};
            rfl_count_index index;
            RFL_ASSERT_OK(m->w, rfl_count_tree_freeze(m->w, &m->tree, &frozen));
            RFL_ASSERT_OK(m->w, rfl_count_index_open(m->w, rfl_region_of(&frozen), &index));
            RFL_ASSERT_OK(m->w, rfl_count_index_verify(m->w, &index));
            rfl_count_tree_free(&m->tree);
            m->w->context->budget.fail_in =
                1 + rfl_test_size(rfl_bit_width(index.runs / RFL_COUNT_NODE / 2));
            RFL_ASSERT_FAILS(m->w, rfl_count_tree_thaw(m->w, &index, &m->tree), RFL_NOMEM,
                             "memory");
            RFL_ASSERT_OK(m->w, rfl_count_tree_thaw(m->w, &index, &m->tree));
            rfl_buffer_free(&frozen);
            cr_assert_eq(m->tree.kind, kind);
            check(m);
            edit_both(m, random_edit(m, MOST_RUNS));
        }
        finish(m);
    }
}
