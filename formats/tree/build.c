/* Logging nodes under their paths, and cutting the stream into units and segments. */
#include "formats/tree/build.h"

#include <assert.h>

#include "formats/tree/draft.h"

/* What things weigh, in bytes: their logs, and all that encoding holds at once. */
enum {
    PATH_WEIGHT = 2048,
    NODE_WEIGHT = 24,
    VALUE_WEIGHT = 80,
    BYTE_WEIGHT = 5,
    /* Also keeps every count far below 2^32. */
    HEAVIEST = INT32_MAX,
    LONGEST_TEXT = 1 << 30,
};

typedef struct {
    rfl_draft_path *path;
    rfl_draft_path *youngest; /* of its children so far, other than text */
} open_node;

struct rfl_tree_builder {
    rfl_tree_settings settings;
    rfl_draft_tree draft;
    rfl_arena arena;
    rfl_interner keys;        /* by id: the parent's id and the label of each path so far */
    rfl_draft_path **drafted; /* by id: NULL unless this segment has it */
    rfl_buffer key, text;
    uint32_t depth;  /* how many nodes are open */
    bool in_unit;    /* they have an instance that is being logged */
    bool in_head;    /* of a document, after the start of its root */
    bool has_enough; /* some path has the most elements allowed */
    uint64_t records;
    rfl_unit_run unit;
    open_node open[RFL_TREE_DEPTH + 1];
};

static uint64_t weight_limit(const rfl_tree_settings *settings) {
    return RFL_MIN(settings->memory, HEAVIEST);
}

/* The weight at which a segment ends while `depth` nodes are open. It rises with the depth, so that
 * the cut comes between records if it can, and else as high in one as it can. */
static uint64_t limit_at(const rfl_tree_settings *settings, uint32_t depth) {
    return weight_limit(settings) / 32 * (24 + RFL_MIN(RFL_MAX(depth, 2) - 2, 8));
}

bool rfl_tree_fits(const rfl_tree *tree, const rfl_tree_settings *settings, bool *is_full) {
    uint32_t most = 0;
    for (const rfl_path *path = tree->paths; path < tree->paths + tree->path_count; path++)
        if (path->kind == RFL_PATH_ELEMENT && path->depth > 1)
            most = RFL_MAX(most, path->count - path->continued);
    *is_full = most >= settings->most_elements - settings->most_elements / 10 ||
               tree->state->weight >= limit_at(settings, 0) / 10 * 9;
    return most <= settings->most_elements;
}

rfl_status rfl_tree_builder_create(rfl_worker *w, const rfl_tree_settings *settings,
                                   rfl_tree_builder **out) {
    RFL_TRY_ALLOC(*out, rfl_allocate(w, 1, sizeof **out));
    memset(*out, 0, sizeof **out);
    (*out)->settings = *settings;
    return RFL_OK;
}

uint64_t rfl_tree_builder_records(const rfl_tree_builder *builder) {
    return builder->records;
}

static void free_draft(rfl_draft_tree *draft) {
    for (uint32_t i = 0; i < draft->path_count; i++) {
        rfl_draft_path *path = draft->paths[i];
        rfl_buffer_free(&path->log);
        rfl_buffer_free(&path->list);
        rfl_buffer_free(&path->order_list);
        rfl_buffer_free(&path->order);
    }
    rfl_buffer_free(&draft->runs);
    rfl_arena_free(&draft->arena);
}

void rfl_tree_builder_free(rfl_tree_builder *builder) {
    if (!builder) return;
    free_draft(&builder->draft);
    rfl_interner_free(&builder->keys);
    rfl_arena_free(&builder->arena);
    rfl_buffer_free(&builder->key);
    rfl_buffer_free(&builder->text);
    rfl_free(builder);
}

/* ---- Paths ---- */

/* The label is at the end of its key, which outlives the draft. */
static rfl_status add_path(rfl_worker *w, rfl_tree_builder *b, rfl_draft_path *parent,
                           const rfl_label *label, uint32_t id) {
    rfl_draft_tree *draft = &b->draft;
    rfl_draft_path *path;
    RFL_NEW(w, &draft->arena, path, 1);
    RFL_GROW(w, &draft->arena, draft->paths, draft->path_count);
    draft->paths[draft->path_count++] = b->drafted[id] = path;
    rfl_string key = rfl_interned(&b->keys)[id];
    const char *uri = key.data + key.size - label->uri.size;
    path->label = (rfl_label){
        label->kind, {uri - label->name.size, label->name.size}, {uri, label->uri.size}};
    draft->weight += PATH_WEIGHT + 2 * key.size;
    path->id = id;
    path->parent = parent;
    if (!parent) return RFL_OK;
    RFL_GROW(w, &draft->arena, parent->children, parent->child_count);
    path->ordinal = parent->child_count++;
    parent->children[path->ordinal] = path;
    return RFL_OK;
}

static rfl_status find_path(rfl_worker *w, rfl_tree_builder *b, rfl_draft_path *parent,
                            const rfl_label *label, rfl_draft_path **out) {
    uint32_t known = b->keys.count, id;
    b->key.size = 0;
    RFL_TRY(rfl_varint_append(w, &b->key, parent ? parent->id : 0));
    RFL_TRY(rfl_varint_append(w, &b->key, label->name.size * RFL_PATH_KINDS + label->kind));
    RFL_TRY(rfl_buffer_append(w, &b->key, label->name.data, label->name.size));
    RFL_TRY(rfl_buffer_append(w, &b->key, label->uri.data, label->uri.size));
    RFL_TRY(rfl_intern(w, &b->arena, &b->keys, rfl_buffer_bytes(&b->key), &id));
    if (id && id == b->settings.most_paths)
        return rfl_fail(w, RFL_UNSUPPORTED,
                        "there are more than %u distinct paths, which is the limit for one load; "
                        "names that hold data belong in attributes",
                        b->settings.most_paths);
    if (id == known) RFL_GROW(w, &b->arena, b->drafted, id);
    if (!b->drafted[id]) RFL_TRY(add_path(w, b, parent, label, id));
    *out = b->drafted[id];
    return RFL_OK;
}

static bool has_label(const rfl_draft_path *path, const rfl_label *label) {
    return path && path->label.kind == label->kind &&
           rfl_string_equal(path->label.name, label->name) &&
           rfl_string_equal(path->label.uri, label->uri);
}

static rfl_status log_instance(rfl_worker *w, rfl_tree_builder *b, rfl_draft_path *path) {
    path->count++;
    b->draft.weight += NODE_WEIGHT;
    return path->parent ? rfl_varint_append(w, &path->parent->log, path->ordinal + 1) : RFL_OK;
}

/* Logs a child of the innermost open node. */
static rfl_status log_child(rfl_worker *w, rfl_tree_builder *b, const rfl_label *label,
                            rfl_draft_path **out) {
    open_node *parent = &b->open[b->depth - 1];
    rfl_draft_path **guess = parent->youngest ? &parent->youngest->follower : &parent->path->eldest;
    if (!has_label(*guess, label)) RFL_TRY(find_path(w, b, parent->path, label, guess));
    *out = parent->youngest = *guess;
    return log_instance(w, b, *out);
}

static rfl_status log_value(rfl_worker *w, rfl_tree_builder *b, rfl_draft_path *path,
                            rfl_string value) {
    rfl_buffer *log = &path->log;
    if (log->size &&
        rfl_string_equal(value, (rfl_string){(char *)log->data + path->last_at, path->last_size}))
        return rfl_varint_append(w, log, 0);
    RFL_TRY(rfl_varint_append(w, log, value.size + 1));
    path->last_at = log->size;
    path->last_size = value.size;
    b->draft.weight += VALUE_WEIGHT + BYTE_WEIGHT * value.size;
    return rfl_buffer_append(w, log, value.data, value.size);
}

/* ---- Units and segments ---- */

/* Gives each open node a new fragment. */
static rfl_status begin_unit(rfl_worker *w, rfl_tree_builder *b) {
    if (b->in_unit) return RFL_OK;
    b->in_unit = true;
    b->unit = (rfl_unit_run){.open_before = (uint16_t)b->depth};
    for (uint32_t i = 0; i < b->depth; i++) {
        b->open[i].path->continued = i > 1;
        b->open[i].youngest = i + 1 < b->depth ? b->open[i + 1].path : NULL;
        RFL_TRY(log_instance(w, b, b->open[i].path));
    }
    return RFL_OK;
}

static rfl_status end_unit(rfl_worker *w, rfl_tree_builder *b) {
    if (!b->in_unit) return RFL_OK;
    b->in_unit = b->in_head = false;
    for (uint32_t i = 0; i < b->depth; i++) {
        b->open[i].path->unfinished = i > 1;
        RFL_TRY(rfl_varint_append(w, &b->open[i].path->log, 0));
    }
    rfl_buffer *runs = &b->draft.runs;
    rfl_unit_run *last = runs->size ? (rfl_unit_run *)(runs->data + runs->size) - 1 : NULL;
    uint32_t number = last ? last->units.end : 0;
    b->unit.open_after = (uint16_t)b->depth;
    b->unit.units = (rfl_range){number, number + 1};
    if (!last || last->open_before != b->unit.open_before || last->open_after != b->depth ||
        last->is_record != b->unit.is_record)
        return rfl_buffer_append(w, runs, &b->unit, sizeof b->unit);
    last->units.end++;
    return RFL_OK;
}

static rfl_status write_draft(rfl_worker *w, const rfl_tree_settings *settings,
                              rfl_draft_tree *draft) {
    rfl_buffer stored = {0};
    rfl_status status = rfl_draft_encode(w, draft, &settings->columns, &stored);
    if (status == RFL_OK)
        status = settings->sink(w, settings->sink_state, draft->paths[0]->count, &stored);
    rfl_buffer_free(&stored);
    return status;
}

/* The open nodes get paths in the next one. */
static rfl_status end_segment(rfl_worker *w, rfl_tree_builder *b) {
    RFL_TRY(end_unit(w, b));
    rfl_draft_tree done = b->draft;
    b->draft = (rfl_draft_tree){0};
    b->has_enough = false;
    for (uint32_t i = 0; i < done.path_count; i++) b->drafted[done.paths[i]->id] = NULL;
    rfl_status status = done.runs.size ? write_draft(w, &b->settings, &done) : RFL_OK;
    for (uint32_t i = 0; i < b->depth && status == RFL_OK; i++)
        status = find_path(w, b, i ? b->open[i - 1].path : NULL, &b->open[i].path->label,
                           &b->open[i].path);
    free_draft(&done);
    return status;
}

/* Before a node that has a parent. A segment ends only here, so that it has every end tag that it
 * can, and a full one is never followed by a segment of nothing else. */
static rfl_status make_room(rfl_worker *w, rfl_tree_builder *b) {
    if (b->in_head) RFL_TRY(end_unit(w, b));
    bool is_full = b->has_enough || b->draft.weight >= limit_at(&b->settings, b->depth);
    if (RFL_UNLIKELY(is_full) && b->depth != 1 && (b->in_unit || b->draft.runs.size))
        RFL_TRY(end_segment(w, b));
    return begin_unit(w, b);
}

static bool is_white_space(rfl_string text) {
    for (size_t i = 0; i < text.size; i++)
        if ((uint8_t)text.data[i] > ' ') return false;
    return true;
}

/* Text in the root that is more than white space ends a unit, so that no record takes it along. */
static rfl_status log_text(rfl_worker *w, rfl_tree_builder *b, bool is_last) {
    rfl_string text = rfl_buffer_bytes(&b->text);
    bool stands_alone = b->depth == 2 && !is_white_space(text);
    is_last &= !stands_alone;
    b->text.size = 0;
    if (b->in_head) RFL_TRY(end_unit(w, b));
    RFL_TRY(begin_unit(w, b));
    rfl_draft_path *parent = b->open[b->depth - 1].path, **path = &parent->texts[is_last];
    if (!*path)
        RFL_TRY(find_path(w, b, parent, &(rfl_label){is_last ? RFL_PATH_LAST_TEXT : RFL_PATH_TEXT},
                          path));
    RFL_TRY(log_instance(w, b, *path));
    RFL_TRY(log_value(w, b, *path, text));
    return stands_alone ? end_unit(w, b) : RFL_OK;
}

/* Before an element, a comment or an instruction. */
static rfl_status begin_markup(rfl_worker *w, rfl_tree_builder *b) {
    RFL_TRY(make_room(w, b));
    if (!b->text.size) return RFL_OK;
    RFL_TRY(log_text(w, b, false));
    return begin_unit(w, b);
}

/* ---- Events ---- */

rfl_status rfl_tree_add_open(rfl_worker *w, rfl_tree_builder *b, const rfl_label *label) {
    if (b->depth > RFL_TREE_DEPTH)
        return rfl_fail(w, RFL_UNSUPPORTED, "elements nest more than %d deep, which is the limit",
                        RFL_TREE_DEPTH);
    rfl_draft_path *path;
    RFL_TRY(begin_markup(w, b));
    if (b->depth) {
        RFL_TRY(log_child(w, b, label, &path));
    } else {
        RFL_TRY(find_path(w, b, NULL, label, &path));
        RFL_TRY(log_instance(w, b, path));
    }
    b->in_head = b->depth == 1;
    b->unit.is_record |= b->depth == 2;
    b->records += b->depth == 2;
    b->open[b->depth++] = (open_node){path};
    return RFL_OK;
}

rfl_status rfl_tree_add_close(rfl_worker *w, rfl_tree_builder *b) {
    assert(b->depth);
    if (b->text.size) RFL_TRY(log_text(w, b, true));
    if (b->in_head) RFL_TRY(end_unit(w, b));
    RFL_TRY(begin_unit(w, b));
    rfl_draft_path *path = b->open[--b->depth].path;
    b->has_enough |= b->depth > 1 && path->count - path->continued >= b->settings.most_elements;
    RFL_TRY(rfl_varint_append(w, &path->log, 0));
    return b->depth == 0 || b->depth == 2 ? end_unit(w, b) : RFL_OK;
}

rfl_status rfl_tree_add_leaf(rfl_worker *w, rfl_tree_builder *b, const rfl_label *label,
                             rfl_string value) {
    assert(b->depth);
    rfl_draft_path *path;
    RFL_TRY(rfl_path_is_leading(label->kind) ? begin_unit(w, b) : begin_markup(w, b));
    RFL_TRY(log_child(w, b, label, &path));
    return log_value(w, b, path, value);
}

rfl_status rfl_tree_add_text(rfl_worker *w, rfl_tree_builder *b, rfl_string text) {
    if (b->text.size + text.size > LONGEST_TEXT)
        return rfl_fail(w, RFL_UNSUPPORTED, "a text is longer than %d MiB", LONGEST_TEXT >> 20);
    return rfl_buffer_append(w, &b->text, text.data, text.size);
}

rfl_status rfl_tree_flush(rfl_worker *w, rfl_tree_builder *b) {
    if (b->text.size) RFL_TRY(log_text(w, b, false));
    RFL_TRY(end_unit(w, b));
    b->depth = 0;
    return end_segment(w, b);
}

rfl_status rfl_tree_resume(rfl_worker *w, rfl_tree_builder *b, uint32_t depth,
                           const rfl_label *label) {
    if (depth != b->depth) return RFL_OK;
    b->open[depth] = (open_node){0};
    b->depth++;
    return find_path(w, b, depth ? b->open[depth - 1].path : NULL, label, &b->open[depth].path);
}
