"""Messages for words on the command line that are neither commands nor flags."""

import os
import re
from argparse import ArgumentParser
from collections.abc import Collection

from aampi._errors import InputError
from aampi._options.guess import nearest
from aampi._options.parsing import why_unknown
from aampi._options.text import shortened


def _advice(word: str, command: ArgumentParser) -> str:
    name = re.sub(r"^(-[A-Za-z])[\d.]+$", r"\1", word).partition("=")[0].lstrip("-\N{EN DASH}\N{EM DASH}")
    flags = [flag[2:] for flag in command._option_string_actions if flag.startswith("--")]
    return why_unknown("np" if word == "-n" else name, flags, "--{}")  # -n is the launcher's flag


def unknown_argument(word: str, command: ArgumentParser) -> InputError:
    advice = _advice(word, command) or f"; see `{command.prog} --help`"
    return InputError(f"unknown argument {shortened(word)!r}{advice}")


def refuse_stray_word(word: str, commands: Collection[str], run: ArgumentParser) -> None:
    """A first word that is no command is taken for a TOML file, unless it is plainly something else."""
    if word.startswith("-") or os.path.isfile(word):
        return
    if re.match(r"[\w-]+=[^/]*$", word) and not word.endswith(".toml"):
        raise unknown_argument(word, run)
    if word.isalpha():
        near = nearest(word, commands)
        advice = f"; did you mean {near!r}?" if near else _advice(word, run)
        raise InputError(f"unknown command {shortened(word)!r}{advice or '; the commands are ' + ', '.join(commands)}")
