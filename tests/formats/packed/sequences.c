/* Packed numbers and runs, through the encoding interface, against plain arrays. */
#include <math.h>

#include "formats/packed/packed.h"
#include "formats/runs/runs.h"
#include "formats/value/value.h"
#include "tests/formats/packed/damage.h"

enum { MOST_ROWS = 150000, SHAPES = 9 };

static const rfl_encoding *const encodings[] = {&rfl_packed_encoding, &rfl_runs_encoding};

/* A sequence, and room for what operations take and give. */
typedef struct {
    rfl_worker *w;
    const rfl_encoding *encoding;
    rfl_sequence in;
    rfl_buffer stored;
    const void *view;
    int64_t *keys, *got_keys;
    uint32_t *codes, *got_codes, *list, *counts;
    uint64_t *mask, *members, *got_bits;
} subject;

static subject subject_of(const rfl_encoding *encoding, rfl_worker *w) {
    subject s = {w, encoding};
    int64_t **keys[] = {&s.keys, &s.got_keys};
    uint32_t **codes[] = {&s.codes, &s.got_codes, &s.list, &s.counts};
    uint64_t **bits[] = {&s.mask, &s.members, &s.got_bits};
    for (size_t i = 0; i < RFL_LENGTH(keys); i++) *keys[i] = rfl_test_array(MOST_ROWS, 8);
    for (size_t i = 0; i < RFL_LENGTH(codes); i++) *codes[i] = rfl_test_array(MOST_ROWS, 4);
    for (size_t i = 0; i < RFL_LENGTH(bits); i++) *bits[i] = rfl_test_array(MOST_ROWS / 64 + 1, 8);
    return s;
}

static uint64_t random_bits(unsigned most) {
    return rfl_test_random() & rfl_low_bits((unsigned)rfl_test_below(most + 1));
}

/* Data for each form that a block can take, with outliers and at the ends of the type. */
static void make_keys(int64_t *keys, size_t rows, unsigned shape) {
    static const double odd_floats[] = {-0.0, NAN, INFINITY, -INFINITY, 1e300, 5e-324, 0.1 + 0.2};
    uint64_t base = rfl_test_below(2) ? random_bits(64) : (uint64_t)INT64_MIN - random_bits(3);
    uint64_t mask = rfl_low_bits((unsigned)rfl_test_below(65)), factor = random_bits(40) + 1;
    uint64_t rarity = 2 + rfl_test_below(1000), value = base;
    double power = (double)rfl_power_of_ten((unsigned)rfl_test_below(8));
    for (size_t i = 0; i < rows; i++) {
        uint64_t noise = rfl_test_random() & mask;
        bool rare = rfl_test_below(rarity) == 0;
        double decimal = (double)((int64_t)(noise % 2000000) - 1000) / power;
        switch (shape) {
        case 0: value = base + noise; break;
        case 1: value = base + (rare ? noise : noise % 8); break;
        case 2: value = rare ? base : value + noise % 3; break;
        case 3: value += factor + (rare ? noise : 0); break;
        case 4: value += noise % 21 - 10; break;
        case 5: value = base + noise % 1000 * factor; break;
        case 6: value = rare ? base + noise : value; break;
        case 7: value = (uint64_t)rfl_float_to_key(decimal); break;
        default: value = (uint64_t)rfl_float_to_key(rare ? odd_floats[i % 7] : decimal);
        }
        keys[i] = (int64_t)value;
    }
}

static void store(subject *s) {
    rfl_buffer_free(&s->stored);
    RFL_ASSERT_OK(s->w, s->encoding->build(s->w, &s->in, &s->stored));
    RFL_ASSERT_OK(s->w, s->encoding->open(s->w, rfl_test_arena(), rfl_region_of(&s->stored),
                                          s->in.rows, s->in.code_count, &s->view));
    RFL_ASSERT_OK(s->w, s->encoding->verify(s->w, s->view));
}

static void store_random(subject *s, size_t rows, unsigned shape, bool coded) {
    make_keys(s->keys, rows, shape);
    s->in = (rfl_sequence){(uint32_t)rows, .keys = s->keys, .favor_size = rfl_test_below(2)};
    if (coded) {
        s->in.code_count = 1 + (uint32_t)random_bits(14);
        s->in.codes = s->codes;
        s->in.keys = NULL;
        for (size_t i = 0; i < rows; i++)
            s->keys[i] = s->codes[i] = (uint32_t)((uint64_t)s->keys[i] % s->in.code_count);
    }
    store(s);
}

/* Also lists them. */
static rfl_rows random_rows(const subject *s) {
    uint32_t a = (uint32_t)rfl_test_size(s->in.rows);
    uint32_t b = s->in.rows - (uint32_t)rfl_test_size(s->in.rows);
    rfl_rows rows = {{RFL_MIN(a, b), RFL_MAX(a, b)}, rfl_test_below(3) ? s->mask : NULL};
    uint64_t rarity = 1 + random_bits(11);
    bool dense = rfl_test_below(3) == 0;
    memset(s->mask, 0, rfl_words_for(s->in.rows) * sizeof *s->mask);
    for (uint32_t row = rows.range.begin; row < rows.range.end; row++) {
        if (rows.mask && (rfl_test_below(rarity) == 0) == dense) continue;
        rfl_bit_set(s->mask, row - rows.range.begin);
        s->list[rows.count++] = row;
    }
    return rows;
}

static int64_t near_a_key(const subject *s) {
    if (s->in.code_count) return (int64_t)rfl_test_below(s->in.code_count);
    if (s->in.rows == 0 || rfl_test_below(8) == 0) return rfl_test_below(2) ? INT64_MIN : INT64_MAX;
    return (int64_t)((uint64_t)s->keys[rfl_test_below(s->in.rows)] + rfl_test_below(3) - 1);
}

static rfl_key_set random_set(const subject *s) {
    int64_t a = near_a_key(s), b = rfl_test_below(4) ? near_a_key(s) : a;
    rfl_key_set set = {RFL_MIN(a, b), RFL_MAX(a, b)};
    if (!s->in.code_count || rfl_test_below(2)) return set;
    set.members = memset(s->members, 0, rfl_words_for(s->in.code_count) * sizeof *s->members);
    for (int64_t code = set.low; code <= set.high; code++)
        if (rfl_test_below(2)) rfl_bit_set(s->members, (size_t)code);
    return set;
}

static rfl_status fetch(const subject *s, rfl_rows rows, bool by_list) {
    const rfl_encoding *e = s->encoding;
    if (!s->in.code_count)
        return by_list ? e->gather_keys(s->w, s->view, s->list, rows.count, s->got_keys)
                       : e->read_keys(s->w, s->view, rows, s->got_keys);
    RFL_TRY(by_list ? e->gather_codes(s->w, s->view, s->list, rows.count, s->got_codes)
                    : e->read_codes(s->w, s->view, rows, s->got_codes));
    for (size_t i = 0; i < rows.count; i++) s->got_keys[i] = s->got_codes[i];
    return RFL_OK;
}

static void check_reads(const subject *s, rfl_rows rows) {
    size_t wrong = 0;
    for (int by_list = 0; by_list < 2; by_list++) {
        memset(s->got_keys, 0xa5, rows.count * sizeof *s->got_keys);
        memset(s->got_codes, 0xa5, rows.count * sizeof *s->got_codes);
        RFL_ASSERT_OK(s->w, fetch(s, rows, by_list));
        for (size_t i = 0; i < rows.count; i++) wrong += s->got_keys[i] != s->keys[s->list[i]];
    }
    if (s->in.code_count) {
        for (size_t code = 0; code < s->in.code_count; code++) s->counts[code] = 7;
        RFL_ASSERT_OK(s->w, s->encoding->histogram(s->w, s->view, rows, s->counts));
        for (size_t i = 0; i < rows.count; i++) s->counts[s->codes[s->list[i]]]--;
        for (size_t code = 0; code < s->in.code_count; code++) wrong += s->counts[code] != 7;
    }
    cr_assert_eq(wrong, 0, "%s, rows %u to %u", s->encoding->name, rows.range.begin,
                 rows.range.end);
}

static void check_filter(const subject *s, rfl_range range) {
    rfl_key_set set = random_set(s);
    size_t length = range.end - range.begin, wrong = 0;
    memset(s->got_bits, 0xa5, rfl_words_for(length) * sizeof *s->got_bits);
    RFL_ASSERT_OK(s->w, s->encoding->filter(s->w, s->view, range, &set, s->got_bits));
    uint32_t want = 0;
    for (size_t i = 0; i < rfl_round_up(length, 64); i++) {
        int64_t key = i < length ? s->keys[range.begin + i] : 0;
        bool passes = i < length && key >= set.low && key <= set.high &&
                      (!set.members || rfl_bit_get(set.members, (size_t)key));
        wrong += rfl_bit_get(s->got_bits, i) != passes;
        want += passes;
    }
    uint32_t got = want;
    if (s->encoding->count)
        RFL_ASSERT_OK(s->w, s->encoding->count(s->w, s->view, range, &set, &got));
    cr_assert(wrong == 0 && got == want, "%s, rows %u to %u", s->encoding->name, range.begin,
              range.end);
}

Test(sequences, answer_as_arrays_do) {
    RFL_EACH_ISA(isa) for (size_t e = 0; e < RFL_LENGTH(encodings); e++) {
        subject s = subject_of(encodings[e], rfl_test_worker_with((rfl_settings){2, .isa = isa}));
        for (unsigned round = 0; round < 20 * SHAPES; round++) {
            size_t rows = round % 50 == 49 ? MOST_ROWS : rfl_test_size(5000);
            store_random(&s, rows, round % SHAPES, round % 4 == 3);
            for (int query = 0; query < 6; query++) {
                rfl_rows some = random_rows(&s);
                check_reads(&s, some);
                check_filter(&s, some.range);
            }
        }
        rfl_buffer_free(&s.stored);
    }
}

Test(sequences, bytes_depend_on_neither_threads_nor_instructions) {
    for (size_t e = 0; e < RFL_LENGTH(encodings); e++) {
        subject s = subject_of(encodings[e], rfl_test_worker());
        RFL_EACH_ISA(isa) {
            rfl_worker *alone = rfl_test_worker_with((rfl_settings){1, .isa = isa});
            for (unsigned shape = 0; shape < SHAPES; shape++) {
                store_random(&s, MOST_ROWS, shape, false);
                rfl_buffer again = {0};
                RFL_ASSERT_OK(alone, s.encoding->build(alone, &s.in, &again));
                cr_assert(again.size == s.stored.size &&
                          memcmp(again.data, s.stored.data, again.size) == 0);
                rfl_buffer_free(&again);
            }
        }
        rfl_buffer_free(&s.stored);
    }
}

Test(sequences, estimates_are_close) {
    for (size_t e = 0; e < RFL_LENGTH(encodings); e++) {
        subject s = subject_of(encodings[e], rfl_test_worker());
        for (unsigned round = 0; round < 4 * (SHAPES - 1); round++) {
            size_t rows = round < SHAPES ? MOST_ROWS : rfl_test_size(5000);
            store_random(&s, rows, round % (SHAPES - 1), false);
            uint64_t bytes;
            RFL_ASSERT_OK(s.w, s.encoding->estimate(s.w, &s.in, &bytes));
            cr_assert(bytes > s.stored.size * 2 / 3 && bytes < s.stored.size * 3 / 2 + rows / 50,
                      "%s: %zu for %zu", s.encoding->name, (size_t)bytes, s.stored.size);
        }
        rfl_buffer_free(&s.stored);
    }
}

static double bits_a_row(subject *s) {
    s->in = (rfl_sequence){MOST_ROWS, .keys = s->keys};
    store(s);
    return 8.0 * (double)s->stored.size / MOST_ROWS;
}

Test(sequences, packing_finds_the_structure) {
    subject s = subject_of(&rfl_packed_encoding, rfl_test_worker());
    for (int64_t i = 0; i < MOST_ROWS; i++) s.keys[i] = INT64_MAX - 7 * i;
    cr_assert_lt(bits_a_row(&s), 0.5, "a steady step");
    for (size_t i = 0; i < MOST_ROWS; i++)
        s.keys[i] = (int64_t)rfl_test_below(i % 99 ? 16 : 1 << 30);
    cr_assert_lt(bits_a_row(&s), 5, "outliers");
    for (size_t i = 1; i < MOST_ROWS; i++)
        s.keys[i] = i % 700 ? s.keys[i - 1] + (int64_t)rfl_test_below(2) : 1;
    cr_assert_lt(bits_a_row(&s), 1.5, "a counter that starts again");
    for (size_t i = 0; i < MOST_ROWS; i++)
        s.keys[i] = (1700000000 + (int64_t)rfl_test_below(1 << 16)) * 1000000;
    cr_assert_lt(bits_a_row(&s), 16.5, "whole seconds");
    for (size_t i = 1; i < MOST_ROWS; i++)
        s.keys[i] = s.keys[i - 1] + (int64_t)rfl_test_below(1 << 26);
    cr_assert_lt(bits_a_row(&s), 27.5, "small steps over a wide range");
    for (size_t i = 0; i < MOST_ROWS; i++)
        s.keys[i] = rfl_float_to_key(((double)rfl_test_below(1 << 12) - 2000) / 100);
    cr_assert_lt(bits_a_row(&s), 12.5, "floats with two decimals");
    rfl_buffer_free(&s.stored);
}

static void use_damaged(subject *s) {
    rfl_rows rows = random_rows(s);
    rfl_key_set set = random_set(s);
    size_t strays = 0;
    for (int by_list = 0; by_list < 2; by_list++)
        if (survived(fetch(s, rows, by_list)) && s->in.code_count)
            for (size_t i = 0; i < rows.count; i++) strays += s->got_codes[i] >= s->in.code_count;
    if (s->in.code_count) {
        memset(s->counts, 0, (s->in.code_count + 64) * sizeof *s->counts);
        survived(s->encoding->histogram(s->w, s->view, rows, s->counts));
        for (size_t i = 0; i < 64; i++) strays += s->counts[s->in.code_count + i];
    }
    cr_assert_eq(strays, 0);
    survived(s->encoding->filter(s->w, s->view, rows.range, &set, s->got_bits));
    survived(s->encoding->verify(s->w, s->view));
}

Test(sequences, damage_gives_an_error_or_some_answer) {
    for (size_t e = 0; e < RFL_LENGTH(encodings); e++) {
        subject s = subject_of(encodings[e], rfl_test_worker());
        rfl_buffer copy = {0};
        for (unsigned round = 0; round < 3000; round++) {
            if (round % 30 == 0)
                store_random(&s, 1 + rfl_test_size(2500), round / 30 % SHAPES, round % 60);
            if (survived(s.encoding->open(s.w, rfl_test_arena(), damaged(&s.stored, &copy),
                                          s.in.rows, s.in.code_count, &s.view)))
                use_damaged(&s);
        }
        RFL_ASSERT_FAILS(s.w,
                         s.encoding->open(s.w, rfl_test_arena(), rfl_region_of(&s.stored),
                                          s.in.rows + 1, s.in.code_count, &s.view),
                         RFL_CORRUPT, "rows");
        rfl_buffer_free(&copy);
        rfl_buffer_free(&s.stored);
    }
}

Test(sequences, a_failed_allocation_leaks_nothing) {
    for (size_t e = 0; e < RFL_LENGTH(encodings); e++) {
        subject s = subject_of(encodings[e], rfl_test_worker_with((rfl_settings){1}));
        rfl_budget *budget = &s.w->context->budget;
        make_keys(s.keys, MOST_ROWS, 4);
        s.in = (rfl_sequence){MOST_ROWS, .keys = s.keys};
        rfl_status status = RFL_NOMEM;
        for (size_t failing = 1; status == RFL_NOMEM; failing++) {
            budget->fail_in = failing;
            status = s.encoding->build(s.w, &s.in, &s.stored);
            rfl_buffer_free(&s.stored);
            rfl_arena_free(&s.w->scratch);
            cr_assert_eq(budget->used, 0);
        }
        cr_assert_eq(status, RFL_OK);
    }
}
