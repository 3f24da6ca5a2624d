/* The dictionary beside marisa-trie, on the distinct lines of a file. Prints Markdown.
 *
 * Usage: bench-dictionary FILE [PATTERN]
 *
 * Both are asked for the same values, drawn evenly from the distinct ones, in batches. Each time is
 * the best of several runs that take turns, and every answer is compared with the input. */
#include "formats/dictionary/dictionary.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "formats/dictionary/sort.h"
#include "kernels/threads/loop.h"
#include "perf/dictionary/peer.h"

enum { BATCH = 2048, BATCHES = 128, QUERIES = BATCH * BATCHES, RUNS = 3, THREADS = 2 };

typedef struct {
    rfl_arena arena;
    rfl_string *lines, *values;
    uint32_t line_count, count, *ranks;
    rfl_buffer stored;
    const rfl_dictionary *dictionary;
    peer *trie;
    peer_string *peer_values;
    rfl_like like;
    uint64_t *matches, *expected_matches;
    /* Of each query: */
    rfl_string *sought;
    peer_string *peer_sought;
    uint32_t *codes, *ids;
} bench;

static rfl_status expect(rfl_worker *w, bool right) {
    return right ? RFL_OK : rfl_fail(w, RFL_INVALID, "wrong answer");
}

static rfl_status expect_values(rfl_worker *w, const rfl_string *got, const rfl_string *wanted,
                                size_t count) {
    for (size_t i = 0; i < count; i++) RFL_TRY(expect(w, rfl_string_equal(got[i], wanted[i])));
    return RFL_OK;
}

/* The work that is timed */

static rfl_status sort(rfl_worker *w, void *job, size_t item) {
    (void)item;
    bench *b = job;
    return rfl_strings_rank(w, b->lines, b->line_count, b->ranks, b->values, &b->count);
}

static rfl_status build(rfl_worker *w, void *job, size_t item) {
    (void)item;
    const bench *b = job;
    rfl_buffer again = {0};
    rfl_status status = rfl_dictionary_build(w, b->values, b->count, false, &again);
    if (status == RFL_OK) status = expect(w, again.size == b->stored.size);
    rfl_buffer_free(&again);
    return status;
}

static rfl_status encode(rfl_worker *w, void *job, size_t batch) {
    const bench *b = job;
    uint32_t codes[BATCH];
    bool found[BATCH];
    RFL_TRY(
        rfl_dictionary_encode(w, b->dictionary, b->sought + batch * BATCH, BATCH, codes, found));
    return expect(w, memcmp(codes, b->codes + batch * BATCH, sizeof codes) == 0 &&
                         !memchr(found, false, BATCH));
}

static rfl_status encode_by_peer(rfl_worker *w, void *job, size_t batch) {
    const bench *b = job;
    uint32_t ids[BATCH];
    peer_encode(b->trie, b->peer_sought + batch * BATCH, BATCH, ids);
    return expect(w, memcmp(ids, b->ids + batch * BATCH, sizeof ids) == 0);
}

static rfl_status decode(rfl_worker *w, void *job, size_t batch) {
    const bench *b = job;
    rfl_string got[BATCH];
    RFL_TRY(
        rfl_dictionary_decode(w, &w->scratch, b->dictionary, b->codes + batch * BATCH, BATCH, got));
    return expect_values(w, got, b->sought + batch * BATCH, BATCH);
}

static rfl_status decode_by_peer(rfl_worker *w, void *job, size_t batch) {
    const bench *b = job;
    const rfl_string *wanted = b->sought + batch * BATCH;
    peer_string got[BATCH];
    size_t bytes = 0;
    for (size_t i = 0; i < BATCH; i++) bytes += wanted[i].size;
    char *text;
    RFL_SCRATCH(w, text, bytes);
    peer_decode(b->trie, b->ids + batch * BATCH, BATCH, text, got);
    for (size_t i = 0; i < BATCH; i++)
        RFL_TRY(expect(w, rfl_string_equal((rfl_string){got[i].data, got[i].size}, wanted[i])));
    return RFL_OK;
}

/* Checks only the last of each batch, since comparing all would take longer than decoding them. */
static rfl_status decode_in_order(rfl_worker *w, void *job, size_t batch) {
    const bench *b = job;
    uint32_t begin = (uint32_t)batch * BATCH, count = RFL_MIN(BATCH, b->count - begin),
             codes[BATCH];
    rfl_string got[BATCH];
    for (uint32_t i = 0; i < BATCH; i++) codes[i] = begin + i;
    RFL_TRY(rfl_dictionary_decode(w, &w->scratch, b->dictionary, codes, count, got));
    return expect_values(w, got + count - 1, b->values + begin + count - 1, 1);
}

static rfl_status match(rfl_worker *w, void *job, size_t item) {
    (void)item;
    const bench *b = job;
    RFL_TRY(rfl_dictionary_match(w, b->dictionary, &b->like, b->matches));
    return expect(w, memcmp(b->matches, b->expected_matches, rfl_words_for(b->count) * 8) == 0);
}

/* Setting up */

static rfl_status read_lines(rfl_worker *w, bench *b, FILE *file) {
    char *line = NULL;
    size_t room = 0;
    rfl_buffer lines = {0};
    rfl_status status = RFL_OK;
    for (ssize_t size; status == RFL_OK && (size = getline(&line, &room, file)) > 0;) {
        rfl_string text = {line, (size_t)size - (line[size - 1] == '\n')};
        text.data = rfl_arena_copy(w, &b->arena, text);
        status = text.data ? rfl_buffer_append(w, &lines, &text, sizeof text) : RFL_NOMEM;
    }
    free(line);
    b->lines = (rfl_string *)lines.data;
    b->line_count = (uint32_t)(lines.size / sizeof *b->lines);
    RFL_TRY(status);
    return b->line_count ? RFL_OK : rfl_fail(w, RFL_INVALID, "the file has no lines");
}

static rfl_status build_both(rfl_worker *w, bench *b) {
    RFL_ARRAY(w, &b->arena, b->ranks, b->line_count);
    RFL_ARRAY(w, &b->arena, b->values, b->line_count);
    RFL_TRY(sort(w, b, 0));
    RFL_TRY(rfl_dictionary_build(w, b->values, b->count, false, &b->stored));
    RFL_ARRAY(w, &b->arena, b->peer_values, b->count);
    for (uint32_t i = 0; i < b->count; i++)
        b->peer_values[i] = (peer_string){b->values[i].data, b->values[i].size};
    b->trie = peer_build(b->peer_values, b->count);
    return rfl_dictionary_open(w, &b->arena, rfl_region_of(&b->stored), &b->dictionary);
}

/* The values that are sought lie end to end, as they would in a batch read from a file. */
static rfl_status draw_queries(rfl_worker *w, bench *b, rfl_string pattern) {
    RFL_ARRAY(w, &b->arena, b->sought, QUERIES);
    RFL_ARRAY(w, &b->arena, b->peer_sought, QUERIES);
    RFL_ARRAY(w, &b->arena, b->codes, QUERIES);
    RFL_ARRAY(w, &b->arena, b->ids, QUERIES);
    for (size_t i = 0; i < QUERIES; i++) {
        b->codes[i] = (uint32_t)(rfl_checksum(&i, sizeof i) % b->count);
        b->sought[i] = b->values[b->codes[i]];
        RFL_TRY_ALLOC(b->sought[i].data, rfl_arena_copy(w, &b->arena, b->sought[i]));
        b->peer_sought[i] = (peer_string){b->sought[i].data, b->sought[i].size};
    }
    peer_encode(b->trie, b->peer_sought, QUERIES, b->ids);

    RFL_TRY(rfl_like_compile(w, &b->arena, pattern, RFL_STRING(""), false, &b->like));
    RFL_NEW(w, &b->arena, b->matches, rfl_words_for(b->count));
    RFL_NEW(w, &b->arena, b->expected_matches, rfl_words_for(b->count));
    for (uint32_t i = 0; i < b->count; i++)
        if (rfl_like_match(w->kernels, &b->like, b->values[i])) rfl_bit_set(b->expected_matches, i);
    return RFL_OK;
}

/* Timing */

typedef struct {
    const char *name;
    rfl_task *ours, *theirs;
    size_t items, values;
} work;

static double nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static rfl_status time_once(rfl_worker *w, bench *b, rfl_task *task, size_t items, double *best) {
    double start = nanoseconds();
    rfl_status status = rfl_parallel_for(w, items, task, b);
    double taken = nanoseconds() - start;
    if (*best == 0 || taken < *best) *best = taken;
    return status;
}

static rfl_status report(rfl_worker *w, rfl_worker *team, bench *b, work job) {
    double alone = 0, together = 0, theirs = 0;
    for (int run = 0; run < RUNS; run++) {
        RFL_TRY(time_once(w, b, job.ours, job.items, &alone));
        if (time_once(team, b, job.ours, job.items, &together) != RFL_OK)
            return rfl_fail(w, team->error.status, "%s", team->error.message);
        if (job.theirs) RFL_TRY(time_once(w, b, job.theirs, job.items, &theirs));
    }
    double values = (double)job.values;
    printf("| %s | %.1f | %.1f | %.2fx |", job.name, alone / 1e6, alone / values, alone / together);
    if (job.theirs)
        printf(" %.0f | %.1fx |\n", theirs / values, theirs / alone);
    else
        printf(" | |\n");
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, rfl_worker *team, bench *b, FILE *file, const char *pattern) {
    RFL_TRY(read_lines(w, b, file));
    RFL_TRY(build_both(w, b));
    RFL_TRY(draw_queries(w, b, rfl_string_of(pattern)));
    double size = (double)b->stored.size, their_size = (double)peer_size(b->trie);
    printf("%u values of %.1f MB take %.2f MB: %.2f times marisa's %.2f MB.\n\n", b->count,
           (double)rfl_dictionary_text_size(b->dictionary) / 1e6, size / 1e6, size / their_size,
           their_size / 1e6);
    printf("| work | ms | ns a value | gain from two threads | marisa, ns a value | lead |\n"
           "|---|--:|--:|--:|--:|--:|\n");
    const work jobs[] = {
        {"encode", encode, encode_by_peer, BATCHES, QUERIES},
        {"decode", decode, decode_by_peer, BATCHES, QUERIES},
        {"decode in order", decode_in_order, NULL, rfl_divide_up(b->count, BATCH), b->count},
        {pattern, match, NULL, 1, b->count},
        {"sort the lines", sort, NULL, 1, b->line_count},
        {"build", build, NULL, 1, b->count},
    };
    for (size_t i = 0; i < RFL_LENGTH(jobs); i++) RFL_TRY(report(w, team, b, jobs[i]));
    return RFL_OK;
}

int main(int argc, char **argv) {
    FILE *file = argc == 2 || argc == 3 ? fopen(argv[1], "r") : NULL;
    if (!file) {
        (void)fputs("usage: bench-dictionary FILE [PATTERN], with one value a line in FILE\n",
                    stderr);
        return 2;
    }
    rfl_context *one = rfl_context_create(&(rfl_settings){.threads = 1, .isa = rfl_isa_best()});
    rfl_context *two =
        rfl_context_create(&(rfl_settings){.threads = THREADS, .isa = rfl_isa_best()});
    bench b = {0};
    rfl_status status = RFL_NOMEM;
    if (one && two)
        status = run(one->workers, two->workers, &b, file, argc == 3 ? argv[2] : "%alloc%");
    if (status != RFL_OK)
        (void)fprintf(stderr, "%s\n", one && two ? one->workers->error.message : "out of memory");
    peer_free(b.trie);
    rfl_free(b.lines);
    rfl_buffer_free(&b.stored);
    rfl_arena_free(&b.arena);
    rfl_context_destroy(one);
    rfl_context_destroy(two);
    (void)fclose(file);
    return status == RFL_OK ? 0 : 1;
}
