"""Runs the commands of docs/nightly.md, as they stand there."""

import gzip
import json
import os
import re
import subprocess
from datetime import date, timedelta
from pathlib import Path

import pytest
from conftest import COMMAND

PAGE = (Path(__file__).resolve().parents[2] / "docs/nightly.md").read_text()
SCRIPT, CATCH_UP, MEND = re.findall(r"^```sh\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
COUNT = "SELECT count(*) AS n FROM hits"


def shell(commands, status=0):
    """Gives all that the commands print, with the little that cron has in its environment."""
    sanitizers = {name: value for name, value in os.environ.items() if "SAN_" in name}
    environment = sanitizers | {"PATH": f"{COMMAND.parent}:/usr/bin:/bin"}
    done = subprocess.run(["sh", "-ec", commands], env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def deliver(day, slowest=900, header="time,host,path,status,ms"):
    rows = [("a", 200, 10), ("a", 503, slowest), ("b", 200, 7)]
    text = "".join(f"{day} 12:00:00,{host},/,{status},{ms}\n" for host, status, ms in rows)
    Path(f"incoming/hits-{day}.csv.gz").write_bytes(gzip.compress(f"{header}\n{text}".encode()))


def report(slowest):
    return f"host,hits,errors,slowest\na,2,1,{slowest}\nb,1,0,7\n"


@pytest.fixture(autouse=True)
def job(riffle):
    Path("incoming").mkdir()
    Path("nightly").write_text(SCRIPT)
    Path("nightly").chmod(0o755)


def test_the_line_in_the_crontab_loads_yesterday(riffle):
    (command,) = re.findall(r"^\d+ \d+ \* \* \* (.*)", PAGE, re.MULTILINE)
    command = "cd /; " + command.replace("/srv/hits", str(Path.cwd()))
    assert "No such file" in shell(command)
    for days in range(-2, 2):  # whatever the zone, and even at midnight
        deliver(date.today() + timedelta(days))
    assert shell(command) == ""
    assert [file.read_text() for file in Path("reports").iterdir()] == [report(900)]


def test_nights_keep_90_days_in_few_files(riffle):
    for night in range(12):
        day = date(2024, 1, 1) + timedelta(30 * night)
        deliver(day, slowest=100 + night)
        shell(f"./nightly {day}")
        assert Path(f"reports/{day}.csv").read_text() == report(100 + night)
    assert riffle("query", "-C", "warehouse", COUNT) == "n\n12\n"
    history = json.loads(riffle("history", "warehouse/hits", "--format=json"))
    assert (len(history), history[-1]["segments"]) == (21, 1)


def test_a_night_may_be_repeated_and_mended(riffle):
    deliver("2024-03-04")
    deliver("2024-03-05")
    shell("./nightly 2024-03-04")
    shell(CATCH_UP)
    shell(CATCH_UP)
    loads = Path("loads.jsonl").read_text().splitlines()
    assert [json.loads(line)["rows"] for line in loads] == [3, 3, 0]
    deliver("2024-03-05", slowest=90)
    shell(MEND)
    assert Path("reports/2024-03-05.csv").read_text() == report(90)
    assert riffle("query", "-C", "warehouse", COUNT) == "n\n6\n"


def test_a_missing_or_changed_file_stops_the_job(riffle):
    deliver("2024-03-04")
    shell("./nightly 2024-03-04")
    assert "hits-2024-03-05.csv.gz" in shell(CATCH_UP, status=2)
    deliver("2024-03-05", header="time,host,path,status,seconds")
    assert "seconds" in shell(CATCH_UP, status=2)
    assert riffle("query", "-C", "warehouse", COUNT) == "n\n3\n"
    assert not Path("reports/2024-03-05.csv").exists()
