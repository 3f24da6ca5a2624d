/* Annotated trees of random documents, against the list of nodes that went into them. */
#include "formats/tree/build.h"
#include "formats/tree/stored.h"
#include "formats/xml/write.h"
#include "tests/support/support.h"

enum { MOST_NODES = 20000, MOST_SEGMENTS = 4000, MOST_PATHS = 4096 };

/* Nodes in document order. Number 0 is the document, and 1 its root. */
typedef struct {
    rfl_label label;
    rfl_string value;
    uint32_t parent, depth, place;
    uint32_t path, instance; /* in the tree, if there is just one */
} node;

typedef struct {
    rfl_worker *w;
    node nodes[MOST_NODES];
    uint32_t count, segment_count;
    rfl_buffer segments[MOST_SEGMENTS];
} model;

static uint32_t add_node(model *m, uint32_t parent, uint32_t *place, rfl_path_kind kind,
                         const char *name) {
    static const char *const values[] = {"1", "22", "-3", "007", "1.50", "x<y", " ", "\n  "};
    size_t kinds = kind == RFL_PATH_ATTRIBUTE ? 3 : RFL_LENGTH(values);
    node *added = &m->nodes[m->count];
    *added = (node){{kind, rfl_string_of(name), RFL_STRING("")},
                    rfl_string_of(values[rfl_test_below(kinds)]),
                    parent,
                    m->nodes[parent].depth + 1,
                    (*place)++};
    return m->count++;
}

/* A tidy element has its children path by path, and indented. */
static void fill(model *m, uint32_t element, uint32_t children, uint32_t limit, bool is_tidy) {
    static const char *const names[] = {"a", "b", "c"};
    uint32_t place = 0, depth = m->nodes[element].depth, name = 0;
    for (size_t i = 0, turn = is_tidy ? 0 : rfl_test_below(3); i < 3; i++)
        if (rfl_test_below(2))
            add_node(m, element, &place, RFL_PATH_ATTRIBUTE, names[(i + turn) % 3]);
    for (uint32_t i = 0; i < children && m->count < limit; i++) {
        if (is_tidy || rfl_test_below(2)) add_node(m, element, &place, RFL_PATH_TEXT, "");
        name = is_tidy ? name + (name < 2 && rfl_test_below(2)) : (uint32_t)rfl_test_below(3);
        if (!is_tidy && !rfl_test_below(6))
            add_node(m, element, &place, RFL_PATH_COMMENT, "");
        else
            fill(m, add_node(m, element, &place, RFL_PATH_ELEMENT, names[name]),
                 depth < 5 ? (uint32_t)rfl_test_below(4) : 0, limit, is_tidy);
    }
    if (rfl_test_below(2)) add_node(m, element, &place, RFL_PATH_LAST_TEXT, "");
}

static model *random_model(uint32_t size, bool is_tidy) {
    model *m = rfl_test_array(1, sizeof *m);
    m->w = rfl_test_worker_with((rfl_settings){2});
    m->count = 1;
    fill(m, add_node(m, 0, &(uint32_t){0}, RFL_PATH_ELEMENT, "root"), size, size, is_tidy);
    return m;
}

static rfl_status keep_segment(rfl_worker *w, void *state, uint32_t units, const rfl_buffer *tree) {
    model *m = state;
    cr_assert(units > 0 && m->segment_count < MOST_SEGMENTS);
    return rfl_buffer_append(w, &m->segments[m->segment_count++], tree->data, tree->size);
}

static rfl_status feed(model *m, rfl_tree_builder *builder) {
    uint32_t open = 0;
    for (const node *at = m->nodes; at < m->nodes + m->count; at++) {
        for (; open > at->depth; open--) RFL_TRY(rfl_tree_add_close(m->w, builder));
        open += !rfl_path_has_values(at->label.kind);
        RFL_TRY(!rfl_path_has_values(at->label.kind) ? rfl_tree_add_open(m->w, builder, &at->label)
                : rfl_path_is_text(at->label.kind)
                    ? rfl_tree_add_text(m->w, builder, at->value)
                    : rfl_tree_add_leaf(m->w, builder, &at->label, at->value));
    }
    for (; open; open--) RFL_TRY(rfl_tree_add_close(m->w, builder));
    return rfl_tree_flush(m->w, builder);
}

static rfl_status build(model *m, size_t memory, uint32_t most_elements) {
    rfl_tree_builder *builder = NULL;
    rfl_tree_settings settings = {memory, most_elements, .sink = keep_segment, .sink_state = m};
    rfl_status status = rfl_tree_builder_create(m->w, &settings, &builder);
    if (status == RFL_OK) status = feed(m, builder);
    rfl_tree_builder_free(builder);
    return status;
}

static void drop_segments(model *m) {
    while (m->segment_count) rfl_buffer_free(&m->segments[--m->segment_count]);
}

static void finish(model *m) {
    drop_segments(m);
    for (unsigned i = 0; i < m->w->context->threads; i++)
        rfl_arena_free(&m->w->context->workers[i].scratch);
    cr_assert_eq(m->w->context->budget.used, 0);
}

/* Checks each node that a walk visits against the next of the model. */
typedef struct {
    rfl_tree_visitor visitor;
    model *m;
    const rfl_tree *tree;
    uint32_t next, seen[MOST_PATHS];
} checker;

static node *check_next(checker *c, const rfl_path *path) {
    cr_assert_lt(c->next, c->m->count);
    node *expected = &c->m->nodes[c->next++];
    cr_assert(path->kind == expected->label.kind ||
              (path->depth == 2 && rfl_path_is_text(path->kind) &&
               rfl_path_is_text(expected->label.kind)));
    cr_assert(path->depth == expected->depth && rfl_string_equal(path->name, expected->label.name));
    expected->path = (uint32_t)(path - c->tree->paths);
    expected->instance = c->seen[expected->path];
    return expected;
}

static rfl_status check_open(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                             bool continued) {
    checker *c = (checker *)self;
    (void)w;
    if (!continued) check_next(c, path);
    c->seen[path - c->tree->paths]++;
    return RFL_OK;
}

static rfl_status check_close(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                              bool unfinished) {
    const checker *c = (checker *)self;
    (void)w;
    cr_assert(unfinished || c->next == c->m->count || c->m->nodes[c->next].depth <= path->depth);
    return RFL_OK;
}

static rfl_status check_leaf(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                             rfl_string value) {
    checker *c = (checker *)self;
    (void)w;
    cr_assert(rfl_string_equal(check_next(c, path)->value, value));
    c->seen[path - c->tree->paths]++;
    return RFL_OK;
}

static rfl_status walk_units(rfl_worker *w, const rfl_tree *tree, rfl_tree_visitor *visitor) {
    rfl_walker walker = {0};
    rfl_status status = rfl_walker_use(w, &walker, tree);
    for (uint32_t unit = 0; unit < tree->paths[0].count && status == RFL_OK; unit++)
        status = rfl_walk(w, &walker, (rfl_tree_node){0, unit}, visitor);
    rfl_walker_free(&walker);
    return status;
}

typedef void tree_check(model *m, const rfl_tree *tree);

/* Verifies and walks every segment, and then hands it to `also`. */
static void check_segments(model *m, tree_check *also) {
    static checker c;
    c = (checker){{check_open, check_close, check_leaf}, m};
    for (uint32_t i = 0; i < m->segment_count; i++) {
        rfl_arena arena = {0};
        rfl_tree *tree;
        RFL_ASSERT_OK(m->w, rfl_tree_open(m->w, &arena, rfl_region_of(&m->segments[i]), &tree));
        cr_assert_leq(tree->path_count, MOST_PATHS);
        RFL_ASSERT_OK(m->w, rfl_tree_verify(m->w, tree));
        c.tree = tree;
        memset(c.seen, 0, tree->path_count * sizeof *c.seen);
        RFL_ASSERT_OK(m->w, walk_units(m->w, tree, &c.visitor));
        if (also) also(m, tree);
        rfl_tree_close(tree);
        rfl_arena_free(&arena);
    }
    cr_assert_eq(c.next, m->count);
}

Test(tree, gives_back_its_nodes_however_it_is_cut) {
    for (int round = 0; round < 40; round++) {
        model *m = random_model(2 + (uint32_t)rfl_test_size(1500), round % 4 == 0);
        size_t memory = round % 3 ? SIZE_MAX : 200000;
        RFL_ASSERT_OK(m->w,
                      build(m, memory, round % 2 ? 1 + (uint32_t)rfl_test_size(40) : 1 << 24));
        check_segments(m, NULL);
        finish(m);
    }
}

static uint64_t *random_bits(model *m, uint32_t count) {
    uint64_t *bits = rfl_arena_new(m->w, &m->w->scratch, rfl_words_for(count), sizeof *bits);
    for (uint64_t i = 0, share = rfl_test_below(9); i < count; i++)
        if (rfl_test_below(8) < share) rfl_bit_set(bits, i);
    return bits;
}

static void check_bits(model *m, const rfl_tree *tree, uint32_t path, const uint32_t *parents) {
    rfl_worker *w = m->w;
    uint32_t count = tree->paths[path].count, above = tree->paths[tree->paths[path].parent].count;
    uint64_t *high = random_bits(m, above), *low = random_bits(m, count);
    uint64_t *down = rfl_arena_new(w, &w->scratch, rfl_words_for(count), 8);
    uint64_t *up = rfl_arena_new(w, &w->scratch, rfl_words_for(above), 8);
    uint64_t *expected = rfl_arena_new(w, &w->scratch, rfl_words_for(above), 8);
    RFL_ASSERT_OK(w, rfl_tree_down(w, tree, path, high, down));
    RFL_ASSERT_OK(w, rfl_tree_up(w, tree, path, low, up));
    bool agrees = true;
    for (uint32_t i = 0; i < count; i++) {
        agrees &= rfl_bit_get(down, i) == rfl_bit_get(high, parents[i]);
        if (rfl_bit_get(low, i)) rfl_bit_set(expected, parents[i]);
    }
    cr_assert(agrees && memcmp(up, expected, rfl_words_for(above) * 8) == 0);
}

static void check_path(model *m, const rfl_tree *tree, uint32_t path) {
    static uint32_t instances[MOST_NODES], parents[MOST_NODES], places[MOST_NODES];
    static uint32_t found[MOST_NODES + 1];
    rfl_worker *w = m->w;
    uint32_t count = 0, above = tree->paths[tree->paths[path].parent].count;
    for (const node *at = m->nodes; at < m->nodes + m->count; at++)
        if (at->path == path) {
            instances[count] = at->instance;
            parents[count] = m->nodes[at->parent].instance;
            places[count++] = at->place;
        }
    cr_assert_eq(count, tree->paths[path].count);
    RFL_ASSERT_OK(w, rfl_tree_parents(w, tree, path, instances, count, found));
    cr_assert_arr_eq(found, parents, count * sizeof *found);
    RFL_ASSERT_OK(w, rfl_tree_places(w, tree, path, instances, count, found));
    cr_assert_arr_eq(found, places, count * sizeof *found);
    check_bits(m, tree, path, parents);

    rfl_range range = {(uint32_t)rfl_test_below(above)}, span, first;
    range.end = range.begin + (uint32_t)rfl_test_size(above - range.begin);
    RFL_ASSERT_OK(w, rfl_tree_starts(w, tree, path, range, found));
    uint32_t before = 0;
    for (uint32_t parent = range.begin; parent <= range.end; parent++) {
        while (before < count && parents[before] < parent) before++;
        cr_assert_eq(found[parent - range.begin], before);
    }
    RFL_ASSERT_OK(w, rfl_tree_span(w, tree, path, range, &span));
    cr_assert(span.begin == found[0] && span.end == before);
    RFL_ASSERT_OK(w, rfl_tree_spans(w, tree, path, &range.begin, 1, &first));
    cr_assert(first.begin == found[0] && (range.end == range.begin || first.end == found[1]));
}

/* The model does not have the fragments of the root, so this starts inside the records. */
static void check_paths(model *m, const rfl_tree *tree) {
    for (uint32_t path = 0; path < tree->path_count; path++)
        if (tree->paths[path].depth > 2) check_path(m, tree, path);
}

Test(tree, maps_between_parents_and_children) {
    for (int round = 0; round < 6; round++) {
        model *m = random_model(round < 2 ? 15000 : 2 + (uint32_t)rfl_test_size(2000), round % 2);
        RFL_ASSERT_OK(m->w, build(m, SIZE_MAX, 1 << 24));
        cr_assert_eq(m->segment_count, 1);
        check_segments(m, check_paths);
        finish(m);
    }
}

static void check_tidy(model *m, const rfl_tree *tree) {
    size_t numbers = 0;
    for (uint32_t i = 0; i < tree->path_count; i++) {
        const rfl_path *path = &tree->paths[i];
        rfl_container container;
        cr_assert(path->regular || path->depth < 2 || path->count < 64);
        if (path->kind != RFL_PATH_ATTRIBUTE || path->count < 64) continue;
        RFL_ASSERT_OK(m->w, rfl_tree_container(m->w, tree, i, &container));
        cr_assert_eq(container.column->type.kind, RFL_INTEGER);
        numbers++;
    }
    cr_assert_gt(numbers, 0);
}

Test(tree, stores_no_order_that_counts_settle_and_numbers_as_numbers) {
    model *m = random_model(15000, true);
    RFL_ASSERT_OK(m->w, build(m, SIZE_MAX, 1 << 24));
    check_segments(m, check_tidy);
    finish(m);
}

/* Verifies and prints a tree. Printing must not crash even if it is unsound. */
static rfl_status use(model *m, const rfl_buffer *stored) {
    rfl_arena arena = {0};
    rfl_buffer text = {0};
    rfl_tree *tree = NULL;
    rfl_status status = rfl_tree_open(m->w, &arena, rfl_region_of(stored), &tree);
    if (status == RFL_OK) {
        rfl_xml_writer writer = rfl_xml_writer_of(&text);
        rfl_status printed = walk_units(m->w, tree, &writer.visitor);
        status = rfl_tree_verify(m->w, tree);
        cr_assert(printed == RFL_OK || printed == RFL_NOMEM || status != RFL_OK);
    }
    rfl_tree_close(tree);
    rfl_buffer_free(&text);
    rfl_arena_free(&arena);
    rfl_arena_rewind(&m->w->scratch, (rfl_mark){0});
    return status;
}

Test(tree, survives_any_changed_byte) {
    model *m = random_model(120, false);
    RFL_ASSERT_OK(m->w, build(m, SIZE_MAX, 1 << 24));
    rfl_buffer *stored = m->segments;
    size_t refused = 0;
    m->w->context->budget.limit = 64 << 20;
    for (size_t at = 0; at < stored->size; at++) {
        uint8_t flip = (uint8_t)(1U << rfl_test_below(8));
        stored->data[at] ^= flip;
        refused += use(m, stored) != RFL_OK;
        stored->data[at] ^= flip;
    }
    cr_assert_gt(refused, stored->size / 2);
    finish(m);
}

/* Two lists, of which the first gives the second one of its instances. The index is sound, and has
 * the same totals. */
Test(tree, verify_checks_the_recursive_sums) {
    model *m = rfl_test_array(1, sizeof *m);
    m->w = rfl_test_worker_with((rfl_settings){1});
    m->count = 1;
    uint32_t place = 0, root = add_node(m, 0, &place, RFL_PATH_ELEMENT, "root");
    for (int record = 0; record < 3; record++) {
        uint32_t parent = add_node(m, root, &place, RFL_PATH_ELEMENT, "a");
        for (int i = 0; i <= record; i++) add_node(m, parent, &place, RFL_PATH_ELEMENT, "b");
    }
    RFL_ASSERT_OK(m->w, build(m, SIZE_MAX, 1 << 24));
    RFL_ASSERT_OK(m->w, use(m, m->segments));

    rfl_arena arena = {0};
    rfl_tree *tree;
    RFL_ASSERT_OK(m->w, rfl_tree_open(m->w, &arena, rfl_region_of(m->segments), &tree));
    rfl_region part = tree->state->parts[RFL_TREE_LISTS];
    int64_t values[6 + RFL_SLACK] = {0, 1, 0, 1, 2, 3}, lengths[6 + RFL_SLACK] = {1, 3, 1, 1, 1, 1};
    values[2]++, values[4]--;
    rfl_buffer index = {0};
    RFL_ASSERT_OK(m->w, rfl_count_index_build(
                            m->w, &(rfl_run_list){values, lengths, 6, RFL_RUNS_SUMMED}, &index));
    cr_assert_eq(index.size, part.size);
    memcpy((void *)part.data, index.data, index.size);
    RFL_ASSERT_FAILS(m->w, use(m, m->segments), RFL_CORRUPT, "annotations do not add up to the");
    rfl_buffer_free(&index);
    rfl_tree_close(tree);
    rfl_arena_free(&arena);
    finish(m);
}

Test(tree, limits_the_distinct_paths_of_all_segments_together) {
    model *m = random_model(2000, false);
    rfl_tree_builder *builder;
    rfl_tree_settings settings = {SIZE_MAX, 1, {0}, keep_segment, m, .most_paths = 200};
    RFL_ASSERT_OK(m->w, rfl_tree_builder_create(m->w, &settings, &builder));
    RFL_ASSERT_FAILS(m->w, feed(m, builder), RFL_UNSUPPORTED, "more than 200 distinct paths");
    cr_assert_gt(m->segment_count, 1);
    rfl_tree_builder_free(builder);
    finish(m);
}

Test(tree, frees_everything_when_memory_runs_out) {
    model *m = random_model(300, true);
    rfl_status status = RFL_NOMEM;
    for (size_t fail_in = 1; status != RFL_OK; fail_in += 1 + fail_in / 16) {
        m->w->context->budget.fail_in = fail_in;
        status = build(m, SIZE_MAX, 20);
        m->w->context->budget.fail_in = 0;
        cr_assert(status == RFL_OK || status == RFL_NOMEM);
        finish(m);
    }
}
