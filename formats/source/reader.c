#include "formats/source/reader.h"

#include <stdarg.h>
#include <stdio.h>

#include "formats/source/archive.h"

rfl_status rfl_reader_guess(rfl_worker *w, rfl_arena *arena, rfl_reader *reader, const char *option,
                            const char *notice, const char *format, ...) {
    char text[64];
    va_list args;
    va_start(args, format);
    (void)vsnprintf(text, sizeof text, format, args);
    va_end(args);
    const char *value;
    RFL_TRY_ALLOC(value, rfl_arena_copy(w, arena, rfl_string_of(text)));
    RFL_GROW(w, arena, reader->guesses, reader->guess_count);
    reader->guesses[reader->guess_count++] = (rfl_guess){option, value, notice};
    return RFL_OK;
}

bool rfl_head_has_extension(const rfl_head *head, const char *extension) {
    rfl_string path = rfl_without_archive_extension(rfl_string_of(head->path));
    return rfl_drop_extension(&path, extension);
}

char rfl_line_end_of(rfl_string text) {
    const char *feed = memchr(text.data, '\n', text.size);
    rfl_string line = feed ? rfl_string_between(text.data, feed) : text;
    while (feed && line.size && line.data[line.size - 1] == '\r') line.size--;
    return memchr(line.data, '\r', line.size) ? '\r' : '\n';
}

rfl_string rfl_take_line(rfl_string *text, char line_end) {
    const char *end = text->data + text->size, *stop = memchr(text->data, line_end, text->size);
    rfl_string line = rfl_string_between(text->data, stop ? stop : end);
    *text = rfl_string_between(stop ? stop + 1 : end, end);
    if (line.size && line.data[line.size - 1] == '\r') line.size--;
    return line;
}

rfl_status rfl_split_lines(rfl_worker *w, rfl_reader *reader, rfl_string text, bool last,
                           size_t chunk_size, rfl_buffer *cuts) {
    if (!last) {
        const char *stop = memrchr(text.data, reader->line_end, text.size);
        text.size = stop ? (size_t)(stop + 1 - text.data) : 0;
    }
    /* Chunks of one size keep the threads in step. */
    size_t count = RFL_MAX((text.size + chunk_size / 2) / chunk_size, 1);
    size_t stride = text.size / count;
    for (size_t at = 0; at < text.size;) {
        at = text.size - at < stride + stride / 2 ? text.size : at + stride;
        const char *stop = memchr(text.data + at, reader->line_end, text.size - at);
        at = stop ? (size_t)(stop + 1 - text.data) : text.size;
        RFL_TRY(rfl_cuts_add(w, cuts, at));
    }
    return RFL_OK;
}
