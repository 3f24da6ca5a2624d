"""Keyword arguments as the engine's options, which have the names of the command's flags."""

import functools
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

from ._engine import native
from ._values import to_bytes

Path: TypeAlias = str | os.PathLike[str]
Options: TypeAlias = list[tuple[str, bytes | None]]


class LoadOptions(TypedDict, total=False):
    """The flags of `riffle load`. Without them, everything is guessed."""

    format: str
    charset: str
    delimiter: str
    quote: str
    header: bool
    skip: int
    trim: bool
    keep_empty_rows: bool
    pattern: str
    year: int
    decimal: Literal["point", "comma"]
    date_order: Literal["dmy", "mdy"]
    type: Mapping[str, str]
    rename: Mapping[str, str]
    file_column: str
    strict_schema: bool
    bad_rows: Path
    replace: bool
    at: int
    sort_by: str | Sequence[str]
    store: Mapping[str, str]
    suffix_index: str | Sequence[str]
    favor: Literal["speed", "size"]
    word_code: str
    word_block: int | str
    segment_rows: int
    chunk_size: int | str


_describe = functools.cache(native.describe_options)


def _spellings(value: object, shape: str | None) -> Iterator[str | None]:
    """The values with which to give an option. `shape` is how help shows one: None for a switch."""
    if shape is None:
        if value:
            yield None
    elif isinstance(value, bool):
        yield "yes" if value else "no"
    elif isinstance(value, Mapping):
        yield from (f"{key}={item}" for key, item in value.items())
    elif isinstance(value, list | tuple | set | frozenset):
        if not shape.endswith(",..."):
            yield from map(str, value)
        elif value:
            yield ",".join(value)
    else:
        yield os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def options_for(call: str, keywords: Mapping[str, object]) -> Options:
    """None leaves an option out. An unknown one is passed on, for the engine to refuse."""
    options: Options = []
    for keyword, value in keywords.items():
        if value is not None:
            name = keyword.replace("_", "-")
            for text in _spellings(value, _describe(call).get(name, "")):
                options.append((name, None if text is None else to_bytes(text)))
    return options
