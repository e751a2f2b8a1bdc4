"""What a run would need."""

import dataclasses
import datetime
import math

from aampi._model.assembly import listing
from aampi._model.parameters import Parameters
from aampi._options.execution import Execution
from aampi._options.request import Request
from aampi._parallel.mpi import Comm
from aampi._run import preflight, resources
from aampi._run.engines import engine_for, hints
from aampi._run.group import Group, turner_for
from aampi._run.refinement import needs_lattice, set_up, with_grids_measured
from aampi._run.resources import in_units


def _examined(comm: Comm, request: Request, allowance: float) -> tuple[Parameters, list[str]]:
    """The parameters as a run would settle them, if the lattice fits here; and what was read or left unread."""
    p, notes = request.parameters, list[str]()
    if not (request.grids or needs_lattice(request)):
        return p, notes
    need = resources.memory_per_rank if needs_lattice(request) else resources.memory_to_read_grids
    if comm.size <= engine_for(p).most_ranks(p) and need(p, comm.size) <= allowance:
        return set_up(Group(comm, turner_for(comm, p), 0, 1, allowance), request, True, notes.append).parameters, notes
    notes = [f"{name} {grid}: its values were not examined here" for name, grid in p.grid_names.items()]
    if needs_lattice(request):
        notes.append("the potential was not examined here, and may call for a much shorter dt")
    is_unknown = p.potential and "disorder" not in request.chosen
    return dataclasses.replace(p, disorder=math.nan) if is_unknown else p, notes


def dry_run(comm: Comm, request: Request, execution: Execution, ranks: int | None) -> str:
    """Describe what a run needs on this many ranks, or else on those at hand."""
    (request,), allowance = with_grids_measured(comm, [request]), preflight.memory_allowance(comm, execution)
    (p, notes), ranks = _examined(comm, request, allowance), ranks or comm.size
    engine, groups = engine_for(p), preflight.choose_groups(p, execution.groups, ranks, allowance)
    memory = resources.memory_per_rank(p, ranks // groups) + resources.extra_on_root(p, ranks)
    lines = [
        f"{p.summary()}; ranks {ranks}, groups {groups}",
        *(listing(p.network) if p.is_network else ()),
        f"memory per rank: {in_units(memory)} ({in_units(allowance)} free)",
        f"disk: at most {in_units(resources.disk_bytes(p, groups))}",
    ]
    if engine.has_forecast and not math.isnan(p.disorder):
        seconds = engine.seconds(p) * math.ceil(p.realizations / groups)
        lines.append(f"time: very roughly {datetime.timedelta(seconds=math.ceil(min(seconds, 1e13)))}")
    return "\n".join([*lines, *notes, *hints(p, ranks, groups)])
