"""The user's own potential: what a grid must be to serve as one."""

import re

import numpy as np

from aampi._errors import InputError
from aampi._grids.grid import Origin, first_true
from aampi._parallel.halo import with_halo
from aampi._parallel.log import warn
from aampi._parallel.messages import totals
from aampi._parallel.mpi import Comm, on_each
from aampi._parallel.strips import Strips
from aampi._run import grids

STEEPEST_STEP = 150.0  # a mean wait of exp(-75) is near the least that single precision holds
WIDEST_RANGE = 600.0
_FAINTEST_RANGE = 1e-4  # no run could tell it from a flat potential
_THERMAL_UNITS = "", "1", "kt", "kbt", "none", "dimensionless", "unitless"


def _measure_steps(origin: Origin, strips: Strips, rows: np.ndarray) -> float:
    """Refuse a potential whose rates would overflow. Return its disorder: twice the mean square step.

    A step to or from a blocked site does not count.
    """
    above, square_sums, bonds = with_halo(strips, rows)[2:], np.zeros(strips.rows), []

    def measure() -> None:
        for side, axis in (("column", 1), ("row", 0)):
            beside = np.roll(rows, -1, 1) if axis else above
            is_open = (rows < np.inf) & (beside < np.inf)
            with np.errstate(over="ignore"):
                steps = np.subtract(beside, rows, out=np.zeros_like(rows), where=is_open)
            del beside
            np.abs(steps, out=steps)
            bonds.append(np.count_nonzero(is_open))
            if steps.max() > STEEPEST_STEP:
                row, column = first_true(steps > STEEPEST_STEP)
                raise InputError(
                    f"{origin.place(strips.start + row, column)} differs from the next {side} by "
                    f"{steps[row, column]:.4g}, so hop rates would overflow. The limit is {STEEPEST_STEP:g}; "
                    "the grid must hold beta * v, and the lattice is periodic."
                )
            square_sums[:] += (steps * steps).sum(axis=1)

    on_each(strips.comm, measure)
    (open_bonds,) = totals(strips.comm, sum(bonds))
    return strips.mean(square_sums) * (2 * strips.size**2 / max(open_bonds, 1))


def share_blocked(strips: Strips, rows: np.ndarray) -> float:
    return totals(strips.comm, np.count_nonzero(rows == np.inf))[0] / strips.size**2


def _unit_doubt(unit: str, spread: float) -> str | None:
    if 0 < spread < _FAINTEST_RANGE:
        return f"its values span only {spread:.3g}, so it is as good as flat"
    if re.sub(r"[\W_]", "", unit.lower()) not in _THERMAL_UNITS:
        return f"its unit is given as {unit!r}, which is not converted"
    return None


def check(comm: Comm, origin: Origin, strips: Strips, rows: np.ndarray) -> float:
    """Refuse this rank's rows if they cannot serve, and return the disorder. `comm` holds all groups."""
    lowest, highest = grids.extremes(strips, rows)
    if comm.rank == 0 and (doubt := _unit_doubt(origin.unit, highest - lowest)):
        warn(f"{origin.name}: {doubt}; a potential is read in units of kT, as beta * v")
    disorder = comm.bcast(on_each(comm, lambda: _measure_steps(origin, strips, rows)))
    if highest - lowest > WIDEST_RANGE:
        raise InputError(
            f"{origin.name} runs from {lowest:.4g} to {highest:.4g}, so Boltzmann weights would overflow. "
            f"The widest range allowed is {WIDEST_RANGE:g}."
        )
    return disorder
