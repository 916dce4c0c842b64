"""The exact entropy of a spec's economy, where there is one. No reading depends on this."""

from functools import partial

import numpy as np

from actors.kinds.base import Floats, Group
from analysis.exact import LogPartition, legendre
from analysis.quadrature import MOST_GOODS, by_quadrature
from sweep.spec import Spec, design_of, points_of

_QUADRATURE_TOLERANCE = 1e-4  # in entropy per agent


def _log_partition(group: Group, holdings: Floats, coarse: bool) -> LogPartition | None:
    if group.kind == "custom" and holdings.shape[1] - 1 <= MOST_GOODS:
        return by_quadrature(lambda x: group.log_utility_of(x, x, x), holdings, coarse)
    if group.log_partition(np.full(holdings.shape[1], 2.0)) is None:
        return None
    return lambda values: np.asarray(group.log_partition(values))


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
    custom = any(group.kind == "custom" for group in design.groups)
    for coarse in (False, True) if custom else (False,):
        parts = []
        for group in design.groups:
            if (log_partition := _log_partition(group, holdings, coarse)) is None:
                return None
            parts.append((group.count / design.agents, log_partition))
        answers.append(legendre(partial(_mixture, parts), holdings)[0])
    if not np.ptp(answers[0] - answers[-1]) < _QUADRATURE_TOLERANCE:
        return None
    return design.agents * answers[0]
