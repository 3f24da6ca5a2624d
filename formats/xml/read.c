#include "formats/xml/read.h"

/* Shows the limits on entities, which some builds of expat.h declare only on request. */
#define XML_DTD 1
#include <expat.h>

#include "formats/xml/entities.h"
#include "formats/xml/text.h"

enum {
    CHUNK = 1 << 18,
    LONGEST_TOKEN = 1 << 29,
    DEEPEST_DTD = 16, /* files inside each other */
    /* Entities and default attributes may give this much, or this many times the input. */
    FREE_EXPANSION = 8 << 20,
    MOST_EXPANSION = 100,
    /* Between the parts of a name that has a namespace. No document can hold it. */
    SEPARATOR = 1,
};

typedef struct {
    rfl_worker *w;
    rfl_xml_input *input;
    rfl_tree_builder *builder;
    XML_Parser parser; /* the innermost: a DTD file has its own */
    rfl_status status; /* of the handlers */
    bool has_place;    /* the error says where it is */
    bool is_starved;   /* expat was refused memory, which it may blame on the document */
    unsigned dtd_depth;
    rfl_arena arena;

    rfl_buffer name;
    rfl_buffer namespaces; /* of the coming element: a prefix and a URI each, with terminators */
    uint64_t input_size, attribute_size;

    /* The document's text until the root starts, and where in it the DOCTYPE's subset does. */
    rfl_buffer prolog, doctype;
    size_t subset_at;
    bool has_root, in_doctype, in_attribute_list;

    rfl_entities entities;
    bool has_external_dtd; /* or parameter entities: either makes expat lenient */
    bool wants_markup;     /* the default handler is being given a start tag */
    const char *unread;    /* a DTD that was passed over */
} reader;

/* ---- Memory ---- */

/* Expat's allocator takes no argument, so this says whose budget to charge. */
static _Thread_local reader *paying;

/* Each block starts with its size, for the sake of reallocation. */
enum { BLOCK_HEADER = 16 };

static void *allocate(size_t size) {
    char *block = size < SIZE_MAX / 2 ? rfl_allocate(paying->w, size + BLOCK_HEADER, 1) : NULL;
    paying->is_starved |= !block;
    return block ? (char *)memcpy(block, &size, sizeof size) + BLOCK_HEADER : NULL;
}

static void release(void *memory) {
    if (memory) rfl_free((char *)memory - BLOCK_HEADER);
}

static void *reallocate(void *memory, size_t size) {
    void *moved = allocate(size);
    if (!moved || !memory) return moved;
    memcpy(moved, memory, RFL_MIN(size, rfl_load64((char *)memory - BLOCK_HEADER)));
    release(memory);
    return moved;
}

/* ---- Nodes ---- */

/* Ends the parse at a failure. Expat may still call a few handlers, which must then do nothing. */
#define HANDLE(r, call)                                                                            \
    do {                                                                                           \
        if (RFL_LIKELY((r)->status == RFL_OK) && RFL_UNLIKELY(((r)->status = (call)) != RFL_OK))   \
            XML_StopParser((r)->parser, XML_FALSE);                                                \
    } while (0)

/* Expat gives "local", "URI local" or "URI local prefix". */
static rfl_status read_label(reader *r, rfl_path_kind kind, const char *name, rfl_label *out) {
    const char *end = strchrnul(name, SEPARATOR);
    *out = (rfl_label){kind, {name, (size_t)(end - name)}, RFL_STRING("")};
    if (RFL_LIKELY(!*end)) return RFL_OK;
    const char *local = end + 1;
    end = strchrnul(local, SEPARATOR);
    *out = (rfl_label){kind, {local, (size_t)(end - local)}, out->name};
    if (!*end) return RFL_OK;
    r->name.size = 0;
    RFL_TRY(rfl_buffer_append(r->w, &r->name, end + 1, strlen(end + 1)));
    RFL_TRY(rfl_buffer_append(r->w, &r->name, ":", 1));
    RFL_TRY(rfl_buffer_append(r->w, &r->name, local, out->name.size));
    out->name = (rfl_string){(const char *)r->name.data, r->name.size};
    return RFL_OK;
}

static rfl_status add_leaf(reader *r, rfl_path_kind kind, const char *name, rfl_string value) {
    rfl_label label = {kind, rfl_string_of(name), RFL_STRING("")};
    return rfl_tree_add_leaf(r->w, r->builder, &label, value);
}

static rfl_status add_namespaces(reader *r) {
    for (size_t at = 0; at < r->namespaces.size;) {
        const char *name = (const char *)r->namespaces.data + at;
        rfl_string uri = rfl_string_of(name + strlen(name) + 1);
        RFL_TRY(add_leaf(r, RFL_PATH_NAMESPACE, name, uri));
        r->attribute_size += uri.size;
        at += strlen(name) + uri.size + 2;
    }
    r->namespaces.size = 0;
    return RFL_OK;
}

static rfl_status refuse_expansion(reader *r) {
    return rfl_fail(r->w, RFL_INVALID,
                    "entities or default attributes expand to more than %d times the size of the "
                    "document, which is the limit",
                    MOST_EXPANSION);
}

static rfl_status add_element(reader *r, const char *name, const char **attributes) {
    rfl_label label;
    r->has_root = true;
    RFL_TRY(read_label(r, RFL_PATH_ELEMENT, name, &label));
    RFL_TRY(rfl_tree_add_open(r->w, r->builder, &label));
    RFL_TRY(add_namespaces(r));
    for (; *attributes; attributes += 2) {
        rfl_string value = rfl_string_of(attributes[1]);
        RFL_TRY(read_label(r, RFL_PATH_ATTRIBUTE, attributes[0], &label));
        RFL_TRY(rfl_tree_add_leaf(r->w, r->builder, &label, value));
        r->attribute_size += label.name.size + value.size;
    }
    bool is_bomb = r->attribute_size > FREE_EXPANSION + MOST_EXPANSION * r->input_size;
    return is_bomb ? refuse_expansion(r) : RFL_OK;
}

static void on_start(void *data, const char *name, const char **attributes) {
    reader *r = data;
    if (r->has_external_dtd && (*attributes || r->namespaces.size)) {
        r->wants_markup = true;
        XML_DefaultCurrent(r->parser);
        r->wants_markup = false;
    }
    HANDLE(r, add_element(r, name, attributes));
}

static void on_end(void *data, const char *name) {
    reader *r = data;
    (void)name;
    HANDLE(r, rfl_tree_add_close(r->w, r->builder));
}

static void on_namespace(void *data, const char *prefix, const char *uri) {
    reader *r = data;
    HANDLE(r, rfl_buffer_printf(r->w, &r->namespaces, "xmlns%s%s%c%s%c", prefix ? ":" : "",
                                prefix ? prefix : "", 0, uri ? uri : "", 0));
}

static void on_text(void *data, const char *text, int size) {
    reader *r = data;
    HANDLE(r, rfl_tree_add_text(r->w, r->builder, (rfl_string){text, (size_t)size}));
}

static void on_comment(void *data, const char *text) {
    reader *r = data;
    if (!r->in_doctype) HANDLE(r, add_leaf(r, RFL_PATH_COMMENT, "", rfl_string_of(text)));
}

static void on_instruction(void *data, const char *target, const char *text) {
    reader *r = data;
    if (!r->in_doctype) HANDLE(r, add_leaf(r, RFL_PATH_INSTRUCTION, target, rfl_string_of(text)));
}

/* ---- The DTD ---- */

static rfl_status add_literal(reader *r, const char *before, const char *text) {
    char quote = strchr(text, '"') ? '\'' : '"';
    return rfl_buffer_printf(r->w, &r->doctype, "%s %c%s%c", before, quote, text, quote);
}

/* Expat is at the "[" or the ">" that follows the identifiers. */
static void on_doctype(void *data, const char *name, const char *system, const char *public,
                       int has_subset) {
    reader *r = data;
    r->in_doctype = true;
    r->has_external_dtd |= system != NULL;
    r->subset_at = has_subset ? (size_t)XML_GetCurrentByteIndex(r->parser) : 0;
    HANDLE(r, rfl_buffer_printf(r->w, &r->doctype, "<!DOCTYPE %s", name));
    if (public) HANDLE(r, add_literal(r, " PUBLIC", public));
    if (system) HANDLE(r, add_literal(r, public ? "" : " SYSTEM", system));
}

static rfl_status add_doctype(reader *r) {
    size_t end = (size_t)XML_GetCurrentByteIndex(r->parser);
    if (r->subset_at && r->subset_at < end && end <= r->prolog.size) {
        RFL_TRY(rfl_buffer_append(r->w, &r->doctype, " ", 1));
        RFL_TRY(rfl_buffer_append(r->w, &r->doctype, r->prolog.data + r->subset_at,
                                  end - r->subset_at));
    }
    RFL_TRY(rfl_buffer_append(r->w, &r->doctype, ">", 1));
    return add_leaf(r, RFL_PATH_DOCTYPE, "",
                    (rfl_string){(char *)r->doctype.data, r->doctype.size});
}

static void on_doctype_end(void *data) {
    reader *r = data;
    r->in_doctype = false;
    HANDLE(r, add_doctype(r));
}

static rfl_status refuse_entity(reader *r, rfl_string name) {
    if (!r->unread)
        return rfl_fail(r->w, RFL_INVALID, "the entity &%.*s; is not declared", RFL_SHOW(name));
    return rfl_fail(r->w, RFL_INVALID,
                    "the entity &%.*s; is not declared; if %.200s has it, put that file beside "
                    "the document, as a DTD is read from nowhere else",
                    RFL_SHOW(name), r->unread);
}

static void on_entity(void *data, const char *name, int is_parameter, const char *value, int size,
                      const char *base, const char *system, const char *public,
                      const char *notation) {
    reader *r = data;
    (void)base, (void)system, (void)public, (void)notation;
    r->has_external_dtd |= is_parameter;
    if (!is_parameter)
        HANDLE(r, rfl_entities_declare(r->w, &r->entities, rfl_string_of(name),
                                       (rfl_string){value, value ? (size_t)size : 0}));
}

static void on_skipped(void *data, const char *name, int is_parameter) {
    reader *r = data;
    r->has_external_dtd = true;
    if (!is_parameter) HANDLE(r, refuse_entity(r, rfl_string_of(name)));
}

static rfl_status check_references(reader *r, rfl_string markup) {
    rfl_string unknown;
    RFL_TRY(rfl_entities_find_unknown(r->w, &r->entities, markup, &unknown));
    return unknown.data ? refuse_entity(r, unknown) : RFL_OK;
}

/* Gets a start tag when asked to, and each token of the declarations that have no handler. */
static void on_markup(void *data, const char *text, int size) {
    reader *r = data;
    rfl_string markup = {text, (size_t)size};
    if (r->in_doctype && size && (*text == '<' || *text == '>'))
        r->in_attribute_list = rfl_string_equal(markup, RFL_STRING("<!ATTLIST"));
    if (r->wants_markup || r->in_attribute_list) HANDLE(r, check_references(r, markup));
}

/* ---- Files ---- */

static rfl_status explain(reader *r) {
    enum XML_Error code = XML_GetErrorCode(r->parser);
    const char *reason = XML_ErrorString(code);
    if (r->is_starved || code == XML_ERROR_NO_MEMORY)
        return rfl_fail(r->w, RFL_NOMEM, "out of memory for the XML parser; raise --memory");
    switch (code) {
    case XML_ERROR_AMPLIFICATION_LIMIT_BREACH: return refuse_expansion(r);
    case XML_ERROR_NO_ELEMENTS:
        reason = r->has_root ? "the document ends before its root does" : "there is no element";
        break;
    case XML_ERROR_INVALID_TOKEN:
        reason = "this character cannot stand here; look for a bare & or <, a control character, "
                 "or text in another character set, which --charset can name";
        break;
    case XML_ERROR_JUNK_AFTER_DOC_ELEMENT:
        reason = "there is more after the root's end; a file holds one document";
        break;
    case XML_ERROR_UNBOUND_PREFIX: reason = "a namespace prefix is not declared"; break;
    case XML_ERROR_UNDEFINED_ENTITY: reason = "an entity is not declared"; break;
    default: break;
    }
    return rfl_fail(r->w, RFL_INVALID, "ill-formed XML: %s", reason);
}

static rfl_status parse(reader *r, const rfl_buffer *text, bool is_last) {
    r->input_size += text->size;
    if (!r->has_root && !r->dtd_depth)
        RFL_TRY(rfl_buffer_append(r->w, &r->prolog, text->data, text->size));
    bool parsed =
        XML_Parse(r->parser, (const char *)text->data, (int)text->size, is_last) == XML_STATUS_OK;
    return r->status != RFL_OK || (parsed && !r->is_starved) ? r->status : explain(r);
}

/* Expat starts again on a token that the text cuts, so the chunks grow with what it holds back. */
static rfl_status parse_source(reader *r, rfl_source *source, const char *charset,
                               rfl_buffer *text) {
    rfl_worker *w = r->w;
    rfl_status read = rfl_xml_read_head(w, &r->arena, source, charset, text);
    for (uint64_t given = 0;;) {
        if (read != RFL_OK && read != RFL_INVALID) return read;
        RFL_TRY(parse(r, text, read == RFL_OK && source->ended));
        if (read != RFL_OK || source->ended) return read;
        RFL_TRY(rfl_check_cancelled(w));
        if (r->input->on_progress) r->input->on_progress(r->input);
        given += text->size;
        uint64_t held = given - (uint64_t)RFL_MAX(XML_GetCurrentByteIndex(r->parser), 0);
        if (held > LONGEST_TOKEN)
            return rfl_fail(w, RFL_UNSUPPORTED, "a tag or a comment is longer than %d MiB",
                            LONGEST_TOKEN >> 20);
        text->size = 0;
        read = rfl_source_read(w, source, RFL_MAX(CHUNK, held / 4), text);
    }
}

static rfl_status parse_file(reader *r, const char *path, rfl_source *source, const char *charset) {
    rfl_buffer text = {0};
    rfl_status status = parse_source(r, source, charset, &text);
    rfl_buffer_free(&text);
    if (status == RFL_OK || status == RFL_CANCELLED || r->has_place) return status;
    rfl_error_prefix(r->w, "%s: line %lu, column %lu", strcmp(path, "-") ? path : "standard input",
                     XML_GetCurrentLineNumber(r->parser),
                     XML_GetCurrentColumnNumber(r->parser) + 1);
    r->has_place = true;
    return status;
}

static rfl_status parse_dtd(reader *r, const char *path) {
    XML_Parser outer = r->parser, inner = XML_ExternalEntityParserCreate(outer, NULL, "UTF-8");
    if (!inner) return RFL_NOMEM;
    rfl_source source;
    r->parser = inner;
    r->dtd_depth++;
    rfl_status status = rfl_source_open(r->w, path, "UTF-8", &source);
    if (status == RFL_OK)
        status = parse_file(r, path, &source, NULL);
    else
        rfl_error_prefix(r->w, "%s", path);
    r->dtd_depth--;
    r->parser = outer;
    rfl_source_close(&source);
    XML_ParserFree(inner);
    return status;
}

static rfl_status read_external(reader *r, bool is_dtd, const char *identifier) {
    const char *path;
    if (!is_dtd)
        return rfl_fail(r->w, RFL_UNSUPPORTED,
                        "an entity stands for the file %.200s, and external entities are not read; "
                        "if you trust the document, expand them with xmllint --noent",
                        identifier);
    if (r->dtd_depth == DEEPEST_DTD)
        return rfl_fail(r->w, RFL_UNSUPPORTED, "DTD files nest more than %d deep", DEEPEST_DTD);
    RFL_TRY(rfl_dtd_locate(r->w, &r->arena,
                           r->input->location ? r->input->location : r->input->path, identifier,
                           &path));
    if (path) return parse_dtd(r, path);
    if (r->unread) return RFL_OK;
    RFL_TRY_ALLOC(r->unread, rfl_arena_copy(r->w, &r->arena, rfl_string_of(identifier)));
    if (r->input->on_unread) r->input->on_unread(r->input, identifier);
    return RFL_OK;
}

static int on_external(XML_Parser parser, const char *context, const char *base, const char *system,
                       const char *public) {
    reader *r = XML_GetUserData(parser);
    (void)base, (void)public;
    if (r->status == RFL_OK) r->status = read_external(r, !context, system ? system : "");
    return r->status == RFL_OK ? XML_STATUS_OK : XML_STATUS_ERROR;
}

static void configure(XML_Parser parser, reader *r) {
    XML_SetUserData(parser, r);
    XML_SetReturnNSTriplet(parser, XML_TRUE);
    XML_SetElementHandler(parser, on_start, on_end);
    XML_SetStartNamespaceDeclHandler(parser, on_namespace);
    XML_SetCharacterDataHandler(parser, on_text);
    XML_SetCommentHandler(parser, on_comment);
    XML_SetProcessingInstructionHandler(parser, on_instruction);
    XML_SetDoctypeDeclHandler(parser, on_doctype, on_doctype_end);
    XML_SetEntityDeclHandler(parser, on_entity);
    XML_SetSkippedEntityHandler(parser, on_skipped);
    XML_SetDefaultHandlerExpand(parser, on_markup);
    XML_SetExternalEntityRefHandler(parser, on_external);
    XML_SetParamEntityParsing(parser, XML_PARAM_ENTITY_PARSING_ALWAYS);
    XML_SetBillionLaughsAttackProtectionActivationThreshold(parser, FREE_EXPANSION);
    XML_SetBillionLaughsAttackProtectionMaximumAmplification(parser, MOST_EXPANSION);
}

static rfl_status read_document(reader *r) {
    static const XML_Memory_Handling_Suite memory = {allocate, reallocate, release};
    const rfl_xml_input *input = r->input;
    RFL_TRY_ALLOC(r->parser, XML_ParserCreate_MM("UTF-8", &memory, (char[]){SEPARATOR, 0}));
    configure(r->parser, r);
    RFL_TRY(rfl_tree_add_open(r->w, r->builder, &(rfl_label){RFL_PATH_DOCUMENT}));
    rfl_string name = rfl_string_of(input->path);
    if (input->source->archive) name = rfl_without_archive_extension(name);
    RFL_TRY(add_leaf(r, RFL_PATH_SOURCE, "", name));
    RFL_TRY(parse_file(r, input->path, input->source, input->charset));
    return rfl_tree_add_close(r->w, r->builder);
}

rfl_status rfl_xml_read(rfl_worker *w, rfl_xml_input *input, rfl_tree_builder *builder) {
    reader r = {w, input, builder};
    reader *outer = paying; /* a callback may read another document */
    paying = &r;
    rfl_status status = read_document(&r);
    if (r.parser) XML_ParserFree(r.parser);
    paying = outer;
    rfl_entities_free(&r.entities);
    rfl_buffer_free(&r.name);
    rfl_buffer_free(&r.namespaces);
    rfl_buffer_free(&r.prolog);
    rfl_buffer_free(&r.doctype);
    rfl_arena_free(&r.arena);
    return status;
}
