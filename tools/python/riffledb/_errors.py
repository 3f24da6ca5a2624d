"""An exception for each of the engine's statuses."""

import importlib
import signal
from typing import Any


class Error(Exception):
    """The base of riffle's exceptions. A call that fails leaves every table as it was."""


class InvalidError(Error, ValueError):
    """Bad input: a row, a query or an option."""


class CorruptError(Error):
    """A stored table is damaged."""


class UnsupportedError(Error):
    """Valid, but beyond this version."""


class FileError(Error, OSError):
    """A file could not be read or written."""


class OutOfMemoryError(Error, MemoryError):
    """The call needs more memory than the connection or the machine allows."""


class CancelledError(Error):
    """Connection.cancel() or a signal has stopped the call."""


class ConflictError(Error):
    """Another writer's commit rules this one out. Trying again may succeed."""


_BY_STATUS: dict[int, type[Error]] = {
    1: InvalidError,
    2: CorruptError,
    3: UnsupportedError,
    4: FileError,
    5: OutOfMemoryError,
    6: CancelledError,
    7: ConflictError,
}


def for_status(status: int, message: bytes) -> Error:
    return _BY_STATUS.get(status, Error)(message.decode(errors="backslashreplace"))


def for_interrupt() -> BaseException:
    """For a call that Ctrl-C has stopped, when no exception is left from Python's handler: either
    it raises none, or the library that was feeding a load has caught it."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        return KeyboardInterrupt()
    return CancelledError("cancelled by SIGINT")


def require(module: str, purpose: str) -> Any:
    """Imports an optional library, or says how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        if error.name != package:
            raise
        raise ModuleNotFoundError(f"{purpose} needs {package}: pip install {package}") from None
