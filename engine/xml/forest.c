/* From a table's pieces to stretches of units, and from records to units. */

#include "engine/table/snapshot.h"
#include "engine/xml/store.h"

uint32_t rfl_stretch_count(const rfl_stretch *stretch, rfl_range units) {
    const rfl_rows *live = &stretch->units;
    uint32_t begin = RFL_MAX(units.begin, live->range.begin), count = 0;
    uint32_t end = RFL_MIN(units.end, live->range.end);
    if (begin >= end || !live->mask) return begin < end ? end - begin : 0;
    for (uint32_t at = begin - live->range.begin, stop = end - live->range.begin; at < stop;) {
        uint32_t size = RFL_MIN(64 - at % 64, stop - at);
        count +=
            (uint32_t)__builtin_popcountll(live->mask[at / 64] >> at % 64 & rfl_low_bits(size));
        at += size;
    }
    return count;
}

rfl_status rfl_stretch_walk(rfl_worker *w, const rfl_stretch *stretch, rfl_walker *walker,
                            rfl_tree_visitor *visitor) {
    RFL_TRY(rfl_walker_use(w, walker, stretch->tree));
    for (uint32_t unit = stretch->units.range.begin; unit < stretch->units.range.end; unit++)
        if (rfl_stretch_has(stretch, unit))
            RFL_TRY(rfl_walk(w, walker, (rfl_tree_node){0, unit}, visitor));
    return RFL_OK;
}

uint64_t rfl_table_visible_rows(const rfl_table *table) {
    return rfl_table_is_xml(table) ? rfl_table_manifest(table)->records : table->rows;
}

rfl_status rfl_table_check_kind(rfl_worker *w, const rfl_table *table, bool adds_xml) {
    if (rfl_table_is_xml(table) == adds_xml) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "%s holds %s, and %s cannot be added to it; use another table",
                    table->path, adds_xml ? "rows" : "XML", adds_xml ? "XML" : "rows");
}

rfl_status rfl_table_find_tree(rfl_worker *w, rfl_arena *arena, const rfl_segment *segment,
                               rfl_tree **out) {
    uint32_t index;
    rfl_section section;
    rfl_tree *tree;
    RFL_TRY(rfl_segment_find(w, segment, RFL_STRING(RFL_TREE_SECTION), &index));
    if (index == segment->section_count)
        return rfl_region_fail(w, &segment->directory, "it has no annotated tree");
    RFL_TRY(rfl_segment_section(w, arena, segment, index, &section));
    RFL_TRY(rfl_tree_open(w, arena, section.region, &tree));
    if (tree->paths[0].count == segment->rows) {
        *out = tree;
        return RFL_OK;
    }
    rfl_tree_close(tree);
    return rfl_region_fail(w, &segment->directory, "its tree does not have its rows");
}

static rfl_status damaged(rfl_worker *w, const rfl_table *table) {
    return rfl_fail(w, RFL_CORRUPT, "%s is damaged: its rows do not spell whole documents",
                    table->path);
}

/* Only an UPDATE makes a braid of several strands. */
static rfl_status read_piece(rfl_worker *w, rfl_arena *arena, const rfl_table *table,
                             rfl_tree *const *trees, rfl_piece piece, rfl_stretch *out) {
    rfl_strand whole;
    rfl_strand_part part;
    rfl_braid braid = rfl_lineup_braid(&rfl_table_manifest(table)->lineup, piece, &whole);
    if (braid.strand_count != 1) return damaged(w, table);
    RFL_TRY(rfl_strand_cut(w, braid.strands, piece.range, &part));
    out->segment = braid.strands->segment;
    out->tree = trees[out->segment];
    out->units = (rfl_rows){part.taken, NULL, part.ranks.end - part.ranks.begin};
    uint32_t span = part.taken.end - part.taken.begin;
    if (out->units.count != piece.range.end - piece.range.begin) return damaged(w, table);
    if (out->units.count == span) return RFL_OK;

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint64_t *bits, *mask;
    RFL_TRY(rfl_subset_read(w, &braid.strands->taken, part.taken, &bits));
    RFL_NEW(w, arena, mask, rfl_words_for(span));
    out->units.mask = memcpy(mask, bits, rfl_words_for(span) * sizeof *mask);
    rfl_arena_rewind(&w->scratch, mark);
    return rfl_stretch_count(out, part.taken) == out->units.count ? RFL_OK : damaged(w, table);
}

/* What is open after a gap. */
#define UNKNOWN UINT32_MAX

/* Counts its records and documents. False unless each unit starts where the last one ended. */
static bool follow(rfl_stretch *stretch, uint32_t *open, uint64_t *documents) {
    if (!stretch->tree) {
        *open = UNKNOWN;
        return true;
    }
    for (const rfl_unit_run *run = rfl_stretch_first_run(stretch);
         rfl_stretch_reaches(stretch, run); run++) {
        uint32_t live = rfl_stretch_count(stretch, run->units);
        if (!live) continue;
        if (run->open_before != *open && *open != UNKNOWN) return false;
        *open = run->open_after;
        *documents += run->open_before == 0;
        if (run->is_record) stretch->records += live;
    }
    return true;
}

rfl_status rfl_forest_build(rfl_worker *w, rfl_arena *arena, const rfl_table *table,
                            rfl_tree *const *trees, const rfl_forest **out) {
    const rfl_manifest *manifest = rfl_table_manifest(table);
    rfl_forest *forest;
    rfl_stretch *stretches;
    RFL_NEW(w, arena, forest, 1);
    RFL_NEW(w, arena, stretches, manifest->lineup.piece_count);
    *forest = (rfl_forest){table, stretches, manifest->lineup.piece_count};
    uint32_t open = 0;
    bool has_gaps = false;
    for (uint64_t i = 0, units = 0; i < forest->stretch_count;
         units += stretches[i++].units.count) {
        stretches[i] = (rfl_stretch){.first_unit = units, .first_record = forest->records};
        RFL_TRY(read_piece(w, arena, table, trees, manifest->lineup.pieces[i], &stretches[i]));
        if (!follow(&stretches[i], &open, &forest->documents)) return damaged(w, table);
        forest->records += stretches[i].records;
        has_gaps |= !stretches[i].tree;
    }
    if (has_gaps ? forest->records > manifest->records
                 : open || forest->records != manifest->records)
        return damaged(w, table);
    *out = forest;
    return RFL_OK;
}

/* ---- Checking ---- */

static bool are_alike(const rfl_path *a, const rfl_path *b) {
    return rfl_string_equal(a->name, b->name) && rfl_string_equal(a->uri, b->uri);
}

/* The root that some units have in common; NULL if they have several. */
static rfl_status find_root(rfl_worker *w, const rfl_tree *tree, rfl_range units,
                            const rfl_path **out) {
    *out = NULL;
    for (uint32_t path = 1; path < tree->path_count && !*out; path = tree->paths[path].end) {
        rfl_range roots;
        if (tree->paths[path].kind != RFL_PATH_ELEMENT) continue;
        RFL_TRY(rfl_tree_span(w, tree, path, units, &roots));
        if (roots.end - roots.begin == units.end - units.begin) *out = &tree->paths[path];
    }
    return RFL_OK;
}

/* Whether the elements that one tree leaves unfinished are those that the next goes on with. */
static bool spines_meet(const rfl_tree *before, const rfl_tree *after) {
    const rfl_path *next = after->paths, *end = next + after->path_count;
    for (uint32_t i = 0; i < before->path_count; i++) {
        if (!before->paths[i].unfinished) continue;
        while (next < end && !next->continued) next++;
        if (next == end || !are_alike(&before->paths[i], next++)) return false;
    }
    return true;
}

rfl_status rfl_forest_verify(rfl_worker *w, const rfl_forest *forest) {
    const rfl_path *root = NULL, *next;
    for (size_t i = 0; i < forest->stretch_count; i++) {
        const rfl_stretch *stretch = &forest->stretches[i];
        if (!stretch->tree) {
            root = NULL;
            continue;
        }
        const rfl_unit_run *run = rfl_stretch_first_run(stretch);
        if (root && run->open_before > 2 && !spines_meet(stretch[-1].tree, stretch->tree))
            return damaged(w, forest->table);
        for (; rfl_stretch_reaches(stretch, run); run++) {
            if (!rfl_stretch_count(stretch, run->units)) continue;
            RFL_TRY(find_root(w, stretch->tree, run->units, &next));
            if (!next || (root && run->open_before && !are_alike(root, next)))
                return damaged(w, forest->table);
            root = next;
        }
    }
    return RFL_OK;
}

/* ---- Deleting ---- */

/* A unit that starts inside a record shares its fate. */
rfl_status rfl_forest_units_of(rfl_worker *w, rfl_arena *arena, const rfl_forest *forest,
                               const uint64_t *records, uint64_t **out) {
    RFL_NEW(w, arena, *out, rfl_words_for(forest->table->rows) + RFL_SLACK / 8);
    uint64_t row = 0, record = 0;
    bool is_hit = false;
    for (size_t i = 0; i < forest->stretch_count; i++) {
        const rfl_stretch *stretch = &forest->stretches[i];
        rfl_range range = stretch->units.range;
        const rfl_unit_run *run = rfl_stretch_first_run(stretch);
        for (uint32_t unit = range.begin; unit < range.end; unit++) {
            if (unit == run->units.end) run++;
            if (!rfl_stretch_has(stretch, unit)) continue;
            if (run->open_before <= 2) is_hit = run->is_record && rfl_bit_get(records, record++);
            if (is_hit) rfl_bit_set(*out, row);
            row++;
        }
    }
    return RFL_OK;
}
