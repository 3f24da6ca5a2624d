"""Batch encoding and decoding of a column's values."""

from collections.abc import Iterable
from threading import Lock
from typing import Any

from ._engine import native
from ._values import PARSERS, spell, to_bytes, to_list


class Dictionary:
    """The distinct values of a column, in order. A value's code is its rank among them, from 0.

    It shows the table as it was when Connection.dictionary() was called, so its codes hold for as
    long as it lives. Each method takes any iterable, array or series, and answers in a list.
    """

    def __init__(self, column: native.Column) -> None:
        self._column = column
        self._lock = Lock()

    def __len__(self) -> int:
        return self._column.codes

    def __repr__(self) -> str:
        return f"<riffledb.Dictionary of {len(self):,} values>"

    def encode(self, values: Iterable[Any]) -> list[int | None]:
        """The code of each value: None for None, and for a value that the column lacks."""
        texts = [value if type(value) is str else spell(value)[1] for value in to_list(values)]
        with self._lock:
            codes = self._column.encode([to_bytes(text or "") for text in texts])
        return [None if text is None else code for text, code in zip(texts, codes, strict=True)]

    def decode(self, codes: Iterable[int | None]) -> list[Any]:
        """The value of each code: None for None, and for a number that is no code."""
        with self._lock:
            texts = self._column.decode(to_list(codes))
        parse = PARSERS.get(self._column.type)
        return [None if text is None else parse(text) for text in texts] if parse else texts

    def encode_prefixes(self, prefixes: Iterable[str]) -> list[range]:
        """For each prefix, the codes of the values that start with it."""
        with self._lock:
            return self._column.encode_prefixes([to_bytes(text) for text in to_list(prefixes)])

    def encode_suffixes(self, suffixes: Iterable[str]) -> list[list[int]]:
        """For each suffix, the codes of the values that end with it, ascending."""
        with self._lock:
            return self._column.encode_suffixes([to_bytes(text) for text in to_list(suffixes)])
