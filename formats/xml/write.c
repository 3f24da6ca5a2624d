#include "formats/xml/write.h"

enum { IN_TEXT = 1, IN_ATTRIBUTE = 2 };

/* A parser would turn a bare CR into LF, and in an attribute any white space into a space. */
static const struct {
    char text[6];
    uint8_t size, where;
} escapes[UINT8_MAX + 1] = {
    ['&'] = {"&amp;", 5, IN_TEXT | IN_ATTRIBUTE},
    ['<'] = {"&lt;", 4, IN_TEXT | IN_ATTRIBUTE},
    ['>'] = {"&gt;", 4, IN_TEXT | IN_ATTRIBUTE},
    ['\r'] = {"&#13;", 5, IN_TEXT | IN_ATTRIBUTE},
    ['\n'] = {"&#10;", 5, IN_ATTRIBUTE},
    ['\t'] = {"&#9;", 4, IN_ATTRIBUTE},
    ['"'] = {{'&', 'q', 'u', 'o', 't', ';'}, 6, IN_ATTRIBUTE},
};

RFL_INLINE rfl_status put(rfl_worker *w, rfl_buffer *out, rfl_string text) {
    RFL_TRY(rfl_buffer_reserve(w, out, text.size));
    if (text.size) memcpy(out->data + out->size, text.data, text.size);
    out->size += text.size;
    return RFL_OK;
}

RFL_INLINE rfl_status put_between(rfl_worker *w, rfl_buffer *out, rfl_string before,
                                  rfl_string text, rfl_string after) {
    RFL_TRY(put(w, out, before));
    RFL_TRY(put(w, out, text));
    return put(w, out, after);
}

static rfl_status put_escaped(rfl_worker *w, rfl_buffer *out, rfl_string text, unsigned where) {
    size_t done = 0;
    for (size_t at = 0; at < text.size; at++) {
        uint8_t byte = (uint8_t)text.data[at];
        if (RFL_LIKELY(!(escapes[byte].where & where))) continue;
        RFL_TRY(put(w, out, (rfl_string){text.data + done, at - done}));
        RFL_TRY(put(w, out, (rfl_string){escapes[byte].text, escapes[byte].size}));
        done = at + 1;
    }
    return put(w, out, (rfl_string){text.data + done, text.size - done});
}

RFL_INLINE rfl_status end_tag(rfl_worker *w, rfl_xml_writer *writer) {
    if (!writer->in_tag) return RFL_OK;
    writer->in_tag = false;
    return put(w, writer->out, RFL_STRING(">"));
}

RFL_INLINE rfl_status end_node(rfl_worker *w, rfl_xml_writer *writer, const rfl_path *path) {
    return path->depth == 1 && writer->in_document ? put(w, writer->out, RFL_STRING("\n")) : RFL_OK;
}

static rfl_status write_open(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                             bool continued) {
    rfl_xml_writer *writer = (rfl_xml_writer *)self;
    writer->in_document |= path->depth == 0;
    if (continued) return RFL_OK;
    if (path->depth == 0)
        return put(w, writer->out, RFL_STRING("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"));
    RFL_TRY(end_tag(w, writer));
    writer->in_tag = true;
    return put_between(w, writer->out, RFL_STRING("<"), path->name, RFL_STRING(""));
}

static rfl_status write_close(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                              bool unfinished) {
    rfl_xml_writer *writer = (rfl_xml_writer *)self;
    if (unfinished || path->depth == 0) return RFL_OK;
    RFL_TRY(writer->in_tag
                ? put(w, writer->out, RFL_STRING("/>"))
                : put_between(w, writer->out, RFL_STRING("</"), path->name, RFL_STRING(">")));
    writer->in_tag = false;
    return end_node(w, writer, path);
}

static rfl_status write_content(rfl_worker *w, rfl_buffer *out, const rfl_path *path,
                                rfl_string value) {
    switch (path->kind) {
    case RFL_PATH_COMMENT: return put_between(w, out, RFL_STRING("<!--"), value, RFL_STRING("-->"));
    case RFL_PATH_INSTRUCTION:
        RFL_TRY(put_between(w, out, RFL_STRING("<?"), path->name, (rfl_string){" ", !!value.size}));
        return put_between(w, out, RFL_STRING(""), value, RFL_STRING("?>"));
    case RFL_PATH_DOCTYPE: return put(w, out, value);
    default: return put_escaped(w, out, value, IN_TEXT);
    }
}

static rfl_status write_leaf(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                             rfl_string value) {
    rfl_xml_writer *writer = (rfl_xml_writer *)self;
    if (path->kind == RFL_PATH_SOURCE) return RFL_OK;
    if (path->kind == RFL_PATH_ATTRIBUTE || path->kind == RFL_PATH_NAMESPACE) {
        RFL_TRY(put_between(w, writer->out, (rfl_string){" ", writer->in_tag}, path->name,
                            RFL_STRING("=\"")));
        RFL_TRY(put_escaped(w, writer->out, value, IN_ATTRIBUTE));
        return put(w, writer->out, RFL_STRING("\""));
    }
    RFL_TRY(end_tag(w, writer));
    RFL_TRY(write_content(w, writer->out, path, value));
    return end_node(w, writer, path);
}

rfl_xml_writer rfl_xml_writer_of(rfl_buffer *out) {
    return (rfl_xml_writer){{write_open, write_close, write_leaf}, out};
}
