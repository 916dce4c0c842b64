import csv

import numpy as np
import pandas as pd
import pytest

import sweep
from tests.helpers import small, table_of

LEVELS = np.geomspace(500, 2500, 3)


def test_text_that_starts_like_a_formula_stays_text_in_a_csv(tmp_path):
    cells = ['=HYPERLINK("x")', "+1+cmd", "-2+3", "@SUM(A1)"]
    table = table_of([[1], LEVELS, LEVELS], noise=0.01).assign(status="ok")
    table.loc[:3, "status"] = cells
    sweep.analyse(table, tmp_path / "once", figures=False)
    sweep.analyse(tmp_path / "once/readings.csv", tmp_path / "twice", figures=False)
    assert list(pd.read_parquet(tmp_path / "once/readings.parquet")["status"][:4]) == cells
    for name in ("once", "twice"):
        with (tmp_path / name / "readings.csv").open() as file:
            written = [row["status"] for row in csv.DictReader(file)]
        assert written == [f"'{cell}" for cell in cells] + ["ok"] * 5


def test_a_dict_is_a_spec_and_the_meter_is_an_option(tmp_path):
    keys = small(grid={"M": [100, 200], "G1": 100})
    result = sweep.run(keys, tmp_path, meter="balance", figures=False, progress=False)
    assert result.spec.meter.method == "balance"
    assert not list(tmp_path.glob("figures/*"))
    with pytest.raises(sweep.InputError, match=r"meter\.method.*balance"):
        sweep.run(keys, tmp_path, meter="exact")
    with pytest.raises(sweep.InputError, match="spec: got a list"):
        sweep.run([keys], tmp_path)
