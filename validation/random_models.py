"""Models drawn at random from rules whose steady state is known.

Each rule keeps the product of x^(exponent - 1) over the agents, whoever meets whom and however
seldom. So a value is the sum of the exponents over the total.
"""

import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import sweep
from analysis.readings import Readings
from validation.checks import Rows
from validation.random_economies import tilted_rows, tilted_test

SOURCE = '''
import numpy as np


class Towns:
    """Agents pair off within towns. A share `cross` of the pairs swap partners with any other.

    Each pair trades with the chance `active`, and only one step in `every` has any trade.
    """

    def __init__(self, holdings, rng, rule, exponents, town_of, cross, active, every):
        self.holdings, self.rng, self.rule = holdings, rng, getattr(self, rule)
        self.exponents = np.reshape(exponents, holdings.shape)
        self.towns = [np.flatnonzero(np.equal(town_of, town)) for town in sorted(set(town_of))]
        self.cross, self.active, self.every, self.steps = cross, active, every, 0

    def step(self):
        self.steps += 1
        if self.steps % self.every:
            return
        rng = self.rng
        orders = [rng.permutation(town)[: len(town) // 2 * 2] for town in self.towns]
        a, b = np.concatenate(orders).reshape(-1, 2).T
        if len(self.towns) > 1:
            for k in np.flatnonzero(rng.random(len(a)) < self.cross / 2):
                other = rng.integers(len(b))
                b[k], b[other] = b[other], b[k]
        trading = rng.random(len(a)) < self.active
        a, b = a[trading], b[trading]
        pool = self.holdings[a] + self.holdings[b]
        self.holdings[a] = pool * self.rule(self.holdings[a] / pool, a, b)
        self.holdings[b] = pool - self.holdings[a]

    def beta(self, share, a, b):
        """The paper's own encounter."""
        return self.rng.beta(self.exponents[a], self.exponents[b])

    def metropolis(self, share, a, b):
        """A split at random is offered, and taken as the product of the utilities says."""
        offer = self.rng.random(share.shape)
        gain = (offer / share) ** (self.exponents[a] - 1)
        gain *= ((1 - offer) / (1 - share)) ** (self.exponents[b] - 1)
        return np.where(self.rng.random(share.shape) < gain, offer, share)

    def immediate(self, share, a, b):
        """Each hands over a random part of what it has. The exponent is 2."""
        given, taken = self.rng.random((2, *share.shape))
        return share * (1 - given) + (1 - share) * taken
'''


def _between(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def drawn(seed: int) -> sweep.Spec:
    """Half have towns, which are the declared groups in half of those, and else cut across them."""
    random = np.random.default_rng(seed)
    count = int(_between(random, 20, 5000))
    rule = str(random.choice(["beta", "beta", "metropolis", "immediate"]))
    kinds = 1 if rule == "immediate" else int(random.integers(1, 4))
    group_of = np.arange(count) * kinds // count
    exponents = np.exp(random.uniform(0, np.log(6), (kinds, 2)))[group_of]
    tabled = rule != "immediate" and random.random() < 0.25
    exponents *= np.exp(random.uniform(0, 0.7, exponents.shape) * tabled)
    exponents = exponents.round(2) if rule != "immediate" else np.full((count, 2), 2.0)
    agents = []
    for eta, alpha in (exponents[group_of == kind].T for kind in range(kinds)):
        keys = {"table": {"eta": eta.tolist(), "alpha": alpha.tolist()}}
        keys = keys if tabled else {"count": len(eta), "eta": eta[0], "alpha": alpha[0]}
        agents.append({"kind": "cobb-douglas"} | keys)
    town_of = np.zeros(count, int)
    if random.random() < 0.5:
        moved = random.random(count) < random.choice([0, 0.5])
        town_of = np.arange(count) * max(kinds, 2) // count
        town_of[moved] = random.permutation(town_of[moved])
    slow = random.random() < 0.5
    parameters = {
        "rule": rule,
        "exponents": exponents.ravel(),
        "town_of": town_of,
        "cross": _between(random, 3e-4, 0.3),
        "active": _between(random, 0.1, 1) if slow else 1.0,
        "every": int(random.integers(1, 6)) if slow else 1,
    }
    return sweep.Spec(
        name=f"seed {seed}",
        agents=agents,
        economy={"model": "towns.py:Towns", "source": SOURCE, "parameters": parameters},
        grid={
            name: count * _between(random, 0.3, 3) * np.array([1, 1.6, 2.5]) for name in ("M", "G1")
        },
        run={"seed": seed, "precision": _between(random, 0.005, 0.02)},
    )


def _measured(seed: int) -> tuple[str, np.ndarray, tuple[float, int] | None]:
    """The verdict, the sound values' gaps from the truth in errors, and the tilted meter's test."""
    spec, began = drawn(seed), time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        result = sweep.run(spec, folder, workers=1, progress=False, figures=False)
    readings = Readings.of(result.readings)
    readings, given = readings[readings.sound], spec.economy.parameters or {}
    exact = np.reshape(given["exponents"], (-1, 2)).sum(axis=0) / readings.totals
    gaps = ((readings.values - exact) / np.sqrt(np.einsum("pkk->pk", readings.covariance))).ravel()
    cross = f"{given['cross']:.1g}" if max(given["town_of"]) else "-"
    about = f"{seed} {len(given['town_of'])} {given['rule']} {len(spec.agents)} {cross}"
    causes = sorted({status.partition(":")[0] for status in result.unsound["status"]})
    worst = f"{np.abs(gaps).max(initial=0):.1f} {time.perf_counter() - began:.0f}s"
    print(about, worst, *causes, result.summary["verdict_sentence"], file=sys.stderr, flush=True)
    return result.summary["verdict"], gaps, tilted_test(result)


def random_models() -> Rows:
    """Of 50, none is refuted and at least 35 are supported. 92% of sound values lie within 2
    standard errors. FIRST_SEED draws another 50."""
    first = int(os.environ.get("FIRST_SEED", 7000))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        verdicts, gaps, tests = zip(*pool.map(_measured, range(first, first + 50)), strict=True)
    for verdict, least, most in (("supported", 35, 50), ("undecided", 0, 15), ("refuted", 0, 0)):
        count = verdicts.count(verdict)
        yield {"of 50 models": verdict, "found": str(count)}, least <= count <= most
    yield from tilted_rows(tests, np.concatenate(gaps), "of 50 models")
    inside = np.abs(np.concatenate(gaps)) < 2
    found = f"{inside.mean():.1%} of {len(inside)}"
    yield {"of 50 models": "values within 2 errors", "found": found}, inside.mean() >= 0.92
