/* Finds the NUMA nodes with hwloc, and seats a team on them. */
#include "kernels/threads/placement.h"

#include <hwloc.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_PROCESSORS = 8 * sizeof(rfl_processors) };

static bool has_processor(const rfl_processors *set, int processor) {
    return processor >= 0 && CPU_ISSET_S((size_t)processor, sizeof *set, set->parts);
}

static void add_processor(rfl_processors *set, int processor) {
    CPU_SET_S((size_t)processor, sizeof *set, set->parts);
}

static unsigned count_processors(const rfl_processors *set) {
    return (unsigned)CPU_COUNT_S(sizeof *set, set->parts);
}

/* The member that follows `processor`, going round. The set is not empty. */
static int next_processor(const rfl_processors *set, int processor) {
    do processor = (processor + 1) % MOST_PROCESSORS;
    while (!has_processor(set, processor));
    return processor;
}

/* Linux lists its nodes as in "0" or "0-3,8". */
static bool machine_has_one_node(void) {
    FILE *file = fopen("/sys/devices/system/node/online", "re");
    if (!file) return true;
    char list[16];
    bool one = !fgets(list, sizeof list, file) || strcmp(list, "0\n") == 0;
    (void)fclose(file);
    return one;
}

/* Loads only nodes, processors and the groups that tie the two together. The x86 component would
 * visit each processor in turn. */
static bool load_topology(hwloc_topology_t topology, const char *synthetic) {
    if (synthetic && hwloc_topology_set_synthetic(topology, synthetic) != 0) return false;
    (void)hwloc_topology_set_all_types_filter(topology, HWLOC_TYPE_FILTER_KEEP_NONE);
    (void)hwloc_topology_set_type_filter(topology, HWLOC_OBJ_GROUP,
                                         HWLOC_TYPE_FILTER_KEEP_STRUCTURE);
    (void)hwloc_topology_set_components(topology, HWLOC_TOPOLOGY_COMPONENTS_FLAG_BLACKLIST, "x86");
    return hwloc_topology_load(topology) == 0;
}

/* Gives each processor of `mask` to the first node that is near it. A node that gets none, as one
 * of memory alone does, is left out. */
static void collect_nodes(rfl_placement *placement, hwloc_topology_t topology,
                          rfl_processors mask) {
    unsigned count = hwloc_get_nbobjs_by_depth(topology, HWLOC_TYPE_DEPTH_NUMANODE);
    placement->nodes = calloc(count, sizeof *placement->nodes);
    for (unsigned i = 0; placement->nodes && i < count; i++) {
        hwloc_obj_t found = hwloc_get_obj_by_depth(topology, HWLOC_TYPE_DEPTH_NUMANODE, i);
        rfl_numa_node *node = &placement->nodes[placement->node_count];
        node->number = found->os_index;
        for (int processor = hwloc_bitmap_first(found->cpuset); processor >= 0;
             processor = hwloc_bitmap_next(found->cpuset, processor)) {
            if (!has_processor(&mask, processor)) continue;
            CPU_CLR_S((size_t)processor, sizeof mask, mask.parts);
            add_processor(&node->processors, processor);
        }
        placement->node_count += count_processors(&node->processors) > 0;
    }
}

/* Leaves the placement without nodes if it fails. A machine that hwloc cannot read is one node. */
static void find_nodes(rfl_placement *placement, const char *synthetic) {
    rfl_processors mask;
    if (synthetic || sched_getaffinity(0, sizeof mask, mask.parts) != 0)
        memset(&mask, 0xff, sizeof mask);
    placement->mask = mask;
    hwloc_topology_t topology;
    if ((synthetic || !machine_has_one_node()) && hwloc_topology_init(&topology) == 0) {
        if (load_topology(topology, synthetic)) collect_nodes(placement, topology, mask);
        hwloc_topology_destroy(topology);
    }
    if (synthetic || placement->node_count) return;
    free(placement->nodes);
    placement->nodes = malloc(sizeof *placement->nodes);
    if (placement->nodes) placement->nodes[placement->node_count++] = (rfl_numa_node){0, mask};
}

static unsigned node_of(const rfl_placement *placement, int processor, unsigned otherwise) {
    for (unsigned node = 0; node < placement->node_count; node++)
        if (has_processor(&placement->nodes[node].processors, processor)) return node;
    return otherwise;
}

/* Keeps `count` nodes in their order: `first` and those after it, going round. */
static void keep_nodes(rfl_placement *placement, unsigned first, unsigned count) {
    unsigned all = placement->node_count;
    placement->node_count = 0;
    for (unsigned node = 0; node < all; node++)
        if ((node + all - first) % all < count)
            placement->nodes[placement->node_count++] = placement->nodes[node];
}

/* Deals workers to the nodes in rounds, which a node sits out once it is full. When all are full
 * the dealing starts again. */
static void deal_seats(rfl_placement *placement, unsigned threads, unsigned first) {
    unsigned nodes = placement->node_count;
    for (unsigned seated = 0, round = 0; seated < threads;) {
        unsigned before = seated;
        for (unsigned step = 0; step < nodes && seated < threads; step++) {
            unsigned node = (first + step) % nodes;
            if (round < count_processors(&placement->nodes[node].processors))
                placement->seats[seated++] = (rfl_seat){node, RFL_WHOLE_NODE};
        }
        round = seated > before ? round + 1 : 0;
    }
}

/* Narrows the seats of a team that fills the mask. The caller's processor is the one left over. */
static void assign_processors(rfl_placement *placement, unsigned threads, int callers) {
    for (unsigned node = 0; node < placement->node_count; node++) {
        int processor = callers;
        for (unsigned worker = 1; worker < threads; worker++) {
            if (placement->seats[worker].node != node) continue;
            processor = next_processor(&placement->nodes[node].processors, processor);
            placement->seats[worker].processor = processor;
        }
    }
}

static void seat_team(rfl_placement *placement, unsigned threads) {
    unsigned processors = 0;
    for (unsigned node = 0; node < placement->node_count; node++)
        processors += count_processors(&placement->nodes[node].processors);
    int callers = placement->synthetic ? 0 : sched_getcpu();
    keep_nodes(placement, node_of(placement, callers, 0), threads);
    deal_seats(placement, threads, node_of(placement, callers, 0));
    if (threads == processors) assign_processors(placement, threads, callers);
}

rfl_status rfl_placement_create(rfl_worker *w, const char *synthetic, unsigned threads,
                                rfl_placement **out) {
    rfl_placement *placement = calloc(1, sizeof *placement + threads * sizeof(rfl_seat));
    if (placement) find_nodes(placement, synthetic);
    if (!placement || !placement->node_count) {
        rfl_placement_destroy(placement);
        return synthetic ? rfl_fail(w, RFL_INVALID, "hwloc cannot build topology \"%s\"", synthetic)
                         : rfl_fail(w, RFL_NOMEM, "out of memory while placing threads");
    }
    placement->synthetic = synthetic != NULL;
    seat_team(placement, threads);
    *out = placement;
    return RFL_OK;
}

void rfl_placement_destroy(rfl_placement *placement) {
    if (placement) free(placement->nodes);
    free(placement);
}

void rfl_placement_bind(const rfl_placement *placement, unsigned worker) {
    if (placement->synthetic) return;
    rfl_seat seat = placement->seats[worker];
    rfl_processors set = {0};
    if (seat.processor == RFL_WHOLE_NODE)
        set = placement->nodes[seat.node].processors;
    else
        add_processor(&set, seat.processor);
    (void)sched_setaffinity(0, sizeof set, set.parts);
}

void rfl_placement_release(const rfl_placement *placement, pid_t thread) {
    if (!placement->synthetic)
        (void)sched_setaffinity(thread, sizeof placement->mask, placement->mask.parts);
}

unsigned rfl_placement_find(const rfl_placement *placement, unsigned worker) {
    unsigned own = placement->seats[worker].node;
    return placement->synthetic ? own : node_of(placement, sched_getcpu(), own);
}
