/* A count index beside the plain alternative: arrays of the runs' offsets and values, with binary
 * search for a look-up and shifting for an update. Prints nanoseconds for each, the best of three
 * rounds. Exits with 1 if the two ever differ.
 *
 * Usage: bench-counts [MOST RUNS] */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "engine/riffle.h"

enum {
    ROUNDS = 3,
    LOOK_UPS = 300000,
    INDEX_UPDATES = 100000,
    SHIFTED_RUNS = 100000000, /* in a round, which sets the number of the arrays' updates */
    LONGEST_RUN = 16,
};

/* Run i covers [starts[i], starts[i + 1]). */
typedef struct {
    int64_t *starts, *values;
    size_t runs;
} offsets;

typedef struct {
    riffle_count_index *index;
    offsets array;
    uint64_t random;
} subjects;

static void require(bool holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "bench-counts: %s\n", what);
    exit(1);
}

static double nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

/* Knuth's 64-bit linear congruential generator, for a bound below 2^32. */
static int64_t below(subjects *s, int64_t bound) {
    s->random = s->random * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (int64_t)((s->random >> 32) * (uint64_t)bound >> 32);
}

static int64_t any_position(subjects *s) {
    return below(s, s->array.starts[s->array.runs]);
}

/* Without branches, which is the faster way while the array fits the caches. */
static size_t search(const offsets *array, int64_t position) {
    size_t run = 0;
    for (size_t left = array->runs; left > 1; left -= left / 2)
        run += array->starts[run + left / 2] <= position ? left / 2 : 0;
    return run;
}

static int64_t array_look_up(subjects *s) {
    return s->array.values[search(&s->array, any_position(s))];
}

static int64_t index_look_up(subjects *s) {
    int64_t value;
    require(riffle_count_index_get(s->index, any_position(s), &value) == RIFFLE_OK, "no entry");
    return value;
}

/* Both updates put a new entry at a position and take it out again, and so count as two. The arrays
 * are let off lightly: their entry joins a run, and only the offsets after it change. */
static int64_t array_update(subjects *s) {
    int64_t position = any_position(s), *starts = s->array.starts;
    for (int64_t growth = 1; growth >= -1; growth -= 2)
        for (size_t i = search(&s->array, position) + 1, end = s->array.runs; i <= end; i++)
            starts[i] += growth;
    return 0;
}

static int64_t index_update(subjects *s) {
    int64_t position = any_position(s);
    require(riffle_count_index_replace(s->index, position, 0, &(riffle_run){-1, 1}, 1) ==
                    RIFFLE_OK &&
                riffle_count_index_replace(s->index, position, 1, NULL, 0) == RIFFLE_OK,
            riffle_count_index_message(s->index));
    return 0;
}

/* Every operation is given the same positions. `digest` takes in all the answers. */
static double time_of(subjects *s, int64_t (*operation)(subjects *), size_t count,
                      uint64_t *digest) {
    double best = 0;
    s->random = *digest = 1;
    for (int round = 0; round < ROUNDS; round++) {
        double start = nanoseconds();
        for (size_t i = 0; i < count; i++) *digest = *digest * 31 + (uint64_t)operation(s);
        double each = (nanoseconds() - start) / (double)count;
        if (round == 0 || each < best) best = each;
    }
    return best;
}

/* Returns the time that the index took for each run. */
static double fill(subjects *s, size_t runs) {
    riffle_run *list = calloc(runs, sizeof *list);
    s->index = riffle_count_index_create(RIFFLE_RUNS_EQUAL);
    s->array = (offsets){calloc(runs + 1, sizeof(int64_t)), calloc(runs, sizeof(int64_t)), runs};
    require(list && s->index && s->array.starts && s->array.values, "out of memory");
    for (size_t i = 0; i < runs; i++) {
        list[i] = (riffle_run){(int64_t)i, 1 + below(s, LONGEST_RUN)};
        s->array.values[i] = list[i].value;
        s->array.starts[i + 1] = s->array.starts[i] + list[i].length;
    }
    double start = nanoseconds();
    require(riffle_count_index_replace(s->index, 0, 0, list, runs) == RIFFLE_OK,
            riffle_count_index_message(s->index));
    double each = (nanoseconds() - start) / (double)runs;
    free(list);
    return each;
}

static void measure(size_t runs) {
    subjects s = {0};
    uint64_t digests[2];
    double bulk = fill(&s, runs);
    double update = time_of(&s, index_update, INDEX_UPDATES, digests) / 2;
    double shift = time_of(&s, array_update, SHIFTED_RUNS / runs + 10, digests) / 2;
    double look_up = time_of(&s, index_look_up, LOOK_UPS, &digests[0]);
    double binary_search = time_of(&s, array_look_up, LOOK_UPS, &digests[1]);
    require(digests[0] == digests[1], "the index and the arrays differ");
    printf("%10zu %10.0f %10.0f %8.0fx %10.0f %10.0f %10.1f\n", runs, update, shift, shift / update,
           look_up, binary_search, bulk);
    riffle_count_index_free(s.index);
    free(s.array.starts);
    free(s.array.values);
}

int main(int argc, char **argv) {
    size_t most = argc > 1 ? strtoull(argv[1], NULL, 10) : 10000000;
    require(most <= UINT32_MAX / LONGEST_RUN, "too many runs");
    printf("%10s %10s %10s %9s %10s %10s %10s\n", "runs", "update", "shifting", "gain", "look-up",
           "searching", "bulk");
    for (size_t runs = 10000; runs <= most; runs *= 10) measure(runs);
    return 0;
}
