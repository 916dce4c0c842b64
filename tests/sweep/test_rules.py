"""Whole runs of rules of exchange: their verdicts, their scales and their contact."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import sweep
from analysis.outcomes import Outcome
from sweep.predicting.text import of_contact
from sweep.report import methods
from tests.followers import family, followers
from tests.helpers import command, run, write_spec

pytestmark = pytest.mark.xdist_group("rules")


def taxed(tax, references=(0.1, 0.02)):
    return family("yard_sale", "tax", tax, references, 500, stake=0.3) | {
        "grid": {"M": [125, 250, 500, 1000]}
    }


def zeroth_law(result):
    return result.tests["meter independence"]


@pytest.fixture(scope="module")
def countries(tmp_path_factory):
    keys = taxed(0.05) | {"vary": {"agents.0.parameters.tax": [0.06, 0.03]}}
    return run(tmp_path_factory.mktemp("countries"), keys)


def test_support_says_whom_it_covers_and_on_which_scale(countries):
    result = countries.results[0]
    sentence = result.summary["verdict_sentence"]
    assert sentence.startswith("Supported: among agents who follow this rule")
    assert "on the scale of the reference with tax = 0.1" in sentence
    assert np.allclose(countries.table["temperature"], [0.6, 0.3])
    paragraph = methods.of_result(result)
    assert "reference economy" in paragraph and "stated utilities" not in paragraph
    assert sweep.load(result.folder).summary == result.summary


def test_money_flows_from_the_high_tax_to_the_low_until_the_takings_are_equal(countries):
    high, low = countries.results
    met = sweep.contact((high, {"M": 500}), (low, {"M": 500}), simulate=True, progress=False)
    assert abs(met.outcome["M"].iloc[0] - 1000 / 3) < 4 * met.outcome["M_err"].iloc[0] + 1e-6
    assert abs(met.simulated["M"].iloc[0] - 1000 / 3) < 4 * met.simulated["M_err"].iloc[0]
    assert met.agreement.holds

    money = met.flow.pivot(index="meetings", columns="number", values="M")
    assert money.loc[0].tolist() == [500, 500] and np.allclose(money.sum(axis=1), 1000)
    # In a meeting the first loses (0.06 m1 - 0.03 m2) / 2, so the gap decays at 0.045 / 500.
    expected = 1000 / 3 + (500 - 1000 / 3) * np.exp(-0.045 / 500 * money.index)
    assert np.abs(money[1] - expected).max() < 5 * money[1].iloc[-20:].std() + 10
    assert "Money in the simulation" in of_contact(met)


def test_with_debt_everything_counts_from_the_floor():
    source = """
def meet(a, b, rng, keep_a, keep_b):
    pot = (1 - keep_a) * (a + 1) + (1 - keep_b) * (b + 1)
    new = keep_a * (a + 1) + rng.random() * pot - 1
    return new, a + b - new
"""
    keys = family("meet", "keep", 0.3, [0, 0.6], 200) | {"economy": {"floor": -1}}
    keys |= {"agents": [followers("meet", 200, source, keep=0.3)], "grid": {"M": [-100, 0, 200]}}
    result = run(None, keys)
    assert result.summary["verdict"] == "supported" and result.tests["pure money"].holds
    assert np.allclose(result.entropy["temperature"], [0.35, 0.7, 1.4])
    assert np.isclose(result.predict(M=100)["temperature"], 1.05)

    met = sweep.contact((result, {"M": -50}), (result, {"M": 150}), simulate=True, progress=False)
    assert met.flow.query("meetings == 0")["M"].tolist() == [-50, 150]
    assert ((met.simulated["M"] - 50).abs() < 4 * met.simulated["M_err"]).all()
    off = (met.simulated["temperature"] - 0.875) / met.simulated["temperature_err"]
    assert (off.abs() < 4).all()
    assert met.agreement.holds


def test_scales_are_not_mixed(countries):
    high, low = countries.results
    other = run(None, taxed(0.06, [0.2, 0.02]))
    with pytest.raises(sweep.InputError, match=r"scale of tax = 0\.1.*scale of tax = 0\.2"):
        sweep.contact((high, {"M": 500}), (other, {"M": 500}))
    table = sweep.compare(high, other, low)
    assert table["temperature"].isna().tolist() == [False, True, False]
    assert table["scale"].nunique() == 2 and table["gini_M"].notna().all()


@pytest.mark.parametrize("bias", [0.55, pytest.param(0.6, marks=pytest.mark.long)])
def test_angles_process_with_a_bias_is_refuted(bias):
    result = run(None, family("angle", "omega", 0.3, [0.7, 0.05], bias=bias))
    assert result.summary["verdict"] == "refuted"
    assert "among agents who follow its rule" in result.summary["verdict_sentence"]
    assert zeroth_law(result).outcome is Outcome.FAILS


@pytest.mark.long
@pytest.mark.parametrize(
    ("own", "references", "outcome"),
    [
        (0.3, [0.3, 0.05], Outcome.BY_CONSTRUCTION),
        (0.3, [0.7, 0.3], Outcome.BY_CONSTRUCTION),
        (0.3, [0.7, 0.7], Outcome.BY_CONSTRUCTION),
        (0.3, [0.301, 0.05], Outcome.INCONCLUSIVE),
        (0.3, [0.7], Outcome.NOT_MADE),
    ],
)
def test_a_rule_with_no_zeroth_law_gets_no_support_from_like_references(own, references, outcome):
    result = run(None, family("angle", "omega", own, references, bias=0.6))
    assert zeroth_law(result).outcome is outcome
    assert result.summary["verdict"] == "undecided"
    assert "reference" in result.summary["next_step"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("preset", "ratio"),
    [
        ("saving-rule", 0.5),
        ("angle", 0.5),
        ("yard-sale", 0.5),
        ("saving-rule-varied", 1 / np.mean(1 / (1 - np.arange(1000) / 1000))),
    ],
)
def test_a_preset_is_supported_with_its_known_temperature(preset, ratio, tmp_path):
    (tmp_path / "mine.toml").write_text(command("init", preset).stdout)
    result = sweep.run(tmp_path / "mine.toml", precision=0.005, progress=False)
    table = result.entropy
    assert result.summary["verdict"] == "supported"
    assert (
        (table["temperature"] - ratio * table["M"] / 1000).abs() < 4 * table["temperature_err"]
    ).all()


@pytest.mark.long
def test_without_references_it_is_reweighted_and_says_what_to_add():
    keys = {"agents": [followers("savers", 200, keep=0.5)], "grid": {"M": [160, 200, 250]}}
    result = run(None, keys, precision=0.02)
    assert result.summary["reweighting"] and result.summary["scale"] is None
    assert result.tests["time reversal"].outcome is Outcome.FAILS
    assert "meter.references" in result.summary["next_step"]


@pytest.mark.long
def test_a_rule_with_goods_is_reweighted_and_joined_only_in_all_of_them():
    source = """
def split(a, b, rng):
    new = (a + b) * rng.random(len(a))
    return new, a + b - new
"""
    totals = [160, 200, 250]
    keys = {"agents": [followers("split", 200, source)], "grid": {"M": totals, "G1": totals}}
    result = run(None, keys, precision=0.02)
    table = result.readings
    assert result.summary["verdict"] == "supported"
    assert ((table["beta"] - 200 / table["M"]).abs() < 4 * table["beta_err"] + 1 / table["M"]).all()
    pair = (result, {"M": 240, "G1": 170}), (result, {"M": 170, "G1": 240})
    with pytest.raises(sweep.InputError, match="trades every good"):
        sweep.contact(*pair, simulate=True, progress=False)
    met = sweep.contact(*pair, goods=["G1"], simulate=True, progress=False).simulated
    assert ((met["G1"] - 205).abs() < 4 * met["G1_err"]).all()


@pytest.mark.long
def test_a_run_resumes_from_its_folder_and_gives_the_same_bits_on_ray(tmp_path):
    keys = family("givers", "gift", 0.5, [0.9, 0.15], 200) | {"run": {"precision": 0.01}}
    whole = run(None, keys)
    run(tmp_path / "out", keys | {"grid": {"M": [100, 200]}})
    with pytest.raises(sweep.InputError, match="references"):
        run(tmp_path / "out", family("givers", "gift", 0.5, [0.8, 0.15], 200))
    spec = write_spec(tmp_path / "spec.toml", keys)
    done = command("run", spec, "--out", tmp_path / "out", "--address", "local", "--workers", 1)
    assert done.returncode == 0, done.stderr
    assert_frame_equal(sweep.load(tmp_path / "out").readings, whole.readings, check_exact=True)
    again = sweep.run(tmp_path / "out/spec.toml", tmp_path / "out", progress=False)
    assert_frame_equal(again.readings, whole.readings, check_exact=True)
