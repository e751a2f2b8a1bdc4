import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def no_figures_left():
    pyplot.switch_backend("agg")
    pyplot.close("all")
    yield
    pyplot.close("all")
