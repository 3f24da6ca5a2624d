#include "formats/count_index/count_index.h"

#include <assert.h>

typedef struct {
    uint32_t runs, kind;
    uint64_t lengths_size;
} header;

static uint32_t leaf_count(uint32_t runs) {
    return (uint32_t)rfl_divide_up(runs, RFL_COUNT_LEAF);
}

/* Works out the shape of the trees from the number of runs and their kind. */
static void lay_out(rfl_count_index *index) {
    index->measures = rfl_run_measures(index->kind);
    index->height = 0;
    for (uint32_t size = leaf_count(index->runs); size;
         size = size > RFL_COUNT_NODE ? rfl_divide_up(size, RFL_COUNT_NODE) : 0) {
        index->level_start[index->height + 1] = index->level_start[index->height] + size;
        index->height++;
    }
}

static size_t level_size(const rfl_count_index *index, unsigned level) {
    return index->level_start[level + 1] - index->level_start[level];
}

static size_t level_at(const rfl_count_index *index, unsigned measure, unsigned level) {
    size_t before = (size_t)measure * index->level_start[index->height] + index->level_start[level];
    return sizeof(header) + before * sizeof(int64_t);
}

static size_t lengths_at(const rfl_count_index *index) {
    return level_at(index, index->measures, 0);
}

/* Where the total of item i of a level is repeated from: the last item below it. */
static size_t last_child(const rfl_count_index *index, unsigned level, size_t i) {
    return RFL_MIN((i + 1) * RFL_COUNT_NODE, level_size(index, level - 1)) - 1;
}

static void fill_tree(const rfl_count_index *index, const rfl_run_list *in, unsigned measure,
                      int64_t *tree) {
    int64_t total = 0;
    for (size_t run = 0; run < in->count; run++) {
        total += in->lengths[run] * (measure == RFL_MEASURE_SUM ? in->values[run] : 1);
        tree[run / RFL_COUNT_LEAF] = total;
    }
    for (unsigned level = 1; level < index->height; level++)
        for (size_t i = 0; i < level_size(index, level); i++)
            tree[index->level_start[level] + i] =
                tree[index->level_start[level - 1] + last_child(index, level, i)];
}

rfl_status rfl_count_index_build(rfl_worker *w, const rfl_run_list *in, rfl_buffer *out) {
    assert(out->size == 0);
    rfl_count_index index = {.runs = in->count, .kind = in->kind};
    lay_out(&index);
    RFL_TRY(rfl_buffer_zeros(w, out, lengths_at(&index)));
    for (unsigned measure = 0; measure < index.measures; measure++)
        fill_tree(&index, in, measure, (int64_t *)(out->data + level_at(&index, measure, 0)));

    rfl_sequence sequence = {.rows = in->count, .keys = in->lengths, .favor_size = in->favor_size};
    RFL_TRY(rfl_packed_build(w, &sequence, out));
    header head = {index.runs, index.kind, out->size - lengths_at(&index)};
    memcpy(out->data, &head, sizeof head);
    sequence.keys = in->values;
    return rfl_packed_build(w, &sequence, out);
}

static rfl_status claim_totals(rfl_worker *w, const rfl_count_index *index, unsigned measure,
                               unsigned level, size_t first, size_t count, const int64_t **out) {
    size_t at = level_at(index, measure, level) + first * sizeof **out;
    RFL_TRY(rfl_region_claim(w, &index->region, at, count * sizeof **out));
    *out = (const void *)(index->region.data + at);
    return RFL_OK;
}

/* The total of the leaves before one. */
static rfl_status total_before(rfl_worker *w, const rfl_count_index *index, unsigned measure,
                               size_t leaf, int64_t *out) {
    const int64_t *total = &(const int64_t){0};
    if (leaf > 0) RFL_TRY(claim_totals(w, index, measure, 0, leaf - 1, 1, &total));
    *out = *total;
    return RFL_OK;
}

static rfl_status wrong_totals(rfl_worker *w, const rfl_count_index *index) {
    return rfl_region_fail(w, &index->region, "the count index's totals do not match its runs");
}

rfl_status rfl_count_index_open(rfl_worker *w, rfl_region region, rfl_count_index *out) {
    header head;
    RFL_TRY(rfl_region_read(w, &region, 0, &head, sizeof head));
    if (head.kind >= RFL_RUN_KINDS)
        return rfl_region_fail(w, &region, "the count index has the unknown kind %u", head.kind);
    *out = (rfl_count_index){region, head.runs, (rfl_run_kind)head.kind};
    lay_out(out);

    rfl_region part;
    RFL_TRY(rfl_region_slice(w, &region, lengths_at(out), head.lengths_size, &part));
    RFL_TRY(rfl_packed_open(w, part, head.runs, 0, &out->lengths));
    size_t values_at = lengths_at(out) + head.lengths_size;
    RFL_TRY(rfl_region_slice(w, &region, values_at, region.size - values_at, &part));
    RFL_TRY(rfl_packed_open(w, part, head.runs, 0, &out->values));
    for (unsigned measure = 0; measure < out->measures; measure++) {
        RFL_TRY(total_before(w, out, measure, leaf_count(head.runs), &out->total[measure]));
        if (out->total[measure] < 0) return wrong_totals(w, out);
    }
    return RFL_OK;
}

void rfl_count_cursor_start(rfl_count_cursor *cursor, const rfl_count_index *index) {
    cursor->index = index;
    cursor->first = cursor->count = cursor->slot = 0;
    for (unsigned measure = 0; measure < RFL_MEASURE_COUNT; measure++)
        cursor->starts[measure][0] = 0;
}

/* From starts[0], makes the other starts. False if a run has no place in an index. */
static bool add_up(const int64_t *lengths, const int64_t *values, size_t count, int64_t *starts) {
    int64_t total = starts[0];
    for (size_t i = 0; i < count; i++) {
        int64_t amount = lengths[i];
        if (amount <= 0 ||
            (values && (values[i] < 0 || __builtin_mul_overflow(amount, values[i], &amount))) ||
            __builtin_add_overflow(total, amount, &total))
            return false;
        starts[i + 1] = total;
    }
    return true;
}

static rfl_status decode_leaf(rfl_worker *w, rfl_count_cursor *cursor, size_t leaf) {
    const rfl_count_index *index = cursor->index;
    uint32_t first = (uint32_t)leaf * RFL_COUNT_LEAF;
    uint32_t count = RFL_MIN(RFL_COUNT_LEAF, index->runs - first);
    rfl_rows runs = rfl_rows_all((rfl_range){first, first + count});
    int64_t lengths[RFL_LENGTH(cursor->values)];
    cursor->count = 0; /* until the leaf has proved sound */
    RFL_TRY(rfl_packed_encoding.read_keys(w, &index->lengths, runs, lengths));
    RFL_TRY(rfl_packed_encoding.read_keys(w, &index->values, runs, cursor->values));
    for (unsigned measure = 0; measure < index->measures; measure++) {
        int64_t *starts = cursor->starts[measure], end;
        RFL_TRY(total_before(w, index, measure, leaf, &starts[0]));
        RFL_TRY(total_before(w, index, measure, leaf + 1, &end));
        if (starts[0] < 0 || end > index->total[measure] ||
            !add_up(lengths, measure == RFL_MEASURE_SUM ? cursor->values : NULL, count, starts) ||
            starts[count] != end)
            return wrong_totals(w, index);
    }
    cursor->first = first;
    cursor->count = count;
    return RFL_OK;
}

static rfl_status find_leaf(rfl_worker *w, const rfl_count_index *index, rfl_measure measure,
                            int64_t position, size_t *out) {
    size_t item = 0;
    for (unsigned level = index->height; level-- > 0;) {
        size_t first = item * RFL_COUNT_NODE;
        size_t count = RFL_MIN(RFL_COUNT_NODE, level_size(index, level) - first);
        const int64_t *node;
        RFL_TRY(claim_totals(w, index, measure, level, first, count, &node));
        item = first + w->kernels->numbers.rank64(node, count - 1, position);
    }
    *out = item;
    return RFL_OK;
}

static bool leaf_covers(const rfl_count_cursor *cursor, rfl_measure measure, int64_t position) {
    const int64_t *starts = cursor->starts[measure];
    return starts[0] <= position && position < starts[cursor->count];
}

rfl_status rfl_count_cursor_find(rfl_worker *w, rfl_count_cursor *cursor, rfl_measure measure,
                                 int64_t position) {
    const rfl_count_index *index = cursor->index;
    assert(position >= 0 && position < index->total[measure]);
    if (!leaf_covers(cursor, measure, position)) {
        size_t leaf;
        RFL_TRY(find_leaf(w, index, measure, position, &leaf));
        RFL_TRY(decode_leaf(w, cursor, leaf));
        if (!leaf_covers(cursor, measure, position)) return wrong_totals(w, index);
    }
    cursor->slot = w->kernels->numbers.rank64(cursor->starts[measure] + 1, cursor->count, position);
    return RFL_OK;
}

rfl_status rfl_count_cursor_visit(rfl_worker *w, rfl_count_cursor *cursor, uint32_t run) {
    assert(run < cursor->index->runs);
    if (run - cursor->first >= cursor->count) RFL_TRY(decode_leaf(w, cursor, run / RFL_COUNT_LEAF));
    cursor->slot = run - cursor->first;
    return RFL_OK;
}

static bool tree_is_sound(const rfl_count_index *index, unsigned measure) {
    const int64_t *tree = (const void *)(index->region.data + level_at(index, measure, 0));
    for (unsigned level = 1; level < index->height; level++)
        for (size_t i = 0; i < level_size(index, level); i++)
            if (tree[index->level_start[level] + i] !=
                tree[index->level_start[level - 1] + last_child(index, level, i)])
                return false;
    return true;
}

rfl_status rfl_count_index_verify(rfl_worker *w, const rfl_count_index *index) {
    RFL_TRY(rfl_region_claim(w, &index->region, 0, lengths_at(index)));
    RFL_TRY(rfl_packed_encoding.verify(w, &index->lengths));
    RFL_TRY(rfl_packed_encoding.verify(w, &index->values));
    for (unsigned measure = 0; measure < index->measures; measure++)
        if (!tree_is_sound(index, measure)) return wrong_totals(w, index);
    rfl_count_cursor cursor;
    rfl_count_cursor_start(&cursor, index);
    for (size_t leaf = 0; leaf < leaf_count(index->runs); leaf++)
        RFL_TRY(decode_leaf(w, &cursor, leaf));
    return RFL_OK;
}
