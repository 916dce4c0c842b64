"""A tilted meter sees what a second exponent cannot. Tolerances are 4 standard errors."""

import numpy as np
import pytest

from tests.helpers import errors, group, read
from validation.zeroth_law import KNOWN_TO, TILTED, meters_ratio


@pytest.mark.parametrize("name", TILTED)
@pytest.mark.long
def test_its_reading_over_the_plain_meters_is_the_known_one(name):
    ratio, error = meters_ratio(TILTED[name], "simulated", 0.004)
    assert abs(ratio - TILTED[name].ratio) < 4 * np.hypot(error, KNOWN_TO) < 0.03


@pytest.mark.parametrize(("tilted", "known"), [(False, 1.0), (True, 0.943)])
def test_a_larger_exponent_alone_misses_savers_and_makes_a_tilt_less_telling(tilted, known):
    ratio, error = meters_ratio(TILTED["Savers who keep 0.5"], "balance", 0.004, 5.0, tilted)
    assert abs(ratio - known) < 4 * np.hypot(error, KNOWN_TO)


@pytest.mark.parametrize("total", [600, 1110, 2500], ids=["positive", "zero", "negative"])
def test_every_good_is_tilted_whatever_its_value(total):
    groups, totals = [group("satiable")], np.array([1000, total, 2000])
    plain, tilted = (read(groups, totals, 0.005, tilted=x) for x in (False, True))
    scale = np.maximum(abs(plain.values), 1000 / totals)
    assert tilted.tilt - plain.tilt == pytest.approx(scale, rel=0.1)
    assert (abs(tilted.values - plain.values) < 4 * np.hypot(errors(plain), errors(tilted))).all()


def test_where_agreement_is_a_theorem_it_is_checked_with_twice_the_errors():
    reading = read([group("substitutes")], np.array([1000, 1000, 1000]), 0.0015, tilted=True)
    assert 0.0015 < (errors(reading) / reading.values).max() <= 0.003


@pytest.mark.parametrize("multiple", [4, 16])
@pytest.mark.parametrize(
    ("agents", "known"),
    [
        (group("cobb-douglas", 4000, eta=0.5, alpha=6), (0.5, 6)),
        (group("satiable", 4000), (3, 0.320176)),
        (group("cobb-douglas", 4000, price_band=(0.9, 1.1)), (3, 3)),
    ],
    ids=["cobb-douglas", "satiable", "banded"],
)
def test_agents_in_equilibrium_read_alike_at_strong_tilts(agents, known, multiple):
    reading, scale = read([agents], [4000, 4000], 0.003, tilted=multiple), np.maximum(known, 1)
    assert (reading.tilt > 0.9 * multiple * scale).all()
    assert (abs(reading.values - known) < 4 * errors(reading)).all()
    assert (errors(reading) < 0.01 * multiple * scale).all()
