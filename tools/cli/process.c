/* Signal handlers take no argument, so what they need is kept in this file's variables. */
#include "tools/cli/process.h"

#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "tools/cli/command.h"

static riffle_db *_Atomic running;
static const char *_Atomic unfinished_file;
static atomic_int cancelled_by;

/* Defaults for libraries that take settings from the environment alone. GCC's OpenMP reads them in
 * a constructor, which runs after this one if it is linked statically.
 *
 * An idle thread spins for about a millisecond, not tens of them, so that processes which share
 * cores do not burn each other's turns. hwloc's plug-ins look for devices, slowly. */
__attribute__((constructor(101))) static void set_library_defaults(void) {
    if (!getenv("OMP_WAIT_POLICY")) {
        setenv("GOMP_SPINCOUNT", "10000", false);
        setenv("KMP_BLOCKTIME", "1", false);
    }
    setenv("HWLOC_PLUGINS_PATH", "", false);
}

static void remove_unfinished_file(void) {
    const char *path = unfinished_file;
    if (path) unlink(path);
}

static void die_of(int number) {
    remove_unfinished_file();
    signal(number, SIG_DFL);
    raise(number);
}

static void cancel_or_die(int number) {
    riffle_db *db = running;
    if (db && !atomic_exchange(&cancelled_by, number))
        riffle_cancel(db);
    else
        die_of(number);
}

static void report_lost_mapping(int number) {
    (void)number;
    static const char message[] = "riffle: a file could not be read while it was mapped: it was "
                                  "cut short, or its disk failed or is full\n";
    (void)!write(STDERR_FILENO, message, sizeof message - 1);
    remove_unfinished_file();
    _exit(CLI_FAILED);
}

/* Without SA_RESTART, so that a read or write that is waiting gives up. */
static void handle(int number, void (*handler)(int)) {
    sigaction(number, &(struct sigaction){.sa_handler = handler}, NULL);
}

/* What nohup or a shell has told us to ignore stays ignored. */
static void handle_unless_ignored(int number, void (*handler)(int)) {
    struct sigaction inherited;
    if (sigaction(number, NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
        handle(number, handler);
}

/* A table's file must not take the number of a closed stream, and with it our messages. Each
 * stand-in is opened the wrong way round, so that using it still fails. */
static void fill_closed_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0)
            (void)!open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

void cli_process_start(void) {
    fill_closed_streams();
    setvbuf(stderr, NULL, _IOLBF, 0); /* whole lines, in a log that others share */
    handle_unless_ignored(SIGINT, cancel_or_die);
    handle_unless_ignored(SIGTERM, cancel_or_die);
    handle_unless_ignored(SIGHUP, cancel_or_die);
    handle(SIGPIPE, die_of);
    handle(SIGBUS, report_lost_mapping);
    handle(SIGXFSZ, SIG_IGN); /* the write fails instead, as on a full disk */
}

void cli_process_cancel_on_signal(riffle_db *db) {
    running = db;
}

void cli_process_end_if_signalled(void) {
    if (cancelled_by) die_of(cancelled_by);
}

bool cli_process_outlive_interrupt(void) {
    int number = SIGINT;
    if (!atomic_compare_exchange_strong(&cancelled_by, &number, 0)) return number == 0;
    riffle_result *none = NULL; /* an empty script takes the cancellation, if no call has */
    (void)riffle_query(running, "", &(size_t){0}, &none);
    return true;
}

void cli_process_remove_on_death(const char *path) {
    unfinished_file = path;
}

double cli_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}
