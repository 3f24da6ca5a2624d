"""riffle writes only where it was told to, and leaves alone what is not its own."""

import ctypes
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import COMMAND

READS = [
    ["query", "SELECT word, count(*) FROM many GROUP BY word ORDER BY 2"],
    ["export", "many"],
    ["export", "many", "--skip-damaged"],
    ["search", "many", "word7", "--column", "word"],
    ["words", "many", "--column", "word"],
    ["dict", "decode", "many", "word"],
    ["column", "top", "many", "word", "3"],
    ["info", "many"],
    ["history", "many"],
    ["verify", "many"],
]

# Each command, and all that it may write to.
WRITES = [
    (["load", "new", "pets.csv", "--sort-by", "legs"], ["new"]),
    (["load", "pets", "pets.csv", "--bad-rows", "out/bad"], ["pets", "out"]),
    (["query", "FROM 'pets.csv'", "-o", "out/rows"], ["tmp", "out"]),
    (["query", "UPDATE pets SET legs = 1; CREATE TABLE new AS FROM many"], ["pets", "new"]),
    (["query", "--memory", "16M", "SELECT md FROM (SELECT concat(word, n, name, word, word, word, "
      "word, word) md FROM many, pets) ORDER BY md"], ["tmp"]),
    (["merge", "pets", "many"], ["pets"]),
    (["compact", "many", "--sort-by", "word"], ["many"]),
    (["rollback", "pets", "1"], ["pets"]),
    (["vacuum", "pets"], ["pets"]),
]  # fmt: skip

CHANGING_CALL = re.compile(
    r"O_(WRONLY|RDWR|CREAT|TRUNC)|\b(creat|(mk|rm)dir|mknod|(un|sym)?link|rename|truncate|"
    r"f?ch(mod|own)|utime(s|ns)?|setxattr)(at2?)?\("
)


def written_by(arguments):
    """The first part of each path that the command changes, as the kernel sees it."""
    trace = ["strace", "-f", "-qq", "-y", "-e", "trace=%file,%network", "-o", "trace"]
    if not shutil.which("strace") or subprocess.run([*trace, "true"]).returncode:
        pytest.skip("system calls cannot be traced here")
    for folder in ("tmp", "out"):
        Path(folder).mkdir(exist_ok=True)
    environment = os.environ | {"TMPDIR": "tmp", "ASAN_OPTIONS": "detect_leaks=0"}
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    subprocess.run([*trace, COMMAND, *arguments], env=environment, check=True, **quiet)
    calls = Path("trace").read_text().splitlines()
    assert not [call for call in calls if re.search(r"\bsocket\(", call)]
    places = set()
    for call in filter(CHANGING_CALL.search, calls):
        paths = re.findall(r'(?:<([^>]*)>, )?"([^"]*)"', call)
        for folder, name in paths[-1:] if re.search(r"\blink(at)?\(", call) else paths:
            path = Path(folder, name).resolve()
            places.add(path.relative_to(Path.cwd()).parts[0])
    return places


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_reading_writes_nothing(riffle, many):
    for command in READS:
        assert written_by(command) == set(), command


@pytest.mark.parametrize(("command", "places"), WRITES)
def test_a_change_writes_only_where_it_was_told_to(riffle, many, command, places):
    riffle.run("load", "pets", "pets.csv")
    assert written_by(command) == set(places)
    assert not list(Path("tmp").iterdir())


def obey_permissions():
    """Takes from root, for the next program, the right to write anywhere."""
    drop_from_bounding_set, dac_override = 24, 1
    ctypes.CDLL(None).prctl(drop_from_bounding_set, dac_override, 0, 0, 0)


def test_a_read_only_table_can_be_read(riffle, many):
    answers = [riffle(*command) for command in READS]
    for path in [*Path("many").iterdir(), Path("many")]:
        path.chmod(0o555)
    if subprocess.run(["touch", "many/probe"], preexec_fn=obey_permissions).returncode == 0:
        pytest.skip("permissions do not bind this user")
    assert [riffle(*command, preexec_fn=obey_permissions) for command in READS] == answers
    riffle.run("merge", "copy", "many", preexec_fn=obey_permissions)
    assert riffle("export", "copy") == many
    message = riffle.fails("query", "DELETE FROM many", preexec_fn=obey_permissions)
    assert "Permission denied" in message


@pytest.mark.parametrize("name", ["notes.txt", "work.tmp", "a.segment", "latest", ".git/config"])
def test_a_folder_that_is_not_a_table_is_neither_adopted_nor_cleaned(riffle, name):
    Path("mine", name).parent.mkdir(parents=True)
    Path("mine", name).write_text("precious")
    Path("mine", "0" * 32 + ".tmp").write_text("so is this")
    before = contents("mine")
    for command in [
        ["load", "mine", "pets.csv"],
        ["load", "mine", "pets.csv", "--replace"],
        ["merge", "mine", "pets"],
        ["query", "CREATE OR REPLACE TABLE mine AS FROM pets"],
        ["column", "keep", "pets", "name", "mine", "cat"],
        ["compact", "mine"],
        ["rollback", "mine", "1"],
        ["vacuum", "mine"],
    ]:
        assert "mine is not a table" in riffle.fails(*command), command
        assert contents("mine") == before


def test_segments_that_have_lost_their_manifests_are_not_adopted(riffle):
    Path("pets/00000001.manifest").unlink()
    before = contents("pets")
    assert "missing" in riffle.fails("load", "pets", "pets.csv")
    assert "missing" in riffle.fails("vacuum", "pets")
    assert contents("pets") == before


def test_a_table_spares_other_files_and_what_its_links_lead_to(riffle):
    Path("outside").write_text("precious")
    Path("pets/notes.txt").write_text("mine")
    Path("pets/latest").unlink()
    for name in ("latest", "0" * 32 + ".tmp", "f" * 32 + ".segment"):
        Path("pets", name).symlink_to("../outside")
    riffle.run("load", "pets", "pets.csv")
    riffle.run("compact", "pets")
    riffle.run("vacuum", "pets")
    assert (Path("outside").read_text(), Path("pets/notes.txt").read_text()) == ("precious", "mine")


def test_names_in_a_table_do_not_lead_out_of_it(riffle):
    names = ["../escaped", str(Path("escaped").resolve()), "a/../../escaped", ".."]
    Path("odd.jsonl").write_text(json.dumps(dict.fromkeys(names, 1)))
    assert written_by(["load", "odd", "odd.jsonl", "--batch-id", names[0]]) == {"odd"}
    for name in names:
        assert "cannot name a table" in riffle.fails("query", f'CREATE TABLE "{name}" AS FROM odd')

    Path("book.txt").write_text("a line\n" * len(names))
    riffle.run("load", "book", "book.txt")
    for row, name in enumerate(names):
        riffle("query", f"UPDATE book SET file = '{name}' WHERE _row = {row}")
    assert written_by(["export", "book", "--folder", "out"]) == {"out"}
    assert len(contents("out")) == len(names)

    Path("trap").mkdir()
    Path("trap/a").symlink_to("..")
    assert "link" in riffle.fails("export", "book", "--folder", "trap")
    assert not Path("escaped").exists()
