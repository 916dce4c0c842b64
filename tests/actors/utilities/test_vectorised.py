"""A user's function becomes vector instructions, and its `log` and `exp` still mean Python's."""

import math

import numba
import numpy as np
import pytest

from actors.utilities import compiled, elementary
from actors.utilities.kind import Custom
from tests.helpers import custom
from validation.utilities import LOSS_AVERSE

EDGES = [0.0, -0.0, 1.0, -1.0, 5e-324, 1e-310, 1.7e308, 709.7, 710.0, -740.0, -750.0, -1e308]


@pytest.mark.parametrize("name", ["log", "exp"])
def test_the_stand_ins_agree_with_the_c_library(name):
    random, quick = np.random.default_rng(0), getattr(elementary, name)
    spread = [np.exp(random.uniform(-700, 700, 2000)), random.normal(1, 0.01, 2000)]
    given = np.r_[EDGES, math.inf, -math.inf, math.nan, *spread, random.uniform(-700, 700, 2000)]
    found = numba.njit(lambda xs: [quick(x) for x in xs])(given)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, getattr(np, name)(given), rtol=2e-15, atol=1e-323)


@pytest.mark.parametrize(
    "body",
    ["np.log(x).sum()", "np.log(x[0] * x[1]) + np.log(1)", "log(exp(x[0]) ** 0 * x[0] * x[1])"],
)
def test_they_serve_however_the_functions_are_named_and_called(body):
    source = f"import numpy as np\nfrom math import *\ndef log_utility(x):\n    return {body}\n"
    held = np.array([[2.0, 3.0]])
    assert Custom(**custom(source)).log_utility_of(held, held, held) == pytest.approx(math.log(6))


def test_the_loop_over_lanes_is_vectorised():
    utility = Custom(**custom(LOSS_AVERSE, aversion=2.0))._utility(1)
    code = compiled._compile(utility).inspect_llvm()
    assert " x double>" in code
    assert "llvm.log" not in code
