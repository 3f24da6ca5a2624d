/* Telling the two layouts of JSON apart, and finding the records in each. */
#include "formats/json/json.h"

#include "formats/json/object.h"
#include "formats/json/token.h"

/* Whether the text starts with `first`, and then one of `second`, with any spaces. */
static bool starts_with(rfl_string text, char first, const char *second) {
    rfl_json_skip_space(&text);
    if (!rfl_take(&text, first)) return false;
    rfl_json_skip_space(&text);
    return !text.size || (*text.data && strchr(second, *text.data));
}

static bool is_named_json(const rfl_head *head) {
    return rfl_head_has_extension(head, "json") || rfl_head_has_extension(head, "jsonl") ||
           rfl_head_has_extension(head, "ndjson");
}

static bool is_array(const rfl_head *head) {
    rfl_string text = rfl_trim(head->text);
    return starts_with(text, '[', "{]") || (is_named_json(head) && rfl_take(&text, '['));
}

static rfl_status recognize_json(rfl_worker *w, const rfl_head *head, bool *out) {
    (void)w;
    *out = is_array(head) || starts_with(head->text, '{', "\"}") || is_named_json(head);
    return RFL_OK;
}

/* True unless the first object is valid, or starts so, and does not have a line to itself. */
static bool is_in_lines(rfl_worker *w, rfl_string text) {
    rfl_string rest = rfl_trim(text), object = rest;
    rfl_string line = rfl_trim(rfl_take_line(&rest, rfl_line_end_of(rest)));
    if (line.size == 1) return *line.data != '{';
    if (rfl_json_take_value(w, &object) != RFL_OK) return true;
    return object.data <= line.data + line.size &&
           !starts_with(rfl_string_between(object.data, line.data + line.size), '{', "\"}");
}

static rfl_status recognize_lines(rfl_worker *w, const rfl_head *head, bool *out) {
    RFL_TRY(recognize_json(w, head, out));
    *out = *out && !is_array(head) && is_in_lines(w, head->text);
    return RFL_OK;
}

/* ---- An object on each line ---- */

static rfl_status open_lines(rfl_worker *w, rfl_arena *arena, const rfl_head *head,
                             rfl_reader *out) {
    (void)w, (void)arena;
    if (!memchr(head->text.data, '\n', rfl_trim(head->text).size))
        out->line_end = rfl_line_end_of(head->text);
    return RFL_OK;
}

static rfl_status stage_lines(rfl_worker *w, const rfl_reader *reader, rfl_string text,
                              rfl_stage *stage) {
    rfl_json_rows *rows;
    RFL_TRY(rfl_json_rows_create(w, stage, &rows));
    while (text.size) {
        rfl_string line = rfl_take_line(&text, reader->line_end);
        if (rfl_trim(line).size)
            RFL_TRY(rfl_json_rows_add(w, rows, rfl_string_between(line.data, text.data)));
    }
    return rfl_json_rows_flush(w, rows);
}

/* ---- Any layout ---- */

/* What may come after the last cut. */
typedef enum { OBJECTS, ITEM_OR_END, ITEM, COMMA_OR_END, NOTHING } expected;

static rfl_status open_values(rfl_worker *w, rfl_arena *arena, const rfl_head *head,
                              rfl_reader *out) {
    expected *state;
    RFL_NEW(w, arena, state, 1);
    out->state = state;
    rfl_string text = head->text;
    rfl_json_skip_space(&text);
    *state = rfl_take(&text, '[') ? ITEM_OR_END : OBJECTS;
    out->preamble = head->text.size - text.size;
    return RFL_OK;
}

/* Takes a comma, a bracket or an item off text that starts with one; nothing if it is cut short. */
static rfl_status take_step(rfl_worker *w, expected *state, rfl_string *text, bool last) {
    if (*state == NOTHING) return rfl_json_expected(w, *text, "nothing after the array");
    if ((*state == ITEM_OR_END || *state == COMMA_OR_END) && rfl_take(text, ']')) {
        *state = NOTHING;
    } else if (*state == COMMA_OR_END) {
        if (!rfl_take(text, ',')) return rfl_json_expected(w, *text, "a comma or ]");
        *state = ITEM;
    } else {
        if (*text->data == ',' || *text->data == ']')
            return rfl_json_expected(w, *text, "an object");
        size_t size = rfl_json_extent(*text);
        /* A record that the end cuts short is a bad row, and stands for the missing bracket too. */
        if (*state != OBJECTS && (size || last)) *state = size ? COMMA_OR_END : NOTHING;
        rfl_skip(text, size || !last ? size : text->size);
    }
    return RFL_OK;
}

static rfl_status split_values(rfl_worker *w, rfl_reader *reader, rfl_string text, bool last,
                               size_t chunk_size, rfl_buffer *cuts) {
    expected *state = reader->state;
    rfl_status status = RFL_OK;
    rfl_string rest = text;
    size_t cut = 0;
    for (size_t before = SIZE_MAX; status == RFL_OK && rest.size < before;) {
        before = rest.size;
        rfl_json_skip_space(&rest);
        if (text.size - rest.size - cut >= chunk_size)
            RFL_TRY(rfl_cuts_add(w, cuts, cut = text.size - rest.size));
        if (rest.size) status = take_step(w, state, &rest, last);
    }
    if (text.size - rest.size > cut) RFL_TRY(rfl_cuts_add(w, cuts, text.size - rest.size));
    if (status == RFL_OK && last && *state != OBJECTS && *state != NOTHING)
        return rfl_fail(w, RFL_INVALID, "broken JSON: the array is never closed");
    return status;
}

/* What lies between the records has been checked while cutting. */
static rfl_status stage_values(rfl_worker *w, const rfl_reader *reader, rfl_string text,
                               rfl_stage *stage) {
    (void)reader;
    rfl_json_rows *rows;
    RFL_TRY(rfl_json_rows_create(w, stage, &rows));
    for (rfl_json_skip_space(&text); text.size; rfl_json_skip_space(&text)) {
        if (rfl_take(&text, ',') || rfl_take(&text, ']')) continue;
        size_t size = rfl_json_extent(text);
        rfl_string record = {text.data, size ? size : text.size};
        RFL_TRY(rfl_json_rows_add(w, rows, record));
        rfl_skip(&text, record.size);
    }
    return rfl_json_rows_flush(w, rows);
}

const rfl_format rfl_jsonl_format = {"jsonl",         true,       recognize_lines, open_lines,
                                     rfl_split_lines, stage_lines};
const rfl_format rfl_json_format = {"json",      true,         recognize_json,
                                    open_values, split_values, stage_values};
