"""Compressed tables that are their own index.

>>> db = riffledb.connect("warehouse")
>>> db.load("hits", "logs/*.csv.gz")
>>> db.query("SELECT host, count(*) FROM hits WHERE status = ? GROUP BY host", [404]).to_pandas()
"""

from . import dask as dask
from ._connection import Connection, LoadSummary, connect
from ._dictionary import Dictionary
from ._engine import native as _loaded
from ._errors import (
    CancelledError,
    ConflictError,
    CorruptError,
    Error,
    FileError,
    InvalidError,
    OutOfMemoryError,
    UnsupportedError,
)
from ._options import LoadOptions
from ._result import Result

__version__: str = _loaded.version

__all__ = [
    "CancelledError",
    "ConflictError",
    "Connection",
    "CorruptError",
    "Dictionary",
    "Error",
    "FileError",
    "InvalidError",
    "LoadOptions",
    "LoadSummary",
    "OutOfMemoryError",
    "Result",
    "UnsupportedError",
    "connect",
]

# Tracebacks, help() and pickles then name the package, and not the private module.
for _name in __all__:
    globals()[_name].__module__ = __name__
