"""What programs may rely on is listed in surface.txt, and none of it may be lost.

Before a release, `python -m tests.golden.test_surface` adds what is new to the list. It needs
$RIFFLE and $PYTHONPATH as the test does.
"""

import inspect
import re
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest
import riffledb

from tests.cli.conftest import COMMAND

LIST = Path(__file__).with_name("surface.txt")
HEADER = Path(__file__).parents[2] / "engine/riffle.h"


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def of_library():
    """The tests of the installed library check that it exports just what the header declares."""
    prototypes = output("gcc", "-fsyntax-only", "-aux-info", "/dev/stdout", HEADER)
    for returns, name, takes in re.findall(r"extern (.*?) ?(riffle_\w+) \((.*)\);", prototypes):
        yield f"library {name}", f"{returns} ({takes})"
    for name, value in re.findall(r"\b(RIFFLE_\w+) = (\d+)", HEADER.read_text()):
        yield "library constants", f"{name}={value}"


def of_command():
    for name in re.findall(r"^  (?!riffle)([a-z]+) ", output(COMMAND, "--help"), re.MULTILINE):
        flags = re.findall(
            r"^(?:  (-\w), | {6})(--[\w-]+)(?: (\S+))?",
            output(COMMAND, name, "--help"),
            re.MULTILINE,
        )
        for short, long, value in flags:
            choices = re.findall(r"[a-z][\w-]*", value) if "|" in value else []
            for flag in filter(None, [short, long, *(f"{long}={choice}" for choice in choices)]):
                yield f"command {name}", flag


def of_callable(owner, function):
    """A parameter that can be given by its place is listed with that."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_placed = parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
        yield owner, f"{place}:{parameter.name}" if is_placed else parameter.name


def of_class(owner, kind):
    for name in getattr(kind, "_fields", ()) or getattr(kind, "__optional_keys__", ()):
        yield owner, name
    for name, member in vars(kind).items():
        if name.startswith("_") and not (name.endswith("__") and inspect.isfunction(member)):
            continue
        if name not in ("__init__", "__new__", "__getnewargs__", "__repr__"):
            yield owner, name
        if inspect.isfunction(member) and not name.startswith("_"):
            yield from of_callable(f"{owner}.{name}", member)


def of_python():
    for module in riffledb, riffledb.dask:
        for name in module.__all__:
            yield f"python {module.__name__}", name
            member = getattr(module, name)
            describe = of_class if inspect.isclass(member) else of_callable
            yield from describe(f"python {module.__name__}.{name}", member)


PARTS = {"command": of_command, "library": of_library, "python": of_python}


def listed():
    lines = (line.split(": ", 1) for line in LIST.read_text().splitlines())
    return {(owner, item) for owner, items in lines for item in items.split("; ")}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_is_lost(part):
    promised = {entry for entry in listed() if entry[0].startswith(part)}
    assert len(promised) > 50
    assert promised - set(PARTS[part]()) == set()


if __name__ == "__main__":
    owners = defaultdict(list)
    for owner, item in sorted(listed().union(*(find() for find in PARTS.values()))):
        owners[owner].append(item)
    LIST.write_text("".join(f"{owner}: {'; '.join(items)}\n" for owner, items in owners.items()))
