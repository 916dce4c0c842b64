"""The simulated meter's loop."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.arrays import Floats
from actors.kernels.deal import WIDTH
from actors.kernels.encounter import meet, neighbours_mean
from actors.kernels.gauge import Probe, open_row, record
from actors.kernels.generator import below, generator_at, renew_bits
from actors.kernels.jit import Kernel, Record, call, inlined
from actors.kernels.split import Beside
from actors.kernels.supply import pool_at, take

FLOWS_PER_STEP = 128


class Dial(NamedTuple):
    """The meter's agents, and what they need to trade."""

    holdings: Floats
    own_law: int
    splits: NDArray[Any]  # [group, good]; all zero for a group that must go through `meet`
    picks: NDArray[np.uint32]  # scratch: a step's measured agents, meter agents and fellows


@inlined
def _pick(dial: Dial, agents: int) -> None:
    generator, size = generator_at(pool_at(dial.own_law).generator), len(dial.holdings)
    renew_bits(generator)
    bits, picks = generator.bits, dial.picks
    for k in range(FLOWS_PER_STEP):
        own, fellow = below(bits[k], size), below(bits[k + FLOWS_PER_STEP], size - 1)
        picks[0, k] = below(bits[k + 2 * FLOWS_PER_STEP], agents)
        picks[1, k], picks[2, k] = own, fellow + np.uint32(fellow >= own)


@inlined
def _split(deal: Record, splits: NDArray[Any], holdings: Floats, i: int, met: Floats) -> bool:
    """Put what the meter agent ends with in the deal, as `meet` would, and say if that worked."""
    if not splits[0].uniform:
        return False
    for good in range(WIDTH):
        if good == len(met):
            break
        split, beside = splits[good], holdings[i, good]
        room = beside - split.floor + met[good]
        if split.draw:
            if good == 1 and split.beside == Beside.NEIGHBOURS:
                beside = neighbours_mean(deal, 0, holdings, i)
            elif good == 1 and split.beside == Beside.NEXT_ROOM:
                beside = holdings[i, 2] + met[2]
            share = call(split.draw, (split, room, beside))
            if not (share >= 0 and room > 0):
                return False
        elif good == 2 and split.beside == Beside.DRAWN:
            share = splits[1].share
        else:
            share = take(split.laws[0])
        deal.now.held[1, good] = room * (1 - share)
    return True


@Kernel
def couple(probe: Probe, dial: Dial, snapshots: Floats, steps: Floats) -> None:
    """Run the simulated meter, and add each step's flows to a row of `steps`.

    The meter agent keeps its outcome and the reserve restores the measured one. The meter agent
    then trades with a fellow.
    """
    meter, picks = dial.holdings, dial.picks
    for step in range(len(steps)):
        holdings = snapshots[step * len(snapshots) // len(steps)]
        _pick(dial, len(holdings))
        for k in range(FLOWS_PER_STEP):
            i, j, fellow = picks[0, k], picks[1, k], picks[2, k]
            deal, splits = probe.deals[probe.group_of[i]], dial.splits[probe.group_of[i]]
            if not _split(deal, splits, holdings, i, meter[j]):
                meet(deal, holdings, i, meter, j)
            places = open_row(probe, step * FLOWS_PER_STEP + k, i)
            for good in range(WIDTH):
                if good == meter.shape[1]:
                    break
                met, kept = meter[j, good], deal.now.held[1, good]
                record(places, steps[step], good, (holdings[i, good], met, kept - met))
                total = kept + meter[fellow, good]
                amount = total * take(dial.own_law)
                meter[j, good], meter[fellow, good] = amount, max(total - amount, 0.0)
