"""A requeued job repeats its command, which must then go on with what the job has written, and with nothing else.

The job scripts name the job in AAMPI_JOB, and each file records the job that started it.
"""

import os

from aampi._model.result import Result
from aampi._options.execution import Execution
from aampi._options.request import Request
from aampi._parallel.log import warn
from aampi._parallel.mpi import Comm, on_root
from aampi._run import run
from aampi._study.points import Point
from aampi._study.survey import inspect, survey


def is_requeued(comm: Comm, execution: Execution) -> bool:
    return comm.bcast(bool(execution.started_by) and os.environ.get("SLURM_RESTART_COUNT", "0") not in ("", "0"))


def _goes_on(comm: Comm, point: Point, execution: Execution) -> bool:
    stored = on_root(comm, lambda: inspect(point))
    if stored.started_by == execution.started_by:
        if comm.rank == 0 and (stored.mismatch or stored.ends_sooner):
            warn(f"the options have changed since this job started {point.path}; it goes on with the stored ones")
        return True
    if execution.overwrite or stored.mismatch or stored.ends_sooner:
        return False
    return not survey(comm, [point]).get(point.path, stored).mismatch


def start_or_go_on(comm: Comm, request: Request, execution: Execution) -> Result:
    if (
        execution.output
        and is_requeued(comm, execution)
        and _goes_on(comm, Point(request, execution.output), execution)
    ):
        return run.resume(comm, execution, None)
    return run.start(comm, request, execution)
