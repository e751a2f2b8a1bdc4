"""Which of the theory's predictions apply to a run, and why the others do not."""

import math
from typing import NamedTuple

from aampi import theory
from aampi._analysis.models import departures, is_idle, over_annihilation
from aampi._model.result import Result

_STRONG_DISORDER = 2.0  # past this, only `uniform` has the prefactor 3 g D


class Prediction(NamedTuple):
    """A value that does not apply is NaN. `delta` is that of the decay, c ~ t^(delta - 1), whatever the reaction."""

    disorder: float = math.nan  # the g for `theory`'s curves; at 0 they are those of the clean lattice
    delta: float = math.nan
    frozen_delta: float = math.nan  # past 8 pi only
    rate: float = math.nan
    is_rate_expected: bool = False  # whether this method should meet `rate`
    notes: tuple[str, ...] = ()  # why there is no delta, or what limits the prediction
    cause: str = ""  # of there being none, for a legend
    source: str = "theory"  # what a legend calls it


def _none(reason: str, disorder: float = math.nan, cause: str = "this potential") -> Prediction:
    return Prediction(disorder, notes=(f"no prediction: {reason}",), cause=cause)


def _for_two_species(disorder: float, notes: list[str]) -> Prediction:
    notes.append("two species near their long-time exponent slowly, from above")
    if disorder:
        notes.append("the prediction is half the exponent of A + A, by a scaling argument")
    delta, frozen = float(theory.delta(disorder)), _frozen_delta(disorder)
    return Prediction(disorder, (1 + delta) / 2, (1 + frozen) / 2, notes=tuple(notes))


def _for_ions(disorder: float, coupling: float, notes: list[str]) -> Prediction:
    if not coupling:
        return _none("ions with no force segregate, which the scaling argument leaves out", cause="coupling 0")
    is_like_a_plus_a = coupling >= disorder / 2
    notes.append(
        "the prediction is a scaling argument, not a derivation: "
        + (
            "from a coupling of half the disorder, ions decay as A + A does; a strong force nears that slowly"
            if is_like_a_plus_a
            else "with a coupling under half the disorder, contact is slower than diffusion and sets the decay"
        )
    )
    frozen = _frozen_delta(disorder) if is_like_a_plus_a else math.nan
    delta = 1 - float(theory.ionic_exponent(disorder, coupling))
    return Prediction(disorder, delta, frozen, notes=tuple(notes), source="scaling argument")


def _frozen_delta(disorder: float) -> float:
    return float(theory.frozen_delta(disorder)) if disorder > theory.FREEZING_DISORDER else math.nan


def _for_disorder(result: Result, disorder: float, notes: list[str]) -> Prediction:
    p, is_decay = result.parameters, result.msd is None
    if p.reaction == "ionic":
        return _for_ions(disorder, p.coupling, notes)
    if p.has_two_species:
        return _for_two_species(disorder, notes)
    if is_decay and disorder == 0:
        return _none("without disorder c t grows as ln t, which is not a power law", disorder)
    is_rate_expected = is_decay and (p.method == "uniform" or disorder <= _STRONG_DISORDER)
    if is_decay and not is_rate_expected:
        notes.append(f"k* = 3 g D is not expected of {p.method} at strong disorder; it is the prefactor of uniform")
    if p.reaction == "coalescence":
        notes.append("coalescence leaves twice as many as annihilation, so the predicted k* is half of 3 g D")
    rate = float(theory.fixed_point_rate(disorder, p.diffusivity)) / over_annihilation(p)
    return Prediction(
        disorder=disorder,
        delta=float(theory.delta(disorder)),
        frozen_delta=_frozen_delta(disorder),
        rate=rate if is_decay else math.nan,
        is_rate_expected=is_rate_expected,
        notes=tuple(notes),
    )


def predict(result: Result) -> Prediction:
    """The theory is of particles in a Gaussian potential with a 1/k^2 spectrum."""
    p, measured = result.parameters, result.spectrum_disorder
    if p.method == "mean-field":
        return _none("mean-field leaves out the fluctuations that the theory describes", cause=p.method)
    if is_idle(result):
        return _none("nothing reacts at rate 0", cause="rate 0")
    if others := " and ".join(departures(p)):
        return _none(f"the theory does not cover {others}", cause=others)
    if not p.potential:
        return _for_disorder(result, p.disorder, [])
    if result.disorder_given:
        is_other = measured is not None and math.isnan(measured)
        doubt = "the prediction rests on the disorder that you gave: the spectrum was not measured to be 1/k^2"
        return _for_disorder(result, p.disorder, [doubt] if is_other else [])
    if measured is None:
        return _none("the file does not say whether the potential's spectrum is 1/k^2")
    if math.isnan(measured):
        return _none("the potential was not measured to be Gaussian with a 1/k^2 spectrum; --disorder asserts it")
    differs = not math.isclose(measured, p.disorder, rel_tol=0.01)
    other = f"the prediction is for disorder {measured:.3g}, that of the potential's long waves"
    return _for_disorder(result, measured, [other] if differs else [])
