"""A signal stops the command, and leaves tables and files as they were."""

import signal
from pathlib import Path

import pytest

ROWS = b"name,legs\n" + b"hen,2\n" * 100_000  # more than a pipe holds


def start_load(riffle, **options):
    """A load that has read some rows and waits for more."""
    process = riffle.start("load", "pets", "-", bufsize=0, **options)
    process.stdin.write(ROWS)
    return process


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_cancelled_load_adds_nothing(riffle, number):
    before = set(Path().rglob("*"))
    with start_load(riffle, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        process.send_signal(number)
        process.wait(timeout=60)
        assert b"cancel" in process.stderr.read()
    assert process.returncode == -number
    assert set(Path().rglob("*")) == before


def test_an_ignored_hangup_stays_ignored(riffle):
    def as_under_nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    with start_load(riffle, preexec_fn=as_under_nohup) as process:
        process.send_signal(signal.SIGHUP)
        process.communicate()
    assert riffle("query", "SELECT count(*) AS n FROM pets") == "n\n100003\n"


def test_a_cancelled_query_leaves_no_file(riffle):
    Path("long.sql").write_text("SELECT * FROM pets;" * 20_000)  # its timings overfill a pipe
    before = set(Path().iterdir())
    with (
        Path("long.sql").open() as sql,
        riffle.start("query", "--timing", "-o", "out.csv", stdin=sql) as process,
    ):
        process.stderr.readline()
        process.terminate()
        process.communicate()
    assert process.returncode == -signal.SIGTERM
    assert set(Path().iterdir()) == before


def test_a_bus_error_gets_a_message(riffle):
    with start_load(riffle) as process:
        process.send_signal(signal.SIGBUS)
        assert b"cut short" in process.stderr.read()
    assert process.returncode == 2
