"""The three integrators.

Each keeps its history on the grid of whole steps. A sample between two grid times is reached by a shorter side
step on a copy, so the choice of sample times leaves no trace in the history.
"""

from typing import Protocol

import numpy as np

from aampi._fields.local import Equation, Health, local_step
from aampi._fields.noise import HISTORY, SIDE, SIDE_END, stage
from aampi._fields.panels import empty_field
from aampi._fields.stencils import add_drift, first_stage
from aampi._fields.sweeps import Sweeper
from aampi._fields.tridiagonal import Sweep, backward_euler, crank_nicolson
from aampi._parallel.halo import halo_of, with_halo
from aampi._parallel.strips import Strips
from aampi._parallel.transpose import transpose


class Scheme(Protocol):
    """`steps` is always the number of steps taken so far."""

    def __init__(self, strips: Strips, weights: np.ndarray, equation: Equation, dt: float) -> None: ...

    def restore(self, rows: np.ndarray, steps: int) -> None:
        """Go on from what `saved` gave, or at step zero from the initial field."""

    def saved(self, steps: int) -> np.ndarray: ...

    def step(self, steps: int) -> Health: ...

    def field_after(self, steps: int, remainder: float) -> tuple[np.ndarray, bool]:
        """This rank's lines of the field a part of a step later, and whether they are its columns."""


class Strang:
    """Second order: local half step, x sweep, y sweep, local half step, with x and y swapped on every other step.

    The swap makes a pair of steps symmetric, and puts two sweeps in one direction on either side of two local half
    steps, which merge. So a step is one pass, along x after an even number of steps and along y after an odd one.
    Between passes the field still owes the second sweep and the last half step. A square is saved as the next
    pass's lines.
    """

    def __init__(self, strips: Strips, weights: np.ndarray, equation: Equation, dt: float) -> None:
        self._strips, self._equation, self._dt = strips, equation, dt
        self._sweepers = [Sweeper(strips, weights, along_x, crank_nicolson(dt)) for along_x in (True, False)]
        self._field = empty_field(strips)

    def _rows(self, field: np.ndarray) -> np.ndarray:
        return self._sweepers[0].get(field, np.empty((self._strips.rows, self._strips.width), complex))

    def _as_saved(self, rows: np.ndarray, steps: int) -> np.ndarray:
        strips = self._strips
        return transpose(strips.comm, rows, strips.length) if steps % 2 and strips.length == strips.width else rows

    def restore(self, rows: np.ndarray, steps: int) -> None:
        self._sweepers[0].put(self._as_saved(rows, steps), self._field)

    def saved(self, steps: int) -> np.ndarray:
        return self._as_saved(self._rows(self._field), steps)

    def _pass(self, field: np.ndarray, turn: int, owed: float, duration: float, noise_stage: int) -> Health:
        """End a step of length `owed`, and begin the next."""
        local = local_step(self._equation, (owed + duration) / 2, noise_stage)
        return self._sweepers[turn % 2].run(field, crank_nicolson(owed), local, crank_nicolson(duration))

    def step(self, steps: int) -> Health:
        return self._pass(self._field, steps, self._dt if steps else 0.0, self._dt, stage(steps, HISTORY))

    def field_after(self, steps: int, remainder: float) -> tuple[np.ndarray, bool]:
        field = empty_field(self._strips)
        field[:] = self._field
        self._pass(field, steps, self._dt if steps else 0.0, remainder, stage(steps, SIDE))
        if remainder:
            self._pass(field, steps + 1, remainder, 0.0, stage(steps, SIDE_END))
        return self._rows(field), False


class _Sheet:
    """A field with a halo row on each side, and room for what a step makes of it."""

    def __init__(self, strips: Strips, weights: np.ndarray) -> None:
        self.strips, self.weights, self.halo = strips, weights, halo_of(strips, 1)
        self.field, self.next = np.zeros((2, *weights.shape), complex)


class Explicit:
    """Equation 14 of the paper: second order, on halo stencils."""

    def __init__(self, strips: Strips, weights: np.ndarray, equation: Equation, dt: float) -> None:
        self._sheet, self._equation, self._dt = _Sheet(strips, weights), equation, dt
        self._predictor = np.zeros(weights.shape, complex)

    def restore(self, rows: np.ndarray, steps: int) -> None:
        self._sheet.field[1:-1] = rows

    def saved(self, steps: int) -> np.ndarray:
        return self._sheet.field[1:-1]

    def _integrate(self, steps: int, duration: float, kind: int) -> Health:
        sheet = self._sheet
        sheet.halo.fill(sheet.field)
        arguments = self._equation, duration, stage(steps, kind), sheet.strips.start
        health = first_stage(sheet.field, sheet.weights, *arguments, sheet.next, self._predictor)
        sheet.halo.fill(self._predictor)
        add_drift(self._predictor, sheet.weights, self._equation.pair_rate, duration / 2, sheet.next)
        return health

    def step(self, steps: int) -> Health:
        health, sheet = self._integrate(steps, self._dt, HISTORY), self._sheet
        sheet.field, sheet.next = sheet.next, sheet.field
        return health

    def field_after(self, steps: int, remainder: float) -> tuple[np.ndarray, bool]:
        if remainder:
            self._integrate(steps, remainder, SIDE)
        return (self._sheet.next if remainder else self._sheet.field)[1:-1].copy(), False


class Alternating:
    """The paper's ADI: implicit in x on even steps and in y on odd ones. First order: the reaction is explicit.

    The field is transposed after every step, so the implicit direction always runs along its lines. A square is saved
    as it then lies.
    """

    def __init__(self, strips: Strips, weights: np.ndarray, equation: Equation, dt: float) -> None:
        turned = Strips(strips.comm, strips.shape[::-1])
        turned_weights = with_halo(turned, transpose(strips.comm, weights[1:-1], strips.length))
        self._sheets, self._equation, self._dt = (_Sheet(strips, weights), _Sheet(turned, turned_weights)), equation, dt
        self._sweepers = [Sweeper(sheet.strips, sheet.weights, True, backward_euler(dt)) for sheet in self._sheets]
        self._panels, self._is_square = [empty_field(strips), empty_field(turned)], strips.length == strips.width
        if self._is_square:  # Both ways round can then share their memory.
            self._sheets[1].field, self._sheets[1].next = self._sheets[0].field, self._sheets[0].next
            self._panels[1] = self._panels[0]

    def _turn(self, rows: np.ndarray, steps: int) -> np.ndarray:
        """Transpose rows that lie as they do after this many steps."""
        strips = self._sheets[steps % 2].strips
        return transpose(strips.comm, rows, strips.length)

    def restore(self, rows: np.ndarray, steps: int) -> None:
        self._sheets[steps % 2].field[1:-1] = self._turn(rows, 0) if steps % 2 and not self._is_square else rows

    def saved(self, steps: int) -> np.ndarray:
        rows = self._sheets[steps % 2].field[1:-1]
        return self._turn(rows, 1) if steps % 2 and not self._is_square else rows

    def _integrate(self, steps: int, duration: float, kind: int) -> tuple[np.ndarray, Health]:
        sheet, sweeper, panels = self._sheets[steps % 2], self._sweepers[steps % 2], self._panels[steps % 2]
        sheet.halo.fill(sheet.field)
        arguments = self._equation, duration, stage(steps, kind), sheet.strips.start
        health = first_stage(sheet.field, sheet.weights, *arguments, sheet.next)
        sweeper.put(sheet.next[1:-1], panels)
        sweeper.run(panels, backward_euler(duration), local_step(self._equation, 0.0, 0), Sweep())
        return self._turn(sweeper.get(panels, sheet.next[1:-1]), steps), health

    def step(self, steps: int) -> Health:
        self._sheets[1 - steps % 2].field[1:-1], health = self._integrate(steps, self._dt, HISTORY)
        return health

    def field_after(self, steps: int, remainder: float) -> tuple[np.ndarray, bool]:
        if remainder:
            return self._integrate(steps, remainder, SIDE)[0], steps % 2 == 0
        return self._sheets[steps % 2].field[1:-1].copy(), steps % 2 == 1


SCHEMES: dict[str, type[Scheme]] = {"strang": Strang, "explicit": Explicit, "adi": Alternating}
