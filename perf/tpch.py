"""Runs the TPC-H queries of tpch.sql at scale factor 1, beside DuckDB.

A row is named as in "Q3 shipping priority", for --only.
"""

import re
from pathlib import Path

from corpora import CACHE, TPCH_TABLES
from harness import Bench, argument_parser

TARGET = 0.5  # of the geometric mean: within twice DuckDB's time

# Left to itself DuckDB reads money as floats, and then Q15 compares two inexact sums.
MONEY = {
    "customer": ["c_acctbal"],
    "lineitem": ["l_extendedprice", "l_discount", "l_tax"],
    "orders": ["o_totalprice"],
    "part": ["p_retailprice"],
    "partsupp": ["ps_supplycost"],
    "supplier": ["s_acctbal"],
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.set_defaults(work=CACHE / "tables-tpch")
    bench = Bench(parser.parse_args())
    script = Path(__file__).with_suffix(".sql").read_text()
    named = re.findall(r"^-- (Q\d.*)\n([^;]*);", script, re.MULTILINE)
    queries = {name: sql for name, sql in named if bench.wants(name)}

    riffle = bench.riffle()
    for table in TPCH_TABLES:
        if any(re.search(rf"\b{table}\b", sql) for sql in queries.values()):
            types = dict.fromkeys(MONEY.get(table, []), "DECIMAL(15, 2)")
            bench.duckdb.need(table, f", types = {types}" if types else "")
            bench.need(riffle, table)

    bench.race_all("TPC-H, scale factor 1", queries, riffle, TARGET)
    bench.finish()


if __name__ == "__main__":
    main()
