"""Decisions and refusals that come before any long work."""

import math
from collections.abc import Sequence

from aampi._errors import InputError
from aampi._model import crowding
from aampi._model.parameters import Parameters
from aampi._model.spelling import named
from aampi._options.execution import Execution
from aampi._parallel.mpi import MPI, Comm
from aampi._run import resources
from aampi._run.engines import engine_for
from aampi._run.resources import in_units

BUSY_ENOUGH = 0.8


def ranks_on_node(comm: Comm) -> int:
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    size = node.size
    node.Free()
    return size


def memory_allowance(comm: Comm, execution: Execution) -> float:
    """The bytes that each rank can count on."""
    sharing = execution.ranks_on_node or ranks_on_node(comm)
    return comm.allreduce(min(resources.node_memory(sharing) / sharing, resources.process_memory()), MPI.MIN)


def allowance_beside(held: float, runs: Sequence[Parameters], ranks: int, allowance: float) -> float:
    """What is left when every rank holds this many bytes of lattices, for want of a file."""
    least = max(resources.memory_per_rank(p, min(ranks, engine_for(p).most_ranks(p))) for p in runs)
    if least <= allowance < least + held:
        raise InputError(
            f"with no output, the snapshots and potentials need {in_units(held)} of memory on each rank, but only "
            f"{in_units(allowance - least)} is free; give an output, or ask for fewer"
        )
    return allowance - held if least <= allowance else allowance


def choose_groups(p: Parameters, asked: int | None, ranks: int, allowance: float) -> int:
    """Unless asked otherwise, take as many groups as fit in memory and keep the ranks busy: they need no messages."""
    most_groups, limit = min(ranks, p.realizations), engine_for(p).most_ranks(p)
    if asked and asked > most_groups:
        raise InputError(
            f"groups must be at most {most_groups}, since each needs one of the {ranks} ranks and one of the "
            f"{p.realizations} realizations; not {asked}"
        )
    if math.ceil(ranks / (asked or most_groups)) > limit:
        each = " for each group" if (asked or most_groups) > 1 else ""
        raise InputError(
            f"{p.geometry if p.shape else f'size {p.size}'} can use at most {limit} ranks{each}, "
            f"so at most {limit * (asked or most_groups)} "
            f"for this job, not {ranks}"
        )
    if asked:
        return asked

    def suits(groups: int) -> tuple[bool, bool, int]:
        need = resources.memory_per_rank(p, ranks // groups)
        busy = p.realizations / (math.ceil(p.realizations / groups) * ranks / (ranks // groups))
        return (
            need <= allowance,
            need <= allowance and (busy >= BUSY_ENOUGH or not engine_for(p).splits_lattice(p)),
            groups if need <= allowance else -groups,
        )

    return max(range(math.ceil(ranks / limit), most_groups + 1), key=suits)


def check_memory(p: Parameters, group_size: int, allowance: float) -> None:
    need = resources.memory_per_rank(p, group_size)
    if need <= allowance:
        return
    enough = (
        n for n in range(group_size, engine_for(p).most_ranks(p) + 1) if resources.memory_per_rank(p, n) <= allowance
    )
    advice = "more ranks would not help: use fewer on each node, or a smaller lattice"
    if ranks := next(enough, None):
        advice = f"with that much each, one realization needs {ranks} ranks: use more nodes or fewer groups"
    if sum(crowding.from_source(p, species, p.t_end) for species in range(p.species)) > 0.9 * crowding.in_all(p) > 1:
        advice = (
            f"its source may build up {crowding.in_all(p) * p.geometry.sites:.3g} particles: "
            f"use a weaker one, a shorter {named('t_end')}, or more nodes"
        )
    free = f"{in_units(allowance)} is free{' under ulimit -v or -d' * (resources.process_memory() < need)}"
    raise InputError(f"this run needs {in_units(need)} of memory on each rank, but only {free}; {advice}")
