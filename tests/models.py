"""Small models of users' own, as source."""

import sweep
from actors.actor import Actor
from actors.job import Visit
from sweep.schedule.plan import job_of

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
    visit = Visit((spec.grid["M"], spec.grid["G1"]), replica, 0, 2.0, precision)
    return Actor().measure(job_of(spec), visit)
