/* Inserting records at a position. The documents that bring them are stored whole, and the table
 * takes all their units but the heads and tails. */
#include "engine/table/draft.h"
#include "engine/table/editor.h"
#include "engine/table/snapshot.h"
#include "engine/xml/store.h"

/* What the meaning of a record's names depends on: the root, and the namespaces that it declares.
 */
typedef struct {
    const rfl_path *path;
    rfl_string *names, *uris;
    size_t count;
} root;

static rfl_status instance_under(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                                 uint32_t parent, rfl_range *out) {
    return rfl_tree_spans(w, tree, path, &parent, 1, out);
}

static rfl_status read_root(rfl_worker *w, const rfl_tree *tree, uint32_t head, root *out) {
    const rfl_path *paths = tree->paths;
    uint32_t path = 1;
    rfl_range element = {0}, found;
    for (; path < tree->path_count; path = paths[path].end) {
        if (paths[path].kind == RFL_PATH_ELEMENT)
            RFL_TRY(instance_under(w, tree, path, head, &element));
        if (element.begin < element.end) break;
    }
    if (path == tree->path_count) return rfl_fail(w, RFL_CORRUPT, "a document has no root");
    *out = (root){&paths[path]};
    for (uint32_t child = path + 1; child < paths[path].end; child = paths[child].end) {
        if (paths[child].kind != RFL_PATH_NAMESPACE) continue;
        RFL_TRY(instance_under(w, tree, child, element.begin, &found));
        if (found.begin == found.end) continue;
        rfl_string *uri;
        RFL_TRY(rfl_tree_read(w, &w->scratch, tree, child, rfl_rows_all(found), &uri));
        RFL_GROW(w, &w->scratch, out->names, out->count);
        RFL_GROW(w, &w->scratch, out->uris, out->count);
        out->names[out->count] = paths[child].name;
        out->uris[out->count++] = *uri;
    }
    return RFL_OK;
}

/* Empty if the root does not declare it. */
static rfl_string uri_of(const root *in, rfl_string name) {
    for (size_t i = 0; i < in->count; i++)
        if (rfl_string_equal(in->names[i], name)) return in->uris[i];
    return RFL_STRING("");
}

static rfl_status check_root(rfl_worker *w, const root *target, const root *added) {
    if (!rfl_string_equal(target->path->name, added->path->name))
        return rfl_fail(w, RFL_INVALID,
                        "--at inserts records into a document whose root is <%.*s>, and these have "
                        "the root <%.*s>; leave out --at to add a document",
                        RFL_SHOW(target->path->name), RFL_SHOW(added->path->name));
    for (size_t i = 0; i <= added->count; i++) {
        rfl_string name = i < added->count ? added->names[i] : RFL_STRING("xmlns");
        if (!rfl_string_equal(uri_of(target, name), uri_of(added, name)))
            return rfl_fail(w, RFL_INVALID,
                            "--at inserts records under a root where %.*s is \"%.*s\", and under "
                            "their own it is \"%.*s\"; leave out --at to add a document",
                            RFL_SHOW(name), RFL_SHOW(uri_of(target, name)),
                            RFL_SHOW(uri_of(added, name)));
    }
    return RFL_OK;
}

/* The row of a record's unit, or of the last tail, and the root of its document. */
static rfl_status find_target(rfl_worker *w, const rfl_forest *forest, uint64_t record,
                              uint64_t *row, root *out) {
    const rfl_tree *head_tree = NULL;
    uint32_t head = 0;
    *row = 0;
    for (const rfl_stretch *at = forest->stretches; at < forest->stretches + forest->stretch_count;
         at++)
        for (const rfl_unit_run *run = rfl_stretch_first_run(at); rfl_stretch_reaches(at, run);
             run++) {
            uint32_t live = rfl_stretch_count(at, run->units);
            if (live && run->open_before == 0) {
                head_tree = at->tree;
                head = run->units.begin;
            }
            if (head_tree && live &&
                (run->is_record ? record < live : *row + 1 == forest->table->rows)) {
                *row += record;
                return read_root(w, head_tree, head, out);
            }
            *row += live;
            if (run->is_record) record -= live;
        }
    return rfl_fail(w, RFL_CORRUPT, "%s is damaged: it has no document", forest->table->path);
}

/* Sets the bit of each head and tail. */
static rfl_status mark_ends(rfl_worker *w, const rfl_forest *added, const root *target,
                            uint64_t *hits) {
    uint64_t row = 0;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (const rfl_stretch *at = added->stretches; at < added->stretches + added->stretch_count;
         at++)
        for (const rfl_unit_run *run = rfl_stretch_first_run(at); rfl_stretch_reaches(at, run);
             run++) {
            uint32_t live = rfl_stretch_count(at, run->units);
            if (live && (run->open_before == 0 || run->open_after == 0)) rfl_bit_set(hits, row);
            row += live;
            if (!live || run->open_before) continue;
            root found;
            RFL_TRY(read_root(w, at->tree, run->units.begin, &found));
            RFL_TRY(check_root(w, target, &found));
            rfl_arena_rewind(&w->scratch, mark);
        }
    return RFL_OK;
}

static rfl_status place(rfl_worker *w, const rfl_table *base, const rfl_table *draft,
                        rfl_editor *editor, rfl_commit *commit) {
    const rfl_forest *forest, *added;
    root target;
    uint64_t *hits;
    RFL_TRY(rfl_table_forest(w, base, &forest));
    RFL_TRY(rfl_table_forest(w, draft, &added));
    RFL_TRY(find_target(w, forest, commit->at, &commit->at, &target));
    RFL_NEW(w, &editor->arena, hits, rfl_words_for(draft->rows) + RFL_SLACK / 8);
    RFL_TRY(mark_ends(w, added, &target, hits));
    return rfl_editor_strike(w, editor, hits, draft->rows, NULL, 0);
}

static rfl_status choose_units(rfl_worker *w, rfl_change *change, rfl_editor *editor,
                               rfl_lineup *rows, rfl_commit *commit) {
    const rfl_table *base = rfl_change_base(change);
    rfl_manifest manifest = RFL_MANIFEST_EMPTY;
    manifest.format = commit->format;
    manifest.records = (uint64_t)commit->records;
    if (commit->rows)
        manifest.lineup = *commit->rows;
    else
        RFL_TRY(rfl_change_lineup(w, change, &manifest.lineup));
    RFL_TRY(rfl_editor_splice(w, editor, 0, 0, &manifest.lineup));
    rfl_table *draft;
    RFL_TRY(rfl_table_open_draft(w, base->path, &manifest, &draft));
    rfl_status status = place(w, base, draft, editor, commit);
    rfl_table_close(draft);
    RFL_TRY(status);
    commit->rows = rows;
    return rfl_editor_lineup(w, editor, rows);
}

rfl_status rfl_xml_insert(rfl_worker *w, rfl_change *change, rfl_commit commit,
                          rfl_commit_summary *out) {
    rfl_editor editor = {0};
    rfl_lineup rows;
    rfl_status status = choose_units(w, change, &editor, &rows, &commit);
    if (status == RFL_OK) status = rfl_change_commit(w, change, &commit, out);
    rfl_editor_free(&editor);
    return status;
}
