"""Parquet files as Arrow streams. pyarrow does the reading."""

import contextlib
import datetime
import os
import pathlib
import re
import sys
import urllib.parse
from collections.abc import Iterator

from ._errors import InvalidError, require


def is_parquet(path: str) -> bool:
    """A pipe is left alone. So is a file that cannot be read, for the engine to report."""
    with contextlib.suppress(OSError):
        if pathlib.Path(path).is_file():
            with pathlib.Path(path).open("rb") as file:
                return file.read(5) == b"PAR1\x15"
    return False


def _refuse(error: OSError) -> None:
    raise error


def dataset_files(folder: str) -> list[str]:
    """The files below a folder, if they are Parquet. Writers start the names of their own notes and
    drafts with a dot or an underscore."""
    files: list[str] = []
    for parent, folders, names in os.walk(folder, onerror=_refuse, followlinks=True):
        folders[:] = [n for n in folders if not n.startswith(".") and ("=" in n or n[0] != "_")]
        files += [f"{parent}/{name}" for name in names if not name.startswith((".", "_"))]
    others = [file for file in files if not is_parquet(file)]
    if 0 < len(others) < len(files):
        raise InvalidError(f"{min(others)}: this is not Parquet, as other files in {folder} are")
    return [] if others else sorted(files)


def _partition_value(text: str) -> object:
    """A number or a date only if it is written as it would be printed, so 007 stays text."""
    if text in ("__HIVE_DEFAULT_PARTITION__", "NULL"):
        return None
    if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text):
        return int(text)
    if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
        with contextlib.suppress(ValueError):
            return datetime.date.fromisoformat(text)
    return urllib.parse.unquote(text)


def _partitions(path: str) -> dict[str, object]:
    """Hive's layout keeps some columns only in the names of folders, as in day=2024-02-29."""
    pairs = (part.partition("=") for part in pathlib.Path(path).parent.parts)
    return {urllib.parse.unquote(k): _partition_value(v) for k, equals, v in pairs if k and equals}


def stream(path: str) -> object:
    """The file is open only while it is being read, as a load may have thousands."""
    parquet = require("pyarrow.parquet", f"{path}: loading Parquet")
    arrow = sys.modules["pyarrow"]
    try:
        with arrow.OSFile(path) as file:
            schema = parquet.ParquetFile(file).schema_arrow
    except (arrow.ArrowException, OSError) as error:
        raise InvalidError(f"{path}: {error}") from error
    added = {k: arrow.scalar(v) for k, v in _partitions(path).items() if k not in schema.names}
    for name, value in added.items():
        schema = schema.append(arrow.field(name, value.type))

    def batches() -> Iterator[object]:
        with arrow.OSFile(path) as file:
            for batch in parquet.ParquetFile(file, pre_buffer=False).iter_batches():
                constants = [arrow.repeat(value, len(batch)) for value in added.values()]
                yield arrow.record_batch(batch.columns + constants, schema=schema)

    return arrow.RecordBatchReader.from_batches(schema, batches()).__arrow_c_stream__()
