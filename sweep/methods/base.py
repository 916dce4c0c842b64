"""What a method of reading owns: its keys, its check of a spec, its sampling, its estimate and its
tests. A spec's `[meter]` is one of these, and the rest of the code asks it."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, NamedTuple

import pandas as pd
from pydantic import Field

from actors.economies.base import Configuration
from actors.kernels.jit import Kernel
from actors.kinds.base import Exponent, Section, Whole
from actors.meters.sampler import NewSampler
from actors.models.economy.model import ModelConfiguration
from actors.models.economy.trial import TrialFindings
from actors.reading import Purpose, Series
from analysis.analyse import Measured
from analysis.verdicts.base import Run, Test
from sweep import limits

Flag = Annotated[bool, Field(strict=True)]
# Every run's identity has had these, whatever their values and whichever its method.
_ALWAYS_NAMED = ("exponent", "agents", "method", "price_limits")


class Check(NamedTuple):
    """A series that reads only a few of the points."""

    series: Series
    test: str  # that it serves
    dear: bool = False  # if so it reads three, which take in both ends of every axis
    compared: bool = True  # whether with the pooled readings of its points


class Taken(NamedTuple):
    """The readings of a check, or of a meter that reads every point."""

    series: Series
    table: pd.DataFrame  # pooled, with a row for each point
    singles: pd.DataFrame  # the sound ones


class Method(Section):
    exponent: Exponent = 2.0
    second_exponent: Exponent | None = None
    agents: Annotated[Whole, Field(ge=2, le=limits.METER_AGENTS)] = 64
    method: str
    price_limits: Flag = True

    described: ClassVar[str]  # for a paper's methods; its keys fill in any braces
    columns: ClassVar[tuple[str, ...]] = ()  # of the parts, for what each `Sample` keeps
    reads_one_state: ClassVar[bool] = True  # whether a reading gives values without any other
    budget_for_models: ClassVar[float] = 3e7  # by default, as an encounter in plain Python is dear
    extending: ClassVar[tuple[str, ...]] = ("second_exponent",)  # keys that only add readings

    def identity(self, economy: Configuration) -> dict[str, Any]:
        """What tells its readings from another's, and so also names their random streams.

        A key counts only once it leaves its default, so a new one changes no earlier run.
        """
        changed = self.model_dump(mode="json", exclude_defaults=True, exclude=set(self.extending))
        named = self.model_dump(include=set(_ALWAYS_NAMED))
        return named | changed | {"price_limits": self.obeys_bands(economy)}

    def obeys_bands(self, economy: Configuration) -> bool:
        """Whether it has a meter, whose trades are cancelled by price bands of this economy's."""
        return False

    def is_exempt(self, economy: Configuration) -> bool:
        """Whether it has a meter that ignores price bands of this economy's."""
        return False

    def reversible(self, economy: Configuration) -> bool:
        """Whether the economy has detailed balance, and keeps it in contact with any meter.

        Limits do not: a meter has none, so it makes gifts to the agents and receives none.
        """
        one_way = self.obeys_bands(economy) and economy.bands and economy.bands.limits
        return economy.reversible and not one_way

    @abstractmethod
    def check(self, economy: Configuration, points: int) -> None:
        """Raise ValueError, as "key: cause; fix", if it cannot read this economy on this grid."""

    def adapted(
        self, economy: ModelConfiguration, seed: int, found: TrialFindings | None
    ) -> ModelConfiguration:
        """A model as this method needs it to be run."""
        return economy

    @property
    def exponents(self) -> list[float]:
        """Of the meters that read every point. The first gives the result."""
        return [x for x in (self.exponent, self.second_exponent) if x is not None]

    def checks(self, economy: Configuration) -> list[Check]:
        return []

    @abstractmethod
    def sampler(self, purpose: Purpose) -> NewSampler:
        """It goes to the workers, so it must come from `actors` alone."""

    @property
    def samplers(self) -> dict[Purpose, NewSampler]:
        return {purpose: self.sampler(purpose) for purpose in Purpose}

    def kernels(self, economy: Configuration) -> tuple[Kernel, ...]:
        """Those of its samplers, which a worker may compile while it waits for another."""
        return ()

    @property
    @abstractmethod
    def tests(self) -> Sequence[Test]:
        """Those that it reports, in order."""

    @abstractmethod
    def estimate(
        self,
        table: pd.DataFrame,
        run: Run,
        others: Sequence[Taken],
        economy: Configuration,
        precision: float,
    ) -> Measured:
        """`table` has each point's status, and the mean of the values in its samples.

        `others` are of its further `exponents`, and then of its `checks`.
        """

    def blind(self, economy: Configuration) -> bool:
        """Whether its readings would be the same under any rules of trade."""
        return False
