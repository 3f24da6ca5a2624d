"""A folder of tables, and all that can be done with them."""

import operator
import os
import pathlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple, Self, Unpack

from ._dictionary import Dictionary
from ._engine import Pool, native
from ._errors import FileError, InvalidError, OutOfMemoryError
from ._files import Source, inputs_of, writing
from ._options import LoadOptions, Path, options_for
from ._result import Result
from ._values import parameters, to_bytes


class LoadSummary(NamedTuple):
    """What a load has added. All but `commit` are 0 if the table had its batch id already."""

    rows: int
    input_bytes: int
    stored_bytes: int
    segments: int
    commit: int


def connect(
    folder: Path = ".",
    *,
    threads: int | None = None,
    memory: int | str | None = None,
    temp_dir: Path | None = None,
    isa: str | None = None,
) -> "Connection":
    """Opens a folder of tables, and makes it if there is none.

    `threads` and `memory`, in bytes or as in "4G", bound each call. By default a call uses all the
    processors that the process may, and three quarters of the memory at most. What does not fit
    goes to `temp_dir`.
    """
    return Connection(folder, threads=threads, memory=memory, temp_dir=temp_dir, isa=isa)


def make_folder(folder: pathlib.Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot create the folder {folder}: {error.strerror}") from None


class Connection:
    """Made by connect(). Threads may share it, and their calls run side by side. It works on in a
    forked child, and pickles as its folder and settings.

    A table is named by its path from the folder. Other paths are taken from the working directory.
    Options are the command's flags, with underscores for dashes.
    """

    def __init__(self, folder: Path = ".", **settings: object) -> None:
        self._folder = pathlib.Path(folder).expanduser().absolute()
        self._settings = settings
        self._pool = Pool(os.fsencode(self._folder), options_for("open", settings))
        make_folder(self._folder)

    @property
    def folder(self) -> pathlib.Path:
        return self._folder

    def __repr__(self) -> str:
        return f"<riffledb.Connection to {str(self._folder)!r}>"

    def __getstate__(self) -> tuple[pathlib.Path, dict[str, object]]:
        return self._folder, self._settings

    def __setstate__(self, state: tuple[pathlib.Path, dict[str, object]]) -> None:
        Connection.__init__(self, state[0], **state[1])

    def close(self) -> None:
        """Lets go of the tables. Results and dictionaries stay usable."""
        self._pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def cancel(self) -> None:
        """Stops the calls that are running, in any thread, and the results that are unfinished.
        They raise CancelledError. Later calls are not affected."""
        self._pool.cancel()

    # ---- Reading ----

    def query(
        self,
        sql: str,
        params: Sequence[Any] | Mapping[str, Any] | None = None,
        *,
        dictionaries: bool = False,
    ) -> Result:
        """Runs SQL. `params` is a sequence for `?` and `$1`, or a mapping for `$name`.

        Without parameters there may be several statements, and the result is the last one's. With
        `dictionaries`, text that is stored in a dictionary reaches Arrow as a dictionary array, and
        so pandas and Polars as a categorical.
        """
        text = to_bytes(sql)
        values = [] if params is None else parameters(params)
        options = options_for("query", {"dictionaries": True}) if dictionaries else []
        offset = 0 if not values and b";" in text else -1
        result = None
        while True:
            handle = self._pool.take()
            cursor, offset = handle.query(text, offset, values, options)
            if not cursor:
                self._pool.give_back(handle)
                break
            result = Result(cursor, self._pool)
            if offset < 0:
                break
        if result is None:
            raise InvalidError("the query is empty")
        return result

    def search(
        self,
        table: Path,
        phrase: str,
        *more: str,
        ignore_case: bool = False,
        prefix: bool = False,
        count: bool = False,
        words: int | None = None,
        column: str | None = None,
        rows: tuple[int, int] | None = None,
    ) -> Result:
        """The lines that have all the phrases as whole words: file, line, text and crlf.

        `prefix` lets each phrase's last word go on. `count` gives only the number of lines, and
        `words` only the first match with that many words on each side. `rows` is (begin, end).
        """
        keywords = {
            "and": more,
            "ignore_case": ignore_case,
            "prefix": prefix,
            "count": count,
            "words": words,
            "column": column,
            "rows": rows and "{}:{}".format(*rows),
            "with_filename": True,
        }
        options = options_for("search", keywords)
        cursor = self._pool.take().search(os.fsencode(table), to_bytes(phrase), options)
        return Result(cursor, self._pool)

    def words(
        self,
        table: Path,
        *,
        top: int | None = None,
        where: str | None = None,
        column: str | None = None,
    ) -> Result:
        """The most frequent words and their counts, in the rows that meet an SQL condition."""
        options = options_for("words", {"top": top, "where": where, "column": column})
        return Result(self._pool.take().words(os.fsencode(table), options), self._pool)

    def xpath(
        self,
        table: Path,
        expression: str,
        *,
        values: bool = False,
        namespaces: Mapping[str, str] | None = None,
    ) -> Result:
        """Evaluates XPath 1.0 on a table of XML: a row for each node, or one with a number, a
        string or a boolean. Elements come as XML, or with `values` as their text. `namespaces` maps
        prefixes to URIs."""
        options = options_for("xpath", {"values": values, "ns": namespaces})
        cursor = self._pool.take().xpath(os.fsencode(table), to_bytes(expression), options)
        return Result(cursor, self._pool)

    def dictionary(self, table: Path, column: str) -> Dictionary:
        """For turning a column's values into dense, ordered codes and back, many at a time."""
        handle = self._pool.open_private()
        return Dictionary(native.Column(handle, os.fsencode(table), to_bytes(column)))

    def tables(self) -> list[str]:
        """The names of the tables in the folder."""
        return [row[0] for row in self.query("SHOW TABLES")]

    def info(self, table: Path) -> Result:
        """A row for each column: its type, encoding, distinct values, NULLs and size."""
        return Result(self._pool.take().info(os.fsencode(table)), self._pool)

    def export(
        self,
        table: Path,
        file: Path | BinaryIO,
        *,
        format: str | None = None,
        spreadsheet_safe: bool = False,
        skip_damaged: bool = False,
    ) -> None:
        """Writes every row as text, by default in the form in which the data came. A file at a path
        appears only once it is whole. Given a folder, a table of text writes its files there."""
        is_folder = isinstance(file, str | os.PathLike) and pathlib.Path(file).is_dir()
        keywords = {
            "format": format,
            "spreadsheet_safe": spreadsheet_safe,
            "skip_damaged": skip_damaged,
            "folder": file if is_folder else None,
        }
        with writing(os.devnull if is_folder else file) as opened, self._pool.borrow() as handle:
            handle.export(os.fsencode(table), options_for("export", keywords), opened.write)

    # ---- Changing: each is one commit ----

    def load(
        self,
        table: Path,
        source: Source,
        batch_id: str | None = None,
        *,
        progress: Callable[[int, int], object] | None = None,
        **options: Unpack[LoadOptions],
    ) -> LoadSummary:
        """Creates a table or appends to it.

        `source` is a file, a pattern such as "logs/*.gz", or a folder of Parquet; a DataFrame or
        anything else that has __arrow_c_stream__; or a list of those. A load with a `batch_id` that
        the table has had does nothing, so it is safe to repeat. `progress` gets the bytes done and
        their total, which is 0 if it is not known.
        """
        if "dry_run" in options:
            raise TypeError("load() takes no dry_run; call dry_run() instead")
        summary = self._load(table, source, {"batch_id": batch_id, **options}, progress)
        (row,) = summary.fetchall()
        return LoadSummary(*row[: len(LoadSummary._fields)])

    def dry_run(self, table: Path, source: Source, **options: Unpack[LoadOptions]) -> Result:
        """Reads the source as load() would, stores nothing, and gives the guesses and the types."""
        return self._load(table, source, {"dry_run": True, **options}, None)

    def _load(
        self,
        table: Path,
        source: Source,
        keywords: dict[str, object],
        progress: Callable[[int, int], object] | None,
    ) -> Result:
        if keywords.get("format") == "parquet":
            del keywords["format"]
        inputs = list(inputs_of(source, sniff=not keywords.get("format")))
        options = options_for("load", keywords)
        cursor = self._pool.take().load(os.fsencode(table), inputs, options, progress)
        if not cursor:
            raise OutOfMemoryError("the rows are loaded, but no memory is left for the summary")
        return Result(cursor, self._pool)

    def merge(
        self,
        table: Path,
        sources: Path | Iterable[Path],
        batch_id: str | None = None,
        *,
        at: int | None = None,
    ) -> None:
        """Adds other tables' rows without encoding them again: at the end, or before a row."""
        names = [sources] if isinstance(sources, str | os.PathLike) else sources
        options = options_for("merge", {"at": at, "batch_id": batch_id})
        with self._pool.borrow() as handle:
            handle.merge(os.fsencode(table), [os.fsencode(name) for name in names], options)

    def compact(
        self,
        table: Path,
        *,
        sort_by: str | Sequence[str] | None = None,
        segment_rows: int | None = None,
    ) -> None:
        """Joins small segments and drops deleted rows."""
        options = options_for("compact", {"sort_by": sort_by, "segment_rows": segment_rows})
        with self._pool.borrow() as handle:
            handle.compact(os.fsencode(table), options)

    def rollback(self, table: Path, commit: int) -> None:
        """Makes the table what it was at an earlier commit, by a new one."""
        if not 0 <= commit < 2**63:
            raise InvalidError(f"there is no commit {commit}; history() lists them")
        with self._pool.borrow() as handle:
            handle.rollback(os.fsencode(table), operator.index(commit))

    # ---- Upkeep ----

    def history(self, table: Path) -> Result:
        """A row for each commit that is kept: commit, time, operation, rows, segments, batch_id."""
        return Result(self._pool.take().history(os.fsencode(table)), self._pool)

    def vacuum(self, table: Path, *, keep: int | None = None) -> None:
        """Frees the space of all commits but the newest `keep`, by default 1, and those in use."""
        self._pool.close_idle()
        with self._pool.borrow() as handle:
            handle.vacuum(os.fsencode(table), options_for("vacuum", {"keep": keep}))

    def verify(self, table: Path) -> None:
        """Checks every checksum and structure, and raises CorruptError at the first fault."""
        with self._pool.borrow() as handle:
            handle.verify(os.fsencode(table))
