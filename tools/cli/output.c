#include "tools/cli/output.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/cli/arguments.h"
#include "tools/cli/messages.h"
#include "tools/cli/process.h"
#include "tools/cli/table.h"
#include "tools/cli/terminal.h"

static cli_status cannot_write(const cli_output *output, int error) {
    if (error == EINTR) return cli_fail("cancelled");
    return cli_fail("cannot write %s: %s", output->name ? output->name : "to standard output",
                    strerror(error));
}

static bool is_standard_output(const struct stat *file) {
    struct stat standard;
    return fstat(STDOUT_FILENO, &standard) == 0 && standard.st_dev == file->st_dev &&
           standard.st_ino == file->st_ino;
}

static mode_t mode_of_new_files(void) {
    mode_t mask = umask(0);
    umask(mask);
    return 0666 & ~mask;
}

/* Opens a hidden file beside the named one, or beside what that links to. `old` describes the file
 * that it is to replace, if there is one. NULL with errno on failure. */
static FILE *open_temporary(cli_output *output, const struct stat *old) {
    if (old && access(output->name, W_OK) != 0) return NULL;
    output->final = old ? realpath(output->name, NULL) : strdup(output->name);
    if (!output->final) return NULL;
    const char *slash = strrchr(output->final, '/');
    int folder_size = slash ? (int)(slash + 1 - output->final) : 0;
    char *path;
    if (asprintf(&path, "%.*s.riffle-XXXXXX", folder_size, output->final) < 0) return NULL;
    int descriptor = mkstemp(path);
    if (descriptor < 0) {
        free(path);
        return NULL;
    }
    output->temporary = path;
    cli_process_remove_on_death(path);
    /* Not every user or file system can keep an owner or a mode. */
    if (old) (void)!fchown(descriptor, old->st_uid, old->st_gid);
    (void)fchmod(descriptor, old ? old->st_mode & 0777 : mode_of_new_files());
    return fdopen(descriptor, "w");
}

cli_status cli_output_open(cli_output *out, const cli_arguments *arguments) {
    *out = (cli_output){stdout};
    const char *name = cli_option(arguments->own, "output");
    if (!name || strcmp(name, "-") == 0) return CLI_OK;
    struct stat old;
    bool exists = stat(name, &old) == 0;
    if (exists && is_standard_output(&old)) return CLI_OK;
    out->name = name;
    bool replaceable = !exists || S_ISREG(old.st_mode); /* unlike a device or a pipe */
    out->stream = replaceable ? open_temporary(out, exists ? &old : NULL) : fopen(name, "w");
    return out->stream ? CLI_OK : cannot_write(out, errno);
}

cli_status cli_output_close(cli_output *output, cli_status status) {
    if (status == CLI_OK) status = cli_output_flush(output);
    if (output->name && output->stream && fclose(output->stream) != 0 && status == CLI_OK)
        status = cannot_write(output, errno);
    if (output->temporary) {
        if (status == CLI_OK && rename(output->temporary, output->final) != 0)
            status = cannot_write(output, errno);
        if (status != CLI_OK) unlink(output->temporary);
        cli_process_remove_on_death(NULL);
    }
    free(output->temporary);
    free(output->final);
    return status;
}

int cli_output_write(void *user, const void *data, size_t size) {
    cli_output *output = user;
    if (size && fwrite(data, 1, size, output->stream) < size) output->error = errno;
    return output->error;
}

cli_status cli_output_flush(cli_output *output) {
    if (!output->error && (fflush(output->stream) != 0 || ferror(output->stream)))
        output->error = errno ? errno : EIO;
    return output->error ? cannot_write(output, output->error) : CLI_OK;
}

cli_status cli_output_check(cli_output *output, const riffle_db *db, riffle_status status) {
    return output->error || status == RIFFLE_OK ? cli_output_flush(output) : cli_check(db, status);
}

bool cli_output_draws_tables(cli_output *output, const riffle_option *options) {
    const char *format = cli_option(options, "format");
    if (format) return strcmp(format, "table") == 0;
    if (!output->asked) output->is_terminal = cli_is_terminal(output->stream);
    output->asked = true;
    return output->is_terminal;
}

cli_status cli_output_result(cli_output *output, riffle_db *db, riffle_result *result,
                             const riffle_option *options) {
    if (cli_output_draws_tables(output, options)) return cli_table_draw(output, db, result, NULL);
    return cli_output_check(output, db,
                            riffle_result_write(result, options, cli_output_write, output));
}
