"""Runs every command under small values of --memory, and reports its peak of anonymous memory.

Each output is compared with that of a run without a limit. A different output fails the benchmark,
and so does a peak above the limit and the allowance; a refusal is shown.
"""

import hashlib
import itertools
import lzma
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from corpora import corpus
from harness import argument_parser, hardware, print_row, release_build

ALLOWANCE = 8 << 20  # for what is not riffle's to count: stacks, libraries, the allocator's books
BY_IDENT = "SELECT * FROM xref ORDER BY ident, path DESC, line"
PAIRS = "SELECT ident, line, count(*) AS n, min(path) AS p FROM xref GROUP BY ALL"

# In order: later steps use the tables of earlier ones. `<` names standard input.
STEPS = {
    "load CSV": ["load", "xref", "xref.csv"],
    "load CSV from xz": ["load", "packed", "lineitem.csv.xz"],
    "load, sorted": ["load", "sorted", "xref.csv", "--sort-by=ident"],
    "load text": ["load", "gcide", "gcide.txt"],
    "export CSV": ["export", "xref"],
    "export JSON lines": ["export", "packed", "--format=jsonl"],
    "export text": ["export", "gcide"],
    "ORDER BY": ["query", BY_IDENT],
    "ORDER BY, LIMIT": ["query", f"{BY_IDENT} LIMIT 1000000 OFFSET 500000"],
    "GROUP BY": ["query", f"SELECT count(*), sum(n * line), max(p || ident) FROM ({PAIRS})"],
    "top 10": [
        "query",
        "SELECT ident, count(*) n FROM xref GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10",
    ],
    "DISTINCT": ["query", "SELECT count(*) FROM (SELECT DISTINCT path, ident FROM xref)"],
    "count(DISTINCT)": ["query", "SELECT count(DISTINCT ident || line) FROM xref"],
    "median": ["query", "SELECT subsystem, median(line + _row) FROM xref GROUP BY 1 ORDER BY 1"],
    "regex": ["query", "SELECT count(*) FROM xref WHERE regexp_matches(ident, '(a|b)+_.*c$')"],
    "search": ["search", "gcide", "of the"],
    "words": ["words", "gcide"],
    "dict encode": ["dict", "encode", "xref", "ident", "<values.txt"],
    "dict decode": ["dict", "decode", "xref", "ident", "<codes.txt"],
    "column top": ["column", "top", "xref", "ident", "10"],
    "verify": ["verify", "xref"],
    "merge": ["merge", "both", "xref", "sorted"],
    "UPDATE": ["query", "UPDATE both SET line = line + 1 WHERE line % 3 = 0"],
    "DELETE": ["query", "DELETE FROM both WHERE line % 5 = 0"],
    "compact": ["compact", "both"],
    "load XML": ["load", "kanji", "kanjidic.xml"],
    "export XML": ["export", "kanji"],
    "XPath": ["xpath", "kanji", "//character[misc/stroke_count > 10]//meaning"],
    "CREATE TABLE AS": ["query", f"CREATE TABLE copy AS {BY_IDENT}"],
}


@dataclass
class Run:
    seconds: float
    peak: int
    digest: bytes
    refusal: str


def anonymous_bytes(pid: int) -> int:
    found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return 1024 * int(found[1]) if found else 0


def measure(command: list[str], folder: Path) -> Run:
    """Looks at the process every millisecond or so, as Linux keeps no peak of this kind."""
    source = folder / command.pop()[1:] if command[-1].startswith("<") else Path("/dev/null")
    started, peak = time.perf_counter(), 0
    with source.open("rb") as stdin, tempfile.TemporaryFile() as out:
        with subprocess.Popen(
            command, cwd=folder, stdin=stdin, stdout=out, stderr=subprocess.PIPE, text=True
        ) as process:
            while process.poll() is None:
                peak = max(peak, anonymous_bytes(process.pid))
                time.sleep(0.001)
            seconds = time.perf_counter() - started
            message = process.communicate()[1].strip() or f"ended with {process.returncode}"
        out.seek(0)
        digest = hashlib.file_digest(out, "sha1").digest()
    return Run(seconds, peak, digest, message if process.returncode else "")


def head(name: str, lines: int | None) -> bytes:
    with corpus(name).open("rb") as whole:
        return b"".join(itertools.islice(whole, lines))


def make_inputs(folder: Path, rows: int | None) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "xref.csv").write_bytes(head("xref.csv", rows))
    shutil.copyfile(corpus("kanjidic.xml"), folder / "kanjidic.xml")
    (folder / "gcide.txt").write_bytes(head("gcide.txt", rows))
    (folder / "lineitem.csv.xz").write_bytes(lzma.compress(head("lineitem.csv", 200_000), preset=0))
    values = [line.split(b",")[-1] for line in head("xref.csv", 300_000).splitlines(keepends=True)]
    (folder / "values.txt").write_bytes(b"".join(values[1:]))
    (folder / "codes.txt").write_text("".join(f"{n * 7919 % 9973}\n" for n in range(300_000)))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--rows", type=int, help="take only so many lines of each corpus")
    parser.add_argument("--limits", type=int, nargs="+", default=[16, 64, 256], metavar="MIB")
    arguments = parser.parse_args()
    riffle = [
        str((arguments.riffle or release_build()).resolve()),
        f"--threads={arguments.threads}",
    ]
    work: Path = arguments.work / "memory"
    limits = [0, *arguments.limits]
    if not arguments.reuse:
        shutil.rmtree(work, ignore_errors=True)
        make_inputs(work, arguments.rows)
    for limit in limits:
        (work / str(limit)).mkdir(exist_ok=True)

    print(f"{hardware()}; {arguments.threads} threads\n")
    print_row(["work", *(f"{limit} MiB" if limit else "no limit" for limit in limits)])
    print_row(["---"] + ["---:"] * len(limits))
    faults = []
    for name, step in STEPS.items():
        if not re.search(arguments.only, name):
            continue
        cells, expected = [], b""
        for limit in limits:
            flags = [f"--directory={limit}", *([f"--memory={limit}M"] if limit else [])]
            run = measure([*riffle, *flags, *step], work)
            expected = expected or run.digest
            cells.append(f"{run.peak / 2**20:.0f} MiB, {run.seconds:.2f} s")
            if run.refusal:
                cells[-1] = "refused"
                print(f"{name}, {limit} MiB: {run.refusal}", file=sys.stderr)
            elif run.digest != expected:
                faults.append(f"{name} gives another output in {limit} MiB")
            if limit and run.peak > (limit << 20) + ALLOWANCE:
                faults.append(f"{name} exceeds {limit} MiB")
        print_row([name, *cells])
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
