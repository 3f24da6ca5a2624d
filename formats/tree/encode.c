/* From a draft to its stored form. Paths that have the same values, or the same annotation list,
 * share one copy. */
#include <stdlib.h>

#include "formats/segment/segment.h"
#include "formats/tree/draft.h"
#include "kernels/threads/loop.h"

/* A column of its own has a fixed cost of about 200 bytes, which fewer values do not repay. */
enum { FEWEST_FOR_A_COLUMN = 64 };

typedef struct {
    rfl_draft_tree *draft;
    const rfl_column_options *options;
    rfl_arena arena;
    rfl_draft_path **tasks; /* those with children, and the first with each column's values */
    rfl_draft_path **tiny;  /* those in the shared column, in preorder */
    size_t task_count, tiny_count;
    uint32_t tiny_rows;
    rfl_interner containers, lists, names;
    rfl_column_image **columns; /* by part */
    uint32_t part_count;
    rfl_buffer order, values, lengths; /* int64_t: the order column, and the runs of all lists */
    rfl_buffer index, paths;
} encoder;

static int by_falling_size(const void *a, const void *b) {
    size_t left = (*(rfl_draft_path *const *)a)->log.size;
    size_t right = (*(rfl_draft_path *const *)b)->log.size;
    return (left < right) - (left > right);
}

static rfl_status plan_tasks(rfl_worker *w, encoder *e) {
    uint32_t count = e->draft->path_count;
    RFL_ARRAY(w, &e->arena, e->tasks, count);
    RFL_ARRAY(w, &e->arena, e->tiny, count);
    for (uint32_t i = 0; i < count; i++) {
        rfl_draft_path *path = e->draft->paths[i];
        if (rfl_path_has_values(path->label.kind)) {
            uint32_t known = e->containers.count, number;
            path->part = RFL_TREE_SHARED;
            if (path->count < FEWEST_FOR_A_COLUMN) continue;
            RFL_TRY(rfl_intern(w, NULL, &e->containers, rfl_buffer_bytes(&path->log), &number));
            path->part = RFL_TREE_FIXED_PARTS + number;
            if (number < known) continue;
        }
        e->tasks[e->task_count++] = path;
    }
    qsort(e->tasks, e->task_count, sizeof(void *), by_falling_size);
    RFL_NEW(w, &e->arena, e->columns, RFL_TREE_FIXED_PARTS + e->containers.count);
    e->part_count = RFL_TREE_FIXED_PARTS + e->containers.count;
    return RFL_OK;
}

static rfl_status run_task(rfl_worker *w, void *job, size_t item) {
    encoder *e = job;
    rfl_draft_path *path = e->tasks[item];
    if (!path->part) return rfl_draft_annotate(w, path);
    return rfl_draft_container(w, &path, 1, path->count, *e->options, &e->columns[path->part]);
}

/* A task that is more than a thread's share of those left gets all the threads. */
static rfl_status run_tasks(rfl_worker *w, encoder *e) {
    enum { LEAST_TO_SHARE = 1 << 20 };
    size_t left = 0;
    for (size_t i = 0; i < e->task_count; i++) left += e->tasks[i]->log.size;
    for (; e->task_count; e->tasks++, e->task_count--) {
        size_t size = e->tasks[0]->log.size;
        if (size < LEAST_TO_SHARE || size <= left / rfl_parallelism(w)) break;
        RFL_TRY(run_task(w, e, 0));
        left -= size;
    }
    return rfl_parallel_for(w, e->task_count, run_task, e);
}

static rfl_status append_key(rfl_worker *w, rfl_buffer *keys, int64_t key) {
    return rfl_buffer_append(w, keys, &key, sizeof key);
}

static rfl_status put_list(rfl_worker *w, encoder *e, const rfl_buffer *list) {
    const rfl_draft_run *runs = (const rfl_draft_run *)list->data;
    size_t count = list->size / sizeof *runs;
    if (count == 1) return rfl_varint_append(w, &e->paths, (uint64_t)runs->value * 2 + 1);
    uint32_t known = e->lists.count, number;
    RFL_TRY(rfl_intern(w, NULL, &e->lists, rfl_buffer_bytes(list), &number));
    for (size_t i = 0; number == known && i < count; i++) {
        RFL_TRY(append_key(w, &e->values, runs[i].value));
        RFL_TRY(append_key(w, &e->lengths, runs[i].length));
    }
    return rfl_varint_append(w, &e->paths, (uint64_t)number * 2);
}

static rfl_status put_name(rfl_worker *w, encoder *e, rfl_string name) {
    uint32_t number;
    RFL_TRY(rfl_intern(w, NULL, &e->names, name, &number));
    return rfl_varint_append(w, &e->paths, number);
}

static rfl_status put_order(rfl_worker *w, encoder *e, const rfl_draft_path *path) {
    const uint32_t *places = (const uint32_t *)path->order.data;
    size_t count = path->order.size / sizeof *places;
    for (size_t i = 0; i < count; i++) RFL_TRY(append_key(w, &e->order, places[i]));
    RFL_TRY(rfl_varint_append(w, &e->paths, count));
    return put_list(w, e, &path->order_list);
}

/* A path, and all below it. */
static rfl_status put_path(rfl_worker *w, encoder *e, rfl_draft_path *path, uint32_t depth) {
    unsigned flags = path->label.kind | (path->order.size ? RFL_PATH_IRREGULAR : 0) |
                     (path->continued ? RFL_PATH_CONTINUED : 0) |
                     (path->unfinished ? RFL_PATH_UNFINISHED : 0);
    RFL_TRY(rfl_varint_append(w, &e->paths, flags));
    RFL_TRY(rfl_varint_append(w, &e->paths, depth));
    RFL_TRY(put_name(w, e, path->label.name));
    RFL_TRY(put_name(w, e, path->label.uri));
    RFL_TRY(rfl_varint_append(w, &e->paths, path->count));
    if (depth) RFL_TRY(put_list(w, e, &path->list));
    if (path->order.size) RFL_TRY(put_order(w, e, path));
    if (path->part) RFL_TRY(rfl_varint_append(w, &e->paths, path->part));
    if (path->part == RFL_TREE_SHARED) {
        e->tiny[e->tiny_count++] = path;
        e->tiny_rows += path->count;
    }
    for (uint32_t i = 0; i < path->child_count; i++)
        RFL_TRY(put_path(w, e, path->children[i], depth + 1));
    return RFL_OK;
}

static rfl_status build_fixed_part(rfl_worker *w, void *job, size_t part) {
    encoder *e = job;
    if (part == RFL_TREE_LISTS && e->values.size) {
        rfl_run_list runs = {(int64_t *)e->values.data, (int64_t *)e->lengths.data,
                             (uint32_t)(e->values.size / sizeof(int64_t)), RFL_RUNS_SUMMED,
                             e->options->favor_size};
        return rfl_count_index_build(w, &runs, &e->index);
    }
    if (part == RFL_TREE_ORDER && e->order.size) {
        rfl_column_input in = {rfl_type_of(RFL_INTEGER),
                               (uint32_t)(e->order.size / sizeof(int64_t)),
                               .keys = (int64_t *)e->order.data};
        rfl_column_options options = {.favor_size = e->options->favor_size};
        return rfl_column_build(w, &in, &options, &e->columns[part]);
    }
    if (part != RFL_TREE_SHARED || !e->tiny_count) return RFL_OK;
    return rfl_draft_container(w, e->tiny, e->tiny_count, e->tiny_rows, *e->options,
                               &e->columns[part]);
}

/* Gives a part's size, and appends it if there is an `out`. */
static rfl_status put_part(rfl_worker *w, const encoder *e, uint32_t part, rfl_buffer *out,
                           size_t *size) {
    rfl_string index = rfl_buffer_bytes(&e->index);
    const rfl_string *spans = &index;
    size_t count = part == RFL_TREE_LISTS;
    if (e->columns[part]) spans = rfl_column_image_spans(e->columns[part], &count);
    *size = 0;
    for (size_t i = 0; i < count; i++) *size += spans[i].size;
    if (!out || !*size) return RFL_OK;
    RFL_TRY(rfl_buffer_align(w, out, rfl_section_alignment(*size)));
    for (size_t i = 0; i < count; i++)
        RFL_TRY(rfl_buffer_append(w, out, spans[i].data, spans[i].size));
    return RFL_OK;
}

static rfl_status put_runs(rfl_worker *w, const rfl_buffer *stored, rfl_buffer *out) {
    const rfl_unit_run *runs = (const rfl_unit_run *)stored->data;
    size_t count = stored->size / sizeof *runs;
    RFL_TRY(rfl_varint_append(w, out, count));
    for (const rfl_unit_run *run = runs; run < runs + count; run++) {
        RFL_TRY(rfl_varint_append(w, out, run->units.end - run->units.begin));
        RFL_TRY(rfl_varint_append(w, out, run->open_before));
        RFL_TRY(rfl_varint_append(w, out, run->open_after));
        RFL_TRY(rfl_varint_append(w, out, run->is_record));
    }
    return RFL_OK;
}

static rfl_status put_directory(rfl_worker *w, const encoder *e, rfl_buffer *out) {
    RFL_TRY(rfl_buffer_zeros(w, out, sizeof(uint64_t)));
    RFL_TRY(rfl_varint_append(w, out, e->draft->weight));
    RFL_TRY(rfl_varint_append(w, out, e->part_count));
    for (uint32_t part = 0; part < e->part_count; part++) {
        size_t size;
        RFL_TRY(put_part(w, e, part, NULL, &size));
        RFL_TRY(rfl_varint_append(w, out, size));
    }
    RFL_TRY(rfl_varint_append(w, out, e->names.count));
    for (uint32_t i = 0; i < e->names.count; i++) {
        rfl_string name = rfl_interned(&e->names)[i];
        RFL_TRY(rfl_varint_append(w, out, name.size));
        RFL_TRY(rfl_buffer_append(w, out, name.data, name.size));
    }
    RFL_TRY(put_runs(w, &e->draft->runs, out));
    RFL_TRY(rfl_varint_append(w, out, e->draft->path_count));
    RFL_TRY(rfl_buffer_append(w, out, e->paths.data, e->paths.size));
    uint64_t size = out->size - sizeof size;
    memcpy(out->data, &size, sizeof size);
    return RFL_OK;
}

static rfl_status encode(rfl_worker *w, encoder *e, rfl_buffer *out) {
    RFL_TRY(plan_tasks(w, e));
    RFL_TRY(run_tasks(w, e));
    RFL_TRY(put_path(w, e, e->draft->paths[0], 0));
    RFL_TRY(rfl_parallel_for(w, RFL_TREE_FIXED_PARTS, build_fixed_part, e));
    RFL_TRY(put_directory(w, e, out));
    for (uint32_t part = 0; part < e->part_count; part++) {
        size_t size;
        RFL_TRY(put_part(w, e, part, out, &size));
    }
    return RFL_OK;
}

rfl_status rfl_draft_encode(rfl_worker *w, rfl_draft_tree *draft, const rfl_column_options *options,
                            rfl_buffer *out) {
    encoder e = {draft, options};
    rfl_status status = encode(w, &e, out);
    for (uint32_t part = 0; part < e.part_count; part++) rfl_column_image_free(e.columns[part]);
    rfl_interner_free(&e.containers);
    rfl_interner_free(&e.lists);
    rfl_interner_free(&e.names);
    rfl_buffer_free(&e.order);
    rfl_buffer_free(&e.values);
    rfl_buffer_free(&e.lengths);
    rfl_buffer_free(&e.index);
    rfl_buffer_free(&e.paths);
    rfl_arena_free(&e.arena);
    return status;
}
