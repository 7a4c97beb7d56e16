import numpy as np
import pandas as pd
import pytest

from polyrhythm import InputError
from polyrhythm.read_options import ReadOptions
from polyrhythm.reading import load_reading, read, save_reading
from tests.reading.tables import amounts, days

STORES = pd.DataFrame(
    {
        "date": days(6) * 2,
        "store": ["north"] * 6 + ["south"] * 6,
        "sales": amounts(12),
        "visits": [5, None, 7, 8, 9, 10] * 2,
        "weather": ["sun", "rain"] * 6,
        "area": [500] * 6 + [None, 800, None, None, None, None],
        "kind": ["mall"] * 6 + [None] * 6,
    }
)
OPTIONS = ReadOptions(past_covariates=["visits", "weather"], static_covariates=["area", "kind", "store"])


def test_past_and_static_covariates_are_no_targets_and_need_no_future_rows(tmp_path):
    save_reading(read(STORES, OPTIONS), tmp_path)
    panel = load_reading(tmp_path).panel
    assert (panel.items, panel.targets, panel.covariate_names) == (("north", "south"), ("sales",), ())
    assert panel.past_names == ("visits", "weather=rain", "weather=sun")
    assert panel.past_covariates[:3].tolist() == [[5, 0, 1], [5, 1, 0], [7, 0, 1]]
    assert panel.static.to_dict("list") == {
        "area": [500, 800],
        "kind": ["mall", ""],
        "store": ["north", "south"],
    }


def test_later_history_is_read_with_the_same_covariates():
    layout = read(STORES, OPTIONS).layout
    panel = read(STORES[6:7].assign(kind=7), layout=layout).panel
    assert panel.past_names == ("visits", "weather=rain", "weather=sun")
    assert panel.static["kind"].tolist() == ["7"]
    assert np.isnan(panel.static["area"]).all()
    with pytest.raises(InputError, match="visits"):
        read(STORES.drop(columns="visits"), layout=layout)


def test_a_static_covariate_that_changes_is_refused_with_its_item():
    with pytest.raises(
        InputError, match=r'two values of the static covariate "weather" in item "north" \(sun, and rain'
    ):
        read(STORES, ReadOptions(static_covariates=["weather"]))


def test_a_column_cannot_be_both_known_and_past():
    with pytest.raises(InputError, match='"visits" in two roles'):
        read(STORES, ReadOptions(covariates=["visits"], past_covariates=["visits"]))


def test_text_with_very_many_levels_keeps_the_commonest_and_says_so():
    labels = [f"rare {i}" for i in range(80)] + ["usual"] * 20
    reading = read(
        pd.DataFrame({"date": days(100), "y": amounts(100), "note": labels}), ReadOptions(covariates=["note"])
    )
    assert len(reading.panel.covariate_names) == 50
    assert "note=usual" in reading.panel.covariate_names
    assert [(repair.kind, repair.count) for repair in reading.repairs] == [("new_levels", 31)]
