import numpy as np
import pytest

from polyrhythm.data.windows import Origins
from polyrhythm.evaluation.metrics import Scorer, Tally
from polyrhythm.reading import read
from tests.series import table

AT_FOUR = Origins(np.array([0]), np.array([4]))


def truth():
    panel = read(table(y=[1, 5, 1, 5, 10, np.nan, 20])).panel  # training: deviation 2, naive error 4
    return Scorer(panel, np.array([4]), season=1, horizon=3).truth(AT_FOUR)


def test_metrics_match_a_hand_calculation_and_skip_the_filled_value():
    scores = Tally().add(np.array([[[12.0, 999, 14]]]), truth()).scores()
    assert scores == pytest.approx(
        {"mse": (1 + 9) / 2, "mae": (1 + 3) / 2, "mase": (0.5 + 1.5) / 2, "wmape": 8 / 30}
    )


def test_a_forecast_with_nan_is_a_failure_and_no_zero_error():
    with pytest.raises(FloatingPointError):
        Tally().add(np.array([[[10, 10, np.nan]]]), truth())
