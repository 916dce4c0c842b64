"""Small models of users' own, as source."""

import numpy as np

import sweep
from actors.actor import Actor
from actors.tasks.reading import ReadingTask, Series
from analysis.holdings.census import STATISTICS
from sweep.schedule.plan import job_of
from sweep.spec.code import try_out
from sweep.spec.model import configuration_of

# Each step pairs everyone off `rounds` times. `extra` is a line of its own, line 14.
SWAPS = """\
import os, random, time
import numpy as np

class Model:
    def __init__(self, holdings, rng, rounds=1, pairs=None):
        self.holdings, self.rng, self.rounds, self.steps = holdings, rng, rounds, 0
        self.pairs = pairs or len(holdings) // 2

    def step(self):
        h, self.steps = self.holdings, self.steps + 1
        for _ in range(self.rounds):
            i, j = self.rng.permutation(len(h))[: 2 * self.pairs].reshape(2, -1)
            net = {net}
            {extra}
            h[i] -= net
            h[j] += net
        return None
"""
IMMEDIATE = "self.rng.random(h[i].shape) * h[i] - self.rng.random(h[j].shape) * h[j]"
YARD_SALE = "self.rng.choice([-0.25, 0.25], h[i].shape) * np.minimum(h[i], h[j])"


def modelled(extra="pass", net=IMMEDIATE, count=200, exponent=2, source=None, **economy):
    """The keys of a spec with one point, at which each agent has 1 of money and 2 of the good."""
    source = source or SWAPS.format(net=net, extra=extra)
    return {
        "agents": [{"kind": "cobb-douglas", "count": count, "eta": exponent, "alpha": exponent}],
        "grid": {"M": count, "G1": 2 * count},
        "economy": {"model": "own.py:Model", "source": source} | economy,
        "run": {"precision": 0.01},
    }


def read_model(keys, replica=0, precision=0.01):
    spec = sweep.Spec(**keys)
    task = ReadingTask(
        (spec.grid["M"], spec.grid["G1"]), Series.alternating(replica, 2.0), 0, precision
    )
    return task.run(job_of(spec), Actor())


# Everyone pairs off, and splits at random what it does not keep. `keep` is a row for each agent.
SAVERS = """\
import numpy as np

class Model:
    def __init__(self, holdings, rng, **given):
        self.holdings, self.rng, self.steps, n = holdings, rng, 0, len(holdings)
        self.keep = np.zeros(holdings.shape)
        {made}

    def step(self):
        h, self.steps = self.holdings, self.steps + 1
        {stepped}
        a, b = self.rng.permutation(len(h)).reshape(2, -1)
        spent = (1 - self.keep) * h
        net = self.rng.random(h[a].shape) * (spent[a] + spent[b]) - spent[a]
        h[a] += net
        h[b] -= net
"""
THRIFTY_GINI = 0.155  # of savers who keep 0.8; those who keep nothing have 0.5


def savers(made="pass", stepped="pass"):
    return SAVERS.format(made=made, stepped=stepped)


def gini_of(reading):
    """Of money, over all agents."""
    return reading.summary.holdings[-1, 0, STATISTICS.index("gini")]


def tried(keys):
    """The keys, with what the trial learns."""
    return try_out(sweep.Spec(**keys)).to_dict()


def started(keys):
    economy = configuration_of(sweep.Spec(**keys)).open()
    start = economy.population.shared_out(np.array(list(keys["grid"].values()), float))
    economy.start(start, np.random.SeedSequence(0))
    return economy
