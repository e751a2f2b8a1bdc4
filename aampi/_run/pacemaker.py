"""When, by the wall clock, to take a checkpoint and when to stop."""

import time

from aampi._options.execution import Execution
from aampi._parallel.vote import Wish
from aampi._run.signals import stop_requested

_USUAL_INTERVAL = 60.0  # seconds
_WORK_PER_WRITE = 20  # so that by default checkpoints cost at most 5% of the run
_SLOW_DISK = 100e6  # bytes a second


class Pacemaker:
    def __init__(self, execution: Execution, file_bytes: float) -> None:
        self._execution = execution
        self._saved = self._checked = time.monotonic()
        self._longest_step = self._last_write = 0.0
        self._guessed_write = file_bytes / _SLOW_DISK

    def wish(self) -> Wish:
        """Call after every step."""
        execution, now = self._execution, time.monotonic()
        self._longest_step, self._checked = max(self._longest_step, now - self._checked), now
        if stop_requested():
            return Wish.STOP
        if execution.max_wall:
            # It takes up to three steps for all groups to hear of it.
            ending = 3 * self._longest_step + max(2 * self._last_write, self._guessed_write) + 0.5
            if now - execution.started + min(ending, execution.max_wall / 2) >= execution.max_wall:
                return Wish.STOP
        interval = execution.checkpoint_every or max(_USUAL_INTERVAL, _WORK_PER_WRITE * self._last_write)
        return Wish.CHECKPOINT if execution.output and now - self._saved >= interval else Wish.NONE

    def saved(self) -> None:
        now = time.monotonic()
        self._last_write, self._saved, self._checked = now - self._checked, now, now
