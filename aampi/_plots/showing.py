"""Getting a figure in front of the user: under `plt.show()`, and just once in a notebook."""

import functools
import os
import sys
import threading
from typing import Any

from matplotlib.figure import Figure

from aampi._plots.style import save

_SAVED = "aampi"  # pyplot's name for the latest figure that went to a file


def shown_figure(is_saved: bool, kind: type[Figure], **options: Any) -> Figure:
    """A figure that pyplot knows, where that does no harm.

    One that goes to a file starts no window system, and takes the place of the last, so a loop piles up none.
    """
    if threading.current_thread() is not threading.main_thread() or (
        is_saved and "matplotlib.pyplot" not in sys.modules
    ):
        return kind(**options)
    from matplotlib import pyplot

    try:
        if is_saved:
            pyplot.close(_SAVED)
        return pyplot.figure(_SAVED if is_saved else None, FigureClass=kind, **options)
    except Exception:  # each backend has its own way to fail without a screen, and the figure needs none
        return kind(**options)


def _leave_to_notebook(figure: Figure, **_: Any) -> None:
    if figure.canvas.manager and not figure.canvas.required_interactive_framework:
        sys.modules["matplotlib.pyplot"].close(figure)


def hand_over(figure: Figure, output: str | os.PathLike[str] | None) -> Figure:
    """Save the figure if there is an `output`, and set it to show just once.

    A notebook shows the value of a cell, and then all that pyplot holds. So the first takes it from pyplot.
    """
    figure._repr_mimebundle_ = functools.partial(_leave_to_notebook, figure)  # type: ignore[attr-defined]
    if output is not None:
        save(figure, output)
    return figure
