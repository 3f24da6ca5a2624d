/* riffle: compressed tables that are their own index.
 *
 * A database is a folder, and each table is a folder inside it. A riffle_db, with its results and
 * streams, belongs to one thread at a time; each call spreads its own work over many. Handles share
 * nothing, and any number of them, in any number of processes, may use the same folder at once.
 * Callbacks run on the thread that made the call, and may call only riffle_cancel on its handle.
 *
 * A call that fails returns a status other than RIFFLE_OK and leaves every table as it was;
 * riffle_message then says what went wrong. The library never prints and never exits.
 *
 * Later versions of libriffle.so.0 only add: functions, options, values of enums, columns at the
 * end of a report, and members at the end of riffle_option_info. No other struct changes. */
#ifndef RIFFLE_H
#define RIFFLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct riffle_db riffle_db;
typedef struct riffle_result riffle_result;

typedef enum {
    RIFFLE_OK = 0,
    RIFFLE_INVALID = 1,     /* bad input: a row, a query, an option */
    RIFFLE_CORRUPT = 2,     /* a stored table is damaged */
    RIFFLE_UNSUPPORTED = 3, /* valid, but beyond this version */
    RIFFLE_IO = 4,
    RIFFLE_NOMEM = 5,
    RIFFLE_CANCELLED = 6,
    RIFFLE_CONFLICT = 7, /* another writer's commit rules this one out */
} riffle_status;

const char *riffle_version(void);

/* ---- Options ---- */

/* Options are named as the command's flags are, without the dashes: {"segment-rows", "1000000"}.
 * A list ends with a NULL name, and a NULL list is empty. A switch has a NULL value. An unknown
 * name or a bad value is RIFFLE_INVALID. */
typedef struct {
    const char *name, *value;
} riffle_option;

typedef struct {
    const char *name;
    const char *value; /* how help shows it, as in "N" or "speed|size"; NULL for a switch */
    const char *help;
} riffle_option_info;

/* Describes option number `index` of a call named as in "open", "load" or "write"; NULL past the
 * last. */
const riffle_option_info *riffle_option_describe(const char *call, size_t index);

/* ---- Databases ---- */

/* Options: threads, isa, memory, temp-dir. Unless memory ran out `*out` is set even on failure, so
 * that riffle_message can explain; it must be closed either way. */
riffle_status riffle_open(riffle_db **out, const char *folder, const riffle_option *options);
/* Its results and streams stay usable, and the last of them to go frees it. Accepts NULL. */
void riffle_close(riffle_db *db);
/* The last failure. Valid until the next call. */
const char *riffle_message(const riffle_db *db);

/* The most bytes that it allocates: the option "memory", or its default. */
size_t riffle_memory_limit(const riffle_db *db);

/* Makes the running call, or else the next one, stop with RIFFLE_CANCELLED. Safe from any thread
 * and from a signal handler. */
void riffle_cancel(riffle_db *db);

/* Progress is a load's, and `total_bytes` is 0 when it is not known. */
typedef void riffle_progress_fn(void *user, uint64_t done_bytes, uint64_t total_bytes);
typedef void riffle_notice_fn(void *user, const char *message);
void riffle_on_progress(riffle_db *db, riffle_progress_fn *callback, void *user);
void riffle_on_notice(riffle_db *db, riffle_notice_fn *callback, void *user);

/* For a program that owns its process: binds each thread to a core when it first gets work, and
 * then calls `placed`, if given, on that thread with the number of its NUMA node. */
void riffle_pin_threads(riffle_db *db, void (*placed)(unsigned node));

/* ---- Tables ----
 * `table` is a path, taken from the database's folder unless it is absolute. */

/* Creates a table or appends to it, in one commit. A path of "-" is standard input. `summary`, if
 * given, gets one row: rows, input_bytes, stored_bytes, segments, commit; or NULL, if memory ran
 * out after the commit. With dry-run nothing is stored, and it gets the guesses as rows: of, name,
 * value. */
riffle_status riffle_load(riffle_db *db, const char *table, const char *const *paths, size_t count,
                          const riffle_option *options, riffle_result **summary);

/* A row per column: column, type, encoding, distinct, nulls, bytes, bits_per_row, and distinct_is,
 * which says "exact" or "estimate". For XML, a row per path: tree, count, type, encoding, bytes,
 * path. */
riffle_status riffle_info(riffle_db *db, const char *table, riffle_result **out);

/* Takes the next bytes of an output. Returns 0, or an errno value that ends the call. */
typedef int riffle_write_fn(void *user, const void *data, size_t size);

/* Writes every row, by default in the form in which the data came: for plain text, the bytes of its
 * files, one after another. Options: those of "export". With "folder" it writes the files
 * themselves, and does not call `write`. */
riffle_status riffle_export(riffle_db *db, const char *table, const riffle_option *options,
                            riffle_write_fn *write, void *user);

/* ---- Changes ----
 * Each is one commit. RIFFLE_CONFLICT if it depends on the places of rows, and another writer has
 * meanwhile done more than append. */

/* Adds the rows of other tables without encoding them again, and creates the table if there is
 * none. The sources stay as they are, and are not needed afterwards. Options: at, batch-id. */
riffle_status riffle_merge(riffle_db *db, const char *table, const char *const *sources,
                           size_t count, const riffle_option *options);
/* Joins small segments and drops deleted rows. Options: sort-by, segment-rows. */
riffle_status riffle_compact(riffle_db *db, const char *table, const riffle_option *options);

/* A row per commit that is kept, oldest first: commit, time, operation, rows, segments, batch_id.
 */
riffle_status riffle_history(riffle_db *db, const char *table, riffle_result **out);
/* Makes the table what it was at an earlier commit, by a new one. */
riffle_status riffle_rollback(riffle_db *db, const char *table, uint64_t commit);
/* Removes old commits, and the files that no other commit and no running call needs. Makes no
 * commit. Options: keep. */
riffle_status riffle_vacuum(riffle_db *db, const char *table, const riffle_option *options);
/* Checks every checksum and structure of the newest commit. RIFFLE_CORRUPT names the first fault.
 */
riffle_status riffle_verify(riffle_db *db, const char *table);

/* ---- Queries ---- */

/* Starts the statement at `*offset` in `sql`, and moves the offset past it; `*out` is NULL when no
 * statement is left. Without an offset, `sql` must hold exactly one statement. The result reads
 * the tables as they are now, whatever is committed later. */
riffle_status riffle_query(riffle_db *db, const char *sql, size_t *offset, riffle_result **out);

typedef enum {
    RIFFLE_NULL = 0, /* a column of nothing but NULLs */
    RIFFLE_BOOLEAN = 1,
    RIFFLE_INTEGER = 2,
    RIFFLE_DECIMAL = 3,
    RIFFLE_FLOAT = 4,
    RIFFLE_DATE = 5,
    RIFFLE_TIMESTAMP = 6,
    RIFFLE_TEXT = 7,
    RIFFLE_HUGEINT = 8,
} riffle_type;

/* Borrowed bytes, with no terminator. */
typedef struct {
    const char *data;
    size_t size;
} riffle_text;

/* A value for `?`, `$1` or `$name` in a statement. It is never read as SQL. */
typedef struct {
    const char *name; /* without the $; NULL for one that is known by its place in the list */
    riffle_type type;
    /* If `text` has data, it spells the value, as riffle_result_text would. Otherwise a float is in
     * `real`, and an integer, boolean, date or timestamp is as riffle_result_integer gives it. */
    riffle_text text;
    int64_t integer;
    double real;
} riffle_parameter;

/* riffle_query with parameters, all of which the statement must use. Options: dictionaries. */
riffle_status riffle_query_with(riffle_db *db, const char *sql, size_t *offset,
                                const riffle_parameter *parameters, size_t count,
                                const riffle_option *options, riffle_result **out);

size_t riffle_result_columns(const riffle_result *result);
const char *riffle_result_name(const riffle_result *result, size_t column);
riffle_type riffle_result_type(const riffle_result *result, size_t column);

/* Moves to the next batch of rows, and gives their number: 0 at the end. */
riffle_status riffle_result_next(riffle_result *result, size_t *rows);

/* A cell of the current batch. */
bool riffle_result_is_null(const riffle_result *result, size_t column, size_t row);
/* An integer; a boolean as 0 or 1; a date in days and a timestamp in microseconds since 1970, UTC.
 * Other numbers are cut to a whole one, and saturate. NULL and text give 0. */
int64_t riffle_result_integer(const riffle_result *result, size_t column, size_t row);
/* The nearest double to any number. */
double riffle_result_float(const riffle_result *result, size_t column, size_t row);
/* Any value, exactly, as text; empty for NULL. Valid until the next call on the result. */
riffle_text riffle_result_text(riffle_result *result, size_t column, size_t row);

/* Writes the rows that are left, formatting them in parallel. Options: those of "write". */
riffle_status riffle_result_write(riffle_result *result, const riffle_option *options,
                                  riffle_write_fn *write, void *user);
/* Accepts NULL, and a result that has rows left. */
void riffle_result_free(riffle_result *result);

/* ---- Arrow ----
 * The structs are those of Apache Arrow's C stream interface, under its guards. Include Arrow's own
 * header first, if at all. */

#ifndef ARROW_C_DATA_INTERFACE
#define ARROW_C_DATA_INTERFACE
#define ARROW_FLAG_DICTIONARY_ORDERED 1
#define ARROW_FLAG_NULLABLE 2
#define ARROW_FLAG_MAP_KEYS_SORTED 4

struct ArrowSchema {
    const char *format, *name, *metadata;
    int64_t flags, n_children;
    struct ArrowSchema **children, *dictionary;
    void (*release)(struct ArrowSchema *);
    void *private_data;
};

struct ArrowArray {
    int64_t length, null_count, offset, n_buffers, n_children;
    const void **buffers;
    struct ArrowArray **children, *dictionary;
    void (*release)(struct ArrowArray *);
    void *private_data;
};
#endif

#ifndef ARROW_C_STREAM_INTERFACE
#define ARROW_C_STREAM_INTERFACE
struct ArrowArrayStream {
    int (*get_schema)(struct ArrowArrayStream *, struct ArrowSchema *out);
    int (*get_next)(struct ArrowArrayStream *, struct ArrowArray *out);
    const char *(*get_last_error)(struct ArrowArrayStream *);
    void (*release)(struct ArrowArrayStream *);
    void *private_data;
};
#endif

/* Makes a stream of the rows that are left. It takes over the result, even on failure, and frees it
 * when it is released. Its schemas and arrays belong to nobody else: they may go to any thread,
 * outlive the database, and do not count against "memory". If the query had the option
 * "dictionaries", text that is stored with a dictionary comes as 32-bit indices into it.
 * A callback that fails gives EINVAL, EBADMSG, ENOTSUP, EIO, ENOMEM, ECANCELED or EBUSY, for the
 * statuses from RIFFLE_INVALID on. There are no options yet. */
riffle_status riffle_result_arrow(riffle_result *result, const riffle_option *options,
                                  struct ArrowArrayStream *out);

/* A file or, if `stream` is given, a stream of record batches that `path` names in messages. */
typedef struct {
    const char *path;
    struct ArrowArrayStream *stream;
} riffle_input;

/* riffle_load from any mix of files and streams, in their order. A stream's columns keep their
 * types, and a value or type that no column could hold exactly is refused. A stream is not touched
 * before its turn, and only by the calling thread. All are released, even on failure. */
riffle_status riffle_load_inputs(riffle_db *db, const char *table, const riffle_input *inputs,
                                 size_t count, const riffle_option *options,
                                 riffle_result **summary);

/* ---- Jobs ----
 * A load, a compaction or a query, cut into tasks for other processes, which may be on any machines
 * that have the same files under the same paths. The caller schedules them:
 *
 *   start;  while there are tasks { run them; report };  finish;  free
 *
 * Orders and outputs are bytes to pass on, between processes of one version. A task may be run
 * again, even while an earlier run goes on, and the output of any run will do. Only finishing
 * changes a table. Until it is freed, a job keeps a vacuum from what its tasks read and write. It
 * belongs to its database's thread, and riffle_message explains its failures, which end it. */

typedef struct riffle_job riffle_job;

typedef struct {
    riffle_text order;
    const size_t *inputs; /* the earlier tasks of this round whose outputs it takes, in order */
    size_t input_count;
    size_t first_path, path_count; /* of a load's, which it reads */
    bool is_final;                 /* its output is for the job, and for no other task */
} riffle_task;

/* As riffle_load, riffle_compact and riffle_query_with, with the options of the first two. `width`
 * is about how many tasks should be able to run side by side. `*out` is NULL on failure, and if no
 * statement is left. */
riffle_status riffle_job_load(riffle_db *db, const char *table, const char *const *paths,
                              size_t count, const riffle_option *options, size_t width,
                              riffle_job **out);
riffle_status riffle_job_compact(riffle_db *db, const char *table, const riffle_option *options,
                                 size_t width, riffle_job **out);
riffle_status riffle_job_query(riffle_db *db, const char *sql, size_t *offset,
                               const riffle_parameter *parameters, size_t count,
                               const riffle_option *options, size_t width, riffle_job **out);

/* The tasks of this round, and their number: 0 when it is time to finish. */
size_t riffle_job_tasks(const riffle_job *job, const riffle_task **out);
/* Ends the round, with the outputs of its final tasks, in their order. */
riffle_status riffle_job_report(riffle_job *job, const riffle_text *outputs, size_t count);
/* Commits a change. Gives a query's rows, a load's summary, or NULL. They may outlive the job. */
riffle_status riffle_job_finish(riffle_job *job, riffle_result **out);
/* Removes what its tasks wrote, unless that was committed. Accepts NULL. */
void riffle_job_free(riffle_job *job);

/* Runs a task, with the threads and the memory of a database on any folder, and writes its output.
 * `streams` has an item for each of its paths, or else none. One that is not NULL is read in place
 * of that file. All are released, even on failure. */
riffle_status riffle_task_run(riffle_db *db, riffle_text order, const riffle_text *inputs,
                              size_t input_count, struct ArrowArrayStream *const *streams,
                              size_t stream_count, riffle_write_fn *write, void *user);

/* ---- Columns ----
 * One column of a table as it was when opened, seen as a sequence of values that is its own index.
 * It belongs to its database's thread, and riffle_message explains its failures.
 *
 * Values of every type go in and out as text, spelt as riffle_result_text spells them, and are
 * ordered as SQL orders the type. NULL is no value: nothing matches it, and it has no code. Rows,
 * ranks and codes count from 0. A call with a `count` answers that many questions in parallel, and
 * out[i] answers question i. */

typedef struct riffle_column riffle_column;

/* Rows or codes from `begin` up to, but not including, `end`. Rows may reach past the table's end,
 * and NULL stands for all of them. Answers number rows as the table does, whatever the range. */
typedef struct {
    int64_t begin, end;
} riffle_range;

typedef enum {
    RIFFLE_MATCH_ANY = 0,
    RIFFLE_MATCH_EQUAL = 1,
    RIFFLE_MATCH_PREFIX = 2, /* for text only */
    RIFFLE_MATCH_LESS = 3,
    RIFFLE_MATCH_AT_MOST = 4,
    RIFFLE_MATCH_GREATER = 5,
    RIFFLE_MATCH_AT_LEAST = 6,
    RIFFLE_MATCH_BETWEEN = 7, /* from `value` to `last`, both included */
} riffle_match_kind;

/* A condition on values. Text that the column's type cannot hold exactly, as "2.5" for integers,
 * equals nothing, and is RIFFLE_INVALID as a bound. Where a call takes one match, NULL is ANY. */
typedef struct {
    riffle_match_kind kind;
    riffle_text value, last;
} riffle_match;

/* `*out` is NULL on failure. Close it before the database; its results may outlive it. */
riffle_status riffle_column_open(riffle_db *db, const char *table, const char *name,
                                 riffle_column **out);
/* Accepts NULL. */
void riffle_column_close(riffle_column *column);
int64_t riffle_column_rows(const riffle_column *column);

/* The value in each row, which the table must have. Here and below, a value that is NULL or does
 * not exist has NULL `data`, and bytes last until the column's next call that gives values. */
riffle_status riffle_column_access(riffle_column *column, const int64_t *rows, size_t count,
                                   riffle_text *out);
/* How many of the rows that lie before row before[i] match. Without `before`, all rows count. */
riffle_status riffle_column_rank(riffle_column *column, const riffle_range *rows,
                                 const riffle_match *matches, const int64_t *before, size_t count,
                                 int64_t *out);
/* The matching row that has ranks[i] matching rows before it, or -1. */
riffle_status riffle_column_select(riffle_column *column, const riffle_range *rows,
                                   const riffle_match *matches, const int64_t *ranks, size_t count,
                                   int64_t *out);
/* The value that would have ranks[i] before it, if the rows' values were sorted. */
riffle_status riffle_column_kth(riffle_column *column, const riffle_range *rows,
                                const int64_t *ranks, size_t count, riffle_text *out);
/* As SQL's quantile_disc, for fractions from 0 to 1. */
riffle_status riffle_column_quantile(riffle_column *column, const riffle_range *rows,
                                     const double *fractions, size_t count, riffle_text *out);

/* A value's code is its rank among the column's distinct values. This gives the codes of the values
 * that match: one or none for EQUAL, and all that there are for ANY. */
riffle_status riffle_column_encode(riffle_column *column, const riffle_match *matches, size_t count,
                                   riffle_range *out);
/* The codes of the texts that end with each suffix, ascending: out[i] is where they lie in
 * `*codes`, which lasts until the next such call. */
riffle_status riffle_column_encode_suffix(riffle_column *column, const riffle_text *suffixes,
                                          size_t count, const int64_t **codes, riffle_range *out);
/* The value of each code. */
riffle_status riffle_column_decode(riffle_column *column, const int64_t *codes, size_t count,
                                   riffle_text *out);

/* The rows that match, ascending, in a column `row`. */
riffle_status riffle_column_positions(riffle_column *column, const riffle_range *rows,
                                      const riffle_match *match, riffle_result **out);
/* Each `value` that matches, ascending, and its `count` of rows. */
riffle_status riffle_column_distinct(riffle_column *column, const riffle_range *rows,
                                     const riffle_match *match, riffle_result **out);
/* The `limit` most frequent of those, most frequent first and then by value. */
riffle_status riffle_column_top(riffle_column *column, const riffle_range *rows,
                                const riffle_match *match, size_t limit, riffle_result **out);

typedef enum { RIFFLE_INTERSECT = 0, RIFFLE_UNION = 1, RIFFLE_EXCEPT = 2 } riffle_set_kind;

/* Each `value` of the intersection, union or difference of two columns of one database, ascending.
 */
riffle_status riffle_column_combine(riffle_column *column, const riffle_range *rows,
                                    riffle_set_kind kind, riffle_column *other,
                                    const riffle_range *other_rows, riffle_result **out);

/* These two make a new table of one column, with the name of `column`, in one commit.
 * The rows, with those of `other` put in before row `at`, which is among them or at their end. */
riffle_status riffle_column_merge(riffle_column *column, const riffle_range *rows, int64_t at,
                                  riffle_column *other, const riffle_range *other_rows,
                                  const char *table);
/* The rows that match, in their order. */
riffle_status riffle_column_keep(riffle_column *column, const riffle_range *rows,
                                 const riffle_match *match, const char *table);

/* ---- Text ----
 * A phrase is found as `grep -wF` finds it: with no letter, digit or underscore next to it. */

/* The rows that have a phrase, in order. Options: those of "search". The columns are `file`, which
 * is NULL unless files are to be named; `line`; `text`; and `crlf`, which says that the line ended
 * with CR LF. With "count" there is one row, of the one column `lines`. */
riffle_status riffle_search(riffle_db *db, const char *table, const char *phrase,
                            const riffle_option *options, riffle_result **out);
/* The first part of a line, from byte `from` on, that one of the phrases of that search matches. */
bool riffle_search_line(riffle_db *db, riffle_text line, size_t from, const char *phrase,
                        const riffle_option *options, riffle_text *match);
/* The most frequent words, as rows of `word` and `count`. Options: those of "words". */
riffle_status riffle_words(riffle_db *db, const char *table, const riffle_option *options,
                           riffle_result **out);

/* ---- Measuring ---- */

/* One item of a parallel loop, which a thread has just finished. Later versions may add members. */
typedef struct {
    const char *name; /* of the loop's task; it lasts as long as the library */
    uint64_t item, items;
    unsigned thread;         /* from 0, which is the caller's */
    unsigned node, home;     /* the NUMA nodes of the thread and of the item */
    uint64_t started, ended; /* nanoseconds of CLOCK_MONOTONIC */
} riffle_work;

/* The callback runs on the thread that did the work, and so on several at once. An item may hold
 * loops of its own, whose items are reported before it. NULL ends the reports. */
typedef void riffle_work_fn(void *user, const riffle_work *work);
void riffle_on_work(riffle_db *db, riffle_work_fn *callback, void *user);

/* Times scans of each column, a row for each: column, encoding, operation, isa, threads, placement,
 * rows_per_second, gb_per_second, speed_up, bandwidth_percent. It binds threads to cores while it
 * runs, and then frees them again. Options: those of "bench". With "topology" it gives rows of
 * `part` and `description` instead. */
riffle_status riffle_bench(riffle_db *db, const char *table, const riffle_option *options,
                           riffle_result **out);

/* ---- XML ---- */

/* Answers XPath 1.0 on a table of XML, in one column that is named for the answer's type. "node"
 * has a row for each, in document order: an element as XML, an attribute or text as its value.
 * "number", "string" and "boolean" have one row, and a whole number is an integer. Options: those
 * of "xpath". */
riffle_status riffle_xpath(riffle_db *db, const char *table, const char *expression,
                           const riffle_option *options, riffle_result **out);

/* ---- Count indexes ----
 * A sequence of 64-bit entries, held in memory as runs under a balanced tree. It needs no database,
 * and belongs to one thread at a time. With n runs, a look-up or a change of one run costs
 * O(log n), and putting in k runs at once O(k + log n). A run that continues its neighbour is
 * joined to it. A call that fails leaves the index as it was. */

typedef struct riffle_count_index riffle_count_index;

/* What a run stands for. */
typedef enum {
    RIFFLE_RUNS_EQUAL = 0,       /* its value, repeated */
    RIFFLE_RUNS_SUMMED = 1,      /* the same, with sums; no value is negative. Bitmaps are these */
    RIFFLE_RUNS_CONSECUTIVE = 2, /* its value, and then one more each time */
} riffle_run_kind;

typedef struct {
    int64_t value, length;
} riffle_run;

/* An empty index. NULL if there is no memory, or no such kind. */
riffle_count_index *riffle_count_index_create(riffle_run_kind kind);
/* Accepts NULL. */
void riffle_count_index_free(riffle_count_index *index);
/* The last failure. Valid until the next call. */
const char *riffle_count_index_message(const riffle_count_index *index);

int64_t riffle_count_index_entries(const riffle_count_index *index);
size_t riffle_count_index_runs(const riffle_count_index *index);

/* Replaces the `length` entries from `position` on with `count` runs: a length of 0 inserts, and a
 * count of 0 deletes. The present entries and the new ones must together number less than 2^63, and
 * if they are summed, add up to less than that. */
riffle_status riffle_count_index_replace(riffle_count_index *index, int64_t position,
                                         int64_t length, const riffle_run *runs, size_t count);

/* The entry at a position. */
riffle_status riffle_count_index_get(riffle_count_index *index, int64_t position, int64_t *value);
/* Up to `room` runs of the entries from a position on, so the first may be the rest of one. Returns
 * how many: 0 for a position outside the index. */
size_t riffle_count_index_read(const riffle_count_index *index, int64_t position, riffle_run *runs,
                               size_t room);

/* For a summed index: the sum of the entries before a position, which in a bitmap is a rank. */
riffle_status riffle_count_index_rank(riffle_count_index *index, int64_t position, int64_t *sum);
/* The position of the entry that takes the running sum past `sum`: in a bitmap, of the one that has
 * `sum` ones before it. */
riffle_status riffle_count_index_select(riffle_count_index *index, int64_t sum, int64_t *position);

/* Writes the compact form in which tables store count indexes. It has no checksum of its own. */
riffle_status riffle_count_index_freeze(riffle_count_index *index, riffle_write_fn *write,
                                        void *user);
/* Replaces the entries and the kind with those of a frozen index. */
riffle_status riffle_count_index_thaw(riffle_count_index *index, const void *data, size_t size);

#ifdef __cplusplus
}
#endif
#endif
