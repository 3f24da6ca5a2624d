"""Seeded tables with NULLs, skew, runs, odd strings and extreme numbers, in riffle and DuckDB."""

import datetime
import itertools
import subprocess
from dataclasses import dataclass

# A column's kind is what the generator may do with it. The extreme kinds take part in no
# arithmetic, since which rows overflow would depend on the order in which an engine filters them.
COLUMNS = {
    "id": ("integer", "BIGINT"),
    "few": ("integer", "BIGINT"),
    "n": ("integer", "BIGINT"),
    "steps": ("integer", "BIGINT"),
    "huge": ("extreme integer", "BIGINT"),
    "price": ("decimal", "DECIMAL(9,2)"),
    "f": ("float", "DOUBLE"),
    "wild": ("extreme float", "DOUBLE"),
    "part": ("text", "VARCHAR"),
    "word": ("text", "VARCHAR"),
    "path": ("text", "VARCHAR"),
    "odd": ("text", "VARCHAR"),
    "code": ("text", "VARCHAR"),
    "late": ("text", "VARCHAR"),
    "d": ("date", "DATE"),
    "ts": ("timestamp", "TIMESTAMP"),
    "ok": ("boolean", "BOOLEAN"),
}
# In a table of two loads, the first lacks a column and has narrower types for two others.
NARROWER = {"code": "BIGINT", "price": "BIGINT"}
LATE = "late"

SYLLABLES = ["a", "al", "loc", "irq", "_", "get", "Set", "page", "x", "0", "é", "net", "ab"]
ODD = ["", " ", "  a ", "%", "_", "a%", "\\", "'", '"', ",", "a\nb", "\t", "NULL", "ß", "Ä", "ä"]
ODD += ["日本語", "😀", "~", "\x7f", "a", "A", "aa", "a" * 40, "a" * 300 + "b", "12", "-1.5"]
HUGE = [-(2**63), -(2**63) + 1, -(2**53) - 1, -1, 0, 1, 2**31, 2**32, 2**53 + 1, 2**63 - 1]
WILD = ["nan", "inf", "-inf", "0e0", "-0e0", "5e-324", "1e-1", "1e0", "-1.5e300", "1.7e308"]
ENCODINGS = ["trie", "runs", "packed"]
TEXT_ENCODINGS = [*ENCODINGS, "prefix-trie", "symbols"]


@dataclass
class Table:
    name: str
    rows: int
    values: dict  # by column; None is NULL


def skewed(rng, choices, rows):
    weights = list(itertools.accumulate(1 / (rank + 1) for rank in range(len(choices))))
    return rng.choices(choices, cum_weights=weights, k=rows)


def in_runs(rng, choices, rows):
    values, longest = [], max(2, 3 * rows // len(choices))
    for value in itertools.cycle(choices):
        if len(values) >= rows:
            return values[:rows]
        values += [value] * rng.randrange(1, longest)


def with_nulls(rng, values):
    """None, a few, long runs of them, or nearly all."""
    rows, manner = len(values), rng.choice(["none", "none", "few", "few", "runs", "most"])
    if manner == "runs":
        nulls = in_runs(rng, [False, False, True] * 5, rows)
    else:
        share = {"none": 0, "few": 0.05, "most": 0.9}[manner]
        nulls = rng.choices([True, False], [share, 1 - share], k=rows)
    return [None if null else value for value, null in zip(values, nulls, strict=True)]


def make_values(rng, rows, words):
    def some(make, most):
        return [make() for _ in range(min(most, rows // 2 + 1))]

    def path():
        return "/".join(rng.choices(words[:8], k=2) + [rng.choice(words)])

    def moment():
        seconds = rng.randrange(10**8) * rng.choice([1, -10])
        return datetime.datetime(2020, 1, 1) + datetime.timedelta(seconds=seconds)

    spread = {
        "few": skewed(rng, range(-2, 9), rows),
        "n": rng.choices(range(-300, rng.choice([0, 700, 100_000])), k=rows),
        "steps": in_runs(rng, range(0, rng.choice([30, 3000]), 3), rows),
        "huge": skewed(rng, HUGE + some(lambda: rng.getrandbits(64) - 2**63, 500), rows),
        "price": rng.choices(some(lambda: f"{rng.uniform(-50, 900):.2f}", 9000), k=rows),
        "f": rng.choices(some(lambda: f"{rng.randrange(-800, 8000) / 8}e0", 2000), k=rows),
        "wild": skewed(rng, WILD + some(lambda: repr(rng.gauss(0, 1e6)), 3000), rows),
        "part": in_runs(rng, sorted(words[:12]), rows),
        "word": skewed(rng, words[: rows // 3 + 1], rows),
        "path": rng.choice([in_runs, skewed])(rng, sorted(some(path, 30_000)), rows),
        "odd": rng.choices(ODD, k=rows),
        "code": skewed(rng, [str(code) for code in range(1, 120)], rows),
        "late": rng.choices(words[:5], k=rows),
        "d": rng.choices(some(lambda: str(moment().date()), 2500), k=rows),
        "ts": rng.choices(some(lambda: str(moment()), 20_000), k=rows),
        "ok": rng.choices(["true", "false"], k=rows),
    }
    values = {name: with_nulls(rng, column) for name, column in spread.items()}
    return {"id": list(range(1, rows + 1)), **values}


def write_csv(path, table, names, rows):
    def fields(name):
        values = table.values[name][rows]
        if COLUMNS[name][0] == "text":
            return ["" if v is None else '"' + v.replace('"', '""') + '"' for v in values]
        return ["" if v is None else str(v) for v in values]

    lines = map(",".join, zip(*map(fields, names), strict=True))
    path.write_text("\n".join([",".join(names), *lines, ""]), encoding="utf-8")


def load(rng, riffle, duck, folder, table, rows, types):
    path = folder / f"{table.name}-{rows.start}.csv"
    write_csv(path, table, list(types), rows)
    options = ["--format=csv", "--header=yes", "--delimiter=,", "--trim=no"]
    options += [f"--type={name}={sql}" for name, sql in types.items()]
    for name in rng.sample(list(types), 7):
        encoding = rng.choice(TEXT_ENCODINGS if types[name] == "VARCHAR" else ENCODINGS)
        options.append(f"--store={name}={encoding}")
    if rng.random() < 0.3 and "--store=word=symbols" not in options:
        options.append("--suffix-index=word")
    options += [f"--segment-rows={(rows.stop - rows.start) // rng.choice([1, 1, 2, 7]) + 1}"]
    done = subprocess.run(
        [riffle, "load", folder / table.name, path, *options], capture_output=True
    )
    if done.returncode:
        raise RuntimeError(f"cannot load {path} with {options}: {done.stderr.decode()}")
    duck.execute(
        f"INSERT INTO {table.name} BY NAME SELECT *, id - 1 AS _row FROM read_csv(?, columns = ?, "
        "header = true, auto_detect = false, allow_quoted_nulls = false)",
        [str(path), types],
    )


def make_table(rng, riffle, duck, folder, name, rows, words):
    table = Table(name, rows, make_values(rng, rows, words))
    types = {column: sql for column, (_, sql) in COLUMNS.items()}
    declared = ", ".join(f"{column} {sql}" for column, sql in types.items())
    duck.execute(f"CREATE TABLE {name} ({declared}, _row BIGINT)")
    early = rng.choice([0, rng.randrange(1, rows)])
    if early:
        prices = table.values["price"]
        prices[:early] = [price and str(round(float(price))) for price in prices[:early]]
        table.values[LATE][:early] = [None] * early
        narrow = {column: sql for column, sql in (types | NARROWER).items() if column != LATE}
        load(rng, riffle, duck, folder, table, slice(0, early), narrow)
    load(rng, riffle, duck, folder, table, slice(early, rows), types)
    return table


def make_tables(rng, riffle, duck, folder, most_rows):
    """From the smallest to the largest. They share their words, so that joins find matches."""
    spellings = ("".join(rng.choices(SYLLABLES, k=rng.randrange(1, 7))) for _ in range(most_rows))
    words = list(dict.fromkeys(spellings))
    sizes = {"tiny": rng.randrange(5, 40), "medium": rng.randrange(1500, 6000), "big": most_rows}
    return [make_table(rng, riffle, duck, folder, *size, words) for size in sizes.items()]
