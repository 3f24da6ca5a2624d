#include "engine/load/input.h"

enum { HEAD = 1 << 20, LONGEST_RECORD = 1 << 30 };

static size_t cut_count(const rfl_window *window) {
    return window->cuts.size / sizeof(size_t);
}

/* Where passage `i` starts, or the last one ends. */
static size_t cut_before(const rfl_window *window, size_t i) {
    return window->begin + (i ? ((const size_t *)window->cuts.data)[i - 1] : 0);
}

/* Keeps the first failure that is the input's fault, for its last passage. */
static rfl_status defer(rfl_worker *w, rfl_input *input, rfl_status status) {
    if (!rfl_is_bad_input(status)) return status;
    if (!input->trouble.status) input->trouble = w->error;
    return RFL_OK;
}

static bool is_verbatim(const rfl_input *input) {
    return input->settings->format && input->settings->format->verbatim;
}

rfl_status rfl_input_open(rfl_worker *w, const rfl_load_settings *settings,
                          const rfl_names *columns, const char *path, rfl_input *input) {
    *input = (rfl_input){path, settings, columns, .reader.line_end = '\n'};
    input->current.guessed = SIZE_MAX;
    const char *charset = is_verbatim(input) ? "UTF-8" : settings->charset;
    RFL_TRY_ALLOC(path, rfl_load_locate(w, &input->arena, settings, path));
    return defer(w, input, rfl_source_take(w, settings->peeked, path, charset, &input->source));
}

void rfl_input_close(rfl_input *input) {
    if (input->format && input->format->close) input->format->close(&input->reader);
    rfl_source_close(&input->source);
    rfl_buffer_free(&input->current.text);
    rfl_buffer_free(&input->current.cuts);
    rfl_buffer_free(&input->current.firsts);
    rfl_buffer_free(&input->next.firsts);
    rfl_buffer_free(&input->next.text);
    rfl_buffer_free(&input->next.cuts);
    rfl_arena_free(&input->arena);
}

/* What the text is, if it is something that no format reads. */
static const char *foreign_kind(const rfl_worker *w, rfl_string text) {
    static const struct {
        const char *start, *kind;
    } kinds[] = {
        {"PAR1\x15", "a Parquet file; load it from Python, with the packages riffledb and pyarrow: "
                     "riffledb.connect(FOLDER).load(TABLE, FILE)"},
        {"PK\3\4", "a zip archive or a workbook; unpack it, or save the sheet as CSV"},
        {"<?xml", "XML, which needs a table of its own; load it apart, or with --format xml"},
    };
    for (size_t i = 0; i < RFL_LENGTH(kinds); i++) {
        size_t size = strlen(kinds[i].start);
        if (text.size >= size && !memcmp(text.data, kinds[i].start, size)) return kinds[i].kind;
    }
    size_t size = RFL_MIN(text.size, 1024);
    bool binary = w->kernels->fields.count_byte(text.data, size, '\0') > size / 8;
    return binary ? "not text; if it is, name its --format and --charset" : NULL;
}

static rfl_status skip_lines(rfl_worker *w, rfl_string *head, bool whole, uint64_t count) {
    rfl_take_word(head, RFL_STRING("\ufeff"));
    char line_end = rfl_line_end_of(*head);
    for (uint64_t i = 0; i < count && head->size; i++) rfl_take_line(head, line_end);
    if (head->size || whole || !count) return RFL_OK;
    return rfl_fail(w, RFL_UNSUPPORTED, "--skip reaches beyond the first megabyte");
}

static rfl_status read_head(rfl_worker *w, rfl_input *input) {
    rfl_window *window = &input->next;
    rfl_string text = {(const char *)window->text.data, RFL_MIN(window->text.size, HEAD)};
    bool whole = input->source.ended && !input->trouble.status && text.size == window->text.size;
    if (!is_verbatim(input)) RFL_TRY(skip_lines(w, &text, whole, input->settings->read.skip));
    rfl_head head = {input->path,
                     text,
                     whole,
                     input->source.modified,
                     &input->settings->read,
                     input->columns,
                     input->settings->charset,
                     input->source.archive != NULL,
                     input->settings->bad_rows != NULL};

    const rfl_format *format = input->settings->format;
    const char *kind = format ? NULL : foreign_kind(w, text);
    if (kind) {
        input->trouble.status = RFL_OK; /* this says more than a complaint about its bytes */
        return rfl_fail(w, RFL_UNSUPPORTED, "this is %s", kind);
    }
    for (const rfl_format *const *next = rfl_load_formats; !format; next++) {
        bool recognized;
        RFL_TRY((*next)->recognize(w, &head, &recognized));
        if (recognized) format = *next;
    }
    input->format = format;
    input->reader.format = format->name;
    rfl_status status = format->open(w, &input->arena, &head, &input->reader);
    window->begin = (size_t)(text.data - (const char *)window->text.data) + input->reader.preamble;
    return status;
}

static rfl_status read_more(rfl_worker *w, rfl_input *input, size_t size) {
    rfl_window *window = &input->next;
    if (input->trouble.status) return RFL_OK;
    RFL_TRY(defer(w, input, rfl_source_read(w, &input->source, size, &window->text)));
    if (!input->has_guessed) window->guessed = input->source.charset.first_guess;
    input->has_guessed |= window->guessed != SIZE_MAX;
    return RFL_OK;
}

/* Ends the window at its last cut, for a failure that lies there. */
static rfl_status stop_at_cut(rfl_worker *w, rfl_input *input, rfl_status status) {
    rfl_window *window = &input->next;
    if (!input->trouble.status) window->text.size = cut_before(window, cut_count(window));
    input->source.cut_off = false;
    return defer(w, input, status);
}

/* Reads until the window has a whole record, or the input is at an end. */
static rfl_status read_records(rfl_worker *w, rfl_input *input, size_t size) {
    rfl_window *window = &input->next;
    size_t longest = RFL_MIN(w->context->budget.limit / 8, LONGEST_RECORD);
    for (;; size = RFL_MAX(size, window->text.size / 2)) {
        RFL_TRY(read_more(w, input, input->format ? size : RFL_MAX(size, HEAD)));
        rfl_status status = input->format ? RFL_OK : read_head(w, input);
        if (status != RFL_OK) return stop_at_cut(w, input, status);

        rfl_string text = {(char *)window->text.data + window->begin,
                           window->text.size - window->begin};
        bool last = input->source.ended && !input->trouble.status;
        status = input->format->split(w, &input->reader, text, last, input->settings->chunk_size,
                                      &window->cuts);
        if (status != RFL_OK) return stop_at_cut(w, input, status);
        if (cut_count(window) || last || input->trouble.status) return RFL_OK;
        if (text.size > longest)
            return stop_at_cut(w, input,
                               rfl_fail(w, RFL_INVALID,
                                        "a record is longer than %zu MiB; look for a quote that is "
                                        "never closed, or raise --memory",
                                        longest >> 20));
    }
}

static rfl_status number_passages(rfl_worker *w, rfl_input *input) {
    rfl_window *window = &input->next;
    const char *text = (const char *)window->text.data;
    window->firsts.size = 0;
    for (size_t i = 0; input->format && input->format->count && i < cut_count(window); i++) {
        RFL_TRY(rfl_buffer_append(w, &window->firsts, &input->records, sizeof input->records));
        if (window->troubled && i + 1 == cut_count(window)) break;
        input->records += input->format->count(
            w, &input->reader,
            rfl_string_between(text + cut_before(window, i), text + cut_before(window, i + 1)));
    }
    return RFL_OK;
}

rfl_status rfl_input_fill(rfl_worker *w, rfl_input *input, size_t size) {
    const rfl_window *current = &input->current;
    rfl_window *window = &input->next;
    size_t used = cut_before(current, cut_count(current)), left = current->text.size - used;
    bool carries_guess = current->guessed != SIZE_MAX && current->guessed >= used;
    window->text.size = window->cuts.size = window->begin = 0;
    window->guessed = carries_guess ? current->guessed - used : SIZE_MAX;
    RFL_TRY(rfl_buffer_append(w, &window->text, left ? current->text.data + used : NULL, left));
    RFL_TRY(read_records(w, input, size));

    window->filled = true;
    window->troubled = input->trouble.status;
    input->exhausted = window->troubled || input->source.ended;
    /* Even without records there is a passage, for the sake of a header's columns. */
    if (!cut_count(window) || window->troubled)
        RFL_TRY(rfl_cuts_add(w, &window->cuts, window->text.size - window->begin));
    return number_passages(w, input);
}

size_t rfl_input_advance(rfl_input *input) {
    rfl_window used = input->current;
    input->current = input->next;
    input->next = used;
    input->next.filled = false;
    return cut_count(&input->current);
}

rfl_passage rfl_input_passage(const rfl_input *input, size_t i) {
    const rfl_window *window = &input->current;
    const char *text = (const char *)window->text.data;
    size_t begin = cut_before(window, i), end = cut_before(window, i + 1), start = i ? begin : 0;
    rfl_passage passage = {input->path, input->format, &input->reader,
                           rfl_string_between(text + begin, text + end), text + start};
    if (window->firsts.size) passage.first_record = ((const uint64_t *)window->firsts.data)[i];
    if (window->guessed >= start && window->guessed < end) passage.guessed = text + window->guessed;
    if (window->troubled && i + 1 == cut_count(window)) {
        passage.trouble = &input->trouble;
        passage.cut_off = input->source.cut_off;
    }
    return passage;
}
