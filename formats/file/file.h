/* The one door for the files of tables, and for temporary ones. Each operation first asks the
 * context's hook, so that a test can watch it or make it fail. A failure is RFL_IO, with the path
 * and the system's reason. Interrupted and short transfers are resumed. */
#pragma once

#include "kernels/worker.h"

typedef enum {
    RFL_FILE_CREATE,
    RFL_FILE_OPEN,
    RFL_FILE_EXAMINE,
    RFL_FILE_READ,
    RFL_FILE_WRITE,
    RFL_FILE_SYNC,
    RFL_FILE_MAP,
    RFL_FILE_LINK,
    RFL_FILE_MOVE,
    RFL_FILE_REPLACE,
    RFL_FILE_REMOVE,
    RFL_FOLDER_CREATE,
    RFL_FOLDER_LIST,
    RFL_FOLDER_SYNC,
    RFL_FOLDER_REMOVE,
} rfl_file_operation;

struct rfl_file_hook {
    /* Gives 0 to let the operation go ahead, or the errno value with which it fails. Runs on any
     * thread. For a link or a renaming, `path` is the new name. */
    int (*before)(rfl_file_hook *hook, rfl_file_operation operation, const char *path);
};

/* An open file, which borrows its path. {0} is a closed one. */
typedef struct {
    const char *path;
    int descriptor;
} rfl_file;

static inline bool rfl_file_is_open(const rfl_file *file) {
    return file->path != NULL;
}

/* A file that did not exist, for writing and reading. */
rfl_status rfl_file_create(rfl_worker *w, const char *path, rfl_file *out);
/* A file without a name, on the device of `folder`. It goes when it is closed or the process ends.
 */
rfl_status rfl_file_temporary(rfl_worker *w, const char *folder, rfl_file *out);
/* Where every file needs a name, a temporary one has such a name for a moment. */
bool rfl_file_is_temporary(const char *name);
/* For reading. If there is no such file, the result is RFL_OK and `out` is closed. */
rfl_status rfl_file_open(rfl_worker *w, const char *path, rfl_file *out);
/* Accepts a closed file. */
void rfl_file_close(rfl_file *file);

/* Both move exactly `size` bytes, and may run on several threads at once. */
rfl_status rfl_file_read(rfl_worker *w, const rfl_file *file, uint64_t offset, void *out,
                         size_t size);
rfl_status rfl_file_write(rfl_worker *w, const rfl_file *file, uint64_t offset, const void *data,
                          size_t size);
rfl_status rfl_file_size(rfl_worker *w, const rfl_file *file, uint64_t *out);
/* Returns once the bytes would survive a loss of power. */
rfl_status rfl_file_sync(rfl_worker *w, const rfl_file *file);
/* Has the device start on what was written, so that a later sync waits less. */
void rfl_file_start_sync(const rfl_file *file);
/* Gives the device back the room of bytes that will not be read again, if it can, and if it has
 * less than `ample` left. That is slow, as the file system may first write them out. */
void rfl_file_discard(const rfl_file *file, uint64_t offset, uint64_t size, uint64_t ample);
/* Whether its path still leads to this very file. */
rfl_status rfl_file_has_its_name(rfl_worker *w, const rfl_file *file, bool *out);
/* Marks the file as in use until it is closed, with a shared lock. Never waits: gives false if the
 * file is being removed. Where the file system has no locks, it marks nothing and gives true. */
bool rfl_file_share(const rfl_file *file);
/* Takes the lock under which a file is removed. Never waits: gives false if the file is in use, or
 * if the file system cannot tell. */
bool rfl_file_seize(const rfl_file *file);

/* Read-only bytes that outlive the file's descriptor. {0} maps nothing. */
typedef struct {
    const uint8_t *data;
    size_t size;
} rfl_mapping;

/* The whole file. It has no slack but what it holds itself. */
rfl_status rfl_file_map(rfl_worker *w, const rfl_file *file, rfl_mapping *out);
void rfl_file_unmap(rfl_mapping *mapping);

rfl_status rfl_file_exists(rfl_worker *w, const char *path, bool *out);
/* Gives a file a second name, and tells whether that could be done. Records no error. */
bool rfl_file_link(rfl_worker *w, const char *path, const char *new_path);
/* Renames a file, atomically, unless the new name is `taken`. */
rfl_status rfl_file_move(rfl_worker *w, const char *path, const char *new_path, bool *taken);
/* Renames a file, atomically, in place of whatever has the new name. */
rfl_status rfl_file_replace(rfl_worker *w, const char *path, const char *new_path);
/* Accepts a file that has gone already. */
rfl_status rfl_file_delete(rfl_worker *w, const char *path);
/* For cleaning up: these record no error, and tell whether it went. A folder must be empty. */
bool rfl_file_remove(rfl_worker *w, const char *path);
bool rfl_folder_remove(rfl_worker *w, const char *path);

/* `created` is false if something has that name already. */
rfl_status rfl_folder_create(rfl_worker *w, const char *path, bool *created);
/* A folder for this user alone. Its name is the path's, with the XXXXXX at the end replaced. */
rfl_status rfl_folder_create_private(rfl_worker *w, char *path);
/* Returns once the folder's names would survive a loss of power. */
rfl_status rfl_folder_sync(rfl_worker *w, const char *path);
/* Visits each name but "." and "..", in any order. `found` is false if `path` is not a folder. */
typedef rfl_status rfl_folder_visitor(rfl_worker *w, void *user, const char *name);
rfl_status rfl_folder_list(rfl_worker *w, const char *path, rfl_folder_visitor *visit, void *user,
                           bool *found);
