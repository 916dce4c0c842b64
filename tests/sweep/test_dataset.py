import sys

import numpy as np
import pytest

import sweep
from tests.helpers import table_of

TABLE = table_of([[900], [500, 1000, 2000], [400, 800]], noise=0.01)


def test_the_dataset_is_labelled_by_the_totals_whatever_the_order_of_the_rows():
    result = sweep.analyse(TABLE.iloc[:0:-1])
    dataset = result.to_xarray()
    assert (dict(dataset.sizes), float(dataset["M"])) == ({"G1": 3, "G2": 2}, 900)
    there = dataset.sel(G1=2000, G2=400)
    assert there["nu1"] == TABLE.query("G1 == 2000 and G2 == 400")["nu1"].item()
    assert there["S"] == result.entropy.query("G1 == 2000 and G2 == 400")["S"].item()
    lacking = dataset.sel(G1=500, G2=400)
    assert (np.isnan(lacking["S"]), lacking["status"].item()[:7]) == (True, "missing")
    assert dataset.attrs["verdict"] == result.summary["verdict"]


def test_without_xarray_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        sweep.analyse(TABLE).to_xarray()
