/* Tables that are large enough for threads to share give the same answers on any number of them,
 * with any instruction set, and to handles that run side by side. This is also the work that
 * ThreadSanitizer watches, and so a plain program: Criterion cannot start under that. */
#include <math.h>
#include <pthread.h>
#include <stdio.h>

#include "tests/damage/questions.h"
#include "tests/support/support.h"

enum { ROWS = 72000, HANDLES = 3 };

typedef struct {
    const char *file, *head, *tail;
    void (*write_row)(FILE *file, unsigned row, unsigned a, unsigned b);
    unsigned rows;
    bool is_xml;
    riffle_option options[9];
    size_t subject_count;
    rfl_subject subjects[6];
    const char *float_sum;
} input;

static void write_csv(FILE *file, unsigned row, unsigned a, unsigned b) {
    if (b % 9) (void)fprintf(file, "beta%u", a);
    (void)fprintf(file, ",/%u/%c,%u,%u,%xta,%s %u,%ue-3\n", a % 40, 'a' + b % 3, row / 999, b,
                  b * 977, b % 5 ? "the a" : "be", a, b);
}

/* Its column turns out to be text after a segment has been written. */
static void write_json(FILE *file, unsigned row, unsigned a, unsigned b) {
    (void)fprintf(file, "{\"late\":%u%s,\"k%u\":%ue-3}\n", a, row == 9000 ? "e999" : "", a % 5, b);
}

static void write_xml(FILE *file, unsigned row, unsigned a, unsigned b) {
    (void)fprintf(file, "<book id='%u' lang='%s'><title>t%u</title>%s<price>%u.5</price></book>\n",
                  row, b % 3 ? "en" : "de", a, b % 4 ? "" : "<tag>a</tag><tag>b</tag>", b % 9);
}

static const input inputs[] = {
    {"in.csv",
     "host,path,phase,size,token,note,real\n",
     "",
     write_csv,
     ROWS,
     .options = {{"store", "host=trie"},
                 {"store", "path=prefix-trie"},
                 {"store", "phase=runs"},
                 {"store", "token=symbols"},
                 {"store", "note=words"},
                 {"suffix-index", "host"},
                 {"chunk-size", "64K"},
                 {"segment-rows", "68000"}},
     6,
     {{"host", {"beta7", "beta90"}},
      {"path", {"/1/a", "/4/a"}},
      {"phase", {"3", "40"}},
      {"size", {"20", "70000"}},
      {"token", {"7ta", "c000ta"}},
      {"note", {"be", "the a 9"}}},
     "SELECT sum(real) FROM t"},
    {"in.jsonl",
     "",
     "",
     write_json,
     ROWS / 6,
     .options = {{"chunk-size", "8K"}, {"segment-rows", "2500"}},
     1,
     {{"late", {"1", "5"}}},
     "SELECT sum(k1) FROM t"},
    {"in.xml",
     "<shelf>",
     "</shelf>",
     write_xml,
     ROWS / 6,
     true,
     {{"segment-rows", "5000"}},
     1,
     {{""}},
     "SELECT sum(price::DOUBLE) FROM t"},
};

typedef struct {
    const input *from;
    riffle_db *db;
    bool may_write;
    rfl_answer *answers;
    double sum;
} inquiry;

static size_t answer_count(const input *from) {
    return rfl_question_count(from->is_xml) * from->subject_count;
}

static inquiry begin(const input *from, const char *threads, rfl_isa isa, bool may_write) {
    const riffle_option options[] = {{"threads", threads}, {"isa", rfl_isa_name(isa)}, {NULL}};
    inquiry job = {from, NULL, may_write, rfl_test_array(answer_count(from), sizeof(rfl_answer))};
    RFL_REQUIRE(riffle_open(&job.db, ".", options) == RIFFLE_OK, "%s", riffle_message(job.db));
    return job;
}

/* Several segments, of which the last has lost rows. */
static void make_table(const inquiry *job) {
    const input *from = job->from;
    rfl_workshop_clear();
    FILE *file = fopen(from->file, "w");
    RFL_REQUIRE(file && fputs(from->head, file) >= 0, "%s", from->file);
    for (unsigned row = 0; row < from->rows; row++) {
        unsigned b = (row * 2654435761U >> 8) % 100000;
        from->write_row(file, row, 3000 / (1 + b % 2999) + b % 7 * row % 90, b);
    }
    RFL_REQUIRE(fputs(from->tail, file) >= 0 && fclose(file) == 0, "%s", from->file);
    char sql[64];
    (void)sprintf(sql, "DELETE FROM t WHERE _row > %u AND _row %% 7 = 0", from->rows / 20 * 19);
    RFL_REQUIRE(riffle_load(job->db, "t", &from->file, 1, from->options, NULL) == RIFFLE_OK &&
                    rfl_ask_sql(job->db, sql).status == RIFFLE_OK,
                "%s", riffle_message(job->db));
}

static double sum_floats(const inquiry *job) {
    riffle_result *result;
    size_t rows;
    RFL_REQUIRE(riffle_query(job->db, job->from->float_sum, NULL, &result) == RIFFLE_OK &&
                    riffle_result_next(result, &rows) == RIFFLE_OK,
                "%s", riffle_message(job->db));
    double sum = riffle_result_float(result, 0, 0);
    riffle_result_free(result);
    return sum;
}

/* A question that takes no column, or that writes, is asked of the first one only. History is left
 * out, since it has the times of the commits. */
static void *ask_all(void *data) {
    inquiry *job = data;
    const input *from = job->from;
    job->sum = sum_floats(job);
    for (size_t i = 0; i < answer_count(from); i++) {
        const rfl_question *question = &rfl_questions_on(from->is_xml)[i / from->subject_count];
        size_t subject = i % from->subject_count;
        if (subject && (question->takes_table || question->writes)) continue;
        if (strcmp(question->text, "history") == 0 || (question->writes && !job->may_write))
            continue;
        job->answers[i] = rfl_ask(job->db, question, &from->subjects[subject]);
    }
    riffle_close(job->db);
    return NULL;
}

static void expect_same(const inquiry *first, const inquiry *other) {
    const input *from = first->from;
    RFL_REQUIRE(fabs(other->sum / first->sum - 1) < 1e-12, "%s", from->file);
    for (size_t i = 0; i < answer_count(from); i++) {
        rfl_answer a = first->answers[i], b = other->answers[i];
        RFL_REQUIRE(a.status == b.status && a.digest == b.digest && a.status != RIFFLE_CORRUPT,
                    "%s: %s, of %s", from->file,
                    rfl_questions_on(from->is_xml)[i / from->subject_count].text,
                    from->subjects[i % from->subject_count].name);
    }
}

static inquiry load_and_ask(const input *from, const char *threads, rfl_isa isa) {
    inquiry job = begin(from, threads, isa, true);
    make_table(&job);
    ask_all(&job);
    return job;
}

static void compare_threads_and_instructions(const input *from) {
    inquiry first = load_and_ask(from, "1", RFL_ISA_SCALAR);
    RFL_EACH_ISA(isa) {
        inquiry other = load_and_ask(from, isa == RFL_ISA_SCALAR ? "2" : "5", isa);
        expect_same(&first, &other);
    }
}

static void compare_handles(const input *from) {
    inquiry jobs[HANDLES];
    pthread_t threads[HANDLES];
    for (size_t i = 0; i < HANDLES; i++) jobs[i] = begin(from, "2", rfl_isa_best(), false);
    make_table(jobs);
    for (size_t i = 0; i < HANDLES; i++)
        RFL_REQUIRE(pthread_create(&threads[i], NULL, ask_all, &jobs[i]) == 0, "no thread");
    for (size_t i = 0; i < HANDLES; i++) (void)pthread_join(threads[i], NULL);
    for (size_t i = 1; i < HANDLES; i++) expect_same(jobs, &jobs[i]);
}

int main(void) {
    for (const input *from = inputs; from < inputs + RFL_LENGTH(inputs); from++) {
        compare_threads_and_instructions(from);
        compare_handles(from);
        printf("%s: the answers agree\n", from->file);
    }
    return 0;
}
