"""Runs a command under perf, and draws its call stacks as a flame graph (after Brendan Gregg).

The stacks are whole only if the command was built with -Dframe_pointers=true.
"""

import argparse
import html
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

WIDTH, ROW_HEIGHT, LETTER_WIDTH, NARROWEST = 1200, 16, 7, 0.5


@dataclass
class Frame:
    samples: int = 0
    callees: dict[str, "Frame"] = field(default_factory=dict)

    def add(self, stack: list[str]) -> None:
        frame = self
        frame.samples += 1
        for name in stack:
            frame = frame.callees.setdefault(name, Frame())
            frame.samples += 1

    def depth(self) -> int:
        return 1 + max((callee.depth() for callee in self.callees.values()), default=0)


def record(command: list[str], frequency: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        data = f"{folder}/perf.data"
        sampling = ["--freq", str(frequency), "--call-graph", "fp", "--no-buildid-cache"]
        subprocess.run(["perf", "record", "-q", *sampling, "-o", data, "--", *command], check=True)
        script = ["perf", "script", "--no-inline", "-i", data, "--fields", "ip,sym"]
        return subprocess.run(script, check=True, stdout=subprocess.PIPE, text=True).stdout


def fold(script: str) -> Frame:
    """A sample is a paragraph with a line for each frame, innermost first: address and name."""
    root = Frame()
    for sample in script.split("\n\n"):
        if lines := sample.strip().splitlines():
            root.add([line.split(maxsplit=1)[-1] for line in reversed(lines)])
    return root


def boxes(name: str, frame: Frame, x: float, y: int, total: int) -> Iterator[str]:
    width = WIDTH * frame.samples / total
    if width < NARROWEST:
        return
    hue = zlib.crc32(name.encode()) % 50
    label = name[: int(width / LETTER_WIDTH)]
    yield (
        f"<g><title>{html.escape(name)}: {frame.samples / total:.1%}</title>"
        f'<rect x="{x:.1f}" y="{y}" width="{width:.1f}" height="{ROW_HEIGHT - 1}" '
        f'fill="hsl({hue},85%,65%)"/>'
        f'<text x="{x + 2:.1f}" y="{y + 11}">{html.escape(label)}</text></g>'
    )
    for callee_name, callee in sorted(frame.callees.items()):
        yield from boxes(callee_name, callee, x, y - ROW_HEIGHT, total)
        x += WIDTH * callee.samples / total


def draw(root: Frame) -> str:
    height = root.depth() * ROW_HEIGHT
    start = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" '
        'font-family="monospace" font-size="11">'
    )
    return "\n".join([start, *boxes("all", root, 0, height - ROW_HEIGHT, root.samples), "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("flame.svg"))
    parser.add_argument("--frequency", type=int, default=4000, help="samples a second")
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    try:
        root = fold(record(arguments.command, arguments.frequency))
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"flame.py: {error}")
    if not root.samples:
        sys.exit("flame.py: the command ended before the first sample")
    arguments.output.write_text(draw(root))
    print(f"{arguments.output}: {root.samples} samples", file=sys.stderr)


if __name__ == "__main__":
    main()
