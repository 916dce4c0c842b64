"""The paper's meter: a small Cobb-Douglas economy that trades with the measured one."""

import math

import numpy as np

from actors.arrays import Floats
from actors.economies.base import Economy
from actors.kernels.gauge import FLOWS_PER_STEP, couple
from actors.kernels.generator import BLOCK
from actors.meters.base import FLOWS_PER_CHUNK, Meter, MeterDesign
from actors.status import SLOW_METER, Unsound, overflowed

_LONGEST_CHUNK = 6
_MOST_SNAPSHOT_VALUES = 1 << 19
_LOWEST_RATE = 0.55  # of value + tilt, times the typical holding; below it the tilt is raised
_MOST_DOUBLINGS = 40


class SimulatedMeter(Meter):
    def __init__(self, design: MeterDesign, economy: Economy) -> None:
        super().__init__(design, economy, FLOWS_PER_CHUNK)
        self.holdings = np.zeros((design.agents, self.width))
        self._own_law = self._rules.law(design.exponent, design.exponent)
        self.relaxation = math.inf  # the meter's own memory, in encounters with the economy

    def sample(self, spacing: float, wanted: float = 0) -> None:
        """Long chunks keep Python and its GIL out of the way. Only their start is regressed."""
        flows = FLOWS_PER_CHUNK * min(max(math.ceil(wanted / FLOWS_PER_CHUNK), 1), _LONGEST_CHUNK)
        self._steps = np.empty((flows // FLOWS_PER_STEP, self.width))
        most = min(len(self._steps), _MOST_SNAPSHOT_VALUES // self.economy.holdings.size)
        count = max(1, int(min(most, spacing * flows / (2 * BLOCK))))
        snapshots = self.economy.snapshots(count, math.ceil(spacing * flows / count))
        couple(self._probe, snapshots, self.holdings, self._own_law, self._steps)
        self._tally(self._steps, flows)

    def _holdings(self, rows: Floats) -> Floats:
        return rows

    def _flow_covariance(self) -> Floats:
        """Partners are picked at random here, so what is linear in their holdings is noise too."""
        return super()._flow_covariance() + self._regression()[1] / self.samples

    def forecast(self, precision: float, natural: Floats) -> float:
        """From the meter's own fluctuations as it settled."""
        rates = self.design.exponent / self.mean_holdings
        allowed = precision * np.maximum(np.abs(rates - self.tilt), natural)
        restoring = np.maximum(-np.diag(self.response()), 1e-9)
        return float(np.max(2 / (self.design.exponent * restoring) * (rates / allowed) ** 2))

    def settle(self, seed: np.random.SeedSequence, budget: float, banded: bool) -> None:
        """Start from the economy's typical holdings, find a tilt, and come to rest.

        Where a value is low or negative the meter soaks up the good. Its tilt is then doubled
        until it stops.
        """
        self._rules.reseed(seed)
        held, tilt = self.economy.holdings, np.zeros(self.width)
        typical = (held**2).sum(axis=0) / held.sum(axis=0)  # the holding that a typical unit is in
        full = self.design.exponent * typical / _LOWEST_RATE
        limit = self.encounters + budget
        for _ in range(_MOST_DOUBLINGS):
            self._attach(tilt, banded=False)
            self.holdings[:] = np.minimum(typical, full / 2)
            spilled = self._come_to_rest(full, limit)
            if not spilled.any():
                if banded:
                    self._attach(tilt, banded=True)
                    spilled = self._come_to_rest(100 * full, limit)
                if not spilled.any():
                    return
                break
            tilt = np.where(spilled, np.maximum(2 * tilt, 1 / typical), tilt)
        raise Unsound(overflowed(int(spilled.argmax())))

    def _come_to_rest(self, full: Floats, limit: float) -> Floats:
        """Run until the start is forgotten or a good overflows; say which goods did."""
        chunks = 1
        while self.encounters < limit:
            before = self.holdings.mean(axis=0)
            self.clear()
            for _ in range(chunks):
                self.sample(spacing=0.1)
                if (spilled := self._steps.mean(axis=0) > full).any():
                    return spilled
            restoring = -np.linalg.eigvals(self.response()).real.max()
            self.relaxation = self.design.agents / restoring if restoring > 0 else math.inf
            # The start fades as exp(-time / relaxation), so a far one takes a little longer.
            distance = np.abs(np.log(before / self.mean_holdings)).max()
            if self.samples > (12 + 3 * distance) * self.relaxation:
                return spilled
            chunks *= 2
        raise Unsound(SLOW_METER)
