"""Usage: make.py RIFFLE FOLDER [TABLE...]

Makes golden tables in FOLDER, and beside each the rows that it must give. Those come from the lists
below and never from riffle. A table that exists is left alone: once released, it stays for good.
"""

import datetime
import json
import lzma
import random
import subprocess
import sys
import tempfile
from pathlib import Path

SYLLABLES = [a + b for a in "bdgklmnprst" for b in ("a", "e", "i", "o", "u", "ül")]


class Maker:
    def __init__(self, command, table, scratch):
        self.command, self.table, self.scratch = command, table, scratch
        self.random = random.Random(table.name)

    def run(self, *arguments):
        command = [self.command, "-C", self.table.parent, *arguments]
        subprocess.run(command, check=True, cwd=self.scratch, stdout=subprocess.DEVNULL)

    def load_file(self, name, data, options=""):
        (self.scratch / name).write_bytes(data)
        self.run("load", self.table.name, name, *options.split())

    def load(self, rows, options=""):
        self.load_file("rows.jsonl", json_lines(rows), options)
        return rows

    def word(self, syllables):
        return "".join(self.random.choices(SYLLABLES, k=syllables))

    def skewed(self, values):
        return values[int(len(values) ** self.random.random()) - 1]

    def rarely_null(self, value):
        return None if self.random.random() < 0.05 else value


def json_lines(rows):
    return "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows).encode()


def stores(**encodings):
    return " ".join(f"--store {column}={encoding}" for column, encoding in encodings.items())


def numbers(m):
    """Every type but text, and every form of block, plane and bitmap."""
    start, pick = datetime.datetime(1969, 12, 31, 23), m.random.randrange
    rows = [
        {
            "plain": m.rarely_null(pick(-3, 5)),
            "stepped": 7 * i + pick(2),
            "patched": pick(2) if i % 97 else pick(1 << 20),
            "wide": [-(1 << 63), (1 << 63) - 1][i // 500 % 2] if i % 500 == 0 else -(1 << 63),
            "moment": str(start + datetime.timedelta(minutes=i + pick(2))),
            "day": None if 1000 < i < 4100 else str(start.date() + datetime.timedelta(i // 90)),
            "flag": i % 11 < 4,
            "price": pick(-2, 2) / 4,
            "real": i / 10 if i < 4096 else m.random.random() * 1e300,
            "level": None if i % 900 < 9 else i // 1024 * 1000 if i > 2200 else i // 2 % 3,
            "code": m.rarely_null(m.skewed([-(10**12), 3, 5, 10**15])),
            "nothing": None,
        }
        for i in range(4200)
    ]
    types = " --type real=float --type price=decimal(4,2) --favor size"
    return m.load(rows, stores(**{"*": "packed"}, level="runs", code="trie") + types)


def strings(m):
    """Tries with inner nodes, dictionaries with search trees, and a suffix index."""
    names = sorted({m.word(3) for _ in range(400)} | {"", "\0", "😀"})
    paths = ["/bin/ls", "/bin/sh", "/etc"] + [f"/usr/share/{m.word(3)}" for _ in range(140)]
    rows = [
        {
            "name": m.rarely_null(names[i] if i < len(names) else m.skewed(names[:9])),
            "path": m.rarely_null(m.skewed(paths[:3] if i % 5 else paths)),
            "phase": names[i // 300],
            "kind": m.random.choice(["in", "out", None]),
        }
        for i in range(4500)
    ]
    encodings = stores(name="trie", path="prefix-trie", phase="runs", kind="packed")
    return m.load(rows, encodings + " --suffix-index path --favor size")


def lists(m):
    """Strings in row order: as they are, front coded, and under a symbol table."""
    phrases = [m.word(5) for _ in range(6)]
    rows = [
        {
            "bare": m.word(1) if i % 4 == 0 else None,
            "serial": f"order-2024-{i:04}",
            "coded": "/".join(m.random.choices(phrases, k=9)),
        }
        for i in range(400)
    ]
    return m.load(rows, "--store *=symbols")


def text(m):
    """A segment in each byte code, with different line ends and character sets."""
    vocabulary = ["the", "a"] + [m.word(2) for _ in range(330)]
    rows = []
    for code, end, charset in [
        ("huffman", "\n", "utf-8"),
        ("end-tagged", "\r\n", "utf-8"),
        ("dense", "\n", "utf-16"),
        ("restricted-prefix", "\n", "utf-8"),
    ]:
        words = vocabulary + [m.skewed(vocabulary) for _ in range(900)]
        m.random.shuffle(words)
        lines = [" ".join(words[i : i + 9]) + ".,  "[i % 4] for i in range(0, len(words), 9)]
        lines[3] = ""
        data = "".join(line + end for line in lines).encode(charset)
        m.load_file(f"{code}.txt", data, f"--word-code {code} --word-block 256")
        rows += [{"file": f"{code}.txt", "line": n + 1, "text": t} for n, t in enumerate(lines)]
    return rows


def changes(m):
    """A little of every encoding, after appends, widening, deletes, an update and an insertion."""

    def batch(first, count):
        return [
            {
                "id": i,
                "grade": i // 20,
                "host": m.rarely_null(m.skewed(["alpha", "beta", "gamma", "delta"])),
                "path": m.skewed(["/a", "/a/b", "/b"]),
                "token": m.word(2),
                "note": f"{m.skewed(['the', 'a', 'no'])} {m.word(1)}, then",
            }
            for i in range(first, first + count)
        ]

    encodings = stores(grade="runs", host="trie", path="prefix-trie", token="symbols", note="words")
    rows = m.load(batch(0, 60), encodings + " --batch-id first")
    m.run("query", "DELETE FROM changes WHERE id % 7 = 3")
    rows = [row for row in rows if row["id"] % 7 != 3]
    m.run("query", "UPDATE changes SET host = 'moved' WHERE id % 10 = 1")
    rows = [row | {"host": "moved"} if row["id"] % 10 == 1 else row for row in rows]
    rows[5:5] = m.load([{"id": 0.5, "grade": "top", "day": "2024-02-29"}], "--at 5")
    nulls = dict.fromkeys([*rows[0], "day"])
    return [nulls | row | {"grade": str(row["grade"])} for row in rows]


def tree(m):
    """Every kind of node and container, a record across segments, deletes and an insertion."""

    def book(i, tags=None):
        tags = "".join(f"<tag>{m.word(1)}</tag>" for _ in range(tags or i % 3))
        lang, price = m.skewed(["en", "de", "fr"]), f"<price>{i % 7}.50</price>"
        title = f"<title>{'long' if len(tags) > 99 else m.word(2)}</title>"
        note = "<note>a &lt; <b>b</b><!--c--> <?d e?><b/>f</note>" * (i % 11 == 0)
        inside = price + tags + title if i % 13 == 0 else title + tags + price
        media = '<m:disc m:rpm="33"/>' * (i % 17 == 0)
        return f'\n <book id="{i}" copy="{i}" lang="{lang}">{inside}{note}{media}</book>'

    def document(prolog, records):
        head = f'<?xml version="1.0" encoding="UTF-8"?>\n{prolog}<shelf xmlns:m="urn:media">'
        return f"{head}{''.join(records)}\n</shelf>\n"

    prolog = "<!--before-->\n<!DOCTYPE shelf>\n"
    first, second = [book(i, 70 * (i == 75)) for i in range(90)], [book(90), book(91)]
    m.load_file("first.xml", document(prolog, first).encode(), "--segment-rows 100")
    m.load_file("second.xml", document("", second).encode())
    m.run("query", "DELETE FROM tree WHERE _row % 7 = 3")
    first = [record for i, record in enumerate(first) if i % 7 != 3]
    first[5:5] = [book(99)]
    m.load_file("one.xml", f'<shelf xmlns:m="urn:media">{first[5]}</shelf>'.encode(), "--at 5")
    return document(prolog, first) + document("", second)


TABLES = [numbers, strings, lists, text, changes, tree]


def main():
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    command, folder = Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve()
    folder.mkdir(exist_ok=True)
    for make in TABLES:
        table = folder / make.__name__
        if table.exists() or table.name not in (sys.argv[3:] or [table.name]):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            maker = Maker(command, table, Path(scratch))
            rows = make(maker)
            maker.run("vacuum", table.name)
        ending, data = (".xml", rows.encode()) if make is tree else (".jsonl", json_lines(rows))
        table.with_suffix(ending + ".xz").write_bytes(lzma.compress(data))


if __name__ == "__main__":
    main()
