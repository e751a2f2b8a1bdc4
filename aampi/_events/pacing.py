"""How long a window is, and how a strip is cut into tiles. None of this can change a history, only what it costs."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from aampi._events.blocks import quantile_rows
from aampi._parallel.strips import Strips

TILE_PARTICLES = 2**16  # about as many as the cache holds
_TILE_ROWS = 64  # the fewest, so that halos are a small part
_ROWS_FOR_A_HALO_ROW, _THINNEST_HALO = 8, 8
_FEW = 2**13  # particles on a rank; with fewer, a window costs more than any halo does
_MOST_SITES = 2**30  # in a tile, whose sites are numbered in 32 bits
_WINDOW_WORK, _WORK_EACH = 2**21, 16  # in hops: the aim for a rank, and the least for each of its particles
_OVERRUN = 8  # A tile gives up at this many times its aim.
_SETBACK, _FIRST_GAIN, _GAIN_GROWTH = 0.7, 0.02, 1.3
_MOST_WINDOWS, _PATIENCE = 1e9, 16


def aim(particles: float) -> int:
    return max(_WINDOW_WORK, _WORK_EACH * int(particles))


def most_work(particles: int) -> int:
    return _OVERRUN * aim(particles)


def tile_rows(particles: float, rows: int) -> float:
    """How many of a strip's rows go to one tile, if its particles are spread evenly."""
    return min(rows, max(_TILE_ROWS, TILE_PARTICLES * rows / max(particles, 1)))


def _parts(particles: int, rows: int) -> int:
    return round(rows / tile_rows(particles, rows))


class Pacing:
    """Windows grow until a halo proves too thin or the work is enough. All ranks learn the same, and so agree."""

    def __init__(self, strips: Strips, deepest: int) -> None:
        self._strips, self._deepest = strips, deepest
        self._length = 0.5  # by the work
        self._slack, self._gain = 1.0, 4 * _FIRST_GAIN  # how much longer a halo has held than free diffusion allows
        self._hopeless = 0  # windows in a row

    def _halo_life(self, count: int) -> float:
        """The time in which one of the particles on a row might well diffuse through the halo."""
        strips = self._strips
        if not self._deepest or (strips.comm.size == 1 and _parts(count, strips.rows) == 1):
            return math.inf
        return self._slack * max(self.halo(count) - 2, 1) ** 2 / (4 * math.log(100 + 100 * count / strips.length))

    def end(self, clock: float, target: float, birth_rate: float, count: int) -> float:
        """Windows up to the target are made alike, so that none is a sliver."""
        births = max(count, TILE_PARTICLES * self._strips.comm.size)
        length = min(self._length, self._halo_life(count), births / birth_rate if birth_rate else math.inf)
        windows = (target - clock) / max(length, math.ulp(clock))
        return target if windows <= 1 else clock + (target - clock) / (windows if windows > 8 else math.ceil(windows))

    def tiles(self, blocks: Sequence[np.ndarray]) -> list[range]:
        strips, particles = self._strips, sum(map(len, blocks))
        parts = _parts(particles, strips.rows)
        cuts = quantile_rows(blocks, parts) if parts > 1 and self._deepest else []
        bounds = [strips.start]
        for cut in [*cuts, strips.stop]:
            while (cut - bounds[-1]) * strips.width > _MOST_SITES and self._deepest:
                bounds.append(bounds[-1] + max(1, _MOST_SITES // strips.width))
            if cut == strips.stop or min(cut - bounds[-1], strips.stop - cut) >= _TILE_ROWS // 2:
                bounds.append(cut)
        return [range(start, stop) for start, stop in itertools.pairwise(bounds) if stop > start]

    def halo(self, count: int) -> int:
        strips = self._strips
        particles, rows = count / strips.comm.size, strips.length // strips.comm.size
        wanted = max(_THINNEST_HALO, int(tile_rows(particles, rows)) // _ROWS_FOR_A_HALO_ROW)
        return self._deepest if particles < _FEW else min(wanted, self._deepest // 2 + 1)

    def shorten(self, length: float) -> None:
        self._length = length

    def learn(self, length: float, work: int, count: int, was_redone: bool) -> None:
        """`work` is that of the busiest rank."""
        share = length / self._halo_life(count)
        if was_redone:
            self._slack, self._gain = self._slack * _SETBACK * min(max(share, 0.5), 1), _FIRST_GAIN
        elif share > 0.5:
            self._slack, self._gain = self._slack * (1 + self._gain), min(self._gain * _GAIN_GROWTH, 1.0)
        enough = length * aim(count / self._strips.comm.size) / max(work, 1)
        self._length = min(max(self._length, 4 * length), enough) or self._length

    def is_hopeless(self, progress: float, left: float, work: int) -> bool:
        """Whether much work has again and again brought the next sample no nearer to speak of."""
        if work > _WINDOW_WORK // 4:
            self._hopeless = self._hopeless + 1 if progress * _MOST_WINDOWS <= left else 0
        return self._hopeless >= _PATIENCE
