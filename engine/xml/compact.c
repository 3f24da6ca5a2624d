/* Compaction of an XML table: its live units are walked into a builder, which also joins the
 * fragments of records that were cut. Segments that are whole and full stay as they are. */
#include "engine/table/snapshot.h"
#include "engine/xml/store.h"

typedef struct {
    rfl_tree_visitor visitor;
    rfl_tree_builder *builder;
    rfl_walker walker;
} compactor;

static rfl_label label_of(const rfl_path *path) {
    return (rfl_label){path->kind, path->name, path->uri};
}

static rfl_status on_open(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                          bool continued) {
    rfl_tree_builder *builder = ((compactor *)self)->builder;
    rfl_label label = label_of(path);
    return continued ? rfl_tree_resume(w, builder, path->depth, &label)
                     : rfl_tree_add_open(w, builder, &label);
}

static rfl_status on_close(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                           bool unfinished) {
    (void)path;
    return unfinished ? RFL_OK : rfl_tree_add_close(w, ((compactor *)self)->builder);
}

static rfl_status on_leaf(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                          rfl_string value) {
    rfl_tree_builder *builder = ((compactor *)self)->builder;
    rfl_label label = label_of(path);
    return rfl_path_is_text(path->kind) ? rfl_tree_add_text(w, builder, value)
                                        : rfl_tree_add_leaf(w, builder, &label, value);
}

static bool is_whole(const rfl_stretch *stretch, const rfl_tree_settings *settings, bool *is_full) {
    return rfl_tree_fits(stretch->tree, settings, is_full) &&
           stretch->units.count == stretch->tree->paths[0].count;
}

/* The ends of the table count as full segments. */
static bool is_full_at(const rfl_forest *forest, size_t i, const rfl_tree_settings *settings) {
    bool is_full;
    return i >= forest->stretch_count ||
           (is_whole(&forest->stretches[i], settings, &is_full) && is_full);
}

static bool stays(const rfl_forest *forest, size_t i, const rfl_tree_settings *settings) {
    bool is_full;
    return is_whole(&forest->stretches[i], settings, &is_full) &&
           (is_full ||
            (is_full_at(forest, i - 1, settings) && is_full_at(forest, i + 1, settings)));
}

static rfl_status compact(rfl_worker *w, compactor *c, rfl_change *change,
                          const rfl_tree_settings *settings, bool *changed) {
    const rfl_forest *forest;
    RFL_TRY(rfl_table_forest(w, rfl_change_base(change), &forest));
    RFL_TRY(rfl_tree_builder_create(w, settings, &c->builder));
    *changed = false;
    for (size_t i = 0; i < forest->stretch_count; i++) {
        const rfl_stretch *stretch = &forest->stretches[i];
        if (stays(forest, i, settings)) {
            RFL_TRY(rfl_tree_flush(w, c->builder));
            RFL_TRY(rfl_change_keep_segment(w, change, stretch->segment));
        } else {
            *changed = true;
            RFL_TRY(rfl_stretch_walk(w, stretch, &c->walker, &c->visitor));
        }
    }
    return rfl_tree_flush(w, c->builder);
}

rfl_status rfl_xml_compact(rfl_worker *w, rfl_change *change, const rfl_change_settings *settings,
                           bool *changed) {
    if (settings->sort_by)
        return rfl_fail(w, RFL_UNSUPPORTED,
                        "--sort-by does not apply to XML, whose records keep their order");
    const rfl_manifest *manifest = rfl_table_manifest(rfl_change_base(change));
    rfl_tree_settings tree =
        rfl_xml_settings(w, change, settings->segment_rows, manifest->containers);
    compactor c = {{on_open, on_close, on_leaf}};
    rfl_status status = compact(w, &c, change, &tree, changed);
    rfl_tree_builder_free(c.builder);
    rfl_walker_free(&c.walker);
    return status;
}
