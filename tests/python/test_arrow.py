"""The engine's Arrow streams, with pyarrow as the judge of what an array holds."""

import datetime
import json
import random
import struct
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import riffledb

TEXTS = [
    "",
    " ",
    "007",
    "NA",
    "1.5",
    "2024-01-01",
    "naïve 東京",
    "a\0b",
    "x" * 12,
    "y" * 13,
    "z" * 99,
]
FLOATS = [0.0, -0.0, 1.5, float("inf"), -float("inf"), float("nan"), 65504.0, 2.0**-24]
DAY = 86_400


def integers(kind):
    signed = pa.types.is_signed_integer(kind)
    top = min(2 ** (kind.bit_width - signed), 2**63) - 1
    return pa.array([0, 1, top, -top - 1 if signed else 7], kind), pa.int64()


def decimals(kind, stored):
    digits = min(kind.precision, 18)
    numbers = [0, 1, -1, 10**digits - 1, 1 - 10**digits]
    return pa.array([Decimal(n).scaleb(-kind.scale) for n in numbers], kind), stored


def moments(unit, per_second, zone):
    step = max(per_second // 10**6, 1)
    numbers = [0, step, -step, 1_700_000_000 * per_second + step, -DAY * 10**5 * per_second]
    return pa.array(numbers, pa.timestamp(unit, zone)), pa.timestamp("us")


# Values of each type, and the type in which they come back.
CASES = [
    (pa.array([True, False]), pa.bool_()),
    *(integers(pa.type_for_alias(f"{u}int{bits}")) for u in ["", "u"] for bits in [8, 16, 32, 64]),
    *((pa.array(FLOATS).cast(f"float{bits}"), pa.float64()) for bits in [16, 32, 64]),
    (pa.array([0.1, 5e-324, 1.7976931348623157e308, 1e16, 123456789.0]), pa.float64()),
    decimals(pa.decimal32(5, 2), pa.decimal128(5, 2)),
    decimals(pa.decimal64(18, 18), pa.decimal128(18, 18)),
    decimals(pa.decimal128(9, 0), pa.decimal128(9, 0)),
    decimals(pa.decimal128(38, 4), pa.decimal128(18, 4)),
    decimals(pa.decimal256(50, 3), pa.decimal128(18, 3)),
    decimals(pa.decimal128(38, 0), pa.int64()),
    (pa.array([Decimal("0.25")], pa.decimal128(38, 30)), pa.decimal128(18, 18)),
    (
        pa.array([0, -1, 19782, -719162, -719163, -800000, 10**8, -(10**8)], pa.date32()),
        pa.date32(),
    ),
    (pa.array([0, -DAY * 1000, 19782 * DAY * 1000], pa.date64()), pa.date32()),
    *(moments(unit, 1000**i, None) for i, unit in enumerate(["s", "ms", "us", "ns"])),
    moments("ns", 10**9, "America/New_York"),
    (pa.array([9 * 10**18, -9 * 10**18 + 1], pa.timestamp("us", "UTC")), pa.timestamp("us")),
    *((pa.array(TEXTS, kind), pa.string()) for kind in ["string", "large_string", "string_view"]),
]


def exact(column):
    """A list that tells NaN and -0, and needs no Python dates."""
    if pa.types.is_floating(column.type):
        return [repr(value) for value in column.to_pylist()]
    if pa.types.is_temporal(column.type):
        column = column.cast(f"int{column.type.bit_width}")
    return column.to_pylist()


def fetch(db, sql="SELECT * FROM t", **options):
    table = pa.table(db.query(sql, **options))
    table.validate(full=True)
    return table


def pick(values, picks):
    if pa.types.is_string_view(values.type):
        return values.cast(pa.string()).take(picks).cast(values.type)
    return values.take(picks)


@pytest.mark.parametrize(("values", "stored"), CASES, ids=lambda x: str(getattr(x, "type", "")))
def test_a_type_loads_exactly_however_it_is_laid_out(db, values, stored):
    rng = random.Random(1)
    picks = pa.array([rng.choice([None, *range(len(values))]) for _ in range(3000)], pa.int64())
    plain = pick(values, picks)
    shifted = pick(values, pa.array([0, *range(len(values)), None])).slice(1)
    columns = {
        "plain": plain,
        "coded": pa.DictionaryArray.from_arrays(picks.cast(pa.int8()), shifted),
        "coded_null": pa.DictionaryArray.from_arrays(
            picks.fill_null(len(values)).cast(pa.uint64()), shifted
        ),
    }
    batch = pa.record_batch(columns)
    cuts = [3, 3, 4, 13, 700, 2999, 2999]
    slices = [batch.slice(a, b - a) for a, b in zip(cuts, cuts[1:], strict=False)]
    reader = pa.RecordBatchReader.from_batches(batch.schema, slices)
    db.load("t", reader, segment_rows=1100, chunk_size="16K")
    table = fetch(db)
    assert table.schema.types == [stored] * 3
    for column in table.columns:
        assert exact(column) == exact(plain.slice(3, 2996).cast(stored))


def test_any_float_keeps_its_bits(db):
    data = random.Random(2).randbytes(8 * 20_000)
    floats = [x for x in struct.unpack("20000d", data) if x == x]
    db.load("t", pa.table({"x": floats}))
    assert fetch(db)["x"].to_pylist() == floats


def test_the_offset_and_the_nulls_of_a_batch_itself_count(db):
    mask = pa.array([False, False, True, False])
    rows = pa.StructArray.from_arrays([pa.array([1, 2, 3, 4])], ["n"], mask=mask)
    db.load("t", pa.chunked_array([rows.slice(1)]))
    assert fetch(db)["n"].to_pylist() == [2, None, 4]


def test_columns_without_values_keep_their_types(db):
    schema = pa.schema({"n": pa.int64(), "s": pa.string(), "d": pa.date32(), "none": pa.null()})
    db.load("t", pa.RecordBatchReader.from_batches(schema, []))
    assert fetch(db) == schema.empty_table()
    nulls = pa.table([pa.nulls(3, kind) for kind in schema.types], schema)
    db.load("t", nulls)
    assert fetch(db) == fetch(db, dictionaries=True) == nulls


def test_blank_and_repeated_names_are_mended(db):
    db.load("t", pa.table([[1], [2], [3], [4]], ["a", "A", "", "a_2"]))
    assert fetch(db).to_pylist() == [{"a": 1, "A_3": 2, "column3": 3, "a_2": 4}]


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (pa.binary(), "binary"),
        (pa.binary(4), "fixed-size binary"),
        (pa.binary_view(), "binary view"),
        (pa.time64("us"), "time of day"),
        (pa.duration("s"), "duration"),
        (pa.month_day_nano_interval(), "interval"),
        (pa.list_(pa.int8()), "list"),
        (pa.large_list(pa.int8()), "large list"),
        (pa.struct({"a": pa.int8()}), "struct"),
        (pa.map_(pa.string(), pa.int8()), "map"),
        (pa.run_end_encoded(pa.int32(), pa.int8()), "run-end encoded"),
        (pa.dictionary(pa.int8(), pa.binary()), "binary"),
        (pa.decimal128(5, -2), "d:5,-2"),
        (pa.bool8(), "arrow.bool8"),
        (pa.uuid(), "arrow.uuid"),
    ],
)
def test_other_types_are_refused_by_name(db, kind, name):
    with pytest.raises(riffledb.Error, match=f'column "x" has the Arrow type {name},'):
        db.load("t", pa.RecordBatchReader.from_batches(pa.schema({"x": kind}), []))


@pytest.mark.parametrize(
    ("value", "kind", "spelling"),
    [
        (2**63, pa.uint64(), "9223372036854775808"),
        (Decimal(10**16), pa.decimal128(38, 2), "10000000000000000.00"),
        (Decimal(-(10**30)), pa.decimal256(76, 0), f"-{10**30}"),
        (Decimal("1e-19"), pa.decimal128(20, 19), "0.0000000000000000001"),
        (-1, pa.timestamp("ns"), "1969-12-31 23:59:59.999999999"),
        (1_100_000_001, pa.timestamp("ns"), "1970-01-01 00:00:01.100000001"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_unless_it_is_text(db, value, kind, spelling):
    table = pa.table({"x": pa.array([None] * 5000 + [value] * 5000, kind)})
    with pytest.raises(riffledb.Error, match=f'row 5001, column "x": {spelling} is too'):
        db.load("t", table, chunk_size="16K")
    assert not Path("warehouse/t").exists()
    db.load("t", table, type={"x": "text"})
    assert fetch(db, "SELECT max(x) AS x FROM t")["x"].to_pylist() == [spelling]


@pytest.mark.parametrize("value", ["'infinity'::DATE", "'-infinity'::TIMESTAMP"])
def test_infinite_moments_are_refused(db, value):
    with pytest.raises(riffledb.Error, match="infinite"):
        db.load("t", duckdb.sql(f"SELECT {value} AS x"))


def test_a_given_type_converts_or_names_the_misfit(db):
    table = pa.table({"a": pa.array([1999], "timestamp[ns]"), "b": ["12"], "c": [Decimal(10**20)]})
    db.load("t", table, type={"n": "integer", "a": "timestamp", "c": "float"}, rename={"b": "n"})
    moment = datetime.datetime(1970, 1, 1, microsecond=1)
    assert fetch(db).to_pylist() == [{"a": moment, "n": 12, "c": 1e20}]
    with pytest.raises(riffledb.Error, match='row 2: column "n" has the value "x"'):
        db.load("u", pa.table({"n": ["1", "x"]}), type={"n": "integer"})


@pytest.mark.parametrize("segment_rows", [1, 100])
@pytest.mark.parametrize(
    ("first", "second", "both"),
    [
        ([1, 2], [0.5], [1.0, 2.0, 0.5]),
        ([2**53 + 1, 1], [0.5], ["9007199254740993", "1", "0.5"]),
        ([10, 2], [Decimal("0.25")], [Decimal(10), Decimal(2), Decimal("0.25")]),
        ([1, 2], ["007"], ["1", "2", "007"]),
        ([True, False], [1], ["true", "false", "1"]),
        ([datetime.date.min] * 2, [datetime.datetime.min], [datetime.datetime.min] * 3),
        ([1, 2], "x\nNA\n3\n", [1, 2, None, 3]),
        ([1, 2], "x\n007\n", ["1", "2", "007"]),
        ([Decimal("1.234")] * 2, 'x\n"0,5"\n', [Decimal("1.234")] * 2 + [Decimal("0.5")]),
    ],
)
def test_inputs_widen_without_loss_in_one_commit(db, first, second, both, segment_rows):
    if isinstance(second, str):
        Path("second.csv").write_text(second)
    later = "second.csv" if isinstance(second, str) else pa.table({"x": second})
    db.load("t", [pa.table({"x": first}), later], segment_rows=segment_rows)
    assert [(type(x), x) for x in fetch(db)["x"].to_pylist()] == [(type(x), x) for x in both]
    assert len(db.history("t").fetchall()) == 1
    db.verify("t")


def test_a_table_of_text_takes_no_stream(db):
    Path("a.txt").write_text("a line\n")
    db.load("t", "a.txt", format="text")
    with pytest.raises(riffledb.Error, match="plain text"):
        db.load("t", pa.table({"text": ["x"]}))


def test_stray_bytes_are_replaced_even_where_neighbours_would_complete_them(db):
    texts = ["sound é", "a \udce9 b \udcc3", "\udca9"]
    Path("a.jsonl").write_text("".join(json.dumps({"x": text}) + "\n" for text in texts))
    db.load("t", "a.jsonl")
    assert fetch(db)["x"].to_pylist() == ["sound é", "a \ufffd b \ufffd", "\ufffd"]


def test_what_each_library_makes_by_default_loads(db):
    moment = datetime.datetime(2024, 2, 29, 19, 45)
    row = {"word": "a", "kind": "b", "n": 1, "time": moment}
    frames = [
        pd.DataFrame([row]).astype({"kind": "category", "n": "Int16", "time": "datetime64[ns]"}),
        pl.DataFrame([row]).cast({"kind": pl.Categorical, "n": pl.UInt8}),
        pl.DataFrame([row]).cast({"kind": pl.Enum(["b"])}),
        duckdb.sql(
            f"SELECT 'a' AS word, 'b'::ENUM('b') AS kind, sum(1) AS n, "
            f"'{moment}+00'::TIMESTAMPTZ AS time"
        ),
    ]
    db.load("t", frames)
    assert fetch(db).to_pylist() == [row] * len(frames)


@pytest.mark.parametrize("segment_rows", [7000, 100_000])
@pytest.mark.parametrize(
    ("sql", "coded"),
    [
        ("SELECT * FROM t", ["word"]),
        ("SELECT word, word AS again, upper(word) AS up FROM t WHERE n % 3 = 0", None),
        ("SELECT word, count(*) AS n FROM t GROUP BY word ORDER BY word", ["word"]),
        ("SELECT a.word, b.n FROM t a LEFT JOIN t b ON a.n = b.n + 5 ORDER BY a.n", None),
        ("SELECT word FROM t ORDER BY n DESC LIMIT 3", None),
        ("SELECT word FROM t WHERE n < 0", None),
    ],
)
def test_dictionaries_hold_the_same_values(db, sql, coded, segment_rows):
    words = [None if n % 11 == 0 else f"wörd {n % 97}" for n in range(20_000)]
    source = pa.table({"n": range(20_000), "word": words})
    db.load("t", source, segment_rows=segment_rows)
    table = fetch(db, sql, dictionaries=True)
    plain = fetch(db, sql)
    assert table.cast(plain.schema) == plain
    assert (
        plain.to_pylist() == duckdb.from_arrow(source).query("t", sql).to_arrow_table().to_pylist()
    )
    if coded:
        assert [f.name for f in table.schema if pa.types.is_dictionary(f.type)] == coded
        assert len({chunk.dictionary.buffers()[2].address for chunk in table["word"].chunks}) == 1


def test_streams_far_larger_than_memory_pass_through(db):
    narrow = pa.record_batch({"k": [0] * 5000, "text": [""] * 5000})
    batch = pa.record_batch({"k": [1] * 1000, "text": [f"{n:01000}" for n in range(1000)]})
    with riffledb.connect("warehouse", memory="32M", threads=2) as small:
        small.load("t", pa.RecordBatchReader.from_batches(batch.schema, [narrow] + [batch] * 50))
        small.load("u", pa.table({"k": [1, 1, 1]}))
        assert small.query("SELECT count(DISTINCT text) FROM t").fetchall() == [(1001,)]
        result = small.query("SELECT text FROM t JOIN u USING (k)")
        assert sum(map(len, pa.RecordBatchReader.from_stream(result))) == 150_000
