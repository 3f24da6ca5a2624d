"""Living in someone else's process: threads, signals, forks and the allocator."""

import concurrent.futures
import os
import subprocess
from pathlib import Path

import pytest
import riffledb

COUNTS = "SELECT word, count(*), sum(n) FROM many WHERE n % 3 = 0 GROUP BY word ORDER BY word"
ENDLESS = "SELECT max(a.n * b.n + c.n) FROM many a, many b, many c"

# Runs an action on another thread once the main one has spent a while in a call. That thread gets
# to run only if the call has released the GIL.
WHILE_BUSY = """
    import os, signal, threading, time
    signal.signal(signal.SIGINT, signal.default_int_handler)
    def while_busy(action):
        def wait(start=time.thread_time(), clock=time.pthread_getcpuclockid(threading.get_ident())):
            while time.clock_gettime(clock) < start + 0.2:
                time.sleep(0.01)
            action()
        threading.Thread(target=wait, daemon=True).start()
    def interrupt():
        os.kill(os.getpid(), signal.SIGINT)
"""


def test_threads_share_a_connection(db, many):
    expected = db.query(COUNTS).fetchall()

    def work(n):
        db.load("pets", "pets.csv", f"batch {n % 4}")
        return db.query(COUNTS).fetchall()

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, range(24))) == [expected] * 24
    assert db.query("SELECT count(*) FROM pets").scalar() == 15


@pytest.mark.parametrize(
    ("action", "prepare", "exception"),
    [
        ("interrupt", "", "KeyboardInterrupt"),
        ("interrupt", "signal.signal(signal.SIGINT, lambda *_: None)", "CancelledError"),
        ("interrupt", "signal.signal(signal.SIGINT, lambda *_: exit())", "SystemExit"),
        ("db.cancel", "", "CancelledError"),
    ],
)
def test_a_running_query_is_stopped(script, many, action, prepare, exception):
    code = f"""
    {prepare}
    while_busy({action})
    try:
        db.query({ENDLESS!r})
    except BaseException as error:
        print(type(error).__name__)
    print(db.query("SELECT count(*) FROM pets").scalar())
    """
    assert script(WHILE_BUSY + code).split() == [exception, "3"]


def test_ctrl_c_undoes_a_load_from_a_stream(script):
    code = """
    import itertools, pyarrow
    batch = pyarrow.record_batch({"name": ["ant"] * 100})
    endless = pyarrow.RecordBatchReader.from_batches(batch.schema, itertools.repeat(batch))
    while_busy(interrupt)
    try:
        db.load("pets", endless)
    except KeyboardInterrupt:
        print(db.query("SELECT count(*) FROM pets").scalar())
    """
    assert script(WHILE_BUSY + code) == "3\n"


def test_cancel_stops_unfinished_results_and_nothing_later(db, many):
    unfinished, finished = db.query("SELECT * FROM many"), db.query("SELECT 1")
    db.cancel()
    with pytest.raises(riffledb.CancelledError):
        unfinished.fetchall()
    assert finished.scalar() == 1
    assert db.query("SELECT * FROM many").fetchall() == many


@pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])
def test_multiprocessing_after_threads_have_run(script, many, method):
    Path("job.py").write_text(
        f"def run(db):\n    db.load('pets', 'pets.csv')\n    return db.query({COUNTS!r}).fetchall()"
    )
    code = f"""
        import job, multiprocessing
        expected = job.run(db)
        with multiprocessing.get_context({method!r}).Pool(2) as pool:
            assert pool.map(job.run, [db] * 4) + [job.run(db)] == [expected] * 5
        print(db.query("SELECT count(*) FROM pets").scalar())
    """
    assert script(code) == "21\n"


def test_a_child_inherits_a_busy_connection_and_an_open_result(script, many):
    code = f"""
        import os, threading
        expected = db.query({COUNTS!r}).fetchall()
        result = db.query("SELECT n FROM many")
        warm, done = threading.Event(), threading.Event()
        def keep_busy():
            while not done.is_set():
                db.query({COUNTS!r})
                warm.set()
        threading.Thread(target=keep_busy).start()
        warm.wait()
        for _ in range(10):
            if not os.fork():
                right = db.query({COUNTS!r}).fetchall() == expected
                os._exit(0 if right and len(result.fetchall()) == 60000 else 1)
            print(os.wait()[1], end=" ", flush=True)
        done.set()
        print(len(result.fetchall()))
    """
    assert script(code) == 10 * "0 " + "60000\n"


def test_idle_threads_spin_only_briefly_unless_the_user_says_otherwise(script):
    code = """
        import ctypes, os, sys
        os.dup2(1, 2)
        ctypes.CDLL(riffledb._native.__file__).omp_display_env(1)
        print("GOMP_SPINCOUNT" in os.environ)
    """
    shown = script(code, OMP_WAIT_POLICY="", GOMP_SPINCOUNT="")
    assert "GOMP_SPINCOUNT = '3000'" in shown and shown.endswith("False\n")
    assert "GOMP_SPINCOUNT = '0'" in script(code, OMP_WAIT_POLICY="passive", GOMP_SPINCOUNT="")


def test_the_module_leaves_the_host_its_allocator_and_its_names(db, many):
    affinity = os.sched_getaffinity(0)
    db.query(COUNTS)
    assert os.sched_getaffinity(0) == affinity
    module = riffledb._native.__file__
    exported = subprocess.check_output(["nm", "-Dj", "--defined-only", module], text=True)
    assert [name for name in exported.split() if not name.startswith("_")] == ["PyInit__native"]
    assert b"jemalloc" not in Path(module).read_bytes()
