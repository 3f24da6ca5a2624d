"""Statements, parameters, values and errors."""

import datetime
import math
import pickle
from decimal import Decimal

import pytest
import riffledb


def test_every_type_comes_as_its_python_value(db, kinds):
    result = db.query("SELECT * FROM kinds")
    assert repr(result.fetchall()) == repr(kinds)
    assert result.columns == ["flag", "whole", "price", "ratio", "day", "moment", "note"]
    assert result.types == ["boolean", "integer", "decimal", "float", "date", "timestamp", "text"]


def test_sums_beyond_64_bits_are_exact(db, kinds):
    sql = "SELECT sum(a.whole), sum(-a.whole), NULL FROM kinds a, kinds b WHERE a.flag"
    assert repr(db.query(sql).fetchall()) == repr([(3 * (2**63 - 1), -3 * (2**63 - 1), None)])


@pytest.mark.parametrize(
    "value",
    [
        None,
        True,
        0,
        -(2**63),
        10**30,
        0.1,
        -math.inf,
        Decimal("-12345678901234567890123456789012.345"),
        "",
        "it's; -- not SQL\0 東京",
        datetime.date(1, 1, 1),
        datetime.datetime(1969, 12, 31, 23, 59, 59, 5),
    ],
)
def test_a_parameter_comes_back_as_it_went_in(db, value):
    assert repr(db.query("SELECT ?", [value]).scalar()) == repr(value)


def test_parameters_by_place_and_by_name(db):
    where = "SELECT name FROM pets WHERE "
    assert db.query(where + "legs > ? AND name <> ?", (3, "cat")).scalar() == "millipede"
    assert db.query(where + "legs = $2 + $1", [1, 3]).scalar() == "cat"
    assert db.query(where + "legs BETWEEN $n AND $n;", {"n": 4}).scalar() == "cat"


def test_a_zone_is_turned_to_utc(db):
    noon = datetime.datetime.fromisoformat("2024-01-01 12:00+02:00")
    assert db.query("SELECT ?", [noon]).scalar() == datetime.datetime(2024, 1, 1, 10)


def test_bad_parameters_are_refused(db):
    for values in [], [1, 2], {"x": 1}, [10**40]:
        with pytest.raises(riffledb.InvalidError):
            db.query("SELECT ?", values)
    for values in "a", 1, [b"a"], [[1]]:
        with pytest.raises(TypeError):
            db.query("SELECT ?", values)


def test_a_script_gives_its_last_result(db):
    sql = "DELETE FROM pets WHERE name = ';' OR legs = 4; SELECT count(*) FROM pets; -- done"
    assert db.query(sql).scalar() == 2


def test_a_change_happens_once_and_at_once(db):
    result = db.query("UPDATE pets SET legs = legs + ? WHERE name = 'cat'", [1])
    assert db.query("SELECT min(legs) FROM pets").scalar() == 5
    assert result.fetchall() == result.fetchall() == [(1,)]
    assert db.query("SELECT min(legs) FROM pets").scalar() == 5


def test_errors_carry_the_engines_message(db):
    with pytest.raises(riffledb.InvalidError, match='"leggs"') as caught:
        db.query("SELECT leggs FROM pets")
    assert isinstance(caught.value, ValueError)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy)) == (riffledb.InvalidError, str(caught.value))
    for sql in "", " ; ":
        with pytest.raises(riffledb.InvalidError, match="empty"):
            db.query(sql)
    with pytest.raises(ValueError, match="null"):
        db.query("DELETE FROM pets\0 WHERE legs = 4")
    with pytest.raises(riffledb.InvalidError, match="threads"):
        riffledb.connect(threads=0)
    with pytest.raises(riffledb.FileError, match="pets.csv"):
        riffledb.connect("pets.csv")
    assert db.query("SELECT count(*) FROM pets").scalar() == 3


def test_a_date_that_python_lacks_is_refused(db):
    result = db.query("SELECT DATE '9999-12-31' + 1")
    with pytest.raises(riffledb.UnsupportedError, match="9999"):
        result.fetchall()
    assert "9999" in repr(result)


def test_the_folder_does_not_follow_the_working_directory(db, monkeypatch):
    monkeypatch.chdir("/")
    for connection in db, pickle.loads(pickle.dumps(db)):
        assert connection.query("SELECT count(*) FROM pets").scalar() == 3


def test_results_outlive_a_closed_connection(db, many):
    result = db.query("SELECT * FROM many")
    db.close()
    assert result.fetchall() == many
    with pytest.raises(riffledb.InvalidError, match="closed"):
        db.query("SELECT 1")
