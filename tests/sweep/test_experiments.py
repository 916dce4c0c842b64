"""Experiments from end to end, on small economies. Tolerances are 4 standard errors."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sweep
from sweep import cli
from sweep.experiments.store import ExperimentStore
from sweep.status import describe
from tests.helpers import contents, custom, run, small, table_of
from validation.utilities import SAVERS

AT = {"M": 200, "G1": 200}
SQUEEZE = [{"prices": {"G1": 2.0}, "stages": 2}, {"prices": {"g1": 1}, "temperature": 0.4}]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(tmp_path_factory.mktemp("run"), precision=0.003, figures=False)


@pytest.fixture(autouse=True)
def _no_figures(request, monkeypatch):
    if not request.node.get_closest_marker("figures"):
        monkeypatch.setattr("sweep.experiments.report.figures_of", lambda done: {})


def done(result, steps=SQUEEZE, **options):
    return sweep.experiment(result, steps, progress=False, **options)


def near(row, name, wanted, more=0.0):
    return abs(row[name] - wanted) < 4 * np.hypot(row[f"{name}_err"], more)


@pytest.mark.figures
@pytest.mark.long
def test_the_command_predicts_performs_and_reports(result, tmp_path):
    (steps := tmp_path / "squeeze.toml").write_text(
        "[[steps]]\nprices = { G1 = 2.0 }\n[[steps]]\nprices = { G1 = 1.0 }\ntemperature = 0.4\n"
    )
    arguments = [
        "experiment",
        result.folder,
        steps,
        "--at",
        "M=200,G1=200",
        "--out",
        tmp_path / "e",
    ]
    said = CliRunner().invoke(cli.app, list(map(str, arguments)), catch_exceptions=False).stdout
    found = sweep.load(tmp_path / "e")
    start, squeezed, warmed = (row for _, row in found.path.iterrows())
    assert (start["M"], start["produced"], list(found.path["step"])) == (200, 0, [0, 1, 2])
    assert near(squeezed, "M", 300) and near(squeezed, "M_predicted", 300)
    assert near(squeezed, "produced", 200 * 0.3533)
    assert near(warmed, "M", 240) and near(warmed, "G1", 240)
    assert near(warmed, "produced", 1200 * np.log(1.2) - (480 - 450) / 0.4)
    assert found.summary["agrees"] and found.summary["produced"] == warmed["produced"]
    assert said.startswith("The outcome agrees with the prediction") and "detailed balance" in said
    assert (tmp_path / "e/report.html").read_text("utf-8").count("<img") == 3


@pytest.mark.long
def test_an_interrupted_experiment_keeps_its_replicas_and_ends_with_the_same_bits(
    result, tmp_path, monkeypatch
):
    add, added = ExperimentStore.add, []

    def counted(store, task, replica):
        if len(added) == 5 and not added.append(None):
            raise KeyboardInterrupt
        add(store, task, replica)
        added.append(task)

    monkeypatch.setattr(ExperimentStore, "add", counted)
    with pytest.raises(sweep.Interrupted, match="5 of 16 replicas are kept"):
        done(result, out=tmp_path, workers=2)
    with pytest.raises(sweep.InputError, match="unfinished experiment"):
        sweep.load(tmp_path)
    assert (
        describe(tmp_path)
        == "An experiment: 5 replicas are kept\nStopped. The same command resumes it."
    )
    next(tmp_path.glob("replicas/*")).write_bytes(b"PK")
    resumed = done(result, out=tmp_path, workers=2)
    assert len(added) == 6 + 12
    pd.testing.assert_frame_equal(resumed.path, done(result, workers=1).path, check_exact=True)
    before = contents(tmp_path)
    with pytest.raises(sweep.InputError, match="holds an experiment with another seed"):
        done(result, out=tmp_path, seed=1)
    with pytest.raises(sweep.InputError, match="holds a single run"):
        done(result, out=result.folder)
    assert contents(tmp_path) == before


@pytest.mark.long
def test_the_ramp_falls_as_one_over_its_stages(result):
    found = done(result, "ramp")
    assert found.summary["agrees"] and found.summary["never_negative"]
    assert near(found.summary, "power", 1)
    assert list(found.path["branch"].unique()) == [1, 2, 3, 4, 5]


@pytest.mark.long
def test_a_slow_carnot_cycle_nears_its_limit(result):
    summary = done(result, "carnot").summary
    assert 0.95 < summary["efficiency_predicted"] / summary["efficiency_limit"] < 1
    assert summary["agrees"] and near(summary, "efficiency", summary["efficiency_predicted"])


def test_the_flexibility_and_onsager_matrices(result):
    (entry,) = done(result, "flexibility", at=AT).table.to_dict("records")
    assert near(entry, "flexibility", -100) and near(entry, "predicted", -100)
    found = done(result, "onsager", at=AT)
    for entry in found.table.to_dict("records"):
        assert near(entry, "onsager", (entry["row"] == entry["column"]) * 1.2 / 9)
    assert found.summary["symmetric"] and found.summary["positive"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("agents", "agrees"),
    [
        (custom(SAVERS, 200, keep=0.5), True),
        ({"kind": "anchored", "count": 200, "eta": 4, "alpha": 2}, False),
    ],
    ids=["savers", "anchored"],
)
@pytest.mark.long
def test_an_experiment_tests_what_s_cannot_pass_by_construction(tmp_path, agents, agrees):
    surface = run(tmp_path, small(agents=[agents]), precision=0.003)
    found = done(surface, [{"prices": {"G1": 0.6}}] * 3, at=AT)
    assert found.summary["agrees"] is agrees
    assert not any("theorems" in note for note in found.summary["notes"])


@pytest.mark.parametrize(
    ("steps", "options", "words"),
    [
        ([{"prices": {"G1": 9}}], {"at": AT}, "leave the grid of small; measure M from 100 to 10"),
        ("carnto", {}, "did you mean 'carnot'"),
        ([], {}, "steps: got .*; give at least 1"),
        ([{}], {}, "steps.0: it posts nothing"),
        ([{"price": 2}], {}, "steps.0.price: unknown key; did you mean 'prices'"),
        ([{"prices": {"G2": 1}}], {}, "steps.0.prices.g2: the economy has no such good"),
        ([{"prices": {"G1": 0}}], {}, "give a number above 0"),
        ([{"temperature": 1, "stages": 1.5}], {}, "steps.0.stages: got 1.5"),
        (7, {}, "steps: got a int"),
        ("ramp", {"at": {"M": 900, "G1": 200}}, "M = 900 is outside the grid"),
        ("ramp", {"at": {"M": 400, "G1": 200}}, "ramp does not apply: the path would leave"),
        ("ramp", {"seed": -1}, "seed: got -1"),
    ],
)
def test_bad_input_is_refused_before_any_work(result, tmp_path, steps, options, words):
    with pytest.raises(sweep.InputError, match=words):
        done(result, steps, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_what_cannot_meet_a_trader_is_refused_with_the_reason(result, tmp_path):
    fixed = run(tmp_path, small(grid={"M": 200, "G1": [100, 200, 400]}))
    with pytest.raises(sweep.InputError, match=r"carnot does not apply: .* measure M from"):
        done(fixed, "carnot")
    with pytest.raises(sweep.InputError, match="has no spec"):
        done(sweep.analyse(table_of([[1, 2]] * 3)), "ramp")


def test_an_economy_that_does_not_come_to_rest_says_so(result):
    keys = result.spec.to_dict()
    keys["agents"][0]["eta"], keys["run"]["budget"] = 1e5, 1e6
    soaking = sweep.Result(
        result.readings, result.entropy, result.misfit, result.summary, spec=sweep.Spec(**keys)
    )
    with pytest.raises(sweep.RunError, match="did not come to rest"):
        done(soaking, [{"temperature": 0.4}])


@pytest.mark.long
def test_named_experiments_keep_within_the_bands_and_others_say_if_they_do_not(tmp_path):
    banded = {"kind": "cobb-douglas", "count": 200, "price_band": [0.8, 1.25]}
    surface = run(tmp_path, small(agents=[banded]))
    assert 1.1 < done(surface, "ramp").path["posted_price1"].max() <= 1.25
    refused = done(surface, [{"prices": {"G1": 2}}], at=AT)
    assert not refused.summary["agrees"] and refused.path["M"].iloc[-1] == pytest.approx(200)
    assert "refuse the trader" in str(refused)
