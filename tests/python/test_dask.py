"""riffledb.dask against a connection, on a real scheduler and two worker processes on loopback."""

import contextlib
import ctypes
import functools
import inspect
import itertools
import logging
import math
import os
import random
import resource
import signal
import sys
from pathlib import Path

import pytest
import riffledb

distributed = pytest.importorskip("distributed")
sys.path.append(str(Path(__file__).parents[1] / "sql" / "random"))

FILES, ROWS = 12, 2000
PATIENCE = 300


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    # On a busy machine, Dask would give up on a worker that is being started again.
    waits = ["deploy.lost-worker-timeout", "comm.timeouts.connect", "comm.timeouts.tcp"]
    with (
        sys.modules["dask"].config.set({f"distributed.{name}": f"{PATIENCE}s" for name in waits}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            local_directory=str(tmp_path_factory.mktemp("dask")),
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, timeout=PATIENCE, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def hits(db):
    """Writes files in a folder that is not the workers' current one, and gives their rows."""
    rows = [(n, f"host{n * n % 101}", n * 7 % 1000) for n in range(FILES * ROWS)]
    for number in range(FILES):
        lines = (",".join(map(str, row)) for row in rows[number * ROWS :][:ROWS])
        Path(f"hits-{number:02}.csv").write_text("\n".join(["id,host,ms", *lines, ""]))
    return rows


def segment_files(table):
    return len(list(Path("warehouse", table).glob("*.segment")))


# ---- Loads ----


def test_a_load_is_one_commit_of_all_rows_in_order(client, db, hits):
    summary = riffledb.dask.load(client, "warehouse/hits", "hits-*.csv", "monday")
    assert (summary.rows, summary.segments, summary.commit) == (len(hits), 4, 1)
    assert db.query("FROM hits").fetchall() == hits
    assert riffledb.dask.load(client, "warehouse/hits", "hits-*.csv", "monday").rows == 0
    assert len(db.history("hits").fetchall()) == 1
    db.verify("hits")


def test_a_load_makes_the_folder_of_tables_as_connect_does(client, hits):
    riffledb.dask.load(client, "new/place/hits", "hits-*.csv")
    assert riffledb.connect("new/place").query("FROM hits").fetchall() == hits


def test_a_load_equals_a_single_one_where_files_disagree(client, db, caplog):
    Path("a.csv").write_text("code,day\n1.50,1/2/2024\n")
    Path("b.csv").write_text("code,day,note\n2,25/2/2024,new\n")
    Path("c.csv").write_text("code,day,note\nA7,3/4/2024,\n")
    db.load("single", "?.csv", file_column="file")
    notices = caplog.messages.copy()
    caplog.clear()
    riffledb.dask.load(client, "warehouse/shared", "?.csv", file_column="file")
    assert caplog.messages == notices != []
    assert db.query("FROM shared").fetchall() == db.query("FROM single").fetchall()
    assert db.query("SELECT code, file FROM shared LIMIT 1").fetchall() == [("1.50", "a.csv")]
    assert segment_files("shared") == 3


def test_parquet_loads_beside_text(client, db):
    parquet = pytest.importorskip("pyarrow.parquet")
    parquet.write_table(sys.modules["pyarrow"].table({"n": [1, 2], "s": ["07", "8"]}), "a.parquet")
    Path("b.csv").write_text("n,s\n3.5,09\n")
    for files in ["a.parquet", "a.parquet"], ["a.parquet", "b.csv", "a.parquet"]:
        db.load("single", files, replace=True)
        riffledb.dask.load(client, "warehouse/shared", files, replace=True)
        for sql in "FROM {}", "DESCRIBE {}":
            ours, theirs = (db.query(sql.format(t)).fetchall() for t in ("shared", "single"))
            assert ours == theirs


def test_a_bad_row_is_the_engines_error_and_loads_nothing(client, db, hits):
    with Path("hits-07.csv").open("a") as file:
        file.write("1,2,3,4\n")
    with pytest.raises(riffledb.InvalidError, match=f"^hits-07.csv, line {ROWS + 2}: "):
        riffledb.dask.load(client, "warehouse/pets", "hits-*.csv")
    assert db.query("SELECT count(*) FROM pets").fetchall() == [(3,)]


# ---- Queries ----


def test_a_query_gives_the_same_kind_of_result(client, db, hits):
    db.load("hits", "hits-*.csv", segment_rows=1000)
    sql = """SELECT host, avg(ms) AS mean, count(DISTINCT ms), sum(id) FROM hits
             WHERE ms > $least AND host <> $host GROUP BY host ORDER BY mean DESC, host LIMIT 7"""
    params = {"least": 2.5, "host": "host1"}
    ours, theirs = riffledb.dask.query(client, "warehouse", sql, params), db.query(sql, params)
    assert type(ours) is type(theirs)
    assert (ours.columns, ours.types) == (theirs.columns, theirs.types)
    assert ours.fetchall() == theirs.fetchall()
    plan = riffledb.dask.query(client, "warehouse", "EXPLAIN " + sql, params, tasks=24).fetchall()
    assert plan == [
        (1, "totals", "hits", 24, 3),
        (2, "distinct values", "hits", 24, 3),
        (3, "the result", None, 1, 0),
    ]


def test_scripts_changes_and_raw_files_run_too(client, db, hits):
    script = "CREATE TABLE copy AS FROM 'hits-00.csv'; SELECT count(*) FROM copy; -- the end"
    assert riffledb.dask.query(client, "warehouse", script).fetchall() == [(ROWS,)]
    with pytest.raises(riffledb.InvalidError, match='did you mean "pets"'):
        riffledb.dask.query(client, "warehouse", "FROM pest")
    with pytest.raises(riffledb.InvalidError, match="the query is empty"):
        riffledb.dask.query(client, "warehouse", ";")
    with pytest.raises(riffledb.InvalidError, match="host"):
        riffledb.dask.query(client, "warehouse", "SELECT sum(host::INT) FROM copy")


def random_queries(db, seed, rows):
    """The tables and queries of tests/sql/random, with every table in many segments."""
    import queries
    import tables

    rng = random.Random(seed)
    spellings = ("".join(rng.choices(tables.SYLLABLES, k=3)) for _ in range(rows))
    words = list(dict.fromkeys(spellings))
    types = {name: sql for name, (_, sql) in tables.COLUMNS.items()}
    made = []
    for name, size in {"tiny": 20, "medium": rows // 8, "big": rows}.items():
        made.append(tables.Table(name, size, tables.make_values(rng, size, words)))
        tables.write_csv(Path("random.csv"), made[-1], list(types), slice(0, size))
        layout = {"header": True, "delimiter": ",", "trim": False}
        db.load(name, "random.csv", type=types, segment_rows=size // 11 + 1, **layout)
    generator = queries.Queries(rng, made)
    for number in itertools.count(1):
        if number % 40 == 0:
            db.query(str(generator.change()))
        yield generator.any()


def same_rows(query, ours, theirs):
    """Exact, but for sums of floats, whose last digits depend on the order of adding."""

    def cells(row):
        return [(0, v) if isinstance(v, float) and v == v else (1, repr(v)) for v in row]

    def same(column, a, b):
        inexact = column.kind == "inexact" and a[0] == b[0] == 0
        return math.isclose(a[1], b[1], rel_tol=1e-9, abs_tol=1e-6) if inexact else a == b

    arrange = list if query.ordered else sorted
    pairs = zip(arrange(map(cells, ours)), arrange(map(cells, theirs)), strict=False)
    return len(ours) == len(theirs) and all(all(map(same, query.columns, *pair)) for pair in pairs)


def test_random_queries_have_the_same_answers(client, db):
    count = int(os.environ.get("RFL_QUERIES", 60))
    seed = int(os.environ.get("RFL_SEED", 1))
    for query in itertools.islice(random_queries(db, seed, 1600), count):
        sql = str(query.sql)
        try:
            theirs = db.query(sql)
            rows = theirs.fetchall()
        except (riffledb.Error, OverflowError, ValueError):
            continue
        ours = riffledb.dask.query(client, "warehouse", sql, tasks=2 + len(sql) % 10)
        assert (ours.columns, ours.types) == (theirs.columns, theirs.types), sql
        assert same_rows(query, ours.fetchall(), rows), sql


# ---- Compaction ----


def test_compaction_is_one_commit_of_the_same_rows(client, db, hits):
    db.load("hits", "hits-*.csv", segment_rows=700)
    db.query("DELETE FROM hits WHERE id % 4 = 1")
    for _ in range(2):
        riffledb.dask.compact(client, "warehouse/hits", segment_rows=3000)
    assert db.query("FROM hits").fetchall() == [row for row in hits if row[0] % 4 != 1]
    assert [row[2:5] for row in db.history("hits").fetchall()[2:]] == [("compact", 18000, 6)]


# ---- Trouble in the middle of a job ----


def _hook(action, marker):
    """On a worker: acts as its second task starts, unless another worker has done so. Every task
    calls inputs_of, and of three or more tasks, one of two workers gets a second."""
    original, calls = inspect.unwrap(riffledb.dask.inputs_of), itertools.count(1)

    @functools.wraps(original)
    def after_action(files):
        if action and next(calls) == 2:
            with contextlib.suppress(FileExistsError):
                marker.mkdir()
                action(marker.parent)
        return original(files)

    riffledb.dask.inputs_of = after_action


@pytest.fixture
def midway(client, tmp_path):
    """Has one worker do something during the next job. Checks afterwards that it did."""
    client.wait_for_workers(2, timeout=PATIENCE)
    marker = tmp_path / "acted"
    yield lambda action: client.run(_hook, action, marker)
    client.run(_hook, None, None)
    assert marker.exists()


def die_now(folder):
    (folder / "victim").write_text(str(os.getpid()))
    os.kill(os.getpid(), signal.SIGKILL)


def die_while_writing(folder):
    """The kernel ends the process at the 1,000th byte of its next segment."""
    (folder / "victim").write_text(str(os.getpid()))
    ctypes.CDLL(None).signal(signal.SIGXFSZ, None)  # the default, from any thread
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))


def replace_and_vacuum(folder):
    with riffledb.connect(folder / "warehouse") as db:
        db.load("hits", folder / "pets.csv", replace=True)
        db.vacuum("hits")


def assert_victim_is_gone(client):
    client.wait_for_workers(2, timeout=PATIENCE)
    assert int(Path("victim").read_text()) not in client.run(os.getpid).values()


def test_a_worker_dies_during_a_load(client, db, hits, midway):
    midway(die_while_writing)
    riffledb.dask.load(client, "warehouse/hits", "hits-*.csv", tasks=FILES)
    assert_victim_is_gone(client)
    assert db.query("FROM hits").fetchall() == hits
    assert segment_files("hits") == FILES + 1
    db.vacuum("hits")
    assert segment_files("hits") == FILES
    db.verify("hits")


def test_a_worker_dies_during_a_query(client, db, hits, midway):
    db.load("hits", "hits-*.csv", segment_rows=1000)
    midway(die_now)
    sql = "SELECT count(*), count(DISTINCT id), sum(id) FROM hits"
    result = riffledb.dask.query(client, "warehouse", sql, tasks=24)
    assert_victim_is_gone(client)
    assert result.fetchall() == [(len(hits), len(hits), sum(row[0] for row in hits))]


def test_a_query_keeps_its_snapshot_through_a_vacuum(client, db, hits, midway):
    db.load("hits", "hits-*.csv", segment_rows=1000)
    midway(replace_and_vacuum)
    assert riffledb.dask.query(client, "warehouse", "FROM hits", tasks=24).fetchall() == hits
    db.vacuum("hits")
    assert segment_files("hits") == 1


def test_a_compaction_notices_a_conflicting_change(client, db, hits, midway):
    db.load("hits", "hits-*.csv", segment_rows=700)
    midway(replace_and_vacuum)
    with pytest.raises(riffledb.ConflictError, match="try again"):
        riffledb.dask.compact(client, "warehouse/hits", segment_rows=3000, tasks=8)
    assert db.query("SELECT count(*) FROM hits").fetchall() == [(3,)]
