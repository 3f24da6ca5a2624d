"""A query's rows, and the forms in which they can be had."""

from __future__ import annotations

import contextlib
import itertools
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, BinaryIO, Self, TypeAlias, cast

from . import _display
from ._batches import Batches
from ._engine import Pool, native
from ._errors import Error, InvalidError, require
from ._files import writing
from ._options import Path
from ._values import Type

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

Row: TypeAlias = tuple[Any, ...]

_SHOWN_ROWS = 20
_ROWS_AT_ONCE = 1024
_ROW_GROUP_ROWS = 1 << 20
_ROW_GROUP_BYTES = 128 << 20


class _Rows(Iterator[Row]):
    """Not a generator, which would seem to have ended once it had raised an exception."""

    def __init__(self, batches: Batches, step: int = _ROWS_AT_ONCE) -> None:
        self._batches = batches
        self._step = step
        self._index = self._begin = 0  # the batch, and the row in it, that come after `_ready`
        self._batch: native.Batch | None = None
        self._ready: list[Row] = []  # the next one last

    def __next__(self) -> Row:
        while not self._ready:
            if self._batch is None:
                self._batch = self._batches.get(self._index, keep=False)
            if self._batch is None:
                raise StopIteration
            self._ready = self._batch.rows(self._begin, self._begin + self._step)[::-1]
            self._begin += self._step
            if self._begin >= len(self._batch):
                self._batch, self._index, self._begin = None, self._index + 1, 0
        return self._ready.pop()


def _row_groups(batches: Iterator[native.Batch]) -> Iterator[list[native.Batch]]:
    group: list[native.Batch] = []
    rows = size = 0
    for batch in batches:
        if group and (rows + len(batch) > _ROW_GROUP_ROWS or size > _ROW_GROUP_BYTES):
            yield group
            group, rows, size = [], 0, 0
        group.append(batch)
        rows += len(batch)
        size += batch.count_bytes()
    if group:
        yield group


class Result:
    """The rows of a query, from the tables as they were when it started.

    Rows are computed as they are needed, and can be read any number of times. The exception is a
    result of more than 64 MiB that has been streamed: by a loop, fetchone(), to_parquet(), or
    another library through __arrow_c_stream__. Its rows were dropped to bound the memory.
    """

    def __init__(self, cursor: native.Cursor, pool: Pool) -> None:
        self._batches = Batches(cursor, pool)
        self._rest: Iterator[Row] | None = None  # what fetchone() has left

    @property
    def columns(self) -> list[str]:
        """The columns' names."""
        return list(self._batches.schema.names)

    @property
    def types(self) -> list[str]:
        """The columns' types: text, integer, hugeint, decimal, float, boolean, date, timestamp, or
        null."""
        return [Type(number).name.lower() for number in self._batches.schema.types]

    def __iter__(self) -> Iterator[Row]:
        """Streams the rows, as tuples."""
        return self._rest or _Rows(self._batches)

    def fetchall(self) -> list[Row]:
        """All rows, as tuples."""
        if self._rest:
            return list(self._rest)
        rows: list[Row] = []
        for batch in self._batches.read_all():
            rows += batch.rows(0, sys.maxsize)
        return rows

    def fetchone(self) -> Row | None:
        """The next row, or None. Later calls of the fetch methods, and loops, go on after it."""
        self._rest = iter(self)
        return next(self._rest, None)

    def fetchmany(self, size: int) -> list[Row]:
        """The next rows, as `size` calls of fetchone() would give them."""
        self._rest = iter(self)
        return list(itertools.islice(self._rest, size))

    def scalar(self) -> Any:
        """The value of a result that has one row and one column."""
        rows = self._head(2)
        if len(rows) != 1 or len(rows[0]) != 1:
            found = ("no row", f"{len(self.columns)} columns", "several rows")[len(rows)]
            raise InvalidError(f"scalar() needs one row of one column, but the result has {found}")
        return rows[0][0]

    def __arrow_c_schema__(self) -> object:
        return self._batches.schema.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Streams the rows to any library that speaks Arrow, in the result's own types."""
        return self._batches.schema.stream(self._batches.read(keep=False))

    def to_arrow(self) -> pyarrow.Table:
        """All rows as a pyarrow Table, which shares the result's memory."""
        arrow = require("pyarrow", "to_arrow()")
        self._batches.read_all()  # so that a failure is riffle's exception, and not pyarrow's
        return cast("pyarrow.Table", arrow.RecordBatchReader.from_stream(self).read_all())

    def to_pandas(self, **options: Any) -> pandas.DataFrame:
        """All rows as a pandas DataFrame. The options are those of pyarrow's Table.to_pandas()."""
        require("pyarrow", "to_pandas()")
        require("pandas", "to_pandas()")
        from ._frames import to_pandas

        return to_pandas(self.to_arrow(), self._batches.schema.types, options)

    def to_polars(self) -> polars.DataFrame:
        """All rows as a Polars DataFrame. This needs no pyarrow."""
        library = require("polars", "to_polars()")
        self._batches.read_all()
        frame = library.DataFrame(self)
        for name, kind in zip(frame.columns, self._batches.schema.types, strict=True):
            if kind == Type.HUGEINT:  # a sum, which Arrow has as a decimal; most fit in 64 bits
                with contextlib.suppress(library.exceptions.PolarsError):
                    frame = frame.with_columns(frame[name].cast(library.Int64))
        return cast("polars.DataFrame", frame)

    def to_parquet(self, file: Path | BinaryIO, **options: Any) -> None:
        """Streams the rows to a Parquet file, which appears only once it is whole. The options are
        those of pyarrow's ParquetWriter, and `compression` is zstd unless given."""
        parquet = require("pyarrow.parquet", "to_parquet()")
        arrow = sys.modules["pyarrow"]
        options.setdefault("compression", "zstd")
        with (
            writing(file) as opened,
            parquet.ParquetWriter(opened, arrow.schema(self), **options) as writer,
        ):
            for group in _row_groups(self._batches.read(keep=False)):
                writer.write_table(arrow.Table.from_batches(map(arrow.record_batch, group)))

    def close(self) -> None:
        """Frees the rows and stops the query, as dropping the last reference does."""
        self._rest = None
        self._batches.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _head(self, count: int) -> list[Row]:
        return list(itertools.islice(_Rows(self._batches, count), count))

    def _preview(self) -> _display.Preview:
        try:
            rows = self._head(_SHOWN_ROWS + 1)
        except Error as error:
            return _display.Preview(self.columns, self.types, [], str(error))
        total = self._batches.rows
        if len(rows) <= _SHOWN_ROWS:
            note = "1 row" if total == 1 else f"{total} rows"
        elif self._batches.ended:
            note = f"the first {_SHOWN_ROWS} of {total:,} rows"
        else:
            note = f"the first {_SHOWN_ROWS} of at least {total:,} rows"
        return _display.Preview(self.columns, self.types, rows[:_SHOWN_ROWS], note)

    def __repr__(self) -> str:
        return self._preview().text()

    def _repr_html_(self) -> str:
        return self._preview().html()
