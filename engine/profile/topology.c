#include "engine/profile/topology.h"

#include <hwloc.h>

#include "engine/api/report.h"
#include "kernels/threads/placement.h"

typedef struct {
    rfl_value *cells;
    size_t count;
} listing;

/* Either string is NULL if there was no memory for it. */
static rfl_status add_row(rfl_worker *w, listing *list, const char *part, const char *description) {
    if (!part || !description) return RFL_NOMEM;
    RFL_GROW(w, &w->scratch, list->cells, list->count);
    list->cells[list->count++] = rfl_text_cell(part);
    RFL_GROW(w, &w->scratch, list->cells, list->count);
    list->cells[list->count++] = rfl_text_cell(description);
    return RFL_OK;
}

static rfl_status add_level(rfl_worker *w, listing *list, hwloc_topology_t topology,
                            hwloc_obj_type_t type) {
    hwloc_obj_t first = hwloc_get_obj_by_type(topology, type, 0);
    if (!first) return RFL_OK;
    int count = hwloc_get_nbobjs_by_type(topology, type);
    const char *model = hwloc_obj_get_info_by_name(first, "CPUModel"), *text;
    if (hwloc_obj_type_is_cache(type))
        text = rfl_arena_printf(w, &w->scratch, "%d of %zu KiB", count,
                                (size_t)first->attr->cache.size >> 10);
    else
        text = rfl_arena_printf(w, &w->scratch, "%d%s%s", count, model ? " of " : "",
                                model ? model : "");
    return add_row(w, list, hwloc_obj_type_string(type), text);
}

static rfl_status add_machine(rfl_worker *w, listing *list) {
    static const hwloc_obj_type_t levels[] = {
        HWLOC_OBJ_PACKAGE, HWLOC_OBJ_NUMANODE, HWLOC_OBJ_L3CACHE, HWLOC_OBJ_L2CACHE,
        HWLOC_OBJ_L1CACHE, HWLOC_OBJ_CORE,     HWLOC_OBJ_PU};
    hwloc_topology_t topology;
    if (hwloc_topology_init(&topology) != 0) return rfl_fail(w, RFL_NOMEM, "out of memory");
    rfl_status status = RFL_OK;
    if (hwloc_topology_load(topology) != 0)
        status = rfl_fail(w, RFL_IO, "hwloc cannot read this machine's topology");
    for (size_t i = 0; i < RFL_LENGTH(levels) && status == RFL_OK; i++)
        status = add_level(w, list, topology, levels[i]);
    hwloc_topology_destroy(topology);
    return status;
}

static rfl_status add_seat(rfl_worker *w, listing *list, const rfl_placement *placement,
                           unsigned thread) {
    rfl_seat seat = placement->seats[thread];
    unsigned node = placement->nodes[seat.node].number;
    return add_row(
        w, list, rfl_arena_printf(w, &w->scratch, "thread %u", thread),
        seat.processor == RFL_WHOLE_NODE
            ? rfl_arena_printf(w, &w->scratch, "any PU of node %u", node)
            : rfl_arena_printf(w, &w->scratch, "PU %d of node %u", seat.processor, node));
}

rfl_status rfl_topology_report(riffle_db *db, riffle_result **out) {
    static const rfl_report_column columns[] = {{"part", {RFL_TEXT}}, {"description", {RFL_TEXT}}};
    rfl_worker *w = db->w;
    listing list = {0};
    rfl_placement *placement;
    RFL_TRY(add_machine(w, &list));
    RFL_TRY(rfl_placement_create(w, NULL, w->context->threads, &placement));
    rfl_status status = RFL_OK;
    for (unsigned t = 0; t < w->context->threads && status == RFL_OK; t++)
        status = add_seat(w, &list, placement, t);
    rfl_placement_destroy(placement);
    RFL_TRY(status);
    return rfl_report_create(db, columns, 2, list.cells, list.count / 2, out);
}
