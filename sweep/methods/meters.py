"""Reading with a meter, whose agents trade with the economy's by their stated utilities."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal

import pandas as pd

from actors.economies.base import Configuration
from actors.equilibration.settle import Start
from actors.kernels.jit import Kernel
from actors.kernels.loops.balance_meter import run_balance_meter
from actors.kernels.loops.simulated_meter import run_meter_in_waves, run_simulated_meter
from actors.meters.sampler import NewSampler
from actors.meters.to_precision import BalanceSampler, SimulatedSampler, TiltedSampler
from actors.reading import Purpose, Series
from analysis.analyse import Measured
from analysis.verdicts import METER_TESTS, ONE_METER_TESTS, meters
from analysis.verdicts.base import OtherMeter, Run, Test
from sweep.methods.base import Check, Method, Taken

# As multiples of each value.
_TILTS = {Purpose.TILT_CHECK: 1, Purpose.STRONG_TILT_CHECK: 4, Purpose.STRONGEST_TILT_CHECK: 16}


class _WithAMeter(Method):
    sampled_by: ClassVar[type[SimulatedSampler]]

    def check(self, economy: Configuration, points: int) -> None:
        if self.second_exponent == self.exponent:
            raise ValueError("meter.second_exponent: it equals meter.exponent; give another")
        if what := economy.beyond_utilities:
            raise ValueError(
                f"meter.method: the {self.method} meter cannot read an economy with {what}; use "
                'meter.method = "reweighting"'
            )

    def obeys_bands(self, economy: Configuration) -> bool:
        return self.price_limits and economy.bands is not None

    def is_exempt(self, economy: Configuration) -> bool:
        return not self.price_limits and economy.bands is not None

    def checks(self, economy: Configuration) -> list[Check]:
        """A meter whose exponent is far from the first's, and meters with tilts.

        A larger exponent makes a tilt less telling, so each differs in one way alone. A parameter
        can be tuned until any one tilt agrees, so an economy that need not pass gets several.
        """
        other = self.exponent * 2.5 if self.exponent <= 4 else self.exponent / 2.5
        name = meters.TEST.name
        second = Check(Series(Purpose.METER_CHECK, 0, Start.EQUAL, other), name)
        purposes = [Purpose.TILT_CHECK] if self.reversible(economy) else list(_TILTS)
        tilted = [
            Check(Series(x, 0, Start.EQUAL, self.exponent), name, dear=True) for x in purposes
        ]
        return tilted if self.second_exponent else [second, *tilted]

    def sampler(self, purpose: Purpose) -> NewSampler:
        tilt = _TILTS.get(purpose, 0)
        sampler = TiltedSampler if tilt else self.sampled_by
        return partial(sampler, agents=self.agents, price_limits=self.price_limits, tilted=tilt)

    def kernels(self, economy: Configuration) -> tuple[Kernel, ...]:
        custom = economy.preferences.runs_code
        return run_balance_meter, run_meter_in_waves if custom else run_simulated_meter

    @property
    def tests(self) -> Sequence[Test]:
        return METER_TESTS if self.second_exponent else ONE_METER_TESTS

    def estimate(
        self,
        table: pd.DataFrame,
        run: Run,
        others: Sequence[Taken],
        economy: Configuration,
        precision: float,
    ) -> Measured:
        banded = self.obeys_bands(economy)

        def other_meter(taken: Taken) -> OtherMeter:
            tilt = _TILTS.get(taken.series.purpose, 0)
            if tilt:
                by = "as much as" if tilt == 1 else f"{tilt} times"
                words = f"a meter that is tilted by {by} each value"
                return OtherMeter(taken.table, words, tilt, banded)
            words = f"exponent {taken.series.exponent:g} in place of {self.exponent:g}"
            return OtherMeter(taken.table, words, banded=banded)

        others_read = [other_meter(taken) for taken in others]
        return Measured(table, replace(run, other_meters=others_read))

    def blind(self, economy: Configuration) -> bool:
        return economy.blind


class Simulated(_WithAMeter):
    method: Literal["simulated"] = "simulated"
    sampled_by = SimulatedSampler
    described = (
        "Each value was read from the mean holdings of a meter of {agents} Cobb-Douglas agents "
        "with exponent {exponent:g}, which traded with the economy at fixed totals."
    )


class Balance(_WithAMeter):
    method: Literal["balance"] = "balance"
    sampled_by = BalanceSampler
    described = (
        "Each value was read by solving for the state of a Cobb-Douglas meter, with exponent "
        "{exponent:g}, to which the economy's agents would on average pass nothing."
    )
