"""Each limit admits what lies below it and refuses the rest, under caps on memory and time; and
tables that are large in one direction give the right answers."""

import os
import re
import resource
import signal
from pathlib import Path

import pytest


def caps():
    """Processor time, which a busy machine does not use up."""
    resource.setrlimit(resource.RLIMIT_CPU, (100, 100))
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))


class Capped:
    def __init__(self, riffle):
        self.riffle = riffle

    def __call__(self, *arguments, memory="256M", **options):
        """Gives the output, or with `status` the message."""
        flags = [f"--memory={memory}", "--threads=2"]
        out, error = self.riffle.run(*flags, *arguments, preexec_fn=caps, **options)
        return error if options.get("status") else out

    def load(self, table, text, *flags, **options):
        return self("load", table, "-", *flags, stdin=text, **options)

    def rows(self, sql, **options):
        return self("query", stdin=f"{sql};", **options).splitlines()[1:]


@pytest.fixture
def capped(riffle):
    return Capped(riffle)


def header(count):
    return ",".join(f"c{c}" for c in range(count)) + "\n"


def elements(count):
    return "<r>" + "".join(f"<e{i}/>" for i in range(count)) + "</r>"


# A format, an input of a size, a size that is admitted, one that is not, and the message.
INPUTS = {
    "field": ("csv", lambda n: "a,b\n1," + "x" * n, 4 << 20, 60 << 20, "longer than 32 MiB"),
    "quote": ("csv", lambda n: 'a,b\n1,"' + "x\n" * n + '"', 1 << 20, 30 << 20, "never closed"),
    "columns": ("csv", lambda n: header(n) * 2, 65_536, 65_537, "more than 65536 columns"),
    "keys": (
        "jsonl",
        lambda n: "{" + ",".join(f'"k{i}":1' for i in range(n)) + "}",
        20_000,
        65_537,
        "more than 65536 columns",
    ),
    "arrays": ("jsonl", lambda n: '{"a":' + "[" * n + "]" * n + "}", 4000, 10**6, "4096 deep"),
    "objects": ("jsonl", lambda n: '{"a":' * n + "1" + "}" * n, 4000, 10**6, "4096 deep"),
    "elements": ("xml", lambda n: "<a>" * n + "</a>" * n, 1000, 10**6, "1000 deep"),
    "entities": (
        "xml",
        lambda n: (
            "<!DOCTYPE r [<!ENTITY e0 'ha'>"
            + "".join(f"<!ENTITY e{i + 1} '{f'&e{i};' * 10}'>" for i in range(n))
            + f"]><r>&e{n};</r>"
        ),
        4,
        12,
        "100 times",
    ),
}


@pytest.mark.parametrize("name", INPUTS)
def test_a_limit_on_input(capped, name):
    form, make, below, above, message = INPUTS[name]
    assert message in capped.load("t", make(above), f"--format={form}", status=2)
    assert not Path("t").exists()
    capped.load("t", make(below), f"--format={form}", memory="1G")
    capped("verify", "t")


def doubling(count):
    steps = "".join(
        f", w{i + 1} AS (SELECT x.legs FROM w{i} x JOIN w{i} y USING (legs))" for i in range(count)
    )
    return f"WITH w0 AS (SELECT legs FROM pets){steps} SELECT min(legs) FROM w{count}"


def chain(kind):
    def make(count):
        joins = (f"{kind} pets t{i + 1} ON t{i + 1}.legs = t{i}.legs" for i in range(count))
        return f"SELECT min(t{count}.legs) FROM pets t0 {' '.join(joins)}"

    return make


def subqueries(count):
    tests = (f"legs IN (SELECT legs FROM pets WHERE legs > -{i})" for i in range(count))
    return f"SELECT min(legs) FROM pets WHERE {' AND '.join(tests)}"


def aliases(count):
    steps = "".join(f", least(a{i}, a{i}) AS a{i + 1}" for i in range(count))
    return f"SELECT min(a{count}) FROM (SELECT legs AS a0{steps} FROM pets)"


# Each gives 4.
DEEP = "more than 500 levels deep"
QUERIES = {
    "brackets": (lambda n: "SELECT " + "(" * n + "4" + ")" * n, 400, 10**6, DEEP),
    "sums": (lambda n: "SELECT min(legs" + " + 0" * n + ") FROM pets", 400, 10**5, DEEP),
    "derived": (
        lambda n: "SELECT min(legs) FROM " + "(SELECT * FROM " * n + "pets" + ")" * n,
        150,
        10**4,
        DEEP,
    ),
    "joins": (chain("JOIN"), 400, 10**4, DEEP),
    "left joins": (chain("LEFT JOIN"), 400, 10**4, DEEP),
    "subqueries": (subqueries, 400, 2000, DEEP),
    "joins written out": (doubling, 9, 10, "more than 1000 joins"),
    "WITH written out": (doubling, 2, 60, "too large once its aliases"),
    "aliases written out": (aliases, 10, 60, "too large once its aliases"),
}


@pytest.mark.parametrize("name", QUERIES)
def test_a_limit_on_sql(capped, name):
    make, below, above, message = QUERIES[name]
    assert capped.rows(make(below)) == ["4"]
    assert message in capped("query", stdin=f"{make(above)};", status=2)


def test_the_depth_of_an_xpath(capped):
    capped.load("x", "<r/>", "--format=xml")
    assert capped("xpath", "x", "(" * 150 + "4" + ")" * 150) == "4\n"
    assert "200 levels deep" in capped("xpath", "x", "(" * 10**4 + "4" + ")" * 10**4, status=2)


@pytest.mark.parametrize(
    ("value", "call"),
    [
        ("a" * 60, "regexp_matches(v, '(a+)+[bc]')"),
        (("a" * 19 + "!") * 700, "regexp_matches(v, '(a+)+[bc]')"),
        ("a" * 100_000, "regexp_matches(v, '(?=.*b)a')"),
        ("a" * 100_000, "regexp_replace(v, 'a(?=a*$)', 'b', 'g')"),
    ],
    ids=["exponential", "at many places", "quadratic", "over many matches"],
)
def test_the_work_of_a_regular_expression(capped, value, call):
    capped.load("t", f"v,n\n{value},1\n")
    assert "too much work" in capped("query", f"SELECT {call} FROM t", status=2)


def test_a_long_value_takes_an_ordinary_regular_expression(capped):
    capped.load("t", "v,p\n" + "some words " * 50_000 + "to a@b.org,[0-9]\nshort 1,[0-9]\n")
    calls = r"regexp_extract(v, '\w+@\w+'), length(regexp_replace(v, 's\b', '', 'g'))"
    rows = capped.rows(f"SELECT {calls}, regexp_matches(v, p) FROM t")
    assert rows == ["a@b,500010,false", '"",7,true']


def test_ten_thousand_columns(capped):
    rows = [",".join(f"v{(r + 1) * c % 101}" for c in range(10_000)) for r in range(40)]
    text = header(10_000) + "".join(f"{row}\n" for row in rows)
    capped.load("t", text, "--header=yes")
    assert capped("export", "t", memory="48M") == text
    both = "SELECT * FROM t UNION SELECT * FROM t ORDER BY ALL"
    assert capped.rows(both) == sorted(rows, key=lambda row: row.split(","))


def test_long_values_pass_through_little_memory(capped):
    values = [f"{n * 7919 % 400} and " * 6000 for n in range(400)]
    capped.load("t", "v,n\n" + "".join(f"{value}x,1\n" for value in values))
    rows = capped.rows("SELECT v || n FROM t ORDER BY 1", memory="16M")
    assert rows == sorted(f"{value}x1" for value in values)


@pytest.mark.parametrize("form", ["csv", "table", "jsonl"])
def test_a_wide_result_follows_units_that_gave_nothing(capped, form):
    values = [f"{n:01000}" for n in range(1000)]
    text = "k,v\n" + "0,x\n" * 20_000 + "".join(f"1,v{value}\n" for value in values) * 40
    capped.load("t", text, "--segment-rows=5000")
    sql = "SELECT v FROM t WHERE k + length(v) > 1"
    shown = capped("query", sql, f"--format={form}", memory="32M")
    assert re.findall(r"v(\d{1000})", shown) == values * 40


@pytest.mark.parametrize("memory", ["96M", "1G"])
def test_one_unit_gives_many_pages_of_text(capped, memory):
    """The smaller budget ends after a few pages, and the rest goes through the temporary file."""
    capped.load("t", "n\n" + "".join(f"{n}\n" for n in range(30_000)))
    rows = capped.rows(f"SELECT n || '{'x' * 2500}' FROM t", memory=memory)
    assert rows == [str(n) + "x" * 2500 for n in range(30_000)]


def test_values_that_share_a_long_prefix(capped):
    values = ["p" * 2000 + str(n * 7919 % 1000) for n in range(1000)]
    for store in ("trie", "prefix-trie", "runs", "symbols", "words"):
        capped.load(
            "t", "v\n" + "\n".join(values), "--replace", "--header=yes", f"--store=v={store}"
        )
        assert capped.rows(f"SELECT v FROM t WHERE v >= '{'p' * 2000}9' ORDER BY v") == sorted(
            value for value in values if value[2000] == "9"
        )


def test_more_segments_and_sources_than_descriptors(capped):
    capped.load("s", "v,n\n" + "".join(f"v{n % 7},{n}\n" for n in range(600)), "--segment-rows=2")
    capped("merge", "t", "s", "s")
    capped("merge", "u", *["pets"] * 300)
    assert capped.rows("SELECT count(*), sum(legs) FROM u") == [f"900,{754 * 300}"]
    total = "SELECT count(DISTINCT v), sum(n) FROM t"
    for command in ("verify", "info", "compact", "vacuum"):
        assert capped.rows(total) == [f"7,{600 * 599}"]
        capped(command, "t")


def test_more_rows_than_32_bits_count(capped):
    rows, copies = 1 << 20, 4200
    capped.load(
        "s", "v,n\n" + "".join(f"v{n >> 16},{n >> 18}\n" * 1024 for n in range(0, rows, 1024))
    )
    capped("merge", "m", *["s"] * 70)
    capped("merge", "t", *["m"] * 60)
    total, far = rows * copies, (1 << 32) + (5 << 16)
    assert capped.rows("SELECT count(*) FROM t") == [str(total)]
    assert capped.rows("SELECT v, count(*) FROM t GROUP BY v ORDER BY 2 DESC, 1 LIMIT 1") == [
        f"v0,{total // 16}"
    ]
    assert capped.rows("SELECT count(*) FROM t WHERE v >= 'v0'") == [str(total)]
    near = f"SELECT _row, v FROM t WHERE _row BETWEEN {far - 1} AND {far}"
    assert capped.rows(near) == [f"{far - 1},v4", f"{far},v5"]
    assert capped("column", "access", "t", "v", str(far)) == "v5\n"

    capped.load("t", "v,n\nnew,9\n", f"--at={far}")
    assert capped.rows(near) == [f"{far - 1},v4", f"{far},new"]
    assert capped.rows(f"DELETE FROM t WHERE _row = {far - 1}", memory="1G") == ["1"]
    assert capped.rows(f"UPDATE t SET v = 'x' WHERE _row = {far}", memory="1G") == ["1"]
    assert capped.rows(near) == [f"{far - 1},new", f"{far},x"]
    assert capped.rows("SELECT _row FROM t WHERE v = 'x'") == [str(far)]
    assert capped.rows("SELECT count(*) FROM t") == [str(total)]


SPILLING = "SELECT a.word || a.n || b.name AS text FROM many a, pets b ORDER BY 1"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_temporary_file_has_no_name_and_goes_with_the_process(riffle, many, number):
    scratch = Path("scratch").resolve()
    scratch.mkdir()
    with riffle.start(
        *["query", "--memory=16M", f"--temp-dir={scratch}", SPILLING],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline() == b"text\n"
        held = [str(link.readlink()) for link in Path(f"/proc/{process.pid}/fd").iterdir()]
        assert [path for path in held if path.startswith(str(scratch))]
        assert not list(scratch.iterdir())
        process.send_signal(number)
        process.communicate()
    assert process.returncode == -number
    assert not list(scratch.iterdir())


def test_a_missing_temporary_folder_matters_only_when_it_is_needed(riffle, many):
    environment = os.environ | {"TMPDIR": "gone"}
    riffle("query", SPILLING, env=environment)
    message = riffle.fails("query", "--memory=16M", SPILLING, env=environment)
    assert "temporary file in gone" in message
    assert "--temp-dir" in message


@pytest.mark.parametrize(("distinct", "in_order"), [(120_000, True), (70_000, False)])
def test_many_distinct_values_are_estimated_to_choose_their_encoding(capped, distinct, in_order):
    values = ["" if n % 11 == 0 else f"id{n % distinct * 7919:x}" for n in range(150_000)]
    text = "v,n\n" + "".join(f"{value},1\n" for value in values)
    capped.load("t", text)
    capped("verify", "t")
    assert capped("export", "t") == text
    _, _, stored, estimate, nulls, *_ = capped("info", "t").splitlines()[1].split(",")
    assert (stored == "symbols", int(nulls)) == (in_order, values.count(""))
    assert int(estimate) == pytest.approx(len(set(values)) - 1, rel=0.03)


def test_lines_that_all_stay_inside_quotes_are_set_aside_in_linear_time(capped):
    bad = 'a","b\n' * 400_000
    Path("quotes.csv").write_text("x,y\n" + "1,2\n" * 200 + bad)
    capped("load", "quotes", "quotes.csv", "--bad-rows", "bad.csv")
    assert capped("query", "SELECT count(*) AS n FROM quotes") == "n\n200\n"
    assert Path("bad.csv").read_text() == bad
