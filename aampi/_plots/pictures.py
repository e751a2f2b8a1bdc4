"""A picture of one snapshot: the particles or the field, over the potential."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, LogNorm, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from aampi._analysis.frames import read_frame, read_potential, snapshots_taken
from aampi._errors import InputError
from aampi._model.geometry import in_words
from aampi._model.network import Species
from aampi._model.result import Result, species_named
from aampi._options.kinds import whole
from aampi._options.parsing import parse_value
from aampi._plots.style import COLOURS

_MOST_SITES = {1: 2**24, 2: 1024, 3: 256}  # a side, by the number of axes; no screen or page shows more
_MOST_BINS = 512  # along a line
_MOST_ARROWS = 3000
_BLOCKED = "#B7DCC8"
_ARROW = Path(
    [(-1, 0), (1, 0), (0.3, 0.45), (1, 0), (0.3, -0.45)],
    [Path.MOVETO, Path.LINETO, Path.LINETO, Path.MOVETO, Path.LINETO],
)


class View(NamedTuple):
    """What is drawn of a result."""

    result: Result
    realization: int
    species: Sequence[str]
    plane: int | None = None  # A box is shown by this slice, or else by its sum along z.

    @classmethod
    def checked(cls, result: Result, realization: object, species: object, plane: object) -> "View":
        p, number = result.parameters, parse_value("realization", whole(0, 10**6), realization)
        taken = snapshots_taken(result)
        if number >= p.realizations:
            raise InputError(f"{result.path or 'the result'} has realizations 0 to {p.realizations - 1}, not {number}")
        if not taken[number]:
            raise InputError(f"realization {number} has reached no snapshot")
        if plane is not None and len(p.geometry.shape) < 3:
            raise InputError(f"a plane is a slice of a box, and this lattice is {p.geometry}")
        z = None if plane is None else parse_value("plane", whole(0, p.geometry.shape[0] - 1), plane)
        return cls(result, number, species_named(result, species, result.species), z)

    @property
    def frames(self) -> int:
        return int(snapshots_taken(self.result)[self.realization])

    @property
    def _most(self) -> int:
        return max(_MOST_SITES[len(self.result.parameters.geometry.shape)], (self.plane or 0) + 1)

    def lattices(self, frame: int) -> list[np.ndarray]:
        read = (read_frame(self.result[name], self.realization, frame, self._most)[0] for name in self.species)
        return [
            each if each.ndim < 3 else each.sum(axis=0) if self.plane is None else each[self.plane] for each in read
        ]

    def potential(self) -> np.ndarray | None:
        """A projection has none."""
        is_box = len(self.result.parameters.geometry.shape) == 3
        values = None if is_box and self.plane is None else read_potential(self.result, self.realization, self._most)
        return values[self.plane] if is_box and values is not None else values

    def title(self, frame: int) -> str:
        p, shape = self.result.parameters, self.result.parameters.geometry.shape
        part = (
            ""
            if len(shape) < 3
            else ", summed along $z$"
            if self.plane is None
            else f", $z={self.plane * p.spacing:g}$"
        )
        corner = f" (corner of {f'${p.size}^2$' if p.shape is None else in_words(shape)})" * (p.size > self._most)
        return f"$t={p.snapshots[frame]:g}${part}{corner}"

    @property
    def kinds(self) -> list[Species]:
        network = self.result.parameters.network
        return [network.species[network.names.index(name)] for name in self.species]

    @property
    def colours(self) -> np.ndarray:
        """A species has the same colour whichever others are shown."""
        names, first = self.result.parameters.network.names, to_rgba_array([COLOURS[1], COLOURS[0], *COLOURS[2:]])
        every = np.vstack([first, colormaps["turbo"](np.linspace(0, 1, max(0, len(names) - len(first))))])
        return every[list(map(names.index, self.species))]


def _marker(species: Species) -> Any:
    """A dislocation is an arrow along its Burgers vector."""
    return _ARROW.transformed(Affine2D().rotate(math.atan2(*species.charge[::-1]))) if len(species.charge) == 2 else "o"


def _draw_particles(axes: Any, view: View, counts: np.ndarray) -> None:
    """They are drawn in a shuffled order, so that no species hides another."""
    sites = np.random.default_rng(0).permutation(np.argwhere(counts > 0))
    (kinds, rows, columns), area = sites.T, min(14.0, max(0.05, 6000 / max(1, len(sites))))
    spacing, sizes = view.result.parameters.spacing, counts[kinds, rows, columns]
    x, y, areas = columns * spacing, rows * spacing, area * sizes / max(1, np.median(sizes) if len(sizes) else 1)
    is_dot = np.ones(len(sites), bool)
    for kind, species in enumerate(view.kinds if len(sites) <= _MOST_ARROWS else ()):
        if len(species.charge) == 2:
            is_dot &= (others := kinds != kind)
            look = {"marker": _marker(species), "facecolors": "none", "edgecolors": view.colours[[kind]]}
            axes.scatter(x[~others], y[~others], 8 * area, linewidths=max(0.4, area / 12), **look)
    axes.scatter(x[is_dot], y[is_dot], areas[is_dot], view.colours[kinds[is_dot]], linewidths=0, rasterized=True)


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


def draw_snapshot(axes: Any, view: View, frame: int, potential: np.ndarray | None) -> Any:
    """Draw a plane or a box. Returns the image of the potential, if there is one."""
    p, lattices = view.result.parameters, view.lattices(frame)
    extent = (np.array([0, lattices[0].shape[1], 0, lattices[0].shape[0]]) - 0.5) * p.spacing
    image: dict[str, Any] = {"origin": "lower", "extent": extent}
    backdrop = None if potential is None else _draw_potential(axes, potential, image)
    if p.is_field:
        layer = axes.imshow(**_field_layer(lattices[0].real, backdrop is not None), **image)
        axes.figure.colorbar(layer, cax=axes.inset_axes((1.03, 0, 0.05, 1)), label=r"Re $a$", extend="both")
    else:
        _draw_particles(axes, view, np.stack(lattices))
    is_narrow = max(lattices[0].shape) > 8 * min(lattices[0].shape)
    axes.set(title=view.title(frame), xlabel="$x$", ylabel="$y$", aspect="auto" if is_narrow else "equal")
    axes.set(xlim=extent[:2], ylim=extent[2:])
    return backdrop


def along_line(view: View, frame: int) -> tuple[np.ndarray, np.ndarray]:
    """The edges of bins along a line, and the concentration of each species in them."""
    counts, spacing = np.stack(view.lattices(frame)), view.result.parameters.spacing
    edges = np.unique(np.linspace(0, counts.shape[1], _MOST_BINS + 1).round().astype(int))
    return (edges - 0.5) * spacing, np.add.reduceat(counts, edges[:-1], axis=1) / (np.diff(edges) * spacing)


def draw_history(axes: Any, view: View) -> None:
    """A line against time. Each species tints its bins, more deeply the more there are."""
    p, frames = view.result.parameters, np.unique(np.linspace(0, view.frames - 1, 1000).round().astype(int)).tolist()
    edges, profiles = zip(*(along_line(view, frame) for frame in frames), strict=True)
    values, times = np.array(profiles), np.array(p.snapshots)[frames]
    depth = np.minimum(values / (np.quantile(values[values > 0], 0.8) if values.any() else 1), 1) ** 0.6
    colours = np.prod(1 - depth[..., np.newaxis] * (1 - view.colours[:, np.newaxis, :3]), axis=1)
    is_geometric = len(times) > 2 and times[0] > 0 and np.ptp(np.diff(np.log(times))) < 0.01
    places = np.log(times) if is_geometric else times if len(times) > 1 else times + np.array([-0.25, 0.25])
    bounds = np.concatenate([[2 * places[0] - places[1]], places, [2 * places[-1] - places[-2]]])
    bounds = ((bounds[1:] + bounds[:-1]) / 2)[:: 1 if len(times) > 1 else 2]
    axes.pcolormesh(edges[0], np.exp(bounds) if is_geometric else bounds, colours, rasterized=True)
    axes.set(xlabel="$x$", ylabel="time $t$", yscale="log" if is_geometric else "linear")


def add_key(figure: Figure, view: View, potential: np.ndarray | None = None) -> None:
    """The only species of a model needs no key."""
    shown = zip(view.kinds, view.colours, strict=True) if view.result.parameters.species > 1 else ()
    keys: list[Any] = [
        Line2D(
            [],
            [],
            ls="",
            marker=_marker(each),
            ms=11 if len(each.charge) == 2 else 5,
            fillstyle="none" if len(each.charge) == 2 else "full",
            color=tuple(colour),
            label=each.name,
        )
        for each, colour in shown
    ]
    if keys := keys + [Patch(color=_BLOCKED, label="blocked")] * bool(
        potential is not None and np.isinf(potential).any()
    ):
        figure.legend(handles=keys, loc="outside upper center", ncols=min(len(keys), 8))


def add_heights(figure: Figure, axes: Any, backdrop: Any, view: View) -> None:
    if backdrop is not None:
        label = r"stress function $\chi$" if view.result.parameters.network.components == 2 else "potential, in kT"
        figure.colorbar(backdrop, ax=axes, label=label, location="bottom", fraction=0.04, aspect=30)
