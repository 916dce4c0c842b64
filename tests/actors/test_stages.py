"""How long the stages of an experiment run, beside a reservoir."""

import numpy as np
import pytest

from actors.contact import experiment
from actors.contact.parties import Reservoir
from actors.contact.rest import Meetings
from tests.helpers import economy, group

AGENTS = 20_000


@pytest.fixture
def rest_at():
    """Gives M / N at each of some temperatures in turn. It should be three times as much."""
    market = economy([group("cobb-douglas", AGENTS)], [1.5 * AGENTS, AGENTS])
    reservoir = Reservoir(market, [0], 2.0, np.random.SeedSequence(1))
    stages = experiment.Stages(Meetings(market, [reservoir]), AGENTS, 1e10)

    def rest_at(*temperatures):
        found = []
        for value, jump in zip(temperatures, [1, *np.diff(np.log(temperatures))], strict=True):
            reservoir.set_values(1 / value)
            found.append(stages.rest(jump)[0] / AGENTS)
        return np.array(found)

    return rest_at


def test_small_steps_are_followed_without_a_lag(rest_at):
    """Within 4 standard errors of the mean of 100 stages, each taken as one snapshot."""
    temperatures = np.geomspace(0.5, 1.5, 101)
    lag = np.mean(rest_at(*temperatures) / (3 * temperatures) - 1)
    assert abs(lag) < 4 / np.sqrt(3 * AGENTS * 100)


def test_the_autocorrelation_time_is_found_again_as_the_terms_double(rest_at, monkeypatch):
    calls, real = [], experiment.come_to_rest
    monkeypatch.setattr(experiment, "come_to_rest", lambda *x: calls.append(x) or real(*x))
    rest_at(*np.geomspace(0.5, 2.5, 21))
    assert len(calls) == 3
