"""The partition function of any utility of own holdings, by numerical quadrature."""

from collections.abc import Callable

import numpy as np

from analysis.exact.legendre import LogPartition
from analysis.readings import Floats

MOST_GOODS = 2  # beside money: the nodes form a product over goods
_NODES = {2: 600, 3: 110}


def by_quadrature(
    log_utility: Callable[[Floats], Floats], holdings: Floats, coarse: bool = False
) -> LogPartition:
    """log Z for use near these rows of holdings per agent.

    Nodes are even in t, with x = scale * exp(t - exp(-t)), which tames power laws at zero. The
    coarse rule has fewer nodes and a shorter range, so a gap between the two shows both errors.
    """
    width = holdings.shape[1]
    count, reach = (int(0.8 * _NODES[width]), 30) if coarse else (_NODES[width], 45)
    nodes, logs = [], []
    for least, most in zip(holdings.min(axis=0), holdings.max(axis=0), strict=True):
        scale = least / 8
        t = np.linspace(-4.5, np.log(reach * most / scale), count)
        nodes.append(scale * np.exp(t - np.exp(-t)))
        logs.append(np.log(nodes[-1] * (1 + np.exp(-t)) * (t[1] - t[0])))
    table = log_utility(np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1))
    table = table + sum(np.meshgrid(*logs, indexing="ij", sparse=True))
    top = table.max()
    table = np.exp(table - top).reshape(count, -1)

    def log_partition(values: Floats) -> Floats:
        out = np.empty(len(values))
        for first in range(0, len(values), 256):
            rows = values[first : first + 256]
            factors = [np.exp(-np.outer(v, x)) for v, x in zip(rows.T, nodes, strict=True)]
            partial = factors[0] @ table
            for factor in factors[1:]:
                partial = (factor[:, None, :] @ partial.reshape(len(rows), count, -1))[:, 0]
            out[first : first + 256] = np.log(partial[:, 0]) + top
        return out

    return log_partition
