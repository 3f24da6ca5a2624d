/* Segments, with sections of arbitrary bytes. */
#include <unistd.h>

#include "formats/segment/stored.h"
#include "tests/support/support.h"

static const char *path_of(const char *name) {
    return rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), "%s/%s", rfl_test_folder(), name);
}

static rfl_string name_of(size_t section, bool capitals) {
    return rfl_string_of(
        rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), capitals ? "C%zu" : "c%zu", section));
}

static rfl_string random_bytes(size_t size) {
    char *bytes = rfl_test_array(size, 1);
    for (size_t i = 0; i < size; i++) bytes[i] = (char)rfl_test_random();
    return (rfl_string){bytes, size};
}

static rfl_segment_identity write_segment(const char *path, const rfl_string *contents,
                                          size_t count) {
    rfl_worker *w = rfl_test_worker();
    rfl_segment_writer *writer;
    rfl_segment_identity identity;
    RFL_ASSERT_OK(w, rfl_segment_create(w, path, &writer));
    for (size_t i = 0; i < count; i++) {
        size_t cut = rfl_test_below(contents[i].size + 1);
        rfl_string spans[] = {{contents[i].data, cut},
                              {contents[i].data + cut, contents[i].size - cut}};
        RFL_ASSERT_OK(w, rfl_segment_add(w, writer, name_of(i, i % 2), spans, RFL_LENGTH(spans)));
    }
    RFL_ASSERT_OK(w, rfl_segment_finish(w, writer, 42, &identity));
    rfl_segment_writer_free(writer);
    return identity;
}

static rfl_segment *open_segment(const char *path, rfl_segment_identity identity) {
    rfl_worker *w = rfl_test_worker();
    rfl_segment *segment;
    RFL_ASSERT_OK(w, rfl_segment_open(w, rfl_test_arena(), path, identity, &segment));
    return segment;
}

static void expect_section(const rfl_segment *segment, size_t number, rfl_string bytes) {
    rfl_worker *w = rfl_test_worker();
    uint32_t index;
    rfl_section section;
    RFL_ASSERT_OK(w, rfl_segment_find(w, segment, name_of(number, false), &index));
    cr_assert_lt(index, segment->section_count);
    RFL_ASSERT_OK(w, rfl_segment_section(w, rfl_test_arena(), segment, index, &section));
    rfl_region region = section.region;
    RFL_ASSERT_OK(w, rfl_region_claim(w, &region, 0, region.size));
    cr_assert(rfl_string_equal(bytes, (rfl_string){(const char *)region.data, region.size}));
    cr_assert_eq((uintptr_t)region.data % rfl_section_alignment(region.size), 0);
    cr_assert(region.data + region.size + RFL_SLACK <=
              segment->mapping.data + segment->mapping.size);
}

Test(segment, gives_back_its_sections) {
    rfl_worker *w = rfl_test_worker();
    for (size_t count = 0; count < 12; count++) {
        rfl_string contents[12];
        for (size_t i = 0; i < count; i++)
            contents[i] = random_bytes(rfl_test_size(i % 4 ? 2000 : 1 << 20));
        const char *path = path_of(name_of(count, false).data);
        rfl_segment *segment = open_segment(path, write_segment(path, contents, count));
        uint32_t index;
        for (size_t i = 0; i < count; i++) expect_section(segment, i, contents[i]);
        RFL_ASSERT_OK(w, rfl_segment_find(w, segment, RFL_STRING("c"), &index));
        cr_assert(index == count && segment->rows == 42);
        RFL_ASSERT_OK(w, rfl_segment_verify(w, segment));
        rfl_segment_close(segment);
    }
}

Test(segment, one_of_ten_thousand_tiny_sections_costs_little) {
    enum { COUNT = 10000, SIZE = 80 };
    rfl_string *contents = rfl_test_array(COUNT, sizeof *contents);
    for (size_t i = 0; i < COUNT; i++) contents[i] = random_bytes(SIZE);
    const char *path = path_of("wide");
    rfl_segment_identity identity = write_segment(path, contents, COUNT);
    cr_assert_lt(identity.size, COUNT * (SIZE + 32));
    rfl_segment *segment = open_segment(path, identity);
    rfl_region all = {segment->guard.base, segment->guard.size, &segment->guard};
    cr_assert_eq(rfl_region_touched(&all), 0);
    expect_section(segment, 7777, contents[7777]);
    cr_assert_lt(rfl_region_touched(&all), identity.size / 8);
    rfl_segment_close(segment);
}

Test(segment, refuses_two_sections_of_one_name) {
    rfl_worker *w = rfl_test_worker();
    rfl_segment_writer *writer;
    rfl_segment_identity identity;
    RFL_ASSERT_OK(w, rfl_segment_create(w, path_of("twice"), &writer));
    RFL_ASSERT_OK(w, rfl_segment_add(w, writer, RFL_STRING("id"), NULL, 0));
    RFL_ASSERT_OK(w, rfl_segment_add(w, writer, RFL_STRING("ID"), NULL, 0));
    RFL_ASSERT_FAILS(w, rfl_segment_finish(w, writer, 1, &identity), RFL_INVALID, "two columns");
    rfl_segment_writer_free(writer);
}

#define EXPECT_REFUSAL(path, identity, status, text)                                               \
    RFL_ASSERT_FAILS(w,                                                                            \
                     rfl_segment_open(w, rfl_test_arena(), path, identity, &(rfl_segment *){0}),   \
                     status, text)

Test(segment, refuses_a_file_that_is_missing_cut_or_another) {
    rfl_worker *w = rfl_test_worker();
    rfl_string one = random_bytes(500), other = random_bytes(500);
    rfl_segment_identity identity = write_segment(path_of("one"), &one, 1);
    write_segment(path_of("other"), &other, 1);
    EXPECT_REFUSAL(path_of("none"), identity, RFL_CORRUPT, "none is missing");
    EXPECT_REFUSAL(path_of("other"), identity, RFL_CORRUPT, "not the segment that was committed");
    cr_assert_eq(truncate(path_of("one"), 0), 0);
    EXPECT_REFUSAL(path_of("one"), identity, RFL_CORRUPT, "it has 0 bytes");
}

Test(segment, refuses_a_newer_version_by_name) {
    rfl_worker *w = rfl_test_worker();
    const char *path = path_of("newer");
    rfl_segment_footer footer = {.version = 2, .magic = RFL_SEGMENT_MAGIC};
    footer.checksum = rfl_footer_checksum(&footer);
    rfl_file file;
    RFL_ASSERT_OK(w, rfl_file_create(w, path, &file));
    RFL_ASSERT_OK(w, rfl_file_write(w, &file, 0, &footer, sizeof footer));
    rfl_file_close(&file);
    rfl_segment_identity identity = {sizeof footer, footer.checksum};
    EXPECT_REFUSAL(path, identity, RFL_UNSUPPORTED, "format version 2");
}
