/* riffle_info for XML: the paths of all segments, merged into one tree. */
#include "engine/api/report.h"
#include "engine/xml/store.h"
#include "formats/tree/intern.h"

enum { TREE, COUNT, TYPE, ENCODING, BYTES, PATH, CELL_COUNT };

static const rfl_report_column columns[CELL_COUNT] = {
    [TREE] = {"tree", {RFL_TEXT}},      [COUNT] = {"count", {RFL_INTEGER}},
    [TYPE] = {"type", {RFL_TEXT}},      [ENCODING] = {"encoding", {RFL_TEXT}},
    [BYTES] = {"bytes", {RFL_INTEGER}}, [PATH] = {"path", {RFL_TEXT}},
};

/* Paths that are spelt alike count as one, whatever their namespaces. */
typedef struct entry entry;
struct entry {
    entry *first, *last, *next; /* its children, and its next sibling */
    const char *step;
    uint64_t count, bytes;
    rfl_type type;
    bool used[RFL_ENCODING_COUNT];
};

typedef struct {
    rfl_arena arena;
    rfl_interner keys; /* the parent's address and the step, of each entry */
    entry **entries;
    bool *has_bytes; /* for each segment: they have been counted */
    rfl_value *cells;
} outline;

static const char *step_of(rfl_worker *w, const rfl_path *path) {
    static const char *const forms[RFL_PATH_KINDS] = {
        [RFL_PATH_DOCUMENT] = "/",
        [RFL_PATH_ELEMENT] = "%.*s",
        [RFL_PATH_ATTRIBUTE] = "@%.*s",
        [RFL_PATH_TEXT] = "text()",
        [RFL_PATH_LAST_TEXT] = "text()",
        [RFL_PATH_COMMENT] = "comment()",
        [RFL_PATH_INSTRUCTION] = "processing-instruction('%.*s')",
        [RFL_PATH_NAMESPACE] = "(%.*s)",
        [RFL_PATH_DOCTYPE] = "(doctype)",
        [RFL_PATH_SOURCE] = "(file name)",
    };
    return rfl_arena_printf(w, &w->scratch, forms[path->kind], (int)path->name.size,
                            path->name.data);
}

static rfl_status find_entry(rfl_worker *w, outline *o, entry *parent, const rfl_path *path,
                             entry **out) {
    const char *step, *key;
    uint32_t known = o->keys.count, number;
    RFL_TRY_ALLOC(step, step_of(w, path));
    RFL_TRY_ALLOC(key, rfl_arena_printf(w, &w->scratch, "%p %s", (void *)parent, step));
    RFL_TRY(rfl_intern(w, &o->arena, &o->keys, rfl_string_of(key), &number));
    if (number == known) {
        RFL_GROW(w, &o->arena, o->entries, number);
        RFL_NEW(w, &o->arena, *out, 1);
        o->entries[number] = *out;
        (*out)->step = strchr(rfl_interned(&o->keys)[number].data, ' ') + 1;
        if (parent) parent->last = *(parent->last ? &parent->last->next : &parent->first) = *out;
    }
    *out = o->entries[number];
    return RFL_OK;
}

static rfl_status add_storage(rfl_worker *w, const rfl_tree *tree, uint32_t path, entry *sum) {
    uint64_t bytes;
    rfl_container container;
    RFL_TRY(rfl_tree_bytes(w, tree, path, &bytes));
    sum->bytes += bytes;
    if (!rfl_path_has_values(tree->paths[path].kind)) return RFL_OK;
    RFL_TRY(rfl_tree_container(w, tree, path, &container));
    const rfl_column *column = container.column;
    bool is_shared = column->rows != tree->paths[path].count;
    bool differs = sum->type.kind != RFL_NULL && !rfl_type_equal(sum->type, column->type);
    sum->type = differs ? rfl_type_of(RFL_TEXT) : column->type;
    sum->used[0] |= is_shared;
    for (unsigned id = 1; id < RFL_ENCODING_COUNT && !is_shared; id++)
        sum->used[id] |= rfl_encoding_get(id) == column->encoding;
    return RFL_OK;
}

/* A bit for each instance of each path that is live in a stretch. */
static rfl_status find_live(rfl_worker *w, const rfl_stretch *stretch, uint64_t **live) {
    const rfl_tree *tree = stretch->tree;
    for (uint32_t path = 0; path < tree->path_count; path++) {
        RFL_NEW(w, &w->scratch, live[path], rfl_words_for(tree->paths[path].count));
        if (path) RFL_TRY(rfl_tree_down(w, tree, path, live[tree->paths[path].parent], live[path]));
        for (uint32_t unit = stretch->units.range.begin; !path && unit < stretch->units.range.end;
             unit++)
            if (rfl_stretch_has(stretch, unit)) rfl_bit_set(live[0], unit);
    }
    return RFL_OK;
}

/* Fragments after the first are not nodes. The document and the root have theirs in a head. */
static rfl_status count_nodes(rfl_worker *w, const rfl_stretch *stretch, uint32_t number,
                              const uint64_t *live, uint64_t *count) {
    const rfl_path *path = &stretch->tree->paths[number];
    if (path->depth > 1 || rfl_path_has_values(path->kind)) {
        *count += w->kernels->bits.popcount(live, rfl_words_for(path->count));
        *count -= path->continued && rfl_bit_get(live, 0);
        return RFL_OK;
    }
    for (const rfl_unit_run *run = rfl_stretch_first_run(stretch);
         rfl_stretch_reaches(stretch, run); run++) {
        rfl_range nodes = run->units;
        if (run->open_before || !rfl_stretch_count(stretch, nodes)) continue;
        if (number) RFL_TRY(rfl_tree_span(w, stretch->tree, number, run->units, &nodes));
        *count += nodes.end - nodes.begin;
    }
    return RFL_OK;
}

static rfl_status add_stretch(rfl_worker *w, outline *o, const rfl_stretch *stretch) {
    const rfl_tree *tree = stretch->tree;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    entry **entries;
    uint64_t **live;
    RFL_SCRATCH(w, entries, tree->path_count);
    RFL_SCRATCH(w, live, tree->path_count);
    RFL_TRY(find_live(w, stretch, live));
    for (uint32_t i = 0; i < tree->path_count; i++) {
        const rfl_path *path = &tree->paths[i];
        RFL_TRY(find_entry(w, o, i ? entries[path->parent] : NULL, path, &entries[i]));
        RFL_TRY(count_nodes(w, stretch, i, live[i], &entries[i]->count));
        if (!o->has_bytes[stretch->segment]) RFL_TRY(add_storage(w, tree, i, entries[i]));
    }
    o->has_bytes[stretch->segment] = true;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_value text_cell(const char *text) {
    return *text ? rfl_text_cell(text) : (rfl_value){.is_null = true};
}

static rfl_status describe(rfl_worker *w, outline *o, const entry *at, rfl_value *cells) {
    const char *type, *encodings = "";
    RFL_TRY_ALLOC(type, rfl_arena_printf(w, &o->arena, "%s",
                                         at->type.kind ? rfl_type_name(at->type).text : ""));
    for (unsigned id = 0; id < RFL_ENCODING_COUNT; id++)
        if (at->used[id])
            RFL_TRY_ALLOC(encodings,
                          rfl_arena_printf(w, &o->arena, "%s%s%s", encodings, *encodings ? "+" : "",
                                           id ? rfl_encoding_get(id)->name : "shared"));
    cells[COUNT] = rfl_integer_cell(at->count);
    cells[TYPE] = text_cell(type);
    cells[ENCODING] = text_cell(encodings);
    cells[BYTES] = rfl_integer_cell(at->bytes);
    return RFL_OK;
}

/* An entry's children, and all below them. `margin` has the lines of its ancestors. */
static rfl_status draw(rfl_worker *w, outline *o, const entry *parent, const char *margin,
                       const char *above, rfl_value **cells) {
    for (const entry *at = parent->first; at; at = at->next) {
        const char *line, *path, *below;
        RFL_TRY_ALLOC(line, rfl_arena_printf(w, &o->arena, "%s%s%s", margin, at->next ? "├ " : "└ ",
                                             at->step));
        RFL_TRY_ALLOC(path, rfl_arena_printf(w, &o->arena, "%s/%s", above, at->step));
        RFL_TRY_ALLOC(below,
                      rfl_arena_printf(w, &o->arena, "%s%s", margin, at->next ? "│ " : "  "));
        RFL_TRY(describe(w, o, at, *cells));
        (*cells)[TREE] = text_cell(line);
        (*cells)[PATH] = text_cell(at->step[0] == '(' ? "" : path);
        *cells += CELL_COUNT;
        RFL_TRY(draw(w, o, at, below, path, cells));
    }
    return RFL_OK;
}

static rfl_status report(riffle_db *db, outline *o, const rfl_table *table, riffle_result **out) {
    rfl_worker *w = db->w;
    const rfl_forest *forest;
    RFL_TRY(rfl_table_forest(w, table, &forest));
    RFL_NEW(w, &o->arena, o->has_bytes, table->segment_count);
    for (size_t i = 0; i < forest->stretch_count; i++)
        RFL_TRY(add_stretch(w, o, &forest->stretches[i]));
    RFL_NEW(w, &o->arena, o->cells, (size_t)o->keys.count * CELL_COUNT);
    if (o->entries) {
        rfl_value *next = o->cells + CELL_COUNT;
        o->cells[TREE] = o->cells[PATH] = text_cell("/");
        RFL_TRY(describe(w, o, o->entries[0], o->cells));
        RFL_TRY(draw(w, o, o->entries[0], "", "", &next));
    }
    return rfl_report_create(db, columns, CELL_COUNT, o->cells, o->keys.count, out);
}

rfl_status rfl_xml_info(riffle_db *db, const rfl_table *table, riffle_result **out) {
    outline o = {0};
    rfl_status status = report(db, &o, table, out);
    rfl_interner_free(&o.keys);
    rfl_arena_free(&o.arena);
    return status;
}
