#include "tests/formats/words/sample.h"

#include <math.h>
#include <stdio.h>

#include "formats/dictionary/sort.h"

static size_t put_word(char *out, uint32_t vocabulary, unsigned flatness) {
    static const char *const letters[] = {"a", "b", "A", "é", "É", "k", "K", "字", "_", "7", "ſ"};
    double skewed = pow(vocabulary, (double)rfl_test_below(1 << 20) / (1 << 20));
    uint64_t word =
        rfl_test_below(100) < flatness ? 1 + rfl_test_below(vocabulary) : (uint64_t)skewed;
    char *end = out;
    for (; word; word /= RFL_LENGTH(letters))
        end = stpcpy(end, letters[word % RFL_LENGTH(letters)]);
    return (size_t)(end - out);
}

text_sample text_sample_random(uint32_t rows, uint32_t vocabulary, unsigned flatness) {
    static const char *const gaps[] = {
        "  ", ", ", "-", "\n", " \xff", "—", "\1", "\xc3 ", " ....................... "};
    text_sample out = {rfl_test_array(rows, sizeof(rfl_string)), rows};
    for (size_t row = 0; row < rows; row++) {
        char text[2048], *end = text;
        size_t pieces = rfl_test_below(40);
        for (size_t i = rfl_test_below(4) == 0; i < pieces; i++) {
            if (i % 2 == 0)
                end += put_word(end, vocabulary, flatness);
            else
                end = stpcpy(end, rfl_test_below(4) ? " " : gaps[rfl_test_below(RFL_LENGTH(gaps))]);
        }
        size_t size = (size_t)(end - text);
        out.rows[row] = (rfl_string){memcpy(rfl_test_array(size, 1), text, size), size};
    }
    return out;
}

rfl_region text_sample_store(rfl_worker *w, const text_sample *sample, rfl_column_options options) {
    uint32_t *codes = rfl_test_array(sample->count, sizeof *codes);
    rfl_string *values = rfl_test_array(sample->count, sizeof *values);
    rfl_column_input in = {{RFL_TEXT}, sample->count, values, .codes = codes};
    RFL_ASSERT_OK(w, rfl_strings_rank(w, sample->rows, sample->count, codes, values, &in.distinct));
    rfl_column_image *image;
    RFL_ASSERT_OK(w, rfl_column_build(w, &in, &options, &image));
    size_t count, size = 0;
    const rfl_string *spans = rfl_column_image_spans(image, &count);
    for (size_t i = 0; i < count; i++) size += spans[i].size;
    uint8_t *bytes = rfl_test_array(size, 1), *to = bytes;
    for (size_t i = 0; i < count; i++) to = mempcpy(to, spans[i].data, spans[i].size);
    rfl_column_image_free(image);
    return (rfl_region){bytes, size, NULL, "a sample"};
}

rfl_string text_sample_part(const text_sample *sample) {
    rfl_string row = sample->rows[rfl_test_below(sample->count)];
    size_t begin = rfl_test_below(row.size + 1), size = rfl_test_size(row.size - begin);
    rfl_string part = {row.data + begin, rfl_test_below(2) ? size % 4 : size};
    return rfl_test_below(4) ? rfl_text_around(row, part, 0) : part;
}
