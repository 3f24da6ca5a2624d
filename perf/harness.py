"""What the benchmarks share: riffle and DuckDB on the same corpora, timed, compared and reported.

A warm time is the median of several runs in one process, after a first run that is left out.
"""

import argparse
import datetime
import json
import math
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import duckdb
from corpora import CACHE, ROOT, corpus

Row = Sequence[object]
SHOWN = 64  # characters of a row's name

# What DuckDB must be told to read a corpus as riffle does, to which NA among text is text.
DUCKDB_CSV_OPTIONS = {
    "xref": ", quote = '\"'",
    "flights": ", nullstr = 'NA', force_not_null = ['tailnum']",
}


class RiffleError(Exception):
    """riffle has failed, with this message."""


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """The options of every benchmark, for Bench."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--only", metavar="REGEX", default="", help="run only the rows whose names match")
    add("--reuse", action="store_true", help="keep the tables that riffle loaded last time")
    add("--threads", type=int, default=2, help="for each engine (default: %(default)s)")
    add("--runs", type=int, default=7, help="warm runs of each query (default: %(default)s)")
    add("--isa", help="cap riffle's instruction set")
    add("--riffle", type=Path, help="the command to measure (default: a new release build)")
    add("--work", type=Path, default=CACHE / "tables", help="the folder for loaded tables")
    return parser


def release_build(*targets: str) -> Path:
    """Builds the command and any other targets, and gives the command."""
    folder = ROOT / "build-release"
    if not (folder / "build.ninja").exists():
        setup = ["meson", "setup", "-Dtests=disabled", str(folder), str(ROOT)]
        subprocess.run(setup, stdout=sys.stderr, check=True)
    subprocess.run(["ninja", "-C", folder, "tools/riffle", *targets], stdout=sys.stderr, check=True)
    return folder / "tools" / "riffle"


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def bytes_under(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def comparable(value: object) -> object:
    """A value of DuckDB's as it reads in riffle's JSON."""
    return str(value) if isinstance(value, datetime.date) else value


def same_value(ours: object, theirs: object) -> bool:
    """Exact, unless DuckDB's is a float, whose last digits depend on the order of its sums."""
    if isinstance(theirs, float) and isinstance(ours, int | float | Decimal):
        return math.isclose(ours, theirs, rel_tol=1e-9)
    return ours == theirs


def first_difference(ours: list[Row], theirs: list[Row], ordered: bool) -> str | None:
    def order(row: Row) -> list[str]:
        return [f"{float(v):.6e}" if isinstance(v, float | Decimal | int) else str(v) for v in row]

    if len(ours) != len(theirs):
        return f"{len(ours)} rows against {len(theirs)}"
    if not ordered:
        ours, theirs = (sorted(rows, key=lambda r: (order(r), str(r))) for rows in (ours, theirs))
    for our, their in zip(ours, theirs, strict=True):
        if len(our) != len(their) or not all(map(same_value, our, their)):
            return f"{our} against {their}"
    return None


@dataclass
class Timing:
    rows: list[Row]
    first: float  # seconds; for riffle, in a fresh process
    warm: float


@dataclass
class Load:
    seconds: float
    peak_bytes: int  # resident, mapped pages included


class Riffle:
    """The command, on the tables of one folder."""

    def __init__(self, command: Path, folder: Path, flags: list[str]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.command = [str(command), "-C", str(folder), *flags]

    def run(
        self, *arguments: str, wrapper: Sequence[str] = (), stdout: int = subprocess.PIPE
    ) -> subprocess.CompletedProcess[str]:
        command = [*wrapper, *self.command, *arguments]
        done = subprocess.run(
            command, stdout=stdout, stderr=subprocess.PIPE, text=True, check=False
        )
        if done.returncode:
            raise RiffleError(done.stderr.strip() or f"riffle ended with {done.returncode}")
        return done

    def load(self, table: str, *flags: str) -> Load:
        """Loads a corpus afresh. GNU time is the parent, as a child inherits its parent's peak."""
        source = str(corpus(f"{table}.csv"))
        shutil.rmtree(self.folder / table, ignore_errors=True)
        started = time.perf_counter()
        done = self.run("load", table, source, *flags, wrapper=["time", "--format=%M"])
        return Load(time.perf_counter() - started, 1024 * int(done.stderr.split()[-1]))

    def query(self, sql: str, runs: int) -> Timing:
        def times(done: subprocess.CompletedProcess[str]) -> list[float]:
            return [float(ms) / 1000 for ms in re.findall(r"time: (\S+) ms", done.stderr)]

        def values(line: str) -> Row:
            pairs = json.loads(line, parse_float=Decimal, object_pairs_hook=list)
            return [value for _, value in pairs]

        once = self.run("query", "--timing", "--format=jsonl", sql)
        again = self.run("query", "--timing", f"{sql};" * (runs + 1), stdout=subprocess.DEVNULL)
        rows = [values(line) for line in once.stdout.split("\n") if line]
        return Timing(rows, times(once)[0], statistics.median(times(again)[1:]))


class DuckDB:
    """DuckDB in this process, on tables in its own format, which are loaded once and kept."""

    def __init__(self, folder: Path, threads: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        file = folder / f"duckdb-{duckdb.__version__}.db"
        self.connection = duckdb.connect(file, config={"threads": threads})
        self.connection.execute("SET enable_progress_bar = false")

    @staticmethod
    def csv(table: str, options: str = "") -> str:
        return f"read_csv('{corpus(f'{table}.csv')}'{DUCKDB_CSV_OPTIONS.get(table, options)})"

    def need(self, table: str, options: str = "") -> None:
        if (table,) not in self.connection.execute("SHOW TABLES").fetchall():
            source = self.csv(table, options)
            self.connection.execute(f"CREATE TABLE {table} AS FROM {source}; CHECKPOINT")

    def write_parquet(self, table: str, file: Path) -> float:
        """Turns a corpus into Parquet with zstd, and gives the seconds that took."""
        sql = f"COPY (FROM {self.csv(table)}) TO '{file}' (FORMAT parquet, COMPRESSION zstd)"
        return seconds_of(lambda: self.connection.execute(sql))

    def query(self, sql: str, runs: int) -> Timing:
        rows: list[Row] = []
        first = seconds_of(lambda: rows.extend(self.connection.execute(sql).fetchall()))
        warm = [seconds_of(lambda: self.connection.execute(sql).fetchall()) for _ in range(runs)]
        rows = [[comparable(value) for value in row] for row in rows]
        return Timing(rows, first, statistics.median(warm))


def hardware() -> str:
    described = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", described)
    vectors = [name for name in ("avx2", "avx512bw", "asimd") if name in described.split()]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") / 2**30
    name = model[1] if model else os.uname().machine
    return f"{name} ({', '.join(vectors)}), {os.cpu_count()} processors, {memory:.0f} GiB"


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.{3 if seconds < 0.01 else 1}f} ms"


def times_over(ratio: float) -> str:
    return f"{ratio:.{0 if ratio >= 100 else 1 if ratio >= 10 else 2}f}x"


def print_row(cells: Iterable[str]) -> None:
    print("|", " | ".join(cell.replace("|", "\\|") for cell in cells), "|", flush=True)


def print_head(title: str, columns: Sequence[str]) -> None:
    print(f"\n### {title}\n")
    print_row(columns)
    print_row(["---"] + ["---:"] * (len(columns) - 1))


def verdict(ratio: float, target: float, more_is_better: bool = True) -> list[str]:
    met = ratio >= target if more_is_better else ratio <= target
    return [times_over(ratio), f"{target:.3g}x", "yes" if met else "**no**"]


class Bench:
    """One run of a benchmark, which prints Markdown tables a row at a time."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments = arguments
        self.command: Path = arguments.riffle or release_build()
        self.duckdb = DuckDB(arguments.work, arguments.threads)
        self.faults = 0
        self.peer_timings: dict[str, Timing] = {}
        print(f"{hardware()}; {arguments.threads} threads each; DuckDB {duckdb.__version__}")

    def wants(self, name: str) -> bool:
        return re.search(self.arguments.only, name) is not None

    def riffle(self, folder: str = "riffle") -> Riffle:
        isa = [f"--isa={self.arguments.isa}"] if self.arguments.isa else []
        flags = [f"--threads={self.arguments.threads}", *isa]
        return Riffle(self.command, self.arguments.work / folder, flags)

    def need(self, riffle: Riffle, table: str, *flags: str) -> None:
        """Has both engines load a corpus."""
        self.duckdb.need(table)
        if not (self.arguments.reuse and (riffle.folder / table).exists()):
            riffle.load(table, *flags)

    def start_table(self, title: str, peer: str = "DuckDB") -> None:
        print_head(title, ["work", peer, "riffle", "riffle, first run", "ratio", "target", "met"])

    def report(self, name: str, figures: Sequence[str], ratio: float, target: float) -> None:
        """A row with DuckDB's figure, riffle's, and that of riffle's first run."""
        print_row([name, *figures, *verdict(ratio, target)])

    def race(self, name: str, sql: str, riffle: Riffle, target: float) -> float | None:
        """Reports a query, and gives how many times faster riffle was, if it was right."""
        if sql not in self.peer_timings:
            self.peer_timings[sql] = self.duckdb.query(sql, self.arguments.runs)
        theirs = self.peer_timings[sql]
        try:
            ours = riffle.query(sql, self.arguments.runs)
            if difference := first_difference(ours.rows, theirs.rows, "ORDER BY" in sql.upper()):
                raise RiffleError(f"wrong answer: {difference}")
        except RiffleError as error:
            self.faults += 1
            reason = str(error).splitlines()[0]
            print_row([name, milliseconds(theirs.warm), reason, "", "", "", "**failed**"])
            return None
        figures = [milliseconds(seconds) for seconds in (theirs.warm, ours.warm, ours.first)]
        self.report(name, figures, theirs.warm / ours.warm, target)
        return theirs.warm / ours.warm

    def race_all(self, title: str, queries: dict[str, str], riffle: Riffle, target: float) -> None:
        """A table of queries by name, and the mean of their ratios."""
        self.start_table(title)
        ratios = []
        for name, sql in queries.items():
            shown = name if len(name) <= SHOWN else name[: SHOWN - 1] + "…"
            if ratio := self.race(shown, sql, riffle, target):
                ratios.append(ratio)
        if ratios:
            mean, least = times_over(statistics.geometric_mean(ratios)), times_over(min(ratios))
            print(f"\n{len(ratios)} of {len(queries)} right: geometric mean {mean}, least {least}")

    def finish(self) -> None:
        """A failed query or a wrong answer fails the run. A missed target does not."""
        if self.faults:
            sys.stdout.flush()
            sys.exit(f"{self.faults} failed or gave wrong answers")
