"""Reweighting, on exact snapshots. Tolerances are in standard errors."""

import numpy as np
import pytest
from scipy import stats

import sweep
from analysis.interpolation.responses import InterpolatedResponses
from analysis.outcomes import Outcome
from analysis.reweighting import laws
from analysis.reweighting.convention import Convention, convention_of
from analysis.reweighting.evidence import HoldingsEvidence
from analysis.reweighting.one_law import judge
from analysis.reweighting.sampling.collector import SampleCollector, Samples
from analysis.reweighting.tilt import Straightness
from analysis.reweighting.values import neighbours_of
from analysis.surfaces import surface_of
from analysis.verdicts.evidence import Evidence
from sweep.results.text import convention
from tests.snapshots import MEANS, analysed, coins, errors_off, gammas, long_table, walk


def one_law(result):
    return next(verdict for verdict in result.verdicts if verdict.test == "one law")


def mixed(share):
    """Gamma laws of shapes 1 and 4 in one scale family, which no one utility gives."""

    def draw(random, times, means):
        shapes = np.where(random.random((times, 400, 1)) < share, 1.0, 4.0)
        held = random.gamma(shapes) / shapes
        return held / held.mean(axis=1, keepdims=True) * means

    return draw


@pytest.mark.parametrize("exponent", [0.5, 1, 20])
def test_power_law_agents_read_their_exponent_over_the_mean(exponent):
    means = MEANS ** min(1, 2 / exponent**0.5)
    result = analysed(gammas(np.full(400, exponent)), 400, means=means)
    assert np.abs(errors_off(result, exponent / means)).max() < 4
    power = result.summary["reweighting"]["powers"]["M"]
    assert power["fits"] and abs(power["exponent"] - exponent) < 4 * power["exponent_err"]
    assert result.summary["outcomes"]["one law"] == "holds"


@pytest.mark.parametrize("scale", [0.2, 1, 500])
def test_coins_read_the_log_of_one_plus_one_over_the_mean(scale):
    result = analysed(coins(400), 400, means=scale * MEANS, whole=True)
    assert np.abs(errors_off(result, np.log1p(1 / (scale * MEANS)))).max() < 4
    utility = result.utility
    flat = utility["log_utility"] - utility["log_utility"].mean()
    assert (flat.abs() < 5 * utility["log_utility_err"].max()).all()


def test_a_small_economy_is_read_as_a_large_one(monkeypatch):
    def measured():
        result = analysed(gammas(np.ones(30)), 30, times=8192)
        steps = errors_off(result, 1 / MEANS - 1, "beta_difference")[1:]
        return np.abs(steps).max(), one_law(result).holds

    worst, straight = measured()
    assert worst < 4 and straight
    monkeypatch.setattr(laws, "_in_a_large_economy", lambda law, agents: law)
    worst, straight = measured()
    assert worst > 10 and not straight


@pytest.mark.long
def test_groups_and_agents_who_differ_are_not_pooled():
    exponents = np.repeat([1.0, 4.0], [150, 50])
    truth, draw = exponents.mean() / MEANS, gammas(exponents)
    assert one_law(analysed(draw, 200)).holds is False
    for strata, options in (("groups", {"counts": [150, 50]}), ("agents", {"alike": False})):
        results = [analysed(draw, 200, seed=seed, **options) for seed in range(4)]
        found = [result.summary["reweighting"] for result in results]
        assert {numbers["strata"] for numbers in found} == {strata}
        assert stats.combine_pvalues([numbers["p_value"] for numbers in found]).pvalue > 0.001
        assert np.abs([errors_off(result, truth) for result in results]).max() < 4


def test_rich_and_poor_agents_who_tilt_apart_fail_the_test():
    """Each is off by too little to be seen alone, and their sum is not off at all."""
    place = np.linspace(-1, 1, 200)[:, None]

    def draw(random, times, means):
        values = 1 + (1 / means[0] - 1) * (1 + 0.08 * place)
        held = random.gamma(np.exp(0.4 * place), size=(times, 200, 1)) / values
        return held / held.mean(axis=1, keepdims=True) * means

    result = analysed(draw, 200, alike=False)
    assert one_law(result).holds is False and 0.02 < result.summary["reweighting"]["size"] < 0.08


def test_agents_who_never_hold_anything_do_not_move_the_constant():
    def draw(random, times, means):
        held = gammas(np.ones(95))(random, times, means / 0.95)
        return np.pad(held, ((0, 0), (5, 0), (0, 0)))

    assert np.abs(errors_off(analysed(draw, 100, alike=False), 0.95 / MEANS)).max() < 4


def test_coins_that_no_power_fits_have_right_differences_and_no_constant():
    def poisson(random, times, means):
        return 1.0 * random.multinomial(int(200 * means[0]), np.full(200, 0.005), times)[..., None]

    result = analysed(poisson, 200, whole=True)
    assert np.abs(errors_off(result, -np.log(MEANS), "beta_difference")[1:]).max() < 4
    assert convention_of(result.summary).arbitrary == ["M"]


def test_support_then_says_that_no_power_fits():
    def stepped(random, a, b):
        """Metropolis's rule, for a utility that triples at 2."""
        new = random.random(len(a)) * (a + b)
        gain = np.sum([new > 2, a + b - new > 2], axis=0) - np.sum([a > 2, b > 2], axis=0)
        return (random.random(len(a)) < 3.0**gain) * (a - new)

    table = long_table(walk(stepped, 200), 200, 1500, [1, 1.5, 2.2])
    result = sweep.analyse(table, holdings=["Wealth"])
    assert "no power law fits M" in result.summary["verdict_sentence"]
    assert "left blank" in convention(result)[0]
    assert sweep.plot_values(result).get_ylabel().startswith("Change in")


def test_few_agents_are_named_as_a_cause_of_a_bend():
    result = analysed(gammas(np.ones(5)), 5, times=4096)
    assert "more agents" in result.summary["next_step"]


def test_a_hint_of_a_bend_gives_no_support():
    def judged(p_value):
        straightness = Straightness(p_value, 1e-4, 1e-4, 0.02, 1.0)
        basis = HoldingsEvidence(straightness, Convention(), ("", ""))
        return judge(Evidence(None, None, None, of_the_method=basis)).outcome

    assert (judged(0.005), judged(0.02)) == (Outcome.INCONCLUSIVE, Outcome.HOLDS)


def test_traits_that_change_between_points_fail_the_test():
    def draw(random, times, means):
        exponents = np.random.default_rng(int(10 * means[0])).uniform(1, 4, 100)
        return gammas(exponents)(random, times, means)

    result = analysed(draw, 100, alike=False)
    assert result.summary["verdict"] == "undecided"
    assert "same traits" in result.summary["next_step"]


def test_two_goods_have_their_own_constants():
    means = [(m, g) for m in (1, 1.5) for g in (10, 15)]

    def draw(random, times, point):
        goods = zip((2.0, 0.8), point, strict=True)
        return np.dstack([gammas(np.full(300, e))(random, times, [m]) for e, m in goods])

    result = analysed(draw, 300, means=means)
    for column, exact in zip(("beta", "nu1"), ([2, 0.8] / np.array(means)).T, strict=True):
        assert np.abs(errors_off(result, exact, column)).max() < 4
    assert {v.test: v.holds for v in result.verdicts}["path independence"] is None


def test_a_bent_line_is_undecided_with_its_size_and_refutes_nothing():
    result = analysed(mixed(0.3), 400)
    numbers = result.summary["reweighting"]
    assert (result.summary["verdict"], one_law(result).holds) == ("undecided", False)
    assert numbers["p_value"] < 1e-6 and 0.03 < numbers["size"] < 0.5
    assert "%" in result.summary["verdict_sentence"]
    assert ["Do not quote" in note for note in convention(result)] == [True, False]
    assert numbers["powers"]["M"]["fits"] is False


def test_a_test_too_underpowered_to_find_a_bend_gives_no_support():
    result = analysed(gammas(np.ones(50)), 50, times=32)
    assert one_law(result).holds and result.summary["verdict"] == "undecided"
    assert "would miss a bend" in result.summary["verdict_sentence"]


def test_a_line_through_two_holdings_is_no_evidence():
    def draw(random, times, means):
        row = np.arange(200) < 200 * means[0]
        return random.permuted(np.tile(row, (times, 1)), axis=1)[..., None].astype(float)

    result = analysed(draw, 200, means=[0.3, 0.5], whole=True)
    assert one_law(result).holds is None and "by construction" in one_law(result).sentence
    assert result.summary["verdict"] == "undecided"
    step = result.readings["beta_difference"][1]
    assert step == pytest.approx(np.log(0.3 / 0.7), rel=0.01)


def test_points_that_do_not_overlap_name_the_totals_to_add():
    result = analysed(gammas(np.full(200, 30.0)), 200, times=64, means=[1, 1.2, 4.8])
    assert result.readings["status"][2].startswith("apart") and result.unsound.index == [2]
    assert "M = 480" in result.readings["status"][2]
    assert np.abs(errors_off(result, 30 / np.array([1, 1.2, 4.8]))[:2]).max() < 4
    alone = analysed(gammas(np.full(200, 30.0)), 200, times=64, means=[1, 4])
    assert len(alone.unsound) == 2 and alone.summary["verdict"] == "undecided"


def test_neighbours_are_a_grids_edges_and_join_points_on_no_grid():
    grid = np.array([(m, g) for m in (1, 1.01, 1.02) for g in (1, 5, 9, 30)])
    assert len(neighbours_of(grid)) == 2 * 4 + 3 * 3
    assert neighbours_of(np.array([[1.0, 1], [4, 5], [2, 2]]))[:, :2].tolist() == [[0, 2], [2, 1]]


@pytest.mark.long
def test_errors_cover_and_are_shared_between_points():
    """Over 30 seeds, each spread is 1 within 3 of its standard errors, which is 0.4."""
    found, p_values = [], []
    for seed in range(30):
        result = analysed(gammas(np.ones(100)), 100, times=64, seed=seed)
        surface, end = surface_of(result), result.entropy.iloc[-1]
        between = surface.predict({"M": 250})
        capacity = InterpolatedResponses(surface).at(np.array([200.0]))
        found.append(
            [
                errors_off(result, 1 / MEANS)[1],
                (end["S"] - 100 * np.log(3)) / end["S_err"],
                (between["beta"] - 0.4) / between["beta_err"],
                (between["S"] - 100 * np.log(2.5)) / between["S_err"],
                (capacity["money_capacity"] - 100) / capacity["money_capacity_err"],
            ]
        )
        p_values.append(result.summary["reweighting"]["p_value"])
    assert np.sqrt(np.mean(np.square(found), axis=0)) == pytest.approx(1, abs=0.4)
    assert stats.kstest(p_values, "uniform").pvalue > 0.001
    shared = np.corrcoef(result.resamples.pivot(index="M", columns="resample", values="beta"))
    assert shared.min() > 0.5


def test_a_tally_is_of_bounded_size_and_stands_for_every_snapshot():
    sizes = []
    for agents, times in ((300, 4), (3000, 64)):
        random = np.random.default_rng(0)
        collector, sums = SampleCollector([agents], False, 16, random), []
        for block in range(16):
            collector.add(block, held := random.exponential(size=(times, agents, 1)))
            sums.append(np.exp(-held / 2).mean())
        sizes.append(len(data := collector.samples().to_bytes()))
    tally = Samples.from_bytes(data).groups
    # The sample alone would err by 0.04 in each block, and the block itself errs by 5e-4.
    assert tally.weights()[:, 0] @ np.exp(-tally.holdings[0, :, 0] / 2) == pytest.approx(
        sums, abs=1e-4
    )
    assert sizes[0] == sizes[1] < 300_000
