/* Archives and character sets, read in steps of any size. */
#include "formats/source/source.h"

#include "tests/engine/load/fixture.h"

static const char *const codecs[] = {"gzip", "zstd", "bzip2", "xz"};

static rfl_string join(rfl_string a, rfl_string b) {
    char *both = rfl_test_array(a.size + b.size + 1, 1);
    memcpy(both, a.data, a.size);
    memcpy(both + a.size, b.data, b.size);
    return (rfl_string){both, a.size + b.size};
}

/* The first step decides the character set. `*out` is what came before any failure. */
static rfl_status read_all(const char *path, const char *charset, size_t first, size_t step,
                           rfl_string *out) {
    rfl_worker *w = rfl_test_worker();
    rfl_source source;
    rfl_buffer text = {0};
    rfl_status status = rfl_source_open(w, path, charset, &source);
    for (size_t size = first; status == RFL_OK && !source.ended; size = 1 + rfl_test_below(step))
        status = rfl_source_read(w, &source, size, &text);
    *out = join((rfl_string){text.data ? (char *)text.data : "", text.size}, RFL_STRING(""));
    rfl_buffer_free(&text);
    rfl_source_close(&source);
    return status;
}

static void assert_reads(rfl_string bytes, const char *charset, size_t first, size_t step,
                         rfl_string expected) {
    const char *paths[] = {rfl_test_write_bytes("in", bytes), rfl_test_pipe(bytes)};
    for (size_t i = 0; i < RFL_LENGTH(paths); i++) {
        rfl_string text;
        RFL_ASSERT_OK(rfl_test_worker(), read_all(paths[i], charset, first, step, &text));
        cr_assert(rfl_string_equal(text, expected), "%.*s, not %.*s", RFL_SHOW(text),
                  RFL_SHOW(expected));
    }
}

static rfl_string random_text(size_t characters) {
    static const char *const letters[] = {"a", "b", "\n", "\u00e9", "\u20ac", "\U0001d11e"};
    rfl_buffer text = {0};
    rfl_test_print(&text, "start");
    while (characters--) rfl_test_print(&text, "%s", letters[rfl_test_below(RFL_LENGTH(letters))]);
    return (rfl_string){(char *)text.data, text.size};
}

static rfl_string encode(rfl_string text, const char *charset) {
    size_t room = 4 * text.size, left = room;
    char *start = rfl_test_array(room, 1), *to = start, *from = (char *)text.data;
    iconv_t converter = iconv_open(charset, "UTF-8");
    cr_assert_eq(iconv(converter, &from, &text.size, &to, &left), 0);
    iconv_close(converter);
    return (rfl_string){start, room - left};
}

Test(source, utf8_passes_unchanged_wherever_it_is_cut) {
    rfl_string small = random_text(500), large = random_text(600000);
    assert_reads(small, NULL, 5, 7, small);
    assert_reads(large, NULL, 1 << 20, 1 << 20, large);
    assert_reads(RFL_STRING("BZh,x"), NULL, 100, 1, RFL_STRING("BZh,x"));
    assert_reads(RFL_STRING(""), NULL, 100, 1, RFL_STRING(""));
}

Test(source, archives_have_any_number_of_members) {
    rfl_string a = random_text(100000), b = random_text(10);
    for (size_t i = 0; i < RFL_LENGTH(codecs); i++) {
        rfl_string bytes =
            join(rfl_test_compress(codecs[i], RFL_STRING("")), rfl_test_compress(codecs[i], a));
        bytes = join(join(bytes, rfl_test_compress(codecs[i], b)), RFL_STRING("\0\0\0\0"));
        assert_reads(bytes, NULL, 5, 50000, join(a, b));
    }
}

Test(source, an_archive_that_is_cut_or_has_a_tail_is_an_error) {
    rfl_worker *w = rfl_test_worker();
    rfl_string whole = random_text(40), text;
    for (size_t i = 0; i < RFL_LENGTH(codecs); i++) {
        rfl_string bytes = rfl_test_compress(codecs[i], whole);
        for (size_t size = RFL_ARCHIVE_SIGNATURE; size < bytes.size; size++) {
            rfl_test_write_bytes("in", (rfl_string){bytes.data, size});
            RFL_ASSERT_FAILS(w, read_all("in", NULL, 1000, 1, &text), RFL_INVALID, "cut off");
            cr_assert(!strncmp(text.data, whole.data, text.size));
        }
        rfl_test_write_bytes("in", join(bytes, RFL_STRING("and one more line\n")));
        RFL_ASSERT_FAILS(w, read_all("in", NULL, 1000, 1, &text), RFL_INVALID, "damaged");
    }
}

Test(source, wide_character_sets_are_known_by_mark_or_by_zeros) {
    static const char *const charsets[] = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};
    rfl_string text = random_text(500), marked = join(RFL_STRING("\ufeff"), text);
    for (size_t i = 0; i < RFL_LENGTH(charsets); i++) {
        assert_reads(encode(marked, charsets[i]), NULL, 5, 9, marked);
        if (i < 2) assert_reads(encode(text, charsets[i]), NULL, 11, 9, text);
    }
    assert_reads(rfl_test_compress("gzip", encode(marked, "UTF-16LE")), NULL, 5, 9, marked);
}

Test(source, western_bytes_are_read_as_windows_1252) {
    for (int byte = 128; byte < 256; byte++) {
        if (strchr("\x81\x8d\x8f\x90\x9d", byte)) continue;
        rfl_string raw = {(char[]){'a', (char)byte, 'b'}, 3}, guessed, named;
        rfl_test_write_bytes("in", raw);
        cr_assert(!read_all("in", NULL, 9, 1, &guessed) && !read_all("in", "cp1252", 9, 1, &named));
        cr_assert_str_eq(guessed.data, named.data);
    }
    /* The last two bytes of the first are UTF-8 by chance. */
    assert_reads(RFL_STRING("Gr\xfc\xdf"
                            "e \x93"
                            "CAF\xc9\x94"),
                 NULL, 99, 1, RFL_STRING("Gr\u00fc\u00dfe \u201cCAF\u00c9\u201d"));
    assert_reads(RFL_STRING("\u00e9\u20ac, caf\xe9"), NULL, 99, 1,
                 RFL_STRING("\u00e9\u20ac, caf\u00e9"));
    assert_reads(RFL_STRING("ASCII first, caf\xe9s"), NULL, 11, 3,
                 RFL_STRING("ASCII first, caf\u00e9s"));
    assert_reads(RFL_STRING("caf\xe9"), "utf-8", 99, 1, RFL_STRING("caf\xe9"));
}

Test(source, other_character_sets_must_be_named) {
    static const char *const samples[][2] = {{"cp1251", "a\nb\n\u0441\u043b\u043e\u0432\u043e\n"},
                                             {"cp932", "a\nb\n\u30c7\u30fc\u30bf\u8868\n"},
                                             {"gbk", "a\nb\n\u6587\u5b57\u7f16\u7801\n"}};
    for (size_t i = 0; i < RFL_LENGTH(samples); i++) {
        rfl_string text = rfl_string_of(samples[i][1]);
        assert_reads(encode(text, samples[i][0]), samples[i][0], 1, 2, text);
        RFL_ASSERT_REFUSED(rfl_test_load(NULL, "in", ""), "in, line 3: the text is not UTF-8");
    }
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "in", "--charset ascii"),
                       "in, line 3: the text is not ascii");
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "in", "--charset klingon"), "unknown character set");
    RFL_ASSERT_LOADS(rfl_test_load_text(NULL, "a\nb\ncaf\xe9\n", ""), "a text\n'b'\n'caf\u00e9'\n",
                     "Windows-1252, the first at line 3");
}
