"""The engines that riffle races, behind one interface.

Each reads a corpus from the Parquet file that DuckDB made of it, so all have the same types and the
same order of rows. A coded peer keeps the named text columns as a dictionary or an enum.
"""

import json
import os
import re
import statistics
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path

import duckdb
from chdb.session import Session
from corpora import corpus
from harness import Bench, Row, Timing, comparable, seconds_of


class Peer:
    name: str
    # Patterns and their replacements, which turn DuckDB's SQL into the peer's.
    dialect: Sequence[tuple[str, str]] = ()

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.folder: Path = bench.arguments.work
        self.threads: int = bench.arguments.threads

    def parquet(self, table: str) -> Path:
        file = self.folder / f"{table}.parquet"
        if not file.exists():
            self.bench.duckdb.write_parquet(table, file)
        return file

    def need(self, table: str, coded: Sequence[str] = ()) -> None:
        """Makes the corpus a table, which is named as `coded_name` says if it is coded."""
        raise NotImplementedError

    def load(self, table: str) -> float:
        """The seconds that it takes to turn the corpus's CSV into the peer's stored form."""
        raise NotImplementedError

    def export(self, table: str) -> None:
        """Writes a table as CSV, to nowhere."""
        raise NotImplementedError

    def execute(self, sql: str) -> Callable[[], list[Row]]:
        """Runs a query to its end. The function that it gives converts the rows, untimed."""
        raise NotImplementedError

    def query(self, sql: str, runs: int) -> Timing:
        for pattern, replacement in self.dialect:
            sql = re.sub(pattern, replacement, sql)
        results: list[Callable[[], list[Row]]] = []
        first = seconds_of(lambda: results.append(self.execute(sql)))
        warm = statistics.median(seconds_of(lambda: self.execute(sql)) for _ in range(runs))
        return Timing([[comparable(value) for value in row] for row in results[0]()], first, warm)


def coded_name(table: str) -> str:
    return f"coded_{table}"


class DuckDBNative(Peer):
    name = "DuckDB"

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.connection = bench.duckdb.connection

    def need(self, table: str, coded: Sequence[str] = ()) -> None:
        self.bench.duckdb.need(table)
        if not coded or (coded_name(table),) in self.connection.execute("SHOW TABLES").fetchall():
            return
        for column in coded:
            values = f"SELECT DISTINCT {column} FROM {table} WHERE {column} IS NOT NULL ORDER BY 1"
            self.connection.execute(f"CREATE OR REPLACE TYPE {table}_{column} AS ENUM ({values})")
        casts = ", ".join(f"{column}::{table}_{column} AS {column}" for column in coded)
        create = f"CREATE TABLE {coded_name(table)} AS SELECT * REPLACE ({casts}) FROM {table}"
        self.connection.execute(f"{create}; CHECKPOINT")

    def load(self, table: str) -> float:
        create = f"CREATE TABLE loaded AS FROM {self.bench.duckdb.csv(table)}; CHECKPOINT"
        self.connection.execute("DROP TABLE IF EXISTS loaded; CHECKPOINT")
        return seconds_of(lambda: self.connection.execute(create))

    def export(self, table: str) -> None:
        self.connection.execute(f"COPY {table} TO '/dev/null' (FORMAT csv, USE_TMP_FILE false)")

    def execute(self, sql: str) -> Callable[[], list[Row]]:
        rows: list[Row] = [*self.connection.execute(sql).fetchall()]
        return lambda: rows


class DuckDBParquet(DuckDBNative):
    name = "DuckDB, Parquet"

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.connection = duckdb.connect(config={"threads": self.threads})
        self.connection.execute("SET enable_progress_bar = 0; SET parquet_metadata_cache = 1")

    def need(self, table: str, coded: Sequence[str] = ()) -> None:
        """Parquet has its dictionaries anyway."""
        name = coded_name(table) if coded else table
        self.connection.execute(f"CREATE OR REPLACE VIEW {name} AS FROM '{self.parquet(table)}'")

    def load(self, table: str) -> float:
        return self.bench.duckdb.write_parquet(table, self.folder / "loaded.parquet")


class ClickHouse(Peer):
    """Through chdb, on MergeTree tables of one part and without a sorting key."""

    name = "ClickHouse"
    dialect = (
        (r"\bmedian\(", "quantileExactInclusive(0.5)("),
        (r"\b(INTERSECT|EXCEPT)\b", r"\1 DISTINCT"),
        (r"\bsplit_part\((\w+), ('.'), (\d+)\)", r"splitByChar(\2, \1)[\3]"),
        (r"\b(\w+date) - (\w+date)\b", r"dateDiff('day', \2, \1)"),
        (r"\bdate_trunc\([^)]*\)", r"toDateTime(\g<0>, 'UTC')"),
    )

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.session = Session(str(self.folder / "clickhouse"))
        for work in ("threads", "insert_threads", "parsing_threads"):
            self.session.query(f"SET max_{work} = {self.threads}")
        self.session.query("SET use_query_condition_cache = 0")  # it keeps results of filters
        self.session.query("SET output_format_json_quote_64bit_integers = 0")
        self.session.query("CREATE DATABASE IF NOT EXISTS corpora ENGINE = Atomic; USE corpora")

    def create(self, name: str, table: str, coded: Sequence[str]) -> None:
        """A column may hold NULLs only if it has some, since that slows ClickHouse down."""
        source = f"file('{self.parquet(table)}')"
        described = self.execute(f"DESCRIBE {source}")()
        [nulls] = self.execute(f"SELECT * APPLY (x -> countIf(x IS NULL)) FROM {source}")()
        columns = []
        for (column, kind, *_), count in zip(described, nulls, strict=True):
            kind = kind if count else re.sub(r"Nullable\((.*)\)", r"\1", str(kind))
            columns.append(f"`{column}` {f'LowCardinality({kind})' if column in coded else kind}")
        engine = "ENGINE = MergeTree ORDER BY tuple()"
        self.session.query(f"CREATE OR REPLACE TABLE {name} ({', '.join(columns)}) {engine}")

    def need(self, table: str, coded: Sequence[str] = ()) -> None:
        name = coded_name(table) if coded else table
        if [name] in self.execute("SHOW TABLES")():
            return
        self.create("loaded", table, coded)
        in_order = "SETTINGS max_threads = 1, max_insert_threads = 1"
        self.session.query(
            f"INSERT INTO loaded FROM file('{self.parquet(table)}') SELECT * {in_order}"
        )
        self.session.query(f"OPTIMIZE TABLE loaded FINAL; RENAME TABLE loaded TO {name}")

    def load(self, table: str) -> float:
        self.create("loaded", table, ())
        settings = (
            "SETTINGS format_csv_null_representation = 'NA', date_time_input_format = 'best_effort'"
        )
        insert = f"INSERT INTO loaded FROM INFILE '{corpus(f'{table}.csv')}' {settings}"
        seconds = seconds_of(lambda: self.session.query(f"{insert} FORMAT CSVWithNames"))
        self.session.query("DROP TABLE loaded SYNC")  # or it would be merged in the background
        return seconds

    def export(self, table: str) -> None:
        self.session.query(f"INSERT INTO FUNCTION file('/dev/null', CSV) SELECT * FROM {table}")

    def execute(self, sql: str) -> Callable[[], list[Row]]:
        lines = self.session.query(sql, "JSONCompactEachRow").bytes().splitlines
        return lambda: [json.loads(line, parse_float=number) for line in lines()]


def number(text: str) -> Decimal | float:
    """JSON does not tell a float from a decimal, but only a float has so many digits."""
    return float(text) if len(text.partition(".")[2]) > 6 else Decimal(text)


class Polars(Peer):
    """Through its SQL interface, on frames that are uncompressed and in memory."""

    name = "Polars"

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        os.environ["POLARS_MAX_THREADS"] = str(self.threads)  # which the import reads
        import polars

        self.polars = polars
        self.context = polars.SQLContext()

    def need(self, table: str, coded: Sequence[str] = ()) -> None:
        name = coded_name(table) if coded else table
        if name not in self.context.tables():
            frame = self.polars.read_parquet(self.parquet(table))
            self.context.register(name, frame.cast(dict.fromkeys(coded, self.polars.Categorical)))

    def load(self, table: str) -> float:
        schema = self.polars.read_parquet_schema(self.parquet(table))
        rows = self.polars.scan_csv(corpus(f"{table}.csv"), schema=schema, null_values="NA")
        return seconds_of(lambda: rows.sink_parquet(self.folder / "loaded.parquet"))

    def export(self, table: str) -> None:
        self.context.execute(f"SELECT * FROM {table}").collect().write_csv("/dev/null")

    def execute(self, sql: str) -> Callable[[], list[Row]]:
        frame = self.context.execute(sql).collect()
        return lambda: [*frame.rows()]


PEERS = [DuckDBNative, DuckDBParquet, ClickHouse, Polars]
