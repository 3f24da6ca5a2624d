"""Compares the riffle command with DuckDB on random queries, and shrinks each that differs.

A round makes new tables from its seed and asks up to ROUND queries, in its second half between
changes to the tables. To look into a difference, run its seed again with the same sizes, --most 1
and --keep, which leaves the tables in a folder. Exits with 77, which Meson counts as skipped, if
DuckDB is not installed.
"""

import argparse
import importlib.util
import itertools
import math
import platform
import random
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from expressions import Column
from queries import INEXACT, Queries, Query
from tables import make_tables

ROUND = 1000
BATCH = 50  # statements to a process
MOST_ROWS = 2500  # a longer result is compared by its digest
ISAS = ["scalar", "avx2", "avx512"] if platform.machine() == "x86_64" else ["scalar", "neon"]
END = "end_of_result"
FIELD = re.compile(r'(?:"([^"]*(?:""[^"]*)*)"|([^,\n]*))([,\n])')


@dataclass
class Failure:
    message: str


def parse_csv(text):
    """An empty field is NULL, unless it has quotes."""
    row = []
    for match in FIELD.finditer(text):
        row.append(match[2] or None if match[1] is None else match[1].replace('""', '"'))
        if match[3] == "\n":
            yield tuple(row)
            row = []


class Riffle:
    def __init__(self, command, folder):
        self.command = [command, "query", "-C", str(folder), "--format=csv"]
        self.options = []

    def ask(self, queries):
        """The rows of each query, or its failure. A process stops at its first error."""
        answers = []
        while len(answers) < len(queries):
            script = "".join(f"{q.sql}; SELECT 0 AS {END};\n" for q in queries[len(answers) :])
            try:
                done = subprocess.run(
                    self.command + self.options,
                    input=script.encode(),
                    capture_output=True,
                    timeout=120,
                )
            except subprocess.TimeoutExpired as late:
                done = subprocess.CompletedProcess([], "timeout", late.stdout or b"", b"")
            *results, _ = done.stdout.decode(errors="replace").split(f"{END}\n0\n")
            answers += [list(parse_csv(result))[1:] for result in results]
            if done.returncode:
                failure = Failure(f"exit {done.returncode}: {done.stderr.decode(errors='replace')}")
                answers[len(queries) - 1 :] = []
                answers.append(failure)
        return answers


class Duck:
    def __init__(self):
        import duckdb

        self.db, self.error = duckdb.connect(config={"threads": 1}), duckdb.Error

    def ask(self, query):
        """None if DuckDB refuses the query, as it does for an overflow of its 32-bit literals."""
        sql = f"SELECT COLUMNS(*)::VARCHAR FROM ({query.sql}) LIMIT {MOST_ROWS + 1}"
        try:
            return self.db.execute(sql).fetchall()
        except self.error:
            return None

    def ask_plainly(self, query):
        """A second opinion: its optimizer has wrapped sums at 64 bits, and dropped a LIMIT."""
        self.db.execute("PRAGMA disable_optimizer")
        answer = self.ask(query)
        self.db.execute("PRAGMA enable_optimizer")
        return answer

    def change(self, sql, tables):
        """The number of rows, as a result; None if DuckDB refuses. Numbers the rows afresh."""
        try:
            [(count,)] = self.db.execute(sql).fetchall()
        except self.error:
            return None
        for name in (table.name for table in tables):
            numbered = "row_number() OVER (ORDER BY _row, rowid) - 1 AS _row"
            rows = f"SELECT * REPLACE ({numbered}) FROM {name} ORDER BY _row"
            self.db.execute(f"CREATE OR REPLACE TABLE {name} AS {rows}")
        return [(str(count),)]


def comparable(query, rows):
    floats = [c.kind in (INEXACT, "float", "extreme float") for c in query.columns]

    def cell(text, is_float):
        if text is None or not is_float or "nan" in text:
            return (0, "nan" if is_float and text else text or "", text is None)
        return (1, float(text))

    rows = [tuple(map(cell, row, floats)) for row in rows]
    return rows if query.ordered else sorted(rows)


def same_cell(column, a, b):
    if column.kind == INEXACT and a[0] and b[0]:
        return math.isclose(a[1], b[1], rel_tol=1e-9, abs_tol=1e-6)
    return a == b


def difference(query, expected, got):
    if isinstance(got, Failure):
        return got.message
    pairs = itertools.zip_longest(comparable(query, expected), comparable(query, got))
    for number, (a, b) in enumerate(pairs):
        if not a or not b or not all(map(same_cell, query.columns, a, b)):
            a, b = ([None if c[2:] == (True,) else c[1] for c in row or []] for row in (a, b))
            return f"row {number}: DuckDB has {a} of {len(expected)} rows, riffle {b} of {len(got)}"
    return None


def shrink(query, duck, riffle, failed):
    """Simplifies the query in place for as long as it differs in the same way."""

    def differs():
        expected = duck.ask(query)
        if expected is None or len(expected) > MOST_ROWS:
            return None
        got = riffle.ask([query])[0]
        return isinstance(got, Failure) == failed and difference(query, expected, got)

    for part in query.sql.walk():
        for parts in sorted(part.simpler(), key=lambda parts: sum(len(str(p)) for p in parts)):
            before, part.parts = part.parts, parts
            if differs():
                break
            part.parts = before
    return differs()


def answerable(queries, duck):
    """Random queries with DuckDB's answers."""
    while True:
        query = queries.any()
        expected = duck.ask(query)
        if expected and len(expected) > MOST_ROWS:
            query = query.digest()
            expected = duck.ask(query)
        if expected is not None:
            yield query, expected


def run_round(arguments, seed, count, folder):
    """Gives a report for each query that differs."""
    rng, duck, riffle = random.Random(seed), Duck(), Riffle(arguments.riffle, folder)
    tables = make_tables(rng, arguments.riffle, duck.db, folder, arguments.rows)
    queries = Queries(rng, tables)
    cases = answerable(queries, duck)
    for start in range(0, count, BATCH):
        for sql in [queries.change() for _ in range(2 if start >= count / 2 else 0)]:
            expected, change = duck.change(sql, tables), Query(sql, [Column("", "integer")], True)
            if expected and (found := difference(change, expected, riffle.ask([change])[0])):
                yield f"-- seed {seed}; the tables differ from here on\n{sql};\n{found}\n"
                return
        batch = list(itertools.islice(cases, min(BATCH, count - start)))
        riffle.options = [f"--isa={rng.choice(ISAS)}", f"--threads={rng.choice([1, 2, 3, 5])}"]
        for (query, expected), got in zip(batch, riffle.ask([q for q, _ in batch]), strict=True):
            if difference(query, expected, got) and (plain := duck.ask_plainly(query)) is not None:
                expected = plain
            if found := difference(query, expected, got):
                sql = str(query.sql)
                if smaller := shrink(query, duck, riffle, isinstance(got, Failure)):
                    sql, found = query.sql, smaller
                yield f"-- seed {seed}, {' '.join(riffle.options)}\n{sql};\n{found}\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("riffle", help="the command to test")
    parser.add_argument("--queries", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1, help="of the first round")
    parser.add_argument("--rows", type=int, default=140_000, help="of the largest table")
    parser.add_argument("--keep", type=Path, help="a folder in which each round leaves its tables")
    parser.add_argument("--most", type=int, default=10, help="stop at so many differences")
    arguments = parser.parse_args()
    if not importlib.util.find_spec("duckdb"):
        print("DuckDB is not installed")
        return 77

    differences = 0
    for seed, start in enumerate(range(0, arguments.queries, ROUND), arguments.seed):
        with tempfile.TemporaryDirectory() as temporary:
            folder = (arguments.keep or Path(temporary)).resolve() / str(seed)
            folder.mkdir(parents=True)
            for report in run_round(arguments, seed, min(ROUND, arguments.queries - start), folder):
                print(report, flush=True)
                differences += 1
                if differences == arguments.most:
                    return 1
    print(f"{differences} of {arguments.queries} queries differ")
    return int(differences > 0)


if __name__ == "__main__":
    sys.exit(main())
