"""Python's values as the engine spells them, and back."""

import datetime
import decimal
import enum
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ._errors import InvalidError


class Type(enum.IntEnum):
    """riffle_type."""

    NULL = 0
    BOOLEAN = 1
    INTEGER = 2
    DECIMAL = 3
    FLOAT = 4
    DATE = 5
    TIMESTAMP = 6
    TEXT = 7
    HUGEINT = 8


PARSERS: dict[int, Callable[[str], object]] = {
    Type.BOOLEAN: "true".__eq__,
    Type.INTEGER: int,
    Type.DECIMAL: decimal.Decimal,
    Type.FLOAT: float,
    Type.DATE: datetime.date.fromisoformat,
    Type.TIMESTAMP: datetime.datetime.fromisoformat,
    Type.HUGEINT: int,
}


def to_bytes(text: str) -> bytes:
    return str.encode(text, errors="surrogateescape")


def _spell_moment(value: datetime.datetime) -> str:
    if value.utcoffset() is not None:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    if getattr(value, "nanosecond", 0):
        raise InvalidError(f"{value} is finer than a microsecond; round it")
    return value.isoformat(" ")


def spell(value: Any) -> tuple[Type, str | None]:
    if isinstance(value, str):
        return Type.TEXT, value
    if value is None or type(value).__name__ in ("NAType", "NaTType"):  # those of pandas
        return Type.NULL, None
    if isinstance(value, bool):
        return Type.BOOLEAN, "true" if value else "false"
    if isinstance(value, int):
        return Type.INTEGER if -(2**63) <= value < 2**63 else Type.HUGEINT, str(int(value))
    if isinstance(value, float):
        return Type.FLOAT, repr(float(value))
    if isinstance(value, decimal.Decimal):
        return (Type.DECIMAL, f"{value:f}") if value.is_finite() else spell(float(value))
    if isinstance(value, datetime.datetime):
        return Type.TIMESTAMP, _spell_moment(value)
    if isinstance(value, datetime.date):
        return Type.DATE, value.isoformat()
    if hasattr(value, "as_py"):
        return spell(value.as_py())
    if getattr(value, "ndim", None) == 0 and value.dtype.kind in "biufM":
        return spell(_from_numpy(value))
    raise TypeError(
        f"riffle has no type for {type(value).__name__}; it takes None, bool, int, float, Decimal, "
        "str, date and datetime"
    )


def _from_numpy(scalar: Any) -> object:
    """NumPy would give a datetime64 that no datetime can hold as a bare number."""
    if scalar.dtype.kind == "f":
        return float(scalar)
    value = scalar.item()
    if scalar.dtype.kind == "M" and isinstance(value, int):
        rounded = scalar.astype("datetime64[us]")
        value = rounded.item()
        if rounded != scalar or isinstance(value, int):
            raise InvalidError(f"{scalar} is finer than a microsecond, or out of range")
    return value


def to_list(values: Any) -> list[Any]:
    """A new list of the values in any iterable, array or series."""
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise TypeError(f"expected a list of values, not {type(values).__name__}; put it in [ ]")
    if getattr(getattr(values, "dtype", None), "kind", None) != "M":
        for method in "to_pylist", "tolist", "to_list":
            if hasattr(values, method):
                return list(getattr(values, method)())
    return list(values)


def parameters(values: object) -> list[tuple[str | None, int, bytes | None]]:
    named = values.items() if isinstance(values, Mapping) else ((None, v) for v in to_list(values))
    spelt = ((name, *spell(value)) for name, value in named)
    return [(name, kind, None if text is None else to_bytes(text)) for name, kind, text in spelt]
