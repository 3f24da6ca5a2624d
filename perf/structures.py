"""Runs the C programs that time single structures, on xref's `ident` column.

--only matches trie, dictionary or counts.
"""

import random
import re
import subprocess
from pathlib import Path

from corpora import corpus
from harness import argument_parser, hardware, release_build


def write_idents(folder: Path) -> tuple[Path, Path]:
    """Files of all its values in order, and of the distinct ones shuffled."""
    column, distinct = folder / "ident.txt", folder / "distinct-idents.txt"
    if not distinct.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with corpus("xref.csv").open("rb") as rows:
            lines = [row.rpartition(b",")[2] for row in rows][1:]
        column.write_bytes(b"".join(lines))
        values = sorted(set(lines))
        random.Random(1).shuffle(values)
        distinct.write_bytes(b"".join(values))
    return column, distinct


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    column, distinct = write_idents(arguments.work)
    print(hardware())
    for name, inputs in {"trie": [column], "dictionary": [distinct], "counts": []}.items():
        if re.search(arguments.only, name):
            target = f"perf/{name}/bench-{name}"
            program = release_build(target).parents[1] / target
            report = subprocess.check_output([program, *inputs], text=True).rstrip()
            print(f"\n{report}" if "|---" in report else f"\n```text\n{report}\n```")


if __name__ == "__main__":
    main()
