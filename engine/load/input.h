/* One input of a load, read window by window. A window is some megabytes of text, cut into passages
 * of whole records. There are two, so that a pipe or an archive can fill the next while the threads
 * work on the current one. An input that cannot be read ends with a passage that says why. */
#pragma once

#include "engine/load/parcel.h"
#include "formats/source/source.h"

typedef struct {
    rfl_buffer text;
    rfl_buffer cuts;   /* size_t: the end of each passage, counted from `begin` */
    rfl_buffer firsts; /* uint64_t: the records before each, if the format counts them */
    size_t begin;      /* the size of the preamble */
    size_t guessed;    /* where the passage's `guessed` is, or SIZE_MAX */
    bool filled, troubled;
} rfl_window;

typedef struct {
    const char *path;
    const rfl_load_settings *settings;
    const rfl_names *columns;
    rfl_source source;
    const rfl_format *format; /* NULL until the head has been read */
    rfl_reader reader;
    rfl_arena arena;
    rfl_window current, next;
    uint64_t records; /* in all windows so far, if the format counts them */
    bool exhausted;   /* no window is left to fill */
    bool has_guessed;
    rfl_error trouble;
} rfl_input;

/* `columns` are those that the table has. The input must be closed even after a failure. */
rfl_status rfl_input_open(rfl_worker *w, const rfl_load_settings *settings,
                          const rfl_names *columns, const char *path, rfl_input *input);
void rfl_input_close(rfl_input *input);

/* Fills the next window with about `size` more bytes. May run beside work on the current one. */
rfl_status rfl_input_fill(rfl_worker *w, rfl_input *input, size_t size);
/* Makes the next window, which is filled, the current one. Returns its number of passages. */
size_t rfl_input_advance(rfl_input *input);
rfl_passage rfl_input_passage(const rfl_input *input, size_t i);
