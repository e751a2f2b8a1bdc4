"""The three integrators.

Each keeps its history on the grid of whole steps. A sample between two grid times is reached by a shorter side
step on a copy, so the choice of sample times leaves no trace in the history.
"""

from typing import Protocol

import numpy as np

from aampi._fields.noise import HISTORY, SIDE, SIDE_END, stage
from aampi._fields.stencils import add_drift, first_stage
from aampi._fields.sweeps import Equation, Health, Sweep, Sweeper, backward_euler, crank_nicolson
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
    steps, which merge. So a step is one pass and one transpose. Between passes the field still owes the second
    sweep and the last half step.
    """

    def __init__(self, strips: Strips, weights: np.ndarray, equation: Equation, dt: float) -> None:
        rows = weights[1:-1]
        self._sweeper = Sweeper(strips, (rows, transpose(strips.comm, rows, strips.size)), equation)
        self._tiles, self._spare, self._dt = self._sweeper.tiling.empty(), self._sweeper.tiling.empty(), dt

    def restore(self, rows: np.ndarray, steps: int) -> None:
        self._sweeper.put(rows, steps, self._tiles)

    def saved(self, steps: int) -> np.ndarray:
        return self._sweeper.get(self._tiles, steps)

    def _begin_step(self, steps: int, duration: float, kind: int) -> Health:
        owed = self._dt if steps else 0.0
        sweeps = crank_nicolson(owed), crank_nicolson(duration)
        return self._sweeper.run(self._tiles, self._spare, steps, sweeps, (owed + duration) / 2, stage(steps, kind))

    def step(self, steps: int) -> Health:
        health = self._begin_step(steps, self._dt, HISTORY)
        self._tiles, self._spare = self._spare, self._tiles
        return health

    def field_after(self, steps: int, remainder: float) -> tuple[np.ndarray, bool]:
        self._begin_step(steps, remainder, SIDE)
        tiles, turns = self._spare, steps + 1
        if remainder:
            tiles, sweeps = self._sweeper.tiling.empty(), (crank_nicolson(remainder), Sweep())
            self._sweeper.run(self._spare, tiles, turns, sweeps, remainder / 2, stage(steps, SIDE_END))
            turns += 1
        return self._sweeper.get(tiles, turns), turns % 2 == 1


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
        """From `_field` into `_next`."""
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
        self._sweeper = Sweeper(strips, (weights[1:-1], turned[1:-1]), equation)
        self._source, self._target = self._sweeper.tiling.empty(), self._sweeper.tiling.empty()

    def _integrate(self, steps: int, duration: float, kind: int) -> Health:
        weights, tiling, lines = self._both_weights[steps % 2], self._sweeper.tiling, self._next[1:-1]
        self._halo.fill(self._field)
        arguments = self._equation, duration, stage(steps, kind), self._strips.start
        health = first_stage(self._field, weights, *arguments, self._next)
        _scale(lines, weights[1:-1], np.divide)
        tiling.fill(self._source, lines)
        self._sweeper.run(self._source, self._target, steps, (backward_euler(duration), Sweep()), 0.0, 0)
        _scale(tiling.extract(self._target, lines), self._both_weights[1 - steps % 2][1:-1], np.multiply)
        return health

    def _is_turned(self, steps: int) -> bool:
        return steps % 2 == 1


def _scale(lines: np.ndarray, weights: np.ndarray, operation: np.ufunc) -> None:
    """In place, and part by part: numpy would otherwise make the weights complex."""
    with np.errstate(all="ignore"):  # a field that overflows is reported by the solver
        operation(lines.real, weights, out=lines.real)
        operation(lines.imag, weights, out=lines.imag)


SCHEMES: dict[str, type[Scheme]] = {"strang": Strang, "explicit": Explicit, "adi": Alternating}
