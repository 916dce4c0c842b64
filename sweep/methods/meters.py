"""Reading with a meter, whose agents trade with the economy's by their stated utilities."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar, Literal

import pandas as pd

from actors.economies.base import Configuration
from actors.equilibration.settle import Start
from actors.meters.sampler import NewSampler
from actors.meters.to_precision import BalanceSampler, SimulatedSampler
from actors.tasks.reading import Purpose, Series
from analysis.analyse import Measured
from analysis.verdicts import METER_TESTS, ONE_METER_TESTS
from analysis.verdicts.base import Run, Test
from sweep.methods.base import Method


class _WithAMeter(Method):
    sampled_by: ClassVar[type[SimulatedSampler]]

    def check(self, economy: Configuration, points: int) -> None:
        if self.second_exponent == self.exponent:
            raise ValueError("meter.second_exponent: it equals meter.exponent; give another")
        unstated = "an economy with no [[agents]], by whose utility they would meet it"
        for unreadable, what in (
            (not economy.preferences.groups, unstated),
            (economy.population.whole.any(), "holdings in whole units"),
            (economy.population.zero.any(), "holdings whose floor is not 0"),
        ):
            if unreadable:
                raise ValueError(
                    f"meter.method: the {self.method} meter cannot read {what}; use meter.method = "
                    '"reweighting"'
                )

    @property
    def checks(self) -> list[Series]:
        """A meter whose exponent is far enough from the first's to show a dependence."""
        other = self.exponent * 2.5 if self.exponent <= 4 else self.exponent / 2.5
        return [] if self.second_exponent else [Series(Purpose.METER_CHECK, 0, Start.EQUAL, other)]

    def sampler(self) -> NewSampler:
        return partial(self.sampled_by, agents=self.agents, price_limits=self.price_limits)

    @property
    def tests(self) -> Sequence[Test]:
        return METER_TESTS if self.second_exponent else ONE_METER_TESTS

    def estimate(
        self, table: pd.DataFrame, run: Run, economy: Configuration, precision: float
    ) -> Measured:
        return Measured(table, run)

    def blind(self, economy: Configuration) -> bool:
        return economy.blind


class Simulated(_WithAMeter):
    method: Literal["simulated"] = "simulated"
    sampled_by = SimulatedSampler


class Balance(_WithAMeter):
    method: Literal["balance"] = "balance"
    sampled_by = BalanceSampler
