"""Commands, flags, help, and where SQL comes from."""

import re
from pathlib import Path

import pytest

COUNT = "SELECT count(*) AS n FROM pets"


def test_version(riffle):
    assert re.fullmatch(r"riffle \d+\.\d+\.\d+\n", riffle("--version"))


def test_every_command_has_help_with_examples(riffle):
    overview = riffle("--help")
    assert riffle.fails() == overview
    commands = re.findall(r"^  (?!riffle)(\w+) ", overview, re.MULTILINE)
    assert {"load", "query", "info", "export", "dict"} <= set(commands)
    for command in commands:
        text = riffle(command, "--help")
        assert f"riffle {command} " in text.partition("Examples:")[2]
        assert "--threads N" in text
        assert max(map(len, text.splitlines())) <= 80
        assert riffle("help", command) == text


def test_help_lists_the_options_of_the_library(riffle):
    assert "--segment-rows" in riffle("load", "-h")
    assert "--format table|csv" in riffle("query", "-h")
    assert "--format csv" in riffle("export", "-h")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["qeury"], 'did you mean "query"'),
        (["frobnicate"], "riffle --help"),
        (["query", "--thread=2", COUNT], "did you mean --threads"),
        (["query", "-timing", COUNT], "did you mean --timing"),
        (["load", "--segment", "5"], "did you mean --segment-rows"),
        (["info", "pets", "--timing"], "riffle info --help"),
        (["--timing", "query"], "before the command"),
        (["query", COUNT, "--format"], "--format needs a value"),
        (["query", COUNT, "--timing=yes"], "takes no value"),
        (["query", COUNT, "--format=yaml"], "yaml"),
        (["query", COUNT, "--threads=many"], "threads"),
        (["query", "SELECT", "1"], "put quotes"),
        (["query", " ; "], "no statement"),
        (["query"], "no SQL"),
        (["query", "SELECT nmae FROM pets"], "nmae"),
        (["load", "pets"], "riffle load TABLE FILE..."),
        (["load", "pets", "absent.csv"], "absent.csv"),
        (["info", "absent"], "absent"),
        (["--generate", "fish"], "man|bash|zsh"),
    ],
)
def test_mistakes_are_explained(riffle, arguments, message):
    out, error = riffle.run(*arguments, status=2)
    assert message in error
    assert out == ""


@pytest.mark.parametrize(
    "arguments",
    [
        ["query", "--format", "jsonl", COUNT],
        ["query", COUNT, "--format=jsonl"],
        ["--threads", "1", "-C.", "query", "--format=csv", "--format=jsonl", "--", COUNT],
        ["query", "--format=jsonl", f"-- how many = ?\n{COUNT}"],
    ],
)
def test_flags_have_several_spellings(riffle, arguments):
    assert riffle(*arguments).replace(" ", "") == '{"n":3}\n'


def test_tables_are_found_under_the_named_folder(riffle):
    Path("store").mkdir()
    riffle.run("load", "-C", "store", "pets", "pets.csv", "pets.csv")
    assert riffle("query", "-C", "store", COUNT) == "n\n6\n"
    assert riffle("query", COUNT) == "n\n3\n"


def test_rows_and_sql_may_come_from_standard_input(riffle):
    riffle.run("load", "pets", "-", stdin="name,legs\nhen,2\n")
    assert riffle("query", stdin=COUNT) == riffle("query", "-", stdin=f"{COUNT};\n") == "n\n4\n"
    assert "zero byte" in riffle.fails("query", stdin=f"{COUNT}\0 WHERE legs = 2")


def test_statements_run_and_are_timed_up_to_the_first_failure(riffle):
    sql = f"{COUNT}; {COUNT} WHERE name = ';'; SELECT absent FROM pets; {COUNT}"
    out, error = riffle.run("query", "--timing", sql, status=2)
    assert out == "n\n3\nn\n0\n"
    assert re.match(r"(time: \d+\.\d{3} ms\n){2}riffle: ", error)


def test_info_has_a_row_for_each_column(riffle):
    rows = [line.split(",") for line in riffle("info", "pets").splitlines()]
    assert [row[0] for row in rows] == ["column", "name", "legs"]


def test_a_dry_run_prints_its_summary_and_makes_no_table(riffle):
    assert riffle.run("load", "--dry-run", "trial", "pets.csv")[0].count("\n") >= 2
    assert not Path("trial").exists()


@pytest.mark.parametrize("first", [[], ["twin"]])
@pytest.mark.parametrize(
    "text",
    [
        "n,word\n" + "".join(f"{n},w{n}\n" for n in range(3000)),
        "".join(f'{{"n":{n}}}\n' for n in range(3000)),
        "<r>" + "".join(f"<n>{n}</n>" for n in range(3000)) + "</r>\n",
    ],
    ids=["csv", "jsonl", "xml"],
)
def test_a_file_on_standard_input_loses_nothing_to_the_guess_of_its_format(riffle, text, first):
    Path("input").write_text(text)
    Path("twin").write_text(text)
    with Path("input").open() as file, riffle.start("load", "t", *first, "-", stdin=file) as load:
        assert load.wait() == 0
    copies = len(first) + 1
    assert riffle("query", "SELECT count(*) AS n FROM t") == f"n\n{3000 * copies}\n"
    assert riffle("export", "t").endswith(text[text.find("\n", 0, 20) + 1 :])


def test_standard_input_cannot_be_named_twice(riffle):
    assert "only once" in riffle.fails("load", "t", "-", "-", stdin="a\n1\n")
