"""Whatever repeats the table of options agrees with it."""

import dataclasses
import re

import pytest

import aampi
from aampi._model.spelling import spelled
from aampi._options.execution import Execution
from aampi._options.table import EXECUTION_OPTIONS, METHODS, MODEL_OPTIONS, OPTIONS
from tests.commands import ROOT

MANUAL = (ROOT / "docs" / "reference" / "options.md").read_text()


def row_starting(first_cell, text=MANUAL):
    row, *_ = re.findall(rf"^\| `{re.escape(first_cell)}` \|(.*)\|$", text, re.MULTILINE)
    return [cell.strip().replace("`", "") for cell in row.split("|")]


@pytest.mark.parametrize(("holder", "table"), [(aampi.Parameters, MODEL_OPTIONS), (Execution, EXECUTION_OPTIONS)])
def test_each_option_has_a_field_with_its_default(holder, table):
    defaults = {field.name: field.default for field in dataclasses.fields(holder)}
    for name, option in table.items():
        assert defaults[name] in (option.default, dataclasses.MISSING), name


@pytest.mark.parametrize("name", OPTIONS)
def test_the_manual_gives_the_default_and_the_limits(name):
    option = OPTIONS[name]
    default, limits, _ = row_starting(f"--{spelled(name)}")
    assert default == option.default_text
    assert limits == (option.kind.limits if option.metavar else "")


@pytest.mark.parametrize("name", MODEL_OPTIONS)
def test_the_manual_says_what_goes_with_what(name):
    def marks(methods):
        return ["✓" * (method in methods) for method in METHODS] + [
            "✓" * ("ionic" in option.reactions and "exact" in methods)
        ]

    option, flag = MODEL_OPTIONS[name], f"--{spelled(name)}"
    section = MANUAL.partition("## What goes with what")[2].partition("\n## ")[0]
    assert f"| | {' | '.join(METHODS)} | ionic |" in section.replace("`", "")
    if option.methods != METHODS:
        assert row_starting(flag, section) == marks(option.methods)
    if option.grid_methods not in ((), option.methods):
        assert row_starting(f"{flag} FILE", section) == marks(option.grid_methods)
