"""Changes to xref: an insert in its middle, compacting it from 30 pieces, and scattered deletes.

Rows are named as in "insert", "compact" and "deleted: count, equal", for --only.
"""

import itertools
import math
import shutil
import statistics
from functools import partial

from corpora import corpus
from harness import Bench, Riffle, argument_parser, bytes_under, milliseconds, seconds_of
from xref import COUNT, QUERIES, SEGMENTS, megabytes

SMALL_ROWS, INSERTED_ROWS = 10_000, 1_000
# True of one row in 100, in no pattern, and of the same rows in both engines.
SCATTERED = "({0} * {0} % 1000003 * 48271 + {0} * 16807) % 2147483647 % 100 = 0"
THINNED = {
    "count, all": "SELECT count(*) FROM xref",
    "count, two columns": COUNT + "ident = 'kmalloc' AND subsystem = 'drivers'",
} | {query.name: query.sql for query in QUERIES if query.name.startswith(("count", "filter"))}


def rows_of(riffle: Riffle, table: str) -> int:
    return int(riffle.run("query", f"SELECT count(*) FROM {table}").stdout.split()[-1])


def copy_table(riffle: Riffle, source: str, name: str) -> None:
    shutil.rmtree(riffle.folder / name, ignore_errors=True)
    riffle.run("merge", name, source)


def write_head(riffle: Riffle, rows: int) -> str:
    path = riffle.folder / f"head-{rows}.csv"
    with corpus("xref.csv").open("rb") as file:
        path.write_bytes(b"".join(itertools.islice(file, 1 + rows)))
    return str(path)


def measure_insert(bench: Bench, riffle: Riffle) -> None:
    """Whole commands, with their syncs, on the two tables in turn."""
    copy_table(riffle, "xref", "large")
    riffle.run("load", "small", write_head(riffle, SMALL_ROWS), "--replace")
    inserted = write_head(riffle, INSERTED_ROWS)
    times: dict[str, list[float]] = {"small": [], "large": []}
    for _ in range(3 * bench.arguments.runs):
        for table, seconds in times.items():
            at = f"--at={rows_of(riffle, table) // 2}"
            seconds.append(seconds_of(partial(riffle.run, "load", table, inserted, at)))
    small, large = (statistics.median(seconds) for seconds in times.values())
    bench.start_table("Inserting 1,000 rows in the middle of xref", peer="in 10,000 rows")
    bench.report("insert", [milliseconds(small), milliseconds(large), ""], small / large, 0.5)


def measure_compaction(bench: Bench, riffle: Riffle) -> None:
    if not (bench.arguments.reuse and (riffle.folder / "pieces").exists()):
        rows = f"--segment-rows={math.ceil(rows_of(riffle, 'xref') / SEGMENTS)}"
        riffle.run("load", "pieces", str(corpus("xref.csv")), rows, "--replace")
    loads, compactions = [], []
    for _ in range(3):
        loads.append(riffle.load("xref").seconds)
        copy_table(riffle, "pieces", "compacted")
        compactions.append(seconds_of(lambda: riffle.run("compact", "compacted")))
    riffle.run("vacuum", "compacted")
    load, compaction = statistics.median(loads), statistics.median(compactions)
    loaded, compacted = (bytes_under(riffle.folder / name) for name in ("xref", "compacted"))
    bench.start_table(f"Compacting xref from {SEGMENTS} pieces", peer="loading the CSV")
    bench.report("compact", [f"{load:.2f} s", f"{compaction:.2f} s", ""], load / compaction, 2)
    figures = [megabytes(loaded), megabytes(compacted), ""]
    bench.report("size", figures, loaded / compacted, 1 / 1.05)


def measure_deletes(bench: Bench, riffle: Riffle, queries: dict[str, str]) -> None:
    copy_table(riffle, "xref", "thinned")
    riffle.run("query", f"DELETE FROM thinned WHERE {SCATTERED.format('_row')}")
    bench.duckdb.need("xref")
    if ("thinned",) not in bench.duckdb.connection.execute("SHOW TABLES").fetchall():
        bench.duckdb.connection.execute(
            "CREATE TABLE thinned AS FROM xref; "
            f"DELETE FROM thinned WHERE {SCATTERED.format('rowid')}; CHECKPOINT"
        )
    bench.start_table("Queries on xref with 1% of its rows deleted")
    for name, sql in queries.items():
        bench.race(name, sql.replace("FROM xref", "FROM thinned"), riffle, 10)


def main() -> None:
    bench = Bench(argument_parser(__doc__).parse_args())
    riffle = bench.riffle("riffle-changes")
    if not (bench.arguments.reuse and (riffle.folder / "xref").exists()):
        riffle.load("xref")
    if bench.wants("insert"):
        measure_insert(bench, riffle)
    if bench.wants("compact"):
        measure_compaction(bench, riffle)
    named = {f"deleted: {name}": sql for name, sql in THINNED.items()}
    if queries := {name: sql for name, sql in named.items() if bench.wants(name)}:
        measure_deletes(bench, riffle, queries)
    bench.finish()


if __name__ == "__main__":
    main()
