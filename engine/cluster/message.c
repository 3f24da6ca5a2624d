#include "engine/cluster/message.h"

#include <xxhash.h>

enum { HEADER = 2 * sizeof(uint64_t) };

static uint8_t *extend(rfl_outbox *out, size_t size) {
    size_t start = RFL_MAX(out->bytes.size, HEADER);
    if (out->status == RFL_OK) out->status = rfl_buffer_reserve(out->w, &out->bytes, HEADER + size);
    if (out->status != RFL_OK) return NULL;
    out->bytes.size = start + size;
    return out->bytes.data + start;
}

void rfl_put_number(rfl_outbox *out, uint64_t number) {
    uint8_t *room = extend(out, sizeof number);
    if (room) memcpy(room, &number, sizeof number);
}

uint8_t *rfl_put_room(rfl_outbox *out, size_t size) {
    rfl_put_number(out, size);
    uint8_t *room = extend(out, size + 1);
    if (room) room[size] = 0;
    return room;
}

void rfl_put_bytes(rfl_outbox *out, const void *data, size_t size) {
    uint8_t *room = rfl_put_room(out, size);
    if (room && size) memcpy(room, data, size);
}

void rfl_put_text(rfl_outbox *out, const char *text) {
    rfl_put_bytes(out, text, text ? strlen(text) + 1 : 0);
}

void rfl_put_options(rfl_outbox *out, const riffle_option *options) {
    size_t count = 0;
    while (options && options[count].name) count++;
    rfl_put_number(out, count);
    for (size_t i = 0; i < count; i++) {
        rfl_put_text(out, options[i].name);
        rfl_put_text(out, options[i].value);
    }
}

rfl_status rfl_outbox_seal(rfl_outbox *out, rfl_string *frame) {
    if (!extend(out, 0)) return out->status;
    uint64_t size = out->bytes.size - HEADER;
    uint64_t header[] = {size, XXH3_64bits(out->bytes.data + HEADER, size)};
    memcpy(out->bytes.data, header, HEADER);
    *frame = (rfl_string){(const char *)out->bytes.data, out->bytes.size};
    out->bytes.size = 0;
    return RFL_OK;
}

rfl_status rfl_frame_take(rfl_worker *w, rfl_string *message, rfl_string *frame) {
    if (message->size < HEADER || rfl_load64(message->data) > message->size - HEADER)
        return rfl_message_fail(w);
    *frame = (rfl_string){message->data, HEADER + rfl_load64(message->data)};
    *message = (rfl_string){frame->data + frame->size, message->size - frame->size};
    return RFL_OK;
}

rfl_status rfl_inbox_open(rfl_worker *w, rfl_string *message, rfl_inbox *out) {
    rfl_string frame;
    RFL_TRY(rfl_frame_take(w, message, &frame));
    *out = (rfl_inbox){{frame.data + HEADER, frame.size - HEADER}};
    if (XXH3_64bits(out->rest.data, out->rest.size) == rfl_load64(frame.data + sizeof(uint64_t)))
        return RFL_OK;
    return rfl_message_fail(w);
}

static const char *take(rfl_inbox *in, uint64_t size) {
    in->overrun |= size > in->rest.size;
    if (in->overrun) return NULL;
    in->rest = (rfl_string){in->rest.data + size, in->rest.size - size};
    return in->rest.data - size;
}

uint64_t rfl_get_number(rfl_inbox *in) {
    const char *bytes = take(in, sizeof(uint64_t));
    return bytes ? rfl_load64(bytes) : 0;
}

size_t rfl_get_count(rfl_inbox *in) {
    uint64_t count = rfl_get_number(in);
    in->overrun |= count > in->rest.size;
    return in->overrun ? 0 : count;
}

rfl_string rfl_get_bytes(rfl_inbox *in) {
    size_t size = rfl_get_count(in);
    const char *bytes = take(in, size + 1);
    if (bytes && !bytes[size]) return (rfl_string){bytes, size};
    in->overrun = true;
    return RFL_STRING("");
}

void rfl_get_copy(rfl_inbox *in, void *out, size_t size) {
    rfl_string bytes = rfl_get_bytes(in);
    in->overrun |= bytes.size != size;
    if (in->overrun)
        memset(out, 0, size);
    else
        memcpy(out, bytes.data, size);
}

const char *rfl_get_text(rfl_inbox *in) {
    rfl_string text = rfl_get_bytes(in);
    return text.size ? text.data : NULL;
}

rfl_status rfl_get_options(rfl_worker *w, rfl_arena *arena, rfl_inbox *in,
                           const riffle_option **out) {
    size_t count = rfl_get_count(in);
    riffle_option *options;
    RFL_NEW(w, arena, options, count + 1);
    for (size_t i = 0; i < count; i++) {
        options[i].name = rfl_get_text(in);
        options[i].value = rfl_get_text(in);
    }
    *out = options;
    return RFL_OK;
}

rfl_status rfl_inbox_check(rfl_worker *w, const rfl_inbox *in) {
    return in->overrun ? rfl_message_fail(w) : RFL_OK;
}
