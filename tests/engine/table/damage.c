/* Tables whose files are damaged, missing or from a later version. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "engine/table/snapshot.h"
#include "engine/table/verify.h"
#include "tests/engine/table/fixture.h"

/* Either all is right or the error names the file. Gives the status of verifying. */
static rfl_status use(const char *path, const char *file, const batch *batches, size_t count) {
    rfl_worker *w = rfl_test_worker();
    rfl_table *table;
    rfl_status status = rfl_table_open(w, path, &table);
    if (status == RFL_OK) status = check_batches(w, table, batches, count);
    if (status == RFL_OK) status = rfl_table_verify(w, table);
    if (status != RFL_OK && (status != RFL_CORRUPT || !strstr(w->error.message, file)))
        cr_assert_fail("%s: %s", file, w->error.message);
    rfl_table_close(table);
    rfl_arena_rewind(&w->scratch, (rfl_mark){0});
    return status;
}

static void flip(int file, off_t at, unsigned bit) {
    uint8_t byte;
    if (pread(file, &byte, 1, at) != 1) cr_assert_fail();
    byte ^= 1 << bit;
    if (pwrite(file, &byte, 1, at) != 1) cr_assert_fail();
}

static void sweep(const char *path, const batch *b, off_t stride) {
    rfl_worker *w = rfl_test_worker();
    RFL_ASSERT_OK(w, append_batches(w, path, b, 1));
    for (const char **name = names_in(path); *name; name++) {
        int file = open(path_in(path, *name), O_RDWR);
        cr_assert_geq(file, 0);
        for (off_t at = 0, size = lseek(file, 0, SEEK_END); at < size; at += stride) {
            unsigned bit = (unsigned)rfl_test_below(8);
            flip(file, at, bit);
            if (use(path, *name, b, 1) == RFL_OK) cr_assert_fail("byte %ld of %s", (long)at, *name);
            flip(file, at, bit);
        }
        close(file);
    }
    expect_table(path, b, 1);
}

Test(damage, every_flipped_bit_is_noticed) {
    batch small = usual_batch(0, 40), large = usual_batch(0, 30000);
    large.options.encoding = RFL_ENCODING_TRIE;
    sweep(path_of("small"), &small, 1);
    sweep(path_of("large"), &large, 1999);
}

Test(damage, every_cut_or_missing_file_is_noticed) {
    rfl_worker *w = rfl_test_worker();
    batch b = usual_batch(0, 40);
    for (size_t i = 0; i < 3; i++) {
        const char *path = path_of((char[]){(char)('a' + i), '\0'});
        RFL_ASSERT_OK(w, append_batches(w, path, &b, 1));
        const char *name = names_in(path)[i];
        int file = open(path_in(path, name), O_RDWR);
        cr_assert_geq(file, 0);
        for (off_t size = lseek(file, 0, SEEK_END); size--;)
            cr_assert(ftruncate(file, size) == 0 && use(path, name, &b, 1) == RFL_CORRUPT);
        close(file);
        cr_assert_eq(unlink(path_in(path, name)), 0);
        cr_assert_eq(use(path, name, &b, 1) == RFL_OK, strcmp(name, "latest") == 0);
    }
}

Test(damage, a_mark_that_lags_is_followed) {
    rfl_worker *w = rfl_test_worker();
    const char *path = path_of("t");
    batch batches[] = {usual_batch(0, 4), usual_batch(4, 4), usual_batch(8, 4)};
    RFL_ASSERT_OK(w, append_batches(w, path, batches, 1));
    cr_assert_eq(rename(path_in(path, "latest"), path_of("kept")), 0);
    RFL_ASSERT_OK(w, append_batches(w, path, batches + 1, 1));
    RFL_ASSERT_OK(w, append_batches(w, path, batches + 2, 1));
    cr_assert_eq(rename(path_of("kept"), path_in(path, "latest")), 0);
    expect_table(path, batches, 3);

    cr_assert_eq(link(path_in(path, "00000001.manifest"), path_in(path, "00000004.manifest")), 0);
    cr_assert_eq(use(path, "00000004.manifest", batches, 3), RFL_CORRUPT);
}

/* The manifest of a small table, less its checksum. */
static rfl_buffer unsealed_manifest(void) {
    rfl_worker *w = rfl_test_worker();
    batch batches[] = {usual_batch(0, 40), usual_batch(40, 9)};
    RFL_ASSERT_OK(w, append_batches(w, path_of("t"), batches, 2));
    rfl_table *table = open_table(path_of("t"));
    rfl_buffer bytes = {0};
    RFL_ASSERT_OK(w, rfl_manifest_encode(w, rfl_table_manifest(table), &bytes));
    rfl_table_close(table);
    bytes.size -= 8;
    return bytes;
}

static rfl_status seal_and_decode(rfl_worker *w, rfl_buffer *bytes, rfl_manifest *out) {
    uint64_t checksum = rfl_checksum(bytes->data, bytes->size);
    RFL_TRY(rfl_buffer_append(w, bytes, &checksum, sizeof checksum));
    rfl_region region = rfl_region_of(bytes);
    bytes->size -= sizeof checksum;
    return rfl_manifest_decode(w, rfl_test_arena(), region, out);
}

Test(damage, later_manifests_are_refused_by_name_or_understood) {
    rfl_worker *w = rfl_test_worker();
    rfl_buffer bytes = unsealed_manifest();
    rfl_manifest manifest;
    RFL_ASSERT_OK(w, rfl_buffer_append(w, &bytes, "sources\0\3\0\0\0\0\0\0\0abc\0\0\0\0", 24));
    RFL_ASSERT_OK(w, seal_and_decode(w, &bytes, &manifest));
    cr_assert_eq(manifest.lineup.rows, 49);
    RFL_ASSERT_OK(w, rfl_buffer_append(w, &bytes, "DELETES\0\0\0\0\0\0\0\0", 16));
    RFL_ASSERT_FAILS(w, seal_and_decode(w, &bytes, &manifest), RFL_UNSUPPORTED, "feature DELETES");
    bytes.data[8] = 2;
    RFL_ASSERT_FAILS(w, seal_and_decode(w, &bytes, &manifest), RFL_UNSUPPORTED, "version 2");
    rfl_buffer_free(&bytes);
}

Test(damage, a_manifest_that_decodes_has_its_pieces_inside_its_segments) {
    rfl_worker *w = rfl_test_worker();
    rfl_buffer bytes = unsealed_manifest();
    for (size_t bit = 0; bit < bytes.size * 8; bit++) {
        rfl_mark mark = rfl_arena_mark(rfl_test_arena());
        rfl_manifest m;
        bytes.data[bit / 8] ^= 1 << bit % 8;
        bool decoded = seal_and_decode(w, &bytes, &m) == RFL_OK;
        for (size_t i = 0; decoded && i < m.lineup.piece_count; i++) {
            rfl_piece piece = m.lineup.pieces[i];
            cr_assert(piece.source < m.lineup.segment_count &&
                      piece.range.begin < piece.range.end &&
                      piece.range.end <= m.lineup.segments[piece.source].rows);
        }
        bytes.data[bit / 8] ^= 1 << bit % 8;
        rfl_arena_rewind(rfl_test_arena(), mark);
    }
    rfl_buffer_free(&bytes);
}
