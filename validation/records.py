"""Recorded snapshots: whether runs are rightly judged long enough, and a record at full size."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import binom

import sweep
from analysis.arrays import Floats
from validation.checks import Rows
from validation.reweighting import one_law, timed_run
from validation.rules import MEANS, RULES, SOURCE

_STARTS = ("equal", "random", "two classes", "a fortune", "steady")
_EACH = np.array([1, 2])  # an agent's mean holding at the two points
_RECORDS, _MOST_ROWS = 1000, 1_500_000  # the second is of a point
_OUTSIDE, _UNLIKELY = 0.0455, 0.001  # the normal law's share beyond 2; the level of a test of that
_FORTUNE = 0.25  # of all the money
# In integrated autocorrelation times: to forget a start, and then of each run and of all together.
_FORGOTTEN, _OF_EACH, _OF_ALL = 5, 15, 200
_COINS_TIME = 8.0  # times m (1 + m), for coins with a mean holding m, from long runs


class _Case(NamedTuple):
    exponent: float  # of the Beta law by which a pair splits its money; 0 for coins
    agents: int
    rate: float  # the share of agents who trade in a step
    start: str
    steps: int
    runs: int

    @classmethod
    def drawn(cls, random: np.random.Generator) -> "_Case":
        while True:
            steps, runs = np.exp(random.uniform(np.log([10, 1]), np.log([2001, 65]))).astype(int)
            agents, rate = int(random.choice([100, 100, 400])), random.choice([1, 1, 0.2])
            if steps * runs * agents <= _MOST_ROWS:
                exponent, start = random.choice([0, 1, 2]), str(random.choice(_STARTS))
                return cls(exponent, agents, rate, start, steps, runs)

    def beta(self) -> Floats:
        return self.exponent / _EACH if self.exponent else np.log1p(1 / _EACH)

    def long_enough(self) -> np.ndarray:
        """By the true autocorrelation time of its inequality."""
        if self.exponent:
            times = np.full(2, 2 * (2 * self.exponent + 1) / (self.exponent * self.rate) - 1)
        else:
            times = _COINS_TIME * _EACH * (1 + _EACH) / self.rate
        spent = _FORTUNE * _EACH * self.agents * 2 * (1 + _EACH) / self.rate
        left = self.steps - (self.start == "a fortune" and not self.exponent) * spent
        left = left / times - _FORGOTTEN
        return (left >= _OF_EACH) & (self.runs * left >= _OF_ALL)

    def _first(self, each: int, random: np.random.Generator) -> Floats:
        shares = np.ones((self.runs, self.agents))
        if self.start == "random":
            shares = random.random(shares.shape)
        elif self.start == "two classes":
            shares[:, ::2] = 7
        elif self.start == "a fortune":
            shares[:, 0] = _FORTUNE / (1 - _FORTUNE) * self.agents
        elif self.start == "steady":
            shares = random.gamma(self.exponent or 1, size=shares.shape)
        shares /= shares.sum(axis=1, keepdims=True)
        if not self.exponent and self.start == "steady":
            return random.multinomial(each * self.agents, shares).astype(float)
        running = (each * self.agents * shares).cumsum(axis=1)
        return np.diff(running if self.exponent else running.round(), prepend=0)

    def film(self, each: int, random: np.random.Generator) -> Floats:
        """[run, step, agent]"""
        held, film = self._first(each, random).ravel(), []
        rows, pairs = np.arange(len(held)).reshape(self.runs, -1), int(self.rate * self.agents / 2)
        for _ in range(self.steps):
            film.append(held.reshape(rows.shape).copy())
            i, j = np.split(random.permuted(rows, axis=1)[:, : 2 * pairs], 2, axis=1)
            if self.exponent:
                share = random.beta(self.exponent, self.exponent, i.shape)
                paid = held[i] - share * (held[i] + held[j])
            else:
                paid = np.minimum(held[i], 1)
            held[i], held[j] = held[i] - paid, held[j] + paid
        return np.stack(film, axis=1)


def _judged(seed: int) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    case = _Case.drawn(random)
    case = case._replace(start=os.environ.get("START", case.start))
    held = np.concatenate([case.film(each, random) for each in _EACH])
    index = pd.MultiIndex.from_product([*map(range, held.shape)], names=["run", "step", "agent"])
    result = sweep.analyse(pd.DataFrame({"money": held.ravel()}, index), holdings=["money"])
    found, misread = result.readings, result.summary["recorded"]["runs"] != len(held)
    z = (found["beta"] - case.beta()) / found["beta_err"]
    columns = {
        "seed": seed,
        "z": z,
        "long": case.long_enough(),
        "status": found["status"],
        "misread": misread,
    }
    return pd.DataFrame(columns | case._asdict())


def judged_records() -> pd.DataFrame:
    first = int(os.environ.get("FIRST_SEED", 20_000))
    seeds = range(first, first + int(os.environ.get("RECORDS", _RECORDS)))
    with ProcessPoolExecutor() as pool:
        return pd.concat(pool.map(_judged, seeds))


def record_lengths() -> Rows:
    """Of sound values, 92% or more lie within 2 standard errors and none is 6 off. Under 1% of the
    points that are truly long enough are dropped. The runs are independent, so none may be joined.

    The two values of a record share their constant, and so err together. Each part is therefore
    held to a binomial test of its records, by the first value of each.
    """
    table = judged_records()
    runs = pd.cut(table["runs"], [0, 3, 15, 64], labels=["1 to 3", "4 to 15", "16 to 64"])
    parts = [(f"start: {name}", part) for name, part in table.groupby("start")]
    parts += [(f"{name} runs", part) for name, part in table.groupby(runs, observed=True)]
    for name, part in [*parts, ("all", table)]:
        z, dropped = part["z"].dropna().abs(), part["status"][part["long"]] != "ok"
        firsts = part.groupby("seed")["z"].first().dropna()
        p_value = binom.sf((firsts.abs() >= 2).sum() - 1, len(firsts), _OUTSIDE)
        row = {
            "records": name,
            "points": str(len(part)),
            "values": str(len(z)),
            "independent": str(len(firsts)),
            "within 2 errors": f"{(z < 2).mean():.1%}",
            "p": f"{p_value:.2g}",
            "mean, in errors": f"{firsts.mean():+.2f}",
            "worst": f"{z.max():.1f}",
            "long enough": str(len(dropped)),
            "dropped": str(dropped.sum()),
            "with runs joined": str(part["misread"].sum()),
        }
        shares = part is not table or ((z < 2).mean() >= 0.92 and dropped.mean() < 0.01)
        yield row, z.max() < 6 and shares and p_value > _UNLIKELY and not part["misread"].any()


def _record_coins(path: Path, agents: int, snapshots: int) -> None:
    """Two runs of each total, as Mesa's `batch_run` gives them, with every fifth step kept."""
    namespace: dict[str, Any] = {}
    exec(SOURCE, namespace)
    for run, mean in enumerate(np.repeat(MEANS, 2)):
        start = np.diff(np.round(mean * np.arange(agents + 1)))[:, None]
        model, held = namespace["Coins"](start, np.random.default_rng(run)), []
        for step in range(5 * snapshots):
            held += [model.coins.copy()] * (step % 5 == 0)
            model.step()
        steps = np.repeat(np.arange(snapshots), agents)
        columns = {"RunId": run, "iteration": run % 2, "Step": 5 * steps, "each": mean, "n": agents}
        columns |= {
            "Spread": np.std(held, axis=1)[steps],
            "AgentID": np.arange(len(steps)) % agents,
        }
        table = pd.DataFrame(columns | {"Wealth": np.ravel(held)})
        table.to_csv(path, mode="a", header=not run, index=False)


def recorded() -> Rows:
    """Ten million rows of coins take under a minute and 2 GB, and agree with a live run within 4
    standard errors."""
    live, _ = timed_run(RULES["Coins"].keys(1000), figures=False)
    with tempfile.TemporaryDirectory() as folder:
        _record_coins(path := Path(folder, "coins.csv"), 1000, 1250)
        command = ["-m", "sweep", "analyse", path, "--holdings", "Wealth", "--out", f"{folder}/out"]
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
        megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
        seconds, result = time.perf_counter() - began, sweep.load(f"{folder}/out")
    gap = result.readings["beta"] - live.readings["beta"]
    z = abs(gap / np.hypot(result.readings["beta_err"], live.readings["beta_err"])).max()
    row = one_law(result) | {"from the live run": f"{z:.1f} errors"}
    row |= {"seconds": f"{seconds:.0f}", "MB": f"{megabytes:.0f}"}
    yield row, z < 4 and seconds < 60 and megabytes < 2000
