#include "tools/cli/messages.h"

#include <stdarg.h>
#include <string.h>

#include "tools/cli/process.h"
#include "tools/cli/terminal.h"

/* The bar on standard error's last line, of which a process has one. */
static struct {
    int width; /* 0 while none is shown */
    double started, drawn;
} bar;

/* A message may quote its input, so only its line breaks and tabs are trusted. */
static void print_message(const char *style, const char *label, const char *message) {
    cli_progress_wipe();
    fprintf(stderr, "%s%s:%s ", style, label, cli_styles_for(stderr).plain);
    while (*message) {
        size_t size = strcspn(message, "\n\t");
        cli_write_visible(stderr, (riffle_text){message, size});
        message += size;
        if (*message) fputc(*message++, stderr);
    }
    fputc('\n', stderr);
}

void cli_complain(const char *format, ...) {
    char message[8192];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    print_message(cli_styles_for(stderr).red, "riffle", message);
}

void cli_notice(void *user, const char *message) {
    (void)user;
    print_message(cli_styles_for(stderr).bold, "notice", message);
}

/* One less than the terminal has: a line that wraps cannot be drawn over. */
static int usable_columns(void) {
    return (int)cli_screen_width(stderr) - 1;
}

static void describe_progress(char *line, size_t size, uint64_t done, uint64_t total,
                              double seconds) {
    char cells[] = "------------------------------";
    int at;
    if (total) {
        double share = done < total ? (double)done / (double)total : 1;
        memset(cells, '#', (size_t)(share * (sizeof cells - 1)));
        at = snprintf(line, size, "[%s] %3d%%  %s of %s", cells, (int)(100 * share),
                      cli_bytes(done).text, cli_bytes(total).text);
    } else {
        at = snprintf(line, size, "%s read", cli_bytes(done).text);
    }
    if (seconds >= 0.5)
        snprintf(line + at, size - (size_t)at, "  %s/s",
                 cli_bytes((uint64_t)((double)done / seconds)).text);
}

void cli_progress(void *user, uint64_t done, uint64_t total) {
    (void)user;
    double now = cli_seconds();
    if ((bar.width && now - bar.drawn < 0.1 && done != total) || !cli_is_terminal(stderr)) return;
    if (bar.started == 0) bar.started = now;
    bar.drawn = now;
    char line[160];
    describe_progress(line, sizeof line, done, total, now - bar.started);
    int columns = usable_columns();
    bar.width =
        fprintf(stderr, "\r%-*.*s", bar.width < columns ? bar.width : columns, columns, line) - 1;
    fflush(stderr);
}

void cli_progress_wipe(void) {
    if (bar.width > 0) fprintf(stderr, "\r%*s\r", bar.width, "");
    fflush(stderr);
    bar.width = 0;
}
