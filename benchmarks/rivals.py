"""The same economy and meter as a plain Numba loop, in vectorised NumPy, and as a Mesa model.

Each has `trade(n)`, for n encounters in the economy, and `read(n)`, for n encounters with the meter
amid n / 2 in the economy, which returns a series of the meter's mean holdings.
"""

import math
import random
from types import SimpleNamespace
from typing import Any

import mesa
import numba
import numpy as np

from benchmarks.cases import AGENTS, METER, Case, Rule, cases
from benchmarks.scalar import outcome_of

METER_AGENTS = 64
SCALARS = SimpleNamespace(exp=math.exp, minimum=min)
jit = numba.njit(forceinline=True, error_model="numpy")


def _start(case: Case, agents: int) -> np.ndarray:
    return np.tile(np.array(case.totals) / AGENTS, (agents, 1))


@numba.njit(inline="always")
def beta(a: float, b: float) -> float:
    return np.random.beta(a, b)  # noqa: NPY002


@numba.njit(inline="always")
def uniform() -> float:
    return np.random.random()  # noqa: NPY002


@numba.njit(inline="always")
def _below(count: int) -> int:
    return np.random.randint(count)  # noqa: NPY002


class PlainLoop:
    """`own` and `metered` are as `outcome_of` makes them. `near(held, i)` is the one number that an
    agent's rule takes beside its holdings."""

    def __init__(
        self,
        start: np.ndarray,
        own: Any,
        metered: Any,
        near: Any,
        ring: bool = False,
        band: bool = False,
    ) -> None:
        width = start.shape[1]

        @jit
        def row(held: Any, i: int) -> Any:
            return held[i, 0], held[i, 1], held[i, width - 1]

        @numba.njit(error_model="numpy")
        def trade(held: Any, count: int) -> None:
            for _ in range(count):
                i, j = _below(AGENTS), _below(AGENTS)
                if i == j or (ring and (i - j + 1) % AGENTS <= 2):
                    continue
                x, y = row(held, i), row(held, j)
                new = own(x, y, near(held, i), near(held, j))
                if band and not 0.9 <= (new[0] - x[0]) / (x[1] - new[1]) <= 1.1:
                    continue
                for good in range(width):
                    held[i, good], held[j, good] = new[good], x[good] + y[good] - new[good]

        @numba.njit(error_model="numpy")
        def read(held: Any, meter: Any, count: int) -> Any:
            series = np.empty((count // METER_AGENTS, width))
            for step in range(len(series)):
                trade(held, METER_AGENTS // 2)
                for _ in range(METER_AGENTS):
                    i, j = _below(AGENTS), _below(METER_AGENTS)
                    k = (j + 1 + _below(METER_AGENTS - 1)) % METER_AGENTS
                    new = metered(row(held, i), row(meter, j), near(held, i), 0.0)
                    for good in range(width):
                        total = held[i, good] + meter[j, good] - new[good] + meter[k, good]
                        meter[j, good] = total * beta(METER, METER)
                        meter[k, good] = total - meter[j, good]
                series[step] = meter.sum(axis=0) / METER_AGENTS
            return series

        held, meter = start.copy(), np.tile(start.mean(axis=0), (METER_AGENTS, 1))
        self.trade = lambda count: trade(held, count)
        self.read = lambda count: read(held, meter, count)


def plain_numba(name: str, start: np.ndarray) -> PlainLoop:
    case = cases(SCALARS)[name]
    own, metered = (outcome_of(rule, jit, beta, uniform) for rule in (case.own, case.metered))
    ring = case.group["kind"] == "interdependent"

    @jit
    def near(held: Any, i: int) -> float:
        return (held[i - 1, 1] + held[(i + 1) % AGENTS, 1]) / 2 if ring else 0.0

    return PlainLoop(start, own, metered, near, ring, "price_band" in case.group)


class VectorisedNumpy:
    """Everyone is paired off at once, so the meter is half the size of the economy."""

    def __init__(self, name: str, start: np.ndarray) -> None:
        self.case, self.random = cases(np)[name], np.random.default_rng(0)
        self.held, self.meter = start.copy(), _start(self.case, AGENTS // 2)

    def _outcome(self, rule: Rule, x: Any, y: Any, near: Any, far: Any) -> Any:
        new = np.empty_like(x)
        for goods in [[0], [1, 2]] if rule.both else [[k] for k in range(x.shape[1])]:
            todo = np.arange(len(x))
            while len(todo):
                chance = None
                for good in goods:
                    a, b, weight, floors = rule.splits[good]
                    own = x[todo, good]
                    total = own + y[todo, good] - sum(floors)
                    share = (
                        self.random.random(len(todo))
                        if a == b == 1
                        else self.random.beta(a, b, len(todo))
                    )
                    new[todo, good] = floors[0] + share * total
                    if weight:
                        chance = weight(share, total, own, near[todo], far[todo])
                if len(goods) == 2 and rule.both:
                    chance = rule.both(*new[todo, 1:].T, *(x[todo, 1:] + y[todo, 1:]).T)
                todo = todo[:0] if chance is None else todo[self.random.random(len(todo)) >= chance]
        return new

    def _near(self, agents: Any) -> Any:
        return (self.held[agents - 1, 1] + self.held[(agents + 1) % AGENTS, 1]) / 2

    def trade(self, count: int) -> None:
        for _ in range(count // (AGENTS // 2)):
            i, j = self.random.permutation(AGENTS).reshape(2, -1)
            if self.case.group["kind"] == "interdependent":
                apart = (i - j + 1) % AGENTS > 2
                i, j = i[apart], j[apart]
            x, y = self.held[i], self.held[j]
            new = self._outcome(self.case.own, x, y, self._near(i), self._near(j))
            if "price_band" in self.case.group:
                price = (new[:, 0] - x[:, 0]) / (x[:, 1] - new[:, 1])
                new = np.where((np.abs(price - 1) <= 0.1)[:, None], new, x)
            self.held[i], self.held[j] = new, x + y - new

    def read(self, count: int) -> np.ndarray:
        size, series = len(self.meter), []
        for step in range(count // size):
            self.trade(size * (step % 2))
            i = self.random.integers(AGENTS, size=size)
            x, near = self.held[i], self._near(i)
            self.meter += x - self._outcome(self.case.metered, x, self.meter, near, near)
            j, k = self.random.permutation(size).reshape(2, -1)
            total = self.meter[j] + self.meter[k]
            self.meter[j] = total * self.random.beta(METER, METER, total.shape)
            self.meter[k] = total - self.meter[j]
            series.append(self.meter.mean(axis=0))
        return np.array(series)


class Trader(mesa.Agent):
    def __init__(self, model: "MesaModel", held: list[float], place: int) -> None:
        super().__init__(model)
        self.held, self.place = held, place

    def near(self) -> float:
        if not self.model.ring:
            return 0.0
        traders = self.model.traders
        return (traders[self.place - 1].held[1] + traders[(self.place + 1) % AGENTS].held[1]) / 2

    def step(self) -> None:
        other = self.random.choice(self.model.traders)
        if other is self or (self.model.ring and (self.place - other.place + 1) % AGENTS <= 2):
            return
        x, y = self.held, other.held
        new = self.model.own(x, y, self.near(), other.near())
        if self.model.band and not 0.9 <= (new[0] - x[0]) / (x[1] - new[1]) <= 1.1:
            return
        self.held, other.held = new, [a + b - c for a, b, c in zip(x, y, new, strict=True)]


class MesaModel(mesa.Model):
    def __init__(self, name: str, start: np.ndarray) -> None:
        super().__init__(seed=0)
        case, draw = cases(SCALARS)[name], random.Random(0)
        self.own, self.metered = (
            outcome_of(rule, lambda f: f, draw.betavariate, draw.random)
            for rule in (case.own, case.metered)
        )
        self.ring, self.band = case.group["kind"] == "interdependent", "price_band" in case.group
        self.traders = [Trader(self, held, k) for k, held in enumerate(start.tolist())]
        self.meter = _start(case, METER_AGENTS).tolist()

    def trade(self, count: int) -> None:
        for _ in range(count // AGENTS):
            self.agents.shuffle_do("step")

    def read(self, count: int) -> np.ndarray:
        series = []
        for encounter in range(count):
            if encounter % (2 * AGENTS) == 0:
                self.trade(AGENTS)
            trader = self.random.choice(self.traders)
            own, fellow = self.random.sample(self.meter, 2)
            new = self.metered(trader.held, own, trader.near(), 0.0)
            for good, amount in enumerate(new):
                total = trader.held[good] + own[good] - amount + fellow[good]
                own[good] = total * self.random.betavariate(METER, METER)
                fellow[good] = total - own[good]
            if encounter % METER_AGENTS == 0:
                series.append(np.mean(self.meter, axis=0))
        return np.array(series)
