"""A method of reading, which is what a spec's `[meter]` holds.

It owns its keys, its check of a spec, its sampler, its further checks, its estimate and its tests.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import pandas as pd
from pydantic import PrivateAttr

from actors.economies.base import Configuration
from actors.kernels.jit import Kernel
from actors.kinds.base import Exponent
from actors.meters.sampler import NewSampler
from actors.reading import Series
from actors.section import Section
from analysis.analyse import Measured
from analysis.battery import Test
from analysis.verdicts.evidence import Run


class Check(NamedTuple):
    """A series that reads only a few of the points, for the sake of one test."""

    series: Series
    test: str  # the name of that test
    sampler: NewSampler
    expensive: bool = False  # if so it reads three points, which take in both ends of every axis
    compared: bool = True  # whether it is compared with the pooled readings of its points


class Taken(NamedTuple):
    """The readings of a check, or of a further meter that reads every point."""

    series: Series
    table: pd.DataFrame  # pooled, with a row for each point
    singles: pd.DataFrame  # the sound ones


class Method(Section):
    """`exponent` is that of the Cobb-Douglas outsiders whom the agents meet, as in a reservoir."""

    exponent: Exponent = 2.0
    method: str

    _passed_over: dict[str, Any] = PrivateAttr(default_factory=dict)  # the keys of other methods

    described: ClassVar[str]  # for a paper's methods; its keys fill in any braces
    columns: ClassVar[tuple[str, ...]] = ()  # of the parts, for what each `Sample` keeps
    reads_one_state: ClassVar[bool] = True  # whether a reading gives values without any other
    by_utilities: ClassVar[bool] = False  # whether it relies on the utilities that a spec states
    budget_for_models: ClassVar[float] = 3e7  # by default, as an encounter in plain Python is slow

    def identity(self, economy: Configuration) -> dict[str, Any]:
        """What tells its readings from another's, and so also names their random streams.

        A further key counts only once it leaves its default, so a new one changes no earlier run.
        """
        changed = self.model_dump(mode="json", exclude_defaults=True)
        return changed | {"method": self.method, "exponent": self.exponent}

    @abstractmethod
    def check(self, economy: Configuration, points: int) -> None:
        """Raise ValueError, as "key: cause; fix", if it cannot read this economy on this grid."""

    @abstractmethod
    def sampler(self, economy: Configuration) -> NewSampler:
        """What takes a pooled reading. It goes to the workers, so it must come from `actors`."""

    @property
    def exponents(self) -> list[float]:
        """The exponent of each meter that reads every point. The first gives the result."""
        return [self.exponent]

    def checks(self, economy: Configuration) -> list[Check]:
        """The further series that its tests need."""
        return []

    def kernels(self, economy: Configuration) -> tuple[Kernel, ...]:
        """The kernels of its samplers, which a worker may compile while it waits for another."""
        return ()

    @property
    @abstractmethod
    def tests(self) -> Sequence[Test]:
        """The tests that it reports, in order."""

    @abstractmethod
    def estimate(
        self,
        table: pd.DataFrame,
        run: Run,
        others: Sequence[Taken],
        economy: Configuration,
        precision: float,
    ) -> Measured:
        """Turn the pooled readings into what is analysed.

        `table` has each point's status, and the mean of the values in its samples. `others` are
        the readings of its further `exponents`, and then those of its `checks`.
        """

    def obeys_bands(self, economy: Configuration) -> bool:
        """Whether it has a meter, whose trades are cancelled by price bands of this economy's."""
        return False

    def reversible(self, economy: Configuration) -> bool:
        """Whether the economy has detailed balance, and keeps it while it is read."""
        return economy.reversible
