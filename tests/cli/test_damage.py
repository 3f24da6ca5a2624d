"""What the command does with a damaged table. tests/damage/ sweeps the bytes."""

import os
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest


@pytest.fixture
def segments(riffle):
    """Adds a table t of the numbers below 300 in three segments, and gives their files in order."""
    files = []
    for first in (0, 100, 200):
        riffle.load("t", numbers(range(first, first + 100)))
        files += set(Path("t").glob("*.segment")) - set(files)
    return files


def numbers(values):
    return "n\n" + "".join(f"{n}\n" for n in values)


def flip(path):
    data = bytearray(path.read_bytes())
    data[40] ^= 1
    path.write_bytes(data)


def test_verify_names_every_damaged_segment_and_its_rows(riffle, segments):
    flip(segments[0])
    segments[2].unlink()
    for threads in ("1", "2", "8"):
        first, second, *_, summary = riffle.fails("verify", "t", "--threads", threads).splitlines()
        assert segments[0].name in first and first.endswith("affects rows 0 to 99")
        assert second.endswith(f"{segments[2]} is missing; this affects rows 200 to 299")
        assert "2 of 3 segments, with 200 of 300 rows" in summary and "--skip-damaged" in summary


def test_the_intact_segments_can_be_exported(riffle, segments):
    assert riffle("export", "t", "--skip-damaged") == numbers(range(300))
    flip(segments[1])
    assert segments[1].name in riffle.fails("export", "t", "-o", "out.csv")
    assert not Path("out.csv").exists()
    out, notice = riffle.run("export", "t", "--skip-damaged")
    assert out == numbers([*range(100), *range(200, 300)])
    assert segments[1].name in notice and notice.endswith("leaving out rows 100 to 199\n")
    segments[0].unlink()
    os.truncate(segments[2], 10)
    assert riffle.run("export", "t", "--skip-damaged")[0] == numbers([])


def test_rows_that_were_updated_or_deleted_are_told_apart(riffle, segments):
    riffle("query", "UPDATE t SET n = -n WHERE n % 10 = 1; DELETE FROM t WHERE n % 10 = 2")
    flip(segments[1])
    assert "this affects 80 of rows 90 to 179" in riffle.fails("verify", "t")
    rest = [n for n in range(300) if n % 10 != 2 and (n // 100 != 1 or n % 10 == 1)]
    out = riffle.run("export", "t", "--skip-damaged")[0]
    assert out == numbers(-n if n % 10 == 1 else n for n in rest)


@pytest.mark.parametrize("harm", [flip, Path.unlink, lambda path: os.truncate(path, 0)])
def test_a_damaged_newest_manifest_is_not_passed_over(riffle, segments, harm):
    newest = Path("t/00000003.manifest")
    harm(newest)
    before = set(Path("t").iterdir())
    for command in ["query", "FROM t"], ["load", "t", "t.csv"], ["vacuum", "t"], ["verify", "t"]:
        message = riffle.fails(*command)
        assert str(newest) in message and "remove" in message and "t/latest" in message
    assert set(Path("t").iterdir()) == before
    newest.unlink(missing_ok=True)
    Path("t/latest").unlink()
    assert riffle("export", "t") == numbers(range(200))


def test_a_file_that_is_cut_while_it_is_mapped_gets_a_message(riffle, many):
    [segment] = Path("many").glob("*.segment")
    with riffle.start("query", "FROM many; FROM many", bufsize=0) as process:
        process.stdout.read(1)  # it has mapped the file, and will wait for the pipe
        os.truncate(segment, 0)
        error = process.communicate()[1]
    assert process.returncode == 2 and b"cut short" in error


@pytest.mark.parametrize("lost", [[0], [3], [-1], [0, 2, 5], [1, 2]])
def test_xml_gives_the_whole_records_of_its_intact_segments(riffle, lost):
    sizes = [25 if n == 9 else n % 4 for n in range(30)]  # record 9 needs several segments
    records = [f'<r n="{n}">{"<i>x</i>" * size}.</r>' for n, size in enumerate(sizes)]
    Path("d.xml").write_text(f"<all v='1'>{''.join(records)}</all>")
    riffle.run("load", "d", "d.xml", "--segment-rows", "10")
    files = sorted(Path("d").glob("*.segment"))
    for number in lost:
        flip(files[number])
    assert "records within" in riffle.fails("verify", "d")

    out, notices = riffle.run("export", "d", "--skip-damaged")
    roots = [ElementTree.fromstring(text) for text in re.split(r"<\?xml.*\?>", out)[1:]]
    found = [int(record.get("n")) for root in roots for record in root]
    assert [len(record) for root in roots for record in root] == [sizes[n] for n in found]
    spans = [range(int(a), int(b) + 1) for a, b in re.findall(r"within (\d+) to (\d+)", notices)]
    assert len(spans) == len(lost) and found == sorted(set(found)) and 10 < len(found) < 30
    assert [n for n in range(30) if n not in found and not any(n in span for span in spans)] == []
    riffle.run("export", "d", "--skip-damaged", "--folder", "out")
    assert len(list(Path("out").iterdir())) == len(roots)
