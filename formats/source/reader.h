/* The one interface to input formats. A format looks at the head of an input, cuts its text into
 * chunks of whole records, and stages the rows of each chunk. All text is followed by RFL_SLACK
 * readable bytes, and errors name neither the file nor the line. */
#pragma once

#include "formats/source/stage.h"
#include "formats/value/scan.h"

typedef enum { RFL_GUESS, RFL_YES, RFL_NO } rfl_choice;

/* What the user has said. {0} leaves everything to be guessed. */
typedef struct {
    char delimiter, quote;
    bool unquoted, keep_empty_rows;
    rfl_choice header, trim;
    bool has_skip;
    uint64_t skip;
    const char *pattern;
    uint64_t year;
} rfl_read_options;

/* What is known of an input before any row is read. */
typedef struct {
    const char *path;
    rfl_string text; /* its start: about a megabyte, after a byte-order mark and --skip */
    bool whole;      /* and there is no more */
    int64_t modified;
    const rfl_read_options *options;
    const rfl_names *columns; /* those that the table has already */
    const char *charset;      /* as the user named it, or NULL */
    bool was_packed;
    bool is_lenient; /* bad rows will be set aside */
} rfl_head;

/* How an input is read, in terms of the option that would say so. */
typedef struct {
    const char *option, *value;
    const char *notice; /* NULL, unless the user should hear of it unasked */
} rfl_guess;

typedef struct {
    const char *format; /* the name under which the table remembers it */
    void *state;
    size_t preamble; /* the bytes before the first record */
    char line_end;   /* what to count for line numbers */
    rfl_guess *guesses;
    size_t guess_count;
} rfl_reader;

typedef struct {
    const char *name;
    bool only_unicode; /* bytes that are not UTF-8 are an error, and not Windows-1252 */

    rfl_status (*recognize)(rfl_worker *w, const rfl_head *head, bool *out);
    /* `out` comes with the format's name and a line end of LF. After an error, its preamble ends
     * where the trouble starts. */
    rfl_status (*open)(rfl_worker *w, rfl_arena *arena, const rfl_head *head, rfl_reader *out);
    /* Cuts text that starts with a record into chunks of about `chunk_size` bytes, and appends the
     * end of each to `cuts` as a size_t. What lies after the last cut comes again at the start of
     * the next call; if the text is the `last`, nothing may. After an error, the last cut is where
     * the trouble starts. May run beside `stage`, and may run in parallel. */
    rfl_status (*split)(rfl_worker *w, rfl_reader *reader, rfl_string text, bool last,
                        size_t chunk_size, rfl_buffer *cuts);
    /* Adds the rows of any run of whole records. Runs on many threads at once. */
    rfl_status (*stage)(rfl_worker *w, const rfl_reader *reader, rfl_string text, rfl_stage *stage);
    /* Optional: frees what is not in the arena, also after `open` has failed. */
    void (*close)(rfl_reader *reader);
    /* Optional: the records in a run of them, which then gives each stage its `first_record`. */
    uint64_t (*count)(const rfl_worker *w, const rfl_reader *reader, rfl_string text);
    bool verbatim; /* it gets the bytes undecoded, with any byte-order mark */
} rfl_format;

/* Borrows `option` and `notice`. */
rfl_status rfl_reader_guess(rfl_worker *w, rfl_arena *arena, rfl_reader *reader, const char *option,
                            const char *notice, const char *format, ...) RFL_PRINTF(6, 7);

/* Whether the file's name ends with this extension, perhaps before that of an archive. */
bool rfl_head_has_extension(const rfl_head *head, const char *extension);

/* CR if lines of the text end with nothing else, at least at first; else LF. */
char rfl_line_end_of(rfl_string text);
/* Takes the first line off the front of `text`, and gives it without its end. */
rfl_string rfl_take_line(rfl_string *text, char line_end);
/* A `split` for formats whose records are lines. */
rfl_status rfl_split_lines(rfl_worker *w, rfl_reader *reader, rfl_string text, bool last,
                           size_t chunk_size, rfl_buffer *cuts);

static inline rfl_status rfl_cuts_add(rfl_worker *w, rfl_buffer *cuts, size_t end) {
    return rfl_buffer_append(w, cuts, &end, sizeof end);
}

static inline rfl_string rfl_string_between(const char *begin, const char *end) {
    return (rfl_string){begin, (size_t)(end - begin)};
}
