"""The fitted points of the paper's reproduction, and how each stands to theory."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from aampi import theory
from aampi._analysis.fitting import Fit
from aampi._analysis.tables import fit_if_possible, fit_row
from aampi._result import Result

AGREEMENT = 2.0  # error bars


class Point(NamedTuple):
    result: Result
    fit: Fit | str  # or why there is none

    @property
    def method(self) -> str:
        return self.result.parameters.method

    @property
    def disorder(self) -> float:
        return self.result.parameters.disorder


Points = Mapping[str, Sequence[Point]]


def fit_points(results: Mapping[str, Sequence[Result]]) -> Points:
    """At a finite rate the initial density lingers and would hide the slope, so there it is subtracted."""
    return {
        part: [Point(result, fit_if_possible(result, 0 < result.parameters.rate < float("inf"))) for result in members]
        for part, members in results.items()
    }


def verdict(value: float | None, error: float | None, predicted: float | None) -> str:
    if value is None or error is None or predicted is None:
        return ""
    if abs(value - predicted) <= AGREEMENT * error:
        return "agrees"
    return f"{abs(value - predicted) / error:.1f} errors {'above' if value > predicted else 'below'}"


def comparison_row(part: str, point: Point) -> dict[str, Any]:
    row = fit_row(point.result, point.fit)
    frozen = float(theory.frozen_delta(point.disorder)) if point.disorder > theory.FREEZING_DISORDER else None
    notes = row.pop("notes")
    del row["potential"]
    return {
        "part": part,
        **row,
        "subtract_initial": getattr(point.fit, "subtract_initial", None),
        "delta_verdict": verdict(row["delta"], row["delta_error"], row["theory_delta"]),
        "rate_verdict": verdict(row["fitted_rate"], row["fitted_rate_error"], row["theory_rate"]),
        "frozen_delta": frozen,
        "frozen_verdict": verdict(row["delta"], row["delta_error"], frozen),
        "notes": notes,
    }
