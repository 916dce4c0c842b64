"""Price bands hold in every encounter by default, and whatever is exempt from them says so."""

import tomllib

import pandas as pd
import pytest

import sweep
from analysis.predictions.caveats import PredictionWarning
from sweep.spec import presets
from sweep.spec.identity import key_of
from tests.helpers import command, run, small, write_spec

BANDED = {"kind": "cobb-douglas", "count": 200, "price_band": [0.5, 2]}
RICH, POOR = {"M": 300, "G1": 200}, {"M": 150, "G1": 200}
QUIET = {"simulate": True, "progress": False}
HALVES = """
def meet(a, b, rng):
    kept = (a + b) * rng.beta(3, 3, len(a))
    return kept, a + b - kept
"""


@pytest.fixture(scope="module")
def banded(tmp_path_factory):
    return run(tmp_path_factory.mktemp("banded"), small(agents=[BANDED]), figures=False)


@pytest.fixture(scope="module")
def free(tmp_path_factory):
    return run(tmp_path_factory.mktemp("free"), small(name="free"), figures=False)


def test_by_default_the_balance_meter_obeys_the_band(banded):
    assert (banded.spec.meter.method, banded.spec.meter.price_limits) == ("balance", True)
    assert banded.summary["verdict"] == "supported"
    assert banded.summary["outcomes"]["exact answer"] == "holds"
    assert (banded.readings["beta_err"] > 0).all()  # with no band, its errors are zero
    assert "exempt" not in repr(banded) + (banded.folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("kind", "keys", "precision"),
    [
        ("anchored", {}, 0.01),
        ("anchored", {"run": {"precision": 0.002}}, 0.002),
        ("anchored", {"meter": {"price_limits": False}}, 0.002),
        ("cobb-douglas", {}, 0.002),
    ],
)
def test_the_default_precision_is_one_that_the_default_budget_can_reach(kind, keys, precision):
    spec = sweep.Spec(agents=[BANDED | {"kind": kind}], grid={"M": 200, "G1": 200}, **keys)
    assert spec.run.precision == spec.to_dict()["run"]["precision"] == precision


def test_the_key_changes_nothing_where_there_is_no_band():
    specs = [sweep.Spec(**small(meter={"price_limits": x})) for x in (True, False)]
    assert key_of(specs[0]) == key_of(specs[1])
    assert specs[0].meter.method == "simulated"


@pytest.mark.parametrize("name", ["price-band", "price-anchored"])
def test_a_preset_to_start_from_is_the_preset(name):
    printed = sweep.Spec(**tomllib.loads(presets.commented(name)))
    assert printed.to_dict() == sweep.Spec.read(name).to_dict()


def test_an_exempt_meter_is_named_in_the_verdict_the_report_and_every_table(tmp_path):
    keys = small(agents=[BANDED], meter={"price_limits": False}, vary={"agents.0.eta": [3]})
    family = run(tmp_path / "family", keys, figures=False)
    (result,) = family.results
    assert result.summary["verdict"] == "supported"
    assert "exempt from the price bands" in result.summary["verdict_sentence"]
    assert "exempt" in result.to_xarray().attrs["caution"]
    assert "exempt meter" in repr(family)
    for ending in ("tex", "csv", "html"):
        done = command("compare", family.folder, "--out", tmp_path / f"table.{ending}")
        assert "exempt meter" in done.stdout.partition("\n\n")[0]
    assert "†" not in done.stdout.partition("\n\n")[0]
    assert "exempt meter" in (tmp_path / "table.tex").read_text().partition("\n")[2]
    tables = [result.folder / f"{name}.csv" for name in ("readings", "entropy", "misfit")]
    for path in (*tables, family.folder / "variants.csv", tmp_path / "table.csv"):
        assert pd.read_csv(path)["caution"].str.contains("exempt").all()
    assert "exempt from the price bands" in (result.folder / "report.html").read_text()
    with pytest.warns(PredictionWarning, match="exempt"):
        result.predict(**RICH)


def test_limits_are_no_theorem_for_a_meter_that_has_none(tmp_path):
    """It makes gifts and gets none, so it does not read the Cobb-Douglas values."""
    agents = [BANDED | {"price_band": [0.1, 10]}]
    result = run(tmp_path, small(agents=agents, price_rule="limits"), figures=False)
    assert result.summary["verdict"] == "refuted"
    assert "S_exact" not in result.entropy


def test_in_money_alone_nothing_is_predicted_to_flow_and_nothing_does(banded, free):
    with pytest.warns(PredictionWarning, match="Nothing will flow"):
        met = sweep.contact((banded, RICH), (free, POOR), **QUIET)
    assert list(met.outcome["M"]) == [300, 150] == pytest.approx(list(met.simulated["M"]))
    assert met.entropy_gain == 0
    assert met.agreement.holds and "no test of S" in met.agreement.sentence


def test_economies_with_no_band_still_even_out_beside_one_that_has(banded, free):
    with pytest.warns(PredictionWarning, match="small, who have price bands, pass none"):
        met = sweep.contact((free, RICH), (banded, RICH), (free, POOR))
    assert list(met.outcome["M"]) == pytest.approx([225, 300, 225], rel=1e-3)
    assert list(met.maxima["M"]) == list(met.outcome["M"])


@pytest.mark.parametrize("options", [{"bands": False}, {"goods": ["G1"]}], ids=str)
def test_money_flows_with_the_good_or_with_no_bands(banded, options):
    met = sweep.contact((banded, RICH), (banded, POOR), **QUIET, **options)
    assert list(met.outcome["M"]) == pytest.approx([225, 225], rel=1e-3)
    assert met.agreement.holds


def test_the_command_lifts_the_bands_with_a_flag(banded):
    words = "predict", banded.folder, banded.folder, "--at", "M=300,G1=200", "--at", "M=150,G1=200"
    assert "Nothing will flow" in command(*words).stdout
    lifted = command(*words, "--no-bands").stdout
    assert "Nothing will flow" not in lifted and "225" in lifted


@pytest.mark.long
def test_bands_cancel_the_trades_of_a_rule(banded, tmp_path):
    (tmp_path / "rule.py").write_text(HALVES)
    pairs, rule = ((banded, RICH), (banded, POOR)), f"{tmp_path}/rule.py:meet"
    with pytest.warns(PredictionWarning):
        still = sweep.contact(*pairs, rule=rule, **QUIET)
    assert list(still.simulated["M"]) == pytest.approx([300, 150])
    assert sweep.contact(*pairs, goods=["G1"], rule=rule, **QUIET).agreement.holds


def test_economies_whose_bands_act_differently_are_not_joined(banded, tmp_path):
    spec = write_spec(tmp_path / "soft.toml", small(agents=[BANDED], price_softness=0.1))
    soft = sweep.run(spec, tmp_path / "soft", figures=False, progress=False)
    with pytest.raises(sweep.InputError, match="price_softness"):
        sweep.contact((banded, RICH), (soft, POOR), goods=["G1"], **QUIET)


@pytest.mark.long
def test_a_reservoir_of_money_is_refused_unless_it_is_exempt(banded):
    steps, options = [{"temperature": 0.4}], {"at": {"M": 200, "G1": 200}, "progress": False}
    with pytest.raises(sweep.InputError, match="nothing will flow; pass --no-bands"):
        sweep.experiment(banded, steps, **options)
    done = sweep.experiment(banded, steps, bands=False, **options)
    assert done.summary["agrees"] and "reservoir was exempt" in repr(done)


@pytest.mark.long
def test_anchored_agents_money_is_not_pure_so_no_table_gives_an_exponent(tmp_path):
    agents = [{"kind": "anchored", "count": 500, "price_band": [0.9, 1.1]}]
    result = run(tmp_path, small(agents=agents, grid={"M": [100, 500], "G1": 500}), precision=0.01)
    assert result.summary["outcomes"]["pure money"].startswith("fails")
    assert sweep.compare(result)["eta"].isna().all()
