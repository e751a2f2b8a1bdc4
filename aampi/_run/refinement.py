"""The parameters that have to wait for the lattice."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from aampi._errors import InputError
from aampi._model.parameters import Parameters
from aampi._options.arrays import GridSource
from aampi._options.request import Request
from aampi._options.table import PROFILES
from aampi._parallel.mpi import Comm, on_root
from aampi._parallel.strips import Strips
from aampi._potential.landscapes import potential_of
from aampi._potential.spectrum import spectrum_disorder
from aampi._run import grids, own_potential
from aampi._run.engines import engine_for
from aampi._run.group import Group
from aampi._run.warming import warm_cache

_MOST_SURVEYED = 64  # realizations; the marks guard the rest


class Setup(NamedTuple):
    """All that the realizations of a run share."""

    parameters: Parameters
    grids: dict[str, np.ndarray]  # this rank's rows of the user's own
    facts: dict[str, Any]  # what the result records of them


def _measure(name: str, source: GridSource, strips: Strips) -> dict[str, float]:
    rows = grids.read_strip(source, name, strips)
    if name not in PROFILES:
        return {"walls": own_potential.share_blocked(strips, rows)}
    with np.errstate(over="ignore"):
        return {name: strips.mean(rows.sum(axis=1)), f"{name}_peak": grids.extremes(strips, rows)[1]}


def _common_size(request: Request, sizes: dict[str, int]) -> int:
    found = [(grids.origin_of(request.grids[name], name).name, size) for name, size in sizes.items()]
    first, size = found[0]
    for other, its_size in found:
        if its_size != size:
            raise InputError(f"{first} is {size} x {size}, but {other} is {its_size} x {its_size}; grids must match")
    if "size" in request.chosen and request.parameters.size != size:
        raise InputError(f"size is {request.parameters.size}, but {first} is {size} x {size}; leave out the size")
    return size


def with_defaults(request: Request) -> Request:
    return dataclasses.replace(request, parameters=engine_for(request.parameters).with_defaults(request.parameters))


def with_grids_measured(comm: Comm, requests: Sequence[Request]) -> list[Request]:
    """Settle what decides the memory and the time of runs: the size, the grids' means and peaks, and defaults.

    Each grid is read once.
    """
    sources = {(name, str(source)): source for request in requests for name, source in request.grids.items()}

    @functools.cache
    def size_of(name: str, label: str) -> int:
        return on_root(comm, lambda: grids.grid_size(sources[name, label], name))

    @functools.cache
    def measure(name: str, label: str) -> dict[str, float]:
        return grids.on_readers(comm, size_of(name, label), functools.partial(_measure, name, sources[name, label]))

    def refined(request: Request) -> Request:
        p = request.parameters
        measured: dict[str, float] = {
            "size": _common_size(request, {name: size_of(name, label) for name, label in p.grid_names.items()})
        }
        walls_hold_particles = p.species > 1 and (p.generation or p.generation_grid)
        for name, label in p.grid_names.items():
            if name in PROFILES or walls_hold_particles:
                measured |= measure(name, label)
        return request.refined(**measured)

    return [with_defaults(refined(request) if request.grids else request) for request in requests]


def needs_lattice(request: Request) -> bool:
    return engine_for(request.parameters).needs_lattice(request.parameters, request.chosen)


def _drawn_potentials(group: Group, p: Parameters) -> Iterator[np.ndarray]:
    for realization in group.share(list(range(min(p.realizations, _MOST_SURVEYED)))):
        yield potential_of(p, realization, group.strips, None)


def set_up(group: Group, request: Request, quiet: bool, tell: Callable[[str], None]) -> Setup:
    """Read the user's grids, and settle what depends on the potential. All groups get the same parameters.

    The first rank tells what it has read.
    """
    comm, strips, facts, rows, origins = group.all_ranks, group.strips, {}, {}, {}
    for name, grid in request.grids.items():
        rows[name], origins[name], found = grids.load(comm, grid, name, strips)
        if comm.rank == 0:
            tell(found)
    if source := request.grids.get("potential"):
        disorder = own_potential.check(comm, origins["potential"], strips, rows["potential"])
        walls = own_potential.share_blocked(strips, rows["potential"])
        request = request.refined(disorder=disorder, walls=walls)
        spectrum = math.nan if walls else comm.bcast(spectrum_disorder(strips, rows["potential"], disorder))
        facts = {"spectrum_disorder": spectrum, "disorder_given": "disorder" in request.chosen}
    if needs_lattice(request):
        p = request.parameters
        warm_cache(comm, p, quiet)
        potentials = [rows["potential"]] if source else _drawn_potentials(group, p)
        request = request.refined(
            **engine_for(p).fit_to_lattice(p, comm, strips, potentials, disorder if source else None)
        )
    return Setup(request.parameters, rows, facts)
