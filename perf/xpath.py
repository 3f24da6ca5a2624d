"""Ten XPath queries on each of kanjidic and vgmplay: the whole process beside xmllint's, and the
query alone, warm, beside BaseX's. Every answer is compared with both.

Usage: xpath.py [--only 'kanjidic|vgmplay'] [--reuse]
"""

import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

from corpora import corpus
from harness import (
    Riffle,
    argument_parser,
    hardware,
    milliseconds,
    print_row,
    release_build,
    seconds_of,
    times_over,
)

PROCESS_TARGET, QUERY_TARGET = 30, 20
BASEX_RUNS = 20  # of each query; the first half is for Java's compiler

QUERIES = {
    "kanjidic": [
        "count(//reading)",
        "//character[literal='亜']/reading_meaning/rmgroup/meaning[not(@m_lang)]/text()",
        "count(//reading[@r_type='ja_on'])",
        "//character[misc/grade=1 and misc/stroke_count>6]/literal",
        "sum(//character/misc/freq)",
        "//meaning[contains(., 'water')]/ancestor::character/literal/text()",
        "count(//rmgroup/reading[last()][starts-with(., 'あ')])",
        "count(//character[count(reading_meaning/nanori) > 3] | //character[misc/jlpt=4])",
        "count(//character[misc/stroke_count = radical/rad_value])",
        "(//character)[5000]/misc/*",
    ],
    "vgmplay": [
        "count(//rom)",
        "string(//software[@name='bnstars']/description)",
        "count(//software[publisher='Konami']/part)",
        "count(//rom[@size > 1000000]/../..)",
        "sum(//software[year='1996']//dataarea/@size)",
        "//software[contains(description, 'Sonic')]/description/text()",
        "count(//software/part[1]/feature[contains(@value, 'title')])",
        "//software[count(part) > 100 or not(info)]/year | //software[last()]/publisher",
        "count(//part[feature/@value = dataarea/rom/@name])",
        "string(//rom[starts-with(@sha1, '27081a3e')]/ancestor::software/@name)",
    ],
}


def same(ours: str, theirs: str) -> bool:
    """xmllint prints six digits of a number, and BaseX an exponent."""
    try:
        return f"{float(ours):g}" == f"{float(theirs):g}"
    except ValueError:
        return ours.strip() == theirs.strip().replace("&amp;", "&")


class BaseX:
    """A database with the default indexes, and with white space kept."""

    def __init__(self, folder: Path, source: Path, reuse: bool) -> None:
        self.folder = folder
        if not (reuse and folder.exists()):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            self.run("-cSET CHOP false", f"-cCREATE DB corpus {source}")

    def run(self, *arguments: str) -> str:
        java = f"-Dorg.basex.path={self.folder}/ -Dfile.encoding=UTF-8"
        environment = os.environ | {"JAVA_ARGS": java, "LC_ALL": "C.UTF-8"}
        command = ["basex", *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return done.stdout

    def answers(self, queries: list[str]) -> list[str]:
        flags = [flag for query in queries for flag in (f"-q{query}", "-q'~~~'")]
        return self.run("-icorpus", "-sindent=no", *flags).split("~~~")[:-1]

    def warm(self, queries: list[str]) -> list[float]:
        """The totals that it reports, from a query's text to its printed answer, in one process."""
        report = self.run("-icorpus", "-V", *[f"-q{query}" for query in queries * BASEX_RUNS])
        times = [float(ms) / 1000 for ms in re.findall(r"Total Time: ([\d.]+) ms", report)]
        later = times[len(queries) * BASEX_RUNS // 2 :]
        return [statistics.median(later[i :: len(queries)]) for i in range(len(queries))]


def xmllint(source: Path, query: str) -> tuple[str, float]:
    started = time.perf_counter()
    command = ["xmllint", "--xpath", query, str(source)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout, time.perf_counter() - started


def time_riffle(riffle: Riffle, table: str, query: str, runs: int) -> tuple[float, float]:
    """The whole process, and the query when it is warm."""
    whole = [seconds_of(lambda: riffle.run("xpath", table, query)) for _ in range(runs)]
    repeated = [query] * (runs + 1)
    done = riffle.run("xpath", table, "--timing", *repeated, stdout=subprocess.DEVNULL)
    warm = [float(ms) / 1000 for ms in re.findall(r"time: (\S+) ms", done.stderr)[1:]]
    return statistics.median(whole), statistics.median(warm)


def race(riffle: Riffle, basex: BaseX, table: str, runs: int) -> int:
    """Prints a table, and gives the number of wrong answers."""
    queries, faults = QUERIES[table], 0
    columns = ["query", "xmllint", "riffle, process", "ratio", "BaseX", "riffle, warm", "ratio"]
    print(f"\n### {table}\n")
    print_row(columns)
    print_row(["---"] + ["---:"] * (len(columns) - 1))
    ratios: tuple[list[float], list[float]] = ([], [])
    for query, answer, warm in zip(
        queries, basex.answers(queries), basex.warm(queries), strict=True
    ):
        printed, process = xmllint(corpus(f"{table}.xml"), query)
        ours = riffle.run("xpath", table, query).stdout
        is_right = same(ours, printed) and same(ours, answer)
        faults += not is_right
        cells = [f"`{query}`" + ("" if is_right else " **wrong**")]
        timings = time_riffle(riffle, table, query, runs)
        for theirs, seconds, kept in zip((process, warm), timings, ratios, strict=True):
            kept.append(theirs / seconds)
            cells += [milliseconds(theirs), milliseconds(seconds), times_over(kept[-1])]
        print_row(cells)
    cells = ["geometric mean"]
    for kept, target in zip(ratios, (PROCESS_TARGET, QUERY_TARGET), strict=True):
        mean = statistics.geometric_mean(kept)
        cells += ["", f"target {target}x", times_over(mean) + ("" if mean >= target else " **no**")]
    print_row(cells)
    return faults


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    command = arguments.riffle or release_build()
    riffle = Riffle(command, arguments.work / "xpath", [f"--threads={arguments.threads}"])
    print(f"{hardware()}; {arguments.threads} threads")
    faults = 0
    for table in filter(re.compile(arguments.only).search, QUERIES):
        source = corpus(f"{table}.xml")
        if not (arguments.reuse and (riffle.folder / table).exists()):
            shutil.rmtree(riffle.folder / table, ignore_errors=True)
            riffle.run("load", table, str(source))
        basex = BaseX(arguments.work / f"basex-{table}", source, arguments.reuse)
        faults += race(riffle, basex, table, arguments.runs)
    if faults:
        sys.exit(f"{faults} answers were wrong")


if __name__ == "__main__":
    main()
