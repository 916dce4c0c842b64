"""The tests that compare readings, and the one answer, on made-up readings."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sweep
from analysis import battery, outcomes
from analysis.analyse import Measured, analyse
from analysis.battery import METER_TESTS
from analysis.exact.agreement import Exact
from analysis.outcomes import Outcome, Role, Verdict
from analysis.predictions.caveats import caveats_of
from analysis.summary import Summary
from analysis.summary import tests_of as read_back
from analysis.verdicts.evidence import KnownFault, OtherMeter, Run, StartReadings
from analysis.wording.base import Description
from analysis.words import percent
from sweep.report import methods
from sweep.results.result import result_from
from sweep.results.text import of_result
from tests.helpers import gloves, gloves_entropy, table_of

EVEN = np.linspace(500, 2500, 11)
PLANE = [[1000], EVEN, EVEN]


def readings(seed, shift=0.0, field=gloves):
    table = table_of(PLANE, lambda x: field(x) * (1 + shift), 0.002, seed, correlation=0.5)
    return table.assign(status="ok", code="ok")


def judged(
    meter=0.0,
    start=0.0,
    exact=None,
    field=gloves,
    agents=1000,
    seed=0,
    third=None,
    added=(),
    tilted=0.0,
    **more,
):
    """A run whose second meter, unequal start, exact answer and any third replica are off by these
    shares."""
    first, unequal = readings(seed, 0, field), readings(seed + 1, start, field)
    truth = gloves_entropy(first).to_numpy(), gloves(first[["M", "G1", "G2"]].to_numpy())
    known = None if exact is None else Exact(*(x * (1 + exact) for x in truth))
    few = readings(seed + 4, tilted or 0, field)
    few.loc[3 * (tilted is not None) :, ["status", "code"]] = "pending"
    other = [
        OtherMeter(readings(seed + 2, meter, field), "another"),
        OtherMeter(few, "a tilted one", True),
    ]
    singles = [first.assign(start="equal"), unequal.assign(start="unequal")]
    if third is not None:
        singles.append(readings(seed + 3, third, field).assign(start="equal"))
    run = Run(
        pd.concat(singles),
        StartReadings(first, unequal, "wait"),
        other,
        exact=known,
        **more,
    )
    return analyse(Measured(first, run), "made up", agents, [*METER_TESTS, *added])


def turned(totals):
    return gloves(totals) * (
        1 + 0.02 * np.c_[[0] * len(totals), totals[:, 2], -totals[:, 1]] / 1000
    )


def failures(result):
    return [verdict.test for verdict in result.verdicts if verdict.holds is False]


@pytest.mark.parametrize(
    ("options", "verdict", "failed"),
    [
        ({"exact": 0.0}, "supported", []),
        ({"exact": 0.0015}, "supported", []),
        ({"exact": 0.01}, "undecided", ["exact answer"]),
        ({"meter": 0.005}, "refuted", ["meter independence"]),
        ({"meter": 0.005, "agents": 100}, "undecided", []),
        ({"field": turned}, "refuted", ["path independence"]),
        (
            {"field": turned, "start": 0.005},
            "undecided",
            ["replica agreement", "start independence"],
        ),
        ({"start": 0.005, "third": 0.0}, "undecided", ["start independence"]),
        ({"third": 0.005}, "undecided", ["replica agreement"]),
        ({"field": turned, "fault": KnownFault("they are wrong", "start again")}, "undecided", []),
        ({"insensitive_to_dynamics": True}, "supported", []),
        ({"insensitive_to_dynamics": True, "tilted": 0.02}, "refuted", ["meter independence"]),
        ({"tilted": 0.02, "reversible": True}, "undecided", ["meter independence"]),
        ({"tilted": None}, "undecided", []),
        ({"tilted": None, "reversible": True}, "supported", []),
    ],
)
def test_the_overall_verdict(options, verdict, failed):
    result = judged(**options)
    assert (result.summary["verdict"], failures(result)) == (verdict, failed)
    sentence, advice, *_ = of_result(result).splitlines()
    assert sentence.startswith(verdict.capitalize() + ": ")
    assert (len(sentence.split()) <= 25, sentence.count(". "), sentence.count(";")) == (True, 0, 0)
    assert advice == f"Next: {result.summary['next_step']}"


def test_the_tests_are_one_table_and_their_sentences_stay_in_the_summary():
    result = judged(meter=0.01)
    printed, test = of_result(result), result.summary["path_independence"]
    rows = {row[0]: row[1:] for row in (re.split("  +", x) for x in printed.splitlines()[3:12])}
    assert rows["Test"] == ["Result", "Size", "p"]
    assert rows["Meter independence"] == ["fails", "1%", "<1e-15"]
    assert rows["Path independence"][::2] == ["holds", f"{test['p_value']:.2g}"]
    assert rows["Path independence"][1].startswith("under ")
    assert rows["Exact answer"] == ["none is known", "-", "-"]
    assert "chi-square" not in printed
    assert "chi-square" in result.summary["verdicts"][0]["sentence"]
    assert "no evidence: path independence and concavity." in of_result(
        judged(insensitive_to_dynamics=True)
    )


def test_one_replica_from_each_start_is_one_finding():
    result = judged(start=0.005)
    printed = "\n".join(verdict.sentence for verdict in result.verdicts)
    assert printed.count(f"chi-square {result.summary['start_independence']['chi2']:.4g}") == 1
    assert "own checks (start independence)." in result.summary["verdict_sentence"]


@pytest.mark.parametrize(
    ("role", "outcome", "verdict"),
    [
        (Role.THEORY, Outcome.FAILS, "refuted"),
        (Role.THEORY, Outcome.NOT_JUDGED, "undecided"),
        (Role.THEORY, Outcome.INCONCLUSIVE, "undecided"),
        (Role.THEORY, Outcome.DOES_NOT_APPLY, "supported"),
        (Role.PRECONDITION, Outcome.FAILS, "undecided"),
        (Role.PRECONDITION, Outcome.NOT_JUDGED, "undecided"),
        (Role.CHECK, Outcome.FAILS, "undecided"),
        (Role.CHECK, Outcome.NOT_JUDGED, "supported"),
        (Role.ASSUMPTION, Outcome.NOT_JUDGED, "undecided"),
        (Role.FINDING, Outcome.FAILS, "supported"),
    ],
)
def test_a_new_test_counts_by_its_role(role, outcome, verdict):
    result = outcomes.TestResult(outcome, None, extent=0.1)
    new = battery.Test("new", role, lambda _: result, lambda *_: Description(""))
    summary = judged(added=[new]).summary
    assert summary["verdict"] == verdict
    assert ("new" in summary["verdict_sentence"]) == (verdict != "supported")


def test_what_holds_by_construction_is_not_said_to_have_been_tested():
    result = result_from(judged(insensitive_to_dynamics=True))
    assert result.tests["concavity"].outcome is Outcome.BY_CONSTRUCTION
    words = methods.of_result(result)
    assert "We tested meter independence and start independence, each" in words
    assert "By construction, path independence and concavity could not fail" in words
    assert "only the tilted meter tests it" in result.summary["notes"][-1]
    assert judged().summary["notes"] == []


def test_a_summary_has_every_key_and_its_tests_are_read_back_from_json():
    result = judged(meter=0.01)
    for summary in (result.summary, sweep.analyse(readings(0)).summary):
        assert summary.keys() >= Summary.__required_keys__
    tests = read_back(json.loads(json.dumps(result.summary)))
    assert (result.verdict, tests) == (Verdict.REFUTED, result.tests)
    assert {name: test.outcome for name, test in tests.items()} == {
        "path independence": Outcome.HOLDS,
        "concavity": Outcome.HOLDS,
        "pure money": Outcome.NOT_MADE,
        "meter independence": Outcome.FAILS,
        "replica agreement": Outcome.DUPLICATE,
        "start independence": Outcome.HOLDS,
        "exact answer": Outcome.NOTHING_TO_COMPARE,
        "fluctuations": Outcome.NOT_MADE,
    }
    departure = tests["meter independence"].departure
    assert departure.least < 0.01 < departure.bound


def test_the_size_of_a_failure_is_the_departure():
    """Within 4 standard errors of a mean over 121 points."""
    test = judged(meter=0.01).summary["meter_independence"]
    assert (test["dof"], test["size"]) == (
        363,
        pytest.approx(0.01, abs=4 * 0.002 * np.sqrt(2 / 121)),
    )


@pytest.mark.long
def test_the_size_of_a_pass_is_found_nine_times_in_ten():
    """Within 4 standard errors over 60 seeds."""
    size = judged().summary["meter_independence"]["meters"]["exponent"]["size"]
    tests = [judged(meter=size, seed=3 * k).summary["meter_independence"] for k in range(60)]
    found = np.mean([test["p_value"] < 0.001 for test in tests])
    assert abs(found - 0.9) < 4 * np.sqrt(0.9 * 0.1 / 60)


def test_a_table_is_judged_on_what_it_can_show():
    summary = sweep.analyse(readings(0)).summary
    assert (summary["verdict"], "unequal start" in summary["next_step"]) == ("supported", True)
    assert summary["outcomes"]["meter independence"] == "not tested"
    assert sweep.analyse(readings(0, field=turned)).summary["verdict"] == "refuted"
    assert "Add the readings' errors" in repr(sweep.analyse(table_of(PLANE))).splitlines()[1]
    spoilt = readings(0).assign(status=np.where(np.arange(121) < 70, "slow: x", "ok"))
    assert repr(sweep.analyse(spoilt)).startswith("Undecided: 70 of 121 points are unsound")


def test_pure_money():
    table = table_of([EVEN, EVEN, [900]], noise=0.002)
    money = sweep.analyse(table, agents=1000).summary["pure_money"]
    assert abs(money["eta"] - 3) < 4 * money["eta_err"]
    assert money["p_value"] > 1e-4
    impure = table.assign(beta=table["beta"] * (1 + table["G1"] / 1e5))
    assert sweep.analyse(impure).verdicts[2].holds is False
    assert sweep.analyse(table_of(PLANE, noise=0.002)).verdicts[2].holds is None


def test_support_states_a_bound_that_covers_each_test_and_shrinks_with_the_errors():
    summary = judged(tilted=0.004).summary
    assert f"to within {percent(summary['within'])}" in summary["verdict_sentence"]
    for key in ("path_independence", "concavity", "meter_independence", "start_independence"):
        assert summary[key]["size"] <= summary["within"] < 0.02
    assert summary["within"] > summary["meter_independence"]["departure"] > 0
    assert judged(tilted=0.02).summary["within"] is None


@pytest.mark.parametrize("shift", [0.0, -0.003, 0.02])
def test_a_departure_has_its_sign_whether_the_test_holds_or_fails(shift):
    """Within 4 standard errors."""
    summary = judged(tilted=shift, start=shift / 20, exact=0.0).summary
    for test, known in (("meter_independence", shift), ("start_independence", shift / 20)):
        numbers = summary[test].get("meters", {}).get("tilted", summary[test])
        assert abs(numbers["departure"] - known) < 4 * numbers["departure_err"] < 0.01
    assert summary["concavity"]["departure"] < -4 * summary["concavity"]["departure_err"] < 0
    for test in ("path_independence", "replica_agreement", "exact_answer"):
        assert abs(summary[test]["departure"]) < 5 * summary[test]["departure_err"]


def test_the_departure_from_path_independence_is_the_misfit_without_its_noise():
    """Within 4 standard errors of that of exact readings with the same weights."""
    noisy = judged(field=turned).summary["path_independence"]
    exact = readings(0, field=turned)
    exact[["beta", "nu1", "nu2"]] = turned(exact[["M", "G1", "G2"]].to_numpy())
    clean = sweep.analyse(exact).summary["path_independence"]
    assert abs(noisy["departure"] - clean["size"]) < 4 * noisy["departure_err"] < clean["size"]


@pytest.mark.parametrize(
    ("options", "serves"),
    [
        ({"tilted": -0.12}, "S still predicts trade with Cobb-Douglas partners"),
        ({"tilted": -0.12, "meter": 0.03}, "only with partners like the meter"),
        ({"field": turned}, "still gives the prices at its own totals"),
    ],
)
def test_a_refutation_gives_its_size_and_what_still_serves(options, serves):
    result = judged(**options)
    assert re.search(r"fails by [\d.]+%\.$", result.summary["verdict_sentence"])
    assert serves in result.summary["next_step"]
    assert serves in caveats_of(result)[0]


def test_a_tilted_meter_that_could_miss_savers_gives_no_support():
    first = readings(0)
    rough = table_of(PLANE, noise=0.06, seed=1).assign(status="pending", code="pending")
    rough.loc[:2, ["status", "code"]] = "ok"
    meters = [OtherMeter(readings(2), "another"), OtherMeter(rough, "a tilted one", True)]
    run = Run(first.assign(start="equal"), StartReadings(first, readings(3), ""), meters)
    summary = analyse(Measured(first, run), "made up", 1000).summary
    assert summary["verdict_sentence"].startswith("Undecided: a tilted meter could read")
    assert summary["outcomes"]["meter independence"] == "inconclusive"


@pytest.mark.long
def test_the_p_value_of_two_meters_is_uniform():
    found = [judged(seed=5 * k, agents=10**6).summary["meter_independence"] for k in range(100)]
    assert stats.kstest([one["p_value"] for one in found], "uniform").pvalue > 0.001
