"""Rules of exchange for money alone, with their known values. Each is a model with no utility."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

SOURCE = """
import numpy as np

class Pairs:
    def __init__(self, holdings, rng, rule, limit=0.0):
        self.holdings, self.rng, self.rule, self.limit = holdings, rng, rule, limit

    def step(self):
        x, rng = self.holdings[:, 0], self.rng
        i, j = rng.permutation(len(x)).reshape(2, -1)
        a, b, u, v = x[i], x[j], *rng.random((2, len(i)))
        new = {
            "split": lambda: u * (a + b),
            "capped": lambda: np.where(np.maximum(u, 1 - u) * (a + b) > self.limit, a, u * (a + b)),
            "both give": lambda: a - u * a + v * b,
            "one gives": lambda: a - u * a,
            "savers": lambda: (a + u * (a + b)) / 2,
        }[self.rule]()
        x[i], x[j] = new, a + b - new

class Coins:
    def __init__(self, holdings, rng, debt=0, in_turn=False):
        self.coins, self.rng = [int(x) for x in holdings[:, 0]], rng
        self.least, self.in_turn = -debt, in_turn

    def step(self):
        coins, least, count = self.coins, self.least, len(self.coins)
        givers, takers = self.rng.integers(count, size=(2, count))
        givers = self.rng.permutation(count) if self.in_turn else givers
        for giver, taker in zip(givers.tolist(), takers.tolist()):
            if coins[giver] > least:
                coins[giver] -= 1
                coins[taker] += 1

    @property
    def holdings(self):
        return np.array(self.coins)[:, None]
"""
MEANS = np.array([1, 1.5, 2, 3])
_CAP = 8.0


def _capped(mean: float) -> float:
    return brentq(lambda beta: 1 / beta - _CAP / np.expm1(_CAP * beta) - mean, 1e-3, 10)


class Rule(NamedTuple):
    model: str
    parameters: dict[str, Any]
    beta: Callable[[Any], Any] | None  # of the mean holding; None if the line is bent
    floor: float = 0.0

    def keys(self, agents: int, **run: Any) -> dict[str, Any]:
        economy = {"model": f"rules.py:{self.model}", "source": SOURCE, "agents": agents}
        economy |= {"parameters": self.parameters, "floor": self.floor}
        return {"economy": economy, "grid": {"M": (agents * MEANS).tolist()}, "run": run}


RULES = {
    "Coins": Rule("Coins", {}, lambda m: np.log1p(1 / m)),
    "Coins, with debt to -1": Rule("Coins", {"debt": 1}, lambda m: np.log1p(1 / (m + 1)), -1),
    "A uniform split": Rule("Pairs", {"rule": "split"}, lambda m: 1 / m),
    "The same, with a cap of 8": Rule(
        "Pairs", {"rule": "capped", "limit": _CAP}, np.vectorize(_capped)
    ),
    "Each hands over a share": Rule("Pairs", {"rule": "both give"}, lambda m: 2 / m),
    "One hands over a share": Rule("Pairs", {"rule": "one gives"}, lambda m: 0.5 / m),
    "Savers who keep a half": Rule("Pairs", {"rule": "savers"}, None),
    "Coins, in shuffled turns": Rule("Coins", {"in_turn": True}, None),
}
