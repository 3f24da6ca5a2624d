"""Tests the package that PYTHONPATH leads to, each test in an empty folder of its own."""

import datetime
import os
import subprocess
import sys
import textwrap
from decimal import Decimal
from pathlib import Path

import pytest
import riffledb


@pytest.fixture
def db(tmp_path, monkeypatch):
    """A connection with a small table `pets`."""
    monkeypatch.chdir(tmp_path)
    Path("pets.csv").write_text("name,legs\ncat,4\nmillipede,750\nfish,\n")
    with riffledb.connect("warehouse", threads=2) as connection:
        connection.load("pets", "pets.csv")
        yield connection


@pytest.fixture
def many(db):
    """Adds a table `many` that is read in several batches, and gives its rows."""
    rows = [(n, f"word{n % 97}") for n in range(60_000)]
    Path("many.csv").write_text("n,word\n" + "".join(f"{n},{word}\n" for n, word in rows))
    db.load("many", "many.csv", segment_rows=5000)
    return rows


@pytest.fixture
def kinds(db):
    """Adds a table `kinds` with a column of each type, and gives its rows."""
    Path("kinds.csv").write_text(
        "flag,whole,price,ratio,day,moment,note\n"
        "true,9223372036854775807,-12.50,1e-300,0001-01-01,1969-12-31 23:59:59.999999,naïve 東京\n"
        ",,,,,,\n"
        "false,-9007199254740993,0.01,-2.5,9999-12-31,2024-02-29 19:45:00,<b>\n",
        encoding="utf-8",
    )
    types = {"price": "decimal(9,2)", "ratio": "float", "day": "date"}
    db.load("kinds", "kinds.csv", type=types, keep_empty_rows=True)
    early = datetime.datetime(1969, 12, 31, 23, 59, 59, 999999)
    leap = datetime.datetime(2024, 2, 29, 19, 45)
    return [
        (True, 2**63 - 1, Decimal("-12.50"), 1e-300, datetime.date.min, early, "naïve 東京"),
        (None,) * 7,
        (False, -(2**53) - 1, Decimal("0.01"), -2.5, datetime.date.max, leap, "<b>"),
    ]


@pytest.fixture
def script(db):
    """Runs code in a new interpreter that has the same `db`, and gives what it prints."""

    def run(code, **environment):
        start = "import riffledb\ndb = riffledb.connect('warehouse', threads=2)\n"
        path = {"PYTHONPATH": str(Path(riffledb.__file__).parents[1])}
        merged = {name: value for name, value in (os.environ | path | environment).items() if value}
        command = [sys.executable, "-B", "-c", start + textwrap.dedent(code)]
        done = subprocess.run(command, env=merged, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
