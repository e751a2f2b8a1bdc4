"""Results against time, with their fits, beside theory."""

import functools
import math
import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aampi._analysis.models import is_decay, is_general, is_like_the_papers, levels_off
from aampi._analysis.ordinates import check_switch
from aampi._analysis.outcome import Fit
from aampi._analysis.prediction import predict
from aampi._analysis.realizations import finished_realizations
from aampi._analysis.tables import each_species, fit_if_possible
from aampi._errors import InputError
from aampi._model.result import Result, species_named
from aampi._model.spelling import either
from aampi._options.kinds import SWITCH, Kind
from aampi._options.parsing import parse_value
from aampi._plots import layers
from aampi._plots.labels import distinct_labels, shared_title
from aampi._plots.showing import hand_over, shown_figure
from aampi._plots.style import StyledFigure, check_figure_name, look, panels, style
from aampi._storage.read import as_result

Source = Result | str | os.PathLike[str]

_PANEL = 5.2, 3.7  # inches
_SCALES = {
    "loglog": ("log", "log"),
    "semilog": ("linear", "log"),
    "semilogx": ("log", "linear"),
    "linear": ("linear",) * 2,
}
_SCALE = Kind(
    lambda value: word if (word := str(value).lower().replace("-", "").removesuffix("y")) in _SCALES else None,
    f"one of {', '.join(_SCALES)}",
)
_LEGEND_LINE = 0.2  # inches
_LEGEND_WIDTH = 64  # characters


def _drawn_species(result: Result) -> list[Result]:
    """Two species of a named model are one curve, unless births or deaths part them."""
    are_apart = result.count is not None and result.count_b is not None and (result.count != result.count_b).any()
    return [result[name] for name in result.species] if are_apart else each_species(result)


def _suited_scale(results: Sequence[Result], fits: Sequence[Fit | str]) -> str:
    """Power laws need logarithmic axes, and an exponential one such axis. An approach to equilibrium needs none."""
    kinds = set()
    for result, fit in zip(results, fits, strict=True):
        p = result.parameters
        if levels_off(result):
            kinds.add("linear" if is_general(p) or p.has_own_times else "loglog")
        elif isinstance(fit, Fit):
            kinds.add("loglog" if math.isnan(fit.decay_time) else "semilog")
        else:
            kinds.add("semilog" if p.first.lifetime < math.inf else "linear" if p.has_own_times else "loglog")
    return next(kind for kind in ("loglog", "linear", "semilog") if kind in kinds)


def _set_scale(axes: Any, scale: str) -> None:
    across, up = _SCALES[scale]
    has_positive = any((np.asarray(line.get_ydata()) > 0).any() for line in axes.lines)
    axes.set_xscale(across, **({"nonpositive": "mask"} if across == "log" else {}))
    axes.set_yscale(up if has_positive else "linear")
    if up == "linear":
        axes.set_ylim(bottom=min(0, axes.dataLim.y0))


def _load(results: Source | Iterable[Source], species: object) -> list[Result]:
    is_many = isinstance(results, Iterable) and not isinstance(results, str | bytes | Mapping)
    loaded = [as_result(each) for each in (results if is_many else [results])]  # type: ignore[arg-type, union-attr]
    if not loaded:
        raise InputError("there is no result to plot")
    for result in loaded:
        if not len(result.time):
            raise InputError(f"{result.path} has no samples yet")
    chosen = (
        [result[name] for name in species_named(result, species, ())] or _drawn_species(result) for result in loaded
    )
    return [each for results in chosen for each in results]


def _have_one_theory(results: Sequence[Result]) -> bool:
    settings = ((predict(result).disorder, result.parameters) for result in results)
    theories = {
        (g, p.reaction, p.coupling, p.pair.rate, p.first.density.mean, p.fastest, p.spacing)
        for g, p in settings
        if not np.isnan(g)
    }
    return len(theories) <= 1


def _wrapped(label: str) -> str:
    return textwrap.fill(label, _LEGEND_WIDTH, break_on_hyphens=False)


def _scale(results: Sequence[Result], exponents: Any) -> layers.Scale:
    """Choose delta or alpha. Axes that hold exponents already keep their choice."""
    held = [scale for scale in (layers.DELTA, layers.ALPHA) if exponents and exponents.get_ylabel() == scale.label]
    needed = layers.DELTA if all(is_like_the_papers(result.parameters) for result in results) else layers.ALPHA
    return held[0] if held else needed


def _draw(
    results: Sequence[Result],
    mains: Sequence[Any],
    side: Any,
    subtract_initial: bool,
    kind: str | None,
    rates: bool | None,
) -> None:
    """Walkers go on the last of `mains`. Colours and labels go on from the runs that those already hold."""
    held = (line for main in mains for line in main.lines if line.get_gid() == layers.SAMPLES)
    taken = [line.get_label().replace("\n", " ") for line in held]
    homes = [mains[0 if result.msd is None else -1] for result in results]
    runs = list(zip(results, homes, distinct_labels(results, taken), strict=True))
    fits = [fit_if_possible(whole, subtract_initial and is_decay(whole)) for whole in results]
    kind = kind or ("loglog" if taken and mains[0].get_xscale() == "log" else _suited_scale(results, fits))
    wholes = list(dict.fromkeys(result.whole or result for result in results))
    rates = kind != "loglog" and all(whole.tally for whole in wholes) if rates is None else rates
    exponents = None if rates else side
    scale = _scale(results, exponents)
    for index, (whole, main, label) in enumerate(runs, len(taken)):
        result, subtract = finished_realizations(whole), subtract_initial and is_decay(whole)
        fit, drawn = fits[index - len(taken)], result.parameters.realizations
        so_far = "" if whole.complete else f" (unfinished: {drawn} of {whole.parameters.realizations} realizations)"
        layers.draw_samples(main, result, _wrapped(label + so_far), look(index), fit=fit)
        layers.draw_fit(main, result, fit, look(index)["color"], scale)
        quantity = "concentration $c$" if result.msd is None else r"mean square displacement $\langle r^2\rangle$"
        main.set_ylabel(quantity)
        if exponents:
            layers.draw_local_exponent(exponents, result, fit, look(index), subtract, scale)
    for index, (whole, main, _) in enumerate(runs, len(taken)):
        result = finished_realizations(whole)
        colour = "black" if _have_one_theory(results) and not taken else look(index)["color"]
        layers.draw_theory(main, result, colour)
        if exponents:
            layers.draw_predicted_exponent(exponents, result, colour, subtract_initial and is_decay(whole), scale)
    if exponents:
        _frame_exponents(exponents)
    for whole, label in zip(wholes, distinct_labels(wholes), strict=True) if rates and side else ():
        layers.draw_rates(side, finished_realizations(whole), _wrapped(label) * (len(wholes) > 1))
    for panel in [*mains, side] if rates and side else mains:
        _set_scale(panel, kind)


def _frame_exponents(axes: Any) -> None:
    """Set the range of the axis around the sound samples and the long-time predictions."""
    lines = [line for line in axes.lines if line.get_gid() == layers.SAMPLES or line.get_linestyle() == "--"]
    values = np.concatenate([line.get_ydata() for line in lines])
    if (values := values[np.isfinite(values)]).size:
        margin = max(0.2 * np.ptp(values), 0.05)
        axes.set_ylim(values.min() - margin, values.max() + margin)


def _add_legends(figure: Figure, axes: Sequence[Any]) -> None:
    """Put the legends below the panels, where they hide nothing."""
    legends = [panel.legend(loc="upper left", bbox_to_anchor=(0, -0.15), borderaxespad=0) for panel in axes]
    lines = max(sum(text.get_text().count("\n") + 1 for text in legend.texts) for legend in legends)
    figure.set_figheight(figure.get_figheight() + _LEGEND_LINE * lines)


def _given_axes(ax: Axes | Iterable[Axes], mains: int) -> list[Any]:
    axes = list(np.ravel(np.array(list(ax) if isinstance(ax, Iterable) else [ax], object)))
    if len(axes) not in (mains, mains + 1) or not all(isinstance(panel, Axes) for panel in axes):
        wanted = "one Axes, or two" if mains == 1 else "two Axes, for the decay and the walkers, or three"
        raise InputError(f"ax must be {wanted} to have the local exponent too")
    return axes


def plot(
    results: Source | Iterable[Source],
    output: str | os.PathLike[str] | None = None,
    *,
    subtract_initial: bool = False,
    ax: Axes | Iterable[Axes] | None = None,
    species: str | Sequence[str] | None = None,
    scale: str | None = None,
    rates: bool | None = None,
) -> Figure:
    """Draw one or more results or files with their fits, local exponents and theory, and return the figure.

    It is saved as `output` if that is given, and `plt.show()` shows it. To draw on your own axes, give `ax`: one
    for the main panel alone, or a sequence for all the panels. Of a network it draws every species, or those named.

    `scale` is loglog, semilog, semilogx or linear, and by default suits the run. With `rates`, each reaction's rate
    takes the place of the local exponent; that is the default unless both axes are logarithmic.
    """
    loaded = _load(results, species)
    check_figure_name(output)
    check_switch(subtract_initial)
    scale = None if scale is None else parse_value(either("scale", "axes"), _SCALE, scale)
    if (rates := None if rates is None else parse_value("rates", SWITCH, rates)) and not all(
        each.tally for each in loaded
    ):
        raise InputError("rates need tallies, which fields, walkers and the files of older versions do not have")
    mains = len({result.msd is None for result in loaded})
    if ax is None:
        make = functools.partial(shown_figure, output is not None, StyledFigure)
        with panels(mains + 1, panel=_PANEL, make=make) as (figure, axes):
            _draw(loaded, axes[:mains], axes[mains], subtract_initial, scale, rates)
            _add_legends(figure, axes)
            if title := shared_title(loaded):
                figure.suptitle(textwrap.fill(title, 2 * _LEGEND_WIDTH), fontsize="medium")
    else:
        axes = _given_axes(ax, mains)
        figure = axes[0].figure.figure  # the whole of it, if the axes are in a subfigure
        with style(marks_only=True):
            if rates and len(axes) == mains:
                raise InputError("rates go on a panel of their own, so ax needs one more Axes")
            _draw(
                loaded, axes[:mains], axes[mains] if len(axes) > mains else None, subtract_initial, scale, bool(rates)
            )
            for panel in axes:
                panel.legend(fontsize="x-small")
    return hand_over(figure, output)
