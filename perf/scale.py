"""Grows tables and queries in one direction at a time, and reports how their cost grows.

Each shape is run at a quarter of its size and at its whole size, with at most 256 open files. Times
are processor times, so work that is linear grows at most four times.
"""

import hashlib
import json
import re
import resource
import shutil
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from harness import Riffle, argument_parser, hardware, print_row, release_build

# A step's name, and the commands whose times make it up.
Step = tuple[str, list[list[str]]]
Shape = Callable[[Riffle, int], Iterator[Step]]


def write(riffle: Riffle, name: str, lines: Iterable[str]) -> str:
    path = riffle.folder / name
    path.write_text("".join(f"{line}\n" for line in lines))
    return str(path)


def query(sql: str) -> list[list[str]]:
    return [["query", sql]]


def everyday(key: str) -> Iterator[Step]:
    """What is done with any table `t`."""
    yield "filter", query(f"SELECT count(*), min({key}) FROM t WHERE {key} LIKE '%7'")
    yield "group", query(f"SELECT {key}, count(*) FROM t GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5")
    yield "sort", query(f"SELECT * FROM t ORDER BY {key}")
    yield "export", [["export", "t"]]
    yield "info", [["info", "t"]]
    yield "verify", [["verify", "t"]]
    yield "dict", [["column", "top", "t", key, "5"]]
    yield "update", query(f"UPDATE t SET {key} = 'x' WHERE _row % 7 = 0")
    yield "merge", [["merge", "u", "t", "t"]]
    yield "compact", [["compact", "t"]]
    yield "vacuum", [["vacuum", "t"]]


def columns(riffle: Riffle, count: int) -> Iterator[Step]:
    names = [f"c{c}" for c in range(count)]
    rows = [[f"{'v' * (1 - c % 2)}{r * c % 89}" for c in range(count)] for r in range(100)]
    csv = write(riffle, "t.csv", (",".join(row) for row in [names, *rows]))
    objects = (json.dumps(dict(zip(names, row, strict=True))) for row in rows)
    yield "load", [["load", "t", csv]]
    yield "append JSON", [["load", "t", write(riffle, "t.jsonl", objects)]]
    yield "distinct", query("SELECT DISTINCT * FROM t ORDER BY ALL")
    yield "join", query("SELECT * FROM t a JOIN t b ON a._row = b._row")
    yield "copy", query("CREATE TABLE c AS SELECT * FROM t UNION SELECT * FROM t")
    yield from everyday("c2")


def values(value: Callable[[int], str], riffle: Riffle, count: int) -> Iterator[Step]:
    csv = write(riffle, "t.csv", ["v,n", *(f"{value(n)},{n}" for n in range(count))])
    yield "load", [["load", "t", csv]]
    for store in ("trie", "prefix-trie", "runs", "symbols", "words"):
        yield f"load as {store}", [["load", store, csv, f"--store=v={store}"]]
    yield "load with suffix index", [["load", "suffixes", csv, "--suffix-index=v"]]
    yield from everyday("v")


def scattered(n: int) -> str:
    return hashlib.md5(str(n).encode()).hexdigest()


def appends(riffle: Riffle, count: int) -> Iterator[Step]:
    csv = write(riffle, "t.csv", ["v,n", "a7,1", "b,2"])
    yield "append", [["load", "t", csv]] * count
    yield "history", [["history", "t"]]
    yield from everyday("v")


def segments(riffle: Riffle, count: int) -> Iterator[Step]:
    csv = write(riffle, "t.csv", ["v,n", *(f"v{n * 31 % 9973},{n}" for n in range(20 * count))])
    yield "load", [["load", "t", csv, "--segment-rows=20"]]
    yield from everyday("v")


def repeats(riffle: Riffle, count: int) -> Iterator[Step]:
    """`count` times 2^22 rows."""
    csv = write(riffle, "s.csv", ["v,n", *(f"v{n >> 12},{n >> 16}" for n in range(1 << 22))])
    riffle.run("load", "s", csv)
    yield "merge", [["merge", "t", *["s"] * count]]
    yield "count", query("SELECT count(*) FROM t WHERE v = 'v7'")
    yield "group", query("SELECT v, count(*) FROM t GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5")
    yield "last rows", query(f"SELECT _row, v FROM t WHERE _row >= {(count << 22) - 5}")
    yield "delete", query("DELETE FROM t WHERE v = 'v7'")


def joins(riffle: Riffle, count: int) -> Iterator[Step]:
    riffle.run("load", "t", write(riffle, "t.csv", ["a,b", "1,x", "2,y"]))
    for kind in ("JOIN", "LEFT JOIN"):
        chain = " ".join(f"{kind} t t{i} ON t{i}.a = t{i - 1}.a" for i in range(1, count))
        yield kind, query(f"SELECT count(*) FROM t t0 {chain}")
    lists = " AND ".join(f"a IN (SELECT a + {i} FROM t)" for i in range(count))
    yield "IN", query(f"SELECT count(*) FROM t WHERE {lists}")


SHAPES: dict[str, tuple[Shape, int]] = {
    "10,000 columns": (columns, 10_000),
    "1M distinct values": (partial(values, scattered), 1_000_000),
    "1M equal values": (partial(values, lambda _: "the same"), 1_000_000),
    "20,000 values that share 2,000 bytes": (
        partial(values, lambda n: "p" * 2000 + scattered(n)),
        20_000,
    ),
    "2,000 appends": (appends, 2000),
    "5,000 segments": (segments, 5000),
    "5 billion rows": (repeats, 1200),
    "400 joins": (joins, 400),
}


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_shape(riffle: Riffle, shape: Shape, size: int) -> dict[str, float]:
    times = {}
    for name, commands in shape(riffle, size):
        started = processor_seconds()
        for command in commands:
            riffle.run(*command)
        times[name] = processor_seconds() - started
    shutil.rmtree(riffle.folder)
    return times


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--brief", action="store_true", help="only a shape's two slowest works")
    arguments = parser.parse_args()
    command = arguments.riffle or release_build()
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
    folder = arguments.work / "scale"
    shutil.rmtree(folder, ignore_errors=True)
    print(f"{hardware()}; {arguments.threads} threads\n")
    print_row(["shape", "work", "a quarter", "whole", "growth"])
    print_row(["---"] * 2 + ["---:"] * 3)
    for title, (shape, size) in SHAPES.items():
        if not re.search(arguments.only, title):
            continue
        small, large = (
            run_shape(Riffle(command, folder, [f"--threads={arguments.threads}"]), shape, n)
            for n in (size // 4, size)
        )
        slowest = sorted(large.items(), key=lambda work: -work[1])[:2]
        for name, seconds in slowest if arguments.brief else large.items():
            times = [f"{1000 * t:.0f} ms" for t in (small[name], seconds)]
            print_row([title, name, *times, f"{seconds / max(small[name], 0.001):.1f}x"])


if __name__ == "__main__":
    main()
