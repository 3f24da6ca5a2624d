/* The ways in which a user can read one column of the table "t", each boiled down to a digest. */
#pragma once

#include "tests/damage/specimen.h"

typedef struct {
    riffle_status status;
    uint64_t digest; /* of all that was given, even before a failure */
} rfl_answer;

/* Fuzzers' inputs name a question by its number, so new ones go last. */
extern const size_t rfl_question_count;
const char *rfl_question_text(size_t question);
bool rfl_question_takes_column(size_t question);
/* Whether the folder must be written again after it. */
bool rfl_question_writes(size_t question);
/* A question that does not suit the column's type is refused, and that is an answer too. */
rfl_answer rfl_ask(riffle_db *db, size_t question, const rfl_subject *subject);

/* Runs statements up to the first that fails. */
rfl_answer rfl_ask_sql(riffle_db *db, const char *sql);
/* In a format, or for NULL in the table's own. */
rfl_answer rfl_ask_export(riffle_db *db, const char *table, const char *format);
