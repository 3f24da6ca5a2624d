#include "engine/cluster/piece.h"

#include "engine/load/state.h"
#include "formats/words/lines.h"

void rfl_findings_put(rfl_outbox *out, const rfl_load_schema *schema) {
    rfl_put_number(out, schema ? schema->names.count : 0);
    for (size_t i = 0; schema && i < schema->names.count; i++) {
        rfl_put_bytes(out, schema->names.items[i].data, schema->names.items[i].size);
        rfl_put_bytes(out, &schema->columns[i].evidence, sizeof(rfl_evidence));
    }
}

rfl_status rfl_findings_get(rfl_worker *w, rfl_arena *arena, rfl_inbox *in, rfl_finding **out,
                            size_t *count) {
    *count = rfl_get_count(in);
    RFL_NEW(w, arena, *out, *count);
    for (rfl_finding *found = *out; found < *out + *count; found++) {
        found->name = rfl_get_bytes(in);
        RFL_TRY_ALLOC(found->name.data, rfl_arena_copy(w, arena, found->name));
        rfl_get_copy(in, &found->evidence, sizeof found->evidence);
    }
    return rfl_inbox_check(w, in);
}

typedef struct {
    rfl_load_schema schema; /* first, for its listener */
    rfl_task *task;
    rfl_load_settings settings;
    rfl_segments *segments;
    rfl_feed_summary fed;
    rfl_xml_loaded xml;
    rfl_buffer bad_rows;
    rfl_outbox events;
} piece;

static void note_notice(void *user, const char *message) {
    rfl_outbox *events = &((piece *)user)->events;
    rfl_put_number(events, RFL_EVENT_NOTICE);
    rfl_put_bytes(events, message, strlen(message));
}

static void note_input(rfl_load_schema *schema, const char *name) {
    rfl_outbox *events = &((piece *)schema)->events;
    rfl_put_number(events, RFL_EVENT_INPUT);
    rfl_put_bytes(events, name, strlen(name));
    uint8_t *had = rfl_put_room(events, schema->names.count);
    for (size_t i = 0; had && i < schema->names.count; i++)
        had[i] = schema->columns[i].last_input > schema->inputs;
}

static rfl_status get_inputs(piece *self, riffle_input **out, size_t *count) {
    rfl_task *task = self->task;
    rfl_worker *w = task->db->w;
    *count = rfl_get_count(&task->order);
    if (task->stream_count && task->stream_count != *count)
        return rfl_fail(w, RFL_INVALID, "%zu streams were given for %zu paths", task->stream_count,
                        *count);
    RFL_NEW(w, &task->arena, *out, *count);
    for (size_t i = 0; i < *count; i++) {
        riffle_input *input = &(*out)[i];
        *input = (riffle_input){rfl_get_bytes(&task->order).data,
                                task->stream_count ? task->streams[i] : NULL};
        self->settings.has_files |= !input->stream;
        if (input->stream && (self->settings.is_xml || self->settings.format == &rfl_text_format))
            return rfl_fail(w, RFL_INVALID,
                            "a table of XML or plain text cannot take the rows of %s", input->path);
    }
    return RFL_OK;
}

static rfl_status read_xml(piece *self, const riffle_option *options, const riffle_input *inputs,
                           size_t count) {
    rfl_task *task = self->task;
    const char **paths;
    RFL_NEW(task->db->w, &task->arena, paths, count);
    for (size_t i = 0; i < count; i++) paths[i] = inputs[i].path;
    RFL_TRY(
        rfl_xml_load(task->db, task->change, &self->settings, options, paths, count, &self->xml));
    self->fed = (rfl_feed_summary){self->xml.records, self->xml.input_bytes, "xml"};
    return RFL_OK;
}

static rfl_status read_inputs(piece *self) {
    rfl_task *task = self->task;
    rfl_worker *w = task->db->w;
    rfl_load_settings *settings = &self->settings;
    const riffle_option *options;
    riffle_input *inputs;
    rfl_finding *known;
    size_t count, known_count;
    RFL_TRY(rfl_task_begin_change(task));
    RFL_TRY(rfl_get_options(w, &task->arena, &task->order, &options));
    RFL_TRY(rfl_load_settings_read(w, options, settings));
    settings->is_xml = rfl_get_number(&task->order);
    if (rfl_get_number(&task->order)) RFL_TRY(rfl_load_settings_use_text(w, settings));
    settings->directory = task->directory;
    settings->bad_row_store = &self->bad_rows;
    RFL_TRY(get_inputs(self, &inputs, &count));
    RFL_TRY(rfl_findings_get(w, &task->arena, &task->order, &known, &known_count));
    if (settings->is_xml) return read_xml(self, options, inputs, count);

    const rfl_table *base = rfl_load_base(settings, task->base);
    RFL_TRY(rfl_load_schema_open(task->db, settings, base, &self->schema));
    self->schema.listener = note_input;
    self->schema.is_partial = known_count == 0;
    for (size_t i = 0; i < known_count; i++)
        RFL_TRY(rfl_load_schema_learn(&self->schema, known[i].name, &known[i].evidence));
    RFL_TRY(rfl_segments_open(w, &self->schema, task->change, rfl_memory_available(w) / 8 * 5,
                              &self->segments));
    RFL_TRY(rfl_feed(&self->schema, self->segments, inputs, count, &self->fed));
    return rfl_segments_finish(w, self->segments);
}

static rfl_status send_report(piece *self) {
    rfl_task *task = self->task;
    rfl_outbox *out = &task->output;
    const rfl_segment_record *records;
    size_t count;
    rfl_string events;
    RFL_TRY(rfl_outbox_seal(&self->events, &events));
    RFL_TRY(rfl_task_hand_over(task, &records, &count));
    rfl_findings_put(out, &self->schema);
    rfl_put_number(out, self->fed.rows);
    rfl_put_number(out, self->fed.input_bytes);
    rfl_put_text(out, self->fed.format);
    rfl_put_bytes(out, &self->xml, sizeof self->xml);
    for (size_t i = 0; i < self->settings.rename_count; i++)
        rfl_put_number(out, self->schema.renamed[i]);
    const rfl_names *order = &self->schema.order;
    rfl_put_number(out, order->count);
    for (size_t i = 0; i < order->count; i++)
        rfl_put_bytes(out, order->items[i].data, order->items[i].size);
    rfl_put_bytes(out, self->bad_rows.data, self->bad_rows.size);
    rfl_put_bytes(out, events.data, events.size);
    rfl_task_put_segments(task, records, count);
    return rfl_task_send(task);
}

rfl_status rfl_load_task(rfl_task *task) {
    riffle_db *db = task->db;
    piece self = {.task = task, .events = {db->w}};
    riffle_notice_fn *on_notice = db->on_notice;
    void *notice_user = db->notice_user;
    riffle_on_notice(db, note_notice, &self);
    rfl_status status = read_inputs(&self);
    riffle_on_notice(db, on_notice, notice_user);
    if (status == RFL_OK) status = send_report(&self);
    rfl_segments_close(self.segments);
    rfl_buffer_free(&self.events.bytes);
    rfl_buffer_free(&self.bad_rows);
    rfl_arena_free(&self.schema.arena);
    rfl_arena_free(&self.settings.arena);
    return status;
}
