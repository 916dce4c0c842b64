"""Predictions and tests of experiments, on made-up surfaces and records."""

import numpy as np
import pytest

import sweep
from analysis.experiments import matrices, onsager
from analysis.experiments.forecast import Step, entropies, forecast
from analysis.experiments.outcome import Branch, agreement
from analysis.surfaces import surface_of
from tests.helpers import table_of

AXIS, START, NONE = np.geomspace(500, 2500, 5), np.full(3, 1000.0), np.nan


def surface(field=lambda totals: 3000 / totals, noise=1e-3, seed=0):
    return surface_of(sweep.analyse(table_of([AXIS] * 3, field, noise, seed), agents=1000))


@pytest.mark.parametrize("stages", [1, 10])
def test_a_rise_in_price_produces_what_the_formula_says(stages):
    exact = surface(noise=1e-9)
    plan = forecast(exact, START, [Step(np.array([NONE, 2, NONE]), stages)])
    ratio = 2 ** (1 / stages)
    wanted = 1000 * stages * (6 * np.log((1 + ratio) / 2) - 3 * np.log(ratio))
    assert entropies(exact, plan, plan.record())[1][0, -1] == pytest.approx(wanted, 1e-5)


def test_a_reservoir_counts_in_the_entropy_produced():
    exact = surface(noise=1e-9)
    plan = forecast(exact, START, [Step(np.array([0.5, NONE, NONE]))])
    assert plan.states[-1] == pytest.approx([1500, 1000, 1000], 1e-6)
    produced = entropies(exact, plan, plan.record())[1][0, -1]
    assert produced == pytest.approx(3000 * np.log(1.5) - 500 / 0.5, 1e-5)


@pytest.mark.long
def test_the_errors_of_a_prediction_are_its_scatter():
    """Over 60 surfaces, within 4 standard errors of a standard deviation."""
    steps = [
        Step(np.array([NONE, 1.5, 1]), 2),
        Step(np.array([NONE, 0.8, NONE])),
        Step(np.array([0.4, NONE, 1])),
    ]
    plans = [(forecast(s, START, steps), s) for s in (surface(seed=seed) for seed in range(60))]
    stated = np.linalg.norm(plans[0][0].errors(plans[0][1]), axis=2)
    ratios = np.std([plan.states[1:] for plan, _ in plans], axis=0, ddof=1) / stated
    assert np.abs(ratios - 1).max() < 4 / np.sqrt(2 * 59)


def test_a_minimum_of_s_is_no_rest():
    rising = surface(lambda totals: np.c_[3000 / totals[:, 0], totals[:, 1:] ** 3 / 3e8])
    with pytest.raises(sweep.InputError, match="no maximum"):
        forecast(rising, START, [Step(np.array([NONE, 1.0, NONE]))])


@pytest.mark.parametrize(
    ("noise", "shift", "agrees", "words"),
    [
        (1e-3, 1.0, True, "within the errors"),
        (1e-3, 1.02, False, "S puts the price of good 1 2% above"),
        (1e-6, 1.0005, True, "but for a share 1 / N"),
        (1e-3, 3.0, False, "left the sound part of the grid"),
    ],
)
def test_agreement(noise, shift, agrees, words):
    made = surface(noise=noise)
    plan = forecast(made, START, [Step(np.array([NONE, 1.5, NONE]))])
    scatter = 1 + noise * np.random.default_rng(0).normal(size=(16, 1, 2, 3))
    found = agreement(made, [Branch(plan, plan.record() * scatter * [shift, 1, 1])], 1000)
    assert found.numbers["agrees"] is agrees
    assert words in found.sentences[0]


@pytest.mark.parametrize(
    ("noise", "skew", "holds"), [(0.01, 0, True), (0.01, 0.05, False), (1e-5, 1e-3, True)]
)
def test_symmetry_allows_for_noise_and_for_the_finite_nudge(noise, skew, holds):
    samples = np.array([[1, skew], [0, 1]]) + np.random.default_rng(0).normal(0, noise, (16, 2, 2))
    assert matrices.symmetry(samples)[0]["symmetric"] is holds


def test_flows_against_the_values_fail_the_test_of_sign():
    values = onsager.reservoirs(surface(), START, 1000)
    record = np.ones((16, 6, 2, 3))
    record[:, :, 0] = (3 - values) * [1, -1, 1] + np.random.default_rng(0).normal(
        0, 1e-3, (16, 6, 3)
    )
    numbers = onsager.findings(values, record).numbers
    assert (numbers["positive"], numbers["agrees"]) == (False, False)
