/* A snapshot of an XML table, as annotated trees. The table has no fields, and its rows are the
 * units of formats/tree/tree.h. Users see records instead, so this translates between the two.
 *
 * Read in the table's order, the live units spell whole documents: a unit that starts with n nodes
 * open goes on with the n that the unit before it left open, even if that is in another segment. */
#pragma once

#include "engine/table/table.h"
#include "formats/tree/tree.h"

/* Units that follow each other both in the table and in one segment. */
typedef struct {
    const rfl_tree *tree; /* several may have the same; NULL for a gap that damage has left */
    uint32_t segment;
    rfl_rows units;                 /* the live ones, of which there is at least one */
    uint64_t first_unit;            /* the table's row for the first of them */
    uint64_t first_record, records; /* `_row` of the first that starts here, and how many do */
} rfl_stretch;

/* Safe to share between threads. */
typedef struct {
    const rfl_table *table;
    const rfl_stretch *stretches; /* in the table's order */
    size_t stretch_count;
    uint64_t records, documents;
} rfl_forest;

static inline bool rfl_table_is_xml(const rfl_table *table) {
    return strcmp(table->format, "xml") == 0;
}

/* For an XML table. Opens every tree on first use, and lasts as long as the snapshot. */
rfl_status rfl_table_forest(rfl_worker *w, const rfl_table *table, const rfl_forest **out);

/* From a bit for each record to a bit for each of the table's rows, with slack: what a commit must
 * remove to delete those records. */
rfl_status rfl_forest_units_of(rfl_worker *w, rfl_arena *arena, const rfl_forest *forest,
                               const uint64_t *records, uint64_t **out);

/* A node, by its first fragment. */
typedef struct {
    uint32_t stretch, path, instance;
} rfl_xml_node;

/* Turns nodes into text, following them through all their fragments. It keeps what it has decoded,
 * so nodes in ascending order cost least. One thread uses it at a time. */
typedef struct rfl_xml_printer rfl_xml_printer;

rfl_status rfl_xml_printer_create(rfl_worker *w, const rfl_forest *forest, rfl_xml_printer **out);
/* Accepts NULL. */
void rfl_xml_printer_free(rfl_xml_printer *printer);
/* Appends a node as XML: an attribute as name="value", and text with its escapes. An element has
 * the namespace declarations that were written on it. */
rfl_status rfl_xml_print(rfl_worker *w, rfl_xml_printer *printer, rfl_xml_node node,
                         rfl_buffer *out);
/* Appends a node's string-value, as XPath defines it. */
rfl_status rfl_xml_print_text(rfl_worker *w, rfl_xml_printer *printer, rfl_xml_node node,
                              rfl_buffer *out);
