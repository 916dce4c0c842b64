"""The samples that reweighting keeps of one point. Holdings are counted from the floor."""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.covariance import long_run_covariance, widest
from analysis.estimators.resampling import batch_means
from analysis.holdings.steady_state import bounded
from analysis.reweighting.sampling.features import SHIFT
from analysis.reweighting.sampling.tally import Tallier, Tally, by_agent, by_group

PERSISTENT = 3.0  # standard errors of `persistence`, past which agents are taken to differ
# A block of so many integrated autocorrelation times hides under a tenth of its mean's variance.
BLOCK_TIMES = 5
_LONG_BATCHES = 32


class Samples(NamedTuple):
    groups: Tally
    agents: Tally | None  # unless the agents of each group are known to be alike
    persistence: float

    def to_bytes(self) -> bytes:
        tallies = {"groups": self.groups, "agents": self.agents or ()}
        arrays = {f"{name}{k}": x for name, tally in tallies.items() for k, x in enumerate(tally)}
        np.savez(file := io.BytesIO(), persistence=self.persistence, **arrays)  # type: ignore[arg-type]
        return file.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Samples":
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:

            def tally(name: str) -> Tally:
                return Tally(*(arrays[f"{name}{k}"] for k in range(len(Tally._fields))))

            agents = tally("agents") if "agents0" in arrays else None
            return cls(tally("groups"), agents, float(arrays["persistence"]))


def persistence(early: Floats, late: Floats, counts: Sequence[int]) -> float:
    """How far the same agents of a group are the richer ones in two spells, in standard errors.

    It is their correlation, times the root of their number.

    Parameters
    ----------
    early, late : arrays of shape (agents, goods), each agent's mean in spells that are far apart
    counts : the agents in each group
    """
    first, second = (
        np.vstack([part - part.mean(axis=0) for part in np.split(x, np.cumsum(counts)[:-1])])
        for x in (early, late)
    )
    norms = np.linalg.norm(first, axis=0) * np.linalg.norm(second, axis=0) + 1e-300
    return float(((first * second).sum(axis=0) / norms).max() * (len(first) - len(counts)) ** 0.5)


def mean_log_deviation(snapshots: Floats) -> Floats:
    """For each time and good, the mean log deviation of holdings, which is an index of inequality.

    A quarter of the mean is added to each holding, so that some may be nothing.
    """
    relative = snapshots / snapshots[0].mean(axis=0)
    return (
        -np.ones(snapshots.shape[1]) @ np.log((relative + SHIFT) / (1 + SHIFT)) / snapshots.shape[1]
    )


def rough_values(series: Floats, mean: Floats, rows: float) -> tuple[Floats, Floats]:
    """About the values of like power-law agents with this spread, and their covariance.

    They need no other point, so they serve to compare replicas and to judge how long to run. The
    values that a grid then gives have 0.6 to 1 times their relative error.

    Parameters
    ----------
    series : rows of `mean_log_deviation`, or means of batches of them
    mean : the mean holding of each good
    rows : the length of the whole run, in rows of the series
    """
    spread = series.mean(axis=0) + 1e-30
    values = 1 / (2 * (1 + SHIFT) ** 2 * spread * mean)
    changes = series * values / spread
    batches = batch_means(changes, _LONG_BATCHES)
    coarse = long_run_covariance(batches) * (len(changes) // len(batches))
    return values, widest(long_run_covariance(changes), coarse) / rows


class SampleCollector:
    """Is shown snapshots, block by block.

    Parameters
    ----------
    counts : the agents in each group
    alike : whether the agents of each group are known to have one utility
    """

    def __init__(
        self, counts: Sequence[int], alike: bool, blocks: int, random: np.random.Generator
    ) -> None:
        self._counts, self._blocks = counts, blocks
        strata = [by_group(counts)] + [by_agent(sum(counts))] * (not alike)
        self._talliers = [Tallier(rows, blocks, random) for rows in strata]
        self._spells: list[Floats | float] = [0.0, 0.0]

    def add(self, block: int, snapshots: Floats) -> None:
        for tallier in self._talliers:
            tallier.add(block, snapshots)
        if len(self._talliers) > 1 and abs(2 * block + 1 - self._blocks) > 1:  # leaving a gap
            self._spells[2 * block >= self._blocks] += bounded(snapshots).sum(axis=0)

    @property
    def persistence(self) -> float:
        early, late = map(np.asarray, self._spells)
        return persistence(early, late, self._counts) if early.ndim else 0.0

    def samples(self) -> Samples:
        groups, *agents = (tallier.tally() for tallier in self._talliers)
        return Samples(groups, agents[0] if agents else None, self.persistence)
