/* The options of a load, and the formats that it reads. */
#include "engine/api/options.h"

#include "engine/load/settings.h"
#include "formats/csv/csv.h"
#include "formats/json/json.h"
#include "formats/log/log.h"
#include "formats/words/form.h"
#include "formats/words/lines.h"
#include "kernels/threads/loop.h"

#define FORMATS "jsonl|json|log|tsv|csv|text|xml"
const rfl_format *const rfl_load_formats[] = {
    &rfl_jsonl_format,
    &rfl_json_format,
    &rfl_log_format,
    &rfl_tsv_format,
    &rfl_csv_format,
    &rfl_text_format,
    NULL,
};

#define ENCODINGS "trie|prefix-trie|runs|packed|symbols|words"
#define WORD_CODES "huffman|end-tagged|dense|restricted-prefix"

enum { LEAST_CHUNK = 16 << 10, USUAL_CHUNK = 4 << 20 };

static rfl_column_rule *find_rule(const rfl_load_settings *settings, rfl_string name) {
    for (size_t i = 0; i < settings->rule_count; i++)
        if (rfl_name_equal(settings->rules[i].name, name)) return &settings->rules[i];
    return NULL;
}

const rfl_column_rule *rfl_load_rule(const rfl_load_settings *settings, rfl_string name) {
    static const rfl_column_rule nothing;
    const rfl_column_rule *rule = find_rule(settings, name);
    return rule ? rule : &nothing;
}

const char *rfl_load_locate(rfl_worker *w, rfl_arena *arena, const rfl_load_settings *settings,
                            const char *path) {
    if (!settings->directory || *path == '/') return path;
    return rfl_arena_printf(w, arena, "%s/%s", settings->directory, path);
}

static rfl_status make_rule(rfl_worker *w, rfl_load_settings *settings, rfl_string name,
                            rfl_column_rule **out) {
    *out = find_rule(settings, name);
    if (*out) return RFL_OK;
    RFL_GROW(w, &settings->arena, settings->rules, settings->rule_count);
    *out = &settings->rules[settings->rule_count++];
    (*out)->name = name;
    return RFL_OK;
}

/* Splits COLUMN=SOMETHING at its last equals sign, since a name may hold one too. */
static rfl_status split_pair(rfl_worker *w, const char *value, rfl_string *name,
                             const char **rest) {
    const char *equals = strrchr(value, '=');
    *name = rfl_trim(rfl_string_between(value, equals ? equals : value));
    if (!equals || !name->size || !rfl_trim(rfl_string_of(equals + 1)).size)
        return rfl_fail(w, RFL_INVALID, "\"%s\" should be a column's name, = and a value", value);
    *rest = equals + 1;
    return RFL_OK;
}

/* `choices` has two words: the one for RFL_YES, and the one for RFL_NO. */
static rfl_status read_choice(rfl_worker *w, const char *value, const char *choices,
                              rfl_choice *out) {
    unsigned place;
    RFL_TRY(rfl_option_choice(w, value, choices, &place));
    *out = place ? RFL_NO : RFL_YES;
    return RFL_OK;
}

static rfl_status read_character(rfl_worker *w, const char *value, char *out) {
    if (!strcmp(value, "tab") || !strcmp(value, "\\t")) value = "\t";
    *out = *value;
    if (strlen(value) == 1 && (uint8_t)*out < 128 && *out != '\n' && *out != '\r') return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "\"%s\" is not one ASCII character", value);
}

static bool take_small_number(rfl_string *text, uint8_t *out) {
    *text = rfl_trim(*text);
    size_t before = text->size;
    for (*out = 0; text->size && *out < 10 && rfl_is_digit(*text->data); rfl_skip(text, 1))
        *out = (uint8_t)(*out * 10 + (*text->data - '0'));
    return text->size < before;
}

static rfl_status read_type(rfl_worker *w, const char *value, rfl_type *out) {
    static const struct {
        const char *name;
        rfl_kind kind;
    } kinds[] = {
        {"text", RFL_TEXT},       {"varchar", RFL_TEXT},   {"integer", RFL_INTEGER},
        {"int", RFL_INTEGER},     {"bigint", RFL_INTEGER}, {"float", RFL_FLOAT},
        {"double", RFL_FLOAT},    {"date", RFL_DATE},      {"timestamp", RFL_TIMESTAMP},
        {"boolean", RFL_BOOLEAN},
    };
    rfl_string text = rfl_trim(rfl_string_of(value));
    for (size_t i = 0; i < RFL_LENGTH(kinds); i++) {
        *out = rfl_type_of(kinds[i].kind);
        if (rfl_name_equal(text, rfl_string_of(kinds[i].name))) return RFL_OK;
    }
    *out = rfl_type_of(RFL_DECIMAL);
    if (rfl_take_word(&text, RFL_STRING("decimal(")) && take_small_number(&text, &out->precision) &&
        rfl_take(&text, ',') && take_small_number(&text, &out->scale) && rfl_take(&text, ')') &&
        !text.size && out->precision >= RFL_MAX(out->scale, 1) &&
        out->precision <= RFL_NARROW_DIGITS)
        return RFL_OK;
    return rfl_fail(w, RFL_INVALID,
                    "\"%s\" is not a type; use text, integer, decimal(DIGITS,SCALE) with at most "
                    "%d digits, float, boolean, date or timestamp",
                    value, RFL_NARROW_DIGITS);
}

/* Defines the `set` of an option, with `settings` and `value` in scope. */
#define SETTER(name)                                                                               \
    static rfl_status apply_##name(rfl_worker *w, rfl_load_settings *settings, const char *value); \
    static rfl_status set_##name(rfl_worker *w, void *settings, const char *value) {               \
        return apply_##name(w, settings, value);                                                   \
    }                                                                                              \
    static rfl_status apply_##name(__attribute__((unused)) rfl_worker *w,                          \
                                   rfl_load_settings *settings,                                    \
                                   __attribute__((unused)) const char *value)

SETTER(format) {
    unsigned place;
    RFL_TRY(rfl_option_choice(w, value, FORMATS, &place));
    settings->format = rfl_load_formats[place];
    settings->is_xml = !settings->format;
    return RFL_OK;
}

SETTER(charset) {
    settings->charset = value;
    return RFL_OK;
}

SETTER(delimiter) {
    return read_character(w, value, &settings->read.delimiter);
}

SETTER(quote) {
    settings->read.unquoted = !strcmp(value, "none");
    return settings->read.unquoted ? RFL_OK : read_character(w, value, &settings->read.quote);
}

SETTER(header) {
    return read_choice(w, value, "yes|no", &settings->read.header);
}

SETTER(skip) {
    settings->read.has_skip = true;
    return rfl_option_number(w, value, 0, UINT32_MAX, &settings->read.skip);
}

SETTER(trim) {
    return read_choice(w, value, "yes|no", &settings->read.trim);
}

SETTER(keep_empty_rows) {
    settings->read.keep_empty_rows = true;
    return RFL_OK;
}

SETTER(pattern) {
    settings->read.pattern = value;
    return RFL_OK;
}

SETTER(year) {
    return rfl_option_number(w, value, 1000, 9999, &settings->read.year);
}

SETTER(decimal) {
    return read_choice(w, value, "comma|point", &settings->decimal_comma);
}

SETTER(date_order) {
    return read_choice(w, value, "dmy|mdy", &settings->day_first);
}

SETTER(type) {
    rfl_string name;
    rfl_column_rule *rule;
    RFL_TRY(split_pair(w, value, &name, &value));
    RFL_TRY(make_rule(w, settings, name, &rule));
    return read_type(w, value, &rule->type);
}

SETTER(rename) {
    rfl_string from;
    RFL_TRY(split_pair(w, value, &from, &value));
    RFL_GROW(w, &settings->arena, settings->renames, settings->rename_count);
    settings->renames[settings->rename_count++] =
        (rfl_rename){from, rfl_trim(rfl_string_of(value))};
    return RFL_OK;
}

SETTER(file_column) {
    rfl_string name = rfl_trim(rfl_string_of(value));
    if (!name.size) return rfl_fail(w, RFL_INVALID, "the name is empty");
    RFL_TRY_ALLOC(settings->file_column, rfl_arena_copy(w, &settings->arena, name));
    rfl_column_rule *rule;
    RFL_TRY(make_rule(w, settings, name, &rule));
    rule->type = rfl_type_of(RFL_TEXT);
    return RFL_OK;
}

SETTER(strict_schema) {
    settings->strict_schema = true;
    return RFL_OK;
}

SETTER(bad_rows) {
    settings->bad_rows = value;
    return RFL_OK;
}

SETTER(dry_run) {
    settings->dry_run = true;
    return RFL_OK;
}

SETTER(store) {
    rfl_string name;
    RFL_TRY(split_pair(w, value, &name, &value));
    rfl_encoding_id encoding = rfl_encoding_named(value);
    if (!encoding) return rfl_fail(w, RFL_INVALID, "\"%s\" is not one of " ENCODINGS, value);
    if (rfl_string_equal(name, RFL_STRING("*"))) {
        settings->encoding = encoding;
        return RFL_OK;
    }
    rfl_column_rule *rule;
    RFL_TRY(make_rule(w, settings, name, &rule));
    rule->encoding = encoding;
    return RFL_OK;
}

SETTER(suffix_index) {
    rfl_column_rule *rule;
    RFL_TRY(make_rule(w, settings, rfl_trim(rfl_string_of(value)), &rule));
    rule->suffix_index = true;
    return RFL_OK;
}

SETTER(favor) {
    unsigned place;
    RFL_TRY(rfl_option_choice(w, value, "speed|size", &place));
    settings->favor_size = place;
    return RFL_OK;
}

SETTER(word_code) {
    unsigned place;
    RFL_TRY(rfl_option_choice(w, value, WORD_CODES, &place));
    settings->words.code = place;
    settings->words.names_code = true;
    return RFL_OK;
}

SETTER(word_block) {
    uint64_t size;
    RFL_TRY(rfl_option_size(w, value, &size));
    for (unsigned shift = RFL_LEAST_WORD_SHIFT; shift <= RFL_MOST_WORD_SHIFT; shift++) {
        settings->words.block_shift = shift;
        if (size == 1U << shift) return RFL_OK;
    }
    return rfl_fail(w, RFL_INVALID, "\"%s\" is not a power of two from 256 to 64K", value);
}

SETTER(replace) {
    settings->replace = true;
    return RFL_OK;
}

SETTER(chunk_size) {
    RFL_TRY(rfl_option_size(w, value, &settings->chunk_size));
    if (settings->chunk_size && settings->chunk_size <= 16 * USUAL_CHUNK) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "\"%s\" is not a size from 1 to 64M", value);
}

const rfl_option_spec rfl_load_options[] = {
    {{"dry-run", NULL, "print the guesses and the schema, and store nothing"}, set_dry_run},
    {{"format", FORMATS, "the files' format, instead of a guess"}, set_format},
    {{"charset", "NAME", "the character set, as iconv names it"}, set_charset},
    {{"delimiter", "CHAR|tab", "what stands between fields"}, set_delimiter},
    {{"quote", "CHAR|none", "what stands around quoted fields"}, set_quote},
    {{"header", "yes|no", "whether the first row names the columns"}, set_header},
    {{"skip", "N", "how many lines to leave out at the start of each file"}, set_skip},
    {{"trim", "yes|no", "whether to drop spaces around fields"}, set_trim},
    {{"keep-empty-rows", NULL, "load rows of bare delimiters as rows of NULLs"},
     set_keep_empty_rows},
    {{"pattern", "REGEX", "split each line into the named groups of REGEX"}, set_pattern},
    {{"year", "YEAR", "the year of syslog lines that have none"}, set_year},
    {{"decimal", "point|comma", "the decimal mark"}, set_decimal},
    {{"date-order", "dmy|mdy", "whether 01/02/2024 starts with the day or the month"},
     set_date_order},
    {{"type", "COL=TYPE", "a column's type, instead of a guess"}, set_type},
    {{"rename", "OLD=NEW", "load a column under another name"}, set_rename},
    {{"file-column", "NAME", "add a column with each row's file"}, set_file_column},
    {{"strict-schema", NULL, "refuse new and missing columns, and wider types"}, set_strict_schema},
    {{"bad-rows", "FILE", "set bad rows aside in FILE, and load the rest"}, set_bad_rows},
    {{"replace", NULL, "replace all that the table holds"}, set_replace},
    RFL_OPTION_AT,
    RFL_OPTION_BATCH_ID,
    RFL_OPTION_SORT_BY,
    {{"store", "COL=" ENCODINGS, "a column's encoding; * stands for all"}, set_store},
    {{"suffix-index", "COL", "index a text column for LIKE '%x'"}, set_suffix_index},
    {{"favor", "speed|size", "what the choice of encodings should favor"}, set_favor},
    {{"word-code", WORD_CODES, "the byte code of columns stored as words"}, set_word_code},
    {{"word-block", "SIZE", "their index's block: smaller is faster and larger"}, set_word_block},
    RFL_OPTION_SEGMENT_ROWS,
    {{"chunk-size", "SIZE", "how much text a thread takes at a time"}, set_chunk_size},
    {{NULL}},
};

rfl_status rfl_load_settings_read(rfl_worker *w, const riffle_option *options,
                                  rfl_load_settings *out) {
    /* A thread has about 16 chunks' worth of text and tables, and these get a quarter of memory. */
    size_t affordable = rfl_memory_available(w) / 64 / rfl_parallelism(w);
    *out =
        (rfl_load_settings){.change = rfl_change_defaults,
                            .chunk_size = RFL_MAX(LEAST_CHUNK, RFL_MIN(affordable, USUAL_CHUNK))};
    RFL_TRY(rfl_options_apply(w, rfl_load_options, options, out));
    out->segment_rows = (out->change.sort_by ? &rfl_change_defaults : &out->change)->segment_rows;
    if (out->replace && out->change.has_at)
        return rfl_fail(w, RFL_INVALID,
                        "--replace leaves no rows for --at to count; give just one");

    const rfl_read_options *read = &out->read;
    bool delimited = read->delimiter || read->quote || read->unquoted || read->header || read->trim;
    if (read->quote && read->quote == read->delimiter)
        return rfl_fail(w, RFL_INVALID, "--quote and --delimiter must differ");
    if (read->pattern && out->format && out->format != &rfl_log_format)
        return rfl_fail(w, RFL_INVALID, "--pattern reads logs, and not %s", out->format->name);
    if (read->pattern) out->format = &rfl_log_format;
    if (delimited && !out->format) out->format = &rfl_csv_format;
    return RFL_OK;
}

rfl_status rfl_load_settings_use_text(rfl_worker *w, rfl_load_settings *settings) {
    static const char *const texts[] = {RFL_FILE_COLUMN, RFL_FORM_COLUMN, RFL_TEXT_COLUMN};
    if (settings->read.skip)
        return rfl_fail(w, RFL_INVALID, "plain text is loaded whole, so --skip does not apply");
    rfl_column_rule *rule;
    for (size_t i = 0; i < RFL_LENGTH(texts); i++) {
        RFL_TRY(make_rule(w, settings, rfl_string_of(texts[i]), &rule));
        rule->type = rfl_type_of(RFL_TEXT);
    }
    if (!rule->encoding && !rule->suffix_index && !settings->encoding)
        rule->encoding = RFL_ENCODING_WORDS;
    settings->format = &rfl_text_format;
    return RFL_OK;
}
