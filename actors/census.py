"""Keep a thinned series of an economy's snapshots, for its census and for its history.

The collector takes no snapshots of its own and draws no random numbers, so it changes no reading.
"""

import math
from typing import NamedTuple

import numpy as np

from actors.economies.base import Economy
from analysis.arrays import Floats
from analysis.holdings.census import census_of, gini

_MOST_SNAPSHOTS = 256
# A census takes `_HOLDINGS` holdings (agents times snapshots), which costs under a tenth of a
# reading of `_BRIEF_ENCOUNTERS`. That grows as the square root of a longer reading's length.
_HOLDINGS, _MOST_HOLDINGS, _BRIEF_ENCOUNTERS = 4000, 100_000, 300_000
# Where steps are expensive any census is cheap beside them, so it takes these larger sizes.
_AMPLE_HOLDINGS, _AMPLE_SNAPSHOTS = 2_000_000, 16
_STRIDE = 1.25  # the ratio of encounters between entries of the history
_ENTRIES = 48  # the history is thinned to about this many entries
_FOLLOWED = 4096  # the most agents from whom the history's Gini coefficient is found
STEPS = ("warmup", "equilibration", "reading", "autocorrelation")  # lengths kept for a model


class AgentSummary(NamedTuple):
    """A reading keeps this summary of its agents. Its size does not grow with their number."""

    holdings: Floats | None = None  # `Census.inequality`
    fluctuation: Floats | None = None  # the fields of a `Fluctuation` as rows: quicker to send
    steps: Floats | None = None  # of a model: see `STEPS`
    history: Floats | None = None  # rows of encounters; Ginis, largest shares, the meter's values


class _Entry(NamedTuple):
    """An entry of the history holds enough to find the Gini and the largest share later."""

    encounters: int
    sample: Floats
    richest: Floats


class CensusCollector:
    """This `Economy.collector` keeps snapshots of one reading, in memory that does not grow."""

    def __init__(self, economy: Economy) -> None:
        self._economy = economy
        self._dependence = economy.configuration.dependence
        self._seen = 0  # the economy's count of encounters at the last snapshot
        self._keeping = False
        self._history: list[_Entry] = []
        self._kept: dict[int, Floats] = {}  # snapshots by their slot, in order

    def note_start(self, holdings: Floats) -> None:
        self._history = [self._entry(holdings)]

    def begin(self) -> None:
        """Start keeping snapshots for the census, now that the economy is in equilibrium."""
        self._keeping = True
        self._slot = 1  # the length of a slot of time, in encounters
        self._seen = self._first = self._economy.encounters

    def __call__(self, snapshots: Floats) -> None:
        now = self._economy.encounters
        if not self._history or now >= _STRIDE * self._history[-1].encounters:
            self._history.append(self._entry(snapshots[-1]))
        if self._keeping and now > self._seen:
            self._keep(snapshots, self._seen - self._first, now - self._first)
        self._seen = now

    def _entry(self, holdings: Floats) -> _Entry:
        stride = math.ceil(len(holdings) / _FOLLOWED)
        some = holdings[::stride].copy()
        rich = some if len(some) == len(holdings) else np.array([[x.max() for x in holdings.T]])
        return _Entry(self._economy.encounters, some, rich)

    def _affordable(self, encounters: int) -> float:
        """Return how many snapshots the census of a reading this long can afford."""
        agents = len(self._economy.holdings)
        if self._economy.pace.expensive:
            return max(_AMPLE_HOLDINGS / agents, _AMPLE_SNAPSHOTS)
        holdings = _HOLDINGS * max(1, encounters / _BRIEF_ENCOUNTERS) ** 0.5
        return min(holdings, _MOST_HOLDINGS) / agents

    def _wanted(self, encounters: int) -> int:
        """Return how many snapshots the census of a reading this long takes."""
        count = self._affordable(encounters)
        if self._dependence.interchangeable:
            return min(max(int(count), 2), _MOST_SNAPSHOTS)
        # Agents who differ are compared with themselves by quarters of the run, which takes more.
        return min(max(int(1.5 * count), 2), _MOST_SNAPSHOTS // 2) // 2 * 4

    def _keep(self, snapshots: Floats, start: int, end: int) -> None:
        """Keep one snapshot in each slot of time. Slots double when there are too many."""
        while end > 2 * self._wanted(end) * self._slot:
            self._slot *= 2
            self._kept = {slot // 2: kept for slot, kept in self._kept.items()}
        count, index = len(snapshots), 0
        while index < count:
            slot = (start + (end - start) * (index + 1) // count - 1) // self._slot
            if slot not in self._kept:
                self._kept[slot] = snapshots[index].astype(np.float32)
            index = max(index + 1, ((slot + 1) * self._slot - start) * count // (end - start))

    def chosen(self) -> Floats:
        """Return the snapshots for the census, which are spread evenly over the reading."""
        kept = list(self._kept.values())
        count = min(len(kept), self._wanted(self._seen - self._first))
        return np.array([kept[(2 * k + 1) * len(kept) // (2 * count)] for k in range(count)])

    def census(self) -> AgentSummary:
        """Summarise the agents' holdings during a sound reading."""
        if not self._kept:
            return AgentSummary()
        inequality, fluctuation = census_of(self.chosen(), self._dependence)
        return AgentSummary(inequality, None if fluctuation is None else np.vstack(fluctuation))

    def history(self, trace: Floats | None = None) -> Floats:
        """Return the rows of `AgentSummary.history`, with any `trace` from `Meter.trace`."""
        holdings = self._economy.holdings
        width = holdings.shape[1]
        stride = max(1, math.ceil(len(self._history) / _ENTRIES))
        entries = [*self._history[::stride], self._entry(holdings)]
        if trace is None:
            trace = np.empty((0, 1 + width))
        encounters, some, rich = zip(*entries, strict=True)
        rows = np.full((len(entries) + len(trace), 1 + 3 * width), np.nan, np.float32)
        with np.errstate(all="ignore"):
            ranked = np.sort([sample.T for sample in some])
            largest = ranked[..., -1] if len(some[0]) == len(holdings) else np.vstack(rich)
            shares = largest / holdings.sum(axis=0)
            rows[: len(entries), : 1 + 2 * width] = np.c_[encounters, gini(ranked), shares]
            rows[len(entries) :, [0, *range(-width, 0)]] = trace
        return rows
