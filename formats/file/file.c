#include "formats/file/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* False, with errno set, if the hook makes the operation fail. */
static bool allowed(rfl_worker *w, rfl_file_operation operation, const char *path) {
    rfl_file_hook *hook = w->context->file_hook;
    int reason = hook ? hook->before(hook, operation, path) : 0;
    if (reason) errno = reason;
    return reason == 0;
}

static bool is_absent(void) {
    return errno == ENOENT || errno == ENOTDIR;
}

static bool open_as(rfl_worker *w, rfl_file_operation operation, const char *path, int flags,
                    rfl_file *out) {
    *out = (rfl_file){0};
    if (!allowed(w, operation, path)) return false;
    int descriptor = (int)TEMP_FAILURE_RETRY(open(path, flags | O_CLOEXEC, 0666));
    if (descriptor >= 0) *out = (rfl_file){path, descriptor};
    return descriptor >= 0;
}

rfl_status rfl_file_create(rfl_worker *w, const char *path, rfl_file *out) {
    if (open_as(w, RFL_FILE_CREATE, path, O_RDWR | O_CREAT | O_EXCL, out)) return RFL_OK;
    return rfl_fail_errno(w, "cannot create %s", path);
}

/* For file systems without O_TMPFILE. */
static bool create_and_unlink(const char *folder, rfl_file *out) {
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/riffle-XXXXXX.tmp", folder);
    int descriptor = mkostemps(path, sizeof ".tmp" - 1, O_CLOEXEC);
    if (descriptor < 0) return false;
    (void)unlink(path);
    *out = (rfl_file){folder, descriptor};
    return true;
}

bool rfl_file_is_temporary(const char *name) {
    return fnmatch("riffle-??????.tmp", name, 0) == 0;
}

rfl_status rfl_file_temporary(rfl_worker *w, const char *folder, rfl_file *out) {
    if (open_as(w, RFL_FILE_CREATE, folder, O_RDWR | O_TMPFILE | O_EXCL, out)) return RFL_OK;
    if ((errno == EOPNOTSUPP || errno == EISDIR) && create_and_unlink(folder, out)) return RFL_OK;
    return rfl_fail_errno(w, "cannot create a temporary file in %s", folder);
}

rfl_status rfl_file_open(rfl_worker *w, const char *path, rfl_file *out) {
    /* Without O_NONBLOCK, a pipe in the place of the file would hang the caller. */
    if (open_as(w, RFL_FILE_OPEN, path, O_RDONLY | O_NONBLOCK, out) || is_absent()) return RFL_OK;
    return rfl_fail_errno(w, "cannot open %s", path);
}

void rfl_file_close(rfl_file *file) {
    if (rfl_file_is_open(file)) (void)close(file->descriptor);
    *file = (rfl_file){0};
}

rfl_status rfl_file_read(rfl_worker *w, const rfl_file *file, uint64_t offset, void *out,
                         size_t size) {
    if (!allowed(w, RFL_FILE_READ, file->path))
        return rfl_fail_errno(w, "cannot read %s", file->path);
    for (size_t done = 0; done < size;) {
        ssize_t moved = TEMP_FAILURE_RETRY(
            pread(file->descriptor, (char *)out + done, size - done, (off_t)(offset + done)));
        if (moved < 0) return rfl_fail_errno(w, "cannot read %s", file->path);
        if (moved == 0) return rfl_fail(w, RFL_IO, "cannot read %s: it ends early", file->path);
        done += (size_t)moved;
    }
    return RFL_OK;
}

rfl_status rfl_file_write(rfl_worker *w, const rfl_file *file, uint64_t offset, const void *data,
                          size_t size) {
    if (!allowed(w, RFL_FILE_WRITE, file->path))
        return rfl_fail_errno(w, "cannot write to %s", file->path);
    for (size_t done = 0; done < size;) {
        ssize_t moved = TEMP_FAILURE_RETRY(pwrite(file->descriptor, (const char *)data + done,
                                                  size - done, (off_t)(offset + done)));
        if (moved < 0) return rfl_fail_errno(w, "cannot write to %s", file->path);
        done += (size_t)moved;
    }
    return RFL_OK;
}

rfl_status rfl_file_size(rfl_worker *w, const rfl_file *file, uint64_t *out) {
    struct stat status;
    if (!allowed(w, RFL_FILE_EXAMINE, file->path) || fstat(file->descriptor, &status) != 0)
        return rfl_fail_errno(w, "cannot examine %s", file->path);
    *out = (uint64_t)status.st_size;
    return RFL_OK;
}

rfl_status rfl_file_sync(rfl_worker *w, const rfl_file *file) {
    if (allowed(w, RFL_FILE_SYNC, file->path) && fdatasync(file->descriptor) == 0) return RFL_OK;
    return rfl_fail_errno(w, "cannot sync %s", file->path);
}

void rfl_file_start_sync(const rfl_file *file) {
    (void)sync_file_range(file->descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
}

void rfl_file_discard(const rfl_file *file, uint64_t offset, uint64_t size, uint64_t ample) {
    struct statvfs device;
    if (fstatvfs(file->descriptor, &device) == 0 && device.f_bavail * device.f_frsize > ample)
        return;
    (void)fallocate(file->descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset,
                    (off_t)size);
}

rfl_status rfl_file_has_its_name(rfl_worker *w, const rfl_file *file, bool *out) {
    struct stat held, named;
    bool examined = allowed(w, RFL_FILE_EXAMINE, file->path) &&
                    fstat(file->descriptor, &held) == 0 && stat(file->path, &named) == 0;
    *out = examined && held.st_dev == named.st_dev && held.st_ino == named.st_ino;
    return examined || is_absent() ? RFL_OK : rfl_fail_errno(w, "cannot examine %s", file->path);
}

bool rfl_file_share(const rfl_file *file) {
    return flock(file->descriptor, LOCK_SH | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

/* NFS gives this lock only through a descriptor that can write. */
bool rfl_file_seize(const rfl_file *file) {
    if (flock(file->descriptor, LOCK_EX | LOCK_NB) == 0) return true;
    int writable = errno == EBADF ? open(file->path, O_RDWR | O_NONBLOCK | O_CLOEXEC) : -1;
    if (writable < 0) return false;
    bool swapped = dup3(writable, file->descriptor, O_CLOEXEC) >= 0;
    (void)close(writable);
    return swapped && flock(file->descriptor, LOCK_EX | LOCK_NB) == 0;
}

rfl_status rfl_file_map(rfl_worker *w, const rfl_file *file, rfl_mapping *out) {
    *out = (rfl_mapping){0};
    uint64_t size;
    RFL_TRY(rfl_file_size(w, file, &size));
    if (size == 0) return RFL_OK;
    void *data = allowed(w, RFL_FILE_MAP, file->path)
                     ? mmap(NULL, size, PROT_READ, MAP_SHARED, file->descriptor, 0)
                     : MAP_FAILED;
    if (data == MAP_FAILED) return rfl_fail_errno(w, "cannot map %s", file->path);
    *out = (rfl_mapping){data, size};
    return RFL_OK;
}

void rfl_file_unmap(rfl_mapping *mapping) {
    if (mapping->data) (void)munmap((void *)mapping->data, mapping->size);
    *mapping = (rfl_mapping){0};
}

rfl_status rfl_file_exists(rfl_worker *w, const char *path, bool *out) {
    *out = allowed(w, RFL_FILE_EXAMINE, path) && access(path, F_OK) == 0;
    return *out || is_absent() ? RFL_OK : rfl_fail_errno(w, "cannot examine %s", path);
}

bool rfl_file_link(rfl_worker *w, const char *path, const char *new_path) {
    return allowed(w, RFL_FILE_LINK, new_path) &&
           linkat(AT_FDCWD, path, AT_FDCWD, new_path, AT_SYMLINK_FOLLOW) == 0;
}

rfl_status rfl_file_move(rfl_worker *w, const char *path, const char *new_path, bool *taken) {
    bool moved = allowed(w, RFL_FILE_MOVE, new_path);
    if (moved && renameat2(AT_FDCWD, path, AT_FDCWD, new_path, RENAME_NOREPLACE) != 0) {
        /* NFS has no such renaming, and FAT no links. */
        moved = (errno == EINVAL || errno == ENOSYS) && link(path, new_path) == 0;
        if (moved) (void)unlink(path);
    }
    *taken = !moved && errno == EEXIST;
    return moved || *taken ? RFL_OK : rfl_fail_errno(w, "cannot create %s", new_path);
}

rfl_status rfl_file_replace(rfl_worker *w, const char *path, const char *new_path) {
    if (allowed(w, RFL_FILE_REPLACE, new_path) && rename(path, new_path) == 0) return RFL_OK;
    return rfl_fail_errno(w, "cannot replace %s", new_path);
}

bool rfl_file_remove(rfl_worker *w, const char *path) {
    return allowed(w, RFL_FILE_REMOVE, path) && unlink(path) == 0;
}

rfl_status rfl_file_delete(rfl_worker *w, const char *path) {
    if (rfl_file_remove(w, path) || is_absent()) return RFL_OK;
    return rfl_fail_errno(w, "cannot remove %s", path);
}

bool rfl_folder_remove(rfl_worker *w, const char *path) {
    return allowed(w, RFL_FOLDER_REMOVE, path) && rmdir(path) == 0;
}

rfl_status rfl_folder_create(rfl_worker *w, const char *path, bool *created) {
    *created = allowed(w, RFL_FOLDER_CREATE, path) && mkdir(path, 0777) == 0;
    if (*created || errno == EEXIST) return RFL_OK;
    return rfl_fail_errno(w, "cannot create the folder %s", path);
}

rfl_status rfl_folder_create_private(rfl_worker *w, char *path) {
    if (allowed(w, RFL_FOLDER_CREATE, path) && mkdtemp(path)) return RFL_OK;
    return rfl_fail_errno(w, "cannot create the temporary folder %s", path);
}

rfl_status rfl_folder_sync(rfl_worker *w, const char *path) {
    rfl_file folder;
    /* EINVAL comes from file systems whose folders need no sync. */
    bool synced = open_as(w, RFL_FOLDER_SYNC, path, O_RDONLY | O_DIRECTORY, &folder) &&
                  (fsync(folder.descriptor) == 0 || errno == EINVAL);
    rfl_status status = synced ? RFL_OK : rfl_fail_errno(w, "cannot sync the folder %s", path);
    rfl_file_close(&folder);
    return status;
}

static rfl_status visit_names(rfl_worker *w, const char *path, DIR *folder,
                              rfl_folder_visitor *visit, void *user) {
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(folder);
        if (!entry) return errno ? rfl_fail_errno(w, "cannot list %s", path) : RFL_OK;
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            RFL_TRY(visit(w, user, entry->d_name));
    }
}

rfl_status rfl_folder_list(rfl_worker *w, const char *path, rfl_folder_visitor *visit, void *user,
                           bool *found) {
    DIR *folder = allowed(w, RFL_FOLDER_LIST, path) ? opendir(path) : NULL;
    *found = folder != NULL;
    if (!folder) return is_absent() ? RFL_OK : rfl_fail_errno(w, "cannot list %s", path);
    rfl_status status = visit_names(w, path, folder, visit, user);
    (void)closedir(folder);
    return status;
}
