#include "tests/engine/load/fixture.h"

#include <bzlib.h>
#include <lzma.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include "engine/table/use.h"
#include "formats/value/cast.h"
#include "formats/value/text.h"

static void enter_folder(void) {
    static bool entered;
    if (!entered) cr_assert(chdir(rfl_test_folder()) == 0);
    entered = true;
}

const char *rfl_test_write_bytes(const char *name, rfl_string bytes) {
    enter_folder();
    FILE *file = fopen(name, "w");
    cr_assert(file && fwrite(bytes.data, 1, bytes.size, file) == bytes.size && !fclose(file));
    return name;
}

const char *rfl_test_write(const char *name, const char *text) {
    return rfl_test_write_bytes(name, rfl_string_of(text));
}

rfl_string rfl_test_read(const char *path) {
    FILE *file = fopen(path, "r");
    cr_assert(file && !fseek(file, 0, SEEK_END), "%s", path);
    size_t size = (size_t)ftell(file);
    char *bytes = rfl_test_array(size + 1, 1);
    cr_assert(!fseek(file, 0, SEEK_SET) && fread(bytes, 1, size, file) == size && !fclose(file));
    return (rfl_string){bytes, size};
}

const char *rfl_test_print(rfl_buffer *buffer, const char *format, ...) {
    for (;;) {
        char *end = buffer->data ? (char *)buffer->data + buffer->size : NULL;
        va_list args;
        va_start(args, format);
        size_t size = (size_t)vsnprintf(end, buffer->capacity - buffer->size, format, args);
        va_end(args);
        if (buffer->size + size < buffer->capacity) {
            buffer->size += size;
            return (const char *)buffer->data;
        }
        buffer->capacity = 2 * (buffer->size + size) + 1;
        uint8_t *grown = rfl_test_array(buffer->capacity, 1);
        buffer->data = buffer->data ? memcpy(grown, buffer->data, buffer->size) : grown;
    }
}

rfl_string rfl_test_compress(const char *codec, rfl_string text) {
    size_t room = text.size + text.size / 8 + 1024, size = 0;
    uint8_t *out = rfl_test_array(room, 1), *in = (uint8_t *)text.data;
    if (!strcmp(codec, "gzip")) {
        z_stream stream = {in, (unsigned)text.size, .next_out = out, (unsigned)room};
        deflateInit2(&stream, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
        cr_assert_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
        size = stream.total_out;
        deflateEnd(&stream);
    } else if (!strcmp(codec, "zstd")) {
        size = ZSTD_compress(out, room, in, text.size, 1);
    } else if (!strcmp(codec, "bzip2")) {
        unsigned written = (unsigned)room;
        cr_assert(!BZ2_bzBuffToBuffCompress((char *)out, &written, (char *)in, text.size, 1, 0, 0));
        size = written;
    } else {
        cr_assert(
            !lzma_easy_buffer_encode(0, LZMA_CHECK_CRC32, NULL, in, text.size, out, &size, room));
    }
    return (rfl_string){(char *)out, size};
}

/* A mapping of its own: the thread may outlive the test's memory, and the check for leaks. */
typedef struct {
    int ends[2];
    size_t size;
    char bytes[];
} trickle;

static void *pour(void *context) {
    const trickle *t = context;
    for (size_t at = 0, step = 1; at < t->size; step += step / 2 + 1) {
        ssize_t written = write(t->ends[1], t->bytes + at, RFL_MIN(step % 70000, t->size - at));
        if (written < 0) break;
        at += (size_t)written;
    }
    close(t->ends[1]);
    return NULL;
}

const char *rfl_test_pipe(rfl_string bytes) {
    trickle *t = mmap(NULL, sizeof *t + bytes.size, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_t thread;
    cr_assert(t != MAP_FAILED);
    t->size = bytes.size;
    if (bytes.size) memcpy(t->bytes, bytes.data, bytes.size);
    cr_assert(!pipe(t->ends) && !pthread_create(&thread, NULL, pour, t) && !pthread_detach(thread));
    return rfl_test_print(&(rfl_buffer){0}, "/dev/fd/%d", t->ends[0]);
}

/* Cuts a copy of the text at each `separator`. The list ends with NULL. */
static char **split(const char *text, const char *separator, size_t *count) {
    char *at = (char *)rfl_test_print(&(rfl_buffer){0}, "%s", text);
    char **parts = rfl_test_array(strlen(text) + 2, sizeof *parts);
    for (*count = 0; at;) {
        parts[(*count)++] = at;
        at = strstr(at, separator);
        if (at) at = (char *)memset(at, 0, 1) + strlen(separator);
    }
    return parts;
}

const riffle_option *rfl_test_options(const char *text) {
    size_t count;
    char **parts = split(rfl_test_print(&(rfl_buffer){0}, " %s", text), " --", &count);
    riffle_option *options = rfl_test_array(count, sizeof *options);
    for (size_t i = 1; i < count; i++) {
        char *gap = parts[i] + strcspn(parts[i], " =");
        for (size_t end = strlen(gap); *gap == ' ' && gap[end - 1] == ' ';) gap[--end] = '\0';
        options[i - 1] = (riffle_option){parts[i], *gap ? gap + 1 : NULL};
        *gap = '\0';
    }
    return options;
}

static riffle_db *handles[64];
static size_t handle_count;

static void close_handles(void) {
    while (handle_count) riffle_close(handles[--handle_count]);
}

riffle_db *rfl_test_db(const char *options) {
    enter_folder();
    if (!handle_count) cr_assert(!atexit(close_handles));
    cr_assert_lt(handle_count, RFL_LENGTH(handles));
    riffle_db **db = &handles[handle_count++];
    const char *all =
        rfl_test_print(&(rfl_buffer){0}, "--threads 3%s%s", *options ? " " : "", options);
    cr_assert_eq(riffle_open(db, ".", rfl_test_options(all)), RIFFLE_OK, "%s", riffle_message(*db));
    return *db;
}

static void print_value(rfl_buffer *out, const rfl_vector *vector, size_t row) {
    char text[RFL_FORMAT_MAX];
    rfl_value value = vector->data ? rfl_vector_get(vector, row) : (rfl_value){.is_null = true};
    if (value.is_null)
        rfl_test_print(out, "NULL");
    else if (vector->type.kind == RFL_TEXT)
        rfl_test_print(out, "'%.*s'", (int)value.string.size, value.string.data);
    else
        rfl_test_print(out, "%.*s", (int)rfl_value_format(vector->type, value, text), text);
}

/* Of a table that only loads have made. */
static void print_use(rfl_worker *w, const rfl_table *table, const rfl_use *use, rfl_buffer *out) {
    rfl_arena arena = {0};
    rfl_rows rows = rfl_rows_all(use->range);
    rfl_vector *vectors = rfl_test_array(table->field_count, sizeof *vectors);
    for (size_t i = 0; i < table->field_count; i++) {
        const rfl_column *column;
        RFL_ASSERT_OK(w, rfl_table_column(w, table, use->segment, i, &column));
        if (!column) continue;
        RFL_ASSERT_OK(w, rfl_column_read(w, &arena, column, rows, &vectors[i]));
        RFL_ASSERT_OK(w, rfl_vector_cast(w, &arena, &vectors[i], rows.count, table->fields[i].type,
                                         false, &vectors[i]));
    }
    for (size_t row = 0; row < rows.count; row++)
        for (size_t i = 0; i < table->field_count; i++) {
            print_value(out, &vectors[i], row);
            rfl_test_print(out, i + 1 < table->field_count ? "|" : "\n");
        }
    rfl_arena_free(&arena);
}

static void show_table(const char *path, rfl_loaded *loaded) {
    loaded->table = "";
    if (access(path, F_OK)) return;
    rfl_worker *w = rfl_test_worker();
    rfl_table *table;
    rfl_buffer out = {0};
    RFL_ASSERT_OK(w, rfl_table_open(w, path, &table));
    for (size_t i = 0; i < table->field_count; i++)
        rfl_test_print(&out, "%s %s%c", table->fields[i].name.data,
                       rfl_type_name(table->fields[i].type).text,
                       i + 1 < table->field_count ? '|' : '\n');
    const rfl_use *uses;
    size_t use_count;
    RFL_ASSERT_OK(w, rfl_table_uses(w, table, &uses, &use_count));
    for (size_t i = 0; i < use_count; i++) print_use(w, table, &uses[i], &out);
    loaded->table = (const char *)out.data;
    loaded->segments = table->segment_count;
    rfl_table_close(table);
}

static const char *show_result(riffle_result *result) {
    rfl_buffer out = {0};
    size_t rows, columns = result ? riffle_result_columns(result) : 0;
    while (result && riffle_result_next(result, &rows) == RIFFLE_OK && rows)
        for (size_t i = 0; i < rows * columns; i++) {
            riffle_text cell = riffle_result_text(result, i % columns, i / columns);
            rfl_test_print(&out, "%.*s%c", (int)cell.size, cell.data,
                           (i + 1) % columns ? '|' : '\n');
        }
    riffle_result_free(result);
    return out.data ? (const char *)out.data : "";
}

static void take_notice(void *buffer, const char *message) {
    rfl_test_print(buffer, "%s\n", message);
}

rfl_loaded rfl_test_load_with(riffle_db *db, const char *table, const char *paths,
                              const char *options) {
    static unsigned tables;
    if (!table) table = rfl_test_print(&(rfl_buffer){0}, "table%u", tables++);
    rfl_buffer notices = {0};
    riffle_result *summary;
    size_t count;
    const char *const *list = (const char *const *)split(paths, " ", &count);
    riffle_on_notice(db, take_notice, &notices);
    rfl_loaded loaded = {riffle_load(db, table, list, count, rfl_test_options(options), &summary)};
    riffle_on_notice(db, NULL, NULL);
    loaded.message =
        rfl_test_print(&(rfl_buffer){0}, "%s", loaded.status ? riffle_message(db) : "");
    loaded.notices = notices.data ? (const char *)notices.data : "";
    loaded.summary = show_result(summary);
    show_table(table, &loaded);
    return loaded;
}

rfl_loaded rfl_test_load(const char *table, const char *paths, const char *options) {
    static riffle_db *db;
    if (!db) db = rfl_test_db("");
    return rfl_test_load_with(db, table, paths, options);
}

rfl_loaded rfl_test_load_text(const char *table, const char *text, const char *options) {
    return rfl_test_load(table, rfl_test_write("in", text), options);
}

void rfl_assert_loads(rfl_loaded loaded, const char *table, const char *notice, int line) {
    cr_assert_eq(loaded.status, RIFFLE_OK, "line %d: %s", line, loaded.message);
    size_t same = 0;
    while (table[same] && table[same] == loaded.table[same]) same++;
    size_t shown = same < 200 ? 0 : same - 100;
    cr_assert(table[same] == loaded.table[same],
              "line %d: from byte %zu, expected\n%.400s\nbut got\n%.400s", line, shown,
              table + shown, loaded.table + shown);
    cr_assert(notice ? strstr(loaded.notices, notice) != NULL : !*loaded.notices,
              "line %d: the notices are\n%s", line, loaded.notices);
}

void rfl_assert_refused(rfl_loaded loaded, const char *text, int line) {
    cr_assert(loaded.status != RIFFLE_OK && !*loaded.table, "line %d: it left\n%.400s", line,
              loaded.table);
    cr_assert(strstr(loaded.message, text), "line %d: %s", line, loaded.message);
}
