"""riffle dict and riffle column."""

import json
import random
from pathlib import Path

import pytest

FRUIT = ["pear", "apple", "plum", "apple", None, "fig", "pear", "apple"]


def load_values(riffle, table, values, *flags):
    rows = "".join(json.dumps({"n": n, "v": value}) + "\n" for n, value in enumerate(values))
    Path(f"{table}.jsonl").write_text(rows, encoding="utf-8")
    riffle.run("load", table, f"{table}.jsonl", *flags)


@pytest.fixture(autouse=True)
def fruit(riffle):
    load_values(riffle, "fruit", FRUIT, "--segment-rows", "3")
    load_values(riffle, "more", ["fig", "kiwi", "pear"])


def test_codes_are_ranks_and_unknowns_are_counted(riffle):
    out, error = riffle.run("dict", "encode", "fruit", "v", stdin="plum\nkiwi\napple\n\nfig")
    assert out == "3\n\n0\n\n1\n"
    assert "2 unknown values among 5" in error
    out, error = riffle.run("dict", "decode", "fruit", "v", stdin="2\n4\n-1\nx\n\n0\n")
    assert out == "pear\n\n\n\n\napple\n"
    assert "4 unknown codes among 6" in error
    assert riffle("dict", "encode", "pets", "legs", stdin="750\n4\n") == "1\n0\n"
    assert riffle("dict", "encode", "fruit", "v") == ""


def test_prefixes_and_suffixes_give_all_their_codes(riffle):
    assert riffle("dict", "encode", "fruit", "v", "--prefix", stdin="p\n\n") == "2 3\n0 1 2 3\n"
    out, error = riffle.run("dict", "encode", "fruit", "v", "--suffix", stdin="m\nz\n\n" * 30)
    assert out == "3\n\n0 1 2 3\n" * 30
    assert "30 unknown values" in error


def test_many_and_long_values_make_the_round_trip(riffle):
    values = [f"w{n * 7919 % 90_001}" for n in range(150_000)] + ["x" * 3_000_000]
    load_values(riffle, "words", values, "--segment-rows", "60000")
    random.Random(1).shuffle(values)
    code = {value: n for n, value in enumerate(sorted(set(values)))}
    text = "".join(f"{value}\n" for value in values)
    codes = riffle("dict", "encode", "words", "v", stdin=text)
    assert [int(line) for line in codes.split()] == [code[value] for value in values]
    assert riffle("dict", "decode", "words", "v", stdin=codes).split() == values


def test_each_answer_comes_before_the_next_question(riffle):
    with riffle.start("dict", "encode", "fruit", "v") as process:
        for value, code in [(b"fig\n", b"1\n"), (b"plum\n", b"3\n")]:
            process.stdin.write(value)
            process.stdin.flush()
            assert process.stdout.readline() == code
    assert process.returncode == 0


def test_line_breaks_travel_only_escaped(riffle):
    load_values(riffle, "odd", ["a\nb", "c\\n", "d\te", None])
    assert "use --escape" in riffle.fails("dict", "decode", "odd", "v", stdin="0\n")
    assert riffle("dict", "encode", "odd", "v", stdin="c\\n\nd\te\n") == "1\n2\n"
    escaped = "a\\nb\nc\\\\n\nd\\te\n"
    assert riffle("dict", "decode", "odd", "v", "--escape", stdin="0\n1\n2\n") == escaped
    assert riffle("dict", "encode", "odd", "v", "--escape", stdin=escaped) == "0\n1\n2\n"
    assert "line 2" in riffle.fails("dict", "encode", "odd", "v", "--escape", stdin="a\nb\\\n")
    assert riffle("column", "access", "odd", "v", "3", "0", "--escape") == "\\N\na\\nb\n"


@pytest.mark.parametrize(
    ("words", "answer"),
    [
        ("access 2 4 0", "plum,,pear"),
        ("count apple kiwi", "3,0"),
        ("count p --prefix --rows 1:", "2"),
        ("count fig --less", "3"),
        ("count fig --at-most", "4"),
        ("count pear --greater", "1"),
        ("count pear --at-least --rows :3", "2"),
        ("rank apple 3 apple 4", "1,2"),
        ("rank b pear 7 --between", "3"),
        ("select apple 2 apple 3", "7,"),
        ("select p 0 --prefix --rows 1:8", "2"),
        ("kth 0 3 7", "apple,fig,"),
        ("quantile 0.5 1 --rows 0:2", "apple,pear"),
        ("positions apple --rows 2:99", "row,3,7"),
        ("intersect more v", "value,fig,pear"),
        ("union more v --rows 2:3 --other-rows 1:2", "value,kiwi,plum"),
        ("except more v", "value,apple,plum"),
    ],
)
def test_operations(riffle, words, answer):
    operation, *rest = words.split()
    assert riffle("column", operation, "fruit", "v", *rest).splitlines() == answer.split(",")


def test_counts_are_results(riffle):
    assert riffle("column", "distinct", "fruit", "v", "p", "--prefix") == (
        "value,count\npear,2\nplum,1\n"
    )
    top = riffle("column", "top", "fruit", "v", "1", "--format", "jsonl")
    assert json.loads(top) == {"value": "apple", "count": 3}


def test_questions_come_from_standard_input(riffle):
    assert riffle("column", "rank", "fruit", "v", stdin="apple\t8\npear\t1\n") == "3\n1\n"
    assert riffle("column", "select", "fruit", "v", "--between", stdin="f\tg\t0\n") == "5\n"
    assert "line 2 must have 2" in riffle.fails("column", "rank", "fruit", "v", stdin="a\t1\nb\n")


def test_merge_and_keep_make_tables(riffle):
    riffle("column", "merge", "more", "v", "fruit", "v", "both", "--at", "1", "--other-rows", ":2")
    assert riffle("query", "SELECT * FROM both") == "v\nfig\npear\napple\nkiwi\npear\n"
    riffle("column", "merge", "more", "v", "pets", "legs", "mixed")
    assert riffle("column", "access", "mixed", "v", "2", "4") == "pear\n750\n"
    riffle("column", "keep", "fruit", "v", "late", "g", "--greater")
    assert riffle("query", "SELECT * FROM late") == "v\npear\nplum\npear\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("dict recode fruit v", "encode or decode"),
        ("dict decode fruit v --prefix", "encode only"),
        ("dict encode fruit v --prefix --suffix", "not both"),
        ("dict encode pets nmae", 'did you mean "name"'),
        ("column sort fruit v", 'no operation "sort"'),
        ("column access fruit v 8", "no row 8"),
        ("column access fruit v 1 --rows 0:2", "takes no --rows"),
        ("column kth fruit v 1 x", 'question 2: "x"'),
        ("column quantile fruit v half", "not a fraction"),
        ("column rank fruit v apple", "usage: riffle column rank"),
        ("column positions fruit v a --between", "LOW HIGH"),
        ("column count fruit v a --less --prefix", "too many"),
        ("column count fruit v a --rows 5", "A:B"),
        ("column count pets legs 2.5 --less", "which is integer"),
        ("column top fruit v", "usage: riffle column top"),
        ("column keep fruit v more a", "exists already"),
    ],
)
def test_mistakes_are_explained(riffle, words, message):
    assert message in riffle.fails(*words.split())
