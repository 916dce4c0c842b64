import warnings
from dataclasses import replace

import numpy as np
import pytest

import sweep
from analysis.predictions.caveats import PredictionWarning, caveats_of
from analysis.predictions.simulated import agreement
from sweep.predicting.text import of_contact
from tests.analysis.fields import dented, kinked, measured, turned
from tests.helpers import table_of

pytestmark = pytest.mark.filterwarnings("ignore::analysis.predictions.caveats.PredictionWarning")
FINE = np.linspace(500, 2500, 21)
LINE = [FINE, [1000], [1000]]


def best_gain(fields, starts, good=0, step=5):
    """By trying every sharing of one good on a lattice."""
    amounts = np.arange(500, 2501, step)
    best, lost = np.zeros(1), 0.0
    for field, start in zip(fields, starts, strict=True):
        totals = np.full((len(amounts) + 1, 3), 1000.0)
        totals[:, good] = np.r_[amounts, start]
        *entropy, before = field(totals)[0]
        sums = np.full(len(best) + len(amounts) - 1, -np.inf)
        for k, own in enumerate(entropy):
            sums[k : k + len(best)] = np.maximum(sums[k : k + len(best)], best + own)
        best, lost = sums, lost + before
    return best[round((sum(starts) - 500 * len(starts)) / step)] - lost


@pytest.mark.parametrize("start", [1400, 1500])
def test_contact_leaves_a_minimum_and_names_both_maxima(start):
    result = measured(dented(), LINE)
    with pytest.warns(PredictionWarning) as caught:
        met = sweep.contact((result, {"M": start}), (result, {"M": 3000 - start}))
    assert (abs(np.sort(met.outcome["M"]) - [1149, 1851]) < 4 * met.outcome["M_err"] + 1).all()
    assert start == 1500 or met.outcome["M"].is_monotonic_increasing
    gain = best_gain([dented()] * 2, [start, 3000 - start])
    assert abs(met.entropy_gain - gain) < 4 * met.entropy_gain_err < gain / 10
    assert len(met.maxima.groupby("maximum")) == 2
    assert tuple(str(warning.message) for warning in caught) == met.warnings
    assert "failed the test of concavity" in of_contact(met)
    assert "several maxima" in of_contact(met)


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.long
def test_the_greatest_maximum_of_several_economies(count):
    random = np.random.default_rng(count)
    for _ in range(3):
        fields = [
            dented((random.uniform(0.1, 0.4), 0, 0), random.uniform(1.3, 1.6)) for _ in range(count)
        ]
        starts = 5 * random.integers(240, 340, count)
        met = sweep.contact(
            *((measured(f, LINE, 1e-4), {"M": m}) for f, m in zip(fields, starts, strict=True))
        )
        assert abs(met.entropy_gain - best_gain(fields, starts)) < 4 * met.entropy_gain_err + 0.1


def test_the_greatest_maximum_over_two_goods():
    fields = [dented((0.25, 0.3, 0)), dented((0.3, 0.2, 0), 1.4)]
    first, second = (measured(field, [FINE, FINE, [1000]], 1e-4) for field in fields)
    met = sweep.contact(
        (first, {"M": 1200, "G1": 1800}), (second, {"M": 1750, "G1": 1100}), goods="G1"
    )
    gain = best_gain(fields, [1200, 1750]) + best_gain(fields, [1800, 1100], good=1)
    assert abs(met.entropy_gain - gain) < 4 * met.entropy_gain_err + 0.1
    assert len(met.maxima.groupby("maximum")) == 4


@pytest.mark.parametrize("at", [1130, 1240, 1380])
def test_an_outcome_on_a_kink_is_within_3_errors(at):
    def field(totals):
        entropy, values = kinked(2, at, 0)(totals[:, [1, 0, 2]])
        return entropy, values[:, [1, 0, 2]]

    axes = [np.geomspace(500, 2500, 7), [1000], [1000]]
    met = sweep.contact(
        (measured(field, axes), {"M": 700}), (measured(dented(0), axes), {"M": 2300})
    )
    assert abs(met.outcome["M"].iloc[0] - at) < 3 * met.outcome["M_err"].iloc[0] < 600
    gain = best_gain([field, dented(0)], [700, 2300])
    assert abs(met.entropy_gain - gain) < 3 * met.entropy_gain_err


@pytest.mark.parametrize("noise", [0, 0.002])
def test_a_flat_total_entropy_is_not_given_one_sure_outcome(noise):
    result = sweep.analyse(table_of(LINE, np.ones_like, noise))
    met = sweep.contact((result, {"M": 1000}), (result, {"M": 1700}))
    assert any("flat" in caveat or "several maxima" in caveat for caveat in met.warnings)


def test_an_outcome_among_missing_points_is_refused():
    table = table_of([FINE, [900, 1000], [1000]], noise=0.002)
    result = sweep.analyse(table[(table["M"] != 1500) | (table["G1"] != 1000)])
    with pytest.raises(sweep.InputError, match="no sound readings"):
        sweep.contact((result, {"M": 1000, "G1": 1000}), (result, {"M": 2000, "G1": 1000}))


def test_only_a_surface_in_doubt_draws_a_warning():
    sound, curled = (sweep.analyse(table_of([FINE[::4]] * 3, turned(s), 0.002)) for s in (0, 0.1))
    state = {"M": 900, "G1": 900, "G2": 900}
    with warnings.catch_warnings(action="error", category=PredictionWarning):
        assert sweep.contact((sound, state), (sound, state | {"M": 1500})).warnings == ()
        assert not caveats_of(measured(dented(0), LINE))
    with pytest.warns(PredictionWarning, match="failed the test of path independence"):
        assert curled.predict(**state).attrs["warnings"]
    assert caveats_of(replace(sound, summary=sound.summary | {"verdict": "undecided"}))


def test_a_simulation_is_compared_in_words():
    result = measured(dented(), LINE)
    met = sweep.contact((result, {"M": 1400}), (result, {"M": 1600}))
    same, mirrored, off = (
        agreement(met, table, [1000, 1000])
        for table in (met.outcome, met.outcome[::-1], met.outcome.assign(M=[1200, 1800]))
    )
    assert (same.holds, mirrored.holds, off.holds) == (True, False, False)
    assert "ended at maximum 2" in mirrored.sentence
    assert "is 1200 and not 11" in off.sentence or "is 1800 and not 18" in off.sentence
