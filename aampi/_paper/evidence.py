"""Measurements beside what a claim makes of them, and the verdict that they add up to. Each word has one meaning."""

import math
from collections.abc import Iterable
from typing import NamedTuple

CHANCE = 3.0  # A point agrees if it is within this many errors. Among many points, some would pass two by chance.
NEAR = 0.1  # A point that disagrees by a larger share tells against a claim.
VISIBLE = 0.2  # Runs that could not see so large a gap decide nothing.
HOLDS, NEARLY, MIXED, FAILS, UNDECIDED = "holds", "nearly holds", "mixed", "fails", "undecided"
MEANINGS = {
    HOLDS: "every point agrees",
    NEARLY: f"some points disagree, but none by more than {NEAR:.0%}",
    MIXED: f"some points disagree by more than {NEAR:.0%}, but fewer than half",
    FAILS: f"half of the points or more disagree by over {NEAR:.0%}",
    UNDECIDED: f"the runs are too short, or too noisy to see a gap of {VISIBLE:.0%}, or cannot rule out a rival",
}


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
            return HOLDS if CHANCE * self.ratio[1] <= VISIBLE else UNDECIDED
        far = sum(abs(gap) > NEAR for gap in self.gaps)
        return FAILS if 2 * far >= len(self._points) else MIXED if far else NEARLY

    def __str__(self) -> str:
        count, gaps = len(self._points), self.gaps
        if not count:
            return "no point to judge by"
        if self.verdict == UNDECIDED:
            return f"too noisy: a gap of {_percent(CHANCE * self.ratio[1])} would not show"
        if not gaps:
            return f"all {count} points agree" if count > 1 else "agrees"
        sizes = " to ".join(dict.fromkeys(map(_percent, (gaps[0], gaps[-1]))))
        side = "too high" if min(gaps) > 0 else "too low" if max(gaps) < 0 else "off"
        return f"{sizes} {side}" + f" at {len(gaps)} of {count} points" * (count > 1)
