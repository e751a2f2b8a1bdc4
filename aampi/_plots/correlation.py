"""The pair correlation against distance, and the structure factor against the wave number."""

import functools
import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aampi._analysis.correlation import Correlations
from aampi._errors import InputError
from aampi._plots.showing import hand_over, shown_figure
from aampi._plots.style import GREY, StyledFigure, check_figure_name, look, panels, style

_CURVE = "pair correlation"  # the gid of each line


def draw_correlation(axes: Any, pairs: Correlations) -> None:
    """Colours go on from the curves that the axes already hold."""
    held = sum(line.get_gid() == _CURVE for line in axes.lines)
    for index, (pair, (g, error)) in enumerate(pairs.curves.items(), held):
        name, colour = "–".join(pairs.species[species] for species in pair), look(index)["color"]
        axes.plot(pairs.r, g, color=colour, label=f"{name}, $t$ = {pairs.time:g}", gid=_CURVE)
        axes.fill_between(pairs.r, g - error, g + error, fc=colour, alpha=0.3)
    if not held:
        axes.axhline(1, color=GREY, zorder=1)
        axes.set_xscale("symlog", linthresh=10 ** round(math.log10(pairs.r[1])), linscale=0.3, subs=range(2, 10))
    axes.set(xlabel="distance $r$", ylabel="pair correlation $g(r)$", xlim=(0, max(axes.dataLim.x1, pairs.r[-1])))
    axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, 1))
    axes.legend()


def _on_one_panel(draw: Callable[[Any], None], output: str | os.PathLike[str] | None, ax: Axes | None) -> Figure:
    check_figure_name(output)
    if ax is None:
        with panels(make=functools.partial(shown_figure, output is not None, StyledFigure)) as (figure, axes):
            draw(axes[0])
        return hand_over(figure, output)
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Axes, not {type(ax).__name__}")
    with style(marks_only=True):
        draw(ax)
    return hand_over(ax.figure.figure, output)


def plot_correlation(pairs: Correlations, output: str | os.PathLike[str] | None, ax: Axes | None) -> Figure:
    return _on_one_panel(lambda axes: draw_correlation(axes, pairs), output, ax)


def plot_structure_factor(
    k: np.ndarray,
    s: np.ndarray,
    error: np.ndarray,
    if_free: np.ndarray,
    output: str | os.PathLike[str] | None,
    ax: Axes | None,
) -> Figure:
    def draw(axes: Any) -> None:
        marks = look(len(axes.containers))
        axes.errorbar(k, s, error, ls="", label="measured", **marks)
        axes.plot(k, if_free, "--", color=marks["color"], label="if all charges were free")
        axes.set(xscale="log", xlabel="wave number $k$", ylabel="charge structure factor $S(k)$")
        axes.set_yscale("log" if s.any() else "linear")
        axes.legend()

    return _on_one_panel(draw, output, ax)
