import numpy as np
import pytest

import sweep
from actors.economies.base import insensitive_to_dynamics, runs_code
from sweep.spec.identity import first_difference, identity
from sweep.spec.schema import configuration_of
from tests.helpers import custom, errors
from tests.models import YARD_SALE, modelled, read_model, started, tried


@pytest.mark.parametrize("replica", [0, 1])
@pytest.mark.parametrize("method", ["simulated", "balance"])
def test_power_law_agents_read_exponent_over_mean(method, replica):
    """Within 4 standard errors, from either start, and the same bits each time."""
    keys = modelled(exponent=3) | {"meter": {"method": method}}
    reading = read_model(keys, replica)
    assert reading.status.sound
    assert np.all(np.abs(reading.values - [3, 1.5]) < 4 * errors(reading) + 1e-9)
    assert np.array_equal(reading.values, read_model(keys, replica).values)


def test_unlike_agents_read_what_the_model_does_to_them():
    """It gives exponents 1 and 4 the same mean m, so beta m = sum(a / (2 + a)) / sum(1 / (2 + a)).

    That is 2, within 4 standard errors. Trading by their own utilities they would read 2.5.
    """
    agents = [modelled(count=100, exponent=a)["agents"][0] for a in (1, 4)]
    reading = read_model(modelled() | {"agents": agents})
    assert np.all(np.abs(reading.values - [2, 1]) < 4 * errors(reading))


@pytest.mark.parametrize(
    ("parameters", "least", "most"),
    [({"pairs": 1}, 0.5, 1), ({"pairs": 20}, 10, 20), ({}, 100, 200), ({"rounds": 30}, 250, 400)],
)
def test_a_step_counts_for_the_trades_in_it(parameters, least, most):
    economy = started(modelled(parameters=parameters))
    snapshots = economy.snapshots(40, 100)
    assert least <= 4000 / (4000 / economy.pace.step - 0.5) * 0.95 <= most
    assert np.array_equal(snapshots[-1], economy.holdings)
    economy.end()


@pytest.mark.parametrize("replica", [0, 1])
@pytest.mark.parametrize("count", [50, 200])
@pytest.mark.long
def test_the_yard_sale_is_unsettled(count, replica):
    keys = modelled(net=YARD_SALE, count=count) | {"run": {"budget": 3e6}}
    assert "unsettled" in read_model(keys, replica).status.cause


FAULTS = {
    "if self.steps == 40: h[3, 0] += 0.01": "not conserve money: its total went from 200 to 200.01",
    "h[0, 1] *= 0.999": "not conserve good 1",
    "if self.steps == 9: h[0] += h[1] + 50; h[1] = -50": "a negative holding",
    "if self.steps == 9: h[7, 1] = np.nan": "with NaN of good 1",
    "if self.steps == 9: self.holdings = h[:, 0]": "shape (200,), not (200, 2)",
    "self.holdings = 'rich'": "not an array of numbers",
    "if self.steps == 30: {}['price']": "raised KeyError: 'price'",
    "raise SystemExit(3)": "raised SystemExit: 3",
}


@pytest.mark.parametrize("line", FAULTS)
def test_a_fault_is_named_with_its_line(line):
    status = str(read_model(modelled(line)).status)
    assert status.startswith("failed: the model") and FAULTS[line] in status
    assert f"own.py, line 14: `{line}`" in status


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"parameters": {"tax": 1}}, "unexpected keyword argument 'tax'), in own.py, line 5"),
        (
            {"source": "def Model(holdings, rng): return object()"},
            "has no `step`, in own.py, line 1",
        ),
        ({"extra": "net[:, 1] = 0"}, "moved no good 1; make it trade every column"),
    ],
)
def test_a_model_of_the_wrong_form_is_told_so(change, words):
    assert words in str(read_model(modelled(**change)).status)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("net *= 0", "4095 steps of the model changed no holdings"),
        ("while True: pass", "did not return within 0.5 seconds, at own.py, line 14: `while True"),
        (
            "sum(range(10**15))",
            "did not return within 0.5 seconds, at own.py, line 14",
        ),  # this keeps the GIL
        ("os.abort()", r"the process crashed \(abort.*at own.py, line 14"),
    ],
)
def test_the_trial_survives_whatever_the_model_does(line, words):
    with pytest.raises(ValueError, match=f"^economy.model: .*{words}"):
        tried(modelled(line, step_seconds=0.5))


def test_a_class_given_itself_is_blamed_by_its_own_line():
    class Leaky:
        def __init__(self, holdings, rng):
            self.holdings = holdings

        def step(self):
            self.holdings *= 0.9

    line = Leaky.step.__code__.co_firstlineno + 1
    status = str(read_model(modelled() | {"economy": {"model": Leaky}}).status)
    assert f"test_model.py, line {line}: `self.holdings *= 0.9`" in status


def test_a_configuration_tells_what_it_is():
    made = configuration_of(sweep.Spec(**modelled()))
    assert insensitive_to_dynamics(made) and runs_code(made)
    assert not (made.reversible or made.mixing)
    for other in ({"kind": "anchored", "count": 9}, custom(count=9)):
        keys = modelled()
        mixed = configuration_of(sweep.Spec(**keys | {"agents": [*keys["agents"], other]}))
        assert not insensitive_to_dynamics(mixed)


def test_a_model_is_known_by_its_code_and_parameters():
    def change(**keys):
        first = identity(sweep.Spec(**modelled(parameters={"rounds": 2})))
        keys = modelled(**{"parameters": {"rounds": 2}} | keys)
        return first_difference(first, identity(sweep.Spec(**keys)))

    assert change(parameters={"rounds": 2.0}, step_seconds=5, model="moved.py:Model") is None
    assert change(parameters={"rounds": 3}) == "economy.parameters.rounds"
    assert change(extra="pass  # new") == "economy.source"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (modelled(graph="ring"), "economy.graph: the model makes its own trades"),
        (modelled(parameters={"a": None}), "economy.parameters.a: got None; give a finite"),
        (modelled(model="Market"), 'economy.model: got .Market.; write "file.py:name"'),
        (modelled(files=[["../x", ""]]), "economy.files.*not within the code's folder"),
        (modelled() | {"economy": {"parameters": {}}}, "economy.parameters: this is for a model"),
    ],
)
def test_a_bad_spec_is_refused(keys, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.Spec(**keys)
