"""Arrow tables as pandas DataFrames. Imported only once both libraries are known to be there."""

import contextlib
from collections.abc import Sequence
from typing import Any

import pandas
import pyarrow

from ._values import Type

_NULLABLE = {pyarrow.int64(): pandas.Int64Dtype(), pyarrow.bool_(): pandas.BooleanDtype()}


def to_pandas(
    table: pyarrow.Table, types: Sequence[int], options: dict[str, Any]
) -> pandas.DataFrame:
    """Whole numbers stay whole numbers. By pyarrow's defaults, a sum would become Decimal objects,
    and a column with a NULL would be rounded to floats."""
    for index, kind in enumerate(types):
        if kind == Type.HUGEINT:
            with contextlib.suppress(pyarrow.ArrowInvalid):
                narrow = table.column(index).cast(pyarrow.int64())
                table = table.set_column(index, table.column_names[index], narrow)
    options.setdefault("date_as_object", False)
    frame = table.to_pandas(**options)
    if "types_mapper" not in options:
        for index, column in enumerate(table.columns):
            if column.null_count and column.type in _NULLABLE:
                frame.isetitem(index, column.to_pandas(types_mapper=_NULLABLE.get).array)
    return frame
