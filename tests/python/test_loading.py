"""Loading from files, Parquet, DataFrames and streams."""

import datetime
import gzip
import os
import threading
import typing
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest
import riffledb


def rows(db, table):
    return db.query(f"SELECT * FROM {table}").fetchall()


def test_a_batch_id_makes_a_load_safe_to_repeat(db, caplog):
    summary = db.load("pets", Path("pets.csv"), "monday")
    assert (summary.rows, summary.commit) == (3, 2)
    assert summary.input_bytes == Path("pets.csv").stat().st_size
    assert db.load("pets", "pets.csv", batch_id="monday") == (0, 0, 0, 0, 2)
    assert "monday" in caplog.text
    assert len(rows(db, "pets")) == 6


def test_patterns_and_lists_keep_their_order(db):
    Path("b.csv.gz").write_bytes(gzip.compress(b"n\n2\n"))
    Path("a.csv.gz").write_bytes(gzip.compress(b"n\n1\n"))
    Path("[a].csv.gz").write_bytes(gzip.compress(b"n\n3\n"))
    pq.write_table(pa.table({"n": [4]}), "no-suffix")
    summary = db.load("t", ["?.csv.gz", "[a].csv.gz", Path("no-suffix"), pl.DataFrame({"n": [5]})])
    assert (rows(db, "t"), summary.commit) == ([(1,), (2,), (3,), (4,), (5,)], 1)


def test_a_named_pipe_is_read_once(db):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_text, args=["n\n1\n"], daemon=True).start()
    db.load("t", "pipe")
    assert rows(db, "t") == [(1,)]


def test_keywords_are_the_commands_flags(db):
    Path("odd.txt").write_text("2;b;007\n1;b;008\n1;a;009\n")
    db.load("t", "odd.txt", format="csv", delimiter=";", header=False, replace=False)
    first, second, third = db.query("SELECT * FROM t").columns
    options = {"header": False, "type": {third: "integer"}, "sort_by": [first, second]}
    db.load("t", "odd.txt", replace=True, **options)
    assert rows(db, "t") == [(1, "a", 9), (1, "b", 8), (2, "b", 7)]
    with pytest.raises(riffledb.InvalidError, match="did you mean --sort-by"):
        db.load("t", "odd.txt", sortby="x")


def test_every_typed_keyword_is_an_option():
    known = riffledb._native.describe_options("load")
    assert {key.replace("_", "-") for key in typing.get_type_hints(riffledb.LoadOptions)} <= {
        *known
    }


def test_a_dry_run_stores_nothing(db):
    assert ("load", "rows", "3") in db.dry_run("t", "pets.csv").fetchall()
    assert not (db.folder / "t").exists()


@pytest.mark.parametrize("library", ["riffle", "pyarrow", "polars", "pandas", "duckdb", "parquet"])
def test_every_type_survives_a_round_trip(db, kinds, library):
    result = db.query("SELECT * FROM kinds")
    source = {
        "riffle": lambda: result,
        "pyarrow": result.to_arrow,
        "polars": result.to_polars,
        "pandas": lambda: result.to_pandas(types_mapper=pd.ArrowDtype),
        "duckdb": lambda: duckdb.from_arrow(result),
        "parquet": lambda: result.to_parquet("kinds.parquet") or "kinds.parquet",
    }[library]()
    db.load("copy", source)
    assert repr(rows(db, "copy")) == repr(kinds)


def test_a_load_may_read_its_own_connection(db, many):
    db.load("many", db.query("SELECT * FROM many"))
    db.load("many", duckdb.from_arrow(db.query("SELECT * FROM many WHERE n < 50000")))
    assert rows(db, "many") == 2 * many + 2 * many[:50000]


def test_a_pandas_index_is_kept_unless_it_numbers_the_rows(db):
    frame = pd.DataFrame({"k": pd.Categorical(["x", "y", "x"]), "v": [1.5, None, 3.0]})
    db.load("filtered", frame.iloc[[2, 0, 1]])
    db.load("grouped", frame.groupby("k", observed=True).count())
    assert rows(db, "filtered") == [("x", 3.0), ("x", 1.5), ("y", None)]
    assert rows(db, "grouped") == [("x", 2), ("y", 0)]


@pytest.mark.parametrize("source", ["lake", "lake/**/*.parquet", "lake/day=*", "lake/**/*"])
def test_hive_folders_become_columns(db, source):
    days = [datetime.date(2024, 2, 28), datetime.date(2024, 2, 29), None]
    table = pa.table({"n": [1, 2, 3], "day": days, "code": ["007", "12", "a/b c"]})
    pq.write_to_dataset(table, "lake", partition_cols=["day", "code"])
    if source == "lake":
        Path("lake/_SUCCESS").touch()
    db.load("t", source)
    assert db.query("SELECT * FROM t").to_arrow() == table


def test_a_folder_must_hold_only_parquet(db):
    pq.write_to_dataset(pa.table({"n": [1], "k": ["a"]}), "lake", partition_cols=["k"])
    db.load("t", pyarrow.dataset.dataset("lake", partitioning="hive"))
    assert rows(db, "t") == [(1, "a")]
    Path("lake/more.csv").write_text("n\n2\n")
    with pytest.raises(riffledb.InvalidError, match="more.csv"):
        db.load("t", "lake")


def test_more_parquet_files_than_may_be_open(db, script):
    for n in range(100):
        pq.write_table(pa.table({"n": [n]}), f"part-{n:03}.parquet")
    code = """
        import resource
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
        db.load("t", "part-*.parquet")
    """
    script(code)
    assert rows(db, "t") == [(n,) for n in range(100)]


def test_a_failing_source_changes_nothing(db):
    table = pa.table({"name": ["dog"], "legs": [4]})

    def batches():
        yield from table.to_batches()
        raise RuntimeError("the feed broke")

    with pytest.raises(riffledb.Error, match="the feed broke"):
        db.load("pets", pa.RecordBatchReader.from_batches(table.schema, batches()))
    pq.write_table(table, "whole.parquet")
    Path("cut.parquet").write_bytes(Path("whole.parquet").read_bytes()[:-9])
    with pytest.raises(riffledb.InvalidError, match="cut.parquet"):
        db.load("pets", ["whole.parquet", "cut.parquet"])
    with pytest.raises(riffledb.Error, match="tags"):
        db.load("pets", pa.table({"tags": [[1, 2]]}))
    with pytest.raises(riffledb.FileError, match="nothing-"):
        db.load("pets", ["pets.csv", "nothing-*.csv"])
    with Path("pets.csv").open() as file:
        for source in file, {"pets.csv": [1]}, b"pets.csv", [(1, 2)], None:
            with pytest.raises(TypeError, match="cannot load from"):
                db.load("pets", source)
    assert len(db.history("pets").fetchall()) == 1


def test_progress_is_told_and_may_stop_the_load(db, many):
    calls = []
    db.load("t", "many.csv", progress=lambda *told: calls.append(told))
    assert calls[-1] == (Path("many.csv").stat().st_size,) * 2
    with pytest.raises(ZeroDivisionError):
        db.load("t", "many.csv", progress=lambda done, total: done / 0)
    assert rows(db, "t") == many
