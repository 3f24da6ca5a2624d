#include "formats/arrow/export.h"

#include <stdio.h>

#include "formats/value/cast.h"
#include "formats/value/utf8.h"

/* ---- Columns ---- */

/* Writes bits [at, at + count), each the opposite of its flag; without flags, ones. */
static rfl_status put_bits(rfl_worker *w, rfl_buffer *bits, size_t at, const uint8_t *unset,
                           size_t count) {
    RFL_TRY(rfl_buffer_zeros(w, bits, rfl_words_for(at + count) * sizeof(uint64_t) - bits->size));
    uint64_t *words = (uint64_t *)bits->data;
    if (!unset) rfl_bits_set(words, at, at + count);
    for (size_t i = 0; unset && i < count; i++)
        words[(at + i) / 64] |= (uint64_t)!unset[i] << (at + i) % 64;
    return RFL_OK;
}

/* A column has no bitmap until its first NULL. */
static rfl_status put_validity(rfl_worker *w, rfl_arrow_column *column, const uint8_t *nulls,
                               size_t count) {
    size_t more = 0;
    for (size_t i = 0; nulls && i < count; i++) more += nulls[i];
    if (more && !column->nulls) RFL_TRY(put_bits(w, &column->validity, 0, NULL, column->rows));
    column->nulls += more;
    if (!column->nulls) return RFL_OK;
    return put_bits(w, &column->validity, column->rows, more ? nulls : NULL, count);
}

/* Adds `count` uninitialised values. NULL without memory. */
static void *extend(rfl_worker *w, rfl_buffer *values, size_t count, size_t size) {
    if (rfl_buffer_reserve(w, values, count * size) != RFL_OK) return NULL;
    values->size += count * size;
    return values->data + values->size - count * size;
}

static rfl_status put_booleans(rfl_worker *w, rfl_arrow_column *column, const int64_t *in,
                               size_t count) {
    uint8_t *falses;
    RFL_SCRATCH(w, falses, count);
    for (size_t i = 0; i < count; i++) falses[i] = !in[i];
    return put_bits(w, &column->values, column->rows, falses, count);
}

/* Some readers follow an index even under a NULL, so it gets 0. */
static rfl_status put_narrow(rfl_worker *w, rfl_buffer *values, rfl_vector in, size_t count) {
    int32_t *restrict out;
    RFL_TRY_ALLOC(out, extend(w, values, count, sizeof *out));
    for (size_t i = 0; i < count; i++) out[i] = (int32_t)in.ints[i];
    for (size_t i = 0; in.nulls && i < count; i++) out[i] = in.nulls[i] ? 0 : out[i];
    return RFL_OK;
}

static rfl_status put_decimals(rfl_worker *w, rfl_buffer *values, rfl_vector in, size_t count) {
    rfl_number_range range = rfl_exact_range((rfl_type){RFL_DECIMAL, RFL_WIDE_DIGITS});
    rfl_wide *out;
    RFL_TRY_ALLOC(out, extend(w, values, count, sizeof *out));
    for (size_t i = 0; i < count; i++) {
        out[i] = rfl_vector_is_null(&in, i) ? 0 : rfl_exact_get(&in, i);
        if (!rfl_range_holds(range, out[i]))
            return rfl_fail(w, RFL_INVALID, "Arrow has no number of 39 digits; cast it to text");
    }
    return RFL_OK;
}

static size_t text_size(const rfl_vector *in, size_t i) {
    return rfl_vector_is_null(in, i) ? 0 : in->strings[i].size;
}

/* Moves that overlap take the place of a call, and read nothing past the text. */
RFL_INLINE void copy_text(uint8_t *to, const char *from, size_t size) {
    if (size > 64) {
        memcpy(to, from, size);
    } else if (size >= 16) {
        for (size_t at = 0; at < 64; at += 16)
            memcpy(to + RFL_MIN(at, size - 16), from + RFL_MIN(at, size - 16), 16);
    } else if (size >= 4) {
        for (size_t at = 0; at < 16; at += 4)
            memcpy(to + RFL_MIN(at, size - 4), from + RFL_MIN(at, size - 4), 4);
    } else if (size) {
        to[0] = (uint8_t)from[0];
        to[size / 2] = (uint8_t)from[size / 2];
        to[size - 1] = (uint8_t)from[size - 1];
    }
}

static rfl_status put_mended(rfl_worker *w, rfl_buffer *out, rfl_string text) {
    size_t sound = 0;
    for (size_t at = 0, size; at < text.size; at += size) {
        size = rfl_character_size(text, at);
        if (size > 1 || (uint8_t)text.data[at] < 0x80) continue;
        RFL_TRY(rfl_buffer_append(w, out, text.data + sound, at - sound));
        RFL_TRY(rfl_buffer_append(w, out, "\ufffd", 3));
        sound = at + 1;
    }
    return rfl_buffer_append(w, out, text.data + sound, text.size - sound);
}

/* Copies first and looks afterwards, as nearly all text is ASCII. */
static rfl_status put_texts(rfl_worker *w, rfl_arrow_column *column, rfl_vector in, size_t count) {
    rfl_buffer *text = &column->text;
    uint32_t *ends;
    if (!column->values.size) RFL_TRY(rfl_buffer_zeros(w, &column->values, sizeof *ends));
    RFL_TRY_ALLOC(ends, extend(w, &column->values, count, sizeof *ends));
    size_t begin = text->size, end = begin;
    for (size_t i = 0; i < count; i++) ends[i] = (uint32_t)(end += text_size(&in, i));
    uint8_t *start;
    RFL_TRY_ALLOC(start, extend(w, text, end - begin, 1));
    for (size_t i = 0, at = 0; i < count; i++) {
        size_t size = text_size(&in, i);
        copy_text(start + at, in.strings[i].data, size);
        at += size;
    }
    if (!rfl_is_ascii((rfl_string){(const char *)start, end - begin})) {
        text->size = begin;
        for (size_t i = 0; i < count; i++) {
            if (text_size(&in, i)) RFL_TRY(put_mended(w, text, in.strings[i]));
            ends[i] = (uint32_t)text->size;
        }
    }
    if (text->size <= INT32_MAX) return RFL_OK;
    return rfl_fail(w, RFL_UNSUPPORTED, "a batch of Arrow cannot hold over 2 GiB of text a column");
}

static rfl_status put_values(rfl_worker *w, rfl_arrow_column *column, rfl_vector in, size_t count) {
    if (column->dictionary) return put_narrow(w, &column->values, in, count);
    switch (column->type.kind) {
    case RFL_BOOLEAN: return put_booleans(w, column, in.ints, count);
    case RFL_DATE: return put_narrow(w, &column->values, in, count);
    case RFL_DECIMAL:
    case RFL_HUGEINT: return put_decimals(w, &column->values, in, count);
    case RFL_TEXT: return put_texts(w, column, in, count);
    default: return rfl_buffer_append(w, &column->values, in.data, count * sizeof *in.ints);
    }
}

rfl_status rfl_arrow_append(rfl_worker *w, rfl_arrow_column *column, const rfl_vector *values,
                            size_t count) {
    if (column->type.kind == RFL_NULL) {
        column->nulls += count;
    } else {
        rfl_mark mark = rfl_arena_mark(&w->scratch);
        RFL_TRY(put_values(w, column, *values, count));
        RFL_TRY(put_validity(w, column, values->nulls, count));
        rfl_arena_rewind(&w->scratch, mark);
    }
    column->rows += count;
    return RFL_OK;
}

rfl_status rfl_arrow_reserve(rfl_worker *w, rfl_arrow_column *column, size_t rows) {
    if (!column->rows || rows <= column->rows) return RFL_OK;
    size_t times = rfl_divide_up(rows - column->rows, column->rows);
    if (column->text.size)
        RFL_TRY(rfl_buffer_reserve(w, &column->text, column->text.size * times / 2 * 3));
    return rfl_buffer_reserve(w, &column->values, column->values.size * times);
}

void rfl_arrow_clear(rfl_arrow_column *column) {
    rfl_buffer_free(&column->validity);
    rfl_buffer_free(&column->values);
    rfl_buffer_free(&column->text);
    column->rows = column->nulls = 0;
}

/* ---- Arrays ---- */

/* The private data of an array. That of a dictionary is shared by all the batches that use it. */
typedef struct {
    atomic_size_t holders;
    const void *buffers[3];
    struct ArrowArray dictionary;
    struct ArrowArray children[]; /* and then a pointer to each */
} holdings;

static void release_array(struct ArrowArray *array) {
    holdings *held = array->private_data;
    array->release = NULL;
    if (atomic_fetch_sub(&held->holders, 1) > 1) return;
    for (int64_t i = 0; i < array->n_children; i++)
        if (held->children[i].release) release_array(&held->children[i]);
    if (held->dictionary.release) release_array(&held->dictionary);
    for (size_t i = 0; i < RFL_LENGTH(held->buffers); i++) rfl_free((void *)held->buffers[i]);
    rfl_free(held);
}

static rfl_status create_array(rfl_worker *w, size_t rows, size_t children,
                               struct ArrowArray *out) {
    holdings *held;
    size_t size = sizeof *held + children * (sizeof *held->children + sizeof(void *));
    RFL_TRY_ALLOC(held, rfl_allocate(w, size, 1));
    memset(held, 0, size);
    held->holders = 1;
    *out = (struct ArrowArray){
        (int64_t)rows,
        .n_buffers = 1,
        .n_children = (int64_t)children,
        .buffers = held->buffers,
        .children = (struct ArrowArray **)(held->children + children),
        .release = release_array,
        .private_data = held,
    };
    for (size_t i = 0; i < children; i++) out->children[i] = &held->children[i];
    return RFL_OK;
}

rfl_status rfl_arrow_finish(rfl_worker *w, rfl_arrow_column *column, struct ArrowArray *out) {
    bool has_text = column->type.kind == RFL_TEXT && !column->dictionary;
    if (has_text && !column->rows) RFL_TRY(put_texts(w, column, (rfl_vector){0}, 0));
    RFL_TRY(create_array(w, column->rows, 0, out));
    holdings *held = out->private_data;
    out->null_count = (int64_t)column->nulls;
    out->n_buffers = column->type.kind == RFL_NULL ? 0 : has_text ? 3 : 2;
    held->buffers[0] = column->validity.data;
    held->buffers[1] = column->values.data;
    held->buffers[2] = column->text.data;
    if (column->dictionary) {
        held->dictionary = *column->dictionary;
        out->dictionary = &held->dictionary;
        atomic_fetch_add(&((holdings *)held->dictionary.private_data)->holders, 1);
    }
    *column = (rfl_arrow_column){column->type, column->dictionary};
    return RFL_OK;
}

rfl_status rfl_arrow_finish_batch(rfl_worker *w, rfl_arrow_column *columns, size_t count,
                                  struct ArrowArray *out) {
    RFL_TRY(create_array(w, columns[0].rows, count, out));
    rfl_status status = RFL_OK;
    for (size_t i = 0; i < count && status == RFL_OK; i++)
        status = rfl_arrow_finish(w, &columns[i], out->children[i]);
    if (status != RFL_OK) release_array(out);
    return status;
}

void rfl_arrow_disown(const struct ArrowArray *array) {
    holdings *held = array->private_data;
    for (int64_t i = 0; i < array->n_children; i++) rfl_arrow_disown(&held->children[i]);
    if (array->dictionary) rfl_arrow_disown(array->dictionary);
    for (size_t i = 0; i < RFL_LENGTH(held->buffers); i++) rfl_disown((void *)held->buffers[i]);
    rfl_disown(held);
}

/* ---- Schemas ---- */

typedef struct {
    char format[16];
    struct ArrowSchema dictionary;
    struct ArrowSchema children[]; /* and then a pointer to each, and the name */
} description;

static void release_schema(struct ArrowSchema *schema) {
    description *held = schema->private_data;
    schema->release = NULL;
    for (int64_t i = 0; i < schema->n_children; i++)
        if (held->children[i].release) release_schema(&held->children[i]);
    if (held->dictionary.release) release_schema(&held->dictionary);
    rfl_free(held);
}

static rfl_status create_schema(rfl_worker *w, const char *format, rfl_string name, size_t children,
                                struct ArrowSchema *out) {
    description *held;
    size_t size = sizeof *held + children * (sizeof *held->children + sizeof(void *));
    RFL_TRY_ALLOC(held, rfl_allocate(w, size + name.size + 1, 1));
    rfl_disown(held);
    memset(held, 0, size + name.size + 1);
    *out = (struct ArrowSchema){
        memcpy(held->format, format, strlen(format)),
        memcpy((char *)held + size, name.data, name.size),
        .flags = children ? 0 : ARROW_FLAG_NULLABLE,
        .n_children = (int64_t)children,
        .children = (struct ArrowSchema **)(held->children + children),
        .release = release_schema,
        .private_data = held,
    };
    for (size_t i = 0; i < children; i++) out->children[i] = &held->children[i];
    return RFL_OK;
}

static rfl_status describe_column(rfl_worker *w, const rfl_arrow_column *column, rfl_string name,
                                  struct ArrowSchema *out) {
    static const char *const formats[] = {
        [RFL_NULL] = "n", [RFL_BOOLEAN] = "b", [RFL_INTEGER] = "l",      [RFL_FLOAT] = "g",
        [RFL_TEXT] = "u", [RFL_DATE] = "tdD",  [RFL_TIMESTAMP] = "tsu:", [RFL_HUGEINT] = "d:38,0",
    };
    char decimal[16];
    (void)snprintf(decimal, sizeof decimal, "d:%u,%u", column->type.precision, column->type.scale);
    const char *format = column->type.kind == RFL_DECIMAL ? decimal : formats[column->type.kind];
    if (!column->dictionary) return create_schema(w, format, name, 0, out);
    RFL_TRY(create_schema(w, "i", name, 0, out));
    out->dictionary = &((description *)out->private_data)->dictionary;
    return create_schema(w, format, RFL_STRING(""), 0, out->dictionary);
}

rfl_status rfl_arrow_describe(rfl_worker *w, const rfl_arrow_column *columns,
                              const rfl_string *names, size_t count, struct ArrowSchema *out) {
    RFL_TRY(create_schema(w, "+s", RFL_STRING(""), count, out));
    rfl_status status = RFL_OK;
    for (size_t i = 0; i < count && status == RFL_OK; i++)
        status = describe_column(w, &columns[i], names[i], out->children[i]);
    if (status != RFL_OK) release_schema(out);
    return status;
}
