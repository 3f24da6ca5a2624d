"""What a load can read, and how a file is written."""

import contextlib
import glob
import importlib
import io
import os
import pathlib
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO, Protocol, TypeAlias

from ._errors import InvalidError
from ._options import Path


class ArrowStream(Protocol):
    """A table, a reader or a DataFrame of any library that speaks Arrow, or a riffle result."""

    def __arrow_c_stream__(self) -> object: ...


Source: TypeAlias = Path | ArrowStream | Iterable[Path | ArrowStream]
Input: TypeAlias = tuple[bytes, object]  # a path and None, or a name and a stream's capsule


def require(module: str, purpose: str) -> Any:
    """Imports an optional library."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        if error.name != package:
            raise
        raise ModuleNotFoundError(f"{purpose} needs {package}: pip install {package}") from None


def expand(path: Path) -> list[str]:
    """The files that a pattern matches, in order, unless a file has that very name."""
    name = os.fspath(path)
    if os.path.lexists(name):
        return [name]
    name = os.path.expanduser(name)  # noqa: PTH111
    return sorted(glob.glob(name, recursive=True)) or [name]  # noqa: PTH207


def _is_parquet(path: pathlib.Path) -> bool:
    """A pipe is left alone. So is a file that cannot be read, for the engine to report."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(5) == b"PAR1\x15"
    return False


def _parquet_stream(path: str) -> object:
    """The file is open only while it is being read, as a load may have thousands."""
    parquet = require("pyarrow.parquet", f"{path}: loading Parquet")
    pyarrow = sys.modules["pyarrow"]

    def batches() -> Iterator[object]:
        with pyarrow.OSFile(path) as file:
            yield from parquet.ParquetFile(file).iter_batches()

    try:
        with pyarrow.OSFile(path) as file:
            schema = parquet.ParquetFile(file).schema_arrow
    except (pyarrow.ArrowException, OSError) as error:
        raise InvalidError(f"{path}: {error}") from error
    return pyarrow.RecordBatchReader.from_batches(schema, batches()).__arrow_c_stream__()


def _without_index(frame: Any) -> Any:
    """A pandas index becomes columns, unless it merely numbers the rows."""
    numbers_rows = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    return frame.reset_index(drop=numbers_rows)


def inputs_of(source: object, *, sniff: bool = True) -> Iterator[Input]:
    """With `sniff`, a Parquet file is known by its first bytes and read by pyarrow."""
    if isinstance(source, str | os.PathLike):
        for path in expand(source):
            is_parquet = sniff and _is_parquet(pathlib.Path(path))
            yield os.fsencode(path), _parquet_stream(path) if is_parquet else None
    elif hasattr(source, "__arrow_c_stream__"):
        is_pandas = isinstance(source, getattr(sys.modules.get("pandas"), "DataFrame", ()))
        stream = (_without_index(source) if is_pandas else source).__arrow_c_stream__()
        yield type(source).__name__.encode(), stream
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
