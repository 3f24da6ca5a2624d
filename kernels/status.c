#include "kernels/status.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "kernels/worker.h"

/* Sets the message to the formatted text, then ": " and `tail` unless it is empty. Either may point
 * into the message that is being replaced. */
static void compose(rfl_worker *w, const char *format, va_list args, const char *tail) {
    char text[sizeof w->error.message];
    int size = vsnprintf(text, sizeof text, format, args);
    if (*tail && size >= 0 && (size_t)size < sizeof text)
        size = snprintf(text + size, sizeof text - (size_t)size, ": %s", tail);
    if (size < 0) text[0] = '\0';
    memcpy(w->error.message, text, sizeof text);
}

void rfl_error_set(rfl_worker *w, rfl_status status, const char *format, ...) {
    va_list args;
    va_start(args, format);
    compose(w, format, args, "");
    va_end(args);
    w->error.status = status;
}

void rfl_error_set_errno(rfl_worker *w, const char *format, ...) {
    char buffer[128];
    const char *cause = strerror_r(errno, buffer, sizeof buffer);
    va_list args;
    va_start(args, format);
    compose(w, format, args, cause);
    va_end(args);
    w->error.status = RFL_IO;
}

void rfl_error_prefix(rfl_worker *w, const char *format, ...) {
    va_list args;
    va_start(args, format);
    compose(w, format, args, w->error.message);
    va_end(args);
}
