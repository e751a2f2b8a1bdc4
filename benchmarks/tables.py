"""Markdown tables, printed a row at a time."""


def header(*names):
    row(*names)
    row(*["---"] * len(names))


def report(workload, detail, figure, unit, at_least=None, at_most=None):
    """A row of a table of targets."""
    if at_least is None and at_most is None:
        return row(workload, detail, f"{figure:.3g}{unit}", "", "")
    met = figure >= at_least if at_least else figure <= at_most
    target = f"≥ {at_least}" if at_least else f"≤ {at_most}"
    row(workload, detail, f"{figure:.3g}{unit}", f"{target}{unit}", "met" if met else "MISSED")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
