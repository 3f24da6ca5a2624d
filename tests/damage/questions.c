#include "tests/damage/questions.h"

#include <stdio.h>

#define TRY(call)                                                                                  \
    do {                                                                                           \
        riffle_status status_ = (call);                                                            \
        if (status_ != RIFFLE_OK) return status_;                                                  \
    } while (0)

struct rfl_inquiry {
    riffle_db *db;
    const char *text;
    const rfl_subject *subject;
    riffle_column *column; /* open, for the questions that need it */
    uint64_t digest;
    bool past_names, in_quotes;
};

/* FNV-1a, which does not depend on how the bytes are cut up. */
static int digest_bytes(void *user, const void *data, size_t size) {
    rfl_inquiry *q = user;
    for (size_t i = 0; i < size; i++)
        q->digest = (q->digest ^ ((const uint8_t *)data)[i]) * UINT64_C(0x100000001b3);
    return 0;
}

static void digest_texts(rfl_inquiry *q, const riffle_text *texts, size_t count) {
    for (size_t i = 0; i < count; i++) {
        digest_bytes(q, texts[i].data, texts[i].size);
        digest_bytes(q, texts[i].data ? "," : ";", 1);
    }
}

/* Takes the status of the call that made `*result`, and frees that. */
static riffle_status digest_result(rfl_inquiry *q, riffle_status status, riffle_result **result) {
    if (status != RIFFLE_OK || !*result) return status;
    status = riffle_result_write(*result, NULL, digest_bytes, q);
    riffle_result_free(*result);
    return status;
}

static riffle_status run_sql(rfl_inquiry *q, const char *sql) {
    riffle_result *result;
    size_t offset = 0;
    do TRY(digest_result(q, riffle_query(q->db, sql, &offset, &result), &result));
    while (result);
    return RIFFLE_OK;
}

static riffle_status export_table(rfl_inquiry *q, const char *table, const char *format) {
    const riffle_option options[] = {{format ? "format" : NULL, format}, {NULL}};
    return riffle_export(q->db, table, options, digest_bytes, q);
}

/* ---- Whole tables ---- */

static riffle_status ask_export(rfl_inquiry *q) {
    return export_table(q, "t", NULL);
}

static riffle_status ask_verify(rfl_inquiry *q) {
    return riffle_verify(q->db, "t");
}

static riffle_status ask_info(rfl_inquiry *q) {
    riffle_result *result;
    return digest_result(q, riffle_info(q->db, "t", &result), &result);
}

static riffle_status ask_history(rfl_inquiry *q) {
    riffle_result *result;
    return digest_result(q, riffle_history(q->db, "t", &result), &result);
}

static riffle_status ask_search(rfl_inquiry *q) {
    static const char *const phrases[] = {"the", "the a", "baba", "be"};
    for (size_t i = 0; i < RFL_LENGTH(phrases); i++) {
        const riffle_option options[] = {
            {"column", q->subject->name}, {i == 3 ? "prefix" : NULL}, {NULL}};
        riffle_result *result;
        TRY(digest_result(q, riffle_search(q->db, "t", phrases[i], options, &result), &result));
    }
    return RIFFLE_OK;
}

static riffle_status ask_words(rfl_inquiry *q) {
    const riffle_option options[] = {{"column", q->subject->name}, {NULL}};
    riffle_result *result;
    return digest_result(q, riffle_words(q->db, "t", options, &result), &result);
}

/* A copy has checksums of its own, and so must not be made from damaged bytes. */
static riffle_status ask_compact(rfl_inquiry *q) {
    TRY(riffle_merge(q->db, "u", (const char *[]){"t", "t"}, 2, NULL));
    TRY(riffle_compact(q->db, "u", NULL));
    return export_table(q, "u", NULL);
}

/* ---- Columns ---- */

static const riffle_range some_rows = {7, 3000};

static riffle_match match_of(const rfl_inquiry *q, riffle_match_kind kind) {
    const char *const *values = q->subject->values;
    return (riffle_match){kind, {values[0], strlen(values[0])}, {values[1], strlen(values[1])}};
}

static riffle_status ask_access(rfl_inquiry *q) {
    int64_t rows = riffle_column_rows(q->column), places[] = {rows - 1, 0, rows / 3, rows / 2};
    riffle_text values[RFL_LENGTH(places)];
    TRY(riffle_column_access(q->column, places, RFL_LENGTH(places), values));
    digest_texts(q, values, RFL_LENGTH(values));
    TRY(riffle_column_kth(q->column, &some_rows, places, RFL_LENGTH(places), values));
    digest_texts(q, values, RFL_LENGTH(values));
    return RIFFLE_OK;
}

static riffle_status ask_rank(rfl_inquiry *q) {
    riffle_match matches[] = {match_of(q, RIFFLE_MATCH_EQUAL), match_of(q, RIFFLE_MATCH_BETWEEN),
                              match_of(q, RIFFLE_MATCH_GREATER)};
    int64_t places[] = {2, 33, 1500}, answers[RFL_LENGTH(matches)];
    TRY(riffle_column_rank(q->column, NULL, matches, places, RFL_LENGTH(matches), answers));
    digest_bytes(q, answers, sizeof answers);
    TRY(riffle_column_select(q->column, NULL, matches, places, RFL_LENGTH(matches), answers));
    digest_bytes(q, answers, sizeof answers);
    return RIFFLE_OK;
}

static riffle_status ask_codes(rfl_inquiry *q) {
    riffle_match match = match_of(q, RIFFLE_MATCH_EQUAL);
    riffle_range range;
    riffle_text value;
    const int64_t *codes;
    TRY(riffle_column_encode(q->column, &match, 1, &range));
    digest_bytes(q, &range, sizeof range);
    TRY(riffle_column_decode(q->column, &range.begin, 1, &value));
    digest_texts(q, &value, 1);
    TRY(riffle_column_encode_suffix(q->column, &(riffle_text){"a", 1}, 1, &codes, &range));
    for (int64_t i = range.begin; i < range.end; i++) digest_bytes(q, &codes[i], sizeof *codes);
    return RIFFLE_OK;
}

static riffle_status ask_lists(rfl_inquiry *q) {
    riffle_column *c = q->column;
    riffle_match match = match_of(q, RIFFLE_MATCH_BETWEEN);
    riffle_result *r;
    TRY(digest_result(q, riffle_column_positions(c, &some_rows, &match, &r), &r));
    TRY(digest_result(q, riffle_column_distinct(c, &some_rows, &match, &r), &r));
    TRY(digest_result(q, riffle_column_top(c, &some_rows, NULL, 3, &r), &r));
    return digest_result(q, riffle_column_combine(c, NULL, RIFFLE_EXCEPT, c, &some_rows, &r), &r);
}

static riffle_status ask_derived(rfl_inquiry *q) {
    riffle_match match = match_of(q, RIFFLE_MATCH_BETWEEN);
    TRY(riffle_column_merge(q->column, NULL, 9, q->column, &some_rows, "u"));
    TRY(export_table(q, "u", "csv"));
    TRY(riffle_column_keep(q->column, &some_rows, &match, "v"));
    return export_table(q, "v", "csv");
}

/* ---- XML ---- */

static riffle_status ask_xpath(rfl_inquiry *q) {
    const riffle_option options[] = {{"ns", "m=urn:media"}, {NULL}};
    riffle_result *result;
    return digest_result(q, riffle_xpath(q->db, "t", q->text, options, &result), &result);
}

/* ---- The lists ---- */

static const rfl_question on_rows[] = {
    {"export", ask_export, .takes_table = true},
    {"verify", ask_verify, .takes_table = true},
    {"info", ask_info, .takes_table = true},
    {"history", ask_history, .takes_table = true},
    {"search", ask_search},
    {"words", ask_words},
    {"merge and compact", ask_compact, .takes_table = true, .writes = true},
    {"access and k-th", ask_access, .opens_column = true},
    {"rank and select", ask_rank, .opens_column = true},
    {"encode and decode", ask_codes, .opens_column = true},
    {"positions, distinct, top and except", ask_lists, .opens_column = true},
    {"merge and keep", ask_derived, .opens_column = true, .writes = true},
    {"SELECT @ FROM t"},
    {"SELECT count(*) FROM t WHERE @ = ?; SELECT _row FROM t WHERE @ = !"},
    {"SELECT count(*), sum(_row) FROM t WHERE @ BETWEEN ? AND !"},
    {"SELECT count(*) FROM t WHERE @ > ? AND _row BETWEEN 9 AND 2500"},
    {"SELECT @ FROM t WHERE (@ IN (?, !) OR @ IS NULL) AND _row % 5 = 0"},
    {"SELECT count(*) FROM t WHERE @ IS NULL; SELECT max(_row) FROM t WHERE @ NOT IN (?, !)"},
    {"SELECT @, count(*) FROM t GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 3"},
    {"SELECT @, count(*) FROM t WHERE _row % 3 = 0 GROUP BY 1 ORDER BY 1 LIMIT 50"},
    {"SELECT @, min(_row) FROM t WHERE _row % 400 = 7 GROUP BY 1 ORDER BY 1"},
    {"SELECT min(@), max(@), count(@) FROM t; SELECT count(DISTINCT @) FROM t"},
    {"SELECT * FROM t ORDER BY @ DESC, _row LIMIT 5"},
    {"SELECT quantile_disc(@, 0.4) FROM t WHERE _row > 3; SELECT sum(@), avg(@) FROM t"},
    {"SELECT count(*) FROM t JOIN (SELECT @ AS k FROM t WHERE _row IN (2, 40)) ON @ = k"},
    {"SELECT sum(_row) FROM t WHERE @ LIKE '%ta%'; SELECT count(*) FROM t WHERE @ LIKE 'b%'"},
    {"SELECT sum(_row) FROM t WHERE @ LIKE '%a'; SELECT count(*) FROM t WHERE @ ILIKE '%THE _%'"},
    {"SELECT length(@::TEXT), count(*) FROM t WHERE upper(@::TEXT) < 'M' GROUP BY 1 ORDER BY 1"},
    {"UPDATE t SET @ = ? WHERE _row % 17 = 1; DELETE FROM t WHERE @ = !; SELECT @ FROM t",
     .writes = true},
    {NULL},
};

static const rfl_question on_xml[] = {
    {"export", ask_export},
    {"verify", ask_verify},
    {"info", ask_info},
    {"merge and compact", ask_compact, .writes = true},
    {"/*", ask_xpath},
    {"count(//node() | //@*)", ask_xpath},
    {"//book[@id mod 9 = 2]", ask_xpath},
    {"//book[@lang = 'de'][price > 2]/title/text()", ask_xpath},
    {"sum(//book[tag]/price) + count(//m:*)", ask_xpath},
    {"//tag[2] | //note/node()[last()] | //comment()", ask_xpath},
    {"//tag[contains(., 'a')]/../@id", ask_xpath},
    {"//b/../../@id", ask_xpath},
    {"concat(//book[last()], name(//*[40]), string-length(/))", ask_xpath},
    {"//book[title = 'long']/tag[position() > 60]", ask_xpath},
    {"SELECT * FROM t"},
    {"SELECT title, count(*), sum(price) FROM t WHERE price > 1 GROUP BY 1 ORDER BY 1"},
    {"DELETE FROM t WHERE _row % 5 = 1; SELECT title FROM t", .writes = true},
    {NULL},
};

const rfl_question *rfl_questions_on(bool is_xml) {
    return is_xml ? on_xml : on_rows;
}

size_t rfl_question_count(bool is_xml) {
    return (is_xml ? RFL_LENGTH(on_xml) : RFL_LENGTH(on_rows)) - 1;
}

static riffle_status ask_pattern(rfl_inquiry *q) {
    char sql[2048] = "", *at = sql;
    for (const char *next = q->text; *next; next++) {
        RFL_REQUIRE(at < sql + sizeof sql / 2, "%s", sql);
        if (*next == '@')
            at += sprintf(at, "\"%.200s\"", q->subject->name);
        else if (*next == '?' || *next == '!')
            at += sprintf(at, "'%.200s'", q->subject->values[*next == '!']);
        else
            *at++ = *next;
    }
    return run_sql(q, sql);
}

rfl_answer rfl_ask(riffle_db *db, const rfl_question *question, const rfl_subject *subject) {
    rfl_inquiry q = {db, question->text, subject, .digest = 1};
    riffle_status status = RIFFLE_OK;
    if (question->opens_column) status = riffle_column_open(db, "t", subject->name, &q.column);
    if (status == RIFFLE_OK) status = (question->ask ? question->ask : ask_pattern)(&q);
    riffle_column_close(q.column);
    return (rfl_answer){status, q.digest};
}

rfl_answer rfl_ask_xpath(riffle_db *db, const char *expression) {
    return rfl_ask(db, &(rfl_question){expression, ask_xpath}, NULL);
}

rfl_answer rfl_ask_sql(riffle_db *db, const char *sql) {
    rfl_inquiry q = {db, .digest = 1};
    riffle_status status = run_sql(&q, sql);
    return (rfl_answer){status, q.digest};
}

/* The first line has the names. */
static int digest_rows(void *user, const void *data, size_t size) {
    rfl_inquiry *q = user;
    const char *at = data, *end = at + size;
    for (; at < end && !q->past_names; at++) {
        digest_bytes(q, (char[]){rfl_ascii_lower(*at)}, 1);
        q->past_names = *at == '\n' && !q->in_quotes;
        q->in_quotes ^= *at == '"';
    }
    return digest_bytes(q, at, (size_t)(end - at));
}

rfl_answer rfl_ask_rows(riffle_db *db, const char *table) {
    const riffle_option options[] = {{"format", "csv"}, {NULL}};
    rfl_inquiry q = {db, .digest = 1};
    riffle_status status = riffle_export(db, table, options, digest_rows, &q);
    return (rfl_answer){status, q.digest};
}
