"""riffle against the fastest of DuckDB, ClickHouse and Polars, and against itself.

--only matches a section's name: load, size, counts, filters, scans, reports, export, threads,
bandwidth, tenfold or process.
"""

import contextlib
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from analytics import read_queries, tables_of
from chart import draw_ratios
from corpora import corpus
from harness import (
    Bench,
    Riffle,
    argument_parser,
    bytes_under,
    first_difference,
    milliseconds,
    print_head,
    print_row,
    seconds_of,
    times_over,
    verdict,
)
from peers import PEERS, Peer, coded_name
from xref import QUERIES, SEGMENTS, megabytes

CORPORA = ["xref", "lineitem", "flights"]
CODED = ["subsystem", "path", "ident"]
XREF = {query.name: query.sql for query in QUERIES}
COUNTS = {name: XREF[name] for name in ("count, equal", "count, prefix", "count, between")}
FILTERS = {name: sql for name, sql in XREF.items() if name.startswith("filter")}
SCANS = {
    "sum": XREF["sum"],
    "sums of three columns": "SELECT sum(l_quantity), sum(l_tax), sum(l_partkey) FROM lineitem",
    "many groups": "SELECT l_orderkey, sum(l_quantity) AS total FROM lineitem GROUP BY l_orderkey "
    "ORDER BY total DESC, l_orderkey LIMIT 10",
}
KERNELS = [
    ("xref", "ident", "filter"),
    ("lineitem", "l_extendedprice", "filter"),
    ("lineitem", "l_extendedprice", "decode"),
]


class Race:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.runs: int = bench.arguments.runs
        self.riffle = bench.riffle()
        self.peers = [peer(bench) for peer in PEERS]
        self.loaded: set[str] = set()
        self.headlines: dict[str, float] = {}

    def need(self, table: str) -> None:
        if table not in self.loaded:
            self.bench.need(self.riffle, table)
        self.loaded.add(table)

    def start(self, title: str) -> None:
        print_head(
            title, ["work", *(p.name for p in self.peers), "riffle", "ratio", "target", "met"]
        )

    def report(self, name: str, theirs: Sequence[float | str], ours: float, target: float) -> float:
        """A peer without a time has a word for why."""
        ratio = min(time for time in theirs if isinstance(time, float)) / ours
        times = [time if isinstance(time, str) else milliseconds(time) for time in [*theirs, ours]]
        print_row([name, *times, *verdict(ratio, target)])
        return ratio

    def time_peer(self, peer: Peer, sql: str, coded: Sequence[str]) -> float | str:
        """DuckDB is the oracle, so another peer's different answer only leaves it out."""
        for table in tables_of(sql):
            peer.need(table, coded)
        try:
            timing = peer.query(
                sql.replace("xref", coded_name("xref")) if coded else sql, self.runs
            )
        except Exception as error:  # each peer has classes of its own
            print(f"{peer.name}: {error}".splitlines()[0], file=sys.stderr)
            return "refuses"
        expected = self.bench.duckdb.query(sql, 1).rows
        if difference := first_difference(timing.rows, expected, "ORDER BY" in sql):
            print(f"{peer.name}: {difference}", file=sys.stderr)
            return "differs"
        return timing.warm

    def query(self, name: str, sql: str, target: float, coded: Sequence[str]) -> float:
        for table in tables_of(sql):
            self.need(table)
        theirs = [self.time_peer(peer, sql, coded) for peer in self.peers]
        ours = self.riffle.query(sql, self.runs)
        expected = self.bench.duckdb.query(sql, 1).rows
        if difference := first_difference(ours.rows, expected, "ORDER BY" in sql):
            sys.exit(f"{sql}: wrong answer: {difference}")
        return self.report(name, theirs, ours.warm, target)

    def queries(
        self, title: str, queries: dict[str, str], target: float, coded: Sequence[str] = ()
    ) -> None:
        self.start(title)
        ratios = [self.query(name, sql, target, coded) for name, sql in queries.items()]
        self.headlines[title] = statistics.geometric_mean(ratios)
        print(f"\nGeometric mean: {times_over(self.headlines[title])}.")

    def on_xref(self, title: str, queries: dict[str, str], plain: float, coded: float) -> None:
        self.queries(title, queries, plain)
        self.queries(f"{title}, peers given dictionaries", queries, coded, CODED)

    def reports(self, file: Path) -> None:
        queries = read_queries(file).items()
        self.queries("Reports", {f"{n.split()[0]}, on {tables_of(q)[0]}": q for n, q in queries}, 1)

    def load(self) -> None:
        title = "Loading CSV"
        self.start(title)
        ratios = []
        for table in CORPORA:
            theirs = [peer.load(table) for peer in self.peers]
            ratios.append(self.report(table, theirs, self.riffle.load(table).seconds, 2.5))
            self.loaded.add(table)
        self.headlines[title] = statistics.geometric_mean(ratios)

    def export(self) -> None:
        """Each peer quotes in its own way, so riffle's output is compared with the input."""
        title = "Writing CSV"
        self.start(title)
        ratios = []
        for table in CORPORA[:2]:
            self.need(table)
            for peer in self.peers:
                peer.need(table)
            theirs = [min(seconds_of(partial(p.export, table)) for _ in "12") for p in self.peers]
            export = partial(self.riffle.run, "export", table, stdout=subprocess.DEVNULL)
            ratios.append(self.report(table, theirs, min(seconds_of(export) for _ in "12"), 1.2))
        self.headlines[title] = statistics.geometric_mean(ratios)
        compare = ["sh", "-c", '"$@" export xref | cmp - "$0"', str(corpus("xref.csv"))]
        subprocess.run([*compare, *self.riffle.command], check=True)

    def bandwidth(self) -> None:
        """From `riffle bench`, with all threads and the best instruction set."""
        head = ["work", "encoding", "rows a second", "GB/s", "of memory's", "target", "met"]
        print_head("Kernels against the bandwidth of memory", head)
        for table, column, operation in KERNELS:
            self.need(table)
            flags = [f"--column={column}", f"--operation={operation}", "--format=json"]
            rows = json.loads(self.riffle.run("bench", table, *flags).stdout)
            row = [row for row in rows if row["column"] == column][-1]
            figures = [f"{row['rows_per_second'] / 1e9:.1f} G", f"{row['gb_per_second']:.1f}"]
            share = verdict(row["bandwidth_percent"] / 100, 0.5)
            print_row([f"{operation} {column}", row["encoding"], *figures, *share])

    def tenfold(self) -> None:
        self.need("xref")
        riffle = self.bench.riffle("riffle-tenfold")
        shutil.rmtree(riffle.folder / "xref", ignore_errors=True)
        for _ in range(10):
            riffle.run("load", "xref", str(corpus("xref.csv")))
        print_head("Ten times the rows", ["work", "once", "ten times", "ratio", "at most", "met"])
        for name in ("sum", "count, contains", "top 10, line < 100"):
            once, ten = (r.query(XREF[name], self.runs).warm for r in (self.riffle, riffle))
            print_row([name, *map(milliseconds, (once, ten)), *verdict(ten / once, 11, False)])
        shutil.rmtree(riffle.folder)

    def size(self) -> None:
        print_head("Size", ["table", "Parquet with zstd", "riffle", "share", "at most", "met"])
        riffle = self.bench.riffle("riffle-size")
        for table in CORPORA:
            theirs = self.peers[0].parquet(table).stat().st_size
            for flags, most in (([], 0.95), (["--favor=size"], 0.85)):
                riffle.load(table, *flags)
                ours = bytes_under(riffle.folder / table)
                sizes = [megabytes(theirs), megabytes(ours)]
                print_row([" ".join([table, *flags]), *sizes, *verdict(ours / theirs, most, False)])

    def threads(self) -> None:
        def compact(riffle: Riffle) -> float:
            shutil.rmtree(riffle.folder / "compacted", ignore_errors=True)
            riffle.run("merge", "compacted", "pieces")
            return seconds_of(lambda: riffle.run("compact", "compacted"))

        one, two = (
            Riffle(self.bench.command, self.riffle.folder, [f"--threads={n}"]) for n in "12"
        )
        self.need("lineitem")
        self.need("xref")
        rows = int(two.run("query", "SELECT count(*) FROM xref").stdout.split()[-1])
        pieces = f"--segment-rows={rows // SEGMENTS + 1}"
        two.run("load", "pieces", str(corpus("xref.csv")), pieces, "--replace")
        works: dict[str, Callable[[Riffle], float]] = {
            "load xref": lambda riffle: riffle.load("xref").seconds,
            "scan lineitem": lambda r: r.query(SCANS["sums of three columns"], self.runs).warm,
            "compact xref": compact,
        }
        print_head("Two threads against one", ["work", "one", "two", "ratio", "target", "met"])
        for name, work in works.items():
            slow, fast = (min(work(riffle) for _ in range(2)) for riffle in (one, two))
            print_row([name, milliseconds(slow), milliseconds(fast), *verdict(slow / fast, 1.8)])

    def process(self) -> None:
        """From a file's pages being dropped or not, to the end of a new process."""
        self.need("xref")
        parquet = self.peers[0].parquet("xref")
        files = [
            parquet,
            *(path for path in (self.riffle.folder / "xref").rglob("*") if path.is_file()),
        ]

        def whole(command: Sequence[str], cold: bool = False) -> float:
            times = []
            for _ in range(self.runs):
                for file in files if cold else []:
                    drop_pages(file)
                run = partial(subprocess.run, command, stdout=subprocess.DEVNULL, check=True)
                times.append(seconds_of(run))
            return statistics.median(times)

        head = ["work", "DuckDB, Parquet", "cold", "riffle", "cold"]
        print_head("Whole processes, with warm and cold page caches", head)
        print_row(
            [
                "start, and do nothing",
                milliseconds(whole(duckdb_process("SELECT 1"))),
                "",
                milliseconds(whole([str(self.bench.command), "--version"])),
                "",
            ]
        )
        for name in ("count, equal", "filter and fetch", "top 10", "sum"):
            theirs = duckdb_process(re.sub(r"\bxref\b", f"'{parquet}'", XREF[name]))
            commands = [theirs, [*self.riffle.command, "query", XREF[name]]]
            times = [whole(command, cold) for command in commands for cold in (False, True)]
            print_row([name, *map(milliseconds, times)])


def duckdb_process(sql: str) -> list[str]:
    return [sys.executable, "-c", "import duckdb, sys; duckdb.sql(sys.argv[1]).fetchall()", sql]


def drop_pages(file: Path) -> None:
    with file.open("rb") as opened:
        os.fsync(opened)
        os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument(
        "--reports",
        type=Path,
        default=os.environ.get("RIFFLE_REPORTS"),
        help="a file of queries, as for analytics.py (default: $RIFFLE_REPORTS)",
    )
    parser.add_argument("--brief", action="store_true", help="print only each section's mean ratio")
    parser.add_argument("--chart", type=Path, help="draw each section's mean ratio, as SVG")
    arguments = parser.parse_args()
    race = Race(Bench(arguments))
    sections: dict[str, Callable[[], object]] = {
        "load": race.load,
        "size": race.size,
        "counts": lambda: race.on_xref("Counts", COUNTS, 300, 50),
        "filters": lambda: race.on_xref("Filters", FILTERS, 40, 4),
        "scans": lambda: race.queries("Full scans", SCANS, 1.2),
        "reports": lambda: race.reports(arguments.reports) if arguments.reports else None,
        "export": race.export,
        "threads": race.threads,
        "bandwidth": race.bandwidth,
        "tenfold": race.tenfold,
        "process": race.process,
    }
    with contextlib.redirect_stdout(sys.stderr if arguments.brief else sys.stdout):
        for name, section in sections.items():
            if race.bench.wants(name):
                section()
    print_head("In short", ["work", "geometric mean of the ratios"])
    for title, ratio in race.headlines.items():
        print_row([title, times_over(ratio)])
    if arguments.chart:
        arguments.chart.write_text(
            draw_ratios("Times faster than the fastest peer", race.headlines)
        )


if __name__ == "__main__":
    main()
