"""Search, XPath and dictionaries."""

import collections
import random
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import riffledb


@pytest.fixture
def lines(db):
    """Adds a table of text, `book`, and gives its lines."""
    choose = random.Random(1).choices
    words = ["the", "The", "queen", "queens", "of", "hearts", "tarts"]
    text = [" ".join(choose(words, k=5)) for _ in range(500)]
    Path("book.txt").write_text("\n".join(text) + "\n")
    db.load("book", "book.txt", format="text")
    return text


@pytest.mark.parametrize(
    ("phrases", "options", "pattern"),
    [
        (["the queen"], {}, r"\bthe queen\b"),
        (["the queen"], {"ignore_case": True, "prefix": True}, r"(?i)\bthe queen"),
        (["of", "tarts", "The"], {}, r"(?=.*of)(?=.*tarts)(?=.*The)"),
    ],
)
def test_search_finds_what_a_regex_finds(db, lines, phrases, options, pattern):
    wanted = [("book.txt", n, line) for n, line in enumerate(lines, 1) if re.search(pattern, line)]
    assert [row[:3] for row in db.search("book", *phrases, **options)] == wanted
    assert db.search("book", *phrases, count=True, **options).scalar() == len(wanted) > 0
    some = db.search("book", *phrases, rows=(100, 300), **options)
    assert [row[:3] for row in some] == [row for row in wanted if 100 < row[1] <= 300]


def test_text_is_exported_as_its_files(db, lines):
    Path("out").mkdir()
    db.export("book", "out")
    assert Path("out/book.txt").read_bytes() == Path("book.txt").read_bytes()


def test_words_are_counted(db, lines):
    counts = collections.Counter(" ".join(lines).split())
    assert dict(db.words("book", top=99).fetchall()) == counts


def test_xpath_finds_what_elementtree_finds(db):
    items = "".join(f'<item n="{n}"><name>a &amp; {n}</name></item>' for n in range(50))
    Path("shop.xml").write_text(f'<?xml version="1.0"?><shop xmlns="urn:shop">{items}</shop>')
    db.load("shop", "shop.xml")
    names = {"s": "urn:shop"}
    for path in "s:item/s:name", "s:item[@n='7']/s:name", "s:nothing":
        wanted = [(node.text,) for node in ElementTree.parse("shop.xml").findall(path, names)]
        assert db.xpath("shop", "/*/" + path, values=True, namespaces=names).fetchall() == wanted
        assert db.xpath("shop", f"count(/*/{path})", namespaces=names).scalar() == len(wanted)
    assert ElementTree.fromstring(db.xpath("shop", "/*/*[3]").scalar()).get("n") == "2"
    with pytest.raises(riffledb.InvalidError):
        db.xpath("shop", "/shop[")


def test_codes_are_ranks_among_the_values(db, many):
    values = sorted({word for _, word in many})
    words = db.dictionary("many", "word")
    db.query("INSERT INTO many VALUES (0, 'a')")
    assert len(words) == len(values)
    assert words.decode(range(len(words))) == values
    assert words.encode(word for _, word in many) == [values.index(word) for _, word in many]
    assert words.encode(["a", "", None]) == words.decode([97, 2**70, None]) == [None] * 3
    assert words.encode([]) == words.decode([]) == words.encode_suffixes([]) == []
    starting, ending = words.encode_prefixes(["word9", "x"]), words.encode_suffixes(["9", "x"])
    assert words.decode(starting[0]) == [value for value in values if value.startswith("word9")]
    assert words.decode(ending[0]) == [value for value in values if value.endswith("9")]
    assert not starting[1] and not ending[1]


def test_dictionaries_of_every_type(db, kinds):
    for name, *values in zip(db.query("SELECT * FROM kinds").columns, *kinds, strict=True):
        dictionary = db.dictionary("kinds", name)
        assert repr(dictionary.decode(dictionary.encode(values))) == repr(values)


def test_misuse_of_a_dictionary_is_refused(db):
    with pytest.raises(riffledb.InvalidError, match="nmae"):
        db.dictionary("pets", "nmae")
    with pytest.raises(riffledb.InvalidError, match="prefix"):
        db.dictionary("pets", "legs").encode_prefixes(["7"])
    with pytest.raises(TypeError, match="list"):
        db.dictionary("pets", "name").encode("cat")
    with pytest.raises(TypeError):
        db.dictionary("pets", "name").decode([0.5])
