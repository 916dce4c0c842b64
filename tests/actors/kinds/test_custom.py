"""A user's function means, compiled, what it means in Python, or else is refused."""

import math
import signal
import subprocess

import numpy as np
import pytest

import sweep
from actors.utilities.kind import Custom
from tests.helpers import SWEEP, custom, economy, run, small, write_spec


def own(body, top="", arguments="x", **parameters):
    source = f"import math, numba\n{top}\ndef log_utility({arguments}):\n    {body}\n"
    return {"agents": [custom(source, 200, **parameters)]}


BAD = [
    (own("return ("), "agents.0.log_utility: own.py cannot be run (SyntaxError"),
    (own("return open('x')"), "agents.0.log_utility: own.py:log_utility does not compile"),
    (own("return x"), "does not compile"),
    (own("return math.log(x[0] - 1)"), "returns NaN"),
    (own("return x[2]"), "own.py, line 4: `return x[2]`"),
    (own("return -math.inf"), "is -inf at every holding"),
    (own("return 0.0", rho=1), "agents.0.parameters: own.py:log_utility does not take these"),
    (own("return 4 * BASE**-1 * math.log(x[1])", "BASE = 2"), "in Python but"),
    (own("return BIG * BIG / 1e20 * x[1]", "BIG = 10**10"), "in Python but"),
    (own("return half(2) * x[1]", "half = numba.njit(lambda n: n**-1)"), "in Python but"),
    (
        own("return BASES[0]**-1 * x[1]", "import numpy; BASES = numpy.array([2])"),
        "negative integer",
    ),
    (own("return RATES[1] * x[0]", "RATES = {1: 0.5}"), "make each constant a number"),
    (own("before[0] = 1.0; return 0.0", "", "x, before"), "changes `before`"),
]


@pytest.mark.parametrize(("change", "words"), BAD, ids=[words[:50] for _, words in BAD])
@pytest.mark.long
def test_a_bad_utility_gets_one_line_before_any_work(tmp_path, change, words):
    with pytest.raises(sweep.InputError) as refusal:
        run(tmp_path / "out", small(**change))
    assert words in str(refusal.value)
    assert "\n" not in str(refusal.value)
    assert not (tmp_path / "out").exists()


HELPERS = """
import math
WEIGHTS = [1, 2.5]
def weighted(x, *, scale=2.0, shift):
    return scale * sum([w * math.log(amount) for w, amount in zip(WEIGHTS, x)]) + shift
def taste(x, before, rho):
    return rho * before[0] * x[1]
"""
ORDINARY = """
import functools, math
from numba import njit
import helpers
from helpers import taste, weighted
SETTINGS = {"bonus": 3, "steps": [0.5, 0.25]}

@njit(cache=True)
def floor(x):
    return math.log(max(x - 0.1, 0.0))

def log_utility(x, extra=[7.0], *, rho, count=2):
    steps = sum([SETTINGS["steps"][k] for k in range(count)])
    more = helpers.weighted(x, shift=rho, scale=1.0) + extra[0] + steps + floor(x[0])
    return weighted(x, shift=SETTINGS["bonus"]) + more

bound = functools.partial(taste, rho=2.0)
"""


@pytest.mark.parametrize(
    ("name", "parameters", "value"),
    [
        ("log_utility", {"rho": 0.5}, 3 * math.log(2 * 3**2.5) + 11.25 + math.log(1.9)),
        ("taste", {"rho": 0.5}, 0.5 * 5 * 3),
        ("bound", {}, 2 * 5 * 3),
    ],
)
@pytest.mark.long
def test_ordinary_python_works(tmp_path, name, parameters, value):
    (tmp_path / "helpers.py").write_text(HELPERS)
    (tmp_path / "own.py").write_text(ORDINARY)
    keys = {"kind": "custom", "count": 9, "log_utility": f"own.py:{name}", "parameters": parameters}
    (agents,) = sweep.Spec.read(write_spec(tmp_path / "spec.toml", small(agents=[keys]))).agents
    agents.try_out(np.ones((1, 2)))
    new, before = np.array([[2.0, 3.0]]), np.array([[5.0, 7.0]])
    assert agents.log_utility_of(new, before, before) == pytest.approx(value)


def test_a_fortune_is_soon_broken_up():
    made = economy([Custom(**custom(count=500))], (500, 500, 500))
    made.holdings[:] = 0.01
    made.holdings[0] = 495.01
    made.trade(500 * 500)
    assert made.holdings.max() < 10


LOOPS = {  # whole numbers wrap round only when compiled, so the second ends in Python
    "python": ("while x[1] > 3: x[0] += 0.0", signal.SIGINT, "own.py, line 5"),
    "compiled": ("while x[1] > 3 and BIG * BIG < 9e18: x[0] += 0.0", signal.SIGTERM, "compiled"),
}


@pytest.mark.parametrize("name", LOOPS)
@pytest.mark.long
def test_a_utility_that_never_returns_can_be_stopped(tmp_path, name):
    loop, number, words = LOOPS[name]
    top = "import actors.utilities.trial as trial; trial._PATIENCE = 1.0\nBIG = 10**10"
    path = write_spec(tmp_path / "spec.toml", small(**own(f"{loop}\n    return 0.0", top)))
    arguments = [*SWEEP, "run", path, "--out", tmp_path / "out"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        try:
            while words.startswith("compiled") != (
                "compiled" in (said := process.stderr.readline())
            ):
                assert said
            assert "still trying own.py:log_utility" in said
            process.send_signal(number)
            assert process.wait(20) == 130
            said = process.stderr.read()
        finally:
            process.kill()
    assert "nothing was measured; it was trying own.py:log_utility" in said
    assert words in said
    assert not (tmp_path / "out").exists()


@pytest.mark.long
def test_code_is_tried_again_only_if_there_is_more_to_measure(tmp_path, monkeypatch):
    keys, tried = small(**own("return 2 * math.log(x[0])")), []
    first = run(tmp_path, keys)
    monkeypatch.setattr(Custom, "try_out", lambda group, typical: tried.append(group))
    assert run(tmp_path, keys).readings.equals(first.readings)
    assert not tried
    run(tmp_path, keys, replicas=3)
    assert tried
