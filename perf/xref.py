"""Loads and queries xref beside DuckDB, as one segment and cut into 30.

Rows are named as in "load", "count, equal" and "30: count, equal", for --only.
"""

import math
from typing import NamedTuple

from corpora import corpus
from harness import Bench, Riffle, argument_parser, bytes_under

SEGMENTS = 30
LOAD_MEMORY = 1.5e9


class Query(NamedTuple):
    name: str
    sql: str
    target: float
    segmented_target: float | None = None  # a third of the other, unless given


COUNT = "SELECT count(*) FROM xref WHERE "
GROUP = "SELECT subsystem, count(*) FROM xref WHERE {} GROUP BY subsystem ORDER BY subsystem"
TOP = (
    "SELECT ident, count(*) AS uses FROM xref {} GROUP BY ident ORDER BY uses DESC, ident LIMIT 10"
)
QUERIES = [
    Query("count, equal", COUNT + "ident = 'kmalloc'", 100),
    Query("count, prefix", COUNT + "ident LIKE 'spin%'", 100),
    Query("count, between", COUNT + "ident BETWEEN 'dev' AND 'mutex'", 100),
    Query("filter and fetch", "SELECT path, line FROM xref WHERE ident = 'kmalloc'", 20),
    Query("filter and group", GROUP.format("ident = 'mutex_lock'"), 20),
    Query("filter by prefix and group", GROUP.format("ident LIKE 'spin%'"), 20),
    Query("top 10", TOP.format(""), 30, 4),
    Query("top 10, line < 100", TOP.format("WHERE line < 100"), 3),
    Query("count, contains", COUNT + "ident LIKE '%alloc%'", 8),
    Query("sum", "SELECT sum(line) FROM xref", 1),
]


def megabytes(size: float) -> str:
    return f"{size / 1e6:.1f} MB"


def measure_load(bench: Bench, riffle: Riffle) -> None:
    """One load by each engine, from the page cache, against CSV to Parquet with zstd."""
    with corpus("xref.csv").open("rb") as file:
        while file.read(1 << 24):
            pass
    parquet = bench.arguments.work / "xref.parquet"
    seconds = bench.duckdb.write_parquet("xref", parquet)
    load = riffle.load("xref")
    theirs, ours = parquet.stat().st_size, bytes_under(riffle.folder / "xref")

    bench.start_table("Loading xref, against Parquet with zstd")
    figures = [f"{seconds:.2f} s", f"{load.seconds:.2f} s", ""]
    bench.report("load", figures, seconds / load.seconds, 2)
    name = f"peak memory, against {megabytes(LOAD_MEMORY)}"
    bench.report(name, ["", megabytes(load.peak_bytes), ""], LOAD_MEMORY / load.peak_bytes, 1)
    bench.report("size", [megabytes(theirs), megabytes(ours), ""], theirs / ours, 1)


def measure_whole(bench: Bench) -> None:
    riffle = bench.riffle()
    queries = [query for query in QUERIES if bench.wants(query.name)]
    if bench.wants("load") and not bench.arguments.reuse:
        measure_load(bench, riffle)
    elif queries:
        bench.need(riffle, "xref")
    if queries:
        bench.duckdb.need("xref")
        bench.start_table("Queries on xref")
    for query in queries:
        bench.race(query.name, query.sql, riffle, query.target)


def measure_segmented(bench: Bench) -> None:
    queries = [query for query in QUERIES if bench.wants(f"{SEGMENTS}: {query.name}")]
    if not queries:
        return
    riffle = bench.riffle(f"riffle-{SEGMENTS}")
    bench.duckdb.need("xref")
    [(rows,)] = bench.duckdb.connection.execute("SELECT count(*) FROM xref").fetchall()
    bench.need(riffle, "xref", f"--segment-rows={math.ceil(rows / SEGMENTS)}")
    bench.start_table(f"Queries on xref in {SEGMENTS} segments")
    for query in queries:
        target = query.segmented_target or query.target / 3
        bench.race(f"{SEGMENTS}: {query.name}", query.sql, riffle, target)


def main() -> None:
    bench = Bench(argument_parser(__doc__).parse_args())
    measure_whole(bench)
    measure_segmented(bench)
    bench.finish()


if __name__ == "__main__":
    main()
