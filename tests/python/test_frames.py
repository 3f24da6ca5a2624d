"""Results into pyarrow, pandas, Polars, DuckDB and Parquet."""

import datetime
import gc
import io
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import riffledb

LATE_FAILURE = "SELECT CAST(CASE WHEN n = 59999 THEN word ELSE '1' END AS INT) AS x FROM many"


def rows_of(table):
    return [tuple(row.values()) for row in table.to_pylist()]


def test_every_library_reads_the_same_result(db, kinds):
    result = db.query("SELECT * FROM kinds")
    result.to_arrow().validate(full=True)
    assert rows_of(result.to_arrow()) == rows_of(pa.table(result)) == kinds
    assert result.to_polars().rows() == pl.DataFrame(result).rows() == kinds
    assert duckdb.sql("SELECT * FROM result").fetchall() == kinds
    assert pa.schema(result) == result.to_arrow().schema


def test_an_empty_result_keeps_its_columns(db):
    result = db.query("SELECT * FROM pets WHERE legs < 0")
    result.to_parquet("none.parquet")
    schema = pa.schema({"name": pa.string(), "legs": pa.int64()})
    assert result.to_arrow().schema == pq.read_schema("none.parquet") == schema
    assert result.to_pandas().shape == result.to_polars().shape == (0, 2)


def test_pandas_gets_whole_numbers_exactly(db, kinds):
    frame = db.query("SELECT whole, flag, day, moment FROM kinds").to_pandas()
    assert frame["whole"].tolist() == [2**63 - 1, pd.NA, -(2**53) - 1]
    assert [dtype.kind for dtype in frame.dtypes] == ["i", "b", "M", "M"]
    small = db.query("SELECT sum(legs) AS legs FROM pets")
    assert small.to_pandas()["legs"].dtype == np.int64
    assert small.to_polars()["legs"].dtype == pl.Int64
    large = db.query("SELECT sum(a.whole) FROM kinds a, kinds b WHERE a.flag")
    assert large.to_pandas().iloc[0, 0] == large.to_polars().item() == 3 * (2**63 - 1)


def test_dictionaries_become_categoricals(db, many):
    result = db.query("SELECT * FROM many", dictionaries=True)
    assert pa.types.is_dictionary(result.to_arrow()["word"].type)
    assert result.fetchall() == rows_of(result.to_arrow()) == result.to_polars().rows() == many
    assert result.to_pandas()["word"].cat.categories.size == 97


def test_duckdb_runs_other_sql_over_a_result(db, many):
    chosen = db.query("SELECT * FROM many WHERE word = ?", ["word5"])  # noqa: F841
    sql = "SELECT DISTINCT n - lag(n) OVER (ORDER BY n) AS gap FROM chosen ORDER BY gap"
    assert duckdb.sql(sql).fetchall() == [(97,), (None,)]
    pairs = duckdb.sql("SELECT count(*) FROM chosen a JOIN chosen b USING (n)").fetchall()
    assert pairs == [(sum(word == "word5" for _, word in many),)]


def test_arrays_outlive_all_that_made_them(db, many):
    column = db.query("SELECT * FROM many", dictionaries=True).to_arrow()["word"]
    reader = pa.RecordBatchReader.from_stream(db.query("SELECT * FROM many"))
    db.close()
    gc.collect()
    assert rows_of(reader.read_all()) == many
    assert column.to_pylist() == [word for _, word in many]


def test_a_late_failure_reaches_every_reader(db, many):
    result = db.query(LATE_FAILURE)
    for read in riffledb.Result.to_arrow, riffledb.Result.to_pandas, riffledb.Result.to_polars:
        with pytest.raises(riffledb.InvalidError, match="word53"):
            read(result)
    with pytest.raises((OSError, pa.ArrowException), match="word53"):
        pa.table(result)
    with pytest.raises(duckdb.Error, match="word53"):
        duckdb.sql("SELECT sum(x) FROM result").fetchall()


def test_parquet_is_what_duckdb_reads(db, kinds, many):
    db.query("SELECT * FROM kinds").to_parquet(Path("kinds.parquet"))
    assert duckdb.sql("FROM 'kinds.parquet'").fetchall() == kinds
    file = io.BytesIO()
    db.query("SELECT * FROM many").to_parquet(file, compression="gzip")
    assert rows_of(pq.read_table(file)) == many
    metadata = pq.read_metadata(file)
    assert (metadata.num_row_groups, metadata.row_group(0).column(0).compression) == (1, "GZIP")


def test_a_failed_write_leaves_the_old_file(db, many):
    Path("out").mkdir()
    Path("out/x.parquet").write_text("old")
    with pytest.raises(riffledb.InvalidError):
        db.query(LATE_FAILURE).to_parquet("out/x.parquet")
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [
        ("x.parquet", "old")
    ]


def test_their_scalars_are_parameters(db):
    noon = datetime.datetime(2024, 1, 1, 12)
    given = [np.int8(3), np.float32(0.5), np.True_, np.datetime64(noon, "ns"), pd.Timestamp(noon)]
    given += [pd.NA, pd.NaT, pa.scalar("a")]
    result = db.query("SELECT " + ", ".join("?" * len(given)), given)
    assert repr(result.fetchone()) == repr((3, 0.5, True, noon, noon, None, None, "a"))
    for fine in np.datetime64(1, "ns"), pd.Timestamp(1):
        with pytest.raises(riffledb.InvalidError, match="microsecond"):
            db.query("SELECT ?", [fine])


def test_their_arrays_are_encoded_and_decoded(db):
    names = db.dictionary("pets", "name")
    for make in np.array, pa.array, pd.Series, pl.Series:
        assert names.encode(make(["fish", "dog", "cat"])) == [1, None, 0]
        assert names.decode(make([2, 0])) == ["millipede", "cat"]
