#include "tests/formats/dictionary/strings.h"

#include <stdio.h>
#include <stdlib.h>

static size_t random_words(char *out) {
    static const char *const words[] = {
        "alloc", "free", "_", "page", "MASK", "__SHIFT", "é", "\u212a", "interrupt_controller_",
        "0",     "1",    "x", " "};
    size_t size = 0;
    for (size_t left = rfl_test_below(9); left; left--)
        size += (size_t)sprintf(out + size, "%s", words[rfl_test_below(RFL_LENGTH(words))]);
    return size;
}

static size_t random_path(char *out) {
    size_t size = 0;
    for (int part = 0; part < 4; part++) {
        size_t length = part < 3 ? 30 : rfl_test_below(50) ? 2 : rfl_test_below(600);
        memset(out + size, 'a' + part, length);
        size += length;
        size += (size_t)sprintf(out + size, "%d/", (int)rfl_test_below(1 + 9 * part));
    }
    return size;
}

rfl_string random_string(strings_kind kind) {
    char text[1024];
    size_t size = rfl_test_below(kind == STRINGS_BINARY ? 40 : 14);
    for (size_t i = 0; i < size; i++)
        text[i] = (char)(kind == STRINGS_BINARY ? rfl_test_random() : rfl_test_below(3) - 1);
    if (kind == STRINGS_WORDS) size = random_words(text);
    if (kind == STRINGS_PATHS) size = random_path(text);
    rfl_string made = {text, size};
    return (rfl_string){rfl_arena_copy(rfl_test_worker(), rfl_test_arena(), made), size};
}

strings random_strings(strings_kind kind, size_t count) {
    strings made = {rfl_test_array(count, sizeof *made.items), (uint32_t)count};
    for (size_t i = 0; i < count; i++) made.items[i] = random_string(kind);
    return made;
}

static int compare(const void *a, const void *b) {
    return rfl_string_compare(*(const rfl_string *)a, *(const rfl_string *)b);
}

strings distinct_strings(strings all) {
    strings made = {rfl_test_array(all.count, sizeof *made.items), 0};
    memcpy(made.items, all.items, all.count * sizeof *made.items);
    qsort(made.items, all.count, sizeof *made.items, compare);
    for (size_t i = 0; i < all.count; i++)
        if (i == 0 || !rfl_string_equal(made.items[made.count - 1], made.items[i]))
            made.items[made.count++] = made.items[i];
    return made;
}

uint32_t strings_below(strings sorted, rfl_string value) {
    uint32_t low = 0, high = sorted.count;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (rfl_string_compare(sorted.items[middle], value) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

rfl_string random_part(strings from) {
    if (from.count == 0 || rfl_test_below(10) == 0) return random_string(STRINGS_EXTREMES);
    rfl_string whole = from.items[rfl_test_below(from.count)];
    size_t begin = rfl_test_below(2) ? 0 : rfl_test_below(whole.size + 1),
           left = whole.size - begin;
    return (rfl_string){whole.data + begin, rfl_test_below(2) ? left : rfl_test_below(left + 1)};
}

bool has_shape(rfl_string text, rfl_like_shape shape, rfl_string literal) {
    if (literal.size > text.size) return false;
    size_t spare = text.size - literal.size;
    if (shape == RFL_LIKE_CONTAINS) return memmem(text.data, text.size, literal.data, literal.size);
    if (shape == RFL_LIKE_EXACT && spare) return false;
    return memcmp(text.data + (shape == RFL_LIKE_SUFFIX ? spare : 0), literal.data, literal.size) ==
           0;
}

rfl_region keep_buffer(rfl_buffer *buffer) {
    rfl_region region = rfl_region_of(buffer);
    region.data = memcpy(rfl_test_array(buffer->size, 1), buffer->data, buffer->size);
    rfl_buffer_free(buffer);
    return region;
}

rfl_region damaged_copy(rfl_region region) {
    uint8_t *bytes = memcpy(rfl_test_array(region.size, 1), region.data, region.size);
    for (size_t left = 1 + rfl_test_size(20); left; left--) {
        size_t reach = rfl_test_below(30) ? region.size : RFL_MIN(region.size, 24);
        bytes[rfl_test_below(reach)] ^= 1 << rfl_test_below(8);
    }
    region.data = bytes;
    return region;
}

rfl_region stored_dictionary(strings values, bool favor_size) {
    rfl_worker *w = rfl_test_worker();
    rfl_buffer buffer = {0};
    RFL_ASSERT_OK(w, rfl_dictionary_build(w, values.items, values.count, favor_size, &buffer));
    return keep_buffer(&buffer);
}

const rfl_dictionary *open_dictionary(rfl_region region) {
    rfl_worker *w = rfl_test_worker();
    const rfl_dictionary *dictionary;
    RFL_ASSERT_OK(w, rfl_dictionary_open(w, rfl_test_arena(), region, &dictionary));
    return dictionary;
}
