"""Loads kanjidic and vgmplay: sizes beside gzip, and times beside BaseX and xmllint. Then loads a
document of 2 GB in 512 MiB. Every table's export is compared with its input.

Usage: xml_load.py [--only 'kanjidic|vgmplay|large']
"""

import filecmp
import gzip
import os
import re
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

from corpora import CACHE, corpus
from harness import (
    Riffle,
    argument_parser,
    bytes_under,
    hardware,
    print_row,
    release_build,
    seconds_of,
    times_over,
)

SIZE_TARGET, SPEED_TARGET = 1.1, 4
LARGE_BYTES, LARGE_MEMORY = 2_000_000_000, "512M"


def megabytes(size: int) -> str:
    return f"{size / 1e6:.2f} MB"


def verdict(met: bool) -> str:
    return "yes" if met else "**no**"


def canonical(file: Path) -> bytes:
    command = ["xmllint", "--c14n", "--nowarning", str(file)]
    return subprocess.run(command, capture_output=True, check=True).stdout


def load(riffle: Riffle, name: str, source: Path, *flags: str) -> tuple[float, int]:
    """The seconds of the whole process, and its peak of resident bytes."""
    shutil.rmtree(riffle.folder / name, ignore_errors=True)
    done = []
    arguments = ["load", name, str(source), *flags]
    seconds = seconds_of(lambda: done.append(riffle.run(*arguments, wrapper=["time", "-f%M"])))
    return seconds, 1024 * int(done[0].stderr.split()[-1])


def basex_load(folder: Path, source: Path) -> tuple[float, int]:
    """The seconds that BaseX reports, which leave out Java's start, and its database's bytes."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    environment = os.environ | {"JAVA_ARGS": f"-Dorg.basex.path={folder}/"}
    command = ["basex", "-v", "-cSET CHOP false", f"-cCREATE DB corpus {source}"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    reported = re.findall(r"created in ([\d.]+) ms", done.stdout + done.stderr)[0]
    return float(reported) / 1000, bytes_under(folder / "data")


def compare(riffle: Riffle, name: str, runs: int) -> bool:
    source, exported = corpus(f"{name}.xml"), riffle.folder / f"{name}.xml"
    ours = statistics.median(load(riffle, name, source)[0] for _ in range(runs))
    theirs = [basex_load(riffle.folder.with_name("basex-load"), source) for _ in range(runs)]
    basex = statistics.median(seconds for seconds, _ in theirs)
    parse = seconds_of(lambda: subprocess.run(["xmllint", "--noout", source], check=True))
    export = seconds_of(lambda: riffle.run("export", name, "-o", str(exported)))
    stored = bytes_under(riffle.folder / name)
    packed = len(gzip.compress(source.read_bytes(), 6))
    sizes = [megabytes(size) for size in (source.stat().st_size, packed, theirs[0][1], stored)]
    print_row(
        [name, *sizes, times_over(stored / packed), verdict(stored <= SIZE_TARGET * packed)]
        + [f"{seconds:.2f} s" for seconds in (parse, basex, ours)]
        + [times_over(basex / ours), verdict(basex >= SPEED_TARGET * ours), f"{export:.2f} s"]
    )
    return canonical(exported) == canonical(source)


def large_document(riffle: Riffle) -> Path:
    """Copies of vgmplay's records, three levels below the root, spelt as riffle exports them."""
    target = CACHE / "large.xml"
    if not target.exists():
        load(riffle, "vgmplay", corpus("vgmplay.xml"))
        text = riffle.run("export", "vgmplay").stdout
        records = text[text.index("<software ") : text.rindex("</softwarelist>")].encode()
        partial = target.with_suffix(".partial")
        with partial.open("wb") as out:
            out.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<dump><all><list>')
            for copy in range(-(-LARGE_BYTES // len(records))):
                out.write(re.sub(rb'( sha1=")...', rb"\g<1>%03x" % copy, records))
            out.write(b"</list></all></dump>\n")
        partial.rename(target)
    return target


def load_large(riffle: Riffle) -> bool:
    source, exported = large_document(riffle), riffle.folder / "large.xml"
    limit = f"--memory={LARGE_MEMORY}"
    seconds, peak = load(riffle, "large", source, limit)
    export = seconds_of(lambda: riffle.run("export", "large", "-o", str(exported), limit))
    is_same = filecmp.cmp(source, exported, shallow=False)
    exported.unlink()
    segments = len(list((riffle.folder / "large").glob("*.segment")))
    print(
        f"\n{megabytes(source.stat().st_size)} with {limit}: loaded in {seconds:.1f} s with a peak "
        f"of {peak / 2**20:.0f} MiB, as {megabytes(bytes_under(riffle.folder / 'large'))} in "
        f"{segments} segments; exported in {export:.1f} s"
    )
    return is_same


def main() -> None:
    parser = argument_parser(__doc__)
    parser.set_defaults(runs=3)
    arguments = parser.parse_args()
    command = arguments.riffle or release_build()
    riffle = Riffle(command, arguments.work / "xml-load", [f"--threads={arguments.threads}"])
    print(f"{hardware()}; {arguments.threads} threads\n")
    columns = ["corpus", "XML", "gzip", "BaseX", "riffle", "of gzip", "met"]
    columns += ["xmllint", "BaseX", "riffle", "ratio", "met", "export"]
    print_row(columns)
    print_row(["---"] + ["---:"] * (len(columns) - 1))
    wanted = [name for name in ("kanjidic", "vgmplay", "large") if re.search(arguments.only, name)]
    for name in wanted:
        if not (load_large(riffle) if name == "large" else compare(riffle, name, arguments.runs)):
            sys.exit(f"the export of {name} differs from its input")


if __name__ == "__main__":
    main()
