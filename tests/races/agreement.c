/* A table that is large enough for threads to share gives the same answers on any number of them,
 * with any instruction set, and to handles that run side by side. It is also the load that
 * ThreadSanitizer watches. */
#include <math.h>
#include <pthread.h>
#include <stdio.h>

#include "tests/damage/questions.h"
#include "tests/support/support.h"

enum { ROWS = 72000, HANDLES = 3 };

static const rfl_subject subjects[] = {
    {"host", {"beta7", "beta90"}}, {"path", {"/1/a", "/4/a"}},   {"phase", {"3", "40"}},
    {"size", {"20", "70000"}},     {"token", {"7ta", "c000ta"}}, {"note", {"be", "the a 9"}},
};

static void write_input(void) {
    rfl_workshop_clear();
    FILE *file = fopen("input.csv", "w");
    cr_assert_not_null(file);
    (void)fputs("host,path,phase,size,token,note,real\n", file);
    for (unsigned row = 0; row < ROWS; row++) {
        unsigned b = (row * 2654435761U >> 8) % 100000,
                 a = 3000 / (1 + b % 2999) + b % 7 * row % 90;
        if (b % 9) (void)fprintf(file, "beta%u", a);
        (void)fprintf(file, ",/%u/%c,%u,%u,%xta,%s %u,%ue-3\n", a % 40, 'a' + b % 3, row / 999, b,
                      b * 977, b % 5 ? "the a" : "be", a, b);
    }
    cr_assert_eq(fclose(file), 0);
}

static riffle_db *open_with(const char *threads, rfl_isa isa) {
    const riffle_option options[] = {{"threads", threads}, {"isa", rfl_isa_name(isa)}, {NULL}};
    riffle_db *db;
    cr_assert_eq(riffle_open(&db, ".", options), RIFFLE_OK);
    return db;
}

/* Two segments, of which one has lost rows. */
static void make_table(riffle_db *db) {
    const riffle_option options[] = {
        {"store", "host=trie"},     {"store", "path=prefix-trie"}, {"store", "phase=runs"},
        {"store", "token=symbols"}, {"store", "note=words"},       {"suffix-index", "host"},
        {"chunk-size", "64K"},      {"segment-rows", "68000"},     {NULL}};
    write_input();
    cr_assert(riffle_load(db, "t", (const char *[]){"input.csv"}, 1, options, NULL) == RIFFLE_OK &&
                  rfl_ask_sql(db, "DELETE FROM t WHERE _row > 68000 AND size % 7 = 0").status ==
                      RIFFLE_OK,
              "%s", riffle_message(db));
}

typedef struct {
    riffle_db *db;
    bool may_write;
    rfl_answer *answers;
} inquiry;

/* Those that take no column, and those that write, are asked of one column each. */
static void *ask_all(void *data) {
    inquiry *job = data;
    for (size_t q = 0; q < rfl_question_count(false); q++)
        for (size_t s = 0; s < RFL_LENGTH(subjects); s++) {
            const rfl_question *question = &rfl_questions_on(false)[q];
            bool once = question->takes_table || question->writes;
            if ((once && s) || (question->writes && !job->may_write)) continue;
            job->answers[q * RFL_LENGTH(subjects) + s] = rfl_ask(job->db, question, &subjects[s]);
        }
    return NULL;
}

static inquiry inquiry_on(riffle_db *db, bool may_write) {
    size_t count = rfl_question_count(false) * RFL_LENGTH(subjects);
    return (inquiry){db, may_write, rfl_test_array(count, sizeof(rfl_answer))};
}

static void expect_same(const inquiry *first, const inquiry *other) {
    for (size_t i = 0; i < rfl_question_count(false) * RFL_LENGTH(subjects); i++) {
        const char *question = rfl_questions_on(false)[i / RFL_LENGTH(subjects)].text;
        rfl_answer a = first->answers[i], b = other->answers[i];
        if (strcmp(question, "history") == 0) continue; /* it has the times of the commits */
        cr_assert(a.status == b.status && a.digest == b.digest && a.status != RIFFLE_CORRUPT,
                  "%s, of %s", question, subjects[i % RFL_LENGTH(subjects)].name);
    }
}

static double sum_of_floats(riffle_db *db) {
    riffle_result *result;
    size_t rows;
    cr_assert(riffle_query(db, "SELECT sum(real) FROM t", NULL, &result) == RIFFLE_OK &&
              riffle_result_next(result, &rows) == RIFFLE_OK);
    double sum = riffle_result_float(result, 0, 0);
    riffle_result_free(result);
    return sum;
}

static inquiry load_and_ask(const char *threads, rfl_isa isa, double *sum) {
    inquiry job = inquiry_on(open_with(threads, isa), true);
    make_table(job.db);
    *sum = sum_of_floats(job.db);
    ask_all(&job);
    riffle_close(job.db);
    return job;
}

Test(agreement, on_any_threads_and_instructions) {
    double right, sum;
    inquiry first = load_and_ask("1", RFL_ISA_SCALAR, &right);
    RFL_EACH_ISA(isa) {
        inquiry other = load_and_ask(isa == RFL_ISA_SCALAR ? "2" : "5", isa, &sum);
        expect_same(&first, &other);
        cr_assert_lt(fabs(sum / right - 1), 1e-12);
    }
}

Test(agreement, between_handles_on_their_own_threads) {
    inquiry jobs[HANDLES];
    pthread_t threads[HANDLES];
    for (size_t i = 0; i < HANDLES; i++)
        jobs[i] = inquiry_on(open_with("2", rfl_isa_best()), false);
    make_table(jobs->db);
    for (size_t i = 0; i < HANDLES; i++)
        cr_assert_eq(pthread_create(&threads[i], NULL, ask_all, &jobs[i]), 0);
    for (size_t i = 0; i < HANDLES; i++) cr_assert_eq(pthread_join(threads[i], NULL), 0);
    for (size_t i = 0; i < HANDLES; i++) {
        expect_same(jobs, &jobs[i]);
        riffle_close(jobs[i].db);
    }
}
