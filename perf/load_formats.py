"""Loading each format, beside DuckDB writing Parquet with zstd, and loading ten times as much."""

import gzip
import shutil
import time
from collections.abc import Callable
from pathlib import Path

from corpora import CACHE, corpus
from harness import (
    Bench,
    DuckDB,
    Load,
    Riffle,
    argument_parser,
    first_difference,
    print_head,
    print_row,
    seconds_of,
    verdict,
)

TARGET = 1.5
SCALING_MEMORY = "512M"

# Each touches text, numbers and, where the corpus has them, dates and NULLs.
CHECKS = {
    "xref": "count(*), sum(line), sum(length(ident)), count(DISTINCT path)",
    "lineitem": "count(*), sum(l_orderkey), max(l_shipdate), sum(length(l_comment))",
    "flights": "count(*), count(dep_time), sum(arr_delay), count(DISTINCT dest)",
}


def derived(name: str, write: Callable[[Path], object]) -> Path:
    """Another form of a corpus, made once."""
    target = CACHE / name
    if not target.exists():
        partial = CACHE / f"{name}.partial"
        write(partial)
        partial.rename(target)
    return target


def xref_as_json_lines(duckdb: DuckDB) -> tuple[Path, str]:
    copy = f"COPY (FROM {duckdb.csv('xref')}) TO '{{}}' (FORMAT json)"
    file = derived("xref.jsonl", lambda target: duckdb.connection.execute(copy.format(target)))
    return file, f"read_json('{file}')"


def xref_as_gzip(duckdb: DuckDB) -> tuple[Path, str]:
    def write(target: Path) -> None:
        with corpus("xref.csv").open("rb") as plain, gzip.open(target, "wb", 6) as packed:
            shutil.copyfileobj(plain, packed)

    file = derived("xref.csv.gz", write)
    return file, duckdb.csv("xref").replace(str(corpus("xref.csv")), str(file))


def load(riffle: Riffle, *arguments: str) -> Load:
    """Into a fresh table called loaded."""
    shutil.rmtree(riffle.folder / "loaded", ignore_errors=True)
    started = time.perf_counter()
    done = riffle.run("load", "loaded", *arguments, wrapper=["time", "--format=%M"])
    return Load(time.perf_counter() - started, 1024 * int(done.stderr.split()[-1]))


def race(bench: Bench, name: str, file: Path, reader: str) -> None:
    riffle, parquet = bench.riffle(), bench.arguments.work / "loaded.parquet"
    first, second = (load(riffle, str(file)).seconds for _ in range(2))
    copy = f"COPY (FROM {reader}) TO '{parquet}' (FORMAT parquet, COMPRESSION zstd)"
    theirs = seconds_of(lambda: bench.duckdb.connection.execute(copy))

    check = f"SELECT {CHECKS[file.name.partition('.')[0]]} FROM "
    expected = bench.duckdb.query(f"{check}'{parquet}'", 1).rows
    if difference := first_difference(riffle.query(f"{check}loaded", 1).rows, expected, True):
        bench.faults += 1
        print_row([name, "", f"wrong table: {difference}", "", "", "", "**failed**"])
        return
    bench.report(name, [f"{s:.2f} s" for s in (theirs, second, first)], theirs / second, TARGET)


def scale(bench: Bench) -> None:
    flag, file = f"--memory={SCALING_MEMORY}", str(corpus("xref.csv"))
    once, tenfold = (load(bench.riffle(), flag, *[file] * copies) for copies in (1, 10))
    title = f"xref once and ten times over, with --memory {SCALING_MEMORY}"
    print_head(title, ["", "once", "ten times", "ratio", "at most", "met"])
    for name, unit, small, large, target in (
        ("time", "s", once.seconds, tenfold.seconds, 11),
        ("resident memory", "MB", once.peak_bytes / 1e6, tenfold.peak_bytes / 1e6, 1.1),
    ):
        figures = [f"{figure:.3g} {unit}" for figure in (small, large)]
        print_row([name, *figures, *verdict(large / small, target, False)])


def main() -> None:
    bench = Bench(argument_parser(__doc__).parse_args())
    inputs: dict[str, Callable[[DuckDB], tuple[Path, str]]] = {
        "xref as JSON Lines": xref_as_json_lines,
        "xref as gzip": xref_as_gzip,
        "lineitem": lambda duckdb: (corpus("lineitem.csv"), duckdb.csv("lineitem")),
        "flights": lambda duckdb: (corpus("flights.csv"), duckdb.csv("flights")),
    }
    bench.start_table("Loading, against writing Parquet with zstd")
    for name, make in inputs.items():
        if bench.wants(name):
            race(bench, name, *make(bench.duckdb))
    if bench.wants("ten times"):
        scale(bench)
    bench.finish()


if __name__ == "__main__":
    main()
