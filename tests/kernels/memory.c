/* The budget, arenas and buffers. */
#include "tests/support/support.h"

static rfl_worker *worker_with_memory(size_t bytes) {
    return rfl_test_worker_with((rfl_settings){.threads = 1, .memory = bytes});
}

Test(memory, the_budget_refuses_and_recovers) {
    rfl_worker *w = worker_with_memory(1 << 20);
    void *first = rfl_allocate(w, 600, 1024);
    cr_assert(first);
    cr_assert(!rfl_allocate(w, 600, 1024));
    cr_assert(strstr(w->error.message, "--memory"));
    rfl_free(first);
    cr_assert_eq(rfl_memory_available(w), 1 << 20);
    cr_assert(!rfl_allocate(w, SIZE_MAX / 2, 4), "a product that overflows");
}

Test(memory, an_arena_keeps_what_lies_below_a_mark) {
    rfl_worker *w = worker_with_memory(64 << 20);
    rfl_arena arena = {0};
    const char *kept = rfl_arena_printf(w, &arena, "%s %d", "row", 7);
    rfl_mark mark = rfl_arena_mark(&arena);
    for (int round = 0; round < 500; round++) {
        for (int i = 0; i < 8; i++) {
            size_t size = rfl_test_size(1 << 20);
            char *array = rfl_arena_array(w, &arena, size, 1);
            cr_assert(array && (uintptr_t)array % RFL_CACHE_LINE == 0);
            array[0] = array[size + RFL_SLACK - 1] = 1;
        }
        rfl_arena_rewind(&arena, mark);
    }
    cr_assert_str_eq(kept, "row 7");
    rfl_arena_free(&arena);
    cr_assert_eq(rfl_memory_available(w), 64 << 20);
}

Test(memory, arrays_and_buffers_grow_without_loss) {
    rfl_worker *w = rfl_test_worker();
    int *items = NULL;
    rfl_buffer buffer = {0};
    for (int i = 0; i < 1000; i++) {
        items = rfl_arena_grow(w, rfl_test_arena(), items, (size_t)i, sizeof *items);
        items[i] = i;
        RFL_ASSERT_OK(w, rfl_buffer_append(w, &buffer, &i, sizeof i));
    }
    cr_assert_eq(buffer.size, 1000 * sizeof(int));
    cr_assert_arr_eq(items, buffer.data, buffer.size);
    cr_assert_eq(items[999], 999);
    rfl_buffer_free(&buffer);
}
