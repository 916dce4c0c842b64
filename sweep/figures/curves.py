"""The curves that a spec's utilities imply: their own shapes, and the exact laws of holdings."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from actors.kinds.base import Group
from analysis.arrays import Floats
from analysis.result import AgentCurves, Analysis, Lines
from analysis.reweighting.convention import convention_of
from analysis.surfaces import nearest
from sweep.results.exact import exact_answer
from sweep.spec.schema import Spec, configuration_of

# The nodes of quadrature along each good, by the number of goods that are summed over together.
_NODES = {1: 800, 2: 200, 3: 60}
_REACH = 4  # the nodes reach to this many times the highest quantile of holdings

LogWeight = Callable[[Floats], Floats]

_POINTS = 200  # the points along the curve of a utility
_SHOWN = 3  # how many agents are drawn from a group whose agents differ


def _log_weight(group: Group, typical: Floats, values: Floats, held: Floats) -> Floats:
    around = np.broadcast_to(typical, held.shape)
    with np.errstate(all="ignore"):
        logs = group.log_utility_of(held, held, around) - held @ values
    return np.where(np.isnan(logs), -np.inf, logs)


def _tied(log_weight: LogWeight, low: Floats, high: Floats) -> list[list[int]]:
    """Part the goods into sets whose holdings are independent.

    Two goods are tied if their parts of the log weight do not simply add, on a few rectangles
    between the rows `low` and `high`.
    """
    width = len(low)
    blend = np.random.default_rng(0).random((2, 8, len(low)))
    first, second = low + blend * (high - low)
    whole = log_weight(first) + log_weight(second)
    alone = []
    for k in range(width):
        mine = np.arange(width) == k
        crossed = log_weight(np.where(mine, first, second)) + log_weight(
            np.where(mine, second, first)
        )
        if np.allclose(crossed, whole, rtol=0, atol=1e-8):
            alone.append(k)
    rest = [k for k in range(width) if k not in alone]
    sets = [[k] for k in alone]
    if rest:
        sets.append(rest)
    return sets


def _marginals(
    log_weight: LogWeight, typical: Floats, tops: Floats, goods: list[int]
) -> list[Floats]:
    """Compute each good's nodes and density. Nodes crowd towards 0, where a density may diverge."""
    count = _NODES[len(goods)]
    small = np.geomspace(10.0 ** -(count // 16), 1 / count, count // 4, endpoint=False)
    unit = np.r_[small, np.linspace(1 / count, 1, count)]
    held = np.empty((*[len(unit)] * len(goods), len(typical)))
    held[:] = typical
    held[..., goods] = np.stack(np.meshgrid(*[unit] * len(goods), indexing="ij"), -1) * tops[goods]
    logs = log_weight(held.reshape(-1, len(typical))).reshape(held.shape[:-1])
    weight = np.exp(logs - logs.max())
    widths = unit * np.gradient(np.log(unit))
    found = []
    for place, good in enumerate(goods):
        density = np.moveaxis(weight, place, 0)
        while density.ndim > 1:
            density = density @ widths
        found.append(np.array([unit * tops[good], density / (density @ widths) / tops[good]]))
    return found


def _exact_laws(spec: Spec, point: dict[str, float], rows: pd.DataFrame) -> Lines:
    """Compute the exact distributions of holdings at a point, for a large economy.

    `rows` are the measured holdings at the point, which only say where to look.
    """
    exact = exact_answer(spec.model_copy(update={"grid": point}))
    laws = {}
    if exact is None or not np.isfinite(exact.values).all():
        return {}
    for number, group in enumerate(configuration_of(spec).preferences.groups):
        if not group.uniform:
            continue
        own = rows[rows["group"] == str(number)]
        low, typical, high = own[["q01", "q50", "q99"]].to_numpy().T
        log_weight = partial(_log_weight, group, typical, exact.values[0])
        for goods in _tied(log_weight, low, high):
            if len(goods) in _NODES:
                with np.errstate(invalid="ignore"):
                    curves = _marginals(log_weight, typical, _REACH * high, goods)
                for good, (x, density) in zip(own["good"].iloc[goods], curves, strict=True):
                    laws[str(number), good] = x, density
    return laws


def _utilities(spec: Spec, rows: pd.DataFrame) -> Lines:
    """Compute each group's utility along each good in turn, scaled to a peak of 1.

    `rows` are the holdings at one point. They give the range, and the mean at which everything else
    that an agent looks at is held still.
    """
    curves = {}
    tops = rows.groupby("good", sort=False)["q99"].max()
    for number, group in enumerate(configuration_of(spec).preferences.groups):
        own = rows[rows["group"] == str(number)]
        typical = own["mean"].to_numpy()
        members = group.members(len(own) - 1, _SHOWN)
        still = np.tile(typical, (_POINTS, 1))
        for k, (good, top) in enumerate(tops.items()):
            held = still.copy()
            held[:, k] = np.linspace(0, top, _POINTS + 1)[1:]
            with np.errstate(all="ignore"):
                logs = np.array([one.log_utility_of(held, still, still) for one in members])
                scaled = np.exp(logs - np.fmax.reduce(logs, axis=1, keepdims=True))
            curves[str(number), good] = held[:, k], scaled
    return curves


class SpecCurves(AgentCurves):
    """The curves that a spec implies, which are computed when they are asked for.

    A folder may come from anyone, so by default none of the code in its spec is run.
    """

    def __init__(self, spec: Spec, run_code: bool = False) -> None:
        self._spec, self._run_code = spec, run_code

    @property
    def allowed(self) -> bool:
        """Whether the spec's utilities may be called."""
        return self._run_code or not configuration_of(self._spec).preferences.runs_code

    def laws(self, result: Analysis, point: dict[str, float]) -> Lines:
        if result.holdings is None or "S_exact" not in result.entropy or not self.allowed:
            return {}
        return _exact_laws(self._spec, point, result.holdings.merge(pd.DataFrame([point])))

    def utilities(self, result: Analysis) -> Lines:
        if result.holdings is None or convention_of(result.summary).applies or not self.allowed:
            return {}
        middle = pd.DataFrame([nearest(result, result.holdings, {})])
        return _utilities(self._spec, result.holdings.merge(middle))
