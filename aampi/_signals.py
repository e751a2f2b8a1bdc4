"""Signals that ask a run to save a checkpoint and stop."""

import contextlib
import signal
import threading
from collections.abc import Iterator

_SIGNALS = signal.SIGUSR1, signal.SIGTERM, signal.SIGINT
_received: list[int] = []


def _note(number: int, frame: object) -> None:
    if number == signal.SIGINT and number in _received:
        raise KeyboardInterrupt  # a second Ctrl-C does not wait
    _received.append(number)


def stop_requested() -> bool:
    return bool(_received)


@contextlib.contextmanager
def catching_stop_signals() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGUSR1) is _note:
        yield
        return
    previous = {number: signal.signal(number, _note) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _received.clear()
