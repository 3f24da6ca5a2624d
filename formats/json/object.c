#include "formats/json/object.h"

#include "formats/json/token.h"
#include "formats/source/spelling.h"

enum {
    BATCH = 64,       /* a row of the batch has a bit of a word */
    DEEPEST_PATH = 32 /* objects below this stay JSON text */
};

typedef struct path path;

/* What came at some place last time. */
typedef struct {
    rfl_string key; /* as written, from its opening quote to its colon */
    const path *parent;
    path *path;
} expectation;

/* A key, with those of the objects around it. */
struct path {
    rfl_string name;
    expectation first, next; /* inside it, and after it */
    rfl_string *cells;       /* of the batch; NULL until it has had a value that is not an object */
    uint64_t present, strings;
    size_t repeats; /* in the current row */
    path *next_touched;
    bool touched;
};

struct rfl_json_rows {
    rfl_stage *stage;
    rfl_mark mark;
    path root;
    rfl_names names;
    path **paths;
    path *touched, **last_touched; /* those with cells in the batch, in the order that they came */
    rfl_string records[BATCH];
    size_t count;
};

rfl_status rfl_json_rows_create(rfl_worker *w, rfl_stage *stage, rfl_json_rows **out) {
    RFL_NEW(w, &stage->arena, *out, 1);
    (*out)->stage = stage;
    (*out)->mark = rfl_arena_mark(&w->scratch);
    (*out)->last_touched = &(*out)->touched;
    return RFL_OK;
}

static rfl_status find_path(rfl_worker *w, rfl_json_rows *rows, rfl_string name, path **out) {
    rfl_arena *arena = &rows->stage->arena;
    uint32_t known = rows->names.count, place;
    RFL_TRY(rfl_names_add(w, arena, &rows->names, name, &place));
    if (place == known) {
        RFL_GROW(w, arena, rows->paths, known);
        RFL_NEW(w, arena, rows->paths[place], 1);
        rows->paths[place]->name = rows->names.items[place];
    }
    *out = rows->paths[place];
    return RFL_OK;
}

static rfl_status find_child(rfl_worker *w, rfl_json_rows *rows, const path *parent, rfl_string key,
                             path **out) {
    key = rfl_trim(key);
    if (!key.size) key = RFL_STRING("_");
    size_t prefix = parent->name.size ? parent->name.size + 1 : 0;
    char *name;
    RFL_TRY_ALLOC(name, rfl_arena_bytes(w, &w->scratch, prefix + key.size));
    if (prefix) {
        memcpy(name, parent->name.data, prefix - 1);
        name[prefix - 1] = '.';
    }
    for (size_t i = 0; i < key.size; i++) name[prefix + i] = key.data[i] ? key.data[i] : '_';
    return find_path(w, rows, (rfl_string){name, prefix + key.size}, out);
}

RFL_INLINE bool starts_with(rfl_string text, rfl_string start) {
    if (start.size > text.size) return false;
    size_t at = 0;
    for (; at + 8 < start.size; at += 8)
        if (rfl_load64(text.data + at) != rfl_load64(start.data + at)) return false;
    return !((rfl_load64(text.data + at) ^ rfl_load64(start.data + at))
             << 8 * (at + 8 - start.size));
}

static rfl_status learn_key(rfl_worker *w, rfl_json_rows *rows, rfl_string *text,
                            const path *parent, expectation *out) {
    const char *start = text->data;
    rfl_string key;
    path *found;
    if (!rfl_take(text, '"')) return rfl_json_expected(w, *text, "a key in double quotes");
    RFL_TRY(rfl_json_take_string(w, text, &key));
    rfl_json_skip_space(text);
    if (!rfl_take(text, ':')) return rfl_json_expected(w, *text, "a colon");
    RFL_TRY(find_child(w, rows, parent, key, &found));
    *out = (expectation){rfl_string_between(start, text->data), parent, found};
    return RFL_OK;
}

static rfl_status find_repeat(rfl_worker *w, rfl_json_rows *rows, path **place) {
    path *original = *place;
    while ((*place)->present >> rows->count & 1) {
        rfl_string name;
        RFL_TRY(rfl_name_repeat(w, &w->scratch, original->name, ++original->repeats, &name));
        RFL_TRY(find_path(w, rows, name, place));
    }
    return RFL_OK;
}

static rfl_status touch(rfl_worker *w, rfl_json_rows *rows, path *p) {
    if (!p->cells) RFL_NEW(w, &rows->stage->arena, p->cells, BATCH);
    p->touched = true;
    *rows->last_touched = p;
    rows->last_touched = &p->next_touched;
    return RFL_OK;
}

RFL_INLINE rfl_status take_cell(rfl_worker *w, rfl_json_rows *rows, rfl_string *text, path *p) {
    const char *start = text->data;
    bool is_string = rfl_take(text, '"');
    rfl_string value = {text->data, is_string ? rfl_json_plain_size(*text) : 0};
    if (is_string && value.size < text->size && text->data[value.size] == '"') {
        rfl_skip(text, value.size + 1);
    } else {
        rfl_string rest = *text, taken;
        RFL_TRY(is_string ? rfl_json_take_string(w, &rest, &taken) : rfl_json_take_value(w, &rest));
        *text = rest;
        value = is_string       ? taken
                : *start == 'n' ? (rfl_string){0}
                                : rfl_string_between(start, rest.data);
    }
    if (RFL_UNLIKELY(p->present >> rows->count & 1)) RFL_TRY(find_repeat(w, rows, &p));
    if (RFL_UNLIKELY(!p->touched)) RFL_TRY(touch(w, rows, p));
    p->cells[rows->count] = value;
    p->present |= UINT64_C(1) << rows->count;
    p->strings |= (uint64_t)is_string << rows->count;
    p->repeats = 1;
    return RFL_OK;
}

/* Takes the opening of an object that has members. */
RFL_INLINE bool take_opening(rfl_string *text) {
    rfl_string rest = *text;
    if (!rfl_take(&rest, '{')) return false;
    rfl_json_skip_space(&rest);
    if (rest.size && *rest.data == '}') return false;
    *text = rest;
    return true;
}

/* The members of an object, and its closing. Calls itself at most DEEPEST_PATH deep. */
static rfl_status take_members(rfl_worker *w, rfl_json_rows *rows, rfl_string *rest, path *parent,
                               int depth) {
    rfl_string text = *rest;
    for (expectation *expected = &parent->first;;) {
        if (RFL_LIKELY(expected->parent == parent && starts_with(text, expected->key))) {
            rfl_skip(&text, expected->key.size);
        } else {
            *rest = text;
            RFL_TRY(learn_key(w, rows, rest, parent, expected));
            text = *rest;
        }
        path *member = expected->path;
        rfl_json_skip_space(&text);
        if (depth < DEEPEST_PATH && take_opening(&text)) {
            *rest = text;
            RFL_TRY(take_members(w, rows, rest, member, depth + 1));
            text = *rest;
        } else {
            RFL_TRY(take_cell(w, rows, &text, member));
        }
        rfl_json_skip_space(&text);
        if (!rfl_take(&text, ',')) break;
        rfl_json_skip_space(&text);
        expected = &member->next;
    }
    if (!rfl_take(&text, '}')) return rfl_json_expected(w, text, "a comma or }");
    *rest = text;
    return RFL_OK;
}

static rfl_status take_record(rfl_worker *w, rfl_json_rows *rows, rfl_string text) {
    rfl_json_skip_space(&text);
    if (!text.size || *text.data != '{') return rfl_json_expected(w, text, "an object");
    RFL_TRY(take_opening(&text) ? take_members(w, rows, &text, &rows->root, 0)
                                : rfl_json_take_value(w, &text));
    rfl_json_skip_space(&text);
    return text.size ? rfl_json_expected(w, text, "nothing after the object") : RFL_OK;
}

/* A bad record must leave no value, and must not decide the order of columns. The paths that only
 * it has touched are the last ones. */
static void forget_record(rfl_json_rows *rows) {
    rows->last_touched = &rows->touched;
    for (path *p = rows->touched, *next; p; p = next) {
        next = p->next_touched;
        p->cells[rows->count] = (rfl_string){0};
        p->present &= rfl_low_bits((unsigned)rows->count);
        p->strings &= p->present;
        p->touched = p->present != 0;
        if (p->touched)
            rows->last_touched = &p->next_touched;
        else
            p->next_touched = NULL;
    }
    *rows->last_touched = NULL;
}

rfl_status rfl_json_rows_add(rfl_worker *w, rfl_json_rows *rows, rfl_string record) {
    rfl_status status = take_record(w, rows, record);
    if (status == RFL_OK) {
        rows->records[rows->count++] = record;
        return rows->count == BATCH ? rfl_json_rows_flush(w, rows) : RFL_OK;
    }
    forget_record(rows);
    return status == RFL_INVALID ? rfl_stage_reject(w, rows->stage, record) : status;
}

/* JSON has no other way than a string to say NA or NaN, so those leave a column its numbers. */
static bool has_strings(const path *p) {
    for (uint64_t rows = p->strings; rows; rows &= rows - 1)
        if (rfl_spelling_kind(p->cells[__builtin_ctzll(rows)]) != RFL_NULL) return true;
    return false;
}

static rfl_status flush_path(rfl_worker *w, const rfl_json_rows *rows, const path *p) {
    uint32_t column;
    RFL_TRY(rfl_stage_column(w, rows->stage, p->name, 0, &column));
    unsigned *traits = rfl_stage_traits(rows->stage, column);
    if (!(*traits & RFL_TRAIT_STRINGS) && has_strings(p)) *traits |= RFL_TRAIT_STRINGS;
    return rfl_stage_put(w, rows->stage, column, p->cells, rows->count);
}

rfl_status rfl_json_rows_flush(rfl_worker *w, rfl_json_rows *rows) {
    while (rows->touched) {
        path *p = rows->touched;
        RFL_TRY(flush_path(w, rows, p));
        memset(p->cells, 0, rows->count * sizeof *p->cells);
        rows->touched = p->next_touched;
        *p = (path){p->name, p->first, p->next, p->cells};
    }
    rows->last_touched = &rows->touched;
    RFL_TRY(rfl_stage_end_batch(w, rows->stage, rows->records, rows->count));
    rows->count = 0;
    rfl_arena_rewind(&w->scratch, rows->mark);
    return RFL_OK;
}
