"""Path independence and concavity where S is not smooth, or not concave, or the grid is coarse."""

import re

import numpy as np
import pytest

import sweep
from analysis.surfaces import surface_of
from analysis.verdicts.pairs import violates_cyclical_monotonicity
from tests.analysis.fields import complements, dented, kinked, measured, ridged, turned
from tests.helpers import gloves, table_of

EVEN = np.linspace(500, 2500, 11)


@pytest.mark.parametrize("points", [3, 5, 11, 21])
@pytest.mark.parametrize("noise", [0, 0.002])
@pytest.mark.parametrize("field", [kinked(1), kinked(0.05), ridged(0.15), ridged(0.02)])
def test_a_kink_refutes_nothing(field, noise, points):
    levels = np.geomspace(500, 2500, points)
    path, concavity = measured(field, [[1000], levels, levels], noise).verdicts[:2]
    assert path.holds is not False
    assert concavity.holds


def test_a_bend_that_looks_like_a_curl_names_totals_that_settle_it():
    axes = [[300], np.geomspace(150, 750, 5), np.geomspace(120, 1200, 5)]
    first = measured(complements(300), axes, 0.005)
    path = first.verdicts[0]
    assert path.holds is None
    assert "cannot tell a curl from a kink" in path.sentence
    for k in (1, 2):
        named = re.search(rf"G{k} = ([\d, ]*\d)", path.sentence)[1]
        axes[k] = np.union1d(axes[k], [float(total) for total in named.split(",")])
    again = measured(complements(300), axes, 0.005)
    assert again.entropy["S_err"].max() < first.entropy["S_err"].max() / 2


@pytest.mark.parametrize(("points", "share"), [(11, 0.003), (5, 0.01), (3, 0.3)])
def test_a_curl_is_refuted_and_sized(points, share):
    levels = np.linspace(500, 2500, points)
    result = sweep.analyse(table_of([[1000], levels, levels], turned(share), 0.002))
    assert result.verdicts[0].holds is False
    assert share / 2 < result.summary["path_independence"]["size"] < 2 * share


def test_a_curl_across_a_kink_is_refuted_when_no_concave_entropy_fits():
    def field(twist):
        around = np.array([[0, 0, 0], [0, 0, 1], [0, -1, 0]]) / 1000
        return lambda totals: kinked(2)(totals)[1] + twist * (totals - 1500) @ around

    axes = [[1000], EVEN[::5], EVEN[::5]]
    plain, twisted = (sweep.analyse(table_of(axes, field(t), 0.002)) for t in (0, 2))
    assert [r.verdicts[0].holds is False for r in (plain, twisted)] == [False, True]
    surfaces = map(surface_of, (plain, twisted))
    assert [violates_cyclical_monotonicity(s.grid, s.readings) for s in surfaces] == [False, True]


@pytest.mark.parametrize("points", [3, 5, 7])
def test_an_entropy_that_is_not_concave_can_be_path_independent(points):
    levels = np.geomspace(500, 2500, points)
    assert measured(dented((0, 3, 0)), [[1000], levels, levels]).verdicts[0].holds


def test_the_size_of_a_pass_is_what_would_be_found():
    def path(share):
        return sweep.analyse(table_of([[1000], EVEN, EVEN], turned(share), 0.002))

    size = path(0).summary["path_independence"]["size"]
    assert [path(k * size).verdicts[0].holds for k in (0.25, 2)] == [True, False]


@pytest.mark.parametrize("noise", [None, 0.002])
def test_one_rise_between_neighbours_is_not_concave(noise):
    levels = np.geomspace(500, 2500, 11)
    table = table_of([levels, [1], [1]], lambda x: 3000 / x * (1 + 0.29 * (x > levels[4])), noise)
    if noise is None:  # a table without errors is judged by its smoothness
        table = table.assign(beta=table["beta"].round(3))
        table = table[["M", "beta"]]
    result = sweep.analyse(table)
    assert result.summary["concave"] is False
    assert "M from 951.827 to 1118.03" in result.verdicts[1].sentence
    assert result.summary["concavity"]["size"] == pytest.approx(0.094, abs=4 * 0.003)


@pytest.mark.parametrize(
    ("levels", "where"),
    [
        ([400, 600, 800, 1000], None),
        ([400, 700, 1000, 1400, 2000], "G1 from 1000 to 2000"),
        ([500, 1100, 1300], "G1 from 1100 to 1300"),
    ],
)
def test_herding_is_blamed_where_its_value_rises(levels, where):
    table = table_of([EVEN[::2], levels, [900]], lambda x: 1000 / x + x * [0, 1e-3, 0], 0.005)
    path, concavity = sweep.analyse(table).verdicts[:2]
    assert path.holds
    assert concavity.holds is (where is None)
    assert (where or "concave within") in concavity.sentence


def test_a_saddle_between_the_directions_of_the_grid_is_found():
    def saddle(totals):
        return 9 + totals @ np.array([[0, 0, 0], [0, -1, 1.5], [0, 1.5, -1]]) / 1000

    table = table_of([[1000], EVEN, np.linspace(1000, 1050, 7)], saddle, 1e-5)
    assert sweep.analyse(table).summary["concave"] is False


def test_a_range_too_narrow_to_show_curvature_does_not_pass():
    table = table_of([[1000], EVEN, [1000, 1001, 1002]], gloves, 0.002)
    assert sweep.analyse(table).summary["concave"] is None
