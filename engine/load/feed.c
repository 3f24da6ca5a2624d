#include "engine/load/feed.h"

#include <inttypes.h>
#include <stdio.h>

#include "engine/load/batches.h"
#include "engine/load/input.h"
#include "kernels/threads/loop.h"

enum {
    MOST_OPEN = 128,
    CHUNKS_PER_THREAD = 2, /* in a round */
    EXPANSION = 16,        /* how much text a byte of an archive is expected to give */
};

/* An open input, and what has come of it so far. */
typedef struct {
    rfl_input input;
    size_t share;        /* of this round, in bytes */
    rfl_parcel *parcels; /* that wait for their turn */
    rfl_parcel **last;
    rfl_remarks remarks; /* of those that have had it; without the bad rows */
} stream;

/* Stages a passage or, without a parcel, fills a window. */
typedef struct {
    stream *stream;
    rfl_passage passage;
    rfl_parcel *parcel;
} chore;

typedef struct {
    riffle_db *db;
    const rfl_load_settings *settings;
    rfl_load_schema *schema;
    rfl_segments *segments;
    rfl_feed_summary *summary;
    const riffle_input *inputs;
    uint64_t *sizes, total_size; /* 0 where it is not known */
    size_t count, opened, ended;
    stream *streams[MOST_OPEN]; /* input i is at i % MOST_OPEN, from `ended` to `opened` */
    size_t waiting_bytes;
    rfl_buffer chores;
    rfl_stage *stages; /* one for each thread */
    FILE *bad_rows;
} feed;

static const char *name_of(const char *path) {
    return strcmp(path, "-") ? path : "standard input";
}

static stream *stream_at(const feed *f, size_t input) {
    return f->streams[input % MOST_OPEN];
}

static rfl_status open_stream(rfl_worker *w, feed *f) {
    stream *s;
    RFL_TRY_ALLOC(s, rfl_allocate(w, 1, sizeof *s));
    *s = (stream){.last = &s->parcels};
    f->streams[f->opened % MOST_OPEN] = s;
    return rfl_input_open(w, f->settings, &f->schema->header, f->inputs[f->opened++].path,
                          &s->input);
}

static void close_first_stream(feed *f) {
    stream *s = stream_at(f, f->ended++);
    f->summary->input_bytes += s->input.source.consumed;
    while (s->parcels) s->parcels = rfl_parcel_free(s->parcels);
    rfl_remarks_free(&s->remarks);
    rfl_input_close(&s->input);
    rfl_free(s);
}

static bool is_drained(const stream *s) {
    return s->input.exhausted && !s->input.next.filled;
}

/* ---- A round ---- */

/* Gives each of the first inputs its share of a round, and says where they end. Only regular files
 * are read ahead of their turn: whoever writes to a pipe may be waiting for an earlier one. */
static rfl_status share_round(rfl_worker *w, feed *f, size_t *end) {
    size_t threads = rfl_parallelism(w), for_one = CHUNKS_PER_THREAD * f->settings->chunk_size;
    size_t room = threads * for_one, i = f->ended;
    for (; i < f->count && i < f->ended + MOST_OPEN && room; i++) {
        bool may_run_ahead = f->sizes[i] && f->waiting_bytes < w->context->budget.limit / 16;
        if (i > f->ended && !may_run_ahead) break;
        if (i == f->opened) RFL_TRY(open_stream(w, f));
        stream *s = stream_at(f, i);
        const rfl_source *source = &s->input.source;
        if (is_drained(s)) continue;
        s->share = source->archive && source->is_regular && i + 1 < f->count ? for_one : room;
        uint64_t expected =
            source->archive ? EXPANSION * source->size : source->size - source->consumed;
        room -= RFL_MIN(room, source->is_regular ? RFL_MIN(s->share, expected) : room);
    }
    *end = i;
    return RFL_OK;
}

static rfl_status do_chore(rfl_worker *w, void *context, size_t item) {
    const feed *f = context;
    const chore *c = (const chore *)f->chores.data + item;
    if (!c->parcel) return rfl_input_fill(w, &c->stream->input, c->stream->share);
    return rfl_parcel_make(w, f->settings, &f->stages[w->id], &c->passage, c->parcel);
}

static rfl_status add_chore(rfl_worker *w, feed *f, chore c) {
    return rfl_buffer_append(w, &f->chores, &c, sizeof c);
}

static rfl_status do_chores(rfl_worker *w, feed *f) {
    size_t count = f->chores.size / sizeof(chore);
    RFL_TRY(rfl_parallel_for(w, count, do_chore, f));
    for (size_t i = 0; i < count; i++) {
        const rfl_parcel *parcel = ((const chore *)f->chores.data)[i].parcel;
        if (parcel && parcel->chunk) f->waiting_bytes += parcel->chunk->size;
    }
    f->chores.size = 0;
    return RFL_OK;
}

/* Files that fill most of a round take all threads in turn; the others are filled side by side. */
static rfl_status fill_windows(rfl_worker *w, feed *f, size_t end) {
    for (size_t i = f->ended; i < end; i++) {
        stream *s = stream_at(f, i);
        const rfl_source *source = &s->input.source;
        if (s->input.exhausted || s->input.next.filled) continue;
        bool large = rfl_source_reads_in_parallel(source) &&
                     source->size - source->consumed > CHUNKS_PER_THREAD * f->settings->chunk_size;
        RFL_TRY(large ? rfl_input_fill(w, &s->input, s->share) : add_chore(w, f, (chore){s}));
    }
    return do_chores(w, f);
}

static rfl_status add_parcel(rfl_worker *w, feed *f, stream *s, size_t passage) {
    rfl_parcel *parcel;
    RFL_TRY_ALLOC(parcel, rfl_allocate(w, 1, sizeof *parcel));
    *parcel = (rfl_parcel){0};
    *s->last = parcel;
    s->last = &parcel->next;
    return add_chore(w, f, (chore){s, rfl_input_passage(&s->input, passage), parcel});
}

static rfl_status stage_windows(rfl_worker *w, feed *f, size_t end) {
    /* Reading ahead is the longest chore, and so comes first. */
    for (size_t i = f->ended; i < end; i++) {
        stream *s = stream_at(f, i);
        if (!s->input.exhausted && !rfl_source_reads_in_parallel(&s->input.source))
            RFL_TRY(add_chore(w, f, (chore){s}));
    }
    for (size_t i = f->ended; i < end; i++) {
        stream *s = stream_at(f, i);
        size_t passages = s->input.next.filled ? rfl_input_advance(&s->input) : 0;
        for (size_t passage = 0; passage < passages; passage++)
            RFL_TRY(add_parcel(w, f, s, passage));
    }
    return do_chores(w, f);
}

/* ---- Handing on, in order ---- */

static rfl_status take_remarks(rfl_worker *w, const feed *f, rfl_remarks *all, rfl_remarks *more) {
    for (size_t i = 0; i < RFL_REMARK_COUNT; i++) {
        if (!all->tallies[i].count)
            all->tallies[i].first_line = all->lines + more->tallies[i].first_line;
        all->tallies[i].count += more->tallies[i].count;
    }
    all->lines += more->lines;
    if (!all->first_cause.data) {
        all->first_cause = more->first_cause;
        more->first_cause = (rfl_buffer){0};
    }
    const rfl_buffer *rows = &more->bad_rows;
    rfl_buffer *store = f->settings->bad_row_store;
    if (store && rows->size) return rfl_buffer_append(w, store, rows->data, rows->size);
    if (!f->bad_rows || !rows->size) return RFL_OK;
    if (fwrite(rows->data, 1, rows->size, f->bad_rows) == rows->size && !fflush(f->bad_rows))
        return RFL_OK;
    return rfl_fail_errno(w, "cannot write %s", f->settings->bad_rows);
}

static rfl_status admit(rfl_worker *w, feed *f, rfl_parcel *parcel, const char *name,
                        const char *format) {
    rfl_chunk *chunk = parcel->chunk;
    rfl_status status = rfl_load_schema_admit(f->schema, chunk, parcel->evidence);
    if (status != RFL_OK) rfl_error_prefix(w, "%s", name);
    f->summary->rows += chunk->rows;
    if (!f->summary->format && chunk->column_count) f->summary->format = format;
    if (status != RFL_OK || !f->segments) return status;
    parcel->chunk = NULL;
    return rfl_segments_add(w, f->segments, chunk);
}

static rfl_status deliver(rfl_worker *w, feed *f, stream *s, rfl_parcel *parcel) {
    const char *name = name_of(s->input.path);
    RFL_TRY(take_remarks(w, f, &s->remarks, &parcel->remarks));
    rfl_chunk *chunk = parcel->chunk;
    if (!chunk) {
        w->error = parcel->error;
        if (s->input.format && parcel->error.status != RFL_IO)
            rfl_error_prefix(w, "%s, line %" PRIu64, name, s->remarks.lines + 1);
        else
            rfl_error_prefix(w, "%s", name);
        return parcel->error.status;
    }
    f->waiting_bytes -= chunk->size;
    return admit(w, f, parcel, name, s->input.reader.format);
}

static void tell_remarks(const feed *f, const char *name, const rfl_remarks *remarks) {
    static const char *const words[][2] = {
        [RFL_REMARK_EMPTY] = {"empty row", "skipped (--keep-empty-rows keeps bare delimiters)"},
        [RFL_REMARK_SHORT] = {"short row", "padded with NULLs"},
        [RFL_REMARK_UNMATCHED] = {"unmatched line", "kept whole in the column \"unparsed\""},
    };
    for (size_t i = 0; i < RFL_LENGTH(words); i++) {
        rfl_tally tally = remarks->tallies[i];
        if (tally.count)
            rfl_db_notice(f->db, "%s: %" PRIu64 " %s%s %s, the first at line %" PRIu64, name,
                          tally.count, words[i][0], tally.count > 1 ? "s" : "", words[i][1],
                          tally.first_line + 1);
    }
    rfl_tally western = remarks->tallies[RFL_REMARK_WESTERN],
              bad = remarks->tallies[RFL_REMARK_BAD];
    if (western.count)
        rfl_db_notice(f->db,
                      "%s: bytes that are not UTF-8 are read as Windows-1252, the first at line "
                      "%" PRIu64 "; see --charset",
                      name, western.first_line + 1);
    if (bad.count)
        rfl_db_notice(
            f->db, "%s: %" PRIu64 " bad row%s set aside in %s, the first at line %" PRIu64 ": %s",
            name, bad.count, bad.count > 1 ? "s" : "", f->settings->bad_rows, bad.first_line + 1,
            (const char *)remarks->first_cause.data);
}

static rfl_status tell_guess(rfl_worker *w, const feed *f, const char *name, rfl_guess guess) {
    rfl_feed_summary *summary = f->summary;
    if (guess.notice) rfl_db_notice(f->db, "%s: %s; see --%s", name, guess.notice, guess.option);
    const char *cells[] = {name, guess.option, guess.value};
    for (size_t i = 0; f->settings->dry_run && i < RFL_LENGTH(cells); i++) {
        rfl_string text = rfl_string_of(cells[i]);
        RFL_TRY_ALLOC(text.data, rfl_arena_copy(w, &f->schema->arena, text));
        RFL_GROW(w, &f->schema->arena, summary->guesses, summary->guess_cells);
        summary->guesses[summary->guess_cells++].string = text;
    }
    return RFL_OK;
}

static rfl_status end_stream(rfl_worker *w, feed *f, const stream *s) {
    const rfl_input *input = &s->input;
    const char *name = name_of(input->path);
    RFL_TRY(tell_guess(w, f, name, (rfl_guess){"format", input->reader.format}));
    if (input->source.archive) {
        rfl_guess guess = {"compression", rfl_archive_name(input->source.archive)};
        RFL_TRY(tell_guess(w, f, name, guess));
    }
    if (!input->format->verbatim)
        RFL_TRY(tell_guess(w, f, name, (rfl_guess){"charset", input->source.charset.name}));
    for (size_t i = 0; i < input->reader.guess_count; i++)
        RFL_TRY(tell_guess(w, f, name, input->reader.guesses[i]));
    tell_remarks(f, name, &s->remarks);
    rfl_status status = rfl_load_schema_end_input(f->schema, name);
    if (status != RFL_OK) rfl_error_prefix(w, "%s", name);
    return status;
}

static rfl_status hand_on(rfl_worker *w, feed *f) {
    while (f->ended < f->opened) {
        stream *s = stream_at(f, f->ended);
        for (; s->parcels; s->parcels = rfl_parcel_free(s->parcels))
            RFL_TRY(deliver(w, f, s, s->parcels));
        s->last = &s->parcels;
        if (!is_drained(s)) break;
        RFL_TRY(end_stream(w, f, s));
        close_first_stream(f);
    }
    uint64_t done = f->summary->input_bytes;
    for (size_t i = f->ended; i < f->opened; i++) done += stream_at(f, i)->input.source.consumed;
    rfl_db_progress(f->db, done, f->total_size);
    return RFL_OK;
}

/* ---- Arrow streams ---- */

/* Puts the input's name before an error that is about it. */
static rfl_status blame(rfl_worker *w, const char *name, rfl_status status) {
    if (rfl_is_bad_input(status)) rfl_error_prefix(w, "%s", name);
    return status;
}

static rfl_status feed_batches(rfl_worker *w, feed *f, rfl_batches *batches) {
    const char *name = batches->name, *format = f->schema->table->field_count ? NULL : "arrow";
    do {
        rfl_parcel *parcels;
        rfl_status status = blame(w, name, rfl_batches_next(w, batches, f->stages, &parcels));
        for (; parcels; parcels = rfl_parcel_free(parcels))
            if (status == RFL_OK) status = admit(w, f, parcels, name, format);
        RFL_TRY(status);
        rfl_db_progress(f->db, f->summary->input_bytes + batches->bytes, 0);
    } while (!rfl_batches_are_drained(batches));
    f->summary->input_bytes += batches->bytes;
    RFL_TRY(tell_guess(w, f, name, (rfl_guess){"format", "arrow"}));
    return blame(w, name, rfl_load_schema_end_input(f->schema, name));
}

/* Releases the stream at once, since it may hold a file open. */
static rfl_status feed_arrow(rfl_worker *w, feed *f, riffle_input input) {
    rfl_batches batches;
    if (!input.path) input.path = "the Arrow stream";
    rfl_status status = blame(w, input.path, rfl_batches_open(w, f->settings, input, &batches));
    if (status == RFL_OK) status = feed_batches(w, f, &batches);
    rfl_batches_close(&batches);
    if (input.stream->release) input.stream->release(input.stream);
    f->opened = ++f->ended;
    return status;
}

/* ---- Before and after ---- */

static rfl_status examine_inputs(rfl_worker *w, feed *f) {
    bool all_known = true;
    RFL_NEW(w, &f->schema->arena, f->sizes, f->count);
    for (size_t i = 0; i < f->count; i++) {
        const char *path = f->inputs[i].path;
        if (!f->inputs[i].stream) {
            RFL_TRY_ALLOC(path, rfl_load_locate(w, &f->schema->arena, f->settings, path));
            RFL_TRY(blame(w, name_of(path), rfl_source_examine(w, path, &f->sizes[i])));
        }
        f->total_size += f->sizes[i];
        all_known &= f->sizes[i] > 0;
    }
    if (!all_known) f->total_size = 0;
    return RFL_OK;
}

static rfl_status open_bad_rows(rfl_worker *w, feed *f) {
    const char *path = f->settings->bad_rows;
    if (!path || f->settings->dry_run || f->settings->bad_row_store) return RFL_OK;
    for (size_t i = 0; i < f->count; i++)
        if (!f->inputs[i].stream && rfl_source_is_file(f->inputs[i].path, path))
            return rfl_fail(w, RFL_INVALID, "--bad-rows would overwrite the input %s", path);
    f->bad_rows = fopen(path, "we");
    return f->bad_rows ? RFL_OK : rfl_fail_errno(w, "cannot write %s", path);
}

static rfl_status run(rfl_worker *w, feed *f) {
    RFL_NEW(w, &f->schema->arena, f->stages, w->context->threads);
    RFL_TRY(examine_inputs(w, f));
    RFL_TRY(open_bad_rows(w, f));
    while (f->ended < f->count) {
        if (f->inputs[f->ended].stream) {
            RFL_TRY(feed_arrow(w, f, f->inputs[f->ended]));
            continue;
        }
        size_t end;
        RFL_TRY(share_round(w, f, &end));
        RFL_TRY(fill_windows(w, f, end));
        RFL_TRY(stage_windows(w, f, end));
        RFL_TRY(hand_on(w, f));
    }
    return RFL_OK;
}

rfl_status rfl_feed(rfl_load_schema *schema, rfl_segments *segments, const riffle_input *inputs,
                    size_t count, rfl_feed_summary *out) {
    rfl_worker *w = schema->db->w;
    *out = (rfl_feed_summary){0};
    feed f = {schema->db, schema->settings, schema, segments, out, inputs, .count = count};
    rfl_status status = run(w, &f);
    while (f.ended < f.opened) close_first_stream(&f);
    for (size_t i = 0; f.stages && i < w->context->threads; i++) rfl_stage_free(&f.stages[i]);
    rfl_buffer_free(&f.chores);
    if (f.bad_rows && fclose(f.bad_rows) && status == RFL_OK)
        return rfl_fail_errno(w, "cannot write %s", f.settings->bad_rows);
    return status;
}
