"""XPath beside xmllint, on seeded random documents. RFL_SEED moves all the seeds."""

import os
import random
import re
import subprocess
from pathlib import Path

import pytest
from xpath_samples import Documents, Expressions

SEED = int(os.environ.get("RFL_SEED", "0")) * 100
QUERIES = 60
BREAK = "next expression"


def xmllint(expression, *files):
    """What riffle should print. xmllint puts an attribute's name before its value."""
    command = ["xmllint", "--xpath", f"({expression})", *files]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=False)
    assert set(run.stderr.splitlines()) <= {"XPath set is empty"}, expression
    return re.sub(r'^ \w+="(.*)"$', r"\1", run.stdout, flags=re.MULTILINE)


def compare(riffle, expressions, *files):
    arguments = [part for expression in expressions for part in (expression, f"'{BREAK}'")]
    answers = riffle("xpath", "t", "--", *arguments).split(BREAK + "\n")
    found = 0
    for expression, answer in zip(expressions, answers[:-1], strict=True):
        if answer != xmllint(expression, *files):
            pytest.fail(f"xmllint differs on {expression}")
        found += bool(answer)
    assert found > len(expressions) // 4


def write(name, text):
    Path(name).write_text('<?xml version="1.0" encoding="UTF-8"?>' + text, encoding="utf-8")
    return name


def paths(rng):
    """The document node is left out, as the two print it differently."""
    return [f"({Expressions(rng).path()})[..]" for _ in range(QUERIES)]


def paths_and_wholes(rng):
    wholes = [Expressions(rng).whole() for _ in range(QUERIES // 2)]
    return paths(rng) + [f"{e}[..]" if e.endswith("]") and ") " not in e else e for e in wholes]


@pytest.mark.parametrize("seed", range(4))
def test_one_document(riffle, seed):
    rng = random.Random(SEED + seed)
    name = write("in.xml", Documents(rng).document([3, 20, 70, 70][seed]))
    riffle.run("load", "t", name)
    compare(riffle, paths_and_wholes(rng), name)


@pytest.mark.parametrize("seed", range(10, 13))
def test_records_cut_across_segments(riffle, seed):
    rng = random.Random(SEED + seed)
    name = write("in.xml", Documents(rng).document(50))
    riffle.run("load", "t", name, "--segment-rows", str([2, 7, 20][seed % 10]))
    compare(riffle, paths_and_wholes(rng), name)


@pytest.mark.parametrize("seed", range(20, 22))
def test_several_documents(riffle, seed):
    rng = random.Random(SEED + seed)
    names = [
        write(f"{i}.xml", Documents(rng).document(rng.randrange(1, 30), rng.choice("rra")))
        for i in range(5)
    ]
    riffle.run("load", "t", *names[:3])
    riffle.run("load", "t", *names[3:], "--segment-rows", "9")
    compare(riffle, paths(rng), *names)


@pytest.mark.parametrize("seed", range(30, 33))
def test_after_deletes_and_inserts(riffle, seed):
    rng = random.Random(SEED + seed)
    documents = Documents(rng)
    cut = ["--segment-rows", "15"] if seed % 2 else []
    riffle.run("load", "t", write("in.xml", documents.document(80)), *cut)
    for at in (rng.randrange(30), 0, rng.randrange(30)):
        riffle.run("load", "t", write("more.xml", documents.document(5)), "--at", str(at), *cut)
        riffle.run("query", f'DELETE FROM t WHERE _row % 7 = {at % 7} OR "@i" = {at % 12}')
    Path("out.xml").write_text(riffle("export", "t"), encoding="utf-8")
    compare(riffle, paths_and_wholes(rng), "out.xml")
