#include "engine/spill/piles.h"

#include "kernels/threads/loop.h"
#include "tests/support/support.h"

enum { ALLOWANCE = 32 << 10, DEALERS = 7 };

typedef struct {
    uint64_t number;
    rfl_string text;
} record;

static rfl_status save(rfl_worker *w, const void *state, const uint8_t *bytes, rfl_buffer *out) {
    (void)state;
    return rfl_string_save(w, ((const record *)bytes)->text, out);
}

static void restore(const void *state, uint8_t *bytes) {
    (void)state;
    uint8_t *saved = bytes + sizeof(record);
    rfl_string_restore(&((record *)bytes)->text, &saved);
}

static bool by_number(const void *state, const uint8_t *a, const uint8_t *b) {
    (void)state;
    return rfl_load64(a) < rfl_load64(b);
}

typedef struct {
    rfl_piles piles;
    rfl_sort_entry *entries;
    size_t count;
} deck;

static rfl_status deal_part(rfl_worker *w, void *job, size_t part) {
    deck *d = job;
    size_t begin = d->count * part / DEALERS, end = d->count * (part + 1) / DEALERS;
    rfl_dealer dealer = {&d->piles};
    return rfl_dealer_finish(w, &dealer, rfl_deal(w, &dealer, d->entries + begin, end - begin));
}

static rfl_sort_entry *random_entries(size_t count, uint64_t prefixes, size_t longest) {
    char *letters = rfl_test_array(2 * longest + 1, 1);
    for (size_t i = 0; i < 2 * longest; i++) letters[i] = (char)rfl_test_random();
    record *records = rfl_test_array(count, sizeof *records);
    rfl_sort_entry *entries = rfl_test_array(count, sizeof *entries);
    for (size_t i = 0; i < count; i++) {
        records[i] = (record){i, {letters + rfl_test_below(longest + 1), rfl_test_size(longest)}};
        entries[i] = (rfl_sort_entry){rfl_test_below(prefixes), (const uint8_t *)&records[i]};
    }
    return entries;
}

static bool precedes(rfl_sort_entry a, rfl_sort_entry b, bool ties) {
    return a.prefix != b.prefix ? a.prefix < b.prefix : ties && by_number(NULL, a.record, b.record);
}

/* Each record comes back once and whole, after all those of earlier piles. */
static void check_piles(rfl_worker *w, const deck *d, bool ties) {
    bool *seen = rfl_test_array(d->count, sizeof *seen);
    const rfl_sort_entry *greatest = NULL;
    size_t total = 0;
    for (size_t p = 0; p < d->piles.count; p++) {
        const rfl_pile *pile = &d->piles.piles[p];
        const rfl_sort_entry *bound = greatest;
        rfl_sort_entry *entries;
        RFL_ASSERT_OK(w, rfl_piles_read(w, &d->piles, p, &entries));
        bool right = pile->count && pile->before == total;
        for (size_t i = 0; right && i < pile->count; i++, total++) {
            const record *got = (const record *)entries[i].record;
            const rfl_sort_entry *dealt = &d->entries[got->number];
            right = !seen[got->number] && entries[i].prefix == dealt->prefix &&
                    rfl_string_equal(got->text, ((const record *)dealt->record)->text) &&
                    (!bound || precedes(*bound, *dealt, ties));
            seen[got->number] = true;
            if (!greatest || precedes(*greatest, *dealt, ties)) greatest = dealt;
        }
        cr_assert(right, "pile %zu of %zu", p, d->piles.count);
        cr_assert(pile->bytes <= ALLOWANCE || pile->count == 1 || (!ties && pile->indivisible));
        rfl_arena_rewind(&w->scratch, (rfl_mark){0});
    }
    cr_assert_eq(total, d->count);
}

Test(piles, divide_any_records_in_order) {
    static const struct {
        size_t count, longest;
        uint64_t prefixes;
    } cases[] = {{0, 0, 1},       {1, 5, 1},        {60000, 20, UINT64_MAX},         {20000, 0, 1},
                 {20000, 100, 3}, {20000, 9, 1000}, {200, 3 * ALLOWANCE, UINT64_MAX}};
    rfl_worker *w = rfl_test_worker();
    w->context->budget.spill_above = ALLOWANCE;
    for (size_t i = 0; i < 2 * RFL_LENGTH(cases); i++) {
        size_t c = i / 2;
        bool ties = i % 2;
        rfl_spill spill = RFL_SPILL_EMPTY;
        deck d = {.entries = random_entries(cases[c].count, cases[c].prefixes, cases[c].longest),
                  .count = cases[c].count};
        rfl_record_form form = {sizeof(record), save, restore, ties ? by_number : NULL};
        RFL_ASSERT_OK(w, rfl_piles_create(w, rfl_test_arena(), &spill, form, &d.piles));
        RFL_ASSERT_OK(w, rfl_parallel_for(w, DEALERS, deal_part, &d));
        RFL_ASSERT_OK(w, rfl_piles_divide(w, rfl_test_arena(), &d.piles));
        check_piles(w, &d, ties);
        rfl_spill_close(&spill);
    }
}
