/* Where the work of a real load and a real query runs, on synthetic topologies. */
#include <stdio.h>

#include "engine/api/db.h"
#include "tests/kernels/threads/recording.h"
#include "tests/support/support.h"

enum { ROWS = 400000, WORDS = 1000 };

static const char *write_rows(void) {
    char *path = rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), "%s/in", rfl_test_folder());
    FILE *file = fopen(path, "w");
    cr_assert_not_null(file);
    fputs("word,n\n", file);
    for (unsigned row = 0; row < ROWS; row++) fprintf(file, "word%u,%u\n", row % WORDS, row);
    cr_assert_eq(fclose(file), 0);
    return path;
}

static riffle_db *open_on(unsigned nodes) {
    riffle_db *db;
    riffle_option options[] = {{"threads", "8"}, {NULL}};
    cr_assert_eq(riffle_open(&db, rfl_test_folder(), options), RIFFLE_OK);
    char topology[64];
    snprintf(topology, sizeof topology, "node:%u core:%u pu:1", nodes, 8 / nodes);
    rfl_team_destroy(db->context->team);
    db->context->team = rfl_team_create(&(rfl_settings){.topology = topology}, 8);
    cr_assert_not_null(db->context->team);
    riffle_pin_threads(db, NULL);
    return db;
}

static int64_t answer(riffle_db *db, const char *sql) {
    riffle_result *result;
    size_t rows;
    cr_assert_eq(riffle_query(db, sql, NULL, &result), RIFFLE_OK, "%s", riffle_message(db));
    cr_assert(riffle_result_next(result, &rows) == RIFFLE_OK && rows == 1);
    int64_t value = riffle_result_integer(result, 0, 0);
    riffle_result_free(result);
    return value;
}

/* How much is stolen is up to the scheduler, but every node must have been dealt work. */
static void check_placement(const rfl_recording *recording, unsigned nodes) {
    cr_assert_lt(rfl_recording_check(recording, nodes), recording->count);
    uint64_t homes = 0;
    for (size_t i = 0; i < recording->count; i++)
        homes |= UINT64_C(1) << recording->records[i].home;
    cr_assert_eq(homes, rfl_low_bits(nodes));
}

static void load_and_query(unsigned nodes) {
    riffle_db *db = open_on(nodes);
    const char *path = write_rows();
    riffle_option options[] = {{"format", "csv"}, {"segment-rows", "25000"}, {NULL}};
    rfl_recording *load = rfl_recording_start(db->context->team);
    cr_assert_eq(riffle_load(db, "t", &path, 1, options, NULL), RIFFLE_OK, "%s",
                 riffle_message(db));
    check_placement(load, nodes);

    rfl_recording *query = rfl_recording_start(db->context->team);
    cr_assert_eq(answer(db, "SELECT sum(n % 1000) FROM t WHERE word <> 'word7'"),
                 (int64_t)(ROWS / WORDS) * (WORDS * (WORDS - 1) / 2 - 7));
    check_placement(query, nodes);
    riffle_close(db);
}

Test(engine, keeps_to_the_rules_on_two_nodes) {
    load_and_query(2);
}

Test(engine, keeps_to_the_rules_on_eight_nodes) {
    load_and_query(8);
}
