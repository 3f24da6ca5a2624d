/* Times the bit vector and the trie on one thread, beside sdsl, and compares all answers.
 *
 *   bench-trie FILE [scalar|avx2|avx512] [bits|scans|queries|peer|join]...
 *
 * FILE has one value a line. Without the name of a part, all run but `queries`, which is `peer`
 * without sdsl. */
#include "perf/trie/bench.h"

#include <sys/mman.h>
#include <time.h>

#include "formats/dictionary/sort.h"
#include "formats/file/file.h"

enum { BLOCK_SHIFT = 16, PAGE = 4096 };

double bench_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

uint64_t bench_random(bench *b) {
    b->random++;
    return rfl_checksum(&b->random, sizeof b->random);
}

rfl_status bench_store(bench *b, const void *data, size_t size, rfl_region *out) {
    size_t blocks = rfl_divide_up(size, 1 << BLOCK_SHIFT), pages = rfl_divide_up(size, PAGE) * PAGE;
    uint8_t *copy;
    uint64_t *checksums;
    rfl_guard *guard;
    RFL_ARRAY(b->w, &b->arena, copy, pages + PAGE);
    copy += -(uintptr_t)copy % PAGE;
    (void)madvise(copy, pages, MADV_NOHUGEPAGE);
    (void)madvise(copy, pages, MADV_DONTNEED);
    memcpy(copy, data, size);
    RFL_ARRAY(b->w, &b->arena, checksums, blocks);
    for (size_t at = 0; at < size; at += 1 << BLOCK_SHIFT)
        checksums[at >> BLOCK_SHIFT] =
            rfl_checksum(copy + at, RFL_MIN(1 << BLOCK_SHIFT, size - at));
    RFL_NEW(b->w, &b->arena, guard, 1);
    *guard = (rfl_guard){copy, size, BLOCK_SHIFT, checksums, NULL, "memory"};
    RFL_NEW(b->w, &b->arena, guard->checked, blocks);
    *out = (rfl_region){copy, size, guard, "the benchmark's column"};
    return rfl_region_claim(b->w, out, 0, size);
}

rfl_status bench_open(bench *b, const rfl_encoding *encoding, const rfl_sequence *in,
                      rfl_buffer *built, bench_trie *out) {
    rfl_region region;
    const void *view;
    rfl_status status = bench_store(b, built->data, built->size, &region);
    rfl_buffer_free(built);
    RFL_TRY(status);
    RFL_TRY(encoding->open(b->w, &b->arena, region, in->rows, in->code_count, &view));
    out->trie = rfl_trie_of(encoding, view);
    out->bytes = region.size;
    return RFL_OK;
}

rfl_status bench_build(bench *b, const rfl_encoding *encoding, const rfl_sequence *in,
                       bench_trie *out) {
    rfl_buffer built = {0};
    double start = bench_now();
    RFL_TRY(encoding->build(b->w, in, &built));
    out->seconds = bench_now() - start;
    return bench_open(b, encoding, in, &built, out);
}

rfl_status bench_count(bench *b, rfl_sequence *in) {
    uint32_t *counts;
    RFL_NEW(b->w, &b->arena, counts, in->code_count);
    for (size_t i = 0; i < in->rows; i++) counts[in->codes[i]]++;
    in->counts = counts;
    return RFL_OK;
}

rfl_status bench_same(bench *b, const void *got, const void *expected, size_t size,
                      const char *what) {
    if (memcmp(got, expected, size) == 0) return RFL_OK;
    return rfl_fail(b->w, RFL_INVALID, "the answers differ: %s", what);
}

static rfl_status read_text(bench *b, const rfl_file *file, rfl_string *out) {
    uint64_t size;
    char *text;
    RFL_TRY(rfl_file_size(b->w, file, &size));
    RFL_ARRAY(b->w, &b->arena, text, size);
    *out = (rfl_string){text, size};
    return rfl_file_read(b->w, file, 0, text, size);
}

static rfl_status load_column(bench *b, const char *path) {
    rfl_file file;
    rfl_string text, *lines, *values;
    RFL_TRY(rfl_file_open(b->w, path, &file));
    if (!rfl_file_is_open(&file)) return rfl_fail(b->w, RFL_IO, "%s: no such file", path);
    rfl_status status = read_text(b, &file, &text);
    rfl_file_close(&file);
    RFL_TRY(status);

    uint32_t rows = 0, distinct, *codes;
    for (size_t i = 0; i < text.size; i++) rows += text.data[i] == '\n';
    if (rows < 2) return rfl_fail(b->w, RFL_INVALID, "%s: needs at least two lines", path);
    RFL_ARRAY(b->w, &b->arena, lines, rows);
    RFL_ARRAY(b->w, &b->arena, values, rows);
    RFL_ARRAY(b->w, &b->arena, codes, rows);
    for (size_t row = 0, at = 0; row < rows; at += lines[row++].size + 1) {
        const char *start = text.data + at, *end = memchr(start, '\n', text.size - at);
        lines[row] = (rfl_string){start, (size_t)(end - start)};
    }
    RFL_TRY(rfl_strings_rank(b->w, lines, rows, codes, values, &distinct));
    b->column = (rfl_sequence){rows, distinct, codes, .values = values, .value_count = distinct};
    printf("%u rows, %u values; %s\n", rows, distinct, rfl_isa_name(b->w->kernels->isa));
    return bench_count(b, &b->column);
}

static bool is_among(const char *word, char **words) {
    while (*words && strcmp(*words, word) != 0) words++;
    return *words;
}

static rfl_status run(bench *b, const char *path, char **words) {
    static const struct {
        const char *name;
        rfl_status (*run)(bench *b);
    } parts[] = {{"bits", bench_bits},
                 {"scans", bench_scans},
                 {"queries", bench_queries},
                 {"peer", bench_peer},
                 {"join", bench_join}};
    bool any = false;
    for (size_t i = 0; i < RFL_LENGTH(parts); i++) any |= is_among(parts[i].name, words);
    for (size_t i = 0; i < RFL_LENGTH(parts); i++) {
        if (any ? !is_among(parts[i].name, words) : parts[i].run == bench_queries) continue;
        if (parts[i].run != bench_bits && !b->column.rows) RFL_TRY(load_column(b, path));
        rfl_mark mark = rfl_arena_mark(&b->arena);
        RFL_TRY(parts[i].run(b));
        rfl_arena_rewind(&b->arena, mark);
        rfl_arena_trim(&b->arena);
    }
    return RFL_OK;
}

int main(int argc, char **argv) {
    if (argc < 2) {
        fputs("usage: bench-trie FILE [scalar|avx2|avx512] [bits|scans|queries|peer|join]...\n",
              stderr);
        return 2;
    }
    rfl_settings settings = {.threads = 1, .isa = rfl_isa_best()};
    for (rfl_isa isa = 0; isa < RFL_ISA_COUNT; isa++)
        if (is_among(rfl_isa_name(isa), argv + 2)) settings.isa = rfl_isa_capped(isa);
    rfl_context *context = rfl_context_create(&settings);
    if (!context) return 2;
    setvbuf(stdout, NULL, _IOLBF, 0);
    bench b = {.w = context->workers};
    rfl_status status = run(&b, argv[1], argv + 2);
    if (status != RFL_OK) fprintf(stderr, "bench-trie: %s\n", b.w->error.message);
    rfl_arena_free(&b.arena);
    rfl_context_destroy(context);
    return status == RFL_OK ? 0 : 2;
}
