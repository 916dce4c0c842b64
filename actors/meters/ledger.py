"""A meter's record of flows, and the covariance of its reading.

That is the widest, in each direction, of the estimates that apply. A mode of the economy that is
slow beside the run escapes the meter's series. It does not escape the scatter across agents,
provided that they are many and that each has the mode by itself. Otherwise it is looked for in a
few long batches, where it stands out from the meter's own noise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.economies.base import Economy, runs_code
from actors.equilibration.timescales import Timescales
from analysis.arrays import Floats
from analysis.estimators.control_variates import control_variates
from analysis.estimators.covariance import cluster_covariance, long_run_covariance, widest
from analysis.estimators.resampling import BatchMeans, batch_means

# Without detailed balance the steady state is no product over the agents. Under a band, the sum of
# anchored agents' slow modes varies 1.06 to 1.18 times as much as their scatter shows.
_CORRELATED = 1.2

LONG_RUN = 200  # autocorrelation times, over which a series gives its own error without bias
_FEWEST_AGENTS = 30  # agents, beyond one for each group, whose scatter gives a covariance
_LONG_BATCHES = 32  # the batches in which a slow mode is looked for


class Slopes(NamedTuple):
    """These are the slopes of the meter's gain on both agents' holdings, with a row for each."""

    on_held: Floats
    on_met: Floats
    unexplained: Floats  # the covariance that is left


class FlowLedger:
    """A ledger adds up the flows between a meter and an economy, and regresses the meter's gain.

    `kernels.loops.meter_state` writes `flows` and `sums`. Only `flows` are regressed.
    """

    def __init__(self, group_of: NDArray[np.uint8], width: int, rows: int) -> None:
        self._width = width
        self.starts = np.searchsorted(group_of, np.arange(int(group_of[-1]) + 1, dtype=np.uint8))
        self.flows = np.empty((1 + 3 * width, rows))
        self.sums = np.empty((1 + 3 * width, len(group_of)))
        self.clear()

    def clear(self) -> None:
        self.sums[:] = self.samples = self.marked = 0
        self.series = BatchMeans()
        self._gram = np.zeros((3 * self._width,) * 2)
        self._counts = np.zeros(len(self.starts))
        self._totals = np.zeros((len(self.starts), 3 * self._width))
        self._regression: Slopes | None = None

    def enter(self, steps: Floats, samples: int, enough: float) -> None:
        """Take in a kernel's work: this many flows, whose means by step are `steps`. They join the
        regression until it has `enough`."""
        self.series.add(steps)
        self.samples += samples
        if self._counts.sum() < enough:
            groups, flows = self.flows[0, :samples], self.flows[1:, :samples]
            member = (np.arange(float(len(self.starts)))[:, None] == groups).astype(float)
            self._gram += flows @ flows.T
            self._totals += member @ flows.T
            self._counts += member.sum(axis=1)
            self._regression = None

    def mark(self) -> None:
        """Note the flows so far as the early part of the run."""
        self._early = self.sums.copy()
        self.marked = self.samples

    def _regress(self, totals: Floats, counts: Floats) -> Slopes:
        """Regress the gain on the holdings, about the means that these totals and counts give."""
        width = self._width
        flows = counts.sum()
        spread = (self._gram - totals.T @ (totals / np.maximum(counts, 1)[:, None])) / flows
        slopes, left = control_variates(spread, 2 * width)
        return Slopes(slopes[:width], slopes[width:], left)

    @property
    def regression(self) -> Slopes:
        if self._regression is None:
            pooled = self._totals.sum(axis=0, keepdims=True), self._counts.sum(keepdims=True)
            self._regression = self._regress(*pooled)
        return self._regression

    def of_holdings(self, covariance: Floats) -> Floats:
        """Turn a covariance of the gain into that of the meter's holdings at balance."""
        inverse = np.linalg.inv(self.regression.on_met)
        return inverse.T @ covariance @ inverse

    def across_agents(self, short: bool, alike: bool, correlated: bool) -> Floats:
        """Return the cluster-robust covariance of the mean gain, with each agent as a cluster.

        The agents of a large economy are nearly independent, so this shows the noise of every
        mode that each has by itself, however slow. The control variates are taken out by the slopes
        of single flows. Slopes of the agents' means would take out much of the slow mode too.

        Agents who have traded are correlated: what one loses the other keeps, so their sum forgets
        at as little as half the rate of each. In a run too `short` for its series to show that,
        what the agents forget between its two parts is counted twice, but for the noise of draws.
        Without detailed balance, what they do not forget is `correlated` too.

        Unless the agents of each group are `alike`, lasting differences between them are no noise,
        so each is compared only with itself, between the two parts.
        """
        within = self._regress(self._totals, self._counts)
        weights = np.vstack([-within.on_held, -within.on_met, np.eye(self._width)]).T
        agents = self.sums.shape[1]
        totals = np.add.reduceat(self.sums, self.starts, axis=1)
        means = weights @ totals[1:] / np.maximum(totals[0], 1)
        means = np.repeat(means, np.diff([*self.starts, agents]), axis=1)

        def scatter(sums: Floats) -> Floats:
            residuals = weights @ sums[1:] - sums[0] * means
            return cluster_covariance(residuals.T, len(self.starts) + self._width)

        whole = scatter(self.sums)
        share = self.marked / self.samples
        if (short or not alike) and 0 < share < 1:
            forgotten = scatter(self._early - share * self.sums) / (share * (1 - share))
            if not alike:
                whole = forgotten
            if short:
                draws = within.unexplained * self.samples
                lasting = whole + forgotten - 2 * draws
                whole = draws + (_CORRELATED if correlated else 1) * lasting
        return whole / self.samples**2


def many_agents(economy: Economy) -> bool:
    """Whether there are enough agents for their scatter to give a covariance."""
    return len(economy.holdings) >= _FEWEST_AGENTS + len(economy.groups)


def _agents_show_every_mode(economy: Economy, times: Timescales) -> bool:
    """Whether the agents are many independent copies of whatever is slow.

    They are not where whole regions or groups relax together, as under a user's code they may.
    """
    return many_agents(economy) and not times.span and not runs_code(economy.configuration)


def covariance_of(
    series: Floats, ledger: FlowLedger, economy: Economy, times: Timescales, run: float
) -> Floats:
    """Return the covariance of the mean of `series`.

    The series is the meter's holdings at balance, over `run` encounters of the economy.
    """
    covariance = long_run_covariance(series) / ledger.series.size
    if many_agents(economy):
        short = run < LONG_RUN * times.autocorrelation
        alike = economy.configuration.preferences.uniform
        across = ledger.across_agents(short, alike, correlated=not economy.configuration.reversible)
        covariance = widest(covariance, ledger.of_holdings(across))
    if _agents_show_every_mode(economy, times):
        return covariance
    batches = batch_means(series, _LONG_BATCHES)
    coarse = long_run_covariance(batches) * (len(series) // len(batches)) / ledger.series.size
    return widest(covariance, coarse)
