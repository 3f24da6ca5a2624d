/* Nodes as XML or as their text, fragment by fragment. */
#include "engine/xml/store.h"
#include "formats/xml/write.h"

struct rfl_xml_printer {
    const rfl_forest *forest;
    rfl_walker walker;
};

rfl_status rfl_xml_printer_create(rfl_worker *w, const rfl_forest *forest, rfl_xml_printer **out) {
    RFL_TRY_ALLOC(*out, rfl_allocate(w, 1, sizeof **out));
    **out = (rfl_xml_printer){forest};
    return RFL_OK;
}

void rfl_xml_printer_free(rfl_xml_printer *printer) {
    if (printer) rfl_walker_free(&printer->walker);
    rfl_free(printer);
}

/* The unit of a fragment that may go on in the next one; else UINT32_MAX. */
static rfl_status unit_at_risk(rfl_worker *w, const rfl_tree *tree, rfl_xml_node node,
                               uint32_t *out) {
    const rfl_path *path = &tree->paths[node.path];
    *out = path->depth == 0 ? node.instance : UINT32_MAX;
    if (path->unfinished && node.instance + 1 == path->count) *out = tree->paths[0].count - 1;
    if (path->depth != 1 || path->kind != RFL_PATH_ELEMENT) return RFL_OK;
    return rfl_tree_parents(w, tree, node.path, &node.instance, 1, out);
}

static void next_unit(const rfl_stretch **stretch, uint32_t *unit) {
    while (++*unit < (*stretch)->units.range.end)
        if (rfl_stretch_has(*stretch, *unit)) return;
    *unit = (++*stretch)->units.range.begin;
}

static bool goes_on(const rfl_tree *tree, uint32_t unit, rfl_tree_node node) {
    const rfl_path *path = &tree->paths[node.path];
    if (tree->runs[rfl_tree_run_of(tree, unit)].open_after <= path->depth) return false;
    return path->depth < 2 || (path->unfinished && node.instance + 1 == path->count);
}

/* The last unit of a forest leaves nothing open, so there is always a next one to go on in. */
static rfl_status visit(rfl_worker *w, rfl_xml_printer *printer, rfl_xml_node first,
                        rfl_tree_visitor *visitor) {
    const rfl_stretch *stretch = &printer->forest->stretches[first.stretch];
    rfl_walker *walker = &printer->walker;
    rfl_tree_node node = {first.path, first.instance};
    uint32_t unit, depth = stretch->tree->paths[node.path].depth;
    RFL_TRY(rfl_walker_use(w, walker, stretch->tree));
    RFL_TRY(rfl_walk(w, walker, node, visitor));
    RFL_TRY(unit_at_risk(w, stretch->tree, first, &unit));
    while (unit < stretch->units.range.end && goes_on(stretch->tree, unit, node)) {
        next_unit(&stretch, &unit);
        RFL_TRY(rfl_walker_use(w, walker, stretch->tree));
        node = (rfl_tree_node){0, unit};
        for (uint32_t i = 0; i < depth; i++) RFL_TRY(rfl_walker_descend(w, walker, &node));
        RFL_TRY(rfl_walk(w, walker, node, visitor));
    }
    return RFL_OK;
}

rfl_status rfl_xml_print(rfl_worker *w, rfl_xml_printer *printer, rfl_xml_node node,
                         rfl_buffer *out) {
    rfl_xml_writer writer = rfl_xml_writer_of(out);
    return visit(w, printer, node, &writer.visitor);
}

typedef struct {
    rfl_tree_visitor visitor;
    rfl_buffer *out;
} text_writer;

static rfl_status append_value(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                               rfl_string value) {
    (void)path;
    return rfl_buffer_append(w, ((text_writer *)self)->out, value.data, value.size);
}

static rfl_status pass_tag(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path, bool cut) {
    (void)w, (void)self, (void)path, (void)cut;
    return RFL_OK;
}

rfl_status rfl_xml_print_text(rfl_worker *w, rfl_xml_printer *printer, rfl_xml_node node,
                              rfl_buffer *out) {
    rfl_path_kind kind = printer->forest->stretches[node.stretch].tree->paths[node.path].kind;
    text_writer writer = {{pass_tag, pass_tag, append_value, !rfl_path_has_values(kind)}, out};
    return visit(w, printer, node, &writer.visitor);
}
