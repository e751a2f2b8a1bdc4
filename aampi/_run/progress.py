"""A progress bar on a terminal, and plain occasional lines in a log."""

import contextlib
import os
import sys
import time
from typing import Any

from aampi._parallel.log import Outlet, log
from aampi._parallel.relay import destination
from aampi._run.engines import engine_for
from aampi._run.sampler import Sampler

_FIRST_LINE, _LONGEST_SILENCE = 5.0, 300.0  # seconds
_REDRAW = 0.1


def _on_terminal() -> bool:
    """A launcher gives its ranks pipes, so ask where its own output goes."""
    if "AAMPI_PROGRESS" in os.environ:
        return os.environ["AAMPI_PROGRESS"] == "bar"
    with contextlib.suppress(OSError):
        if target := destination(2):
            return os.readlink(target).startswith(("/dev/pts", "/dev/tty"))
    return Outlet(sys.stderr).isatty()


class Progress:
    """Follows the first group, which has the most to do."""

    def __init__(self, sampler: Sampler, visible: bool) -> None:
        self._sampler, self._visible = sampler, visible
        self._started = self._shown = time.monotonic()
        self._first_share: float | None = None
        self._bar: Any = None
        if visible and _on_terminal():
            from tqdm import tqdm

            look, outlet = "{percentage:3.0f}%|{bar:24}| {desc}", Outlet(sys.stderr)
            self._bar = tqdm(total=1.0, bar_format=look, leave=False, file=outlet, dynamic_ncols=outlet.isatty())
        self._interval = _REDRAW if self._bar is not None else _FIRST_LINE

    def update(self) -> None:
        sampler, now = self._sampler, time.monotonic()
        if (
            not self._visible
            or not sampler.solver
            or (self._first_share is not None and now - self._shown < self._interval)
        ):
            return
        p, clock, count = sampler.parameters, sampler.solver.clock, getattr(sampler.solver, "count", None)
        share = (sampler.done + engine_for(p).share_done(p, sampler.solver)) / len(sampler.queue)
        if self._first_share is None:
            self._first_share, self._started, self._shown = share, now, now
            return
        parts = [f"realization {sampler.queue[sampler.done] + 1} of {p.realizations}"] if p.realizations > 1 else []
        parts.append(f"t = {clock * p.time_unit:.4g}")
        if count is not None:
            parts.append(f"{count:,} particles{' left' * p.network.runs_down}")
        if share > self._first_share:
            minutes, seconds = divmod(round((now - self._started) * (1 - share) / (share - self._first_share)), 60)
            parts.append(f"{minutes // 60}:{minutes % 60:02}:{seconds:02} remaining")
        self._shown = now
        if self._bar is not None:
            self._bar.n = share
            self._bar.set_description_str(", ".join(parts))
        else:
            log(f"{share:4.0%}  {', '.join(parts)}")
            self._interval = min(1.5 * self._interval, _LONGEST_SILENCE)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
