"""What the two meters share: their Cobb-Douglas agents, and their record of flows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from actors.arrays import Floats
from actors.economies.base import Economy
from actors.kernels.gauge import Probe
from actors.kinds.base import Factor
from actors.kinds.cobb_douglas import CobbDouglas
from actors.meters import errors
from actors.rules import Party, Rules

FLOWS_PER_CHUNK = 16384
_FEWEST_AGENTS_TO_COMPARE = 30


@dataclass(frozen=True)
class MeterDesign:
    exponent: float = 2.0
    agents: int = 64
    method: Literal["simulated", "balance"] = "simulated"
    price_limits: bool = False


class Estimate(NamedTuple):
    values: Floats
    covariance: Floats
    drift: float  # between the halves of the run, in standard errors


class Meter(ABC):
    """A meter's utility is the product of x^(exponent - 1) exp(-tilt x) over the goods.

    At values nu its agents hold exponent / (nu + tilt) on average, which is what it reads.
    """

    def __init__(self, design: MeterDesign, economy: Economy, rows: int) -> None:
        self.design, self.economy = design, economy
        self.width = economy.holdings.shape[1]
        self.encounters = self.samples = 0
        self.tilt: Floats = np.zeros(self.width)
        self._rules = Rules()
        columns = 1 + 3 * self.width
        self._flows = np.zeros((rows, columns))
        self._sums = np.zeros((len(economy.holdings), columns))
        self._held, self._met, self._gained = (
            slice(1 + k * self.width, 1 + (k + 1) * self.width) for k in range(3)
        )

    def _attach(self, tilt: Floats, banded: bool) -> None:
        self.tilt = tilt
        own = Party(CobbDouglas(count=1), [Factor(self.design.exponent, slope=-t) for t in tilt])
        deals = self.economy.deals_with(own, self._rules, banded)
        self._probe = Probe(deals, self.economy.group_of, self._flows, self._sums)

    def clear(self) -> None:
        """Forget what has been sampled."""
        self._sums[:] = self.samples = 0
        self._gram = np.zeros((self._flows.shape[1],) * 2)
        self._series = errors.Series()
        self._first_encounter = self.economy.encounters

    def _tally(self, steps: Floats, flows: int) -> None:
        self._gram += self._flows.T @ self._flows
        self._series.add(steps)
        self.samples += flows
        self.encounters += flows

    def _regression(self) -> tuple[Floats, Floats]:
        """The slopes of the gain on both agents' holdings, and the covariance that they explain."""
        means = self._gram[0] / self._gram[0, 0]
        spread = self._gram / self._gram[0, 0] - np.outer(means, means)
        causes = slice(self._held.start, self._met.stop)
        scale = means[causes][:, None]
        slopes = np.linalg.lstsq(
            spread[causes, causes] / scale / scale.T, spread[causes, self._gained] / scale, 1e-12
        )[0]
        return slopes / scale, spread[self._gained, causes] @ (slopes / scale)

    def response(self) -> Floats:
        """How the meter's mean gain depends on its mean holdings, as rows of d gain / d holding."""
        return self._regression()[0][self.width :]

    def _flow_covariance(self) -> Floats:
        return errors.across_agents(self._sums, self.economy.group_of)

    @abstractmethod
    def sample(self, spacing: float, wanted: float = 0) -> None:
        """Take a chunk of the flows wanted, with `spacing` encounters in the economy for each."""

    def forecast(self, precision: float, natural: Floats) -> float:
        """How many samples this precision will take at least. It spares checks of the error."""
        return 0.0

    def recentre(self, estimate: Estimate, precision: float) -> bool:
        """Say whether the meter has had to discard its samples and start again."""
        return False

    @abstractmethod
    def _holdings(self, rows: Floats) -> Floats:
        """The meter's mean holdings at balance, as rows of the series show them."""

    @property
    def mean_holdings(self) -> Floats:
        return self._holdings(self._series.mean)

    def estimate(self, memory: float) -> Estimate:
        """The values. `memory` is how many encounters the economy takes to forget its state."""
        series, economy = self._holdings(self._series.batches), self.economy
        covariance = errors.along_time(series) * self._series.share_batched
        slow = memory > (economy.encounters - self._first_encounter) / 30
        enough = len(self._sums) >= _FEWEST_AGENTS_TO_COMPARE + len(economy.design.groups)
        if enough and (slow or economy.design.constrained):
            to_holdings = np.linalg.inv(self.response())
            across = to_holdings.T @ self._flow_covariance() @ to_holdings
            covariance = errors.larger(covariance, across)
        holdings = self.mean_holdings
        rates = self.design.exponent / holdings
        sensitivity = np.outer(rates / holdings, rates / holdings)
        return Estimate(
            rates - self.tilt, covariance * sensitivity, errors.drift(series, covariance)
        )
