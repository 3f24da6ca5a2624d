"""Fills in the types and rows of test files (see script.h) from DuckDB: oracle.py FILE...

It also reports each record on which DuckDB disagrees about whether the statement is valid.
"""

import contextlib
import re
import sys
import tempfile
from pathlib import Path

import duckdb

LETTERS = {
    '"NULL"': "N",
    "BOOLEAN": "B",
    "DECIMAL": "D",
    "DOUBLE": "R",
    "DATE": "Y",
    "TIMESTAMP": "S",
    "VARCHAR": "T",
}

# A column has the first of these types whose pattern all of its values match.
PATTERNS = {
    "BIGINT": r"-?(0|[1-9]\d*)",
    "DECIMAL": r"-?(0|[1-9]\d*)(\.\d+)?",
    "DOUBLE": r"-?(\d+(\.\d+)?(e[-+]?\d+)?|inf)|nan",
    "BOOLEAN": r"true|false",
    "DATE": r"\d{4}-\d\d-\d\d",
    "TIMESTAMP": r"\d{4}-\d\d-\d\d( [\d:.]+)?",
}
FIELD = re.compile(r'(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))')


def split_csv(line):
    """An empty field is NULL, unless it has quotes."""
    return [m[2] or None if m[1] is None else m[1].replace('""', '"') for m in FIELD.finditer(line)]


def type_of(values):
    values = {value for value in values if value is not None}
    for name, pattern in PATTERNS.items():
        if all(re.fullmatch(pattern, value) for value in values):
            if name != "DECIMAL":
                return name
            parts = [value.lstrip("-").partition(".") for value in values]
            scale = max(len(fraction) for _, _, fraction in parts)
            return f"DECIMAL({max(len(whole) for whole, _, _ in parts) + scale}, {scale})"
    return "VARCHAR"


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


def with_rowid(sql):
    return re.sub(r"\b_row\b", "rowid", sql)


class Oracle:
    def __init__(self):
        self.db = duckdb.connect(config={"threads": 1})
        self.tables = {}

    def texts(self, sql):
        """The names, the types, and the rows as text."""
        result = self.db.sql(with_rowid(sql))
        casts = ", ".join(f"#{i + 1}::VARCHAR" for i in range(len(result.columns)))
        return result.columns, [str(t) for t in result.types], result.project(casts).fetchall()

    def append(self, table, names, rows):
        """Makes the table anew from all of its loads, so that its types are the widest."""
        columns = self.tables.setdefault(table, {})
        before = max(map(len, columns.values()), default=0)
        for i, name in enumerate(names):
            known = next((other for other in columns if other.lower() == name.lower()), name)
            columns.setdefault(known, [None] * before).extend(row[i] for row in rows)
        for values in columns.values():
            values.extend([None] * (before + len(rows) - len(values)))
        split = "nullif(unnest(string_split(?, chr(31))), chr(30))"
        items = ", ".join(f"{split}::{type_of(c)} AS {quoted(name)}" for name, c in columns.items())
        joined = ["\x1f".join("\x1e" if v is None else v for v in c) for c in columns.values()]
        self.db.execute(f"CREATE OR REPLACE TABLE {quoted(table)} AS SELECT {items}", joined)

    def answer(self, words, sql):
        names, types, rows = self.texts(sql)
        letters = "".join(LETTERS.get(name.partition("(")[0], "I") for name in types)
        lines = ["\t".join(map(cell, letters, row)) for row in rows]
        if "rowsort" in words:
            lines.sort(key=str.encode)
        if "header" in words:
            lines.insert(0, "\t".join(names))
        return "\n".join([" ".join(["query", letters, *words[2:]]), sql, "----", *lines])

    def change(self, sql):
        """Copying a table closes the gaps in its row numbers. A later load would undo a change."""
        [(count,)] = self.db.execute(with_rowid(sql)).fetchall()
        for (table,) in self.db.execute("SELECT table_name FROM duckdb_tables()").fetchall():
            self.db.execute(f"CREATE OR REPLACE TABLE {quoted(table)} AS FROM {quoted(table)}")
        return f"change I\n{sql}\n----\n{count}"

    def accepts(self, sql):
        self.db.begin()
        try:
            self.db.execute(sql).fetchall()
        except duckdb.Error:
            return False
        finally:
            self.db.rollback()
        return True

    def complete(self, record):
        first, _, rest = record.partition("\n")
        words, body = first.split(), rest.partition("\n----")[0]
        if "own" in words:
            return record
        if words[0] == "query":
            return self.answer(words, body)
        if words[0] == "change":
            return self.change(body)
        if words[0] == "file":
            Path(words[1]).write_text(body + "\n")
        elif words[0] == "load":
            names, *rows = map(split_csv, body.split("\n"))
            self.append(words[1], names, rows)
        elif words[0] == "generate":
            self.db.execute(f"CREATE OR REPLACE VIEW numbers AS FROM range({words[2]}) t(i)")
            names, _, rows = self.texts(body)
            self.append(words[1], names, rows)
        elif self.accepts(body) != (words[1] == "unsupported"):
            print(f"DuckDB disagrees with '{first}': {body}")
        return record


def cell(letter, text):
    if text is None:
        return "NULL"
    return f"{float(text) + 0.0:.12g}" if letter == "R" else text or "(empty)"


def complete_file(path):
    oracle, blocks = Oracle(), []
    for block in path.read_text().rstrip("\n").split("\n\n"):
        comments, record = re.fullmatch(r"((?:#.*\n?)*)((?s:.*))", block).groups()
        try:
            blocks.append(comments + (record and oracle.complete(record)))
        except duckdb.Error as error:
            print(f"{path}: {record}\n{error}\n")
            blocks.append(block)
    path.write_text("\n\n".join(blocks) + "\n")


def main():
    for path in [Path(name).resolve() for name in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            complete_file(path)


if __name__ == "__main__":
    main()
