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
from aampi._parallel.halo import Halo, with_halo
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
    Between passes the field still owes the second sweep and the last half step. It is saved as the next pass's lines.
    """

    def __init__(self, strips: Strips, weights: np.ndarray, equation: Equation, dt: float) -> None:
        self._strips, self._equation, self._dt = strips, equation, dt
        self._sweepers = [Sweeper(strips, weights, along_x, crank_nicolson(dt)) for along_x in (True, False)]
        self._field = empty_field(strips)

    def _turned(self, rows: np.ndarray, steps: int) -> np.ndarray:
        return transpose(self._strips.comm, rows, self._strips.size) if steps % 2 else rows

    def _rows(self, field: np.ndarray) -> np.ndarray:
        return self._sweepers[0].get(field, np.empty((self._strips.rows, self._strips.size), complex))

    def restore(self, rows: np.ndarray, steps: int) -> None:
        self._sweepers[0].put(self._turned(rows, steps), self._field)

    def saved(self, steps: int) -> np.ndarray:
        return self._turned(self._rows(self._field), steps)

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


class Explicit:
    """Equation 14 of the paper: second order, on halo stencils."""

    def __init__(self, strips: Strips, weights: np.ndarray, equation: Equation, dt: float) -> None:
        self._strips, self._weights, self._equation, self._dt = strips, weights, equation, dt
        self._halo = Halo(strips, 1, 1)
        self._field, self._next, self._predictor = np.zeros((3, *weights.shape), complex)

    def restore(self, rows: np.ndarray, steps: int) -> None:
        self._field[1:-1] = rows

    def saved(self, steps: int) -> np.ndarray:
        return self._field[1:-1]

    def _integrate(self, steps: int, duration: float, kind: int) -> Health:
        """Take one step from `_field` into `_next`."""
        self._halo.fill(self._field)
        arguments = self._equation, duration, stage(steps, kind), self._strips.start
        health = first_stage(self._field, self._weights, *arguments, self._next, self._predictor)
        self._halo.fill(self._predictor)
        add_drift(self._predictor, self._weights, self._equation.pair_rate, duration / 2, self._next)
        return health

    def step(self, steps: int) -> Health:
        health = self._integrate(steps, self._dt, HISTORY)
        self._field, self._next = self._next, self._field
        return health

    def _is_turned(self, steps: int) -> bool:
        return False

    def field_after(self, steps: int, remainder: float) -> tuple[np.ndarray, bool]:
        if not remainder:
            return self._field[1:-1].copy(), self._is_turned(steps)
        self._integrate(steps, remainder, SIDE)
        return self._next[1:-1].copy(), self._is_turned(steps + 1)


class Alternating(Explicit):
    """The paper's ADI: implicit in x on even steps and in y on odd ones. First order: the reaction is explicit.

    The field is transposed after every step, so the implicit direction always runs along its lines.
    """

    def __init__(self, strips: Strips, weights: np.ndarray, equation: Equation, dt: float) -> None:
        super().__init__(strips, weights, equation, dt)
        turned = with_halo(strips, transpose(strips.comm, weights[1:-1], strips.size))
        self._both_weights = weights, turned
        self._sweepers = [Sweeper(strips, lines, True, backward_euler(dt)) for lines in self._both_weights]
        self._panels, self._no_reaction = empty_field(strips), local_step(equation, 0.0, 0)

    def _integrate(self, steps: int, duration: float, kind: int) -> Health:
        strips, sweeper, lines = self._strips, self._sweepers[steps % 2], self._next[1:-1]
        self._halo.fill(self._field)
        arguments = self._equation, duration, stage(steps, kind), strips.start
        health = first_stage(self._field, self._both_weights[steps % 2], *arguments, self._next)
        sweeper.put(lines, self._panels)
        sweeper.run(self._panels, backward_euler(duration), self._no_reaction, Sweep())
        lines[:] = transpose(strips.comm, sweeper.get(self._panels, lines), strips.size)
        return health

    def _is_turned(self, steps: int) -> bool:
        return steps % 2 == 1


SCHEMES: dict[str, type[Scheme]] = {"strang": Strang, "explicit": Explicit, "adi": Alternating}
