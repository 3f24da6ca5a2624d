/* An XML table back into its documents. */
#include "engine/text/folder.h"
#include "engine/xml/store.h"
#include "formats/xml/write.h"

enum { BATCH = 1 << 18 };

/* Stands in front of a writer, since one unit can have more text than memory holds. */
typedef struct {
    rfl_tree_visitor visitor;
    rfl_xml_writer writer;
    rfl_xml_destination to;
    rfl_buffer bytes;
    uint32_t open;        /* nodes that have been begun and not ended, the document included */
    const rfl_path *root; /* the last one */
} exporter;

static rfl_status drain(rfl_worker *w, exporter *e) {
    if (e->bytes.size) RFL_TRY(e->to.write(w, e->to.state, &e->bytes));
    e->bytes.size = 0;
    return RFL_OK;
}

static rfl_status on_open(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                          bool continued) {
    exporter *e = (exporter *)self;
    bool starts_file = e->open == 0 && e->to.begin;
    if (e->bytes.size >= BATCH || starts_file) RFL_TRY(drain(w, e));
    if (starts_file && continued) RFL_TRY(e->to.begin(w, e->to.state, RFL_STRING("recovered.xml")));
    if (path->depth == 1) e->root = path;
    continued = path->depth < e->open;
    if (!continued) e->open = path->depth + 1;
    return e->writer.visitor.open(w, &e->writer.visitor, path, continued);
}

static rfl_status on_close(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                           bool unfinished) {
    exporter *e = (exporter *)self;
    if (!unfinished) e->open = path->depth;
    return e->writer.visitor.close(w, &e->writer.visitor, path, unfinished);
}

/* A document's source is its first child, so none of its bytes have been drained by then. */
static rfl_status on_leaf(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                          rfl_string value) {
    exporter *e = (exporter *)self;
    if (path->kind == RFL_PATH_SOURCE && e->to.begin) return e->to.begin(w, e->to.state, value);
    if (e->bytes.size >= BATCH) RFL_TRY(drain(w, e));
    return e->writer.visitor.leaf(w, &e->writer.visitor, path, value);
}

/* Whether the record that a stretch leaves unfinished ends before any gap. */
static bool is_finished_later(const rfl_forest *forest, const rfl_stretch *stretch) {
    while (++stretch < forest->stretches + forest->stretch_count && stretch->tree)
        if (rfl_stretch_first_run(stretch)->open_after <= 2) return true;
    return false;
}

static rfl_status write_stretch(rfl_worker *w, exporter *e, rfl_walker *walker,
                                const rfl_forest *forest, const rfl_stretch *stretch) {
    const rfl_tree *tree = stretch->tree;
    if (!tree) {
        if (e->open > 1) RFL_TRY(on_close(w, &e->visitor, e->root, false));
        e->open = 0;
        return RFL_OK;
    }
    rfl_range units = stretch->units.range;
    const rfl_unit_run *last = &tree->runs[rfl_tree_run_of(tree, units.end - 1)];
    bool only_goes_on = e->open > 2 && units.end - units.begin == 1;
    units.begin += rfl_stretch_first_run(stretch)->open_before > RFL_MAX(e->open, 2);
    units.end -= last->open_after > 2 && !only_goes_on && !is_finished_later(forest, stretch);
    RFL_TRY(rfl_walker_use(w, walker, tree));
    for (uint32_t unit = units.begin; unit < units.end; unit++)
        if (rfl_stretch_has(stretch, unit))
            RFL_TRY(rfl_walk(w, walker, (rfl_tree_node){0, unit}, &e->visitor));
    return RFL_OK;
}

rfl_status rfl_xml_export(rfl_worker *w, const rfl_forest *forest, rfl_xml_destination to) {
    rfl_walker walker = {0};
    exporter e = {{on_open, on_close, on_leaf}, .to = to};
    e.writer = rfl_xml_writer_of(&e.bytes);
    rfl_status status = RFL_OK;
    for (size_t i = 0; i < forest->stretch_count && status == RFL_OK; i++)
        status = write_stretch(w, &e, &walker, forest, &forest->stretches[i]);
    if (status == RFL_OK) status = drain(w, &e);
    rfl_walker_free(&walker);
    rfl_buffer_free(&e.bytes);
    return status;
}

static rfl_status begin_file(rfl_worker *w, void *files, rfl_string name) {
    return rfl_folder_writer_begin(w, files, name);
}

static rfl_status write_file(rfl_worker *w, void *files, const rfl_buffer *bytes) {
    return rfl_folder_writer_write(w, files, bytes);
}

static rfl_status write_files(rfl_worker *w, rfl_folder_writer *files, const void *forest) {
    return rfl_xml_export(w, forest, (rfl_xml_destination){begin_file, write_file, files});
}

rfl_status rfl_xml_export_folder(riffle_db *db, const rfl_forest *forest, const char *folder) {
    return rfl_write_folder(db, folder, write_files, forest);
}
