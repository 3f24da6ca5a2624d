/* What the calls that change, export and describe tables do for an XML table. */
#pragma once

#include "engine/change/settings.h"
#include "engine/xml/forest.h"
#include "formats/tree/build.h"
#include "formats/tree/walk.h"

static inline bool rfl_stretch_has(const rfl_stretch *stretch, uint32_t unit) {
    const rfl_rows *units = &stretch->units;
    return !units->mask || rfl_bit_get(units->mask, unit - units->range.begin);
}

static inline const rfl_unit_run *rfl_stretch_first_run(const rfl_stretch *stretch) {
    return &stretch->tree->runs[rfl_tree_run_of(stretch->tree, stretch->units.range.begin)];
}

/* Whether it goes as far as a later run, which may be one past the tree's last. */
static inline bool rfl_stretch_reaches(const rfl_stretch *stretch, const rfl_unit_run *run) {
    return run < stretch->tree->runs + stretch->tree->run_count &&
           run->units.begin < stretch->units.range.end;
}

/* How many of a range of units are live. The range may reach beyond the stretch. */
uint32_t rfl_stretch_count(const rfl_stretch *stretch, rfl_range units);
/* Walks each live unit. */
rfl_status rfl_stretch_walk(rfl_worker *w, const rfl_stretch *stretch, rfl_walker *walker,
                            rfl_tree_visitor *visitor);

/* Checks that each element that goes on in another unit keeps its name there. */
rfl_status rfl_forest_verify(rfl_worker *w, const rfl_forest *forest);

/* Settings under which a builder writes its trees as segments of a change. Its memory is a share of
 * what is left. */
rfl_tree_settings rfl_xml_settings(rfl_worker *w, rfl_change *change, uint64_t segment_rows,
                                   rfl_column_options columns);

/* Commits what is inside the roots of some documents, before record number commit.at. RFL_INVALID
 * if a root differs from the one that the records come under. */
rfl_status rfl_xml_insert(rfl_worker *w, rfl_change *change, rfl_commit commit,
                          rfl_commit_summary *out);

/* Gives the change segments with all the units of its base, unless that is compact. */
rfl_status rfl_xml_compact(rfl_worker *w, rfl_change *change, const rfl_change_settings *settings,
                           bool *changed);

/* Writes each document as a file under a folder, as rfl_text_write_folder does. */
rfl_status rfl_xml_export_folder(riffle_db *db, const rfl_forest *forest, const char *folder);

typedef struct {
    /* Optional: called before the bytes of each document, with the name of its file. */
    rfl_status (*begin)(rfl_worker *w, void *state, rfl_string name);
    rfl_status (*write)(rfl_worker *w, void *state, const rfl_buffer *bytes);
    void *state;
} rfl_xml_destination;

/* Writes the documents, one after another. A gap ends one, and what follows the gap becomes
 * another, under a bare root. A record that reaches into a gap is left out. */
rfl_status rfl_xml_export(rfl_worker *w, const rfl_forest *forest, rfl_xml_destination to);

/* A row for each path: tree, count, type, encoding, bytes, path. */
rfl_status rfl_xml_info(riffle_db *db, const rfl_table *table, riffle_result **out);
