/* How a function fails: it writes what went wrong into its worker, and returns a status.
 * Bad input and damaged files give a status; `assert` is for our own mistakes. */
#pragma once

#include "kernels/base.h"

typedef struct rfl_worker rfl_worker;

typedef enum {
    RFL_OK,
    RFL_INVALID,     /* bad input: a row, a query, an option */
    RFL_CORRUPT,     /* a stored table is damaged */
    RFL_UNSUPPORTED, /* valid, but beyond this version */
    RFL_IO,
    RFL_NOMEM,
    RFL_CANCELLED,
    RFL_CONFLICT, /* another writer's commit rules this one out */
} rfl_status;

typedef struct {
    rfl_status status;
    char message[1024]; /* what, where, and what to do about it */
} rfl_error;

#define RFL_TRY(call)                                                                              \
    do {                                                                                           \
        rfl_status try_ = (call);                                                                  \
        if (RFL_UNLIKELY(try_ != RFL_OK)) return try_;                                             \
    } while (0)

/* Records an error and has the value `status`, in a way that compilers and analysers can see. */
#define rfl_fail(w, status, ...) (rfl_error_set(w, status, __VA_ARGS__), (rfl_status)(status))
/* The same for a failed system call: RFL_IO, with ": " and the text of errno after the message. */
#define rfl_fail_errno(w, ...) (rfl_error_set_errno(w, __VA_ARGS__), (rfl_status)RFL_IO)

__attribute__((cold)) void rfl_error_set(rfl_worker *w, rfl_status status, const char *format, ...)
    RFL_PRINTF(3, 4);
__attribute__((cold)) void rfl_error_set_errno(rfl_worker *w, const char *format, ...)
    RFL_PRINTF(2, 3);
/* Puts a place, and ": ", in front of the recorded message. */
__attribute__((cold)) void rfl_error_prefix(rfl_worker *w, const char *format, ...)
    RFL_PRINTF(2, 3);
