"""Support rests on a test that can fail: a tilted meter, or time reversal."""

import json

import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import sweep
from analysis.plots.families import plot_key, plot_variants
from sweep import cli
from sweep.families.figures import variants_shown
from tests.helpers import custom, run, sentences, small
from tests.models import modelled
from tests.snapshots import long_table, pairs, saving, walk
from validation.utilities import SAVERS
from validation.zeroth_law import FILMED, gifts

TILTED = "def log_utility(x):\n    return -4.0 * x[0]\n"
SAVE = "a - (1 - {keep}) * (a - u * (a + b))"
MONEY = {"M": [400, 500, 630]}


def savers(keep):
    return small(agents=[custom(SAVERS, 500, keep=keep)], grid=MONEY)


@pytest.fixture(scope="module")
def refuted(tmp_path_factory):
    return run(tmp_path_factory.mktemp("savers"), savers(0.5))


def assert_departs(result, known):
    """Within 4 standard errors."""
    test = result.summary["meter_independence"]
    assert abs(test["departure"] - known) < 4 * test["departure_err"] + 0.002
    assert test["meters"]["exponent"]["p_value"] > 0.001 > test["p_value"]


def test_savers_with_money_alone_are_refuted(refuted):
    assert refuted.summary["verdict"] == "refuted"
    assert_departs(refuted, -0.122)
    assert "Cobb-Douglas partners" in refuted.summary["next_step"]
    assert "reweighting" not in repr(refuted)


@pytest.mark.parametrize("options", [{"meter": "balance"}, {"second_meter": 5.0}], ids=str)
@pytest.mark.long
def test_so_they_are_under_any_other_choice_of_meters(tmp_path, options):
    result = run(tmp_path, savers(0.5), **options)
    assert_departs(result, -0.122)
    assert (result.second_meter is None) == ("meter" in options)


def test_where_agreement_is_a_theorem_the_output_says_so(tmp_path):
    result = run(tmp_path, small(agents=[{"kind": "cobb-douglas", "count": 500}], grid=MONEY))
    assert result.summary["verdict"] == "supported"
    assert "checks the measurement, and is no test of the theory" in repr(result)
    assert "Not applicable: path independence." in repr(result)
    assert "Path independence" not in repr(result)


@pytest.mark.long
def test_a_contact_that_savers_get_wrong_is_warned_of_first(refuted, tmp_path):
    keys = small(agents=[custom(TILTED, 500) | {"eta": 3}], grid={"M": [200, 250, 320]})
    assert run(tmp_path, keys).summary["verdict"] == "supported"
    arguments = [refuted.folder, tmp_path, "--at", "M=500", "--at", "M=250", "--simulate"]
    said = CliRunner().invoke(cli.app, ["predict", *map(str, arguments)]).output
    assert said.startswith("Warning: small failed the test of meter independence")
    assert said.index("Cobb-Douglas partners") < said.index("In contact") < said.index("not agree")
    assert said.count("Warning") == 1


@pytest.mark.parametrize(
    ("share", "exponent", "departure"), [(1, 2, 0), (1, 3, 0.055), (0.5, 2, -0.105)]
)
@pytest.mark.long
def test_a_model_is_judged_with_its_stated_utility(tmp_path, share, exponent, departure):
    keys = gifts(share, exponent) | {"grid": {"M": [1000, 1500]}, "run": {"precision": 0.007}}
    result = run(tmp_path, keys)
    assert "only the tilted meter tests it" in result.summary["notes"][-1]
    if departure:
        assert_departs(result, departure)
        assert repr(result).startswith(
            "Refuted: this model, with the utility that is stated for it,"
        )
    else:
        assert result.summary["verdict"] == "supported"
        assert result.summary["outcomes"]["concavity"] == "holds by construction"
        with pytest.warns(
            UserWarning, match="meet outsiders by the utilities that its spec states"
        ):
            result.predict(M=1200)
        summary = json.loads((tmp_path / "summary.json").read_text())
        (tmp_path / "summary.json").write_text(
            json.dumps(summary | {"format_version": 4, "notes": []})
        )
        older = sweep.load(tmp_path).summary
        assert "only the tilted meter tests it" in older["notes"][-1]
        sentence = older["verdict_sentence"]
        assert sentence.startswith("Undecided: this run lacks the check with a strongly tilted")


YARD_SALE = """
import numpy as np

def step(wealth, rng):
    i, j = rng.permutation(len(wealth)).reshape(2, -1)
    won = 0.2 * np.minimum(wealth[i], wealth[j]) * rng.choice([-1, 1], len(i))
    wealth[i] += won
    wealth[j] -= won
    wealth += 0.008 * (wealth.mean() - wealth)
"""


@pytest.mark.long
def test_an_exponent_that_cancels_one_tilt_does_not_cancel_the_others(tmp_path):
    agents = [{"kind": "cobb-douglas", "count": 400, "eta": 0.9}]
    economy = {"model": "sale.py:step", "source": YARD_SALE}
    result = run(tmp_path, small(agents=agents, economy=economy, grid={"M": [200, 400]}))
    meters = result.summary["meter_independence"]["meters"]
    assert meters["tilted"]["p_value"] > 0.001 > meters["tilted_16"]["p_value"]
    assert result.summary["verdict"] == "refuted"
    assert "tilted by 16 times each value reads beta" in sentences(result)


@pytest.mark.long
def test_high_savers_follow_one_law_and_are_out_of_equilibrium(tmp_path):
    result = run(tmp_path, pairs(SAVE.format(keep=0.9), means=(1, 1.4)))
    first, advice, *_ = repr(result).splitlines()
    assert first.startswith("Undecided: the model is out of equilibrium")
    assert advice.startswith("Next: Look first at the order of turns")
    assert result.summary["outcomes"]["one law"] != "fails"
    assert "(undecided: do not quote)" in repr(result)
    with pytest.warns(UserWarning, match="failed the test of time reversal"):
        result.predict(M=450)


def test_a_model_in_equilibrium_is_supported_on_a_stated_assumption(tmp_path):
    summary = run(tmp_path, pairs()).summary
    assert summary["verdict"] == "supported"
    assert "if agents meet outsiders by their revealed utility" in summary["verdict_sentence"]
    assert summary["time_reversal"]["size"] < summary["within"] < 0.1


@pytest.mark.long
def test_steps_that_are_too_long_leave_the_test_no_power(tmp_path):
    keys = modelled(parameters={"rounds": 12}) | {"meter": {"method": "reweighting"}}
    result = run(tmp_path, keys | {"grid": {"M": [200, 400]}, "run": {"precision": 0.03}})
    assert result.summary["outcomes"]["time reversal"] == "inconclusive"
    assert repr(result).startswith("Undecided: the test of time reversal had too little power")
    assert "one trade for each agent" in result.summary["next_step"]
    assert "That is not enough for support" in sentences(result)


@pytest.mark.long
def test_steps_of_one_trade_are_filmed_in_runs(tmp_path):
    keys = pairs(SAVE.format(keep=0.5), agents=40, means=(1, 1.5))
    source = keys["economy"]["source"]
    keys["economy"]["source"] = source.replace("len(x)).reshape", "len(x))[:2].reshape")
    assert run(tmp_path, keys, replicas=1).summary["outcomes"]["time reversal"] == "fails"


@pytest.mark.long
def test_measuring_mesas_example_less_does_not_support_it(tmp_path):
    keys = FILMED["The same, as it ships"].keys(precision=0.05, replicas=1)
    result = run(tmp_path, keys | {"grid": {"M": [200, 300]}})
    assert repr(result).startswith("Undecided: the model is out of equilibrium")
    assert result.summary["time_reversal"]["departure"] > 0.35


def recorded(keep, every=1):
    table = long_table(walk(saving(keep), 200), 200, 1200 * every, [1, 1.5, 2.2])
    return table[table["Step"] % every == 0]


@pytest.mark.parametrize(
    ("keep", "every", "outcome"), [(0, 1, "holds"), (0.7, 1, "fails"), (0, 10, "inconclusive")]
)
def test_a_record_is_tested_as_far_as_its_steps_allow(keep, every, outcome):
    summary = sweep.analyse(recorded(keep, every), holdings=["Wealth"]).summary
    assert summary["outcomes"]["time reversal"] == outcome
    assert (summary["verdict"] == "supported") == (outcome == "holds")
    assert ("consecutive steps" in summary["next_step"]) == (outcome == "inconclusive")


def test_agents_with_no_names_allow_no_test():
    shuffled = recorded(0).sample(frac=1, random_state=0)  # as NetLogo's lists are
    lists = shuffled.groupby(["RunId", "Step"])["Wealth"].agg(lambda x: str(x.tolist()))
    summary = sweep.analyse(lists.rename("[w] of turtles").reset_index(), holdings=["w"]).summary
    assert (summary["verdict"], summary["time_reversal"]["p_value"]) == ("undecided", None)
    assert "under its own name" in summary["next_step"]


def test_a_table_of_refuted_readings_gets_no_bare_support(tmp_path):
    table = run(tmp_path, small(agents=[{"kind": "anchored", "count": 500}])).readings
    sentence = sweep.analyse(table).summary["verdict_sentence"]
    assert "a table cannot show that another meter would agree" in sentence


@pytest.mark.figures
@pytest.mark.long
def test_numbers_that_must_not_be_quoted_are_marked(tmp_path):
    keys = pairs("a - (1 - self.keep) * (a - u * (a + b))", means=(1, 2))
    source = keys["economy"]["source"].replace("rng):", "rng, keep):\n        self.keep = keep")
    keys["economy"] |= {"source": source, "parameters": {"keep": 0.0}}
    family = run(tmp_path, keys | {"vary": {"economy.parameters.keep": [0.0, 0.5]}}, figures=False)
    good, bad = pd.read_csv(tmp_path / "variants.csv").itertuples()
    assert (good.eta, pd.isna(good.caution)) == (pytest.approx(1, 0.05), True)
    assert (pd.isna(bad.eta), bad.caution) == (True, "undecided: do not quote")
    for result, marked in zip(family.results, (False, True), strict=True):
        for table in ("entropy", "readings"):
            assert ("caution" in pd.read_csv(result.folder / f"{table}.csv")) == marked
        for plot in (sweep.plot_values, sweep.plot_utility):
            assert ("do not quote" in plot(result).get_title()) == marked
        assert ("do not quote" in (result.folder / "report.html").read_text("utf-8")) == marked
        assert ("do not quote" in result.to_xarray().attrs.get("caution", "")) == marked
    shown, (curves, key) = variants_shown(family), Figure().subplots(2)
    plot_variants(shown, curves, 0, entropy=True)
    plot_key(shown, key)
    assert [line.get_linestyle() for line in curves.lines] == ["-"]  # no power law fits the savers
    assert [line.get_linestyle() for line in key.get_legend().get_lines()] == ["-", ":"]
    assert ["do not quote" in text.get_text() for text in key.get_legend().texts] == [False, True]
