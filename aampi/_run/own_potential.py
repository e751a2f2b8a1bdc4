"""The user's own potential: what a grid must be to serve as one."""

import re

import numpy as np

from aampi._errors import InputError
from aampi._grids.grid import Origin, first_true
from aampi._model.geometry import PERIODIC, Geometry
from aampi._model.parameters import Parameters
from aampi._model.spelling import flag
from aampi._parallel.halo import with_halo
from aampi._parallel.log import warn
from aampi._parallel.messages import totals
from aampi._parallel.mpi import Comm, on_each
from aampi._parallel.strips import Strips
from aampi._run import grids
from aampi._run.engines import engine_for

STEEPEST_STEP = 150.0  # a mean wait of exp(-75) is near the least that single precision holds
WIDEST_RANGE = 600.0
_FAINTEST_RANGE = 1e-4  # no run could tell it from a flat potential
_THERMAL_UNITS = "", "1", "kt", "kbt", "none", "dimensionless", "unitless"


def _measure_steps(origin: Origin, strips: Strips, rows: np.ndarray, geometry: Geometry, steepest: float) -> float:
    """Refuse a potential whose rates would overflow. Return its disorder: the mean square step, times the axes.

    A step to or from a blocked site does not count, nor one between the ends of an axis that is not periodic.
    """
    above, lattice = with_halo(strips, rows)[2:], rows.reshape(strips.rows, *strips.shape[1:])
    square_sums, bonds = np.zeros(strips.rows), []

    def measure() -> None:
        for axis, stored_axis in reversed(list(enumerate(geometry.split_order))):
            beside = np.roll(lattice, -1, axis) if axis else above.reshape(lattice.shape)
            is_open = (lattice < np.inf) & (beside < np.inf)
            if geometry.ends[stored_axis][0] != PERIODIC and (axis or strips.stop == strips.length):
                np.moveaxis(is_open, axis, 0)[-1] = False
            with np.errstate(over="ignore"):
                steps = np.subtract(beside, lattice, out=np.zeros_like(lattice), where=is_open)
            del beside
            np.abs(steps, out=steps)
            bonds.append(np.count_nonzero(is_open))
            if steps.max() > steepest:
                row, *rest = at = first_true(steps > steepest)
                site = np.take([strips.start + row, *rest], np.argsort(geometry.split_order)).tolist()
                side = ("plane", "row", "column")[stored_axis - len(site)] if rest else "site"
                raise InputError(
                    f"{origin.place(*site)} differs from the next {side} by {steps[at]:.4g} kT, so hop rates would "
                    f"overflow. The limit is {steepest:g}; check {flag('potential_unit')}"
                    + (f", and whether the lattice is periodic ({flag('boundary')})." if geometry.is_periodic else ".")
                )
            square_sums[:] += (steps * steps).reshape(rows.shape).sum(axis=1)

    on_each(strips.comm, measure)
    (open_bonds,) = totals(strips.comm, sum(bonds))
    return strips.mean(square_sums) * (len(strips.shape) * strips.sites / max(open_bonds, 1))


def share_blocked(rows: np.ndarray, strips: Strips) -> float:
    return totals(strips.comm, np.count_nonzero(rows == np.inf))[0] / strips.sites


def _unit_doubt(unit: str, spread: float) -> str | None:
    if 0 < spread < _FAINTEST_RANGE:
        return f"its values span only {spread:.3g}, so it is as good as flat"
    if re.sub(r"[\W_]", "", unit.lower()) not in _THERMAL_UNITS:
        return f"its unit is given as {unit!r}, which is not converted"
    return None


def check(comm: Comm, origin: Origin, strips: Strips, rows: np.ndarray, p: Parameters) -> float:
    """Refuse this rank's rows if they cannot serve, and return the disorder. `comm` holds all groups."""
    (lowest, highest), felt = grids.extremes(strips, rows), max(1, *(abs(each.feels) for each in p.network.species))
    if comm.rank == 0 and (doubt := _unit_doubt("" if p.potential_unit else origin.unit, highest - lowest)):
        warn(
            f"{origin.name}: {doubt}; a potential is read in units of kT, unless {flag('potential_unit')} gives another"
        )
    disorder = comm.bcast(on_each(comm, lambda: _measure_steps(origin, strips, rows, p.geometry, STEEPEST_STEP / felt)))
    if highest - lowest > WIDEST_RANGE / felt and engine_for(p).uses_weights(p):
        raise InputError(
            f"{origin.name} runs from {lowest:.4g} to {highest:.4g}, so Boltzmann weights would overflow. "
            f"The widest range allowed is {WIDEST_RANGE / felt:g}."
        )
    return disorder
