"""Small models of users' own, as source."""

import numpy as np

import sweep
from actors.actor import Actor
from actors.reading import ReadingTask, Series
from analysis.holdings.census import STATISTICS
from sweep.schedule.plan import job_of
from sweep.spec.options import try_out
from sweep.spec.schema import axes_of, configuration_of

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
    economy.reset()
    return economy


def own(source, name="Town", holdings="wealth", M=(100, 200), **economy):
    """The keys of a model with money alone, which is read by reweighting."""
    keys = {"model": f"town.py:{name}", "source": source, "holdings": holdings} | economy
    return {"economy": {k: x for k, x in keys.items() if x is not None}, "grid": {"M": list(M)}}


def film_of(keys, steps=120, seed=0):
    """[step, agent]: money, from equal shares of the least total, after the model's trial."""
    spec = try_out(sweep.Spec(**keys))
    economy = configuration_of(spec).open()
    totals = np.array([axis[0] for axis in axes_of(spec)]) - economy.population.origin
    economy.start(economy.population.shared_out(totals), np.random.SeedSequence(seed))
    try:
        economy.reset()
        return economy.trajectory(steps, economy.pace.frame / economy.pace.step)[:, :, 0]
    finally:
        economy.end()


def assert_exponent(film, known):
    """Of the Gamma law in its later half, within 4 standard errors and the bias of N agents."""
    spreads = (film.var(axis=1) / film.mean() ** 2)[len(film) // 2 :]
    blocks = spreads[: len(spreads) // 12 * 12].reshape(12, -1).mean(axis=1)
    agents, error = film.shape[1], blocks.std(ddof=1) / 12**0.5
    assert abs(blocks.mean() - (agents - 1) / (agents * known + 1)) < 4 * error < 0.25 / known
