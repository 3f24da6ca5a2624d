/* The ways in which a user can read the table "t", each boiled down to a digest. */
#pragma once

#include "tests/damage/specimen.h"

typedef struct {
    riffle_status status;
    uint64_t digest; /* of all that was given, even before a failure */
} rfl_answer;

typedef struct rfl_inquiry rfl_inquiry;

typedef struct {
    /* SQL, XPath or just a name. In SQL, @ stands for the subject, and ? and ! for its values. */
    const char *text;
    riffle_status (*ask)(rfl_inquiry *q); /* NULL for SQL */
    bool takes_table;                     /* the subject does not matter */
    bool opens_column;
    bool writes; /* so the folder must be written again after it */
} rfl_question;

/* Both lists start with these two. Fuzzers' inputs name a question by its place. */
enum { RFL_QUESTION_EXPORT, RFL_QUESTION_VERIFY };
/* Ends with one that has no text. */
const rfl_question *rfl_questions_on(bool is_xml);
size_t rfl_question_count(bool is_xml);

/* A question that does not suit the subject's type is refused, and that is an answer too. */
rfl_answer rfl_ask(riffle_db *db, const rfl_question *question, const rfl_subject *subject);
/* Runs statements up to the first that fails. */
rfl_answer rfl_ask_sql(riffle_db *db, const char *sql);
rfl_answer rfl_ask_xpath(riffle_db *db, const char *expression);
/* All of any table of rows, but for the case of the columns' names. */
rfl_answer rfl_ask_rows(riffle_db *db, const char *table);
