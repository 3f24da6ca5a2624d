"""The Python package: handing xref to pyarrow, and what a call adds to the engine's own time."""

import importlib
import statistics
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow
import pyarrow.parquet
from harness import Bench, Riffle, argument_parser, milliseconds, release_build, seconds_of

if TYPE_CHECKING:
    import riffledb

COUNT = "SELECT count(*) FROM xref WHERE ident = 'kmalloc'"
COUNT_RUNS = 1000
MOST_ADDED = 50e-6  # seconds


def warm(work: Callable[[], object], runs: int) -> float:
    return statistics.median(seconds_of(work) for _ in range(runs))


def measure_handing(bench: Bench, db: "riffledb.Connection", parquet: Path) -> None:
    pyarrow.set_cpu_count(bench.arguments.threads)
    bench.start_table("Handing xref to pyarrow, against its reading Parquet with zstd", "pyarrow")
    schema = pyarrow.parquet.read_schema(parquet)
    text = [name for name in schema.names if schema.field(name).type == pyarrow.string()]

    def race(name: str, dictionaries: bool) -> None:
        def theirs() -> pyarrow.Table:
            return pyarrow.parquet.read_table(parquet, read_dictionary=text if dictionaries else [])

        def ours() -> pyarrow.Table:
            return db.query("SELECT * FROM xref", dictionaries=dictionaries).to_arrow()

        first = seconds_of(ours)
        if not ours().cast(schema).equals(theirs().cast(schema)):
            print(f"{name}: wrong answer")
            bench.faults += 1
            return
        times = [warm(theirs, bench.arguments.runs), warm(ours, bench.arguments.runs), first]
        bench.report(name, [milliseconds(seconds) for seconds in times], times[0] / times[1], 1)

    for name, dictionaries in ("all rows, as strings", False), ("all rows, as dictionaries", True):
        if bench.wants(name):
            race(name, dictionaries)


def measure_count(bench: Bench, db: "riffledb.Connection", riffle: Riffle, parquet: Path) -> None:
    command = riffle.query(COUNT, COUNT_RUNS)
    expected = bench.duckdb.connection.execute(COUNT.replace("xref", f"'{parquet}'")).fetchall()
    bench.faults += db.query(COUNT).fetchall() != expected
    python = warm(lambda: db.query(COUNT).fetchall(), COUNT_RUNS)
    added = python - command.warm
    print(
        f"\nA count takes {1e6 * command.warm:.0f} us in the command and {1e6 * python:.0f} us in "
        f"Python, which adds {1e6 * added:.0f} us; the target, under {1e6 * MOST_ADDED:.0f}, "
        f"is {'met' if added < MOST_ADDED else '**not met**'}."
    )


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    arguments.riffle = arguments.riffle or release_build("python")
    bench = Bench(arguments)
    riffle = bench.riffle()
    parquet = arguments.work / "xref.parquet"
    if not (arguments.reuse and parquet.exists() and (riffle.folder / "xref").exists()):
        riffle.load("xref")
        bench.duckdb.write_parquet("xref", parquet)
    sys.path.insert(0, str(bench.command.parent / "python"))
    package = importlib.import_module("riffledb")
    db = package.connect(riffle.folder, threads=arguments.threads, isa=arguments.isa)
    measure_handing(bench, db, parquet)
    if bench.wants("count"):
        measure_count(bench, db, riffle, parquet)
    bench.finish()


if __name__ == "__main__":
    main()
