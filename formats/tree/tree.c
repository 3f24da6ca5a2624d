/* Opening a tree, and reading its values. */
#include "formats/segment/segment.h"
#include "formats/tree/stored.h"
#include "formats/value/cast.h"
#include "kernels/bytes/record.h"

/* Reads the directory. Numbers are 0 once it has proved unsound, so that checks can wait. */
typedef struct {
    rfl_string rest;
    bool unsound;
    rfl_arena *arena;
    rfl_tree *tree;
    rfl_path *paths;
    rfl_path_detail *details;
    rfl_string *names;
    rfl_annotation *lists;
    uint32_t name_count, list_count;
    int64_t entries, sum; /* of the lists so far */
} parser;

static void require(parser *p, bool condition) {
    p->unsound |= !condition;
}

static uint64_t take_up_to(parser *p, uint64_t most) {
    uint64_t value = 0;
    require(p, rfl_varint_take(&p->rest, &value) && value <= most);
    return p->unsound ? 0 : value;
}

static uint32_t take(parser *p) {
    return (uint32_t)take_up_to(p, UINT32_MAX);
}

/* The number of some items, each of which has a byte at least. */
static uint32_t take_count(parser *p, uint32_t least) {
    uint32_t count = (uint32_t)take_up_to(p, RFL_MIN(p->rest.size, UINT32_MAX / 4));
    require(p, count >= least);
    return RFL_MAX(count, least);
}

static rfl_status take_parts(rfl_worker *w, parser *p, uint64_t end) {
    rfl_tree_state *state = p->tree->state;
    uint32_t count = state->part_count = take_count(p, RFL_TREE_FIXED_PARTS);
    RFL_NEW(w, p->arena, state->parts, count);
    RFL_NEW(w, p->arena, state->part_rows, count);
    RFL_NEW(w, p->arena, state->part_users, count);
    RFL_NEW(w, p->arena, state->columns, count);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t size = take_up_to(p, state->region.size);
        if (!size) continue;
        uint64_t start = rfl_round_up(end, rfl_section_alignment(size));
        RFL_TRY(rfl_region_slice(w, &state->region, start, size, &state->parts[i]));
        end = start + size;
    }
    return RFL_OK;
}

static rfl_status take_names(rfl_worker *w, parser *p) {
    p->name_count = take_count(p, 1);
    RFL_NEW(w, p->arena, p->names, p->name_count);
    for (uint32_t i = 0; i < p->name_count; i++) {
        size_t size = take(p);
        require(p, size <= p->rest.size);
        p->names[i] = (rfl_string){p->rest.data, p->unsound ? 0 : size};
        p->rest = (rfl_string){p->rest.data + p->names[i].size, p->rest.size - p->names[i].size};
    }
    return RFL_OK;
}

static rfl_status take_runs(rfl_worker *w, parser *p) {
    uint32_t count = p->tree->run_count = take_count(p, 1), end = 0;
    rfl_unit_run *runs;
    RFL_NEW(w, p->arena, runs, count);
    p->tree->runs = runs;
    for (uint32_t i = 0; i < count; i++) {
        rfl_unit_run *run = &runs[i];
        run->units.begin = end;
        run->units.end = end += (uint32_t)take_up_to(p, UINT32_MAX - end);
        run->open_before = (uint16_t)take_up_to(p, i == 0 ? RFL_TREE_DEPTH + 1 : 2);
        run->open_after = (uint16_t)take_up_to(p, i + 1 == count ? RFL_TREE_DEPTH + 1 : 2);
        run->is_record = take_up_to(p, 1);
        uint32_t length = run->units.end - run->units.begin;
        require(p, length == 1 || (length && run->open_before == 2 && run->open_after == 2));
        require(p, run->open_before != 1 && run->open_after != 1);
        require(p, !run->is_record || (run->open_before == 2 && run->open_after));
        require(p, i == 0 || run->open_before == run[-1].open_after);
    }
    return RFL_OK;
}

/* An odd number stands for a list that is all the same. An even one names a stored list, and lists
 * are stored in the order in which they are first named. */
static rfl_annotation take_list(parser *p, uint32_t entries, uint32_t sum) {
    uint64_t code = take_up_to(p, (uint64_t)UINT32_MAX * 2 + 1);
    uint32_t number = (uint32_t)(code / 2);
    rfl_annotation list = {entries, sum, .entries_at = p->entries, .sum_at = p->sum};
    if (code % 2) {
        list.each = number;
        require(p, number && (uint64_t)entries * number == sum);
    } else if (number < p->list_count) {
        list = p->lists[number];
        list.is_copy = true;
        require(p, list.entries == entries && list.sum == sum);
    } else {
        require(p, number == p->list_count);
        p->lists[p->list_count++] = list;
        p->entries += entries;
        p->sum += sum;
    }
    return list;
}

/* Adds rows to a part that paths share, and gives the first of them. */
static uint32_t add_rows(parser *p, uint32_t part, uint32_t count) {
    uint32_t *rows = &p->tree->state->part_rows[part], first = *rows;
    require(p, !__builtin_add_overflow(first, count, rows));
    return first;
}

static void take_container(parser *p, const rfl_path *path, rfl_path_detail *detail) {
    rfl_tree_state *state = p->tree->state;
    uint32_t part = detail->part = (uint32_t)take_up_to(p, state->part_count - 1);
    require(p, part >= RFL_TREE_SHARED);
    if (part == RFL_TREE_SHARED || !state->part_users[part])
        detail->first_value = add_rows(p, part, path->count);
    else
        require(p, state->part_rows[part] == path->count);
    state->part_users[part]++;
}

static rfl_string without_prefix(rfl_string name) {
    const char *colon = name.size ? memchr(name.data, ':', name.size) : NULL;
    return colon ? (rfl_string){colon + 1, name.size - (size_t)(colon + 1 - name.data)} : name;
}

/* A path's parent is the last one before it that is less deep. */
static void take_place(parser *p, uint32_t number) {
    rfl_path *paths = p->paths, *path = &paths[number];
    path->depth = (uint32_t)take_up_to(p, number ? paths[number - 1].depth + 1 : 0);
    require(p, (path->depth == 0) == (number == 0));
    require(p, (path->kind == RFL_PATH_DOCUMENT) == (number == 0));
    require(p, path->depth <= RFL_TREE_DEPTH || rfl_path_has_values(path->kind));
    path->end = p->tree->path_count;
    if (number == 0 || p->unsound) return;
    for (path->parent = number - 1; paths[path->parent].depth >= path->depth;
         path->parent = paths[path->parent].parent)
        paths[path->parent].end = number;
    require(p, !rfl_path_has_values(paths[path->parent].kind));
}

static void take_path(parser *p, uint32_t number) {
    rfl_path *path = &p->paths[number];
    rfl_path_detail *detail = &p->details[number];
    unsigned flags = (unsigned)take_up_to(p, 2 * RFL_PATH_UNFINISHED - 1);
    path->kind = flags & RFL_PATH_KIND_MASK;
    path->regular = !(flags & RFL_PATH_IRREGULAR);
    path->continued = flags & RFL_PATH_CONTINUED;
    path->unfinished = flags & RFL_PATH_UNFINISHED;
    take_place(p, number);
    path->name = p->names[take_up_to(p, p->name_count - 1)];
    path->local = without_prefix(path->name);
    path->uri = p->names[take_up_to(p, p->name_count - 1)];
    path->count = take(p);
    require(p, number || (!path->name.size && !path->uri.size));
    require(p, path->kind < RFL_PATH_KINDS && path->count);
    require(p, !(path->continued || path->unfinished) ||
                   (path->kind == RFL_PATH_ELEMENT && path->depth > 1));
    if (number) detail->list = take_list(p, p->paths[path->parent].count, path->count);
    path->each = detail->list.each;
    if (!path->regular) {
        uint32_t rows = take(p);
        detail->order = take_list(p, path->count, rows);
        detail->first_order = add_rows(p, RFL_TREE_ORDER, rows);
    }
    if (rfl_path_has_values(path->kind)) take_container(p, path, detail);
}

static rfl_status take_paths(rfl_worker *w, parser *p) {
    rfl_tree *tree = p->tree;
    tree->path_count = take_count(p, 1);
    RFL_NEW(w, p->arena, p->paths, tree->path_count);
    RFL_NEW(w, p->arena, p->details, tree->path_count);
    RFL_SCRATCH(w, p->lists, 2 * (size_t)tree->path_count);
    tree->paths = p->paths;
    tree->state->details = p->details;
    for (uint32_t i = 0; i < tree->path_count && !p->unsound; i++) take_path(p, i);
    require(p, p->paths[0].count == tree->runs[tree->run_count - 1].units.end);
    return RFL_OK;
}

static rfl_status open_lists(rfl_worker *w, const parser *p) {
    rfl_tree_state *state = p->tree->state;
    if (!p->list_count) return RFL_OK;
    if (state->parts[RFL_TREE_LISTS].size)
        RFL_TRY(rfl_count_index_open(w, state->parts[RFL_TREE_LISTS], &state->lists));
    if (state->lists.kind == RFL_RUNS_SUMMED &&
        state->lists.total[RFL_MEASURE_ENTRIES] == p->entries &&
        state->lists.total[RFL_MEASURE_SUM] == p->sum)
        return RFL_OK;
    return rfl_tree_fail(w, p->tree, "its annotations do not add up to its paths' counts");
}

rfl_status rfl_tree_open(rfl_worker *w, rfl_arena *arena, rfl_region region, rfl_tree **out) {
    uint64_t size;
    region.name = "the annotated tree";
    RFL_TRY(rfl_region_read(w, &region, 0, &size, sizeof size));
    RFL_TRY(rfl_region_claim(w, &region, sizeof size, size));
    parser p = {{(const char *)region.data + sizeof size, size}, .arena = arena};
    RFL_NEW(w, arena, p.tree, 1);
    RFL_NEW(w, arena, p.tree->state, 1);
    p.tree->state->region = region;
    p.tree->state->weight = take_up_to(&p, UINT64_MAX);

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(take_parts(w, &p, sizeof size + size));
    RFL_TRY(take_names(w, &p));
    RFL_TRY(take_runs(w, &p));
    RFL_TRY(take_paths(w, &p));
    rfl_arena_rewind(&w->scratch, mark);
    if (p.unsound || p.rest.size) return rfl_tree_fail(w, p.tree, "its directory is malformed");
    RFL_TRY(open_lists(w, &p));
    pthread_mutex_init(&p.tree->state->lock, NULL);
    *out = p.tree;
    return RFL_OK;
}

void rfl_tree_close(rfl_tree *tree) {
    if (!tree) return;
    pthread_mutex_destroy(&tree->state->lock);
    rfl_arena_free(&tree->state->arena);
}

uint32_t rfl_tree_run_of(const rfl_tree *tree, uint32_t unit) {
    uint32_t low = 0;
    for (uint32_t high = tree->run_count - 1; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (tree->runs[middle].units.end <= unit)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* ---- Values ---- */

static rfl_status open_column(rfl_worker *w, const rfl_tree *tree, uint32_t part) {
    rfl_tree_state *state = tree->state;
    const rfl_column *column;
    if (state->columns[part]) return RFL_OK;
    if (!state->parts[part].size) return rfl_tree_fail(w, tree, "it lacks a column");
    RFL_TRY(rfl_column_open(w, &state->arena, state->parts[part], &column));
    rfl_kind kind = column->type.kind;
    bool suits = kind == RFL_INTEGER ||
                 (part != RFL_TREE_ORDER && (kind == RFL_TEXT || kind == RFL_DECIMAL));
    if (!suits || column->nulls || column->rows != state->part_rows[part])
        return rfl_tree_fail(w, tree, "a column does not suit its paths");
    state->columns[part] = column;
    return RFL_OK;
}

rfl_status rfl_tree_column(rfl_worker *w, const rfl_tree *tree, uint32_t part,
                           const rfl_column **out) {
    rfl_tree_state *state = tree->state;
    if (!state->columns[part]) {
        pthread_mutex_lock(&state->lock);
        rfl_status status = open_column(w, tree, part);
        pthread_mutex_unlock(&state->lock);
        RFL_TRY(status);
    }
    *out = state->columns[part];
    return RFL_OK;
}

rfl_status rfl_tree_container(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                              rfl_container *out) {
    const rfl_path_detail *detail = &tree->state->details[path];
    out->first = detail->first_value;
    return rfl_tree_column(w, tree, detail->part, &out->column);
}

rfl_status rfl_tree_read(rfl_worker *w, rfl_arena *arena, const rfl_tree *tree, uint32_t path,
                         rfl_rows instances, rfl_string **out) {
    rfl_container container;
    rfl_vector values;
    RFL_TRY(rfl_tree_container(w, tree, path, &container));
    instances.range.begin += container.first;
    instances.range.end += container.first;
    RFL_TRY(rfl_column_read(w, arena, container.column, instances, &values));
    RFL_TRY(
        rfl_vector_cast(w, arena, &values, instances.count, rfl_type_of(RFL_TEXT), false, &values));
    *out = values.strings;
    return RFL_OK;
}

static rfl_status list_bytes(rfl_worker *w, const rfl_tree *tree, const rfl_annotation *list,
                             double *total) {
    if (list->each || list->is_copy || !list->entries) return RFL_OK;
    const rfl_count_index *index = &tree->state->lists;
    rfl_annotation_reader reader;
    rfl_annotation_start(&reader, tree, list);
    RFL_TRY(rfl_annotation_seek(w, &reader, 0));
    uint32_t first = reader.cursor.first + reader.cursor.slot;
    RFL_TRY(rfl_annotation_seek(w, &reader, list->entries - 1));
    double runs = reader.cursor.first + reader.cursor.slot + 1.0 - first;
    *total += runs / index->runs * (double)index->region.size;
    return RFL_OK;
}

rfl_status rfl_tree_bytes(rfl_worker *w, const rfl_tree *tree, uint32_t path, uint64_t *out) {
    const rfl_tree_state *state = tree->state;
    const rfl_path_detail *detail = &state->details[path];
    double total = (double)rfl_load64(state->region.data) / tree->path_count;
    RFL_TRY(list_bytes(w, tree, &detail->list, &total));
    RFL_TRY(list_bytes(w, tree, &detail->order, &total));
    if (detail->order.sum)
        total += (double)state->parts[RFL_TREE_ORDER].size * detail->order.sum /
                 state->part_rows[RFL_TREE_ORDER];
    double column = (double)state->parts[detail->part].size;
    if (detail->part == RFL_TREE_SHARED)
        total += column * tree->paths[path].count / state->part_rows[detail->part];
    else if (detail->part)
        total += column / state->part_users[detail->part];
    *out = (uint64_t)(total + 0.5);
    return RFL_OK;
}
