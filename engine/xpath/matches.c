#include "engine/xpath/matches.h"

#include <inttypes.h>

#include "engine/xpath/evaluate.h"

rfl_status rfl_matches_find(rfl_worker *w, rfl_arena *arena, const rfl_outline *outline,
                            rfl_string table, rfl_string xpath, const rfl_xpath *expr,
                            rfl_matches **out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t words = rfl_words_for(outline->path_count);
    rfl_nodes nodes;
    uint64_t *paths;
    const uint64_t *reached;
    RFL_NEW(w, arena, paths, words);
    paths[0] = 1;
    RFL_TRY(rfl_xpath_paths(w, outline, expr, paths, &reached));
    if (reached) memmove(paths, reached, words * sizeof *paths);
    if (!reached) rfl_bits_set(paths, 0, outline->path_count);
    RFL_TRY(rfl_xpath_select(w, outline, expr, RFL_EVERY_DOCUMENT, &nodes));
    RFL_TRY(rfl_nodes_copy(w, arena, outline, nodes, &nodes));
    RFL_NEW(w, arena, *out, 1);
    **out = (rfl_matches){outline, table, xpath, nodes, rfl_nodes_count(w, outline, nodes), paths};
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status fail_several(rfl_worker *w, const rfl_matches *matches,
                               const rfl_match_column *column, uint32_t count) {
    rfl_string name = column->name, xpath = matches->xpath;
    bool plain = !memchr(name.data, '/', name.size) && !memchr(name.data, '|', name.size);
    bool enclosed = memchr(xpath.data, '|', xpath.size);
    char *each, *end; /* as an SQL string */
    RFL_TRY_ALLOC(each, rfl_arena_printf(w, &w->scratch, "%s%.*s%s/%.*s", enclosed ? "(" : "",
                                         RFL_SHOW(xpath), enclosed ? ")" : "", RFL_SHOW(name)));
    const char *from = name.data[0] == '/' ? name.data : each;
    RFL_TRY_ALLOC(end, rfl_arena_bytes(w, &w->scratch, 2 * strlen(from) + 1));
    each = end;
    for (; (*end++ = *from); from++)
        if (*from == '\'') *end++ = '\'';
    return rfl_fail(
        w, RFL_INVALID,
        "column \"%.*s\" matches %" PRIu32 " nodes in one row; take one with "
        "\"%s%.*s%s[1]\", or have a row for each with SELECT \".\" FROM xpath('%.*s', '%s')",
        RFL_SHOW(name), count, plain ? "" : "(", RFL_SHOW(name), plain ? "" : ")",
        RFL_SHOW(matches->table), each);
}

static rfl_status read_nodes(rfl_worker *w, const rfl_matches *matches,
                             const rfl_match_column *column, rfl_pairs rows, rfl_vector *out) {
    rfl_reach reach;
    rfl_answers values;
    uint32_t *counts, *places;
    RFL_TRY(rfl_xpath_reach(w, &(rfl_frame){matches->outline, rows}, column->expr, &reach));
    RFL_NEW(w, &w->scratch, counts, reach.groups);
    RFL_SCRATCH(w, places, reach.groups);
    for (uint32_t i = 0; i < reach.pairs.count; i++) {
        counts[reach.pairs.items[i].row]++;
        places[reach.pairs.items[i].row] = i;
    }
    for (size_t group = 0; group < reach.groups; group++)
        if (counts[group] > 1) return fail_several(w, matches, column, counts[group]);
    RFL_TRY(rfl_pairs_read(w, matches->outline, reach.pairs, RFL_XPATH_STRING, &values));
    for (size_t i = 0; i < rows.count; i++) {
        uint32_t group = rfl_reach_group(&reach, i);
        out->nulls[i] = !counts[group];
        out->strings[i] = counts[group] ? values.strings[places[group]] : RFL_STRING("");
    }
    return RFL_OK;
}

static rfl_status read_values(rfl_worker *w, const rfl_matches *matches,
                              const rfl_match_column *column, rfl_pairs rows, rfl_vector *out) {
    rfl_answers values = {out->strings};
    RFL_TRY(
        column->expr->type == RFL_XPATH_NODES
            ? read_nodes(w, matches, column, rows, out)
            : rfl_xpath_strings(w, &(rfl_frame){matches->outline, rows}, column->expr, &values));
    out->strings = values.strings;
    return rfl_match_column_convert(w, column, rows.count, out);
}

/* For nodes of one path. */
static rfl_status print_nodes(rfl_worker *w, const rfl_outline *outline, rfl_pairs nodes,
                              rfl_xml_printer *printer, rfl_buffer *text, rfl_string *out) {
    rfl_stored at;
    for (size_t done = 0; done < nodes.count; done += at.count) {
        RFL_TRY(rfl_pairs_locate(w, outline, nodes.items + done, nodes.count - done, &at));
        for (size_t i = 0; i < at.count; i++) {
            text->size = 0;
            RFL_TRY(rfl_xml_print(w, printer, (rfl_xml_node){at.stretch, at.path, at.instances[i]},
                                  text));
            out[done + i] = (rfl_string){(char *)text->data, text->size};
            RFL_TRY(rfl_strings_own(w, &w->scratch, &out[done + i], 1));
        }
    }
    return RFL_OK;
}

static rfl_status print_rows(rfl_worker *w, const rfl_outline *outline, rfl_pairs rows,
                             rfl_xml_printer *printer, rfl_buffer *text, rfl_string *out) {
    rfl_pairs run;
    for (size_t done = 0; done < rows.count; done += run.count) {
        run = rfl_pairs_of_path(rows, done);
        rfl_path_kind kind = outline->paths[rfl_node_path(run.items->node)].kind;
        if (kind != RFL_PATH_ATTRIBUTE && !rfl_path_is_text(kind)) {
            RFL_TRY(print_nodes(w, outline, run, printer, text, out + done));
            continue;
        }
        rfl_answers values;
        RFL_TRY(rfl_pairs_read(w, outline, run, RFL_XPATH_STRING, &values));
        memcpy(out + done, values.strings, run.count * sizeof *out);
    }
    return RFL_OK;
}

static rfl_status read_markup(rfl_worker *w, const rfl_outline *outline, rfl_pairs rows,
                              rfl_string *out) {
    rfl_xml_printer *printer;
    rfl_buffer text = {0};
    RFL_TRY(rfl_xml_printer_create(w, outline->forest, &printer));
    rfl_status status = print_rows(w, outline, rows, printer, &text, out);
    rfl_buffer_free(&text);
    rfl_xml_printer_free(printer);
    return status;
}

rfl_status rfl_matches_read(rfl_worker *w, const rfl_matches *matches,
                            const rfl_match_column *column, rfl_pairs rows, uint64_t first,
                            rfl_vector *out) {
    bool numbers = column->kind == RFL_MATCH_NUMBER;
    RFL_TRY(rfl_vector_create(w, &w->scratch, rfl_type_of(numbers ? RFL_INTEGER : RFL_TEXT),
                              rows.count, column->kind == RFL_MATCH_VALUE, out));
    if (column->kind == RFL_MATCH_VALUE) return read_values(w, matches, column, rows, out);
    if (column->kind == RFL_MATCH_MARKUP)
        return read_markup(w, matches->outline, rows, out->strings);
    for (size_t i = 0; i < rows.count; i++) out->ints[i] = (int64_t)(first + rows.items[i].row);
    return RFL_OK;
}
