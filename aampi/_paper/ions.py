"""Past the paper: the ionic reaction beside its stand-in A + A, and the clumps of like charge."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from aampi import theory
from aampi._model.result import Result, standard_error
from aampi._paper.comparison import Point
from aampi._paper.evidence import CHANCE, FAILS, HOLDS, NOT_SHOWN
from aampi._paper.plates import Plate
from aampi._plots.labels import with_error
from aampi._plots.style import look, panels

SPAN = 4  # a local exponent is taken between t / SPAN and t
FEWEST = 30  # of A in all realizations together, for a measurement to be shown


class Decay(NamedTuple):
    disorder: float
    coupling: float  # NaN for A + A
    time: np.ndarray
    counts: np.ndarray  # [realization, time]
    snapshot_time: np.ndarray  # each is also a time of `counts`
    clouds: np.ndarray  # [realization, snapshot, radius], from `charge_cloud`

    @property
    def name(self) -> str:
        if math.isnan(self.coupling):
            return "A + A"
        turns = self.coupling / math.pi
        return f"J = {turns:g}π" if turns and turns == round(turns) else f"J = {self.coupling:g}"


def charge_cloud(charges: np.ndarray) -> np.ndarray:
    """The net charge within 0, 1, 2, ... sites of an ion, itself included and counted as +1, summed over the ions."""
    size = len(charges)
    steps = np.minimum(np.arange(size), size - np.arange(size))
    products = np.rint(np.fft.irfft2(np.abs(np.fft.rfft2(charges)) ** 2, charges.shape))
    rings = np.ceil(np.hypot.outer(steps, steps)).astype(int)
    return np.bincount(rings.ravel(), products.ravel()).cumsum()[: size // 2]


def decay_of(result: Result) -> Decay:
    p, a, b = result.parameters, result.occupancy, result.occupancy_b
    clouds = np.empty((p.realizations, 0, 0))
    if a is not None and b is not None:
        clouds = np.array([[charge_cloud(frame) for frame in frames] for frames in a.astype(float) - b])
    coupling = p.coupling if p.reaction == "ionic" else math.nan
    counts = np.rint(result.concentration * (p.size * p.spacing) ** 2)
    return Decay(p.disorder, coupling, result.time, counts, result.snapshot_time[: clouds.shape[1]], clouds)


def local_exponents(decay: Decay) -> np.ndarray:
    """Rows of (t, exponent, error). A few realizations may agree by chance, so no error is below counting noise."""
    rows, totals = [], decay.counts.sum(axis=0)
    for early, late in zip(
        *np.nonzero(np.equal.outer(SPAN * decay.time, decay.time) & (totals >= FEWEST)), strict=True
    ):
        shares = decay.counts[:, [early, late]] / decay.counts[:, [early, late]].mean(axis=0)
        error = np.fmax(standard_error(shares[:, 0] - shares[:, 1]), abs(1 / totals[late] - 1 / totals[early]) ** 0.5)
        rows.append([decay.time[late], math.log(totals[early] / totals[late]) / math.log(SPAN), error / math.log(SPAN)])
    return np.reshape(rows, (-1, 3))


def _ions(decay: Decay, snapshot: int) -> np.ndarray:
    return 2 * decay.counts[:, decay.time == decay.snapshot_time[snapshot]]


def mean_cloud(decay: Decay, snapshot: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean charge around one ion, and its error."""
    clouds, ions = decay.clouds[:, snapshot], _ions(decay, snapshot)
    cloud = clouds.sum(axis=0) / ions.sum()
    return cloud, standard_error(clouds - cloud * ions) / ions.mean()


def clumps(decay: Decay) -> np.ndarray:
    """Rows of (t, the peak of the mean cloud, its error). The peak is 1 if no ion has like neighbours in excess."""
    rows = []
    for snapshot, time in enumerate(decay.snapshot_time):
        if _ions(decay, snapshot).sum() >= 2 * FEWEST:
            cloud, error = mean_cloud(decay, snapshot)
            rows.append([time, cloud.max(), error[cloud.argmax()]])
    return np.reshape(rows, (-1, 3))


def _draw_disorder(decays: Sequence[Decay], exponents: Any, clouds: Any, peaks: Any) -> None:
    for index, decay in enumerate(decays):
        style = {"color": "black", "marker": "."} if math.isnan(decay.coupling) else look(index - 1)
        rows = local_exponents(decay)
        exponents.errorbar(*rows[rows[:, 0] >= SPAN].T, label=decay.name, **style)
        if decay.coupling > 0 and 2 * decay.coupling < decay.disorder:  # a stronger force has the line of A + A
            exponents.axhline(theory.ionic_exponent(decay.disorder, decay.coupling), color=style["color"], ls=":")
        if len(decay.snapshot_time):
            peaks.errorbar(*clumps(decay).T, **style)
            middle = len(decay.snapshot_time) // 2
            clouds.set_ylabel(f"charge within $r$ of an ion, $t$ = {decay.snapshot_time[middle]:g}")
            if _ions(decay, middle).sum() >= 2 * FEWEST:
                cloud, _ = mean_cloud(decay, middle)
                clouds.plot(np.arange(1, len(cloud)), cloud[1:], color=style["color"])
    exponents.axhline(1 - theory.delta(decays[0].disorder), color="black", ls=":", label="scaling argument")
    exponents.set(title=f"disorder {decays[0].disorder:g}", xscale="log", ylim=(0, 1.9), xlabel="time $t$")
    exponents.set_ylabel(f"exponent from $t$/{SPAN} to $t$")
    clouds.set_yscale("symlog", linthresh=1)
    clouds.set(xlim=(1, max(2, clouds.dataLim.xmax)), xscale="log", xlabel="distance $r$")
    peaks.set_xscale("log", base=2)
    peaks.set(yscale="log", xlabel="time $t$", ylabel="peak of that charge")


def ion_figure(decays: Sequence[Decay]) -> Figure:
    """A column for each disorder, whose first decay is that of A + A."""
    disorders = sorted({decay.disorder for decay in decays})
    with panels(len(disorders), 3, (3.4, 2.9)) as (figure, axes):
        grid = axes.reshape(3, -1)
        for row in grid:
            for panel in row[1:]:
                panel.sharey(row[0])
        for disorder, column in zip(disorders, grid.T, strict=True):
            _draw_disorder([decay for decay in decays if decay.disorder == disorder], *column)
        grid[1, 0].set_ylim(-0.3, 1.5 * max(1, *(panel.dataLim.ymax for panel in grid[1])))
        for panel in grid[:, 1:].flat:
            panel.set_ylabel("")
        grid[0, -1].legend(ncols=2, loc="upper left")
    return figure


def ion_plate(points: Sequence[Point]) -> Plate:
    caption = (
        "At the top are local exponents, from density 0.1 at k = ∞; these runs are far too short for their limits. "
        "Dotted lines are a scaling argument: 1 − δ in black, for A + A and for J ≥ g / 2, and lower ones for less. "
        "Below is the net charge around an ion, itself included. It rises above 1 where like ions clump together, "
        "and falls to 0 where the ion is screened."
    )
    figure = ion_figure([decay_of(point.result) for point in points])
    return Plate("figure-11-ions", "The ionic reaction beside A + A", caption, figure)


def _against(
    points: Sequence[Point], is_control: Callable[[float], bool], measure: Callable[[Decay], np.ndarray]
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """For each run with a force: its name, and its value and its control's with their errors, at their last time."""
    decays = [decay_of(point.result) for point in points]
    controls = {decay.disorder: measure(decay) for decay in decays if is_control(decay.coupling)}
    for decay in (decay for decay in decays if decay.coupling > 0):
        ours, theirs = measure(decay), controls[decay.disorder]
        for time in np.intersect1d(ours[:, 0], theirs[:, 0])[-1:]:
            name = f"disorder {decay.disorder:g}, {decay.name}, t = {time:g}"
            yield name, ours[ours[:, 0] == time][0, 1:], theirs[theirs[:, 0] == time][0, 1:]


def last_exponents(points: Sequence[Point]) -> dict[str, str]:
    pairs = _against(points, math.isnan, local_exponents)
    return {name: f"{with_error(*ours)}, and A + A has {with_error(*theirs)}" for name, ours, theirs in pairs}


def inhibition(points: Sequence[Point]) -> tuple[str, dict[str, str]]:
    """Whether the force makes every peak of the charge lower than it is without, and those peaks."""
    pairs = list(_against(points, lambda coupling: coupling == 0, clumps))
    drops = np.array([(free[0] - ours[0]) / (math.hypot(free[1], ours[1]) or math.inf) for _, ours, free in pairs])
    verdict = FAILS if (drops < -CHANCE).any() else HOLDS if pairs and (drops > CHANCE).all() else NOT_SHOWN
    return verdict, {name: f"peak charge {ours[0]:.1f}, and {with_error(*free)} at J = 0" for name, ours, free in pairs}
