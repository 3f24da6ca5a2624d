"""Runs a file of queries, one a line, beside DuckDB, on the corpora that they name.

A row is named by its number and its SQL, as in "3 SELECT ident, ...", for --only.
"""

import re
import statistics
from pathlib import Path

from corpora import MAKERS
from harness import Bench, argument_parser, times_over

TABLES = [name.removesuffix(".csv") for name in MAKERS if name.endswith(".csv")]
SHOWN = 64  # characters of a name


def read_queries(file: Path) -> dict[str, str]:
    lines = [line.strip().removesuffix(";") for line in file.read_text().splitlines()]
    queries = [line for line in lines if line and not line.startswith("--")]
    return {f"{number} {sql}": sql for number, sql in enumerate(queries, 1)}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("file", type=Path, help="the queries")
    parser.add_argument("--target", type=float, default=1, help="for each ratio (default: 1)")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    queries = {name: sql for name, sql in read_queries(arguments.file).items() if bench.wants(name)}

    riffle = bench.riffle()
    for table in TABLES:
        if any(re.search(rf"\b{table}\b", sql) for sql in queries.values()):
            bench.need(riffle, table)

    bench.start_table(arguments.file.name)
    ratios = []
    for name, sql in queries.items():
        shown = name if len(name) <= SHOWN else name[: SHOWN - 1] + "…"
        if ratio := bench.race(shown, sql, riffle, arguments.target):
            ratios.append(ratio)
    if ratios:
        mean, least = times_over(statistics.geometric_mean(ratios)), times_over(min(ratios))
        print(f"\n{len(ratios)} of {len(queries)} right: geometric mean {mean}, least {least}")
    bench.finish()


if __name__ == "__main__":
    main()
