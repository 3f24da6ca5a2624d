"""Runs a file of queries, one a line, beside DuckDB, on the corpora that they name.

A row is named by its number and its SQL, as in "3 SELECT ident, ...", for --only.
"""

import re
from pathlib import Path

from corpora import MAKERS
from harness import Bench, argument_parser

TABLES = [name.removesuffix(".csv") for name in MAKERS if name.endswith(".csv")]


def read_queries(file: Path) -> dict[str, str]:
    lines = [line.strip().removesuffix(";") for line in file.read_text().splitlines()]
    queries = [line for line in lines if line and not line.startswith("--")]
    return {f"{number} {sql}": sql for number, sql in enumerate(queries, 1)}


def tables_of(sql: str) -> list[str]:
    return [table for table in TABLES if re.search(rf"\b{table}\b", sql)]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("file", type=Path, help="the queries")
    parser.add_argument("--target", type=float, default=1, help="for each ratio (default: 1)")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    queries = {name: sql for name, sql in read_queries(arguments.file).items() if bench.wants(name)}

    riffle = bench.riffle()
    for table in tables_of("\n".join(queries.values())):
        bench.need(riffle, table)

    bench.race_all(arguments.file.name, queries, riffle, arguments.target)
    bench.finish()


if __name__ == "__main__":
    main()
