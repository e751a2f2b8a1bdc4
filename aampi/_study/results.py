"""A sweep whose results go back to the caller."""

import contextlib
from pathlib import Path

from aampi._errors import AampiError
from aampi._model.result import Result
from aampi._options.execution import Execution
from aampi._options.request import Request
from aampi._parallel.mpi import Comm, on_root
from aampi._storage.read import load
from aampi._study.dispatch import run_points
from aampi._study.points import Point, as_points, file_name
from aampi._study.summary import summing_up
from aampi._study.survey import survey


def _shared(comm: Comm, mine: dict[Path, Result]) -> dict[Path, Result]:
    from mpi4py.util import pkl5  # not before MPI has been loaded in our own way

    everyones = dict(mine)
    for rank, paths in enumerate(comm.allgather(list(mine)) if comm.size > 1 else []):
        for path in paths:
            everyones.setdefault(path, pkl5.Intracomm(comm).bcast(mine.get(path), rank))  # it may pass 2 GB
    return everyones


def sweep_results(comm: Comm, requests: list[Request], execution: Execution, config_folder: Path) -> list[Result]:
    """One for each request. An error carries those so far, with None for a run that has not begun."""
    if folder := execution.output:
        points = as_points(comm, requests, folder, config_folder)
    else:
        distinct = dict.fromkeys(requests)
        points = [Point(each, Path(str(n), file_name(each).removesuffix(".h5"))) for n, each in enumerate(distinct)]
    paths = {point.request: point.path for point in points}
    held: dict[Path, Result] = {}
    try:
        with summing_up(comm, folder, points, []) if folder else contextlib.nullcontext():
            run_points(comm, points, execution, held)
    except AampiError as error:
        sound = [path for path, stored in survey(comm, points).items() if not stored.mismatch] if folder else []
        results = on_root(comm, lambda: {path: load(path) for path in sound}) | _shared(comm, held)
        error.result = [results.get(paths[request]) for request in requests] if results else None
        raise
    results = on_root(comm, lambda: {path: load(path) for path in paths.values()}) if folder else _shared(comm, held)
    return [results[paths[request]] for request in requests]
