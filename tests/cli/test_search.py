"""Plain text: loading, exact export, and search against Python's regular expressions."""

import gzip
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest

PROSE = "El niño comió\r\n\r\ntwo  spaces, C++ and (brackets)\nlast line without an end"
FILES = {
    "plain.txt": PROSE.encode(),
    "marked.txt": PROSE.encode("utf-8-sig"),
    "latin.txt": PROSE.encode("latin-1"),
    "little.txt": b"\xff\xfe" + PROSE.encode("utf-16-le"),
    "big.txt": b"\xfe\xff" + PROSE.encode("utf-16-be"),
    "wide.txt": b"\xff\xfe\0\0" + PROSE.encode("utf-32-le"),
    "unmarked.txt": PROSE.encode("utf-16-le"),
    "empty.txt": b"",
    "only-mark.txt": b"\xef\xbb\xbf",
    "blank.txt": b"\n\n\r\n\r\r\n \n\r",
    "numbers.txt": b"007\n1.50\nNA\n",
    "strays.txt": "é\n".encode() + b"bad \xff\x81 \xc3\n\x81\n",
    "broken-utf16.txt": b"\xff\xfe\x00\xd8\n\x00a\x00\x00\n\n\x00b",
    "binary.txt": random.Random(1).randbytes(20_000),
    "deep/er/unspaced.txt": "字".encode() * 100_000,
}


def output(riffle, *arguments, status=0):
    with riffle.start(*arguments) as process:
        out, error = process.communicate(timeout=120)
    assert process.returncode == status, error
    return out


def write(files):
    for name, data in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)


def read(folder):
    paths = filter(Path.is_file, Path(folder).rglob("*"))
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


@pytest.fixture
def book(riffle):
    write(
        {"book.txt": b"The White Rabbit ran.\nwhite rabbits, white Rabbit\r\n\nThe Queen's tarts\n"}
    )
    riffle.run("load", "book", "book.txt")
    return riffle


@pytest.mark.parametrize("flags", [[], ["--chunk-size=5", "--segment-rows=7", "--favor=size"]])
def test_every_byte_comes_back(riffle, flags):
    write(FILES)
    riffle.run("load", "docs", *list(FILES)[:4], *flags)
    riffle.run("load", "docs", *list(FILES)[4:], *flags)
    assert output(riffle, "export", "docs") == b"".join(FILES.values())
    assert riffle("export", "docs", "--folder", "out") == ""
    assert read("out") == FILES
    assert riffle("search", "docs", "-c", "niño comió") == "7\n"


@pytest.mark.parametrize("name", ["empty.txt", "numbers.txt", "binary.txt"])
def test_a_file_alone_comes_back(riffle, name):
    write({name: FILES[name]})
    riffle.run("load", "docs", name)
    riffle("export", "docs", "--folder", "out")
    assert read("out") == {name: FILES[name]}
    assert riffle("search", "docs", "absent", status=1) == ""


def test_a_named_charset_and_a_pipe(riffle):
    data = "Война и мир\n".encode("cp1251") + b"\x98 has no letter\n"
    with riffle.start("load", "docs", "-", "--format=text", "--charset=cp1251") as process:
        process.communicate(data)
    assert riffle("search", "docs", "-i", "ВОЙНА") == "Война и мир\n"
    riffle("export", "docs", "--folder", "out")
    assert read("out") == {"standard-input": data}


def test_a_line_of_100_megabytes(riffle):
    rng = random.Random(3)
    part = " ".join(f"word{rng.randrange(5000)}-and-more" for _ in range(60_000)).encode() + b" "
    data = b"first\n" + part * 60 + b"a needle, at last " + part * 40 + b"\nlast"
    assert len(data) > 10**8
    write({"long.txt": data})
    riffle.run("load", "docs", "long.txt")
    assert output(riffle, "export", "docs") == data
    assert riffle("search", "docs", "-n", "--words=1", "needle, at") == "2:a needle, at last\n"
    count = riffle("query", "SELECT sum(phrase_count(text, 'word7-and')) n FROM docs")
    assert count == f"n\n{data.count(b'word7-and')}\n"


BOOKS = {
    "alice-11-0.txt": ["White Rabbit", "the", "said the", "Alice’s", "‘Off with", "!’"],
    "quijote-2000-8.txt": ["señor mío", "de la", "Dulcinea del Toboso", "-¡Oh", "SANCHO"],
    "verwandlung-22367-8.txt": ["Gregor", "daß er", "über", "Tür,"],
}


@pytest.mark.parametrize("name", BOOKS)
def test_public_books_against_ripgrep(riffle, name):
    book = Path(__file__).resolve().parents[3] / "shared/public/gutenberg" / name
    if not book.exists() or not shutil.which("rg"):
        pytest.skip("the public books or ripgrep are not here")
    text = book.read_bytes().decode("latin-1" if name.endswith("-8.txt") else "utf-8-sig")
    write({"utf-8.txt": text.encode(), "utf-16.txt": text.encode("utf-16")})
    for table, path in {"book": book, "wide": Path("utf-16.txt")}.items():
        riffle.run("load", table, path)
        assert output(riffle, "export", table) == path.read_bytes()
        for phrase in BOOKS[name]:
            for flags in ("-n", "-in"):
                command = ["rg", "--no-config", "-wF", flags, "--", phrase, "utf-8.txt"]
                theirs = subprocess.run(command, stdout=subprocess.PIPE, check=False)
                ours = output(
                    riffle, "search", flags, table, "--", phrase, status=theirs.returncode
                )
                assert ours == theirs.stdout, phrase


def test_decomposed_accents_are_other_characters(riffle):
    write({"a.txt": "caf\u00e9\ncafe\u0301\ncafe\n".encode()})
    riffle.run("load", "docs", "a.txt")
    for line, phrase in enumerate(["caf\u00e9", "cafe\u0301", "cafe"], 1):
        assert riffle("search", "docs", "-in", phrase) == f"{line}:{phrase}\n"


def test_export_stays_in_its_folder(riffle):
    write({"a.txt": b"one\n", "in/b.txt": b"two\n", "c.txt.gz": gzip.compress(b"three\n")})
    riffle.run("load", "docs", "in/../a.txt", Path("in/b.txt").resolve(), "a.txt", "a.txt")
    riffle.run("load", "docs", "c.txt.gz")
    assert "written as a.txt.2" in riffle.run("export", "docs", "--folder", "out")[1]
    assert read("out") == {
        "in/a.txt": b"one\n",
        str(Path("in/b.txt").resolve())[1:]: b"two\n",
        "a.txt": b"one\n",
        "a.txt.2": b"one\n",
        "c.txt": b"three\n",
    }
    assert "exists" in riffle.fails("export", "docs", "--folder", "out")
    Path("linked").mkdir()
    Path("linked/in").symlink_to("../in")
    assert "is a link" in riffle.fails("export", "docs", "--folder", "linked")
    assert read("in") == {"b.txt": b"two\n"}
    assert "not a table of plain text" in riffle.fails("export", "pets", "--folder", "out")


def test_a_table_in_a_txt_file_is_still_a_table(riffle):
    write({"sheet.txt": b"a\tb\n1\t2\n", "prose.txt": b"Yes, sir\nNo, sir\n"})
    riffle.run("load", "sheet", "sheet.txt")
    riffle.run("load", "both", "sheet.txt", "prose.txt")
    assert riffle("query", "SELECT * FROM sheet") == "a,b\n1,2\n"
    assert riffle("query", "SELECT * FROM both WHERE _row = 3").split("\n")[:2] == [
        "file,line,text",
        'prose.txt,2,"No, sir"',
    ]


def test_search_prints_as_grep_does(book):
    assert output(book, "search", "book", "-in", "white rabbit") == (
        b"1:The White Rabbit ran.\n2:white rabbits, white Rabbit\r\n"
    )
    assert book("search", "book", "-H", "--prefix", "Que") == "book.txt:The Queen's tarts\n"
    assert book("search", "book", "The", "--and", "ran") == "The White Rabbit ran.\n"
    assert book("search", "book", "-c", "The", "--rows", "1:") == "1\n"
    assert book("search", "book", "--words", "1", "Rabbit") == "White Rabbit ran\nwhite Rabbit\n"
    assert book("search", "book", "-c", "Rabbi", status=1) == "0\n"
    assert book("search", "pets", "-n", "fish") == "3:fish\n"
    assert "\x1b[1;31mQueen\x1b[0m's" in book.on_terminal("search", "book", "Queen", NO_COLOR="")
    assert "not text" in book.fails("search", "pets", "4", "--column", "legs")
    assert "range of rows" in book.fails("search", "book", "a", "--rows", "5")


def test_sql_and_frequent_words(book):
    sql = "SELECT line, phrase_count(text, 'white', 'i') n, snippet(text, 'Rabbit', 0) s FROM book"
    assert book("query", f"{sql} WHERE has_phrase(text, 'rab', 'ip')") == (
        "line,n,s\n1,1,Rabbit\n2,2,Rabbit\n"
    )
    both = "has_phrase(text, 'The') AND has_phrase(text, 'ran')"
    assert book("query", f"EXPLAIN SELECT line FROM book WHERE {both}").count("words: ") == 1
    assert "options of a phrase" in book.fails("query", "SELECT has_phrase('a', 'a', 'x')")
    assert book("words", "book", "--top=2", "--where=line < 3") == "word,count\nRabbit,2\nwhite,2\n"


@pytest.mark.parametrize("store", ["words", "trie", "symbols"])
def test_search_agrees_with_regular_expressions(riffle, store):
    rng = random.Random(2)
    words = ["the", "of", "The", "É", "é", "a_b", "x1", *(f"w{n}" for n in range(900))]
    gaps = [" "] * 12 + ["  ", ", ", "-", " (", ") ", "'"]

    def piece():
        return words[int(len(words) ** rng.random()) - 1] + rng.choice(gaps)

    lines = ["".join(piece() for _ in range(rng.randrange(9))) for _ in range(4000)]
    write({"a.txt": "".join(f"{line}\n" for line in lines).encode()})
    riffle.run("load", "docs", "a.txt", f"--store=text={store}", "--segment-rows=2500")
    statements, expected = [], []
    for line in rng.sample([line for line in lines if line], 120):
        start = rng.choice([0, line.find(" ") + 1, rng.randrange(len(line))])
        phrase, options = line[start : start + rng.randrange(1, 12)], rng.choice(["", "i", "p"])
        end = "" if options == "p" else r"(?!\w)"
        pattern = re.compile(rf"(?<!\w){re.escape(phrase)}{end}", re.I if options == "i" else 0)
        quoted = phrase.replace("'", "''")
        condition = f"has_phrase(text, '{quoted}', '{options}')"
        statements.append(f"SELECT coalesce(sum(line), 0) n FROM docs WHERE {condition}")
        expected += ["n", str(sum(n for n, each in enumerate(lines, 1) if pattern.search(each)))]
    assert riffle("query", ";".join(statements)).split() == expected
