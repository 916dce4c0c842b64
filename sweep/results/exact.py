"""Compute the exact entropy that a spec's utilities imply. No reading depends on it."""

from functools import partial

import numpy as np

from actors.kinds.base import Group
from analysis.arrays import Floats
from analysis.exact.agreement import Exact
from analysis.exact.legendre import LogPartition, legendre
from analysis.exact.quadrature import by_quadrature
from sweep import limits
from sweep.spec.schema import Spec, configuration_of, points_of

# The most by which a fine and a coarse quadrature may differ at a point that is trusted.
_ENTROPY_TOLERANCE = 1e-4  # in the entropy per agent
_VALUE_TOLERANCE = 1e-3  # in a value, as a share of it


def _has_formula(group: Group, goods: int) -> bool:
    return group.log_partition(np.full(goods + 1, 2.0)) is not None


def _log_partition(group: Group, holdings: Floats, coarse: bool) -> LogPartition | None:
    if _has_formula(group, holdings.shape[1] - 1):
        return lambda values: np.asarray(group.log_partition(values))
    return by_quadrature(lambda x: group.log_utility_of(x, x, x), holdings, coarse)


def _mixture(parts: list[tuple[float, LogPartition]], values: Floats) -> Floats:
    return np.sum([share * log_partition(values) for share, log_partition in parts], axis=0)


def exact_answer(spec: Spec) -> Exact | None:
    """Compute the entropy and the values on the grid, in the limit of a large economy.

    They are NaN where a surplus condenses or quadrature is in doubt. None means no answer at all.
    """
    configuration = configuration_of(spec)
    if not spec.meter.reversible(configuration):
        return None
    agents, goods = configuration.population.agents, configuration.population.goods
    holdings = points_of(spec) / agents
    groups = [
        member
        for group in configuration.preferences.groups
        for member in ([group] if _has_formula(group, goods) else group.members(goods))
    ]
    if len(groups) > limits.GROUPS:
        return None
    closed = all(_has_formula(group, goods) for group in groups)
    mixtures, answers = [], []
    for coarse in (False,) if closed else (False, True):
        parts = []
        for group in groups:
            log_partition = _log_partition(group, holdings, coarse)
            if log_partition is None:
                return None
            parts.append((group.count / agents, log_partition))
        mixtures.append(partial(_mixture, parts))
        answers.append(legendre(mixtures[-1], holdings))
    (entropy, values), (rough_entropy, rough_values) = answers[0], answers[-1]
    gap = np.abs(values - rough_values) / np.maximum(np.abs(values), 1 / holdings)
    sure = (gap < _VALUE_TOLERANCE).all(axis=1)
    if not sure.any():
        return None
    gap = entropy - rough_entropy
    sure = sure & (np.abs(gap - np.median(gap[sure])) < _ENTROPY_TOLERANCE)
    if not sure.any():
        return None
    entropy[~sure] = values[~sure] = np.nan

    def free_energy(at: Floats) -> Floats:
        return -agents * mixtures[0](at)

    # S = values . totals - F. The first term is constant if each utility is homogeneous.
    first = (values * holdings).sum(axis=1)[sure]
    homogeneous = np.ptp(first) < _VALUE_TOLERANCE * np.abs(first).mean()
    tolerance = 0.0 if closed else _VALUE_TOLERANCE
    return Exact(agents * entropy, values, tolerance, free_energy if homogeneous else None)
