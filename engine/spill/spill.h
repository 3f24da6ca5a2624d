/* Where a statement puts what does not fit in memory: temporary files, made on first use. They
 * never have names, so they go with the statement or with the process, however that ends. There are
 * several, since a file system lets one thread at a time write to a file. */
#pragma once

#include <pthread.h>

#include "formats/file/file.h"

enum { RFL_SPILL_FILES = 16 };

/* Some bytes of the file whose number is in the top bits of the offset. {0} is none. */
typedef struct {
    uint64_t offset, size;
} rfl_spilled;

/* Safe to share between threads. */
typedef struct {
    pthread_mutex_t lock;
    rfl_file files[RFL_SPILL_FILES];
    uint64_t sizes[RFL_SPILL_FILES];
    _Atomic(uint64_t) size; /* of all that has been written */
} rfl_spill;

#define RFL_SPILL_EMPTY                                                                            \
    { PTHREAD_MUTEX_INITIALIZER }
void rfl_spill_close(rfl_spill *spill);

/* Whether a thread that holds `held` bytes for an operator should now move them to a file. */
bool rfl_should_spill(const rfl_worker *w, size_t held);
/* How much a thread may read back at a time. */
size_t rfl_spill_allowance(const rfl_worker *w);

rfl_status rfl_spill_write(rfl_worker *w, rfl_spill *spill, const void *data, size_t size,
                           rfl_spilled *out);
/* The same in two steps, for bytes that must know their place. */
rfl_status rfl_spill_reserve(rfl_worker *w, rfl_spill *spill, size_t size, rfl_spilled *out);
rfl_status rfl_spill_fill(rfl_worker *w, const rfl_spill *spill, rfl_spilled place,
                          const void *data);
/* Into the worker's scratch. */
rfl_status rfl_spill_read(rfl_worker *w, const rfl_spill *spill, rfl_spilled place, void **out);
/* For bytes that will not be read again. */
void rfl_spill_discard(const rfl_spill *spill, rfl_spilled place);

/* A string follows the record that points to it as its bare bytes. */
static inline rfl_status rfl_string_save(rfl_worker *w, rfl_string text, rfl_buffer *out) {
    return rfl_buffer_append(w, out, text.data, text.size);
}

static inline void rfl_string_restore(rfl_string *text, uint8_t **saved) {
    text->data = (const char *)*saved;
    *saved += text->size;
}
