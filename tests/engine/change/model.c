/* Random sequences of every change, against a plain list of rows. */
#include <inttypes.h>
#include <stdlib.h>

#include "tests/engine/change/calls.h"

enum { NONE = -1, WORDS = 12, MOST_COMMITS = 200 };

/* Numbers that stand for the values. Any but the id may be NONE. */
typedef struct {
    int id, number, word, tag, cents;
} row;

typedef struct {
    row *rows;
    size_t count;
} list;

typedef struct {
    riffle_db *db;
    const char *table, *store;
    list now;
    list commits[MOST_COMMITS]; /* by number */
    size_t newest, oldest, batch_rows;
    int next_id;
    rfl_buffer log;
} model;

static int below(size_t bound) {
    return (int)rfl_test_below(bound);
}

static list new_list(size_t room) {
    return (list){rfl_test_array(room, sizeof(row))};
}

static int or_none(int value) {
    return below(8) ? value : NONE;
}

static list fresh_rows(model *m, size_t count) {
    list fresh = new_list(count);
    bool sparse = below(6) == 0;
    for (int word = 0; fresh.count < count; m->next_id++) {
        if (below(3) == 0) word = or_none(below(WORDS));
        fresh.rows[fresh.count++] = (row){m->next_id, or_none(below(50)), sparse ? NONE : word,
                                          or_none(below(90000)), or_none(below(1000))};
    }
    return fresh;
}

typedef struct {
    const char *separator, *null, *quote;
} style;

static void print_row(rfl_buffer *out, row r, style s) {
    const int values[] = {r.number, r.word, r.tag, r.cents};
    rfl_test_print(out, "%d", r.id);
    for (size_t i = 0; i < RFL_LENGTH(values); i++) {
        rfl_test_print(out, "%s%s", s.separator, values[i] == NONE ? s.null : "");
        if (values[i] == NONE) continue;
        if (i == 0) rfl_test_print(out, "%d", r.number);
        if (i == 1 || i == 2) rfl_test_print(out, "%sw%05d%s", s.quote, values[i], s.quote);
        if (i == 3) rfl_test_print(out, "%d.%02d", r.cents / 100, r.cents % 100);
    }
}

static void load(model *m, const char *table, list rows, const char *flags) {
    rfl_buffer csv = {0};
    rfl_test_print(&csv, "id,number,word,tag,price\n");
    for (size_t i = 0; i < rows.count; i++) {
        print_row(&csv, rows.rows[i], (style){",", "", ""});
        rfl_test_print(&csv, "\n");
    }
    rfl_test_write("rows.csv", (const char *)csv.data);
    flags = say("--type number=integer --type word=text --type tag=text --type price=decimal(4,2) "
                "--segment-rows %zu %s %s",
                m->batch_rows / 4 + 1 + below(m->batch_rows), m->store, flags);
    rfl_test_print(&m->log, "load %s, %zu rows, %s\n", table, rows.count, flags);
    EXPECT_OK(m->db, load_file(m->db, table, "rows.csv", flags));
}

static void splice(list *into, size_t at, list rows) {
    list joined = new_list(into->count + rows.count);
    for (size_t i = 0; i <= into->count; i++) {
        for (size_t j = 0; i == at && j < rows.count; j++)
            joined.rows[joined.count++] = rows.rows[j];
        if (i < into->count) joined.rows[joined.count++] = into->rows[i];
    }
    *into = joined;
}

static bool precedes(row a, row b) {
    if (a.word != b.word) return (unsigned)a.word < (unsigned)b.word;
    return (unsigned)a.number < (unsigned)b.number;
}

static int by_keys_then_place(const void *a, const void *b) {
    const row *x = *(const row *const *)a, *y = *(const row *const *)b;
    return precedes(*x, *y) ? -1 : precedes(*y, *x) ? 1 : (x > y) - (x < y);
}

static list sorted(list rows) {
    const row **order = rfl_test_array(rows.count, sizeof(row *));
    for (size_t i = 0; i < rows.count; i++) order[i] = &rows.rows[i];
    qsort(order, rows.count, sizeof(row *), by_keys_then_place);
    list out = new_list(rows.count);
    for (; out.count < rows.count; out.count++) out.rows[out.count] = *order[out.count];
    return out;
}

/* ---- Conditions ---- */

typedef struct {
    enum { SCATTERED, RANGE, WORD, NO_NUMBER, SUFFIX, KINDS } kind;
    int a, b;
} condition;

static condition any_condition(const model *m) {
    condition c = {below(KINDS), below(WORDS)};
    if (c.kind == SCATTERED) c.b = c.a + 1 + below(below(2) ? 4 : 300);
    if (c.kind == RANGE)
        c.a = below(m->now.count + 1), c.b = c.a + (int)rfl_test_size(m->batch_rows);
    return c;
}

static const char *text_of(condition c) {
    switch (c.kind) {
    case SCATTERED: return say("id %% %d = %d", c.b, c.a);
    case RANGE: return say("_row BETWEEN %d AND %d", c.a, c.b);
    case WORD: return say("word = 'w%05d'", c.a);
    case NO_NUMBER: return "number IS NULL";
    default: return say("tag LIKE '%%%d'", c.a % 10);
    }
}

static bool holds(condition c, row r, size_t place) {
    switch (c.kind) {
    case SCATTERED: return r.id % c.b == c.a;
    case RANGE: return (int)place >= c.a && (int)place <= c.b;
    case WORD: return r.word == c.a;
    case NO_NUMBER: return r.number == NONE;
    default: return r.tag != NONE && r.tag % 10 == c.a % 10;
    }
}

/* ---- Checks ---- */

static void expect(model *m, const char *sql, const char *wanted) {
    const char *got = rfl_test_ask(m->db, sql);
    size_t same = 0;
    while (got[same] && got[same] == wanted[same]) same++;
    size_t from = same - RFL_MIN(same, 60);
    cr_assert(got[same] == wanted[same], "%s%s\ngave\n%.200s\nand not\n%.200s",
              m->log.data + m->log.size - RFL_MIN(m->log.size, 1200), sql, got + from,
              wanted + from);
}

static void check_rows(model *m, const condition *c) {
    rfl_buffer rows = {0};
    size_t count = 0;
    int64_t sum = 0;
    rfl_test_print(&rows, "%s", "");
    for (size_t i = 0; i < m->now.count; i++) {
        if (c && !holds(*c, m->now.rows[i], i)) continue;
        rfl_test_print(&rows, "%zu|", i);
        print_row(&rows, m->now.rows[i], (style){"|", "NULL", ""});
        rfl_test_print(&rows, "\n");
        count++, sum += m->now.rows[i].id;
    }
    const char *from = say("FROM %s%s%s", m->table, c ? " WHERE " : "", c ? text_of(*c) : "");
    expect(m, say("SELECT _row, * %s", from), (const char *)rows.data);
    expect(m, say("SELECT count(*) %s", from), say("%zu\n", count));
    expect(m, say("SELECT coalesce(sum(id), 0) %s", from), say("%" PRId64 "\n", sum));
}

static void check_words(model *m) {
    size_t counts[WORDS + 1] = {0}, distinct = 0;
    int top = 0, least = NONE;
    for (size_t i = 0; i < m->now.count; i++)
        counts[(m->now.rows[i].word + WORDS + 1) % (WORDS + 1)]++;
    const char *groups = "";
    for (int word = 0; word <= WORDS; word++) {
        if (!counts[word]) continue;
        groups =
            say("%s%s|%zu\n", groups, word < WORDS ? say("w%05d", word) : "NULL", counts[word]);
        distinct += word < WORDS;
        if (word < WORDS && least == NONE) least = word;
        if (counts[word] > counts[top]) top = word;
    }
    expect(m, say("SELECT word, count(*) FROM %s GROUP BY 1 ORDER BY 1", m->table), groups);
    expect(m, say("SELECT count(DISTINCT word) FROM %s", m->table), say("%zu\n", distinct));
    expect(m, say("SELECT min(word) FROM %s", m->table),
           least == NONE ? "NULL\n" : say("w%05d\n", least));
    expect(m, say("SELECT count(*) FROM %s GROUP BY word ORDER BY 1 DESC LIMIT 1", m->table),
           m->now.count ? say("%zu\n", counts[top]) : "");

    riffle_result *info;
    size_t rows;
    EXPECT_OK(m->db, riffle_info(m->db, m->table, &info));
    EXPECT_OK(m->db, riffle_result_next(info, &rows));
    cr_assert_eq(riffle_result_integer(info, 4, 2), (int64_t)counts[WORDS]);
    if (riffle_result_text(info, 7, 2).size == strlen("exact"))
        cr_assert_eq(riffle_result_integer(info, 3, 2), (int64_t)distinct);
    riffle_result_free(info);
}

/* Both find a few rows first, and fetch their other columns afterwards. */
static void check_picks(model *m) {
    if (m->now.count == 0) return;
    size_t place = (size_t)below(m->now.count), last = 0;
    for (size_t i = 0; i < m->now.count; i++)
        if (m->now.rows[i].id > m->now.rows[last].id) last = i;
    expect(m, say("SELECT id FROM %s LIMIT 1 OFFSET %zu", m->table, place),
           say("%d\n", m->now.rows[place].id));
    rfl_buffer text = {0};
    print_row(&text, m->now.rows[last], (style){"|", "NULL", ""});
    expect(m, say("SELECT * FROM %s ORDER BY id DESC, _row LIMIT 1", m->table),
           rfl_test_print(&text, "\n"));
}

static void check(model *m) {
    condition c = any_condition(m);
    check_rows(m, NULL);
    check_rows(m, &c);
    check_words(m);
    check_picks(m);
}

/* ---- Changes ---- */

static void run_sql(model *m, const char *sql, size_t count) {
    rfl_test_print(&m->log, "%.200s\n", sql);
    expect(m, sql, say("%zu\n", count));
}

static void do_load(model *m) {
    list fresh = fresh_rows(m, 1 + rfl_test_size(m->batch_rows));
    bool sort = below(3) == 0, inside = below(2);
    size_t at = inside ? (size_t)below(m->now.count + 1) : m->now.count;
    load(m, m->table, fresh,
         say("%s %s", inside ? say("--at %zu", at) : "", sort ? "--sort-by word,number" : ""));
    splice(&m->now, at, sort ? sorted(fresh) : fresh);
}

static void do_replace(model *m) {
    m->now = fresh_rows(m, m->batch_rows);
    load(m, m->table, m->now, "--replace");
}

static list delete_from(model *m, const char *table, list rows, condition c) {
    list left = new_list(rows.count);
    for (size_t i = 0; i < rows.count; i++)
        if (!holds(c, rows.rows[i], i)) left.rows[left.count++] = rows.rows[i];
    run_sql(m, say("DELETE FROM %s WHERE %s", table, text_of(c)), rows.count - left.count);
    return left;
}

static void do_delete(model *m) {
    m->now = delete_from(m, m->table, m->now, any_condition(m));
}

static void do_update(model *m) {
    condition c = any_condition(m);
    int word = or_none(below(WORDS));
    list next = new_list(m->now.count);
    size_t count = 0;
    for (; next.count < m->now.count; next.count++) {
        row *r = &next.rows[next.count];
        *r = m->now.rows[next.count];
        if (!holds(c, *r, next.count)) continue;
        *r = (row){r->id, r->number + (r->number != NONE), word, r->tag, r->cents};
        count++;
    }
    m->now = next;
    run_sql(m,
            say("UPDATE %s SET number = number + 1, word = %s WHERE %s", m->table,
                word == NONE ? "NULL" : say("'w%05d'", word), text_of(c)),
            count);
}

static void do_insert(model *m) {
    list fresh = fresh_rows(m, 1 + (size_t)below(4));
    rfl_buffer sql = {0};
    rfl_test_print(&sql, "INSERT INTO %s VALUES ", m->table);
    for (size_t i = 0; i < fresh.count; i++) {
        rfl_test_print(&sql, i ? ", (" : "(");
        print_row(&sql, fresh.rows[i], (style){", ", "NULL", "'"});
        rfl_test_print(&sql, ")");
    }
    run_sql(m, (const char *)sql.data, fresh.count);
    splice(&m->now, m->now.count, fresh);
}

/* A table that has had a delete, and sometimes the table itself after it. */
static void do_merge(model *m) {
    list rows = fresh_rows(m, m->batch_rows);
    const char *sources[] = {say("%s_%d", m->table, m->next_id), m->table};
    size_t count = m->now.count < 2 * m->batch_rows && below(2) ? 2 : 1;
    size_t at = (size_t)below(m->now.count + 1);
    load(m, sources[0], rows, "");
    rows = delete_from(m, sources[0], rows, any_condition(m));
    if (count == 2) splice(&rows, rows.count, m->now);
    rfl_test_print(&m->log, "merge %zu tables at %zu\n", count, at);
    EXPECT_OK(m->db,
              riffle_merge(m->db, m->table, sources, count, rfl_test_options(say("--at %zu", at))));
    remove_folder(sources[0]);
    splice(&m->now, at, rows);
}

static void do_compact(model *m) {
    bool sort = below(3) == 0;
    const char *flags =
        say("--segment-rows %zu %s", m->batch_rows / 4 + 1 + below(2 * m->batch_rows),
            sort ? "--sort-by word,number" : "");
    rfl_test_print(&m->log, "compact %s\n", flags);
    EXPECT_OK(m->db, riffle_compact(m->db, m->table, rfl_test_options(flags)));
    if (sort) m->now = sorted(m->now);
}

static void do_rollback(model *m) {
    size_t commit = 1 + (size_t)below(m->newest);
    rfl_test_print(&m->log, "rollback %zu\n", commit);
    cr_assert_eq(riffle_rollback(m->db, m->table, commit),
                 commit < m->oldest ? RIFFLE_INVALID : RIFFLE_OK, "%s", riffle_message(m->db));
    if (commit >= m->oldest) m->now = m->commits[commit];
}

static void do_vacuum(model *m) {
    size_t keep = 1 + (size_t)below(6);
    rfl_test_print(&m->log, "vacuum %zu\n", keep);
    EXPECT_OK(m->db, riffle_vacuum(m->db, m->table, rfl_test_options(say("--keep %zu", keep))));
    if (m->newest >= m->oldest + keep) m->oldest = m->newest + 1 - keep;
}

static void run(const char *table, const char *store, size_t batch_rows, size_t steps) {
    static void (*const changes[])(model *) = {
        do_load,   do_load,   do_load,  do_delete,  do_delete,  do_delete,   do_update, do_update,
        do_update, do_update, do_merge, do_compact, do_replace, do_rollback, do_vacuum, do_insert,
    };
    model m = {rfl_test_db(""), table, store, .oldest = 1, .batch_rows = batch_rows};
    for (size_t step = 0; step < steps; step++) {
        (step ? changes[below(RFL_LENGTH(changes))] : do_replace)(&m);
        m.newest = newest_commit(table);
        m.commits[m.newest] = m.now;
        check(&m);
        EXPECT_OK(m.db, riffle_verify(m.db, table));
    }
}

Test(model, every_encoding) {
    for (unsigned id = 1; id < RFL_ENCODING_COUNT; id++)
        if (rfl_encoding_get(id))
            run(say("t%u", id), say("--store *=%s", rfl_encoding_get(id)->name), 150, 40);
}

Test(model, tiny_tables) {
    run("t", "", 4, 150);
}

Test(model, bitmaps_of_several_blocks) {
    run("t", "--suffix-index tag", 6000, 20);
}
