/* Reading plain text. It comes undecoded, and a line is converted only if converting it back gives
 * the same bytes. */
#include "formats/words/lines.h"

#include <strings.h>

#include "formats/source/charset.h"
#include "formats/words/form.h"

enum { BATCH = 512, LONGEST_NUMBER = 20 };
enum { FILE_COLUMN, LINE_COLUMN, TEXT_COLUMN, FORM_COLUMN, COLUMNS };

typedef struct {
    rfl_string path;
    rfl_form form;          /* what all lines share, and the first one's mark */
    bool may_be_western;    /* each line that is not UTF-8 */
    rfl_string feed, enter; /* LF and CR as the file spells them: one code unit each */
} text_file;

/* ---- Recognizing ---- */

static size_t count_delimiters(rfl_string line, char delimiter) {
    size_t count = 0;
    bool quoted = false;
    for (size_t i = 0; i < line.size; i++) {
        quoted ^= line.data[i] == '"';
        bool in_prose = delimiter != '\t' && (i + 1 == line.size || line.data[i + 1] == ' ');
        count += line.data[i] == delimiter && !quoted && !in_prose && i > 0;
    }
    return count;
}

/* Whether nearly all of the first lines that are not blank have the delimiter between fields. */
static bool is_delimited(rfl_string text, char delimiter) {
    enum { LINES = 100 };
    size_t lines = 0, delimited = 0;
    for (char end = rfl_line_end_of(text); text.size && lines < LINES;) {
        rfl_string line = rfl_take_line(&text, end);
        lines += rfl_trim(line).size != 0;
        delimited += count_delimiters(line, delimiter) != 0;
    }
    return delimited >= 2 && 5 * delimited >= 4 * lines;
}

static rfl_status recognize(rfl_worker *w, const rfl_head *head, bool *out) {
    (void)w;
    static const char *const extensions[] = {"txt", "text", "md", "rst"};
    *out = false;
    for (size_t i = 0; i < RFL_LENGTH(extensions); i++)
        *out |= rfl_head_has_extension(head, extensions[i]);
    for (const char *delimiter = "\t,;|"; *out && *delimiter; delimiter++)
        *out = !is_delimited(head->text, *delimiter);
    return RFL_OK;
}

/* ---- Opening ---- */

/* `*out` is empty if the character set lacks the character. */
static rfl_status spell(rfl_worker *w, rfl_arena *arena, rfl_string charset, rfl_string character,
                        rfl_string *out) {
    rfl_recoder recoder = {0};
    rfl_buffer bytes = {0};
    bool done = false;
    rfl_status status = rfl_recode(w, &recoder, charset, character, &bytes, &done);
    *out = done ? (rfl_string){(char *)bytes.data, bytes.size} : RFL_STRING("");
    if (status == RFL_OK && !(out->data = rfl_arena_copy(w, arena, *out))) status = RFL_NOMEM;
    rfl_buffer_free(&bytes);
    rfl_recoder_close(&recoder);
    return status;
}

/* NULL for bytes that are kept as they are. A name without a byte order would have iconv put a mark
 * before every line. */
static const char *charset_of(const rfl_head *head) {
    const char *named = head->charset, *marked = rfl_charset_marked(head->text);
    if (!named) return marked;
    if (!strcasecmp(named, "UTF-16") || !strcasecmp(named, "UTF16"))
        return marked ? marked : "UTF-16LE";
    if (!strcasecmp(named, "UTF-32") || !strcasecmp(named, "UTF32"))
        return marked ? marked : "UTF-32LE";
    return !strcasecmp(named, "UTF-8") || !strcasecmp(named, "UTF8") ? NULL : named;
}

static rfl_status open_text(rfl_worker *w, rfl_arena *arena, const rfl_head *head,
                            rfl_reader *out) {
    text_file *file;
    RFL_NEW(w, arena, file, 1);
    out->state = file;
    file->path = rfl_string_of(head->path);
    RFL_TRY_ALLOC(file->path.data, rfl_arena_copy(w, arena, file->path));
    const char *charset = charset_of(head);
    rfl_form *form = &file->form;
    *form = (rfl_form){.was_packed = head->was_packed, rfl_string_of(charset ? charset : "")};
    rfl_string mark;
    RFL_TRY(spell(w, arena, form->charset, RFL_STRING("\n"), &file->feed));
    RFL_TRY(spell(w, arena, form->charset, RFL_STRING("\r"), &file->enter));
    RFL_TRY(spell(w, arena, form->charset, RFL_STRING("\ufeff"), &mark));
    if (!file->feed.size || file->feed.size != file->enter.size)
        return rfl_fail(w, RFL_UNSUPPORTED, "%s has no plain line ends", charset);
    form->has_mark = mark.size && mark.size <= head->text.size &&
                     memcmp(head->text.data, mark.data, mark.size) == 0;
    out->preamble = form->has_mark ? mark.size : 0;
    bool binary = memchr(head->text.data, '\0', head->text.size);
    file->may_be_western = !charset && !head->charset && !form->has_mark && !binary &&
                           rfl_charset_utf8_lead(w, head->text) <= 0;
    return rfl_reader_guess(w, arena, out, "charset", NULL, "%s", charset ? charset : "UTF-8");
}

/* ---- Lines ---- */

static bool ends_with(rfl_string text, rfl_string unit) {
    return unit.size && text.size >= unit.size && text.size % unit.size == 0 &&
           memcmp(text.data + text.size - unit.size, unit.data, unit.size) == 0;
}

/* Where the line that goes on at `at`, the start of a code unit, ends; or SIZE_MAX. */
static size_t line_end(const text_file *file, rfl_string text, size_t at) {
    rfl_string feed = file->feed;
    if (feed.size == 1) {
        const char *found = memchr(text.data + at, *feed.data, text.size - at);
        return found ? (size_t)(found - text.data) + 1 : SIZE_MAX;
    }
    for (; at + feed.size <= text.size; at += feed.size)
        if (memcmp(text.data + at, feed.data, feed.size) == 0) return at + feed.size;
    return SIZE_MAX;
}

static rfl_status split(rfl_worker *w, rfl_reader *reader, rfl_string text, bool last,
                        size_t chunk_size, rfl_buffer *cuts) {
    const text_file *file = reader->state;
    size_t unit = file->feed.size, stride = rfl_round_up(chunk_size, unit);
    if (!last) {
        text.size -= text.size % unit;
        while (text.size && !ends_with(text, file->feed)) text.size -= unit;
    }
    for (size_t at = 0; at < text.size;) {
        at = text.size - at < stride + stride / 2 ? SIZE_MAX : line_end(file, text, at + stride);
        at = RFL_MIN(at, text.size);
        RFL_TRY(rfl_cuts_add(w, cuts, at));
    }
    return RFL_OK;
}

static uint64_t count_lines(const rfl_worker *w, const rfl_reader *reader, rfl_string text) {
    const text_file *file = reader->state;
    uint64_t count = 0;
    if (file->feed.size == 1)
        count = w->kernels->fields.count_byte(text.data, text.size, *file->feed.data);
    else
        for (size_t at = 0; (at = line_end(file, text, at)) != SIZE_MAX;) count++;
    return count + (text.size && !ends_with(text, file->feed));
}

/* ---- Staging ---- */

typedef struct {
    const text_file *file;
    rfl_stage *stage;
    rfl_recoder decoder, encoder;
    rfl_buffer decoded, encoded;
    rfl_string plain_forms[2][RFL_END_COUNT]; /* without a character set and with one; once made */
    rfl_arena arena;
    rfl_string values[COLUMNS][BATCH];
    char numbers[BATCH * LONGEST_NUMBER + RFL_SLACK];
} stager;

/* Replaces the text with its UTF-8, if that gives it back. */
static rfl_status try_charset(rfl_worker *w, stager *s, rfl_string charset, rfl_string *text,
                              bool *done) {
    s->decoded.size = s->encoded.size = 0;
    RFL_TRY(rfl_recode(w, &s->decoder, charset, *text, &s->decoded, done));
    rfl_string utf8 = {(char *)s->decoded.data, s->decoded.size};
    if (*done) RFL_TRY(rfl_recode(w, &s->encoder, charset, utf8, &s->encoded, done));
    *done =
        *done && rfl_string_equal(*text, (rfl_string){(char *)s->encoded.data, s->encoded.size});
    if (!*done) return RFL_OK;
    text->size = utf8.size;
    RFL_TRY_ALLOC(text->data, rfl_arena_copy(w, &w->scratch, utf8));
    return RFL_OK;
}

static rfl_status decode(rfl_worker *w, stager *s, rfl_form *form, rfl_string *text) {
    if (s->file->may_be_western && rfl_charset_utf8_lead(w, *text) < 0) {
        form->charset = RFL_STRING("Windows-1252");
        rfl_stage_remark(w, s->stage, RFL_REMARK_WESTERN, text->data);
    }
    bool done = true;
    if (form->charset.size) RFL_TRY(try_charset(w, s, form->charset, text, &done));
    form->is_raw = !done;
    return RFL_OK;
}

static rfl_status name_form(rfl_worker *w, stager *s, const rfl_form *form, rfl_string *out) {
    if (form->has_mark || form->is_raw) return rfl_form_print(w, &w->scratch, form, out);
    rfl_string *known = &s->plain_forms[form->charset.size != 0][form->end];
    if (!known->data) RFL_TRY(rfl_form_print(w, &s->arena, form, known));
    *out = *known;
    return RFL_OK;
}

static rfl_string print_number(uint64_t number, char *room) {
    char *digits = room + LONGEST_NUMBER;
    for (; number; number /= 10) *--digits = (char)('0' + number % 10);
    return rfl_string_between(digits, room + LONGEST_NUMBER);
}

static rfl_status fill_row(rfl_worker *w, stager *s, size_t i, rfl_string line, bool is_ascii) {
    const text_file *file = s->file;
    uint64_t number = s->stage->first_record + s->stage->rows + i + 1;
    rfl_form form = file->form;
    form.has_mark &= number == 1;
    bool exists = line.size != 0, has_feed = ends_with(line, file->feed);
    line.size -= has_feed ? file->feed.size : 0;
    bool has_enter = has_feed && ends_with(line, file->enter);
    line.size -= has_enter ? file->enter.size : 0;
    form.end = has_enter ? RFL_END_CRLF : has_feed ? RFL_END_LF : RFL_END_NONE;
    if (!is_ascii || form.charset.size) RFL_TRY(decode(w, s, &form, &line));
    s->values[FILE_COLUMN][i] = file->path;
    s->values[LINE_COLUMN][i] =
        exists ? print_number(number, s->numbers + i * LONGEST_NUMBER) : (rfl_string){0};
    s->values[TEXT_COLUMN][i] = exists ? line : (rfl_string){0};
    return name_form(w, s, &form, &s->values[FORM_COLUMN][i]);
}

static rfl_status stage_lines(rfl_worker *w, stager *s, rfl_string text) {
    static const char *const names[] = {RFL_FILE_COLUMN, RFL_LINE_COLUMN, RFL_TEXT_COLUMN,
                                        RFL_FORM_COLUMN};
    uint32_t columns[COLUMNS];
    for (size_t c = 0; c < COLUMNS; c++)
        RFL_TRY(rfl_stage_column(w, s->stage, rfl_string_of(names[c]), 0, &columns[c]));
    bool is_ascii = w->kernels->fields.skip_ascii(text.data, text.size) == text.size;
    bool lacks_row = s->stage->first_record == 0; /* which even an empty file gets */
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t at = 0; at < text.size || lacks_row;) {
        size_t count = 0;
        for (; count < BATCH && (at < text.size || lacks_row); lacks_row = false) {
            size_t end = line_end(s->file, text, at);
            rfl_string line = {text.data + at, RFL_MIN(end, text.size) - at};
            RFL_TRY(fill_row(w, s, count++, line, is_ascii));
            at += line.size;
        }
        for (size_t c = 0; c < COLUMNS; c++)
            RFL_TRY(rfl_stage_put(w, s->stage, columns[c], s->values[c], count));
        RFL_TRY(rfl_stage_end_batch(w, s->stage, NULL, count));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status stage_text(rfl_worker *w, const rfl_reader *reader, rfl_string text,
                             rfl_stage *stage) {
    stager *s;
    RFL_NEW(w, &w->scratch, s, 1);
    s->file = reader->state;
    s->stage = stage;
    s->decoder.to_utf8 = true;
    rfl_status status = stage_lines(w, s, text);
    rfl_recoder_close(&s->decoder);
    rfl_recoder_close(&s->encoder);
    rfl_buffer_free(&s->decoded);
    rfl_buffer_free(&s->encoded);
    rfl_arena_free(&s->arena);
    return status;
}

const rfl_format rfl_text_format = {
    .name = "text",
    .verbatim = true,
    .recognize = recognize,
    .open = open_text,
    .split = split,
    .count = count_lines,
    .stage = stage_text,
};
