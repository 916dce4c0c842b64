"""Snapshots that a model recorded by itself. Values are held to 4 standard errors."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sweep
from sweep import cli
from sweep.records import chunks
from tests.snapshots import MEANS, coins, errors_off, gammas, long_table, netlogo, walk

COINS = long_table(coins(40), 40, 120, MEANS[:2])


def analyse(source, holdings=("Wealth",), **options):
    return sweep.analyse(source, holdings=list(holdings), **options)


@pytest.fixture(scope="module")
def plain():
    return analyse(COINS).readings


def test_the_command_reads_batch_run_and_its_folder_opens(tmp_path):
    columns = {"iteration": lambda run, _: run % 2, "each": lambda _, mean: mean}
    table = long_table(
        walk(lambda r, a, b: a - r.integers(a + b + 1)), times=500, runs=2, seed=1, **columns
    )
    table.assign(Gini=table.groupby(["RunId", "Step"])["Wealth"].transform("std")).to_csv(
        path := tmp_path / "runs.csv"
    )
    arguments = ["analyse", str(path), "--holdings", "Wealth", "--out", str(tmp_path / "out")]
    done = CliRunner().invoke(cli.app, arguments)
    assert done.exit_code == 0 and done.output.startswith("Supported")
    result = sweep.load(tmp_path / "out")
    assert result.readings["M"].tolist() == [100, 150, 200, 300]
    assert result.readings["runs"].tolist() == [2] * 4
    assert np.abs(errors_off(result, np.log1p(1 / MEANS))).max() < 4
    assert {v.test: v.holds for v in result.verdicts}["replica agreement"]
    assert sweep.analyse(tmp_path / "out").predict(M=250).equals(result.predict(M=250))


def test_mesas_own_tables():
    import mesa

    class Coins(mesa.Model):
        def __init__(self, rng=None):
            super().__init__(rng=rng)
            mesa.Agent.create_agents(self, 20).set("wealth", 1)
            self.datacollector = mesa.DataCollector({"Time": "steps"}, {"Wealth": "wealth"})
            self.datacollector.collect(self)

        def step(self):
            for giver in self.agents.select(lambda agent: agent.wealth > 0):
                giver.wealth -= 1
                self.random.choice(list(self.agents)).wealth += 1
            self.datacollector.collect(self)

    rows = mesa.batch_run(Coins, {}, iterations=2, max_steps=30, data_collection_period=1)
    assert analyse(rows).readings[["M", "runs"]].to_numpy().tolist() == [[20, 2]]
    tables = []
    for each in (1, 2):  # the collector's first record is from before the start is written
        model = Coins(each)
        model.agents.set("wealth", each)
        for _ in range(30):
            model.step()
        tables.append(model.datacollector.get_agent_vars_dataframe())
    for source in (tables, pd.concat(tables)):
        assert analyse(source).readings["M"].tolist() == [20, 40]


@pytest.mark.parametrize(
    "write",
    [
        lambda path: COINS.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16"),
        lambda path: COINS.set_index(["Step", "AgentID"]).to_parquet(path),
        lambda path: COINS.sample(frac=1, random_state=0).to_csv(path, compression="gzip"),
        lambda path: COINS.assign(RunId=0).sort_values("RunId", kind="stable").to_csv(path),
        lambda path: path.write_text(
            "".join(x.to_csv(index=False) for _, x in COINS.groupby("RunId"))
        ),
        lambda path: COINS.set_axis(["run", "t", "obj_id", "wealth"], axis=1).to_csv(
            path, sep="\t"
        ),
        lambda path: COINS.to_feather(path),
        lambda path: COINS.to_csv(path, compression="zip"),
        lambda path: COINS.to_parquet(path, partition_cols=["RunId"]),
    ],
    ids=[
        "semicolons",
        "parquet",
        "shuffled",
        "one-id",
        "joined",
        "agentpy",
        "feather",
        "zip",
        "folder",
    ],
)
def test_other_forms_give_the_same(tmp_path, plain, write, monkeypatch, request):
    monkeypatch.setattr(chunks, "_ROWS", 1999)
    suffixes = {"parquet": ".parquet", "shuffled": ".csv.gz", "feather": ".feather", "zip": ".zip"}
    path = tmp_path / f"record{suffixes.get(request.node.callspec.id, '')}"
    write(path)
    pd.testing.assert_frame_equal(analyse(path).readings, plain)


def test_netlogos_shuffled_lists_are_read_with_a_caution(tmp_path, plain):
    (path := tmp_path / "table.csv").write_text(netlogo(COINS))
    result = analyse(path, ["[wealth] of turtles"])
    assert result.readings["beta"].tolist() == pytest.approx(plain["beta"].tolist(), rel=0.01)
    assert "which agent is which" in repr(result)
    nested = pd.DataFrame({"[step]": [0], "[list a b] of turtles": "[[1 20] [2 10]]"})
    assert analyse(nested, nested.columns[1:]).readings[["M", "G1"]].sum().tolist() == [3, 30]


def test_one_total_gives_the_holdings_and_says_what_to_record():
    result = analyse(long_table(gammas(np.ones(100)), means=[2]))
    assert result.summary["verdict"] == "undecided" and result.readings["beta"].isna().all()
    assert "M = 300 and at M = 400" in result.summary["next_step"]
    gini = result.holdings.iloc[-1]
    assert abs(gini["gini"] - 0.5) < 4 * gini["gini_err"]


def test_traits_that_differ_between_runs_need_a_group_column():
    kinds = []

    def draw(random, times, means):
        kinds.append(random.permutation(np.repeat([1.0, 4.0], 50)))
        return gammas(kinds[-1])(random, times, means)

    table = long_table(draw, times=200, means=[1, 1.5], runs=2)
    table["Kind"] = np.array(kinds)[table["RunId"], table["AgentID"]]
    assert analyse(table).readings["status"].str.startswith("inconsistent").all()
    result = analyse(table, columns={"group": "Kind"})
    assert np.abs(errors_off(result, 2.5 / np.array([1, 1.5]))).max() < 4
    assert set(result.utility["group"]) == {"1", "4"}
    named = analyse(table.replace({"Kind": {1: r"$\poor$", 4: "rich"}}), columns={"group": "Kind"})
    for plot in (sweep.plot_utility, sweep.plot_holdings):
        plot(named).figure.canvas.draw()  # a formula that does not parse would raise


def test_debt_and_rounded_holdings():
    table = long_table(gammas(np.ones(100)), means=[1, 1.5])
    table["Wealth"] = (table["Wealth"] - 1).round(3)
    result = analyse(table)
    assert result.readings["M"].tolist() == [0, 50] and "least holding recorded, -1" in repr(result)
    assert np.abs(errors_off(result, 1 / np.array([1, 1.5]))).max() < 4


def test_runs_that_differ_in_another_parameter_are_not_pooled(caplog):
    columns = {"tax": lambda run, _: run % 2 / 10, "Seed": lambda run, _: run}
    table = long_table(coins(40), 40, 120, [1, 2], runs=2, each=lambda _, mean: mean, **columns)
    with pytest.raises(sweep.InputError, match=r"differ in tax \(0, 0.1\).*--where tax=0"):
        analyse(table)
    assert analyse(table, where={"tax": "0.10"}).readings["runs"].tolist() == [1, 1]
    assert analyse(table, columns={"ignore": "tax"}).readings["runs"].tolist() == [2, 2]
    confounded = table[table["RunId"].isin([0, 3])]
    with pytest.raises(sweep.InputError, match="differ in tax"):
        analyse(confounded)
    assert not caplog.records
    analyse(confounded.drop(columns="each"))
    assert "totals go with tax" in caplog.text


def test_the_output_says_how_the_table_was_read(plain):
    result = analyse(pd.concat([COINS, COINS.assign(RunId=COINS["RunId"] + 2)]))
    pd.testing.assert_frame_equal(result.readings, plain)
    assert result.summary["notes"][-3:] == [
        "Read 1 table, with RunId as the run, Step as the time and AgentID as the agent.",
        "Found 2 points with 1 run each, of 120 snapshots of 40 agents, in whole units of 1 for M.",
        "Left out 240 snapshots that repeat others.",
    ]
    assert "Left out 240" in repr(result)


def test_the_output_counts_all_that_it_leaves_out(tmp_path):
    bank = COINS[COINS["AgentID"] == 0].assign(AgentID=99, Wealth=np.nan)
    unset = COINS.assign(Wealth=COINS["Wealth"].where(COINS["Step"] > 0, 0))
    (path := tmp_path / "runs.csv").write_text(pd.concat([bank, unset]).to_csv(index=False)[:-5])
    assert analyse(path).summary["notes"][-1] == (
        "Left out 240 rows with no holdings; left out 2 first snapshots whose totals differ from "
        f"the rest; left out the last row of {path} and step 119 of {path}, run 1, as cut short."
    )


@pytest.mark.parametrize(
    ("unit", "least", "saved"),
    [
        (10, 0, float),
        (0.25, 0, float),
        (10, 5, float),
        (0.1, 0, np.float32),
        (1 / 3, 0, "{:.3f}".format),
    ],
    ids=["tens", "quarters", "an odd five each", "single precision", "rounded thirds"],
)
def test_whole_units_may_be_worth_anything(plain, unit, least, saved):
    result = analyse(COINS.assign(Wealth=np.array([*map(saved, least + unit * COINS["Wealth"])])))
    assert (unit * result.readings["beta"]).tolist() == pytest.approx(plain["beta"].tolist(), 2e-3)


def test_ten_goods_are_the_most():
    def draw(random, times, means):
        return gammas(np.ones(20))(random, times, np.r_[means, np.ones(9)]).reshape(times, -1)

    films = [draw(np.random.default_rng(k), 200, [mean]) for k, mean in enumerate([1, 1.4])]
    rows = [{"t": t, "w": x.reshape(20, 10)} for film in films for t, x in enumerate(film)]
    assert "nu9" in analyse(rows, "w").readings
    for goods in (11, 20_000):
        with pytest.raises(sweep.InputError, match="10 goods at most"):
            analyse([{"t": 0, "w": str([[1] * goods] * 2)}], "w")
    with pytest.raises(sweep.InputError, match="10 goods at most"):
        analyse(COINS, "abcdefghijk")


def spoilt(step, **changes):
    table = COINS.copy()
    row = (table["RunId"] == 1) & (table["Step"] >= step) & (table["AgentID"] == 3)
    for column, change in changes.items():
        table.loc[row, column] += change
    return table if changes else table[~row]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (spoilt(7, Wealth=1), {}, "run 1 does not conserve Wealth.* 60 to 61 at step 7"),
        (spoilt(7), {}, "run 1: its agents come and go.* 39 at step 7"),
        (spoilt(7, AgentID=100), {}, "come and go.* at step 7"),
        (spoilt(7, Wealth=np.inf), {}, "row 5083: a holding or the time is blank"),
        (spoilt(119, Wealth=np.nan), {}, "row 9563: a holding or the time is blank"),
        (COINS.assign(Wealth=COINS["Wealth"].mask(COINS.index == 150)), {}, "row 150: a holding"),
        (
            COINS.assign(Step=COINS["Step"] // 2),
            {},
            "steps repeat.*more than once, or several runs",
        ),
        (COINS.assign(Wealth=10 * COINS["Wealth"] + COINS["AgentID"] % 7), {}, "units of 10.*odd"),
        (COINS.assign(**{"[reporter]": "w", "[0]": 1}), {}, "Lists output; save the Table"),
        (COINS.query("RunId == 0 or AgentID > 0").assign(Wealth=1), {}, "40 agents but.* 39"),
        (COINS.drop(columns="Step"), {}, "no column of the time"),
        (COINS, {"holdings": ["Cash"]}, "no column 'Cash'.*'Wealth'"),
        (COINS, {"columns": {"when": "Step"}}, "'when' is no role"),
        (COINS, {"floor": 1}, "an agent held 0"),
        (COINS, {"where": {"tax": 1}}, "no parameter"),
    ],
)
def test_what_cannot_be_read_is_refused(table, options, message):
    with pytest.raises(sweep.InputError, match=message):
        analyse(table, **options)


@pytest.mark.parametrize(("label", "summary"), [("Mean", "mean"), ("TOTAL", "sum")])
def test_a_summary_at_each_step_is_not_taken_for_an_agent(label, summary):
    rows = COINS.groupby(["RunId", "Step"], as_index=False)["Wealth"].agg(summary)
    with pytest.raises(sweep.InputError, match=f"'{label}' looks like a summary"):
        analyse(pd.concat([COINS, rows.assign(AgentID=label)]))
