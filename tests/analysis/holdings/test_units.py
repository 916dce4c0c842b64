import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.holdings.units import common_unit, in_whole_units


@given(st.sampled_from([1, 10, 0.25, 0.01, 1 / 3, np.pi, 1e6]), st.integers(0, 999))
def test_a_unit_is_found_from_differences_of_amounts(unit, seed):
    amounts = unit * np.random.default_rng(seed).integers(5000, size=60)
    found = common_unit(np.diff(amounts))
    assert found == pytest.approx(unit, rel=1e-9) and in_whole_units(amounts, found).all()


def test_other_amounts_have_none():
    assert common_unit(np.random.default_rng(0).random(60)) == 0
    assert common_unit(np.zeros(3)) == np.inf
    assert in_whole_units([0.3, 0.3], [0, 0.25]).tolist() == [True, False]
