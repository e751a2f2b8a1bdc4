"""The one place where theory is matched to a run: which predictions apply to it, and why the others do not."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aampi import theory
from aampi._analysis.models import departures, is_idle
from aampi._model.parameters import Parameters
from aampi._model.result import Result

WEAK_DISORDER = 2.0  # The crossover holds up to this. Past it, only `uniform` has the prefactor 3 g D.


class Law(NamedTuple):
    """A curve against time, with its name for a legend. It has no values if only its slope is predicted."""

    name: str
    values: Callable[[np.ndarray], np.ndarray] | None = None


class Prediction(NamedTuple):
    """A value that does not apply is NaN. `delta` is that of the decay, c ~ t^(delta - 1), whatever the reaction."""

    disorder: float = math.nan  # This is the g for `theory`'s curves. At 0 they are those of the clean lattice.
    delta: float = math.nan
    frozen_delta: float = math.nan  # past 8 pi only
    rate: float = math.nan
    is_rate_expected: bool = False  # whether this method should meet `rate`
    notes: tuple[str, ...] = ()  # why there is no delta, or what limits the prediction
    cause: str = ""  # why there is none, in a few words for a legend
    source: str = "theory"  # what a legend calls it
    at_long_times: Law | None = None
    if_well_mixed: Callable[[np.ndarray], np.ndarray] | None = None
    # This is equation 20 with the lattice constant. With `subtract_initial=True` it gives 1 / (1/c - 1/n0).
    crossover: Callable[..., np.ndarray] | None = None


def _none(reason: str, cause: str = "this potential") -> Prediction:
    return Prediction(notes=(f"no prediction: {reason}",), cause=cause)


def _units(p: Parameters) -> dict[str, float]:
    return {"diffusivity": p.fastest, "spacing": p.spacing}


def _frozen_delta(disorder: float) -> float:
    return float(theory.frozen_delta(disorder)) if disorder > theory.FREEZING_DISORDER else math.nan


def _for_walkers(p: Parameters, disorder: float) -> Prediction:
    law = functools.partial(theory.mean_square_displacement, disorder=disorder, **_units(p))
    name = r"theory at long times, $\propto t^{1-\delta}$"
    return Prediction(disorder, float(theory.delta(disorder)), _frozen_delta(disorder), at_long_times=Law(name, law))


def _for_unlike_pairs(p: Parameters, disorder: float) -> Prediction:
    notes, law = ["two species near their long-time exponent slowly, from above"], Law("theory's slope")
    if disorder:
        notes.append("the prediction is half the exponent of A + A, by a scaling argument")
    else:
        clean = functools.partial(theory.segregated_concentration, density=p.first.density.mean, diffusivity=p.fastest)
        law = Law(r"theory at long times, $\sqrt{n_0/8\pi^2Dt}$", clean)
    delta, frozen = float(theory.delta(disorder)), _frozen_delta(disorder)
    return Prediction(disorder, (1 + delta) / 2, (1 + frozen) / 2, notes=tuple(notes), at_long_times=law)


def _for_ions(p: Parameters, disorder: float) -> Prediction:
    if not p.coupling:
        return _none("ions with no force segregate, which the scaling argument leaves out", cause="coupling 0")
    if p.coupling >= disorder / 2:
        regime = "from a coupling of half the disorder, ions decay as A + A does; a strong force nears that slowly"
    else:
        regime = "with a coupling under half the disorder, contact is slower than diffusion and sets the decay"
    return Prediction(
        disorder,
        delta=1 - float(theory.ionic_exponent(disorder, p.coupling)),
        frozen_delta=_frozen_delta(disorder) if p.coupling >= disorder / 2 else math.nan,
        notes=(f"the prediction is a scaling argument, not a derivation: {regime}",),
        source="scaling argument",
        at_long_times=Law("scaling argument's slope"),
    )


def _for_like_pairs(p: Parameters, disorder: float) -> Prediction:
    """Pairs that merge, from n0, have exactly twice the mean of pairs that vanish, from n0 / 2."""
    gain = 2 / p.pair.loss()

    def crossover(time: np.ndarray, subtract_initial: bool = False) -> np.ndarray:
        rate, density = (
            float(theory.lattice_rate(p.pair.rate, p.fastest)),
            np.inf if subtract_initial else p.first.density.mean,
        )
        return gain * theory.crossover_concentration(time, disorder, rate, density=density / gain, **_units(p))

    if disorder == 0:
        no_power = _none("without disorder c t grows as ln t, which is not a power law")
        return no_power._replace(disorder=disorder, crossover=crossover)
    is_rate_expected = p.method == "uniform" or disorder <= WEAK_DISORDER
    name, notes = r"theory at long times, $\propto t^{\delta-1}$", []
    if not is_rate_expected:
        name = "theory at long times; only its slope applies here"
        notes.append("compare only the exponent: at this disorder the predicted k* holds just for method uniform")
    if gain > 1:
        notes.append("coalescence leaves twice as many as annihilation, so the predicted k* is half of 3 g D")
    return Prediction(
        disorder,
        delta=float(theory.delta(disorder)),
        frozen_delta=_frozen_delta(disorder),
        rate=float(theory.fixed_point_rate(disorder, p.fastest)) / gain,
        is_rate_expected=is_rate_expected,
        notes=tuple(notes),
        at_long_times=Law(name, lambda time: gain * theory.asymptotic_concentration(time, disorder, **_units(p))),
        crossover=crossover if disorder <= WEAK_DISORDER else None,
    )


def _off_the_plane(p: Parameters, is_displacement: bool) -> Prediction:
    """The laws of a flat line and a flat box."""
    axes = len(p.geometry.shape)
    law: Callable[[np.ndarray], np.ndarray]
    if is_displacement:
        return Prediction(
            0.0, 0.0, at_long_times=Law(f"free diffusion, ${2 * axes}Dt$", lambda time: 2 * axes * p.fastest * time)
        )
    if p.pair.is_unlike:
        law = functools.partial(
            theory.segregated_concentration, density=p.first.density.mean, diffusivity=p.fastest, dimensions=axes
        )
        notes = ("two species near their long-time exponent slowly, from above",)
        return Prediction(0.0, 1 - axes / 4, notes=notes, at_long_times=Law("theory at long times", law))
    gain = 2 / p.pair.loss()
    if axes == 1:
        name, delta = r"exact at long times, $\propto t^{-1/2}$", 0.5
        law = functools.partial(theory.line_concentration, diffusivity=p.fastest)
    else:
        name, delta = r"theory at long times, $\propto t^{-1}$", 0.0
        rate = float(theory.cubic_rate(p.pair.rate, p.fastest, p.spacing))
        law = functools.partial(theory.mass_action_concentration, rate=rate, density=math.inf)
    return Prediction(0.0, delta, at_long_times=Law(name, lambda time: gain * law(time)))


def _for_disorder(result: Result, disorder: float, notes: list[str]) -> Prediction:
    p, pair = result.parameters, result.parameters.pair
    if len(p.geometry.shape) != 2:
        found = _off_the_plane(p, result.msd is not None)
    elif result.msd is not None:
        found = _for_walkers(p, disorder)
    else:
        found = (_for_ions if p.network.is_charged else _for_unlike_pairs if pair.is_unlike else _for_like_pairs)(
            p, disorder
        )
    if 0 < p.pair.rate < math.inf:
        rate = p.pair.rate if pair.is_unlike else p.pair.rate * pair.loss() / 2
        found = found._replace(
            if_well_mixed=lambda time: theory.mass_action_concentration(time, rate, density=p.first.density.mean)
        )
    return found if math.isnan(found.delta) else found._replace(notes=(*notes, *found.notes))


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
