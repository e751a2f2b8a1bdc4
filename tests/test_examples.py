import re
import subprocess
import sys

import pytest
from matplotlib import pyplot

from tests.commands import ENVIRONMENT, ROOT, cli

EXAMPLES, GUIDE = ROOT / "examples", ROOT / "docs" / "guide"
GALLERY = GUIDE / "gallery.md"
PRINTS = {
    "compare_methods.py": r"exact: c t = 0\.9\d\n +spde: c t = 0\.[89]\d\nmean-field: c t = 0\.\d\d",
    "decay.py": r"delta = 0\.[23]\d+ \+- ",
    "branching.py": r"disorder 0: 3\d\d .* True\ndisorder 10: \d .* True",
    "excitons.py": r"light: 4\d\.\d% .*\nmerging: 5\d\.\d%",
    "front.py": r"grows as t\^0\.5\d;",
    "quenching.py": r"150 K: (9|1[01])\.\d% .*\n300 K: 1[7-9]\.\d%",
    "trapping.py": r"0\.000[6-9] survive; the exact share is 0\.0008",
    "percolation.py": r"exponent = 0\.6\d+ \+- ",
    "run.toml": r"\(predicted 15\)",
    "surface_yield.py": r"(depth \d: yield 0\.[0-6]\d to 0\.[5-9]\d\n){3}",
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
    for shown in name, *(path.name for path in here.glob("*.png") if name.endswith(".py")):
        assert f"examples/{shown})" in GALLERY.read_text()


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("page", sorted({*GUIDE.glob("*.md")} - {GALLERY}), ids=lambda page: page.name)
def test_each_page_of_the_guide_runs_and_makes_what_it_shows(here, capsys, page):
    text = page.read_text()
    assert re.search(r"```(python|sh)\n", text.partition("\n## Limits")[0])
    exec("".join(blocks("python", text)), {})
    pyplot.close("all")
    assert {path.name for path in here.glob("*.png")} == set(re.findall(r"figures/guide/(.*\.png)", text))
    printed = capsys.readouterr().out
    for shown in blocks("text", text):
        assert shown in printed
    for line in "".join(blocks("sh", text)).splitlines():
        launcher, _, arguments = line.partition("aampi ")
        cli(arguments, ranks=2 if launcher else 1)


def test_the_model_in_the_readme_runs(here):
    exec(*blocks("python", (ROOT / "README.md").read_text()), names := {})
    assert names["result"].species == ("A", "B", "C")


@pytest.mark.parametrize("page", [*ROOT.glob("*.md"), *ROOT.glob("docs/*/*.md")], ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
