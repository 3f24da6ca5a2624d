/* riffle_on_work: passes the work loop's records on. */
#include "engine/api/db.h"
#include "kernels/threads/loop.h"

static void pass_on(void *user, const rfl_item_record *record) {
    const riffle_db *db = user;
    db->on_work(db->work_user,
                &(riffle_work){record->name, record->item, record->count, record->worker,
                               record->node, record->home, record->started, record->ended});
}

void riffle_on_work(riffle_db *db, riffle_work_fn *callback, void *user) {
    db->on_work = callback;
    db->work_user = user;
    rfl_team_observe(db->context->team, callback ? pass_on : NULL, db);
}
