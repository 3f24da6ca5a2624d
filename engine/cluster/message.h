/* What passes between processes: orders and outputs. Each is a row of frames, little-endian:
 *
 *   frame:  u64 size | u64 XXH3 of the fields | `size` bytes of fields
 *   field:  a u64, or else u64 size | its bytes | a zero
 *
 * Nothing here is stored, and both ends run the same version, so the layout is free to change.
 * Writing and reading remember their first failure, which the end of the frame reports. */
#pragma once

#include "engine/riffle.h"
#include "kernels/worker.h"

/* One frame at a time. Starts with only its worker set; its bytes must be freed. */
typedef struct {
    rfl_worker *w;
    rfl_buffer bytes;
    rfl_status status;
} rfl_outbox;

void rfl_put_number(rfl_outbox *out, uint64_t number);
void rfl_put_bytes(rfl_outbox *out, const void *data, size_t size);
/* A field that the caller fills. NULL after a failure. */
uint8_t *rfl_put_room(rfl_outbox *out, size_t size);
/* Accepts NULL. */
void rfl_put_text(rfl_outbox *out, const char *text);
void rfl_put_options(rfl_outbox *out, const riffle_option *options);
/* Ends the frame, whose bytes last until the next field is put. */
rfl_status rfl_outbox_seal(rfl_outbox *out, rfl_string *frame);

/* The fields that are left of a frame. Past their end, numbers are 0 and bytes are empty. */
typedef struct {
    rfl_string rest;
    bool overrun;
} rfl_inbox;

/* Takes the first frame off a message, without a look at its fields. */
rfl_status rfl_frame_take(rfl_worker *w, rfl_string *message, rfl_string *frame);
/* The same, but checks and opens it. What is then read borrows from the message. */
rfl_status rfl_inbox_open(rfl_worker *w, rfl_string *message, rfl_inbox *out);

uint64_t rfl_get_number(rfl_inbox *in);
/* A number of items that follow, so no more than the frame has bytes. */
size_t rfl_get_count(rfl_inbox *in);
/* With a terminator. */
rfl_string rfl_get_bytes(rfl_inbox *in);
/* A field of exactly this size. */
void rfl_get_copy(rfl_inbox *in, void *out, size_t size);
const char *rfl_get_text(rfl_inbox *in);
rfl_status rfl_get_options(rfl_worker *w, rfl_arena *arena, rfl_inbox *in,
                           const riffle_option **out);
/* Fails if more was read than the frame has. */
rfl_status rfl_inbox_check(rfl_worker *w, const rfl_inbox *in);

#define rfl_message_fail(w) rfl_fail(w, RFL_CORRUPT, "a task's order or output is damaged")
