"""Reading a result: more than once, in parts, and for show."""

import xml.etree.ElementTree

import pytest
import riffledb
from riffledb import _batches


def test_rows_need_no_other_library(script):
    code = """
        import sys
        sys.modules.update(dict.fromkeys(["pyarrow", "pandas", "polars", "numpy"]))
        db.load("copy", db.query("SELECT * FROM pets WHERE legs > ?", [4]))
        result = db.query("SELECT * FROM copy")
        print(result.fetchall())
        try:
            result.to_pandas()
        except ImportError as error:
            print(error)
    """
    assert script(code) == "[('millipede', 750)]\nto_pandas() needs pyarrow: pip install pyarrow\n"


def test_a_result_is_a_snapshot_that_can_be_read_again(db, many):
    result = db.query("SELECT * FROM many")
    db.query("DELETE FROM many WHERE n > 9")
    db.compact("many")
    db.vacuum("many")
    assert "at least" in repr(result)
    assert list(zip(result, result, strict=True)) == list(zip(many, many, strict=True))
    assert result.fetchall() == many
    assert "of 60,000 rows" in repr(result)


def test_fetching_goes_on_where_it_stopped(db, many):
    result = db.query("SELECT * FROM many")
    assert result.fetchone() == many[0]
    assert result.fetchmany(7000) == many[1:7001]
    assert next(iter(result)) == many[7001]
    assert result.fetchall() == many[7002:]
    assert (result.fetchone(), result.fetchmany(1), result.fetchall()) == (None, [], [])


def test_a_large_result_streams_once_unless_it_is_kept(db, many, monkeypatch):
    monkeypatch.setattr(_batches, "KEPT_BYTES", 1000)
    streamed, kept = db.query("SELECT * FROM many"), db.query("SELECT * FROM many")
    assert list(streamed) == kept.fetchall() == list(kept) == list(kept) == many
    for read in list, riffledb.Result.fetchall:
        with pytest.raises(riffledb.InvalidError, match="has been streamed"):
            read(streamed)


def test_a_late_failure_never_looks_like_the_end(db, many):
    result = db.query("SELECT CAST(CASE WHEN n = 59999 THEN word ELSE '1' END AS INT) FROM many")
    assert result.fetchone() == (1,)
    for read in 2 * [list, riffledb.Result.fetchall, riffledb.Result.fetchone]:
        with pytest.raises(riffledb.InvalidError, match="word53"):
            read(result)


def test_a_closed_result_refuses(db):
    with db.query("SELECT * FROM pets") as result:
        assert result.fetchone() == ("cat", 4)
    with pytest.raises(riffledb.InvalidError, match="closed"):
        result.fetchall()


@pytest.mark.parametrize(
    ("sql", "found"),
    [("1 WHERE false", "no row"), ("1, 2", "2 columns"), ("name FROM pets", "several rows")],
)
def test_scalar_takes_exactly_one_value(db, sql, found):
    with pytest.raises(riffledb.InvalidError, match=found):
        db.query("SELECT " + sql).scalar()


def test_text_is_aligned_and_cannot_steer_a_terminal(db):
    db.query("INSERT INTO pets VALUES (?, 0), (?, 1)", ["東京", "\x1b[2J\n"])
    assert repr(db.query("SELECT * FROM pets")).splitlines() == [
        "name          legs",
        "text       integer",
        "---------  -------",
        "cat              4",
        "millipede      750",
        "fish          NULL",
        "東京             0",
        r"\x1b[2J\n        1",
        "(5 rows)",
    ]


def test_html_is_a_table_with_its_values_escaped(db):
    html = db.query('SELECT ? AS "<a>", legs FROM pets', ["<script>&"])._repr_html_()
    page = xml.etree.ElementTree.fromstring(html)
    assert [cell.text for cell in page.iter("th")] == ["<a>", "legs"]
    rows = [["".join(cell.itertext()) for cell in row] for row in page.find("table/tbody")]
    assert rows == [["<script>&", "4"], ["<script>&", "750"], ["<script>&", "NULL"]]
