"""What a load can read, and how a file is written."""

import contextlib
import glob
import io
import os
import pathlib
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO, Protocol, TypeAlias

from . import _parquet
from ._options import Path


class ArrowStream(Protocol):
    """A table, a reader or a DataFrame of any library that speaks Arrow, or a riffle result."""

    def __arrow_c_stream__(self) -> object: ...


Source: TypeAlias = Path | ArrowStream | Iterable[Path | ArrowStream]
Input: TypeAlias = tuple[bytes, object]  # a path and None, or a name and a stream's capsule


def expand(path: Path) -> list[str]:
    """The files that a pattern matches, in order, unless one has that very name. A folder of
    Parquet files stands for them."""
    name = os.fspath(path)
    matches = [name]
    if not os.path.lexists(name):
        name = os.path.expanduser(name)  # noqa: PTH111
        matches = sorted(glob.glob(name, recursive=True))  # noqa: PTH207
    files: list[str] = []
    for match in matches:
        if not pathlib.Path(match).is_dir():
            files.append(match)
        elif "**" not in name:  # which has matched the files below it too
            files += _parquet.dataset_files(match) or [match]
    return files or [name]


def _without_index(frame: Any) -> Any:
    """A pandas index becomes columns, unless it merely numbers the rows."""
    numbers_rows = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    return frame.reset_index(drop=numbers_rows)


def _type(module: str, name: str) -> Any:
    """For isinstance. A library that has not been imported has made no object."""
    return getattr(sys.modules.get(module), name, ())


def inputs_of(source: Any, *, sniff: bool = True) -> Iterator[Input]:
    """With `sniff`, a Parquet file is known by its first bytes and read by pyarrow."""
    if isinstance(source, str | os.PathLike):
        for path in expand(source):
            is_parquet = sniff and _parquet.is_parquet(path)
            yield os.fsencode(path), _parquet.stream(path) if is_parquet else None
    elif hasattr(source, "__arrow_c_stream__"):
        is_pandas = isinstance(source, _type("pandas", "DataFrame"))
        stream = (_without_index(source) if is_pandas else source).__arrow_c_stream__()
        yield type(source).__name__.encode(), stream
    elif isinstance(source, _type("pyarrow.dataset", "Dataset")):
        yield b"Dataset", source.scanner().to_reader().__arrow_c_stream__()
    elif isinstance(source, Iterable) and not isinstance(source, bytes | Mapping | io.IOBase):
        for item in source:
            yield from inputs_of(item, sniff=sniff)
    else:
        raise TypeError(
            f"cannot load from {type(source).__name__}; give a path, a DataFrame or anything else "
            "that has __arrow_c_stream__, or a list of those"
        )


@contextlib.contextmanager
def writing(target: Path | BinaryIO) -> Iterator[BinaryIO]:
    """A file that takes the place of the one at a path only once it is whole. An open file, a
    device or a pipe is written in place."""
    if isinstance(target, io.RawIOBase):  # which may take only a part of each write
        buffered = io.BufferedWriter(target)
        try:
            yield buffered
        finally:
            buffered.detach()
        return
    if not isinstance(target, str | os.PathLike):
        yield target
        return
    path = pathlib.Path(target).expanduser()
    if path.exists() and not path.is_file():
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    draft = path.with_name(f".riffle-{os.urandom(8).hex()}")
    try:
        with draft.open("xb") as file:
            if path.exists():
                shutil.copymode(path, draft)
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
