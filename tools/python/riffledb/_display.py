"""The first rows of a result, for a terminal and for a notebook."""

import html
import unicodedata
from typing import NamedTuple

_LONGEST_CELL = 60
_NUMBERS = {"integer", "hugeint", "decimal", "float"}


def _cell(value: object) -> str:
    """Shows what could steer a terminal, or cannot be encoded, as an escape."""
    text = "NULL" if value is None else str(value)
    if len(text) > _LONGEST_CELL:
        text = text[: _LONGEST_CELL - 1] + "…"
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


class Preview(NamedTuple):
    names: list[str]
    types: list[str]
    rows: list[tuple[object, ...]]
    note: str

    def text(self) -> str:
        lines = [[_cell(value) for value in row] for row in [self.names, self.types, *self.rows]]
        widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
        lines.insert(2, ["-" * width for width in widths])

        def pad(cell: str, width: int, kind: str) -> str:
            gap = " " * (width - _width(cell))
            return gap + cell if kind in _NUMBERS else cell + gap

        aligned = ("  ".join(map(pad, line, widths, self.types)).rstrip() for line in lines)
        return "\n".join([*aligned, f"({self.note})"])

    def html(self) -> str:
        def tag(name: str, kind: str, content: str) -> str:
            side = "right" if kind in _NUMBERS else "left"
            return f'<{name} style="text-align: {side}">{content}</{name}>'

        def shown(value: object) -> str:
            return "<i>NULL</i>" if value is None else html.escape(_cell(value))

        head = "".join(
            tag("th", kind, f"{shown(name)}<br/><small>{kind}</small>")
            for name, kind in zip(self.names, self.types, strict=True)
        )
        cells = (zip(self.types, row, strict=True) for row in self.rows)
        rows = ("".join(tag("td", kind, shown(value)) for kind, value in row) for row in cells)
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return (
            f"<div><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
            f"<small>{html.escape(self.note)}</small></div>"
        )
