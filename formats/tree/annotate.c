/* From the logged children of a path's instances to annotation lists. The child paths are first put
 * in the order that most instances have, so that few need one of their own. */
#include "formats/tree/draft.h"

/* With more child paths, they stay in the order in which they first came. */
enum { MOST_RANKED = 256 };

static uint32_t take_entry(rfl_string *log) {
    uint64_t entry = 0;
    (void)rfl_varint_take(log, &entry);
    return (uint32_t)entry;
}

static unsigned class_of(const rfl_draft_path *path) {
    rfl_path_kind kind = path->label.kind;
    return rfl_path_is_leading(kind)    ? 0
           : kind == RFL_PATH_TEXT      ? 2
           : kind == RFL_PATH_LAST_TEXT ? 3
                                        : 1;
}

enum { CLASSES = 4 };

/* after[a * count + b] becomes how much more often b comes straight after a than a after b. */
static void count_successions(const rfl_draft_path *path, uint32_t *after) {
    size_t count = path->child_count;
    uint32_t before = 0;
    for (rfl_string log = rfl_buffer_bytes(&path->log); log.size;) {
        uint32_t entry = take_entry(&log);
        if (entry && rfl_path_is_text(path->children[entry - 1]->label.kind)) continue;
        if (entry && before) after[(before - 1) * count + entry - 1]++;
        before = entry;
    }
    for (size_t a = 0; a < count; a++)
        for (size_t b = 0; b <= a; b++) {
            uint32_t both = RFL_MIN(after[a * count + b], after[b * count + a]);
            after[a * count + b] -= both;
            if (a != b) after[b * count + a] -= both;
        }
}

/* A topological sort that breaks cycles: next is the path that least often follows those left. */
static rfl_status sort_by_succession(rfl_worker *w, const rfl_draft_path *path,
                                     rfl_draft_path **out) {
    size_t count = path->child_count;
    uint32_t *after;
    int64_t *follows;
    RFL_NEW(w, &w->scratch, after, count * count);
    RFL_NEW(w, &w->scratch, follows, count);
    count_successions(path, after);
    for (size_t a = 0; a < count; a++)
        for (size_t b = 0; b < count; b++) follows[b] += after[a * count + b];
    for (size_t place = 0; place < count; place++) {
        size_t best = 0;
        for (size_t a = 1; a < count; a++)
            if (follows[a] < follows[best]) best = a;
        out[place] = path->children[best];
        follows[best] = INT64_MAX;
        for (size_t b = 0; b < count; b++) follows[b] -= after[best * count + b];
    }
    return RFL_OK;
}

/* Sorts the children, and gives the place of each by its ordinal. */
static rfl_status sort_children(rfl_worker *w, rfl_draft_path *path, uint32_t *places) {
    rfl_draft_path **sorted;
    RFL_SCRATCH(w, sorted, path->child_count);
    memcpy(sorted, path->children, path->child_count * sizeof(void *));
    if (path->child_count > 1 && path->child_count <= MOST_RANKED)
        RFL_TRY(sort_by_succession(w, path, sorted));
    uint32_t place = 0;
    for (unsigned class = 0; class < CLASSES; class ++)
        for (uint32_t i = 0; i < path->child_count; i++) {
            if (class_of(sorted[i]) != class) continue;
            places[sorted[i]->ordinal] = place;
            path->children[place++] = sorted[i];
        }
    return RFL_OK;
}

static rfl_status add_run(rfl_worker *w, rfl_buffer *list, uint32_t value, uint32_t length) {
    if (!length) return RFL_OK;
    rfl_draft_run *last = list->size ? (rfl_draft_run *)(list->data + list->size) - 1 : NULL;
    if (!last || last->value != value)
        return rfl_buffer_append(w, list, &(rfl_draft_run){value, length}, sizeof *last);
    last->length += length;
    return RFL_OK;
}

/* The arrays are by place. */
typedef struct {
    rfl_draft_path *path;
    uint32_t *places;  /* by ordinal */
    uint32_t *tally;   /* in this instance */
    uint32_t *covered; /* the entries that each list has */
    uint32_t *met;     /* the places that have a tally */
    size_t met_count;
    bool is_sorted;    /* its children come path by path, but for text */
    bool has_own_text; /* TEXT stands before some of its markup, and not before all */
} annotator;

/* Takes the children of one instance off the log. */
static void survey(annotator *a, rfl_string *log) {
    uint32_t highest = 0, texts = 0, markup = 0, indented = 0;
    bool after_text = false;
    a->met_count = 0;
    a->is_sorted = true;
    for (uint32_t entry; (entry = take_entry(log));) {
        uint32_t place = a->places[entry - 1];
        rfl_path_kind kind = a->path->children[place]->label.kind;
        if (!a->tally[place]++) a->met[a->met_count++] = place;
        markup += rfl_path_is_markup(kind);
        indented += after_text && rfl_path_is_markup(kind);
        after_text = kind == RFL_PATH_TEXT;
        texts += after_text;
        if (after_text) continue;
        a->is_sorted &= place >= highest;
        highest = place;
    }
    a->has_own_text = texts && (texts != markup || indented != markup);
}

static rfl_status keep_order(rfl_worker *w, const annotator *a, rfl_string log, uint32_t *rows) {
    for (uint32_t entry; (entry = take_entry(&log));) {
        uint32_t place = a->places[entry - 1];
        rfl_path_kind kind = a->path->children[place]->label.kind;
        if (kind == RFL_PATH_LAST_TEXT || (kind == RFL_PATH_TEXT && !a->has_own_text)) continue;
        RFL_TRY(rfl_buffer_append(w, &a->path->order, &place, sizeof place));
        ++*rows;
    }
    return RFL_OK;
}

static rfl_status annotate_instance(rfl_worker *w, annotator *a, uint32_t instance,
                                    rfl_string *log) {
    rfl_string start = *log;
    uint32_t rows = 0;
    survey(a, log);
    if (!a->is_sorted || a->has_own_text) RFL_TRY(keep_order(w, a, start, &rows));
    for (size_t i = 0; i < a->met_count; i++) {
        uint32_t place = a->met[i];
        rfl_buffer *list = &a->path->children[place]->list;
        RFL_TRY(add_run(w, list, 0, instance - a->covered[place]));
        RFL_TRY(add_run(w, list, a->tally[place], 1));
        a->covered[place] = instance + 1;
        a->tally[place] = 0;
    }
    return add_run(w, &a->path->order_list, rows, 1);
}

rfl_status rfl_draft_annotate(rfl_worker *w, rfl_draft_path *path) {
    if (!path->child_count) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    annotator a = {path};
    RFL_SCRATCH(w, a.places, path->child_count);
    RFL_SCRATCH(w, a.met, path->child_count);
    RFL_NEW(w, &w->scratch, a.tally, path->child_count);
    RFL_NEW(w, &w->scratch, a.covered, path->child_count);
    RFL_TRY(sort_children(w, path, a.places));
    rfl_string log = rfl_buffer_bytes(&path->log);
    for (uint32_t instance = 0; instance < path->count; instance++)
        RFL_TRY(annotate_instance(w, &a, instance, &log));
    for (uint32_t place = 0; place < path->child_count; place++)
        RFL_TRY(add_run(w, &path->children[place]->list, 0, path->count - a.covered[place]));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
