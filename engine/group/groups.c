/* What all classes of groups share: the choice among them, and spilling. */
#include "engine/group/groups.h"

#include "kernels/threads/loop.h"

rfl_status rfl_groups_merge(rfl_worker *w, const rfl_groups *groups, uint64_t *const *into,
                            uint64_t *const *from, size_t count) {
    for (const rfl_state *s = groups->states; s < groups->states + groups->state_count; s++)
        RFL_TRY(s->class->merge(w, s, into, from, count));
    return RFL_OK;
}

static rfl_status save(rfl_worker *w, const void *state, const uint8_t *bytes, rfl_buffer *out) {
    const rfl_groups *groups = state;
    uint64_t *record = (uint64_t *)bytes;
    for (const rfl_state *s = groups->states; s < groups->states + groups->state_count; s++)
        if (s->class->save) RFL_TRY(s->class->save(w, s, record, out));
    for (size_t j = 0; j < groups->keys.strings; j++)
        RFL_TRY(rfl_string_save(w, rfl_keys_strings(&groups->keys, record)[j], out));
    return RFL_OK;
}

static void restore(const void *state, uint8_t *bytes) {
    const rfl_groups *groups = state;
    uint64_t *record = (uint64_t *)bytes;
    uint8_t *saved = (uint8_t *)(record + groups->record_words);
    for (const rfl_state *s = groups->states; s < groups->states + groups->state_count; s++)
        if (s->class->restore) s->class->restore(s, record, &saved);
    for (size_t j = 0; j < groups->keys.strings; j++)
        rfl_string_restore(&rfl_keys_strings(&groups->keys, record)[j], &saved);
}

static rfl_status deal(rfl_worker *w, void *state, uint64_t *const *records, size_t count) {
    rfl_dealer *dealer = state;
    const rfl_groups *groups = dealer->to->form.state;
    for (size_t i = 0; i < count; i++) {
        /* Mixed again, or the hashes of one pile would crowd a corner of the index that folds it.
         */
        uint64_t prefix = rfl_hash_word(0, rfl_keys_stored_hash(&groups->keys, records[i]));
        RFL_TRY(rfl_deal(w, dealer, &(rfl_sort_entry){prefix, (const uint8_t *)records[i]}, 1));
    }
    return RFL_OK;
}

static rfl_status spill_thread(rfl_worker *w, void *job, size_t thread) {
    rfl_groups *groups = job;
    rfl_dealer dealer = {&groups->piles};
    RFL_TRY(rfl_dealer_finish(w, &dealer, groups->class->evict(w, groups, thread, deal, &dealer)));
    rfl_arena_free(&groups->pools[thread].arena);
    return RFL_OK;
}

rfl_status rfl_groups_relieve(rfl_worker *w, rfl_groups *groups) {
    size_t held = rfl_arena_size(&groups->pools[w->id].arena);
    return rfl_should_spill(w, held) ? spill_thread(w, groups, w->id) : RFL_OK;
}

rfl_status rfl_groups_finish(rfl_worker *w, rfl_groups *groups, size_t *parts) {
    if (groups->piles.used) {
        RFL_TRY(rfl_parallel_for(w, groups->threads, spill_thread, groups));
        RFL_TRY(rfl_piles_divide(w, groups->exec->builder->arena, &groups->piles));
    }
    *parts = groups->piles.used ? groups->piles.count : groups->class->finish(groups);
    return RFL_OK;
}

rfl_status rfl_groups_visit(rfl_worker *w, rfl_groups *groups, size_t part, rfl_group_visit *visit,
                            void *state) {
    if (!groups->piles.used) return groups->class->visit(w, groups, part, visit, state);
    size_t count = groups->piles.piles[part].count;
    rfl_sort_entry *entries;
    RFL_TRY(rfl_piles_read(w, &groups->piles, part, &entries));
    uint64_t **list = (uint64_t **)entries; /* narrowed in place */
    for (size_t i = 0; i < count; i++) memcpy(&list[i], &entries[i].record, sizeof *list);
    return rfl_groups_fold(w, groups, list, count, visit, state);
}

void rfl_groups_release(rfl_groups *groups) {
    for (size_t t = 0; t < groups->threads; t++) rfl_arena_free(&groups->pools[t].arena);
}

static rfl_status create_class(const rfl_groups *base, uint64_t rows, rfl_groups **out) {
    enum { ALWAYS_BYTES = 1 << 15, BYTES_PER_ROW = 16, MOST_BITS = 32 };
    if (base->keys.words > 1 || base->keys.strings || base->keys.last_bits > MOST_BITS)
        return rfl_hashed_groups(base, out);
    /* A table must be cleared and later read through, which few rows do not repay. */
    uint64_t keys = base->keys.greatest + 1;
    uint64_t bytes = base->state_count ? keys * base->record_words * 8 : keys / 8;
    uint64_t all = bytes * base->threads;
    if (bytes > ALWAYS_BYTES && (all / BYTES_PER_ROW > rows || all > rfl_exec_room(base->exec)))
        return rfl_hashed_groups(base, out);
    base->exec->promised += all;
    return base->state_count ? rfl_dense_groups(base, out) : rfl_bitmap_groups(base, out);
}

rfl_status rfl_groups_create(rfl_exec *exec, const rfl_key *keys, size_t key_count,
                             rfl_state *states, size_t state_count, const rfl_state *counter,
                             uint64_t rows, rfl_groups **out) {
    rfl_builder *b = exec->builder;
    rfl_groups base = {.exec = exec,
                       .threads = b->w->context->threads,
                       .states = states,
                       .state_count = state_count,
                       .counter = counter};
    RFL_TRY(rfl_key_layout_of(exec, keys, key_count, &base.keys));
    RFL_TRY(rfl_exec_pools(b->w, exec, base.threads, &base.pools));
    base.record_words = rfl_keys_size(&base.keys) / 8;
    bool points = base.keys.strings;
    for (rfl_state *s = states; s < states + state_count; s++) {
        s->offset = base.record_words;
        s->pools = base.pools;
        s->spill = &exec->spill;
        base.record_words += s->class->size / 8;
        points |= s->class->save != NULL;
    }
    RFL_TRY(create_class(&base, rows, out));
    rfl_record_form form = {base.record_words * 8, points ? save : NULL, points ? restore : NULL,
                            .state = *out};
    return rfl_piles_create(b->w, b->arena, &exec->spill, form, &(*out)->piles);
}
