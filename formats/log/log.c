#include "formats/log/log.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>
#include <stdio.h>

#include "formats/source/spelling.h"
#include "formats/value/calendar.h"

enum { BATCH = 128, SAMPLE_LINES = 20 };

typedef struct {
    const char *name, *pattern;
    bool lacks_year;
} layout;

#define ESCAPED "(?:[^\"\\\\]++|\\\\.)*+"
#define ACCESS                                                                                     \
    "^(?:(?<server>[^\\s:]+:\\d+) )?(?<client>[^\\s,;]+) (?<ident>\\S+) (?<user>[^[]+?) "          \
    "\\[(?<time>\\d\\d/\\w{3}/\\d{4}:[^]]+)\\] "                                                   \
    "\"(?:(?<method>[A-Z]+) (?<path>(?:[^\"\\\\ ]++|\\\\.)++)(?: (?<protocol>HTTP/[\\d.]+))?"      \
    "|(?<request>" ESCAPED "))\" (?<status>\\d{3}|-) (?<bytes>\\d+|-)"
#define PRIORITY "^(?:<(?<priority>\\d{1,3})>)?"
#define ISO_TIME "\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d[-+:.\\dZ]*"
#define PROGRAM "(?<program>[^\\s:[]+)(?:\\[(?<pid>\\d+)\\])?:(?: |$)"

static const layout layouts[] = {
    {"combined",
     ACCESS " \"(?<referer>" ESCAPED ")\" \"(?<agent>" ESCAPED ")\"(?: (?<extra>.*))?$"},
    {"common", ACCESS "$"},
    {"syslog",
     PRIORITY "(?<time>[A-Z][a-z]{2} [ \\d]?\\d \\d\\d:\\d\\d:\\d\\d(?:\\.\\d+)?) "
              "(?<host>(?!\\d{4}[\\s,])[^\\s,;]+) (?:" PROGRAM ")?(?<message>.*)$",
     true},
    {"syslog", PRIORITY "(?<time>" ISO_TIME ") (?<host>[^\\s,;]+) " PROGRAM "(?<message>.*)$"},
    {"syslog", "^<(?<priority>\\d{1,3})>1 (?<time>" ISO_TIME
               "|-) (?<host>\\S+) (?<program>\\S+) (?<pid>\\S+) "
               "(?<message_id>\\S+) (?<data>-|(?:\\[(?:[^]\"]++|\"" ESCAPED "\")*+\\])++)"
               "(?: (?:\\xef\\xbb\\xbf)?(?<message>.*))?$"},
};

/* What the groups of the known layouts hold, where it is not plain text. */
static unsigned traits_of(const char *group) {
    static const char *const typed[] = {"time", "status", "bytes", "priority", "pid"};
    static const char *const rare[] = {"server", "request", "extra", "priority"};
    unsigned traits = RFL_TRAIT_STRINGS;
    for (size_t i = 0; i < RFL_LENGTH(typed); i++)
        if (!strcmp(group, typed[i])) traits = 0;
    for (size_t i = 0; i < RFL_LENGTH(rare); i++)
        if (!strcmp(group, rare[i])) traits |= RFL_TRAIT_OPTIONAL;
    return traits;
}

typedef struct {
    const char *name;
    uint32_t group;
    unsigned traits;
    bool dash_is_null, lacks_year;
} column;

typedef struct {
    pcre2_code *code;
    column *columns;
    size_t count;
    int64_t latest; /* no line is later than this, in microseconds */
    int32_t year;   /* of that moment, or as the user has said */
} splitter;

/* ---- Expressions ---- */

static void *allocate(size_t size, void *worker) {
    return rfl_allocate(worker, 1, size);
}

static void release(void *memory, void *worker) {
    (void)worker;
    rfl_free(memory);
}

static rfl_status compile(rfl_worker *w, const char *pattern, uint32_t options, pcre2_code **out) {
    pcre2_general_context *memory = pcre2_general_context_create(allocate, release, w);
    pcre2_compile_context *context = memory ? pcre2_compile_context_create(memory) : NULL;
    int problem = PCRE2_ERROR_HEAP_FAILED;
    size_t offset = 0;
    *out = context ? pcre2_compile((PCRE2_SPTR)pattern, PCRE2_ZERO_TERMINATED,
                                   options | PCRE2_DOTALL, &problem, &offset, context)
                   : NULL;
    pcre2_compile_context_free(context);
    pcre2_general_context_free(memory);
    if (*out || problem == PCRE2_ERROR_HEAP_FAILED) return *out ? RFL_OK : RFL_NOMEM;
    PCRE2_UCHAR message[256];
    pcre2_get_error_message(problem, message, sizeof message);
    return rfl_fail(w, RFL_INVALID, "--pattern: %s, at character %zu", (char *)message, offset);
}

/* What one thread needs to match. */
typedef struct {
    pcre2_general_context *memory;
    pcre2_match_context *context;
    pcre2_match_data *data;
} matcher;

/* It must be freed even after a failure. */
static rfl_status create_matcher(rfl_worker *w, const pcre2_code *code, matcher *out) {
    RFL_TRY_ALLOC(out->memory, pcre2_general_context_create(allocate, release, w));
    RFL_TRY_ALLOC(out->context, pcre2_match_context_create(out->memory));
    RFL_TRY_ALLOC(out->data, pcre2_match_data_create_from_pattern(code, out->memory));
    return RFL_OK;
}

static void free_matcher(matcher *m) {
    pcre2_match_data_free(m->data);
    pcre2_match_context_free(m->context);
    pcre2_general_context_free(m->memory);
}

/* A line that takes the library past one of its limits does not match. */
static rfl_status match(const pcre2_code *code, const matcher *m, rfl_string line, bool *out) {
    PCRE2_SPTR text = (PCRE2_SPTR)line.data;
    int result = pcre2_match(code, text, line.size, 0, 0, m->data, m->context);
    if (result == PCRE2_ERROR_JIT_STACKLIMIT)
        result = pcre2_match(code, text, line.size, 0, PCRE2_NO_JIT, m->data, m->context);
    *out = result > 0;
    return result == PCRE2_ERROR_NOMEMORY ? RFL_NOMEM : RFL_OK;
}

/* ---- Opening ---- */

static rfl_status count_matches(rfl_worker *w, const layout *candidate, const rfl_string *lines,
                                size_t count, size_t *out) {
    pcre2_code *code;
    RFL_TRY(compile(w, candidate->pattern, 0, &code));
    matcher m = {0};
    rfl_status status = create_matcher(w, code, &m);
    *out = 0;
    for (size_t i = 0; i < count && status == RFL_OK; i++) {
        bool matches;
        status = match(code, &m, lines[i], &matches);
        *out += matches;
    }
    free_matcher(&m);
    pcre2_code_free(code);
    return status;
}

/* The layout of the most lines at the head, if they are at least `percent` of all; else NULL. */
static rfl_status find_layout(rfl_worker *w, rfl_string text, size_t percent, const layout **out) {
    rfl_string lines[SAMPLE_LINES];
    size_t count = 0, most = 0;
    char line_end = rfl_line_end_of(text);
    while (text.size && count < SAMPLE_LINES) {
        lines[count] = rfl_take_line(&text, line_end);
        count += lines[count].size > 0;
    }
    *out = NULL;
    for (const layout *next = layouts; next < layouts + RFL_LENGTH(layouts); next++) {
        size_t matches;
        RFL_TRY(count_matches(w, next, lines, count, &matches));
        if (matches > most && 100 * matches >= percent * count) *out = next;
        most = RFL_MAX(most, matches);
    }
    return RFL_OK;
}

static rfl_status recognize(rfl_worker *w, const rfl_head *head, bool *out) {
    const layout *found;
    RFL_TRY(find_layout(w, head->text, rfl_head_has_extension(head, "log") ? 0 : 51, &found));
    *out = found;
    return RFL_OK;
}

/* The named groups, in the order in which they open. `known` is NULL for the user's pattern. */
static rfl_status list_columns(rfl_worker *w, rfl_arena *arena, const layout *known, splitter *s) {
    uint32_t groups, names, entry_size, place;
    const uint8_t *table;
    pcre2_pattern_info(s->code, PCRE2_INFO_CAPTURECOUNT, &groups);
    pcre2_pattern_info(s->code, PCRE2_INFO_NAMECOUNT, &names);
    pcre2_pattern_info(s->code, PCRE2_INFO_NAMEENTRYSIZE, &entry_size);
    pcre2_pattern_info(s->code, PCRE2_INFO_NAMETABLE, (void *)&table);
    if (!names)
        return rfl_fail(w, RFL_INVALID, "--pattern needs named groups, as in (?<level>\\w+)");
    RFL_NEW(w, arena, s->columns, groups + 1);
    for (const uint8_t *entry = table; entry < table + names * entry_size; entry += entry_size)
        s->columns[entry[0] << 8 | entry[1]].name = (const char *)entry + 2;

    rfl_names taken = {0};
    RFL_TRY(rfl_names_add(w, arena, &taken, RFL_STRING("unparsed"), &place));
    for (uint32_t group = 1; group <= groups; group++) {
        const char *name = s->columns[group].name;
        if (!name) continue;
        RFL_TRY(rfl_names_add(w, arena, &taken, rfl_string_of(name), &place));
        if (place <= s->count)
            return rfl_fail(w, RFL_INVALID, "--pattern: the name %s is taken", name);
        s->columns[s->count++] =
            known ? (column){name, group, traits_of(name), strcmp(name, "message") != 0,
                             known->lacks_year && !strcmp(name, "time")}
                  : (column){name, group};
    }
    return RFL_OK;
}

static rfl_status guess_year(rfl_worker *w, rfl_arena *arena, const rfl_head *head, splitter *s,
                             rfl_reader *out) {
    uint64_t given = head->options->year;
    /* The lines are in local time, which may be up to a day ahead. */
    int64_t today = RFL_MIN(RFL_MAX(head->modified, 0), UINT32_MAX) * RFL_SECOND / RFL_DAY;
    s->latest = given ? INT64_MAX : (today + 2) * RFL_DAY;
    s->year = given ? (int32_t)given : rfl_civil_from_days(today + 1).year;
    const char *notice = "its times have no year, and are put in the twelve months before the "
                         "file last changed";
    return rfl_reader_guess(w, arena, out, "year", given ? NULL : notice, "%d", s->year);
}

static rfl_status open_log(rfl_worker *w, rfl_arena *arena, const rfl_head *head, rfl_reader *out) {
    splitter *s;
    RFL_NEW(w, arena, s, 1);
    out->state = s;
    out->line_end = rfl_line_end_of(head->text);

    const layout *known = NULL;
    if (head->options->pattern) {
        RFL_TRY(compile(w, head->options->pattern, PCRE2_UTF | PCRE2_MATCH_INVALID_UTF, &s->code));
    } else {
        RFL_TRY(find_layout(w, head->text, 0, &known));
        if (!known && !rfl_trim(head->text).size && head->whole) return RFL_OK;
        if (!known)
            return rfl_fail(
                w, RFL_INVALID,
                "this is neither an access log nor syslog; describe its lines with --pattern");
        RFL_TRY(compile(w, known->pattern, 0, &s->code));
        RFL_TRY(rfl_reader_guess(w, arena, out, "layout", NULL, "%s", known->name));
        if (known->lacks_year) RFL_TRY(guess_year(w, arena, head, s, out));
    }
    /* Where this is not available, matching is only slower. */
    (void)pcre2_jit_compile(s->code, PCRE2_JIT_COMPLETE);
    return list_columns(w, arena, known, s);
}

static void close_log(rfl_reader *reader) {
    if (reader->state) pcre2_code_free(((splitter *)reader->state)->code);
}

/* ---- Staging ---- */

typedef struct {
    const splitter *splitter;
    rfl_stage *stage;
    matcher matcher;
    rfl_string *cells; /* BATCH for each column, and then for the lines that do not match */
    rfl_string records[BATCH];
    size_t count;
} staging;

/* Adds the latest year in which the time exists and is not in the file's future. */
static rfl_status add_year(rfl_worker *w, const splitter *s, rfl_string *time) {
    enum { LEAP_CYCLE = 8 };
    char *text;
    RFL_TRY_ALLOC(text, rfl_arena_bytes(w, &w->scratch, time->size + sizeof " 1970"));
    memcpy(text, time->data, time->size);
    rfl_string dated = {text, time->size + sizeof " 1970" - 1};
    for (int32_t year = s->year; year > s->year - LEAP_CYCLE; year--) {
        rfl_moment moment;
        (void)snprintf(text + time->size, sizeof " 1970", " %04u", (unsigned)year % 10000);
        bool fits = rfl_moment_read(dated, false, &moment) && moment.micros < s->latest;
        if (!fits && s->latest < INT64_MAX) continue;
        *time = dated;
        break;
    }
    return RFL_OK;
}

static rfl_status add_line(rfl_worker *w, staging *batch, rfl_string line) {
    const splitter *s = batch->splitter;
    rfl_string *cell = &batch->cells[batch->count];
    const size_t *spans = pcre2_get_ovector_pointer(batch->matcher.data);
    bool matches;
    RFL_TRY(match(s->code, &batch->matcher, line, &matches));
    for (const column *c = s->columns; c < s->columns + s->count; c++, cell += BATCH) {
        size_t begin = spans[2 * c->group], end = spans[2 * c->group + 1];
        *cell = (rfl_string){0};
        if (!matches || begin >= end) continue;
        if (c->dash_is_null && end - begin == 1 && line.data[begin] == '-') continue;
        *cell = rfl_string_between(line.data + begin, line.data + end);
        if (c->lacks_year) RFL_TRY(add_year(w, s, cell));
    }
    *cell = matches ? (rfl_string){0} : line;
    if (!matches) rfl_stage_remark(w, batch->stage, RFL_REMARK_UNMATCHED, line.data);
    return RFL_OK;
}

static rfl_status stage_batch(rfl_worker *w, staging *batch, rfl_string *text, char line_end) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (batch->count = 0; text->size && batch->count < BATCH;) {
        rfl_string line = rfl_take_line(text, line_end);
        if (!rfl_trim(line).size) {
            rfl_stage_remark(w, batch->stage, RFL_REMARK_EMPTY, line.data);
            continue;
        }
        RFL_TRY(add_line(w, batch, line));
        batch->records[batch->count++] = rfl_string_between(line.data, text->data);
    }
    for (uint32_t i = 0; i <= batch->splitter->count; i++)
        RFL_TRY(rfl_stage_put(w, batch->stage, i, batch->cells + i * BATCH, batch->count));
    rfl_arena_rewind(&w->scratch, mark);
    return rfl_stage_end_batch(w, batch->stage, batch->records, batch->count);
}

static rfl_status stage_lines(rfl_worker *w, const rfl_reader *reader, rfl_string text,
                              rfl_stage *stage) {
    const splitter *s = reader->state;
    if (!s->code) return RFL_OK;
    uint32_t place;
    for (const column *c = s->columns; c < s->columns + s->count; c++)
        RFL_TRY(rfl_stage_column(w, stage, rfl_string_of(c->name), c->traits, &place));
    RFL_TRY(rfl_stage_column(w, stage, RFL_STRING("unparsed"),
                             RFL_TRAIT_OPTIONAL | RFL_TRAIT_STRINGS, &place));

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    staging batch = {s, stage};
    RFL_SCRATCH(w, batch.cells, (s->count + 1) * BATCH);
    rfl_status status = create_matcher(w, s->code, &batch.matcher);
    while (status == RFL_OK && text.size) status = stage_batch(w, &batch, &text, reader->line_end);
    free_matcher(&batch.matcher);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}

const rfl_format rfl_log_format = {"log",           false,       recognize, open_log,
                                   rfl_split_lines, stage_lines, close_log};
