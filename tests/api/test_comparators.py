from importlib.util import find_spec

import numpy as np
import pytest

from polyrhythm import InputError
from polyrhythm.api.benchmark import benchmark
from polyrhythm.api.comparators import LIBRARIES
from polyrhythm.settings import resolve
from tests.series import seasonal, table

DATA = table(y=seasonal(400, noise=0.5))


@pytest.mark.parametrize(
    "name",
    ["sarima", *(pytest.param(name, marks=pytest.mark.slow) for name in ("auto_arima", "mstl", "dlinear"))],
)
def test_a_comparator_is_scored_on_our_origins_and_joins_no_ensemble(name):
    pytest.importorskip(LIBRARIES[name])
    naive, theirs = benchmark(DATA, "70-10-20", [7], resolve(), models=["seasonal_naive", name])
    assert (theirs["model"], theirs["windows"]) == (name, naive["windows"])
    floor = 0.25 / np.var(DATA["y"][:280])
    assert 0.7 * floor < theirs["mse"] < naive["mse"]


@pytest.mark.skipif(find_spec("neuralforecast") is not None, reason="the extra is installed")
def test_a_comparator_that_is_not_installed_names_the_extra():
    with pytest.raises(InputError, match="extra `compare`"):
        benchmark(DATA, "70-10-20", [7], resolve(), models=["nhits"])
