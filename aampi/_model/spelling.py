"""Messages spell an option as its user does: `t_end` in Python, and `t-end` on the command line."""

import contextlib
import contextvars
import re
from collections.abc import Iterator

_FOR_COMMAND_LINE = contextvars.ContextVar("for_command_line", default=False)


@contextlib.contextmanager
def for_command_line() -> Iterator[None]:
    token = _FOR_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _FOR_COMMAND_LINE.reset(token)


def either(in_python: str, on_command_line: str) -> str:
    return on_command_line if _FOR_COMMAND_LINE.get() else in_python


def spelled(name: str) -> str:
    """The name with dashes, as in flags and file names."""
    return name.replace("_", "-")


def named(name: str) -> str:
    return either(name, re.sub(r"^\S*", lambda option: spelled(option[0]), name))


def flag(name: str) -> str:
    return either(f"`{name}`", f"--{spelled(name)}")
