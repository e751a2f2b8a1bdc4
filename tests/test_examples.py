import re
import subprocess
import sys

import pytest

from tests.commands import ENVIRONMENT, ROOT, cli

EXAMPLES = ROOT / "examples"
PRINTS = {
    "compare_methods.py": r"exact: c t = 0\.9\d\n +spde: c t = 0\.[89]\d\nmean-field: c t = 0\.\d\d",
    "decay.py": r"delta = 0\.[23]\d+ \+- ",
    "own_potential.py": r"survivors, at a mean beta \* v of -[23]\.",
    "run.toml": r"\(predicted 15\)",
    "sweep.toml": r"(finished\n.*){12}table: ",
}


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.*")))
def test_example(here, name):
    if name.endswith(".py"):
        printed = subprocess.check_output([sys.executable, EXAMPLES / name], env=ENVIRONMENT, text=True)
    else:
        (here / "examples").symlink_to(EXAMPLES)
        printed = cli((EXAMPLES / name).read_text().splitlines()[0].removeprefix("# aampi ")).stdout
    assert re.search(PRINTS[name], printed), printed
