/* riffle_bench: times each scan of each column in each setting, which is an instruction set, a
 * number of threads and a way to place them. A setting has a context and a mapping of its own. */
#include <math.h>

#include "engine/api/options.h"
#include "engine/api/report.h"
#include "engine/profile/scans.h"
#include "engine/profile/topology.h"
#include "kernels/threads/loop.h"

typedef struct {
    rfl_isa isa;
    unsigned threads;
    bool placed;
    rfl_timing memory;
    rfl_timing *scans; /* by field, and then by kind */
} setting;

typedef struct {
    const char *column; /* NULL for all */
    unsigned kinds;     /* a bit for each; none for all */
    bool unplaced, topology;

    riffle_db *db;
    const rfl_table *table;
    setting *settings; /* each that has several threads follows its like with fewer */
    size_t count;
} bench;

static rfl_status set_column(rfl_worker *w, void *job, const char *value) {
    (void)w;
    ((bench *)job)->column = value;
    return RFL_OK;
}

static rfl_status set_operation(rfl_worker *w, void *job, const char *value) {
    unsigned kind;
    RFL_TRY(rfl_option_choice(w, value, RFL_SCAN_NAMES, &kind));
    ((bench *)job)->kinds |= 1U << kind;
    return RFL_OK;
}

static rfl_status set_unplaced(rfl_worker *w, void *job, const char *value) {
    (void)w, (void)value;
    ((bench *)job)->unplaced = true;
    return RFL_OK;
}

static rfl_status set_topology(rfl_worker *w, void *job, const char *value) {
    (void)w, (void)value;
    ((bench *)job)->topology = true;
    return RFL_OK;
}

const rfl_option_spec rfl_bench_options[] = {
    {{"column", "COL", "time this column alone"}, set_column},
    {{"operation", "NAME", "time only count, filter, histogram, decode or gather; may be repeated"},
     set_operation},
    {{"unplaced", NULL, "also run with threads that the system may move at will"}, set_unplaced},
    {{"topology", NULL, "only show the machine, and where threads are put"}, set_topology},
    {{NULL}},
};

static bool wants_field(const bench *job, size_t field) {
    return job->column ? rfl_name_equal(job->table->fields[field].name, rfl_string_of(job->column))
                       : !rfl_field_is_hidden(job->table, field);
}

/* One thread, and twice as many each time, up to all. */
static rfl_status add_settings(rfl_worker *w, bench *job, rfl_isa isa, bool placed) {
    for (unsigned threads = 1;; threads = RFL_MIN(2 * threads, w->context->threads)) {
        RFL_GROW(w, &w->scratch, job->settings, job->count);
        setting *next = &job->settings[job->count++];
        *next = (setting){isa, threads, placed};
        RFL_NEW(w, &w->scratch, next->scans, job->table->field_count * RFL_SCAN_KINDS);
        if (threads == w->context->threads) return RFL_OK;
    }
}

static rfl_status time_fields(rfl_worker *w, const bench *job, const rfl_table *table,
                              setting *out) {
    if (table->commit != job->table->commit)
        return rfl_fail(w, RFL_CONFLICT, "%s changed while it was being timed", table->path);
    RFL_TRY(rfl_time_memory(w, &out->memory));
    for (size_t field = 0; field < table->field_count; field++)
        for (unsigned kind = 0; kind < RFL_SCAN_KINDS && wants_field(job, field); kind++) {
            if (atomic_load(&job->db->context->cancelled))
                return rfl_fail(w, RFL_CANCELLED, "cancelled");
            if (job->kinds && !(job->kinds >> kind & 1)) continue;
            RFL_TRY(
                rfl_time_scan(w, table, field, kind, &out->scans[field * RFL_SCAN_KINDS + kind]));
        }
    return RFL_OK;
}

static rfl_status time_setting(const bench *job, setting *s) {
    rfl_worker *caller = job->db->w;
    rfl_context *context = rfl_context_create(&(rfl_settings){
        .threads = s->threads, .memory = rfl_memory_available(caller), .isa = s->isa});
    if (!context) return rfl_fail(caller, RFL_NOMEM, "out of memory");
    if (s->placed) rfl_team_pin(context->team, NULL);
    rfl_table *table = NULL;
    rfl_status status = rfl_table_open(context->workers, job->table->path, &table);
    if (status == RFL_OK) status = time_fields(context->workers, job, table, s);
    if (status != RFL_OK) caller->error = context->workers->error;
    rfl_table_close(table);
    rfl_team_unpin(context->team);
    rfl_context_destroy(context);
    return status;
}

enum { COLUMN, ENCODING, OPERATION, ISA, THREADS, PLACEMENT, ROWS, GB, SPEED_UP, SHARE, CELLS };

static const rfl_report_column report_columns[CELLS] = {
    [COLUMN] = {"column", {RFL_TEXT}},
    [ENCODING] = {"encoding", {RFL_TEXT}},
    [OPERATION] = {"operation", {RFL_TEXT}},
    [ISA] = {"isa", {RFL_TEXT}},
    [THREADS] = {"threads", {RFL_INTEGER}},
    [PLACEMENT] = {"placement", {RFL_TEXT}},
    [ROWS] = {"rows_per_second", {RFL_INTEGER}},
    [GB] = {"gb_per_second", {RFL_DECIMAL, RFL_NARROW_DIGITS, 2}},
    [SPEED_UP] = {"speed_up", {RFL_DECIMAL, RFL_NARROW_DIGITS, 2}},
    [SHARE] = {"bandwidth_percent", {RFL_DECIMAL, RFL_NARROW_DIGITS, 2}},
};

static rfl_value hundredths(double number) {
    return (rfl_value){.integer = llround(100 * number)};
}

static double bytes_per_second(const rfl_timing *timing) {
    return (double)timing->bytes / timing->seconds;
}

/* The memory's timing follows those of the fields. */
static const rfl_timing *timing_of(const bench *job, const setting *s, size_t scan) {
    return scan < job->table->field_count * RFL_SCAN_KINDS ? &s->scans[scan] : &s->memory;
}

static void fill_row(const bench *job, const setting *s, size_t scan, rfl_value *cells) {
    static const char *const names[] = {"count", "filter", "histogram", "decode", "gather"};
    const setting *alone = s;
    while (alone->threads > 1) alone--;
    const rfl_timing *timing = timing_of(job, s, scan);
    cells[COLUMN] = cells[ENCODING] = cells[ROWS] = (rfl_value){.is_null = true};
    cells[OPERATION] = rfl_text_cell("read memory");
    if (timing->rows) {
        cells[COLUMN] = (rfl_value){.string = job->table->fields[scan / RFL_SCAN_KINDS].name};
        cells[ENCODING] = rfl_text_cell(timing->encoding);
        cells[OPERATION] = rfl_text_cell(names[scan % RFL_SCAN_KINDS]);
        cells[ROWS] = rfl_integer_cell((uint64_t)((double)timing->rows / timing->seconds));
    }
    cells[ISA] = rfl_text_cell(rfl_isa_name(s->isa));
    cells[THREADS] = rfl_integer_cell(s->threads);
    cells[PLACEMENT] = rfl_text_cell(s->placed ? "numa" : "none");
    cells[GB] = hundredths(bytes_per_second(timing) / 1e9);
    cells[SPEED_UP] = hundredths(timing_of(job, alone, scan)->seconds / timing->seconds);
    cells[SHARE] = hundredths(100 * bytes_per_second(timing) / bytes_per_second(&s->memory));
    /* A gather claims whole nodes, and reads a few bits of each. */
    cells[GB].is_null = cells[SHARE].is_null = scan % RFL_SCAN_KINDS == RFL_SCAN_GATHER;
}

static rfl_status report(rfl_worker *w, const bench *job, riffle_result **out) {
    size_t scans = job->table->field_count * RFL_SCAN_KINDS + 1, rows = 0;
    rfl_value *cells;
    RFL_SCRATCH(w, cells, scans * job->count * CELLS);
    for (size_t scan = 0; scan < scans; scan++)
        for (const setting *s = job->settings; s < job->settings + job->count; s++)
            if (timing_of(job, s, scan)->seconds > 0)
                fill_row(job, s, scan, cells + rows++ * CELLS);
    return rfl_report_create(job->db, report_columns, CELLS, cells, rows, out);
}

static rfl_status run(rfl_worker *w, bench *job, riffle_result **out) {
    size_t wanted = 0;
    for (size_t field = 0; field < job->table->field_count; field++)
        wanted += wants_field(job, field);
    if (!wanted)
        return rfl_fail(w, RFL_INVALID, "%s has no column %s", job->table->path,
                        job->column ? job->column : "to time");
    for (rfl_isa isa = RFL_ISA_SCALAR; isa <= w->kernels->isa; isa++)
        if (rfl_isa_usable(isa)) RFL_TRY(add_settings(w, job, isa, true));
    if (job->unplaced) RFL_TRY(add_settings(w, job, w->kernels->isa, false));
    for (size_t i = 0; i < job->count; i++) RFL_TRY(time_setting(job, &job->settings[i]));
    return report(w, job, out);
}

riffle_status riffle_bench(riffle_db *db, const char *table, const riffle_option *options,
                           riffle_result **out) {
    bench job = {.db = db};
    rfl_table *snapshot = NULL;
    *out = NULL;
    rfl_status status = rfl_options_apply(db->w, rfl_bench_options, options, &job);
    if (status == RFL_OK) status = rfl_db_table(db, table, &snapshot);
    job.table = snapshot;
    if (status == RFL_OK)
        status = job.topology ? rfl_topology_report(db, out) : run(db->w, &job, out);
    rfl_table_close(snapshot);
    return rfl_db_finish(db, status);
}
