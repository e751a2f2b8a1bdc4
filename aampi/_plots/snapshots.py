"""Pictures of the particles or the field, over the potential."""

import functools
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from aampi._analysis.frames import read_frame, read_potential, snapshots_taken
from aampi._errors import InputError
from aampi._model.result import Result
from aampi._options.kinds import whole
from aampi._options.parsing import parse_value
from aampi._plots.showing import hand_over, shown_figure
from aampi._plots.style import COLOURS, StyledFigure, check_figure_name, panels
from aampi._storage.read import as_result

_MOST_SITES = 1024  # a side; no screen or page shows more
_MOST_PANELS = 12
_SPECIES_COLOURS = COLOURS[1], COLOURS[0], *COLOURS[2:]
_BLOCKED = "#B7DCC8"


def _draw_particles(axes: Any, species: list[np.ndarray], spacing: float) -> None:
    """They are drawn in a shuffled order, so that no species hides another."""
    counts = np.stack(species)
    sites = np.random.default_rng(0).permutation(np.argwhere(counts > 0))
    (kinds, rows, columns), area = sites.T, min(14.0, max(0.05, 6000 / max(1, len(sites))))
    colours = to_rgba_array(list(_SPECIES_COLOURS))[kinds]
    areas = area * counts[kinds, rows, columns]
    axes.scatter(columns * spacing, rows * spacing, areas, colours, linewidths=0, rasterized=True)


def _field_layer(field: np.ndarray, over_potential: bool) -> dict[str, Any]:
    """The field's image, on a log scale. The thinner the field, the more of a potential shows through."""
    high = max(float(np.quantile(field, 0.995)), 1e-300)
    low = min(max(float(np.quantile(field, 0.05)), high / 1e4), high / 1.01)
    clipped, norm = np.clip(field, low, high), LogNorm(low, high)
    return {
        "X": clipped,
        "norm": norm,
        "cmap": "Oranges",
        "alpha": np.clip(norm(clipped).data, 0, 1) if over_potential else None,
    }


def _draw_potential(axes: Any, potential: np.ndarray, image: dict[str, Any]) -> Any:
    """Returns the image of its heights, unless it is flat."""
    is_blocked = np.isinf(potential)
    if is_blocked.any():
        axes.imshow(np.where(is_blocked, 1, np.nan), cmap=ListedColormap([_BLOCKED]), **image)
    heights = potential[~is_blocked]
    return axes.imshow(potential, cmap="gray", **image) if heights.size and np.ptp(heights) else None


def draw_snapshot(axes: Any, result: Result, realization: int, frame: int, potential: np.ndarray | None) -> Any:
    """Returns the image of the potential, if there is one."""
    p, lattices = result.parameters, read_frame(result, realization, frame, _MOST_SITES)
    side = len(lattices[0])
    image: dict[str, Any] = {"origin": "lower", "extent": np.array([-0.5, side - 0.5] * 2) * p.spacing}
    backdrop = None if potential is None else _draw_potential(axes, potential, image)
    if p.is_field:
        layer = axes.imshow(**_field_layer(lattices[0].real, backdrop is not None), **image)
        axes.figure.colorbar(layer, cax=axes.inset_axes((1.03, 0, 0.05, 1)), label=r"Re $a$", extend="both")
    else:
        _draw_particles(axes, lattices, p.spacing)
    corner = f" (corner of ${p.size}^2$)" if side < p.size else ""
    axes.set(title=f"$t={p.snapshots[frame]:g}${corner}", xlabel="$x$", ylabel="$y$", aspect="equal")
    axes.set(xlim=image["extent"][:2], ylim=image["extent"][2:])
    return backdrop


def add_key(figure: Figure, species: Sequence[str], blocked: bool = False) -> None:
    """A lone species needs no key."""
    named = zip(species, _SPECIES_COLOURS, strict=False) if len(species) > 1 else ()
    keys: list[Any] = [Line2D([], [], ls="", marker="o", color=colour, label=name) for name, colour in named]
    if keys := keys + [Patch(color=_BLOCKED, label="blocked")] * blocked:
        figure.legend(handles=keys, loc="outside upper center", ncols=len(keys))


def plot_snapshots(
    result: Result | str | os.PathLike[str], output: str | os.PathLike[str] | None = None, *, realization: int = 0
) -> Figure:
    """Draw one realization's particles or field, over its potential if that was kept, and return the figure.

    It shows at most 12 snapshots, and a corner of 1024 sites a side. It is saved as `output` if that is given.
    """
    result, realization = as_result(result), parse_value("realization", whole(0, 10**6), realization)
    check_figure_name(output)
    p, taken = result.parameters, snapshots_taken(result)
    if realization >= p.realizations:
        raise InputError(f"{result.path or 'the result'} has realizations 0 to {p.realizations - 1}, not {realization}")
    if not (count := taken[realization]):
        raise InputError(f"realization {realization} has reached no snapshot")
    frames = np.linspace(0, count - 1, min(count, _MOST_PANELS)).round().astype(int).tolist()
    potential, columns = read_potential(result, realization, _MOST_SITES), min(len(frames), 3)
    make = functools.partial(shown_figure, output is not None, StyledFigure)
    with panels(columns, math.ceil(len(frames) / columns), (4.4, 3.9), make) as (figure, axes):
        for panel, frame in zip(axes, frames, strict=False):
            backdrop = draw_snapshot(panel, result, realization, frame, potential)
        for panel in axes[len(frames) :]:
            panel.set_visible(False)
        if backdrop is not None:
            figure.colorbar(backdrop, ax=axes, label=r"$\beta v$", location="bottom", fraction=0.04, aspect=30)
        add_key(figure, p.network.names, potential is not None and bool(np.isinf(potential).any()))
    return hand_over(figure, output)
