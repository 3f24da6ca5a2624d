/* Damage to the golden tables: every answer must be the right one, or an error that names the file.
 * The quick run takes every byte of the smallest table and a sample of the others; with
 * RFL_THOROUGH set, it takes them all. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "engine/table/folder.h"
#include "tests/damage/questions.h"
#include "tests/support/support.h"

static size_t faults, refusals, answers;

static void report(void) {
    (void)fprintf(stderr, "%s: %zu faults injected; %zu errors, %zu right answers\n",
                  criterion_current_test->name, faults, refusals, answers);
}

TestSuite(sweep, .fini = report);

/* Whether to try a case that the quick run tries one time in `odds`. */
static bool is_sampled(rfl_specimen_id id, uint64_t odds) {
    return id == RFL_SPECIMEN_CHANGES || getenv("RFL_THOROUGH") || rfl_test_below(odds) == 0;
}

static rfl_answer ask_afresh(const rfl_question *question, const rfl_subject *subject,
                             rfl_error *error) {
    riffle_db *db = rfl_workshop_open(rfl_isa_best());
    rfl_answer answer = rfl_ask(db, question, subject);
    (void)snprintf(error->message, sizeof error->message, "%s", riffle_message(db));
    riffle_close(db);
    return answer;
}

/* For a table whose one damaged file has been written. Gives whether the damage was noticed. */
static bool is_refused(const rfl_question *question, const rfl_subject *subject, rfl_answer right,
                       const rfl_specimen_file *file, size_t at, rfl_error *error) {
    rfl_answer answer = ask_afresh(question, subject, error);
    /* A merge links a segment as it is, damage and all, under a new name. */
    bool named = strstr(error->message, file->name) || strncmp(error->message, "u/", 2) == 0;
    bool refused = answer.status == RIFFLE_CORRUPT && named;
    if (!refused && (answer.status != right.status || answer.digest != right.digest))
        cr_assert_fail("byte %zu of %s, %s, of %s: status %d, %s", at, file->name, question->text,
                       subject->name, answer.status, error->message);
    ++*(refused ? &refusals : &answers);
    return refused;
}

static void write_file(const rfl_specimen_file *file) {
    rfl_workshop_write(rfl_specimen_path(file), file->bytes, file->size);
}

/* A block may hold several sections, and the first reader to claim it is the one to complain. */
static bool names_a_section(const rfl_specimen *specimen, const rfl_specimen_file *file,
                            const char *message) {
    if (rfl_folder_entry_of(file->name).kind != RFL_ENTRY_SEGMENT) return true;
    if (strstr(message, "directory") || strstr(message, "footer")) return true;
    for (size_t i = 0; i < specimen->section_count; i++) {
        const char *name = specimen->sections[i].name;
        if (specimen->sections[i].file == file && *name && strstr(message, name)) return true;
    }
    return false;
}

typedef void harm(rfl_specimen_file *file, size_t at);

static void flip_a_bit(rfl_specimen_file *file, size_t at) {
    file->bytes[at] ^= 1 << rfl_test_below(8);
}

static void cut(rfl_specimen_file *file, size_t at) {
    file->size = at;
}

static void harm_each_byte(rfl_specimen_id id, harm *apply) {
    rfl_specimen *specimen = rfl_specimen_get(id);
    const rfl_subject *any = specimen->subjects;
    const rfl_question *all = rfl_questions_on(specimen->is_xml);
    const rfl_question *export = &all[RFL_QUESTION_EXPORT], *verify = &all[RFL_QUESTION_VERIFY];
    rfl_error error;
    rfl_specimen_write(specimen);
    rfl_answer rows = ask_afresh(export, any, &error), verdict = ask_afresh(verify, any, &error);
    cr_assert(rows.status == RIFFLE_OK && verdict.status == RIFFLE_OK, "%s", error.message);
    for (size_t f = 0; f < specimen->file_count; f++) {
        rfl_specimen_file *file = &specimen->files[f];
        for (size_t at = 0; at < file->intact_size; at++) {
            if (!is_sampled(id, 150)) continue;
            apply(file, at);
            write_file(file);
            faults++;
            is_refused(export, any, rows, file, at, &error);
            if (!is_refused(verify, any, verdict, file, at, &error) ||
                (apply != cut && !names_a_section(specimen, file, error.message)))
                cr_assert_fail("byte %zu of %s: verify says \"%s\"", at, file->name, error.message);
            file->bytes[at] = file->intact[at];
            file->size = file->intact_size;
        }
        write_file(file);
    }
}

Test(sweep, a_flipped_bit_in_each_byte) {
    for (rfl_specimen_id id = 0; id < RFL_SPECIMEN_COUNT; id++) harm_each_byte(id, flip_a_bit);
}

Test(sweep, a_cut_at_each_byte) {
    for (rfl_specimen_id id = 0; id < RFL_SPECIMEN_COUNT; id++) harm_each_byte(id, cut);
}

/* Changes every byte, so that any use of the block without a claim is likely to show. */
static void spoil_each_block(rfl_specimen_id id, const rfl_specimen_section *section,
                             const rfl_question *question) {
    rfl_specimen *specimen = rfl_specimen_get(id);
    rfl_specimen_file *file = section->file;
    rfl_error error;
    rfl_specimen_write(specimen);
    rfl_answer right = ask_afresh(question, section->subject, &error);
    for (size_t at = section->offset, end; at < section->offset + section->size; at = end) {
        end = RFL_MIN(rfl_round_up(at + 1, RFL_SPECIMEN_BLOCK), section->offset + section->size);
        for (size_t i = at; i < end; i++) file->bytes[i] ^= 1 + rfl_test_below(255);
        if (question->writes) rfl_specimen_write(specimen);
        write_file(file);
        faults++;
        is_refused(question, section->subject, right, file, at, &error);
        memcpy(file->bytes + at, file->intact + at, end - at);
    }
}

Test(sweep, each_block_spoilt_under_each_question) {
    for (rfl_specimen_id id = 0; id < RFL_SPECIMEN_COUNT; id++) {
        const rfl_specimen *specimen = rfl_specimen_get(id);
        for (size_t i = 0; i < specimen->section_count; i++)
            for (const rfl_question *question = rfl_questions_on(specimen->is_xml); question->text;
                 question++)
                if (is_sampled(id, 3)) spoil_each_block(id, &specimen->sections[i], question);
    }
}

Test(sweep, each_file_missing_under_each_question) {
    for (rfl_specimen_id id = 0; id < RFL_SPECIMEN_COUNT; id++) {
        const rfl_specimen *specimen = rfl_specimen_get(id);
        for (const rfl_question *question = rfl_questions_on(specimen->is_xml); question->text;
             question++) {
            const rfl_subject *subject =
                &specimen->subjects[rfl_test_below(specimen->subject_count)];
            rfl_error error;
            rfl_specimen_write(specimen);
            rfl_answer right = ask_afresh(question, subject, &error);
            for (size_t f = 0; f < specimen->file_count; f++, faults++) {
                rfl_specimen_write(specimen);
                cr_assert_eq(unlink(rfl_specimen_path(&specimen->files[f])), 0);
                is_refused(question, subject, right, &specimen->files[f], 0, &error);
            }
        }
    }
}

/* The blocks have been checked, and the cut leaves the last page in place. */
Test(damage, a_cut_under_an_open_table_is_noticed) {
    const rfl_specimen *specimen = rfl_specimen_get(RFL_SPECIMEN_CHANGES);
    const rfl_specimen_file *largest = specimen->files;
    rfl_specimen_write(specimen);
    riffle_db *db = rfl_workshop_open(rfl_isa_best());
    cr_assert_eq(rfl_ask_sql(db, "FROM t").status, RIFFLE_OK);
    cr_assert_eq(truncate(rfl_specimen_path(largest), (off_t)largest->size - 64), 0);
    cr_assert_eq(rfl_ask_sql(db, "FROM t").status, RIFFLE_CORRUPT);
    cr_assert(strstr(riffle_message(db), "cut short"), "%s", riffle_message(db));
    cr_assert_eq(rfl_ask_sql(db, "CREATE TABLE u AS FROM t").status, RIFFLE_CORRUPT);
    cr_assert_eq(riffle_compact(db, "t", NULL), RIFFLE_CORRUPT);
    riffle_close(db);
}

/* Every question must meet intact columns too, or the sweeps would only compare refusals. */
static void expect_answers(const rfl_specimen *specimen) {
    for (const rfl_question *question = rfl_questions_on(specimen->is_xml); question->text;
         question++) {
        rfl_error error;
        rfl_specimen_write(specimen);
        rfl_answer answer = ask_afresh(question, specimen->subjects, &error);
        cr_assert(answer.status == RIFFLE_OK || strstr(question->text, "avg("), "%s: %s",
                  question->text, error.message);
    }
}

Test(damage, each_question_has_an_answer) {
    expect_answers(rfl_specimen_get(RFL_SPECIMEN_STRINGS));
    expect_answers(rfl_specimen_get(RFL_SPECIMEN_TREE));
}

/* ---- Files of a later version, whose checksums are right ---- */

static void expect_refusal(rfl_specimen *specimen, const rfl_specimen_file *file,
                           const char *what) {
    rfl_specimen_seal(specimen);
    rfl_specimen_write(specimen);
    for (size_t i = RFL_QUESTION_EXPORT; i <= RFL_QUESTION_VERIFY; i++) {
        const rfl_question *question = &rfl_questions_on(false)[i];
        rfl_error error;
        cr_assert(ask_afresh(question, specimen->subjects, &error).status == RIFFLE_UNSUPPORTED &&
                      strstr(error.message, file->name) && strstr(error.message, what) &&
                      strstr(error.message, "newer"),
                  "%s: %s", what, error.message);
    }
    rfl_specimen_get(RFL_SPECIMEN_STRINGS);
}

Test(later, what_is_unknown_is_refused_by_name) {
    rfl_specimen *specimen = rfl_specimen_get(RFL_SPECIMEN_STRINGS);
    rfl_specimen_file *manifest = specimen->manifest, *segment = specimen->sections->file;
    uint8_t *column = segment->bytes + specimen->sections->offset;
    manifest->bytes[8] = 2;
    expect_refusal(specimen, manifest, "format version 2");
    memcpy(memmem(manifest->bytes, manifest->size, "action", 6), "Cipher", 6);
    expect_refusal(specimen, manifest, "feature Cipher");
    manifest->bytes[48] = 99;
    expect_refusal(specimen, manifest, "type 99");
    segment->bytes[segment->size - 20] = 2;
    expect_refusal(specimen, segment, "format version 2");
    column[0] = 99;
    expect_refusal(specimen, segment, "type 99");
    column[3] = 99;
    expect_refusal(specimen, segment, "encoding 99");
    column[40] = 99;
    expect_refusal(specimen, segment, "part 99");
}
