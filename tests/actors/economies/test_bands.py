import numpy as np
import pytest

from actors.economies.bands import widened
from actors.economies.preferences import Preferences
from actors.pair_rules import Bands
from tests.helpers import group


def angles(groups, bands=None, scale=1.0):
    wider = widened(Preferences(groups, 1), bands or Bands(), 0.3, scale)
    return [band and float(np.ptp(np.arctan(np.array(band) / scale))) for band in wider]


def test_like_agents_each_get_the_angle_unless_they_have_more():
    groups = [group("anchored", price_band=x) for x in ((0.99, 1.01), (0.9, 1.1), (0.1, 10), None)]
    assert angles(groups) == pytest.approx([0.3, 0.3, np.arctan(10) - np.arctan(0.1), None])


def test_unlike_agents_keep_the_ratio_of_their_widths():
    groups = [group("anchored", price_band=(0.99, 1.01)), group("satiable", price_band=(0.9, 1.1))]
    assert angles(groups) == pytest.approx([0.03, 0.3], rel=0.01)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_a_band_far_from_the_economys_price_stays_among_positive_prices(scale):
    assert angles([group("anchored", price_band=(0.9, 1.1))], scale=scale) == pytest.approx([0.3])


def test_limits_that_differ_are_left_as_they_are():
    own = [(0.99, 1.01), (0.9, 1.1)]
    groups = [group("anchored", price_band=band) for band in own]
    assert widened(Preferences(groups, 1), Bands(limits=True), 0.3, 1.0) == own
