import numpy as np
import pandas as pd
import pytest

from polyrhythm import InputError
from polyrhythm.data.splits import split_by_protocol, split_by_shares
from polyrhythm.reading import read
from tests.series import long_table, seasonal, table


def test_time_is_cut_70_10_20_and_every_origin_keeps_its_horizon_inside_its_part():
    split = split_by_shares(read(table(y=seasonal(1000))).panel, 5, 0.1, 0.2)
    assert (split.train[0], split.validation[0], split.test[0]) == (700, 800, 1000)
    assert split.origins("validation", 5).step.tolist() == list(range(700, 796))
    assert split.origins("test", 5).step.tolist() == list(range(800, 996))


def test_items_that_overlap_are_cut_at_the_same_dates_and_a_late_one_is_not_scored():
    panel = read(
        long_table({"a": seasonal(500), "b": seasonal(400), "c": seasonal(500), "late": seasonal(30)})
    ).panel
    split = split_by_shares(panel, 5, 0.1, 0.2)
    assert len(set((panel.starts + split.train)[:3])) == 1
    assert set(split.origins("test", 5).item) == {0, 1, 2}


def test_items_from_different_years_are_each_cut_on_their_own():
    frames = [long_table({str(year): seasonal(200)}, end=f"{year}-12-31") for year in range(2015, 2020)]
    split = split_by_shares(read(pd.concat(frames)).panel, 5, 0.1, 0.2)
    assert split.train.tolist() == [140] * 5


def test_the_largest_horizon_that_the_error_names_is_the_largest_that_works():
    panel = read(table(y=seasonal(100))).panel
    with pytest.raises(InputError, match="horizon of at most 33"):
        split_by_shares(panel, 34, 0.1, 0.2)
    assert len(split_by_shares(panel, 33, 0.1, 0.2).origins("test", 33)) == 1


def test_the_ett_hour_protocol_has_the_published_number_of_test_windows():
    split = split_by_protocol(read(table("h", y=np.arange(17420.0) % 97)).panel, "ett-hour", 96)
    assert (split.train[0], split.validation[0], split.test[0]) == (8640, 11520, 14400)
    assert len(split.origins("test", 96)) == 2785
