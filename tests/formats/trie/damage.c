/* Damaged bytes and failed allocations give an error or some answer, and never a crash. */
#include "tests/formats/trie/model.h"

enum { BLOCK_SHIFT = 9, FEW = 70 };

/* Sums up all that the operations answer, or stops at the first error. */
typedef struct {
    rfl_worker *w;
    const model *m;
    const rfl_trie *trie;
    rfl_rows rows;
    rfl_key_set set;
    uint32_t *out;
    uint64_t digest;
} exercise;

static void digest(exercise *e, const void *data, size_t size) {
    e->digest = e->digest * 31 + rfl_checksum(data, size);
}

static void digest_codes(exercise *e, size_t count) {
    uint32_t highest = 0;
    for (size_t i = 0; i < count; i++) highest = RFL_MAX(highest, e->out[i]);
    cr_assert_lt(highest, e->m->in.code_count);
    digest(e, e->out, 4 * count);
}

static rfl_status filter(exercise *e) {
    rfl_range range = e->rows.range;
    RFL_TRY(e->m->encoding->filter(e->w, e->trie, range, &e->set, (uint64_t *)e->out));
    digest(e, e->out, (range.end - range.begin) / 8);
    uint32_t *rows, count;
    RFL_TRY(e->m->encoding->count(e->w, e->trie, range, &e->set, &count));
    digest(e, &count, sizeof count);
    size_t listed;
    RFL_TRY(rfl_trie_encoding.list(e->w, e->trie, range, &e->set, &rows, &listed));
    count = (uint32_t)listed;
    digest(e, rows, 4 * count);
    return RFL_OK;
}

static rfl_status read_codes(exercise *e) {
    RFL_TRY(e->m->encoding->read_codes(e->w, e->trie, e->rows, e->out));
    digest_codes(e, e->rows.count);
    return RFL_OK;
}

static rfl_status histogram(exercise *e) {
    uint32_t *counts = rfl_test_array(e->m->in.code_count, sizeof *counts);
    RFL_TRY(e->m->encoding->histogram(e->w, e->trie, e->rows, counts));
    digest(e, counts, 4 * e->m->in.code_count);
    return RFL_OK;
}

static rfl_status probe(exercise *e) {
    uint32_t rows[FEW];
    rfl_trie_query queries[FEW];
    for (uint32_t i = 0; i < FEW; i++) {
        rows[i] = e->m->in.rows / FEW * i;
        uint32_t code = e->m->in.codes[rows[i]];
        queries[i] = (rfl_trie_query){i % 8 ? code : code / 2, code, rows[i] >> i % 16};
    }
    RFL_TRY(rfl_trie_access(e->w, e->trie, rows, FEW, e->out));
    digest_codes(e, FEW);
    RFL_TRY(rfl_trie_rank(e->w, e->trie, queries, FEW, e->out));
    RFL_TRY(rfl_trie_select(e->w, e->trie, queries, FEW, e->out + FEW));
    digest(e, e->out, 8 * FEW);
    return RFL_OK;
}

static rfl_status survey(exercise *e) {
    rfl_range range = e->rows.range;
    rfl_code_count *out = (rfl_code_count *)e->out;
    uint32_t last = e->m->in.code_count - 1, found;
    RFL_TRY(rfl_trie_distinct(e->w, e->trie, range, 0, last, out, &found));
    digest(e, out, found * sizeof *out);
    RFL_TRY(rfl_trie_top(e->w, e->trie, range, 0, last, 5, out, &found));
    digest(e, out, found * sizeof *out);
    if (range.begin == range.end) return RFL_OK;
    RFL_TRY(rfl_trie_kth(e->w, e->trie, range, (range.end - range.begin) / 2, e->out));
    digest_codes(e, 1);
    return RFL_OK;
}

static rfl_status digest_trie(exercise *e, rfl_status status, rfl_buffer *made) {
    if (status == RFL_OK) digest(e, made->data, made->size);
    rfl_buffer_free(made);
    return status;
}

static rfl_status merge(exercise *e) {
    const rfl_sequence *in = &e->m->in;
    for (uint32_t code = 0; code < in->code_count; code++) e->out[code] = code;
    rfl_trie_source source = {e->trie, e->out};
    rfl_trie_target target = {in->code_count, in->values, in->value_count};
    rfl_buffer made = {0};
    return digest_trie(e, rfl_trie_merge(e->w, source, e->rows.range.begin, source, &target, &made),
                       &made);
}

static rfl_status keep(exercise *e) {
    const rfl_sequence *in = &e->m->in;
    uint32_t low = (uint32_t)e->set.low, count = (uint32_t)e->set.high - low + 1;
    rfl_trie_target target = {count, in->values + low, RFL_MIN(count, in->value_count - low)};
    rfl_buffer made = {0};
    return digest_trie(e, rfl_trie_keep(e->w, e->trie, low, &target, &made), &made);
}

static rfl_status (*const operations[])(exercise *) = {filter, read_codes, histogram, probe,
                                                       survey, merge,      keep};

static exercise exercise_of(rfl_worker *w, const model *m) {
    return (exercise){w,
                      m,
                      m->trie,
                      model_rows(m),
                      model_codes(m, rfl_test_below(2)),
                      rfl_test_array(m->in.rows + FEW, 8),
                      0};
}

static rfl_status run(exercise e, size_t operation, uint64_t *digest) {
    rfl_mark mark = rfl_arena_mark(&e.w->scratch);
    rfl_status status = operations[operation](&e);
    rfl_arena_rewind(&e.w->scratch, mark);
    *digest = e.digest;
    return status;
}

/* A copy with a bit or a word changed: often among the nodes at its start, or the counts at its
 * end. */
static rfl_region damaged_copy(const model *m) {
    size_t size = m->stored.size, at = rfl_test_below(1 + ((size - 1) >> rfl_test_below(8)));
    if (rfl_test_below(4) == 0) at = size - 1 - at;
    uint8_t *bytes = memcpy(rfl_test_array(size, 1), m->stored.data, size);
    if (rfl_test_below(2))
        bytes[at] ^= 1 << rfl_test_below(8);
    else
        ((uint64_t *)bytes)[at / 8] ^= rfl_test_random() | 1;
    return (rfl_region){bytes, size, NULL, "column"};
}

static const rfl_guard *guard_of(const model *m, const uint8_t *bytes) {
    size_t size = m->stored.size, blocks = rfl_divide_up(size, 1 << BLOCK_SHIFT);
    uint64_t *checksums = rfl_test_array(blocks, sizeof *checksums);
    for (size_t at = 0; at < size; at += 1 << BLOCK_SHIFT)
        checksums[at >> BLOCK_SHIFT] =
            rfl_checksum(m->stored.data + at, RFL_MIN(1 << BLOCK_SHIFT, size - at));
    rfl_guard *guard = rfl_test_array(1, sizeof *guard);
    *guard = (rfl_guard){bytes, size, BLOCK_SHIFT, checksums, rfl_test_array(blocks, 1), "file"};
    return guard;
}

static void try_damage(rfl_worker *w, const model *m, bool checksums) {
    rfl_region region = damaged_copy(m);
    if (checksums) region.guard = guard_of(m, region.data);
    const void *view;
    rfl_status status =
        m->encoding->open(w, rfl_test_arena(), region, m->in.rows, m->in.code_count, &view);
    cr_assert(status == RFL_OK || status == RFL_CORRUPT);
    if (status != RFL_OK) return;
    exercise sound = exercise_of(w, m), hurt = sound;
    hurt.trie = view;
    for (size_t i = 0; i < RFL_LENGTH(operations); i++) {
        uint64_t got, expected;
        status = run(hurt, i, &got);
        cr_assert(status == RFL_OK || status == RFL_CORRUPT, "%s", w->error.message);
        if (!checksums || status != RFL_OK) continue;
        RFL_ASSERT_OK(w, run(sound, i, &expected));
        cr_assert_eq(got, expected, "operation %zu", i);
    }
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    status = m->encoding->verify(w, view);
    rfl_arena_rewind(&w->scratch, mark);
    cr_assert(status == RFL_CORRUPT || (status == RFL_OK && !checksums));
}

Test(trie, damage_never_crashes_and_under_checksums_never_misleads) {
    for (unsigned round = 0; round < 24; round++) {
        rfl_worker *w = model_worker(round);
        model m = model_random(w, 25000);
        for (int i = 0; i < 24; i++) try_damage(w, &m, i % 3 == 0);
    }
}

Test(trie, every_allocation_may_fail) {
    rfl_worker *w = rfl_test_worker_with((rfl_settings){.threads = 1});
    rfl_budget *budget = &w->context->budget;
    for (unsigned round = 0; round < 4; round++) {
        model m = model_random(w, 25000);
        exercise e = exercise_of(w, &m);
        for (size_t i = 0; i < RFL_LENGTH(operations); i++) {
            rfl_status status = RFL_NOMEM;
            for (size_t fail_in = 1; status == RFL_NOMEM; fail_in++) {
                uint64_t digest;
                rfl_arena_free(&w->scratch);
                cr_assert_eq(atomic_load(&budget->used), 0);
                atomic_store(&budget->fail_in, fail_in);
                status = run(e, i, &digest);
                atomic_store(&budget->fail_in, 0);
            }
            cr_assert_eq(status, RFL_OK);
        }
    }
}

Test(trie, an_equality_reads_a_small_share_of_the_bytes) {
    enum { ROWS = 1 << 20, CODES = 1 << 16 };
    rfl_worker *w = rfl_test_worker();
    uint32_t *codes = rfl_test_array(ROWS, sizeof *codes), count;
    for (uint32_t i = 0; i < ROWS; i++) codes[i] = i < CODES ? i : (uint32_t)rfl_test_below(CODES);
    model m = model_build(w, &rfl_trie_encoding, model_sequence(codes, ROWS, NULL, 0, CODES));
    rfl_region region = m.stored;
    region.guard = guard_of(&m, region.data);
    const void *view;
    rfl_key_set one = {1234, 1234, NULL};
    RFL_ASSERT_OK(w, m.encoding->open(w, rfl_test_arena(), region, ROWS, CODES, &view));
    RFL_ASSERT_OK(w, m.encoding->count(w, view, (rfl_range){0, ROWS}, &one, &count));
    cr_assert_leq(rfl_region_touched(&region), 5 << BLOCK_SHIFT);
    RFL_ASSERT_OK(
        w, m.encoding->filter(w, view, (rfl_range){0, ROWS}, &one, rfl_test_array(ROWS / 64, 8)));
    cr_assert_lt(rfl_region_touched(&region), region.size / 20);
}
