/* Unions of dictionaries against sorting all their values. */
#include "tests/formats/dictionary/strings.h"

/* Unites `count` dictionaries of up to `size` values each, drawn from one pool so that they
 * overlap. */
static void check_union(strings pool, size_t count, size_t size) {
    rfl_worker *w = rfl_test_worker();
    strings all = {rfl_test_array(count * size, sizeof *all.items), 0};
    strings *inputs = rfl_test_array(count, sizeof *inputs);
    const rfl_dictionary **dictionaries = rfl_test_array(count, sizeof *dictionaries);
    for (size_t d = 0; d < count; d++) {
        strings drawn = {all.items + all.count,
                         (uint32_t)(size - rfl_test_size(size) / (d ? 1 : 2))};
        for (uint32_t i = 0; i < drawn.count; i++)
            all.items[all.count++] = pool.items[rfl_test_below(pool.count)];
        inputs[d] = distinct_strings(drawn);
        dictionaries[d] = open_dictionary(stored_dictionary(inputs[d], false));
    }
    strings expected = distinct_strings(all);
    rfl_dictionary_union got;
    RFL_ASSERT_OK(w, rfl_dictionary_unite(w, rfl_test_arena(), dictionaries, count, &got));
    cr_assert_eq(got.count, expected.count);
    size_t wrong = 0;
    for (size_t d = 0; d < count; d++) {
        for (uint32_t code = 0; code < inputs[d].count; code++)
            wrong += !rfl_string_equal(expected.items[got.ranks[d][code]], inputs[d].items[code]);
        wrong += got.ranks[d][inputs[d].count] != got.count;
    }
    for (uint32_t place = 0; place < got.count; place++)
        wrong += got.ranks[got.sources[place]][got.codes[place]] != place;
    cr_assert_eq(wrong, 0, "%zu dictionaries of up to %zu values", count, size);
}

Test(unite, small_dictionaries) {
    for (int round = 0; round < 200; round++)
        check_union(random_strings(round % STRINGS_KINDS, 1 + rfl_test_size(300)),
                    rfl_test_size(12), rfl_test_size(200));
}

Test(unite, large_dictionaries_in_parts) {
    for (strings_kind kind = 0; kind < STRINGS_KINDS; kind++)
        check_union(random_strings(kind, 40000), 3 + kind, 25000);
}

Test(unite, values_that_differ_far_out) {
    enum { SIZE = 60000 };
    char *text = rfl_test_array(2 * SIZE, 1);
    text[SIZE] = 1;
    strings pool = {rfl_test_array(90, sizeof *pool.items), 90};
    for (uint32_t i = 0; i < pool.count; i++)
        pool.items[i] =
            (rfl_string){text + (i % 2 ? 0 : SIZE - 49130 - i / 4), 49130 + rfl_test_below(30)};
    for (int round = 0; round < 5; round++) check_union(pool, 5, 40);
}

Test(unite, thousands_of_dictionaries) {
    check_union(random_strings(STRINGS_WORDS, 20000), 5000, 20);
}
