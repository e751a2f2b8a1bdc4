"""A figure of a run's snapshots."""

import functools
import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from aampi._model.result import Result
from aampi._plots.movies import MOVIES, animate
from aampi._plots.pictures import View, add_heights, add_key, draw_history, draw_snapshot
from aampi._plots.showing import hand_over, shown_figure
from aampi._plots.style import StyledFigure, check_figure_name, panels
from aampi._storage.read import as_result

_MOST_PANELS = 12
_COLOUR_BAR = 0.9  # inches


def plot_snapshots(
    result: Result | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    realization: int = 0,
    species: str | Sequence[str] | None = None,
    plane: int | None = None,
) -> Figure:
    """Draw one realization's particles or field, over its potential if that was kept, and return the figure.

    It shows at most 12 snapshots, and a corner of 1024 sites a side. A line is drawn against time. A box is summed
    along z, unless `plane` picks a slice. `species` names those to draw, if not all. The figure is saved as `output`
    if that is given; a .gif or an .mp4 gets a movie of all the snapshots.
    """
    result = as_result(result)
    check_figure_name(output)
    view = View.checked(result, realization, species, plane)
    if output is not None and Path(output).suffix.lower() in MOVIES:
        animate(result, output, realization=realization, species=species, plane=plane)
        output = None
    make = functools.partial(shown_figure, output is not None, StyledFigure)
    if len(result.parameters.geometry.shape) == 1:
        with panels(panel=(7.5, 4.5), make=make) as (figure, axes):
            draw_history(axes[0], view)
            add_key(figure, view)
        return hand_over(figure, output)
    frames = np.linspace(0, view.frames - 1, min(view.frames, _MOST_PANELS)).round().astype(int).tolist()
    potential, columns = view.potential(), min(len(frames), 3)
    rows = math.ceil(len(frames) / columns)
    panel_size = 4.6 if result.parameters.is_field else 3.9, 3.7 + (_COLOUR_BAR / rows if potential is not None else 0)
    with panels(columns, rows, panel_size, make) as (figure, axes):
        figure.set_layout_engine("compressed")
        for panel, frame in zip(axes, frames, strict=False):
            backdrop = draw_snapshot(panel, view, frame, potential)
        for panel in axes[len(frames) :]:
            panel.set_visible(False)
        add_heights(figure, axes, backdrop, view)
        add_key(figure, view, potential)
        if len(frames) < view.frames:
            figure.supxlabel(f"{len(frames)} of {view.frames} snapshots; a movie shows them all")
    return hand_over(figure, output)
