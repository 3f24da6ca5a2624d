"""Sorts and quantiles of many awkward values, against Python's own sort."""

import json
import math
import random
from pathlib import Path

import pytest

ROWS = 70_000
STEMS = ["", "a", "a\0", "https:/", "https://", "https://example.org/", "é" * 40]
COLUMNS = {
    "path": lambda r: r.choice(STEMS) + "".join(r.choices("ab\0", k=r.randrange(12))),
    "stairs": lambda r: "x" * r.randrange(600) + r.choice("ay"),
    "kind": lambda r: r.choice(["same", "same", "same", "same but longer"]),
    "whole": lambda r: r.choice([-(2**63), 2**63 - 1, r.randrange(-300, 300), r.getrandbits(62)]),
    "real": lambda r: r.choice([0.0, -0.0, 1e300, r.gauss(0, 1), float(r.randrange(-9, 9))]),
}
ORDERS = [
    "path",
    "path DESC NULLS FIRST, whole",
    "stairs DESC",
    "kind, real DESC, path NULLS FIRST",
    "kind DESC, whole DESC NULLS FIRST, real",
    "real, wide DESC",
    "kind, wide",
]


@pytest.fixture(scope="module")
def rows():
    r = random.Random(1)
    return [
        {"id": n} | {name: make(r) if r.random() < 0.95 else None for name, make in COLUMNS.items()}
        for n in range(ROWS)
    ]


@pytest.fixture
def ask(riffle, rows):
    Path("t.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    texts = [f"--store={name}=symbols" for name in ("path", "stairs", "kind")]
    riffle.run("load", "t", "t.jsonl", "--type=real=float", *texts)
    return lambda sql, *flags: riffle("query", sql, *flags).splitlines()[1:]


def value_of(row, name):
    if name == "wide":
        return None if row["whole"] is None else row["whole"] * 1000
    return row[name].encode() if isinstance(row[name], str) else row[name]


def ids_by(rows, order):
    for key in reversed(order.split(", ")):
        name = key.split()[0]
        nulls = [row for row in rows if value_of(row, name) is None]
        rest = [row for row in rows if value_of(row, name) is not None]
        rest.sort(key=lambda row, name=name: value_of(row, name), reverse="DESC" in key)
        rows = nulls + rest if "FIRST" in key else rest + nulls
    return [str(row["id"]) for row in rows]


def test_a_sort_is_stable_and_right_in_every_byte(ask, rows):
    for order in ORDERS:
        expected = ids_by(rows, order)
        sql = "SELECT id FROM t ORDER BY " + order.replace("wide", "whole::DECIMAL(30,0) * 1000")
        for flags in (["--threads=1"], ["--threads=3"], ["--threads=2", "--memory=24M"]):
            assert ask(sql, *flags) == expected, (order, flags)
        for top in (1, 700, 20_000):
            assert ask(f"{sql} LIMIT {top}", "--threads=3") == expected[:top], (order, top)


@pytest.mark.parametrize("groups", [1, 50])
def test_quantiles_of_numbers(ask, rows, groups):
    fractions = [0, 0.03125, 0.5, 0.75, 1]
    calls = [f"quantile_disc(whole, {f}), quantile_cont(real, {f})" for f in fractions]
    sql = f"SELECT {', '.join(calls)} FROM t GROUP BY id % {groups} ORDER BY id % {groups}"
    answers = ask(sql, "--threads=3")
    assert len(answers) == groups
    for group, answer in enumerate(answers):
        wholes, reals = (
            sorted(row[name] for row in rows[group::groups] if row[name] is not None)
            for name in ("whole", "real")
        )
        cells = answer.split(",")
        for fraction, disc, cont in zip(fractions, cells[::2], cells[1::2], strict=True):
            assert int(disc) == wholes[max(math.ceil(fraction * len(wholes)), 1) - 1]
            place = fraction * (len(reals) - 1)
            low, high = reals[math.floor(place)], reals[math.ceil(place)]
            assert float(cont) == pytest.approx(low + (high - low) * (place % 1))
