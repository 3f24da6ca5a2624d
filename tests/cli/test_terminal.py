"""What a person at a terminal sees."""

import re


def test_a_table_is_aligned_with_numbers_to_the_right(riffle):
    assert riffle.on_terminal("query", "SELECT name, legs, name AS again FROM pets").split(
        "\n"
    ) == [
        "name       legs  again",
        "---------  ----  ---------",
        "cat           4  cat",
        "millipede   750  millipede",
        "fish       NULL  fish",
        "",
    ]


def test_the_format_may_be_chosen_either_way(riffle):
    sql = "SELECT * FROM pets"
    assert riffle("query", sql, "--format=table") == riffle.on_terminal("query", sql)
    assert riffle.on_terminal("query", sql, "--format=csv") == riffle("query", sql)


def test_width_is_counted_in_columns_of_the_screen(riffle):
    riffle.load("words", "word,n\n日本語,1\ne\u0301te\u0301,2\n")
    lines = riffle.on_terminal("query", "SELECT * FROM words").splitlines()
    assert lines[2:] == ["日本語  1", "e\u0301te\u0301     2"]


def test_control_characters_are_spelt_out(riffle):
    riffle.load("odd", 'text,n\n"a\nb\tc",1\n\x1b[1m\x9b\u202e,2\n')
    lines = riffle.on_terminal("query", "SELECT * FROM odd").splitlines()
    assert lines[2:] == [r"a\nb\tc              1", r"\x1b[1m\u009b\u202e  2"]
    assert r"\x1b[1m" in riffle.on_terminal("\x1b[1m", status=2)


def test_an_empty_result_keeps_its_header(riffle):
    shown = riffle.on_terminal("query", "SELECT name FROM pets WHERE legs = 5")
    assert shown == "name\n----\n(0 rows)\n"


def test_a_long_result_loses_no_row_between_pages(riffle, many):
    lines = riffle("query", "SELECT * FROM many", "--format=table").splitlines()
    assert [",".join(line.split()) for line in lines[2:-1]] == many.splitlines()[1:]
    assert lines[-1] == "(100,000 rows)"


def test_one_huge_value_is_neither_cut_nor_matched_by_padding(riffle):
    riffle.load("wide", f"text,n\n{'x' * 5000},1\ny,2\n")
    lines = riffle("query", "SELECT * FROM wide", "--format=table").splitlines()
    assert lines[2] == "x" * 5000 + "  1"
    assert len(lines[3]) < 300


def test_colour_only_adds_to_the_plain_text(riffle):
    plain = riffle.on_terminal("query", "SELECT * FROM pets")
    coloured = riffle.on_terminal("query", "SELECT * FROM pets", NO_COLOR="")
    assert coloured != plain
    assert re.sub(r"\x1b\[[\d;]*m", "", coloured) == plain
    assert riffle.on_terminal("query", "SELECT * FROM pets", NO_COLOR="", TERM="dumb") == plain


def test_a_load_shows_progress_and_a_summary_only_on_a_terminal(riffle, many):
    *bars, wipe, summary = riffle.on_terminal("load", "again", "many.csv").split("\r")
    assert re.search(r"\[[#-]+\] +\d+%", bars[-1])
    assert wipe == " " * len(bars[-1])
    assert re.fullmatch(r"loaded 100,000 rows in \S+ s: 1\.3 MB stored as .*%\)\n", summary)
    assert riffle("load", "again", "many.csv") == ""


def test_info_draws_bars_in_proportion_to_the_bytes(riffle, many):
    for locale, bar in [("C", "#+"), ("C.UTF-8", "█*[█-▏]")]:
        lines = riffle.on_terminal("info", "many", LC_ALL=locale).splitlines()[2:]
        assert all(re.fullmatch(bar, line.split()[-1]) for line in lines)
        (few, short), (most, long) = sorted((int(r[5]), len(r[-1])) for r in map(str.split, lines))
        assert long >= 8
        assert abs(short - long * few / most) <= 1
    assert not re.search("[#█]", riffle("info", "many", "--format=table"))
