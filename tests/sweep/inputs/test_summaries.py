"""A row that sums up a table of agents is no agent, and an agent is not taken for such a row."""

import numpy as np
import pandas as pd
import pytest

from sweep.inputs.tables import read_table

NAMES = ["wealth", "eta"]
ROWS = "Ann,400,2.5\nBo,300.5,1.125\nCy,508,4\n"
NUMBERED = "1,400,2.5\n2,300.5,1.125\n3,508,4\n"


def agents_in(tmp_path, text):
    (path := tmp_path / "people.csv").write_text(text, "utf-8")
    return len(read_table(path, NAMES))


@pytest.mark.parametrize(
    "body",
    [
        ROWS + "Total,1208.5,7.625",
        ROWS + "Grand total:,1208.5,",
        ROWS + "Total,999,7",  # it is out of date
        ROWS + "Mean,402.83,2.54\nMin,300.5,1.125\nMax,508,4\nCount,3,3",
        ROWS + "Everyone,1208.5,7.625",
        ROWS + ",402.8333333,2.5416667",
        ROWS + ",508,4",
        NUMBERED + "Yhteensä,1200,8",
        "Ann,400,2.5\nBo,300.5,1.125\nSubtotal,700.5,3.625\nCy,508,4\nTotal,1208.5,7.625",
        "Total,1208.5,7.625\n" + ROWS,
    ],
)
def test_a_summary_is_left_out_with_a_warning(tmp_path, caplog, body):
    assert agents_in(tmp_path, "name,wealth,eta\n" + body) == 3
    assert "leaving out line" in caplog.text


@pytest.mark.parametrize(
    "body",
    [
        ROWS + "Max,350,3",
        ROWS + "Di,508,4",
        NUMBERED + ",350,3",
        NUMBERED + "3b,350,3",
        "rich,500,3\naverage,400,2\npoor,300,1\naverage,400,2",
    ],
)
def test_an_agent_is_kept_in_silence(tmp_path, caplog, body):
    assert agents_in(tmp_path, "name,wealth,eta\n" + body) == 4
    assert "summary" not in caplog.text


@pytest.mark.parametrize("text", ["eta\n1\n3\n2", "name,eta\nShell,1\nTotal,5\nEni,3"])
def test_a_row_that_may_be_either_is_kept_with_a_warning(tmp_path, caplog, text):
    assert agents_in(tmp_path, text) == 3
    assert "as an agent" in caplog.text


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("summary", ["sum", "mean", "std", "describe"])
def test_what_pandas_appends_is_left_out(summary, labelled):
    frame = pd.DataFrame(np.random.default_rng(0).gamma(2, size=(20, 2)), columns=NAMES)
    below = frame.describe() if summary == "describe" else frame.agg([summary])
    read = read_table(pd.concat([frame, below], ignore_index=not labelled), NAMES)
    assert read.equals(frame)


def test_random_agents_are_not_left_out(caplog):
    """Nor do more than 3% of their tables draw a warning."""
    random = np.random.default_rng(0)
    for _ in range(300):
        shape, digits = (random.integers(4, 60), random.integers(1, 3)), random.integers(4)
        frame = pd.DataFrame(random.gamma(3, size=shape).round(digits), columns=NAMES[: shape[1]])
        assert len(read_table(frame, NAMES)) == len(frame)
    assert len(caplog.records) <= 9
