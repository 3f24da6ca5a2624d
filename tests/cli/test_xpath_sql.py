"""SQL over XML: rows, columns and their types, beside ElementTree and the same data as CSV."""

import csv
import io
import json
import random
from pathlib import Path
from xml.etree import ElementTree

import pytest
from test_xpath import SPACES, load
from test_xpath_random import SEED
from xpath_samples import Documents

PAPERS = """<dblp>
<article key="a1"><author>Ann</author><author>Bo</author><title>On <i>x</i></title>
  <year>2001</year><meta><on>2001-02-03</on><Size>1200</Size></meta></article>
<book key="b1"><author>Cy</author><title>Tome</title><year/></book>
<article key="a2"><title>Anon</title><year>1999</year><meta><size>7</size></meta></article>
</dblp>"""


def rows(riffle, sql):
    lines = riffle("query", "--format=jsonl", sql).splitlines()
    return [tuple(json.loads(line).values()) for line in lines]


def test_columns_are_relative_paths(riffle):
    load(riffle, PAPERS)
    for sql, expected in {
        'SELECT _row, "@key", title, year + 1 FROM t': [
            (0, "a1", "On x", 2002),
            (1, "b1", "Tome", None),
            (2, "a2", "Anon", 2000),
        ],
        "SELECT count(*) FROM t": [(3,)],
        'SELECT "meta/Size", "meta/size", year("meta/on") FROM t WHERE year > 0': [
            (1200, None, 2001),
            (None, 7, None),
        ],
        "SELECT TITLE FROM t GROUP BY title ORDER BY Title LIMIT 1": [("Anon",)],
        'SELECT "name()" AS n, sum("count(author)") FROM t GROUP BY n ORDER BY n': [
            ("article", 2),
            ("book", 1),
        ],
        'SELECT "author[1]" AS author FROM t ORDER BY author': [("Ann",), ("Cy",), (None,)],
        "SELECT \"../@key\", \".\" FROM xpath('t', '//author')": [
            ("a1", "Ann"),
            ("a1", "Bo"),
            ("b1", "Cy"),
        ],
        """SELECT a.".", title FROM xpath('t', '//author') a JOIN t ON a."../@key" = t."@key"
           WHERE year = 2001 ORDER BY 1""": [("Ann", "On x"), ("Bo", "On x")],
        "SELECT count(*) FROM t a JOIN t b USING (title)": [(3,)],
        "SELECT name FROM pets WHERE legs + 1995 IN (SELECT year FROM t)": [("cat",)],
        "SELECT title FROM xpath('t', '//article[year > 3000]')": [],
        "SELECT * FROM xpath('t', '//@key') WHERE _row > 0": [("b1",), ("a2",)],
        "SELECT title FROM 'in.xml' LIMIT 1": [("On x",)],
    }.items():
        assert rows(riffle, sql) == expected, sql
    header = riffle("query", "SELECT * FROM t").splitlines()[0]
    assert header == "@key,title,year,meta/on,meta/Size,meta/size"
    riffle.run("query", 'CREATE TABLE flat AS SELECT "@key" AS key, year FROM t')
    assert rows(riffle, "SELECT key FROM flat WHERE year < 2000") == [("a2",)]


def test_several_matches_are_an_error_that_shows_the_way(riffle):
    load(riffle, PAPERS)
    for sql in "SELECT author FROM t", "SELECT 1 FROM t WHERE author = 'Cy'":
        message = riffle.fails("query", sql)
        assert 'column "author" matches 2 nodes in one row; take one with "author[1]"' in message
    assert rows(riffle, message[message.index("SELECT") :]) == [("Ann",), ("Bo",), ("Cy",)]
    assert "matches 2 nodes" in riffle.fails("query", "DELETE FROM t WHERE author = 'Bo'")
    assert rows(riffle, "SELECT author FROM t WHERE \"@key\" = 'b1'") == [("Cy",)]
    riffle.run("query", "DELETE FROM t WHERE \"boolean(author[. = 'Bo'])\" OR year = 1999")
    assert rows(riffle, "SELECT _row, author FROM t") == [(0, "Cy")]


def test_errors(riffle):
    load(riffle, PAPERS)
    for sql, message in {
        "SELECT titel FROM t": 'no column "titel"; did you mean "title"?',
        "SELECT key FROM t": 'no column "key"; did you mean "@key"?',
        'SELECT "author[" FROM t': 'in column "author[": line 1, column 8: expected a path',
        'SELECT "following::a" FROM t': "the following axis is not supported",
        "SELECT title FROM t a, t b": 'column "title" is ambiguous',
        "SELECT 1 FROM xpath('t', '//a[')": "in xpath(): line 1, column 5",
        "SELECT 1 FROM xpath('t', 'count(//a)')": "this XPath gives one value",
        "SELECT 1 FROM xpath(t, '/*')": "a table's name in single quotes",
        "SELECT 1 FROM xpath('pets', '/*')": "is not a table of XML",
        "SELECT 1 FROM xpath('u', '/*')": 'no table "u"',
        "UPDATE t SET title = 'x'": "UPDATE of XML",
        "INSERT INTO t VALUES (1)": "INSERT into XML",
    }.items():
        assert message in riffle.fails("query", sql), sql


def test_names_match_as_they_are_written(riffle):
    load(riffle, SPACES)
    sql = """SELECT "@m:id", "m:tag", "tag[2]" FROM xpath('t', '/feed/entry[@id]')"""
    assert rows(riffle, sql) == [(1, "a", "c")]


def test_types_are_those_of_csv(riffle):
    columns = {
        "whole": ["1", "-20", "", "NA"],
        "money": ["1.50", "2", "0.25", "10"],
        "grouped": ["1,200", "3.5", "12,000.25", "4"],
        "real": ["1e3", "2.5", "-1E-2", "7"],
        "zip": ["01234", "2", "3", "4"],
        "late": ["1", "2", "3", "x"],
        "day": ["2024-02-29", "2023-01-01", "", "2020-12-31"],
        "european": ["31.01.2024", "01.02.2024", "02.03.2024", "03.04.2024"],
        "moment": ["2024-02-29T19:45:00Z", "2024-03-01 00:00:01", "2024-03-02", ""],
        "truth": ["true", "false", "TRUE", ""],
    }
    records = [[values[max(i - 96, 0)] for values in columns.values()] for i in range(100)]
    text = io.StringIO()
    csv.writer(text).writerows([columns, *records])
    riffle.load("c", text.getvalue())
    cells = ["".join(f"<{n}>{v}</{n}>" for n, v in zip(columns, r, strict=True)) for r in records]
    load(riffle, f"<t><r>{'</r><r>'.join(cells)}</r></t>", "--segment-rows=30")
    for sql in [
        "DESCRIBE SELECT * FROM {}",
        "SELECT * FROM {}",
        "SELECT money FROM {} WHERE whole > -20 AND money <= 1.5",
        "SELECT grouped FROM {} WHERE grouped > 1000",
        "SELECT real FROM {} WHERE real >= 1000 AND zip = '01234'",
        "SELECT late FROM {} WHERE day = '2020-12-31' AND late LIKE '%x'",
    ]:
        assert riffle("query", sql.format("t")) == riffle("query", sql.format("c")), sql


@pytest.mark.parametrize("seed", range(3))
def test_random_documents(riffle, seed):
    def value(element, path):
        found = element.find(path)
        return None if found is None else "".join(found.itertext())

    def row(element):
        number = element.get("i") and int(element.get("i"))
        return (element.tag, number, element.get("s"), value(element, "b"), value(element, "."))

    text = Documents(random.Random(SEED + seed)).document(150)
    load(riffle, text, *(["--segment-rows", str(10 * seed)] if seed else []))
    root = ElementTree.fromstring(text)
    columns = '"name()", "@i", "@s", "b[1]", "."'
    for source, elements in ("t", list(root)), ("xpath('t', '//*')", list(root.iter())):
        expected = [row(element) for element in elements]
        for condition, holds in {
            "true": lambda _, r: True,
            '"@i" > 3 AND "@i" < 9.5': lambda _, r: r[1] is not None and 3 < r[1] < 9.5,
            '"@s" = \'\' OR "@i" = 2': lambda _, r: r[2] == "" or r[1] == 2,
            "\"b[1]\" LIKE '%y%' AND \".\" <> 'y'": lambda _, r: (
                "y" in (r[3] or "") and r[4] != "y"
            ),
            "\"@s\" = 'x'": lambda _, r: r[2] == "x",
            '"@i" < 5 AND _row % 3 = 1': lambda n, r: n % 3 == 1 and r[1] is not None and r[1] < 5,
        }.items():
            kept = [r for n, r in enumerate(expected) if holds(n, r)]
            assert rows(riffle, f"SELECT {columns} FROM {source} WHERE {condition}") == kept
    riffle.run("query", 'DELETE FROM t WHERE "@i" >= 4')
    kept = [r for r in map(row, root) if r[1] is None or r[1] < 4]
    assert rows(riffle, f"SELECT {columns} FROM t") == kept


def test_dblp(riffle):
    source = Path(__file__).parents[3] / "shared/public/dblp/small/dblp_demo.xml"
    if not source.exists():
        pytest.skip("the public files are absent")
    riffle.run("load", "t", source)
    authors = source.read_bytes().count(b"</author>")
    assert rows(riffle, 'SELECT sum("count(author)") FROM t') == [(authors,)]
    assert riffle("xpath", "t", "count(//author)") == f"{authors}\n"
