"""Watch an economy while it is read, and sum up who holds what.

The census takes no snapshots of its own and draws no random numbers, so it changes no reading.
"""

from typing import NamedTuple

import numpy as np

from actors import inequality
from actors.arrays import Floats
from actors.economies.base import Economy
from actors.fluctuations import Fluctuation, Fluctuations

_SIGHTINGS = 8000  # agents times snapshots; up to twice as many are kept
_FEWEST, _MOST = 4, 128  # snapshots
_STRIDE = 1.2  # in encounters, between entries of the history
_ENTRIES = 48
_FOLLOWED = 4096  # agents behind the history's Gini


class Tally(NamedTuple):
    """What a reading keeps of its agents. The size does not grow with their number."""

    holdings: Floats | None = None  # [group, good, statistic]: see `inequality.by_group`
    fluctuation: Fluctuation | None = None
    history: Floats | None = None  # rows of encounters; Ginis, largest shares, the meter's values


class Census:
    """An `Economy.observer`. Its memory does not grow with the length of a reading."""

    def __init__(self, economy: Economy) -> None:
        self._economy, self._fluctuations = economy, Fluctuations(economy)
        self._wanted = int(np.clip(_SIGHTINGS // len(economy.holdings), _FEWEST, _MOST))
        self.reset()

    def reset(self) -> None:
        """Begin a visit."""
        self._seen, self._counting = 0, False
        self._trail: list[tuple[int, Floats, Floats]] = []
        self._kept: list[Floats] = []  # batches of snapshots, as [snapshot, good, agent]
        self._slots: list[int] = []

    def begin(self) -> None:
        """The economy has settled: count what follows."""
        holdings = self._economy.holdings
        self._scale = (len(holdings) / (np.ones(len(holdings)) @ holdings))[:, None]
        self._counting, self._slot = True, 1
        self._seen = self._first = self._economy.encounters

    def __call__(self, snapshots: Floats) -> None:
        now = self._economy.encounters
        if not self._trail or now >= _STRIDE * self._trail[-1][0]:
            self._trail.append(self._glance(snapshots[-1]))
        if self._counting and now > self._seen:
            self._keep(snapshots, self._seen - self._first, now - self._first)
        self._seen = now

    def _glance(self, holdings: Floats) -> tuple[int, Floats, Floats]:
        """Enough to find the Gini and the largest share later, should the point prove unsound."""
        some = holdings[:: -(-len(holdings) // _FOLLOWED)].copy()
        rich = some if len(some) == len(holdings) else np.array([[x.max() for x in holdings.T]])
        return self._economy.encounters, some, rich

    def _keep(self, snapshots: Floats, start: int, end: int) -> None:
        """Keep the first snapshot in each slot of time. Slots double when there are too many."""
        while end > 2 * self._wanted * self._slot:
            self._slot *= 2
        last = self._slots[-1] // self._slot if self._slots else -1
        times = start + (end - start) * np.arange(1, len(snapshots) + 1) // len(snapshots) - 1
        slots = times // self._slot
        new = np.flatnonzero(slots > np.append(last, slots[:-1]))
        if len(new):
            kept = np.empty((len(new), *snapshots.shape[:0:-1]), np.float32)
            np.multiply(snapshots[new].transpose(0, 2, 1), self._scale, out=kept, casting="unsafe")
            self._kept.append(kept)
            self._slots += times[new].tolist()
        if len(self._slots) > 3 * self._wanted:
            self._thin()

    def _thin(self) -> Floats:
        first = np.unique(np.array(self._slots) // self._slot, return_index=True)[1]
        self._kept = [np.concatenate(self._kept)[first]]
        self._slots = [self._slots[k] for k in first]
        return self._kept[0]

    def tally(self) -> Tally:
        """The summary of a sound reading, in units of each good's mean holding."""
        if not self._slots:
            return Tally()
        held = np.ascontiguousarray(self._thin().transpose(1, 0, 2))
        counts = [group.count for group in self._economy.design.groups]
        summary = inequality.by_group(held, counts, self._fluctuations.alike)
        return Tally(summary, self._fluctuations.of(held))

    def history(self, trace: Floats) -> Tally:
        """The course of an unsound reading. `trace` is the meter's: see `Meter.trace`."""
        holdings = self._economy.holdings
        trail = [*self._trail[:: -(-len(self._trail) // _ENTRIES) or 1], self._glance(holdings)]
        width, totals = holdings.shape[1], holdings.sum(axis=0)
        rows = np.full((len(trail) + len(trace), 1 + 3 * width), np.nan, np.float32)
        with np.errstate(all="ignore"):
            for row, (encounters, some, rich) in zip(rows, trail, strict=False):
                gini = inequality.gini(np.sort(some.T))
                row[: 1 + 2 * width] = encounters, *gini, *rich.max(axis=0) / totals
            rows[len(trail) :, [0, *range(-width, 0)]] = trace
        return Tally(history=rows)
