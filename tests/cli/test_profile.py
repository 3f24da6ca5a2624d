"""The measuring tools: what they count is checked, and of their times only how they add up."""

import json
import re
from pathlib import Path

import pytest

MEASURES = re.compile(r"time: ([\d.]+) ms, rows: (\d+), bytes touched: (\d+)")


def records(riffle, *arguments):
    return [json.loads(line) for line in riffle(*arguments, "--format", "jsonl").splitlines()]


def plan(riffle, sql, *flags):
    return [row["plan"] for row in records(riffle, "query", sql, *flags)]


@pytest.mark.parametrize("threads", ["1", "3"])
@pytest.mark.parametrize(
    ("sql", "rows", "scanned"),
    [
        ("SELECT n FROM many WHERE word = 'word5'", 1031, 1031),
        ("SELECT word, sum(n) FROM many WHERE n < 5000 GROUP BY 1 ORDER BY 2 LIMIT 7", 7, 5000),
        ("SELECT n FROM many JOIN pets ON n = legs", 2, None),
        ("SELECT n FROM many UNION ALL SELECT legs FROM pets", 100_003, 3),
        ("SELECT n FROM many LIMIT 3", 3, None),
    ],
)
def test_explain_analyze_adds_measures_to_the_plan(riffle, many, sql, rows, scanned, threads):
    *lines, totals = plan(riffle, f"EXPLAIN ANALYZE {sql}", "--threads", threads)
    measures = [found.groups() for line in lines if (found := MEASURES.search(line))]
    plain = plan(riffle, f"EXPLAIN {sql}", "--threads", threads)
    assert len(measures) == sum("| " not in line for line in plain)
    assert len(lines) >= len(plain) + len(measures)
    assert int(measures[0][1]) == rows
    assert scanned in (None, int(measures[-1][1]))
    assert sum(int(touched) for _, _, touched in measures) > 0
    running = float(re.search(rf"running: ([\d.]+) ms, threads: {threads},", totals)[1])
    assert sum(float(time) for time, _, _ in measures) == pytest.approx(running, abs=0.01)


def test_explain_analyze_runs_the_query_and_changes_nothing(riffle):
    assert "cat" in riffle.fails("query", "EXPLAIN ANALYZE SELECT name::INTEGER FROM pets")
    assert "not supported" in riffle.fails("query", "EXPLAIN ANALYZE DELETE FROM pets")


def test_a_profile_has_nested_work_and_counters(riffle, many):
    riffle.run("load", "again", "many.csv", "--threads", "2", "--profile", "trace.json")
    assert riffle("export", "again") == many
    events = json.loads(Path("trace.json").read_text())
    begin, end = (event for event in events if event["ph"] in "BE")
    assert begin["name"] == "load"
    work = [event for event in events if event["ph"] == "X"]
    named = {event["tid"] for event in events if event.get("name") == "thread_name"}
    assert work
    assert {event["tid"] for event in work} <= named <= {1, 2}
    for event in work:
        assert 0 <= event["ts"] <= event["ts"] + event["dur"] <= end["ts"]
        assert event["args"]["item"] < event["args"]["items"]
    faults = [
        event["args"]["minor page faults"]
        for event in events
        if event.get("name") == "thread 0" and "minor page faults" in event["args"]
    ]
    assert faults == sorted(faults)
    assert faults[0] < faults[-1]


def test_a_profile_is_whole_after_an_error_or_says_why_not(riffle):
    riffle.fails("query", "SELECT nothing", "--profile", "trace.json")
    assert json.loads(Path("trace.json").read_text())[-1]["ph"] == "E"
    assert "profile no/trace.json" in riffle.fails("info", "pets", "--profile", "no/trace.json")
    assert "profile /dev/full" in riffle.fails("info", "pets", "--profile", "/dev/full")


def test_bench_covers_columns_operations_and_settings(riffle, many):
    flags = ["--threads", "3", "--isa", "scalar", "--memory", "64M", "--unplaced"]
    rows = records(riffle, "bench", "many", *flags)
    scans = {("n", name) for name in ["count", "filter", "decode", "gather"]}
    scans |= {("word", name) for _, name in scans} | {("word", "histogram"), (None, "read memory")}
    found = [(r["column"], r["operation"], r["threads"], r["placement"]) for r in rows]
    assert len(found) == len(set(found))
    assert set(found) == {(*s, t, p) for s in scans for t in (1, 2, 3) for p in ("numa", "none")}
    for row in rows:
        assert row["threads"] > 1 or row["speed_up"] == 1
        assert row["rows_per_second"] if row["column"] else row["bandwidth_percent"] == 100


def test_bench_narrows_and_shows_the_machine(riffle):
    flags = ["--threads", "1", "--memory", "16M"]
    rows = records(riffle, "bench", "pets", "--column", "LEGS", "--operation", "filter", *flags)
    assert {(row["column"], row["operation"]) for row in rows} == {
        ("legs", "filter"),
        (None, "read memory"),
    }
    parts = [row["part"] for row in records(riffle, "bench", "pets", "--topology", *flags)]
    assert parts[-2:] == ["PU", "thread 0"]
    shown = riffle.on_terminal("bench", "pets", *flags)
    assert shown.index("NUMANode") < shown.index("rows_per_second")
    assert "no column tail" in riffle.fails("bench", "pets", "--column", "tail")
