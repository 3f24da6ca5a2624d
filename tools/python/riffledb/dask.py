"""Loads, queries and compactions on the workers of a Dask cluster.

>>> client = distributed.Client("tcp://scheduler:8786")
>>> riffledb.dask.load(client, "warehouse/hits", "logs/*.csv.gz")
>>> riffledb.dask.query(client, "warehouse", "SELECT host, count(*) FROM hits GROUP BY host")

This process and every worker must see the same files under the same absolute paths. The engine
cuts the work into tasks, and Dask runs them, again if a worker dies. Only this process commits.
"""

from __future__ import annotations

import contextlib
import io
import os
import pathlib
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from ._connection import LoadSummary, make_folder
from ._engine import Pool, native
from ._errors import InvalidError, OutOfMemoryError, require
from ._files import expand, inputs_of
from ._options import LoadOptions, Path, options_for
from ._result import Result
from ._values import parameters, to_bytes

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["compact", "load", "query"]

# More than one, so that a slow or lost worker holds up only a part of its share.
_TASKS_PER_THREAD = 2


class _Resources(TypedDict):
    threads: int
    memory: int | str | None


# ---- On a worker ----


def _worker() -> Any:
    return require("distributed", "riffledb.dask").get_worker()


def _default_memory(threads: int) -> int:
    """Half of a task's share of its worker's limit, or else of the machine. The rest is for
    outputs, and for mapped pages, which Dask counts."""
    worker = _worker()
    if limit := worker.memory_manager.memory_limit:
        return int(limit // worker.state.nthreads // 2)
    cores = require("dask.system", "riffledb.dask").CPU_COUNT
    machine = require("distributed.system", "riffledb.dask").MEMORY_LIMIT
    return int(machine * min(threads, cores) // cores // 2)


def _run(order: bytes, resources: _Resources, files: list[str], *inputs: bytes) -> bytes:
    """Each task has a handle of its own, so an idle worker holds no commit back from a vacuum.
    `files` are those of a load that may be Parquet."""
    settings = {
        "threads": resources["threads"],
        "memory": resources["memory"] or _default_memory(resources["threads"]),
        "temp_dir": _worker().local_directory,
    }
    handle = Pool(b".", options_for("open", settings)).take()
    streams = [stream for _, stream in inputs_of(files)]
    output = io.BytesIO()
    native.Job.run(handle, order, list(inputs), streams, output.write)
    return output.getvalue()


# ---- On the client ----


def _width(client: Any, tasks: int | None) -> int:
    if tasks is None:
        return _TASKS_PER_THREAD * max(1, sum(client.nthreads().values()))
    if tasks < 1:
        raise InvalidError(f"tasks must be at least 1, not {tasks}")
    return tasks


def _submit(
    client: Any, job: native.Job, name: str, resources: _Resources, paths: Sequence[str]
) -> list[Any]:
    """Gives the futures of the final tasks only, so that Dask can drop the others' outputs."""
    token = os.urandom(16).hex()
    futures: list[Any] = []
    finals = []
    for number, (order, inputs, first, count, is_final) in enumerate(job.tasks()):
        arguments = [order, resources, list(paths[first : first + count])]
        arguments += [futures[i] for i in inputs]
        futures.append(client.submit(_run, *arguments, key=(f"riffle-{name}-{token}", number)))
        if is_final:
            finals.append(futures[-1])
    return finals


def _drive(
    client: Any, job: native.Job, name: str, resources: _Resources, paths: Sequence[str] = ()
) -> native.Cursor | None:
    with contextlib.closing(job):
        while finals := _submit(client, job, name, resources, paths):
            try:
                job.report(client.gather(finals))
            finally:
                for future in finals:
                    future.release()
        return job.finish()


def _absolute(path: Path) -> bytes:
    return os.fsencode(pathlib.Path(path).expanduser().absolute())


def load(
    client: Client,
    table: Path,
    files: Path | Iterable[Path],
    batch_id: str | None = None,
    *,
    tasks: int | None = None,
    threads: int = 1,
    memory: int | str | None = None,
    **options: Unpack[LoadOptions],
) -> LoadSummary:
    """Connection.load(), with the same outcome, from files that the workers read. One commit adds
    all their rows, in the order of the files.

    `table` is the path of its folder. `files` is a path, a pattern or a list of those; a file is
    never divided. `tasks` is how many parts to cut the work into, by default twice the cluster's
    threads. `threads` and `memory` are what each task may use.
    """
    named = [files] if isinstance(files, str | os.PathLike) else files
    paths = [path for name in named for path in expand(name)]
    keywords: dict[str, object] = {"batch_id": batch_id, **options}
    if keywords.get("format") == "parquet":
        del keywords["format"]
    sniffed = [] if keywords.get("format") else [str(pathlib.Path(p).absolute()) for p in paths]
    make_folder(pathlib.Path(table).expanduser().parent)
    pool = Pool(b".", [])
    job = native.Job.load(
        pool.take(),
        _absolute(table),
        [os.fsencode(path) for path in paths],
        options_for("load", keywords),
        _width(client, tasks),
    )
    cursor = _drive(client, job, "load", {"threads": threads, "memory": memory}, sniffed)
    if not cursor:
        raise OutOfMemoryError("the rows are loaded, but no memory is left for the summary")
    (row,) = Result(cursor, pool).fetchall()
    return LoadSummary(*row[: len(LoadSummary._fields)])


def query(
    client: Client,
    folder: Path,
    sql: str,
    params: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    tasks: int | None = None,
    threads: int = 1,
    memory: int | str | None = None,
) -> Result:
    """Connection.query(), with the same answer, on the tables of a folder as they are now.

    EXPLAIN shows which parts are shared out. A statement that changes a table or reads a raw file
    runs in this process. `tasks`, `threads` and `memory` are as for load().
    """
    text = to_bytes(sql)
    values = [] if params is None else parameters(params)
    width = _width(client, tasks)
    pool = Pool(_absolute(folder), [])
    offset = -1 if values else 0
    result = None
    while True:
        job, offset = native.Job.query(pool.take(), text, offset, values, width)
        if cursor := job and _drive(client, job, "query", {"threads": threads, "memory": memory}):
            result = Result(cursor, pool)
        if not job or offset < 0:
            break
    if result is None:
        raise InvalidError("the query is empty")
    return result


def compact(
    client: Client,
    table: Path,
    *,
    segment_rows: int | None = None,
    tasks: int | None = None,
    threads: int = 1,
    memory: int | str | None = None,
) -> None:
    """Connection.compact(): workers write the new segments, and one commit swaps them in.

    Raises ConflictError if another commit has meanwhile done more than append. `table`, `tasks`,
    `threads` and `memory` are as for load().
    """
    # How many rows make a full segment depends on the memory of those who write it.
    memory = memory or client.submit(_default_memory, threads, pure=False).result()
    job = native.Job.compact(
        Pool(b".", options_for("open", {"threads": threads, "memory": memory})).take(),
        _absolute(table),
        options_for("compact", {"segment_rows": segment_rows}),
        _width(client, tasks),
    )
    _drive(client, job, "compact", {"threads": threads, "memory": memory})
