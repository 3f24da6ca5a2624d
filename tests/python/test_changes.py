"""Merging, compacting, history and upkeep."""

import io
from pathlib import Path

import pytest
import riffledb


def names(db):
    return [name for (name,) in db.query("SELECT name FROM pets")]


def history(db, column):
    result = db.history("pets")
    return [row[result.columns.index(column)] for row in result]


def test_merge_compact_rollback_and_vacuum(db):
    db.load("ants", db.query("SELECT 'ant' AS name, 6 AS legs"))
    db.merge("pets", "ants", at=1)
    for _ in range(2):
        db.merge("pets", ["ants", db.folder / "ants"], "twice")
    assert names(db) == ["cat", "ant", "millipede", "fish", "ant", "ant"]
    db.compact("pets", sort_by=["name", "legs"])
    assert names(db) == ["ant", "ant", "ant", "cat", "fish", "millipede"]
    assert history(db, "segments")[-1] == 1
    db.rollback("pets", 1)
    assert names(db) == ["cat", "millipede", "fish"]
    assert history(db, "rows") == [3, 4, 6, 6, 3]
    db.vacuum("pets", keep=2)
    assert history(db, "commit") == [4, 5]
    for commit in -1, 1, 2**64:
        with pytest.raises(riffledb.InvalidError, match=str(commit)):
            db.rollback("pets", commit)


def test_finished_results_do_not_hold_back_a_vacuum(db, many):
    results = [db.query("SELECT * FROM many") for _ in range(3)]
    assert all(result.fetchall() == many for result in results)
    db.query("DELETE FROM many WHERE n = 0")
    db.vacuum("many")
    assert len(db.history("many").fetchall()) == 1


def test_tables_are_listed(db, many):
    assert db.tables() == ["many", "pets"]
    assert riffledb.connect("nowhere").tables() == []


def test_info_describes_each_column(db):
    info = db.info("pets")
    described = [dict(zip(info.columns, row, strict=True)) for row in info]
    assert [(row["column"], row["nulls"]) for row in described] == [("name", 0), ("legs", 1)]


def test_verify_finds_damage(db, many):
    db.verify("many")
    db.close()
    segment = max((db.folder / "many").rglob("*"), key=lambda path: path.stat().st_size)
    segment.chmod(0o600)
    segment.write_bytes(bytes(byte ^ 1 for byte in segment.read_bytes()))
    with pytest.raises(riffledb.CorruptError, match=segment.name):
        riffledb.connect(db.folder).verify("many")


def test_export_writes_a_path_or_a_file(db):
    db.export("pets", "copy.csv")
    assert Path("copy.csv").read_text() == Path("pets.csv").read_text()
    file = io.BytesIO()
    db.export("pets", file, format="jsonl")
    assert file.getvalue().startswith(b'{"name":"cat","legs":4}\n')
    with Path("raw.csv").open("wb", buffering=0) as raw:
        db.export("pets", raw)
        assert raw.tell() == Path("pets.csv").stat().st_size
    with pytest.raises(TypeError):
        db.export("pets", io.StringIO())
