#include "engine/xml/load.h"

#include "engine/table/schema.h"
#include "engine/table/snapshot.h"
#include "engine/xml/store.h"
#include "formats/xml/read.h"
#include "formats/xml/text.h"

enum { MOST_EXAMINED = 8, MOST_PATHS = 1 << 20 };

/* A file that cannot be read is left for the load to explain. A pipe stays open. */
static rfl_status examine(rfl_worker *w, const char *path, rfl_source *source, bool *out) {
    rfl_buffer head = {0};
    rfl_status status = rfl_source_open(w, path, "UTF-8", source);
    if (status == RFL_OK) status = rfl_source_peek(w, source, &head);
    *out = status == RFL_OK && rfl_xml_recognize(path, (rfl_string){(char *)head.data, head.size});
    rfl_buffer_free(&head);
    if (source->is_regular) rfl_source_put_back(source);
    return status == RFL_NOMEM || status == RFL_CANCELLED ? status : RFL_OK;
}

/* Of several pipes only the first is looked at, as the others may have no writer until it ends. */
static rfl_status all_are_xml(rfl_worker *w, const char *const *paths, size_t count,
                              rfl_source *peeked, bool *out) {
    *out = true;
    for (size_t i = 0; *out && i < RFL_MIN(count, MOST_EXAMINED); i++) {
        uint64_t size = 0;
        if (rfl_xml_recognize(paths[i], RFL_STRING(""))) continue;
        *out = rfl_source_examine(w, paths[i], &size) == RFL_OK;
        if (!*out || (i && !size)) continue;
        rfl_source other = {0};
        rfl_status status = examine(w, paths[i], i ? &other : peeked, out);
        rfl_source_close(&other);
        RFL_TRY(status);
    }
    return RFL_OK;
}

rfl_status rfl_xml_guess(rfl_worker *w, const rfl_table *table, const char *const *paths,
                         size_t count, rfl_load_settings *settings) {
    if (!settings->format && !settings->is_xml && count) {
        /* A table of text takes any file. One of XML takes any whose name is not another format's.
         */
        if (rfl_table_is_xml(table))
            settings->is_xml = rfl_xml_recognize(paths[0], RFL_STRING("<?xml"));
        else if (!rfl_table_is_text(table))
            RFL_TRY(all_are_xml(w, paths, count, settings->peeked, &settings->is_xml));
    }
    return table->commit ? rfl_table_check_kind(w, table, settings->is_xml) : RFL_OK;
}

static rfl_status write_segment(rfl_worker *w, void *change, uint32_t units,
                                const rfl_buffer *tree) {
    if (!change) return RFL_OK;
    rfl_string bytes = {(const char *)tree->data, tree->size};
    RFL_TRY(rfl_change_begin_segment(w, change, units));
    RFL_TRY(rfl_change_add_section(w, change, RFL_STRING(RFL_TREE_SECTION), bytes));
    return rfl_change_end_segment(w, change);
}

rfl_tree_settings rfl_xml_settings(rfl_worker *w, rfl_change *change, uint64_t segment_rows,
                                   rfl_column_options columns) {
    return (rfl_tree_settings){rfl_memory_available(w) / 8 * 5, (uint32_t)segment_rows, columns,
                               write_segment, change};
}

static rfl_status check_options(rfl_worker *w, const riffle_option *options) {
    static const char *const known[] = {"dry-run",   "format",     "charset",      "replace",
                                        "at",        "batch-id",   "store",        "favor",
                                        "word-code", "word-block", "segment-rows", "chunk-size"};
    for (; options && options->name; options++) {
        size_t i = 0;
        while (i < RFL_LENGTH(known) && strcmp(known[i], options->name) != 0) i++;
        if (i == RFL_LENGTH(known))
            return rfl_fail(w, RFL_UNSUPPORTED, "--%s does not apply to XML", options->name);
    }
    return RFL_OK;
}

typedef struct {
    rfl_xml_input input;
    riffle_db *db;
    const rfl_load_settings *settings;
    rfl_tree_builder *builder;
    uint64_t done_bytes, total_bytes;
    bool has_told; /* of a DTD that it did not read */
} loader;

static void tell_progress(rfl_xml_input *input) {
    const loader *l = (loader *)input;
    rfl_db_progress(l->db, l->done_bytes + input->source->consumed, l->total_bytes);
}

static void tell_unread(rfl_xml_input *input, const char *identifier) {
    loader *l = (loader *)input;
    if (!l->has_told)
        rfl_db_notice(l->db,
                      "%s: %.200s is not a DTD file in the same folder, so it is not read, and its "
                      "default attributes are left out",
                      input->path, identifier);
    l->has_told = true;
}

static rfl_status add_sizes(rfl_worker *w, loader *l, const char *const *paths, size_t count) {
    bool all_known = true;
    for (size_t i = 0; i < count; i++) {
        uint64_t size = 0;
        const char *path;
        RFL_TRY_ALLOC(path, rfl_load_locate(w, &w->scratch, l->settings, paths[i]));
        rfl_status status = rfl_source_examine(w, path, &size);
        if (status != RFL_OK) rfl_error_prefix(w, "%s", paths[i]);
        RFL_TRY(status);
        l->total_bytes += size;
        all_known &= size > 0;
    }
    if (!all_known) l->total_bytes = 0;
    return RFL_OK;
}

static rfl_status load_file(rfl_worker *w, loader *l, rfl_source *peeked, const char *path) {
    rfl_source source;
    RFL_TRY_ALLOC(l->input.location, rfl_load_locate(w, &w->scratch, l->settings, path));
    rfl_status status = rfl_source_take(w, peeked, l->input.location, "UTF-8", &source);
    if (status != RFL_OK) rfl_error_prefix(w, "%s", path);
    l->input.path = path;
    l->input.source = &source;
    if (status == RFL_OK) status = rfl_xml_read(w, &l->input, l->builder);
    if (status == RFL_OK) tell_progress(&l->input);
    l->input.source = NULL;
    l->done_bytes += source.consumed;
    rfl_source_close(&source);
    return status;
}

rfl_status rfl_xml_load(riffle_db *db, rfl_change *change, const rfl_load_settings *settings,
                        const riffle_option *options, const char *const *paths, size_t count,
                        rfl_xml_loaded *out) {
    rfl_worker *w = db->w;
    loader l = {{.charset = settings->charset, tell_progress, tell_unread}, db, settings};
    RFL_TRY(check_options(w, options));
    if (settings->rule_count)
        return rfl_fail(w, RFL_UNSUPPORTED, "for XML, --store takes only *, for all paths");
    RFL_TRY(add_sizes(w, &l, paths, count));
    out->containers =
        (rfl_column_options){settings->encoding, settings->favor_size, .words = settings->words};
    if (!settings->replace)
        out->containers = rfl_store_merge(rfl_table_manifest(rfl_change_base(change))->containers,
                                          out->containers);
    rfl_tree_settings tree = rfl_xml_settings(w, settings->dry_run ? NULL : change,
                                              settings->segment_rows, out->containers);
    tree.most_paths = MOST_PATHS;
    RFL_TRY(rfl_tree_builder_create(w, &tree, &l.builder));
    rfl_status status = RFL_OK;
    for (size_t i = 0; i < count && status == RFL_OK; i++)
        status = load_file(w, &l, settings->peeked, paths[i]);
    if (status == RFL_OK) status = rfl_tree_flush(w, l.builder);
    out->records = rfl_tree_builder_records(l.builder);
    out->input_bytes = l.done_bytes;
    rfl_tree_builder_free(l.builder);
    return status;
}
