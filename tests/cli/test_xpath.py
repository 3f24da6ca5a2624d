"""riffle xpath: what it prints and refuses, namespaces, and tables larger than a batch."""

import json
import re
from pathlib import Path

import pytest
from test_xpath_random import compare, write

BOOKS = """<?xml version="1.0"?>
<shelf><book id="a&amp;b"><title>Tom <i>&amp;</i> Jerry</title><price>1.50</price></book>
<book id="c"><title><![CDATA[<C>]]> too</title><price> 2 </price><!--note--><?mark it?></book
></shelf>"""

SPACES = """<feed xmlns="urn:feed" xmlns:m="urn:meta" xml:lang="en">
<entry m:id="1" id="one"><m:tag>a</m:tag><tag xmlns="urn:meta">b</tag><tag xmlns="">c</tag></entry>
<entry><t:x xmlns:t="urn:one"/><t:x xmlns:t="urn:two"/></entry></feed>"""


def load(riffle, text, *flags):
    Path("in.xml").write_text(text, encoding="utf-8")
    riffle.run("load", "t", "in.xml", *flags)


def test_prints_each_kind_of_answer(riffle):
    load(riffle, BOOKS)
    for expression, printed in {
        "//book[1]/title": "<title>Tom <i>&amp;</i> Jerry</title>\n",
        "//@id": "a&b\nc\n",
        "//title/text()": "Tom \n Jerry\n<C> too\n",
        "//comment() | //processing-instruction()": "<!--note-->\n<?mark it?>\n",
        "//nothing": "",
        "string(//title)": "Tom & Jerry\n",
        "sum(//price)": "3.5\n",
        "count(//book)": "2\n",
        "//price > 1.9": "true\n",
        "shelf/book[last()]/@id": "c\n",
        "1 div 0": "Infinity\n",
        "number('1e3')": "NaN\n",
        "number('+1') = 1 or number('-') = 0 or number('') = 0": "false\n",
        "concat(1 div 4000000, ' ', 1000000 * 1000000 * 1000000000, ' ', 0 * -1)": (
            "0.00000025 1000000000000000000000 0\n"
        ),
        "concat(round(2.5), round(-2.5), ' ', -5 mod 2)": "3-2 -1\n",
        "substring('héllo', 1.5, 2.6)": "éll\n",
        "count(*[div div div or and]) + count(mod) * 2": "0\n",
    }.items():
        assert riffle("xpath", "t", expression) == printed, expression
    assert riffle("xpath", "t", "--values", "//title") == "Tom & Jerry\n<C> too\n"
    assert riffle("xpath", "t", "--values", "/") == "Tom & Jerry1.50\n<C> too 2 \n"
    rows = riffle("xpath", "t", "--format=jsonl", "/*/text()", "count(//i)").splitlines()
    assert [json.loads(row) for row in rows] == [{"node": "\n"}, {"number": 1}]


def test_refuses_by_name(riffle):
    load(riffle, BOOKS)
    for expression, message in {
        "//title/following-sibling::*": "column 9: the following-sibling axis is not supported",
        "//i/preceding::*": "the preceding axis is not supported",
        "//namespace::*": "the namespace axis is not supported",
        "id('c')": "the function id() is not supported",
        "//book[$n]": "a variable is not supported",
        "//book[contans(., 'x')]": "no function contans(); did you mean contains()?",
        "//book/count(*)": "the function count() cannot be a step",
        "count(1)": "expected nodes, not a number",
        "'a' | //i": "expected nodes, not a string",
        "not()": "not() has too few arguments",
        "last(1)": "last() has too many arguments",
        "//book[@id = 'c]": "this string has no closing quote",
        "//book[1": 'expected "]", but the XPath ends',
        "//book]": "expected an operator",
        "": "expected a path or a value",
    }.items():
        assert message in riffle.fails("xpath", "t", expression), expression
    assert "is not a table of XML" in riffle.fails("xpath", "pets", "/*")


@pytest.mark.parametrize(
    "nested",
    [
        lambda n: "(" * n + "1" + ")" * n,
        lambda n: "1" + "+1" * n,
        lambda n: "0+" + "-" * n + "1",
        lambda n: "/*" + "/self::*" * n,
        lambda n: "//*" + "[self::*" * (n // 2) + "]" * (n // 2),
    ],
)
def test_depth_is_limited(riffle, nested):
    load(riffle, BOOKS)
    assert riffle("xpath", "t", nested(190))
    for depth in 210, 10_000:
        assert "nested more than 200 levels deep" in riffle.fails("xpath", "t", nested(depth))


def test_a_long_list_is_not_deep(riffle):
    load(riffle, BOOKS)
    choices = " or ".join(f"price = {n}" for n in range(2, 1000))
    assert riffle("xpath", "t", f"//book[{choices}]/@id") == "c\n"


def test_the_deepest_document(riffle):
    load(riffle, "<a>x" * 999 + "<b/>" + "</a>" * 999)
    asked = ["string-length(/)", "count(//b/ancestor::a)", "count((//*)[last()]/self::b)"]
    assert riffle("xpath", "t", *asked) == "999\n999\n1\n"


def test_namespaces(riffle):
    load(riffle, SPACES)
    for expression, printed in {
        "//m:tag/text()": "a\nb\n",
        "//tag/text()": "c\n",
        "//m:*/text()": "a\nb\n",
        "//*[local-name() = 'tag'][name() = 'tag']/text()": "b\nc\n",
        "//@*": "en\n1\none\n",
        "//@m:id | /*/@xml:lang": "en\n1\n",
        "concat(name(//@m:id), ' ', local-name(//@m:id))": "m:id id\n",
        "namespace-uri(/*)": "urn:feed\n",
    }.items():
        assert riffle("xpath", "t", expression) == printed, expression
    out, notice = riffle.run("xpath", "t", "count(//entry)")
    assert out == "0\n"
    assert "add --ns '=urn:feed'" in notice
    assert riffle("xpath", "t", "--ns", "=urn:feed", "//entry/@id") == "one\n"
    assert (
        riffle("xpath", "t", "--ns=f=urn:feed", "--ns=t=urn:two", "count(//f:entry/t:x)") == "1\n"
    )
    assert "stands for several namespaces" in riffle.fails("xpath", "t", "//t:x")
    assert "is on no name in the table" in riffle.fails("xpath", "t", "//f:entry")


def test_an_absolute_path_in_a_predicate_keeps_to_its_document(riffle):
    load(riffle, '<r><a to="1">first</a><a to="2">no</a><b id="1"/></r>')
    load(riffle, '<r><a to="1">no</a><a to="2">second</a><b id="2"/></r>')
    assert riffle("xpath", "t", "//a[@to = //b/@id]/text()") == "first\nsecond\n"
    assert riffle("xpath", "t", "count(//a)", "(//a)[last()]/text()") == "4\nsecond\n"


def test_a_table_with_no_records_left(riffle):
    load(riffle, BOOKS)
    riffle.run("query", "DELETE FROM t")
    assert riffle("xpath", "t", "count(//book)", "//title[. = 'x']", "name(/*)") == "0\nshelf\n"


@pytest.mark.parametrize("flags", [[], ["--segment-rows=30000"]])
def test_more_nodes_than_a_batch(riffle, flags):
    def record(n):
        name = "ab"[n % 7 == 0]
        words = "".join(f"<w>w{n * k % 1009}</w>" for k in range(n % 3))
        return f'<{name} i="{n}" p="{n % 50}.5" h="{n * 2654435761 % 2**32:x}">{words}</{name}>'

    name = write("in.xml", f"<r>{''.join(map(record, range(80_000)))}</r>")
    riffle.run("load", "t", name, *flags)
    expressions = [
        "/r/*[position() mod 9001 = 0]",
        "/r/*[70000]/@i",
        "/r/*/w[last()][. = 'w7']/../@i",
        "/r/*[count(w) = 2 and w[1] = w[2]]/@i",
        "/r/*[@p > 49 and starts-with(@h, 'ab')]",
        "/r/*[contains(@i, '7777') or contains(., '0w1008')]",
        "/r/*[@i = '123' or @p = '3.50' or @i = '0124']",
        "string(sum(/r/*/@p))",
        "/r/*/@i",
        "count(//w[../@p = 3.5])",
    ]
    compare(riffle, expressions, name)
    choices = " or ".join(f"@i = {n * 100}" for n in range(600))
    assert riffle("xpath", "t", "--memory=32M", f"count(/r/*[{choices}])") == "600\n"
    whole = "".join(re.findall(r">(w\d+)<", Path(name).read_text(encoding="utf-8")))
    of_root = [
        f"/r[contains(., '{whole[at : at + 60_000]}')]" for at in range(0, len(whole), 50_000)
    ]
    of_root += [
        "/r[starts-with(., 'w0w0w2')]",
        "/r[. != 'w0']",
        "/r[not(contains(., 'ww') or . > 0)]",
    ]
    counts = riffle("xpath", "t", "--memory=32M", *[f"count({path})" for path in of_root])
    assert counts == "1\n" * len(of_root)
    joined = riffle("xpath", "t", "count(/r/*[@i = /r/b/@i])", "count(/r/*[@i > ../b/@p])")
    assert joined == f"{len(range(0, 80_000, 7))}\n79999\n"
