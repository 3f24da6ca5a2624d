/* Records where the items of parallel loops ran, and checks that against the rules of loop.h. */
#pragma once

#include "kernels/threads/loop.h"

typedef struct {
    rfl_item_record *records; /* those of one worker are in the order in which it ran them */
    atomic_size_t count;
} rfl_recording;

rfl_recording *rfl_recording_start(rfl_team *team);
/* For a synthetic topology of `nodes` equal nodes. Returns how many items ran away from home. */
size_t rfl_recording_check(const rfl_recording *recording, unsigned nodes);
