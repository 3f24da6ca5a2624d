/* From parents to children and back, by the sums of annotation lists. */
#include <assert.h>

#include "formats/tree/stored.h"

void rfl_annotation_switch(rfl_annotation_reader *reader, const rfl_annotation *list) {
    reader->list = list;
    reader->parents = (rfl_range){0, list->each ? list->entries : 0};
    reader->each = list->each;
    reader->first = 0;
}

void rfl_annotation_start(rfl_annotation_reader *reader, const rfl_tree *tree,
                          const rfl_annotation *list) {
    reader->tree = tree;
    rfl_count_cursor_start(&reader->cursor, &tree->state->lists);
    rfl_annotation_switch(reader, list);
}

/* Takes the cursor's run. It must lie inside the list, and meet its ends in both measures at once:
 * that is the paper's property of recursive sums. */
static rfl_status adopt_run(rfl_worker *w, rfl_annotation_reader *reader) {
    const rfl_annotation *list = reader->list;
    const rfl_count_cursor *cursor = &reader->cursor;
    const int64_t *entries = cursor->starts[RFL_MEASURE_ENTRIES] + cursor->slot;
    const int64_t *sums = cursor->starts[RFL_MEASURE_SUM] + cursor->slot;
    int64_t begin = entries[0] - list->entries_at, end = entries[1] - list->entries_at;
    int64_t first = sums[0] - list->sum_at, past = sums[1] - list->sum_at;
    if (RFL_UNLIKELY(begin < 0 || end > list->entries || first < 0 || past > list->sum ||
                     (begin == 0 && first != 0) || (end == list->entries && past != list->sum)))
        return rfl_tree_fail(w, reader->tree,
                             "a path's annotations do not add up to the number of its instances");
    reader->parents = (rfl_range){(uint32_t)begin, (uint32_t)end};
    reader->each = (uint32_t)cursor->values[cursor->slot];
    reader->first = (uint32_t)first;
    return RFL_OK;
}

rfl_status rfl_annotation_seek(rfl_worker *w, rfl_annotation_reader *reader, uint32_t parent) {
    assert(parent < reader->list->entries);
    if (parent >= reader->parents.begin && parent < reader->parents.end) return RFL_OK;
    rfl_count_cursor *cursor = &reader->cursor;
    if (parent && parent == reader->parents.end && cursor->slot + 1 < cursor->count)
        cursor->slot++;
    else
        RFL_TRY(rfl_count_cursor_find(w, cursor, RFL_MEASURE_ENTRIES,
                                      reader->list->entries_at + parent));
    return adopt_run(w, reader);
}

/* Moves to the run that has an instance. */
static rfl_status seek_instance(rfl_worker *w, rfl_annotation_reader *reader, uint32_t instance) {
    assert(instance < reader->list->sum);
    if (instance >= reader->first && instance < rfl_annotation_first(reader, reader->parents.end))
        return RFL_OK;
    RFL_TRY(rfl_count_cursor_find(w, &reader->cursor, RFL_MEASURE_SUM,
                                  reader->list->sum_at + instance));
    return adopt_run(w, reader);
}

static uint32_t parent_of(const rfl_annotation_reader *reader, uint32_t instance) {
    uint32_t past = instance - reader->first;
    return reader->parents.begin + (reader->each > 1 ? past / reader->each : past);
}

/* The sum of the entries before one, or of them all. */
static rfl_status sum_before(rfl_worker *w, rfl_annotation_reader *reader, uint32_t parent,
                             uint32_t *out) {
    *out = parent ? reader->list->sum : 0;
    if (parent == 0 || parent == reader->list->entries) return RFL_OK;
    RFL_TRY(rfl_annotation_seek(w, reader, parent));
    *out = rfl_annotation_first(reader, parent);
    return RFL_OK;
}

static rfl_status out_of_order(rfl_worker *w, const rfl_tree *tree) {
    return rfl_tree_fail(w, tree, "the sums of a path's annotations do not ascend");
}

rfl_status rfl_annotation_starts(rfl_worker *w, rfl_annotation_reader *reader, rfl_range parents,
                                 uint32_t *out) {
    RFL_TRY(sum_before(w, reader, parents.begin, out));
    for (uint32_t parent = parents.begin; parent < parents.end;) {
        RFL_TRY(rfl_annotation_seek(w, reader, parent));
        uint32_t end = RFL_MIN(reader->parents.end, parents.end), each = reader->each;
        for (uint32_t start = rfl_annotation_first(reader, parent); parent < end; parent++)
            *++out = start += each;
    }
    return RFL_OK;
}

static void start_path(rfl_annotation_reader *reader, const rfl_tree *tree, uint32_t path) {
    assert(path > 0 && path < tree->path_count);
    rfl_annotation_start(reader, tree, &tree->state->details[path].list);
}

rfl_status rfl_tree_span(rfl_worker *w, const rfl_tree *tree, uint32_t path, rfl_range parents,
                         rfl_range *out) {
    rfl_annotation_reader reader;
    start_path(&reader, tree, path);
    RFL_TRY(sum_before(w, &reader, parents.begin, &out->begin));
    RFL_TRY(sum_before(w, &reader, parents.end, &out->end));
    return out->begin <= out->end ? RFL_OK : out_of_order(w, tree);
}

rfl_status rfl_tree_starts(rfl_worker *w, const rfl_tree *tree, uint32_t path, rfl_range parents,
                           uint32_t *out) {
    rfl_annotation_reader reader;
    start_path(&reader, tree, path);
    return rfl_annotation_starts(w, &reader, parents, out);
}

rfl_status rfl_tree_spans(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                          const uint32_t *parents, size_t count, rfl_range *out) {
    rfl_annotation_reader reader;
    start_path(&reader, tree, path);
    for (size_t i = 0; i < count; i++) {
        RFL_TRY(rfl_annotation_seek(w, &reader, parents[i]));
        uint32_t first = rfl_annotation_first(&reader, parents[i]);
        out[i] = (rfl_range){first, first + reader.each};
    }
    return RFL_OK;
}

rfl_status rfl_tree_parents(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                            const uint32_t *instances, size_t count, uint32_t *out) {
    rfl_annotation_reader reader;
    start_path(&reader, tree, path);
    for (size_t i = 0; i < count; i++) {
        RFL_TRY(seek_instance(w, &reader, instances[i]));
        out[i] = parent_of(&reader, instances[i]);
    }
    return RFL_OK;
}

/* The first bit from `from` on that equals `value`, or `count`. */
RFL_INLINE uint32_t next_bit(const uint64_t *words, uint32_t from, uint32_t count, bool value) {
    if (from >= count) return count;
    uint64_t flip = value ? 0 : UINT64_MAX;
    size_t at = from / 64, end = rfl_words_for(count);
    uint64_t word = (words[at] ^ flip) & UINT64_MAX << from % 64;
    while (!word && ++at < end) word = words[at] ^ flip;
    return word ? (uint32_t)RFL_MIN(at * 64 + (size_t)__builtin_ctzll(word), count) : count;
}

static void unite(const uint64_t *in, uint32_t count, uint64_t *out) {
    for (size_t i = 0; i < rfl_words_for(count); i++) out[i] |= in[i];
}

/* A range of parents has a range of instances, so this takes a step for each range of set bits. */
rfl_status rfl_tree_down(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                         const uint64_t *parents, uint64_t *out) {
    rfl_annotation_reader reader;
    start_path(&reader, tree, path);
    uint32_t count = reader.list->entries;
    if (reader.list->each == 1) {
        unite(parents, count, out);
        return RFL_OK;
    }
    for (uint32_t at = 0; (at = next_bit(parents, at, count, true)) < count;) {
        rfl_range span;
        RFL_TRY(sum_before(w, &reader, at, &span.begin));
        at = next_bit(parents, at, count, false);
        RFL_TRY(sum_before(w, &reader, at, &span.end));
        rfl_bits_set(out, span.begin, span.end);
    }
    return RFL_OK;
}

rfl_status rfl_tree_up(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                       const uint64_t *instances, uint64_t *out) {
    rfl_annotation_reader reader;
    start_path(&reader, tree, path);
    uint32_t count = reader.list->sum;
    if (reader.list->each == 1) {
        unite(instances, count, out);
        return RFL_OK;
    }
    for (uint32_t at = 0; (at = next_bit(instances, at, count, true)) < count;) {
        RFL_TRY(seek_instance(w, &reader, at));
        uint32_t past = rfl_annotation_first(&reader, reader.parents.end);
        uint32_t last = parent_of(&reader, next_bit(instances, at, past, false) - 1);
        rfl_bits_set(out, parent_of(&reader, at), last + 1);
        at = rfl_annotation_first(&reader, last + 1);
    }
    return RFL_OK;
}
