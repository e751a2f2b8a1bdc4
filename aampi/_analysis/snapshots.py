"""Pictures of the particles or the field, over the potential."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from aampi._analysis.style import COLOURS, panels
from aampi._storage.read import load, read_snapshots

_MOST_SITES = 1024  # a side; no screen or page shows more
_MOST_PANELS = 12


def _draw_particles(axes: Any, counts: np.ndarray, spacing: float) -> None:
    rows, columns = np.nonzero(counts)
    area = min(14.0, max(0.05, 6000 / max(1, len(rows))))
    axes.scatter(
        columns * spacing, rows * spacing, area * counts[rows, columns], COLOURS[1], linewidths=0, rasterized=True
    )


def _field_layer(field: np.ndarray, over_potential: bool) -> dict[str, Any]:
    """On a log scale. Over a potential, the thinner the field, the more of the potential shows through."""
    high = max(float(np.quantile(field, 0.995)), 1e-300)
    low = min(max(float(np.quantile(field, 0.05)), high / 1e4), high / 1.01)
    clipped, norm = np.clip(field, low, high), LogNorm(low, high)
    return {
        "X": clipped,
        "norm": norm,
        "cmap": "Oranges",
        "alpha": np.clip(norm(clipped).data, 0, 1) if over_potential else None,
    }


def plot_snapshots(path: Path, realization: int = 0) -> Figure:
    p = load(path).parameters
    times, frames, potential = read_snapshots(path, realization, _MOST_SITES, _MOST_PANELS)
    side, columns = len(frames[0]), min(len(frames), 3)
    image: dict[str, Any] = {"origin": "lower", "extent": np.array([-0.5, side - 0.5] * 2) * p.spacing}
    with panels(columns, math.ceil(len(frames) / columns), (4.4, 3.9)) as (figure, axes):
        for panel, time, frame in zip(axes, times, frames, strict=False):
            if potential is not None:
                backdrop = panel.imshow(potential, cmap="gray", **image)
            if p.is_field:
                layer = panel.imshow(**_field_layer(frame.real, potential is not None), **image)
                figure.colorbar(layer, cax=panel.inset_axes((1.03, 0, 0.05, 1)), label=r"Re $a$", extend="both")
            else:
                _draw_particles(panel, frame, p.spacing)
            corner = f" (corner of ${p.size}^2$)" if side < p.size else ""
            panel.set(title=f"$t={time:g}${corner}", xlabel="$x$", ylabel="$y$", aspect="equal")
            panel.set(xlim=image["extent"][:2], ylim=image["extent"][2:])
        for panel in axes[len(frames) :]:
            panel.set_visible(False)
        if potential is not None:
            figure.colorbar(backdrop, ax=axes, label=r"$\beta v$", location="bottom", fraction=0.04, aspect=30)
    return figure
