"""The batches of a result, read from the engine once and given to any number of readers."""

from collections.abc import Iterator
from threading import Lock

from ._engine import Pool, native
from ._errors import CancelledError, Error, InvalidError

KEPT_BYTES = 64 << 20


class Batches:
    """Readers that keep all rows anyway have them kept here too, which shares their memory. For
    the others only the first KEPT_BYTES are, so that a result of any size can be streamed."""

    def __init__(self, cursor: native.Cursor, pool: Pool) -> None:
        self.schema = cursor.schema
        self._cursor: native.Cursor | None = cursor  # None at the end, and after a failure
        self._pool = pool
        self._lock = Lock()
        self._kept: list[native.Batch] = []
        self._kept_bytes = 0
        self._count = 0  # the batches that have been read
        self._failure: tuple[type[Error], str] = (CancelledError, "this result was cancelled")
        self.rows = 0  # in those batches
        self.ended = False

        # Most results are one batch. They fail now, if at all, and hold nothing of the engine's.
        if self._advance(keep=True):
            self._advance(keep=True)

    def _advance(self, *, keep: bool) -> native.Batch | None:
        # The cursor is put back last, so that no exception can leave a gap in the rows.
        cursor, self._cursor = self._cursor, None
        if not cursor:
            raise self._failure[0](self._failure[1])
        try:
            batch = cursor.read()
        except Error as error:
            self._failure = type(error), str(error)
            raise
        if batch is None:
            self.ended = True
            self._pool.give_back(cursor.handle)
            return None
        if self._count == len(self._kept) and (keep or self._kept_bytes < KEPT_BYTES):
            self._kept.append(batch)
            self._kept_bytes += batch.count_bytes()
        self._count += 1
        self.rows += len(batch)
        self._cursor = cursor
        return batch

    def get(self, index: int, *, keep: bool) -> native.Batch | None:
        with self._lock:
            if index < len(self._kept):
                return self._kept[index]
            if index < self._count:
                raise InvalidError(
                    "this result is large and has been streamed, so its rows are gone; run the "
                    "query again, or call to_arrow() first to keep them"
                )
            if self._cursor and self._cursor.handle.cancelled:
                self._cursor = None
            return None if self.ended else self._advance(keep=keep)

    def read(self, *, keep: bool) -> Iterator[native.Batch]:
        index = 0
        while (batch := self.get(index, keep=keep)) is not None:
            yield batch
            index += 1

    def read_all(self) -> list[native.Batch]:
        if self.ended and self._count == len(self._kept):
            return self._kept
        return list(self.read(keep=True))

    def close(self) -> None:
        with self._lock:
            self._cursor = None
            self._failure = InvalidError, "this result is closed"
            self._kept = []
            self._count = 0
            self.ended = False
