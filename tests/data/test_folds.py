import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polyrhythm.data.folds import protocol_folds, rolling_folds
from polyrhythm.reading import read
from tests.series import long_table, seasonal, table


def edges(length, horizon, *shares):
    return rolling_folds(read(table(y=seasonal(length))).panel, horizon, *shares).edges.ravel().tolist()


def test_long_history_has_three_folds_that_end_at_the_newest_row():
    folds = rolling_folds(read(table(y=seasonal(1000))).panel, 5)
    assert folds.edges.ravel().tolist() == [700, 800, 900, 1000]
    assert folds.origins(1, 5).step.tolist() == list(range(800, 900))
    assert folds.origins(2, 5).step.tolist() == list(range(900, 996))
    assert (folds.before_test.validation, folds.with_test.validation) == (900, 1000)


@pytest.mark.parametrize(
    ("length", "expected"), [(120, [84, 96, 108, 120]), (90, [60, 75, 90]), (36, [24, 30, 36]), (16, [16])]
)
def test_short_history_gets_fewer_folds_then_shorter_ones_then_none(length, expected):
    assert edges(length, 12) == expected


def test_given_shares_set_the_spans_where_they_fit():
    assert edges(1000, 5, 0.1, 0.2) == edges(1000, 5, None, 0.2) == [700, 800, 1000]
    assert edges(30, 12, 0.1, 0.2) == edges(30, 12)


def test_items_that_overlap_are_cut_at_the_same_dates_however_many_have_stopped():
    live = long_table({"a": seasonal(500), "b": seasonal(400), "young": seasonal(30)})
    stopped = long_table({name: seasonal(400) for name in "wxyz"}, end="2021-09-12")
    panel = read(pd.concat([live, stopped])).panel
    folds = rolling_folds(panel, 5)
    dates = panel.starts + folds.edges[0]
    assert {dates[panel.items.index(name)] for name in "abwxyz"} == {panel.ends.max() - 150}
    assert {panel.items[item] for item in folds.origins(2, 5).item} == {"a", "b"}


def test_items_from_different_years_are_each_cut_back_from_their_own_end():
    frames = [long_table({str(year): seasonal(200)}, end=f"{year}-12-31") for year in range(2005, 2020)]
    assert rolling_folds(read(pd.concat(frames)).panel, 5).edges[0].tolist() == [140] * 15


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(2, 150), st.integers(0, 60)), min_size=1, max_size=4), st.integers(1, 80)
)
def test_any_panel_has_no_folds_or_ordered_ones_with_origins_inside_them(items, horizon):
    ends = pd.date_range(end="2021-12-31", periods=61)
    frames = [long_table({f"s{i}": seasonal(length)}, ends[end]) for i, (length, end) in enumerate(items)]
    panel = read(pd.concat(frames)).panel
    folds = rolling_folds(panel, horizon)
    assert len(folds) in (0, 2, 3)
    assert (np.diff(folds.edges, axis=0) >= 0).all()
    assert (folds.edges[-1] == panel.lengths).all()
    for fold in range(len(folds)):
        origins = folds.origins(fold, horizon)
        assert len(origins)
        assert (folds.edges[fold, origins.item] <= origins.step).all()
        assert (origins.step < folds.edges[fold + 1, origins.item]).all()


def test_the_ett_hour_protocol_has_the_published_number_of_test_windows():
    folds = protocol_folds(read(table("h", y=np.arange(17420.0) % 97)).panel, "ett-hour", 96)
    assert folds.edges.ravel().tolist() == [8640, 11520, 14400]
    assert len(folds.origins(1, 96)) == 2785
