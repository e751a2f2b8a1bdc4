"""Results against time, with their fits, beside theory."""

import functools
import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aampi._analysis.models import is_decay, is_like_the_papers
from aampi._analysis.ordinates import check_switch
from aampi._analysis.prediction import predict
from aampi._analysis.realizations import finished_realizations
from aampi._analysis.tables import fit_if_possible
from aampi._errors import InputError
from aampi._model.result import Result
from aampi._plots import layers
from aampi._plots.labels import distinct_labels
from aampi._plots.showing import hand_over, shown_figure
from aampi._plots.style import StyledFigure, check_figure_name, look, panels, style
from aampi._storage.read import as_result

Source = Result | str | os.PathLike[str]

_PANEL = 5.2, 3.7  # inches
_LEGEND_LINE = 0.2  # inches
_LEGEND_WIDTH = 64  # characters


def _load(results: Source | Iterable[Source]) -> list[Result]:
    is_many = isinstance(results, Iterable) and not isinstance(results, str | bytes | Mapping)
    loaded = [as_result(each) for each in (results if is_many else [results])]  # type: ignore[arg-type, union-attr]
    if not loaded:
        raise InputError("there is no result to plot")
    for result in loaded:
        if not len(result.time):
            raise InputError(f"{result.path} has no samples yet")
    return loaded


def _have_one_theory(results: Sequence[Result]) -> bool:
    settings = ((predict(result).disorder, result.parameters) for result in results)
    theories = {
        (g, p.reaction, p.coupling, p.rate, p.density, p.diffusivity, p.spacing) for g, p in settings if not np.isnan(g)
    }
    return len(theories) <= 1


def _wrapped(label: str) -> str:
    return textwrap.fill(label, _LEGEND_WIDTH, break_on_hyphens=False)


def _scale(results: Sequence[Result], exponents: Any) -> layers.Scale:
    """Choose delta or alpha. Axes that hold exponents already keep their choice."""
    held = [scale for scale in (layers.DELTA, layers.ALPHA) if exponents and exponents.get_ylabel() == scale.label]
    needed = layers.DELTA if all(is_like_the_papers(result.parameters) for result in results) else layers.ALPHA
    return held[0] if held else needed


def _draw(results: Sequence[Result], mains: Sequence[Any], exponents: Any, subtract_initial: bool) -> None:
    """Walkers go on the last of `mains`. Colours and labels go on from the runs that those already hold."""
    held = (line for main in mains for line in main.lines if line.get_gid() == layers.SAMPLES)
    taken = [line.get_label().replace("\n", " ") for line in held]
    homes = [mains[0 if result.msd is None else -1] for result in results]
    runs = list(zip(results, homes, distinct_labels(results, taken), strict=True))
    scale = _scale(results, exponents)
    for index, (whole, main, label) in enumerate(runs, len(taken)):
        result, subtract = finished_realizations(whole), subtract_initial and is_decay(whole)
        fit, drawn = fit_if_possible(whole, subtract), result.parameters.realizations
        so_far = "" if whole.complete else f" (unfinished: {drawn} of {whole.parameters.realizations} realizations)"
        layers.draw_samples(main, result, _wrapped(label + so_far), look(index))
        layers.draw_fit(main, result, fit, look(index)["color"], scale)
        quantity = "concentration $c$" if result.msd is None else r"mean square displacement $\langle r^2\rangle$"
        main.set_ylabel(quantity)
        if (layers.measured(result).mean(axis=0) > 0).any():
            main.set_yscale("log")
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
) -> Figure:
    """Draw one or more results or files with their fits, local exponents and theory, and return the figure.

    It is saved as `output` if that is given, and `plt.show()` shows it. To draw on your own axes, give `ax`: one
    for the main panel alone, or a sequence for all the panels.
    """
    loaded = _load(results)
    check_figure_name(output)
    check_switch(subtract_initial)
    mains = len({result.msd is None for result in loaded})
    if ax is None:
        make = functools.partial(shown_figure, output is not None, StyledFigure)
        with panels(mains + 1, panel=_PANEL, make=make) as (figure, axes):
            _draw(loaded, axes[:mains], axes[mains], subtract_initial)
            _add_legends(figure, axes)
    else:
        axes = _given_axes(ax, mains)
        figure = axes[0].figure.figure  # the whole of it, if the axes are in a subfigure
        with style(marks_only=True):
            _draw(loaded, axes[:mains], axes[mains] if len(axes) > mains else None, subtract_initial)
            for panel in axes:
                panel.legend(fontsize="x-small")
    return hand_over(figure, output)
