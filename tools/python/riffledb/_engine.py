"""Loads the extension module, and lends out its handles."""

import contextlib
import logging
import os
import weakref
from collections.abc import Iterator

from ._errors import InvalidError

__all__ = ["Pool", "native"]


@contextlib.contextmanager
def _brief_spinning() -> Iterator[None]:
    """OpenMP reads its settings when it is loaded. By its own, idle threads spin for many
    milliseconds, on cores that the host program has other uses for."""
    unset = not {"OMP_WAIT_POLICY", "GOMP_SPINCOUNT"} & os.environ.keys()
    if unset:
        os.environ["GOMP_SPINCOUNT"] = "3000"
    try:
        yield
    finally:
        if unset:
            del os.environ["GOMP_SPINCOUNT"]


with _brief_spinning():
    from . import _native as native

_MOST_IDLE = 4


def _log_notice(message: bytes) -> None:
    logging.getLogger("riffledb").warning("%s", message.decode(errors="backslashreplace"))


class Pool:
    """A handle serves one call or one unfinished result, so each of those takes its own. Nothing
    waits for a lock: not another thread, not a load that reads a query, and not a forked child."""

    def __init__(self, folder: bytes, options: list[tuple[str, bytes | None]]) -> None:
        self._folder = folder
        self._options = options
        self._closed = False
        self._handles: list[weakref.ref[native.Handle]] = []
        self._idle = [self._open()]

    def open_private(self) -> native.Handle:
        """A handle that the pool forgets."""
        if self._closed:
            raise InvalidError("the connection is closed")
        return native.Handle(self._folder, self._options, _log_notice)

    def _open(self) -> native.Handle:
        handle = self.open_private()
        self._handles.append(weakref.ref(handle, self._handles.remove))
        return handle

    def take(self) -> native.Handle:
        try:
            handle = self._idle.pop()
        except IndexError:
            handle = None
        handle = handle or self._open()
        handle.cancelled = False
        return handle

    def give_back(self, handle: native.Handle) -> None:
        """One that is not given back closes with its last reference."""
        if not self._closed and len(self._idle) < _MOST_IDLE:
            self._idle.append(handle)

    @contextlib.contextmanager
    def borrow(self) -> Iterator[native.Handle]:
        handle = self.take()
        yield handle
        self.give_back(handle)

    def cancel(self) -> None:
        for reference in self._handles.copy():
            if handle := reference():
                handle.cancel()

    def close_idle(self) -> None:
        """Lets go of the commits that idle handles keep mapped."""
        self._idle.clear()

    def close(self) -> None:
        self._closed = True
        self.close_idle()
