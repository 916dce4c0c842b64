import numpy as np
import pandas as pd
import pytest

import sweep
from analysis.words import with_error
from tests.helpers import command, gloves, gloves_entropy, run, small, table_of

LEVELS = np.geomspace(400, 3000, 7)
CUBE = [LEVELS] * 3
RICH, POOR = {"M": 2000, "G1": 700, "G2": 1000}, {"M": 600, "G1": 1500, "G2": 1200}


def cobb_douglas(exponents, noise=0.0, seed=0):
    return sweep.analyse(table_of(CUBE, lambda x: np.array(exponents) * 1000 / x, noise, seed))


def test_a_state_between_the_points():
    found = sweep.analyse(table_of(CUBE, noise=0)).predict(**RICH)
    beta, nu1, nu2 = gloves(np.array([list(RICH.values())], float))[0]
    assert found[["beta", "nu1", "temperature", "price2"]].tolist() == pytest.approx(
        [beta, nu1, 1 / beta, nu2 / beta], 1e-4
    )
    gain = gloves_entropy(RICH) - gloves_entropy(dict.fromkeys(RICH, 400))
    assert abs(found["S"] - gain) < 4 * found["S_err"] < 1e-3 * gain


def test_at_a_grid_point_a_prediction_is_the_reading():
    result = sweep.analyse(table_of([[1000], LEVELS, LEVELS], noise=0.01, correlation=0.5))
    row = pd.concat([result.entropy, result.readings[["nu1", "nu1_err"]]], axis=1).iloc[17]
    found, names = (
        result.predict(G1=row["G1"], G2=row["G2"]),
        ["S", "S_err", "nu1", "nu1_err", "price1_err"],
    )
    assert found[names].tolist() == pytest.approx(row[names].tolist())


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"G1": 399, "G2": 500}, "outside the grid"),
        ({"G1": 500, "G2": float("nan")}, "outside the grid"),
        ({"M": 999, "G1": 500, "G2": 500}, "at 1000 alone"),
        ({"G1": 500}, "G2: the state lacks it"),
        ({"G1": 500, "G2": 500, "G3": 1}, "no such total"),
        ({"G1": 2900, "G2": 2900}, "no sound readings around"),
    ],
)
def test_refusals(state, words):
    result = sweep.analyse(table_of([[1000], LEVELS, LEVELS], noise=0.01).iloc[:-1])
    with pytest.raises(sweep.InputError, match=words):
        result.predict(**state)


@pytest.mark.parametrize("goods", [[], ["G2"], ["G1", "G2"]], ids=str)
def test_contact_of_cobb_douglas_economies_has_its_closed_form(goods):
    exponents = np.array([[3, 3, 2], [2, 4, 3], [4, 2, 2.5]])
    states = [RICH, POOR, {"M": 900, "G1": 900, "G2": 900}]
    found = sweep.contact(*zip(map(cobb_douglas, exponents), states, strict=True), goods=goods)
    start = pd.DataFrame(states, dtype=float)
    end = start.copy()
    end[["M", *goods]] = (exponents / exponents.sum(0) * np.ones((3, 1)) * start.sum().to_numpy())[
        :, [0, *(int(name[1]) for name in goods)]
    ]
    np.testing.assert_allclose(found.outcome[["M", "G1", "G2"]], end, 1e-8)
    np.testing.assert_allclose(found.outcome["temperature"], 3500 / 9000, 1e-8)
    assert found.entropy_gain == pytest.approx(1000 * (exponents * np.log(end / start)).sum().sum())


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.long
def test_the_errors_of_a_contact_are_its_scatter(shared):
    """Within 4 standard errors of a spread over 60 seeds, also for two copies of one surface."""
    rows = []
    for seed in range(60):
        first = cobb_douglas([3, 3, 2], 0.003, seed)
        second = first if shared else cobb_douglas([2, 4, 3], 0.003, 100 + seed)
        found = sweep.contact((first, RICH), (second, POOR), goods=["G1"])
        rows.append(
            {**found.outcome.iloc[0], "S": found.entropy_gain, "S_err": found.entropy_gain_err}
        )
    table = pd.DataFrame(rows)
    for name in ("M", "G1", "temperature", "price1", "price2", "S"):
        assert abs(np.log(table[name].std() / table[f"{name}_err"].mean())) < 4 / np.sqrt(118)


def test_a_contact_that_the_grids_do_not_cover_is_refused():
    with pytest.raises(sweep.InputError, match="outside the grid"):
        sweep.contact((cobb_douglas([30, 3, 3]), RICH), (cobb_douglas([1, 3, 3]), POOR))
    flat = sweep.analyse(table_of([[2000], LEVELS, LEVELS]))
    with pytest.raises(sweep.InputError, match="M is not an axis"):
        sweep.contact((flat, RICH), (flat, RICH))


@pytest.mark.long
def test_the_joined_simulation_ends_where_predicted(tmp_path, capsys):
    """Substitutes and complements meet satiable agents, who hold one good fewer."""
    span = {"start": 300, "stop": 1200, "points": 5, "spacing": "geometric"}
    kinds = {"gloves": ["substitutes", "complements"], "sated": ["satiable"]}
    results = []
    for name, own in kinds.items():
        grid = {"M": span, "G1": span} | ({"G2": 600} if name == "gloves" else {})
        agents = [{"kind": kind, "count": 600 // len(own)} for kind in own]
        keys = small(name=name, agents=agents, grid=grid, meter={"method": "balance"})
        results.append(run(tmp_path / name, keys, precision=0.001, replicas=1))
    starts = [{"M": 900, "G1": 500}, {"M": 400, "G1": 800}]
    found = sweep.contact(*zip(results, starts, strict=True), goods=["G1"], simulate=True)
    for name in ("M", "G1", "temperature", "price1"):
        np.testing.assert_allclose(found.simulated[name], found.outcome[name], 0.005)
    assert found.entropy_gain > 0
    assert found.agreement.holds
    assert "In contact: " in capsys.readouterr().err

    states = ["--at", "M=900,G1=500", "--at", "m=400, g1=800"]
    shown = command(
        "predict", tmp_path / "gloves", tmp_path / "sated", *states, "--goods", "G1"
    ).stdout
    assert with_error(*found.outcome[["G1", "G1_err"]].iloc[0]) in shown
    assert "Entropy gained" in shown
    refused = command("predict", tmp_path / "sated", "--at", "M=9000,G1=500")
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
