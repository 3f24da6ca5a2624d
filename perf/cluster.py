"""riffledb.dask on one machine: a load by one worker and by two, and what a segment costs a job.

Rows are named "load", "query", "compact" and "segments", for --only. The cluster listens on the
loopback address alone.
"""

from __future__ import annotations

import contextlib
import importlib
import logging
import math
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import distributed
from corpora import corpus
from harness import (
    Bench,
    argument_parser,
    bytes_under,
    first_difference,
    milliseconds,
    print_row,
    seconds_of,
)

PIECES = 30
LOADS = 3
COPIES = 13  # doublings, to a table of 8,192 segments
QUERIES = {
    "count": "SELECT count(*) FROM xref WHERE ident = 'kmalloc'",
    "group": "SELECT subsystem, count(*), avg(line) FROM xref GROUP BY subsystem",
    "search": "SELECT count(*) FROM xref WHERE ident LIKE '%alloc%'",
    "top rows": "SELECT path, line, ident FROM xref ORDER BY line DESC, path, ident LIMIT 10",
    "top groups": "SELECT ident, count(*) AS n FROM xref GROUP BY ident ORDER BY n DESC LIMIT 10",
    "distinct": "SELECT count(DISTINCT ident) FROM xref",
}


def import_package(command: Path) -> Any:
    """riffledb from the build that has this command. Workers inherit the path."""
    subprocess.run(["ninja", "-C", command.parents[1], "python"], stdout=sys.stderr, check=True)
    sys.path.insert(0, str(command.parent / "python"))
    return importlib.import_module("riffledb")


def cut_into_pieces(folder: Path) -> list[Path]:
    pieces = [folder / f"xref-{number:02}.csv" for number in range(PIECES)]
    if not all(piece.exists() for piece in pieces):
        size = corpus("xref.csv").stat().st_size // PIECES
        with corpus("xref.csv").open("rb") as whole:
            header = whole.readline()
            for piece in pieces:
                rows = whole.read(size if piece != pieces[-1] else -1) + whole.readline()
                piece.write_bytes(header + rows)
    return pieces


@contextlib.contextmanager
def cluster_of(workers: int) -> Iterator[Any]:
    library: Any = distributed
    with (
        library.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.ERROR,
        ) as cluster,
        library.Client(cluster) as client,
    ):
        yield client


def median_of(runs: int, work: Callable[[], object]) -> float:
    work()
    return statistics.median(seconds_of(work) for _ in range(runs))


def start_costs(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    print_row(["work", *columns])
    print_row(["---"] + ["---:"] * len(columns))


class Run:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.riffledb = import_package(bench.command)
        self.folder: Path = bench.arguments.work / "riffle-cluster"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.db = self.riffledb.connect(self.folder, threads=1)
        self.pieces = cut_into_pieces(self.folder)

    def remove(self, table: str) -> None:
        shutil.rmtree(self.folder / table, ignore_errors=True)

    def time_load(self, client: Any) -> float:
        """Always four tasks, so that one worker and two build the same segments."""
        self.remove("xref")
        load = self.riffledb.dask.load
        return seconds_of(partial(load, client, self.folder / "xref", self.pieces, tasks=4))

    def check(self, sql: str, rows: list[Any]) -> None:
        self.bench.duckdb.need("xref")
        expected: list[Any] = self.bench.duckdb.connection.execute(sql).fetchall()
        if difference := first_difference(rows, expected, "ORDER BY" in sql):
            print(f"wrong answer to {sql}: {difference}")
            self.bench.faults += 1

    def measure_loads(self, one: Any, two: Any) -> None:
        pairs = [(self.time_load(one), self.time_load(two)) for _ in range(LOADS)]
        alone, together = map(statistics.median, zip(*pairs, strict=True))
        self.check(QUERIES["group"], self.db.query(QUERIES["group"]).fetchall())
        self.bench.start_table(f"Loading {PIECES} pieces of xref", peer="one worker")
        figures = [f"{alone:.2f} s", f"{together:.2f} s", ""]
        self.bench.report("load, two workers", figures, alone / together, 1.6)

    def need_whole(self) -> None:
        """A table `full` of two full segments, each of which is all of xref."""
        if not (self.bench.arguments.reuse and (self.folder / "full").exists()):
            for table in "whole", "full":
                self.remove(table)
            seconds = seconds_of(partial(self.db.load, "whole", self.pieces))
            self.db.merge("full", ["whole", "whole"])
            size = bytes_under(self.folder / "whole") / 1e6
            print(f"\nOne thread loads xref as a segment of {size:.1f} MB in {seconds:.2f} s")

    def measure_queries(self, one: Any, two: Any) -> None:
        self.need_whole()
        start_costs("Queries on two full segments", "one thread, no job", "one worker", "two")
        for name, sql in QUERIES.items():
            self.check(sql, self.riffledb.dask.query(two, self.folder, sql).fetchall())
            sql = sql.replace("xref", "full")
            askers = [partial(self.db.query, sql)]
            askers += [partial(self.riffledb.dask.query, c, self.folder, sql) for c in (one, two)]
            times = [median_of(3, partial(fetch, ask)) for ask in askers]
            print_row([name, *map(milliseconds, times)])

    def measure_compaction(self, one: Any, two: Any) -> None:
        """Into two segments, each from pieces of its own."""
        rows = self.db.query("SELECT count(*) FROM xref").fetchall()[0][0]
        times = []
        for client in one, two:
            self.remove("compacted")
            self.db.merge("compacted", ["xref", "xref"])
            table = self.folder / "compacted"
            times.append(
                seconds_of(partial(self.riffledb.dask.compact, client, table, segment_rows=rows))
            )
        start_costs("Compacting into two full segments", "one worker", "two")
        print_row(["compact", *(f"{seconds:.2f} s" for seconds in times)])

    def measure_segments(self, one: Any) -> None:
        """The costs that grow with the number of segments, whatever their size."""
        for table in "many", "single":
            self.remove(table)
        self.db.query("CREATE TABLE single AS FROM xref LIMIT 1000")
        self.db.merge("many", "single")
        for _ in range(COPIES):
            self.db.merge("many", "many")
        self.db.vacuum("many")
        segments = 2**COPIES
        manifest = max(path.stat().st_size for path in (self.folder / "many").glob("*.manifest"))

        def open_table() -> None:
            self.riffledb.connect(self.folder, threads=1).query("DESCRIBE many").fetchall()

        def count(tasks: int) -> float:
            sql = QUERIES["count"].replace("xref", "many")
            ask = partial(self.riffledb.dask.query, one, self.folder, sql, tasks=tasks)
            return median_of(3, partial(fetch, ask))

        few, many = 8, 64
        opening, with_few, with_many = median_of(7, open_table), count(few), count(many)
        commit = median_of(7, partial(self.db.merge, "many", "single"))
        start_costs(f"A table of {segments:,} small segments", "in all", "for each segment")
        print_row(["manifest", f"{manifest / 1e3:.0f} kB", f"{math.ceil(manifest / segments)} B"])
        for name, seconds in {"open": opening, "commit": commit, "count": with_few}.items():
            print_row([name, milliseconds(seconds), f"{1e6 * seconds / segments:.2f} µs"])
        print_row(["one more task", milliseconds((with_many - with_few) / (many - few)), ""])


def fetch(ask: Callable[[], Any]) -> object:
    return ask().fetchall()


def main() -> None:
    bench = Bench(argument_parser(__doc__).parse_args())
    run = Run(bench)
    with cluster_of(1) as one, cluster_of(2) as two:
        for client in one, two:
            client.run(run.riffledb.connect)  # has the workers import the package
        if bench.wants("load"):
            run.measure_loads(one, two)
        elif not (run.folder / "xref").exists():
            run.time_load(two)
        if bench.wants("query"):
            run.measure_queries(one, two)
        if bench.wants("compact"):
            run.measure_compaction(one, two)
        if bench.wants("segments"):
            run.measure_segments(one)
    bench.finish()


if __name__ == "__main__":
    main()
