/* A block is a header and then items. An item is a prefix, a record and what the record points to,
 * padded to 8 bytes; in a form that saves, the item's size comes between prefix and record. Blocks
 * are chained in the file, so a pile of any size takes the same memory. */
#include "engine/spill/piles.h"

#include "kernels/threads/loop.h"

enum {
    SMALLEST_BLOCK = 1 << 10,
    LARGEST_BLOCK = 256 << 10,
    WORK_PER_RECORD = 48, /* the bytes that sorting or folding a pile takes beside a record */
    SAMPLES_PER_PILE = 16,
};

typedef struct {
    rfl_spilled older;
    uint64_t count;
} header;

static size_t record_offset(const rfl_record_form *form) {
    return form->save ? 16 : 8;
}

static size_t item_size(const rfl_record_form *form, const uint8_t *item) {
    return form->save ? rfl_load64(item + 8) : 8 + form->size;
}

static rfl_sort_entry restore(const rfl_record_form *form, uint8_t *item) {
    uint8_t *record = item + record_offset(form);
    if (form->restore) form->restore(form->state, record);
    return (rfl_sort_entry){rfl_load64(item), record};
}

rfl_status rfl_piles_create(rfl_worker *w, rfl_arena *arena, rfl_spill *spill, rfl_record_form form,
                            rfl_piles *out) {
    /* Hashes are known to spread evenly, so their first round needs no sample. */
    size_t count = form.tie ? 1 : RFL_MOST_PILES_DEALT;
    rfl_sort_entry *splitters;
    RFL_NEW(w, arena, splitters, count - 1);
    for (size_t i = 1; i < count; i++) splitters[i - 1].prefix = UINT64_MAX / count * i;
    *out = (rfl_piles){spill, form, NULL, count, splitters};
    RFL_NEW(w, arena, out->piles, count);
    return RFL_OK;
}

/* ---- Dealing ---- */

/* The number of splitters that the entry does not precede. */
static size_t pile_of(const rfl_piles *piles, rfl_sort_entry entry) {
    const rfl_record_form *form = &piles->form;
    size_t first = 0;
    for (size_t count = piles->count; count > 1; count -= count / 2) {
        rfl_sort_entry splitter = piles->splitters[first + count / 2 - 1];
        bool precedes = entry.prefix < splitter.prefix;
        if (RFL_UNLIKELY(entry.prefix == splitter.prefix) && form->tie)
            precedes = form->tie(form->state, entry.record, splitter.record);
        first += precedes ? 0 : count / 2;
    }
    return first;
}

static rfl_status write_block(rfl_worker *w, rfl_dealer *dealer, size_t number) {
    rfl_spill *spill = dealer->to->spill;
    rfl_pile *pile = &dealer->to->piles[number];
    rfl_buffer *block = &dealer->blocks[number];
    header *head = (header *)block->data;
    rfl_spilled place;
    RFL_TRY(rfl_spill_reserve(w, spill, block->size, &place));
    pthread_mutex_lock(&spill->lock);
    head->older = pile->newest;
    pile->newest = place;
    pile->count += head->count;
    pile->bytes += block->size;
    pthread_mutex_unlock(&spill->lock);
    dealer->to->used = true;
    RFL_TRY(rfl_spill_fill(w, spill, place, block->data));
    block->size = 0;
    if (block->capacity > 2 * dealer->block_size) rfl_buffer_free(block);
    return RFL_OK;
}

/* Counts one more item in a block, and makes room for `size` bytes of it. */
RFL_INLINE rfl_status begin_item(rfl_worker *w, rfl_dealer *dealer, rfl_buffer *block,
                                 size_t size) {
    if (RFL_UNLIKELY(block->size == 0)) {
        size_t share = rfl_spill_allowance(w) / 2 / RFL_MOST_PILES_DEALT;
        if (!dealer->block_size)
            dealer->block_size = RFL_MIN(RFL_MAX(share, SMALLEST_BLOCK), LARGEST_BLOCK);
        RFL_TRY(rfl_buffer_reserve(w, block, dealer->block_size / 8 * 9));
        RFL_TRY(rfl_buffer_zeros(w, block, sizeof(header)));
    }
    ((header *)block->data)->count++;
    return rfl_buffer_reserve(w, block, size);
}

RFL_INLINE void put_words(rfl_buffer *block, const void *words, size_t size) {
    uint8_t *to = block->data + block->size;
    for (size_t at = 0; at < size; at += 8) memcpy(to + at, (const uint8_t *)words + at, 8);
    block->size += size;
}

static rfl_status save_item(rfl_worker *w, const rfl_record_form *form, rfl_sort_entry entry,
                            rfl_buffer *block) {
    size_t start = block->size;
    put_words(block, (uint64_t[]){entry.prefix, 0}, record_offset(form));
    put_words(block, entry.record, form->size);
    if (!form->save) return RFL_OK;
    RFL_TRY(form->save(w, form->state, entry.record, block));
    RFL_TRY(rfl_buffer_align(w, block, 8));
    memcpy(block->data + start + 8, &(uint64_t){block->size - start}, 8);
    return RFL_OK;
}

rfl_status rfl_deal(rfl_worker *w, rfl_dealer *dealer, const rfl_sort_entry *entries,
                    size_t count) {
    const rfl_record_form *form = &dealer->to->form;
    for (size_t i = 0; i < count; i++) {
        size_t pile = pile_of(dealer->to, entries[i]);
        rfl_buffer *block = &dealer->blocks[pile];
        RFL_TRY(begin_item(w, dealer, block, record_offset(form) + form->size));
        RFL_TRY(save_item(w, form, entries[i], block));
        if (block->size >= dealer->block_size) RFL_TRY(write_block(w, dealer, pile));
    }
    return RFL_OK;
}

rfl_status rfl_dealer_finish(rfl_worker *w, rfl_dealer *dealer, rfl_status status) {
    for (size_t pile = 0; pile < dealer->to->count; pile++) {
        if (status == RFL_OK && dealer->blocks[pile].size) status = write_block(w, dealer, pile);
        rfl_buffer_free(&dealer->blocks[pile]);
    }
    return status;
}

/* ---- Dividing ---- */

/* One pile on its way to several. */
typedef struct {
    rfl_pile from;
    rfl_piles to;
    pthread_mutex_t lock;
    rfl_spilled unread; /* the newest block that no thread has taken */
} division;

static uint64_t cost_of(const rfl_pile *pile) {
    return pile->bytes + pile->count * WORK_PER_RECORD;
}

/* Aims at piles that are half full, so that few come out too large. */
static size_t parts_for(const rfl_pile *pile, size_t allowance) {
    if (pile->indivisible || pile->count < 2 || cost_of(pile) <= allowance) return 1;
    uint64_t affordable = RFL_MAX(allowance / 4 / (cost_of(pile) / pile->count), 2);
    uint64_t most = RFL_MIN(RFL_MIN(pile->count, affordable), RFL_MOST_PILES_DEALT);
    return RFL_MIN(rfl_divide_up(2 * cost_of(pile), allowance), most);
}

/* Moves `*block` on to the next older one. */
static rfl_status read_header(rfl_worker *w, const rfl_spill *spill, rfl_spilled *block,
                              uint64_t *count) {
    header *head;
    RFL_TRY(rfl_spill_read(w, spill, (rfl_spilled){block->offset, sizeof *head}, (void **)&head));
    *block = head->older;
    *count = head->count;
    return RFL_OK;
}

/* Copies every `stride`th record of the pile, and reads only the blocks that hold one. */
static rfl_status take_samples(rfl_worker *w, rfl_arena *arena, const division *job,
                               uint64_t stride, rfl_sort_entry *out) {
    const rfl_record_form *form = &job->to.form;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint64_t seen = 0, wanted = stride - 1;
    for (rfl_spilled next = job->from.newest; next.size; rfl_arena_rewind(&w->scratch, mark)) {
        rfl_spilled block = next;
        uint64_t count;
        RFL_TRY(read_header(w, job->to.spill, &next, &count));
        uint64_t at = seen;
        seen += count;
        if (wanted >= seen) continue;
        uint8_t *item, *copy;
        RFL_TRY(rfl_spill_read(w, job->to.spill, block, (void **)&item));
        for (item += sizeof(header); wanted < seen; wanted += stride) {
            for (; at < wanted; at++) item += item_size(form, item);
            RFL_TRY_ALLOC(copy, rfl_arena_new(w, arena, 1, item_size(form, item)));
            *out++ = restore(form, memcpy(copy, item, item_size(form, item)));
        }
    }
    return RFL_OK;
}

/* The least sample is never a splitter, so records that differ from it always make progress. */
static rfl_status choose_splitters(rfl_worker *w, rfl_arena *arena, division *job) {
    const rfl_record_form *form = &job->to.form;
    size_t parts = job->to.count;
    uint64_t affordable = rfl_spill_allowance(w) / 4 / (cost_of(&job->from) / job->from.count);
    uint64_t wanted = RFL_MAX(RFL_MIN(parts * SAMPLES_PER_PILE, affordable), parts);
    uint64_t stride = RFL_MAX(job->from.count / wanted, 1), count = job->from.count / stride;
    rfl_sort_entry *samples;
    RFL_NEW(w, arena, samples, count);
    RFL_TRY(take_samples(w, arena, job, stride, samples));
    RFL_TRY(form->tie ? rfl_merge_sort(w, samples, count, form->tie, form->state)
                      : rfl_radix_sort(w, samples, count));
    for (size_t i = 1; i < parts; i++) samples[i - 1] = samples[i * count / parts];
    job->to.splitters = samples;
    return RFL_OK;
}

/* Gives {0} when none is left. */
static rfl_status take_block(rfl_worker *w, division *job, rfl_spilled *out, uint64_t *count) {
    pthread_mutex_lock(&job->lock);
    *out = job->unread;
    rfl_status status = out->size ? read_header(w, job->to.spill, &job->unread, count) : RFL_OK;
    pthread_mutex_unlock(&job->lock);
    return status;
}

static rfl_status deal_blocks(rfl_worker *w, division *job, rfl_dealer *dealer) {
    const rfl_record_form *form = &job->to.form;
    for (rfl_mark mark = rfl_arena_mark(&w->scratch);; rfl_arena_rewind(&w->scratch, mark)) {
        rfl_spilled from;
        uint64_t count = 0;
        uint8_t *item;
        RFL_TRY(take_block(w, job, &from, &count));
        if (from.size == 0) return RFL_OK;
        RFL_TRY(rfl_spill_read(w, job->to.spill, from, (void **)&item));
        rfl_spill_discard(job->to.spill, from);
        for (item += sizeof(header); count--; item += item_size(form, item)) {
            size_t pile = pile_of(&job->to, restore(form, item));
            rfl_buffer *block = &dealer->blocks[pile];
            RFL_TRY(begin_item(w, dealer, block, item_size(form, item)));
            put_words(block, item, item_size(form, item));
            if (block->size >= dealer->block_size) RFL_TRY(write_block(w, dealer, pile));
        }
    }
}

static rfl_status deal_share(rfl_worker *w, void *state, size_t item) {
    (void)item;
    division *job = state;
    rfl_dealer dealer = {&job->to};
    return rfl_dealer_finish(w, &dealer, deal_blocks(w, job, &dealer));
}

/* Pile i becomes the piles from firsts[i] to firsts[i + 1] of a longer list. */
typedef struct {
    const rfl_piles *from;
    size_t *firsts;
    size_t *divided; /* those that become several */
    rfl_pile *to;
} round_plan;

static rfl_status divide_pile(rfl_worker *w, void *state, size_t item) {
    const round_plan *plan = state;
    size_t number = plan->divided[item], first = plan->firsts[number];
    rfl_pile from = plan->from->piles[number];
    division job = {
        from,
        {plan->from->spill, plan->from->form, plan->to + first, plan->firsts[number + 1] - first},
        PTHREAD_MUTEX_INITIALIZER,
        from.newest};
    rfl_arena samples = {0};
    rfl_status status = choose_splitters(w, &samples, &job);
    if (status == RFL_OK) status = rfl_parallel_for(w, rfl_parallelism(w), deal_share, &job);
    rfl_arena_free(&samples);
    for (rfl_pile *part = job.to.piles; part < job.to.piles + job.to.count; part++)
        part->indivisible = part->count == from.count;
    return status;
}

static rfl_status run_round(rfl_worker *w, rfl_arena *arena, rfl_piles *piles, size_t allowance,
                            size_t *divided) {
    round_plan plan = {piles};
    RFL_NEW(w, &w->scratch, plan.firsts, piles->count + 1);
    RFL_SCRATCH(w, plan.divided, piles->count);
    *divided = 0;
    for (size_t i = 0; i < piles->count; i++) {
        size_t parts = parts_for(&piles->piles[i], allowance);
        plan.firsts[i + 1] = plan.firsts[i] + parts;
        if (parts > 1) plan.divided[(*divided)++] = i;
    }
    if (*divided == 0) return RFL_OK;
    RFL_NEW(w, arena, plan.to, plan.firsts[piles->count]);
    for (size_t i = 0; i < piles->count; i++)
        if (plan.firsts[i + 1] == plan.firsts[i] + 1) plan.to[plan.firsts[i]] = piles->piles[i];
    RFL_TRY(rfl_parallel_for(w, *divided, divide_pile, &plan));
    piles->piles = plan.to;
    piles->count = plan.firsts[piles->count];
    return RFL_OK;
}

rfl_status rfl_piles_divide(rfl_worker *w, rfl_arena *arena, rfl_piles *piles) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t allowance = rfl_spill_allowance(w), kept = 0;
    for (size_t divided = 1; divided; rfl_arena_rewind(&w->scratch, mark))
        RFL_TRY(run_round(w, arena, piles, allowance, &divided));
    uint64_t before = 0;
    for (size_t i = 0; i < piles->count; i++) {
        piles->piles[i].before = before;
        before += piles->piles[i].count;
        if (piles->piles[i].count) piles->piles[kept++] = piles->piles[i];
    }
    piles->count = kept;
    return RFL_OK;
}

rfl_status rfl_piles_read(rfl_worker *w, const rfl_piles *piles, size_t pile,
                          rfl_sort_entry **out) {
    const rfl_record_form *form = &piles->form;
    RFL_SCRATCH(w, *out, piles->piles[pile].count);
    rfl_sort_entry *entry = *out;
    for (rfl_spilled block = piles->piles[pile].newest; block.size;) {
        header *head;
        RFL_TRY(rfl_spill_read(w, piles->spill, block, (void **)&head));
        rfl_spill_discard(piles->spill, block);
        uint8_t *item = (uint8_t *)(head + 1);
        for (size_t i = 0; i < head->count; i++, item += item_size(form, item))
            *entry++ = restore(form, item);
        block = head->older;
    }
    return RFL_OK;
}
