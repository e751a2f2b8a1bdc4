"""The lattice on which a model runs."""

import math
from typing import NamedTuple


class Geometry(NamedTuple):
    """A periodic lattice. The axes are in the order of an array's, so x comes last."""

    shape: tuple[int, ...]
    spacing: float

    @property
    def axes(self) -> tuple[str, ...]:
        return ("z", "y", "x")[-len(self.shape) :]

    @property
    def sites(self) -> int:
        return math.prod(self.shape)

    @property
    def site_volume(self) -> float:
        """What turns a concentration into a number on one site. In two dimensions it is an area."""
        return self.spacing ** len(self.shape)

    @property
    def volume(self) -> float:
        return math.prod(length * self.spacing for length in self.shape)

    @property
    def width(self) -> float:
        """The length of the shortest side, which is the first that particles feel."""
        return min(self.shape) * self.spacing

    def strip_sites(self, ranks: int) -> int:
        """The sites in the largest strip, when this many ranks split the first axis."""
        return math.ceil(self.shape[0] / ranks) * math.prod(self.shape[1:])

    def __str__(self) -> str:
        return " x ".join(map(str, self.shape))
