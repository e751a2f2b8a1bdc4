import math

import pytest

from aampi._paths import pacing


@pytest.fixture(params=["by cost", "boxes", "stays"])
def search(request, monkeypatch):
    if request.param != "by cost":
        monkeypatch.setattr(pacing, "_SHORTEST_BOX", math.inf if request.param == "stays" else 0)
        monkeypatch.setattr("aampi._paths.engine.LARGEST_IN_COMPANY", 0)
        monkeypatch.setattr(pacing, "_FEWEST_FOR_STAYS", 0)
        monkeypatch.setattr(pacing, "_SLOWEST_FOR_STAYS", 0)


@pytest.fixture(autouse=True)
def _on_this_engine(particle_engines):
    pass
