"""Loading, changing and exporting XML, against xmllint's canonical form."""

import bz2
import csv
import gzip
import io
import lzma
import os
import random
import subprocess
from pathlib import Path

import pytest

SEED = int(os.environ.get("RFL_SEED", "1"))
DBLP = Path(__file__).resolve().parents[3] / "shared" / "public" / "dblp"
SUBSET = """<!DOCTYPE root [
  <!-- not a node --><?nor this?>
  <!ENTITY e "&#233;"> <!ENTITY markup "<b k='&e;'>in&e;</b>">
  <!ATTLIST c kind CDATA "plain">
]>"""
TEXTS = ["x", "1", "007", "-0", "1.50", "1e3", " ", "\n  ", "\r\n", "é漢😀", "a b", "&e;", "'"]
TEXTS += ["&amp;", "&lt;", "]]&gt;", "&#13;", "&#9;", "&#10;", "&quot;", "\t"]
MARKUP = ["<!-- c -->", "<!---->", "<?pi?>", "<?pi a<b?>", "<![CDATA[<&]]>", "&markup;"]


def c14n(data):
    command = ["xmllint", "--c14n", "--huge", "--nonet", "--nowarning"]
    source = [data] if isinstance(data, Path) else ["-"]
    stdin = None if isinstance(data, Path) else data.encode()
    return subprocess.run(command + source, input=stdin, capture_output=True, check=True).stdout


def write(name, text, encoding="utf-8"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(text.encode(encoding))
    return name


def element(rng, depth):
    name = rng.choice(["a", "b", "c", "a", "p:a"])
    attributes = [
        f'{key}="{"".join(rng.choices(TEXTS, k=rng.randrange(3)))}"'
        for key in rng.sample(["k", "id", "p:k", "xml:lang"], rng.randrange(3))
    ]
    if rng.random() < 0.1:
        attributes.append(rng.choice(['xmlns="urn:d"', 'xmlns=""', 'xmlns:p="urn:q"']))
    start = " ".join([name, *attributes])
    return f"<{start}>{content(rng, depth + 1, rng.randrange(5))}</{name}>"


def content(rng, depth, count):
    indent = "\n" + " " * depth if rng.random() < 0.4 else ""
    parts = []
    for _ in range(count):
        choice = rng.random()
        if choice < 0.6 and depth < 6:
            parts.append(indent + element(rng, depth))
        else:
            parts.append(rng.choice(TEXTS if choice < 0.85 else MARKUP))
    return "".join(parts) + indent


def document(rng):
    before, after = ("".join(rng.choices(MARKUP[:4], k=rng.randrange(3))) for _ in range(2))
    body = content(rng, 1, rng.choice([0, 1, 5, 60]))
    return f'{before}{SUBSET}<root xmlns:p="urn:p" k="v">{body}</root>\n{after}'


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def last_commit(riffle):
    return rows(riffle("history", "t"))[-1]


def body(riffle):
    return c14n(riffle("export", "t")).decode()


@pytest.mark.parametrize("number", range(30))
def test_random_documents_come_back(riffle, number):
    rng = random.Random(SEED * 1000 + number)
    expected = c14n(Path(write("in.xml", document(rng))))
    cuts = [f"--segment-rows={rng.choice([3, 10, 30])}"] if number % 2 else []
    store = [f"--store=*={rng.choice(['trie', 'runs', 'symbols', 'words'])}"] * (number % 3 == 0)
    riffle("load", "t", "in.xml", *cuts, *store)
    riffle("verify", "t")
    assert c14n(riffle("export", "t")) == expected
    counts = [(row["path"], row["count"]) for row in rows(riffle("info", "t"))]
    riffle.run("compact", "t", f"--segment-rows={rng.choice([10, 1000])}")
    riffle("verify", "t")
    assert c14n(riffle("export", "t")) == expected
    assert sorted((row["path"], row["count"]) for row in rows(riffle("info", "t"))) == sorted(
        counts
    )


@pytest.mark.skipif(not DBLP.exists(), reason="the dblp samples are not beside the checkout")
@pytest.mark.parametrize("name", ["small/dblp_demo.xml", "large/dblp-soc-papers.xml"])
def test_dblp_comes_back(riffle, name):
    riffle("load", "t", DBLP / name)
    riffle("verify", "t")
    assert c14n(riffle("export", "t")) == c14n(DBLP / name)


def test_records_far_down_are_cut_to_fit_memory(riffle):
    items = "".join(f'<item n="{n}"><t>{n * 7919:x} text</t></item>\n' for n in range(150_000))
    write("in.xml", f"<a><head/><b><c>{items}</c></b><foot/></a>")
    riffle("load", "t", "in.xml", "--memory=24M", "--threads=2")
    assert last_commit(riffle)["rows"] == "3" and int(last_commit(riffle)["segments"]) > 2
    assert c14n(riffle("export", "t", "--memory=24M")) == c14n(Path("in.xml"))
    riffle("verify", "t")


def test_spellings_and_the_order_of_attributes_stay(riffle):
    columns = [["1", "-20"], ["1.50", "-0.25"], ["1", "01"], ["1.5", "1.50"], ["0", "-0"]]
    columns += [["1", "+1"], ["1", " 1"], ["1", "9" * 19], ["1", ""], ["1.", ".5"]]
    records = "".join(
        "<r"
        + "".join(f' c{i}="{v[n % 2]}"' for i, v in sorted(enumerate(columns), reverse=n > 90))
        + "/>"
        for n in range(100)
    )
    riffle("load", "t", write("in.xml", f"<a>{records}</a>"))
    assert riffle("export", "t") == f'<?xml version="1.0" encoding="UTF-8"?>\n<a>{records}</a>\n'
    types = [row["type"] for row in rows(riffle("info", "t")) if "@" in row["path"]]
    assert types == ["integer", "decimal(18,2)"] + ["text"] * 8


def test_info_draws_the_paths(riffle):
    write("in.xml", '<a><b k="1">x</b><b>y<c/></b><!--z--></a>')
    riffle("load", "t", "in.xml", "in.xml", "--segment-rows=1")
    assert [(row["tree"], row["count"], row["path"]) for row in rows(riffle("info", "t"))] == [
        ("/", "2", "/"),
        ("├ (file name)", "2", ""),
        ("└ a", "2", "/a"),
        ("  ├ b", "4", "/a/b"),
        ("  │ ├ @k", "2", "/a/b/@k"),
        ("  │ ├ text()", "4", "/a/b/text()"),
        ("  │ └ c", "2", "/a/b/c"),
        ("  └ comment()", "2", "/a/comment()"),
    ]


def test_white_space_and_tiny_paths_cost_little(riffle):
    def stored(table, text):
        riffle("load", table, write("in.xml", text))
        return sum(file.stat().st_size for file in Path(table).glob("*.segment"))

    records = [f"<r><a>{n}</a><b>{n % 7}</b></r>" for n in range(20_000)]
    indented = [r.replace("<a", "\n\t\t<a").replace("<b", "\n\t\t<b") + "\n\t" for r in records]
    bare = stored("bare", f"<x>{''.join(records)}</x>")
    assert stored("indented", f"<x>{''.join(indented)}</x>") < bare + 1000
    assert stored("wide", "<x>" + "".join(f"<e{n}>v</e{n}>" for n in range(2000)) + "</x>") < 80_000


def test_hashes_are_stored_in_row_order(riffle):
    rng = random.Random(SEED)
    hashes = "".join(f'<f h="{rng.getrandbits(256):064x}"/>' for _ in range(10_000))
    riffle("load", "t", write("in.xml", f"<a>{hashes}</a>"))
    row = rows(riffle("info", "t"))[-1]
    assert row["encoding"] == "symbols" and int(row["bytes"]) < 10_000 * 64 * 5 / 8


# ---- Input ----


@pytest.mark.parametrize(
    ("declared", "codec", "text"),
    [
        ("UTF-8", "utf-8-sig", "é😀"),
        ("UTF-16", "utf-16", "é😀"),
        ("UTF-16", "utf-16-be", "é😀"),
        ("UTF-16", "utf-8", "é😀"),
        ("UTF-32", "utf-32", "é😀"),
        ("ISO-8859-1", "latin-1", "é"),
        ("windows-1251", "cp1251", "жук"),
        ("Shift_JIS", "shift_jis", "漢字"),
    ],
)
def test_character_sets(riffle, declared, codec, text):
    root = f"<a>{text * 100_001}</a>"
    write("in", f"<?xml version='1.0' encoding = '{declared}'?>{root}", codec)
    riffle("load", "t", "in")
    assert body(riffle) == root


def test_a_wrong_character_set_is_refused_until_it_is_named(riffle):
    write("in.xml", "<a>\n caf\xe9</a>", "latin-1")
    assert "in.xml: line 2, column 5: " in riffle.fails("load", "t", "in.xml")
    riffle("load", "t", "in.xml", "--charset=latin1")
    assert body(riffle) == "<a>\n café</a>"
    write("in.xml", '<?xml version="1.0" encoding="klingon"?><a/>')
    assert 'unknown character set "klingon"' in riffle.fails("load", "t", "in.xml")
    write("in.xml", '<?xml version="1.0" encoding="US-ASCII"?>\n<a>\n\né</a>')
    assert "line 4, column 1: the text is not US-ASCII" in riffle.fails("load", "t", "in.xml")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_pipes_and_archives_are_recognized(riffle, pack):
    root = "<a>" + "".join(f"<b>{n}</b>" for n in range(5000)) + "</a>"
    Path("in").write_bytes(pack(root.encode()))
    riffle("load", "file", "in")
    with riffle.start("load", "t", "-") as process:
        process.communicate(pack(root.encode()), timeout=120)
    assert body(riffle) == root and riffle("export", "file") == riffle("export", "t")


def test_what_only_looks_like_xml_is_not_taken_for_it(riffle):
    riffle.run("load", "t", write("page.html", "<p>one</p>\n<p>two<br>\n"))
    riffle.run("load", "chat", "-", stdin="<ann> hello\n<bob> hello\n")
    assert "two<br>" in riffle("export", "t") and "<bob>" in riffle("export", "chat")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<a>\n<b></c></a>", "line 2, column 6: ill-formed XML: mismatched tag"),
        ("<a>\n\nR & D</a>", "line 3, column 4: ill-formed XML: this character cannot"),
        ("<a><b>", "line 1, column 7: ill-formed XML: the document ends before its root"),
        ("", "line 1, column 1: ill-formed XML: there is no element"),
        ("<a/>\n<a/>", "line 2, column 1: ill-formed XML: there is more after"),
        ("<a k='1' k='2'/>", "column 10: ill-formed XML: duplicate attribute"),
        ("<p:a/>", "a namespace prefix is not declared"),
        ("<a>&nbsp;</a>", "column 4: ill-formed XML: an entity is not declared"),
        ("<a>" * 1001 + "</a>" * 1001, "elements nest more than 1000 deep"),
    ],
    ids=range(9),
)
def test_bad_input_commits_nothing(riffle, text, message):
    good = write("good.xml", "<a><b/><b/></a>")
    error = riffle.fails("load", "t", good, write("in.xml", text), "--segment-rows=1")
    assert "in.xml: line" in error and message in error
    assert not Path("t").exists()


def test_the_deepest_document_comes_back(riffle):
    root = "<a>" * 1000 + "x" + "</a>" * 1000
    riffle("load", "t", write("in.xml", root))
    assert body(riffle) == root and len(rows(riffle("info", "t"))) == 1003


def test_many_distinct_paths_come_back(riffle):
    root = "<r>" + "".join(f"<a><e{n}>x</e{n}></a>" for n in range(30_000)) + "</r>"
    riffle("load", "t", write("in.xml", root))
    assert riffle("export", "t").endswith(root + "\n")


def test_long_tokens(riffle):
    root = f'<a k="{"v" * 2_000_000}"><!--{"c" * 2_000_000}-->{"t" * 2_000_000}</a>'
    riffle("load", "t", write("in.xml", root))
    assert body(riffle) == root


@pytest.mark.parametrize(
    "use", ["<a>&e9;</a>", "<a k='&e9;'/>", "<a>" + "<d/>" * 50_000 + "</a>"], ids=range(3)
)
def test_expansion_has_a_limit(riffle, use):
    subset = '<!ENTITY e0 "lol">' + "".join(
        f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9)
    )
    write("in.xml", f'<!DOCTYPE a [{subset}<!ATTLIST d k CDATA "&e4;">]>{use}')
    assert "expand to more than 100 times" in riffle.fails("load", "t", "in.xml")


@pytest.mark.parametrize("name", ["a.dtd", "./a.dtd", "C:\\data\\a.dtd", "/moved/a.dtd"])
def test_a_dtd_beside_the_document_is_read(riffle, name):
    write("in/more.ent", "<?xml encoding='ISO-8859-1'?><!ENTITY u '\xfc'>", "latin-1")
    write("in/a.dtd", '<!ENTITY % m SYSTEM "more.ent">%m;<!ATTLIST a d CDATA "&u;">')
    riffle("load", "t", write("in/a.xml", f'<!DOCTYPE a SYSTEM "{name}"><a k="&u;">&u;</a>'))
    assert riffle("export", "t").endswith(f'<!DOCTYPE a SYSTEM "{name}">\n<a k="ü" d="ü">ü</a>\n')


@pytest.mark.parametrize("name", ["../a.dtd", "{}/a.dtd", "link.dtd", "sub/b.dtd", "notes.txt"])
def test_no_other_dtd_is_read(riffle, name):
    for file in ["a.dtd", "in/notes.txt", "in/sub/b.dtd"]:
        write(file, "<!ENTITY u 'outside'>")
    Path("in/link.dtd").symlink_to("../a.dtd")
    doctype = f'<!DOCTYPE a SYSTEM "{name.format(Path.cwd())}">'
    error = riffle.fails("load", "t", write("in/a.xml", doctype + "<a>&u;</a>"))
    assert "the entity &u; is not declared; if " in error
    _, notice = riffle.run("load", "t", write("in/a.xml", doctype + "<a/>"))
    assert "is not a DTD file in the same folder" in notice


def test_external_entities_are_refused(riffle):
    write("part.ent", "text")
    write("in.xml", '<!DOCTYPE a [<!ENTITY p SYSTEM "part.ent">]><a>&p;</a>')
    assert "external entities are not read" in riffle.fails("load", "t", "in.xml")


@pytest.mark.parametrize(
    ("subset", "root"),
    [
        ("", "<a k='x&u;'/>"),
        ("", "<a xmlns='urn:&u;'/>"),
        ("<!ENTITY e 'x&u;'>", "<a k='&e;'/>"),
        ("<!ENTITY e '<b k=\"&u;\"/>'>", "<a>&e;</a>"),
        ("<!ATTLIST a k CDATA '&u;'>", "<a/>"),
    ],
)
def test_an_unknown_entity_in_an_attribute_is_not_dropped(riffle, subset, root):
    write("a.dtd", "<!ENTITY U 'other'>")
    write("in.xml", f'<!DOCTYPE a SYSTEM "a.dtd" [{subset}]>{root}')
    assert "the entity &u; is not declared" in riffle.fails("load", "t", "in.xml")


def test_an_error_in_a_dtd_names_that_file(riffle):
    write("a.dtd", "\n<!ENTITY>")
    write("in.xml", '<!DOCTYPE a SYSTEM "a.dtd"><a/>')
    assert "a.dtd: line 2, column" in riffle.fails("load", "t", "in.xml")


def test_the_doctype_comes_back_as_written(riffle):
    write("a.dtd", "<!ENTITY u 'v'>")
    doctype = """<!DOCTYPE a PUBLIC "-//x" "a.dtd" [\n<!ENTITY e ']>'><!-- c -->\n]>"""
    riffle("load", "t", write("in.xml", f"<!--1-->{doctype}<?p?><a>&e;&u;</a>"))
    assert riffle("export", "t").endswith(f"<!--1-->\n{doctype}\n<?p?>\n<a>]&gt;v</a>\n")


def test_a_file_is_queried_without_a_load(riffle):
    write("in.xml", "<a><b><c>1</c></b><b><c>2</c></b></a>")
    assert riffle("query", "SELECT sum(c) AS s FROM 'in.xml'") == "s\n3\n"


def test_a_dry_run_stores_nothing(riffle):
    out = riffle("load", "t", write("in.xml", "<a><b/><b/></a>"), "--dry-run")
    assert "in.xml,format,xml" in out and "load,rows,2" in out and not Path("t").exists()


# ---- Changes ----


def test_documents_are_exported_to_a_folder(riffle):
    Path("b.xml.gz").write_bytes(gzip.compress(b"<b>2</b>"))
    riffle("load", "t", write("in/a.xml", "<a>1</a>"), "b.xml.gz")
    riffle("load", "t", write("in/a.xml", "<a>3</a>"))
    riffle.run("export", "t", "--folder=out")
    files = [Path("out", name) for name in ["in/a.xml", "b.xml", "in/a.xml.2"]]
    assert [c14n(file) for file in files] == [b"<a>1</a>", b"<b>2</b>", b"<a>3</a>"]
    assert riffle("export", "t") == "".join(file.read_text() for file in files)


class Model:
    """Documents as lists of records, each with an id and what stands before it."""

    def __init__(self, rng):
        self.rng, self.documents, self.ids = rng, [], 0

    def new_records(self):
        first, self.ids = self.ids, self.ids + self.rng.choice([0, 1, 4, 30])
        return [
            (n, f'\n<!--{n}--><r id="{n}">{"<s><t/><t/></s>" * self.rng.randrange(9)}<u/></r>')
            for n in range(first, self.ids)
        ]

    def count(self):
        return sum(map(len, self.documents))

    def insert(self, at, records):
        for document in self.documents:
            if at < len(document) or document is self.documents[-1]:
                document[at:at] = records
                return
            at -= len(document)

    @staticmethod
    def text(records):
        inside = "".join(text for _, text in records)
        return f'<?xml version="1.0" encoding="UTF-8"?>\n<a>{inside}\n</a>\n'


@pytest.mark.parametrize("number", range(5))
def test_random_changes_match_a_model(riffle, number):
    rng = random.Random(SEED * 1000 + number)
    model, commits = Model(rng), {}
    for step in range(14):
        action = rng.choice(["add", "insert", "insert", "delete", "delete", "compact", "rollback"])
        cuts = f"--segment-rows={rng.choice([9, 40, 1000])}"
        if step == 0 or action in ("add", "insert"):
            records, place = model.new_records(), []
            write("in.xml", model.text(records))
            if step and action == "insert":
                at = rng.choice([0, model.count(), rng.randint(0, model.count())])
                place = [f"--at={at}"]
                model.insert(at, records)
            else:
                model.documents.append(records)
            if rng.random() < 0.3:
                riffle("load", f"source{step}", "in.xml", cuts)
                riffle("merge", "t", f"source{step}", *place)
            else:
                riffle("load", "t", "in.xml", cuts, *place)
        elif action == "delete" and model.count():
            unit = rng.choice([1, 2, 3, 7])
            riffle("query", f'DELETE FROM t WHERE "@id" % {unit} = 0')
            model.documents = [[r for r in d if r[0] % unit] for d in model.documents]
        elif action == "rollback":
            commit = rng.choice(list(commits))
            riffle("rollback", "t", commit)
            model.documents = [list(d) for d in commits[commit]]
        else:
            riffle.run("compact", "t", cuts)
        newest = last_commit(riffle)
        commits[newest["commit"]] = [list(d) for d in model.documents]
        assert int(newest["rows"]) == model.count()
        assert riffle("export", "t") == "".join(map(model.text, model.documents))
    riffle.run("vacuum", "t")
    riffle("verify", "t")


def test_deleting_records_leaves_the_text_between_them(riffle):
    riffle("load", "t", write("in.xml", "<p>one <b>2</b> three <!--c--> <b>4</b> five</p>"))
    riffle("query", "DELETE FROM t")
    assert body(riffle) == "<p>one  three  five</p>"


def test_compaction_joins_segments_once(riffle):
    for night in range(3):
        riffle("load", "t", write("in.xml", f"<a><b>{night}</b></a>"), "--store=*=symbols")
    before = riffle("export", "t")
    riffle("compact", "t")
    assert last_commit(riffle)["segments"] == "1" and riffle("export", "t") == before
    assert "compact already" in riffle.run("compact", "t")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<b xmlns:p='urn:p'><r/></b>", "whose root is <a>, and these have the root <b>"),
        ("<a xmlns:p='urn:q'><r/></a>", 'xmlns:p is "urn:p", and under their own it is "urn:q"'),
        ("<a xmlns='urn:d'><r/></a>", 'xmlns is "", and under their own it is "urn:d"'),
    ],
)
def test_records_go_only_under_the_same_root(riffle, text, message):
    riffle("load", "t", write("a.xml", "<a xmlns:p='urn:p'><r/></a>"))
    assert message in riffle.fails("load", "t", write("b.xml", text), "--at=0")
    assert "give 0 to 1" in riffle.fails("load", "t", "a.xml", "--at=2")
    assert last_commit(riffle)["commit"] == "1"


def test_xml_and_rows_do_not_mix(riffle):
    riffle("load", "t", write("in.xml", '<?xml version="1.0"?><a><b>1</b></a>'))
    for arguments, message in [
        (["load", "t", "pets.csv"], "t holds XML"),
        (["load", "t", "pets.csv", "--format=csv"], "t holds XML"),
        (["load", "pets", "in.xml"], "pets holds rows"),
        (["load", "pets", "in.xml", "--format=xml"], "pets holds rows"),
        (["load", "new", "pets.csv", "in.xml"], "needs a table of its own"),
        (["merge", "t", "pets"], "t holds XML"),
        (["merge", "pets", "t"], "pets holds rows"),
        (["export", "t", "--format=csv"], "riffle query"),
        (["export", "pets", "--format=xml"], "cannot be written as XML"),
        (["load", "t", "in.xml", "--sort-by=b"], "--sort-by does not apply to XML"),
        (["load", "t", "in.xml", "--type=b=text"], "--type does not apply to XML"),
        (["load", "t", "in.xml", "--store=b=trie"], "--store takes only *"),
        (["compact", "t", "--sort-by=b"], "--sort-by does not apply to XML"),
        (["query", "INSERT INTO t VALUES (1)"], "XML"),
        (["query", "UPDATE t SET b = 2"], "XML"),
        (["search", "t", "1"], "t holds XML"),
    ]:
        assert message in riffle.fails(*arguments), arguments
    assert last_commit(riffle)["commit"] == "1"
    riffle("load", "t", "pets.csv", "--replace")
    assert riffle("export", "t") == riffle("export", "pets")
    riffle("rollback", "t", "1")
    assert body(riffle) == "<a><b>1</b></a>"
