"""Reading with a meter, whose agents trade with the economy's by their stated utilities."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import pandas as pd
from pydantic import Field

from actors.economies.base import Configuration, insensitive_to_dynamics, why_no_meter
from actors.equilibration.starts import Start
from actors.kernels.jit import Kernel
from actors.kernels.loops.balance_meter import run_balance_meter
from actors.kernels.loops.simulated_meter import run_meter_in_waves, run_simulated_meter
from actors.kinds.base import Exponent
from actors.meters.sampler import NewSampler
from actors.meters.to_precision import BalanceSampler, SimulatedSampler, TiltedSampler
from actors.reading import FIRST_CHECK, Series
from actors.section import Flag, Whole
from analysis.analyse import Measured
from analysis.battery import METER_TESTS, METERS, Test
from analysis.verdicts.evidence import OtherMeter, Run
from sweep import limits
from sweep.methods.base import Check, Method, Taken

SECOND_METER = FIRST_CHECK  # the number of its series
# The tilt of each tilted meter, as a multiple of each value, by the number of its series.
TILTS = {FIRST_CHECK + 2: 1, FIRST_CHECK + 4: 4, FIRST_CHECK + 5: 16}


class _WithAMeter(Method):
    """What the simulated and the balance meter share: their keys, their checks and their tests."""

    second_exponent: Exponent | None = None
    agents: Annotated[Whole, Field(ge=2, le=limits.METER_AGENTS)] = 64
    price_limits: Flag = True

    by_utilities = True
    sampled_by: ClassVar[type[SimulatedSampler]]

    def identity(self, economy: Configuration) -> dict[str, Any]:
        """A second meter only adds readings, and `price_limits` does nothing without bands."""
        keys = super().identity(economy)
        keys.pop("second_exponent", None)
        return keys | {"agents": self.agents, "price_limits": self.obeys_bands(economy)}

    def check(self, economy: Configuration, points: int) -> None:
        if self.second_exponent == self.exponent:
            raise ValueError("meter.second_exponent: it equals meter.exponent; give another")
        obstacle = why_no_meter(economy)
        if obstacle:
            raise ValueError(
                f"meter.method: the {self.method} meter cannot read an economy with {obstacle}; "
                'use meter.method = "reweighting"'
            )

    def sampler(self, economy: Configuration) -> NewSampler:
        return self._sampler(self.sampled_by, tilt=0)

    def _sampler(self, kind: type[SimulatedSampler], tilt: int) -> NewSampler:
        return partial(kind, agents=self.agents, price_limits=self.price_limits, tilted=tilt)

    @property
    def exponents(self) -> list[float]:
        return [self.exponent, self.second_exponent] if self.second_exponent else [self.exponent]

    def checks(self, economy: Configuration) -> list[Check]:
        """List the meters that check the first: one with another exponent, and some with tilts.

        A tilt is a factor exp(-k x) in a meter's utility. Tilted meters keep the first's exponent,
        as a larger one weakens a tilt. An economy without detailed balance could be tuned to agree
        with any one tilt, so it gets three.
        """
        checks, test = [], METERS.name
        if not self.second_exponent:
            other = self.exponent * 2.5 if self.exponent <= 4 else self.exponent / 2.5
            checks.append(
                Check(Series(SECOND_METER, Start.EQUAL, other), test, self.sampler(economy))
            )
        for number, tilt in TILTS.items():
            if tilt == 1 or not self.reversible(economy):
                series = Series(number, Start.EQUAL, self.exponent)
                sampler = self._sampler(TiltedSampler, tilt)
                checks.append(Check(series, test, sampler, expensive=True))
        return checks

    def kernels(self, economy: Configuration) -> tuple[Kernel, ...]:
        custom = economy.preferences.runs_code
        return run_balance_meter, run_meter_in_waves if custom else run_simulated_meter

    @property
    def tests(self) -> Sequence[Test]:
        return METER_TESTS

    def estimate(
        self,
        table: pd.DataFrame,
        run: Run,
        others: Sequence[Taken],
        economy: Configuration,
        precision: float,
    ) -> Measured:
        run = replace(
            run,
            other_meters=[self._other_meter(taken, economy) for taken in others],
            insensitive_to_dynamics=insensitive_to_dynamics(economy),
            exempt=economy.preferences.bands is not None and not self.price_limits,
        )
        return Measured(table, run)

    def _other_meter(self, taken: Taken, economy: Configuration) -> OtherMeter:
        tilt, banded = TILTS.get(taken.series.number, 0), self.obeys_bands(economy)
        if tilt:
            by = "as much as" if tilt == 1 else f"{tilt} times"
            words = f"a meter that is tilted by {by} each value"
            return OtherMeter(taken.table, words, tilt, banded)
        words = f"exponent {taken.series.exponent:g} in place of {self.exponent:g}"
        return OtherMeter(taken.table, words, banded=banded)

    def obeys_bands(self, economy: Configuration) -> bool:
        return self.price_limits and economy.preferences.bands is not None

    def reversible(self, economy: Configuration) -> bool:
        """Limits break detailed balance: a meter has none, so it makes gifts and receives none."""
        bands = economy.preferences.bands
        one_way = self.price_limits and bands and bands.limits
        return economy.reversible and not one_way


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
