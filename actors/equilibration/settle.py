"""Bring an economy to its steady state: from where it stands, or from a very unequal start.

An economy with rules of its own also runs beside a twin, which is a copy from the other start,
until the two agree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from actors.economies.base import Capacity, Economy
from actors.equilibration.burn_in import equilibrate
from actors.equilibration.starts import equal_start, unequal_start
from actors.equilibration.timescales import Timescales
from actors.equilibration.twins import bearable_start, compare_starts
from analysis.arrays import Floats

_MODEST = 8.0  # times the mean holding: no utility may overflow below twice this


class Settling(NamedTuple):
    """This runs one burn-in. Its methods raise Unsound if the budget reaches no steady state."""

    economy: Economy
    totals: Floats
    random: np.random.Generator  # for the starts
    precision: float
    budget: float
    begin: Callable[[Floats], None]  # starts the economy again from these holdings

    def from_where_it_stands(self) -> Timescales:
        times = self._equilibrate()
        twin = self.economy.twin()
        if twin is None:
            return times
        unequal = bearable_start(self.economy, twin, times, self.totals, self.random, np.inf)
        return compare_starts(self.economy, twin.economy, unequal, times, self.budget)

    def from_an_unequal_start(self) -> Timescales:
        try:
            return self._from_unequal(np.inf)
        except FloatingPointError:  # a utility need not be sound at fortunes that never arise
            return self._from_unequal(_MODEST)

    def _from_unequal(self, most: float) -> Timescales:
        """Settle from an unequal start, in which no agent has over `most` times the mean."""
        economy, configuration = self.economy, self.economy.configuration
        twin = economy.twin()
        if twin is None:
            self.begin(unequal_start(configuration, self.totals, self.random, most))
            return self._equilibrate()
        equal = equal_start(configuration, self.totals, self.random)
        if twin.capacity is Capacity.STATED:
            unequal = unequal_start(configuration, self.totals, self.random, most)
        else:  # the economy must first show what its agents can hold
            self.begin(equal)
            times = self._equilibrate()
            unequal = bearable_start(economy, twin, times, self.totals, self.random, most)
        self.begin(unequal)
        return compare_starts(economy, twin.economy, equal, self._equilibrate(), self.budget)

    def _equilibrate(self) -> Timescales:
        return equilibrate(self.economy, self.precision, self.budget)
