"""Measurements beside what a claim makes of them, and the verdict that they add up to."""

import math
from collections.abc import Iterable
from typing import NamedTuple

HOLDS, FAILS, NOT_SHOWN = "holds", "fails", "not shown"
CHANCE = 3.0  # error bars; among many points, some pass two by chance
ROUGHLY = 0.2  # a point that is further off tells against a claim, and runs that are less precise cannot test it


class Measure(NamedTuple):
    value: float
    error: float
    predicted: float


def _percent(fraction: float) -> str:
    return f"{100 * abs(fraction):.{1 if abs(fraction) < 0.0295 else 0}f}%"


class Evidence:
    def __init__(self, measures: Iterable[Measure]) -> None:
        """Keep deviations and errors relative to the predictions. A measure that lacks either is no test."""
        self._points = [
            (value / predicted - 1, error / abs(predicted))
            for value, error, predicted in measures
            if error > 0 and math.isfinite(value + predicted) and predicted
        ]
        self.gaps = sorted((gap for gap, error in self._points if abs(gap) > CHANCE * error), key=abs)

    @property
    def ratio(self) -> tuple[float, float]:
        """The ratio of measured to predicted over all points, and its error."""
        weight = sum(error**-2 for _, error in self._points)
        if not weight:
            return math.nan, math.inf
        return 1 + sum(gap / error**2 for gap, error in self._points) / weight, weight**-0.5

    @property
    def verdict(self) -> str:
        if not self.gaps:
            return HOLDS if self.ratio[1] <= ROUGHLY / CHANCE else NOT_SHOWN
        if far := sum(abs(gap) > ROUGHLY for gap in self.gaps):
            return FAILS if 2 * far >= len(self._points) else f"{HOLDS} in part"
        return f"{HOLDS} to {_percent(self.gaps[-1])}"

    def __str__(self) -> str:
        count, gaps = len(self._points), self.gaps
        if not gaps:
            return f"{count} of {count} points match" if count else "no point to judge by"
        sizes = " to ".join(dict.fromkeys(map(_percent, (gaps[0], gaps[-1]))))
        side = "above" if min(gaps) > 0 else "below" if max(gaps) < 0 else "off"
        if len(gaps) == count:
            return f"{sizes} {side} at {count} of {count} points"
        return f"{count - len(gaps)} of {count} points match; the rest {sizes} {side}"
