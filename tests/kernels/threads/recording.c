#include "tests/kernels/threads/recording.h"

#include "tests/support/support.h"

enum { MOST_RECORDS = 1 << 17, MOST_WORKERS = 64 };

static void record_item(void *user, const rfl_item_record *record) {
    rfl_recording *recording = user;
    if (!record->loop) return;
    size_t at = atomic_fetch_add(&recording->count, 1);
    if (at < MOST_RECORDS) recording->records[at] = *record;
}

rfl_recording *rfl_recording_start(rfl_team *team) {
    rfl_recording *recording = rfl_test_array(1, sizeof *recording);
    recording->records = rfl_test_array(MOST_RECORDS, sizeof *recording->records);
    rfl_team_observe(team, record_item, recording);
    return recording;
}

static unsigned home_of(const rfl_item_record *record, unsigned nodes) {
    unsigned home = 0;
    while (record->item >= record->count * (home + 1) / nodes) home++;
    return home;
}

/* A worker takes a node's items in order, and once it steals it never finds work at home again. */
static bool may_follow(const rfl_item_record *last, const rfl_item_record *next) {
    if (next->started < last->ended) return false;
    if (next->loop != last->loop) return true;
    return next->home == last->home ? next->item > last->item : next->home != next->node;
}

size_t rfl_recording_check(const rfl_recording *recording, unsigned nodes) {
    size_t count = atomic_load(&recording->count), stolen = 0;
    cr_assert(count > 0 && count <= MOST_RECORDS, "%zu records", count);
    const rfl_item_record *last[MOST_WORKERS] = {0};
    for (size_t i = 0; i < count; i++) {
        const rfl_item_record *record = &recording->records[i];
        bool in_order = !last[record->worker] || may_follow(last[record->worker], record);
        if (!in_order || record->node != record->worker % nodes ||
            record->home != home_of(record, nodes))
            cr_assert_fail("item %zu of %zu, at home on node %u, ran on worker %u of node %u%s",
                           record->item, record->count, record->home, record->worker, record->node,
                           in_order ? "" : " out of turn");
        last[record->worker] = record;
        stolen += record->node != record->home;
    }
    return stolen;
}
