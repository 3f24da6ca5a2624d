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
} exporter;

static rfl_status drain(rfl_worker *w, exporter *e) {
    if (e->bytes.size) RFL_TRY(e->to.write(w, e->to.state, &e->bytes));
    e->bytes.size = 0;
    return RFL_OK;
}

static rfl_status on_open(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                          bool continued) {
    exporter *e = (exporter *)self;
    if (e->bytes.size >= BATCH || (path->depth == 0 && !continued && e->to.begin))
        RFL_TRY(drain(w, e));
    return e->writer.visitor.open(w, &e->writer.visitor, path, continued);
}

static rfl_status on_close(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                           bool unfinished) {
    exporter *e = (exporter *)self;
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

rfl_status rfl_xml_export(rfl_worker *w, const rfl_table *table, rfl_xml_destination to) {
    const rfl_forest *forest;
    RFL_TRY(rfl_table_forest(w, table, &forest));
    rfl_walker walker = {0};
    exporter e = {{on_open, on_close, on_leaf}, .to = to};
    e.writer = rfl_xml_writer_of(&e.bytes);
    rfl_status status = RFL_OK;
    for (size_t i = 0; i < forest->stretch_count && status == RFL_OK; i++)
        status = rfl_stretch_walk(w, &forest->stretches[i], &walker, &e.visitor);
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

static rfl_status write_files(rfl_worker *w, rfl_folder_writer *files, const void *table) {
    return rfl_xml_export(w, table, (rfl_xml_destination){begin_file, write_file, files});
}

rfl_status rfl_xml_export_folder(riffle_db *db, const rfl_table *table, const char *folder) {
    return rfl_write_folder(db, folder, write_files, table);
}
