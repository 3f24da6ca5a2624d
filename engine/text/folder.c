#include "engine/text/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/source/archive.h"
#include "formats/value/scan.h"
#include "formats/words/form.h"

enum { TEXT, FORM, FILE_NAME, LINE };

/* A file that this export has made. */
typedef struct {
    dev_t device;
    ino_t inode;
    int64_t last_line;
} made_file;

typedef struct rfl_folder_writer {
    riffle_db *db;
    const char *folder;
    int root, parent, file; /* descriptors, or -1 */
    rfl_buffer made;
    size_t current;  /* among those made */
    rfl_buffer name; /* of the open file, as the table has it */
    rfl_buffer path; /* where it goes, from the folder */
    rfl_buffer bytes;
} writer;

static made_file *made_at(const writer *out, size_t i) {
    return (made_file *)out->made.data + i;
}

static rfl_status fail_on_path(rfl_worker *w, const writer *out) {
    return rfl_fail_errno(w, "cannot write %s/%s", out->folder, (const char *)out->path.data);
}

/* The name without what could lead out of the folder: a first slash, and every "..". */
static rfl_status make_path(rfl_worker *w, rfl_string name, bool was_packed, rfl_buffer *path) {
    if (was_packed) name = rfl_without_archive_extension(name);
    if (rfl_string_equal(name, RFL_STRING("-"))) name = RFL_STRING("standard-input");
    name.size = strnlen(name.data, name.size);
    path->size = 0;
    while (name.size) {
        const char *slash = memchr(name.data, '/', name.size);
        size_t size = slash ? (size_t)(slash - name.data) : name.size;
        if (size > 2 || memcmp(name.data, "..", size) != 0)
            RFL_TRY(
                rfl_buffer_printf(w, path, "%s%.*s", path->size ? "/" : "", (int)size, name.data));
        rfl_skip(&name, size + (slash != NULL));
    }
    return path->size ? RFL_OK : rfl_buffer_printf(w, path, "unnamed");
}

static void close_parent(writer *out) {
    if (out->parent != out->root && out->parent >= 0) close(out->parent);
    out->parent = out->root;
}

/* Opens the folders of the path, one below the other, and gives where its last part starts. */
static rfl_status open_parent(rfl_worker *w, writer *out, size_t *last) {
    close_parent(out);
    char *part = (char *)out->path.data;
    for (char *slash; (slash = strchr(part, '/')); part = slash + 1) {
        *slash = '\0';
        if (mkdirat(out->parent, part, 0777) && errno != EEXIST) return fail_on_path(w, out);
        int below = openat(out->parent, part, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        if (below < 0 && (errno == ENOTDIR || errno == ELOOP))
            return rfl_fail(w, RFL_INVALID, "%s/%s is a link or a file, and not a folder",
                            out->folder, (const char *)out->path.data);
        if (below < 0) return fail_on_path(w, out);
        close_parent(out);
        out->parent = below;
        *slash = '/';
    }
    *last = (size_t)(part - (char *)out->path.data);
    return RFL_OK;
}

static rfl_status create_file(rfl_worker *w, writer *out, const char *name) {
    struct stat info;
    out->file = openat(out->parent, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (out->file < 0 || fstat(out->file, &info)) return fail_on_path(w, out);
    out->current = out->made.size / sizeof(made_file);
    return rfl_buffer_append(w, &out->made, &(made_file){info.st_dev, info.st_ino},
                             sizeof(made_file));
}

static bool find_made(writer *out, const struct stat *info) {
    for (out->current = out->made.size / sizeof(made_file); out->current--;) {
        const made_file *file = made_at(out, out->current);
        if (file->device == info->st_dev && file->inode == info->st_ino) return true;
    }
    return false;
}

/* Rows of other files may have come between a file's lines, which then go on where they stopped. A
 * file whose lines start again was loaded twice, and gets a number after its name. */
static rfl_status open_file(rfl_worker *w, writer *out, int64_t line) {
    size_t last = 0, size = out->path.size;
    RFL_TRY(open_parent(w, out, &last));
    for (size_t copy = 1;; copy++) {
        out->path.size = size;
        if (copy > 1) RFL_TRY(rfl_buffer_printf(w, &out->path, ".%zu", copy));
        const char *path = (const char *)out->path.data;
        struct stat info;
        if (fstatat(out->parent, path + last, &info, AT_SYMLINK_NOFOLLOW)) {
            if (copy > 1)
                rfl_db_notice(out->db, "%.*s comes more than once; this one is written as %s",
                              (int)size, path, path);
            return create_file(w, out, path + last);
        }
        if (!find_made(out, &info))
            return rfl_fail(w, RFL_INVALID, "%s/%s exists; remove it, or choose another folder",
                            out->folder, path);
        if (line <= made_at(out, out->current)->last_line) continue;
        out->file = openat(out->parent, path + last, O_WRONLY | O_APPEND | O_NOFOLLOW | O_CLOEXEC);
        return out->file < 0 ? fail_on_path(w, out) : RFL_OK;
    }
}

static rfl_status close_file(rfl_worker *w, writer *out) {
    int file = out->file;
    out->file = -1;
    return file >= 0 && close(file) ? fail_on_path(w, out) : RFL_OK;
}

static rfl_string text_at(const rfl_vector *column, size_t row, rfl_string otherwise) {
    return rfl_vector_is_null(column, row) ? otherwise : column->strings[row];
}

/* An empty file stands as a line 1, and a row without a number goes on with any file. */
static int64_t line_at(const rfl_vector *columns, size_t row) {
    if (!rfl_vector_is_null(&columns[LINE], row)) return columns[LINE].ints[row];
    return rfl_vector_is_null(&columns[TEXT], row) ? 1 : INT64_MAX;
}

static bool goes_on(const writer *out, const rfl_vector *columns, size_t row) {
    return out->file >= 0 && line_at(columns, row) > made_at(out, out->current)->last_line &&
           rfl_string_equal(text_at(&columns[FILE_NAME], row, RFL_STRING("")),
                            (rfl_string){(char *)out->name.data, out->name.size});
}

static rfl_status start_file(rfl_worker *w, writer *out, const rfl_vector *columns, size_t row) {
    rfl_string name = text_at(&columns[FILE_NAME], row, RFL_STRING(""));
    rfl_form form;
    RFL_TRY(close_file(w, out));
    RFL_TRY(rfl_form_parse(w, text_at(&columns[FORM], row, RFL_STRING("lf")), &form));
    out->name.size = 0;
    RFL_TRY(rfl_buffer_append(w, &out->name, name.data, name.size));
    RFL_TRY(make_path(w, name, form.was_packed, &out->path));
    return open_file(w, out, line_at(columns, row));
}

static rfl_status write_rows(rfl_worker *w, writer *out, const rfl_vector *columns, size_t first,
                             size_t count) {
    rfl_vector texts = rfl_vector_from(&columns[TEXT], first);
    rfl_vector forms = rfl_vector_from(&columns[FORM], first);
    out->bytes.size = 0;
    RFL_TRY(rfl_lines_write(w, &texts, &forms, count, &out->bytes));
    return rfl_folder_writer_write(w, out, &out->bytes);
}

rfl_status rfl_folder_writer_begin(rfl_worker *w, writer *out, rfl_string name) {
    RFL_TRY(close_file(w, out));
    RFL_TRY(make_path(w, name, false, &out->path));
    return open_file(w, out, 0);
}

rfl_status rfl_folder_writer_write(rfl_worker *w, writer *out, const rfl_buffer *bytes) {
    for (size_t done = 0; done < bytes->size;) {
        ssize_t written = write(out->file, bytes->data + done, bytes->size - done);
        if (written < 0 && errno != EINTR) return fail_on_path(w, out);
        if (written > 0) done += (size_t)written;
    }
    return RFL_OK;
}

static rfl_status write_batch(rfl_worker *w, writer *out, const rfl_vector *columns, size_t rows) {
    for (size_t first = 0, end = 0; first < rows; first = end) {
        if (!goes_on(out, columns, first)) RFL_TRY(start_file(w, out, columns, first));
        do {
            int64_t line = line_at(columns, end++);
            if (line < INT64_MAX) made_at(out, out->current)->last_line = line;
        } while (end < rows && goes_on(out, columns, end));
        RFL_TRY(write_rows(w, out, columns, first, end - first));
    }
    return RFL_OK;
}

static rfl_status write_all(rfl_worker *w, writer *out, const void *state) {
    riffle_result *rows = (riffle_result *)state;
    for (size_t count;;) {
        RFL_TRY((rfl_status)riffle_result_next(rows, &count));
        if (count == 0) return RFL_OK;
        RFL_TRY(write_batch(w, out, rows->current->columns, count));
    }
}

rfl_status rfl_text_write_folder(riffle_result *rows, const char *folder) {
    return rfl_write_folder(rows->db, folder, write_all, rows);
}

rfl_status rfl_write_folder(riffle_db *db, const char *folder, rfl_folder_filler *fill,
                            const void *state) {
    writer out = {db, folder, -1, -1, -1};
    if (mkdir(folder, 0777) == 0 || errno == EEXIST)
        out.root = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (out.root < 0) return rfl_fail_errno(db->w, "cannot write into %s", folder);
    rfl_status status = fill(db->w, &out, state);
    if (status == RFL_OK) status = close_file(db->w, &out);
    close_parent(&out);
    if (out.file >= 0) close(out.file);
    if (out.root >= 0) close(out.root);
    rfl_buffer_free(&out.made);
    rfl_buffer_free(&out.name);
    rfl_buffer_free(&out.path);
    rfl_buffer_free(&out.bytes);
    return status;
}
