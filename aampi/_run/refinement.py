"""The parameters that have to wait for the lattice."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from aampi._errors import InputError
from aampi._model.by_species import GivenGrid, option_of
from aampi._model.geometry import in_words
from aampi._model.parameters import Parameters
from aampi._options.request import Request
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


def _summary(key: str, rows: np.ndarray, strips: Strips) -> tuple[float, float]:
    """The mean, or for particles the total; and the peak."""
    with np.errstate(over="ignore"):
        mean = strips.mean(rows.reshape(strips.rows, strips.width).sum(axis=1))
    return round(mean * strips.sites) if option_of(key) == "particles" else mean, grids.extremes(strips, rows)[1]


def _common_shape(request: Request, shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
    found = [(grids.name_of(request.grids[key], key), shape) for key, shape in shapes.items()]
    (first, shape), p = found[0], request.parameters
    for other, its_shape in found:
        if its_shape != shape:
            raise InputError(f"{first} is {in_words(shape)}, but {other} is {in_words(its_shape)}; grids must match")
    if request.asked_shape not in (None, shape):
        option, value = ("shape", in_words(p.geometry.shape)) if "shape" in request.chosen else ("size", p.size)
        raise InputError(f"{option} is {value}, but {first} is {in_words(shape)}; leave out the {option}")
    return shape


def with_defaults(request: Request) -> Request:
    return dataclasses.replace(request, parameters=engine_for(request.parameters).with_defaults(request.parameters))


def with_grids_measured(comm: Comm, requests: Sequence[Request]) -> list[Request]:
    """Settle what decides the memory and the time of runs: the shape, the grids' means and peaks, and defaults.

    Each grid is read once.
    """
    sources = {str(source): source for request in requests for source in request.grids.values()}

    summaries: dict[tuple[str, str, tuple[int, ...]], tuple[float, float]] = {}

    @functools.cache
    def shape_of(key: str, name: str, expected: tuple[int, ...] | None) -> tuple[int, ...]:
        return on_root(comm, lambda: grids.grid_shape(sources[name], key, expected))

    def measure(p: Parameters, key: str, shape: tuple[int, ...], task: Callable[[np.ndarray, Strips], Any]) -> Any:
        source = sources[p.grid_names[key]]
        return grids.on_readers(comm, shape, lambda strips: task(grids.read_strip(source, key, strips, p), strips))

    def refined(request: Request) -> Request:
        p, profiles = request.parameters, {}
        shapes = {key: shape_of(key, name, request.asked_shape) for key, name in p.grid_names.items()}
        measured: dict[str, Any] = {"shape": (shape := _common_shape(request, shapes))}
        if p.potential and p.species > 1 and p.network.has_source:  # Walls can then hold many particles.
            measured["walls"] = measure(p, "potential", shape, own_potential.share_blocked)
        for key, grid in p.profiles.items():
            if (known := (key, grid.name, shape)) not in summaries:
                summaries[known] = measure(p, key, shape, functools.partial(_summary, key))
            profiles[key] = GivenGrid(grid.name, *summaries[known])
        return request.refined(profiles, **measured)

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
        stored, origins[name], found = grids.load(comm, grid, name, group.turner.stored, request.parameters)
        rows[name] = group.turner.to_solver(stored)
        del stored
        if comm.rank == 0:
            tell(found)
    if source := request.grids.get("potential"):
        disorder = own_potential.check(comm, origins["potential"], strips, rows["potential"], request.parameters)
        walls = own_potential.share_blocked(rows["potential"], strips)
        request = request.refined(disorder=disorder, walls=walls)
        spectrum = (
            math.nan
            if walls or not request.parameters.geometry.is_periodic
            else comm.bcast(spectrum_disorder(strips, rows["potential"], disorder))
        )
        facts = {"spectrum_disorder": spectrum, "disorder_given": "disorder" in request.chosen}
    if needs_lattice(request):
        p = request.parameters
        warm_cache(comm, p, quiet)
        potentials = [rows["potential"]] if source else _drawn_potentials(group, p)
        request = request.refined(
            **engine_for(p).fit_to_lattice(p, comm, strips, potentials, disorder if source else None)
        )
    return Setup(request.parameters, rows, facts)
