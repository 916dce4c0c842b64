import numpy as np
import pandas as pd
import pytest

import sweep
from analysis.exact.agreement import goodness_of_agreement
from analysis.exact.legendre import legendre
from analysis.exact.quadrature import by_quadrature
from sweep.results.exact import exact_answer
from sweep.spec.schema import points_of
from tests.helpers import ROOT, custom, group, small

KNOWN = pd.read_csv(ROOT / "tests/actors/known-values.csv").query("source != 'separate simulation'")


@pytest.mark.parametrize(
    "row", list(KNOWN.itertuples()), ids=lambda row: f"{row.preset}-{row.Index}"
)
def test_the_legendre_transform_gives_the_known_values(row):
    groups = sweep.Spec.read(row.preset).agents
    holdings = np.array([[x / 1000 for x in (row.M, row.G1, row.G2) if not np.isnan(x)]])
    _, values = legendre(
        lambda v: sum(g.count * g.log_partition(v) for g in groups) / 1000, holdings
    )
    assert values[0] == pytest.approx([row.beta, row.nu1, row.nu2][: values.size], abs=2e-6)


@pytest.mark.parametrize(
    ("kind", "tolerance"),
    [("cobb-douglas", 1e-8), ("substitutes", 1e-8), ("satiable", 1e-6), ("complements", 2e-4)],
)
def test_each_free_energy_is_the_integral_of_the_stated_utility(kind, tolerance):
    agents = group(kind, eta=2.5, alpha=1.7)
    values = np.array([[3, 2, 2], [2, 1, 4], [1, 3, 0.8], [2, 2, 2 + 1e-9]])
    summed = by_quadrature(lambda x: agents.log_utility_of(x, x, x), np.ones((1, 3)))
    assert np.ptp(summed(values) - agents.log_partition(values)) < tolerance


def test_a_custom_utility_has_an_exact_answer_by_quadrature():
    spec = sweep.Spec(
        **small(agents=[custom(count=100), {"kind": "cobb-douglas", "count": 100, "eta": 1}])
    )
    assert np.ptp(exact_answer(spec).entropy - np.log(points_of(spec)) @ [400, 600]) < 1e-6


def test_seven_presets_have_an_exact_answer():
    from sweep.spec.presets import PAPER

    without = {name for name in PAPER if exact_answer(sweep.Spec.read(name)) is None}
    assert without == {"price-anchored", "price-five-types", "interdependent-tanh"}


def test_there_is_no_exact_answer_where_the_theory_gives_none():
    bands = [{"kind": "cobb-douglas", "count": 9, "price_band": [low, 2]} for low in (0.5, 0.9)]
    assert exact_answer(sweep.Spec(**small(agents=bands))) is not None
    assert exact_answer(sweep.Spec(**small(agents=bands, price_rule="limits"))) is None
    divergent = custom("def log_utility(x):\n    return x[1] ** 2\n", count=200)
    assert exact_answer(sweep.Spec(**small(agents=[divergent]))) is None


def test_goodness_of_agreement_ignores_a_shift():
    exact = np.array([0.0, 1, 2, 3])
    assert goodness_of_agreement(exact + np.array([7.1, 6.9, 7.1, 6.9]), exact) == pytest.approx(
        0.04 / 5
    )


@pytest.mark.parametrize(
    ("body", "total", "truth"),
    [
        ("return 0.0 if x[1] < 2 else -math.inf", 1.8, -4.998),
        ("return 14.0 if x[1] > 1.5 else 0.0", 0.5, 10.008),
        ("return 0.0 if x[1] > 1 else -math.inf", 1.25, 4.0),
    ],
)
def test_quadrature_resolves_caps_steps_and_floors(body, total, truth):
    own = custom(f"import math\ndef log_utility(x):\n    {body}\n", count=100)
    grid = {"M": 100, "G1": 100 * total, "G2": 100, "G3": 100}
    exact = exact_answer(sweep.Spec(agents=[own], grid=grid))
    assert exact.values[0] == pytest.approx([1, truth, 1, 1], abs=2e-3)
