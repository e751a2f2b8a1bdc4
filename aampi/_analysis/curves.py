"""Results against time, beside theory."""

import dataclasses
import math
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from aampi import theory
from aampi._analysis.fitting import local_exponent
from aampi._analysis.style import look, panels, save
from aampi._analysis.window import is_sound
from aampi._errors import InputError
from aampi._parameters import Parameters
from aampi._result import Result, series_names
from aampi._storage.read import as_result

Source = Result | str | os.PathLike[str]


def _units(p: Parameters) -> dict[str, float]:
    return {"diffusivity": p.diffusivity, "spacing": p.spacing}


def _crossover(p: Parameters, time: np.ndarray) -> np.ndarray:
    return theory.crossover_concentration(time, p.disorder, p.rate, density=p.density, **_units(p))


def _theory_times(result: Result) -> np.ndarray:
    """From an infinite rate, equation 20 starts at zero concentration and means nothing at first."""
    first = result.time[0] * (4 if result.parameters.rate == math.inf else 1)
    return np.geomspace(first, max(first, result.time[-1]), 200)


def label(p: Parameters, with_size: bool = False) -> str:
    rate = "" if p.method == "walkers" else r", $k=\infty$" if p.rate == math.inf else f", $k={p.rate:.3g}$"
    return rf"{p.method}, $\beta^2\gamma={p.disorder:.3g}${rate}" + (f", $N={p.size}$" if with_size else "")


def draw_samples(axes: Any, result: Result, name: str, style: dict[str, Any], times_t: bool = False) -> None:
    """The mean and its standard error, where all realizations have a sample. Unreliable ones are crosses."""
    values = (result.concentration if result.msd is None else result.msd) * (result.time if times_t else 1)
    mean, count = values.mean(axis=0), len(values)
    error = values.std(axis=0, ddof=1) / math.sqrt(count) if count > 1 else None
    biased = result.unreliable.any(axis=0)
    shown = (mean > 0) & ~biased
    axes.errorbar(result.time[shown], mean[shown], None if error is None else error[shown], ls="", label=name, **style)
    if biased.any():
        negative = np.count_nonzero(biased & (mean <= 0))
        note = f"{result.parameters.method}, unreliable" + (f" ({negative} below zero, not drawn)" if negative else "")
        axes.plot(result.time[biased & (mean > 0)], mean[biased & (mean > 0)], "x", color=style["color"], label=note)
    axes.set(xscale="log", xlabel="$t$")


def draw_theory(axes: Any, result: Result, colour: str, named: bool = True) -> None:
    p, time = result.parameters, _theory_times(result)
    curves = []
    if result.msd is not None:
        curves.append(("Eq. (6)", "--", theory.mean_square_displacement(time, p.disorder, **_units(p))))
    elif p.rate:
        if p.disorder:
            curves.append(("asymptote, Eq. (3)", "--", theory.asymptotic_concentration(time, p.disorder, **_units(p))))
        curves.append(("running rate, Eq. (20)", "-", _crossover(p, time)))
        if p.rate < math.inf:
            curves.append(("mass action", ":", theory.mass_action_concentration(time, p.rate, density=p.density)))
    for name, dashes, values in curves:
        axes.plot(time, values, dashes, color=colour, label=name if named else None, zorder=1)


def draw_local_exponent(axes: Any, result: Result, style: dict[str, Any], colour: str, subtract_initial: bool) -> None:
    """Open symbols are doublings that the default fit would leave out."""
    p, (time, delta, error) = (
        result.parameters,
        local_exponent(result, subtract_initial=subtract_initial and result.msd is None),
    )
    sound = np.interp(time * math.sqrt(2), result.time, is_sound(result)) > 0.5
    axes.errorbar(time[sound], delta[sound], error[sound], ls="", **style)
    axes.errorbar(time[~sound], delta[~sound], error[~sound], ls="", mfc="white", alpha=0.6, **style)
    axes.axhline(theory.delta(p.disorder), ls="--", color=colour, zorder=1)
    if result.msd is None and p.rate:
        smooth = _theory_times(result)
        early, late = (1 / _crossover(p, smooth * 2**half) - subtract_initial / p.density for half in (-0.5, 0.5))
        axes.plot(smooth, 1 - np.log2(late / early), color=colour, zorder=1)
    axes.set(xscale="log", xlabel="$t$", ylabel=r"local exponent $\delta(t)$")


def plot(
    results: Source | Iterable[Source], output: str | os.PathLike[str] | None = None, *, subtract_initial: bool = False
) -> Figure:
    """Draw one or more results or files against theory, with their local exponents. Save the figure if asked."""
    loaded = [as_result(each) for each in ([results] if isinstance(results, Result | str | os.PathLike) else results)]
    if not loaded:
        raise InputError("there is no result to plot")
    for result in loaded:
        if not len(result.time):
            raise InputError(f"{result.path} has no samples yet")
    kinds = sorted({result.msd is not None for result in loaded})
    with panels(len(kinds) + 1) as (figure, axes):
        with_size, drawn = len({result.parameters.size for result in loaded}) > 1, set()
        theories = {(p.disorder, p.rate, p.density, p.diffusivity, p.spacing) for p in (r.parameters for r in loaded)}
        for index, result in enumerate(loaded):
            p, is_walk = result.parameters, result.msd is not None
            main, colour = axes[kinds.index(is_walk)], look(index)["color"] if len(theories) > 1 else "black"
            result = _reached_so_far(result)
            draw_samples(main, result, label(result.parameters, with_size) + _partial(result, p), look(index))
            draw_theory(main, result, colour, named=is_walk not in drawn)
            drawn.add(is_walk)
            main.set(yscale="log", ylabel=r"$\langle r^2\rangle$" if is_walk else "$c$")
            draw_local_exponent(axes[-1], result, look(index), colour, subtract_initial)
        low, high = axes[-1].get_ylim()
        axes[-1].set_ylim(max(low, -0.5), min(high, 1.05))
        for main in axes[:-1]:
            main.legend()
    if output is not None:
        save(figure, output)
    return figure


def _reached_so_far(result: Result) -> Result:
    """An unfinished run without the realizations that it has not yet finished, or with just the furthest."""
    reached = (~np.isnan(result.concentration)).sum(axis=1)
    if result.complete or (result.parameters.min_particles and reached.min()):
        return result
    rows = reached == reached.max()
    series = {name: getattr(result, name)[rows] for name in series_names(result.parameters)}
    parameters = dataclasses.replace(result.parameters, realizations=int(rows.sum()))
    return dataclasses.replace(result, parameters=parameters, **series)


def _partial(result: Result, asked: Parameters) -> str:
    return "" if result.complete else f" ({result.parameters.realizations} of {asked.realizations} so far)"
