"""The record of encounters between copies of an economy's agents and a meter's agents.

Each encounter makes a row of flows: what the measured agent held, what the meter agent held, and
what the meter agent gained. A first column holds the agent's group, or in a sum the count of rows.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.arrays import Floats
from actors.kernels.jit import inlined


class Probe(NamedTuple):
    deals: NDArray[Any]  # of each group with the meter
    group_of: NDArray[np.uint8]
    flows: Floats  # the first rows of a call; the last is written over
    sums: Floats  # of each agent's rows


@inlined
def open_row(probe: Probe, row: int, agent: int) -> tuple[Floats, Floats]:
    """Count an encounter, and give the two places where it is recorded."""
    flows, sums = probe.flows[np.uint64(min(row, len(probe.flows) - 1))], probe.sums[agent]
    flows[0] = probe.group_of[agent]
    sums[0] += 1.0
    return flows, sums


@inlined
def record(
    places: tuple[Floats, Floats], step: Floats, good: int, flow: tuple[float, float, float]
) -> None:
    """Enter one good's (held, met, gained). `step` is a sum of rows, without their first column."""
    (flows, sums), width = places, np.uint64(len(step) // 3)
    for part in range(3):
        column = np.uint64(good) + np.uint64(part) * width
        flows[column + np.uint64(1)] = flow[part]
        sums[column + np.uint64(1)] += flow[part]
        step[column] += flow[part]
