"""The wavelet trie paper's baselines on xref's ident column: riffle against gzip.

A search races gzip's decompression alone. An intersection or a merge of the column's two halves
races decompressing both, joining them and compressing the result. Times are of whole processes,
with their output thrown away, and DuckDB checks the answers. Rows are named as in
"trie: search, word" and "prefix-trie: merge", for --only.
"""

import shutil
import statistics
import subprocess
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from harness import Bench, argument_parser, milliseconds, print_row, seconds_of

SHAPES = ["trie", "prefix-trie"]
SEARCH_TARGET = 100
JOIN_TARGET = 5
HALF = "(SELECT count(*) // 2 FROM xref)"
PARTS = {"whole": "true", "front": f"rowid < {HALF}", "back": f"rowid >= {HALF}"}
MERGE_AT = 50

# Each has riffle's arguments, and the same as SQL. All but the first are the paper's own.
SEARCHES = {
    "search, word": (["kmalloc"], "ident = 'kmalloc'"),
    "search, common word": (["file"], "ident = 'file'"),
    "search, prefix": (["e", "--prefix"], "starts_with(ident, 'e')"),
    "range, narrow": (
        ["identification", "identifier", "--between"],
        "ident BETWEEN 'identification' AND 'identifier'",
    ),
    "range, wide": (["e", "f", "--between"], "ident BETWEEN 'e' AND 'f'"),
}


@cache
def gzip_seconds(script: str, *files: Path) -> float:
    command = ["bash", "-o", "pipefail", "-c", script, "gzip", *map(str, files)]
    return seconds_of(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True))


class Race:
    """One shape of trie against gzip."""

    def __init__(self, bench: Bench, shape: str) -> None:
        self.bench = bench
        self.shape = shape
        self.riffle = bench.riffle(f"sequence-{shape}")

    def oracle(self, sql: str) -> list[str]:
        return [str(value) for (value,) in self.bench.duckdb.connection.execute(sql).fetchall()]

    def archive(self, part: str) -> Path:
        """A value a line. Also loads them as the table `part`."""
        file: Path = self.bench.arguments.work / f"ident-{part}.csv.gz"
        if not file.exists():
            sql = f"SELECT ident FROM xref WHERE {PARTS[part]} ORDER BY rowid"
            self.bench.duckdb.connection.execute(f"COPY ({sql}) TO '{file.with_suffix('')}'")
            subprocess.run(["gzip", file.with_suffix("")], check=True)
        if not (self.riffle.folder / part).exists():
            flags = ["--header=yes", "--type=ident=text", f"--store=ident={self.shape}"]
            self.riffle.run("load", part, str(file), *flags)
        return file

    def column(self, *arguments: str) -> list[str]:
        return self.riffle.run("column", *arguments).stdout.splitlines()[1:]

    def seconds(self, *arguments: str) -> float:
        shutil.rmtree(self.riffle.folder / "merged", ignore_errors=True)
        return seconds_of(lambda: self.riffle.run("column", *arguments, stdout=subprocess.DEVNULL))

    def report(
        self,
        name: str,
        theirs: float,
        arguments: list[str],
        target: float,
        right: Callable[[], bool],
    ) -> None:
        first, *warm = (self.seconds(*arguments) for _ in range(self.bench.arguments.runs + 1))
        ours = statistics.median(warm)
        if right():
            figures = [milliseconds(seconds) for seconds in (theirs, ours, first)]
            self.bench.report(name, figures, theirs / ours, target)
        else:
            self.bench.faults += 1
            print_row([name, milliseconds(theirs), "wrong answer", "", "", "", "**failed**"])

    def search(self, words: list[str], condition: str, name: str) -> None:
        arguments = ["positions", "whole", "ident", *words]
        sql = f"SELECT rowid FROM xref WHERE {condition} ORDER BY rowid"
        theirs = gzip_seconds('gzip -dc "$1"', self.archive("whole"))
        self.report(
            name,
            theirs,
            arguments,
            SEARCH_TARGET,
            lambda: self.column(*arguments) == self.oracle(sql),
        )

    def recompress(self) -> float:
        """Adds up the two steps, which on one thread cannot overlap."""
        script = 'text=$(mktemp) && gzip -dc "$@" > "$text" && gzip -c "$text" && rm "$text"'
        return gzip_seconds(script, self.archive("front"), self.archive("back"))

    def intersect(self, name: str) -> None:
        arguments = ["intersect", "front", "ident", "back", "ident"]
        sides = [f"SELECT ident FROM xref WHERE {PARTS[part]}" for part in ("front", "back")]
        sql = " INTERSECT ".join(sides) + " ORDER BY 1"
        self.report(
            name,
            self.recompress(),
            arguments,
            JOIN_TARGET,
            lambda: self.column(*arguments) == self.oracle(sql),
        )

    def merge(self, name: str) -> None:
        def right() -> bool:
            moved = f"rowid - {HALF} + {MERGE_AT}"
            after = f"rowid + (SELECT count(*) FROM xref) - {HALF}"
            row = f"if(rowid < {MERGE_AT}, rowid, if({PARTS['back']}, {moved}, {after}))"
            sql = f"SELECT {row} FROM xref WHERE starts_with(ident, 'e') ORDER BY 1"
            return self.column("positions", "merged", "ident", "e", "--prefix") == self.oracle(sql)

        arguments = ["merge", "front", "ident", "back", "ident", "merged", f"--at={MERGE_AT}"]
        self.report(name, self.recompress(), arguments, JOIN_TARGET, right)

    def run(self) -> None:
        if not self.bench.arguments.reuse:
            for part in PARTS:
                shutil.rmtree(self.riffle.folder / part, ignore_errors=True)
        works: dict[str, Callable[[str], None]] = {
            name: partial(self.search, *search) for name, search in SEARCHES.items()
        }
        for name, work in (works | {"intersect": self.intersect, "merge": self.merge}).items():
            if self.bench.wants(f"{self.shape}: {name}"):
                work(f"{self.shape}: {name}")


def main() -> None:
    parser = argument_parser(__doc__)
    parser.set_defaults(threads=1, runs=3)
    bench = Bench(parser.parse_args())
    bench.duckdb.need("xref")
    bench.start_table("xref's ident column, against gzip", peer="gzip")
    for shape in SHAPES:
        Race(bench, shape).run()
    bench.finish()


if __name__ == "__main__":
    main()
