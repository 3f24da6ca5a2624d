#include "formats/csv/dialect.h"

#include "formats/csv/records.h"
#include "formats/source/spelling.h"

enum { SAMPLE_ROWS = 128, SAMPLE_FIELDS = 1 << 14, MOST_TITLES = 32 };

typedef struct {
    rfl_csv_record record;
    rfl_string *values;
    uint8_t *kinds;         /* of each value, by rfl_spelling_kind */
    uint32_t filled, typed; /* values that are not blank; that are neither blank nor text */
    bool malformed, after_blank;
} sample_row;

/* The first rows that are not blank, as one syntax reads them. */
typedef struct {
    rfl_csv_batch batch;
    sample_row rows[SAMPLE_ROWS];
    size_t count;
    size_t first;   /* the first row that is not a title */
    uint32_t width; /* of that row */
} sample;

static rfl_status describe_row(rfl_worker *w, const rfl_csv_batch *batch, sample_row *row) {
    RFL_NEW(w, &w->scratch, row->values, row->record.count);
    RFL_NEW(w, &w->scratch, row->kinds, row->record.count);
    for (uint32_t i = 0; i < row->record.count; i++) {
        rfl_string field = rfl_csv_field(batch, row->record, i);
        rfl_status status = rfl_csv_value(w, batch->syntax, field, &row->values[i]);
        if (status != RFL_OK && status != RFL_INVALID) return status;
        row->malformed |= status != RFL_OK;
        row->values[i] = rfl_trim(status == RFL_OK ? row->values[i] : field);
        row->kinds[i] = rfl_spelling_kind(row->values[i]);
        row->filled += row->values[i].size > 0;
        row->typed += row->kinds[i] != RFL_NULL && row->kinds[i] != RFL_TEXT;
    }
    return RFL_OK;
}

/* The kind of most values of a column below a row; RFL_NULL if there are none. */
static rfl_kind kind_below(const sample *s, size_t above, uint32_t column) {
    size_t counts[RFL_TEXT + 1] = {0};
    for (const sample_row *row = &s->rows[above + 1]; row < s->rows + s->count; row++)
        if (column < row->record.count && row->kinds[column]) counts[row->kinds[column]]++;
    rfl_kind most = RFL_NULL;
    for (rfl_kind kind = RFL_BOOLEAN; kind <= RFL_TEXT; kind++)
        if (counts[kind] > counts[most]) most = kind;
    return most;
}

/* Whether some value of a row is unlike the numbers or dates below it, as a name would be. */
static bool heads_typed_column(const sample *s, size_t at) {
    const sample_row *row = &s->rows[at];
    for (uint32_t i = 0; i < row->record.count; i++) {
        rfl_kind below = row->kinds[i] ? kind_below(s, at, i) : RFL_NULL;
        if (below != RFL_NULL && below != RFL_TEXT && below != row->kinds[i]) return true;
    }
    return false;
}

static size_t rows_of_width(const sample *s, size_t from, uint32_t width) {
    size_t count = 0;
    for (const sample_row *row = &s->rows[from]; row < s->rows + s->count; row++)
        count += row->record.count == width && !row->malformed;
    return count;
}

/* Titles have few values, and stand above a full row of names that most rows below it fit. */
static size_t count_titles(const sample *s) {
    uint32_t fullest = 0;
    for (size_t at = 1; at < RFL_MIN(s->count, MOST_TITLES); at++) {
        const sample_row *row = &s->rows[at], *above = row - 1;
        uint32_t width = row->record.count;
        if (above->malformed) break;
        fullest = RFL_MAX(fullest, above->filled);
        if (row->filled <= fullest) continue;
        bool named = heads_typed_column(s, at);
        bool apart = row->after_blank && (above->record.count < width || fullest == 1);
        if (row->filled + 1 < width || (row->typed && !named)) continue;
        if (2 * rows_of_width(s, at, width) <= s->count - at) continue;
        if (apart || (named && 2 * fullest <= width + 1)) return at;
        /* It might as well be the header of one column, unless that would have surplus fields. */
        bool surely = s->batch.syntax.delimiter == ',' || above->record.count > 1;
        if (fullest == 1 && width > 2 && surely) return at;
    }
    return 0;
}

static rfl_status take_sample(rfl_worker *w, const rfl_head *head, rfl_field_syntax syntax,
                              sample **out) {
    sample *s;
    RFL_NEW(w, &w->scratch, s, 1);
    s->batch = (rfl_csv_batch){syntax, {.capacity = RFL_MIN(head->text.size + 128, SAMPLE_FIELDS)}};
    RFL_TRY(rfl_csv_scan(w, &s->batch, head->text));
    size_t records = s->batch.scan.records;
    if (records > 1 && !head->whole && s->batch.size == head->text.size) records--;
    bool blank = false;
    for (size_t i = 0; i < records && s->count < SAMPLE_ROWS; i++) {
        sample_row row = {rfl_csv_record_at(&s->batch, i), .after_blank = blank};
        blank = rfl_csv_is_blank(&s->batch, row.record);
        if (blank) continue;
        RFL_TRY(describe_row(w, &s->batch, &row));
        s->rows[s->count++] = row;
    }
    bool told = head->options->has_skip || head->options->header == RFL_NO;
    s->first = told ? 0 : count_titles(s);
    s->width = s->rows[s->first].record.count;
    *out = s;
    return RFL_OK;
}

/* ---- The syntax ---- */

/* Above 0 if the first row has several fields; higher as more rows agree with it, then if no title
 * is skipped, then as more values are numbers or dates, then as there are more columns. */
static double score(const sample *s) {
    if (s->width < 2) return 0;
    double fields = 0, typed = 0, split = 0, rows = (double)(s->count - s->first);
    for (const sample_row *row = &s->rows[s->first]; row < s->rows + s->count; row++) {
        fields += row->record.count;
        typed += row->typed;
        split += row->record.count > 1;
    }
    double agreeing = (double)rows_of_width(s, s->first, s->width);
    return 1e6 * (agreeing + split) / rows + 2e3 * !s->first + 1e3 * typed / fields + 1 -
           1.0 / s->width;
}

static rfl_field_syntax syntax_for(const rfl_read_options *options, char delimiter, char line_end) {
    char quote = options->quote ? options->quote : '"';
    return (rfl_field_syntax){delimiter, options->unquoted ? delimiter : quote, line_end,
                              options->trim == RFL_YES};
}

/* CR, if that alone ends the first record. */
static rfl_status find_line_end(rfl_worker *w, const rfl_head *head, char delimiter, char *out) {
    rfl_csv_batch batch = {syntax_for(head->options, delimiter, '\r'), {.capacity = 128}};
    RFL_TRY(rfl_csv_scan(w, &batch, head->text));
    rfl_string rest = head->text;
    rfl_skip(&rest, batch.scan.records ? rfl_csv_record_at(&batch, 0).stop : 0);
    bool returned = false;
    while (rfl_take(&rest, '\r')) returned = true;
    *out = returned && !rfl_take(&rest, '\n') ? '\r' : '\n';
    return RFL_OK;
}

static rfl_status sample_with(rfl_worker *w, const rfl_head *head, char delimiter, sample **out) {
    char line_end;
    RFL_TRY(find_line_end(w, head, delimiter, &line_end));
    return take_sample(w, head, syntax_for(head->options, delimiter, line_end), out);
}

static rfl_status guess_delimiter(rfl_worker *w, const rfl_head *head, sample **best) {
    RFL_TRY(sample_with(w, head, ',', best));
    for (const char *candidate = "\t;|"; *candidate; candidate++) {
        if (!memchr(head->text.data, *candidate, head->text.size)) continue;
        sample *s;
        RFL_TRY(sample_with(w, head, *candidate, &s));
        if (score(s) > score(*best)) *best = s;
    }
    return RFL_OK;
}

static bool is_regular(const sample *s) {
    return rows_of_width(s, s->first, s->width) == s->count - s->first;
}

/* Tab-separated files often have no quoting, and values that start with a quote. */
static rfl_status guess_quote(rfl_worker *w, const rfl_head *head, sample **best) {
    rfl_field_syntax syntax = (*best)->batch.syntax;
    bool malformed = false;
    for (size_t i = 0; i < (*best)->count; i++) malformed |= (*best)->rows[i].malformed;
    if (!malformed || syntax.delimiter != '\t' || head->options->quote) return RFL_OK;
    syntax.quote = syntax.delimiter;
    sample *s;
    RFL_TRY(take_sample(w, head, syntax, &s));
    if (is_regular(s)) *best = s;
    return RFL_OK;
}

/* Whether a space follows every delimiter of a row. Unless `strictly`, a field may also be empty or
 * start with a quote. */
static bool is_padded(const sample *s, size_t at, bool strictly) {
    rfl_csv_record record = s->rows[at].record;
    for (uint32_t i = 1; i < record.count; i++) {
        rfl_string field = rfl_csv_field(&s->batch, record, i);
        bool excused = !strictly && (!field.size || *field.data == s->batch.syntax.quote);
        if (!excused && !rfl_take(&field, ' ')) return false;
    }
    return true;
}

static rfl_status guess_padding(rfl_worker *w, const rfl_head *head, sample **best) {
    if (head->options->trim || (*best)->width < 2 || !is_padded(*best, (*best)->first, true))
        return RFL_OK;
    rfl_field_syntax syntax = (*best)->batch.syntax;
    syntax.padded = true;
    sample *s;
    RFL_TRY(take_sample(w, head, syntax, &s));
    for (size_t i = s->first; i < s->count; i++)
        if (!is_padded(s, i, false)) return RFL_OK;
    *best = s;
    return RFL_OK;
}

/* ---- The header ---- */

/* Whether the numbers of a row are two or more years, rising or falling by a steady step. */
static bool lists_years(const sample_row *row) {
    int64_t count = 0, last = 0, step = 0, year;
    for (uint32_t i = 0; i < row->record.count; i++) {
        rfl_number number;
        if (row->kinds[i] == RFL_TEXT || row->kinds[i] == RFL_NULL) continue;
        if (!rfl_number_read(row->values[i], '.', &number) || !rfl_number_scale(&number, 0, &year))
            return false;
        if (year < 1800 || year > 2200 || (count > 1 && year - last != step)) return false;
        step = year - last;
        last = year;
        count++;
    }
    return count > 1 && step && step >= -10 && step <= 10;
}

/* The first row is data if it has a number or a date, and nothing speaks for its being names. */
static bool guess_header(const sample *s, const rfl_names *known) {
    const sample_row *row = &s->rows[s->first];
    if (!row->typed || s->first) return true;
    uint32_t familiar = 0, alike = 0;
    for (uint32_t i = 0; i < s->width; i++) {
        familiar += rfl_names_find(known, row->values[i]) < known->count;
        alike += row->kinds[i] != RFL_NULL && row->kinds[i] != RFL_TEXT &&
                 kind_below(s, s->first, i) != RFL_TEXT;
    }
    return 2 * familiar > s->width || !alike || heads_typed_column(s, s->first) || lists_years(row);
}

static rfl_status given_name(rfl_worker *w, const sample *s, const rfl_head *head, bool has_header,
                             uint32_t column, rfl_string *out) {
    *out = (rfl_string){0};
    if (!has_header && head->columns->count == s->width) *out = head->columns->items[column];
    if (!has_header) return RFL_OK;
    rfl_string name = s->rows[s->first].values[column];
    char *copy;
    RFL_TRY_ALLOC(copy, rfl_arena_copy(w, &w->scratch, name));
    for (size_t i = 0; i < name.size; i++)
        if (!copy[i]) copy[i] = ' ';
    *out = rfl_trim((rfl_string){copy, name.size});
    return RFL_OK;
}

static rfl_status name_columns(rfl_worker *w, rfl_arena *arena, const sample *s,
                               const rfl_head *head, rfl_csv_dialect *dialect) {
    rfl_string *names;
    RFL_SCRATCH(w, names, s->width);
    for (uint32_t i = 0; i < s->width; i++)
        RFL_TRY(given_name(w, s, head, dialect->has_header, i, &names[i]));
    RFL_NEW(w, arena, dialect->traits, s->width);
    if (dialect->has_header && !names[s->width - 1].size)
        dialect->traits[s->width - 1] = RFL_TRAIT_OPTIONAL;
    return rfl_names_of_header(w, arena, names, s->width, &dialect->names);
}

/* ---- The rows ---- */

static bool has_trailing_delimiters(const sample *s) {
    for (const sample_row *row = &s->rows[s->first + 1]; row < s->rows + s->count; row++)
        if (row->record.count != s->width + 1 || row->values[s->width].data) return false;
    return s->count > s->first + 2;
}

static bool quotes_everything(const sample *s) {
    for (const sample_row *row = &s->rows[s->first]; row < s->rows + s->count; row++)
        for (uint32_t i = 0; i < row->record.count; i++) {
            rfl_string field = rfl_trim(rfl_csv_field(&s->batch, row->record, i));
            if (!rfl_take(&field, s->batch.syntax.quote)) return false;
        }
    return true;
}

/* Takes off a first line that names the delimiter. */
static void take_delimiter(rfl_head *head, char *delimiter) {
    rfl_string rest = head->text, line = rfl_take_line(&rest, rfl_line_end_of(rest));
    if (line.size == 7 && line.data[6] == '"' && rfl_take(&line, '"')) line.size--;
    if (line.size == 5 && rfl_take_word(&line, RFL_STRING("sep="))) {
        *delimiter = *line.data;
        head->text = rest;
    }
    if (head->options->delimiter) *delimiter = head->options->delimiter;
}

static rfl_status report(rfl_worker *w, rfl_arena *arena, const rfl_head *head, const sample *s,
                         size_t skipped_lines, rfl_reader *out) {
    const rfl_read_options *told = head->options;
    const rfl_csv_dialect *dialect = out->state;
    rfl_field_syntax syntax = dialect->syntax;
    bool unquoted = syntax.quote == syntax.delimiter, odd_names = s->rows[s->first].typed;
    const char *quote = "quotes are read as ordinary characters";
    const char *trim = "spaces around fields are dropped";
    const char *titles = "title lines above the header are skipped";
    const char *header = dialect->has_header ? "the first row has numbers or dates, but is read as "
                                               "the header"
                                             : "the first row is read as data, and not as a header";
    RFL_TRY(rfl_reader_guess(w, arena, out, "delimiter", NULL,
                             syntax.delimiter == '\t' ? "tab" : "%c", syntax.delimiter));
    RFL_TRY(rfl_reader_guess(w, arena, out, "quote", unquoted && !told->unquoted ? quote : NULL,
                             unquoted ? "none" : "%c", syntax.quote));
    RFL_TRY(rfl_reader_guess(w, arena, out, "trim", syntax.padded && !told->trim ? trim : NULL,
                             syntax.padded ? "yes" : "no"));
    RFL_TRY(
        rfl_reader_guess(w, arena, out, "skip", s->first ? titles : NULL, "%zu", skipped_lines));
    return rfl_reader_guess(w, arena, out, "header", odd_names && !told->header ? header : NULL,
                            dialect->has_header ? "yes" : "no");
}

static rfl_status settle(rfl_worker *w, rfl_arena *arena, const rfl_head *head, const sample *s,
                         rfl_reader *out) {
    rfl_csv_dialect *dialect = out->state;
    const rfl_read_options *told = head->options;
    rfl_csv_record first = s->rows[s->first].record;
    rfl_string line = rfl_csv_record_text(&s->batch, first);
    dialect->has_header = told->header ? told->header == RFL_YES : guess_header(s, head->columns);
    if (dialect->has_header) {
        out->preamble = (size_t)(line.data - head->text.data);
        RFL_TRY(rfl_csv_check(w, &s->batch, first));
        if (!head->whole && line.data + line.size == head->text.data + head->text.size)
            return rfl_fail(w, RFL_UNSUPPORTED, "the header is longer than a megabyte");
        dialect->trailing_delimiter = has_trailing_delimiters(s);
    }
    RFL_TRY(name_columns(w, arena, s, head, dialect));
    unsigned traits = (quotes_everything(s) ? RFL_TRAIT_BLANK_IS_NULL : 0) |
                      (dialect->syntax.delimiter == ';' ? RFL_TRAIT_CONTINENTAL : 0);
    for (uint32_t i = 0; i < s->width; i++) dialect->traits[i] |= traits;

    size_t skipped = w->kernels->fields.count_byte(head->text.data, out->preamble, out->line_end);
    if (dialect->has_header) out->preamble += line.size;
    return report(w, arena, head, s, s->first ? skipped : told->skip, out);
}

rfl_status rfl_csv_open(rfl_worker *w, rfl_arena *arena, const rfl_head *head, char delimiter,
                        rfl_reader *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_head body = *head;
    take_delimiter(&body, &delimiter);
    out->preamble = head->text.size - body.text.size;
    sample *s;
    RFL_TRY(delimiter ? sample_with(w, &body, delimiter, &s) : guess_delimiter(w, &body, &s));
    RFL_TRY(guess_quote(w, &body, &s));
    RFL_TRY(guess_padding(w, &body, &s));
    if (!s->count && (!head->whole || s->batch.size < body.text.size))
        return rfl_fail(w, RFL_UNSUPPORTED, "there is no row near the start of the file");

    rfl_csv_dialect *dialect;
    RFL_NEW(w, arena, dialect, 1);
    dialect->syntax = s->batch.syntax;
    dialect->keep_empty_rows = head->options->keep_empty_rows;
    dialect->is_lenient = head->is_lenient;
    if (dialect->syntax.delimiter == '\t') out->format = "tsv";
    out->state = dialect;
    out->line_end = dialect->syntax.line_end;
    if (s->count)
        RFL_TRY(settle(w, arena, head, s, out));
    else
        out->preamble = head->text.size;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
