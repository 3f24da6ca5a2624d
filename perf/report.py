"""Fills the documentation with what the benchmarks print.

A page marks a place with `<!-- perf/SCRIPT ARGUMENTS -->` and `<!-- end -->`. A command that fails
leaves its place as it was.
"""

import argparse
import re
import shlex
import subprocess
import sys
from pathlib import Path

from corpora import ROOT

PLACE = re.compile(r"^<!-- (perf/.*?) -->\n(.*?)^<!-- end -->$", re.MULTILINE | re.DOTALL)


def measure(command: str) -> str | None:
    """Shows the output as it comes, too."""
    print(f"\n$ {command}", flush=True)
    arguments = [sys.executable, *shlex.split(command)]
    lines = []
    with subprocess.Popen(arguments, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or []:
            print(line, end="", flush=True)
            lines.append(line)
    return None if process.returncode else "".join(lines).strip()


def fill(page: Path, command: str, output: str) -> None:
    def replace(place: re.Match[str]) -> str:
        return f"<!-- {command} -->\n{output}\n\n<!-- end -->" if place[1] == command else place[0]

    page.write_text(PLACE.sub(replace, page.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", metavar="REGEX", nargs="?", default="")
    only = parser.parse_args().only
    failed = []
    for page in sorted((ROOT / "docs").glob("*.md")):
        for command, _ in PLACE.findall(page.read_text()):
            if not re.search(only, command):
                continue
            if output := measure(command):
                fill(page, command, output)
            else:
                failed.append(command)
    if failed:
        sys.exit("These failed:\n" + "\n".join(failed))


if __name__ == "__main__":
    main()
