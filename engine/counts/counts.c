/* The public face of count trees. Each handle has a context of its own, with one thread. */
#include <errno.h>
#include <inttypes.h>
#include <stddef.h>

#include "engine/riffle.h"
#include "formats/count_index/tree.h"

_Static_assert((int)RIFFLE_RUNS_EQUAL == RFL_RUNS_EQUAL &&
                   (int)RIFFLE_RUNS_SUMMED == RFL_RUNS_SUMMED &&
                   (int)RIFFLE_RUNS_CONSECUTIVE == RFL_RUNS_CONSECUTIVE,
               "kinds are passed through");
_Static_assert(sizeof(riffle_run) == sizeof(rfl_run) &&
                   offsetof(riffle_run, length) == offsetof(rfl_run, length),
               "arrays of runs are passed through");

struct riffle_count_index {
    rfl_worker *w;
    rfl_count_tree tree;
};

riffle_count_index *riffle_count_index_create(riffle_run_kind kind) {
    if ((unsigned)kind >= RFL_RUN_KINDS) return NULL;
    rfl_settings settings = {.threads = 1, .memory = SIZE_MAX / 2, .isa = rfl_isa_best()};
    rfl_context *context = rfl_context_create(&settings);
    if (!context) return NULL;
    riffle_count_index *index = rfl_allocate(context->workers, 1, sizeof *index);
    if (index &&
        rfl_count_tree_create(context->workers, (rfl_run_kind)kind, &index->tree) == RFL_OK) {
        index->w = context->workers;
        return index;
    }
    rfl_free(index);
    rfl_context_destroy(context);
    return NULL;
}

void riffle_count_index_free(riffle_count_index *index) {
    if (!index) return;
    rfl_context *context = index->w->context;
    rfl_count_tree_free(&index->tree);
    rfl_free(index);
    rfl_context_destroy(context);
}

const char *riffle_count_index_message(const riffle_count_index *index) {
    return index->w->error.message;
}

int64_t riffle_count_index_entries(const riffle_count_index *index) {
    return index->tree.total[RFL_MEASURE_ENTRIES];
}

size_t riffle_count_index_runs(const riffle_count_index *index) {
    return index->tree.runs;
}

/* Between calls an index holds its tree and nothing else. */
static riffle_status finish(riffle_count_index *index, rfl_status status) {
    rfl_arena_free(&index->w->scratch);
    return (riffle_status)status;
}

riffle_status riffle_count_index_replace(riffle_count_index *index, int64_t position,
                                         int64_t length, const riffle_run *runs, size_t count) {
    return finish(index, rfl_count_tree_replace(index->w, &index->tree, position, length,
                                                (const rfl_run *)runs, count));
}

static riffle_status find(riffle_count_index *index, rfl_measure measure, int64_t position,
                          rfl_run_place *out) {
    int64_t total = index->tree.total[measure];
    if (position < 0 || position >= total)
        return (riffle_status)rfl_fail(
            index->w, RFL_INVALID, "%s %" PRId64 " is outside an index whose total is %" PRId64,
            measure == RFL_MEASURE_SUM ? "sum" : "position", position, total);
    *out = rfl_count_tree_find(index->w->kernels, &index->tree, measure, position);
    return RIFFLE_OK;
}

riffle_status riffle_count_index_get(riffle_count_index *index, int64_t position, int64_t *value) {
    rfl_run_place at;
    if (find(index, RFL_MEASURE_ENTRIES, position, &at) != RIFFLE_OK) return RIFFLE_INVALID;
    *value =
        rfl_run_entry(index->tree.kind, at.run.value, position - at.start[RFL_MEASURE_ENTRIES]);
    return RIFFLE_OK;
}

size_t riffle_count_index_read(const riffle_count_index *index, int64_t position, riffle_run *runs,
                               size_t room) {
    if (position < 0) return 0;
    return rfl_count_tree_read(index->w->kernels, &index->tree, position, (rfl_run *)runs, room);
}

static bool lacks_sums(riffle_count_index *index) {
    if (index->tree.kind == RFL_RUNS_SUMMED) return false;
    rfl_error_set(index->w, RFL_INVALID, "the index has no sums; create it as RIFFLE_RUNS_SUMMED");
    return true;
}

riffle_status riffle_count_index_rank(riffle_count_index *index, int64_t position, int64_t *sum) {
    if (lacks_sums(index)) return RIFFLE_INVALID;
    if (position == index->tree.total[RFL_MEASURE_ENTRIES]) {
        *sum = index->tree.total[RFL_MEASURE_SUM];
        return RIFFLE_OK;
    }
    rfl_run_place at;
    if (find(index, RFL_MEASURE_ENTRIES, position, &at) != RIFFLE_OK) return RIFFLE_INVALID;
    *sum = at.start[RFL_MEASURE_SUM] + (position - at.start[RFL_MEASURE_ENTRIES]) * at.run.value;
    return RIFFLE_OK;
}

riffle_status riffle_count_index_select(riffle_count_index *index, int64_t sum, int64_t *position) {
    rfl_run_place at;
    if (lacks_sums(index) || find(index, RFL_MEASURE_SUM, sum, &at) != RIFFLE_OK)
        return RIFFLE_INVALID;
    *position = at.start[RFL_MEASURE_ENTRIES] + (sum - at.start[RFL_MEASURE_SUM]) / at.run.value;
    return RIFFLE_OK;
}

riffle_status riffle_count_index_freeze(riffle_count_index *index, riffle_write_fn *write,
                                        void *user) {
    rfl_buffer frozen = {0};
    rfl_status status = rfl_count_tree_freeze(index->w, &index->tree, &frozen);
    int failure = status == RFL_OK ? write(user, frozen.data, frozen.size) : 0;
    if (failure) {
        errno = failure;
        status = rfl_fail_errno(index->w, "cannot write the count index");
    }
    rfl_buffer_free(&frozen);
    return finish(index, status);
}

static rfl_status thaw(riffle_count_index *index, const rfl_buffer *frozen) {
    rfl_region region = {frozen->data, frozen->size, .name = "the frozen index"};
    rfl_count_index stored;
    rfl_count_tree tree;
    RFL_TRY(rfl_count_index_open(index->w, region, &stored));
    RFL_TRY(rfl_count_index_verify(index->w, &stored));
    RFL_TRY(rfl_count_tree_thaw(index->w, &stored, &tree));
    rfl_count_tree_free(&index->tree);
    index->tree = tree;
    return RFL_OK;
}

riffle_status riffle_count_index_thaw(riffle_count_index *index, const void *data, size_t size) {
    rfl_buffer frozen = {0}; /* a copy, for its alignment and slack */
    rfl_status status = rfl_buffer_append(index->w, &frozen, data, size);
    if (status == RFL_OK) status = thaw(index, &frozen);
    rfl_buffer_free(&frozen);
    return finish(index, status);
}
