#include "formats/xml/text.h"

#include "formats/value/scan.h"

enum { HEAD = 1 << 16, SAMPLE = 1024 };

static bool is_letter(char c) {
    return rfl_ascii_lower(c) >= 'a' && rfl_ascii_lower(c) <= 'z';
}

static bool contains(rfl_string text, const char *part) {
    return memmem(text.data, text.size, part, strlen(part)) != NULL;
}

/* A bare tag also starts lines of chat logs, so it takes an end tag or an attribute as well. */
static bool starts_as_xml(rfl_string text) {
    text = rfl_trim(text);
    if (rfl_take_word(&text, RFL_STRING("<?xml"))) return true;
    if (rfl_take_word(&text, RFL_STRING("<!doctype html")) ||
        rfl_take_word(&text, RFL_STRING("<html")))
        return false;
    if (rfl_take_word(&text, RFL_STRING("<!doctype ")) || rfl_take_word(&text, RFL_STRING("<!--")))
        return true;
    return rfl_take(&text, '<') && text.size && (is_letter(*text.data) || *text.data == '_') &&
           (contains(text, "</") || contains(text, "/>") || contains(text, "=\""));
}

bool rfl_xml_recognize(const char *path, rfl_string head) {
    static const char *const others[] = {"csv", "tsv", "json", "jsonl", "txt",
                                         "md",  "htm", "html", "php",   "vue"};
    rfl_string name = rfl_without_archive_extension(rfl_string_of(path));
    if (rfl_drop_extension(&name, "xml")) return true;
    for (size_t i = 0; i < RFL_LENGTH(others); i++)
        if (rfl_drop_extension(&name, others[i])) return false;
    /* Without its zeros and its mark, the start of UTF-16 or UTF-32 reads as ASCII. */
    char sample[SAMPLE];
    size_t size = 0;
    for (size_t i = 0; i < head.size && size < SAMPLE; i++)
        if (head.data[i] && (i > 3 || (uint8_t)head.data[i] < 128)) sample[size++] = head.data[i];
    return size && starts_as_xml((rfl_string){sample, size});
}

/* Empty unless the text starts with a declaration that names a set. */
static rfl_string declared_charset(rfl_string text) {
    const char *end = memmem(text.data, text.size, "?>", 2);
    if (!end || !rfl_take_word(&text, RFL_STRING("<?xml")) || !rfl_is_space(*text.data))
        return RFL_STRING("");
    const char *at = memmem(text.data, (size_t)(end - text.data), "encoding", strlen("encoding"));
    if (!at) return RFL_STRING("");
    for (at += strlen("encoding"); at < end && (rfl_is_space(*at) || strchr("=\"'", *at));) at++;
    size_t size = 0;
    while (is_letter(at[size]) || rfl_is_digit(at[size]) || at[size] == '-' || at[size] == '_' ||
           at[size] == '.')
        size++;
    return (rfl_string){at, size};
}

rfl_status rfl_xml_read_head(rfl_worker *w, rfl_arena *arena, rfl_source *source,
                             const char *charset, rfl_buffer *out) {
    RFL_TRY(rfl_source_read(w, source, HEAD, out));
    rfl_string head = {(const char *)out->data, out->size};
    if (!charset) charset = rfl_charset_marked(head);
    if (!charset) {
        /* A declaration that can be read as ASCII is wrong if it names a form of Unicode but UTF-8:
         * the file has been converted since. */
        rfl_string name = declared_charset(head), rest = name;
        if (!name.size || rfl_take_word(&rest, RFL_STRING("utf-16")) ||
            rfl_take_word(&rest, RFL_STRING("utf-32")))
            return RFL_OK;
        RFL_TRY_ALLOC(charset, rfl_arena_copy(w, arena, name));
    }
    source->charset = (rfl_charset){.name = charset};
    rfl_status status = rfl_charset_decode(w, &source->charset, out, 0, false, source->ended);
    if (source->charset.mode == RFL_CHARSET_UNDECIDED) out->size = 0;
    return status;
}
