#include "tests/fuzz/targets.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>

#include "tests/damage/questions.h"

/* The next byte of an input, which picks among `count` things; 0 at its end. */
static size_t take(rfl_string *input, size_t count) {
    if (!input->size) return 0;
    input->size--;
    return (uint8_t)*input->data++ % count;
}

/* ---- Text: a letter that picks the options, and then the file ---- */

typedef riffle_option option_set[3];

typedef struct {
    riffle_status status;
    rfl_answer rows;
} outcome;

static outcome load(riffle_db *db, const char *table, const riffle_option *given,
                    const char *chunk_size, const char *segment_rows) {
    riffle_option options[sizeof(option_set) / sizeof *given + 3] = {
        {"chunk-size", chunk_size}, {"segment-rows", segment_rows}};
    memcpy(options + 2, given, sizeof(option_set));
    outcome out = {riffle_load(db, table, (const char *[]){"input"}, 1, options, NULL)};
    RFL_REQUIRE(out.status != RIFFLE_CORRUPT, "%s", riffle_message(db));
    if (out.status != RIFFLE_OK) return out;
    out.rows = rfl_ask_rows(db, table);
    RFL_REQUIRE(out.rows.status == RIFFLE_OK && riffle_verify(db, table) == RIFFLE_OK, "%s",
                riffle_message(db));
    return out;
}

/* The table must not depend on where the file is cut into chunks and segments, or on the kernels.
 */
static void load_two_ways(const uint8_t *data, size_t size, const option_set *sets, size_t count) {
    if (!size) return;
    const riffle_option *options = sets[(uint8_t)(data[0] - 'a') % count];
    rfl_workshop_clear();
    rfl_workshop_write("input", data + 1, size - 1);
    riffle_db *one = rfl_workshop_open(rfl_isa_best()), *other = rfl_workshop_open(RFL_ISA_SCALAR);
    outcome whole = load(one, "whole", options, "16K", "1000");
    outcome cut = load(other, "cut", options, "24", "4");
    RFL_REQUIRE(whole.status == RIFFLE_NOMEM || cut.status == RIFFLE_NOMEM ||
                    (whole.status == cut.status && whole.rows.digest == cut.rows.digest),
                "whole: %s; cut: %s", riffle_message(one), riffle_message(other));
    riffle_close(one);
    riffle_close(other);
}

static void fuzz_csv(const uint8_t *data, size_t size) {
    static const option_set sets[] = {
        {{NULL}},
        {{"format", "csv"}},
        {{"format", "tsv"}},
        {{"format", "csv"}, {"bad-rows", "bad"}},
        {{"delimiter", ";"}, {"decimal", "comma"}, {"date-order", "dmy"}},
        {{"header", "no"}, {"trim", "yes"}, {"keep-empty-rows"}},
        {{"quote", "'"}, {"charset", "utf-8"}, {"skip", "1"}},
        {{"type", "a=timestamp"}, {"type", "b=decimal(9,2)"}, {"bad-rows", "bad"}},
    };
    load_two_ways(data, size, sets, RFL_LENGTH(sets));
}

static void fuzz_json(const uint8_t *data, size_t size) {
    static const option_set sets[] = {
        {{"format", "jsonl"}},
        {{"format", "json"}},
        {{"format", "jsonl"}, {"bad-rows", "bad"}},
        {{"format", "json"}, {"bad-rows", "bad"}},
        {{"format", "jsonl"}, {"type", "a=float"}, {"store", "*=words"}},
    };
    load_two_ways(data, size, sets, RFL_LENGTH(sets));
}

static void fuzz_log(const uint8_t *data, size_t size) {
    static const option_set sets[] = {
        {{"format", "log"}, {"year", "2024"}},
        {{"pattern", "^(?<time>\\S+ \\S+) (?<level>[A-Z]+)( (?<message>.*))?$"}},
        {{"format", "text"}},
        {{"format", "log"}, {"year", "2023"}, {"bad-rows", "bad"}},
    };
    load_two_ways(data, size, sets, RFL_LENGTH(sets));
}

/* ---- Queries ---- */

static riffle_db *_Atomic running;

static void cancel_running(int number) {
    (void)number;
    riffle_db *db = running;
    if (db) riffle_cancel(db);
}

/* A query may rightly take for ever, but must stop when it is told to. NULL ends the watch. */
static void cancel_after_a_second(riffle_db *db) {
    running = db;
    sigaction(SIGVTALRM, &(struct sigaction){.sa_handler = cancel_running, .sa_flags = SA_RESTART},
              NULL);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_sec = db != NULL}, NULL);
}

/* SQL names files and tables by their paths, and these must stay inside the folder. */
static bool may_leave_folder(const char *sql) {
    return strstr(sql, "'/") || strstr(sql, "\"/") || strstr(sql, "..") || strstr(sql, "'-'");
}

static void fuzz_sql(const uint8_t *data, size_t size) {
    static const char file[] = "i,r,d,b\n1,2.5e0,2024-01-31 10:00:00,true\n-9223372036854775808,"
                               "NaN,0001-01-01,false\n9223372036854775807,,9999-12-31,\n";
    char *sql = strndup((const char *)data, size);
    if (sql && !may_leave_folder(sql)) {
        rfl_specimen_write(rfl_specimen_get(RFL_SPECIMEN_CHANGES));
        rfl_workshop_write("f", file, sizeof file - 1);
        riffle_db *db = rfl_workshop_open(rfl_isa_best());
        cancel_after_a_second(db);
        RFL_REQUIRE(rfl_ask_sql(db, sql).status != RIFFLE_CORRUPT, "%s", riffle_message(db));
        cancel_after_a_second(NULL);
        riffle_close(db);
    }
    free(sql);
}

static void fuzz_xpath(const uint8_t *data, size_t size) {
    char *expression = strndup((const char *)data, size);
    if (!expression) return;
    rfl_specimen_write(rfl_specimen_get(RFL_SPECIMEN_TREE));
    riffle_db *db = rfl_workshop_open(rfl_isa_best());
    cancel_after_a_second(db);
    RFL_REQUIRE(rfl_ask_xpath(db, expression).status != RIFFLE_CORRUPT, "%s", riffle_message(db));
    cancel_after_a_second(NULL);
    riffle_close(db);
    free(expression);
}

/* ---- Tables: which one, which part and which question, and then some edits ----
 * Checksums are made to agree with the edits, so that only the checks behind them are left. */

/* An edit is five bytes: how, a place of two, and a value of two. */
static void edit(rfl_string *input, uint8_t *bytes, size_t size) {
    size_t how = take(input, 256), at = take(input, 256), value;
    at = (at | take(input, 256) << 8) % size;
    value = take(input, 256);
    value |= take(input, 256) << 8;
    /* Headers come first, and deserve more than their share. */
    if (how & 128) at %= RFL_MIN(size, 160);
    size_t width = (size_t)1 << how % 4;
    at -= at % width;
    width = RFL_MIN(width, size - at);
    uint64_t word = 0, small = (uint64_t)(int8_t)value;
    memcpy(&word, bytes + at, width);
    uint64_t choices[] = {word ^ UINT64_C(1) << value % (8 * width), word + small,
                          (uint64_t)(int16_t)value, small << (8 * width - 8)};
    memcpy(bytes + at, &choices[how / 4 % 4], width);
}

/* What verify has passed must not turn out to be damaged. */
static void interrogate(rfl_specimen *specimen, size_t choice, const rfl_subject *subject) {
    bool is_xml = specimen->is_xml;
    const rfl_question *question =
        &rfl_questions_on(is_xml)[choice % 128 % rfl_question_count(is_xml)];
    rfl_specimen_seal(specimen);
    rfl_specimen_write(specimen);
    riffle_db *db = rfl_workshop_open(choice / 128 ? RFL_ISA_SCALAR : rfl_isa_best());
    cancel_after_a_second(db);
    if (rfl_ask(db, question, subject).status == RIFFLE_CORRUPT) {
        char *message = strdup(riffle_message(db));
        RFL_REQUIRE(riffle_verify(db, "t") != RIFFLE_OK, "%s: %s", question->text, message);
        free(message);
    }
    cancel_after_a_second(NULL);
    riffle_close(db);
}

static rfl_specimen *take_specimen(rfl_string *input) {
    size_t id = take(input, 8);
    return rfl_specimen_get(id < RFL_SPECIMEN_COUNT ? id : RFL_SPECIMEN_TREE);
}

static void fuzz_segment(const uint8_t *data, size_t size) {
    rfl_string input = {(const char *)data, size};
    rfl_specimen *specimen = take_specimen(&input);
    const rfl_specimen_section *part = &specimen->sections[take(&input, specimen->section_count)];
    size_t question = take(&input, 256);
    while (input.size) edit(&input, part->file->bytes + part->offset, part->size);
    interrogate(specimen, question, part->subject);
}

static void fuzz_manifest(const uint8_t *data, size_t size) {
    rfl_string input = {(const char *)data, size};
    rfl_specimen *specimen = take_specimen(&input);
    const rfl_subject *subject = &specimen->subjects[take(&input, specimen->subject_count)];
    size_t question = take(&input, 256);
    while (input.size) edit(&input, specimen->manifest->bytes, specimen->manifest->size);
    interrogate(specimen, question, subject);
}

const rfl_fuzz_target *rfl_fuzz_target_named(const char *name) {
    static const rfl_fuzz_target targets[] = {
        {"csv", fuzz_csv},         {"json", fuzz_json},   {"log", fuzz_log},
        {"sql", fuzz_sql},         {"xpath", fuzz_xpath}, {"manifest", fuzz_manifest},
        {"segment", fuzz_segment},
    };
    for (size_t i = 0; i < RFL_LENGTH(targets); i++)
        if (strcmp(targets[i].name, name) == 0) return &targets[i];
    return NULL;
}
