"""A row of a table is an agent, unless its label and its numbers show a total or a mean."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.inputs.tables import read_table

NAMES = ["wealth", "eta"]
ROWS = "Ann,400,2.5\nBo,300.5,1.125\nCy,508,4\n"
NUMBERED = "1,400,2.5\n2,300.5,1.125\n3,508,4\n"


def read(tmp_path, body, agents=None):
    (path := tmp_path / "people.csv").write_text("name,wealth,eta\n" + body, "utf-8")
    return read_table(path, NAMES, agents)


@pytest.mark.parametrize(
    ("body", "left_out"),
    [
        (ROWS + "Total,1208.5,7.625", 1),
        (ROWS + "Grand total:,1208.5,", 1),
        (ROWS + "Total,1208.5,2.54", 1),
        (ROWS + "Sum,1208.5,7.625\nAverage,402.83,2.54", 2),
        ("Ann,400,2.5\nBo,300.5,1.125\nSubtotal,700.5,3.625\nCy,508,4\nTotal,1208.5,7.625", 2),
        ("Ann,400,2.5\nBo,300.5,1.125\nTotal,700.5,3.625\nCy,508,4\nTotal,508,4", 2),
        ("Total,1208.5,7.625\n" + ROWS, 1),
    ],
)
def test_a_total_or_a_mean_is_left_out_and_counted(tmp_path, body, left_out):
    table = read(tmp_path, body)
    assert table["wealth"].tolist() == [400, 300.5, 508]
    assert table.attrs["left_out"] == left_out


@pytest.mark.parametrize(
    "body",
    [
        NUMBERED + "bank,9000,40",
        NUMBERED + "unranked,350,3\n" * 9,
        NUMBERED + ",350,3",
        ROWS + "Total,450,3",
        ROWS + "Media,400,3",
        ROWS + "Max,508,4",
        ROWS + ",402.8333333,2.5416667",
        "Shell,1,1\nTotal,1,1\nEni,3,3\nBP,2,2",
        "Ann,1,1\nBo,2,2\nCy,3,3",
        "Mining,1,1\nRetail,2,2\nBanks,2,2\nMedia,2,2",
        "rich,500,3\naverage,400,2\npoor,300,1\naverage,400,2",
        "total,1,1\ntotal,1,1\npartial,1,1\ntotal,1,1\npartial,2,2",
    ],
)
def test_any_other_row_is_an_agent(tmp_path, body):
    assert len(read(tmp_path, body)) == len(body.splitlines())


def test_an_agent_named_total_is_told_from_the_total(tmp_path):
    table = read(tmp_path, ROWS + "Total SA,450,3\nTotal,1658.5,10.625")
    assert table["wealth"].tolist() == [400, 300.5, 508, 450]


def test_a_total_is_known_though_its_terms_were_rounded_as_they_were_saved():
    exact = np.random.default_rng(0).gamma(2, size=100)
    frame = pd.DataFrame({"eta": [*exact, exact.sum()]}, [*range(100), "Total"]).round(1)
    assert len(read_table(frame, NAMES)) == 100


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Everyone,1208.5,7.625", "line 5: .* the total"),
        (",1208.5,7.625", "line 5: .* the total"),
        ("Yhteensä,1208.5,2.54", "line 5: .* the total"),
        ("Total,999,7", "line 5: .* the total"),  # it is out of date
        ("Median,400,2.5", "line 5: .* the median"),
        ("Mean,402.83,2.54\nMin,300.5,1.125\nMax,508,4", "line 6: .* the minimum"),
        ("#4,350,3", "line 5: .* an agent or a comment"),
    ],
)
def test_a_row_that_may_be_no_agent_is_refused_by_its_line(tmp_path, rows, message):
    with pytest.raises(sweep.InputError, match=message):
        read(tmp_path, ROWS + rows)


def test_a_blank_is_reported_before_the_total_that_it_spoils():
    table = pd.DataFrame({"eta": [2, np.nan, 3, 4, 2, 13]}, [*"abcde", "Total"])
    with pytest.raises(sweep.InputError, match="row 1: eta is blank"):
        sweep.Spec(agents=[{"kind": "cobb-douglas", "table": table}], grid={"M": [20, 30]})


def test_a_count_says_that_such_a_row_is_an_agent(tmp_path):
    assert len(read(tmp_path, ROWS + "bank,1208.5,7.625", agents=4)) == 4


def test_what_pandas_appends_is_never_read_as_agents():
    frame = pd.DataFrame(np.random.default_rng(0).gamma(2, size=(20, 2)), columns=NAMES)
    assert read_table(pd.concat([frame, frame.agg(["sum", "mean"])]), NAMES).equals(frame)
    with pytest.raises(sweep.InputError, match="row 20: "):
        read_table(pd.concat([frame, frame.describe()]), NAMES)


def test_random_agents_are_all_read():
    random = np.random.default_rng(0)
    for _ in range(300):
        shape, digits = (random.integers(8, 60), random.integers(1, 3)), random.integers(4)
        frame = pd.DataFrame(random.gamma(3, size=shape).round(digits), columns=NAMES[: shape[1]])
        assert len(read_table(frame, NAMES)) == len(frame)


@pytest.mark.long
def test_the_report_counts_the_rows_that_were_left_out(tmp_path):
    table = pd.DataFrame({"eta": [2.0, 3.0] * 10 + [50.0]}, [*range(20), "Total"])
    keys = {"grid": {"M": [20, 30]}, "run": {"precision": 0.05}}
    spec = keys | {"agents": [{"kind": "cobb-douglas", "table": table}]}
    sweep.run(spec, tmp_path, workers=1, figures=False)
    note = "Read 20 agents from agents.0.table, and left out 1 row as a total or a mean."
    assert note in (tmp_path / "report.html").read_text()
    assert note in sweep.analyse(tmp_path).summary["notes"]
    again = sweep.run(tmp_path / "spec.toml", tmp_path, workers=1, figures=False)
    assert note in again.summary["notes"]
