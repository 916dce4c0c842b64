"""The exact entropy of a spec's economy, where there is one. No reading depends on this."""

from functools import partial

import numpy as np

from actors.arrays import Floats
from actors.kinds.base import Group
from analysis.exact.legendre import LogPartition, legendre
from analysis.exact.quadrature import MOST_GOODS, by_quadrature
from sweep.spec.model import Spec, design_of, points_of

_QUADRATURE_TOLERANCE = 1e-4  # in entropy per agent


def _has_formula(group: Group, goods: int) -> bool:
    return group.log_partition(np.full(goods + 1, 2.0)) is not None


def _log_partition(group: Group, holdings: Floats, coarse: bool) -> LogPartition | None:
    goods = holdings.shape[1] - 1
    if _has_formula(group, goods):
        return lambda values: np.asarray(group.log_partition(values))
    if group.conditional(goods) or goods > MOST_GOODS:
        return None
    return by_quadrature(lambda x: group.log_utility_of(x, x, x), holdings, coarse)


def _mixture(parts: list[tuple[float, LogPartition]], values: Floats) -> Floats:
    return np.sum([share * log_partition(values) for share, log_partition in parts], axis=0)


def exact_entropy(spec: Spec) -> Floats | None:
    """S at each grid point, up to a constant, for a large economy.

    Bands keep the stationary state of agents who look at their own outcome alone, as a trade and
    its reverse have the same price. Limits do not, unless everyone's are the same.
    """
    design = design_of(spec)
    if design.price_rule == "limits" and len({group.price_band for group in design.groups}) > 1:
        return None
    holdings, answers = points_of(spec) / design.agents, []
    closed = all(_has_formula(group, design.goods) for group in design.groups)
    for coarse in (False,) if closed else (False, True):
        parts = []
        for group in design.groups:
            if (log_partition := _log_partition(group, holdings, coarse)) is None:
                return None
            parts.append((group.count / design.agents, log_partition))
        answers.append(legendre(partial(_mixture, parts), holdings)[0])
    if not np.ptp(answers[0] - answers[-1]) < _QUADRATURE_TOLERANCE:
        return None
    return design.agents * answers[0]
