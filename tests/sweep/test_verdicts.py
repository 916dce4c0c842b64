"""Economies off the beaten path: each is read right, or is plainly marked."""

import numpy as np
import pytest

import sweep
from actors.utilities.kind import Custom
from sweep.results.exact import exact_answer
from sweep.schedule.plan import Plan
from sweep.store.run import Store
from tests.helpers import command, custom, kept, read, run, small, write_spec

UNLIKE = [{"kind": "cobb-douglas", "count": 500, "eta": n, "alpha": n} for n in (1, 6)]
LEVELS = [1000, 1500, 2000]
WELLS = """
    first, second = -0.5 * ((x[1] - 1) / 0.05) ** 2, -0.5 * ((x[1] - 3) / 0.05) ** 2
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))"""


def own(body, count):
    return [custom(f"import math\ndef log_utility(x):\n    {body.strip()}\n", count) | {"eta": 3}]


def holds(result):
    return {verdict.test: verdict.holds for verdict in result.verdicts}


def gaps(result, exponents):
    """From the values of Cobb-Douglas agents whose exponents add up to this, in errors."""
    table = result.readings
    values = (("beta", "M"), ("nu1", "G1"))
    return np.array([(table[v] - exponents / table[x]) / table[f"{v}_err"] for v, x in values])


def cliques(size):
    inner = [[i, j] for i in range(size) for j in range(i)]
    return [*inner, *([i + size, j + size] for i, j in inner), [0, size]]


@pytest.mark.parametrize(
    ("count", "graph", "band", "method"),
    [
        (500, "ring", None, "simulated"),
        (100, cliques(100), None, "simulated"),
        (500, "complete", [0.98, 1.02], "balance"),
    ],
    ids=["ring", "cliques", "band"],
)
@pytest.mark.long
def test_wealth_that_mixes_slowly_does_not_shift_the_readings(tmp_path, count, graph, band, method):
    """The mean square of 18 gaps is 1 within 4 standard errors."""
    groups = [group | {"count": count, "price_band": band} for group in UNLIKE]
    keys = {"agents": groups, "grid": {"M": LEVELS, "G1": LEVELS}, "economy": {"graph": graph}}
    result = run(tmp_path, keys | {"meter": {"method": method}})
    assert (result.summary["verdict"], len(result.unsound)) == ("supported", 0)
    assert np.mean(gaps(result, 7 * count) ** 2) < 1 + 4 * np.sqrt(2 / 18)
    assert result.summary["mixing"] == "throughout"
    assert "Free trade mixed this economy throughout" in repr(result)


@pytest.mark.long
def test_without_free_mixing_a_ring_reads_as_free_trade_does(tmp_path):
    """The mean square of 18 gaps is 1 within 4 standard errors."""
    keys = small(agents=[g | {"count": 15} for g in UNLIKE], economy={"graph": "ring"})
    run(tmp_path / "mixed", keys)
    keys["economy"]["free_mixing"] = False
    result = run(tmp_path / "unmixed", keys)
    assert (result.summary["verdict"], result.summary["mixing"]) == ("supported", "never")
    assert "Free trade" not in repr(result)
    assert np.mean(gaps(result, 7 * 15) ** 2) < 1 + 4 * np.sqrt(2 / 18)
    with pytest.raises(sweep.InputError, match="free_mixing"):
        run(tmp_path / "mixed", keys)


def test_unlike_agents_with_no_known_steady_state_must_cross_their_graph(tmp_path):
    def statuses(count):
        groups = [{"kind": kind, "count": count} for kind in ("anchored", "cobb-douglas")]
        keys = small(agents=groups, grid={"M": 100, "G1": 100}, economy={"graph": "ring"})
        return run(tmp_path / str(count), keys).readings["status"].item()

    assert statuses(15) == "ok"
    assert "crosses its graph or its bands too slowly" in statuses(1000)


@pytest.mark.parametrize(
    ("body", "count", "total", "truth"),
    [
        (WELLS, 1000, 1300, 0.8631),
        ("return 14.0 if x[1] > 1.5 else 0.0", 1000, 500, 10.008),
        ("return -math.log(x[1]) - math.log(x[1]) ** 2 / 0.18", 5000, 7000, None),
    ],
    ids=["wells", "step", "log-normal"],
)
@pytest.mark.long
def test_a_stuck_economy_is_undecided(tmp_path, body, count, total, truth):
    keys = small(agents=own(body, count), grid={"M": count, "G1": total})
    result = run(tmp_path, keys | {"run": {"precision": 0.005, "budget": 1e8}})
    assert result.summary["verdict"] == "undecided"
    assert len(result.unsound) or False in (
        holds(result)[t] for t in ("start independence", "exact answer")
    )
    exact = exact_answer(result.spec)
    assert (exact and exact.values[0, 1]) == (truth and pytest.approx(truth, abs=2e-3))


def test_a_count_that_never_changes_shows_without_an_exact_answer():
    """Agents swap sides of the step freely, and both starts creep toward the truth from below."""
    (keys,) = own("return 14.0 if x[1] > 1.5 else 0.0", 1000)
    for replica in (0, 1):
        reading = read([Custom(**keys)], [1000, 500], 0.02, replica, budget=1e8)
        assert reading.status.code == "stuck"


@pytest.mark.long
def test_a_stuck_economy_fails_no_test_of_the_theory(tmp_path):
    keys = small(agents=own(WELLS, 300), grid={"M": [200, 400], "G1": [340, 390, 500]})
    result = run(tmp_path, keys, replicas=1)
    assert repr(result).startswith("Undecided: the measurement fails its own checks (start indep")
    failed = {test for test, held in holds(result).items() if held is False}
    assert failed == {"start independence", "meter independence", "exact answer"}  # all are checks
    assert result.summary["concave"] is not False


@pytest.mark.long
def test_a_cap_on_holdings_is_read_on_both_sides_of_its_middle(tmp_path):
    """Within 4 standard errors, and 1 / N."""
    groups = own("return 0.0 if x[1] < 2 else -math.inf", 300)
    table = run(
        tmp_path, small(agents=groups, grid={"M": 300, "G1": [150, 300, 450, 540]})
    ).readings
    truth = np.array([1.797, 0, -1.797, -4.998])
    assert (table["status"] == "ok").all()
    assert (abs(table["nu1"] - truth) < 4 * table["nu1_err"] + abs(truth) / 300).all()


@pytest.mark.long
def test_equal_shares_need_not_be_possible(tmp_path):
    """Half of the agents take at most 0.5 of good 1, and the mean is 1."""
    capped = own("return 0.0 if x[1] < 0.5 else -math.inf", 100)
    result = run(tmp_path, small(agents=[*capped, {"kind": "cobb-douglas", "count": 100}]))
    assert (result.summary["verdict"], holds(result)["exact answer"]) == ("supported", True)


@pytest.mark.long
def test_a_utility_may_overflow_at_fortunes_that_never_arise(tmp_path):
    groups = own("return math.log(math.exp(20 * x[1])) - 20 * x[1]", 200)
    assert run(tmp_path, small(agents=groups, grid={"M": 200, "G1": 100})).unsound.empty


@pytest.mark.parametrize("count", [2, 4, 10])
def test_few_agents_are_read_and_said_to_be_too_few(tmp_path, count):
    """Within 4 standard errors."""
    grid = {"M": [count, 2 * count], "G1": [count, 2 * count]}
    result = run(tmp_path, small(agents=[{"kind": "cobb-douglas", "count": count}], grid=grid))
    assert result.unsound.empty
    assert abs(gaps(result, 3 * count)).max() < 4
    assert result.summary["finite_size"] == pytest.approx(1 / (3 * count), rel=0.1)
    assert f"N = {count} is too small for the theory" in repr(result)
    if result.summary["verdict"] == "supported":
        assert "further error" in result.summary["next_step"]


@pytest.mark.long
def test_a_few_points_are_always_checked_with_a_second_meter(tmp_path):
    keys = small(agents=[{"kind": "anchored", "count": 500}], run={"precision": 0.004})
    done = command(
        "run", write_spec(tmp_path / "spec.toml", keys), "--out", tmp_path / "out", "--no-figures"
    )
    assert done.stdout.startswith("Refuted: ")
    assert (done.returncode, "meter independence fails" in done.stdout) == (0, True)
    result = sweep.load(tmp_path / "out")
    meters = result.summary["meter_independence"]["meters"]
    assert 0.02 < meters["exponent"]["size"] < 0.05 < meters["tilted"]["size"]
    assert (result.second_meter, result.summary["finite_size"]) == (None, None)
    assert kept(tmp_path / "out")["meter_exponent"].value_counts().to_dict() == {2: 18 + 9, 5: 3}


def test_the_checks_cost_a_sixteenth_of_a_preset(tmp_path):
    spec = sweep.Spec.read("satiable")
    assert Plan(spec, Store(tmp_path, spec).read()).total == 242 + 12 + 3


def test_one_axis_is_too_little(tmp_path):
    result = run(tmp_path, small(grid={"M": [100, 200, 400], "G1": 200}))
    assert repr(result).startswith("Undecided: path independence was not tested.\nNext: Vary two")
