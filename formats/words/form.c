#include "formats/words/form.h"

#include <errno.h>

#include "formats/value/scan.h"

static const struct {
    const char *name;
    rfl_string bytes;
} ends[RFL_END_COUNT] = {{"lf", {"\n", 1}}, {"crlf", {"\r\n", 2}}, {"none", {"", 0}}};

rfl_status rfl_form_parse(rfl_worker *w, rfl_string text, rfl_form *out) {
    rfl_string rest = text;
    *out = (rfl_form){0};
    while (out->end < RFL_END_COUNT && !rfl_take_word(&rest, rfl_string_of(ends[out->end].name)))
        out->end++;
    out->has_mark = rfl_take_word(&rest, RFL_STRING(",bom"));
    out->is_raw = rfl_take_word(&rest, RFL_STRING(",raw"));
    out->was_packed = rfl_take_word(&rest, RFL_STRING(",unpacked"));
    if (rfl_take_word(&rest, RFL_STRING(",charset="))) out->charset = rest;
    if (out->end < RFL_END_COUNT && rest.size == out->charset.size) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "\"%.*s\" in " RFL_FORM_COLUMN " is not the form of a line",
                    RFL_SHOW(text));
}

rfl_status rfl_form_print(rfl_worker *w, rfl_arena *arena, const rfl_form *form, rfl_string *out) {
    const char *text;
    RFL_TRY_ALLOC(text,
                  rfl_arena_printf(w, arena, "%s%s%s%s%s%.*s", ends[form->end].name,
                                   form->has_mark ? ",bom" : "", form->is_raw ? ",raw" : "",
                                   form->was_packed ? ",unpacked" : "",
                                   form->charset.size ? ",charset=" : "", (int)form->charset.size,
                                   form->charset.size ? form->charset.data : ""));
    *out = rfl_string_of(text);
    return RFL_OK;
}

void rfl_recoder_close(rfl_recoder *recoder) {
    if (*recoder->charset) iconv_close(recoder->converter);
    *recoder->charset = '\0';
}

static rfl_status open_recoder(rfl_worker *w, rfl_recoder *recoder, rfl_string charset) {
    if (rfl_string_equal(charset, rfl_string_of(recoder->charset))) return RFL_OK;
    rfl_recoder_close(recoder);
    char *name = recoder->charset;
    if (charset.size < sizeof recoder->charset && *charset.data) {
        *(char *)mempcpy(name, charset.data, charset.size) = '\0';
        recoder->converter =
            recoder->to_utf8 ? iconv_open("UTF-8", name) : iconv_open(name, "UTF-8");
        if ((intptr_t)recoder->converter != -1) return RFL_OK;
    }
    *name = '\0';
    return rfl_fail(w, RFL_INVALID, "unknown character set \"%.*s\"; `iconv -l` lists them",
                    RFL_SHOW(charset));
}

rfl_status rfl_recode(rfl_worker *w, rfl_recoder *recoder, rfl_string charset, rfl_string text,
                      rfl_buffer *out, bool *done) {
    *done = true;
    if (charset.size == 0) return rfl_buffer_append(w, out, text.data, text.size);
    RFL_TRY(open_recoder(w, recoder, charset));
    iconv(recoder->converter, NULL, NULL, NULL, NULL);
    char *in = (char *)text.data;
    do {
        RFL_TRY(rfl_buffer_reserve(w, out, text.size + 16));
        char *to = (char *)out->data + out->size;
        size_t room = out->capacity - out->size;
        *done = iconv(recoder->converter, &in, &text.size, &to, &room) != (size_t)-1 &&
                iconv(recoder->converter, NULL, NULL, &to, &room) != (size_t)-1;
        out->size = out->capacity - room;
    } while (!*done && errno == E2BIG);
    return RFL_OK;
}

rfl_status rfl_form_write(rfl_worker *w, rfl_recoder *recoder, const rfl_form *form,
                          rfl_string text, rfl_buffer *out, bool *done) {
    *done = true;
    if (form->has_mark)
        RFL_TRY(rfl_recode(w, recoder, form->charset, RFL_STRING("\ufeff"), out, done));
    if (*done)
        RFL_TRY(
            rfl_recode(w, recoder, form->is_raw ? RFL_STRING("") : form->charset, text, out, done));
    return *done ? rfl_recode(w, recoder, form->charset, ends[form->end].bytes, out, done) : RFL_OK;
}

/* Uses the slack of `out`. */
static rfl_status write_plainly(rfl_worker *w, rfl_string text, rfl_string end, rfl_buffer *out) {
    RFL_TRY(rfl_buffer_reserve(w, out, text.size + end.size));
    if (text.size) memcpy(out->data + out->size, text.data, text.size);
    memcpy(out->data + out->size + text.size, end.size == 1 ? "\n" : "\r\n", 2);
    out->size += text.size + end.size;
    return RFL_OK;
}

static rfl_status write_lines(rfl_worker *w, rfl_recoder *recoder, const rfl_vector *texts,
                              const rfl_vector *forms, size_t count, rfl_buffer *out) {
    rfl_form form = {0};
    rfl_string known = RFL_STRING("lf");
    for (size_t i = 0; i < count; i++) {
        rfl_string text = rfl_vector_is_null(texts, i) ? RFL_STRING("") : texts->strings[i];
        rfl_string name = rfl_vector_is_null(forms, i) ? RFL_STRING("lf") : forms->strings[i];
        if (name.data != known.data || name.size != known.size) {
            if (!rfl_string_equal(name, known)) RFL_TRY(rfl_form_parse(w, name, &form));
            known = name;
        }
        bool done = true;
        RFL_TRY(form.has_mark || form.charset.size
                    ? rfl_form_write(w, recoder, &form, text, out, &done)
                    : write_plainly(w, text, ends[form.end].bytes, out));
        if (!done)
            return rfl_fail(w, RFL_INVALID,
                            "%.*s cannot hold the line \"%.*s\"; set its " RFL_FORM_COLUMN
                            " to NULL to write it as UTF-8",
                            RFL_SHOW(form.charset), RFL_SHOW(text));
    }
    return RFL_OK;
}

rfl_status rfl_lines_write(rfl_worker *w, const rfl_vector *texts, const rfl_vector *forms,
                           size_t count, rfl_buffer *out) {
    rfl_recoder recoder = {0};
    rfl_status status = write_lines(w, &recoder, texts, forms, count, out);
    rfl_recoder_close(&recoder);
    return status;
}
