"""The state that both meters' loops keep, of encounters with copies of an economy's agents.

Each encounter makes a *flow*: what the measured agent held, what the meter agent held, and what the
meter agent gained. The meters work on a run of them at a time, in a buffer.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import Record, inlined
from actors.kernels.pair_rules import PAIR_RULES, WIDTH
from actors.kernels.wave import SIZE
from analysis.arrays import Floats

RUN = 128

FLOW_BUFFER = np.dtype(
    [
        *[(name, float, (WIDTH, RUN)) for name in ("held", "met", "gained")],
        ("spare", float, (WIDTH, RUN)),  # what the measured agent holds above its floor
        ("share", float, (WIDTH, RUN)),  # its part of the room
        ("scratch", float, (WIDTH, RUN)),
        *[(name, np.uint32, RUN) for name in ("agent", "group", "own", "peer", "places")],
        ("partners", float, (SIZE, WIDTH)),
    ]
)


class MeterState(NamedTuple):
    """`flows` and `sums` have a row for each part of a flow, after a first row of their own."""

    pair_rules: NDArray[Any]  # of each group with the meter
    group_of: NDArray[np.uint8]
    flows: Floats  # the first of a call, a column each, headed by the agent's group
    sums: Floats  # of each agent's flows, headed by their count
    buffer: NDArray[Any]  # one record


def example_with(own: Any) -> tuple[Any, ...]:
    """Make example arguments, from which a meter's kernel can be compiled before it is needed."""
    rules, buffer, sheet = np.zeros(1, PAIR_RULES), np.zeros(1, FLOW_BUFFER), np.zeros((2, 2))
    state = MeterState(rules, np.zeros(1, np.uint8), sheet, sheet, buffer)
    return state, own, np.zeros((2, 2, 2)), sheet


@inlined
def record_flows(state: MeterState, buffer: Record, count: int, done: int, step: Floats) -> None:
    """Enter the buffer's flows, which follow `done` others, and add them up in `step`."""
    width, counts = len(step) // 3, state.sums[0]
    kept = min(count, state.flows.shape[1] - done)
    for k in range(count):
        counts[buffer.agent[k]] += 1.0
    groups = state.flows[0, done:]
    for k in range(kept):
        groups[k] = buffer.group[k]
    for good in range(width):
        parts = buffer.held[good], buffer.met[good], buffer.gained[good]
        sums = state.sums[1 + good], state.sums[1 + width + good], state.sums[1 + 2 * width + good]
        held = met = gained = 0.0
        for k in range(count):
            agent, flow = buffer.agent[k], (parts[0][k], parts[1][k], parts[2][k])
            sums[0][agent] += flow[0]
            sums[1][agent] += flow[1]
            sums[2][agent] += flow[2]
            held, met, gained = held + flow[0], met + flow[1], gained + flow[2]
        for part, total in enumerate((held, met, gained)):
            step[part * width + good] += total
            source, target = parts[part], state.flows[1 + part * width + good, done:]
            for k in range(kept):
                target[k] = source[k]
