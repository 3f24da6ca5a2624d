"""Results in files and pipes, and what is left when writing them fails."""

import csv
import json
import os
import resource
import signal
from pathlib import Path

import duckdb
import pytest

NAMES = "SELECT name FROM pets"
CSV = "name\ncat\nmillipede\nfish\n"


def listing():
    return set(Path().iterdir())


def test_export_gives_back_what_was_loaded(riffle, many):
    assert riffle("export", "many") == many
    assert riffle("export", "many", "-o", "copy.csv") == ""
    assert Path("copy.csv").read_text() == many


def test_a_new_file_follows_the_umask(riffle):
    riffle("query", NAMES, "-o", "out.csv", umask=0o027)
    assert Path("out.csv").read_text() == CSV
    assert Path("out.csv").stat().st_mode & 0o777 == 0o640


def test_a_replaced_file_keeps_its_mode_and_the_links_to_it(riffle):
    Path("real.csv").touch(0o600)
    Path("link.csv").symlink_to("real.csv")
    riffle("query", NAMES, "-o", "link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").read_text() == CSV
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("command", [["query", f"{NAMES}; SELECT ("], ["export", "absent"]])
@pytest.mark.parametrize("file", ["old.csv", "new.csv"])
def test_an_error_leaves_files_as_they_were(riffle, command, file):
    Path("old.csv").write_text("precious")
    before = listing()
    riffle.fails(*command, "-o", file)
    assert listing() == before
    assert Path("old.csv").read_text() == "precious"


@pytest.mark.parametrize("format", ["csv", "table"])
def test_a_write_that_fails_midway_leaves_no_file(riffle, many, format):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    before = listing()
    arguments = ["query", "SELECT * FROM many", "--format", format, "-o", "out"]
    assert "cannot write out: File too large" in riffle.fails(*arguments, preexec_fn=limit_files)
    assert listing() == before


def test_a_missing_folder_is_named(riffle):
    assert "cannot write absent/out.csv" in riffle.fails("query", NAMES, "-o", "absent/out.csv")


def test_a_named_pipe_is_written_in_place(riffle):
    os.mkfifo("pipe")
    with riffle.start("query", NAMES, "-o", "pipe") as process:
        assert Path("pipe").read_text() == CSV
    assert process.returncode == 0
    assert Path("pipe").is_fifo()


def test_the_file_that_is_standard_output_is_not_replaced(riffle):
    Path("log").write_text("before\n")
    with Path("log").open("a") as log:
        riffle("query", NAMES, "-o", "log", stdout=log)
    assert Path("log").read_text() == "before\n" + CSV


def test_a_closed_standard_output_is_an_error(riffle):
    assert "standard output" in riffle.fails("query", NAMES, preexec_fn=lambda: os.close(1))


def test_a_closed_pipe_ends_the_command_quietly(riffle, many):
    with riffle.start("export", "many") as process:
        assert process.stdout.readline() == b"n,word\n"
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == -signal.SIGPIPE


@pytest.mark.parametrize(
    "command",
    [
        ["info", "pets"],
        ["history", "pets"],
        ["export", "many"],
        ["query", "SELECT * FROM pets"],
        ["query", "SELECT * FROM pets WHERE legs = 5"],
    ],
)
def test_json_is_an_array_of_what_json_lines_has(riffle, many, command):
    lines = riffle(*command, "--format", "jsonl").splitlines()
    assert json.loads(riffle(*command, "--format", "json")) == [json.loads(line) for line in lines]


def test_a_load_gives_its_summary_as_json(riffle):
    load = ["load", "pets", "pets.csv", "--batch-id", "again", "--format", "json"]
    summary = json.loads(riffle(*load))
    assert summary.pop("stored_bytes") > 0
    size = Path("pets.csv").stat().st_size
    assert summary == {"rows": 3, "input_bytes": size, "segments": 1, "commit": 2}
    assert json.loads(riffle.run(*load)[0])["rows"] == 0
    report = json.loads(riffle("load", "t", "pets.csv", "--dry-run", "--format=json"))
    assert {"of": "column", "name": "legs", "value": "integer"} in report


@pytest.mark.parametrize(
    ("text", "flags"), [('[{"a": 1},\n{"a": 2}]', []), ("a\n1\n2\n", ["--format=csv"])]
)
def test_a_json_summary_goes_with_any_input_format(riffle, text, flags):
    assert json.loads(riffle("load", "t", "-", *flags, "--format=json", stdin=text))["rows"] == 2
    assert riffle("export", "t", "--format=csv") == "a\n1\n2\n"


def test_a_parquet_file_gets_told_how_to_load_it(riffle):
    duckdb.sql("COPY (SELECT 1 AS n) TO 'one.parquet'")
    assert "riffledb.connect(FOLDER).load(" in riffle.fails("load", "t", "one.parquet")
    assert "riffledb.connect(FOLDER).load(" in riffle.fails("load", "pets", "one.parquet")
    assert "riffledb.connect(FOLDER).load(" in riffle.fails("query", "SELECT * FROM 'one.parquet'")
    assert not Path("t").exists()


def test_runs_of_text_are_written_as_single_values_are(riffle):
    values = ["plain", 'a "quoted", one', "", "x" * 63, "y" * 64, " padded", "z" * 200]
    rows = [[values[n // 100 % 7], n, values[n // 450 % 7]] for n in range(7000)]
    lines = [json.dumps(dict(zip("anb", row, strict=True)), separators=",:") for row in rows]
    riffle.run("load", "t", "-", stdin="\n".join(lines))
    assert riffle("export", "t").splitlines() == lines
    written = list(csv.reader(riffle("export", "t", "--format=csv").splitlines()))
    assert written[1:] == [[a, str(n), b] for a, n, b in rows]
