"""Tables that earlier releases wrote must give the rows that are kept beside them, for good."""

import collections
import decimal
import json
import lzma
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
import reader
import tree_reader

GOLDEN = Path(__file__).parent
TABLES = sorted(path.with_suffix("").with_suffix("") for path in GOLDEN.glob("v*/*.jsonl.xz"))
TREE = GOLDEN / "v1" / "tree"
DOCUMENTS = lzma.decompress(TREE.with_suffix(".xml.xz").read_bytes()).decode()
each_table = pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)


def parse(text):
    return [json.loads(line) for line in text.split("\n") if line]


def expected(table):
    return parse(lzma.decompress(table.with_suffix(".jsonl.xz").read_bytes()).decode())


def ask(riffle, table, sql):
    return parse(riffle("query", "-C", table.parent, "--format", "jsonl", stdin=sql))


def as_in_json(value):
    if isinstance(value, decimal.Decimal):
        return float(value)
    return value if isinstance(value, int | float | None) else str(value)


def read(table):
    rows = reader.read_table(table)
    return [{name: as_in_json(v) for name, v in row.items() if name != "_form"} for row in rows]


@each_table
def test_it_is_intact_and_exports_its_rows(riffle, table):
    assert riffle("verify", table).endswith(": ok\n")
    assert parse(riffle("export", table, "--format", "jsonl")) == expected(table)


@each_table
def test_its_indexes_find_its_rows(riffle, table):
    rows, script, answers = expected(table), [], []
    for name in rows[0]:
        counts = collections.Counter(row[name] for row in rows if row[name] is not None)
        values = sorted(counts)
        script.append(f"SELECT {name} v, count(*) n FROM {table.name} WHERE v IS NOT NULL")
        script[-1] += " GROUP BY v ORDER BY v"
        answers += [{"v": value, "n": counts[value]} for value in values]
        for value in values[len(values) // 3 :: len(values) // 3 + 1]:
            script.append(f"SELECT _row FROM {table.name} WHERE {name} = '{value}'")
            answers += [{"_row": i} for i, row in enumerate(rows) if row[name] == value]
            script.append(f"SELECT count(*) n FROM {table.name} WHERE {name} < '{value}'")
            answers.append({"n": sum(counts[other] for other in values if other < value)})
        if values and isinstance(values[0], str):
            script.append(f"SELECT count(*) n FROM {table.name} WHERE {name}::TEXT LIKE '%a'")
            answers.append({"n": sum(counts[value] for value in values if value.endswith("a"))})
    assert ask(riffle, table, ";".join(script)) == answers


@each_table
def test_it_can_still_be_changed(riffle, table):
    copy = Path(shutil.copytree(table, table.name)).resolve()
    riffle.run("merge", copy, table)
    ask(riffle, copy, f"DELETE FROM {copy.name} WHERE _row % 3 = 0")
    riffle.run("compact", copy)
    rows = [row for i, row in enumerate(expected(table) * 2) if i % 3]
    assert parse(riffle("export", copy, "--format", "jsonl")) == rows
    assert read(copy) == rows


def test_text_is_searched_and_comes_back_as_it_was(riffle):
    table = GOLDEN / "v1" / "text"
    rows = expected(table)
    for phrase in ["the", "the a", rows[200]["text"].split()[2]]:
        lines = [row["text"] + "\n" for row in rows if re.search(rf"\b{phrase}\b", row["text"])]
        assert riffle("search", table, "-I", phrase) == "".join(lines)
    riffle("export", table, "--folder", "out")
    for name, end, charset in [("end-tagged.txt", "\r\n", "utf-8"), ("dense.txt", "\n", "utf-16")]:
        text = "".join(row["text"] + end for row in rows if row["file"] == name)
        assert Path("out", name).read_bytes() == text.encode(charset)


def test_xml_comes_back_and_answers_paths(riffle):
    assert riffle("verify", TREE).endswith(": ok\n")
    assert riffle("export", TREE) == DOCUMENTS
    roots = [ElementTree.fromstring(text) for text in re.split(r"<\?xml.*\?>", DOCUMENTS)[1:]]
    for path in ["book/title", "book[@lang='de']/price", "book/tag[2]", "book[note]/tag"]:
        texts = [node.text + "\n" for root in roots for node in root.findall(path)]
        assert riffle("xpath", TREE, f"/shelf/{path}/text()") == "".join(texts)
    rows = [{"id": int(book.get("id"))} for root in roots for book in root]
    assert ask(riffle, TREE, 'SELECT "@id" AS id FROM tree') == rows
    riffle.run("merge", "copy", TREE, TREE)
    riffle.run("compact", "copy")
    assert tree_reader.read_documents(Path("copy")) == DOCUMENTS * 2


def test_the_specification_is_enough_to_read_them_and_they_have_every_form():
    reader.forms.clear()
    for table in TABLES:
        assert read(table) == expected(table)
    assert tree_reader.read_documents(TREE) == DOCUMENTS
    numbered = {
        "node": range(10),
        "encoding": range(1, 7),
        "kind": range(1, 8),
        "word_code": range(4),
    }
    wanted = [f"{name}_{n}" for name, numbers in numbered.items() for n in numbers]
    assert [form for form in [*reader.forms, *wanted] if not reader.forms[form]] == []


def test_the_specification_holds_for_indexes_of_several_levels(riffle):
    rows = [
        {"run": i // 2, "code": f"c{i * i % 3 or i % 700}", "text": f"of the w{i % 400} and, so"}
        for i in range(17000)
    ]
    Path("large.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    stores = [f"--store={choice}" for choice in ("run=runs", "code=trie", "text=words")]
    riffle.run("load", "large", "large.jsonl", *stores)
    assert read(Path("large")) == rows
