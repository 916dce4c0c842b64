"""Economies and models that are out of equilibrium, from slightly to grossly.

Each that is supported is put in contact with an unlike economy, to see whether its S misleads by
more than its verdict allowed. Some models state the exponent that hides their departure from a
meter which is tilted by as much as the value.
"""

import functools
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import roots_jacobi

import sweep
from actors.actor import Actor
from actors.contact.task import ContactJob, ContactTask
from analysis.reweighting.convention import convention_of
from analysis.words import percent
from sweep.spec.schema import configuration_of
from validation.checks import Rows

UTILITIES = """
import math

def savers(x, before, strength):
    return 0.0 if x[0] >= strength * before[0] else -math.inf

def habits(x, before, strength):
    return -4 * strength * math.log((x[0] + 0.1) / (before[0] + 0.1)) ** 2

def tilted(x):
    return -2.0 * x[0]
"""

# With a `strength` of 0, each rule is in equilibrium. It may differ between two `towns`.
RULES = '''
import numpy as np


class Market:
    def __init__(self, holdings, rng, rule, strength, rounds=1, towns=None, crossing=0.0):
        self.holdings, self.rng, self.rounds, self.crossing = holdings, rng, rounds, crossing
        self.rule, self.strength = getattr(self, rule), np.broadcast_to(strength, len(holdings))
        self.towns = towns or [np.arange(len(holdings))]

    def step(self):
        for _ in range(self.rounds):
            self.rule(self.holdings[:, 0], self.strength)

    def pairs(self):
        """Within each town, but for a share that swap partners between the two."""
        i, j = np.hstack([self.rng.permutation(town).reshape(2, -1) for town in self.towns])
        if crossed := int(self.crossing * len(i) / 2):
            j[:crossed], j[-crossed:] = j[-crossed:].copy(), j[:crossed].copy()
        return i, j, self.rng.random(len(i))

    def savers(self, x, keep):
        (i, j, u), stake = self.pairs(), (1 - keep) * x
        paid = stake[i] - u * (stake[i] + stake[j])
        x[i], x[j] = x[i] - paid, x[j] + paid

    def habits(self, x, chance):
        """An agent may refuse to lose over half of what it has."""
        i, j, u = self.pairs()
        paid, stubborn = x[i] - u * (x[i] + x[j]), self.rng.random(len(x)) < chance
        paid *= ~(stubborn[i] & (paid > x[i] / 2) | stubborn[j] & (-paid > x[j] / 2))
        x[i], x[j] = x[i] - paid, x[j] + paid

    def taxes(self, x, rate):
        self.savers(x, 0 * rate)
        for town in self.towns:
            x[town] += rate[town] / 2 * (x[town].mean() - x[town])

    def gifts(self, x, chance):
        """In place of a split, one of the two may hand over a share."""
        i, j, u = self.pairs()
        i, j = np.where(self.rng.random(len(i)) < 0.5, [i, j], [j, i])
        paid = np.where(self.rng.random(len(i)) < chance[i], u * x[i], x[i] - u * (x[i] + x[j]))
        x[i], x[j] = x[i] - paid, x[j] + paid

    def turns(self, x, chance):
        """Coins. In some steps everyone has one turn, and in the rest turns come at random."""
        coins, rng = x.tolist(), self.rng
        for town in self.towns:
            givers = rng.choice(town, len(town), replace=rng.random() >= chance[town[0]])
            away = rng.random(len(town)) < self.crossing
            takers = np.where(away, rng.choice(len(x), len(town)), rng.choice(town, len(town)))
            for giver, taker in zip(givers.tolist(), takers.tolist()):
                if coins[giver] > 0:
                    coins[giver] -= 1
                    coins[taker] += 1
        x[:] = coins
'''

_AGENTS = 400
_MEANS = np.array([0.7, 1.0, 1.5])
_CROSSING, _BURN_IN, _STEPS = 0.2, 1000, 8000  # of two models that are joined
_KINDS = [
    *(("a meter", rule) for rule in ("savers", "habits")),
    *(("reweighting", rule) for rule in ("savers", "habits", "taxes", "gifts", "turns")),
]
_TUNED_KINDS = [
    ("a meter, with a tuned eta", rule) for rule in ("savers", "habits", "taxes", "gifts")
]
_UNTUNED, _TUNED = 100, 24


class Outcome(NamedTuple):
    kind: tuple[str, str]
    verdict: str
    within: float = np.nan
    miss: float = np.nan  # the largest share by which a total or a value ends off its prediction


def _between(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _run(keys: dict[str, Any]) -> sweep.Result:
    with tempfile.TemporaryDirectory() as folder:
        result = sweep.run(keys, folder, workers=1, progress=False, figures=False)
    assert isinstance(result, sweep.Result)
    return result


def _economy(utility: str, means: np.ndarray, **group: Any) -> dict[str, Any]:
    code = {"kind": "custom", "log_utility": f"own.py:{utility}", "source": UTILITIES}
    return {"agents": [code | {"count": _AGENTS} | group], "grid": {"M": _AGENTS * means}}


def _model(means: np.ndarray, **parameters: Any) -> dict[str, Any]:
    code = {"model": "own.py:Market", "source": RULES, "agents": _AGENTS}
    return {"economy": code | {"parameters": parameters}, "grid": {"M": _AGENTS * means}}


def cancelling_eta(rule: str, strength: float) -> float:
    """The exponent with which a tilted meter reads this model as a plain one does."""
    exec(RULES, names := {})
    random, held = np.random.default_rng(0), np.ones((100_000, 1))
    market = names["Market"](held, random, rule, strength)
    for _ in range(60):
        market.step()
    draws = random.standard_gamma(2.0, len(held))

    def tilted_gain(eta: float) -> float:
        """Of a meter agent that is tilted by eta, and holds what it would if it read eta."""
        met = draws / draws.mean() / eta
        nodes, weights = roots_jacobi(24, eta - 1, 1)
        kept = np.outer(held[:, 0] + met, (1 + nodes) / 2)
        weights = weights * np.exp(-eta * kept)
        return float(np.mean((weights * kept).sum(axis=1) / weights.sum(axis=1) - met))

    return round(brentq(tilted_gain, 0.3, 20, xtol=1e-3), 3)


def tuned(rule: str, strength: float) -> dict[str, Any]:
    keys = _model(_MEANS, rule=rule, strength=strength)
    agents = {"kind": "cobb-douglas", "count": keys["economy"].pop("agents")}
    return keys | {"agents": [agents | {"eta": cancelling_eta(rule, strength)}]}


@functools.cache
def _partner(method: str, coins: bool) -> sweep.Result:
    """For a meter, agents with a tilt. For a model, the same rule in equilibrium."""
    if method.startswith("a meter"):
        keys = _economy("tilted", np.geomspace(0.5, 1.35, 8), eta=3)
    else:
        keys = _model(
            np.array([0.45, 0.7, 1, 1.5]), rule="turns" if coins else "savers", strength=0
        )
    return _run(keys | {"run": {"precision": 0.008}})


def _joined_by_its_rule(parameters: dict[str, Any], totals: list[float], seed: int) -> np.ndarray:
    """The mean totals of a model and its partner, in plain NumPy."""
    exec(RULES, names := {})
    towns = np.split(np.arange(2 * _AGENTS), 2)
    held = np.concatenate([np.diff(np.linspace(0, total, _AGENTS + 1).round()) for total in totals])
    strength, random = np.repeat([parameters["strength"], 0], _AGENTS), np.random.default_rng(seed)
    market = names["Market"](
        held[:, None], random, parameters["rule"], strength, 1, towns, _CROSSING
    )
    path = [market.step() or held.reshape(2, -1).sum(axis=1) for _ in range(_BURN_IN + _STEPS)]
    return np.mean(path[_BURN_IN:], axis=0)


def _miss(result: sweep.Result, partner: sweep.Result, seed: int) -> float:
    """The two start a fifth apart in temperature."""
    assert result.spec and partner.spec
    table = partner.readings.sort_values("beta")
    colder = np.interp(1.2 * result.predict(M=_AGENTS)["beta"], table["beta"], table["M"]).round()
    both, totals = (result, partner), [float(_AGENTS), float(colder)]
    predicted = sweep.contact(*((x, {"M": M}) for x, M in zip(both, totals, strict=True))).outcome
    if not result.spec.agents:
        ends = _joined_by_its_rule(result.spec.economy.parameters, totals, seed)
    else:
        economies = [configuration_of(x.spec) for x in both if x.spec]
        job = ContactJob(economies, list(np.c_[totals]), [0], 0.002, 1e9)
        ends = ContactTask(seed).run(job, Actor()).totals.ravel()
    values = [x.predict(M=end)["beta"] for x, end in zip(both, ends, strict=True)]
    return float(np.abs(np.c_[ends, values] / predicted[["M", "beta"]].to_numpy() - 1).max())


def _measured(seed: int, kinds: list[tuple[str, str]]) -> Outcome:
    random, began = np.random.default_rng(seed), time.perf_counter()
    method, rule = kind = kinds[seed % len(kinds)]
    strength, rounds = _between(random, 0.002, 0.9), int(random.choice([1, 1, 2, 5]))
    if method == "a meter":
        keys = _economy(rule, _MEANS, parameters={"strength": strength})
    elif kind in _TUNED_KINDS:  # a slight departure has nothing to hide
        strength, rounds = _between(random, 0.01, 0.5), 1
        keys = tuned(rule, strength)
    else:
        keys = _model(_MEANS, rule=rule, strength=strength, rounds=rounds)
    result = _run(keys | {"run": {"seed": seed, "precision": _between(random, 0.005, 0.03)}})
    found = Outcome(kind, result.summary["verdict"])
    if within := result.summary.get("within"):
        if convention_of(result.summary).arbitrary:  # it predicts no contact with another
            found = found._replace(within=within, miss=0.0)
        else:
            found = found._replace(
                within=within, miss=_miss(result, _partner(method, rule == "turns"), seed)
            )
    about = (
        seed,
        *kind,
        f"{strength:.3f}",
        rounds,
        f"{found.miss:.3f} {time.perf_counter() - began:.0f}s",
    )
    print(*about, result.summary["verdict_sentence"], file=sys.stderr, flush=True)
    return found


def false_support() -> Rows:
    """Of 124, none that is supported misses its prediction by more than twice the bound that it
    stated. FIRST_SEED draws others."""
    yield from rows_of(_KINDS, _UNTUNED)
    yield from rows_of(_TUNED_KINDS, _TUNED)


def rows_of(kinds: list[tuple[str, str]], count: int) -> Rows:
    first = int(os.environ.get("FIRST_SEED", 9000))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        seeds = range(first, first + count)
        every = list(pool.map(functools.partial(_measured, kinds=kinds), seeds))
    for kind in kinds:
        found = [one for one in every if one.kind == kind]
        supported = [one for one in found if one.verdict == "supported"]
        row = {"read by": kind[0], "rule": kind[1]}
        for verdict in ("refuted", "undecided", "supported"):
            row[verdict] = str(sum(one.verdict == verdict for one in found))
        worst = max((one.miss / one.within for one in supported), default=0.0)
        row["largest miss"] = percent(max((one.miss for one in supported), default=0.0))
        yield row | {"largest miss over its bound": f"{worst:.2f}"}, worst <= 2
