"""Text search on gcide, beside SQLite FTS5, Tantivy and `zstd -dc | rg`.

The queries are those of the paper on wavelet trees on bytecodes: words in four bands of frequency,
and phrases of 2, 3, 4 and 6 words from the text. Each returns its row ids, and riffle's are checked
against ripgrep's. The parts, for --only, are fts5, tantivy, load, log, process, functions and
queries; with --reuse, the last three use what an earlier run has built.

The two indexes ignore case and punctuation, so they find some more rows for the same query.
"""

import collections
import random
import re
import shutil
import sqlite3
import statistics
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

import tantivy
from corpora import ROOT, corpus
from harness import (
    Bench,
    argument_parser,
    bytes_under,
    milliseconds,
    print_row,
    seconds_of,
    times_over,
)

BANDS = {"Wa": (1, 100), "Wb": (101, 1000), "Wc": (1001, 10_000), "Wd": (10_001, 10**9)}
STOP_PHRASES = ["of the", "in the", "to the", "of a", "to be"]
STOP_WORDS = 100  # the most frequent ones
LOG = ROOT.parent / "shared/public/elastic-examples/apache_access.log"


def query_sets(text: str, size: int) -> dict[str, list[str]]:
    rng = random.Random(1)
    counts = collections.Counter(re.findall(r"\b[A-Za-z]+\b", text))
    stop_words = {word for word, _ in counts.most_common(STOP_WORDS)}
    sets = {}
    for name, (least, most) in BANDS.items():
        band = sorted(word for word, count in counts.items() if least <= count <= most)
        sets[name] = rng.sample(band, min(size, len(band)))
    for length in (2, 3, 4, 6):
        pattern = re.compile(rf"\b[A-Za-z]+(?: [A-Za-z]+){{{length - 1}}}\b")
        phrases = sets[f"P{length}"] = []
        while len(phrases) < size:
            found = pattern.search(text, rng.randrange(len(text)))
            if found and not stop_words.issuperset(found[0].split()):
                phrases.append(found[0])
    return sets | {"stop words": STOP_PHRASES}


def pipeline(*commands: Sequence[object]) -> None:
    processes: list[subprocess.Popen[bytes]] = []
    for i, command in enumerate(commands):
        source = processes[-1].stdout if processes else None
        sink = subprocess.PIPE if i + 1 < len(commands) else subprocess.DEVNULL
        processes.append(subprocess.Popen(list(map(str, command)), stdin=source, stdout=sink))
    for process in processes:
        with process:
            process.wait()
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)


class TextBench(Bench):
    def prepare(self) -> None:
        self.source = corpus("gcide.txt")
        self.text = self.source.read_text("cp1252")
        self.ours = self.riffle("text")
        self.folder = self.ours.folder
        self.start_table("Building", "peer")

    def median(self, work: Callable[[], object]) -> float:
        work()
        return statistics.median(seconds_of(work) for _ in range(self.arguments.runs))

    def must_build(self, part: str, path: Path) -> bool:
        return not (self.arguments.reuse and path.exists()) and self.wants(part)

    def show_build(self, name: str, seconds: float, size: int) -> None:
        print_row([name, f"{seconds:.2f} s, {size / self.source.stat().st_size:.1%}", *[""] * 5])

    def build_fts5(self) -> None:
        path = self.folder / "fts5.db"
        if not self.must_build("fts5", path):
            return
        path.unlink(missing_ok=True)
        rows = [(line,) for line in self.text.split("\n")]
        database = sqlite3.connect(path)
        database.execute("CREATE VIRTUAL TABLE docs USING fts5(text)")

        def build() -> None:
            with database:
                database.executemany("INSERT INTO docs VALUES (?)", rows)

        seconds = seconds_of(build)
        size = path.stat().st_size
        with database:
            database.execute("INSERT INTO docs(docs) VALUES ('optimize')")
        (self.folder / "fts5.seconds").write_text(str(seconds))
        self.show_build(f"SQLite {sqlite3.sqlite_version} FTS5", seconds, size)

    def build_tantivy(self) -> None:
        path = self.folder / "tantivy"
        if not self.must_build("tantivy", path):
            return
        shutil.rmtree(path, ignore_errors=True)
        path.mkdir()
        schema = tantivy.SchemaBuilder()
        schema.add_text_field("text", stored=True)
        # With one thread and one segment, a document's number is its row.
        writer = tantivy.Index(schema.build(), str(path)).writer(1 << 30, 1)

        def build() -> None:
            for line in self.text.split("\n"):
                writer.add_document(tantivy.Document(text=line))
            writer.commit()
            writer.wait_merging_threads()

        self.show_build("Tantivy", seconds_of(build), bytes_under(path))

    def load(self, table: str, source: Path) -> float:
        shutil.rmtree(self.folder / table, ignore_errors=True)
        return seconds_of(lambda: self.ours.run("load", table, str(source), "--format=text"))

    def compress(self, source: Path) -> Path:
        archive = self.folder / f"{source.name}.zst"
        subprocess.run(["zstd", "-3", "-qf", source, "-o", archive], check=True)
        return archive

    def report_size(self, table: str, source: Path, target: str = "") -> None:
        sizes = self.compress(source).stat().st_size, bytes_under(self.folder / table)
        shares = [f"{size / source.stat().st_size:.1%}" for size in sizes]
        print_row([f"size of {source.name}, against zstd -3", *shares, "", "", target, ""])

    def race_seconds(self, name: str, theirs: float, ours: float, target: float) -> None:
        self.report(name, [milliseconds(theirs), milliseconds(ours), ""], theirs / ours, target)

    def run_load(self) -> None:
        ours = statistics.median(self.load("gcide", self.source) for _ in range(3))
        theirs = float((self.folder / "fts5.seconds").read_text())
        self.race_seconds("load, against FTS5", theirs, ours, 5)
        self.report_size("gcide", self.source, "40%")

    def run_processes(self) -> None:
        self.start_table("Whole processes", "zstd")
        expand: list[object] = ["zstd", "-dc", self.compress(self.source)]
        for word in ("bytes", "water", "the"):
            theirs = self.median(lambda w=word: pipeline(expand, ["rg", "-cw", w]))  # type: ignore[misc]
            search = [*self.ours.command, "search", "gcide", "-c", word]
            ours = self.median(lambda s=search: pipeline(s))  # type: ignore[misc]
            self.race_seconds(f"search -c {word}", theirs, ours, 5)
        export = [*self.ours.command, "export", "gcide"]
        theirs, ours = self.median(lambda: pipeline(expand)), self.median(lambda: pipeline(export))
        self.race_seconds("export", theirs, ours, 0.5)
        self.faults += subprocess.check_output(export) != self.source.read_bytes()

    def time_riffle(self, phrase: str) -> float:
        sql = f"SELECT _row FROM gcide WHERE has_phrase(text, '{phrase}')"
        timing = self.ours.query(sql, self.arguments.runs)
        found = subprocess.check_output(["rg", "-nowF", phrase, self.folder / "utf-8.txt"])
        rows = sorted({int(line.partition(b":")[0]) - 1 for line in found.splitlines()})
        if [row[0] for row in timing.rows] != rows:
            print(f"wrong answer for {phrase!r}")
            self.faults += 1
        return timing.warm

    def run_functions(self) -> None:
        """`|| ''` keeps a function from the index."""
        self.start_table("Functions over all rows", "decoded")
        calls = ["phrase_count({}, 'of the')", "phrase_count({}, 'water')"]
        for call in [*calls, "length(snippet({}, 'water', 3))", "length(snippet({}, 'the', 3))"]:
            theirs, ours = (
                self.ours.query(f"SELECT sum({call.format(text)}) FROM gcide", self.arguments.runs)
                for text in ("text || ''", "text")
            )
            self.faults += ours.rows != theirs.rows
            self.race_seconds(call.format("text"), theirs.warm, ours.warm, 1)

    def run_queries(self) -> None:
        (self.folder / "utf-8.txt").write_text(self.text, "utf-8")
        database = sqlite3.connect(self.folder / "fts5.db")
        index = tantivy.Index.open(str(self.folder / "tantivy"))
        searcher = index.searcher()

        def time_fts5(phrase: str) -> float:
            sql = "SELECT group_concat(rowid) FROM docs WHERE docs MATCH ?"  # no Python for a row
            return self.median(lambda: database.execute(sql, [f'"{phrase}"']).fetchall())

        def time_tantivy(phrase: str) -> float:
            query = f'"{phrase}"'
            limit = max(searcher.search(index.parse_query(query, ["text"]), 1).count, 1)  # type: ignore[attr-defined]
            return self.median(
                lambda: searcher.search(index.parse_query(query, ["text"]), limit, count=False)
            )

        print("\n### Row ids, as geometric means\n")
        print_row(["set", "FTS5", "Tantivy", "riffle", "ratio", "target"])
        print_row(["---"] + ["---:"] * 5)
        means = {}
        for name, phrases in query_sets(self.text, self.arguments.queries).items():
            timers = time_fts5, time_tantivy, self.time_riffle
            means[name] = [statistics.geometric_mean(map(timer, phrases)) for timer in timers]
        stop = means.pop("stop words")
        means["all"] = list(map(statistics.geometric_mean, zip(*means.values(), strict=True)))
        for name, (*peers, ours) in means.items():
            ratio, target = times_over(min(peers) / ours), "1x" if name == "all" else ""
            print_row([name, *map(milliseconds, means[name]), ratio, target])
        print_row(["stop words", *map(milliseconds, stop), times_over(stop[0] / stop[2]), "10x"])


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--queries", type=int, default=100, help="in a set (default: %(default)s)")
    bench = TextBench(parser.parse_args())
    bench.prepare()
    bench.build_fts5()
    bench.build_tantivy()
    if bench.wants("load"):
        bench.run_load()
    if bench.wants("log") and LOG.exists():
        bench.load("log", LOG)
        bench.report_size("log", LOG)
    if bench.wants("process"):
        bench.run_processes()
    if bench.wants("functions"):
        bench.run_functions()
    if bench.wants("queries"):
        bench.run_queries()
    bench.finish()


if __name__ == "__main__":
    main()
