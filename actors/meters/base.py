"""What the two meters share: their Cobb-Douglas agents, and how flows become a reading.

A flow is the record of one encounter with the meter. It has what the partner `held`, less the
economy's mean, the holdings of the meter agent that it `met`, and what that agent `gained`. A step
is the mean of a batch of flows.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from actors.economies.base import Economy, group_rules
from actors.equilibration.timescales import Timescales
from actors.kernels.loops.meter_state import FLOW_BUFFER, MeterState
from actors.kinds.base import Factor
from actors.kinds.cobb_douglas import CobbDouglas
from actors.meters.ledger import FlowLedger, covariance_of
from actors.meters.sampler import MARGIN
from actors.pair_rules import GroupRules, Rules
from analysis.arrays import Floats

REGRESSED = 8064  # flows regressed in each chunk; rows of 8192 would share lines of the cache
LONGEST_CHUNK = 65536  # flows in one call of a kernel; long chunks keep Python out of the way
FEWEST_SNAPSHOTS = 100  # for a series of them to give its own error
_SPELLS = 24  # points on a trace
_SPACING, _PILOT_SPACING = 0.5, 0.1  # encounters in the economy for each with the meter


@dataclass(frozen=True)
class MeterSettings:
    exponent: float = 2.0
    agents: int = 64
    banded: bool = False  # whether the economy has price bands, and the meter obeys them
    tilted: float = 0  # by this multiple of each value, whether or not it needs a tilt to rest


class MeterReading(NamedTuple):
    values: Floats
    covariance: Floats


class Meter(ABC):
    """A meter trades with an economy, and reads its values from where that trade balances.

    A meter's utility is the product of x^(exponent - 1) exp(-tilt x) over the goods.
    At values nu its agents hold exponent / (nu + tilt) on average, which is what it reads.
    """

    # A reading is to cover `cover` of the economy's autocorrelation times, as far as that takes no
    # more than `most_spacing` encounters in the economy for each encounter with the meter.
    cover: int
    most_spacing: float

    def __init__(self, settings: MeterSettings, economy: Economy, rows: int) -> None:
        self.settings, self.economy = settings, economy
        self.width = economy.holdings.shape[1]
        self.encounters = 0
        self.tilt: Floats = np.zeros(self.width)
        # A tilted meter's flow is not linear in the holdings, so it needs them to move.
        self.reuse = 1.0 if settings.tilted else economy.pace.reuse
        self.least_spacing = _SPACING / self.reuse
        self._rules = Rules()
        self._ledger = FlowLedger(economy.population.group_of, self.width, rows)

    def _attach(self, tilt: Floats, cancelling: bool) -> None:
        """Write the rules by which the economy's agents meet a meter with this tilt.

        With `cancelling`, a drawn trade is undone if its price is outside the agent's band.
        """
        self.tilt = tilt
        factors = [Factor(self.settings.exponent, slope=-t) for t in tilt]
        # Metropolis steps would change each group's rate of trade, which matters under bands.
        own = GroupRules(CobbDouglas(count=1), factors, reversible=not self.settings.banded)
        configuration = self.economy.configuration
        bands = configuration.preferences.bands if cancelling else None
        pair_rules = self._rules.pair_rules(group_rules(configuration), [own], bands).ravel()
        self._rules.fit_proposals(self.economy.holdings.mean(axis=0))
        ledger = self._ledger
        buffer = np.zeros(1, FLOW_BUFFER)
        self._state = MeterState(
            pair_rules, self.economy.population.group_of, ledger.flows, ledger.sums, buffer
        )

    @property
    def spent(self) -> int:
        """The encounters so far, with this meter and in the economy."""
        return self.encounters + self.economy.encounters

    @property
    def samples(self) -> int:
        return self._ledger.samples

    def clear(self) -> None:
        """Forget what has been sampled."""
        self._ledger.clear()
        self._first_encounter = self.economy.encounters

    def pilot(self, wanted: float = 0) -> None:
        """Take flows that serve to place the meter, for which the economy need hardly move."""
        self.sample(_PILOT_SPACING / self.reuse, wanted)

    def sample(self, spacing: float, wanted: float = 0) -> None:
        """Take a chunk of the flows wanted, with `spacing` encounters in the economy for each.

        A chunk ends at the middle of the run, so that its halves can be compared.
        """
        ledger = self._ledger
        middle = (ledger.samples + wanted) / 2
        early = ledger.samples < middle / 2
        if not early and abs(ledger.samples - middle) < abs(ledger.marked - middle):
            ledger.mark()
        steps, flows = self._take(spacing, wanted - middle if early else wanted)
        ledger.enter(steps, flows, self._enough_to_regress)
        self.encounters += flows

    @abstractmethod
    def _take(self, spacing: float, wanted: float) -> tuple[Floats, int]:
        """Run a kernel. Give each step's mean flows, with `held` less the economy's mean holdings,
        and the count of flows."""

    @property
    def fewest(self) -> float:
        """The samples to take before their error can be trusted."""
        return FEWEST_SNAPSHOTS * len(self.economy.holdings)

    @property
    def _enough_to_regress(self) -> float:
        return math.inf

    def forecast(self, precision: float) -> float:
        """Estimate the fewest samples that this precision takes, from the noise so far."""
        holdings = self.mean_holdings
        rates = self.settings.exponent / holdings
        allowed = precision * self.scale(rates - self.tilt) * holdings / rates
        noise = np.diag(self._ledger.of_holdings(self._ledger.regression.unexplained))
        return MARGIN * float(np.max(noise / allowed**2))

    def planned(self, precision: float) -> float:
        """Return the number of samples to aim for before the error is first looked at."""
        return self.forecast(precision)

    def scale(self, values: Floats) -> Floats:
        """Return what a precision is a share of: a value, or one over the mean holding if larger.

        A tilted meter's departure and its noise grow with its tilt, and so does this.
        """
        size = np.maximum(np.abs(values), 1 / self.economy.holdings.mean(axis=0))
        return max(self.settings.tilted, 1) * size

    def recentre(self, estimate: MeterReading, precision: float) -> bool:
        """Say whether the meter has had to discard its samples and start again."""
        return False

    def _holdings(self, steps: Floats) -> Floats:
        """Return the meter's holdings at balance, as each step shows them.

        That is what it held, less the excess that its gain reveals, allowing for which partners it
        happened to meet.

        These are control variates: at rest, the gain has a mean of zero, and so has what its
        partners held less the economy's mean holding.
        """
        held, met, gained = (steps[..., k * self.width : (k + 1) * self.width] for k in range(3))
        slopes = self._ledger.regression
        return met - (gained - held @ slopes.on_held) @ np.linalg.inv(slopes.on_met)

    @property
    def mean_holdings(self) -> Floats:
        return self._holdings(self._ledger.series.mean)

    def _shown(self, steps: Floats) -> Floats:
        """Return the holdings to draw in a trace, which may be far from rest."""
        return self._holdings(steps)

    def trace(self) -> Floats:
        """Return rows of the economy's encounters and the values, over spells of the sampling."""
        batches = self._shown(self._ledger.series.batches)
        spells = np.array_split(batches, min(_SPELLS, len(batches)))
        held = [spell.mean(axis=0) for spell in spells]
        times = np.linspace(self._first_encounter, self.economy.encounters, len(held) + 1)[1:]
        with np.errstate(all="ignore"):
            return np.column_stack([times, self.settings.exponent / np.array(held) - self.tilt])

    def estimate(self, times: Timescales) -> MeterReading:
        """Return the values that the samples so far give, with their covariance."""
        series = self._holdings(self._ledger.series.batches)
        run = self.economy.encounters - self._first_encounter
        covariance = covariance_of(series, self._ledger, self.economy, times, run)
        holdings = self.mean_holdings
        rates = self.settings.exponent / holdings
        slopes = np.outer(rates / holdings, rates / holdings)  # the delta method
        return MeterReading(rates - self.tilt, covariance * slopes)


def whole(wanted: float, unit: int, most: int) -> int:
    """Count the units that cover `wanted` without passing `most`, but return at least 1."""
    return max(1, min(math.ceil(wanted / unit), most // unit))
